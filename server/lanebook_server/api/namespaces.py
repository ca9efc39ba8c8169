"""NamespaceService."""

from collections.abc import Callable
from contextlib import suppress

from google.protobuf.empty_pb2 import Empty

from lanebook.v1 import namespaces_pb2 as pb
from lanebook_runtime import namespaces
from lanebook_runtime.store_client import StoreClient
from lanebook_server.booking.state.tables import OUTAGES, QUOTAS, RECURRENCES, Table
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import (
    AlreadyExists,
    FailedPrecondition,
    InvalidArgument,
    NotFound,
    Unavailable,
)
from lanebook_server.journal import Journal
from lanebook_server.messages import fields
from lanebook_server.messages.answers import write_time


class NamespaceServicer:
    """`unload` drops a namespace from memory, and fails its calls with an error."""

    def __init__(
        self,
        redis: StoreClient,
        jobs_redis: StoreClient,
        wait_replicas: int,
        unload: Callable[[str, Exception], None],
    ) -> None:
        self._redis = redis
        self._jobs_redis = jobs_redis
        self._wait_replicas = wait_replicas
        self._unload = unload

    async def CreateNamespace(
        self, request: pb.CreateNamespaceRequest, caller: Caller
    ) -> pb.Namespace:
        name = caller.allowed_namespace(request.namespace_id, "namespace_id")
        if not await namespaces.create(self._redis, self._jobs_redis, name, self._wait_replicas):
            raise AlreadyExists("namespace_id", f"the namespace {name!r} already exists")
        return await self._describe(name) or pb.Namespace(name=f"namespaces/{name}")

    async def GetNamespace(self, request: pb.GetNamespaceRequest, caller: Caller) -> pb.Namespace:
        name = _named(request.name, caller)
        if namespace := await self._describe(name):
            return namespace
        raise _absent(name)

    async def ListNamespaces(
        self, request: pb.ListNamespacesRequest, caller: Caller
    ) -> pb.ListNamespacesResponse:
        size = fields.page_size(request.page_size, default=1000, most=10_000)
        (after,) = fields.page_position(request.page_token, "")
        names = caller.namespaces or await namespaces.list_names(self._redis, skip_unreachable=True)
        left = sorted(name for name in names if name > after)
        response = pb.ListNamespacesResponse()
        for name in left[:size]:
            if namespace := await self._describe(name):
                response.namespaces.append(namespace)
        if len(left) > size:
            response.next_page_token = fields.page_token(left[size - 1])
        return response

    async def DeleteNamespace(self, request: pb.DeleteNamespaceRequest, caller: Caller) -> Empty:
        name = _named(request.name, caller)
        if name == namespaces.DEFAULT:
            raise InvalidArgument("name", "the default namespace cannot be deleted")
        stores = self._redis, self._jobs_redis
        try:
            empty = {} if request.force else await self._empty_tables(name)
            await namespaces.delete(*stores, name, request.force, self._wait_replicas, empty)
        except namespaces.NamespaceNotEmpty:
            problem = f"the namespace {name!r} is not empty; force deletes all that it holds"
            raise FailedPrecondition(problem, cause="NEEDS_FORCE") from None
        except namespaces.NoSuchNamespace:
            raise _absent(name) from None
        except BaseException:
            self._unload(name, Unavailable("the namespace may have been deleted; call again"))
            raise
        self._unload(name, namespaces.NoSuchNamespace(name))
        return Empty()

    async def _empty_tables(self, name: str) -> dict[str, int]:
        """Returns the version of each table with no items. It may still hold receipts."""
        journal = Journal(self._redis, sole_user=False, namespace=name)
        journal.register("tables", Table)
        # A deletion that was cut short must be able to go on.
        with suppress(namespaces.NoSuchNamespace):
            for kind in (QUOTAS, OUTAGES, RECURRENCES):
                await journal.refresh(kind.name)
        tables = (shard for shard in journal.shards.values() if isinstance(shard, Table))
        return {table.name: table.version for table in tables if not table.items}

    async def _describe(self, name: str) -> pb.Namespace | None:
        created = await namespaces.create_time(self._redis, name)
        if created is None:
            return None
        namespace = pb.Namespace(name=f"namespaces/{name}")
        if created:
            write_time(namespace.create_time, created)
        return namespace


def _named(resource: str, caller: Caller) -> str:
    return caller.allowed_namespace(fields.resource_id(resource, "namespaces", "name"), "name")


def _absent(name: str) -> NotFound:
    return NotFound("name", f"there is no namespace {name!r}")
