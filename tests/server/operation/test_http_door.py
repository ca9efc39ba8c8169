"""The Connect protocol, and what the HTTP door does with wrong, foreign and slow requests."""

import asyncio
import base64
import gzip
import json
import struct

import pytest
from google.rpc.error_details_pb2 import BadRequest

from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from lanebook_server.calls.limits import Limits
from tests.server.operation.doors import SERVICE, flood, serving, until, watch

JSON = {"content-type": "application/json"}


async def echo(request, caller):
    return pb.ReserveResponse(reservation={"rate_bps": request.fixed.rate_bps})


def answer(limits=None, method="Reserve", serve=echo, **options):
    """Returns the status, headers and body of one POST."""

    async def post():
        async with serving(limits or Limits(), **{method: serve}) as served:
            response = await served.post(method, **options)
            return response.status, response.headers, await response.read()

    return asyncio.run(post())


def head(method, length, *more):
    lines = [f"POST /{SERVICE}/{method} HTTP/1.1", "host: localhost", f"content-length: {length}"]
    return "\r\n".join([*lines, "content-type: application/json", *more, "", ""]).encode()


def envelope(data, flags=0):
    return struct.pack(">BI", flags, len(data)) + data


def envelopes(data):
    while data:
        flags, length = struct.unpack_from(">BI", data)
        yield flags, data[5 : 5 + length]
        data = data[5 + length :]


def test_a_request_is_json_or_binary_and_may_be_compressed():
    rate = 2**62 + 1
    expected = {"reservation": {"rateBps": str(rate)}}
    for fixed in ({"rateBps": str(rate)}, {"rate_bps": rate}):
        assert json.loads(answer(json={"fixed": fixed})[2]) == expected
    zipped = gzip.compress(json.dumps({"fixed": fixed}).encode() + b" " * 100_000)
    assert (
        json.loads(answer(data=zipped, headers=JSON | {"content-encoding": "gzip"})[2]) == expected
    )
    binary = pb.ReserveRequest(fixed=fixed).SerializeToString()
    _, headers, body = answer(data=binary, headers={"content-type": "application/proto"})
    assert headers["content-type"] == "application/proto"
    assert pb.ReserveResponse.FromString(body).reservation.rate_bps == rate


@pytest.mark.parametrize(
    ("body", "headers", "status", "words"),
    [
        (b'{"dryRnu": true}', {}, 400, "dryRnu"),
        (b'{"fixed": {"rateBps": "fast"}}', {}, 400, "rateBps"),
        (b'{"fixed": {"startTime": 5}}', {}, 400, "startTime"),
        (b'{"fixed": 5}', {}, 400, "fixed"),
        (b'{"dryRun": true, "dryRun": false}', {}, 400, "duplicate"),
        (b'{"reservationId": "\\ud800"}', {}, 400, "surrogate"),
        (b'{"reservationId": "\xff"}', {}, 400, "utf-8"),
        (b'{"paths": [', {}, 400, "JSON"),
        (b'{"paths": ' + b"[" * 50_000, {}, 400, "JSON"),
        (b"[]", {}, 400, "must be a JSON object"),
        (b"{}", {"content-type": "text/plain"}, 415, "application/json"),
        (b"{}", {"connect-timeout-ms": "soon"}, 400, "connect-timeout-ms"),
        (b"{}", {"content-encoding": "br"}, 501, "gzip"),
        (b"{}", {"content-encoding": "gzip"}, 400, "gzip"),
        (gzip.compress(b"{}")[:-4], {"content-encoding": "gzip"}, 400, "cut short"),
        (gzip.compress(b" " * 10**7), {"content-encoding": "gzip"}, 429, "json_bytes"),
        (b" " * 100_001, {}, 429, "json_bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_request_is_told_what_is_wrong(body, headers, status, words):
    found, _, text = answer(Limits(json_bytes=100_000), data=body, headers=JSON | headers)
    assert found == status
    assert words in json.loads(text)["message"]


def test_an_error_has_its_code_and_details():
    async def fail(request, caller):
        raise errors.NotFound("paths[0]", "there is none")

    status, _, body = answer(serve=fail, json={})
    error = json.loads(body)
    assert (status, error["code"], error["message"]) == (
        404,
        "not_found",
        "paths[0]: there is none",
    )
    info, bad = error["details"]
    assert info["debug"] == {"reason": "NOT_FOUND", "domain": "lanebook"}
    assert bad["type"] == "google.rpc.BadRequest"
    violations = BadRequest.FromString(base64.b64decode(bad["value"] + "==")).field_violations
    assert violations[0].field == "paths[0]"


def test_a_stream_comes_in_envelopes_or_in_lines():
    async def count(request, caller):
        for revision in range(request.after_revision):
            yield pb.WatchResponse(revision=revision + 1).SerializeToString()
        if request.path:
            raise errors.Unavailable("gone")

    def ask(kind, data):
        return answer(method="Watch", serve=count, data=data, headers={"content-type": kind})

    _, headers, body = ask("application/connect+json", envelope(b'{"afterRevision": 2}'))
    assert headers["content-type"] == "application/connect+json"
    messages = [(flags, json.loads(data)) for flags, data in envelopes(body)]
    assert messages == [(0, {"revision": "1"}), (0, {"revision": "2"}), (2, {})]

    failing = pb.WatchRequest(after_revision=1, path="x").SerializeToString()
    status, _, body = ask("application/connect+proto", envelope(failing))
    (_, first), (flags, last) = envelopes(body)
    assert (status, pb.WatchResponse.FromString(first).revision, flags) == (200, 1, 2)
    assert json.loads(last)["error"]["code"] == "unavailable"
    assert b"must be one message" in ask("application/connect+json", b"{}")[2]

    _, _, body = ask("application/json", b'{"afterRevision": 1, "path": "x"}')
    first, last = map(json.loads, body.splitlines())
    assert (first, last["error"]["message"]) == ({"revision": "1"}, "gone")
    assert ask("application/json", b'{"path": "x"}')[0] == 503
    assert ask("application/json", b"")[::2] == (200, b"")
    assert answer(method="StreamReserve", json={})[0] == 501


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "localhost:8051", "origin": "http://localhost:8051"}, 200),
        ({"host": "[::1]:8051"}, 200),
        ({"host": "Own.example", "origin": "https://own.example"}, 200),
        ({"origin": "https://friend.example"}, 200),
        ({"origin": "https://friend.example:8443"}, 403),
        ({"origin": "https://other.example"}, 403),
        ({"origin": "null"}, 403),
        ({"host": "localhost:8051", "origin": "http://localhost:3000"}, 403),
        ({"host": "other.example", "origin": "http://other.example"}, 403),
        ({"host": "127.0.0.1.other.example"}, 403),
    ],
)
def test_only_the_servers_own_page_and_allowed_ones_may_call(headers, status):
    called = []

    async def note(request, caller):
        called.append(request)
        return pb.ReserveResponse()

    found, sent, _ = answer(serve=note, json={}, headers=headers)
    assert (found, len(called)) == (status, status == 200)
    friendly = headers.get("origin") == "https://friend.example"
    assert sent.get("access-control-allow-origin") == (headers["origin"] if friendly else None)


