"""A bare client of the plan and operation services, and requests to give it."""

from contextlib import contextmanager

import grpc
import numpy as np
import pytest
from google.longrunning import operations_pb2, operations_pb2_grpc

from lanebook.v1 import plans_pb2, plans_pb2_grpc
from lanebook.v1._columns import fill
from tests.stack import eventually

QUEUED, RUNNING = plans_pb2.JOB_STATE_QUEUED, plans_pb2.JOB_STATE_RUNNING


class Planner:
    """Keeps gRPC's default limit on the size of a reply."""

    def __init__(self, address):
        self.channel = grpc.insecure_channel(address)
        self.plans = plans_pb2_grpc.PlanServiceStub(self.channel)
        self.operations = operations_pb2_grpc.OperationsStub(self.channel)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.channel.close()

    def submit(self, request):
        is_profit = isinstance(request, plans_pb2.SubmitProfitPlanRequest)
        return (self.plans.SubmitProfitPlan if is_profit else self.plans.SubmitCostPlan)(
            request
        ).name

    def get(self, name):
        return self.operations.GetOperation(operations_pb2.GetOperationRequest(name=name))

    def metadata(self, name):
        return plans_pb2.JobMetadata.FromString(self.get(name).metadata.value)

    def wait(self, name, seconds=120):
        request = operations_pb2.WaitOperationRequest(name=name)
        request.timeout.FromMilliseconds(int(seconds * 1000))
        return self.operations.WaitOperation(request)

    def plan(self, name):
        done = self.wait(name)
        for plan in (plans_pb2.ProfitPlan(), plans_pb2.CostPlan()):
            if done.response.Unpack(plan):
                return plan
        raise AssertionError(f"no plan in {done}")

    def until_running(self, name, attempt=1):
        def running():
            metadata = self.metadata(name)
            return (metadata.state, metadata.attempts) == (RUNNING, attempt)

        eventually(running)

    def cancel(self, name):
        self.operations.CancelOperation(operations_pb2.CancelOperationRequest(name=name))

    def delete(self, name):
        self.operations.DeleteOperation(operations_pb2.DeleteOperationRequest(name=name))

    def page(self, **fields):
        return self.operations.ListOperations(operations_pb2.ListOperationsRequest(**fields))

    def names(self, **fields):
        page = self.page(**fields)
        names = [operation.name for operation in page.operations]
        if page.next_page_token:
            names += self.names(**fields | {"page_token": page.next_page_token})
        return names

    def profit_parts(self, name):
        return list(self.plans.ReadProfitSchedule(plans_pb2.ReadProfitScheduleRequest(name=name)))

    def cost_parts(self, name):
        return list(self.plans.ReadCostSchedule(plans_pb2.ReadCostScheduleRequest(name=name)))

    def apply(self, name):
        return self.plans.ApplyProfitPlan(plans_pb2.ApplyProfitPlanRequest(name=name))


@contextmanager
def refused(code, words=""):
    with pytest.raises(grpc.RpcError) as caught:
        yield caught
    assert caught.value.code().name == code, caught.value.details()
    assert words in caught.value.details()


TINY_PROFIT = 63


def tiny_profit(**changes):
    fields = {
        "files": {"sizes_bytes": [24, 24, 4, 12, 2, 12, 2], "profits": [6, 1, 1, 19, 14, 11, 19]},
        "capacities": {"capacities_bytes": [30]},
    }
    return plans_pb2.SubmitProfitPlanRequest(**fields | changes)


def tiny_cost(**changes):
    terms = {"prices": [2], "max_leases": [2], "required_starts": [1], "required_ends": [3]}
    fields = {"link_costs": {"costs": [1, 9, 9]}, "providers": terms}
    return plans_pb2.SubmitCostPlanRequest(**fields | changes)


SLOW_FILES = 100_000


def slow_cost(providers):
    """Spends its time in compiled code, in proportion to `providers`. It costs 1 a file."""
    request = plans_pb2.SubmitCostPlanRequest()
    fill(request.link_costs, costs=np.full(SLOW_FILES, 2))
    fill(
        request.providers,
        prices=np.ones(providers),
        max_leases=np.full(providers, SLOW_FILES),
        required_starts=np.zeros(providers),
        required_ends=np.ones(providers),
    )
    return request


def endless():
    """A job that outlasts any test."""
    request = slow_cost(100_000)
    fill(request.link_costs, costs=np.full(4 * SLOW_FILES, 2))
    del request.providers.max_leases[:]
    fill(request.providers, max_leases=np.full(100_000, 5 * SLOW_FILES))
    return request
