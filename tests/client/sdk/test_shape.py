"""The two clients offer the same calls, describe them truly, and load only what they use."""

import inspect
import pydoc
import subprocess
import sys
import typing
from collections.abc import Generator
from contextlib import AbstractContextManager

import pytest

import lanebook


def methods(kind):
    return {name: getattr(kind, name) for name in dir(kind) if not name.startswith("_")}


def parameters(method):
    return [(p.name, p.kind, p.default) for p in inspect.signature(method).parameters.values()]


@pytest.mark.parametrize("name", ["Client", "Job"])
def test_the_blocking_methods_match_the_asyncio_ones(name):
    blocking, awaited = methods(getattr(lanebook, name)), methods(getattr(lanebook, f"Async{name}"))
    assert blocking.keys() == awaited.keys()
    for call, method in blocking.items():
        assert parameters(method) == parameters(awaited[call])
        assert inspect.getdoc(method) == inspect.getdoc(awaited[call])
        assert "Async" not in str(typing.get_type_hints(method))


def test_help_and_type_hints_say_what_the_blocking_client_returns():
    def returned(method):
        return typing.get_type_hints(method)["return"]

    client = lanebook.Client
    assert returned(client.list_reservations) == Generator[lanebook.Reservation, None, None]
    assert returned(client.hold) == AbstractContextManager[lanebook.Reservation]
    assert returned(client.submit_cost_plan) == lanebook.Job[lanebook.CostPlan]
    page = pydoc.render_doc(client, renderer=pydoc.plaintext)
    assert "list_reservations(self, path" in page
    assert "async " not in page


def test_a_simple_call_loads_neither_numpy_nor_other_services(server):
    program = f"""
import sys, lanebook
list(lanebook.Client({server.address!r}, timeout="1min").list_paths())
print(*sys.modules)
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert {name for name in loaded if name.startswith("lanebook.v1.")} == {"lanebook.v1.paths_pb2"}
    assert not loaded & {"numpy", "google.longrunning"}
