import json
import logging
import socket
import ssl

import grpc
import pytest
import trustme
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc import StatusCode
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest
from grpc_reflection.v1alpha.reflection_pb2_grpc import ServerReflectionStub

from lanebook.v1.reservations_pb2 import WatchRequest
from lanebook.v1.reservations_pb2_grpc import ReservationServiceStub
from lanebook_runtime.errors import SetupError
from lanebook_runtime.logs import Formatter
from lanebook_server.access.roles import LEAST_ROLES
from lanebook_server.access.tls import server_credentials
from lanebook_server.access.tokens import create_token, revoke_tokens
from lanebook_server.admin import main as admin
from lanebook_server.calls.caller import Caller, Role
from tests.server.operation.calls import (
    OWN_CONNECTION,
    book,
    channel_to,
    code_of,
    create_path,
    health,
    post,
)
from tests.stack import Server, eventually

ADMIN_CALLS = {
    *("CreatePath", "BatchCreatePaths", "DeletePath", "SetCapacity"),
    *("UpdatePath", "SetTimetable", "AdvanceReservations"),
    *("CreateOutages", "DeleteOutage", "SetQuota", "DeleteQuota"),
    *("CreateSeries", "DeleteSeries", "CreateNamespace", "DeleteNamespace"),
}
READING = ("Find", "Get", "List", "Read", "Wait", "Watch", "Summarize", "ServerReflection")
# A reader may send these a query.
MIXED_CALLS = {"ApplyOperation", "BatchApplyOperations"}
REFUSALS = {StatusCode.UNAUTHENTICATED: 401, StatusCode.PERMISSION_DENIED: 403}


def bearer(token):
    return [("authorization", f"Bearer {token}")]


def secure_channel(server, certificates, key=None, cert=None):
    credentials = grpc.ssl_channel_credentials(certificates.ca.read_bytes(), key, cert)
    return grpc.secure_channel(server.address, credentials, OWN_CONNECTION)


def tls_flags(certificates):
    files = "--tls-cert-file", certificates.cert, "--tls-key-file", certificates.key
    return *files, "--http-listen", "127.0.0.1:0"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory, certificates):
    """A server with TLS and tokens. It has a channel, its token file, and a token for each role."""
    file = tmp_path_factory.mktemp("access") / "tokens"
    tokens = {role: create_token(file, Caller(role.name.lower(), role)) for role in Role}
    flags = "--workers", 0, "--token-file", file, "--log-level", "debug", *tls_flags(certificates)
    with Server(*flags) as server, secure_channel(server, certificates) as channel:
        server.channel, server.token_file, server.tokens = channel, file, tokens
        server.tls = ssl.create_default_context(cafile=certificates.ca)
        yield server
        server.stop()
        assert "call failed" in server.log
        assert not any(token[3:] in server.log for token in tokens.values())


def served_methods(channel, metadata):
    """Asks reflection, as a stock client would, and checks that every import can be had too."""

    def ask(**question):
        stub = ServerReflectionStub(channel)
        request = iter([ServerReflectionRequest(**question)])
        (answer,) = stub.ServerReflectionInfo(request, metadata=metadata)
        assert not answer.HasField("error_response"), question
        return answer

    def file(**question):
        return FileDescriptorProto.FromString(
            ask(**question).file_descriptor_response.file_descriptor_proto[0]
        )

    for listed in ask(list_services="").list_services_response.service:
        source = file(file_containing_symbol=listed.name)
        for name in source.dependency:
            assert file(file_by_filename=name).name == name
        (service,) = (s for s in source.service if listed.name == f"{source.package}.{s.name}")
        yield from ((listed.name, method.name) for method in service.method)


def test_every_rpc_needs_a_token_and_its_least_role(guarded):
    def outcome(service, method, metadata):
        # On the wire every kind of call looks alike, and an empty request is one of any type.
        rpc = guarded.channel.stream_stream(f"/{service}/{method}")
        call = rpc(iter([b""]), metadata=metadata, timeout=30)
        code = code_of(next, call)
        call.cancel()
        if method not in ("StreamReserve", "ServerReflectionInfo") and metadata not in wrongs[1:]:
            status, _ = post(
                guarded, f"{service}/{method}", tls=guarded.tls, **dict(metadata or ())
            )
            assert REFUSALS.get(code) == (status if status in REFUSALS.values() else None), method
        return code

    methods = list(served_methods(guarded.channel, bearer(guarded.tokens[Role.READER])))
    assert {service for service, _ in methods} == LEAST_ROLES.keys()
    digest = guarded.token_file.read_text().split()[-1]
    basic = [("authorization", f"Basic {guarded.tokens[Role.ADMIN]}")]
    wrongs = None, bearer(""), bearer("lb_wrong"), bearer(digest), basic
    for service, method in methods:
        if service == "grpc.health.v1.Health":
            assert outcome(service, method, None) == StatusCode.OK
            continue
        for wrong in wrongs:
            assert outcome(service, method, wrong) == StatusCode.UNAUTHENTICATED, method
        least = Role.ADMIN if method in ADMIN_CALLS else Role.USER
        if method.startswith(READING) or method in MIXED_CALLS:
            least = Role.READER
        for role, token in guarded.tokens.items():
            code = outcome(service, method, bearer(token))
            assert code not in (StatusCode.UNAUTHENTICATED, StatusCode.INTERNAL), method
            assert (code == StatusCode.PERMISSION_DENIED) == (role < least), (method, role)


