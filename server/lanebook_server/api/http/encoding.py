"""Messages and errors in the JSON of the Connect protocol."""

import asyncio
import base64
import functools
import json
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from google.protobuf import descriptor_pool, json_format
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from google.rpc import code_pb2
from google.rpc.status_pb2 import Status

from lanebook_server.api.call import Reply, Rpc
from lanebook_server.api.http.json_values import json_value
from lanebook_server.calls.errors import InvalidArgument

# Each of these takes about two milliseconds to convert. More is done on a thread.
_INLINE_REQUEST_BYTES, _INLINE_REPLY_BYTES = 2**11, 2**14
# Up to this size a serialized reply is remembered as JSON, since watchers get the same ones.
_REMEMBERED_BYTES = 2**17
# Long conversions must not use up the threads that other calls share.
_THREADS = ThreadPoolExecutor(2, "json")
_HTTP_STATUSES = {
    code_pb2.INVALID_ARGUMENT: 400,
    code_pb2.FAILED_PRECONDITION: 400,
    code_pb2.OUT_OF_RANGE: 400,
    code_pb2.UNAUTHENTICATED: 401,
    code_pb2.PERMISSION_DENIED: 403,
    code_pb2.NOT_FOUND: 404,
    code_pb2.ALREADY_EXISTS: 409,
    code_pb2.ABORTED: 409,
    code_pb2.RESOURCE_EXHAUSTED: 429,
    code_pb2.UNIMPLEMENTED: 501,
    code_pb2.UNAVAILABLE: 503,
    code_pb2.DEADLINE_EXCEEDED: 504,
}
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


def dump(value: object) -> bytes:
    return _ENCODER.encode(value).encode()


async def request_from_json(rpc: Rpc, text: bytes) -> Message:
    if len(text) <= _INLINE_REQUEST_BYTES:
        return _parse(rpc, text)
    return await asyncio.wrap_future(_THREADS.submit(_parse, rpc, text))


def _parse(rpc: Rpc, text: bytes) -> Message:
    request, text = rpc.request_type(), text.strip() or b"{}"
    if not text.startswith(b"{"):
        raise InvalidArgument("request", "must be a JSON object")
    try:
        # An unknown field is refused: a misspelt `dryRun` must not book.
        json_format.Parse(text, request)
    except (json_format.ParseError, UnicodeError) as error:
        raise InvalidArgument("request", " ".join(str(error).split())) from None
    return request


async def reply_to_json(rpc: Rpc, reply: Reply) -> bytes:
    size = len(reply) if isinstance(reply, bytes) else reply.ByteSize()
    write = _remembered if isinstance(reply, bytes) and size <= _REMEMBERED_BYTES else _write
    if size <= _INLINE_REPLY_BYTES:
        return write(rpc.reply_type, reply)
    return await asyncio.wrap_future(_THREADS.submit(write, rpc.reply_type, reply))


def _write(kind: type[Message], reply: Reply) -> bytes:
    message = kind.FromString(reply) if isinstance(reply, bytes) else reply
    return dump(json_value(message))


_remembered: Any = functools.lru_cache(maxsize=32)(_write)


def http_status(status: Status) -> int:
    return _HTTP_STATUSES.get(status.code, 500)


def error_object(status: Status) -> dict[str, Any]:
    """Each detail comes serialized, as the protocol asks, and readable under `debug`."""
    details = []
    for detail in status.details:
        kind = GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(detail.TypeName()))
        details.append(
            {
                "type": detail.TypeName(),
                "value": base64.b64encode(detail.value).decode().rstrip("="),
                "debug": json_format.MessageToDict(kind.FromString(detail.value)),
            }
        )
    code = code_pb2.Code.Name(status.code).lower()
    return {"code": code, "message": status.message, "details": details}
