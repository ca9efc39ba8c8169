"""`lanebook topology`: the nodes that the paths join."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

import typer

import lanebook
from lanebook._units import format_free_rate
from lanebook.cli.deferred import plots
from lanebook.cli.options import Csv, End, Plot, Stale, Start, forbid
from lanebook.cli.output import Column, Record, counted, note
from lanebook.cli.session import Session, session_of

app = typer.Typer()

_COLUMNS = (
    Column("Node", "node"),
    Column("Paths out", "paths_out", right=True),
    Column("Paths in", "paths_in", right=True),
    Column("Capacity out", "capacity_out_bps", format_free_rate, right=True),
    Column("Capacity in", "capacity_in_bps", format_free_rate, right=True),
    Column("Leads to", "leads_to", ", ".join),
)


@app.command()
def topology(
    context: typer.Context,
    plot: Plot = None,
    start: Start = None,
    end: End = None,
    csv: Csv = None,
    stale: Stale = False,
) -> None:
    """List the nodes, and plot the network by load.

    The plot shows each link's peak load between --start and --end, by default in the coming week.

    \b
    Examples:
      lanebook topology
      lanebook topology --plot network.png --end +1d
    """
    session = session_of(context)
    session.output.check_csv(csv)
    if plot:
        plots.check_plot_file(plot)
    else:
        forbid("without --plot", start=start, end=end)
    first, last = session.range(start, end)
    paths = list(session.client.list_paths(allow_stale=stale))
    links = [path for path in paths if path.from_node]
    if plot:
        _plot(session, plot, links, first, last)
    empty = "no path has ends; see `lanebook path update -h`"
    keys = [column.key for column in _COLUMNS]
    session.output.many_or_csv(_nodes(links), _COLUMNS, empty, csv, keys)
    if links and len(links) < len(paths):
        note(f"left out {counted(len(paths) - len(links), 'path')} with no ends")


def _nodes(links: Sequence[lanebook.Path]) -> Iterator[Record]:
    leaving, entering = defaultdict(list), defaultdict(list)
    for link in links:
        leaving[link.from_node].append(link)
        entering[link.to_node].append(link)
    for node in sorted({*leaving, *entering}):
        yield {
            "node": node,
            "paths_out": len(leaving[node]),
            "paths_in": len(entering[node]),
            "capacity_out_bps": sum(link.capacity_bps for link in leaving[node]),
            "capacity_in_bps": sum(link.capacity_bps for link in entering[node]),
            "leads_to": tuple(sorted({link.to_node for link in leaving[node]})),
        }


def _plot(
    session: Session,
    target: str,
    links: Sequence[lanebook.Path],
    start: datetime | None,
    end: datetime | None,
) -> None:
    summary = session.client.summarize_load(start=start, end=end)
    peaks = {load.path: load.peak_load for load in summary.paths}
    drawn = [
        plots.Link(link.from_node, link.to_node, link.capacity_bps, peaks.get(link.id, 0))
        for link in links
    ]
    first, last = (moment.astimezone(session.zone) for moment in (summary.start, summary.end))
    period = f"load from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M %Z}"
    plots.plot_network(target, drawn, title="Network by load", period=period)
