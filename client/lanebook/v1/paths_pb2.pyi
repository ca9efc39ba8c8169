import datetime

from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import empty_pb2 as _empty_pb2
from google.protobuf import field_mask_pb2 as _field_mask_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ImpactKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    IMPACT_KIND_UNSPECIFIED: _ClassVar[ImpactKind]
    IMPACT_KIND_MOVED: _ClassVar[ImpactKind]
    IMPACT_KIND_REROUTED: _ClassVar[ImpactKind]
    IMPACT_KIND_REDUCED: _ClassVar[ImpactKind]
    IMPACT_KIND_DISPLACED: _ClassVar[ImpactKind]
    IMPACT_KIND_RESTORED: _ClassVar[ImpactKind]
IMPACT_KIND_UNSPECIFIED: ImpactKind
IMPACT_KIND_MOVED: ImpactKind
IMPACT_KIND_REROUTED: ImpactKind
IMPACT_KIND_REDUCED: ImpactKind
IMPACT_KIND_DISPLACED: ImpactKind
IMPACT_KIND_RESTORED: ImpactKind

class Path(_message.Message):
    __slots__ = ("name", "capacity_bps", "slot_duration", "horizon", "capacity_changes", "create_time", "from_node", "to_node", "metric", "timetable")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    SLOT_DURATION_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_CHANGES_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    FROM_NODE_FIELD_NUMBER: _ClassVar[int]
    TO_NODE_FIELD_NUMBER: _ClassVar[int]
    METRIC_FIELD_NUMBER: _ClassVar[int]
    TIMETABLE_FIELD_NUMBER: _ClassVar[int]
    name: str
    capacity_bps: int
    slot_duration: _duration_pb2.Duration
    horizon: _duration_pb2.Duration
    capacity_changes: _containers.RepeatedCompositeFieldContainer[CapacityChange]
    create_time: _timestamp_pb2.Timestamp
    from_node: str
    to_node: str
    metric: int
    timetable: Timetable
    def __init__(self, name: _Optional[str] = ..., capacity_bps: _Optional[int] = ..., slot_duration: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., horizon: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., capacity_changes: _Optional[_Iterable[_Union[CapacityChange, _Mapping]]] = ..., create_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., from_node: _Optional[str] = ..., to_node: _Optional[str] = ..., metric: _Optional[int] = ..., timetable: _Optional[_Union[Timetable, _Mapping]] = ...) -> None: ...

class CapacityChange(_message.Message):
    __slots__ = ("start_time", "capacity_bps", "follows_timetable")
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    FOLLOWS_TIMETABLE_FIELD_NUMBER: _ClassVar[int]
    start_time: _timestamp_pb2.Timestamp
    capacity_bps: int
    follows_timetable: bool
    def __init__(self, start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., capacity_bps: _Optional[int] = ..., follows_timetable: _Optional[bool] = ...) -> None: ...

class Timetable(_message.Message):
    __slots__ = ("spans", "otherwise_bps", "time_zone")
    SPANS_FIELD_NUMBER: _ClassVar[int]
    OTHERWISE_BPS_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    spans: _containers.RepeatedCompositeFieldContainer[TimetableSpan]
    otherwise_bps: int
    time_zone: str
    def __init__(self, spans: _Optional[_Iterable[_Union[TimetableSpan, _Mapping]]] = ..., otherwise_bps: _Optional[int] = ..., time_zone: _Optional[str] = ...) -> None: ...

class TimetableSpan(_message.Message):
    __slots__ = ("days", "start_seconds", "end_seconds", "capacity_bps")
    DAYS_FIELD_NUMBER: _ClassVar[int]
    START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    END_SECONDS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    days: _containers.RepeatedScalarFieldContainer[int]
    start_seconds: int
    end_seconds: int
    capacity_bps: int
    def __init__(self, days: _Optional[_Iterable[int]] = ..., start_seconds: _Optional[int] = ..., end_seconds: _Optional[int] = ..., capacity_bps: _Optional[int] = ...) -> None: ...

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

