import datetime

from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import empty_pb2 as _empty_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Path(_message.Message):
    __slots__ = ("name", "capacity_bps", "slot_duration", "horizon", "capacity_changes", "create_time")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    SLOT_DURATION_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_CHANGES_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    name: str
    capacity_bps: int
    slot_duration: _duration_pb2.Duration
    horizon: _duration_pb2.Duration
    capacity_changes: _containers.RepeatedCompositeFieldContainer[CapacityChange]
    create_time: _timestamp_pb2.Timestamp
    def __init__(self, name: _Optional[str] = ..., capacity_bps: _Optional[int] = ..., slot_duration: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., horizon: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., capacity_changes: _Optional[_Iterable[_Union[CapacityChange, _Mapping]]] = ..., create_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class CapacityChange(_message.Message):
    __slots__ = ("start_time", "capacity_bps")
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    start_time: _timestamp_pb2.Timestamp
    capacity_bps: int
    def __init__(self, start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., capacity_bps: _Optional[int] = ...) -> None: ...

class CreatePathRequest(_message.Message):
    __slots__ = ("path_id", "path", "request_id")
    PATH_ID_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    path_id: str
    path: Path
    request_id: str
    def __init__(self, path_id: _Optional[str] = ..., path: _Optional[_Union[Path, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class BatchCreatePathsRequest(_message.Message):
    __slots__ = ("requests", "request_id")
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    requests: _containers.RepeatedCompositeFieldContainer[CreatePathRequest]
    request_id: str
    def __init__(self, requests: _Optional[_Iterable[_Union[CreatePathRequest, _Mapping]]] = ..., request_id: _Optional[str] = ...) -> None: ...

class BatchCreatePathsResponse(_message.Message):
    __slots__ = ("paths",)
    PATHS_FIELD_NUMBER: _ClassVar[int]
    paths: _containers.RepeatedCompositeFieldContainer[Path]
    def __init__(self, paths: _Optional[_Iterable[_Union[Path, _Mapping]]] = ...) -> None: ...

class GetPathRequest(_message.Message):
    __slots__ = ("name", "allow_stale")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    name: str
    allow_stale: bool
    def __init__(self, name: _Optional[str] = ..., allow_stale: _Optional[bool] = ...) -> None: ...

class ListPathsRequest(_message.Message):
    __slots__ = ("page_size", "page_token", "allow_stale")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    allow_stale: bool
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., allow_stale: _Optional[bool] = ...) -> None: ...

class ListPathsResponse(_message.Message):
    __slots__ = ("paths", "next_page_token")
    PATHS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    paths: _containers.RepeatedCompositeFieldContainer[Path]
    next_page_token: str
    def __init__(self, paths: _Optional[_Iterable[_Union[Path, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class DeletePathRequest(_message.Message):
    __slots__ = ("name", "force")
    NAME_FIELD_NUMBER: _ClassVar[int]
    FORCE_FIELD_NUMBER: _ClassVar[int]
    name: str
    force: bool
    def __init__(self, name: _Optional[str] = ..., force: _Optional[bool] = ...) -> None: ...

class SetCapacityRequest(_message.Message):
    __slots__ = ("name", "capacity_bps", "start_time", "end_time", "force", "dry_run", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    FORCE_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    capacity_bps: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    force: bool
    dry_run: bool
    request_id: str
    def __init__(self, name: _Optional[str] = ..., capacity_bps: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., force: _Optional[bool] = ..., dry_run: _Optional[bool] = ..., request_id: _Optional[str] = ...) -> None: ...

class SetCapacityResponse(_message.Message):
    __slots__ = ("accepted", "path", "reservations", "reservation_count")
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    RESERVATIONS_FIELD_NUMBER: _ClassVar[int]
    RESERVATION_COUNT_FIELD_NUMBER: _ClassVar[int]
    accepted: bool
    path: Path
    reservations: _containers.RepeatedScalarFieldContainer[str]
    reservation_count: int
    def __init__(self, accepted: _Optional[bool] = ..., path: _Optional[_Union[Path, _Mapping]] = ..., reservations: _Optional[_Iterable[str]] = ..., reservation_count: _Optional[int] = ...) -> None: ...

class GetFreeCapacityRequest(_message.Message):
    __slots__ = ("name", "start_time", "end_time", "allow_stale")
    NAME_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    name: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    allow_stale: bool
    def __init__(self, name: _Optional[str] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., allow_stale: _Optional[bool] = ...) -> None: ...

class FreeCapacity(_message.Message):
    __slots__ = ("free_bps", "tightest_time", "start_time", "end_time")
    FREE_BPS_FIELD_NUMBER: _ClassVar[int]
    TIGHTEST_TIME_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    free_bps: int
    tightest_time: _timestamp_pb2.Timestamp
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, free_bps: _Optional[int] = ..., tightest_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class GetCapacityProfileRequest(_message.Message):
    __slots__ = ("name", "start_time", "end_time", "page_size", "page_token", "allow_stale")
    NAME_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    name: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    page_size: int
    page_token: str
    allow_stale: bool
    def __init__(self, name: _Optional[str] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., allow_stale: _Optional[bool] = ...) -> None: ...

class CapacityProfile(_message.Message):
    __slots__ = ("start_seconds", "capacity_bps", "free_bps", "end_time", "next_page_token")
    START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    FREE_BPS_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    start_seconds: _containers.RepeatedScalarFieldContainer[int]
    capacity_bps: _containers.RepeatedScalarFieldContainer[int]
    free_bps: _containers.RepeatedScalarFieldContainer[int]
    end_time: _timestamp_pb2.Timestamp
    next_page_token: str
    def __init__(self, start_seconds: _Optional[_Iterable[int]] = ..., capacity_bps: _Optional[_Iterable[int]] = ..., free_bps: _Optional[_Iterable[int]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., next_page_token: _Optional[str] = ...) -> None: ...
