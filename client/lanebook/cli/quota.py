"""`lanebook quota`: what each owner may book."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta
from typing import Annotated

import typer

import lanebook
from lanebook._units import format_duration, format_free_rate
from lanebook.cli import options
from lanebook.cli.options import Csv, RequestId, text
from lanebook.cli.output import Column, Record, note
from lanebook.cli.session import session_of

app = typer.Typer(no_args_is_help=True, name="quota", help="Limit what each owner may book.")

Owner = Annotated[str, options.argument("OWNER", "A caller's name, or '*' for each with no quota.")]
OnPath = Annotated[str | None, text("PATH", "For this path; by default, for each.", "--path")]
_KEYS = ("owner", "path", "max_rate_bps", "max_duration_seconds", "max_priority")
_LIMIT_COLUMNS = {
    "--max-rate": Column("Max rate", "max_rate_bps", format_free_rate, right=True),
    "--max-duration": Column(
        "Max duration",
        "max_duration_seconds",
        lambda seconds: format_duration(timedelta(0, seconds)),
        right=True,
    ),
    "--max-priority": Column("Max priority", "max_priority", right=True),
}
_COLUMNS = (
    Column("Owner", "owner"),
    Column("Path", "", lambda quota: quota["path"] or "(each)"),
    *_LIMIT_COLUMNS.values(),
)


@app.command("set")
def set_quota(
    context: typer.Context,
    owner: Owner,
    path: OnPath = None,
    max_rate: Annotated[str | None, text("RATE", "The most on a path at any moment.")] = None,
    max_duration: Annotated[str | None, text("DURATION", "The longest booking.")] = None,
    max_priority: Annotated[int | None, text("N", "The highest priority; 0 by default.")] = None,
    request_id: RequestId = None,
) -> None:
    """Create or replace an owner's quota. Lowering one ends no reservation.

    \b
    Examples:
      lanebook quota set '*' --max-rate 10Gbps --max-duration 7d
      lanebook quota set physics --path backbone --max-rate 40Gbps --max-priority 5
    """
    session = session_of(context)
    if max_rate is None and max_duration is None and max_priority is None:
        raise ValueError("give --max-rate, --max-duration or --max-priority")
    before = {(quota.owner, quota.path): quota for quota in session.client.list_quotas()}
    quota = session.client.set_quota(
        owner,
        path=path,
        max_rate=max_rate,
        max_duration=max_duration,
        max_priority=max_priority,
        request_id=request_id,
    )
    session.output.one(_record(quota), _COLUMNS)
    if replaced := before.get((owner, quota.path)):
        for limit in _lacking(quota, replaced):
            note(f"this replaces a quota that had {limit}; give that again to keep it")
    elif (owner, None) not in before and owner != "*":
        for shared in filter(None, map(before.get, {("*", quota.path), ("*", None)})):
            for limit in _lacking(quota, shared):
                note(f"{owner} now has a quota, so the {limit} of '*' no longer applies to them")


def _lacking(quota: lanebook.Quota, other: lanebook.Quota) -> Iterator[str]:
    """Yields the limits that only the other quota has, as options."""
    for flag, column in _LIMIT_COLUMNS.items():
        if (limit := column.cell(_record(other))) and not column.cell(_record(quota)):
            yield f"{flag} {limit}"


@app.command("list")
def list_quotas(context: typer.Context, csv: Csv = None) -> None:
    """List the quotas. A user sees those that apply to them."""
    session = session_of(context)
    quotas = map(_record, session.client.list_quotas())
    session.output.many_or_csv(quotas, _COLUMNS, "there are no quotas", csv, _KEYS)


@app.command()
def delete(
    context: typer.Context, owner: Owner, path: OnPath = None, request_id: RequestId = None
) -> None:
    """Delete an owner's quota for one path, or the one for each path."""
    session = session_of(context)
    session.client.delete_quota(owner, path=path, request_id=request_id)
    record = {"owner": owner, "path": path and path.removeprefix("paths/"), "deleted": True}
    session.output.line(record, f"Deleted the quota of {owner} on {path or 'each path'}")


def _record(quota: lanebook.Quota) -> Record:
    seconds = None if quota.max_duration is None else int(quota.max_duration.total_seconds())
    limits = quota.max_rate_bps, seconds, quota.max_priority
    return dict(zip(_KEYS, (quota.owner, quota.path, *limits), strict=True))
