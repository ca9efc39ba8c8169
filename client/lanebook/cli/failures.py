"""Turns an error into one line, in the user's terms: their options, files and rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

import lanebook
from lanebook.cli.deferred import files
from lanebook.cli.options import METHODS
from lanebook.cli.output import note, with_local_times
from lanebook.cli.session import Session

# What the API's fields are called in files; with dashes, they are the options too.
_NAMES = {
    field: name
    for name, fields in {
        "id": "reservation_id reservation_ids recurrence_id outages.name",
        "path": "paths path_indexes",
        "name": "path_id names namespace_id",
        "rate": "rate_bps rates_bps",
        "max_rate": "max_rate_bps",
        "size": "size_bytes sizes_bytes",
        "capacity": "capacity_bps capacities_bytes",
        "slot": "slot_duration",
        "start": "start_time start_seconds starts",
        "end": "end_time end_seconds ends",
        "earliest": "earliest_start_time",
        "deadline": "deadline_time",
        "hold": "hold_duration",
        "from": "from_node",
        "to": "to_node",
        "cheapest": "cheapest_series",
        "repeat": "rule",
        "timezone": "time_zone",
        "extend": "extend_duration",
        "otherwise": "otherwise_bps",
        "op": "ops",
        "value": "values int64_values double_values int64_value double_value",
        "profit": "profits",
        "cost": "costs",
        "price": "prices",
        "max_lease": "max_leases",
        "required_start": "required_starts",
        "required_end": "required_ends",
        "type": "cell_type",
        "step": "step_duration",
        "per": "period",
        "state": "states",
    }.items()
    for field in fields.split()
}
# A method as the API spells it, which is typed with dashes.
_METHOD = re.compile(rf"(?<![\w'])(?:{'|'.join(METHODS).replace('-', '_')})(?![\w'])")
# What to type next, by the fact `cause` or `limit` in an error's details.
_ADVICE = {
    "NEEDS_FORCE": " (--force)",
    "NEEDS_RATE": " (--rate)",
    "NEEDS_REPLACE": " (--replace)",
    "occurrences": "; repeat less often, or end the rule with COUNT or UNTIL",
    "slots_per_path": "; give a longer --slot or a shorter --horizon",
}


class PartlyDone(Exception):
    """A file failed after some of its rows had taken effect."""


def _name(error: lanebook.LanebookError) -> str:
    field = re.sub(r"\[\d+\]", "", error.field or "")
    last = field.rpartition(".")[2]
    return _NAMES.get(field) or _NAMES.get(last, last)


def problem(error: lanebook.LanebookError) -> str:
    """What is wrong, in the command's words."""
    advice = "".join(_ADVICE.get(error.metadata.get(fact, ""), "") for fact in ("cause", "limit"))
    return _METHOD.sub(lambda found: found[0].replace("_", "-"), error.problem) + advice


def in_file(
    error: lanebook.LanebookError, source: str, rows: Sequence[int], index: int | None = None
) -> Exception:
    """Returns the error as a fault in the row of a file that it names, if it names one."""
    index = error.index if index is None else index
    if index is None or index >= len(rows):
        return error
    column = _name(error)
    return files.InputError(
        source, problem(error), rows[index], None if column == "requests" else column
    )


def report(error: Exception, session: Session) -> int:
    """Says what went wrong, and returns the exit status."""
    note(with_local_times(_message(error, session)))
    return 2 if isinstance(error, ValueError) else 1


def _message(error: Exception, session: Session) -> str:
    if isinstance(error, lanebook.Unreachable):
        if error.reason != "NO_SERVER":
            return f"{error}; check the server, --address and the TLS options"
        return (
            f"no server at {session.address}; start one with `lanebook-server` or `make run`, "
            "or pass --address"
        )
    if isinstance(error, lanebook.Unauthenticated):
        return f"{error}; pass --token, or set LANEBOOK_TOKEN"
    if isinstance(error, lanebook.LanebookError):
        if not error.field or isinstance(error, lanebook.NotFound | lanebook.AlreadyExists):
            return problem(error)
        hint = " (--tls, --allow-plaintext-token)" * (error.reason == "PLAINTEXT_TOKEN")
        name = _name(error).replace("_", "-")
        return f"{'--' * (f'--{name}' in session.words)}{name}: {problem(error)}{hint}"
    if isinstance(error, ValueError | PartlyDone | OSError):
        return str(error)
    return f"unexpected {error!r}; set LANEBOOK_DEBUG=1 for a traceback"
