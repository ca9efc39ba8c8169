"""Starts each part of a server in order, and stops them in reverse."""

import asyncio
import logging
import os
import resource
import signal
import sys
from contextlib import AsyncExitStack, suppress

import uvloop
from redis.exceptions import RedisError

from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_runtime.logs import configure_logs
from lanebook_runtime.numba_cache import choose_cache_folder
from lanebook_runtime.store_client import StoreClient, connect
from lanebook_runtime.store_url import jobs_replicas, jobs_url
from lanebook_server.access.tls import server_credentials
from lanebook_server.access.tokens import TokenFile
from lanebook_server.api.http.listener import Listener
from lanebook_server.api.http.probes import Probes
from lanebook_server.calls.errors import CallError
from lanebook_server.monitoring.health import Health
from lanebook_server.process.compiling import Compiler
from lanebook_server.process.embedded.child import Child
from lanebook_server.process.embedded.folder import embedded_store
from lanebook_server.process.settings import Settings, parse_settings

_log = logging.getLogger("lanebook_server.main")


async def _open_stores(
    stack: AsyncExitStack, settings: Settings
) -> tuple[StoreClient, StoreClient, str]:
    """Returns the store, the store of the jobs, which may be the same, and the latter's URL."""
    url = settings.redis_url or await stack.enter_async_context(embedded_store(settings.data_dir))
    of_jobs = jobs_url(url, settings.jobs_url)
    redis = await stack.enter_async_context(connect(url))
    await store.prepare(redis, settings.wait_replicas)
    if of_jobs == url:
        return redis, redis, url
    jobs_redis = await stack.enter_async_context(connect(of_jobs))
    await store.prepare(
        jobs_redis, jobs_replicas(redis.url, jobs_redis.url, settings.wait_replicas)
    )
    return redis, jobs_redis, of_jobs


def _workers(settings: Settings, url: str) -> Child:
    # The URL may hold a password, and anyone can read a command line.
    environment = os.environ | {"LANEBOOK_JOBS_URL": url, "LANEBOOK_PROBE_LISTEN": ""}
    # -P keeps the working folder off the import path.
    command = [sys.executable, "-P", "-m", "lanebook_workers.main"]
    command += ["--concurrency", str(settings.workers)]
    command += ["--log-format", settings.log_format, "--log-level", settings.log_level]
    return Child("workers", command, "worker ready", environment)


async def _start(stack: AsyncExitStack, settings: Settings) -> asyncio.Task[None]:
    """Returns once the server is ready, with the task that compiles what is left."""
    for door in settings.doors:
        door.check_free()
    tokens = TokenFile(settings.token_file) if settings.token_file else None
    credentials = None
    if settings.tls_cert_file and settings.tls_key_file:
        credentials = server_credentials(
            settings.tls_cert_file, settings.tls_key_file, settings.tls_client_ca_file
        )
    elif tokens and settings.beyond_loopback():
        _log.warning("tokens will cross the network in the clear unless a proxy adds TLS")

    compiler = Compiler()
    health = Health(compiler.compilations)
    probes = Probes(health)
    if settings.metrics_listen:
        listener = Listener(probes.answer, settings.limits)
        bound = await listener.open(settings.metrics_listen)
        stack.push_async_callback(listener.close, 0)
        _log.info("serving metrics", extra={"address": str(bound)})

    redis, jobs_redis, url = await _open_stores(stack, settings)
    choose_cache_folder()
    workers = stack.enter_context(_workers(settings, url)) if settings.workers else None
    await compiler.prepare_bookings()
    # This imports Numba, which reads its cache folder once; the workers are starting meanwhile.
    from lanebook_server.process.service import Service

    service = Service(settings, redis, jobs_redis, health, tokens, compiler.compilations)
    await service.load()
    compiling = asyncio.create_task(compiler.prepare_rest(workers))
    stack.callback(compiling.cancel)
    await compiler.wait_unless_compiling(compiling)
    probes.measure = service.measure
    address, web = await stack.enter_async_context(service.serving(credentials))
    where = str(redis.url) if settings.redis_url else settings.data_dir.absolute()
    _log.info("ready", extra={"address": str(address), "store": where, "workers": settings.workers})
    lines = [f"listening on {address}\n"]
    if web:
        lines.append(f"web on {'https' if credentials else 'http'}://{web}\n")
    # One write, so that whoever has seen the first line can read the second.
    print("".join(lines), end="", flush=True)
    return compiling


async def _run(settings: Settings) -> None:
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task
    signalled: float | None = None

    def stop() -> None:
        nonlocal signalled
        if signalled is None:
            signalled = loop.time()
            task.cancel()
        # A parent such as make passes on a signal that we have just had ourselves.
        elif loop.time() - signalled > 0.5:
            _exit(1)

    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop)
    failure = None
    async with AsyncExitStack() as stack:
        try:
            compiling = await _start(stack, settings)
            if task.cancelling():  # A library has swallowed the signal's cancellation.
                raise asyncio.CancelledError
            await compiling
            await loop.create_future()
        except SetupError as error:
            # Raised through the service's task group, it would come out wrapped in a group.
            failure = error
        except asyncio.CancelledError:
            if signalled is None or task.uncancel():
                raise
    if failure:
        raise failure
    _log.info("stopped")


def _allow_many_files() -> None:
    """Each client is a socket, and the usual soft limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 65_536 if hard == resource.RLIM_INFINITY else min(hard, 65_536)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _exit(status: int) -> None:
    # All is in the store. An orderly exit would free every reservation one by one, and could
    # pull the interpreter from under the compiler's thread.
    logging.shutdown()
    os._exit(status)


def main() -> None:
    try:
        settings = parse_settings()
    except SetupError as error:
        sys.exit(f"lanebook-server: {error}")
    configure_logs(settings.log_format, settings.log_level)
    _allow_many_files()
    # While a thread computes, the loop waits this long after each of a call's many system calls.
    sys.setswitchinterval(0.0005)
    try:
        uvloop.run(_run(settings))
    except (SetupError, OSError, CallError) as error:
        _log.error(str(error))
    except RedisError as error:
        _log.error(f"the store failed: {error}")
    except Exception:
        _log.exception("the server failed")
    else:
        _exit(0)
    _exit(1)
