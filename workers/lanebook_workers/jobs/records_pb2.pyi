from lanebook.v1 import plans_pb2 as _plans_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class JobSpec(_message.Message):
    __slots__ = ("format", "kind", "owner", "fingerprint", "request_bytes", "time_limit_seconds", "live", "at_once")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    FINGERPRINT_FIELD_NUMBER: _ClassVar[int]
    REQUEST_BYTES_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    LIVE_FIELD_NUMBER: _ClassVar[int]
    AT_ONCE_FIELD_NUMBER: _ClassVar[int]
    format: int
    kind: _plans_pb2.JobKind
    owner: str
    fingerprint: bytes
    request_bytes: int
    time_limit_seconds: float
    live: bool
    at_once: bool
    def __init__(self, format: _Optional[int] = ..., kind: _Optional[_Union[_plans_pb2.JobKind, str]] = ..., owner: _Optional[str] = ..., fingerprint: _Optional[bytes] = ..., request_bytes: _Optional[int] = ..., time_limit_seconds: _Optional[float] = ..., live: _Optional[bool] = ..., at_once: _Optional[bool] = ...) -> None: ...

class Snapshot(_message.Message):
    __slots__ = ("paths", "link_costs", "slot_seconds")
    PATHS_FIELD_NUMBER: _ClassVar[int]
    LINK_COSTS_FIELD_NUMBER: _ClassVar[int]
    SLOT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    paths: _containers.RepeatedCompositeFieldContainer[_plans_pb2.PlannedPath]
    link_costs: _containers.RepeatedScalarFieldContainer[int]
    slot_seconds: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, paths: _Optional[_Iterable[_Union[_plans_pb2.PlannedPath, _Mapping]]] = ..., link_costs: _Optional[_Iterable[int]] = ..., slot_seconds: _Optional[_Iterable[int]] = ...) -> None: ...
