"""The two clients offer the same calls, describe them truly, and load only what they use."""

import inspect
import pydoc
import re
import subprocess
import sys
import typing
from collections.abc import Generator
from contextlib import AbstractContextManager
from importlib import import_module
from pathlib import Path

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
    assert inspect.signature(lanebook.Client) == inspect.signature(lanebook.AsyncClient)
    for call, method in blocking.items():
        assert parameters(method) == parameters(awaited[call])
        assert inspect.getdoc(method) == inspect.getdoc(awaited[call])
        assert "Async" not in str(typing.get_type_hints(method))


def test_every_rpc_has_a_call():
    package = Path(lanebook.__file__).parent
    source = "".join(file.read_text("utf-8") for file in package.glob("_sdk/*.py"))
    protos = [import_module(f"lanebook.v1.{file.stem}") for file in package.glob("v1/*_pb2.py")]
    services = [each for proto in protos for each in proto.DESCRIPTOR.services_by_name.values()]
    rpcs = [method.name for service in services for method in service.methods]
    assert "CreateOutages" in rpcs
    assert [rpc for rpc in rpcs if not re.search(rf'["/]{rpc}"', source)] == []


def test_help_and_type_hints_say_what_the_blocking_client_returns():
    def returned(method):
        return typing.get_type_hints(method)["return"]

    client = lanebook.Client
    assert returned(client.list_reservations) == Generator[lanebook.Reservation, None, None]
    assert returned(client.hold) == AbstractContextManager[lanebook.Reservation]
    assert returned(client.submit_cost_plan) == lanebook.Job[lanebook.CostPlan]
    page = pydoc.render_doc(client, renderer=pydoc.plaintext)
    assert "list_reservations(self, path" in page
    assert "-> 'Generator[lanebook.Reservation, None, None]'" in page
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
