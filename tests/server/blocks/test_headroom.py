import math
import random

import numpy as np
import pytest

from lanebook_server.blocks import Aligned, Headroom, common_fit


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


def starts_that_fit(cells, start, end, length, amount):
    """Counts the short cells of every window."""
    short = np.r_[0, np.cumsum(cells[start:end] < amount)]
    return start + np.flatnonzero(short[length:] == short[:-length])


@pytest.mark.parametrize("count", [4096, 4097, 30_000])
def test_searches_stay_right_as_a_crowded_path_fills_and_empties(count):
    """Failed searches are remembered, and must be forgotten when room comes back."""
    rng, cells, booked = random.Random(count), np.full(count, 12), []
    headroom = Headroom(cells.copy())
    lengths = [1, 2, 15, 16, 17, 31, 32, 33, 34, 100, 101, 700, 4095, 4096, 4097]
    for _ in range(3000):
        start = rng.choice([0, rng.randrange(count)])
        end = rng.choice([count, rng.randint(start, count)])
        length, amount = rng.choice(lengths), rng.randint(1, 12)
        found = [*starts_that_fit(cells, start, end, length, amount)[:1], -1][0]
        assert headroom.first_fit(start, end, length, amount) == found
        changes = []
        if found >= 0:
            booked.append((found, found + length, amount))
            changes.append((found, found + length, -amount))
        if booked and rng.random() < 0.15:
            changes.append(booked.pop(rng.randrange(len(booked))))
        for low, high, delta in changes:
            headroom.add(low, high, delta)
            cells[low:high] += delta


@pytest.mark.parametrize("length", [2, 100, 4096, 4097, 6000])
def test_room_given_back_is_found_by_a_window_that_starts_far_before_it(length):
    cells, blocker = np.zeros(20_000, np.int64), 4095 + length - 1
    cells[4095:blocker] = 1
    headroom = Headroom(cells)
    assert headroom.first_fit(0, 20_000, length, 1) == -1
    headroom.add_many(np.array([blocker]), np.array([blocker + 1]), np.array([1]))
    assert headroom.first_fit(0, 20_000, length, 1) == 4095


def test_flexible_rows_take_their_earliest_fit():
    rng, count, limit = np.random.default_rng(2), 9000, 8800
    cells = np.full(count, 10)
    headroom = Headroom(cells.copy())
    starts, lengths = rng.integers(0, limit, 2000), rng.integers(1, 120, 2000)
    ends = np.minimum(starts + rng.choice([0, 60, 500, count], 2000), limit)
    amounts = rng.integers(1, 11, 2000)
    takings = headroom.take_many(starts, ends, amounts, limit, lengths)
    for row, (start, end, length, amount) in enumerate(np.c_[starts, ends, lengths, amounts]):
        found = [*starts_that_fit(cells, start, limit, length, amount)[:1], -1][0]
        assert takings.next_fit[row] == found
        assert takings.taken[row] == (0 <= found <= end - length)
        window = cells[start : start + length]
        if takings.taken[row]:
            cells[found : found + length] -= amount
        elif start + length <= end:
            assert takings.short_at[row] == start + window.argmin()
            assert takings.available[row] == window.min()
    assert 0 < takings.taken.sum() < len(starts)
    assert headroom.read(0, count).tolist() == cells.tolist()


@pytest.mark.parametrize("widths", [(5,), (1, 1), (2, 3), (1, 60), (60, 60, 60), (4, 6, 10)])
def test_a_common_fit_agrees_with_trying_every_start(widths):
    rng, step, outcomes = np.random.default_rng(widths), math.lcm(*widths), set()
    for _ in range(60):
        steps, origin = int(rng.choice([10, 300, 6000])), step * int(rng.integers(5, 99))
        # In all but a few steps some member is short, though each alone has room everywhere.
        short = rng.integers(0, len(widths), steps)
        for gap in rng.integers(0, steps, rng.integers(0, 4)):
            short[gap : gap + rng.integers(1, 6)] = -1
        members = []
        for number, width in enumerate(widths):
            cells, lead = np.full((steps, step // width), 7), int(rng.integers(0, 5))
            cells[short == number, rng.integers(step // width)] = 6
            headroom = Headroom(np.r_[[7] * lead, cells.ravel()].astype(np.int64))
            members.append(Aligned(headroom, origin // width - lead, width))
        low, high = rng.integers(0, steps // 4), steps - rng.integers(0, steps // 4)
        length = int(rng.integers(1, 4))
        fitting = (origin + step * starts_that_fit(-short, low, high, length, 1)).tolist() or [None]
        asked = members, step, origin + low * step, origin + high * step, length * step, 7
        assert common_fit(*asked) == fitting[0]
        assert common_fit(*asked, last=True) == fitting[-1]
        outcomes.add(fitting[0] is None)
    assert outcomes == {True, False}
