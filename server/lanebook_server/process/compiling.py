"""Gets the compiled code ready: first what bookings need, and the rest while they are taken."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future

from lanebook_runtime.errors import SetupError
from lanebook_runtime.logs import announcing_compilation
from lanebook_server.calls.compilation import Compilation
from lanebook_server.process.embedded.child import Child

# Only the workers may have to compile, and they do not tell us.
_LOADING_SECONDS = 20

_log = logging.getLogger(__name__)


class Compiler:
    def __init__(self) -> None:
        self.series = Compilation("the series code")
        self._planners = Compilation("the planners", queued=True)
        # What calls wait for, by the name of a method or of its service.
        self.compilations = {
            "lanebook.v1.SeriesService": self.series,
            "lanebook.v1.PlanService.SubmitProfitPlan": self._planners,
            "lanebook.v1.PlanService.SubmitCostPlan": self._planners,
        }
        self._loop = asyncio.get_running_loop()
        self._cache_missed = asyncio.Event()

    async def prepare_bookings(self) -> None:
        await self._in_thread(_warm_up_bookings, "compiling what bookings need")

    async def prepare_rest(self, workers: Child | None) -> None:
        await asyncio.gather(self._prepare_series(), self._await_workers(workers))
        if self._cache_missed.is_set():
            _log.info("everything is compiled")

    async def wait_unless_compiling(self, rest: asyncio.Task[None]) -> None:
        """Loading from the cache is quick, so such a start is ready for every call at once."""
        missed = asyncio.create_task(self._cache_missed.wait())
        tasks: list[asyncio.Task[bool] | asyncio.Task[None]] = [rest, missed]
        await asyncio.wait(tasks, timeout=_LOADING_SECONDS, return_when=asyncio.FIRST_COMPLETED)
        missed.cancel()
        if rest.done():
            rest.result()

    async def _prepare_series(self) -> None:
        await self._in_thread(_warm_up_series, "compiling the series code in the background")
        self.series.done.set()

    async def _await_workers(self, workers: Child | None) -> None:
        if workers and not await workers.started():
            raise SetupError("the workers did not start; their own messages are above")
        self._planners.done.set()

    async def _in_thread(self, warm_up: Callable[[], None], notice: str) -> None:
        """The thread is a daemon, so that a signal is heard and the exit need not wait."""
        done: Future[None] = Future()
        done.set_running_or_notify_cancel()

        def missed() -> None:
            self._loop.call_soon_threadsafe(self._cache_missed.set)

        def run() -> None:
            try:
                with announcing_compilation(_log, f"{notice}; later starts skip this", missed):
                    warm_up()
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

        threading.Thread(target=run, name="compiler", daemon=True).start()
        await asyncio.wrap_future(done)


def _warm_up_bookings() -> None:
    from lanebook_server import booking

    booking.warm_up()


def _warm_up_series() -> None:
    from lanebook_server import blocks

    blocks.warm_up()
