"""Streams committed changes to watchers."""

from collections.abc import AsyncIterator, Iterator

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.booking import Broker, Reservation
from lanebook_server.booking.state.events import events
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.limits import REPLY_BYTES, Limits
from lanebook_server.journal import Journal
from lanebook_server.journal.scripts import Commit
from lanebook_server.messages import fields
from lanebook_server.messages.answers import write_path, write_reservation

_EVENTS_PER_MESSAGE = 1000


class Watches:
    def __init__(self, broker: Broker, journal: Journal, limits: Limits) -> None:
        self._broker = broker
        self._journal = journal
        self._limits = limits

    async def watch(
        self, request: pb.WatchRequest, caller: Caller
    ) -> AsyncIterator[pb.WatchResponse]:
        path = request.path and fields.path_name(request.path, "path")
        if path and not request.after_revision:
            await self._broker.path(path, "path")
        told = revision = await self._journal.feed.start(request.after_revision)
        yield pb.WatchResponse(revision=revision)
        while True:
            commits = await self._journal.feed.read(revision)
            for commit in commits:
                for response in self._watch_responses(commit, revision, path, caller):
                    told = response.revision
                    yield response
                revision = commit.revision
            # A watcher of a quiet path must not be left with a revision that the feed forgets.
            if revision > told + (10 * fields.MICROS if commits else 0):
                told = revision
                yield pb.WatchResponse(revision=revision)

    def _watch_responses(
        self, commit: Commit, previous: int, path: str, caller: Caller
    ) -> Iterator[pb.WatchResponse]:
        response, room = pb.WatchResponse(revision=previous), REPLY_BYTES
        for kind, resource in events(commit, path, caller):
            event = pb.Event(type=kind)  # type: ignore[arg-type]
            if isinstance(resource, Reservation):
                write_reservation(event.reservation, resource)
            else:
                write_path(event.path, resource, self._broker.now())
            size = event.ByteSize() + 4
            if len(response.events) == _EVENTS_PER_MESSAGE or (size > room and response.events):
                yield response
                response, room = pb.WatchResponse(revision=previous), REPLY_BYTES
            response.events.append(event)
            room -= size
        if response.events:
            response.revision = commit.revision
            yield response
