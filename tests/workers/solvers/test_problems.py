import pickle

import numpy as np
import pytest

from lanebook_workers.solvers.problems import (
    CostProblem,
    InvalidProblem,
    Method,
    ProfitProblem,
    validate_cost,
    validate_profit,
)

HALF = 2**62


@pytest.mark.parametrize(
    ("columns", "method", "field", "row", "reason"),
    [
        (([1, -2], [1, 1], [5]), Method.AUTO, "sizes", 1, "negative"),
        (([1], [-1], [5]), Method.AUTO, "profits", 0, "negative"),
        (([1], [1], [5, 5, -5]), Method.AUTO, "capacities", 2, "negative"),
        (([1, 2], [1], [5]), Method.AUTO, "profits", None, "sizes has 2"),
        (([HALF] * 5, [1] * 5, [5]), Method.AUTO, "sizes", 1, "overflows"),
        (([1, 1], [HALF, HALF], [5]), Method.AUTO, "profits", 1, "overflows"),
        (([1], [1], [HALF, HALF]), Method.AUTO, "capacities", 1, "overflows"),
        (([1], [1], [1]), 9, "method", None, "not a method"),
        (([4, 2, 6], [1] * 3, [9]), Method.EXACT_DIVISIBLE, "sizes", 2, "6 is not a multiple of 4"),
        (([3, 2], [1, 1], [9]), Method.FILL_THEN_REPLACE, "sizes", 0, "divisible"),
        (([1, 2**30], [1, 1], [2**30]), Method.FILL_THEN_REPLACE, "sizes", None, "too large"),
        (
            ([99] * 9 + [1], [1] * 10, [500] * 3),
            Method.DYNAMIC_PROGRAM,
            "capacities",
            None,
            "large",
        ),
        (([1] * 10**5, [1] * 10**5, [10**4]), Method.DYNAMIC_PROGRAM, "capacities", None, "large"),
        (([1], [1], [1] * 10**5), Method.DYNAMIC_PROGRAM, "capacities", None, "too large"),
    ],
)
def test_a_bad_profit_problem_is_refused(columns, method, field, row, reason):
    with pytest.raises(InvalidProblem, match=reason) as refusal:
        validate_profit(ProfitProblem(*columns), method)
    assert (refusal.value.field, refusal.value.row) == (field, row)


@pytest.mark.parametrize(
    ("sizes", "profits", "method"),
    [
        ([2, 6, 12], [1, 1, 1], Method.EXACT_DIVISIBLE),
        ([2, 6, 8], [1, 1, 1], Method.GENERAL),
        ([2, 0, 21], [1, 1, 1], Method.EXACT_DIVISIBLE),
        ([2, 3, 4], [1, 0, 1], Method.EXACT_DIVISIBLE),
    ],
)
def test_auto_looks_only_at_the_files_that_compete(sizes, profits, method):
    assert validate_profit(ProfitProblem(sizes, profits, [20])) == method


@pytest.mark.parametrize("method", [Method.FILL_THEN_REPLACE, Method.DYNAMIC_PROGRAM])
def test_tables_are_measured_in_the_sizes_common_unit(method):
    assert validate_profit(ProfitProblem([2**40, 2**41], [1, 1], [2**50, 2**41]), method) == method


@pytest.mark.parametrize(
    ("columns", "field", "row", "reason"),
    [
        (([1, -1], [], [], [], []), "link_costs", 1, "negative"),
        (([1], [-1], [1], [0], [1]), "prices", 0, "negative"),
        (([1], [1], [1], [-1], [0]), "required_starts", 0, "negative"),
        (([1], [1], [1, 1], [0], [1]), "max_leases", None, "prices has 1"),
        (([1], [1, 1], [5, 5], [0, 3], [1, 2]), "required_ends", 1, "before its start"),
        (([1], [1], [2], [0], [3]), "max_leases", 0, "longer than the longest lease"),
        (([HALF, HALF], [], [], [], []), "link_costs", 1, "overflows"),
        (([1, 1], [HALF], [2], [0], [1]), "prices", 0, "overflow"),
        (([1], [4], [HALF], [0], [HALF]), "prices", 0, "overflow"),
    ],
)
def test_a_bad_cost_problem_is_refused(columns, field, row, reason):
    with pytest.raises(InvalidProblem, match=reason) as refusal:
        validate_cost(CostProblem(*columns))
    assert (refusal.value.field, refusal.value.row) == (field, row)


@pytest.mark.parametrize("sizes", [[1.5], [[1]], ["1"], [2**63], [2**70], [True], 1])
def test_a_column_must_hold_64_bit_integers(sizes):
    with pytest.raises(InvalidProblem, match="sizes: must be a list of 64-bit integers"):
        ProfitProblem(sizes, [1], [1])


def test_a_refusal_names_its_place_and_survives_pickling():
    refusal = pickle.loads(pickle.dumps(InvalidProblem("sizes", 3, "too big")))
    assert (str(refusal), refusal.reason) == ("sizes[3]: too big", "too big")


def test_narrow_integers_are_widened_before_they_are_summed():
    sizes = np.array([200, 200], np.uint8)
    assert ProfitProblem(sizes, sizes, sizes).sizes.dtype == np.int64
