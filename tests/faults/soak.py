"""Plays rounds of random faults at length: `python -m tests.faults.soak [--seed N] [--minutes M]`.

Each kind of store gets a share of the time, and every round uses every feature. Clocks jump if
faketime is installed, and networks part if `unshare` and `tc` can make one for the soak alone.
A seed fixes the faults and what each client deals itself, but not how the processes interleave.
"""

import argparse
import itertools
import pickle
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

from tests.faults import partitions
from tests.faults.clocks import CLOCKED, Clocked, libfaketime
from tests.faults.faults import EMBEDDED, EXTERNAL
from tests.faults.replicated import CLUSTER, SENTINEL, WithCluster, WithSentinels
from tests.faults.rounds import NAMESPACES, Embedded, External


def _deployments():
    found = {"Valkey": (External, EXTERNAL), "embedded": (Embedded, EMBEDDED)}
    found |= {"Sentinel": (WithSentinels, SENTINEL), "cluster": (WithCluster, CLUSTER)}
    if not partitions.is_isolated():
        print("unshare and tc cannot make a network of our own here, so no partitions.")
    if libfaketime():
        found["clocks"] = Clocked, CLOCKED
    else:
        print("faketime is not installed, so no clock jumps.")
    if binary := shutil.which("redis-server"):
        found["redis-server"] = partial(External, binary), EXTERNAL
    else:
        print("redis-server is not installed, so only Valkey is tried.")
    return found


def _keep_evidence(deployment):
    folder = Path(tempfile.mkdtemp(prefix="lanebook-soak-"))
    rounds = [(played.history, played.views) for played in deployment.rounds]
    (folder / "rounds.pickle").write_bytes(pickle.dumps(rounds))
    for index, server in enumerate(deployment.servers):
        (folder / f"server-{index}.log").write_text(server.log)
    print(f"The histories and logs are in {folder}.")


def _campaign(deployment, faults, chance, end, counts, struck):
    """Deals out each fault twice, in rounds of up to three. Returns the first things wrong."""
    deck = chance.sample(faults * 2, 2 * len(faults))
    while deck and time.monotonic() < end:
        hand = [deck.pop() for _ in range(min(chance.randint(1, 3), len(deck)))]
        names = [fault.name for fault in hand]
        namespace = chance.choice(NAMESPACES)
        print(f"  in {namespace}: {', '.join(names)}", flush=True)
        played = deployment.play(chance.getrandbits(32), *hand, namespace=namespace)
        counts.update(played.counts(), rounds=1)
        struck.update(names)
        if findings := played.check():
            return findings
    return deployment.audit() + deployment.crashes()


def main():
    partitions.isolate()
    parser = argparse.ArgumentParser(description=__doc__.partition(":")[0])
    parser.add_argument("--seed", type=int, default=random.getrandbits(32))
    parser.add_argument("--minutes", type=float, default=10)
    stores = _deployments()
    parser.add_argument("--on", choices=stores, action="append", help="only this deployment")
    parser.add_argument("--fault", action="append", help="only the fault of this name")
    options = parser.parse_args()
    print(f"Seed {options.seed}, for {options.minutes:g} minutes.")

    chance = random.Random(options.seed)
    stores = {
        name: (deploy, chosen)
        for name, (deploy, faults) in stores.items()
        if name in (options.on or stores)
        and (chosen := [fault for fault in faults if fault.name in (options.fault or [fault.name])])
    }
    if not stores:
        parser.error("no such deployment has such a fault")
    end = time.monotonic() + 60 * options.minutes
    counts, struck, findings = Counter(), Counter(), []
    for name in itertools.cycle(stores):
        if findings or time.monotonic() >= end:
            break
        print(f"On {name}:")
        deploy, faults = stores[name]
        # However short the soak, each store gets its share.
        stop = min(end, time.monotonic() + 60 * options.minutes / len(stores))
        with deploy() as deployment:
            deployment.open()
            try:
                findings = _campaign(deployment, faults, chance, stop, counts, struck)
            except BaseException:
                _keep_evidence(deployment)
                raise
            if findings:
                _keep_evidence(deployment)

    for title, table in ("Faults", sorted(struck.items())), ("Work", counts.items()):
        print(f"\n{title}", *(f"{count:>11,}  {name}" for name, count in table), sep="\n")
    print(f"\n{len(findings)} findings", *findings[:20], sep="\n")
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
