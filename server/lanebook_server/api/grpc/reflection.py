"""The standard reflection service, in both its versions, with two gaps in the stock one filled."""

from collections.abc import AsyncIterator, Iterable
from typing import Any

from google.protobuf import descriptor_pool, text_format
from google.protobuf.descriptor_pb2 import DescriptorProto, FileDescriptorProto
from grpc_reflection.v1alpha import reflection, reflection_pb2

from lanebook_server.calls.caller import Caller

SERVICE_NAMES = [f"grpc.reflection.{version}.ServerReflection" for version in ("v1", "v1alpha")]


def _describe_v1() -> None:
    """The library has only v1alpha. The two differ in nothing but the name of their package."""
    pool, name = descriptor_pool.Default(), "grpc/reflection/v1/reflection.proto"
    try:
        pool.FindFileByName(name)
    except KeyError:
        alpha = FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb)
        text = text_format.MessageToString(alpha).replace("v1alpha", "v1")
        file = text_format.Parse(text, FileDescriptorProto())
        file.name = name
        file.ClearField("options")
        pool.AddSerializedFile(file.SerializeToString())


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


def _with_json_names(serialized: bytes) -> bytes:
    """Python's stubs leave these out, and clients then print fields under other names."""

    def fill(messages: Iterable[DescriptorProto], known: Any) -> None:
        for message in messages:
            for field in message.field:
                field.json_name = known[message.name].fields_by_name[field.name].json_name
            fill(message.nested_type, known[message.name].nested_types_by_name)

    file = FileDescriptorProto.FromString(serialized)
    fill(
        file.message_type, descriptor_pool.Default().FindFileByName(file.name).message_types_by_name
    )
    return file.SerializeToString()


class ReflectionServicer:
    def __init__(self, services: Iterable[str]) -> None:
        _describe_v1()
        self._stock = reflection.aio.ReflectionServicer(services, _PoolWithMethods())

    async def ServerReflectionInfo(
        self, requests: AsyncIterator[Any], caller: Caller
    ) -> AsyncIterator[Any]:
        as_alpha = (
            reflection_pb2.ServerReflectionRequest.FromString(request.SerializeToString())
            async for request in requests
        )
        async for response in self._stock.ServerReflectionInfo(as_alpha, None):
            if files := response.file_descriptor_response.file_descriptor_proto:
                files[:] = [_with_json_names(file) for file in files]
            yield response
