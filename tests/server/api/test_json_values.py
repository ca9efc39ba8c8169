"""Every message of the API comes out as the protobuf library would write it."""

import importlib
import math
import random
from pathlib import Path

import pytest
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.json_format import MessageToDict
from google.protobuf.message_factory import GetMessageClass

from lanebook import v1
from lanebook_server.api.http.json_values import json_value

STUBS = sorted(file.stem for file in Path(v1.__file__).parent.glob("*_pb2.py"))
SAMPLES = {
    FieldDescriptor.CPPTYPE_BOOL: [False, True],
    FieldDescriptor.CPPTYPE_DOUBLE: [0.0, -0.1, 1e300, math.inf, -math.inf, math.nan],
    FieldDescriptor.CPPTYPE_FLOAT: [0.0, 0.1, 1 / 3, 1e30, math.inf, math.nan],
    FieldDescriptor.CPPTYPE_ENUM: [0, 1, 2, 999],
    FieldDescriptor.CPPTYPE_INT32: [0, -1, 2**31 - 1],
    FieldDescriptor.CPPTYPE_UINT32: [0, 2**32 - 1],
    FieldDescriptor.CPPTYPE_INT64: [0, -(2**63), 2**53 + 1],
    FieldDescriptor.CPPTYPE_UINT64: [0, 2**64 - 1],
    FieldDescriptor.CPPTYPE_STRING: ["", 'é"語'],
}
WELL_KNOWN = {
    "Timestamp": [{}, {"seconds": 2_000_000_000}, {"seconds": 2_000_000_000, "nanos": 1000}],
    "Duration": [{}, {"seconds": 3600, "nanos": 5_000_000}],
    "FieldMask": [{"paths": ["rate_bps"]}],
    "Any": [{}, {"type_url": "x/google.protobuf.Duration", "value": b"\x08\x01"}],
}


def sample(field, rng):
    if field.message_type:
        return samples(field.message_type, rng)
    is_bytes = field.type == FieldDescriptor.TYPE_BYTES
    return rng.choice([b"", b"\xff\xfe"] if is_bytes else SAMPLES[field.cpp_type])


def samples(descriptor, rng):
    if descriptor.file.package == "google.protobuf":
        return rng.choice(WELL_KNOWN[descriptor.name])
    values = {}
    for field in rng.sample(
        list(descriptor.fields), len(descriptor.fields) * 3 // 4 or len(descriptor.fields)
    ):
        if field.message_type and field.message_type.GetOptions().map_entry:
            values[field.name] = dict([[sample(part, rng) for part in field.message_type.fields]])
        elif field.is_repeated:
            values[field.name] = [sample(field, rng) for _ in range(rng.randrange(3))]
        else:
            values[field.name] = sample(field, rng)
    return values


@pytest.mark.parametrize("stub", STUBS)
def test_it_agrees_with_the_library(stub):
    rng = random.Random(stub)
    file = importlib.import_module(f"lanebook.v1.{stub}").DESCRIPTOR
    for descriptor in list(file.message_types_by_name.values()) * 10:
        message = GetMessageClass(descriptor)(**samples(descriptor, rng))
        assert json_value(message) == MessageToDict(message)
