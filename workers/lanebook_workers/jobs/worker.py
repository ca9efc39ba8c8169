"""The Celery worker. Celery delivers job ids to a pool of processes; the records do the rest."""

import contextlib
import logging
import os
import secrets
import shutil
import signal
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any

import billiard
import billiard.util
from billiard.exceptions import WorkerLostError
from celery import Celery, signals
from celery.worker import state as celery_state
from celery.worker.consumer import Consumer
from celery.worker.request import Request
from kombu.entity import Queue
from redis.exceptions import RedisError

from lanebook_runtime.store_blocking import connect_blocking
from lanebook_runtime.store_keys import CELERY_PREFIX, DEFAULT_NAMESPACE
from lanebook_runtime.store_url import StoreUrl
from lanebook_workers.jobs import layout
from lanebook_workers.jobs.attempt import Attempt, Terms
from lanebook_workers.probe import Probe

_log = logging.getLogger(__name__)

_TEND_SECONDS = 0.1
# A child that has grown this large is replaced after its job, which gives the memory back.
_RECYCLE_KIB = 400 * 1024


class _Consumer(Consumer):  # type: ignore[misc]
    def register_with_event_loop(self, hub: Any) -> None:
        super().register_with_event_loop(hub)
        # Left alone, Celery takes five seconds to free the place of a child that has died.
        hub.call_repeatedly(_TEND_SECONDS, self.pool.maintain_pool)
        hub.call_repeatedly(_TEND_SECONDS, partial(self.app.probe.report, ready=True))

    def ensure_connected(self, connection: Any) -> Any:
        """Celery's own pauses grow to half a minute."""

        def warn(error: Exception, pause: float) -> None:
            self.app.probe.report(ready=False)
            if not pause:
                _log.warning("cannot take jobs, and will keep trying: %s", error)

        return connection.ensure_connection(
            warn, interval_start=0, interval_step=0.1, interval_max=1
        )


def _celery_app(url: StoreUrl, probe: Probe) -> Celery:
    app = Celery("lanebook", set_as_current=False)
    app.probe = probe
    app.conf.update(
        accept_content=["json"],
        broker_channel_error_retry=True,
        broker_connection_retry_on_startup=True,
        broker_transport="lanebook_workers.jobs.transport:Transport",
        broker_transport_options={
            "store_url": lambda: url,
            "global_keyprefix": CELERY_PREFIX,
            # The sweeper replaces lost messages, so Celery need not keep copies.
            "ack_emulation": False,
            "priority_steps": [0],
            # This is how a wait for messages notices that its store has frozen.
            "health_check_interval": 2,
        },
        # Only a placeholder: the transport connects to `store_url`.
        broker_url="localhost",
        task_default_queue=layout.CELERY_QUEUE,
        task_ignore_result=True,
        # Declaring it is a write, which a full store would refuse.
        task_queues=[Queue(layout.CELERY_QUEUE, no_declare=True)],  # type: ignore[no-untyped-call]
        # A message is taken only for an idle child, so no job waits behind a long one.
        worker_disable_prefetch=True,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_lost_wait=_TEND_SECONDS / 2,
        worker_max_memory_per_child=_RECYCLE_KIB,
    )
    return app


class Worker:
    """Runs jobs until it is told to stop. An attempt's token is `worker:child:random`."""

    def __init__(
        self, url: StoreUrl, lease_seconds: float, overtime_seconds: float, probe: Probe
    ) -> None:
        redis = connect_blocking(url)
        script = redis.register_script(layout.SCRIPT)
        self._terms = Terms(redis, script, lease_seconds, overtime_seconds)
        self._name = secrets.token_hex(8)
        self._pid = os.getpid()
        self._app = _celery_app(url, probe)
        worker = self

        class JobRequest(Request):  # type: ignore[misc]
            def on_failure(self, exc_info: Any, *arguments: Any, **options: Any) -> None:
                if exc_info.type is WorkerLostError:
                    celery_state.task_ready(self)
                    worker._release("report_death", f"{worker._name}:{self.worker_pid}:")
                else:
                    super().on_failure(exc_info, *arguments, **options)

        def run_job(task: Any) -> None:
            # Celery's handler would wait for compiled code to return.
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            token = f"{self._name}:{os.getpid()}:{secrets.token_hex(8)}"
            Attempt(self._terms, task.request.id, token).run()

        self._app.task(name=layout.CELERY_TASK, bind=True, shared=False, Request=JobRequest)(
            run_job
        )

    def run(self, concurrency: int, on_ready: Callable[[], None]) -> int:
        """Returns only if Celery fails, with an exit status. SIGTERM ends the process."""
        # A listener, even one that does nothing, keeps Celery from setting up logs of its own.
        signals.setup_logging.connect(lambda **_: None, weak=False)
        billiard.get_logger().propagate = True

        controller = self._app.WorkController(
            concurrency=concurrency,
            pool_cls="prefork",
            consumer_cls=_Consumer,
            ready_callback=lambda _: on_ready(),
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, self._stop)
        controller.start()
        return int(controller.exitcode or 1)

    def _stop(self, signal_number: int, frame: FrameType | None) -> None:
        """Does it all here, since Celery's loop does not turn while the store is away."""
        if os.getpid() == self._pid:
            for stop in (signal.SIGTERM, signal.SIGINT):
                signal.signal(stop, signal.SIG_IGN)
            for child in billiard.active_children():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(child.pid, signal.SIGKILL)
                child.join()
            # The interrupted code may hold a connection, or the lock of its pool.
            self._terms.redis.connection_pool.reset()
            self._release("hand_back", f"{self._name}:")
            # Leaving at once skips the finalizer that would remove the pool's scratch folder.
            shutil.rmtree(billiard.util.get_temp_dir(), ignore_errors=True)
            _log.info("worker stopped")
        os._exit(0)

    def _release(self, call: str, token_prefix: str) -> None:
        try:
            self._terms.script(args=layout.script_arguments(call, DEFAULT_NAMESPACE, token_prefix))
        except RedisError as error:
            _log.warning("unfinished jobs must wait for their leases to lapse: %s", error)
