"""The standard reflection service."""

from collections.abc import Iterable
from typing import Any

from google.protobuf import descriptor_pool
from grpc_reflection.v1alpha import reflection

SERVICE_NAME: str = reflection.SERVICE_NAME


class _PoolWithMethods:
    """Reflection must find a method by its name, and protobuf's own pool knows no such symbol."""

    def __init__(self) -> None:
        self._pool = descriptor_pool.Default()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._pool, name)

    def FindFileContainingSymbol(self, symbol: str) -> Any:
        try:
            return self._pool.FindMethodByName(symbol).containing_service.file
        except KeyError:
            return self._pool.FindFileContainingSymbol(symbol)


def reflection_servicer(services: Iterable[str]) -> object:
    return reflection.aio.ReflectionServicer(services, _PoolWithMethods())
