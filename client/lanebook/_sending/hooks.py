"""Calls an operator's command whenever a reservation starts, changes its rate or ends."""

import asyncio
import json
import math
import os
import re
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, Protocol, TypeAlias

from lanebook._sending.following import Followed, Follower, Tell
from lanebook._sending.steps import next_change, rate_at
from lanebook._times import format_time

Variables: TypeAlias = dict[str, str]
_RATE = "LANEBOOK_RATE_BPS"
_LABEL = "LANEBOOK_LABEL_"


class Called(Protocol):
    def __call__(self, event: str, id: str, rate_bps: int, /) -> None: ...


def _variables(followed: Followed, now: float) -> Variables:
    reservation = followed.reservation
    labels = {
        _LABEL + re.sub("[^A-Z0-9]", "_", key.upper()): value
        for key, value in reservation.labels.items()
    }
    return labels | {
        "LANEBOOK_RESERVATION": reservation.id,
        _RATE: str(rate_at(followed.steps, now)),
        "LANEBOOK_PATHS": "/".join(reservation.paths),
        "LANEBOOK_OWNER": reservation.owner,
        "LANEBOOK_END_TIME": format_time(reservation.end),
    }


def _labels(variables: Variables) -> Variables:
    return {name: value for name, value in variables.items() if name.startswith(_LABEL)}


class Hook:
    """`state` remembers what has started, so that an end is not missed while we are not running."""

    def __init__(
        self, command: str | None, timeout: float, state: Path | None, called: Called, tell: Tell
    ) -> None:
        self._command, self._timeout, self._state = command, timeout, state
        self._called, self._tell = called, tell
        self._started: dict[str, Variables] = self._load()
        # What the command set up may not have outlived the restart, so these start once more.
        self._from_before = set(self._started)

    async def follow(self, follower: Follower, *, until_ended: bool) -> None:
        """Runs for ever, or with `until_ended` while any reservation is live."""
        while True:
            now = time.time()
            await self._catch_up(follower, now)
            if until_ended and not (follower.live or self._started):
                return
            changes = (next_change(each.steps, now) for each in follower.live.values())
            await follower.wait(min(changes, default=math.inf))

    async def _catch_up(self, follower: Follower, now: float) -> None:
        under_way = {
            id: _variables(each, now)
            for id, each in follower.live.items()
            if rate_at(each.steps, now)
            or (id in self._started and each.steps and now < each.steps[-1].end)
        }
        # The command sets things up by a reservation's labels, so new labels are a new start.
        ended = [
            id
            for id, old in self._started.items()
            if id not in under_way or _labels(old) != _labels(under_way[id])
        ]
        for id in ended:
            await self._call("end", self._started[id] | {_RATE: "0"})
            del self._started[id]
        before = {id: int(old[_RATE]) for id, old in self._started.items()}
        if ended or under_way != self._started:
            self._started = under_way
            self._save()
        # Rates fall before others rise, so that together they never pass the path's capacity.
        for id in sorted(under_way, key=lambda id: int(under_way[id][_RATE]) - before.get(id, 0)):
            if id not in before or id in self._from_before:
                await self._call("start", under_way[id])
            elif before[id] != int(under_way[id][_RATE]):
                await self._call("rate", under_way[id])
        self._from_before.clear()

    async def _call(self, event: str, variables: Variables) -> None:
        id = variables["LANEBOOK_RESERVATION"]
        if self._command is not None:
            inherited = {k: v for k, v in os.environ.items() if not k.startswith(_LABEL)}
            fault = await self._run(
                self._command, inherited | variables | {"LANEBOOK_EVENT": event}
            )
            if fault:
                self._tell(f"the command {fault} at the event `{event}` of {id}")
        self._called(event, id, int(variables[_RATE]))

    async def _run(self, command: str, environment: Variables) -> str | None:
        """Returns what went wrong, if anything did."""
        process = await asyncio.create_subprocess_shell(
            command, stdin=asyncio.subprocess.DEVNULL, env=environment, process_group=0
        )
        try:
            status = await asyncio.wait_for(process.wait(), self._timeout)
        except TimeoutError:
            return f"was stopped after {self._timeout:g} s"
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                await process.wait()
        return f"exited with {status}" if status else None

    def _load(self) -> dict[str, Variables]:
        if self._state is None:
            return {}
        try:
            self._state.parent.mkdir(parents=True, exist_ok=True)
            with self._state.open("a+") as file:
                file.seek(0)
                started: dict[str, Variables] = json.loads(file.read() or "{}")
            if not all(each[_RATE].isdigit() for each in started.values()):
                raise ValueError
        except OSError as error:
            self._refuse(f"cannot be written: {error.strerror}")
        except (ValueError, LookupError, TypeError, AttributeError):
            self._refuse("was not written by this command")
        return started

    def _refuse(self, problem: str) -> NoReturn:
        raise ValueError(f"--state: {self._state} {problem}") from None

    def _save(self) -> None:
        if self._state is None:
            return
        draft = self._state.with_name(self._state.name + ".new")
        try:
            draft.write_text(json.dumps(self._started))
            draft.replace(self._state)
        except OSError as error:
            self._tell(f"cannot write {self._state}: {error.strerror}")
