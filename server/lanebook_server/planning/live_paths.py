"""Joins plans to the broker: capacities from what is free, and bookings from a finished plan."""

import contextlib
from collections.abc import Sequence

from lanebook.v1 import plans_pb2, reservations_pb2
from lanebook_server.booking import Broker, Decision, Fixed, Granted, Reason, Refusal, Request
from lanebook_server.booking.model.times import MICROS, Micros, Seconds, ceil_to, spelled
from lanebook_server.calls.caller import ANYONE
from lanebook_server.calls.errors import (
    FailedPrecondition,
    FieldError,
    InvalidArgument,
    LimitExceeded,
    NotFound,
)
from lanebook_server.calls.limits import REPLY_BYTES, Limits
from lanebook_server.messages import fields
from lanebook_server.messages.answers import obstacle, write_refusal, write_reservation
from lanebook_workers.jobs import Job, JobQueue
from lanebook_workers.jobs.records_pb2 import Snapshot
from lanebook_workers.solvers.problems import INT64_MAX

# The most that a plan's reservation takes in a reply, apart from its path and its owner.
_RESERVATION_BYTES = 256
_SHORTFALLS_SHOWN = 5


async def live_snapshot(
    broker: Broker, live: plans_pb2.LivePaths, owner: str, limits: Limits
) -> Snapshot:
    try:
        start, end = _checked_window(live)
        _check_paths(live.paths, owner, limits)
        windows = await broker.free_steps(
            [[name] for name in live.paths],
            ceil_to(Seconds(1), start) if start else None,
            end // MICROS,
            owner,
        )
    except FieldError as error:
        raise error.within("live_paths") from None
    snapshot = Snapshot()
    for name, window in zip(live.paths, windows, strict=True):
        rate = min((step.rate for step in window.steps), default=0)
        if sum(step.end - step.start for step in window.steps) < window.end - window.start:
            rate = 0
        rate = min(rate, live.max_rate_bps or rate)
        # The solvers add the capacities up in 64 bits.
        capacity = min(rate * (window.end - window.start) // 8, INT64_MAX // len(windows))
        path = snapshot.paths.add(name=name, rate_bps=rate, capacity_bytes=capacity)
        path.start_time.seconds, path.end_time.seconds = window.start, window.end
    return snapshot


def _checked_window(live: plans_pb2.LivePaths) -> tuple[Micros | None, Micros]:
    fields.amount(live.max_rate_bps, "max_rate_bps", least=0)
    start = fields.optional_micros(live, "start_time")
    end = fields.optional_micros(live, "end_time")
    if end is None:
        raise InvalidArgument("end_time", "is required")
    if start is not None and end <= start:
        raise InvalidArgument("end_time", "must be after start_time")
    return start, end


def _check_paths(names: Sequence[str], owner: str, limits: Limits) -> None:
    if not names:
        raise InvalidArgument("paths", "must name at least one path")
    # Applying the plan is one batch, and its answer one reply.
    limits.check("batch_requests", len(names))
    seen: set[str] = set()
    reply_bytes = 0
    for index, name in enumerate(names):
        fields.path_name(name, f"paths[{index}]")
        if name in seen:
            raise InvalidArgument(f"paths[{index}]", f"{fields.quoted(name)} is named twice")
        seen.add(name)
        reply_bytes += _RESERVATION_BYTES + len((name + owner).encode())
    if reply_bytes > REPLY_BYTES:
        raise InvalidArgument("paths", "are too many for one reply to hold their reservations")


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
            response = await _book(broker, requests)
        except (FailedPrecondition, LimitExceeded):
            await queue.end_apply(job_id, booked=False)
            raise
    await queue.end_apply(job_id, booked=True)
    return response


def _may_have_been_dropped(job: Job, broker: Broker) -> bool:
    return job.applying > 1 and broker.now() - 1000 * job.applying_since >= broker.retention


def _requests(job: Job) -> list[Request]:
    requests = []
    for index, path in enumerate(plans_pb2.ProfitPlan.FromString(job.plan).paths):
        if path.used_bytes:
            start = Seconds(path.start_time.seconds) * MICROS
            end = start - Micros(-path.used_bytes * 8 * MICROS // path.rate_bps)
            demand = Fixed(path.rate_bps, start, end)
            labels = (("plan", job.id),)
            requests.append(
                Request(f"plan-{job.id}-{index}", (path.name,), demand, job.spec.owner, labels)
            )
    return requests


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


async def _book(broker: Broker, requests: Sequence[Request]) -> plans_pb2.ApplyProfitPlanResponse:
    async def render(decisions: list[Decision]) -> plans_pb2.ApplyProfitPlanResponse:
        granted = [decision for decision in decisions if isinstance(decision, Granted)]
        if len(granted) < len(decisions):
            raise _no_room(decisions)
        response = plans_pb2.ApplyProfitPlanResponse(replayed=all(g.replayed for g in granted))
        for request, (reservation, replayed, *_) in zip(requests, granted, strict=True):
            assert isinstance(request.demand, Fixed)
            # The broker moves a start that is only just past, which would cut off transfers.
            if not replayed and request.demand.start != reservation.start * MICROS:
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
        f"the plan can no longer be booked on {request.paths[0]}: {problem}; nothing was booked"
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
