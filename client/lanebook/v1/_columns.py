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
        tag = _varint(field.number << 3 | _LENGTH_DELIMITED)
        message.MergeFromString(b"".join((tag, _varint(len(data)), data)))


def int64s(column: Any) -> NDArray[np.int64]:
    """Copies an integer, enum or bool column."""
    return np.array(column, np.int64)


def doubles(column: Any) -> NDArray[np.float64]:
    """Copies a column of doubles."""
    return np.array(column, np.float64)


def _varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)
