from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PathEntry(_message.Message):
    __slots__ = ("format", "path", "path_event", "changed", "dropped", "receipts", "usage")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    PATH_EVENT_FIELD_NUMBER: _ClassVar[int]
    CHANGED_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    RECEIPTS_FIELD_NUMBER: _ClassVar[int]
    USAGE_FIELD_NUMBER: _ClassVar[int]
    format: int
    path: PathRecord
    path_event: int
    changed: ReservationColumns
    dropped: ReservationColumns
    receipts: _containers.RepeatedCompositeFieldContainer[Receipt]
    usage: _containers.RepeatedCompositeFieldContainer[DailyUsage]
    def __init__(self, format: _Optional[int] = ..., path: _Optional[_Union[PathRecord, _Mapping]] = ..., path_event: _Optional[int] = ..., changed: _Optional[_Union[ReservationColumns, _Mapping]] = ..., dropped: _Optional[_Union[ReservationColumns, _Mapping]] = ..., receipts: _Optional[_Iterable[_Union[Receipt, _Mapping]]] = ..., usage: _Optional[_Iterable[_Union[DailyUsage, _Mapping]]] = ...) -> None: ...

class PathRecord(_message.Message):
    __slots__ = ("slot_seconds", "slots", "created_micros", "capacity_seconds", "capacity_bps", "series", "capacity_ranged", "timetables", "source", "target", "metric", "outages", "quota_changes")
    SLOT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    CREATED_MICROS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_SECONDS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_RANGED_FIELD_NUMBER: _ClassVar[int]
    TIMETABLES_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    METRIC_FIELD_NUMBER: _ClassVar[int]
    OUTAGES_FIELD_NUMBER: _ClassVar[int]
    QUOTA_CHANGES_FIELD_NUMBER: _ClassVar[int]
    slot_seconds: int
    slots: int
    created_micros: int
    capacity_seconds: _containers.RepeatedScalarFieldContainer[int]
    capacity_bps: _containers.RepeatedScalarFieldContainer[int]
    series: _containers.RepeatedCompositeFieldContainer[SeriesRecord]
    capacity_ranged: _containers.RepeatedScalarFieldContainer[bool]
    timetables: _containers.RepeatedCompositeFieldContainer[Timetable]
    source: str
    target: str
    metric: int
    outages: _containers.RepeatedCompositeFieldContainer[Step]
    quota_changes: int
    def __init__(self, slot_seconds: _Optional[int] = ..., slots: _Optional[int] = ..., created_micros: _Optional[int] = ..., capacity_seconds: _Optional[_Iterable[int]] = ..., capacity_bps: _Optional[_Iterable[int]] = ..., series: _Optional[_Iterable[_Union[SeriesRecord, _Mapping]]] = ..., capacity_ranged: _Optional[_Iterable[bool]] = ..., timetables: _Optional[_Iterable[_Union[Timetable, _Mapping]]] = ..., source: _Optional[str] = ..., target: _Optional[str] = ..., metric: _Optional[int] = ..., outages: _Optional[_Iterable[_Union[Step, _Mapping]]] = ..., quota_changes: _Optional[int] = ...) -> None: ...

class DailyUsage(_message.Message):
    __slots__ = ("owner", "day_seconds", "home_bits", "other_bits")
    OWNER_FIELD_NUMBER: _ClassVar[int]
    DAY_SECONDS_FIELD_NUMBER: _ClassVar[int]
    HOME_BITS_FIELD_NUMBER: _ClassVar[int]
    OTHER_BITS_FIELD_NUMBER: _ClassVar[int]
    owner: str
    day_seconds: _containers.RepeatedScalarFieldContainer[int]
    home_bits: _containers.RepeatedScalarFieldContainer[str]
    other_bits: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, owner: _Optional[str] = ..., day_seconds: _Optional[_Iterable[int]] = ..., home_bits: _Optional[_Iterable[str]] = ..., other_bits: _Optional[_Iterable[str]] = ...) -> None: ...

class SeriesRecord(_message.Message):
    __slots__ = ("name", "cell_type", "length", "block_size", "created_micros", "start_seconds", "step_seconds")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CELL_TYPE_FIELD_NUMBER: _ClassVar[int]
    LENGTH_FIELD_NUMBER: _ClassVar[int]
    BLOCK_SIZE_FIELD_NUMBER: _ClassVar[int]
    CREATED_MICROS_FIELD_NUMBER: _ClassVar[int]
    START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    STEP_SECONDS_FIELD_NUMBER: _ClassVar[int]
    name: str
    cell_type: int
    length: int
    block_size: int
    created_micros: int
    start_seconds: int
    step_seconds: int
    def __init__(self, name: _Optional[str] = ..., cell_type: _Optional[int] = ..., length: _Optional[int] = ..., block_size: _Optional[int] = ..., created_micros: _Optional[int] = ..., start_seconds: _Optional[int] = ..., step_seconds: _Optional[int] = ...) -> None: ...

