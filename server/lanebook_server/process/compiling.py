"""Gets the compiled code ready before the first request."""

import asyncio
import logging
import threading
from concurrent.futures import Future

from lanebook_runtime.logs import announcing_compilation

_log = logging.getLogger(__name__)


async def warm_up() -> None:
    """Compiles on a daemon thread, so that a signal is heard and the exit need not wait."""
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()

    def run() -> None:
        try:
            _compile()
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=run, name="compiler", daemon=True).start()
    await asyncio.wrap_future(done)


def _compile() -> None:
    notice = "compiling, which can take minutes; later starts take seconds"
    with announcing_compilation(_log, notice):
        from lanebook_server import blocks

        blocks.warm_up()
