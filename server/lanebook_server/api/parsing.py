"""Parses requests, and lets other calls be served while a large one is parsed.

Protobuf's parser keeps the interpreter's lock, so a thread would not help. But a message may be
merged from pieces that are cut between its fields, or between the values of a packed column.
"""

import re
from collections.abc import Iterator
from typing import Any, TypeVar

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import DecodeError, Message

from lanebook_server.api.call import Rpc
from lanebook_server.calls.errors import InvalidArgument, LimitExceeded
from lanebook_server.calls.limits import Limits
from lanebook_server.calls.pace import paced

M = TypeVar("M", bound=Message)

# Parsed, a request of nested messages can take forty times its size, and it does so before any
# other limit is checked. So only those that hold columns may be large.
_SMALL_MESSAGE_BYTES = 16 * 2**20
# For the calls that need no token.
_OPEN_MESSAGE_BYTES = 2**12
_PIECE_BYTES = 2**16
_WHOLE_BYTES = 2**18
# Finding the end of a field in Python takes as long as parsing many bytes.
_FIELDS_PER_PIECE = 1000

_VARINT, _FIXED64, _DELIMITED, _FIXED32 = 0, 1, 2, 5
_PACKED_WIDTHS = {
    getattr(FieldDescriptor, f"TYPE_{name}"): width
    for width, names in {8: "DOUBLE FIXED64 SFIXED64", 4: "FLOAT FIXED32 SFIXED32"}.items()
    for name in names.split()
}
_NEVER_PACKED = {
    FieldDescriptor.TYPE_STRING,
    FieldDescriptor.TYPE_BYTES,
    FieldDescriptor.TYPE_MESSAGE,
}
_VARINT_PATTERN = re.compile(rb"[\x80-\xff]{0,9}[\x00-\x7f]")
# Skips names, and other delimited fields whose tag and length take one byte each.
_SHORT_FIELDS = re.compile(
    b"(?:[%b](?:%b))*+"
    % (
        re.escape(bytes(range(8 + _DELIMITED, 0x80, 8))),
        b"|".join(b"\\x%02x.{%d}" % (length, length) for length in range(0x80)),
    ),
    re.DOTALL,
)


def check_size(rpc: Rpc, size: int, limits: Limits) -> None:
    limits.check("message_bytes", size)
    if size > _SMALL_MESSAGE_BYTES and not rpc.large:
        raise LimitExceeded("small_message_bytes", _SMALL_MESSAGE_BYTES, size)
    if size > _OPEN_MESSAGE_BYTES and rpc.least_role is None:
        raise LimitExceeded("health_message_bytes", _OPEN_MESSAGE_BYTES, size)


async def parse_request(rpc: Rpc, data: bytes, limits: Limits) -> Message:
    size, kind = len(data), rpc.request_type
    if size > _OPEN_MESSAGE_BYTES or size > limits.message_bytes:
        check_size(rpc, size, limits)
    try:
        return kind.FromString(data) if size <= _WHOLE_BYTES else await parse_in_turns(kind, data)
    except DecodeError:
        raise InvalidArgument("request", f"is not a {kind.DESCRIPTOR.name}") from None


async def parse_in_turns(kind: type[M], data: bytes) -> M:
    message = kind()
    async for _ in paced(merge_in_pieces(message, memoryview(data))):
        pass
    return message


def merge_in_pieces(message: Any, data: memoryview, size: int = _PIECE_BYTES) -> Iterator[None]:
    """Does what `MergeFromString` does, and yields after each piece of about `size` bytes."""
    merged = 0
    while merged < len(data):
        start = value = end = merged
        for _ in range(_FIELDS_PER_PIECE):
            if short := _SHORT_FIELDS.match(data, end, merged + size):
                end = short.end()
            start = value = end
            if end < len(data):
                value, end = _field_bounds(data, start)
            if end == len(data) or end - merged >= size:
                break
        if end - value <= size:
            message.MergeFromString(data[merged:end])
        else:
            message.MergeFromString(data[merged:start])
            yield from _merge_field(message, data[start:end], value - start, size)
        merged = end
        yield


def _merge_field(message: Any, data: memoryview, value: int, size: int) -> Iterator[None]:
    """Merges one long field, whose value starts at the offset `value`."""
    tag, tag_end = _read_varint(data, 0)
    field = message.DESCRIPTOR.fields_by_number.get(tag >> 3)
    if field and field.message_type and not field.is_repeated:
        yield from merge_in_pieces(getattr(message, field.name), data[value:], size)
    elif field and field.is_repeated and field.type not in _NEVER_PACKED:
        width = _PACKED_WIDTHS.get(field.type)
        while value < len(data):
            end = min(value + size - size % (width or 1), len(data))
            if not width:
                end = _read_varint(data, end - 1)[1]
            header = bytes(data[:tag_end]) + _write_varint(end - value)
            message.MergeFromString(header + data[value:end])
            value = end
            yield
    else:
        message.MergeFromString(data)


def _field_bounds(data: memoryview, start: int) -> tuple[int, int]:
    """Returns where the value of the field at `start` begins and ends."""
    tag, value = _read_varint(data, start)
    wire_type = tag & 7
    if wire_type == _DELIMITED:
        length, value = _read_varint(data, value)
    elif wire_type == _VARINT:
        length = _read_varint(data, value)[1] - value
    elif wire_type in (_FIXED64, _FIXED32):
        length = 8 if wire_type == _FIXED64 else 4
    else:
        raise DecodeError("a group, or no field at all")
    if value + length > len(data):
        raise DecodeError("a field is cut short")
    return value, value + length


def _read_varint(data: memoryview, start: int) -> tuple[int, int]:
    """Returns a varint's value and its end."""
    if start < len(data) and (first := data[start]) < 0x80:
        return first, start + 1
    if not (found := _VARINT_PATTERN.match(data, start)):
        raise DecodeError("a number is cut short")
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(found[0])), found.end()


def _write_varint(number: int) -> bytes:
    """Always five bytes, which the wire format allows and which hold any length."""
    return bytes(number >> 7 * place & 0x7F | (place < 4) << 7 for place in range(5))
