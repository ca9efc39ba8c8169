"""One try at one job, in one of a worker's child processes."""

import logging
import os
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

from billiard.pool import EX_RECYCLE
from google.rpc import code_pb2
from redis import Redis
from redis.commands.core import Script
from redis.exceptions import RedisError

from lanebook_workers.jobs import layout
from lanebook_workers.jobs.records_pb2 import JobSpec
from lanebook_workers.jobs.solving import solve

_log = logging.getLogger(__name__)

# This is also how soon a cancelled job gives up its core, and how fresh its progress is.
_HEARTBEAT_SECONDS = 0.25
_RETRY_SECONDS = 0.25

T = TypeVar("T")


class Terms(NamedTuple):
    """What a worker's attempts have in common."""

    redis: Redis
    script: Script
    lease_seconds: float
    # How long past its own time limit a job may run.
    overtime_seconds: float


class Attempt:
    """The store accepts its work only while `token` is on the job's record."""

    def __init__(self, terms: Terms, task_id: str, token: str) -> None:
        self._terms = terms
        self._namespace, self._job_id = layout.split_task_id(task_id)
        self._token = token
        self._lease_ms = round(terms.lease_seconds * 1000)
        self._progress = 0.0
        self._computed = threading.Event()
        self._over = threading.Event()

    def run(self) -> None:
        overtime_ms = round(self._terms.overtime_seconds * 1000)
        claim = self._insist(partial(self._call, "claim", self._lease_ms, overtime_ms))
        if claim is None:
            return
        threading.Thread(target=self._keep_lease, name="heartbeat", daemon=True).start()
        began = time.monotonic()
        try:
            outcome = self._outcome(claim)
            self._computed.set()
            self._insist(partial(self._call, *outcome))
        finally:
            self._over.set()
        seconds = round(time.monotonic() - began, 3)
        _log.info("attempt ended", extra={"job": self._job_id, "seconds": seconds})

    def _outcome(self, claim: list[Any]) -> tuple[Any, ...]:
        """Returns the call that ends the job."""
        try:
            return self._compute(*claim)
        except Exception as error:
            # The same input would fail in the same way again, so there is no second attempt.
            _log.exception("job failed", extra={"job": self._job_id})
            code = code_pb2.RESOURCE_EXHAUSTED if type(error) is MemoryError else code_pb2.INTERNAL
            return "fail", code, f"the worker failed: {error!r:.300}"

    def _compute(self, spec: bytes, chunks: int, first_chunk: bytes) -> tuple[Any, ...]:
        """The schedule's last part goes with the plan, so a small job needs no upload."""
        read = partial(self._terms.redis.hget, layout.input_key(self._namespace, self._job_id))
        rest = (self._insist(partial(read, str(index))) for index in range(1, chunks))
        result = solve(JobSpec.FromString(spec), self._join(first_chunk, *rest), self._report)
        last, part = 0, next(result.parts)
        for following in result.parts:
            self._insist(partial(self._upload, last, part))
            last, part = last + 1, following
        return "succeed", result.plan.SerializeToString(), last, part

    def _join(self, *chunks: Any) -> bytes:
        if None in chunks:
            # The input goes when the job ends, so this attempt has been overtaken.
            self._abandon()
        return b"".join(chunks)

    def _upload(self, index: int, part: bytes) -> None:
        key = layout.draft_key(self._namespace, self._token)
        layout.upload(self._terms.redis.pipeline(), key, index, part)

    def _report(self, progress: float) -> None:
        self._progress = float(progress)

    def _keep_lease(self) -> None:
        parent = os.getppid()
        while not self._over.wait(min(_HEARTBEAT_SECONDS, self._terms.lease_seconds / 4)):
            try:
                current = self._call("heartbeat", self._lease_ms, self._progress)
            except RedisError:
                current = True
            # Only Linux kills a child with its parent.
            if (not current and not self._computed.is_set()) or os.getppid() != parent:
                self._abandon()

    def _abandon(self) -> None:
        """Nothing but the end of its process stops compiled code. The worker forks another."""
        _log.info("stopping an attempt that is no longer wanted", extra={"job": self._job_id})
        os._exit(EX_RECYCLE)

    def _call(self, name: str, *arguments: Any) -> Any:
        own = self._namespace, self._job_id, self._token
        return self._terms.script(args=layout.script_arguments(name, *own, *arguments))

    def _insist(self, command: Callable[[], T]) -> T:
        """Outlasts a store that is away or full: without it there is no other work to do."""
        warned = False
        while True:
            try:
                return command()
            except RedisError as error:
                if not warned:
                    _log.warning("waiting for the store: %s", error, extra={"job": self._job_id})
                warned = True
                time.sleep(_RETRY_SECONDS)
