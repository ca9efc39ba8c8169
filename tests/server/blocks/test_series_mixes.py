"""Every mix of operations against a plain list."""

import math
import random
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lanebook_server.blocks import CellType, Op, Series, SeriesOverflowError, warm_up
from tests.server.blocks import plain

LOWEST, HIGHEST = -(2**63), 2**63 - 1
SHAPES = [(1, 1), (2, 1), (5, 9), (7, 1), (8, 2), (23, 3), (40, None), (150, 2), (330, 70)]
EDGES = [LOWEST, HIGHEST, 2**62, -(2**62), 2**61 - 1, 2**59, -(2**57), 2**32, 3, 2, 1, 0, -1, -2]


def check_integer_row(series, cells, op, start, end, value):
    """Runs a row on both, and returns the new list."""
    results = plain.updated(cells, op, start, end, value) if op < Op.GET else None
    exact = results or [plain.answer(cells, op, start, end)]
    if not LOWEST <= min(exact) <= max(exact) <= HIGHEST:
        with pytest.raises(SeriesOverflowError):
            series.apply([op], [start], [end], [value])
    elif results:
        series.update(op, start, end, value)
        cells = results
    elif op is Op.MAX_SEGMENT:
        assert series.max_segment(start, end) == plain.max_segment(cells, start, end)
    else:
        assert series.query(op, start, end) == exact[0]
    assert series.read().tolist() == cells
    return cells


@pytest.mark.parametrize(("length", "block_size"), SHAPES)
@pytest.mark.parametrize("pool", [range(-2, 3), (-1, 1, 1, -1, 2), range(-90, 91), EDGES])
def test_integers(length, block_size, pool):
    rng = random.Random(length)
    for _ in range(6):
        cells = rng.choices(pool, k=length)
        series = Series(CellType.INT64, length, cells, block_size)
        updates = rng.sample(plain.NUMERIC_UPDATES, rng.randint(1, 3))
        for _ in range(80):
            op = rng.choice(rng.choice([updates, plain.NUMERIC_QUERIES]))
            span = plain.random_range(rng, length, op)
            cells = check_integer_row(series, cells, op, *span, rng.choice(pool))


@settings(derandomize=True, database=None, deadline=None, max_examples=80)
@given(st.data())
def test_integers_of_any_size(data):
    warm_up()
    numbers = st.sampled_from(EDGES) | st.integers(LOWEST, HIGHEST)
    cells = data.draw(st.lists(numbers, min_size=1, max_size=9))
    series = Series(CellType.INT64, len(cells), cells, data.draw(st.integers(1, 4)))
    index = st.integers(0, len(cells) - 1)
    row = st.tuples(st.sampled_from(plain.NUMERIC_UPDATES), index, index, numbers)
    for op, one, other, value in data.draw(st.lists(row, max_size=8)):
        cells = check_integer_row(series, cells, op, min(one, other), max(one, other) + 1, value)
        for query in plain.NUMERIC_QUERIES[1:]:
            check_integer_row(series, cells, query, 0, len(cells), 0)


