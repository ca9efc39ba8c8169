"""Pictures of load and of plans, from plain arrays. Only a drawn file needs matplotlib."""

from lanebook._plots.canvas import check_plot_file
from lanebook._plots.cost import plot_cost
from lanebook._plots.load import plot_load
from lanebook._plots.network import Link, plot_network
from lanebook._plots.profit import LeftOut, plot_profit
from lanebook._plots.ranking import MAX_RANKED_PATHS, plot_ranking
from lanebook._plots.series import plot_series
from lanebook._plots.terminal import terminal_load
from lanebook._plots.usage import plot_usage

__all__ = [
    "MAX_RANKED_PATHS",
    "LeftOut",
    "Link",
    "check_plot_file",
    "plot_cost",
    "plot_load",
    "plot_network",
    "plot_profit",
    "plot_ranking",
    "plot_series",
    "plot_usage",
    "terminal_load",
]
