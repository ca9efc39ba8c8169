import datetime

from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import field_mask_pb2 as _field_mask_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.rpc import status_pb2 as _status_pb2
from lanebook.v1 import paths_pb2 as _paths_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ReservationState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    RESERVATION_STATE_UNSPECIFIED: _ClassVar[ReservationState]
    RESERVATION_STATE_HELD: _ClassVar[ReservationState]
    RESERVATION_STATE_CONFIRMED: _ClassVar[ReservationState]
    RESERVATION_STATE_COMPLETED: _ClassVar[ReservationState]
    RESERVATION_STATE_CANCELLED: _ClassVar[ReservationState]
    RESERVATION_STATE_ABORTED: _ClassVar[ReservationState]
    RESERVATION_STATE_EXPIRED: _ClassVar[ReservationState]
    RESERVATION_STATE_DISPLACED: _ClassVar[ReservationState]

class PathMode(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PATH_MODE_UNSPECIFIED: _ClassVar[PathMode]
    PATH_MODE_ANY: _ClassVar[PathMode]
    PATH_MODE_ALL: _ClassVar[PathMode]

class Placement(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PLACEMENT_UNSPECIFIED: _ClassVar[Placement]
    PLACEMENT_EARLIEST: _ClassVar[Placement]
    PLACEMENT_LATEST: _ClassVar[Placement]

class RefusalReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    REFUSAL_REASON_UNSPECIFIED: _ClassVar[RefusalReason]
    REFUSAL_REASON_NO_CAPACITY: _ClassVar[RefusalReason]
    REFUSAL_REASON_BEYOND_HORIZON: _ClassVar[RefusalReason]
    REFUSAL_REASON_WINDOW_TOO_SHORT: _ClassVar[RefusalReason]
    REFUSAL_REASON_BATCH_REFUSED: _ClassVar[RefusalReason]
    REFUSAL_REASON_OVER_QUOTA: _ClassVar[RefusalReason]
    REFUSAL_REASON_NOT_CONNECTED: _ClassVar[RefusalReason]

class EventType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    EVENT_TYPE_UNSPECIFIED: _ClassVar[EventType]
    EVENT_TYPE_CREATED: _ClassVar[EventType]
    EVENT_TYPE_UPDATED: _ClassVar[EventType]
    EVENT_TYPE_DELETED: _ClassVar[EventType]
RESERVATION_STATE_UNSPECIFIED: ReservationState
RESERVATION_STATE_HELD: ReservationState
RESERVATION_STATE_CONFIRMED: ReservationState
RESERVATION_STATE_COMPLETED: ReservationState
RESERVATION_STATE_CANCELLED: ReservationState
RESERVATION_STATE_ABORTED: ReservationState
RESERVATION_STATE_EXPIRED: ReservationState
RESERVATION_STATE_DISPLACED: ReservationState
PATH_MODE_UNSPECIFIED: PathMode
PATH_MODE_ANY: PathMode
PATH_MODE_ALL: PathMode
PLACEMENT_UNSPECIFIED: Placement
PLACEMENT_EARLIEST: Placement
PLACEMENT_LATEST: Placement
REFUSAL_REASON_UNSPECIFIED: RefusalReason
REFUSAL_REASON_NO_CAPACITY: RefusalReason
REFUSAL_REASON_BEYOND_HORIZON: RefusalReason
REFUSAL_REASON_WINDOW_TOO_SHORT: RefusalReason
REFUSAL_REASON_BATCH_REFUSED: RefusalReason
REFUSAL_REASON_OVER_QUOTA: RefusalReason
REFUSAL_REASON_NOT_CONNECTED: RefusalReason
EVENT_TYPE_UNSPECIFIED: EventType
EVENT_TYPE_CREATED: EventType
EVENT_TYPE_UPDATED: EventType
EVENT_TYPE_DELETED: EventType

class Reservation(_message.Message):
    __slots__ = ("name", "state", "paths", "rate_bps", "start_time", "end_time", "steps", "size_bytes", "expire_time", "labels", "owner", "etag", "create_time", "update_time", "movable", "deadline_time", "dips", "short_bytes", "reason", "priority", "ends", "protection_paths", "recurrence", "cost", "earliest_cost")
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    RATE_BPS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    SIZE_BYTES_FIELD_NUMBER: _ClassVar[int]
    EXPIRE_TIME_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    ETAG_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    UPDATE_TIME_FIELD_NUMBER: _ClassVar[int]
    MOVABLE_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_TIME_FIELD_NUMBER: _ClassVar[int]
    DIPS_FIELD_NUMBER: _ClassVar[int]
    SHORT_BYTES_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    PRIORITY_FIELD_NUMBER: _ClassVar[int]
    ENDS_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_PATHS_FIELD_NUMBER: _ClassVar[int]
    RECURRENCE_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_COST_FIELD_NUMBER: _ClassVar[int]
    name: str
    state: ReservationState
    paths: _containers.RepeatedScalarFieldContainer[str]
    rate_bps: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    steps: _containers.RepeatedCompositeFieldContainer[RateStep]
    size_bytes: int
    expire_time: _timestamp_pb2.Timestamp
    labels: _containers.ScalarMap[str, str]
    owner: str
    etag: str
    create_time: _timestamp_pb2.Timestamp
    update_time: _timestamp_pb2.Timestamp
    movable: bool
    deadline_time: _timestamp_pb2.Timestamp
    dips: _containers.RepeatedCompositeFieldContainer[RateStep]
    short_bytes: int
    reason: str
    priority: int
    ends: Ends
    protection_paths: _containers.RepeatedScalarFieldContainer[str]
    recurrence: str
    cost: float
    earliest_cost: float
    def __init__(self, name: _Optional[str] = ..., state: _Optional[_Union[ReservationState, str]] = ..., paths: _Optional[_Iterable[str]] = ..., rate_bps: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., steps: _Optional[_Iterable[_Union[RateStep, _Mapping]]] = ..., size_bytes: _Optional[int] = ..., expire_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., labels: _Optional[_Mapping[str, str]] = ..., owner: _Optional[str] = ..., etag: _Optional[str] = ..., create_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., update_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., movable: _Optional[bool] = ..., deadline_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., dips: _Optional[_Iterable[_Union[RateStep, _Mapping]]] = ..., short_bytes: _Optional[int] = ..., reason: _Optional[str] = ..., priority: _Optional[int] = ..., ends: _Optional[_Union[Ends, _Mapping]] = ..., protection_paths: _Optional[_Iterable[str]] = ..., recurrence: _Optional[str] = ..., cost: _Optional[float] = ..., earliest_cost: _Optional[float] = ...) -> None: ...

class RateStep(_message.Message):
    __slots__ = ("start_time", "end_time", "rate_bps")
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    RATE_BPS_FIELD_NUMBER: _ClassVar[int]
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    rate_bps: int
    def __init__(self, start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., rate_bps: _Optional[int] = ...) -> None: ...

class FixedWindow(_message.Message):
    __slots__ = ("rate_bps", "start_time", "end_time")
    RATE_BPS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    rate_bps: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, rate_bps: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class FlexibleWindow(_message.Message):
    __slots__ = ("rate_bps", "duration", "earliest_start_time", "deadline_time", "placement")
    RATE_BPS_FIELD_NUMBER: _ClassVar[int]
    DURATION_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_START_TIME_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_TIME_FIELD_NUMBER: _ClassVar[int]
    PLACEMENT_FIELD_NUMBER: _ClassVar[int]
    rate_bps: int
    duration: _duration_pb2.Duration
    earliest_start_time: _timestamp_pb2.Timestamp
    deadline_time: _timestamp_pb2.Timestamp
    placement: Placement
    def __init__(self, rate_bps: _Optional[int] = ..., duration: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., earliest_start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., deadline_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., placement: _Optional[_Union[Placement, str]] = ...) -> None: ...

class Volume(_message.Message):
    __slots__ = ("size_bytes", "max_rate_bps", "earliest_start_time", "deadline_time", "constant_rate")
    SIZE_BYTES_FIELD_NUMBER: _ClassVar[int]
    MAX_RATE_BPS_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_START_TIME_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_TIME_FIELD_NUMBER: _ClassVar[int]
    CONSTANT_RATE_FIELD_NUMBER: _ClassVar[int]
    size_bytes: int
    max_rate_bps: int
    earliest_start_time: _timestamp_pb2.Timestamp
    deadline_time: _timestamp_pb2.Timestamp
    constant_rate: bool
    def __init__(self, size_bytes: _Optional[int] = ..., max_rate_bps: _Optional[int] = ..., earliest_start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., deadline_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., constant_rate: _Optional[bool] = ...) -> None: ...

class SteppedWindow(_message.Message):
    __slots__ = ("steps",)
    STEPS_FIELD_NUMBER: _ClassVar[int]
    steps: _containers.RepeatedCompositeFieldContainer[RateStep]
    def __init__(self, steps: _Optional[_Iterable[_Union[RateStep, _Mapping]]] = ...) -> None: ...

class Ends(_message.Message):
    __slots__ = ("from_node", "to_node", "via", "avoid", "max_hops", "protect")
    FROM_NODE_FIELD_NUMBER: _ClassVar[int]
    TO_NODE_FIELD_NUMBER: _ClassVar[int]
    VIA_FIELD_NUMBER: _ClassVar[int]
    AVOID_FIELD_NUMBER: _ClassVar[int]
    MAX_HOPS_FIELD_NUMBER: _ClassVar[int]
    PROTECT_FIELD_NUMBER: _ClassVar[int]
    from_node: str
    to_node: str
    via: _containers.RepeatedScalarFieldContainer[str]
    avoid: _containers.RepeatedScalarFieldContainer[str]
    max_hops: int
    protect: bool
    def __init__(self, from_node: _Optional[str] = ..., to_node: _Optional[str] = ..., via: _Optional[_Iterable[str]] = ..., avoid: _Optional[_Iterable[str]] = ..., max_hops: _Optional[int] = ..., protect: _Optional[bool] = ...) -> None: ...

class ReserveRequest(_message.Message):
    __slots__ = ("reservation_id", "paths", "path_mode", "fixed", "flexible", "volume", "stepped", "hold_duration", "labels", "dry_run", "movable", "cheapest_series", "ends", "priority", "preempt")
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    RESERVATION_ID_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    PATH_MODE_FIELD_NUMBER: _ClassVar[int]
    FIXED_FIELD_NUMBER: _ClassVar[int]
    FLEXIBLE_FIELD_NUMBER: _ClassVar[int]
    VOLUME_FIELD_NUMBER: _ClassVar[int]
    STEPPED_FIELD_NUMBER: _ClassVar[int]
    HOLD_DURATION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    MOVABLE_FIELD_NUMBER: _ClassVar[int]
    CHEAPEST_SERIES_FIELD_NUMBER: _ClassVar[int]
    ENDS_FIELD_NUMBER: _ClassVar[int]
    PRIORITY_FIELD_NUMBER: _ClassVar[int]
    PREEMPT_FIELD_NUMBER: _ClassVar[int]
    reservation_id: str
    paths: _containers.RepeatedScalarFieldContainer[str]
    path_mode: PathMode
    fixed: FixedWindow
    flexible: FlexibleWindow
    volume: Volume
    stepped: SteppedWindow
    hold_duration: _duration_pb2.Duration
    labels: _containers.ScalarMap[str, str]
    dry_run: bool
    movable: bool
    cheapest_series: str
    ends: Ends
    priority: int
    preempt: bool
    def __init__(self, reservation_id: _Optional[str] = ..., paths: _Optional[_Iterable[str]] = ..., path_mode: _Optional[_Union[PathMode, str]] = ..., fixed: _Optional[_Union[FixedWindow, _Mapping]] = ..., flexible: _Optional[_Union[FlexibleWindow, _Mapping]] = ..., volume: _Optional[_Union[Volume, _Mapping]] = ..., stepped: _Optional[_Union[SteppedWindow, _Mapping]] = ..., hold_duration: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., labels: _Optional[_Mapping[str, str]] = ..., dry_run: _Optional[bool] = ..., movable: _Optional[bool] = ..., cheapest_series: _Optional[str] = ..., ends: _Optional[_Union[Ends, _Mapping]] = ..., priority: _Optional[int] = ..., preempt: _Optional[bool] = ...) -> None: ...

class Refusal(_message.Message):
    __slots__ = ("reason", "message", "shortfalls", "shortfall_bytes", "earliest_start_time", "earliest_end_time", "quota")
    REASON_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    SHORTFALLS_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_BYTES_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_START_TIME_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_END_TIME_FIELD_NUMBER: _ClassVar[int]
    QUOTA_FIELD_NUMBER: _ClassVar[int]
    reason: RefusalReason
    message: str
    shortfalls: _containers.RepeatedCompositeFieldContainer[Shortfall]
    shortfall_bytes: int
    earliest_start_time: _timestamp_pb2.Timestamp
    earliest_end_time: _timestamp_pb2.Timestamp
    quota: QuotaExcess
    def __init__(self, reason: _Optional[_Union[RefusalReason, str]] = ..., message: _Optional[str] = ..., shortfalls: _Optional[_Iterable[_Union[Shortfall, _Mapping]]] = ..., shortfall_bytes: _Optional[int] = ..., earliest_start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., earliest_end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., quota: _Optional[_Union[QuotaExcess, _Mapping]] = ...) -> None: ...

class QuotaExcess(_message.Message):
    __slots__ = ("owner", "path", "limit", "allowed", "left", "time")
    OWNER_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    ALLOWED_FIELD_NUMBER: _ClassVar[int]
    LEFT_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    owner: str
    path: str
    limit: str
    allowed: int
    left: int
    time: _timestamp_pb2.Timestamp
    def __init__(self, owner: _Optional[str] = ..., path: _Optional[str] = ..., limit: _Optional[str] = ..., allowed: _Optional[int] = ..., left: _Optional[int] = ..., time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class Shortfall(_message.Message):
    __slots__ = ("path", "start_time", "end_time", "free_bps", "shortfall_bps")
    PATH_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    FREE_BPS_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_BPS_FIELD_NUMBER: _ClassVar[int]
    path: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    free_bps: int
    shortfall_bps: int
    def __init__(self, path: _Optional[str] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., free_bps: _Optional[int] = ..., shortfall_bps: _Optional[int] = ...) -> None: ...

class ReserveResponse(_message.Message):
    __slots__ = ("reservation", "refusal", "replayed", "impacts", "preempted_count", "preempted_bytes", "notes")
    RESERVATION_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    REPLAYED_FIELD_NUMBER: _ClassVar[int]
    IMPACTS_FIELD_NUMBER: _ClassVar[int]
    PREEMPTED_COUNT_FIELD_NUMBER: _ClassVar[int]
    PREEMPTED_BYTES_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    reservation: Reservation
    refusal: Refusal
    replayed: bool
    impacts: _containers.RepeatedCompositeFieldContainer[_paths_pb2.Impact]
    preempted_count: int
    preempted_bytes: int
    notes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, reservation: _Optional[_Union[Reservation, _Mapping]] = ..., refusal: _Optional[_Union[Refusal, _Mapping]] = ..., replayed: _Optional[bool] = ..., impacts: _Optional[_Iterable[_Union[_paths_pb2.Impact, _Mapping]]] = ..., preempted_count: _Optional[int] = ..., preempted_bytes: _Optional[int] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class BatchReserveRequest(_message.Message):
    __slots__ = ("requests", "all_or_nothing", "dry_run", "rows")
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    ALL_OR_NOTHING_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    requests: _containers.RepeatedCompositeFieldContainer[ReserveRequest]
    all_or_nothing: bool
    dry_run: bool
    rows: BulkReserveRequest
    def __init__(self, requests: _Optional[_Iterable[_Union[ReserveRequest, _Mapping]]] = ..., all_or_nothing: _Optional[bool] = ..., dry_run: _Optional[bool] = ..., rows: _Optional[_Union[BulkReserveRequest, _Mapping]] = ...) -> None: ...

class BatchReserveResponse(_message.Message):
    __slots__ = ("responses", "booked", "refused")
    RESPONSES_FIELD_NUMBER: _ClassVar[int]
    BOOKED_FIELD_NUMBER: _ClassVar[int]
    REFUSED_FIELD_NUMBER: _ClassVar[int]
    responses: _containers.RepeatedCompositeFieldContainer[ReserveResponse]
    booked: BookedRows
    refused: RefusedRows
    def __init__(self, responses: _Optional[_Iterable[_Union[ReserveResponse, _Mapping]]] = ..., booked: _Optional[_Union[BookedRows, _Mapping]] = ..., refused: _Optional[_Union[RefusedRows, _Mapping]] = ...) -> None: ...

class RefusedRows(_message.Message):
    __slots__ = ("rows", "messages", "shortfall_start_seconds", "shortfall_end_seconds", "shortfall_bps", "earliest_start_seconds", "earliest_end_seconds")
    ROWS_FIELD_NUMBER: _ClassVar[int]
    MESSAGES_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_END_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_BPS_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_END_SECONDS_FIELD_NUMBER: _ClassVar[int]
    rows: _containers.RepeatedScalarFieldContainer[int]
    messages: _containers.RepeatedScalarFieldContainer[str]
    shortfall_start_seconds: _containers.RepeatedScalarFieldContainer[int]
    shortfall_end_seconds: _containers.RepeatedScalarFieldContainer[int]
    shortfall_bps: _containers.RepeatedScalarFieldContainer[int]
    earliest_start_seconds: _containers.RepeatedScalarFieldContainer[int]
    earliest_end_seconds: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, rows: _Optional[_Iterable[int]] = ..., messages: _Optional[_Iterable[str]] = ..., shortfall_start_seconds: _Optional[_Iterable[int]] = ..., shortfall_end_seconds: _Optional[_Iterable[int]] = ..., shortfall_bps: _Optional[_Iterable[int]] = ..., earliest_start_seconds: _Optional[_Iterable[int]] = ..., earliest_end_seconds: _Optional[_Iterable[int]] = ...) -> None: ...

class BookedRows(_message.Message):
    __slots__ = ("start_seconds", "end_seconds", "create_micros", "etags", "owner")
    START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    END_SECONDS_FIELD_NUMBER: _ClassVar[int]
    CREATE_MICROS_FIELD_NUMBER: _ClassVar[int]
    ETAGS_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    start_seconds: _containers.RepeatedScalarFieldContainer[int]
    end_seconds: _containers.RepeatedScalarFieldContainer[int]
    create_micros: _containers.RepeatedScalarFieldContainer[int]
    etags: _containers.RepeatedScalarFieldContainer[str]
    owner: str
    def __init__(self, start_seconds: _Optional[_Iterable[int]] = ..., end_seconds: _Optional[_Iterable[int]] = ..., create_micros: _Optional[_Iterable[int]] = ..., etags: _Optional[_Iterable[str]] = ..., owner: _Optional[str] = ...) -> None: ...

class BulkReserveRequest(_message.Message):
    __slots__ = ("reservation_ids", "paths", "path_indexes", "rates_bps", "start_seconds", "end_seconds", "dry_run", "duration_seconds")
    RESERVATION_IDS_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    PATH_INDEXES_FIELD_NUMBER: _ClassVar[int]
    RATES_BPS_FIELD_NUMBER: _ClassVar[int]
    START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    END_SECONDS_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    DURATION_SECONDS_FIELD_NUMBER: _ClassVar[int]
    reservation_ids: _containers.RepeatedScalarFieldContainer[str]
    paths: _containers.RepeatedScalarFieldContainer[str]
    path_indexes: _containers.RepeatedScalarFieldContainer[int]
    rates_bps: _containers.RepeatedScalarFieldContainer[int]
    start_seconds: _containers.RepeatedScalarFieldContainer[int]
    end_seconds: _containers.RepeatedScalarFieldContainer[int]
    dry_run: bool
    duration_seconds: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, reservation_ids: _Optional[_Iterable[str]] = ..., paths: _Optional[_Iterable[str]] = ..., path_indexes: _Optional[_Iterable[int]] = ..., rates_bps: _Optional[_Iterable[int]] = ..., start_seconds: _Optional[_Iterable[int]] = ..., end_seconds: _Optional[_Iterable[int]] = ..., dry_run: _Optional[bool] = ..., duration_seconds: _Optional[_Iterable[int]] = ...) -> None: ...

class BulkReserveResponse(_message.Message):
    __slots__ = ("reservation_ids", "states", "replayed", "start_seconds", "end_seconds", "refusal_reasons", "shortfall_seconds", "shortfall_bps")
    RESERVATION_IDS_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    REPLAYED_FIELD_NUMBER: _ClassVar[int]
    START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    END_SECONDS_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_REASONS_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_BPS_FIELD_NUMBER: _ClassVar[int]
    reservation_ids: _containers.RepeatedScalarFieldContainer[str]
    states: _containers.RepeatedScalarFieldContainer[ReservationState]
    replayed: _containers.RepeatedScalarFieldContainer[bool]
    start_seconds: _containers.RepeatedScalarFieldContainer[int]
    end_seconds: _containers.RepeatedScalarFieldContainer[int]
    refusal_reasons: _containers.RepeatedScalarFieldContainer[RefusalReason]
    shortfall_seconds: _containers.RepeatedScalarFieldContainer[int]
    shortfall_bps: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, reservation_ids: _Optional[_Iterable[str]] = ..., states: _Optional[_Iterable[_Union[ReservationState, str]]] = ..., replayed: _Optional[_Iterable[bool]] = ..., start_seconds: _Optional[_Iterable[int]] = ..., end_seconds: _Optional[_Iterable[int]] = ..., refusal_reasons: _Optional[_Iterable[_Union[RefusalReason, str]]] = ..., shortfall_seconds: _Optional[_Iterable[int]] = ..., shortfall_bps: _Optional[_Iterable[int]] = ...) -> None: ...