class ReservationColumns(_message.Message):
    __slots__ = ("ids", "states", "start_seconds", "end_seconds", "rates_bps", "created_micros", "updated_micros", "generations", "fingerprints", "expiry_micros", "sizes_bytes", "terms_indexes", "terms", "steps")
    class StepsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: Steps
        def __init__(self, key: _Optional[int] = ..., value: _Optional[_Union[Steps, _Mapping]] = ...) -> None: ...
    IDS_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    END_SECONDS_FIELD_NUMBER: _ClassVar[int]
    RATES_BPS_FIELD_NUMBER: _ClassVar[int]
    CREATED_MICROS_FIELD_NUMBER: _ClassVar[int]
    UPDATED_MICROS_FIELD_NUMBER: _ClassVar[int]
    GENERATIONS_FIELD_NUMBER: _ClassVar[int]
    FINGERPRINTS_FIELD_NUMBER: _ClassVar[int]
    EXPIRY_MICROS_FIELD_NUMBER: _ClassVar[int]
    SIZES_BYTES_FIELD_NUMBER: _ClassVar[int]
    TERMS_INDEXES_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    ids: _containers.RepeatedScalarFieldContainer[str]
    states: _containers.RepeatedScalarFieldContainer[int]
    start_seconds: _containers.RepeatedScalarFieldContainer[int]
    end_seconds: _containers.RepeatedScalarFieldContainer[int]
    rates_bps: _containers.RepeatedScalarFieldContainer[int]
    created_micros: _containers.RepeatedScalarFieldContainer[int]
    updated_micros: _containers.RepeatedScalarFieldContainer[int]
    generations: _containers.RepeatedScalarFieldContainer[int]
    fingerprints: _containers.RepeatedScalarFieldContainer[int]
    expiry_micros: _containers.RepeatedScalarFieldContainer[int]
    sizes_bytes: _containers.RepeatedScalarFieldContainer[int]
    terms_indexes: _containers.RepeatedScalarFieldContainer[int]
    terms: _containers.RepeatedCompositeFieldContainer[Terms]
    steps: _containers.MessageMap[int, Steps]
    def __init__(self, ids: _Optional[_Iterable[str]] = ..., states: _Optional[_Iterable[int]] = ..., start_seconds: _Optional[_Iterable[int]] = ..., end_seconds: _Optional[_Iterable[int]] = ..., rates_bps: _Optional[_Iterable[int]] = ..., created_micros: _Optional[_Iterable[int]] = ..., updated_micros: _Optional[_Iterable[int]] = ..., generations: _Optional[_Iterable[int]] = ..., fingerprints: _Optional[_Iterable[int]] = ..., expiry_micros: _Optional[_Iterable[int]] = ..., sizes_bytes: _Optional[_Iterable[int]] = ..., terms_indexes: _Optional[_Iterable[int]] = ..., terms: _Optional[_Iterable[_Union[Terms, _Mapping]]] = ..., steps: _Optional[_Mapping[int, Steps]] = ...) -> None: ...

class Terms(_message.Message):
    __slots__ = ("paths", "owner", "labels", "extras")
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    PATHS_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    EXTRAS_FIELD_NUMBER: _ClassVar[int]
    paths: _containers.RepeatedScalarFieldContainer[str]
    owner: str
    labels: _containers.ScalarMap[str, str]
    extras: Extras
    def __init__(self, paths: _Optional[_Iterable[str]] = ..., owner: _Optional[str] = ..., labels: _Optional[_Mapping[str, str]] = ..., extras: _Optional[_Union[Extras, _Mapping]] = ...) -> None: ...

class Steps(_message.Message):
    __slots__ = ("start_seconds", "end_seconds", "rates_bps")
    START_SECONDS_FIELD_NUMBER: _ClassVar[int]
    END_SECONDS_FIELD_NUMBER: _ClassVar[int]
    RATES_BPS_FIELD_NUMBER: _ClassVar[int]
    start_seconds: _containers.RepeatedScalarFieldContainer[int]
    end_seconds: _containers.RepeatedScalarFieldContainer[int]
    rates_bps: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, start_seconds: _Optional[_Iterable[int]] = ..., end_seconds: _Optional[_Iterable[int]] = ..., rates_bps: _Optional[_Iterable[int]] = ...) -> None: ...

