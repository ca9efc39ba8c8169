"""First fit in O(log k) a file."""

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._instance import REJECTED, Instance


@compiled
def first_fit(instance: Instance, order: Ints, path_of: Ints) -> Ints:
    """Puts each rejected file of `order` on the first path with room. Returns `path_of`."""
    leaves = 1
    while leaves < len(instance.capacities):
        leaves *= 2
    # A binary tree in heap order: each node has the most room of any path below it.
    room = np.zeros(2 * leaves, np.int64)
    for path, capacity in enumerate(instance.capacities):
        room[leaves + path] = capacity
    for file, path in enumerate(path_of):
        if path != REJECTED:
            room[leaves + path] -= instance.sizes[file]
    for node in range(leaves - 1, 0, -1):
        room[node] = max(room[2 * node], room[2 * node + 1])

    for file in order:
        size = instance.sizes[file]
        if size > room[1] or path_of[file] != REJECTED:
            continue
        node = 1
        while node < leaves:
            node = 2 * node + (room[2 * node] < size)
        path_of[file] = node - leaves
        room[node] -= size
        while node > 1:
            most = max(room[node], room[node ^ 1])
            node //= 2
            if room[node] == most:
                break
            room[node] = most
    return path_of
