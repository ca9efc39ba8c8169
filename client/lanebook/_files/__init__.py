"""Input files as people save them, and output that stays text.

`sheets` turns bytes into rows of text, `headers` finds the columns in them, `table` picks out
their cells, and `values` gives them types. Each kind of file has a module with its reader.
A reader takes a path, or `-` for standard input, and raises InputError at the first fault.
"""

from lanebook._files.bookings import Rows
from lanebook._files.errors import InputError
from lanebook._files.money import Money, common_scale
from lanebook._files.options import ReadOptions
from lanebook._files.outages import read_outages
from lanebook._files.output import write_csv
from lanebook._files.paths import PathRow, read_paths
from lanebook._files.plans import (
    Capacities,
    FileOptions,
    Files,
    LinkCosts,
    Providers,
    read_capacities,
    read_files,
    read_link_costs,
    read_providers,
    valued_files,
)
from lanebook._files.request_rows import RequestRow, RequestRows
from lanebook._files.requests import Requests, read_requests
from lanebook._files.series import Operations, Values, read_operations, read_values
from lanebook._files.timed_series import TimedReading, TimedValues, read_timed_values
from lanebook._units import printable

__all__ = [
    "Capacities",
    "FileOptions",
    "Files",
    "InputError",
    "LinkCosts",
    "Money",
    "Operations",
    "PathRow",
    "Providers",
    "ReadOptions",
    "RequestRow",
    "RequestRows",
    "Requests",
    "Rows",
    "TimedReading",
    "TimedValues",
    "Values",
    "common_scale",
    "printable",
    "read_capacities",
    "read_files",
    "read_link_costs",
    "read_operations",
    "read_outages",
    "read_paths",
    "read_providers",
    "read_requests",
    "read_timed_values",
    "read_values",
    "valued_files",
    "write_csv",
]
