"""`lanebook usage`: the bytes booked, by owner, path or label."""

from __future__ import annotations

from typing import Annotated

import typer

from lanebook._units import format_rate, format_size
from lanebook.cli import options
from lanebook.cli.deferred import plots
from lanebook.cli.options import Csv, End, Plot, Start, text
from lanebook.cli.output import Column, note, to_the_second, unless_zero
from lanebook.cli.session import session_of

app = typer.Typer()

# The key of reservations that have no owner, or lack the label.
_NO_KEY = "(none)"


@app.command()
def usage(
    context: typer.Context,
    by: Annotated[str, text("WORD", "owner (the default), path or label:KEY.")] = "owner",
    start: Start = None,
    end: End = None,
    path: Annotated[str | None, text("PATH", "Only on this path.", "--path")] = None,
    owner: Annotated[str, text("NAME", "Only this owner's.")] = "",
    daily: Annotated[bool, options.switch("--daily", "A row for each day in UTC.")] = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Show the bytes booked, by owner, path or label.

    With no range, that is all the past and all that is booked ahead. A user sees only their own.

    \b
    Examples:
      lanebook usage --start 2027-01-01 --end 2027-02-01 --csv january.csv
      lanebook usage --by label:project --start -30d --end now --daily --plot usage.png
    """
    session = session_of(context)
    session.output.check_csv(csv)
    if plot:
        plots.check_plot_file(plot)
    first, last = session.range(start, end, past=True)
    answer = session.client.usage(by, first, last, path=path, owner=owner, daily=daily)
    keys = ("key", "booked_bytes", "day" if daily else "peak_bps")
    records = [{key: getattr(row, key) for key in keys} for row in answer.rows]
    total, subject = sum(row.booked_bytes for row in answer.rows), by.removeprefix("label:")
    columns = (
        Column("Day (UTC)", "day", "{:%Y-%m-%d}".format),
        Column(
            subject.capitalize() if subject == by else subject, "key", lambda key: key or _NO_KEY
        ),
        Column("Booked", "booked_bytes", format_size, right=True),
        Column("Share", "booked_bytes", lambda size: f"{size / (total or 1):.1%}", right=True),
        Column("Peak", "peak_bps", unless_zero(format_rate), right=True),
    )
    session.output.many_or_csv(records, columns, "nothing is booked there", csv, keys)
    if answer.estimated:
        note("the range cuts a day of which only totals are kept, so that day counts in proportion")
    if plot:
        bounds = {"from": first, "until": last}
        plots.plot_usage(
            plot,
            [(row.key or _NO_KEY, row.day, row.booked_bytes) for row in answer.rows],
            title=f"Booked by {subject}" + f" on {path}" * bool(path),
            period=" ".join(f"{word} {to_the_second(at)}" for word, at in bounds.items() if at),
        )
