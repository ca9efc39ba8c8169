"""Namespaces: independent sets of paths, series, reservations, rules and jobs."""

from collections.abc import AsyncGenerator
from dataclasses import dataclass
from datetime import datetime

from lanebook._sdk import arguments
from lanebook._sdk.arguments import Named, bare_id, optional_time
from lanebook._sdk.errors import AlreadyExists
from lanebook._sdk.link import Attempts, Calls
from lanebook.v1 import namespaces_pb2 as pb

__all__ = ["Namespace"]

_SERVICE = "/lanebook.v1.NamespaceService/"


@dataclass(frozen=True)
class Namespace:
    """A namespace. `default` always exists, and has no time of creation."""

    id: str
    created: datetime | None

    @property
    def name(self) -> str:
        return f"namespaces/{self.id}"


def _name(namespace: Named) -> str:
    return arguments.resource_name(namespace, "namespaces")


def _to_namespace(message: pb.Namespace) -> Namespace:
    return Namespace(bare_id(message.name), optional_time(message, "create_time"))


class NamespaceCalls(Calls):
    async def create_namespace(self, id: str) -> Namespace:
        """Creates an empty namespace. To work in it, make a client with `namespace=id`."""
        request = pb.CreateNamespaceRequest(namespace_id=bare_id(_name(id)))
        method, attempts = _SERVICE + "CreateNamespace", Attempts(self._link)
        try:
            return _to_namespace(await self._link.call(method, request, pb.Namespace, attempts))
        except AlreadyExists:
            # The call has no request id, so its repeat after a success finds the name taken.
            if not attempts.in_doubt:
                raise
        return await self.get_namespace(id)

    async def get_namespace(self, namespace: Named) -> Namespace:
        """Returns one namespace."""
        request = pb.GetNamespaceRequest(name=_name(namespace))
        reply = await self._link.call(_SERVICE + "GetNamespace", request, pb.Namespace)
        return _to_namespace(reply)

    async def list_namespaces(self) -> AsyncGenerator[Namespace, None]:
        """Yields the namespaces that this client may use, by id."""
        method, request = _SERVICE + "ListNamespaces", pb.ListNamespacesRequest()
        async for page in self._link.pages(method, request, pb.ListNamespacesResponse):
            for namespace in page.namespaces:
                yield _to_namespace(namespace)

    async def delete_namespace(self, namespace: Named, *, force: bool = False) -> None:
        """Deletes a namespace. One that holds anything needs `force`, and all of that goes too."""
        request = pb.DeleteNamespaceRequest(name=_name(namespace), force=force)
        await self._link.delete(_SERVICE + "DeleteNamespace", request)
