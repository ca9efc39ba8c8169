"""Worked cases: the corrections to the paper, the edges of each type, and bad input."""

import math

import numpy as np
import pytest

from lanebook_server.blocks import CellType, InvalidInputError, Op, Series, SeriesOverflowError
from tests.server.blocks import plain

INT64, DOUBLE, BIT = CellType
LOWEST, HIGHEST = -(2**63), 2**63 - 1


def after(cell_type, cells, *updates, block_size=2):
    series = Series(cell_type, len(cells), cells, block_size)
    for op, value in updates:
        series.update(op, 0, len(cells), value)
    return series


def test_a_point_update_keeps_the_pending_update_of_its_block():
    series = after(INT64, [0] * 6, (Op.ADD, 5))
    series.update(Op.ADD, 2, 3, 1)
    assert series.query(Op.SUM, 0, 6) == 31


@pytest.mark.parametrize("cell_type", [INT64, DOUBLE])
def test_a_negative_factor_swaps_minimum_and_maximum(cell_type):
    series = after(cell_type, [1, 2], (Op.MULTIPLY, -1))
    assert (series.query(Op.MIN, 0, 2), series.query(Op.MAX, 0, 2)) == (-2, -1)


@pytest.mark.parametrize(
    ("cell_type", "first", "second", "forwards", "backwards"),
    [(BIT, (Op.OR, 1), (Op.XOR, 1), 0, 1), (INT64, (Op.SET, 4), (Op.ADD, 3), 7, 4)],
)
def test_updates_apply_in_order(cell_type, first, second, forwards, backwards):
    assert set(after(cell_type, [0, 1] * 200, first, second).read()) == {forwards}
    assert set(after(cell_type, [0, 1] * 200, second, first).read()) == {backwards}


def test_an_add_moves_the_best_segment():
    series = after(INT64, [5, -9, 3, 3], block_size=4)
    assert series.max_segment(0, 4) == (6, 2, 4)
    for term, segment in [(-2, (3, 0, 1)), (-3, (0, 0, 0)), (8, (14, 0, 4))]:
        series.update(Op.ADD, 0, 4, term)
        assert series.max_segment(0, 4) == segment


def test_a_batch_has_a_value_for_each_query_and_a_range_for_each_segment():
    rows = [(Op.MAX_SEGMENT, 0, 3, 0), (Op.SET, 0, 1, -1), (Op.GET, 2, 3, math.nan)]
    answers = after(INT64, [4, -9, 2]).apply(*plain.columns([*rows, (Op.MAX_SEGMENT, 0, 3, 0)]))
    assert [column.tolist() for column in answers] == [[4, 2, 2], [0, 2], [1, 3]]
    assert [len(column) for column in after(INT64, [1]).apply([], [], [], [])] == [0, 0, 0]


@pytest.mark.parametrize(
    ("cells", "updates", "op", "expected"),
    [
        ([HIGHEST, HIGHEST, LOWEST, LOWEST], [], Op.SUM, -2),
        ([HIGHEST, 1], [], Op.SUM, None),
        ([2**62] * 4, [], Op.SUM, None),
        ([LOWEST, 0], [], Op.SUM, LOWEST),
        ([2**40] * 5 + [0], [], Op.PRODUCT, 0),
        ([2**32, 2**31, -1, 1], [], Op.PRODUCT, LOWEST),
        ([2**32, 2**31], [], Op.PRODUCT, None),
        ([2**32, 2**32], [], Op.PRODUCT, None),
        ([5, 1, LOWEST, LOWEST, HIGHEST, 0], [], Op.MAX_SEGMENT, HIGHEST),
        ([HIGHEST, 1], [], Op.MAX_SEGMENT, None),
        ([LOWEST, LOWEST], [(Op.ADD, HIGHEST)] * 2, Op.MIN, HIGHEST - 1),
        ([0, 0], [(Op.MULTIPLY, 2**62)] * 3 + [(Op.ADD, 3)], Op.PRODUCT, 9),
        ([0, 1], [(Op.MULTIPLY, 2**62), (Op.ADD, -(2**61)), (Op.MULTIPLY, 3)], Op.SUM, 0),
    ],
)
def test_an_integer_answer_is_exact_or_refused(cells, updates, op, expected):
    series = after(INT64, cells, *updates)
    if expected is None:
        with pytest.raises(SeriesOverflowError, match="overflows int64"):
            series.query(op, 0, len(cells))
    else:
        assert series.query(op, 0, len(cells)) == expected


@pytest.mark.parametrize(
    ("cells", "updates"),
    [
        ([1e-300, 2e-300], [(Op.MULTIPLY, 1e200)] * 3),
        ([1e300, 2e300], [(Op.MULTIPLY, 1e-200)] * 3),
        ([0.0, 0.0], [(Op.MULTIPLY, 1e300)] * 2),
        ([-1e308, -1.5e308], [(Op.ADD, 1e308)] * 2),
        ([1e200, 1e200], [(Op.ADD, -1e200), (Op.MULTIPLY, 1e200)]),
        ([1e20, 0.0], [(Op.ADD, -1e20), (Op.ADD, 1.0)]),
    ],
)
def test_pending_updates_never_spoil_doubles_that_are_fine_one_update_at_a_time(cells, updates):
    series = after(DOUBLE, cells, *updates)
    for op, value in updates:
        cells = plain.updated(cells, op, 0, 2, value)
    assert series.read().tolist() == pytest.approx(cells, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("cells", "updates", "op", "expected"),
    [
        ([1e308, 1e308, -1e308, -5e307], [], Op.SUM, 5e307),
        ([1e16 + 2, 1e16 + 4], [(Op.ADD, -1e16)], Op.SUM, 6),
        ([1e300, 1e300, 1e-300, 1e-300], [], Op.PRODUCT, 1),
        ([1e300, 1e300, 1e300, 0], [], Op.PRODUCT, 0),
        ([1e-200, 1e300], [(Op.MULTIPLY, 1e-150)], Op.PRODUCT, 0),
        ([-1e20, 5], [(Op.ADD, 1)], Op.MAX_SEGMENT, 6),
    ],
)
def test_a_double_answer_survives_its_intermediate_values(cells, updates, op, expected):
    answer = after(DOUBLE, cells, *updates).query(op, 0, len(cells))
    assert answer == pytest.approx(expected, rel=1e-14, abs=0)


