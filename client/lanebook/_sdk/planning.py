"""Submits plans, finds their jobs, and books what they chose."""

from collections.abc import AsyncGenerator, Iterable, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import Any

from google.longrunning import operations_pb2

from lanebook._sdk import arguments, arrays, money
from lanebook._sdk.arguments import Moment, Named, Quantity, Span
from lanebook._sdk.arrays import Column
from lanebook._sdk.errors import FailedPrecondition, invalid
from lanebook._sdk.jobs import OPERATIONS, PLANS, AsyncJob, JobState, JobStatus, to_status
from lanebook._sdk.money import Amounts
from lanebook._sdk.paths import path_name
from lanebook._sdk.plans import CostPlan, ProfitMethod, ProfitPlan
from lanebook._sdk.requests import rate_cap
from lanebook._sdk.reservations import RateStep, Refused, Reservation, to_refusal, to_reservation
from lanebook._sdk.series import SeriesCalls, series_name, set_cell_range
from lanebook._sdk.series_results import CellType
from lanebook.v1 import _columns, reservations_pb2
from lanebook.v1 import plans_pb2 as pb

__all__ = ["LivePaths", "Providers", "SeriesCosts", "SteppedPaths"]

_DECIMALS_OF_DOUBLES = 6
_MAX_TEXT_NAME_BYTES = 1024


@dataclass(frozen=True)
class LivePaths:
    """Paths of the server, with the rate that is free on them between two times.

    A file goes whole within one unbroken stretch of free rate. `constant_rate` uses only the rate
    that is free throughout. `at_once` also uses what is left of the slot under way. A tuple of
    paths is a route, such as `find_disjoint_routes` returns.
    """

    paths: Sequence[Named | tuple[Named, ...]]
    _: KW_ONLY
    end: Moment
    start: Moment | None = None
    max_rate: Quantity | None = None
    constant_rate: bool = False
    at_once: bool = False


@dataclass(frozen=True)
class SteppedPaths:
    """Paths given by their steps, in order. They are planned as live ones, but cannot be booked."""

    paths: Sequence[Sequence[RateStep]]


@dataclass(frozen=True)
class SeriesCosts:
    """The default link's costs, read from a series with one cell for each file.

    A cell counts units of 10^-cell_scale. A double may have `decimals` places, 6 by default. One
    with more is refused, unless the plan is submitted with `round_to`.
    """

    path: Named
    series: Named
    _: KW_ONLY
    start: int = 0
    end: int | None = None
    cell_scale: int = 0
    decimals: int | None = None


@dataclass(frozen=True, eq=False)
class Providers:
    """Providers in columns. Time counts files: file i is sent in [i, i + 1).

    A lease costs its price for each unit of time, lasts at most its `max_leases`, starts no later
    than its `required_starts`, and ends no earlier than its `required_ends`.
    """

    prices: Column | Amounts
    max_leases: Column
    required_starts: Column
    required_ends: Column
    names: Sequence[str] | None = None


def _job_name(job: Named) -> str:
    return arguments.resource_name(job, "operations")


def _scale(places: int, field: str) -> int:
    if not 0 <= places <= money.MAX_SCALE:
        raise invalid(field, f"must be from 0 to {money.MAX_SCALE}, not {places}")
    return places


def _places(round_to: int | None) -> int | None:
    return None if round_to is None else _scale(arguments.integer(round_to, "round_to"), "round_to")


def _write_live_paths(target: pb.LivePaths, live: LivePaths) -> None:
    paths = [live.paths] if isinstance(live.paths, str) else live.paths
    routes = [
        list(map(path_name, each if isinstance(each, tuple | list) else [each])) for each in paths
    ]
    if all(len(links) == 1 for links in routes):
        target.paths.extend(links[0] for links in routes)
    else:
        target.routes.extend(pb.Route(links=links) for links in routes)
    target.max_rate_bps = rate_cap(live.max_rate)
    target.constant_rate, target.at_once = live.constant_rate, live.at_once
    arguments.set_range(target, live.start, live.end)


