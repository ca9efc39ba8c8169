"""Algebras that a user plugs in."""

import random
import re
from pathlib import Path

import numpy as np
import pytest

from lanebook_server.blocks import BlockArray, InvalidInputError, Query, Update
from tests.server.blocks import plain

PRIME, BASE = 1_000_003, 31

# Neither the updates nor the query commute. A summary is (hash, BASE**length, the hash of ones).
AFFINE = Update(
    identity=(1, 0),
    apply=lambda update, cell: (update[0] * cell + update[1]) % PRIME,
    compose=lambda g, f: (g[0] * f[0] % PRIME, (g[0] * f[1] + g[1]) % PRIME),
)
HASH = Query(
    empty=(0, 1, 0),
    lift=lambda cell: (cell, BASE, 1),
    combine=lambda x, y: (
        (x[0] * y[1] + y[0]) % PRIME,
        x[1] * y[1] % PRIME,
        (x[2] * y[1] + y[2]) % PRIME,
    ),
    scale=lambda f, x, length: ((f[0] * x[0] + f[1] * x[2]) % PRIME, x[1], x[2]),
)
ADD = Update(0.0, lambda delta, cell: cell + delta, lambda later, earlier: later + earlier)
POSITIVES = Query(0, lambda cell: int(cell > 0), lambda left, right: left + right)


def hash_of(cells):
    return sum(cell * BASE**power for power, cell in enumerate(reversed(cells))) % PRIME


@pytest.mark.parametrize("eager", [False, True])
@pytest.mark.parametrize(
    ("length", "block_size"), [(1, 1), (3, 8), (9, 1), (30, 4), (140, 2), (50, None)]
)
def test_an_algebra_in_which_nothing_commutes(eager, length, block_size):
    rng = random.Random(length)
    cells = rng.choices(range(PRIME), k=length)
    array = BlockArray(cells, AFFINE, HASH, block_size=block_size, eager=eager)
    for _ in range(100):
        start, end = plain.random_range(rng, length)
        a, b = rng.randrange(PRIME), rng.randrange(PRIME)
        if end == start + 1:
            array.update_point(start, (a, b))
        else:
            array.update(start, end, (a, b))
        cells[start:end] = [(a * cell + b) % PRIME for cell in cells[start:end]]
        start, end = plain.random_range(rng, length)
        assert array.query(start, end)[0] == hash_of(cells[start:end])
        assert array.get(start % length) == cells[start % length]
    assert array.read().tolist() == cells


def test_a_batch_of_tuples_is_a_tuple_of_columns():
    array = BlockArray([1, 2, 3], AFFINE, HASH)
    hashes, _, _ = array.apply([1, 0, 1], [0, 1, 0], [2, 3, 3], ([0, 2, 0], [0, 1, 0]))
    assert hashes.tolist() == [hash_of([1, 2]), hash_of([1, 5, 7])]


def test_a_query_without_a_block_formula():
    rng = random.Random(0)
    cells = np.zeros(40)
    array = BlockArray(cells, ADD, POSITIVES, block_size=3)
    rows = [
        (rng.random() < 0.5, *plain.random_range(rng, 40), rng.randint(-3, 3)) for _ in range(300)
    ]
    expected = []
    for is_query, start, end, delta in rows:
        if is_query:
            expected.append((cells[start:end] > 0).sum())
        else:
            cells[start:end] += delta
    assert array.apply(*plain.columns(rows)).tolist() == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda array: array.query(0, 4), "end: 4 is past the end"),
        (lambda array: array.update(2, 1, (1, 1)), "end: the range .* is reversed"),
        (lambda array: array.update(0, 1, 5), "update: must be a tuple of 2"),
        (lambda array: array.update(0, 1, (1, 0.5)), "update: 0.5 is not an integer"),
        (lambda array: array.apply([0, 1], [0, -1], [3, 3], ([2, 2], [2, 2])), "row 1, start"),
        (lambda array: BlockArray([], AFFINE, HASH), "must be at least 1"),
        (lambda array: BlockArray([1], Update(None, max, max), HASH), "identity: must be an int"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, message):
    array = BlockArray([1, 2, 3], AFFINE, HASH)
    with pytest.raises(InvalidInputError, match=message):
        call(array)
    assert array.read().tolist() == [1, 2, 3]


def test_the_examples_of_the_manual_hold():
    manual = (Path(__file__).parents[3] / "docs" / "blocks.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert len(examples) == 3
    for example in examples:
        exec(example, {"__name__": "manual"})
