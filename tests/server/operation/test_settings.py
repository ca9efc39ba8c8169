import re
from dataclasses import fields
from pathlib import Path

import pytest

from lanebook_server.calls.limits import Limits
from lanebook_server.process.settings import Settings, parse_settings

FLAGS = {
    "listen": "0.0.0.0:7",
    "data-dir": "elsewhere",
    "redis-url": "redis://127.0.0.1:1",
    "jobs-url": "redis://jobs",
    "workers": "5",
    "wait-replicas": "1",
    "reservation-retention": "36h",
    "job-retention": "90m",
    "namespace-idle": "1h",
    "limit": "paths=3",
    "token-file": "tokens",
    "tls-cert-file": "cert",
    "tls-key-file": "key",
    "tls-client-ca-file": "ca",
    "allow-unauthenticated": "true",
    "metrics-listen": "[::1]:9",
    "http-listen": "0.0.0.0:8",
    "http-allow-origin": "HTTPS://NOC.example.org:443/",
    "http-allow-host": "Lanebook.example.org",
    "log-format": "json",
    "log-level": "debug",
    "drain-timeout": "1.5",
}


def test_every_setting_has_a_flag_and_a_variable():
    by_flag = parse_settings([f"--{flag}={value}" for flag, value in FLAGS.items()], {})
    variables = {f"LANEBOOK_{flag.upper().replace('-', '_')}": v for flag, v in FLAGS.items()}
    assert parse_settings([], variables) == by_flag
    default = parse_settings([], {})
    assert all(
        getattr(by_flag, f.name) != getattr(default, f.name)
        for f in fields(Settings)
        if f.name != "namespace_limits"
    )
    assert (by_flag.reservation_retention, by_flag.job_retention) == (129_600, 5400)
    assert str(by_flag.metrics_listen) == "[::1]:9"
    assert by_flag.http_allow_origin == ["https://noc.example.org"]
    assert by_flag.http_allow_host == ["lanebook.example.org"]


def test_a_flag_beats_its_variable_and_limits_add_up():
    variables = {"LANEBOOK_WORKERS": "many", "LANEBOOK_LIMIT": "paths=3, bulk_rows=4"}
    settings = parse_settings(
        ["--workers=0", "--limit=paths=5", "--limit=lab:paths=7", "--limit=queued_jobs=6"],
        variables,
    )
    assert settings.workers == 0
    assert settings.limits == Limits(paths=5, bulk_rows=4, queued_jobs=6)
    assert settings.namespace_limits == {"lab": Limits(paths=7, bulk_rows=4, queued_jobs=6)}


def test_only_an_embedded_store_comes_with_workers():
    assert parse_settings([], {}).workers == 2
    assert parse_settings(["--redis-url=redis://127.0.0.1:1"], {}).workers == 0


@pytest.mark.parametrize(
    "guard",
    [
        "--token-file=t",
        "--allow-unauthenticated",
        "--tls-cert-file=c --tls-key-file=k --tls-client-ca-file=a",
    ],
)
def test_a_wide_address_is_allowed_with(guard):
    assert parse_settings(["--listen=0.0.0.0:1", *guard.split()], {}).listen.host == "0.0.0.0"


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--listen=0.0.0.0:1", "--allow-unauthenticated"),
        ("--listen=[::]:1 --tls-cert-file=c --tls-key-file=k", "--allow-unauthenticated"),
        ("--listen=0.0.0.0:1 --allow-unauthenticated=false", "would be an admin"),
        ("--http-listen=0.0.0.0:1", "reach 0.0.0.0:1 would be an admin"),
        ("--http-allow-origin=*", "--http-allow-origin: must be one site's origin"),
        ("--http-allow-origin=null", "must be one site's origin"),
        ("--http-allow-origin=https://example.org/page", "must be one site's origin"),
        ("--http-allow-host=example.org:80", "--http-allow-host: must be a host name"),
        ("--listen=50051", "HOST:PORT"),
        ("--listen=127.0.0.1:65536", "HOST:PORT"),
        ("--workers=-1", "whole number"),
        ("--job-retention=0s", "positive"),
        ("--job-retention=soon", "positive"),
        ("--limit=pths=1", "'pths' is not one of"),
        ("--limit=paths=0", "paths must be"),
        ("--limit=paths", "paths must be"),
        ("--limit=Lab:paths=1", "'Lab' cannot be"),
        ("--limit=lab:open_streams=1", "holds for the server"),
        ("--log-level=loud", "one of debug"),
        ("--tls-cert-file=c", "go together"),
        ("--tls-client-ca-file=a", "needs --tls-cert-file"),
        ("--wait-replicas=1", "needs --redis-url"),
        ("--redis redis://:hunter2@127.0.0.1", "unknown argument --redis"),
        ("redis://:hunter2@127.0.0.1", "unknown argument redis"),
    ],
)
def test_wrong_usage(flags, complaint, capsys):
    with pytest.raises(SystemExit) as ended:
        parse_settings(flags.split(), {})
    said = capsys.readouterr().err.splitlines()[-1]
    assert ended.value.code == 2
    assert complaint in said
    assert "hunter2" not in said


def test_the_manual_gives_every_flag_and_the_true_limits():
    manual = (Path(__file__).parents[3] / "docs" / "operations.md").read_text()
    assert [flag for flag in FLAGS if f"`--{flag}" not in manual] == []
    stated = dict(re.findall(r"^\| `(\w+)` \| ([\d,]+) \|", manual, re.MULTILINE))
    assert stated == {field.name: f"{field.default:,}" for field in fields(Limits)}
