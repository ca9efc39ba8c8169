"""The calls on recurrences, and the sweep that keeps booking them."""

from typing import NamedTuple

from lanebook.v1.reservations_pb2 import ReserveRequest
from lanebook_server.booking import Broker, Request, State
from lanebook_server.booking.admission import cheapest, routing
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.admission.lifecycle import in_state
from lanebook_server.booking.model.reservation import LIVE
from lanebook_server.booking.model.times import MICROS, Micros
from lanebook_server.booking.state.tables import RECURRENCES
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.calls.errors import (
    AlreadyExists,
    FailedPrecondition,
    FieldError,
    InvalidArgument,
    NotFound,
)
from lanebook_server.calls.pace import paced
from lanebook_server.calls.tasks import keep_sweeping
from lanebook_server.messages.requests import read_request
from lanebook_server.policy.local_time import to_instant, to_local
from lanebook_server.policy.recurrence import Recurrence, RecurrenceState
from lanebook_server.recurrences.expansion import start_of
from lanebook_server.recurrences.progress import book_due, seconds_until_due

# An occurrence that seems to have begun longer ago than this waits until the clock is trusted.
_SURELY_MISSED_SECONDS = 600


class Creation(NamedTuple):
    recurrence: Recurrence
    accepted: bool
    replayed: bool = False


