"""Plays rounds of random faults at length: `python -m tests.faults.soak [--seed N] [--minutes M]`.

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

from tests.faults.faults import EMBEDDED, EXTERNAL
from tests.faults.rounds import Embedded, External


def _stores():
    stores = {"Valkey": (External, EXTERNAL), "embedded": (Embedded, EMBEDDED)}
    if binary := shutil.which("redis-server"):
        return stores | {"redis-server": (partial(External, binary), EXTERNAL)}
    print("redis-server is not installed, so only Valkey is tried.")
    return stores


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
        print(f"  {', '.join(names)}", flush=True)
        played = deployment.play(chance.getrandbits(32), *hand)
        counts.update(played.counts(), rounds=1)
        struck.update(names)
        if findings := played.check():
            return findings
    return deployment.audit() + deployment.crashes()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition(":")[0])
    parser.add_argument("--seed", type=int, default=random.getrandbits(32))
    parser.add_argument("--minutes", type=float, default=10)
    options = parser.parse_args()
    print(f"Seed {options.seed}, for {options.minutes:g} minutes.")

    chance, stores = random.Random(options.seed), _stores()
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
