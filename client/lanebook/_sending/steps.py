"""A rate over time, as steps in order. Times are seconds since the Unix epoch; rates are bit/s."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, TypeAlias


class Step(NamedTuple):
    start: float
    end: float
    rate: int


Steps: TypeAlias = Sequence[Step]
"""Steps that do not overlap. The rate is 0 between them."""
UNLIMITED = 10**18
_START, _END = attrgetter("start"), attrgetter("end")


def joined(steps: Iterable[Step]) -> Steps:
    """Drops empty steps, and joins neighbours of one rate."""
    result: list[Step] = []
    for step in steps:
        if step.rate <= 0 or step.start >= step.end:
            continue
        if result and (result[-1].end, result[-1].rate) == (step.start, step.rate):
            step = step._replace(start=result.pop().start)
        result.append(step)
    return result


def rate_at(steps: Steps, moment: float) -> int:
    index = bisect_right(steps, moment, key=_END)
    return steps[index].rate if index < len(steps) and steps[index].start <= moment else 0


def next_change(steps: Steps, moment: float) -> float:
    """Returns when the rate next changes after a moment; infinity if it never does."""
    index = bisect_right(steps, moment, key=_END)
    if index == len(steps):
        return math.inf
    return steps[index].start if moment < steps[index].start else steps[index].end


def between(steps: Steps, start: float, end: float = math.inf) -> Steps:
    overlapping = steps[bisect_right(steps, start, key=_END) : bisect_left(steps, end, key=_START)]
    return joined(Step(max(s.start, start), min(s.end, end), s.rate) for s in overlapping)


def carried_bytes(steps: Steps) -> float:
    return sum((step.end - step.start) * step.rate for step in steps) / 8


def finish_time(steps: Steps, size_bytes: float) -> float:
    """Returns when the steps have carried so much; infinity if they never do."""
    bits = 8 * size_bytes
    for start, end, rate in steps:
        if bits <= (end - start) * rate:
            return start + bits / rate
        bits -= (end - start) * rate
    return math.inf


def stretches(steps: Steps) -> list[Steps]:
    """Splits steps at their gaps."""
    result: list[list[Step]] = []
    for step in steps:
        if not result or result[-1][-1].end < step.start:
            result.append([])
        result[-1].append(step)
    return [*result]


def combined(operation: Callable[[int, int], int], first: Steps, second: Steps) -> Steps:
    """Returns the steps whose rate at each moment is `operation` of the two rates then."""
    edges = sorted({edge for step in (*first, *second) for edge in (step.start, step.end)})
    return joined(
        Step(start, end, operation(rate_at(first, start), rate_at(second, start)))
        for start, end in pairwise(edges)
    )


def outward(steps: Steps, slot: int) -> Steps:
    """Grows steps to whole slots. A slot that two of them touch gets the rate of the first."""
    grown: list[Step] = []
    for start, end, rate in steps:
        first = max(start // slot * slot, grown[-1].end if grown else 0)
        grown.append(Step(first, -(-end // slot) * slot, rate))
    return joined(grown)


def during(steps: Steps, times: Steps, slot: int) -> Steps:
    """Returns the part of the steps that lies in the slots which `times` touch."""
    return combined(min, steps, outward([step._replace(rate=UNLIMITED) for step in times], slot))


def lowest_by_slot(steps: Steps, slot: int) -> Steps:
    """Gives each slot the lowest rate that the steps have anywhere in it."""

    def lowest(start: float, end: float) -> int:
        part = between(steps, start, end)
        whole = sum(step.end - step.start for step in part) == end - start
        return min(step.rate for step in part) if whole else 0

    times = [edge for step in steps for edge in (step.start, step.end)]
    edges = sorted({side(t / slot) * slot for t in times for side in (math.floor, math.ceil)})
    return joined(Step(start, end, lowest(start, end)) for start, end in pairwise(edges))
