"""A server's side of the jobs. Any number of servers may share one store."""

import asyncio
import hashlib
import json
import logging
import math
import time
import uuid
from collections.abc import Callable, Collection
from itertools import islice
from typing import Any, NamedTuple

from redis.exceptions import ConnectionError as StoreConnectionError
from redis.exceptions import RedisError

from lanebook_runtime import namespaces
from lanebook_runtime.store_client import Script, StoreClient
from lanebook_runtime.store_url import jobs_replicas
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
_SWEPT_AT_ONCE = 500

_SCRIPT = Script(layout.SCRIPT)


class QueueLimits(NamedTuple):
    """The jobs, and bytes of input, that may wait in a namespace: in all, and for one owner."""

    jobs: int
    bytes: int
    owner_jobs: int
    owner_bytes: int


class QueueFull(Exception):
    """One more job would pass `limit`, a field of QueueLimits."""

    def __init__(self, limit: str, needed: int) -> None:
        super().__init__(f"the queue would need room for {needed:,} {limit.replace('_', ' ')}")
        self.limit = limit
        self.needed = needed


class Submission(NamedTuple):
    spec: JobSpec
    request_id: str
    # The submit request, serialized.
    request: bytes
    snapshot: Snapshot


class JobQueues:
    """The jobs of every namespace. It sees that each one ends and is then forgotten.

    `redis` holds the jobs, and `registry` the namespaces. They may be the same store.
    """

    def __init__(
        self,
        redis: StoreClient,
        registry: StoreClient,
        retention_seconds: float,
        wait_replicas: int,
    ) -> None:
        self.redis = redis
        self.registry = registry
        self.endings = Endings(redis)
        self.retention_ms = math.ceil(retention_seconds * 1000)
        self._wait_replicas = jobs_replicas(registry.url, redis.url, wait_replicas)
        # Namespaces whose jobs the sweep may not know of, since they may have been restored.
        self._opened: set[str] = set()

    def of(self, namespace: str) -> "JobQueue":
        self._opened.add(namespace)
        return JobQueue(self, namespace)

    async def run(self) -> None:
        """Sweeps and wakes waiters, through any outage, until cancelled."""
        # Unlike a task group, this passes on a second cancellation if the first was lost.
        await asyncio.gather(self.endings.listen(), self._sweep())

    async def counts(self) -> dict[str, int]:
        """Returns how many jobs are in each state."""
        counts = await self.call("count", namespaces.DEFAULT, *STATES)
        return dict(zip(STATES, counts, strict=True))

    async def call(self, name: str, namespace: str, *arguments: Any, safely: bool = False) -> Any:
        """Makes a call of `jobs.lua`. With `safely`, the replicas have all that it saw or did."""
        replicas = self._wait_replicas if safely else 0
        arguments = layout.script_arguments(name, namespace, *arguments, replicated=replicas > 0)
        reply, shortfall = await self.redis.evaluate(_SCRIPT, (), arguments, replicas)
        if shortfall:
            raise shortfall
        return reply

    async def _sweep(self) -> None:
        calm_since, failing, failovers = time.monotonic(), False, self.redis.failovers
        while True:
            if failing or failovers != self.redis.failovers:
                calm_since, failovers = time.monotonic(), self.redis.failovers
            judge_leases = time.monotonic() - calm_since >= _AMNESTY_SECONDS
            opened = list(islice(self._opened, _SWEPT_AT_ONCE))
            try:
                more = await self.call("sweep", namespaces.DEFAULT, int(judge_leases), *opened)
                self._opened.difference_update(opened)
                failing = False
            except (RedisError, OSError) as error:
                if not failing:
                    _log.warning("cannot sweep jobs, and will keep trying: %s", error)
                more, failing = False, True
            await asyncio.sleep(0 if more else _SWEEP_SECONDS)


