"""Drops packets between processes on loopback, in a network namespace of the soak's own."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

# Each store connects to the others from an address of its own here, and servers from 127.0.0.1.
PEERS = "127.0.1.0/24"
SERVERS = "127.0.0.1/32"

_UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
_OUTER = "SOAK_OUTER_NETWORK"
_PATH = {"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}


def _network():
    return Path("/proc/self/ns/net").readlink().name


def is_isolated():
    return _OUTER in os.environ and os.environ[_OUTER] != _network()


def isolate():
    """Runs this program again in a new network namespace. Returns if it cannot, or has."""
    if is_isolated():
        _run("ip link set lo up")
    elif shutil.which("unshare"):
        trial = [*_UNSHARE, "tc", "qdisc", "add", "dev", "lo", "root", "htb"]
        if subprocess.run(trial, env=_PATH, capture_output=True).returncode == 0:
            os.environ[_OUTER] = _network()
            os.execvp("unshare", [*_UNSHARE, sys.executable, *sys.orig_argv[1:]])


def _run(command):
    assert is_isolated()
    subprocess.run(command.split(), env=_PATH, check=True)


def between(network, port):
    """Returns the matches for the connections from some addresses to a port."""
    return [
        f"match ip src {network} match ip dport {port} 0xffff",
        f"match ip dst {network} match ip sport {port} 0xffff",
    ]


def all_from(address):
    return [f"match ip src {address}", f"match ip dst {address}"]


@contextmanager
def dropping(matches):
    """No connection is closed: as on a real network, what was sent may still arrive afterwards."""
    _run("tc qdisc add dev lo root handle 1: htb")
    try:
        _run("tc class add dev lo parent 1: classid 1:1 htb rate 1mbit")
        _run("tc qdisc add dev lo parent 1:1 pfifo limit 0")
        for match in matches:
            _run(f"tc filter add dev lo parent 1: protocol ip prio 1 u32 {match} flowid 1:1")
        yield
    finally:
        _run("tc qdisc del dev lo root")
