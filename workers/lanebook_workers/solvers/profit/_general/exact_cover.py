"""Looks for a perfect packing with up to three files on each path.

When the files fill the paths almost exactly, a schedule that sends them all can use only triples
that waste no more than the total slack. Those are listed. Their weights are scaled until each file
and each path is covered once, the heaviest triple is fixed, and that repeats. A try that leaves
files over is repeated on some of the paths.
"""

from collections.abc import Generator

import numpy as np

from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._general.incumbent import Incumbent, Strategy
from lanebook_workers.solvers.profit._instance import REJECTED

_FILES_A_PATH = 3
_MAX_PATHS = 1_000
_MAX_PAIRS_TIMES_CAPACITIES = 2**26
# A random sample of a longer list still holds a packing, since there are then very many.
_TRIPLES_A_FILE = 60
# The slack in all, as a part of the smallest path, beyond which the packing is not called perfect.
_MAX_SLACK = 0.01
_FIRST_SCALINGS = 40
_LATER_SCALINGS = 6
_TRIES = 300


def cover_with_triples(incumbent: Incumbent) -> Strategy:
    sizes, _, capacities = incumbent.instance
    slack = int(capacities.sum()) - int(sizes.sum())
    places = _FILES_A_PATH * len(capacities)
    distinct, counts = np.unique(capacities, return_counts=True)
    if (
        not 0 <= slack <= _MAX_SLACK * capacities[0]
        or not len(sizes) <= places <= _FILES_A_PATH * _MAX_PATHS
        or places**2 // 2 * len(distinct) > _MAX_PAIRS_TIMES_CAPACITIES
    ):
        return
    # Empty files make up the count, so that every path takes exactly three.
    padded = np.append(sizes, np.zeros(places - len(sizes), np.int64))
    random = np.random.default_rng(0)
    triples = yield from _list_triples(padded, distinct, slack, random)
    path_of = np.full(places, REJECTED)
    group_of = np.repeat(np.arange(len(distinct)), counts)
    for _ in range(_TRIES):
        reopened = random.random(len(capacities)) < random.random()
        trial = np.where(reopened[path_of], REJECTED, path_of)
        yield from _cover(triples, trial, group_of, random)
        if np.count_nonzero(trial == REJECTED) <= np.count_nonzero(path_of == REJECTED):
            path_of = trial
            incumbent.offer(path_of[: len(sizes)].copy())


def _list_triples(
    sizes: Ints, capacities: Ints, slack: int, random: np.random.Generator
) -> Generator[None, None, Ints]:
    """Returns a column for each triple: its files, and its capacity's index plus the file count."""
    order = np.argsort(sizes)
    rising = sizes[order]
    first, second = np.triu_indices(len(sizes), 1)
    loads = rising[first] + rising[second]
    most = _TRIPLES_A_FILE * len(sizes) // len(capacities)
    found = []
    for group, capacity in enumerate(capacities.tolist()):
        yield
        pairs = np.flatnonzero(capacity - loads >= rising[second])
        rooms = capacity - loads[pairs]
        starts = np.maximum(np.searchsorted(rising, rooms - slack), second[pairs] + 1)
        stops = np.maximum(np.searchsorted(rising, rooms, "right"), starts)
        # The triples are numbered pair by pair, so that a sample needs no list of them all.
        totals = np.cumsum(stops - starts)
        count = int(totals.max(initial=0))
        numbers = random.choice(count, min(count, most), replace=False)
        pair = np.searchsorted(totals, numbers, "right")
        files = first[pairs[pair]], second[pairs[pair]], stops[pair] - (totals[pair] - numbers)
        found.append(np.vstack((order[np.array(files)], np.full(len(pair), len(sizes) + group))))
    return np.hstack(found)


def _cover(triples: Ints, path_of: Ints, group_of: Ints, random: np.random.Generator) -> Strategy:
    """Gives triples of rejected files to the empty paths, in `path_of`, until none is left."""
    empty = ~np.isin(np.arange(len(group_of)), path_of)
    needed = np.append(path_of == REJECTED, np.bincount(group_of, empty))
    weights = random.uniform(0.8, 1, len(triples[0]))
    scalings = _FIRST_SCALINGS
    while (possible := (needed[triples] > 0).all(axis=0)).any():
        triples, weights = np.compress(possible, triples, axis=1), weights[possible]
        for _ in range(scalings):
            covered = np.add.reduce([np.bincount(row, weights, len(needed)) for row in triples])
            # Each weight is scaled by four rows at once, so each takes only part of its step.
            factors = np.power(needed / (covered + 1e-30), 0.4)
            for row in triples:
                weights *= factors[row]
        scalings = _LATER_SCALINGS
        *files, group = chosen = triples[:, weights.argmax()]
        path = np.argmax(empty & (group_of == group - len(path_of)))
        path_of[files], empty[path] = path, False
        needed[chosen] -= 1
        yield
    yield
