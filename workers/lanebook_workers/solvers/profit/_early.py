"""Rearranges a schedule on stretches of time to finish early, and to send the best files first.

The finish is found by bisection. A time is early enough if the stretches, cut off there, still
earn the same profit.
"""

import heapq
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._first_fit import first_fit
from lanebook_workers.solvers.profit._instance import REJECTED, Floats, Instance
from lanebook_workers.solvers.profit._order import falling
from lanebook_workers.solvers.stretches import Stretches

Search = Callable[[Instance, int], Ints | None]
"""Looks for a schedule that earns at least a given profit."""

# The bisection stops within this part of the time from the first stretch to the finish.
_PRECISION = 10_000
# The shares of the bytes to try sending strictly by density. The rest must then pack into the gaps.
_ORDERED_SHARES = (1.0, 0.9, 0.75, 0.5, 0.25, 0.1)
# A stretch that is too full for this many files is offered no more, which bounds the work.
_MAX_MISSES = 16


def finish_early(
    instance: Instance, stretches: Stretches, path_of: Ints, search: Search, clock: Clock
) -> Ints:
    """Returns a schedule of no less profit. Files come by falling density, and some are sent."""
    opening, finish = int(stretches.starts.min()), _finish(instance, stretches, path_of)
    needed = _fewest_bytes(instance, instance.profit_of(path_of))
    earliest = opening + bisect_left(
        range(opening, finish), needed, key=lambda time: stretches.capacities_until(time).sum()
    )
    largest_first = falling(instance.sizes)
    # Small files pack almost without waste, so the first try is just after the earliest time.
    time = earliest + (earliest - opening) // _PRECISION
    while time < finish:
        cut = instance._replace(capacities=stretches.capacities_until(time))
        sent = largest_first[path_of[largest_first] != REJECTED]
        found = _pack(cut, sent, cut.nothing_sent(), stretches)
        if found is None:
            found = search(cut, instance.profit_of(path_of))
        if found is None:
            earliest = time + 1
        else:
            path_of, finish = found, _finish(instance, stretches, found)
        if finish - earliest <= (finish - opening) // _PRECISION or clock.expired():
            break
        time = (earliest + finish) // 2
    return _densest_first(instance, stretches, path_of, search, clock)


def _finish(instance: Instance, stretches: Stretches, path_of: Ints) -> int:
    loads = instance.capacities - instance.rooms(path_of)
    used = np.flatnonzero(loads)
    return int(stretches.times(used, loads[used]).max())


def _fewest_bytes(instance: Instance, profit: int) -> int:
    """Returns the bytes that a profit would take if files could be cut."""
    totals = np.cumsum(instance.profits)
    last = int(np.searchsorted(totals, profit))
    spare = (int(totals[last]) - profit) * int(instance.sizes[last]) // int(instance.profits[last])
    return int(instance.sizes[: last + 1].sum()) - spare


def _pack(instance: Instance, files: Ints, path_of: Ints, stretches: Stretches) -> Ints | None:
    """Adds files to a schedule by first fit, earliest stretch first. None unless all of them go."""
    order = np.argsort(stretches.starts, kind="stable")
    rooms = instance._replace(capacities=instance.rooms(path_of)[order])
    files = files[path_of[files] == REJECTED]
    places = first_fit(rooms, files, instance.nothing_sent())[files]
    if (places == REJECTED).any():
        return None
    path_of[files] = order[places]
    return path_of


def _complete(instance: Instance, path_of: Ints, profit: int, search: Search) -> Ints | None:
    """Adds any rejected files to a schedule, by a search. None unless it then earns `profit`."""
    files = np.flatnonzero(path_of == REJECTED)
    rest = instance.select(files)._replace(capacities=instance.rooms(path_of))
    if (places := search(rest, profit - instance.profit_of(path_of))) is None:
        return None
    path_of[files] = places
    return path_of


def _densest_first(
    instance: Instance, stretches: Stretches, path_of: Ints, search: Search, clock: Clock
) -> Ints:
    """Moves the densest files to the earliest times on any path, and finishes no later."""
    finish = _finish(instance, stretches, path_of)
    cut = instance._replace(capacities=stretches.capacities_until(finish))
    starts = (stretches.starts - stretches.starts.min()).astype(np.float64)
    paces = (np.minimum(stretches.ends, finish) - stretches.starts) / np.maximum(cut.capacities, 1)
    sent = np.flatnonzero(path_of != REJECTED)
    totals = np.cumsum(instance.sizes[sent])
    largest_first = sent[falling(instance.sizes[sent])]
    counts = np.searchsorted(totals, np.multiply(_ORDERED_SHARES, totals[-1]), "right")
    # The files that tie for the lowest density need no order, and leave most freedom to pack.
    densities = instance.profits[sent] / instance.sizes[sent]
    if denser := np.count_nonzero(densities > densities[-1]):
        counts = np.append(denser, counts[counts < denser])
    for count in counts:
        assigned = assign_earliest_free(cut, sent[:count], starts, paces)
        found = _pack(cut, largest_first, assigned, stretches)
        if found is None:
            found = _complete(cut, assigned, instance.profit_of(path_of), search)
        if found is not None:
            return found
        if clock.expired():
            break
    return path_of


@compiled
def assign_earliest_free(instance: Instance, files: Ints, starts: Floats, paces: Floats) -> Ints:
    """Gives each file in turn to the stretch that is free first and has room for it, if any.

    `paces` is each stretch's mean time for a byte.
    """
    path_of = np.full(len(instance.sizes), REJECTED)
    rooms = instance.capacities.copy()
    misses = np.zeros(len(rooms), np.int64)
    free = [(starts[stretch], stretch) for stretch in range(len(rooms)) if rooms[stretch]]
    heapq.heapify(free)
    passed = free[:0]
    for file in files:
        size = instance.sizes[file]
        while free and path_of[file] == REJECTED:
            time, stretch = heapq.heappop(free)
            if size <= rooms[stretch]:
                path_of[file] = stretch
                rooms[stretch] -= size
                time += size * paces[stretch]
            else:
                misses[stretch] += 1
            if misses[stretch] < _MAX_MISSES:
                passed.append((time, stretch))
        while passed:
            heapq.heappush(free, passed.pop())
    return path_of
