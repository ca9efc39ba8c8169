"""What every way of deploying must give."""

import json
from contextlib import closing
from http.client import HTTPConnection

import psutil
import pytest

import lanebook
from tests.deploy.containers import PASSWORD


def book_and_plan(address, token):
    with lanebook.Client(address) as stranger, pytest.raises(lanebook.Unauthenticated):
        stranger.get_path("link")
    with lanebook.Client(address, token=token) as client:
        client.create_path("link", "10Gbps")
        assert client.reserve("link", lanebook.Flexible("6Gbps", "1h"))
        job = client.submit_profit_plan(sizes=[4, 2, 2], profits=[5, 4, 3], paths=[4])
        assert job.result(timeout=180).total_profit == 7


def assert_booking_kept(address, token):
    with lanebook.Client(address, token=token) as client:
        assert [booked.rate_bps for booked in client.list_reservations()] == [6 * 10**9]


def list_paths_over_http(address, token, namespace="default"):
    headers = {"authorization": f"Bearer {token}", "lanebook-namespace": namespace}
    headers["content-type"] = "application/json"
    with closing(HTTPConnection(address, timeout=60)) as connection:
        connection.request("POST", "/lanebook.v1.PathService/ListPaths", "{}", headers)
        response = connection.getresponse()
        assert response.status == 200
        return [path["name"] for path in json.load(response).get("paths", [])]


def assert_clean_start(container):
    """It had no need to compile, and found no fault with the store's persistence."""
    lines = [json.loads(line) for line in container.log.splitlines()]
    warnings = [line["message"] for line in lines if line["level"].lower() != "info"]
    assert [text for text in warnings if "in the clear" not in text] == []


def assert_password_hidden(container):
    for process in [psutil.Process(container.pid), *container.descendants()]:
        assert PASSWORD not in " ".join(process.cmdline())
    assert PASSWORD not in container.output + container.log
