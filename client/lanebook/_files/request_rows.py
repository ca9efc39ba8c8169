"""The rows of a request file, and the rules on which of their fields go together."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import compress, count, repeat
from typing import Any, NamedTuple, overload

from lanebook._times import format_time
from lanebook._units import quoted


class RequestRow(NamedTuple):
    """A request: a volume if it has `size`, fixed if it has `end`, and otherwise flexible.

    Only the fields of its kind are set. Rates are in bit/s, sizes in bytes and times in UTC.
    It has either `paths`, or `from_node` and `to_node`.
    """

    row: int
    id: str
    paths: tuple[str, ...] | None
    mode: str | None
    rate: int | None
    start: datetime | None
    end: datetime | None
    duration: timedelta | None
    earliest: datetime | None
    deadline: datetime | None
    placement: str | None
    size: int | None
    max_rate: int | None
    constant: bool | None
    hold: timedelta | None
    labels: Mapping[str, str] | None
    from_node: str | None
    to_node: str | None
    via: tuple[str, ...] | None
    avoid: tuple[str, ...] | None
    max_hops: int | None
    protect: bool | None
    movable: bool | None
    cheapest: str | None
    priority: int | None
    preempt: bool | None


class RowError(Exception):
    """A fault in a row, as the row's index, the column to blame and the problem."""


class RequestRows(Sequence[RequestRow]):
    """Requests that are kept in columns. A row is built when it is asked for."""

    def __init__(self, columns: Mapping[str, Sequence[Any]]) -> None:
        """Takes the columns that the file has, by field. Raises RowError at a fault."""
        self._count = len(columns["id"])
        self.columns = {
            name: values
            for name, values in columns.items()
            if any(values) or values.count(None) < len(values)
        }
        """Each field that some row sets."""
        self._check_kinds()
        self._complete_windows()
        self._check_order("start", "end", "the start")
        self._check_order("earliest", "deadline", "the earliest start")
        self._check_ids()

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, part: int) -> RequestRow: ...

    @overload
    def __getitem__(self, part: slice) -> list[RequestRow]: ...

    def __getitem__(self, part: int | slice) -> RequestRow | list[RequestRow]:
        if isinstance(part, int):
            index = range(self._count)[part]
            return self[index : index + 1][0]
        return list(self._built({name: values[part] for name, values in self.columns.items()}))

    def __iter__(self) -> Iterator[RequestRow]:
        return self._built(self.columns)

    @staticmethod
    def _built(columns: Mapping[str, Sequence[Any]]) -> Iterator[RequestRow]:
        fields = (columns.get(name, repeat(None)) for name in RequestRow._fields)
        return map(RequestRow._make, zip(*fields, strict=False) if columns else ())

    def _check_kinds(self) -> None:
        """The rules ask only which fields are set, so one row stands for all that are like it."""
        varying = [map(bool, values) for values in self.columns.values() if not all(values)]
        if "placement" in self.columns:
            varying.append(map(operator.eq, self.columns["placement"], repeat("latest")))
        shapes = list(zip(*varying, strict=True)) if varying else [()] * min(self._count, 1)
        firsts = dict(zip(reversed(shapes), reversed(range(len(shapes))), strict=True))
        for index in sorted(firsts.values()):
            if fault := _place_fault(self[index]) or _demand_fault(self[index]):
                raise RowError(index, *fault)

    def _complete_windows(self) -> None:
        """Gives a fixed row that has a duration both its start and its end, in its place."""
        if "duration" not in self.columns or not {"start", "end"} & self.columns.keys():
            return
        names = ("start", "end", "duration")
        starts, ends, durations = (list(self.columns.get(n, [None] * self._count)) for n in names)
        for index in compress(count(), durations):
            start, end, duration = starts[index], ends[index], durations[index]
            if not (start or end):
                continue
            try:
                starts[index] = start or end - duration
                ends[index], durations[index] = starts[index] + duration, None
            except OverflowError:
                raise RowError(index, "duration", "it passes the years 1 to 9999") from None
            if end not in (None, ends[index]):
                raise RowError(index, "duration", "it is not the time from start to end")
        completed = zip(names, (starts, ends, durations), strict=True)
        del self.columns["duration"]
        self.columns |= {name: values for name, values in completed if any(values)}

    def _check_order(self, first: str, last: str, meaning: str) -> None:
        pairs = zip(self.columns.get(first, ()), self.columns.get(last, ()), strict=False)
        for index, (early, late) in enumerate(pairs):
            if early and late and late <= early:
                problem = f"{format_time(late)} is not after {meaning}, {format_time(early)}"
                raise RowError(index, last, problem)

    def _check_ids(self) -> None:
        if len(set(self.columns.get("id", ()))) == self._count:
            return
        firsts: dict[str, RequestRow] = {}
        for index, request in enumerate(self):
            first = firsts.setdefault(request.id, request)
            if first._replace(row=request.row) != request:
                problem = f"{quoted(request.id)} is also in row {first.row}, with other values"
                raise RowError(index, "id", problem)


Fault = tuple[str, str] | None


def _forbidden(request: RequestRow, kind: str, *names: str) -> Fault:
    name = next((name for name in names if getattr(request, name)), None)
    return (name, f"it must be blank in a row with {kind}") if name else None


def _place_fault(request: RequestRow) -> Fault:
    if request.paths:
        return _forbidden(request, "a path", "via", "avoid", "max_hops", "protect")
    if not request.from_node:
        return "path", "it is blank; a row needs a path, or from and to"
    return _forbidden(request, "from and to", "mode")


def _demand_fault(request: RequestRow) -> Fault:
    """The column and the problem, unless the fields make one kind of demand."""
    if request.movable and request.cheapest:
        return "cheapest", "it must be blank in a row that is movable"
    if request.size:
        return _forbidden(request, "a size", "rate", "start", "end", "duration", "placement")
    if not request.rate:
        return "rate", "a row needs a rate, or a size"
    if fault := _forbidden(request, "a rate", "max_rate", "constant"):
        return fault
    if request.start or request.end:
        return _fixed_fault(request)
    if not request.duration:
        return "duration", "a row with a rate needs a start and an end, or a duration"
    if request.placement == "latest" and not request.deadline:
        return "deadline", "the placement latest needs a deadline"
    return None


def _fixed_fault(request: RequestRow) -> Fault:
    if fault := _forbidden(request, "start or end", "earliest", "deadline", "placement"):
        return fault
    if request.movable or request.cheapest:
        problem = "it is for a volume or a flexible window, and this row has a start or an end"
        return "movable" if request.movable else "cheapest", problem
    if not (request.start or request.duration):
        return "start", "a row with an end needs a duration, or a start such as now"
    if not (request.end or request.duration):
        return "end", "a row with a start needs an end or a duration"
    return None
