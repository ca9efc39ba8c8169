import random

import numpy as np
import pytest

from lanebook_server.blocks._headroom import Headroom


def fits(cells, start, end, length, amount):
    return [s for s in range(start, end - length + 1) if min(cells[s : s + length]) >= amount]


def lowest(cells, start, end):
    least = min(cells[start:end])
    return cells.index(least, start), least


def add(cells, start, end, delta):
    cells[start:end] = [cell + delta for cell in cells[start:end]]


def span(rng, length):
    start = rng.randrange(length)
    return start, rng.randint(start + 1, min(length, start + rng.choice([3, 70, length])))


@pytest.mark.parametrize("length", [1, 2, 63, 64, 65, 128, 500])
def test_every_operation_agrees_with_a_list(length):
    rng = random.Random(length)
    cells = [rng.randint(8, 10) for _ in range(length)]
    headroom = Headroom(np.array(cells))
    assert len(headroom) == length
    for _ in range(300):
        change = (*span(rng, length), rng.randint(-3, 3))
        headroom.add(*change)
        add(cells, *change)
        start, end = span(rng, length)
        assert headroom.read(start, end).tolist() == cells[start:end]
        assert headroom.minimum(start, end) == min(cells[start:end])
        assert headroom.lowest(start, end) == lowest(cells, start, end)
        wanted = (start, end, rng.choice([1, 2, 5, 30, 70, 150]), rng.choice(cells))
        found = fits(cells, *wanted) or [-1]
        assert headroom.first_fit(*wanted) == found[0]
        assert headroom.last_fit(*wanted) == found[-1]


def test_batches_are_decided_in_order():
    rng = random.Random(1)
    cells = [40] * 400
    headroom = Headroom(np.array(cells))
    rows = [(*span(rng, 400), rng.randint(1, 9)) for _ in range(300)]
    takings = headroom.take_many(*np.array(rows).T, 380)
    for row, (start, end, amount) in enumerate(rows):
        assert takings.taken[row] == (min(cells[start:end]) >= amount)
        if takings.taken[row]:
            add(cells, start, end, -amount)
            continue
        assert (takings.short_at[row], takings.available[row]) == lowest(cells, start, end)
        assert takings.next_fit[row] == (fits(cells, start, 380, end - start, amount) or [-1])[0]
    assert 0 < takings.taken.sum() < len(rows)
    headroom.add_many(*np.array(rows, np.int32)[takings.taken].T)
    assert headroom.read(0, 400).tolist() == [40] * 400


@pytest.mark.parametrize(("start", "end"), [(0, 0), (5, 5), (10, 10), (7, 3), (8, 10), (12, 10)])
def test_nothing_fits_a_range_that_is_too_short(start, end):
    headroom = Headroom(np.full(10, 5))
    assert headroom.first_fit(start, end, 3, 1) == headroom.last_fit(start, end, 3, 1) == -1


def test_values_swing_between_the_limits():
    limit = 4 * 10**18
    headroom = Headroom(np.full(200, -limit))
    for _ in range(3):
        headroom.add(0, 200, 2 * limit)
        assert headroom.last_fit(0, 200, 100, limit) == 100
        headroom.add(0, 100, -2 * limit)
        assert headroom.first_fit(0, 200, 1, 0) == 100
        headroom.add(100, 200, -2 * limit)
        assert headroom.lowest(3, 200) == (3, -limit)


def test_columns_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="differ in length"):
        Headroom(np.zeros(4, np.int64)).add_many(np.array([0, 1]), np.array([2]), np.array([1]))
