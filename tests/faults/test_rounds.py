"""The promises hold under each fault. `make soak` mixes the faults at random, for longer."""

import pytest

from tests.faults.faults import EMBEDDED, EXTERNAL
from tests.faults.rounds import NAMESPACES, Embedded

ROUNDS = {
    "servers": ["servers_race", "server_frozen", "server_killed_before_its_reply"],
    "store": ["store_full", "store_killed", "store_frozen"],
    "network": ["replies_lost", "commits_delayed", "backed_up"],
    "workers": ["worker_child_killed", "jobs_cancelled", "job_always_crashes", "worker_killed"],
}


def play(deployment, faults, names):
    by_name = {fault.name: fault for fault in faults}
    namespace = NAMESPACES[len(deployment.rounds) % 2]
    return deployment.play(" ".join(names), *(by_name[name] for name in names), namespace=namespace)


@pytest.mark.parametrize("name", ROUNDS)
def test_what_clients_were_told_is_what_every_server_holds(external, name):
    assert play(external, EXTERNAL, ROUNDS[name]).check() == []


def test_a_fresh_server_agrees_with_every_round(external):
    play(external, EXTERNAL, ["servers_race"])
    assert external.audit() == []
    assert external.crashes() == []


def test_an_embedded_store_loses_nothing_when_it_or_its_server_is_killed():
    with Embedded() as embedded:
        embedded.open()
        play(embedded, EMBEDDED, ["server_killed", "embedded_store_killed"])
        assert embedded.audit() == []
        assert embedded.crashes() == []
