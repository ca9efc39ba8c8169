"""Cost plans that take the default link's costs from a series."""

import uuid
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lanebook.v1 import series_pb2, series_pb2_grpc
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.planning.series_costs import to_money
from tests.server.planning.network import Network
from tests.workers.jobs.planner import refused, tiny_cost

decimals = st.builds("{}e{}".format, st.integers(0, 10**17), st.integers(-20, 3)).map(float)


@settings(derandomize=True, deadline=None, max_examples=500)
@given(decimals | st.floats(0, 1e308) | st.integers(0, 2**63 - 1), st.integers(0, 18))
@example(0.1, 18)
@example(0.29, 2)
@example(0.1 + 0.2, 2)
@example(0.1 + 0.2, 17)
@example(2.0**63, 0)
def test_cells_become_money_exactly_or_not_at_all(cell, places):
    expected = Fraction(str(cell)) * 10**places
    cells = np.array([0, cell], type(cell))
    if expected.denominator == 1 and expected < 2**63:
        assert to_money(cells, places, 5).tolist() == [0, expected]
    else:
        with pytest.raises(InvalidArgument, match="cell 6"):
            to_money(cells, places, 5)


def test_costs_are_read_from_a_series_at_submit(server):
    with Network(server.address) as network:
        stub, path = series_pb2_grpc.SeriesServiceStub(network.channel), network.path()

        def create(cell_type, **values):
            (length,) = map(len, values.values())
            request = series_pb2.CreateSeriesRequest(parent=path, values=values)
            request.series_id = uuid.uuid4().hex
            request.series.MergeFrom(series_pb2.Series(cell_type=cell_type, length=length))
            return stub.CreateSeries(request).name

        def request(series, request_id="", **source):
            costs = {"series": series, **source}
            return tiny_cost(
                link_costs=None, series_costs=costs, money_scale=2, request_id=request_id
            )

        doubles = create(series_pb2.CELL_TYPE_DOUBLE, double_values=[-1, 0.01, 0.09, 0.09, 0.001])
        cents = create(series_pb2.CELL_TYPE_INT64, int64_values=[1, 9, 9])
        bits = create(series_pb2.CELL_TYPE_BIT, int64_values=[1])
        repeatable = request(cents, uuid.uuid4().hex, cell_scale=2)
        for good in (request(doubles, start=1, end=4), repeatable):
            name = network.submit(good)
            plan = network.plan(name)
            assert (plan.total_cost, plan.link_only_cost) == (5, 19)
        stub.DeleteSeries(series_pb2.DeleteSeriesRequest(name=cents))
        assert network.submit(repeatable) == name

        for code, words, bad in [
            ("INVALID_ARGUMENT", "series: cell 0: -1.0 is negative", request(doubles)),
            ("INVALID_ARGUMENT", "series: cell 4: 0.001 has more", request(doubles, start=1)),
            ("INVALID_ARGUMENT", "series: must hold numbers", request(bits)),
            ("INVALID_ARGUMENT", "series: must look like", request(path)),
            ("INVALID_ARGUMENT", "cell_scale", request(doubles, cell_scale=3)),
            ("NOT_FOUND", "series", request(cents)),
            ("INVALID_ARGUMENT", "end", request(doubles, end=6)),
        ]:
            with refused(code, f"series_costs.{words}"):
                network.submit(bad)