class Receipt(_message.Message):
    __slots__ = ("owner", "request_id", "fingerprint", "time_micros", "answer")
    OWNER_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    FINGERPRINT_FIELD_NUMBER: _ClassVar[int]
    TIME_MICROS_FIELD_NUMBER: _ClassVar[int]
    ANSWER_FIELD_NUMBER: _ClassVar[int]
    owner: str
    request_id: str
    fingerprint: int
    time_micros: int
    answer: bytes
    def __init__(self, owner: _Optional[str] = ..., request_id: _Optional[str] = ..., fingerprint: _Optional[int] = ..., time_micros: _Optional[int] = ..., answer: _Optional[bytes] = ...) -> None: ...

class SeriesEntry(_message.Message):
    __slots__ = ("format", "state", "updates", "receipts", "extension")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    UPDATES_FIELD_NUMBER: _ClassVar[int]
    RECEIPTS_FIELD_NUMBER: _ClassVar[int]
    EXTENSION_FIELD_NUMBER: _ClassVar[int]
    format: int
    state: SeriesState
    updates: _containers.RepeatedCompositeFieldContainer[SeriesUpdates]
    receipts: _containers.RepeatedCompositeFieldContainer[Receipt]
    extension: SeriesExtension
    def __init__(self, format: _Optional[int] = ..., state: _Optional[_Union[SeriesState, _Mapping]] = ..., updates: _Optional[_Iterable[_Union[SeriesUpdates, _Mapping]]] = ..., receipts: _Optional[_Iterable[_Union[Receipt, _Mapping]]] = ..., extension: _Optional[_Union[SeriesExtension, _Mapping]] = ...) -> None: ...

class SeriesExtension(_message.Message):
    __slots__ = ("first_cell", "values", "block_size")
    FIRST_CELL_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    BLOCK_SIZE_FIELD_NUMBER: _ClassVar[int]
    first_cell: int
    values: bytes
    block_size: int
    def __init__(self, first_cell: _Optional[int] = ..., values: _Optional[bytes] = ..., block_size: _Optional[int] = ...) -> None: ...

class SeriesState(_message.Message):
    __slots__ = ("series", "cells", "pending")
    SERIES_FIELD_NUMBER: _ClassVar[int]
    CELLS_FIELD_NUMBER: _ClassVar[int]
    PENDING_FIELD_NUMBER: _ClassVar[int]
    series: SeriesRecord
    cells: bytes
    pending: bytes
    def __init__(self, series: _Optional[_Union[SeriesRecord, _Mapping]] = ..., cells: _Optional[bytes] = ..., pending: _Optional[bytes] = ...) -> None: ...

class SeriesUpdates(_message.Message):
    __slots__ = ("ops", "starts", "ends", "values")
    OPS_FIELD_NUMBER: _ClassVar[int]
    STARTS_FIELD_NUMBER: _ClassVar[int]
    ENDS_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    ops: bytes
    starts: bytes
    ends: bytes
    values: bytes
    def __init__(self, ops: _Optional[bytes] = ..., starts: _Optional[bytes] = ..., ends: _Optional[bytes] = ..., values: _Optional[bytes] = ...) -> None: ...

class TableEntry(_message.Message):
    __slots__ = ("format", "changes", "items", "receipts")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    ITEMS_FIELD_NUMBER: _ClassVar[int]
    RECEIPTS_FIELD_NUMBER: _ClassVar[int]
    format: int
    changes: int
    items: _containers.RepeatedCompositeFieldContainer[TableItem]
    receipts: _containers.RepeatedCompositeFieldContainer[Receipt]
    def __init__(self, format: _Optional[int] = ..., changes: _Optional[int] = ..., items: _Optional[_Iterable[_Union[TableItem, _Mapping]]] = ..., receipts: _Optional[_Iterable[_Union[Receipt, _Mapping]]] = ...) -> None: ...