def test_tokens_come_and_go_without_a_restart(guarded):
    channel, file = guarded.channel, guarded.token_file
    as_admin = bearer(guarded.tokens[Role.ADMIN])
    create_path(channel, metadata=as_admin)
    as_ada = bearer(create_token(file, Caller("ada", Role.USER)))
    eventually(lambda: code_of(book, channel, "hers", metadata=as_ada) == StatusCode.OK)
    assert book(channel, "hers", metadata=as_ada).owner == "ada"

    watch = ReservationServiceStub(channel).Watch
    hers, other = (watch(WatchRequest(), metadata=m, timeout=60) for m in (as_ada, as_admin))
    next(hers), next(other)
    revoke_tokens(file, "ada")
    assert code_of(list, hers) == StatusCode.UNAUTHENTICATED
    assert code_of(book, channel, "hers", metadata=as_ada) == StatusCode.UNAUTHENTICATED

    good = file.read_text()
    file.write_text(good + "half a li")
    eventually(lambda: "line 4: expected" in guarded.log)
    book(channel, "later", metadata=as_admin)
    assert next(other).events[0].reservation.name == "reservations/later"
    other.cancel()
    file.write_text(good)


def test_a_caller_learns_who_they_are_and_a_malformed_request_logs_no_token(guarded):
    token = guarded.tokens[Role.USER]
    answer = post(
        guarded, "lanebook.v1.CallerService/GetCaller", tls=guarded.tls, **dict(bearer(token))
    )
    assert answer == (200, {"name": "user", "role": "ROLE_USER"})
    assert guarded.web.startswith("https://127.0.0.1:")
    plain = socket.create_connection(("127.0.0.1", guarded.web.rpartition(":")[2]))
    with guarded.tls.wrap_socket(plain, server_hostname="127.0.0.1") as connection:
        connection.sendall(f"GET / HTTP/1.1\r\nauthorization Bearer {token[3:]}\r\n\r\n".encode())
        assert b" 400 " in connection.recv(100)
    assert token[3:] not in guarded.log


def test_a_tls_server_speaks_no_plain_text(guarded):
    assert code_of(create_path, guarded.channel) == StatusCode.UNAUTHENTICATED
    with channel_to(guarded) as plain:
        assert code_of(health, plain) == StatusCode.UNAVAILABLE


def test_mutual_tls_admits_only_the_authoritys_certificates(certificates):
    stranger = trustme.CA().issue_cert("127.0.0.1")
    flags = "--workers", 0, "--tls-client-ca-file", certificates.ca, *tls_flags(certificates)
    with Server(*flags) as server:
        for key, cert, expected in [
            (None, None, StatusCode.UNAVAILABLE),
            (
                stranger.private_key_pem.bytes(),
                stranger.cert_chain_pems[0].bytes(),
                StatusCode.UNAVAILABLE,
            ),
            (certificates.key.read_bytes(), certificates.cert.read_bytes(), StatusCode.OK),
        ]:
            with secure_channel(server, certificates, key, cert) as channel:
                assert code_of(create_path, channel) == expected
        tls = ssl.create_default_context(cafile=certificates.ca)
        with pytest.raises((ssl.SSLError, ConnectionError)):
            post(server, "lanebook.v1.PathService/ListPaths", tls=tls)
        tls.load_cert_chain(certificates.cert, certificates.key)
        assert len(post(server, "lanebook.v1.PathService/ListPaths", tls=tls)[1]["paths"]) == 1


def test_wrong_tls_files_are_named(certificates):
    with pytest.raises(SetupError, match=r"ca\.pem and .*key\.pem must be"):
        server_credentials(certificates.ca, certificates.key, None)
    with pytest.raises(SetupError, match=r"key\.pem must hold PEM certificates"):
        server_credentials(certificates.cert, certificates.key, certificates.key)


def test_the_token_commands(tmp_path, capsys):
    file = tmp_path / "tokens"

    def token(*arguments):
        admin(["token", *arguments, "--token-file", str(file)])
        return capsys.readouterr().out.splitlines()

    def listed():
        return [json.loads(line) for line in token("list", "--json")]

    made = token("create", "ada") + token("create", "ada") + token("create", "bo", "--role=admin")
    assert len(set(made)) == 3
    assert not any(secret[3:] in file.read_text() for secret in made)
    assert file.stat().st_mode & 0o777 == 0o600
    first, second, third = listed()
    assert (first["name"], first["role"], third["role"]) == ("ada", "user", "admin")

    file.chmod(0o640)
    token("revoke", first["id"])
    assert listed() == [second, third]
    assert file.stat().st_mode & 0o777 == 0o640
    token("create", "ada")
    token("revoke", "ada")
    for wrong, complaint in [(("revoke", "ada"), "no token"), (("create", "a b"), "a name is")]:
        with pytest.raises(SystemExit, match=complaint):
            token(*wrong)
    assert listed() == [third]


@pytest.mark.parametrize("as_json", [True, False])
def test_a_secret_that_reaches_a_log_is_hidden(as_json):
    text = f"rediss://u:hun@ter2@127.0.0.1/0 unix:///s?password=hunter2&db=1 lb_{'ter2-' * 8}xyz"
    failure = ValueError, ValueError(text), None
    record = logging.makeLogRecord({"msg": text, "cause": text, "exc_info": failure})
    line = Formatter(as_json).format(record)
    assert "ter2" not in line
    assert line.count("rediss://***@127.0.0.1/0 unix:///s?password=***&db=1 ***") == 3