def test_a_product_over_blocks_too_long_for_a_plain_power():
    series = after(DOUBLE, [0.5] * 6000, (Op.MULTIPLY, -1.999), block_size=2500)
    assert series.query(Op.PRODUCT, 0, 5999) == pytest.approx(-(0.9995**5999), rel=1e-11)


def test_empty_ranges():
    numbers, bits = after(INT64, [3, 4]), after(BIT, [0, 1])
    numbers.update(Op.MULTIPLY, 1, 1, HIGHEST)
    assert numbers.read().tolist() == [3, 4]
    assert [numbers.query(op, 2, 2) for op in (Op.SUM, Op.PRODUCT)] == [0, 1]
    assert numbers.max_segment(1, 1) == (0, 1, 1)
    assert [bits.query(op, 1, 1) for op in (Op.ALL, Op.ANY, Op.PARITY, Op.COUNT)] == [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("cell_type", "row", "field", "reason"),
    [
        (INT64, (0, 0, 1, 0), "op", "0 is not an operation"),
        (INT64, (65, 0, 1, 0), "op", "65 is not an operation"),
        (INT64, (Op.XOR, 0, 1, 0), "op", "xor does not apply to int64"),
        (BIT, (Op.PRODUCT, 0, 1, 0), "op", "product does not apply to bit"),
        (INT64, (Op.ADD, -1, 1, 0), "start", "outside the 4 cells"),
        (INT64, (Op.ADD, 0.5, 1, 0), "start", "not an integer"),
        (INT64, (Op.SUM, 3, 1, 0), "end", "reversed"),
        (INT64, (Op.SUM, 0, 5, 0), "end", "past the end"),
        (INT64, (Op.GET, 0, 2, 0), "end", "get takes one cell"),
        (DOUBLE, (Op.MIN, 2, 2, 0), "end", "empty range has no min"),
        (INT64, (Op.ADD, 0, 1, 1.5), "value", "not an integer"),
        (INT64, (Op.ADD, 0, 1, math.inf), "value", "not an integer"),
        (INT64, (Op.ADD, 0, 1, 2**63), "value", "does not fit in int64"),
        (DOUBLE, (Op.ADD, 0, 1, math.nan), "value", "not a finite number"),
        (DOUBLE, (Op.SET, 0, 1, -math.inf), "value", "not a finite number"),
        (DOUBLE, (Op.SET, 0, 1, "1"), "value", "not a number"),
        (BIT, (Op.OR, 0, 1, 2), "value", "not 0 or 1"),
    ],
)
def test_a_bad_row_is_named_and_nothing_changes(cell_type, row, field, reason):
    series = Series(cell_type, 4)
    with pytest.raises(InvalidInputError, match=reason) as caught:
        series.apply(*plain.columns([(Op.SET, 0, 4, 1), row]))
    assert (caught.value.row, caught.value.field) == (1, field)
    assert not series.read().any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Series(9, 1), "cell_type: 9"),
        (lambda: Series(INT64, 0), "length: must be at least 1"),
        (lambda: Series(INT64, 2, block_size=0), "block_size: must be at least 1"),
        (lambda: Series(INT64, 2, [1]), "values: has 1 entries, not 2"),
        (lambda: Series(INT64, 2, [[1], [2, 3]]), "values: must be a flat sequence"),
        (lambda: Series(DOUBLE, 2, [1, math.nan]), "row 1, values: nan"),
        (lambda: Series(BIT, 2, [1, -1]), "row 1, values: -1"),
        (lambda: Series(INT64, 2).read(1, 3), "end: 3 is past the end"),
        (lambda: Series(INT64, 2).get(3), "start: 3 is outside"),
        (lambda: Series(INT64, 2).update(Op.SUM, 0, 1, 0), "op: sum is not an update"),
        (lambda: Series(INT64, 2).query(Op.SET, 0, 1), "op: set is not a query"),
        (lambda: Series(INT64, 2).apply([1], [0], [], [0]), "end: has 0 entries, not 1"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(InvalidInputError, match=f"^{message}"):
        call()


def test_columns_of_any_layout_are_read_rightly_and_left_alone():
    initial = np.arange(4)
    series = Series(INT64, 4, initial)
    answers = series.apply(
        np.frombuffer(bytes([Op.ADD, Op.SUM]), np.uint8),
        np.array([1, 9, 0, 9])[::2],
        np.array([4, 4], ">u8"),
        [2**60 + 1, 0.5],
    )
    assert answers.values.tolist() == [6 + 3 * (2**60 + 1)]
    assert initial.tolist() == [0, 1, 2, 3]
