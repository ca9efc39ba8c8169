"""PlanService: submits jobs, streams their schedules, and applies plans for live paths."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import TypeVar

from google.longrunning.operations_pb2 import Operation

from lanebook.v1 import plans_pb2
from lanebook_server.api.operations import job_errors, no_such_job, operation, visible_job
from lanebook_server.booking import Broker
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import (
    AlreadyExists,
    FailedPrecondition,
    LimitExceeded,
    ShareExceeded,
)
from lanebook_server.calls.limits import Limits
from lanebook_server.messages import fields
from lanebook_server.planning import validation
from lanebook_server.planning.applying import apply_plan
from lanebook_server.planning.live_paths import disjoint_routes, live_snapshot
from lanebook_server.planning.serializing import serialize
from lanebook_server.planning.series_costs import series_snapshot
from lanebook_server.planning.stepped_paths import stepped_snapshot
from lanebook_server.series import SeriesCatalog
from lanebook_workers.jobs import Job, JobQueue, QueueFull, QueueLimits, Submission
from lanebook_workers.jobs.records_pb2 import JobSpec, Snapshot

# A request with fewer rows takes less time to check than to hand to a thread.
_THREAD_ROWS = 2000
# One with fewer is serialized in a few milliseconds.
_PIECES_ROWS = 20_000

T = TypeVar("T")
SubmitRequest = TypeVar(
    "SubmitRequest", plans_pb2.SubmitProfitPlanRequest, plans_pb2.SubmitCostPlanRequest
)


class PlanServicer:
    def __init__(
        self, queue: JobQueue, broker: Broker, catalog: SeriesCatalog, limits: Limits
    ) -> None:
        self._queue = queue
        self._broker = broker
        self._catalog = catalog
        self._limits = limits

    async def SubmitProfitPlan(
        self, request: plans_pb2.SubmitProfitPlanRequest, caller: Caller
    ) -> Operation:
        validation.check_profit_shape(request, self._limits)
        spec = JobSpec(
            kind=plans_pb2.JOB_KIND_PROFIT,
            owner=caller.name,
            time_limit_seconds=validation.time_limit(request),
            live=request.HasField("live_paths"),
            at_once=request.live_paths.at_once,
        )
        rows = len(request.files.sizes_bytes) + len(request.capacities.capacities_bytes)
        look: Callable[[], Awaitable[Snapshot]]
        look = partial(live_snapshot, self._broker, request.live_paths, caller.name, self._limits)
        if stepped := request.HasField("stepped_paths"):
            look = partial(asyncio.to_thread, stepped_snapshot, request.stepped_paths, self._limits)
        return await self._submit(
            request,
            caller,
            spec,
            rows,
            look if spec.live or stepped else None,
            validation.check_profit_rows,
        )

    async def SubmitCostPlan(
        self, request: plans_pb2.SubmitCostPlanRequest, caller: Caller
    ) -> Operation:
        validation.check_cost_shape(request, self._limits)
        spec = JobSpec(kind=plans_pb2.JOB_KIND_COST, owner=caller.name)
        rows = len(request.link_costs.costs) + len(request.providers.prices)
        look = partial(
            series_snapshot, self._catalog, request.series_costs, request.money_scale, self._limits
        )
        from_series = request.HasField("series_costs")
        return await self._submit(
            request, caller, spec, rows, look if from_series else None, validation.check_cost_rows
        )

    async def ReadProfitSchedule(
        self, request: plans_pb2.ReadProfitScheduleRequest, caller: Caller
    ) -> AsyncIterator[bytes]:
        job = await self._succeeded(request.name, plans_pb2.JOB_KIND_PROFIT, caller)
        for index in range(job.parts):
            yield await self._part(request.name, job, index)

    async def ReadCostSchedule(
        self, request: plans_pb2.ReadCostScheduleRequest, caller: Caller
    ) -> AsyncIterator[bytes]:
        job = await self._succeeded(request.name, plans_pb2.JOB_KIND_COST, caller)
        for index in range(job.parts):
            yield await self._part(request.name, job, index)

    async def ApplyProfitPlan(
        self, request: plans_pb2.ApplyProfitPlanRequest, caller: Caller
    ) -> plans_pb2.ApplyProfitPlanResponse:
        job = await self._succeeded(request.name, plans_pb2.JOB_KIND_PROFIT, caller)
        if not job.spec.live:
            raise FailedPrecondition(
                f"{request.name} was planned for given capacities; only a plan for live_paths "
                "can be applied"
            )
        with job_errors():
            response = await apply_plan(self._queue, self._broker, job.id)
        if response is None:
            raise no_such_job(request.name)
        return response

    async def FindDisjointRoutes(
        self, request: plans_pb2.FindDisjointRoutesRequest, caller: Caller
    ) -> plans_pb2.FindDisjointRoutesResponse:
        return await disjoint_routes(self._broker, request, caller.name)

    async def _submit(
        self,
        request: SubmitRequest,
        caller: Caller,
        spec: JobSpec,
        rows: int,
        take_snapshot: Callable[[], Awaitable[Snapshot]] | None,
        check_rows: Callable[[SubmitRequest, Snapshot], None],
    ) -> Operation:
        request_id = fields.identifier(request.request_id, "request_id")
        # The store finds a repeat in any case. Asking first spares a large one its upload, and
        # keeps one that refers to the server's state from being judged by how that has changed.
        in_thread = rows >= _THREAD_ROWS or take_snapshot is not None
        data, spec.fingerprint = await _run(in_thread, _serialize, request, rows)
        with job_errors():
            job = (
                await self._queue.find(spec.owner, request_id) if request_id and in_thread else None
            )
            if job is None:
                snapshot = await take_snapshot() if take_snapshot else Snapshot()
                await _run(in_thread, check_rows, request, snapshot)
                job = await self._enqueue(Submission(spec, request_id, data, snapshot), caller)
        if (job.spec.kind, job.spec.fingerprint) != (spec.kind, spec.fingerprint):
            raise AlreadyExists(
                "request_id",
                f"{fields.quoted(request_id)} was used for a different request, "
                f"which became operations/{job.id}",
            )
        return operation(job)

    async def _enqueue(self, submission: Submission, caller: Caller) -> Job:
        limits = self._limits
        shares = limits.share("queued_jobs", caller), limits.share("queued_bytes", caller)
        allowed = QueueLimits(limits.queued_jobs, limits.queued_bytes, *shares)
        try:
            return await self._queue.submit(submission, allowed)
        except QueueFull as full:
            owned, _, unit = full.limit.rpartition("_")
            error = ShareExceeded if owned else LimitExceeded
            raise error(f"queued_{unit}", getattr(allowed, full.limit), full.needed) from None

    async def _succeeded(self, name: str, kind: plans_pb2.JobKind, caller: Caller) -> Job:
        job = await visible_job(self._queue, name, caller)
        if job.spec.kind != kind:
            raise FailedPrecondition(
                f"{name} is a {_word(plans_pb2.JobKind.Name(job.spec.kind))} job"
            )
        if job.state != plans_pb2.JOB_STATE_SUCCEEDED:
            state = _word(plans_pb2.JobState.Name(job.state))
            raise FailedPrecondition(f"{name} has no plan: its state is {state}")
        return job

    async def _part(self, name: str, job: Job, index: int) -> bytes:
        part = await self._queue.schedule_part(job.id, index)
        if part is None:
            raise no_such_job(name)
        return part


async def _run(in_thread: bool, work: Callable[..., T], *arguments: object) -> T:
    return await asyncio.to_thread(work, *arguments) if in_thread else work(*arguments)


def _serialize(request: SubmitRequest, rows: int) -> tuple[bytes, bytes]:
    """Returns the request's bytes and its fingerprint."""
    data = (
        request.SerializeToString(deterministic=True) if rows < _PIECES_ROWS else serialize(request)
    )
    return data, hashlib.sha256(data).digest() if request.request_id else b""


def _word(enum_name: str) -> str:
    return enum_name.rpartition("_")[2].lower()
