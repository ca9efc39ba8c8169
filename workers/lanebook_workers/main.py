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

from redis import ConnectionPool, Redis, exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

from lanebook_runtime.flags import (
    LOG_FLAGS,
    Flag,
    add_flags,
    parse_quietly,
    seconds,
    whole_login,
)
from lanebook_runtime.logs import announcing_compilation, configure_logs
from lanebook_workers.jobs.job import FORMAT, NewerFormat
from lanebook_workers.jobs.layout import TIMEOUT_SECONDS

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
    ("redis-url", "URL", str, None, "the servers' store: redis://, rediss:// or unix://"),
    ("concurrency", "N", _count, "2", "plans to run at once, each on one core"),
    ("job-lease", "TIME", _time, "15s", "how long a job stays with this worker if it falls silent"),
    ("job-overtime", "TIME", _time, "1h", "how long past its time limit a job may run"),
    *LOG_FLAGS,
]


def _parse_flags() -> tuple[argparse.Namespace, Redis]:
    parser = argparse.ArgumentParser(
        prog="lanebook-worker",
        description="Runs the plans that Lanebook's servers queue in a store.",
        epilog="Each flag has a variable: LANEBOOK_REDIS_URL for --redis-url, and so on.",
        allow_abbrev=False,
    )
    add_flags(parser, _FLAGS, os.environ)
    flags = parse_quietly(parser, None)
    if not flags.redis_url:
        parser.error("give --redis-url, or set LANEBOOK_REDIS_URL")
    try:
        pool = ConnectionPool.from_url(
            whole_login(flags.redis_url),
            protocol=2,
            retry=Retry(NoBackoff(), 0),
            socket_connect_timeout=TIMEOUT_SECONDS,
            socket_timeout=TIMEOUT_SECONDS,
        )
        pool.connection_class(**pool.connection_kwargs)
    except (ValueError, TypeError, exceptions.RedisError):
        # The parser's own message may quote a part of the password.
        parser.error(
            "--redis-url is not a redis://, rediss:// or unix:// URL that redis-py accepts; "
            "a password in it must be percent-encoded"
        )
    return flags, Redis.from_pool(pool)


def _check_store(redis: Redis) -> None:
    """Waits for a store that is not up yet, and refuses one of a later format."""
    warned = False
    while True:
        try:
            found: Any = redis.get("lanebook:format")
            break
        except exceptions.AuthenticationError:
            raise
        except (exceptions.ConnectionError, exceptions.TimeoutError) as error:
            if not warned:
                _log.warning("waiting for the store: %s", error)
            warned = True
            time.sleep(0.2)
    if found is not None and int(found) > FORMAT:
        raise NewerFormat("the store", int(found))


def _load_solvers() -> None:
    # Each child has one core. This also leaves the parent with no thread when it forks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from lanebook_workers import solvers

    with announcing_compilation(_log, "compiling the planners, which only a first start has to do"):
        solvers.warm_up()


def main() -> None:
    flags, redis = _parse_flags()
    configure_logs(flags.log_format, flags.log_level)
    # Until the worker has jobs there is nothing to hand back.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: os._exit(0))
    try:
        _check_store(redis)
    except (NewerFormat, ValueError, exceptions.RedisError) as error:
        _log.error("cannot use the store: %s", error)
        sys.exit(1)

    # What is loaded now stays for good. Were the collector to walk it, the start would be slower
    # and each child would copy the pages that it shares with the parent.
    gc.disable()
    _load_solvers()
    from lanebook_workers.jobs.worker import Worker

    worker = Worker(redis, flags.redis_url, flags.job_lease, flags.job_overtime)
    gc.freeze()
    gc.enable()
    sys.exit(worker.run(flags.concurrency, lambda: print("worker ready", flush=True)))


if __name__ == "__main__":
    main()
