import datetime

from google.protobuf import timestamp_pb2 as _timestamp_pb2
from lanebook.v1 import reservations_pb2 as _reservations_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class RecurrenceState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    RECURRENCE_STATE_UNSPECIFIED: _ClassVar[RecurrenceState]
    RECURRENCE_STATE_ACTIVE: _ClassVar[RecurrenceState]
    RECURRENCE_STATE_EXHAUSTED: _ClassVar[RecurrenceState]
    RECURRENCE_STATE_CANCELLED: _ClassVar[RecurrenceState]
RECURRENCE_STATE_UNSPECIFIED: RecurrenceState
RECURRENCE_STATE_ACTIVE: RecurrenceState
RECURRENCE_STATE_EXHAUSTED: RecurrenceState
RECURRENCE_STATE_CANCELLED: RecurrenceState

class Recurrence(_message.Message):
    __slots__ = ("name", "state", "rule", "time_zone", "request", "owner", "create_time", "booked_count", "refused_count", "occurrences")
    NAME_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    RULE_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    BOOKED_COUNT_FIELD_NUMBER: _ClassVar[int]
    REFUSED_COUNT_FIELD_NUMBER: _ClassVar[int]
    OCCURRENCES_FIELD_NUMBER: _ClassVar[int]
    name: str
    state: RecurrenceState
    rule: str
    time_zone: str
    request: _reservations_pb2.ReserveRequest
    owner: str
    create_time: _timestamp_pb2.Timestamp
    booked_count: int
    refused_count: int
    occurrences: _containers.RepeatedCompositeFieldContainer[_reservations_pb2.Occurrence]
    def __init__(self, name: _Optional[str] = ..., state: _Optional[_Union[RecurrenceState, str]] = ..., rule: _Optional[str] = ..., time_zone: _Optional[str] = ..., request: _Optional[_Union[_reservations_pb2.ReserveRequest, _Mapping]] = ..., owner: _Optional[str] = ..., create_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., booked_count: _Optional[int] = ..., refused_count: _Optional[int] = ..., occurrences: _Optional[_Iterable[_Union[_reservations_pb2.Occurrence, _Mapping]]] = ...) -> None: ...

class CreateRecurrenceRequest(_message.Message):
    __slots__ = ("recurrence_id", "rule", "time_zone", "request", "allow_partial", "dry_run")
    RECURRENCE_ID_FIELD_NUMBER: _ClassVar[int]
    RULE_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    ALLOW_PARTIAL_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    recurrence_id: str
    rule: str
    time_zone: str
    request: _reservations_pb2.ReserveRequest
    allow_partial: bool
    dry_run: bool
    def __init__(self, recurrence_id: _Optional[str] = ..., rule: _Optional[str] = ..., time_zone: _Optional[str] = ..., request: _Optional[_Union[_reservations_pb2.ReserveRequest, _Mapping]] = ..., allow_partial: _Optional[bool] = ..., dry_run: _Optional[bool] = ...) -> None: ...

class CreateRecurrenceResponse(_message.Message):
    __slots__ = ("accepted", "recurrence", "replayed")
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    RECURRENCE_FIELD_NUMBER: _ClassVar[int]
    REPLAYED_FIELD_NUMBER: _ClassVar[int]
    accepted: bool
    recurrence: Recurrence
    replayed: bool
    def __init__(self, accepted: _Optional[bool] = ..., recurrence: _Optional[_Union[Recurrence, _Mapping]] = ..., replayed: _Optional[bool] = ...) -> None: ...

class GetRecurrenceRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class ListRecurrencesRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListRecurrencesResponse(_message.Message):
    __slots__ = ("recurrences", "next_page_token")
    RECURRENCES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    recurrences: _containers.RepeatedCompositeFieldContainer[Recurrence]
    next_page_token: str
    def __init__(self, recurrences: _Optional[_Iterable[_Union[Recurrence, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class CancelRecurrenceRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...
