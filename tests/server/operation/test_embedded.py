"""The life of a server with its own store and workers."""

import asyncio
import json
import os
import signal
import socket
import sys
import tempfile
import urllib.request

import psutil
import pytest
from google.longrunning.operations_pb2 import WaitOperationRequest
from google.longrunning.operations_pb2_grpc import OperationsStub
from grpc import StatusCode
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis

from lanebook.v1.reservations_pb2 import WatchRequest
from lanebook.v1.reservations_pb2_grpc import ReservationServiceStub
from lanebook_runtime import numba_cache
from lanebook_runtime.errors import SetupError
from lanebook_server.process.embedded.child import Child
from lanebook_server.process.embedded.folder import embedded_store
from tests.server.operation.calls import (
    book,
    bookings,
    channel_to,
    code_of,
    create_path,
    health,
    profit_of,
    run,
    submit_plan,
)
from tests.stack import Server, alive, eventually, free_port


def kept_children(server):
    """Returns the store's process and the workers' parent, each of which is below a keeper."""
    children = [keeper.children()[0] for keeper in psutil.Process(server.pid).children()]
    return sorted(children, key=lambda child: "python" in child.exe().lower())


def test_children_are_restarted_and_end_with_the_server_however_it_ends(tmp_path):
    deep = tmp_path / ("a deep folder; 100% é " * 8)
    with Server("--data-dir", deep) as server:
        with channel_to(server) as channel:
            create_path(channel)
            first = book(channel, "first")

            second_server = run("main", "--data-dir", deep, "--listen", "127.0.0.1:0")
            assert second_server.returncode == 1
            assert "in use by another server" in second_server.stderr

            store, workers = kept_children(server)
            old = [store, workers, *workers.children()]
            store.kill()
            workers.parent().kill()
            eventually(lambda: not any(map(alive, old)))
            eventually(lambda: code_of(book, channel, "second") == StatusCode.OK)
            assert profit_of(channel, submit_plan(channel)) == 7

        # A frozen store is the slowest to go, so the next server has to wait for the files.
        family, (store, _) = server.descendants(), kept_children(server)
        store.suspend()
        server.kill()
        server.start()
        assert not alive(store)
        eventually(lambda: not any(map(alive, family)))
        with channel_to(server) as channel:
            assert bookings(channel) == [first, book(channel, "second")]

        family = server.descendants()
        assert len(family) >= 6
        server.send(signal.SIGINT)
        assert server.process.wait(60) == 0
        assert not any(map(alive, family))
        assert not (deep / "socket").exists()


def test_ctrl_c_during_a_first_start_leaves_nothing(tmp_path):
    server = Server(env={"NUMBA_CACHE_DIR": str(tmp_path)})
    try:
        server.launch()
        eventually(
            lambda: '"lanebook_server.process.compiling", "message": "compiling' in server.log, 120
        )
        family = server.descendants()
        server.send(signal.SIGINT)
        assert server.process.wait(60) == 0
        assert not any(map(alive, family))
        assert server.output == ""
        assert "Traceback" not in server.log
    finally:
        server.__exit__()


def test_metrics_logs_and_a_drain():
    port = free_port()
    with (
        Server("--workers", 0, "--metrics-listen", f"127.0.0.1:{port}") as server,
        channel_to(server) as channel,
    ):

        def metric(name, **labels):
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"http://127.0.0.1:{port}/metrics") as page:
                families = text_string_to_metric_families(page.read().decode())
            samples = [s for f in families for s in f.samples if s.name == f"lanebook_{name}"]
            (value,) = (s.value for s in samples if labels.items() <= s.labels.items())
            return value

        assert health(channel) == health(channel, "lanebook.v1.PathService") == "SERVING"
        assert code_of(health, channel, "unknown") == StatusCode.NOT_FOUND
        assert code_of(book, channel, "early") == StatusCode.NOT_FOUND
        create_path(channel)
        book(channel, "one")
        book(channel, "two")
        wait = OperationsStub(channel).WaitOperation.future(
            WaitOperationRequest(name=submit_plan(channel), timeout={"seconds": 300})
        )
        watch = ReservationServiceStub(channel).Watch(WatchRequest())
        next(watch)
        eventually(lambda: metric("open_streams") == 2)

        assert metric("calls_total", method="Reserve", code="OK") == 2
        assert metric("calls_total", method="Reserve", code="NOT_FOUND") == 1
        assert metric("call_seconds_bucket", method="Reserve", le="+Inf") == 3
        assert metric("decisions_total", outcome="accepted") == metric("reservations") == 2
        assert metric("jobs", state="queued") == metric("paths") == metric("store_up") == 1
        assert metric("journal_commits_total") >= 3

        assert server.stop() == 0
        assert code_of(list, watch) == wait.code() == StatusCode.UNAVAILABLE
        assert watch.details() == wait.details() == "this server is shutting down"
        assert server.output == f"listening on {server.address}\n"
        entries = [json.loads(line) for line in server.log.splitlines()]
        assert [entry["message"] for entry in entries[-3:]] == ["ready", "draining", "stopped"]
        assert entries[-3]["address"] == server.address


def test_a_port_in_use_is_refused_before_anything_starts(tmp_path):
    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as other:
        address = f"127.0.0.1:{other.getsockname()[1]}"
        ended = run("main", "--data-dir", tmp_path / "data", "--listen", address)
    assert ended.returncode == 1
    (line,) = ended.stderr.splitlines()
    assert f"cannot listen on {address}: Address already in use" in line
    assert not (tmp_path / "data").exists()


def store_settings(folder):
    async def read():
        async with embedded_store(folder) as url:
            with Redis.from_url(url) as redis:
                settings = redis.config_get("*")
            return settings, os.stat(os.path.dirname(settings["unixsocket"])).st_mode & 0o777

    return asyncio.run(read())


def test_the_store_is_durable_and_private_even_with_a_deep_temporary_folder(tmp_path, monkeypatch):
    deep = tmp_path / ("t" * 120)
    deep.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    settings, mode = store_settings(tmp_path / "data")
    assert [settings[name] for name in ("appendonly", "appendfsync", "port")] == [
        "yes",
        "always",
        "0",
    ]
    assert mode == (tmp_path / "data").stat().st_mode & 0o777 == 0o700


def test_a_newer_folder_is_refused_untouched(tmp_path):
    (tmp_path / "format").write_text("3\n")
    with pytest.raises(SetupError, match="data format 3"):
        store_settings(tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("format", "3\n")]


def test_a_child_that_never_gets_ready_is_not_restarted():
    with Child("test", [sys.executable, "-c", "print('no good')"], "ready") as child:
        assert not asyncio.run(child.started())
    assert child.last_output == "no good"


def test_a_read_only_installation_gets_a_private_cache(tmp_path, monkeypatch):
    # Even root cannot write below a file.
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba_cache, "__file__", str(tmp_path / "file" / "package" / "module.py"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def chosen(user_cache):
        monkeypatch.setenv("NUMBA_CACHE_DIR", "")
        monkeypatch.setenv("XDG_CACHE_HOME", str(user_cache))
        numba_cache.choose_cache_folder()
        return os.environ["NUMBA_CACHE_DIR"]

    assert chosen(tmp_path / "cache") == ""
    folder = chosen(tmp_path / "file")
    assert os.path.isdir(folder)
    assert chosen(tmp_path / "file") == folder
    os.chmod(folder, 0o777)
    assert chosen(tmp_path / "file") not in ("", folder)
