"""A tour on scratch data: it starts Lanebook, sends a folder, books, plans, and cleans up."""

import argparse
import os
import random
import shlex
import signal
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import lanebook

SAMPLES = Path(__file__).parent
PROGRAMS = Path(sysconfig.get_path("scripts"))
# The user's own settings could point the demo at a real store.
ENVIRONMENT = {name: text for name, text in os.environ.items() if not name.startswith("LANEBOOK_")}
TOUR = {
    "Create a network": "path create --file links.csv",
    "Send the manual's folder over two paths": (
        "send ../../docs {scratch}/docs --path geneva-chicago --path amsterdam-chicago "
        "--max-rate 4Mbps --deadline +1h --verify"
    ),
    "Book a file of requests": "reserve --file requests.csv",
    "See the load on one path": "path load geneva-chicago",
    "Choose the files that earn the most": "plan profit files.csv paths.csv",
    "Lease providers at the least cost": "plan cost link.csv providers.csv",
}
MORE_TO_EXPLORE = {
    "Keep part of a path for the offices by day": (
        "path timetable denver-berkeley 'Mon-Fri 08:00-18:00 120Gbps' --otherwise 200Gbps"
    ),
    "Book between two sites, on a route that Lanebook finds": (
        "reserve --id calibration --from geneva --to seattle --rate 60Gbps --start +1h "
        "--duration 12h --label team=physics"
    ),
    "Book a volume that steps aside for others": (
        "reserve london-boston --id reanalysis --size 4PB --max-rate 250Gbps --deadline +5d "
        "--movable --label team=climate"
    ),
    "Book every weekday night": (
        "reserve --id nightly --from boston --to berkeley --size 300TB --earliest 22:00 "
        "--deadline 06:00 --repeat 'FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR;COUNT=10' --timezone UTC "
        "--label team=storage"
    ),
    "Announce an outage": (
        "outage create geneva-chicago london-boston --id storm --start +3h --duration 90m "
        "--reason 'cable repair'"
    ),
    "Plan files on the room that is left": (
        "plan profit files.csv --path geneva-chicago --path amsterdam-chicago --start +1h "
        "--end +6h --max-rate 4Gbps"
    ),
}


@contextmanager
def running_server(folder: str, *flags: str) -> Iterator[Iterator[str]]:
    """Yields the addresses that a new server prints. Its store and workers end when it does."""
    command = [str(PROGRAMS / "lanebook-server"), "--listen", "127.0.0.1:0", "--data-dir", "data"]
    with subprocess.Popen(
        [*command, *flags],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        cwd=folder,
        env=ENVIRONMENT | {"LANEBOOK_LOG_LEVEL": "warning", "LANEBOOK_LOG_FORMAT": "text"},
    ) as server:

        def addresses() -> Iterator[str]:
            for line in server.stdout or ():
                if line.startswith(("listening on ", "web on ")):
                    yield line.split()[-1]
                else:
                    print(line, end="", flush=True)
            sys.exit("The server has stopped.")

        try:
            yield addresses()
        finally:
            # A second Ctrl-C must not cut the tidying short.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            server.terminate()
            server.wait()


def run(steps: dict[str, str], address: str, scratch: str) -> None:
    for title, words in steps.items():
        command = words.format(scratch=shlex.quote(scratch))
        print(f"\n# {title}\n$ lanebook {command}", flush=True)
        step = subprocess.run(
            [str(PROGRAMS / "lanebook"), *shlex.split(command)],
            cwd=SAMPLES,
            env=ENVIRONMENT | {"LANEBOOK_ADDRESS": address},
        )
        if step.returncode:
            sys.exit(step.returncode)


def book_a_week(address: str) -> None:
    """Gives each path a made-up daily rush. The next hours stay as the steps have left them."""
    rng, now = random.Random(4), datetime.now(UTC)
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
    requests: list[lanebook.Request] = []
    with lanebook.Client(address, namespace="default") as client:
        for path in client.list_paths():
            rush = rng.uniform(11, 17)
            for _ in range(rng.randint(30, 130)):
                start = midnight + timedelta(days=rng.randrange(8), hours=rng.gauss(rush, 4.5))
                end = start + timedelta(hours=rng.uniform(1, 9))
                rate = path.capacity_bps * rng.choice([5, 5, 10, 10, 20]) // 100
                team = rng.choice(["physics", "climate", "astronomy", "storage"])
                if start > now + timedelta(hours=6):
                    demand, name = lanebook.Fixed(rate, start, end), f"{team}-{len(requests)}"
                    requests.append(
                        lanebook.Request(path.id, demand, id=name, labels={"team": team})
                    )
        booked = sum(map(bool, client.reserve_batch(requests)))
    print(f"\n# Fill the week, through the SDK\n{booked} of {len(requests)} made-up requests fit.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--explore", action="store_true", help="book more, and serve the web page until Ctrl-C"
    )
    explore = parser.parse_args().explore
    print("Starting a server on scratch data.", flush=True)
    with (
        tempfile.TemporaryDirectory(prefix="lanebook-demo-") as folder,
        running_server(folder, *["--http-listen=127.0.0.1:0"] * explore) as addresses,
    ):
        address = next(addresses)
        run(TOUR, address, folder)
        if explore:
            run(MORE_TO_EXPLORE, address, folder)
            book_a_week(address)
            print(f"\nThe web page is at {next(addresses)}")
            print(f"For commands: export LANEBOOK_ADDRESS={address}")
            print("Ctrl-C stops the server, and removes its data.", flush=True)
            next(addresses)
    print("\nThe server has stopped, and its data is gone. `make run` starts one that keeps it.")
    print("`make demo ARGS=--explore` leaves a fuller one running, with its web page.")


if __name__ == "__main__":
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
