"""Improves the best schedule by solving small pieces of it exactly.

A piece is a few paths, some of their files and some rejected ones. A result that earns the same is
kept too: it packs tightly, which gathers the gaps into places where a file may fit later.
"""

import itertools

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import Ints
from lanebook_workers.solvers.profit._general.branching import Position, Sand, explore, new_tree
from lanebook_workers.solvers.profit._general.standing import Standing, Strategy
from lanebook_workers.solvers.profit._instance import REJECTED, Instance
from lanebook_workers.solvers.profit._schedule import group_by_path

_MOST_PATHS = 4
_SENT_FILES = 12
_REJECTED_FILES = 8
_STEPS_A_PIECE = 2**14
_PIECES_A_TURN = 256
# A turn begins with a pass over every file, so long lists get more pieces a turn.
_FILES_A_PIECE = 512


def exchange(standing: Standing) -> Strategy:
    instance = standing.instance
    random = np.random.default_rng(0)
    pieces = max(_PIECES_A_TURN, len(instance.sizes) // _FILES_A_PIECE)
    for most_paths in itertools.cycle(range(2, _MOST_PATHS + 1)):
        path_of = standing.path_of.copy()
        draws = random.random((pieces, most_paths + _SENT_FILES + _REJECTED_FILES))
        _solve_pieces(instance, path_of, instance.rooms(path_of), draws)
        standing.offer(path_of)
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
def _solve_pieces(instance: Instance, path_of: Ints, rooms: Ints, draws: Ints) -> None:
    """Each row of `draws`, uniform in [0, 1), picks one piece."""
    sizes, profits, _ = instance
    path_draws = draws.shape[1] - _SENT_FILES - _REJECTED_FILES
    paths = np.empty(path_draws, np.int64)
    files = np.empty(_SENT_FILES + _REJECTED_FILES, np.int64)
    zeros = np.zeros(len(files), np.int64)
    no_sand = Sand(zeros[:1], zeros[:1], zeros)
    grouped, edges = group_by_path(path_of, len(rooms))
    for number in range(len(draws)):
        draw = draws[number]
        if number % (len(sizes) // _FILES_A_PIECE + 1) == 0:
            grouped, edges = group_by_path(path_of, len(rooms))
        path_count = count = 0
        for fraction in draw[:path_draws]:
            path_count = _insert(paths, path_count, int(fraction * len(rooms)))

        sent = 0
        for path in paths[:path_count]:
            sent += edges[path + 1] - edges[path]
        for turn, fraction in enumerate(draw[path_draws : path_draws + _SENT_FILES]):
            if sent <= _SENT_FILES:
                break
            path = paths[turn % path_count]
            length = edges[path + 1] - edges[path]
            if length:
                # Half the draws favour the least dense, which are the likeliest to give way.
                rank = int(length * (fraction if turn < _SENT_FILES // 2 else fraction**4))
                file = grouped[edges[path + 1] - 1 - rank]
                if path_of[file] == path:
                    count = _insert(files, count, file)
        if sent <= _SENT_FILES:
            for path in paths[:path_count]:
                for file in grouped[edges[path] : edges[path + 1]]:
                    if path_of[file] == path:
                        count = _insert(files, count, file)
        for fraction in draw[path_draws + _SENT_FILES :]:
            file = grouped[int(edges[0] * fraction**3)]
            if path_of[file] == REJECTED:
                count = _insert(files, count, file)

        piece = Instance(
            np.empty(count, np.int64), np.empty(count, np.int64), np.empty(path_count, np.int64)
        )
        earned = 0
        for place in range(path_count):
            piece.capacities[place] = rooms[paths[place]]
        for index in range(count):
            file = files[index]
            piece.sizes[index], piece.profits[index] = sizes[file], profits[file]
            for place in range(path_count):
                if paths[place] == path_of[file]:
                    piece.capacities[place] += sizes[file]
                    earned += profits[file]

        tree = new_tree(piece, no_sand)
        start = Position(np.int64(0), earned - 1, np.int64(0))
        budget = np.int64(_STEPS_A_PIECE)
        if explore(tree, start, budget, budget // 8).best < earned:
            continue
        for index in range(count):
            file, place = files[index], tree.best_path_of[index]
            if path_of[file] != REJECTED:
                rooms[path_of[file]] += sizes[file]
            path_of[file] = REJECTED if place == REJECTED else paths[place]
            if place != REJECTED:
                rooms[paths[place]] -= sizes[file]
