"""A rate over time as a few steps: in order, not overlapping, and with nothing between them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lanebook_server.booking.model.times import FOREVER, Seconds, outward


class Step(NamedTuple):
    start: Seconds
    end: Seconds
    rate: int


Steps = tuple[Step, ...]


def joined(steps: Iterable[Step]) -> Steps:
    """Joins neighbours of equal rate, and leaves out steps that carry nothing."""
    result: list[Step] = []
    for step in steps:
        if step.rate > 0 and step.start < step.end:
            if result and (result[-1].end, result[-1].rate) == (step.start, step.rate):
                step = Step(result.pop().start, step.end, step.rate)
            result.append(step)
    return tuple(result)


def between(steps: Iterable[Step], start: Seconds, end: Seconds = FOREVER) -> Steps:
    return joined(
        step
        if start <= step.start and step.end <= end
        else Step(max(step.start, start), min(step.end, end), step.rate)
        for step in steps
    )


def combined(operation: Callable[[int, int], int], left: Steps, right: Steps) -> Steps:
    """Applies an operation to the two rates at each moment. A result below 0 counts as 0."""
    edges = sorted({time for step in left + right for time in (step.start, step.end)})
    rates = map(operation, _rates_at(left, edges), _rates_at(right, edges))
    return joined(map(Step, edges, edges[1:], rates))


def coarsened(steps: Iterable[Step], slot: Seconds) -> Steps:
    """Grows steps outward to whole slots. A slot that holds several gets the highest rate."""
    result: list[Step] = []
    for step in steps:
        start, end = outward(slot, step.start, step.end)
        if result and result[-1].end > start:
            last = result.pop()
            result.append(last._replace(end=start))
            result.append(Step(start, start + slot, max(last.rate, step.rate)))
            start += slot
        if start < end:
            result.append(Step(start, end, step.rate))
    return joined(result)


def from_slots(start: Seconds, slot: Seconds, rates: NDArray[np.int64]) -> Steps:
    """Returns the steps of a rate for each slot."""
    firsts = np.flatnonzero(np.diff(rates, prepend=0))
    edges: list[Seconds] = (start + np.append(firsts, len(rates)) * slot).tolist()
    return joined(map(Step, edges, edges[1:], rates[firsts].tolist()))


def bits(steps: Iterable[Step]) -> int:
    return sum((end - start) * rate for start, end, rate in steps)


def without_last(steps: Steps, slot: Seconds, excess_bits: int) -> Steps:
    """Takes up to a number of bits off the end of steps that lie on whole slots."""
    kept, excess = list(steps), excess_bits // slot
    while kept and excess > 0:
        start, end, rate = kept.pop()
        slots, part = divmod((end - start) // slot * rate - excess, rate)
        if slots >= 0:
            end = start + slots * slot
            return joined([*kept, Step(start, end, rate), Step(end, end + slot, part)])
        excess -= (end - start) // slot * rate
    return tuple(kept)


def _rates_at(steps: Steps, times: Sequence[Seconds]) -> Iterator[int]:
    index = 0
    for time in times:
        while index < len(steps) and steps[index].end <= time:
            index += 1
        yield steps[index].rate if index < len(steps) and steps[index].start <= time else 0
