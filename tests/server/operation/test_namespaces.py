"""Namespaces through whole servers: apart from each other, guarded, and in memory only if used."""

import re
import urllib.request

import grpc
import pytest
from google.longrunning.operations_pb2 import GetOperationRequest
from google.longrunning.operations_pb2_grpc import OperationsStub
from grpc import StatusCode

import lanebook
from lanebook.v1.reservations_pb2 import WatchRequest
from lanebook.v1.reservations_pb2_grpc import ReservationServiceStub
from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from tests.server.operation.calls import book, channel_to, code_of, create_path, post
from tests.stack import Server, Store, eventually, free_port

NAMESPACES = "lanebook.v1.NamespaceService"
LIST_PATHS = "lanebook.v1.PathService/ListPaths"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server that frees a namespace at once, with an admin of all and an admin of `lab`."""
    file, port = tmp_path_factory.mktemp("namespaces") / "tokens", free_port()
    root = create_token(file, Caller("root", Role.ADMIN))
    lab = create_token(file, Caller("ada", Role.ADMIN, frozenset({"lab", "planned"})))
    flags = "--token-file", file, "--http-listen", "127.0.0.1:0", "--namespace-idle", "0.1s"
    flags += "--workers", 1, "--limit", "small:paths=1", "--metrics-listen", f"127.0.0.1:{port}"
    with Server(*flags) as server:
        server.root, server.lab, server.metrics = root, lab, f"http://127.0.0.1:{port}/metrics"
        yield server
        assert server.stop() == 0
        assert '"error"' not in server.log


def client(server, namespace=None, token=None):
    return lanebook.Client(server.address, token=token or server.root, namespace=namespace)


def metric(server, name):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(server.metrics) as page:
        return float(re.search(f"^lanebook_{name} (.*)", page.read().decode(), re.M)[1])


def within(namespace, token=""):
    return [("lanebook-namespace", namespace), ("authorization", f"Bearer {token}")]


def test_each_has_its_own_ids_capacity_jobs_and_limits(guarded):
    with client(guarded) as default, channel_to(guarded) as channel:
        default.create_namespace("small")
        places = [within(name, guarded.root) for name in ("", "small")]
        for place in places:
            create_path(channel, metadata=place)
            assert book(channel, "same", metadata=place).rate_bps == 10
        assert [r.id for r in default.list_reservations()] == ["same"]
        codes = [code_of(create_path, channel, "second", metadata=place) for place in places]
        assert codes == [StatusCode.OK, StatusCode.RESOURCE_EXHAUSTED]

        with client(guarded, "small") as small:
            small.cancel_reservation("same")
            job = small.submit_profit_plan(sizes=[4, 2, 2], profits=[5, 4, 3], paths=[4])
            assert job.result().total_profit == 7
        assert default.get_reservation("same").state.name == "CONFIRMED"
        get, request = OperationsStub(channel).GetOperation, GetOperationRequest(name=job.name)
        codes = [code_of(get, request, metadata=place) for place in places]
        assert codes == [StatusCode.NOT_FOUND, StatusCode.OK]


def test_a_limited_token_learns_nothing_of_the_others(guarded):
    def ask(rpc, request=None, namespace="", token=guarded.lab):
        return post(guarded, rpc, request, **dict(within(namespace, token)))

    assert ask(f"{NAMESPACES}/CreateNamespace", {"namespaceId": "lab"})[0] == 200
    assert ask(f"{NAMESPACES}/CreateNamespace", {"namespaceId": "lab"})[0] == 409
    assert ask(f"{NAMESPACES}/CreateNamespace", {"namespaceId": "x"}, token=guarded.root)[0] == 200
    assert ask(LIST_PATHS, namespace="lab") == (200, {})
    for other in ("default", "x", "absent"):
        named = {"name": f"namespaces/{other}"}
        assert ask(LIST_PATHS, namespace=other)[0] == 403
        assert ask(f"{NAMESPACES}/CreateNamespace", {"namespaceId": other})[0] == 403
        assert {ask(f"{NAMESPACES}/{verb}Namespace", named)[0] for verb in ("Get", "Delete")} == {
            403
        }
    (listed,) = ask(f"{NAMESPACES}/ListNamespaces")[1]["namespaces"]
    assert listed == ask(f"{NAMESPACES}/GetNamespace", {"name": "namespaces/lab"})[1]
    assert ask("lanebook.v1.CallerService/GetCaller")[1]["namespaces"] == ["lab", "planned"]

    assert ask(LIST_PATHS, namespace="planned")[1]["message"].endswith("no namespace 'planned'")
    for wrong in ("Lab", "a}b", "*", "x" * 64):
        assert ask(LIST_PATHS, namespace=wrong, token=guarded.root)[0] == 400
    names, page = [], {"nextPageToken": ""}
    while "nextPageToken" in page:
        request = {"pageSize": 2, "pageToken": page["nextPageToken"]}
        page = ask(f"{NAMESPACES}/ListNamespaces", request, token=guarded.root)[1]
        names += [each["name"].partition("/")[2] for each in page["namespaces"]]
    assert [name for name in names if name not in ("small", "later")] == ["default", "lab", "x"]


def test_an_idle_one_is_freed_and_comes_back_whole_and_a_watch_keeps_it(guarded):
    with client(guarded) as admin, channel_to(guarded) as channel:
        admin.create_namespace("seldom")
        there = within("seldom", guarded.root)
        eventually(lambda: metric(guarded, "namespaces") == 1)
        held, accepted = (
            metric(guarded, m) for m in ("reservations", 'decisions_total.*"accepted".')
        )
        create_path(channel, metadata=there)
        booked = book(channel, "kept", metadata=there)
        eventually(lambda: metric(guarded, "namespaces") == 1)
        assert metric(guarded, "reservations") == held
        assert metric(guarded, 'decisions_total.*"accepted".') == accepted + 1

        watch = ReservationServiceStub(channel).Watch(WatchRequest(), metadata=there)
        next(watch)
        assert book(channel, "kept", metadata=there) == booked
        # One that was used later is freed, and this one is not.
        admin.create_namespace("later")
        create_path(channel, metadata=within("later", guarded.root))
        eventually(lambda: metric(guarded, "namespaces") == 2)
        assert metric(guarded, "reservations") == held + 1

        with pytest.raises(lanebook.FailedPrecondition, match="not empty"):
            admin.delete_namespace("seldom")
        with pytest.raises(lanebook.InvalidArgument, match="cannot be deleted"):
            admin.delete_namespace("default", force=True)
        admin.delete_namespace("seldom", force=True)
        assert (
            code_of(list, watch)
            == code_of(book, channel, "", metadata=there)
            == StatusCode.NOT_FOUND
        )
        admin.create_namespace("seldom")
        create_path(channel, metadata=there)
        admin.delete_namespace("seldom", force=True)


def test_a_deletion_by_one_server_reaches_another():
    with (
        Store() as store,
        Server("--redis-url", store.url) as first,
        Server("--redis-url", store.url) as second,
        lanebook.Client(first.address) as admin,
        channel_to(second) as channel,
    ):
        there = within("shared")
        admin.create_namespace("shared")
        with lanebook.Client(second.address, namespace="shared") as owner:
            # The receipts of these calls stay, and are nothing that needs force.
            owner.delete_path(owner.create_path("brief", 1))
            owner.set_quota("ada", max_rate=1)
            with pytest.raises(lanebook.FailedPrecondition, match="not empty"):
                admin.delete_namespace("shared")
            owner.delete_quota("ada")
            admin.delete_namespace("shared")
        admin.create_namespace("shared")
        create_path(channel, metadata=there)
        admin.delete_namespace("shared", force=True)
        admin.create_namespace("shared")
        assert code_of(book, channel, "gone", metadata=there) == StatusCode.NOT_FOUND
        create_path(channel, metadata=there)
        watch = ReservationServiceStub(channel).Watch(WatchRequest(), metadata=there)
        next(watch)
        admin.delete_namespace("shared", force=True)
        with pytest.raises(grpc.RpcError, match="no namespace 'shared'"):
            list(watch)
        assert (first.stop(), second.stop()) == (0, 0)
        assert '"error"' not in first.log + second.log
        assert store.ask("KEYS", "*{shared}*") == [b"lanebook:{shared}:format"]
