"""The handle of a planning job."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar, cast

from google.longrunning import operations_pb2
from google.protobuf.empty_pb2 import Empty

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Code, Span, bare_id, optional_time
from lanebook._sdk.errors import DeadlineExceeded, JobCancelled, JobFailed, LimitExceeded
from lanebook._sdk.link import Attempts, Link
from lanebook._sdk.plans import CostPlan, ProfitPlan, to_cost_plan, to_profit_plan
from lanebook.v1 import plans_pb2 as pb

__all__ = ["AsyncJob", "JobKind", "JobState", "JobStatus"]

OPERATIONS = "/google.longrunning.Operations/"
PLANS = "/lanebook.v1.PlanService/"
Plan_co = TypeVar("Plan_co", bound=ProfitPlan | CostPlan, covariant=True)
# How many seconds one WaitOperation may take, with and without a caller who shows progress.
_REPORTING_WAIT, _QUIET_WAIT = 0.25, 5.0
_POLL_SECONDS = 0.25
# A generous guess at one row of a schedule, with its name.
_ROW_BYTES = 100


class JobKind(Code):
    """What a job computes."""

    PROFIT = pb.JOB_KIND_PROFIT
    COST = pb.JOB_KIND_COST


class JobState(Code):
    """Where a job is in its life."""

    QUEUED = pb.JOB_STATE_QUEUED
    RUNNING = pb.JOB_STATE_RUNNING
    SUCCEEDED = pb.JOB_STATE_SUCCEEDED
    FAILED = pb.JOB_STATE_FAILED
    CANCELLED = pb.JOB_STATE_CANCELLED


@dataclass(frozen=True)
class JobStatus:
    """A job at one moment. `progress` runs from 0 to 1, and `error` says why it has no plan."""

    id: str
    kind: JobKind
    state: JobState
    done: bool
    progress: float
    attempts: int
    owner: str
    error: str | None
    created: datetime
    started: datetime | None
    ended: datetime | None
    expires: datetime | None

    @property
    def name(self) -> str:
        return f"operations/{self.id}"


def to_status(operation: Any) -> JobStatus:
    metadata = pb.JobMetadata.FromString(operation.metadata.value)
    return JobStatus(
        bare_id(operation.name),
        JobKind(metadata.kind),
        JobState(metadata.state),
        operation.done,
        metadata.progress,
        metadata.attempts,
        metadata.owner,
        operation.error.message if operation.HasField("error") else None,
        arguments.to_time(metadata.create_time),
        *(optional_time(metadata, field) for field in ("start_time", "end_time", "expire_time")),
    )


class AsyncJob(Generic[Plan_co]):
    """A job on the server. Any client can take it up again by its `name`."""

    def __init__(self, link: Link, name: str, *, known: bool = False) -> None:
        self._link = link
        self.name = name
        self.id = bare_id(name)
        # Once a server has answered for the job, a wait outlasts a restart of that server.
        self._known = known

    def __repr__(self) -> str:
        return f"<job {self.name}>"

    async def status(self) -> JobStatus:
        """Returns the job's state now."""
        request = operations_pb2.GetOperationRequest(name=self.name)
        method = OPERATIONS + "GetOperation"
        return to_status(await self._link.call(method, request, operations_pb2.Operation))

    async def result(
        self,
        timeout: Span | None = None,
        *,
        on_progress: Callable[[JobStatus], object] | None = None,
    ) -> Plan_co:
        """Waits for the plan, and returns it with its whole schedule.

        Raises JobFailed or JobCancelled; or DeadlineExceeded after `timeout`, and the job goes on.
        `on_progress` is called a few times a second.
        """
        operation = await self._wait(timeout, on_progress)
        status = to_status(operation)
        if status.state is JobState.CANCELLED:
            raise JobCancelled(f"the job {self.id} was cancelled")
        if status.error is not None:
            raise JobFailed(f"the job {self.id} failed: {status.error}")
        read = self._profit_plan if status.kind is JobKind.PROFIT else self._cost_plan
        return cast(Plan_co, await read(operation.response.value))

    async def cancel(self) -> None:
        """Stops the job, unless it has ended."""
        request = operations_pb2.CancelOperationRequest(name=self.name)
        await self._link.call(OPERATIONS + "CancelOperation", request, Empty)

    async def delete(self) -> None:
        """Forgets the job and its plan."""
        request = operations_pb2.DeleteOperationRequest(name=self.name)
        await self._link.delete(OPERATIONS + "DeleteOperation", request)

    async def _wait(
        self, timeout: Span | None, on_progress: Callable[[JobStatus], object] | None
    ) -> Any:
        allowed = (
            math.inf if timeout is None else arguments.span(timeout, "timeout").total_seconds()
        )
        deadline = time.monotonic() + allowed
        while True:
            left = max(deadline - time.monotonic(), 0.001)
            held = min(left, _REPORTING_WAIT if on_progress else _QUIET_WAIT)
            link = Link(self._link.servers, min(self._link.timeout, left + 2), self._link.retries)
            operation = await self._next_operation(link, held)
            self._known = True
            if on_progress:
                on_progress(to_status(operation))
            if operation.done:
                return operation
            if time.monotonic() >= deadline:
                state = to_status(operation).state.name.lower()
                raise DeadlineExceeded(f"the job {self.id} is still {state} after {allowed:g} s")

    async def _next_operation(self, link: Link, held: float) -> Any:
        """Returns the operation when it is done, or else within about `held` seconds."""
        wait = operations_pb2.WaitOperationRequest(name=self.name)
        arguments.set_span(wait.timeout, held, "timeout")
        reply = operations_pb2.Operation
        # A wait counts among the server's open streams. When none is free, we poll.
        with suppress(LimitExceeded):
            attempts = Attempts(link, patient=self._known, held=held)
            return await link.call(OPERATIONS + "WaitOperation", wait, reply, attempts)
        await link.servers.transport.sleep(min(held, _POLL_SECONDS))
        poll = operations_pb2.GetOperationRequest(name=self.name)
        attempts = Attempts(link, patient=self._known)
        return await link.call(OPERATIONS + "GetOperation", poll, reply, attempts)

    async def _profit_plan(self, response: bytes) -> ProfitPlan:
        plan = pb.ProfitPlan.FromString(response)
        parts = [plan.schedule]
        if not plan.HasField("schedule"):
            request = pb.ReadProfitScheduleRequest(name=self.name)
            size = (plan.transfer_count + plan.rejected_count) * _ROW_BYTES
            parts = await self._link.collect(
                PLANS + "ReadProfitSchedule", request, pb.ProfitSchedule, size
            )
        return to_profit_plan(self.name, plan, parts)

    async def _cost_plan(self, response: bytes) -> CostPlan:
        plan = pb.CostPlan.FromString(response)
        parts = [plan.schedule]
        if not plan.HasField("schedule"):
            request = pb.ReadCostScheduleRequest(name=self.name)
            size = 2 * plan.lease_count * _ROW_BYTES
            parts = await self._link.collect(
                PLANS + "ReadCostSchedule", request, pb.CostSchedule, size
            )
        return to_cost_plan(self.name, plan, parts)
