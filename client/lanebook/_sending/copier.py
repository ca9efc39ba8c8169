"""One rclone process, driven through its remote control and held to a rate."""

import asyncio
import json
import os
import signal
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import urlencode

from lanebook._sending import rclone

Call: TypeAlias = tuple[str, Mapping[str, str]]
"""A method of the remote control, and its arguments."""
Answer: TypeAlias = dict[str, Any]
"""It has the key `error` if the call failed."""

_FLAGS = (
    *("--rc-no-auth", "--rc-job-expire-duration=1s", "--rc-job-expire-interval=1s", "--quiet"),
    # A copy inside one remote would ignore the limit, and a buffer would read ahead of it.
    *("--disable=copy", "--buffer-size=0"),
    # The sender has already decided what must go.
    "--ignore-times",
    # The user's RCLONE_ variables apply, but for these.
    *("--inplace=false", "--dry-run=false", "--interactive=false", "--ignore-existing=false"),
    *("--update=false", "--copy-links=false"),
)
# While rclone is stopped its limiter saves up 4 MiB, which it would send at once on waking. But a
# new limit begins with nothing saved, and is applied as soon as no copy is waiting on the old one.
# So we slow it until the copies are waiting, ask for a new limit, and only then stop it.
_CRAWL_BYTES_PER_SECOND = 128 << 10
_CRAWL_SECONDS = 0.03
PAUSE_SECONDS = 0.15
"""A pause, or a lower rate, must be asked for this much ahead."""
_LONGEST_SOCKET_FOLDER = 70


