"""A job's record, as read from the store."""

from collections.abc import Sequence
from typing import NamedTuple

from lanebook.v1 import plans_pb2
from lanebook_workers.jobs.records_pb2 import JobSpec

FORMAT = 2

STATES = {
    "queued": plans_pb2.JOB_STATE_QUEUED,
    "running": plans_pb2.JOB_STATE_RUNNING,
    "succeeded": plans_pb2.JOB_STATE_SUCCEEDED,
    "failed": plans_pb2.JOB_STATE_FAILED,
    "cancelled": plans_pb2.JOB_STATE_CANCELLED,
}


class NewerFormat(Exception):
    """Stored data was written by a later release, and has been left as it is."""

    def __init__(self, what: str, found: int) -> None:
        super().__init__(
            f"{what} has format {found}, and this release reads up to format {FORMAT}: upgrade it"
        )


class Job(NamedTuple):
    """Times are milliseconds since the Unix epoch by the store's clock, or 0 if yet to come."""

    id: str
    spec: JobSpec
    state: plans_pb2.JobState
    progress: float
    attempts: int
    created: int
    started: int
    ended: int
    expires: int
    # If it has succeeded: the serialized plan, and the number of parts in its schedule.
    plan: bytes
    parts: int
    # If it has failed or been cancelled: a google.rpc.Code, and why.
    error_code: int
    error_message: str
    applied: bool
    # How many calls have set out to book the plan and not been refused, and when the first did.
    applying: int
    applying_since: int

    @property
    def done(self) -> bool:
        return self.ended > 0


def parse_job(job_id: str, record: Sequence[bytes]) -> Job:
    """Reads a job's hash, given as its fields and values in turn."""
    values = {field.decode(): value for field, value in zip(record[::2], record[1::2], strict=True)}

    def number(field: str) -> int:
        return int(values.get(field, 0))

    if number("format") > FORMAT:
        raise NewerFormat(f"job {job_id}", number("format"))
    return Job(
        job_id,
        JobSpec.FromString(values["spec"]),
        STATES[values["state"].decode()],
        progress=float(values.get("progress", 0)),
        attempts=number("attempts"),
        created=number("created"),
        started=number("started"),
        ended=number("ended"),
        expires=number("expires"),
        plan=values.get("plan", b""),
        parts=number("parts"),
        error_code=number("error_code"),
        error_message=values.get("error_message", b"").decode(),
        applied="applied" in values,
        applying=number("applying"),
        applying_since=number("applying_since"),
    )
