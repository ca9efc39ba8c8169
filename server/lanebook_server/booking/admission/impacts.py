"""Carries out what a trial has found must change, and says what that does to each reservation."""

import json
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.model.decision import Impact, ImpactKind
from lanebook_server.booking.model.reservation import Reservation, State
from lanebook_server.booking.model.steps import Steps, between, bits, combined
from lanebook_server.booking.model.times import MICROS

MOST_LISTED = 5000


class Impacts(NamedTuple):
    """The first few, newest first, and how many there are."""

    listed: Sequence[Impact]
    total: int

    @staticmethod
    def of(impacts: Sequence[Impact]) -> "Impacts":
        return Impacts(impacts[:MOST_LISTED], len(impacts))

    def to_receipt(self) -> bytes:
        return json.dumps(self).encode()

    @staticmethod
    def from_receipt(answer: bytes | str) -> "Impacts":
        rows, total = json.loads(answer)
        return Impacts([Impact._make(row) for row in rows], total)


async def carry_out(
    context: Context, changed: Iterable[Reservation], reason: str, restoring: bool = False
) -> list[Impact]:
    """Stages each change as one step. `reason` goes on those that the trial gave none."""
    impacts = []
    for new in sorted(changed, key=lambda each: each.created, reverse=True):
        old = context.find(new.id)
        assert old is not None
        if new != old:
            if new.extras.reason == old.extras.reason and new.state is not State.DISPLACED:
                new = new.with_extras(
                    reason="" if restoring and not new.extras.dips else reason or old.extras.reason
                )
            context.put(new._replace(updated=context.now, generation=old.generation + 1))
            impacts.append(_impact(context, old, new, restoring))
        await context.turns.pause()
    return impacts


def _impact(context: Context, old: Reservation, new: Reservation, restoring: bool) -> Impact:
    dipped = combined(operator.sub, new.extras.dips, old.extras.dips)
    steps: Steps
    if new.state is State.DISPLACED:
        kind, steps = ImpactKind.DISPLACED, combined(operator.sub, old.profile, new.used)
    elif restoring:
        kind, steps = ImpactKind.RESTORED, combined(operator.sub, new.profile, old.profile)
    elif dipped:
        kind, steps = ImpactKind.REDUCED, dipped
    elif new.paths != old.paths:
        kind, steps = ImpactKind.REROUTED, between(old.profile, context.now // MICROS)
    else:
        kind, steps = ImpactKind.MOVED, combined(operator.sub, old.profile, new.profile)
    return Impact(
        new.id,
        new.owner,
        kind,
        steps[0].start if steps else old.start,
        steps[-1].end if steps else old.end,
        max((step.rate for step in steps), default=0),
        bits(steps) // 8,
        new.short_bytes,
        new.start,
        new.end,
        new.paths if new.paths != old.paths else (),
    )
