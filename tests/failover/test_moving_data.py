"""A backup carries data from a folder to a cluster, on to Sentinels, and back."""

import pytest

import lanebook
from tests.released.data import KEEP
from tests.released.test_data import unpack_backup
from tests.server.operation.test_backup import admin
from tests.stack import Sentinels, Server, Store, StoreCluster

NAMES = ["blue", "default", "green", "red"]
HOLDS = "paths 5, series 4, reservations 317, jobs 6"


def test_every_namespace_arrives_whole(tmp_path, capsys):
    def move(source, target):
        admin("backup", tmp_path / "file", *source)
        admin("restore", tmp_path / "file", *target)
        admin("check", *target)
        assert capsys.readouterr().out.splitlines() == [
            *(f"  {name}: {HOLDS}" for name in NAMES),
            "All is whole.",
        ]

    folder = "--data-dir", tmp_path / "data"
    for name in NAMES:
        admin("restore", unpack_backup(tmp_path / "released"), *folder, "--as", name)
    with StoreCluster(replicas=0) as cluster, Store() as jobs:
        clustered = "--redis-url", cluster.url, "--jobs-url", jobs.url
        with pytest.raises(SystemExit, match="give --jobs-url"):
            admin("restore", tmp_path / "released", *clustered[:2])
        move(folder, clustered)
        assert len({cluster.primary(name) for name in NAMES}) > 1
        with Server(*clustered, *KEEP) as server, lanebook.Client(server.address) as client:
            assert client.get_reservation("plain").live
            assert len(list(client.list_jobs())) == 6
        with Sentinels(password="p@ss") as sentinels:
            move(clustered, ("--redis-url", sentinels.url))
            admin("backup", tmp_path / "last", "--redis-url", sentinels.url)
    admin("restore", tmp_path / "last", "--data-dir", tmp_path / "back", "--namespace", "red")
    admin("check", "--data-dir", tmp_path / "back")
    assert f"red: {HOLDS}" in capsys.readouterr().out
