"""Finished plans and their schedules."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import chain

from google.protobuf.message import Message

from lanebook._sdk import arrays
from lanebook._sdk.arguments import Code, bare_id, optional_time, to_span, to_time
from lanebook._sdk.arrays import Int64s, Times
from lanebook._sdk.money import Amounts, to_decimal
from lanebook._sdk.reservations import RateStep
from lanebook.v1 import plans_pb2 as pb

__all__ = [
    "CostPlan",
    "CostSchedule",
    "PlannedPath",
    "ProfitMethod",
    "ProfitPlan",
    "ProfitSchedule",
]


class ProfitMethod(Code):
    """How to solve a profit plan."""

    EXACT_DIVISIBLE = pb.PROFIT_METHOD_EXACT_DIVISIBLE
    GENERAL = pb.PROFIT_METHOD_GENERAL
    FILL_THEN_REPLACE = pb.PROFIT_METHOD_FILL_THEN_REPLACE
    PATH_BY_PATH = pb.PROFIT_METHOD_PATH_BY_PATH
    FIRST_FIT_BY_DENSITY = pb.PROFIT_METHOD_FIRST_FIT_BY_DENSITY
    FIRST_FIT_BY_PROFIT = pb.PROFIT_METHOD_FIRST_FIT_BY_PROFIT
    FIRST_FIT_BY_SIZE = pb.PROFIT_METHOD_FIRST_FIT_BY_SIZE
    DYNAMIC_PROGRAM = pb.PROFIT_METHOD_DYNAMIC_PROGRAM


class _Schedule:
    """Keeps the parts that the server sent, and joins a column when it is first read."""

    def __init__(self, parts: Sequence[Message], money_scale: int = 0) -> None:
        self._parts = parts
        self._money_scale = money_scale

    def __len__(self) -> int:
        """Both kinds of schedule have an entry for every row in their first field."""
        return sum(len(getattr(p, p.DESCRIPTOR.fields[0].name)) for p in self._parts)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows>"

    def _numbers(self, field: str) -> Int64s:
        return arrays.joined(self._parts, field)

    def _names(self, field: str) -> list[str]:
        return list(chain.from_iterable(getattr(part, field) for part in self._parts))

    def _file_names(self, field: str) -> list[str]:
        raw = chain.from_iterable(getattr(part, f"raw_{field}") for part in self._parts)
        return self._names(field) or [name.decode("utf-8", "surrogateescape") for name in raw]


class ProfitSchedule(_Schedule):
    """Transfers in columns, by path and then start. Names are empty unless the input had them."""

    @cached_property
    def files(self) -> Int64s:
        """Each transfer's file, as an index into the input."""
        return self._numbers("files")

    @cached_property
    def paths(self) -> Int64s:
        """Each transfer's path, as an index into the plan's paths."""
        return self._numbers("paths")

    @cached_property
    def starts(self) -> Int64s:
        """Where each transfer starts along its path, in bytes."""
        return self._numbers("start_bytes")

    @cached_property
    def ends(self) -> Int64s:
        return self._numbers("end_bytes")

    @cached_property
    def start_times(self) -> Times:
        """When each transfer starts, in UTC; empty unless the paths are live or stepped."""
        return self._numbers("start_micros").view("datetime64[us]")

    @cached_property
    def end_times(self) -> Times:
        return self._numbers("end_micros").view("datetime64[us]")

    @cached_property
    def file_names(self) -> list[str]:
        return self._file_names("file_names")

    @cached_property
    def profits(self) -> Amounts:
        return Amounts(self._numbers("profits"), self._money_scale)

    @cached_property
    def rejected_files(self) -> Int64s:
        """The files left out, as rising indexes into the input."""
        return self._numbers("rejected_files")

    @cached_property
    def rejected_file_names(self) -> list[str]:
        return self._file_names("rejected_file_names")

    @cached_property
    def rejected_sizes(self) -> Int64s:
        return self._numbers("rejected_sizes_bytes")

    @cached_property
    def rejected_profits(self) -> Amounts:
        return Amounts(self._numbers("rejected_profits"), self._money_scale)


