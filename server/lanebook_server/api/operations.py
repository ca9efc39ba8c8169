"""The standard Operations service, in which an operation is a job."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from google.longrunning import operations_pb2
from google.protobuf.empty_pb2 import Empty

from lanebook.v1 import plans_pb2
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.errors import FailedPrecondition, InvalidArgument, NotFound, Unavailable
from lanebook_server.calls.limits import REPLY_BYTES
from lanebook_server.messages import fields
from lanebook_workers.jobs import Job, JobQueue, NewerFormat, NotReplicated
from lanebook_workers.jobs.job import STATES

_COLLECTION = "operations"
_PLAN_TYPES = {
    plans_pb2.JOB_KIND_PROFIT: "type.googleapis.com/lanebook.v1.ProfitPlan",
    plans_pb2.JOB_KIND_COST: "type.googleapis.com/lanebook.v1.CostPlan",
}
_FILTERS = {
    "done=false": {"queued", "running"},
    "done=true": {"succeeded", "failed", "cancelled"},
} | {
    f"{field}={prefix}{state}": {state}
    for field in ("state", "metadata.state")
    for prefix in ("", "job_state_")
    for state in STATES
}


class OperationsServicer:
    def __init__(self, queue: JobQueue) -> None:
        self._queue = queue

    async def GetOperation(
        self, request: operations_pb2.GetOperationRequest, caller: Caller
    ) -> operations_pb2.Operation:
        return operation(await visible_job(self._queue, request.name, caller))

    async def WaitOperation(
        self, request: operations_pb2.WaitOperationRequest, caller: Caller
    ) -> operations_pb2.Operation:
        job_id = fields.resource_id(request.name, _COLLECTION, "name")
        micros = fields.optional_micros(request, "timeout")
        timeout = math.inf if micros is None else micros / fields.MICROS
        with job_errors():
            job = await self._queue.wait(job_id, timeout, caller.sees)
        if job is None:
            raise no_such_job(request.name)
        return operation(job)

    async def ListOperations(
        self, request: operations_pb2.ListOperationsRequest, caller: Caller
    ) -> operations_pb2.ListOperationsResponse:
        if request.name not in ("", _COLLECTION):
            raise InvalidArgument(
                "name", f"must be empty or {_COLLECTION!r}, not {fields.quoted(request.name)}"
            )
        (after,) = fields.page_position(request.page_token, 0)
        if not 0 <= after < 2**53:
            raise InvalidArgument("page_token", "is not a token that this call returned")
        jobs, after = await self._queue.page(
            caller.name if caller.role == Role.USER else None,
            _filtered_states(request.filter),
            after,
            fields.page_size(request.page_size, default=100, most=1000),
            REPLY_BYTES,
        )
        return operations_pb2.ListOperationsResponse(
            operations=map(operation, jobs),
            next_page_token=fields.page_token(after) if after else "",
        )

    async def CancelOperation(
        self, request: operations_pb2.CancelOperationRequest, caller: Caller
    ) -> Empty:
        job = await visible_job(self._queue, request.name, caller)
        with job_errors():
            await self._queue.cancel(job.id)
        return Empty()

    async def DeleteOperation(
        self, request: operations_pb2.DeleteOperationRequest, caller: Caller
    ) -> Empty:
        job = await visible_job(self._queue, request.name, caller)
        with job_errors():
            await self._queue.delete(job.id)
        return Empty()


async def visible_job(queue: JobQueue, name: str, caller: Caller) -> Job:
    with job_errors():
        job = await queue.get(fields.resource_id(name, _COLLECTION, "name"))
    if job is None or not caller.sees(job.spec.owner):
        raise no_such_job(name)
    return job


def no_such_job(name: str) -> NotFound:
    return NotFound("name", f"there is no job {fields.quoted(name)}; it may have expired")


@contextmanager
def job_errors() -> Iterator[None]:
    """Turns the queue's errors into the API's."""
    try:
        yield
    except NewerFormat as error:
        raise FailedPrecondition(str(error)) from None
    except NotReplicated as error:
        raise Unavailable(str(error)) from None


def operation(job: Job) -> operations_pb2.Operation:
    metadata = plans_pb2.JobMetadata(
        kind=job.spec.kind,
        state=job.state,
        progress=job.progress,
        attempts=job.attempts,
        owner=job.spec.owner,
    )
    for time, milliseconds in (
        (metadata.create_time, job.created),
        (metadata.start_time, job.started),
        (metadata.end_time, job.ended),
        (metadata.expire_time, job.expires),
    ):
        if milliseconds:
            time.FromMilliseconds(milliseconds)
    message = operations_pb2.Operation(name=f"{_COLLECTION}/{job.id}", done=job.done)
    message.metadata.Pack(metadata)
    if job.state == plans_pb2.JOB_STATE_SUCCEEDED:
        message.response.type_url = _PLAN_TYPES[job.spec.kind]
        message.response.value = job.plan
    elif job.done:
        message.error.code = job.error_code
        message.error.message = job.error_message
    return message


def _filtered_states(text: str) -> set[str]:
    condition = "".join(text.replace('"', "").split()).lower()
    if condition and condition not in _FILTERS:
        raise InvalidArgument(
            "filter",
            f"must be empty, done=true, done=false or state= one of {', '.join(STATES)}; "
            f"not {fields.quoted(text)}",
        )
    return _FILTERS.get(condition, set(STATES))
