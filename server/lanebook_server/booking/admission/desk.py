"""Where one call is decided: the paths and reservations as of one transaction and one moment."""

from collections.abc import Iterable, Mapping, Sequence
from typing import cast

from lanebook_server.booking.admission.placement import place, place_on_any
from lanebook_server.booking.admission.route import Fit, Route
from lanebook_server.booking.model.request import Decision, Granted, Refusal, Request, Volume
from lanebook_server.booking.model.reservation import Reservation, State
from lanebook_server.booking.model.times import MICROS
from lanebook_server.booking.state.shard import PathShard
from lanebook_server.calls.errors import AlreadyExists, NotFound
from lanebook_server.calls.limits import Limits
from lanebook_server.journal import Transaction


def no_such_path(name: str, field: str) -> NotFound:
    return NotFound(field, f"there is no path {name.removeprefix('paths/')!r}")


def no_such_reservation(reservation_id: str, field: str) -> NotFound:
    return NotFound(field, f"there is no reservation {reservation_id!r}")


def id_in_use(reservation_id: str, field: str) -> AlreadyExists:
    return AlreadyExists(field, f"{reservation_id!r} is the id of a different request")


class Desk:
    def __init__(
        self, transaction: Transaction, now: int, homes: Mapping[str, str], limits: Limits
    ) -> None:
        self.transaction = transaction
        self.now = now
        self.homes = homes
        self.limits = limits
        self._opened: dict[str, PathShard] = {}
        self._created = now - 1

    def nested(self) -> "Desk":
        """Returns a desk whose changes can be undone apart from this one's."""
        return Desk(self.transaction.nested(), self.now, self.homes, self.limits)

    def undo(self) -> None:
        self.transaction.undo()
        self._opened.clear()

    def shard(self, name: str) -> PathShard:
        """Returns a path's shard, whether or not the path exists."""
        return cast(PathShard, self.transaction.shard(name))

    def open(self, name: str, field: str) -> PathShard:
        """Returns a path that must exist, with the room of its lapsed holds given back."""
        shard = self._opened.get(name)
        if shard is None:
            shard = self.shard(name)
            if shard.path is None:
                raise no_such_path(name, field)
            if shard.ledger.holds.heap:
                self.settle(shard, shard.ledger.holds.due(self.now))
            self._opened[name] = shard
        return shard

    def settle(self, shard: PathShard, due: Iterable[Reservation]) -> None:
        """Records what time has done to some of a path's reservations."""
        for committed in due:
            reservation = shard.get(committed.id)
            if reservation and (settled := reservation.at(self.now)) is not reservation:
                self.put(settled)

    def route(self, names: Sequence[str]) -> Route:
        return Route({name: self.open(name, "paths").calendar(self.now) for name in names})

    def find(self, reservation_id: str) -> Reservation | None:
        home = self.homes.get(reservation_id)
        reservation = self.shard(home).get(reservation_id) if home else None
        return reservation.at(self.now) if reservation else None

    def put(self, reservation: Reservation) -> None:
        for name in reservation.paths:
            self.shard(name).put(reservation)

    def reserve(self, request: Request) -> Decision:
        """Books a request if it fits."""
        fingerprint = request.fingerprint()
        if known := self.find(request.id):
            if (known.fingerprint, known.owner) != (fingerprint, request.owner):
                raise id_in_use(request.id, "reservation_id")
            return Granted(known, replayed=True)
        # Whatever the answer, it is wrong if another server has booked this id.
        self.transaction.unclaimed.add(request.id)

        for index, name in enumerate(request.paths):
            self.open(name, f"paths[{index}]")
        paths = request.paths
        fit: Fit | Refusal
        if request.any_path:
            best = place_on_any([self.route([name]) for name in paths], request.demand, self.now)
            if isinstance(best, Refusal):
                return best
            paths, fit = (paths[best[0]],), best[1]
        else:
            fit = place(self.route(paths), request.demand, self.now)
            if isinstance(fit, Refusal):
                return fit
        self.limits.check("steps_per_reservation", len(fit.steps))

        created = self.next_created(paths)
        reservation = Reservation(
            id=request.id,
            state=State.HELD if request.hold else State.CONFIRMED,
            start=fit.start,
            end=fit.end,
            rate=fit.rate,
            created=created,
            updated=created,
            generation=1,
            fingerprint=fingerprint,
            expiry=min(self.now + request.hold, fit.end * MICROS) if request.hold else 0,
            size=request.demand.size if isinstance(request.demand, Volume) else 0,
            paths=paths,
            owner=request.owner,
            labels=request.labels,
            steps=fit.steps,
        )
        self.put(reservation)
        return Granted(reservation)

    def next_created(self, names: Iterable[str]) -> int:
        """Returns a creation time later than any on these paths, or given out at this desk."""
        for name in names:
            self._created = max(self._created, self._opened[name].last_created)
        self._created += 1
        return self._created