class TableItem(_message.Message):
    __slots__ = ("key", "quota", "outage", "recurrence")
    KEY_FIELD_NUMBER: _ClassVar[int]
    QUOTA_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_FIELD_NUMBER: _ClassVar[int]
    RECURRENCE_FIELD_NUMBER: _ClassVar[int]
    key: str
    quota: Quota
    outage: Outage
    recurrence: Recurrence
    def __init__(self, key: _Optional[str] = ..., quota: _Optional[_Union[Quota, _Mapping]] = ..., outage: _Optional[_Union[Outage, _Mapping]] = ..., recurrence: _Optional[_Union[Recurrence, _Mapping]] = ...) -> None: ...

class Step(_message.Message):
    __slots__ = ("start", "end", "rate")
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    start: int
    end: int
    rate: int
    def __init__(self, start: _Optional[int] = ..., end: _Optional[int] = ..., rate: _Optional[int] = ...) -> None: ...

class Extras(_message.Message):
    __slots__ = ("window", "movable", "priority", "ends", "protection", "rerouted", "recurrence", "dips", "reason", "cost", "modifications")
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    MOVABLE_FIELD_NUMBER: _ClassVar[int]
    PRIORITY_FIELD_NUMBER: _ClassVar[int]
    ENDS_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_FIELD_NUMBER: _ClassVar[int]
    REROUTED_FIELD_NUMBER: _ClassVar[int]
    RECURRENCE_FIELD_NUMBER: _ClassVar[int]
    DIPS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    MODIFICATIONS_FIELD_NUMBER: _ClassVar[int]
    window: Window
    movable: bool
    priority: int
    ends: Ends
    protection: int
    rerouted: int
    recurrence: str
    dips: _containers.RepeatedCompositeFieldContainer[Step]
    reason: str
    cost: Cost
    modifications: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, window: _Optional[_Union[Window, _Mapping]] = ..., movable: _Optional[bool] = ..., priority: _Optional[int] = ..., ends: _Optional[_Union[Ends, _Mapping]] = ..., protection: _Optional[int] = ..., rerouted: _Optional[int] = ..., recurrence: _Optional[str] = ..., dips: _Optional[_Iterable[_Union[Step, _Mapping]]] = ..., reason: _Optional[str] = ..., cost: _Optional[_Union[Cost, _Mapping]] = ..., modifications: _Optional[_Iterable[int]] = ...) -> None: ...

class Window(_message.Message):
    __slots__ = ("earliest", "deadline", "max_rate", "bits", "constant", "latest")
    EARLIEST_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_FIELD_NUMBER: _ClassVar[int]
    MAX_RATE_FIELD_NUMBER: _ClassVar[int]
    BITS_FIELD_NUMBER: _ClassVar[int]
    CONSTANT_FIELD_NUMBER: _ClassVar[int]
    LATEST_FIELD_NUMBER: _ClassVar[int]
    earliest: int
    deadline: int
    max_rate: int
    bits: int
    constant: bool
    latest: bool
    def __init__(self, earliest: _Optional[int] = ..., deadline: _Optional[int] = ..., max_rate: _Optional[int] = ..., bits: _Optional[int] = ..., constant: _Optional[bool] = ..., latest: _Optional[bool] = ...) -> None: ...

class Ends(_message.Message):
    __slots__ = ("source", "target", "via", "avoid", "max_hops", "protect")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    VIA_FIELD_NUMBER: _ClassVar[int]
    AVOID_FIELD_NUMBER: _ClassVar[int]
    MAX_HOPS_FIELD_NUMBER: _ClassVar[int]
    PROTECT_FIELD_NUMBER: _ClassVar[int]
    source: str
    target: str
    via: _containers.RepeatedScalarFieldContainer[str]
    avoid: _containers.RepeatedScalarFieldContainer[str]
    max_hops: int
    protect: bool
    def __init__(self, source: _Optional[str] = ..., target: _Optional[str] = ..., via: _Optional[_Iterable[str]] = ..., avoid: _Optional[_Iterable[str]] = ..., max_hops: _Optional[int] = ..., protect: _Optional[bool] = ...) -> None: ...

class Cost(_message.Message):
    __slots__ = ("booked", "earliest")
    BOOKED_FIELD_NUMBER: _ClassVar[int]
    EARLIEST_FIELD_NUMBER: _ClassVar[int]
    booked: float
    earliest: float
    def __init__(self, booked: _Optional[float] = ..., earliest: _Optional[float] = ...) -> None: ...