class RecurrenceCatalog:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        # When the sweep next has something to book.
        self._next_due: int | None = 0

    async def create(self, asked: Recurrence, allow_partial: bool, dry_run: bool) -> Creation:
        """`asked` has what the caller gives. Its times and paths are filled in here."""
        template = self._template(asked)

        async def decide(context: Context) -> Creation:
            table = context.table(RECURRENCES)
            if known := table.items.get(asked.id):
                if (known.fingerprint, known.owner) != (asked.fingerprint, asked.owner):
                    raise AlreadyExists(
                        "recurrence_id", f"{asked.id!r} is the id of a different request"
                    )
                return Creation(known, accepted=True, replayed=True)
            context.limits.check("recurrences", len(table.items) + 1)
            origin = to_local((start_of(template.demand) or context.now) // MICROS, asked.zone)
            paths = await _paths_of(context, template)
            new = asked._replace(created=context.now, origin=origin, following=origin, paths=paths)
            new = await book_due(context, new, template, is_new=True)
            if new.state is RecurrenceState.EXHAUSTED and not new.occurrences:
                raise InvalidArgument(
                    "rule", "has no occurrence to come: it has ended, or no date matches it"
                )
            if new.refused_count and not allow_partial:
                context.undo()
                return Creation(new, accepted=False)
            table.put(new.id, new, published=bool(new.refused_count))
            return Creation(new, accepted=True)

        names = {RECURRENCES.name, *await self._broker.shards_for([template])}
        creation = await self._broker.decide_alone(names, decide, dry_run)
        if creation.accepted and not (dry_run or creation.replayed):
            self._next_due = 0
            self._count(creation.recurrence)
        return creation

    async def visible(self, caller: Caller) -> dict[str, Recurrence]:
        await self._broker.catch_up(RECURRENCES.name)
        items = self._broker.directory.table(RECURRENCES).items
        return {key: each for key, each in items.items() if caller.sees(each.owner)}

    async def get(self, recurrence_id: str, caller: Caller) -> Recurrence:
        return _seen(await self.visible(caller), recurrence_id, caller)

    async def cancel(self, recurrence_id: str, caller: Caller) -> Recurrence:
        async def decide(context: Context) -> Recurrence:
            table = context.table(RECURRENCES)
            recurrence = _seen(table.items, recurrence_id, caller)
            if recurrence.state is RecurrenceState.CANCELLED:
                return recurrence
            for occurrence in recurrence.occurrences:
                found = context.find(key := recurrence.reservation_id(occurrence.start))
                if found is None:
                    context.transaction.unclaimed.add(key)
                elif found.at(context.earliest).state in LIVE and (
                    found.extras.recurrence,
                    found.owner,
                ) == (recurrence.id, recurrence.owner):
                    context.put(in_state(context, found, State.CANCELLED))
                await context.turns.pause()
            finished = context.now // MICROS
            recurrence = recurrence._replace(
                state=RecurrenceState.CANCELLED, recent=0, finished=finished
            )
            table.put(recurrence.id, recurrence)
            return recurrence

        return await self._broker.decide_alone([RECURRENCES.name], decide, timed=False)

    def next_due(self) -> float | None:
        """Returns the seconds until a sweep has something to book, or None if it never will."""
        return None if self._next_due is None else self._next_due - self._broker.now() / MICROS

    async def run(self) -> None:
        """Sweeps until it is cancelled. Every server does: the table lets one of them commit."""
        await keep_sweeping(self.sweep, "recurrences")

    async def sweep(self) -> None:
        """Books what is due, and drops the recurrences that are past retention."""
        directory, now, waits = self._broker.directory, self._broker.now(), []
        changes = directory.table(RECURRENCES).changes
        async for key in paced(list(directory.table(RECURRENCES).items)):
            while (known := directory.table(RECURRENCES).items.get(key)) and self._is_due(
                known, now
            ):
                if not await self._advance(known):
                    break
            if known and known.state is RecurrenceState.ACTIVE:
                waits.append(seconds_until_due(directory, known, now))
        # One that was created meanwhile has not been looked at.
        if directory.table(RECURRENCES).changes == changes:
            self._next_due = now // MICROS + min(waits) if waits else None

    def _is_due(self, recurrence: Recurrence, now: Micros) -> bool:
        broker, clock = self._broker, self._broker.clock
        if recurrence.state is not RecurrenceState.ACTIVE:
            return clock.is_trusted and recurrence.finished <= (now - broker.retention) // MICROS
        late = now // MICROS - to_instant(recurrence.following, recurrence.zone)
        in_doubt = late > _SURELY_MISSED_SECONDS and not clock.is_trusted
        return not in_doubt and seconds_until_due(broker.directory, recurrence, now) <= 0

    async def _advance(self, known: Recurrence) -> bool:
        """Returns whether it has changed, here or on another server."""
        template = self._template(known)

        async def decide(context: Context) -> Recurrence | None:
            table = context.table(RECURRENCES)
            if table.items.get(known.id) != known:
                return None
            is_active = known.state is RecurrenceState.ACTIVE
            new = await book_due(context, known, template, is_new=False) if is_active else None
            if new is None or new.done > known.done or new.state is not known.state:
                table.put(known.id, new, published=bool(new and new.recent_refusals()))
                return new
            return known

        names = {RECURRENCES.name, *await self._broker.shards_for([template])}
        new = await self._broker.decide_alone(names, decide, timed=False)
        if new and new is not known:
            self._count(new)
        return new is not known

    def _template(self, recurrence: Recurrence) -> Request:
        caller = Caller(recurrence.owner, Role.ADMIN if recurrence.privileged else Role.USER)
        return read_request(ReserveRequest.FromString(recurrence.request), caller)

    def _count(self, recurrence: Recurrence) -> None:
        refused = len(recurrence.recent_refusals())
        self._broker.decisions.update(accepted=recurrence.recent - refused, refused=refused)


def _seen(recurrences: dict[str, Recurrence], recurrence_id: str, caller: Caller) -> Recurrence:
    found = recurrences.get(recurrence_id)
    if found is None or not caller.sees(found.owner):
        raise NotFound("name", f"there is no recurrence {recurrence_id!r}")
    return found


async def _paths_of(context: Context, template: Request) -> tuple[str, ...]:
    """Checks what a request names. Returns its paths, or those of the shortest route."""
    try:
        if template.cheapest:
            cheapest.open_series(context, template.cheapest)
        if not template.ends:
            return tuple(context.path(n, f"paths[{i}]").name for i, n in enumerate(template.paths))
        routes = await routing.shortest_routes(context, template.ends)
    except FieldError as error:
        raise error.within("request") from None
    if not routes:
        raise FailedPrecondition(routing.gap(template.ends), cause="NOT_CONNECTED")
    return routing.names_of(routes[0])
