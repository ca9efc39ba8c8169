"""The blocking client: the asyncio client's own coroutines, on a transport that never suspends."""

import copy
import functools
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator, Sequence
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar

from lanebook._sdk.arguments import Named, Span
from lanebook._sdk.client import AsyncClient
from lanebook._sdk.jobs import AsyncJob, JobStatus, Plan_co
from lanebook._sdk.plans import CostPlan, ProfitPlan
from lanebook._sdk.servers import Tls
from lanebook._sdk.transport import BlockingTransport, finish

P = ParamSpec("P")
T = TypeVar("T")
Source = TypeVar("Source")


def _adapt(
    method: Callable[Concatenate[Any, P], Source], run: Callable[[Source], T]
) -> Callable[Concatenate[Any, P], T]:
    @functools.wraps(method, ("__name__", "__doc__"))
    def adapted(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return run(method(self._async, *args, **kwargs))

    return adapted


def _call(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[Any, P], T]:
    return _adapt(method, finish)


def _iterator(
    method: Callable[Concatenate[Any, P], AsyncGenerator[T, None]],
) -> Callable[Concatenate[Any, P], Generator[T, None, None]]:
    def iterate(source: AsyncGenerator[T, None]) -> Generator[T, None, None]:
        try:
            while True:
                yield finish(source.asend(None))
        except StopAsyncIteration:
            return
        finally:
            finish(source.aclose())

    return _adapt(method, iterate)


class _Block(AbstractContextManager[T]):
    def __init__(self, source: AbstractAsyncContextManager[T]) -> None:
        self._source = source

    def __enter__(self) -> T:
        return finish(self._source.__aenter__())

    def __exit__(self, *exception: Any) -> None:
        finish(self._source.__aexit__(*exception))


def _context(
    method: Callable[Concatenate[Any, P], AbstractAsyncContextManager[T]],
) -> Callable[Concatenate[Any, P], AbstractContextManager[T]]:
    return _adapt(method, _Block)


class Job(Generic[Plan_co]):
    """A job on the server. Any client can take it up again by its `name`."""

    def __init__(self, job: AsyncJob[Plan_co]) -> None:
        self._async = job
        self.name = job.name
        self.id = job.id

    def __repr__(self) -> str:
        return repr(self._async)

    def result(
        self,
        timeout: Span | None = None,
        *,
        on_progress: Callable[[JobStatus], object] | None = None,
    ) -> Plan_co:
        return finish(self._async.result(timeout, on_progress=on_progress))

    result.__doc__ = AsyncJob.result.__doc__
    status = _call(AsyncJob.status)
    cancel = _call(AsyncJob.cancel)
    delete = _call(AsyncJob.delete)


def _submit(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, AsyncJob[Plan_co]]],
) -> Callable[Concatenate[Any, P], Job[Plan_co]]:
    return _adapt(method, lambda submitting: Job(finish(submitting)))


class _NeverSuspending(AsyncClient):
    _transport = BlockingTransport()


class Client:
    """A connection to a Lanebook service, which threads may share. It connects on first use.

    Its arguments and calls are those of AsyncClient.
    """

    def __init__(
        self,
        address: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        tls: Tls | bool = False,
        allow_plaintext_token: bool = False,
        timeout: Span = 30,
        retries: int = 5,
    ) -> None:
        self._async = _NeverSuspending(
            address,
            token=token,
            tls=tls,
            allow_plaintext_token=allow_plaintext_token,
            timeout=timeout,
            retries=retries,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def with_timeout(self, timeout: Span) -> Self:
        """Returns a client with another deadline for its calls, on the same connections."""
        other = copy.copy(self)
        other._async = self._async.with_timeout(timeout)
        return other

    def job(self, job: Named) -> Job[ProfitPlan | CostPlan]:
        """Returns the handle of a job submitted earlier. This makes no call."""
        return Job(self._async.job(job))

    close = _call(AsyncClient.close)

    create_path = _call(AsyncClient.create_path)
    create_paths = _call(AsyncClient.create_paths)
    get_path = _call(AsyncClient.get_path)
    list_paths = _iterator(AsyncClient.list_paths)
    delete_path = _call(AsyncClient.delete_path)
    set_capacity = _call(AsyncClient.set_capacity)
    free_capacity = _call(AsyncClient.free_capacity)
    capacity_profile = _call(AsyncClient.capacity_profile)

    reserve = _call(AsyncClient.reserve)
    reserve_batch = _call(AsyncClient.reserve_batch)
    reserve_bulk = _call(AsyncClient.reserve_bulk)
    reserve_stream = _iterator(AsyncClient.reserve_stream)
    hold = _context(AsyncClient.hold)
    get_reservation = _call(AsyncClient.get_reservation)
    list_reservations = _iterator(AsyncClient.list_reservations)
    commit_reservation = _call(AsyncClient.commit_reservation)
    abort_reservation = _call(AsyncClient.abort_reservation)
    modify_reservation = _call(AsyncClient.modify_reservation)
    cancel_reservation = _call(AsyncClient.cancel_reservation)
    revision = _call(AsyncClient.revision)
    watch = _iterator(AsyncClient.watch)

    create_series = _call(AsyncClient.create_series)
    get_series = _call(AsyncClient.get_series)
    list_series = _iterator(AsyncClient.list_series)
    delete_series = _call(AsyncClient.delete_series)
    read_series = _call(AsyncClient.read_series)
    update_series = _call(AsyncClient.update_series)
    query_series = _call(AsyncClient.query_series)
    max_segment = _call(AsyncClient.max_segment)
    apply_series = _call(AsyncClient.apply_series)

    submit_profit_plan = _submit(AsyncClient.submit_profit_plan)
    submit_cost_plan = _submit(AsyncClient.submit_cost_plan)
    list_jobs = _iterator(AsyncClient.list_jobs)
    apply_plan = _call(AsyncClient.apply_plan)
