"""A server's side of the jobs. Any number of servers may share one store."""

import asyncio
import hashlib
import json
import logging
import math
import time
import uuid
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from redis.asyncio import Redis
from redis.exceptions import ConnectionError as StoreConnectionError
from redis.exceptions import RedisError

from lanebook_workers.jobs import layout
from lanebook_workers.jobs.endings import Endings
from lanebook_workers.jobs.job import FORMAT, STATES, Job, parse_job
from lanebook_workers.jobs.records_pb2 import JobSpec, Snapshot

_log = logging.getLogger(__name__)

_SWEEP_SECONDS = 0.5
# Workers cannot renew leases while the store is away, so afterwards they get this long to do it.
_AMNESTY_SECONDS = 3.0
# A waiter looks this often even if not woken, which is how it notices that the store has gone.
_RECHECK_SECONDS = 2.0
_REPLICA_WAIT_MS = 1000


class QueueFull(Exception):
    """No more jobs may wait."""

    def __init__(self, queued: int) -> None:
        super().__init__(f"{queued:,} jobs are queued")
        self.queued = queued


class NotReplicated(StoreConnectionError):
    """A change was made, but too few replicas confirmed it."""


class Submission(NamedTuple):
    spec: JobSpec
    request_id: str
    # The submit request, serialized.
    request: bytes
    snapshot: Snapshot


class JobQueue:
    """Stores jobs, hands them to Celery, and sees that each one ends and is then forgotten."""

    def __init__(
        self, redis: Redis, redis_url: str, retention_seconds: float, wait_replicas: int
    ) -> None:
        self._redis = redis
        self._script = redis.register_script(layout.SCRIPT)
        self._endings = Endings(redis_url)
        self._retention_ms = math.ceil(retention_seconds * 1000)
        self._wait_replicas = wait_replicas

    async def run(self) -> None:
        """Sweeps and wakes waiters, through any outage, until cancelled."""
        # Unlike a task group, this passes on a second cancellation if the first was lost.
        await asyncio.gather(self._endings.listen(), self._sweep())

    async def counts(self) -> dict[str, int]:
        """Returns how many jobs are in each state."""
        pipeline = self._redis.pipeline()
        for state in STATES:
            pipeline.zcard(f"{layout.PREFIX}state:{state}")
        return dict(zip(STATES, await pipeline.execute(), strict=True))

    async def submit(self, submission: Submission, most_queued: int) -> Job:
        """Returns the new job, or the one that the owner's request id already stands for."""
        spec = JobSpec(format=FORMAT, request_bytes=len(submission.request))
        spec.MergeFrom(submission.spec)
        job_id = uuid.uuid4().hex
        *staged, last = (
            memoryview(piece)[start : start + layout.CHUNK_BYTES]
            for piece in (submission.request, submission.snapshot.SerializeToString())
            for start in range(0, len(piece), layout.CHUNK_BYTES)
        )
        for index, chunk in enumerate(staged):
            await layout.upload(self._redis.pipeline(), layout.input_key(job_id), index, chunk)
        reply = await self._call(
            "submit",
            job_id,
            _request_key(spec.owner, submission.request_id) if submission.request_id else job_id,
            spec.owner,
            spec.SerializeToString(),
            self._retention_ms,
            math.ceil(spec.time_limit_seconds * 1000),
            most_queued,
            len(staged),
            last,
        )
        if reply is None:
            raise StoreConnectionError("the store lost part of the job's input")
        if isinstance(reply, int):
            raise QueueFull(reply)
        await self._replicate()
        return _named_job(reply)

    async def find(self, owner: str, request_id: str) -> Job | None:
        """Returns the job that a request id stands for, once it is as safe as a new one."""
        reply = await self._call("find", _request_key(owner, request_id))
        if reply is None:
            return None
        await self._replicate()
        return _named_job(reply)

    async def get(self, job_id: str) -> Job | None:
        record = await self._call("read", job_id)
        return parse_job(job_id, record) if record else None

    async def wait(self, job_id: str, timeout: float, sees: Callable[[str], bool]) -> Job | None:
        """Returns the job once it has ended or the time is up; None unless `sees` its owner."""
        deadline = time.monotonic() + timeout
        while True:
            with self._endings.expect(job_id) as ending:
                job = await self.get(job_id)
                if job is None or not sees(job.spec.owner):
                    return None
                left = deadline - time.monotonic()
                if job.done or left <= 0:
                    return job
                await asyncio.wait([ending], timeout=min(left, _RECHECK_SECONDS))

    async def page(
        self, owner: str | None, states: Collection[str], after: int, most: int, most_bytes: int
    ) -> tuple[list[Job], int]:
        """Returns some jobs, oldest first, and the `after` of the next page, or 0 if none."""
        index = "all" if owner is None else f"owner:{owner}"
        position, jobs = await self._call("list", index, after, " ".join(states), most, most_bytes)
        return [_named_job(job) for job in jobs], int(position)

    async def schedule_part(self, job_id: str, index: int) -> bytes | None:
        """Returns one serialized part of a job's schedule, or None if the job has gone."""
        part: Any = await self._redis.hget(layout.schedule_key(job_id), str(index))
        return part  # type: ignore[no-any-return]

    async def cancel(self, job_id: str) -> None:
        """Ends a job unless it has ended. Its worker stops at the next heartbeat."""
        await self._call("cancel", job_id)
        await self._replicate()

    async def delete(self, job_id: str) -> None:
        await self._call("delete", job_id)
        await self._replicate()

    async def begin_apply(self, job_id: str) -> Job | None:
        """Notes that the plan is about to be booked, unless it has been, and returns the job."""
        record = await self._call("begin_apply", job_id)
        return parse_job(job_id, record) if record else None

    async def end_apply(self, job_id: str, booked: bool) -> None:
        await self._call("end_apply", job_id, int(booked))
        await self._replicate()

    async def _call(self, *arguments: str | bytes | memoryview | int) -> Any:
        return await self._script(args=arguments)

    async def _replicate(self) -> None:
        if not self._wait_replicas:
            return
        # WAIT covers only its own connection's writes. Replicas apply writes in order, so one
        # that has this write has everything before it.
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.incr(layout.PREFIX + "replicated")
        pipeline.execute_command("WAIT", self._wait_replicas, _REPLICA_WAIT_MS)
        _, replicas = await pipeline.execute()
        if replicas < self._wait_replicas:
            raise NotReplicated(
                f"{replicas} of {self._wait_replicas} replicas confirmed the change"
            )

    async def _sweep(self) -> None:
        calm_since, failing = time.monotonic(), False
        while True:
            if failing:
                calm_since = time.monotonic()
            judge_leases = time.monotonic() - calm_since >= _AMNESTY_SECONDS
            try:
                more = await self._call("sweep", int(judge_leases))
                failing = False
            except (RedisError, OSError) as error:
                if not failing:
                    _log.warning("cannot sweep jobs, and will keep trying: %s", error)
                more, failing = False, True
            await asyncio.sleep(0 if more else _SWEEP_SECONDS)


def _request_key(owner: str, request_id: str) -> str:
    return hashlib.sha256(json.dumps([owner, request_id]).encode()).hexdigest()


def _named_job(reply: Any) -> Job:
    job_id, record = reply
    return parse_job(job_id.decode(), record)
