"""Who may see and change which jobs, and how they are listed. No worker is up."""

import grpc
import pytest
from google.longrunning import operations_pb2_grpc

from lanebook.v1 import plans_pb2_grpc
from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from tests.stack import Server
from tests.workers.jobs.planner import Planner, refused, tiny_cost, tiny_profit

ROLES = {"ann": Role.USER, "bob": Role.USER, "monitor": Role.READER, "root": Role.ADMIN}


class Bearer:
    """Stands in for a channel, and adds a token to each call."""

    def __init__(self, channel: grpc.Channel, token):
        self.channel, self.metadata = channel, [("authorization", f"Bearer {token}")]

    def __getattr__(self, shape):
        def method(*arguments, **options):
            call = getattr(self.channel, shape)(*arguments, **options)
            return lambda request: call(request, metadata=self.metadata)

        return method


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    file = tmp_path_factory.mktemp("tokens") / "tokens"
    tokens = {name: create_token(file, Caller(name, role)) for name, role in ROLES.items()}
    limits = ["--limit", "queued_jobs=20", "--limit", "files_per_plan=7"]
    with Server("--token-file", file, "--workers", 0, *limits) as server:
        yield server.address, tokens


@pytest.fixture
def callers(guarded):
    address, tokens = guarded
    planners = [Planner(address) for _ in tokens]
    for planner, token in zip(planners, tokens.values(), strict=True):
        planner.plans = plans_pb2_grpc.PlanServiceStub(Bearer(planner.channel, token))
        planner.operations = operations_pb2_grpc.OperationsStub(Bearer(planner.channel, token))
    yield planners
    for name in planners[-1].names():
        planners[-1].delete(name)
    for planner in planners:
        planner.channel.close()


def test_a_user_is_confined_to_their_own_jobs(callers):
    ann, bob, monitor, root = callers
    hers = ann.submit(tiny_profit(request_id="same"))
    his = bob.submit(tiny_cost(request_id="same"))
    for name in (hers, "operations/unknown"):
        for call in (bob.get, bob.wait, bob.cancel, bob.delete, bob.profit_parts, bob.apply):
            with refused("NOT_FOUND"):
                call(name)
    assert (ann.names(), bob.names()) == ([hers], [his])
    assert monitor.names() == root.names() == [hers, his]
    assert monitor.metadata(hers).owner == "ann"
    with refused("PERMISSION_DENIED"):
        monitor.cancel(hers)
    with refused("FAILED_PRECONDITION", "queued"):
        ann.profit_parts(hers)
    root.cancel(hers)
    assert ann.wait(hers).done


def test_paging_misses_nothing_when_jobs_go_meanwhile(callers):
    ann = callers[0]
    names = [ann.submit(tiny_profit()) for _ in range(5)]
    first = ann.page(page_size=2)
    assert [operation.name for operation in first.operations] == names[:2]
    ann.delete(names[1])
    assert ann.names(page_size=2, page_token=first.next_page_token) == names[2:]
    assert ann.names(name="operations", filter="done=true") == []


@pytest.mark.parametrize(
    ("field", "value"),
    [("filter", "owner=ann"), ("page_token", "x"), ("page_size", -1), ("name", "paths")],
)
def test_a_bad_list_request_names_its_field(callers, field, value):
    with refused("INVALID_ARGUMENT", f"{field}: "):
        callers[0].page(**{field: value})


def test_limits_are_named(callers):
    ann = callers[0]
    with refused("RESOURCE_EXHAUSTED", "files_per_plan"):
        ann.submit(tiny_cost(link_costs={"costs": [1] * 8}))
    names = [ann.submit(tiny_profit()) for _ in range(5)]
    with refused("RESOURCE_EXHAUSTED", "share of the limit queued_jobs is 5"):
        ann.submit(tiny_profit())
    callers[1].delete(callers[1].submit(tiny_profit()))
    ann.cancel(names[0])
    assert ann.submit(tiny_profit()) not in names