class JobQueue:
    """Stores one namespace's jobs, and hands them to Celery."""

    def __init__(self, queues: JobQueues, namespace: str) -> None:
        self._queues = queues
        self._namespace = namespace

    async def submit(self, submission: Submission, limits: QueueLimits) -> Job:
        """Returns the new job, or the one that the owner's request id already stands for."""
        spec = JobSpec(format=FORMAT, request_bytes=len(submission.request))
        spec.MergeFrom(submission.spec)
        job_id, request_id = uuid.uuid4().hex, submission.request_id
        pieces = submission.request, submission.snapshot.SerializeToString()
        size = sum(map(len, pieces))
        *staged, last = (
            memoryview(piece)[start : start + layout.CHUNK_BYTES]
            for piece in pieces
            for start in range(0, len(piece), layout.CHUNK_BYTES)
        )
        # Asking first keeps input that would be refused out of the store.
        if size > layout.CHUNK_BYTES and (
            refusal := await self._call("refusal", spec.owner, size, *limits)
        ):
            if earlier := await self.find(spec.owner, request_id):
                return earlier
            raise _queue_full(refusal)
        key = layout.input_key(self._namespace, job_id)
        for index, chunk in enumerate(staged):
            await layout.upload(self._queues.redis.pipeline(), key, index, chunk)
        reply = await self._call(
            "submit",
            job_id,
            _request_key(spec.owner, request_id) if request_id else job_id,
            spec.owner,
            spec.SerializeToString(),
            self._queues.retention_ms,
            math.ceil(spec.time_limit_seconds * 1000),
            len(staged),
            last,
            size,
            *limits,
            safely=True,
        )
        if reply is None:
            raise StoreConnectionError("the store lost part of the job's input")
        if isinstance(reply[0], int):
            raise _queue_full(reply)
        job = _named_job(reply)
        # A deletion marks the namespace before it removes the jobs, so one of us removes this.
        if not await namespaces.exists(self._queues.registry, self._namespace):
            await self.delete(job.id)
            raise namespaces.NoSuchNamespace(self._namespace)
        return job

    async def find(self, owner: str, request_id: str) -> Job | None:
        """Returns the job that a request id stands for, once it is as safe as a new one."""
        reply = await self._call("find", _request_key(owner, request_id), safely=True)
        return _named_job(reply) if reply else None

    async def get(self, job_id: str) -> Job | None:
        record = await self._call("read", job_id)
        return parse_job(job_id, record) if record else None

    async def wait(self, job_id: str, timeout: float, sees: Callable[[str], bool]) -> Job | None:
        """Returns the job once it has ended or the time is up; None unless `sees` its owner."""
        deadline = time.monotonic() + timeout
        while True:
            with self._queues.endings.expect(job_id) as ending:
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
        key = layout.schedule_key(self._namespace, job_id)
        part: Any = await self._queues.redis.hget(key, str(index))
        return part  # type: ignore[no-any-return]

    async def cancel(self, job_id: str) -> None:
        """Ends a job unless it has ended. Its worker stops at the next heartbeat."""
        await self._call("cancel", job_id, safely=True)

    async def delete(self, job_id: str) -> None:
        await self._call("delete", job_id, safely=True)

    async def begin_apply(self, job_id: str) -> Job | None:
        """Notes that the plan is about to be booked, unless it has been, and returns the job."""
        record = await self._call("begin_apply", job_id, safely=True)
        return parse_job(job_id, record) if record else None

    async def end_apply(self, job_id: str, booked: bool) -> None:
        await self._call("end_apply", job_id, int(booked), safely=True)

    async def _call(self, name: str, *arguments: Any, safely: bool = False) -> Any:
        return await self._queues.call(name, self._namespace, *arguments, safely=safely)


def _queue_full(refusal: list[int]) -> QueueFull:
    index, needed = refusal
    return QueueFull(QueueLimits._fields[index], needed)


def _request_key(owner: str, request_id: str) -> str:
    return hashlib.sha256(json.dumps([owner, request_id]).encode()).hexdigest()


def _named_job(reply: Any) -> Job:
    job_id, record = reply
    return parse_job(job_id.decode(), record)
