"""Plain calls that several of these tests make."""

import json
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPSConnection

import grpc
from google.longrunning.operations_pb2 import WaitOperationRequest
from google.longrunning.operations_pb2_grpc import OperationsStub
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from lanebook.v1.paths_pb2 import CreatePathRequest
from lanebook.v1.paths_pb2_grpc import PathServiceStub
from lanebook.v1.plans_pb2 import ProfitPlan, SubmitProfitPlanRequest
from lanebook.v1.plans_pb2_grpc import PlanServiceStub
from lanebook.v1.reservations_pb2 import ListReservationsRequest, ReserveRequest
from lanebook.v1.reservations_pb2_grpc import ReservationServiceStub
from tests.stack import environment

# Each channel gets its own connection, and so none inherits another's back-off.
OWN_CONNECTION = [("grpc.use_local_subchannel_pool", 1)]


def channel_to(server):
    return grpc.insecure_channel(server.address, OWN_CONNECTION)


def code_of(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


def post(server, rpc, request=None, tls=None, **headers):
    """Makes a call as JSON. Returns the HTTP status, and the answer's first message."""
    address = server.web.partition("://")[2]
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    with closing(HTTPSConnection(address, context=tls) if tls else HTTPConnection(address)) as http:
        body = json.dumps(request or {})
        http.request("POST", f"/{rpc}", body, {"content-type": "application/json", **headers})
        response = http.getresponse()
        return response.status, json.loads(response.readline())


def health(channel, service=""):
    reply = HealthStub(channel).Check(HealthCheckRequest(service=service), timeout=30)
    return HealthCheckResponse.ServingStatus.Name(reply.status)


def create_path(channel, name="link", **options):
    path = {"capacity_bps": 100, "slot_duration": {"seconds": 60}, "horizon": {"seconds": 86400}}
    PathServiceStub(channel).CreatePath(CreatePathRequest(path_id=name, path=path), **options)


def book(channel, name, **options):
    window = {"rate_bps": 10, "duration": {"seconds": 3600}}
    request = ReserveRequest(reservation_id=name, paths=["paths/link"], flexible=window)
    return ReservationServiceStub(channel).Reserve(request, **options).reservation


def bookings(channel):
    reply = ReservationServiceStub(channel).ListReservations(ListReservationsRequest())
    return list(reply.reservations)


def submit_plan(channel):
    """The best of it is the two smaller files, worth 7."""
    request = SubmitProfitPlanRequest(
        files={"sizes_bytes": [4, 2, 2], "profits": [5, 4, 3]}, capacities={"capacities_bytes": [4]}
    )
    return PlanServiceStub(channel).SubmitProfitPlan(request).name


def profit_of(channel, job):
    wait = WaitOperationRequest(name=job, timeout={"seconds": 500})
    operation, plan = OperationsStub(channel).WaitOperation(wait), ProfitPlan()
    assert operation.response.Unpack(plan), operation
    return plan.total_profit


def run(module, *arguments, **variables):
    """Runs one of our commands to its end."""
    command = [sys.executable, "-m", f"lanebook_server.{module}", *map(str, arguments)]
    env = environment(**variables)
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=400)
