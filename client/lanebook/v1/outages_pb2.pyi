import datetime

from google.protobuf import timestamp_pb2 as _timestamp_pb2
from lanebook.v1 import paths_pb2 as _paths_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Outage(_message.Message):
    __slots__ = ("name", "paths", "start_time", "end_time", "capacity_bps", "reason")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    name: str
    paths: _containers.RepeatedScalarFieldContainer[str]
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    capacity_bps: int
    reason: str
    def __init__(self, name: _Optional[str] = ..., paths: _Optional[_Iterable[str]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., capacity_bps: _Optional[int] = ..., reason: _Optional[str] = ...) -> None: ...

class CreateOutagesRequest(_message.Message):
    __slots__ = ("outages", "dry_run", "request_id")
    OUTAGES_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    outages: _containers.RepeatedCompositeFieldContainer[Outage]
    dry_run: bool
    request_id: str
    def __init__(self, outages: _Optional[_Iterable[_Union[Outage, _Mapping]]] = ..., dry_run: _Optional[bool] = ..., request_id: _Optional[str] = ...) -> None: ...

class CreateOutagesResponse(_message.Message):
    __slots__ = ("outages", "impacts", "impact_count")
    OUTAGES_FIELD_NUMBER: _ClassVar[int]
    IMPACTS_FIELD_NUMBER: _ClassVar[int]
    IMPACT_COUNT_FIELD_NUMBER: _ClassVar[int]
    outages: _containers.RepeatedCompositeFieldContainer[Outage]
    impacts: _containers.RepeatedCompositeFieldContainer[_paths_pb2.Impact]
    impact_count: int
    def __init__(self, outages: _Optional[_Iterable[_Union[Outage, _Mapping]]] = ..., impacts: _Optional[_Iterable[_Union[_paths_pb2.Impact, _Mapping]]] = ..., impact_count: _Optional[int] = ...) -> None: ...

class ListOutagesRequest(_message.Message):
    __slots__ = ("path", "page_size", "page_token")
    PATH_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    path: str
    page_size: int
    page_token: str
    def __init__(self, path: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListOutagesResponse(_message.Message):
    __slots__ = ("outages", "next_page_token")
    OUTAGES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    outages: _containers.RepeatedCompositeFieldContainer[Outage]
    next_page_token: str
    def __init__(self, outages: _Optional[_Iterable[_Union[Outage, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class DeleteOutageRequest(_message.Message):
    __slots__ = ("name", "dry_run", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    dry_run: bool
    request_id: str
    def __init__(self, name: _Optional[str] = ..., dry_run: _Optional[bool] = ..., request_id: _Optional[str] = ...) -> None: ...