@pytest.mark.parametrize("cell_type", [CellType.INT64, CellType.DOUBLE])
@pytest.mark.parametrize("block_size", [2, 31, 33, 64, 100, 256])
@pytest.mark.parametrize("shape", ["noise", "ties", "falling", "rising", "vast"])
def test_segments_under_adds_and_negations(cell_type, block_size, shape):
    """A slope makes every point a vertex of a hull, and vast cells overflow a cross product."""
    rng, length = random.Random(block_size), 3 * block_size + 5
    unit = 2**59 // (100 * block_size) if (shape, cell_type) == ("vast", CellType.INT64) else 1
    spread = 2 if shape == "ties" else 100
    slope = [block_size // 2 - i % block_size for i in range(length)]
    cells = {"falling": slope, "rising": [-cell for cell in slope]}.get(shape) or [
        rng.randint(-spread * unit, spread * unit) for _ in range(length)
    ]
    series = Series(cell_type, length, cells, block_size)
    for turn in range(120):
        add = (Op.ADD, rng.randint(-1 - spread // 8, 1 + spread // 8) * unit)
        op, value = rng.choice([add, add, (Op.MULTIPLY, -1)])
        row = (op, *(plain.random_range(rng, length) if turn > 90 else (0, length)), value)
        series.update(*row)
        cells = plain.updated(cells, *row)
        for span in [(0, length), (block_size, 2 * block_size), plain.random_range(rng, length)]:
            assert series.max_segment(*span) == plain.max_segment(cells, *span)


@pytest.mark.parametrize("cell_type", [CellType.INT64, CellType.DOUBLE])
@pytest.mark.parametrize("block_size", [1, 5, 32, 33, 100, 200])
@pytest.mark.parametrize("spread", [1, 3, 1000])
def test_one_block_swept_through_every_slope(cell_type, block_size, spread):
    """Asked this often without being cut, a block builds the hull of all its segments."""
    rng = random.Random(block_size)
    for sign in (1, -1, 1, -1):
        cells = [rng.randint(-spread, spread) * 50 for _ in range(2 * block_size)]
        series = Series(cell_type, len(cells), cells, block_size)
        rows = [(Op.MULTIPLY, sign), (Op.ADD, -50 * spread)] + [(Op.ADD, spread)] * 55
        for op, value in rows + [(Op.ADD, -spread)] * 55:
            series.update(op, 0, len(cells), value)
            cells = plain.updated(cells, op, 0, len(cells), value)
            for span in [(0, len(cells)), (block_size, len(cells))]:
                assert series.max_segment(*span) == plain.max_segment(cells, *span)


@pytest.mark.parametrize(("length", "block_size"), SHAPES)
def test_doubles(length, block_size):
    rng = random.Random(length)
    cells = [rng.uniform(-2, 2) for _ in range(length)]
    series = Series(CellType.DOUBLE, length, cells, block_size)
    for _ in range(400):
        op = rng.choice(plain.NUMERIC_UPDATES + plain.NUMERIC_QUERIES)
        span = plain.random_range(rng, length, op)
        if op < Op.GET:
            value = rng.choice([0.0, -1.0, *(rng.uniform(-1.5, 1.5) for _ in range(9))])
            series.update(op, *span, value)
            cells = plain.updated(cells, op, *span, value)
            assert series.read().tolist() == pytest.approx(cells, abs=1e-11)
        else:
            expected = plain.answer(cells, op, *span)
            assert series.query(op, *span) == pytest.approx(expected, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize(("length", "block_size"), SHAPES[:6])
def test_doubles_of_any_size(length, block_size):
    """Answers are held against the cells as they read, in exact arithmetic."""
    rng = random.Random(length)
    pool = [0.0, 1.0, -1.0, 3.0, 1e-310, 1e-200, -1e-100, 1e100, -1e200, 1e300, 1e308, -1e308]
    series = Series(CellType.DOUBLE, length, rng.choices(pool, k=length), block_size)
    for _ in range(600):
        cells = series.read().tolist()
        assert all(map(math.isfinite, cells))
        op = rng.choice(plain.NUMERIC_UPDATES + plain.NUMERIC_QUERIES)
        start, end = plain.random_range(rng, length, op)
        value, exact = rng.choice(pool), [Fraction(cell) for cell in cells]
        if op < Op.GET:
            fits = all(map(math.isfinite, plain.updated(cells, op, start, end, value)))
        else:
            expected = plain.answer(exact, op, start, end)
            fits = abs(expected) <= sys.float_info.max
        if not fits:
            with pytest.raises(SeriesOverflowError):
                series.apply([op], [start], [end], [value])
            assert series.read().tolist() == cells
        elif op < Op.GET:
            series.update(op, start, end, value)
        else:
            is_total = op in (Op.SUM, Op.MAX_SEGMENT)
            slack = 1e-12 * max(map(abs, cells[start:end]), default=0) if is_total else 0
            wanted = pytest.approx(float(expected), rel=1e-12, abs=slack + 1e-320)
            assert series.query(op, start, end) == wanted


@pytest.mark.parametrize("length", [1, 2, 63, 64, 65, 128, 700])
@pytest.mark.parametrize("block_size", [1, 128, 200, None])
def test_bits(length, block_size):
    rng = random.Random(length)
    cells = rng.choices([0, 1], k=length)
    series = Series(CellType.BIT, length, cells, block_size)
    updates = [Op.SET, Op.AND, Op.OR, Op.XOR, Op.XOR]
    queries = [Op.GET, Op.ALL, Op.ANY, Op.PARITY, Op.COUNT, Op.SUM, Op.MIN, Op.MAX]
    for _ in range(20):
        rows, expected = [], []
        for op in rng.choices(updates + queries, k=30):
            rows.append((op, *plain.random_range(rng, length, op), rng.randint(0, 1)))
            if op < Op.GET:
                cells = plain.updated(cells, *rows[-1])
            else:
                expected.append(plain.answer(cells, *rows[-1][:3]))
        assert series.apply(*plain.columns(rows)).values.tolist() == expected
        start, end = plain.random_range(rng, length)
        assert series.read(start, end).tolist() == cells[start:end]
    assert series.read().tolist() == cells
