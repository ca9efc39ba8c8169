"""Turns each file's path into a schedule."""

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._instance import REJECTED


@compiled
def group_by_path(path_of: Ints, path_count: int) -> tuple[Ints, Ints]:
    """Returns the files and `edges`: path j has files[edges[j]:edges[j + 1]], ascending.

    The rejected files come first, before edges[0].
    """
    edges = np.zeros(path_count + 2, np.int64)
    for path in path_of:
        edges[path - REJECTED + 1] += 1
    for group in range(1, len(edges)):
        edges[group] += edges[group - 1]
    files = np.empty(len(path_of), np.int64)
    for file, path in enumerate(path_of):
        files[edges[path - REJECTED]] = file
        edges[path - REJECTED] += 1
    return files, edges[:-1]


@compiled
def lay_end_to_end(sizes: Ints, path_of: Ints, path_count: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Returns the transfers' files, paths and starts, and the rejected files."""
    grouped, edges = group_by_path(path_of, path_count)
    rejected, files = grouped[: edges[0]], grouped[edges[0] :]
    paths, starts = np.empty(len(files), np.int64), np.empty(len(files), np.int64)
    for path in range(path_count):
        start = 0
        for transfer in range(edges[path] - edges[0], edges[path + 1] - edges[0]):
            paths[transfer], starts[transfer] = path, start
            start += sizes[files[transfer]]
    return files, paths, starts, rejected
