"""Decides several requests in one round, each by `admit`."""

from collections.abc import Sequence

from lanebook_server.booking.admission.admit import admit
from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.model.decision import Decision, Reason, Refusal
from lanebook_server.booking.model.request import Request
from lanebook_server.calls.errors import CallError, FieldError

# A stream's round commits after this long, and leaves its other requests to the next.
_STREAM_ROUND_SECONDS = 0.25


async def admit_all(
    context: Context, requests: Sequence[Request], all_or_nothing: bool
) -> list[Decision]:
    """An error in one request is an error in all, and names its row."""
    decisions: list[Decision] = []
    for row, request in enumerate(requests):
        try:
            decisions.append(await admit(context, request))
        except FieldError as error:
            error.facts["row"] = row
            raise error.within(f"requests[{row}]") from None
        await context.turns.pause()
    if not (all_or_nothing and any(isinstance(decision, Refusal) for decision in decisions)):
        return decisions
    context.undo()
    # Only what was booked before the batch still stands.
    return [
        decision
        if isinstance(decision, Refusal) or context.find(decision.reservation.id)
        else Refusal(Reason.BATCH_REFUSED)
        for decision in decisions
    ]


async def admit_some(
    context: Context, requests: Sequence[tuple[Request, bool]]
) -> list[Decision | CallError]:
    """Decides the first few requests, each with its dry-run flag. An error is an answer too."""
    answers: list[Decision | CallError] = []
    for request, dry_run in requests:
        own = context.nested()
        try:
            answers.append(await admit(own, request))
        except CallError as error:
            answers.append(error)
        if dry_run or isinstance(answers[-1], CallError):
            own.undo()
        if context.turns.elapsed > _STREAM_ROUND_SECONDS:
            break
        await context.turns.pause()
    return answers
