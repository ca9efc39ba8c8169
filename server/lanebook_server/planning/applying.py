"""Books a finished plan for live paths: one reservation on each path, on all of them or none."""

import contextlib
from collections.abc import Sequence

from lanebook.v1 import plans_pb2, reservations_pb2
from lanebook_server.booking import (
    Broker,
    Decision,
    Fixed,
    Granted,
    Reason,
    Refusal,
    Request,
    Stepped,
)
from lanebook_server.booking.model.times import MICROS, Micros, Seconds, spelled
from lanebook_server.calls.caller import ANYONE
from lanebook_server.calls.errors import FailedPrecondition, FieldError, LimitExceeded, NotFound
from lanebook_server.messages.answers import obstacle, write_refusal, write_reservation
from lanebook_workers.jobs import Job, JobQueue

_SHORTFALLS_SHOWN = 5


async def apply_plan(
    queue: JobQueue, broker: Broker, job_id: str
) -> plans_pb2.ApplyProfitPlanResponse | None:
    """Books a plan once only. Returns None if its job has gone.

    Reservation ids make a repeat harmless while those reservations are on record, and the note
    in the job does from then on. A call can die between booking and noting, so it notes its
    intent first.
    """
    job = await queue.begin_apply(job_id)
    if job is None:
        return None
    requests = _requests(job)
    if job.applied:
        return await _as_they_stand(broker, requests)

    if _may_have_been_dropped(job, broker):
        response = await _as_they_stand(broker, requests)
        if requests and not response.reservations:
            raise FailedPrecondition(
                "an earlier call to apply this plan was interrupted, too long ago to tell whether "
                "it booked; submit the plan again"
            )
    else:
        try:
            response = await _book(broker, requests, job.spec.at_once)
        except (FailedPrecondition, LimitExceeded):
            await queue.end_apply(job_id, booked=False)
            raise
    await queue.end_apply(job_id, booked=True)
    return response


def _may_have_been_dropped(job: Job, broker: Broker) -> bool:
    return job.applying > 1 and broker.now() - 1000 * job.applying_since >= broker.retention


def _requests(job: Job) -> list[Request]:
    labels = (("plan", job.id),)
    return [
        Request(
            f"plan-{job.id}-{index}",
            tuple(path.links or [path.name]),
            _demand(path),
            job.spec.owner,
            labels,
        )
        for index, path in enumerate(plans_pb2.ProfitPlan.FromString(job.plan).paths)
        if path.used_bytes
    ]


def _demand(path: plans_pb2.PlannedPath) -> Fixed | Stepped:
    if not path.steps:  # The plan was stored in format 1, with one rate.
        start = Seconds(path.start_time.seconds) * MICROS
        end = start - Micros(-path.used_bytes * 8 * MICROS // path.rate_bps)
        return Fixed(path.rate_bps, start, end)
    return Stepped(
        tuple(
            (Micros(s.start_time.ToMicroseconds()), Micros(s.end_time.ToMicroseconds()), s.rate_bps)
            for s in path.steps
        )
    )


def _start(request: Request) -> Micros | None:
    assert isinstance(request.demand, Fixed | Stepped)
    return request.demand.start if isinstance(request.demand, Fixed) else request.demand.steps[0][0]


async def _as_they_stand(
    broker: Broker, requests: Sequence[Request]
) -> plans_pb2.ApplyProfitPlanResponse:
    response = plans_pb2.ApplyProfitPlanResponse(replayed=True)
    for request in requests:
        with contextlib.suppress(NotFound):
            reservation = await broker.reservation(request.id, ANYONE)
            # Once a reservation has been dropped, anyone may use its id.
            if reservation.owner == request.owner:
                write_reservation(response.reservations.add(), reservation)
    return response


async def _book(
    broker: Broker, requests: Sequence[Request], may_be_late: bool
) -> plans_pb2.ApplyProfitPlanResponse:
    async def render(decisions: list[Decision]) -> plans_pb2.ApplyProfitPlanResponse:
        granted = [decision for decision in decisions if isinstance(decision, Granted)]
        if len(granted) < len(decisions):
            raise _no_room(decisions)
        response = plans_pb2.ApplyProfitPlanResponse(replayed=all(g.replayed for g in granted))
        for request, (reservation, replayed, *_) in zip(requests, granted, strict=True):
            # The broker leaves out slots that have passed, which would cut off transfers.
            if not (replayed or may_be_late) and _start(request) != reservation.start * MICROS:
                raise _too_late(request, f"its first slot ended by {spelled(reservation.start)}")
            write_reservation(response.reservations.add(), reservation)
        return response

    if not requests:
        return plans_pb2.ApplyProfitPlanResponse()
    try:
        return await broker.reserve_batch(requests, render, all_or_nothing=True)
    except FieldError as error:
        row = int(error.facts["row"])
        raise _too_late(requests[row], error.problem) from None


def _too_late(request: Request, problem: str) -> FailedPrecondition:
    return FailedPrecondition(
        f"the plan can no longer be booked on {'+'.join(request.paths)}: {problem}; "
        "nothing was booked"
    )


def _no_room(decisions: Sequence[Decision]) -> FailedPrecondition:
    refusals = [
        decision
        for decision in decisions
        if isinstance(decision, Refusal) and decision.reason != Reason.BATCH_REFUSED
    ]
    # An error's details have little room, and one path's next fit is no use to a whole plan.
    shortfalls = [shortfall for refusal in refusals for shortfall in refusal.shortfalls]
    whole = refusals[0]._replace(shortfalls=tuple(shortfalls), alternative=None)
    detail = reservations_pb2.Refusal()
    write_refusal(detail, whole)
    del detail.shortfalls[_SHORTFALLS_SHOWN:]
    detail.message = obstacle(whole)
    return FailedPrecondition(
        f"the plan's room has gone: {detail.message}; nothing was booked", detail
    )
