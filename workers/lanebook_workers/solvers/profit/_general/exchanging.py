"""Improves the best schedule by solving small pieces of it exactly.

A piece is a few paths, some of their files and some rejected ones. A result that earns the same is
kept too: it packs tightly, which gathers the gaps into places where a file may fit later.
"""

import itertools
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._general.branching import (
    Fractional,
    Position,
    explore,
    new_tree,
)
from lanebook_workers.solvers.profit._general.incumbent import Incumbent, Strategy
from lanebook_workers.solvers.profit._instance import REJECTED, Floats, Instance
from lanebook_workers.solvers.profit._schedule import group_by_path

_MOST_PATHS = 4
_SENT_FILES = 12
_REJECTED_FILES = 8
_STEPS_A_PIECE = 2**14
_PIECES_A_TURN = 256
# A turn begins with a pass over every file, so long lists get more pieces a turn.
_FILES_A_PIECE = 512


class _Schedule(NamedTuple):
    """Each file's path, and the room left on each path."""

    path_of: Ints
    rooms: Ints


def exchange(incumbent: Incumbent) -> Strategy:
    instance = incumbent.instance
    random = np.random.default_rng(0)
    pieces = max(_PIECES_A_TURN, len(instance.sizes) // _FILES_A_PIECE)
    for most_paths in itertools.cycle(range(2, _MOST_PATHS + 1)):
        path_of = incumbent.path_of.copy()
        draws = random.random((pieces, most_paths + _SENT_FILES + _REJECTED_FILES))
        _solve_pieces(instance, _Schedule(path_of, instance.rooms(path_of)), draws, _STEPS_A_PIECE)
        incumbent.offer(path_of)
        yield


@compiled
def _insert(ordered: Ints, count: int, value: int) -> int:
    """Adds a value to ordered[:count] unless it is there. Returns the new count."""
    place = count
    while place and ordered[place - 1] > value:
        place -= 1
    if place and ordered[place - 1] == value:
        return count
    for later in range(count, place, -1):
        ordered[later] = ordered[later - 1]
    ordered[place] = value
    return count + 1


@compiled
def _solve_pieces(instance: Instance, schedule: _Schedule, draws: Floats, budget: int) -> None:
    """Each row of `draws`, uniform in [0, 1), picks one piece: first its paths, then its files."""
    path_of, rooms = schedule
    path_draws = draws.shape[1] - _SENT_FILES - _REJECTED_FILES
    paths = np.empty(path_draws, np.int64)
    grouped, edges = group_by_path(path_of, len(rooms))
    for number in range(len(draws)):
        count = 0
        for column in range(path_draws):
            count = _insert(paths, count, int(draws[number, column] * len(rooms)))
        files = _pick_files(paths[:count], path_of, grouped, edges, draws[number][path_draws:])
        _solve_piece(instance, files, paths[:count], schedule, budget)
        if number % (len(path_of) // _FILES_A_PIECE + 1) == 0:
            grouped, edges = group_by_path(path_of, len(rooms))


@compiled
def _pick_files(paths: Ints, path_of: Ints, grouped: Ints, edges: Ints, draw: Floats) -> Ints:
    """Returns files that are on `paths` or rejected, ascending. The grouping may be stale."""
    files = np.empty(len(draw), np.int64)
    count = sent = 0
    for path in paths:
        sent += edges[path + 1] - edges[path]
    for turn, path in enumerate(paths):
        length = edges[path + 1] - edges[path]
        picks = length if sent <= _SENT_FILES else min(length, _SENT_FILES // len(paths))
        for pick in range(picks):
            rank = pick
            if picks < length:
                # Half the draws favour the least dense, which are the likeliest to be replaced.
                fraction = draw[turn * picks + pick]
                rank = int(length * (fraction if pick % 2 else fraction**4))
            file = grouped[edges[path + 1] - 1 - rank]
            if path_of[file] == path:
                count = _insert(files, count, file)
    for fraction in draw[_SENT_FILES:]:
        file = grouped[int(edges[0] * fraction**3)]
        if path_of[file] == REJECTED:
            count = _insert(files, count, file)
    return files[:count]


@compiled
def _solve_piece(
    instance: Instance, files: Ints, paths: Ints, schedule: _Schedule, budget: int
) -> None:
    path_of, rooms = schedule
    piece = Instance(np.empty_like(files), np.empty_like(files), np.empty_like(paths))
    earned = 0
    for place, path in enumerate(paths):
        piece.capacities[place] = rooms[path]
    for index, file in enumerate(files):
        piece.sizes[index], piece.profits[index] = instance.sizes[file], instance.profits[file]
        for place, path in enumerate(paths):
            if path == path_of[file]:
                piece.capacities[place] += instance.sizes[file]
                earned += instance.profits[file]

    zeros = np.zeros(len(files) + 1, np.int64)
    tree = new_tree(piece, Fractional(zeros[:1], zeros[:1], zeros))
    if explore(tree, Position(0, earned - 1, 0), budget, budget // 8).best < earned:
        return
    for place, path in enumerate(paths):
        rooms[path] = piece.capacities[place]
    for index, place in enumerate(tree.best_path_of):
        path_of[files[index]] = REJECTED if place == REJECTED else paths[place]
        if place != REJECTED:
            rooms[paths[place]] -= piece.sizes[index]