def _write_stepped_paths(target: pb.SteppedPaths, stepped: SteppedPaths) -> None:
    target.SetInParent()
    for steps in stepped.paths:
        path = target.paths.add()
        for step in steps:
            rate = arguments.integer(step.rate_bps, "rate_bps")
            arguments.set_range(path.steps.add(rate_bps=rate), step.start, step.end)


def _write_file_names(target: pb.Files, names: list[str]) -> None:
    """Names go as text if they can, and otherwise as the bytes that a file system keeps."""
    with suppress(UnicodeEncodeError):
        if max(map(len, map(str.encode, names)), default=0) <= _MAX_TEXT_NAME_BYTES:
            target.names.extend(names)
            return
    for row, name in enumerate(names):
        try:
            target.raw_names.append(name.encode("utf-8", "surrogateescape"))
        except UnicodeEncodeError:
            raise invalid(f"file_names[{row}]", f"{name!r} is not a file's name") from None


def _write_providers(
    request: pb.SubmitCostPlanRequest, providers: Providers | None, places: int | None
) -> None:
    """Raises the request's scale to that of the prices, if theirs is the finer."""
    if providers is None:
        return
    prices = money.amounts(providers.prices, "providers.prices", places)
    request.money_scale = max(request.money_scale, prices.scale)
    _columns.fill(
        request.providers,
        prices=money.rescaled(prices, request.money_scale, "providers.prices"),
        **{
            name: arrays.integers(getattr(providers, name), f"providers.{name}", len(prices))
            for name in ("max_leases", "required_starts", "required_ends")
        },
    )
    request.providers.names.extend(arrays.strings(providers.names, "providers.names", len(prices)))