class UpdatePathRequest(_message.Message):
    __slots__ = ("path", "update_mask", "request_id")
    PATH_FIELD_NUMBER: _ClassVar[int]
    UPDATE_MASK_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    path: Path
    update_mask: _field_mask_pb2.FieldMask
    request_id: str
    def __init__(self, path: _Optional[_Union[Path, _Mapping]] = ..., update_mask: _Optional[_Union[_field_mask_pb2.FieldMask, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class DeletePathRequest(_message.Message):
    __slots__ = ("name", "force", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    FORCE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    force: bool
    request_id: str
    def __init__(self, name: _Optional[str] = ..., force: _Optional[bool] = ..., request_id: _Optional[str] = ...) -> None: ...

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

class SetTimetableRequest(_message.Message):
    __slots__ = ("name", "timetable", "force", "dry_run", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TIMETABLE_FIELD_NUMBER: _ClassVar[int]
    FORCE_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    timetable: Timetable
    force: bool
    dry_run: bool
    request_id: str
    def __init__(self, name: _Optional[str] = ..., timetable: _Optional[_Union[Timetable, _Mapping]] = ..., force: _Optional[bool] = ..., dry_run: _Optional[bool] = ..., request_id: _Optional[str] = ...) -> None: ...

class SetCapacityResponse(_message.Message):
    __slots__ = ("accepted", "path", "reservations", "reservation_count", "overwritten", "impacts")
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    RESERVATIONS_FIELD_NUMBER: _ClassVar[int]
    RESERVATION_COUNT_FIELD_NUMBER: _ClassVar[int]
    OVERWRITTEN_FIELD_NUMBER: _ClassVar[int]
    IMPACTS_FIELD_NUMBER: _ClassVar[int]
    accepted: bool
    path: Path
    reservations: _containers.RepeatedScalarFieldContainer[str]
    reservation_count: int
    overwritten: _containers.RepeatedCompositeFieldContainer[CapacityStretch]
    impacts: _containers.RepeatedCompositeFieldContainer[Impact]
    def __init__(self, accepted: _Optional[bool] = ..., path: _Optional[_Union[Path, _Mapping]] = ..., reservations: _Optional[_Iterable[str]] = ..., reservation_count: _Optional[int] = ..., overwritten: _Optional[_Iterable[_Union[CapacityStretch, _Mapping]]] = ..., impacts: _Optional[_Iterable[_Union[Impact, _Mapping]]] = ...) -> None: ...

class CapacityStretch(_message.Message):
    __slots__ = ("start_time", "end_time", "capacity_bps", "follows_timetable")
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    FOLLOWS_TIMETABLE_FIELD_NUMBER: _ClassVar[int]
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    capacity_bps: int
    follows_timetable: bool
    def __init__(self, start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., capacity_bps: _Optional[int] = ..., follows_timetable: _Optional[bool] = ...) -> None: ...

class Impact(_message.Message):
    __slots__ = ("reservation", "owner", "kind", "start_time", "end_time", "rate_bps", "size_bytes", "short_bytes", "new_start_time", "new_end_time", "new_paths")
    RESERVATION_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    RATE_BPS_FIELD_NUMBER: _ClassVar[int]
    SIZE_BYTES_FIELD_NUMBER: _ClassVar[int]
    SHORT_BYTES_FIELD_NUMBER: _ClassVar[int]
    NEW_START_TIME_FIELD_NUMBER: _ClassVar[int]
    NEW_END_TIME_FIELD_NUMBER: _ClassVar[int]
    NEW_PATHS_FIELD_NUMBER: _ClassVar[int]
    reservation: str
    owner: str
    kind: ImpactKind
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    rate_bps: int
    size_bytes: int
    short_bytes: int
    new_start_time: _timestamp_pb2.Timestamp
    new_end_time: _timestamp_pb2.Timestamp
    new_paths: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, reservation: _Optional[str] = ..., owner: _Optional[str] = ..., kind: _Optional[_Union[ImpactKind, str]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., rate_bps: _Optional[int] = ..., size_bytes: _Optional[int] = ..., short_bytes: _Optional[int] = ..., new_start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., new_end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., new_paths: _Optional[_Iterable[str]] = ...) -> None: ...

class Impacts(_message.Message):
    __slots__ = ("impacts", "impact_count")
    IMPACTS_FIELD_NUMBER: _ClassVar[int]
    IMPACT_COUNT_FIELD_NUMBER: _ClassVar[int]
    impacts: _containers.RepeatedCompositeFieldContainer[Impact]
    impact_count: int
    def __init__(self, impacts: _Optional[_Iterable[_Union[Impact, _Mapping]]] = ..., impact_count: _Optional[int] = ...) -> None: ...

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
    __slots__ = ("name", "start_time", "end_time", "page_size", "page_token", "allow_stale", "include_past")
    NAME_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_PAST_FIELD_NUMBER: _ClassVar[int]
    name: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    page_size: int
    page_token: str
    allow_stale: bool
    include_past: bool
    def __init__(self, name: _Optional[str] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., allow_stale: _Optional[bool] = ..., include_past: _Optional[bool] = ...) -> None: ...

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

class SummarizeLoadRequest(_message.Message):
    __slots__ = ("paths", "start_time", "end_time", "parts", "limit")
    PATHS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    paths: _containers.RepeatedScalarFieldContainer[str]
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    parts: int
    limit: int
    def __init__(self, paths: _Optional[_Iterable[str]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., parts: _Optional[int] = ..., limit: _Optional[int] = ...) -> None: ...

class LoadSummary(_message.Message):
    __slots__ = ("paths", "path_count", "start_time", "end_time")
    PATHS_FIELD_NUMBER: _ClassVar[int]
    PATH_COUNT_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    paths: _containers.RepeatedCompositeFieldContainer[PathLoad]
    path_count: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, paths: _Optional[_Iterable[_Union[PathLoad, _Mapping]]] = ..., path_count: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class PathLoad(_message.Message):
    __slots__ = ("path", "mean_load", "peak_load", "peak_time", "peak_bps", "capacity_bps", "free_bps", "part_loads")
    PATH_FIELD_NUMBER: _ClassVar[int]
    MEAN_LOAD_FIELD_NUMBER: _ClassVar[int]
    PEAK_LOAD_FIELD_NUMBER: _ClassVar[int]
    PEAK_TIME_FIELD_NUMBER: _ClassVar[int]
    PEAK_BPS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    FREE_BPS_FIELD_NUMBER: _ClassVar[int]
    PART_LOADS_FIELD_NUMBER: _ClassVar[int]
    path: str
    mean_load: float
    peak_load: float
    peak_time: _timestamp_pb2.Timestamp
    peak_bps: int
    capacity_bps: int
    free_bps: int
    part_loads: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, path: _Optional[str] = ..., mean_load: _Optional[float] = ..., peak_load: _Optional[float] = ..., peak_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., peak_bps: _Optional[int] = ..., capacity_bps: _Optional[int] = ..., free_bps: _Optional[int] = ..., part_loads: _Optional[_Iterable[float]] = ...) -> None: ...
