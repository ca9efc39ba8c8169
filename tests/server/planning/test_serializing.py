"""A large request has the same bytes, and so the same fingerprint, however it is serialized."""

import pytest

from lanebook.v1 import plans_pb2
from lanebook_server.planning.serializing import serialize

ROWS = range(-3, 25_000)
FILES = {"sizes_bytes": ROWS, "profits": ROWS, "names": [f"é{row}" for row in ROWS]}


@pytest.mark.parametrize(
    "message",
    [
        plans_pb2.SubmitProfitPlanRequest(files=FILES, capacities={}, method=2, request_id="a"),
        plans_pb2.SubmitProfitPlanRequest(
            files={"raw_names": [b"\xff", b""]},
            stepped_paths={"paths": [{"steps": [{"rate_bps": 8}]}, {}]},
            time_limit={"nanos": 5},
        ),
        plans_pb2.SubmitCostPlanRequest(series_costs={"end": 0}, providers={"prices": ROWS}),
    ],
)
def test_pieces_give_the_same_bytes(message):
    assert serialize(message) == message.SerializeToString(deterministic=True)