class Timetable(_message.Message):
    __slots__ = ("spans", "otherwise", "zone")
    SPANS_FIELD_NUMBER: _ClassVar[int]
    OTHERWISE_FIELD_NUMBER: _ClassVar[int]
    ZONE_FIELD_NUMBER: _ClassVar[int]
    spans: _containers.RepeatedCompositeFieldContainer[Span]
    otherwise: int
    zone: str
    def __init__(self, spans: _Optional[_Iterable[_Union[Span, _Mapping]]] = ..., otherwise: _Optional[int] = ..., zone: _Optional[str] = ...) -> None: ...

class Span(_message.Message):
    __slots__ = ("days", "start", "end", "rate")
    DAYS_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    days: _containers.RepeatedScalarFieldContainer[int]
    start: int
    end: int
    rate: int
    def __init__(self, days: _Optional[_Iterable[int]] = ..., start: _Optional[int] = ..., end: _Optional[int] = ..., rate: _Optional[int] = ...) -> None: ...

class Quota(_message.Message):
    __slots__ = ("owner", "path", "max_rate", "max_duration", "max_priority")
    OWNER_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    MAX_RATE_FIELD_NUMBER: _ClassVar[int]
    MAX_DURATION_FIELD_NUMBER: _ClassVar[int]
    MAX_PRIORITY_FIELD_NUMBER: _ClassVar[int]
    owner: str
    path: str
    max_rate: int
    max_duration: int
    max_priority: int
    def __init__(self, owner: _Optional[str] = ..., path: _Optional[str] = ..., max_rate: _Optional[int] = ..., max_duration: _Optional[int] = ..., max_priority: _Optional[int] = ...) -> None: ...

class Outage(_message.Message):
    __slots__ = ("id", "paths", "start", "end", "rate", "reason")
    ID_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    id: str
    paths: _containers.RepeatedScalarFieldContainer[str]
    start: int
    end: int
    rate: int
    reason: str
    def __init__(self, id: _Optional[str] = ..., paths: _Optional[_Iterable[str]] = ..., start: _Optional[int] = ..., end: _Optional[int] = ..., rate: _Optional[int] = ..., reason: _Optional[str] = ...) -> None: ...

class Recurrence(_message.Message):
    __slots__ = ("id", "rule", "zone", "request", "paths", "owner", "privileged", "fingerprint", "created", "origin", "following", "following_end", "state", "done", "booked_count", "refused_count", "occurrences", "recent", "finished", "series")
    ID_FIELD_NUMBER: _ClassVar[int]
    RULE_FIELD_NUMBER: _ClassVar[int]
    ZONE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    PRIVILEGED_FIELD_NUMBER: _ClassVar[int]
    FINGERPRINT_FIELD_NUMBER: _ClassVar[int]
    CREATED_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    FOLLOWING_FIELD_NUMBER: _ClassVar[int]
    FOLLOWING_END_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    BOOKED_COUNT_FIELD_NUMBER: _ClassVar[int]
    REFUSED_COUNT_FIELD_NUMBER: _ClassVar[int]
    OCCURRENCES_FIELD_NUMBER: _ClassVar[int]
    RECENT_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    id: str
    rule: str
    zone: str
    request: bytes
    paths: _containers.RepeatedScalarFieldContainer[str]
    owner: str
    privileged: bool
    fingerprint: int
    created: int
    origin: int
    following: int
    following_end: int
    state: int
    done: int
    booked_count: int
    refused_count: int
    occurrences: _containers.RepeatedCompositeFieldContainer[Occurrence]
    recent: int
    finished: int
    series: str
    def __init__(self, id: _Optional[str] = ..., rule: _Optional[str] = ..., zone: _Optional[str] = ..., request: _Optional[bytes] = ..., paths: _Optional[_Iterable[str]] = ..., owner: _Optional[str] = ..., privileged: _Optional[bool] = ..., fingerprint: _Optional[int] = ..., created: _Optional[int] = ..., origin: _Optional[int] = ..., following: _Optional[int] = ..., following_end: _Optional[int] = ..., state: _Optional[int] = ..., done: _Optional[int] = ..., booked_count: _Optional[int] = ..., refused_count: _Optional[int] = ..., occurrences: _Optional[_Iterable[_Union[Occurrence, _Mapping]]] = ..., recent: _Optional[int] = ..., finished: _Optional[int] = ..., series: _Optional[str] = ...) -> None: ...

class Occurrence(_message.Message):
    __slots__ = ("start", "end", "refusal", "reason")
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    start: int
    end: int
    refusal: str
    reason: int
    def __init__(self, start: _Optional[int] = ..., end: _Optional[int] = ..., refusal: _Optional[str] = ..., reason: _Optional[int] = ...) -> None: ...