class PlanCalls(SeriesCalls):
    async def submit_profit_plan(
        self,
        sizes: Column,
        profits: Column | Amounts,
        paths: Column | LivePaths | SteppedPaths,
        *,
        file_names: Iterable[str] | None = None,
        path_names: Iterable[str] | None = None,
        method: ProfitMethod | str | None = None,
        time_limit: Span | None = None,
        round_to: int | None = None,
        request_id: str | None = None,
    ) -> AsyncJob[ProfitPlan]:
        """Starts a job that chooses which files to send on which path for the most profit.

        `paths` is each path's capacity in bytes, LivePaths or SteppedPaths. By default the method
        is the exact one if the sizes are divisible, and else the general one. `round_to` rounds
        the profits to that many decimal places. Names come back exactly, even those that
        `os.fsdecode` made of bytes that are not UTF-8.
        """
        sizes_bytes = arrays.integers(sizes, "sizes", None, arguments.size)
        amounts = money.amounts(profits, "profits", _places(round_to))
        arrays.check_length(amounts, len(sizes_bytes), "profits")
        code = "UNSPECIFIED" if method is None else arguments.member(ProfitMethod, method, "method")
        request = pb.SubmitProfitPlanRequest(
            money_scale=amounts.scale,
            method=f"PROFIT_METHOD_{code}",
            request_id=arguments.own_or_new_id(request_id),
        )
        arguments.set_span(request.time_limit, time_limit, "time_limit")
        _write_file_names(request.files, arrays.strings(file_names, "file_names", len(sizes_bytes)))
        if isinstance(paths, LivePaths):
            _write_live_paths(request.live_paths, paths)
        elif isinstance(paths, SteppedPaths):
            _write_stepped_paths(request.stepped_paths, paths)
        else:
            capacities = arrays.integers(paths, "paths", None, arguments.size)
            request.capacities.SetInParent()
            _columns.fill(request.capacities, capacities_bytes=capacities)
            names = arrays.strings(path_names, "path_names", len(capacities))
            request.capacities.names.extend(names)
        data = _columns.serialize_with(
            request, "files", sizes_bytes=sizes_bytes, profits=amounts.units
        )
        return await self._submit("SubmitProfitPlan", data)

    async def submit_cost_plan(
        self,
        link_costs: Column | Amounts | SeriesCosts,
        providers: Providers | None = None,
        *,
        round_to: int | None = None,
        request_id: str | None = None,
    ) -> AsyncJob[CostPlan]:
        """Starts a job that chooses the leases that send a sequence of files at the least cost.

        `round_to` rounds the costs and prices to that many decimal places, half to even.
        """
        places = _places(round_to)
        request = pb.SubmitCostPlanRequest(request_id=arguments.own_or_new_id(request_id))
        if isinstance(link_costs, SeriesCosts):
            await self._write_series_costs(request, link_costs, places)
            _write_providers(request, providers, places)
            return await self._submit("SubmitCostPlan", request.SerializeToString())
        costs = money.amounts(link_costs, "link_costs", places)
        request.money_scale = costs.scale
        _write_providers(request, providers, places)
        units = money.rescaled(costs, request.money_scale, "link_costs")
        data = _columns.serialize_with(request, "link_costs", costs=units)
        return await self._submit("SubmitCostPlan", data)

    def job(self, job: Named) -> AsyncJob[ProfitPlan | CostPlan]:
        """Returns the handle of a job submitted earlier. This makes no call."""
        return AsyncJob(self._link, _job_name(job))

    async def list_jobs(
        self, *, state: JobState | str | None = None
    ) -> AsyncGenerator[JobStatus, None]:
        """Yields the jobs that the caller may see."""
        request = operations_pb2.ListOperationsRequest(name="operations")
        if state is not None:
            request.filter = f"state={arguments.member(JobState, state, 'state')}"
        method = OPERATIONS + "ListOperations"
        async for page in self._link.pages(method, request, operations_pb2.ListOperationsResponse):
            for operation in page.operations:
                yield to_status(operation)

    async def apply_plan(self, job: Named) -> list[Reservation]:
        """Books a finished profit plan for live paths, on all of them or none, once only.

        Raises Refused if the room has gone.
        """
        request = pb.ApplyProfitPlanRequest(name=_job_name(job))
        try:
            reply = await self._link.call(
                PLANS + "ApplyProfitPlan", request, pb.ApplyProfitPlanResponse
            )
        except FailedPrecondition as error:
            refusal = reservations_pb2.Refusal()
            if any(detail.Unpack(refusal) for detail in error.details):
                raise Refused(to_refusal(refusal)) from None
            raise
        return [to_reservation(each, reply.replayed) for each in reply.reservations]

    async def find_disjoint_routes(
        self, from_node: str, to_node: str, *, end: Moment, start: Moment | None = None
    ) -> list[tuple[str, ...]]:
        """Returns routes between two nodes that share no link, each as its paths' ids in order.

        They are as many as have room between the two times, and may be none. Short links with much
        room are preferred.
        """
        request = pb.FindDisjointRoutesRequest(from_node=from_node, to_node=to_node)
        arguments.set_range(request, start, end)
        reply = await self._link.call(
            PLANS + "FindDisjointRoutes", request, pb.FindDisjointRoutesResponse
        )
        return [tuple(map(arguments.bare_id, route.links)) for route in reply.routes]

    async def _submit(self, method: str, request: bytes) -> AsyncJob[Any]:
        operation = await self._link.call(PLANS + method, request, operations_pb2.Operation)
        return AsyncJob(self._link, operation.name, known=True)

    async def _write_series_costs(
        self, request: pb.SubmitCostPlanRequest, costs: SeriesCosts, places: int | None
    ) -> None:
        decimals = costs.decimals
        if places is not None:
            request.series_costs.round = True
            decimals = max(places - costs.cell_scale, 0)
        if decimals is None:
            series = await self.get_series(costs.path, costs.series)
            decimals = _DECIMALS_OF_DOUBLES if series.cell_type is CellType.DOUBLE else 0
        request.series_costs.series = series_name(costs.path, costs.series)
        request.series_costs.cell_scale = _scale(costs.cell_scale, "cell_scale")
        request.money_scale = _scale(costs.cell_scale + _scale(decimals, "decimals"), "decimals")
        set_cell_range(request.series_costs, costs.start, costs.end)
