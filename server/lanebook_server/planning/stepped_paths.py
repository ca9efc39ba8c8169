"""Paths that a request gives as steps, and the form that they share with live paths."""

from collections.abc import Iterable

from lanebook.v1 import plans_pb2
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.calls.limits import Limits
from lanebook_server.messages.demands import checked_steps
from lanebook_workers.jobs.records_pb2 import Snapshot


def stepped_snapshot(stepped: plans_pb2.SteppedPaths, limits: Limits) -> Snapshot:
    if not stepped.paths:
        raise InvalidArgument("stepped_paths.paths", "must hold at least one path")
    limits.check("steps_per_reservation", sum(len(path.steps) for path in stepped.paths))
    paths = [
        checked_steps(path.steps, f"stepped_paths.paths[{index}].steps", least_rate=0)
        for index, path in enumerate(stepped.paths)
    ]
    # A path with no steps gets an empty window, where the first of the others starts.
    opening = min((steps[0][0] for steps in paths if steps), default=0)
    snapshot = Snapshot()
    for steps in paths:
        window = (steps[0][0], steps[-1][1]) if steps else (opening, opening)
        write_free_steps(snapshot.paths.add(), *window, steps)
    return snapshot


def write_free_steps(
    path: plans_pb2.PlannedPath, start: int, end: int, steps: Iterable[tuple[int, int, int]]
) -> None:
    """Writes a window and its steps, in microseconds. It joins equal rates, and omits 0."""
    path.start_time.FromMicroseconds(start)
    path.end_time.FromMicroseconds(end)
    previous = None
    for first, last, rate in steps:
        if rate:
            if previous != (first, rate):
                path.free_steps.add(rate_bps=rate).start_time.FromMicroseconds(first)
            path.free_steps[-1].end_time.FromMicroseconds(last)
            path.rate_bps = max(path.rate_bps, rate)
            previous = last, rate
