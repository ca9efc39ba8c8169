"""grpcurl, which is given no protos, lists, describes and calls every service."""

import json
import subprocess
from pathlib import Path

import pytest

from lanebook_server.access.roles import LEAST_ROLES

GRPCURL = Path(__file__).resolve().parents[2] / "build" / "grpcurl"
LARGE = 2**53 + 1


class Grpcurl:
    def __init__(self, server):
        self._server = server

    def run(self, *words, flags=(), check=True):
        header = f"authorization: Bearer {self._server.token}"
        command = [GRPCURL, "-plaintext", "-H", header, *flags, self._server.address, *words]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert (done.returncode == 0) == check, done.stdout + done.stderr
        return done.stdout if check else done.stderr

    def call(self, method, **request):
        return json.loads(self.run(method, flags=["-d", json.dumps(request)]))


@pytest.fixture
def grpcurl(guarded):
    return Grpcurl(guarded)


def test_it_lists_every_service(grpcurl):
    assert grpcurl.run("list").split() == sorted(LEAST_ROLES)


@pytest.mark.parametrize("service", LEAST_ROLES)
def test_it_lists_and_describes_every_method(grpcurl, service):
    methods = sorted(LEAST_ROLES[service])
    assert grpcurl.run("list", service).split() == [f"{service}.{name}" for name in methods]
    described = grpcurl.run("describe", service)
    for name in methods:
        assert f"rpc {name} (" in described
        assert f"rpc {name} (" in grpcurl.run("describe", f"{service}.{name}")


@pytest.mark.parametrize(
    ("symbol", "kind"),
    [
        ("google.longrunning.Operation", "a message"),
        ("lanebook.v1.Refusal.shortfalls", "a field"),
        ("lanebook.v1.ReserveRequest.demand", "a one-of"),
        ("lanebook.v1.JobState", "an enum"),
    ],
)
def test_it_describes_other_symbols(grpcurl, symbol, kind):
    assert grpcurl.run("describe", symbol).startswith(f"{symbol} is {kind}:")


@pytest.mark.parametrize("symbol", ["nothing", "lanebook.v1.PathService.Nothing"])
def test_an_unknown_symbol_is_not_found(grpcurl, symbol):
    assert "not found" in grpcurl.run("describe", symbol, check=False).lower()


def test_it_calls_paths_reservations_and_series(grpcurl):
    path = grpcurl.call(
        "lanebook.v1.PathService/CreatePath", pathId="link", path={"capacityBps": str(LARGE)}
    )
    assert path["capacityBps"] == str(LARGE)

    request = {"paths": [path["name"]], "flexible": {"rateBps": str(LARGE), "duration": "3600s"}}
    first = grpcurl.call("lanebook.v1.ReservationService/Reserve", **request)
    second = grpcurl.call("lanebook.v1.ReservationService/StreamReserve", **request)["response"]
    assert second["reservation"]["startTime"] == first["reservation"]["endTime"]

    series = grpcurl.call(
        "lanebook.v1.SeriesService/CreateSeries",
        parent=path["name"],
        seriesId="load",
        series={"cellType": "CELL_TYPE_INT64", "length": 2},
        values={"int64Values": [str(LARGE), 2]},
    )
    total = grpcurl.call(
        "lanebook.v1.SeriesService/ApplyOperation", name=series["name"], op="SERIES_OP_SUM", end=2
    )
    assert total == {"int64Value": str(LARGE + 2)}


def test_it_submits_a_plan_and_unpacks_the_result(grpcurl):
    job = grpcurl.call("lanebook.v1.PlanService/SubmitCostPlan", linkCosts={"costs": [5, 7]})
    done = grpcurl.call("google.longrunning.Operations/WaitOperation", name=job["name"])
    assert done["metadata"]["state"] == "JOB_STATE_SUCCEEDED"
    assert done["response"]["totalCost"] == "12"


def test_it_checks_health(grpcurl):
    assert grpcurl.call("grpc.health.v1.Health/Check") == {"status": "SERVING"}


def test_it_calls_reflection_itself(grpcurl):
    for service in (name for name in LEAST_ROLES if name.endswith("ServerReflection")):
        answer = grpcurl.call(f"{service}/ServerReflectionInfo", listServices="")
        assert len(answer["listServicesResponse"]["service"]) == len(LEAST_ROLES)


def test_it_unpacks_the_details_of_an_error(grpcurl):
    flags = ["-format-error", "-d", '{"name": "paths/none"}']
    status = json.loads(grpcurl.run("lanebook.v1.PathService/GetPath", flags=flags, check=False))
    info, bad_request = status["details"]
    assert (info["domain"], info["reason"]) == ("lanebook", "NOT_FOUND")
    assert bad_request["fieldViolations"][0]["field"] == "name"
