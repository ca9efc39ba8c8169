"""The linear bound for several paths, knowing that a large file fits only the larger ones.

For every capacity c, the files larger than c together get no more than the paths larger than c.
Those limits are nested, so the greedy is optimal: admit the files tier by tier, largest first, and
after each tier drop the least dense bytes until the paths so far hold the rest.
"""

import heapq

import numpy as np

from lanebook_workers.solvers._compiled import compiled, share
from lanebook_workers.solvers.problems import Ints, Mask
from lanebook_workers.solvers.profit._instance import Instance
from lanebook_workers.solvers.profit._schedule import group_by_path


def tiered_bound(instance: Instance) -> tuple[int, Mask]:
    """Returns the bound, and the files that it takes whole. Files come by falling density."""
    capacities = np.sort(instance.capacities)
    smallest_path = np.searchsorted(capacities, instance.sizes)
    files, edges = group_by_path(smallest_path, len(capacities))
    amounts, bound = _cut_least_dense(instance, capacities, files, edges)
    return bound, amounts == instance.sizes


@compiled
def _cut_least_dense(
    instance: Instance, capacities: Ints, files: Ints, edges: Ints
) -> tuple[Ints, int]:
    sizes, profits, _ = instance
    amounts = sizes.copy()
    # Each tier's files are in order already, so the heap holds only the last of each: its negated
    # index, to put the least dense on top, and its tier.
    heap = [(0, 0)][:0]
    ends = edges[1:].copy()
    excess = 0
    for tier in range(len(capacities) - 1, -1, -1):
        excess -= capacities[tier]
        for file in files[edges[tier] : ends[tier]]:
            excess += sizes[file]
        if ends[tier] > edges[tier]:
            heapq.heappush(heap, (-files[ends[tier] - 1], tier))
        # The smaller paths add nothing for this tier's files, so the limit binds here.
        while excess > 0:
            negated, source = heap[0]
            cut = min(excess, amounts[-negated])
            amounts[-negated] -= cut
            excess -= cut
            if amounts[-negated] == 0:
                heapq.heappop(heap)
                ends[source] -= 1
                if ends[source] > edges[source]:
                    heapq.heappush(heap, (-files[ends[source] - 1], source))

    bound = parts = 0
    for file, amount in enumerate(amounts):
        if amount == sizes[file]:
            bound += profits[file]
        elif amount:
            bound += share(profits[file], amount, sizes[file])
            parts += 1
    # Rounding down lost less than 1 on each part.
    return amounts, bound + max(parts - 1, 0)
