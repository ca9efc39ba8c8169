"""Choose as if the paths were one, then split the choice among them."""

import numpy as np

from lanebook_workers.solvers.problems import Ints, Mask
from lanebook_workers.solvers.profit._clock import Clock
from lanebook_workers.solvers.profit._first_fit import first_fit
from lanebook_workers.solvers.profit._general.incumbent import Incumbent, Strategy
from lanebook_workers.solvers.profit._instance import REJECTED, Instance
from lanebook_workers.solvers.profit._knapsack import Effort, Knapsack, solve_knapsack
from lanebook_workers.solvers.profit._order import falling
from lanebook_workers.solvers.profit._path_by_path import fill_path_by_path
from lanebook_workers.solvers.profit._tiers import tiered_bound

# Work for each path is linear in the files. Beyond this product, other strategies do better.
_MAX_FILES_TIMES_PATHS = 2**25


def pack_densest(incumbent: Incumbent) -> Strategy:
    """Finds by bisection how many of the linear bound's files will pack, largest first."""
    instance = incumbent.instance
    _, whole = tiered_bound(instance)
    chosen = np.flatnonzero(whole)
    yield
    ranks = falling(instance.sizes[chosen])
    packs, fails, count = 0, len(chosen) + 1, len(chosen)
    while count > packs:
        yield
        files = chosen[ranks[ranks < count]]
        path_of = first_fit(instance, files, instance.nothing_sent())
        if (path_of[files] != REJECTED).all():
            packs = count
        else:
            fails = count
        yield
        incumbent.offer(path_of)
        # Most will pack, so step back from the end by doubling before bisecting.
        count = max((packs + fails) // 2, len(chosen) - 8 * (len(chosen) - fails + 1))


def choose_and_split(incumbent: Incumbent, clock: Clock) -> Strategy:
    """The pooled capacity gives a bound, and a choice that meets it if it can be split."""
    instance = incumbent.instance
    capacities = instance.capacities.copy()
    affordable = len(instance.sizes) * len(capacities) <= _MAX_FILES_TIMES_PATHS
    if affordable:
        yield from _shrink_to_fill(instance.sizes, capacities, clock)
    pooled = Knapsack(instance.sizes, instance.profits, int(capacities.sum()))
    choice = None
    for effort in (Effort.MODERATE, Effort.THOROUGH, Effort.EXHAUSTIVE):
        if choice is None or choice.profit < incumbent.upper_bound:
            choice = solve_knapsack(pooled, clock.portion(0.25), effort, incumbent.upper_bound)
            incumbent.tighten(choice.upper_bound)
        yield
        if affordable and effort < Effort.EXHAUSTIVE:
            path_of = instance.nothing_sent()
            yield from split(instance, capacities, choice.taken, path_of, clock, effort)
            incumbent.offer(path_of)
            # Where many choices earn the same, the one made may have too few files to split
            # exactly, and each path does better choosing for itself.
            path_of = instance.nothing_sent()
            yield from fill_path_by_path(instance, path_of, clock.portion(0.25), effort)
            incumbent.offer(path_of)


def split(
    instance: Instance, rooms: Ints, chosen: Mask, path_of: Ints, clock: Clock, effort: Effort
) -> Strategy:
    """Fills the paths' rooms with the chosen files, smallest room first, in `path_of`.

    The last path takes the best of all the files still rejected, chosen or not, so the files that
    an imperfect split leaves out are those that earn least.
    """
    sizes, profits, _ = instance
    files = np.flatnonzero(chosen)
    files = files[falling(sizes[files])]
    slack = int(rooms.sum()) - int(sizes[files].sum())
    paths = falling(rooms)[::-1]
    for done, path in enumerate(paths[:-1]):
        yield
        room, remaining = int(rooms[path]), sizes[files]
        enough = room - max(slack, 0) // (len(paths) - done)
        fill = solve_knapsack(Knapsack(remaining, remaining, room), clock, effort, enough)
        path_of[files[fill.taken]] = path
        files = files[~fill.taken]
        slack -= room - fill.profit
    yield
    rejected = np.flatnonzero(path_of == REJECTED)
    last = Knapsack(sizes[rejected], profits[rejected], int(rooms[paths[-1]]))
    if sizes[files].sum() > last.capacity:
        files = rejected[solve_knapsack(last, clock, effort).taken]
    path_of[files] = paths[-1]


def _shrink_to_fill(sizes: Ints, capacities: Ints, clock: Clock) -> Strategy:
    """Lowers each capacity to a bound on the load that any files can put on it."""
    sizes = sizes[falling(sizes)]
    for capacity in np.unique(capacities).tolist():
        yield
        fill = solve_knapsack(Knapsack(sizes, sizes, capacity), clock, Effort.QUICK)
        capacities[capacities == capacity] = fill.upper_bound
