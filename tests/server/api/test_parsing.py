"""A large request is parsed in pieces, to the same message as the library's parser gives."""

import asyncio
import random

import pytest
from google.protobuf.message import DecodeError

from lanebook.v1 import plans_pb2, reservations_pb2, series_pb2
from lanebook_server.api.parsing import merge_in_pieces, parse_in_turns
from lanebook_server.calls.pace import paced
from tests.server import messages as m


def requests(rng):
    def numbers(bits):
        return [
            rng.randint(-(2**bits), 2**bits) >> rng.randint(0, bits)
            for _ in range(rng.randrange(60))
        ]

    names = ["é" * rng.randrange(40) for _ in range(rng.randrange(30))]
    yield plans_pb2.SubmitProfitPlanRequest(
        files={"sizes_bytes": numbers(62), "names": names}, capacities={}, request_id="x" * 50
    )
    yield series_pb2.CreateSeriesRequest(
        values={"double_values": numbers(40)}, series={"length": 3}
    )
    yield series_pb2.BatchApplyOperationsRequest(ops=numbers(30), starts=numbers(30))
    yield reservations_pb2.BatchReserveRequest(
        requests=[m.fixed(names, 1, 2, 3, labels={"k": "v" * 70}) for _ in range(3)]
    )


def outcome(parse):
    try:
        return parse()
    except DecodeError:
        return "malformed"


@pytest.mark.parametrize("seed", range(20))
def test_pieces_merge_to_the_same_message_or_the_same_error(seed):
    rng = random.Random(seed)
    for request in requests(rng):
        whole, kind = request.SerializeToString(), type(request)
        for data in (whole, whole + whole, whole[: rng.randrange(len(whole) + 1)]):

            def in_pieces(kind=kind, data=data):
                message = kind()
                list(merge_in_pieces(message, memoryview(data), rng.randint(8, 100)))
                return message

            assert outcome(in_pieces) == outcome(lambda: kind.FromString(data))  # noqa: B023


def test_long_work_takes_one_turn_in_each_pass_of_the_loop(monkeypatch):
    monkeypatch.setattr("lanebook_server.calls.pace._TURN_SECONDS", -1)
    request = plans_pb2.SubmitProfitPlanRequest(files={"sizes_bytes": range(2**19)})
    steps = []

    async def count():
        async for step in paced(range(5)):
            steps.append(step)

    async def steps_in_each_pass(work):
        running, counts = asyncio.ensure_future(work), []
        while not running.done():
            await asyncio.sleep(0)
            counts.append(len(steps))
            steps.clear()
        return counts, running.result()

    async def check():
        data = request.SerializeToString()
        counts, parsed = await steps_in_each_pass(parse_in_turns(type(request), data))
        assert len(counts) >= 16
        assert parsed == request
        counts, _ = await steps_in_each_pass(asyncio.gather(*(count() for _ in range(50))))
        assert (sum(counts), counts[0], max(counts[1:])) == (250, 50, 1)

    asyncio.run(check())
