"""Batches that fail, savepoints, and snapshots with replay."""

import contextlib
import random
import tracemalloc

import numpy as np
import pytest

from lanebook_server.blocks import (
    CellType,
    InvalidInputError,
    Op,
    Series,
    SeriesOverflowError,
    SeriesState,
)
from tests.server.blocks import plain

POOLS = {
    CellType.INT64: [-3, -1, 0, 1, 2, 7, 2**40],
    CellType.DOUBLE: [0.1, -0.7, 1.3, 3.3, -0.0, 1e-170, 1e170, 1e20, -1e20, 1 / 3],
    CellType.BIT: [0, 1],
}


def random_rows(rng, series, count):
    ops = plain.NUMERIC_UPDATES * 3 + plain.NUMERIC_QUERIES
    if series.cell_type is CellType.BIT:
        ops = (Op.SET, Op.AND, Op.OR, Op.XOR, Op.COUNT)
    pool = POOLS[series.cell_type]
    return [
        (op, *plain.random_range(rng, len(series), op), rng.choice(pool))
        for op in rng.choices(ops, k=count)
    ]


def stored(series):
    return [array.tobytes() for array in series.state()]


@pytest.mark.parametrize("cell_type", CellType)
@pytest.mark.parametrize(("length", "block_size"), [(1, 1), (9, 1), (30, 4), (300, None)])
def test_a_replay_of_the_surviving_updates_gives_the_same_bits(cell_type, length, block_size):
    """The replay sees none of the queries, failed batches and rollbacks, and starts anywhere."""
    rng = random.Random(length)
    series = Series(cell_type, length, rng.choices(POOLS[cell_type], k=length), block_size)
    for _ in range(25):
        snapshot, journal, marks = series.state(), [], []
        for _ in range(25):
            choice = rng.random()
            if choice < 0.2:
                marks.append((series.savepoint(), len(journal), stored(series)))
            elif choice < 0.35 and marks:
                del marks[rng.randrange(len(marks)) + 1 :]
                savepoint, entries, before = marks[-1]
                series.rollback(savepoint)
                del journal[entries:]
                assert stored(series) == before
            elif choice < 0.4:
                series.release()
                marks.clear()
            else:
                rows = random_rows(rng, series, rng.choice([1, 1, 3, 8]))
                with contextlib.suppress(SeriesOverflowError):
                    series.apply(*plain.columns(rows))
                    journal += [row for row in rows if row[0] < Op.GET]
        replayed = Series.from_state(snapshot)
        for row in journal:
            replayed.update(*row)
        assert stored(replayed) == stored(series)
        assert replayed.read().tobytes() == series.read().tobytes()
        assert replayed.query(Op.MAX, 0, length) == series.query(Op.MAX, 0, length)


def test_a_failed_batch_changes_nothing_and_names_its_row():
    series = Series(CellType.INT64, 6, [1, -2, 3, 4, -5, 6], block_size=2)
    rows = [(Op.ADD, 1, 6, 9), (Op.MAX_SEGMENT, 0, 6, 0), (Op.SUM, 0, 6, 0)]
    with pytest.raises(OverflowError, match=r"row 3, value: multiply .* overflow int64") as caught:
        series.apply(*plain.columns([*rows, (Op.MULTIPLY, 0, 6, 2**62)]))
    assert (caught.value.row, caught.value.field) == (3, "value")
    assert series.read().tolist() == [1, -2, 3, 4, -5, 6]
    assert (series.query(Op.SUM, 0, 6), series.max_segment(0, 6)) == (7, (8, 2, 6))


def test_a_savepoint_that_is_gone_is_refused():
    series = Series(CellType.INT64, 4)
    outer, inner = series.savepoint(), series.savepoint()
    series.rollback(outer)
    for savepoint in (inner, Series(CellType.INT64, 4).savepoint()):
        with pytest.raises(InvalidInputError, match="savepoint"):
            series.rollback(savepoint)
    series.release()
    with pytest.raises(InvalidInputError, match="savepoint"):
        series.rollback(outer)


def test_one_update_under_a_savepoint_copies_little():
    series = Series(CellType.DOUBLE, 2**20)
    tracemalloc.start()
    savepoint = series.savepoint()
    series.update(Op.ADD, 5, 2**20 - 5, 1.0)
    series.rollback(savepoint)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2**20 * 8 / 50
    assert not series.read().any()


def test_the_stored_format():
    state = SeriesState(np.array([1.0, 2, 3]), np.array([2.0, 1, 0.5, 0]), np.array([2]))
    series = Series.from_state(state)
    assert series.read().tolist() == [2.5, 4.5, 3]
    assert stored(series) == [array.tobytes() for array in state]
    bits = Series(CellType.BIT, 3, [1, 0, 1]).state()
    assert (bits.cells.dtype, bits.cells.tolist(), bits.pending.size) == (np.uint8, [1, 0, 1], 0)


@pytest.mark.parametrize(
    ("field", "array"),
    [
        ("cells", np.zeros(3, np.int32)),
        ("pending", np.zeros(1)),
        ("pending", np.full(4, np.inf)),
        ("block_size", np.array([0])),
    ],
)
def test_a_damaged_state_is_refused(field, array):
    state = Series(CellType.DOUBLE, 3, block_size=2).state()
    with pytest.raises(InvalidInputError) as caught:
        Series.from_state(state._replace(**{field: array}))
    assert caught.value.field == field


def test_a_check_runs_between_rows_and_can_take_the_batch_back():
    length, calls = 2**22, []
    series = Series(CellType.INT64, length)
    rows = [Op.ADD, Op.MAX_SEGMENT] * 50, [1] * 100, [length] * 100, [1] * 100

    def stop_at_the_third():
        calls.append(series.get(1))
        if len(calls) == 3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        series.apply(*rows, check=stop_at_the_third)
    assert calls[0] < calls[1] < calls[2] < 50
    assert series.query(Op.MAX, 0, length) == 0
    answers = series.apply(*rows, check=lambda: None)
    assert answers.values.tolist() == [(length - 1) * count for count in range(1, 51)]
    assert answers.segment_ends.tolist() == [length] * 50