def test_a_preflight_passes_only_for_an_allowed_origin():
    async def check():
        async with serving() as served:
            friend, other = [
                await served.http.options(f"/{SERVICE}/Reserve", headers={"origin": origin})
                for origin in ("https://friend.example", "https://other.example")
            ]
            assert (friend.status, other.status) == (204, 403)
            assert "lanebook-namespace" in friend.headers["access-control-allow-headers"]
            assert (await served.http.get(f"/{SERVICE}/Reserve")).status == 405

    asyncio.run(check())


def test_the_pages_files_are_served_under_a_strict_policy_and_no_others(tmp_path):
    (tmp_path / "web" / "views").mkdir(parents=True)
    for name in ("web/index.html", "web/views/book.js", "web/.hidden", "outside"):
        (tmp_path / name).write_text(name)

    async def check():
        async with serving(page=tmp_path / "web") as served:
            for path, accept in [("/", "*/*"), ("/paths/a.b", "text/html,*/*")]:
                page = await served.http.get(path, headers={"accept": accept})
                assert (page.content_type, await page.text()) == ("text/html", "web/index.html")
            assert "default-src 'none'" in page.headers["content-security-policy"]
            assert "unsafe" not in page.headers["content-security-policy"]
            script = await served.http.get("/views/book.js")
            assert script.content_type.endswith("/javascript")
            for path in (
                "/../outside",
                "/%2e%2e/outside",
                "/.hidden",
                "/views",
                f"/{tmp_path}/outside",
            ):
                reader, writer = await served.connect()
                writer.write(f"GET {path} HTTP/1.1\r\nhost: localhost\r\n\r\n".encode())
                assert b" 404 " in await reader.readline(), path
                writer.close()

    asyncio.run(check())


def test_slow_clients_are_let_go(monkeypatch):
    monkeypatch.setattr("lanebook_server.api.http.listener._LEAST_BYTES_PER_SECOND", 2**30)

    async def check():
        async with serving(Limits(http_idle_seconds=0.3), Reserve=echo, Watch=flood) as served:
            clients = [await served.connect() for _ in range(4)]
            sent = [b"", b"POST /x HTTP/1.1\r\nho", head("Reserve", 9) + b"{", head("Watch", 0)]
            for (_, writer), data in zip(clients, sent, strict=True):
                writer.write(data)
            silent, in_headers, in_body, not_reading = (reader for reader, _ in clients)
            assert await silent.read() == await in_headers.read() == b""
            assert b" 504 " in await in_body.readline()
            assert b" 200 " in await not_reading.readline()
            await until(lambda: served.dispatcher.open_streams == 0)

    asyncio.run(check())


def test_a_body_that_is_too_long_is_refused_before_it_is_sent():
    async def check():
        async with serving(Reserve=echo) as served:
            reader, writer = await served.connect()
            writer.write(head("Reserve", 10**12, "expect: 100-continue"))
            assert b" 429 " in await reader.readline()
            reader, writer = await served.connect()
            writer.write(head("Reserve", 2, "expect: 100-continue"))
            assert b" 100 " in await reader.readuntil(b"\r\n\r\n")
            writer.write(b"{}")
            assert b" 200 " in await reader.readline()
            health = await served.http.post(
                "/grpc.health.v1.Health/Check", json={"service": "x" * 5000}
            )
            assert "health_message_bytes" in await health.text()

    asyncio.run(check())


def test_idle_connections_make_way_and_busy_ones_stay():
    async def check():
        async with serving(Limits(http_connections=2), Reserve=echo, Watch=watch) as served:
            busy = await served.post("Watch", json={})
            await busy.content.readline()
            idle, _writer = await served.connect()
            assert (await served.post("Reserve", json={})).status == 200
            assert await idle.read() == b""
            assert served.dispatcher.open_streams == 1

    asyncio.run(check())
