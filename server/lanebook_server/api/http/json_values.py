"""Gives what `json_format.MessageToDict` gives, several times faster.

The library works out each value's form anew. Here that is done once for each field.
"""

import base64
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.timestamp_pb2 import Timestamp

Convert = Callable[[Any], Any]


def json_value(message: Any) -> Any:
    return _for_message(message.DESCRIPTOR)(message)


def _fields(message: Any) -> dict[str, Any]:
    values = {}
    for field, value in message.ListFields():
        name, convert = _for_field(field)
        values[name] = convert(value)
    return values


@functools.cache
def _for_field(field: Any) -> tuple[str, Convert]:
    if field.message_type and field.message_type.GetOptions().map_entry:
        entry = _for_value(field.message_type.fields_by_name["value"])
        return field.json_name, lambda pairs: {str(key): entry(pairs[key]) for key in pairs}
    convert = _for_value(field)
    if field.is_repeated:
        return field.json_name, lambda values: list(map(convert, values[:]))
    return field.json_name, convert


def _for_value(field: Any) -> Convert:
    if field.message_type:
        return _for_message(field.message_type)
    if field.enum_type:
        names = {value.number: value.name for value in field.enum_type.values}
        return lambda number: names.get(number, number)
    if field.type == FieldDescriptor.TYPE_BYTES:
        return lambda data: base64.b64encode(data).decode()
    return _SCALARS[field.cpp_type]


def _for_message(descriptor: Any) -> Convert:
    if descriptor.full_name == Timestamp.DESCRIPTOR.full_name:
        return lambda time: _timestamp(time.seconds, time.nanos)
    return _fields if descriptor.full_name.startswith("lanebook.") else json_format.MessageToDict


@functools.lru_cache(maxsize=4096)
def _timestamp(seconds: int, nanos: int) -> str:
    return Timestamp(seconds=seconds, nanos=nanos).ToJsonString()


def _double(number: float) -> float | str:
    if math.isfinite(number):
        return number
    return "NaN" if math.isnan(number) else "Infinity" if number > 0 else "-Infinity"


_SCALARS: dict[int, Convert] = {
    FieldDescriptor.CPPTYPE_BOOL: bool,
    FieldDescriptor.CPPTYPE_DOUBLE: _double,
    # The shortest decimal that gives the same 32 bits.
    FieldDescriptor.CPPTYPE_FLOAT: lambda number: _double(float(str(np.float32(number)))),
    FieldDescriptor.CPPTYPE_INT32: int,
    FieldDescriptor.CPPTYPE_UINT32: int,
    FieldDescriptor.CPPTYPE_INT64: str,
    FieldDescriptor.CPPTYPE_UINT64: str,
    FieldDescriptor.CPPTYPE_STRING: str,
}
