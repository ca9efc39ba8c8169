"""Moves NumPy arrays in and out of packed protobuf columns as block copies."""

from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from numpy.typing import ArrayLike, NDArray

# A bool, and an enum below 128, is a varint of one byte.
_WIRE_TYPES = {
    FieldDescriptor.TYPE_SFIXED64: "<i8",
    FieldDescriptor.TYPE_SFIXED32: "<i4",
    FieldDescriptor.TYPE_DOUBLE: "<f8",
    FieldDescriptor.TYPE_BOOL: "u1",
    FieldDescriptor.TYPE_ENUM: "u1",
}
_LENGTH_DELIMITED = 2


def fill(message: Message, **columns: ArrayLike) -> None:
    """Appends each array to the packed field of its name. The values must fit the field's type.

    `extend` visits every element, which is some fifty times slower.
    """
    for name, values in columns.items():
        field = message.DESCRIPTOR.fields_by_name[name]
        data = np.asarray(values, _WIRE_TYPES[field.type]).tobytes()
        message.MergeFromString(field_header(field.number, len(data)) + data)


def serialize_with(request: Message, field: str, **columns: NDArray[np.int64]) -> bytes:
    """Serializes a request with sfixed64 columns added to its message `field`.

    Protobuf merges a field that appears twice, so the columns can follow the rest. That copies
    them once, where filling the message and then serializing it copies them five times.
    """
    return b"".join(pieces_with(request, field, **columns))


def pieces_with(request: Message, field: str, **columns: NDArray[Any]) -> list[bytes | memoryview]:
    """Returns what `serialize_with` joins, without copying the columns."""
    outer = request.DESCRIPTOR.fields_by_name[field]
    assert outer.message_type is not None
    pieces: list[bytes | memoryview] = []
    for name, values in columns.items():
        inner = outer.message_type.fields_by_name[name]
        data = np.ascontiguousarray(values, _WIRE_TYPES[inner.type]).view(np.uint8).data
        pieces += field_header(inner.number, len(data)), data
    header = field_header(outer.number, sum(map(len, pieces)))
    return [request.SerializeToString(), header, *pieces]


def int64s(column: Any) -> NDArray[np.int64]:
    """Copies an integer, enum or bool column."""
    return np.array(column, np.int64)


def doubles(column: Any) -> NDArray[np.float64]:
    """Copies a column of doubles."""
    return np.array(column, np.float64)


def field_header(number: int, length: int) -> bytes:
    return _varint(number << 3 | _LENGTH_DELIMITED) + _varint(length)


def _varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)
