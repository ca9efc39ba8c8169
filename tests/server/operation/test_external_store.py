"""A server and its workers on a store that wants a password and TLS."""

import asyncio
import ssl
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import quote

import pytest
from grpc import StatusCode
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from redis import Redis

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
from tests.stack import Server, Store, debian_redis, free_port

PASSWORD = "hunter2 p@ss/w:rd#"


@contextmanager
def tls_in_front(certificates, port, store_port):
    """The bundled Valkey is built without TLS, so it gets a proxy, as many hosted stores have."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificates.cert, certificates.key)

    async def copy(reader, writer):
        with closing(writer):
            while data := await reader.read(2**16):
                writer.write(data)

    async def relay(reader, writer):
        with closing(writer), suppress(OSError, asyncio.CancelledError):
            replies, store = await asyncio.open_connection("127.0.0.1", store_port)
            await asyncio.gather(copy(reader, store), copy(replies, writer))

    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        loop = runner.get_loop()
        with closing(runner.run(asyncio.start_server(relay, "127.0.0.1", port, ssl=context))):
            thread = threading.Thread(target=loop.run_forever)
            thread.start()
            try:
                yield
            finally:
                loop.call_soon_threadsafe(loop.stop)
                thread.join()


@pytest.fixture(params=["valkey", "redis"])
def guarded_store(request, certificates):
    port, options = free_port(), ["--requirepass", PASSWORD]
    with ExitStack() as stack:
        if request.param == "redis":
            options += ["--tls-port", port, "--tls-auth-clients", "no"]
            options += ["--tls-cert-file", certificates.cert, "--tls-key-file", certificates.key]
            store = stack.enter_context(Store(*options, binary=debian_redis()))
        else:
            store = stack.enter_context(Store(*options))
            stack.enter_context(tls_in_front(certificates, port, store.port))
        login = f":{quote(PASSWORD, safe='')}@127.0.0.1"
        store.url = f"redis://{login}:{store.port}/3"
        store.tls_url = f"rediss://{login}:{port}/3?ssl_ca_certs={certificates.ca}"
        yield store


def test_service_and_health_follow_the_store(guarded_store):
    port = free_port()

    def probes():
        for path in ("/healthz", "/readyz", "/metrics"):
            with closing(HTTPConnection("127.0.0.1", port)) as connection:
                connection.request("GET", path)
                yield connection.getresponse().status

    flags = "--workers", 1, "--log-level", "debug", "--metrics-listen", f"127.0.0.1:{port}"
    with (
        Server(*flags, env={"LANEBOOK_REDIS_URL": guarded_store.tls_url}) as server,
        channel_to(server) as channel,
    ):
        create_path(channel)
        first = book(channel, "first")
        assert profit_of(channel, submit_plan(channel)) == 7
        assert not any("hunter2" in str(child.cmdline()) for child in server.descendants())
        watch = HealthStub(channel).Watch(HealthCheckRequest(), timeout=120)
        assert next(watch).status == HealthCheckResponse.SERVING
        assert list(probes()) == [200, 200, 200]

        guarded_store.kill()
        assert next(watch).status == HealthCheckResponse.NOT_SERVING
        assert health(channel, "lanebook.v1.ReservationService") == "NOT_SERVING"
        assert health(channel, "liveness") == "SERVING"
        assert list(probes()) == [200, 503, 200]
        assert code_of(book, channel, "second") == StatusCode.UNAVAILABLE
        assert code_of(submit_plan, channel) == StatusCode.UNAVAILABLE

        guarded_store.start()
        assert next(watch).status == HealthCheckResponse.SERVING
        second = book(channel, "second")
        assert bookings(channel) == [first, second]

        assert server.stop() == 0
        assert next(watch).status == HealthCheckResponse.NOT_SERVING
        assert "hunter2" not in server.log + server.output

    with Redis.from_url(guarded_store.url) as redis:
        assert redis.get("lanebook:format") == b"2"
        assert list(redis.info("keyspace")) == ["db3"]
        assert all(key.startswith(b"lanebook:") for key in redis.scan_iter())


def test_a_wrong_password_or_a_newer_format_stops_the_start(guarded_store):
    def refusal(url):
        ended = run("main", "--listen", "127.0.0.1:0", "--redis-url", url)
        assert (ended.returncode, ended.stdout) == (1, "")
        (line,) = ended.stderr.splitlines()
        assert "hunter" not in line
        return line

    assert "refused us" in refusal(guarded_store.url.replace("hunter2", "hunter3"))
    with Redis.from_url(guarded_store.url) as redis:
        redis.set("lanebook:format", 3)
        changes = redis.info()["rdb_changes_since_last_save"]
        assert "data format 3" in refusal(guarded_store.url)
        assert redis.info()["rdb_changes_since_last_save"] == changes


def test_a_cluster_is_refused_at_start():
    with Store("--cluster-enabled", "yes", "--cluster-port", free_port()) as store:
        for command in (
            ("main", "--listen", "127.0.0.1:0"),
            ("admin", "backup", store.folder / "b"),
        ):
            ended = run(*map(str, command), "--redis-url", store.url)
            assert ended.returncode == 1
            assert "cluster mode" in ended.stderr