class StreamReserveResponse(_message.Message):
    __slots__ = ("reservation_id", "response", "error")
    RESERVATION_ID_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    reservation_id: str
    response: ReserveResponse
    error: _status_pb2.Status
    def __init__(self, reservation_id: _Optional[str] = ..., response: _Optional[_Union[ReserveResponse, _Mapping]] = ..., error: _Optional[_Union[_status_pb2.Status, _Mapping]] = ...) -> None: ...

class GetReservationRequest(_message.Message):
    __slots__ = ("name", "allow_stale")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    name: str
    allow_stale: bool
    def __init__(self, name: _Optional[str] = ..., allow_stale: _Optional[bool] = ...) -> None: ...

class ListReservationsRequest(_message.Message):
    __slots__ = ("path", "states", "labels", "start_time", "end_time", "owner", "page_size", "page_token", "allow_stale")
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    PATH_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    path: str
    states: _containers.RepeatedScalarFieldContainer[ReservationState]
    labels: _containers.ScalarMap[str, str]
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    owner: str
    page_size: int
    page_token: str
    allow_stale: bool
    def __init__(self, path: _Optional[str] = ..., states: _Optional[_Iterable[_Union[ReservationState, str]]] = ..., labels: _Optional[_Mapping[str, str]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., owner: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., allow_stale: _Optional[bool] = ...) -> None: ...

class ListReservationsResponse(_message.Message):
    __slots__ = ("reservations", "next_page_token", "revision")
    RESERVATIONS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    reservations: _containers.RepeatedCompositeFieldContainer[Reservation]
    next_page_token: str
    revision: int
    def __init__(self, reservations: _Optional[_Iterable[_Union[Reservation, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., revision: _Optional[int] = ...) -> None: ...

class CommitReservationRequest(_message.Message):
    __slots__ = ("name", "etag")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ETAG_FIELD_NUMBER: _ClassVar[int]
    name: str
    etag: str
    def __init__(self, name: _Optional[str] = ..., etag: _Optional[str] = ...) -> None: ...

class AbortReservationRequest(_message.Message):
    __slots__ = ("name", "etag")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ETAG_FIELD_NUMBER: _ClassVar[int]
    name: str
    etag: str
    def __init__(self, name: _Optional[str] = ..., etag: _Optional[str] = ...) -> None: ...

class CancelReservationRequest(_message.Message):
    __slots__ = ("name", "etag")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ETAG_FIELD_NUMBER: _ClassVar[int]
    name: str
    etag: str
    def __init__(self, name: _Optional[str] = ..., etag: _Optional[str] = ...) -> None: ...

class ModifyReservationRequest(_message.Message):
    __slots__ = ("reservation", "update_mask", "dry_run", "request_id", "extend_duration")
    RESERVATION_FIELD_NUMBER: _ClassVar[int]
    UPDATE_MASK_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    EXTEND_DURATION_FIELD_NUMBER: _ClassVar[int]
    reservation: Reservation
    update_mask: _field_mask_pb2.FieldMask
    dry_run: bool
    request_id: str
    extend_duration: _duration_pb2.Duration
    def __init__(self, reservation: _Optional[_Union[Reservation, _Mapping]] = ..., update_mask: _Optional[_Union[_field_mask_pb2.FieldMask, _Mapping]] = ..., dry_run: _Optional[bool] = ..., request_id: _Optional[str] = ..., extend_duration: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class AdvanceReservationsRequest(_message.Message):
    __slots__ = ("path", "dry_run", "request_id")
    PATH_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    path: str
    dry_run: bool
    request_id: str
    def __init__(self, path: _Optional[str] = ..., dry_run: _Optional[bool] = ..., request_id: _Optional[str] = ...) -> None: ...

class WatchRequest(_message.Message):
    __slots__ = ("path", "after_revision")
    PATH_FIELD_NUMBER: _ClassVar[int]
    AFTER_REVISION_FIELD_NUMBER: _ClassVar[int]
    path: str
    after_revision: int
    def __init__(self, path: _Optional[str] = ..., after_revision: _Optional[int] = ...) -> None: ...

class WatchResponse(_message.Message):
    __slots__ = ("events", "revision", "refused_occurrences")
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    REFUSED_OCCURRENCES_FIELD_NUMBER: _ClassVar[int]
    events: _containers.RepeatedCompositeFieldContainer[Event]
    revision: int
    refused_occurrences: _containers.RepeatedCompositeFieldContainer[Occurrence]
    def __init__(self, events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ..., revision: _Optional[int] = ..., refused_occurrences: _Optional[_Iterable[_Union[Occurrence, _Mapping]]] = ...) -> None: ...

class Event(_message.Message):
    __slots__ = ("type", "reservation", "path")
    TYPE_FIELD_NUMBER: _ClassVar[int]
    RESERVATION_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    type: EventType
    reservation: Reservation
    path: _paths_pb2.Path
    def __init__(self, type: _Optional[_Union[EventType, str]] = ..., reservation: _Optional[_Union[Reservation, _Mapping]] = ..., path: _Optional[_Union[_paths_pb2.Path, _Mapping]] = ...) -> None: ...

class Occurrence(_message.Message):
    __slots__ = ("recurrence", "reservation_id", "start_time", "end_time", "refusal", "refusal_reason")
    RECURRENCE_FIELD_NUMBER: _ClassVar[int]
    RESERVATION_ID_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_REASON_FIELD_NUMBER: _ClassVar[int]
    recurrence: str
    reservation_id: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    refusal: str
    refusal_reason: RefusalReason
    def __init__(self, recurrence: _Optional[str] = ..., reservation_id: _Optional[str] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., refusal: _Optional[str] = ..., refusal_reason: _Optional[_Union[RefusalReason, str]] = ...) -> None: ...
