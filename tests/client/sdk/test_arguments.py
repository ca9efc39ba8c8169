import decimal
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lanebook
from lanebook._sdk import arguments, arrays, money
from lanebook.v1 import _columns, plans_pb2


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([], []),
        (np.array([2**63 - 1], np.uint64), [2**63 - 1]),
        (np.array([3.0, 1e18]), [3, 10**18]),
        ([2**60 + 1, 2.0], [2**60 + 1, 2]),
        (["1kB", 7], [1000, 7]),
        (np.array(["4GiB"]), [2**32]),
        (range(3), [0, 1, 2]),
    ],
)
def test_whole_numbers_are_kept_exactly(values, expected):
    column = arrays.integers(values, "sizes", None, arguments.size)
    assert (column.dtype, column.tolist()) == (np.int64, expected)


@pytest.mark.parametrize(
    "values",
    [
        np.array([1, 2.5]),
        np.array([1, np.nan]),
        np.array([1, np.inf], np.float32),
        np.array([1, 2.0**63]),
        np.array([1, 2**63], np.uint64),
        [-1, 2**63],
        [1, 2**70],
        [1, None],
        [1, "many"],
        [1, Decimal("0.5")],
    ],
)
def test_a_value_that_would_be_cut_or_wrapped_is_refused_by_row(values):
    with pytest.raises(lanebook.InvalidArgument) as caught:
        arrays.integers(values, "sizes", None, arguments.size)
    assert (caught.value.field, caught.value.index) == ("sizes[1]", 1)


@pytest.mark.parametrize("values", [[[1, 2]], 5, [[1], [2, 3]], "12"])
def test_a_column_has_one_dimension(values):
    with pytest.raises(lanebook.InvalidArgument, match="flat column"):
        arrays.integers(values, "sizes")


def test_a_double_column_refuses_an_integer_that_it_would_round():
    assert arrays.doubles([2**60, 0.5], "values").tolist() == [2.0**60, 0.5]
    with pytest.raises(lanebook.InvalidArgument, match=r"values\[0\]"):
        arrays.doubles([2**60 + 1, 0.5], "values")


@pytest.mark.parametrize(
    ("values", "units", "scale"),
    [
        ([0.1, 0.25], [10, 25], 2),
        (np.array([0.1, 2], np.float32), [1, 20], 1),
        ([0.1 + 0.2], [30000000000000004], 17),
        ([Decimal("12.500"), "3", 4, 0.5], [125, 30, 40, 5], 1),
        ([2**62 + 1, Decimal("1E+3")], [2**62 + 1, 1000], 0),
        (["1234567890123456.78"], [123456789012345678], 2),
        ([], [], 0),
    ],
)
def test_money_is_scaled_exactly_in_any_decimal_context(values, units, scale):
    with decimal.localcontext(prec=3):
        column = money.amounts(values, "profits")
        assert (column.units.tolist(), column.scale) == (units, scale)
        assert list(column) == [Decimal(str(value)) for value in values]


@pytest.mark.parametrize("bad", [float("nan"), Decimal("1e-19"), Decimal("1e99999"), 10**18, None])
def test_money_that_cannot_be_held_is_refused_by_row(bad):
    with pytest.raises(lanebook.InvalidArgument, match=r"profits\[1\]"):
        money.amounts([0.5, bad], "profits")


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 10**15), st.integers(0, 3)), max_size=5))
def test_a_float_means_its_shortest_repr(parts):
    values = [digits / 10**places for digits, places in parts]
    assert list(money.amounts(np.array(values), "costs")) == [Decimal(repr(v)) for v in values]


def test_rescaling_never_wraps():
    with pytest.raises(lanebook.InvalidArgument, match=r"costs\[1\]"):
        money.rescaled(lanebook.Amounts(np.array([1, 10**17])), 2, "costs")


def test_times_in_columns_grow_outward_to_whole_seconds():
    zoned = datetime(1970, 1, 1, 2, 0, 1, 500, timezone(timedelta(hours=2)))
    for column in [zoned], np.array([1000500], "datetime64[us]"):
        assert arrays.epoch_seconds(column, "t", 1, round_up=False).tolist() == [1]
        assert arrays.epoch_seconds(column, "t", 1, round_up=True).tolist() == [2]
    for column in [datetime.now(UTC).replace(tzinfo=None)], np.array(["NaT"], "datetime64[s]"):
        with pytest.raises(lanebook.InvalidArgument, match=r"t\[0\]"):
            arrays.epoch_seconds(column, "t", 1, round_up=False)


def test_appended_columns_parse_as_if_they_had_been_set():
    request = plans_pb2.SubmitProfitPlanRequest(files={"names": ["a", "b"]}, money_scale=2)
    sizes = np.array([1, 0, 2**62])[::2]
    data = _columns.serialize_with(
        request, "files", sizes_bytes=sizes, profits=np.empty(0, np.int64)
    )
    request.files.sizes_bytes.extend([1, 2**62])
    assert plans_pb2.SubmitProfitPlanRequest.FromString(data) == request


@pytest.mark.parametrize(
    "value",
    [np.datetime64(90 * 10**9, "ns"), np.datetime64(90, "s"), "1970-01-01T02:01:30+02:00"],
)
def test_a_time_from_a_result_or_from_json_can_be_passed_back(value):
    assert arguments.since_epoch(value, "start") == timedelta(seconds=90)


@pytest.mark.parametrize("value", [np.datetime64("NaT"), "1970-01-01T00:00:00", "soon", 90])
def test_a_time_is_never_guessed(value):
    with pytest.raises(lanebook.InvalidArgument, match=r"^start: "):
        arguments.since_epoch(value, "start")


def test_a_numpy_duration_keeps_its_unit():
    for value in np.timedelta64(2, "m"), np.timedelta64(120 * 10**9, "ns"):
        assert arguments.span(value, "hold") == timedelta(minutes=2)
    for value in np.timedelta64("NaT", "s"), np.timedelta64(1, "M"):
        with pytest.raises(lanebook.InvalidArgument, match=r"^hold: "):
            arguments.span(value, "hold")


VOLUME = lanebook.Volume(1)


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("id", lambda client: client.create_path(5, 1)),
        ("id", lambda client: client.create_series("p", 5, "bit", length=1)),
        ("id", lambda client: client.reserve("p", VOLUME, id=0)),
        ("request_id", lambda client: client.create_path("p", 1, request_id=5)),
        ("labels", lambda client: client.reserve("p", VOLUME, labels=[("a", "b")])),
        ("requests[0]", lambda client: client.reserve_batch([("p", VOLUME)])),
        ("ids[1]", lambda client: client.reserve_bulk("p", 1, [1, 1], [2, 2], ids=["a", 2])),
        ("file_names[0]", lambda client: client.submit_profit_plan([1], [1], [1], file_names=[1])),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(client, field, call):
    with pytest.raises(lanebook.InvalidArgument) as caught:
        call(client)
    assert caught.value.field == field


def test_annotations_can_name_a_demand_and_a_decision(client, path):
    assert isinstance(VOLUME, lanebook.Demand)
    assert isinstance(client.reserve(path, VOLUME, dry_run=True), lanebook.Decision)


def test_amounts_are_sliced_and_masked_like_the_columns_beside_them():
    costs = lanebook.Amounts(np.array([150, 25, 7]), 2)
    assert list(costs[:1]) == [Decimal("1.50")]
    assert sum(costs[np.array([False, True, True])]) == Decimal("0.32")
