from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PathEntry(_message.Message):
    __slots__ = ("format", "path", "path_event", "changed", "dropped", "receipts")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    PATH_EVENT_FIELD_NUMBER: _ClassVar[int]
    CHANGED_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    RECEIPTS_FIELD_NUMBER: _ClassVar[int]
    format: int
    path: PathRecord
    path_event: int
    changed: ReservationColumns
    dropped: ReservationColumns
    receipts: _containers.RepeatedCompositeFieldContainer[Receipt]
    def __init__(self, format: _Optional[int] = ..., path: _Optional[_Union[PathRecord, _Mapping]] = ..., path_event: _Optional[int] = ..., changed: _Optional[_Union[ReservationColumns, _Mapping]] = ..., dropped: _Optional[_Union[ReservationColumns, _Mapping]] = ..., receipts: _Optional[_Iterable[_Union[Receipt, _Mapping]]] = ...) -> None: ...

class PathRecord(_message.Message):
    __slots__ = ("slot_seconds", "slots", "created_micros", "capacity_seconds", "capacity_bps", "series")
    SLOT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    CREATED_MICROS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_SECONDS_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BPS_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    slot_seconds: int
    slots: int
    created_micros: int
    capacity_seconds: _containers.RepeatedScalarFieldContainer[int]
    capacity_bps: _containers.RepeatedScalarFieldContainer[int]
    series: _containers.RepeatedCompositeFieldContainer[SeriesRecord]
    def __init__(self, slot_seconds: _Optional[int] = ..., slots: _Optional[int] = ..., created_micros: _Optional[int] = ..., capacity_seconds: _Optional[_Iterable[int]] = ..., capacity_bps: _Optional[_Iterable[int]] = ..., series: _Optional[_Iterable[_Union[SeriesRecord, _Mapping]]] = ...) -> None: ...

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
    __slots__ = ("paths", "owner", "labels")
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
    paths: _containers.RepeatedScalarFieldContainer[str]
    owner: str
    labels: _containers.ScalarMap[str, str]
    def __init__(self, paths: _Optional[_Iterable[str]] = ..., owner: _Optional[str] = ..., labels: _Optional[_Mapping[str, str]] = ...) -> None: ...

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
