"""The `lanebook-worker` command."""

import argparse
import gc
import logging
import os
import re
import signal
import sys
import time
from typing import Any

from redis import exceptions

from lanebook_runtime.errors import SetupError
from lanebook_runtime.flags import LOG_FLAGS, Flag, add_flags, host_and_port, parse_quietly, seconds
from lanebook_runtime.logs import announcing_compilation, configure_logs
from lanebook_runtime.numba_cache import choose_cache_folder
from lanebook_runtime.store_blocking import connect_blocking
from lanebook_runtime.store_checks import FORMAT_KEY, check_format
from lanebook_runtime.store_url import StoreUrl, jobs_url
from lanebook_workers.probe import Probe

# The variables that Celery and its libraries read. They are meant for some other program.
_CELERY_VARIABLE = re.compile(r"(CELERY|C|KOMBU|BILLIARD|DJANGO)_.*|FORKED_BY_MULTIPROCESSING")

_log = logging.getLogger("lanebook_workers.main")


def _count(text: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,3}", text):
        raise argparse.ArgumentTypeError(f"must be from 1 to 9999, not {text!r}")
    return int(text)


def _time(text: str) -> float:
    if (length := seconds(text)) < 0.1:
        raise argparse.ArgumentTypeError(f"must be at least 0.1s, not {text!r}")
    return length


_FLAGS: list[Flag] = [
    ("redis-url", "URL", str, None, "the servers' store"),
    ("jobs-url", "URL", str, None, "the store of the jobs, if the servers have one apart"),
    ("concurrency", "N", _count, "2", "plans to run at once, each on one core"),
    ("job-lease", "TIME", _time, "15s", "how long a job stays with this worker if it falls silent"),
    ("job-overtime", "TIME", _time, "1h", "how long past its time limit a job may run"),
    ("probe-listen", "HOST:PORT", host_and_port, None, "serve /healthz and /readyz"),
    *LOG_FLAGS,
]


def _parse_flags() -> tuple[argparse.Namespace, StoreUrl]:
    parser = argparse.ArgumentParser(
        prog="lanebook-worker",
        description="Runs the plans that Lanebook's servers queue in a store.",
        epilog="Each flag has a variable: LANEBOOK_REDIS_URL for --redis-url, and so on.",
        allow_abbrev=False,
    )
    add_flags(parser, _FLAGS, os.environ)
    flags = parse_quietly(parser, None)
    if not (flags.redis_url or flags.jobs_url):
        parser.error("give --redis-url, or set LANEBOOK_REDIS_URL")
    try:
        return flags, StoreUrl.parse(jobs_url(flags.redis_url, flags.jobs_url))
    except SetupError as error:
        parser.error(str(error))


def _check_store(url: StoreUrl) -> None:
    """Waits for a store that is not up yet, and refuses one of a later format."""
    warned = False
    while True:
        try:
            with connect_blocking(url) as redis:
                found: Any = redis.get(FORMAT_KEY)
            break
        except exceptions.AuthenticationError:
            raise
        except (exceptions.ConnectionError, exceptions.TimeoutError) as error:
            if not warned:
                _log.warning("waiting for the store: %s", error)
            warned = True
            time.sleep(0.2)
    check_format(found, "the store")


def _load_solvers() -> None:
    # Each child has one core. This also leaves the parent with no thread when it forks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    choose_cache_folder()
    from lanebook_workers import solvers

    with announcing_compilation(_log, "compiling the planners, which only a first start has to do"):
        solvers.warm_up()


def main() -> None:
    flags, url = _parse_flags()
    configure_logs(flags.log_format, flags.log_level)
    # Until the worker has jobs there is nothing to hand back.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: os._exit(0))
    probe = Probe()
    if flags.probe_listen:
        try:
            _log.info("serving probes", extra={"address": str(probe.listen(flags.probe_listen))})
        except SetupError as error:
            _log.error(str(error))
            sys.exit(1)
    try:
        _check_store(url)
    except (SetupError, exceptions.RedisError) as error:
        _log.error("cannot use the store: %s", error)
        sys.exit(1)

    # What is loaded now stays for good. Were the collector to walk it, the start would be slower
    # and each child would copy the pages that it shares with the parent.
    gc.disable()
    _load_solvers()
    for name in list(filter(_CELERY_VARIABLE.fullmatch, os.environ)):
        del os.environ[name]
    from lanebook_workers.jobs.worker import Worker

    worker = Worker(url, flags.job_lease, flags.job_overtime, probe)
    gc.freeze()
    gc.enable()
    sys.exit(worker.run(flags.concurrency, lambda: print("worker ready", flush=True)))


if __name__ == "__main__":
    main()
