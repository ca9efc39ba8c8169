"""What making room does to other reservations, as records and as a table."""

from __future__ import annotations

from collections.abc import Sequence

import lanebook
from lanebook._units import format_rate, format_size
from lanebook.cli.output import Column, Output, Record, print_table, say, unless_zero

IMPACT_KEYS = (
    *("id", "owner", "impact", "start_time", "end_time", "rate_bps", "size_bytes"),
    *("short_bytes", "new_start_time", "new_end_time", "new_paths"),
)
IMPACT_COLUMNS = (
    Column("Reservation", "id"),
    Column("Owner", "owner"),
    Column("Impact", "impact"),
    Column("From", "start_time"),
    Column("Until", "end_time"),
    Column("Rate", "rate_bps", unless_zero(format_rate), right=True),
    Column("Size", "size_bytes", unless_zero(format_size), right=True),
    Column("Short", "short_bytes", unless_zero(format_size), right=True),
    Column("New start", "new_start_time"),
    Column("New end", "new_end_time"),
    Column("New route", "new_paths", " + ".join),
)


def impact_record(impact: lanebook.Impact) -> Record:
    values = (
        *(impact.reservation, impact.owner, impact.kind.name, impact.start, impact.end),
        *(impact.rate_bps, impact.size_bytes, impact.short_bytes),
        *(impact.new_start, impact.new_end, impact.new_paths),
    )
    return dict(zip(IMPACT_KEYS, values, strict=True))


def show_impacts(output: Output, impacts: Sequence[Record]) -> None:
    """Prints a table under an answer. In JSON, the answer holds them itself."""
    if impacts and not output.json:
        say()
        print_table(impacts, IMPACT_COLUMNS)
