"""A server with mutual TLS, tokens, low limits and no workers."""

import pytest
import trustme

import lanebook
from lanebook_server.access.tokens import create_token
from lanebook_server.calls.caller import Caller, Role
from tests.client.cli.words import at
from tests.client.fixtures import unique
from tests.stack import Server


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    ca, cert, key, tokens = (folder / name for name in ("ca", "cert", "key", "tokens"))
    authority = trustme.CA()
    issued = authority.issue_cert("broker.test")
    authority.cert_pem.write_to_path(ca)
    issued.cert_chain_pems[0].write_to_path(cert)
    issued.private_key_pem.write_to_path(key)
    token = create_token(tokens, Caller("root", Role.ADMIN))
    flags = ("--tls-cert-file", cert, "--tls-key-file", key, "--tls-client-ca-file", ca)
    limits = {"LANEBOOK_LIMIT": "batch_requests=3,bulk_rows=3,batch_operations=2"}
    with Server("--workers", 0, "--token-file", tokens, *flags, env=limits) as server:
        tls = lanebook.Tls(ca, cert, key, "broker.test")
        with lanebook.Client(server.address, token=token, tls=tls) as server.client:
            server.settings = {
                "LANEBOOK_ADDRESS": server.address,
                "LANEBOOK_TOKEN": token,
                "LANEBOOK_CA_FILE": ca,
                "LANEBOOK_CERT_FILE": cert,
                "LANEBOOK_KEY_FILE": key,
                "LANEBOOK_SERVER_NAME": "broker.test",
            }
            yield server


@pytest.fixture
def cli(run, guarded, monkeypatch):
    for name, value in guarded.settings.items():
        monkeypatch.setenv(name, str(value))
    return run


@pytest.fixture
def path(guarded):
    return guarded.client.create_path(unique(), 100, horizon="10d").id


def test_credentials(cli, path, monkeypatch):
    assert cli(f"path get {path} --json").record["id"] == path
    assert "--token" in cli("--token wrong path list", status=1).err
    assert "cannot read" in cli("path list --ca-file missing.pem", status=2).err
    assert "TLS" in cli("path list --server-name another.test", status=1).err
    monkeypatch.delenv("LANEBOOK_CERT_FILE")
    monkeypatch.delenv("LANEBOOK_KEY_FILE")
    assert cli("path list", status=1).err.count("\n") == 1


@pytest.mark.parametrize("flags", ["", "--label via=batch"])
def test_a_file_beyond_the_limits_is_checked_whole_and_booked_in_parts(cli, write, path, flags):
    header = "id,path,rate,start,end"
    rows = [f"{path}-{n},{path},15,{at(0)},{at(1)}" for n in range(8)]
    write("requests.csv", header, *rows, f"late,nowhere,1,{at(0)},{at(1)}")
    assert "row 10, column path" in cli(f"reserve --file requests.csv {flags}", status=2).err
    write("requests.csv", header, *rows)
    assert "one call" in cli("reserve --file requests.csv --all-or-nothing", status=2).err
    assert cli(f"reservation list --path {path} --json").records == []
    answers = cli(f"reserve --file requests.csv --json {flags}")
    assert answers.column("accepted") == [True] * 6 + [False] * 2


def test_operations_beyond_the_limit_go_in_parts(cli, write, path):
    cli(f"series create {path} s --length 1")
    write("ops.csv", "op,start,end,value", *["add,0,1,1", "get,0,,"] * 2, "add,0,1,1")
    for _ in range(2):
        assert cli(f"series apply {path} s ops.csv --request-id r --json").column("value") == [1, 2]
    write("ops.csv", "op,start,end,value", "add,0,1,1", "get,0,,", f"multiply,0,1,{2**62}")
    assert "before row 4 were applied" in cli(f"series apply {path} s ops.csv", status=1).err


def test_a_job_outlasts_a_wait_and_can_be_cancelled(cli, guarded):
    job = guarded.client.submit_cost_plan([1])
    with pytest.raises(TimeoutError, match="still queued"):
        job.result(0)
    assert f"job cancel {job.id}" in cli(f"job wait {job.id} --timeout 0.05s", status=1).err
    assert cli(f"job cancel {job.id} --json").record["state"] == "CANCELLED"
    with pytest.raises(lanebook.JobCancelled):
        job.result()
    assert "cancelled" in cli(f"job wait {job.id}", status=1).err