class Copier:
    """`start` or a limit starts rclone, for the first time or after it has ended."""

    def __init__(self, flags: Sequence[str] = ()) -> None:
        self._flags = flags
        self._guard: asyncio.subprocess.Process | None = None
        self._starting = asyncio.Lock()
        self._socket, self._pid = "", 0
        self._wanted = self._applied = 0
        self._limiting: asyncio.Task[None] | None = None
        self._paused = False

    async def call(
        self, method: str, body: Mapping[str, Any] | None = None, /, **query: str
    ) -> Answer:
        """Arguments in `query` may hold bytes that are not UTF-8, which JSON cannot."""
        content = json.dumps(body or {}).encode()
        head = f"POST /{method}?{urlencode(query, errors='surrogateescape')} HTTP/1.0\r\n"
        head += f"Content-Type: application/json\r\nContent-Length: {len(content)}\r\n\r\n"
        try:
            reader, writer = await asyncio.open_unix_connection(self._socket)
            try:
                writer.write(head.encode() + content)
                reply = await reader.read()
            finally:
                writer.close()
            answer: Answer = json.loads(reply.partition(b"\r\n\r\n")[2].decode(errors="replace"))
        except (OSError, ValueError):
            return {"error": "rclone stopped"}
        return answer

    async def call_each(
        self, calls: Sequence[Call], *, group: str = "other", at_once: int = 1
    ) -> list[Answer]:
        """Returns an answer to each call. rclone counts the bytes that they move under `group`."""
        inputs = [{"_path": method, "_group": group, **arguments} for method, arguments in calls]
        try:
            "".join(text for each in inputs for text in each.values()).encode()
        except UnicodeEncodeError:
            return [await self.call(method, None, _group=group, **words) for method, words in calls]
        answer = await self.call("job/batch", {"inputs": inputs, "concurrency": at_once})
        results: list[Answer] = answer.get("results") or [answer] * len(calls)
        return [result or {} for result in results]

    async def copy_listed(self, source: str, target: str, names: Sequence[str], group: str) -> bool:
        """Copies files in turn, for less work than a call for each. Returns whether all arrived."""
        if not all(map(str.isprintable, names)):
            return False
        listed = Path(self._socket).with_name(group)
        try:
            listed.write_bytes("\n".join(names).encode())
            only = {"FilesFromRaw": [str(listed)]}
            how = {"NoTraverse": True, "NoUpdateDirModTime": True, "Transfers": 1, "Checkers": 1}
            settings = {"_filter": only, "_config": how, "_group": group}
            answer = await self.call("sync/copy", settings, srcFs=source, dstFs=target)
            listed.unlink()
        except OSError:
            return False
        # rclone passes over a listed file that is missing, with no error.
        stats = await self.call("core/stats", {"group": group, "short": True})
        return "error" not in answer and stats.get("transfers") == len(names)

    @property
    def limited(self) -> bool:
        """Whether rclone runs, and has been told a limit."""
        return self._running and self._applied > 0 and not self._paused

    @property
    def _running(self) -> bool:
        return self._guard is not None and self._guard.returncode is None

    def set_limit(self, bytes_per_second: int, *, afresh: bool = False) -> None:
        """Applies a limit soon; 0 pauses. With `afresh`, what the old one saved up is dropped."""
        assert bytes_per_second >= 0
        self._wanted = bytes_per_second
        if self._limiting and self._limiting.done():
            self._limiting.result()
            self._limiting = None
        if self._limiting is None:
            self._limiting = asyncio.create_task(self._apply_limit(afresh))

    def rest(self) -> None:
        """For when nothing is being copied: the next limit will begin with nothing saved up."""
        if not self._paused and (self._limiting is None or self._limiting.done()):
            self._wanted = self._applied = 0

    async def _apply_limit(self, afresh: bool) -> None:
        if self._wanted:
            await self.start()
        while afresh or self._applied != self._wanted or (self._paused and self._wanted):
            afresh, wanted = False, self._wanted
            if not wanted:
                await self._pause()
                continue
            if self._paused:
                self._signal(signal.SIGCONT)
                self._paused = False
            # At a low rate this takes as long as the slowest copy's turn, but a pause cannot wait.
            asking = asyncio.create_task(self.call("core/bwlimit", rate=f"{wanted}B"))
            while self._wanted and not asking.done():
                await asyncio.wait([asking], timeout=_CRAWL_SECONDS)
            asking.cancel()
            if not asking.done() or "error" not in asking.result():
                self._applied = wanted
            elif self._wanted:
                return
        if self._paused:
            # A shell's `fg` wakes every process of the job.
            self._signal(signal.SIGSTOP)

    async def _pause(self) -> None:
        crawl = f"{min(self._applied, _CRAWL_BYTES_PER_SECOND)}B"
        if self.limited:
            self._paused = True
            asking = []
            for _ in range(2):
                asking.append(asyncio.create_task(self.call("core/bwlimit", rate=crawl)))
                await asyncio.sleep(_CRAWL_SECONDS)
            self._signal(signal.SIGSTOP)
            for task in asking:
                task.cancel()
        self._applied = 0

    def _signal(self, number: signal.Signals) -> None:
        if self._running:
            with suppress(ProcessLookupError):
                os.kill(self._pid, number)

    async def start(self) -> None:
        async with self._starting:
            if not self._running:
                await self._launch()

    async def _launch(self) -> None:
        short = len(os.fsencode(tempfile.gettempdir())) < _LONGEST_SOCKET_FOLDER
        # Only we can enter this folder, which is what keeps others from the remote control.
        folder = tempfile.mkdtemp(prefix="lanebook-", dir=None if short else "/tmp")
        self._socket, self._applied, self._paused = f"{folder}/rc", 0, False
        command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py")), folder]
        command += [rclone.program(), "rcd", f"--rc-addr=unix://{self._socket}"]
        command += [f"--bwlimit={self._wanted}B"]
        # Collecting garbage less often saves a fifth of the time that a small file takes.
        environment = {"GOGC": "400"} | os.environ
        with tempfile.TemporaryFile() as log:
            guard = self._guard = await asyncio.create_subprocess_exec(
                *(*command, *rclone.COMMON_FLAGS, *_FLAGS, *self._flags),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
                env=environment,
            )
            assert guard.stdout
            self._pid = int(await guard.stdout.readline() or 0)
            while not await self._listens():
                if guard.returncode is not None:
                    log.seek(0)
                    words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                    raise OSError(f"rclone did not start: {words}")
                await asyncio.sleep(0.005)

    async def _listens(self) -> bool:
        try:
            (await asyncio.open_unix_connection(self._socket))[1].close()
        except OSError:
            return False
        return True

    async def stop(self) -> None:
        """Ends rclone, which discards the files in flight."""
        if self._limiting:
            self._limiting.cancel()
        self._limiting, self._wanted, self._applied = None, 0, 0
        if self._guard and self._guard.stdin:
            self._guard.stdin.close()
            await self._guard.wait()
        self._paused = False