class CostSchedule(_Schedule):
    """Stretches of time in columns, in order: the leases, and the default link between them."""

    @cached_property
    def providers(self) -> Int64s:
        """Each stretch's provider, as an index into the input; -1 for the default link."""
        return self._numbers("providers")

    @cached_property
    def starts(self) -> Int64s:
        return self._numbers("starts")

    @cached_property
    def ends(self) -> Int64s:
        return self._numbers("ends")

    @cached_property
    def costs(self) -> Amounts:
        return Amounts(self._numbers("costs"), self._money_scale)

    @cached_property
    def provider_names(self) -> list[str]:
        """Each stretch's provider name, if the input had names; "" for the default link."""
        return self._names("provider_names")


@dataclass(frozen=True)
class PlannedPath:
    """One path of a profit plan.

    A live or stepped path has a window, the `free_steps` that the plan could use, and their
    highest rate. A live one also has its `links`, whose ids make its name, and the `steps` that
    applying the plan books.
    """

    name: str
    capacity_bytes: int
    used_bytes: int
    rate_bps: int
    start: datetime | None
    end: datetime | None
    links: tuple[str, ...] = ()
    free_steps: tuple[RateStep, ...] = ()
    steps: tuple[RateStep, ...] = ()


@dataclass(frozen=True, eq=False)
class ProfitPlan:
    """Which files to send on which path. `name` is the job's."""

    name: str
    total_profit: Decimal
    upper_bound: Decimal
    optimal: bool
    method: ProfitMethod
    solve_duration: timedelta
    transfer_count: int
    rejected_count: int
    paths: tuple[PlannedPath, ...]
    schedule: ProfitSchedule


@dataclass(frozen=True, eq=False)
class CostPlan:
    """Which providers to lease, and when. It is always optimal. `name` is the job's."""

    name: str
    total_cost: Decimal
    link_only_cost: Decimal
    saving: Decimal
    solve_duration: timedelta
    file_count: int
    lease_count: int
    schedule: CostSchedule


def to_profit_plan(name: str, plan: pb.ProfitPlan, parts: Sequence[Message]) -> ProfitPlan:
    return ProfitPlan(
        name,
        to_decimal(plan.total_profit, plan.money_scale),
        to_decimal(plan.upper_bound, plan.money_scale),
        plan.optimal,
        ProfitMethod(plan.method),
        to_span(plan.solve_duration),
        plan.transfer_count,
        plan.rejected_count,
        tuple(map(_to_planned_path, plan.paths)),
        ProfitSchedule(parts, plan.money_scale),
    )


def _to_planned_path(path: pb.PlannedPath) -> PlannedPath:
    start, end = optional_time(path, "start_time"), optional_time(path, "end_time")
    # A live plan that was stored in format 1 gives only a name.
    links = tuple(map(bare_id, path.links or ([path.name] if start and path.name else [])))
    return PlannedPath(
        "+".join(links) or path.name,
        path.capacity_bytes,
        path.used_bytes,
        path.rate_bps,
        start,
        end,
        links,
        *(
            tuple(RateStep(to_time(s.start_time), to_time(s.end_time), s.rate_bps) for s in steps)
            for steps in (path.free_steps, path.steps)
        ),
    )


def to_cost_plan(name: str, plan: pb.CostPlan, parts: Sequence[Message]) -> CostPlan:
    return CostPlan(
        name,
        to_decimal(plan.total_cost, plan.money_scale),
        to_decimal(plan.link_only_cost, plan.money_scale),
        to_decimal(plan.saving, plan.money_scale),
        to_span(plan.solve_duration),
        plan.file_count,
        plan.lease_count,
        CostSchedule(parts, plan.money_scale),
    )
