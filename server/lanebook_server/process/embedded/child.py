"""A child process that is restarted when it dies, and never outlives this one."""

import asyncio
import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence

from lanebook_runtime.errors import SetupError
from lanebook_server.process.embedded import keeper

_log = logging.getLogger(__name__)


class Child:
    """Runs `command` while the context is open.

    It is ready once its standard output has shown `ready_text`. A child that dies before it was
    ever ready is not restarted, since the cause would still be there. Each run is inside
    `guard`, which prevents it by raising SetupError.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        ready_text: str,
        environment: Mapping[str, str] | None = None,
        inherit: Sequence[int] = (),
        guard: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext,
    ) -> None:
        self._name = name
        self._command = [sys.executable, "-I", "-S", keeper.__file__, *command]
        self._ready_text = ready_text
        self._environment = environment
        self._inherit = inherit
        self._guard = guard
        self._ready = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name=name, daemon=True)
        self.last_output = ""
        self.refusal: SetupError | None = None

    def __enter__(self) -> "Child":
        self._lifeline_end, self._lifeline = os.pipe()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        os.close(self._lifeline)
        self._thread.join()
        os.close(self._lifeline_end)

    async def started(self) -> bool:
        """Waits until the child is ready, or has failed to start."""
        while not self._ready and self._thread.is_alive():  # noqa: ASYNC110 (set by a thread)
            await asyncio.sleep(0.01)
        return self._ready

    def _supervise(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            began = time.monotonic()
            try:
                with self._guard():
                    self._run_once()
            except SetupError as error:
                self.refusal, self.last_output = error, str(error)
            except OSError as error:
                self.last_output = str(error)
            if self._stopping.is_set() or not self._ready:
                return
            pause = 0.1 if time.monotonic() - began > 10 else min(2 * pause + 0.1, 5)
            _log.error(f"restarting the {self._name}", extra={"last_output": self.last_output})

    def _run_once(self) -> None:
        # Its own session keeps a terminal's Ctrl-C from reaching it before the drain is over.
        process = subprocess.Popen(
            self._command,
            stdin=self._lifeline_end,
            stdout=subprocess.PIPE,
            env=self._environment,
            pass_fds=self._inherit,
            start_new_session=True,
            errors="replace",
        )
        reader = threading.Thread(target=self._read, args=(process,), daemon=True)
        reader.start()
        process.wait()
        # The keeper has done this already, unless it was itself killed.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        # The pipe closes when the last process of the group has gone.
        reader.join(keeper.GRACE_SECONDS)

    def _read(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdout
        with process.stdout as lines:
            for line in lines:
                self.last_output = line.strip() or self.last_output
                _log.debug(line.strip(), extra={"child": self._name})
                self._ready = self._ready or self._ready_text in line.lower()
