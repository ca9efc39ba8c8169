import datetime

from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import empty_pb2 as _empty_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class CellType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    CELL_TYPE_UNSPECIFIED: _ClassVar[CellType]
    CELL_TYPE_INT64: _ClassVar[CellType]
    CELL_TYPE_DOUBLE: _ClassVar[CellType]
    CELL_TYPE_BIT: _ClassVar[CellType]

class SeriesOp(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SERIES_OP_UNSPECIFIED: _ClassVar[SeriesOp]
    SERIES_OP_SET: _ClassVar[SeriesOp]
    SERIES_OP_ADD: _ClassVar[SeriesOp]
    SERIES_OP_MULTIPLY: _ClassVar[SeriesOp]
    SERIES_OP_AND: _ClassVar[SeriesOp]
    SERIES_OP_OR: _ClassVar[SeriesOp]
    SERIES_OP_XOR: _ClassVar[SeriesOp]
    SERIES_OP_GET: _ClassVar[SeriesOp]
    SERIES_OP_SUM: _ClassVar[SeriesOp]
    SERIES_OP_MIN: _ClassVar[SeriesOp]
    SERIES_OP_MAX: _ClassVar[SeriesOp]
    SERIES_OP_PRODUCT: _ClassVar[SeriesOp]
    SERIES_OP_MAX_SEGMENT: _ClassVar[SeriesOp]
    SERIES_OP_ALL: _ClassVar[SeriesOp]
    SERIES_OP_ANY: _ClassVar[SeriesOp]
    SERIES_OP_PARITY: _ClassVar[SeriesOp]
    SERIES_OP_COUNT: _ClassVar[SeriesOp]

class Period(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PERIOD_UNSPECIFIED: _ClassVar[Period]
    PERIOD_HOUR: _ClassVar[Period]
    PERIOD_DAY: _ClassVar[Period]
    PERIOD_WEEK: _ClassVar[Period]
    PERIOD_MONTH: _ClassVar[Period]
CELL_TYPE_UNSPECIFIED: CellType
CELL_TYPE_INT64: CellType
CELL_TYPE_DOUBLE: CellType
CELL_TYPE_BIT: CellType
SERIES_OP_UNSPECIFIED: SeriesOp
SERIES_OP_SET: SeriesOp
SERIES_OP_ADD: SeriesOp
SERIES_OP_MULTIPLY: SeriesOp
SERIES_OP_AND: SeriesOp
SERIES_OP_OR: SeriesOp
SERIES_OP_XOR: SeriesOp
SERIES_OP_GET: SeriesOp
SERIES_OP_SUM: SeriesOp
SERIES_OP_MIN: SeriesOp
SERIES_OP_MAX: SeriesOp
SERIES_OP_PRODUCT: SeriesOp
SERIES_OP_MAX_SEGMENT: SeriesOp
SERIES_OP_ALL: SeriesOp
SERIES_OP_ANY: SeriesOp
SERIES_OP_PARITY: SeriesOp
SERIES_OP_COUNT: SeriesOp
PERIOD_UNSPECIFIED: Period
PERIOD_HOUR: Period
PERIOD_DAY: Period
PERIOD_WEEK: Period
PERIOD_MONTH: Period

class Series(_message.Message):
    __slots__ = ("name", "cell_type", "length", "block_size", "create_time", "start_time", "step_duration")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CELL_TYPE_FIELD_NUMBER: _ClassVar[int]
    LENGTH_FIELD_NUMBER: _ClassVar[int]
    BLOCK_SIZE_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    STEP_DURATION_FIELD_NUMBER: _ClassVar[int]
    name: str
    cell_type: CellType
    length: int
    block_size: int
    create_time: _timestamp_pb2.Timestamp
    start_time: _timestamp_pb2.Timestamp
    step_duration: _duration_pb2.Duration
    def __init__(self, name: _Optional[str] = ..., cell_type: _Optional[_Union[CellType, str]] = ..., length: _Optional[int] = ..., block_size: _Optional[int] = ..., create_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., step_duration: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class Values(_message.Message):
    __slots__ = ("int64_values", "double_values")
    INT64_VALUES_FIELD_NUMBER: _ClassVar[int]
    DOUBLE_VALUES_FIELD_NUMBER: _ClassVar[int]
    int64_values: _containers.RepeatedScalarFieldContainer[int]
    double_values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, int64_values: _Optional[_Iterable[int]] = ..., double_values: _Optional[_Iterable[float]] = ...) -> None: ...

class CreateSeriesRequest(_message.Message):
    __slots__ = ("parent", "series_id", "series", "values", "request_id")
    PARENT_FIELD_NUMBER: _ClassVar[int]
    SERIES_ID_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    parent: str
    series_id: str
    series: Series
    values: Values
    request_id: str
    def __init__(self, parent: _Optional[str] = ..., series_id: _Optional[str] = ..., series: _Optional[_Union[Series, _Mapping]] = ..., values: _Optional[_Union[Values, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class GetSeriesRequest(_message.Message):
    __slots__ = ("name", "allow_stale")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    name: str
    allow_stale: bool
    def __init__(self, name: _Optional[str] = ..., allow_stale: _Optional[bool] = ...) -> None: ...

class ListSeriesRequest(_message.Message):
    __slots__ = ("parent", "page_size", "page_token")
    PARENT_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    parent: str
    page_size: int
    page_token: str
    def __init__(self, parent: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListSeriesResponse(_message.Message):
    __slots__ = ("series", "next_page_token")
    SERIES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    series: _containers.RepeatedCompositeFieldContainer[Series]
    next_page_token: str
    def __init__(self, series: _Optional[_Iterable[_Union[Series, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class DeleteSeriesRequest(_message.Message):
    __slots__ = ("name", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    request_id: str
    def __init__(self, name: _Optional[str] = ..., request_id: _Optional[str] = ...) -> None: ...

class ExtendSeriesRequest(_message.Message):
    __slots__ = ("name", "values", "start_time", "replace", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    REPLACE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    values: Values
    start_time: _timestamp_pb2.Timestamp
    replace: bool
    request_id: str
    def __init__(self, name: _Optional[str] = ..., values: _Optional[_Union[Values, _Mapping]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., replace: _Optional[bool] = ..., request_id: _Optional[str] = ...) -> None: ...

class ReadSeriesRequest(_message.Message):
    __slots__ = ("name", "start", "end", "page_size", "page_token", "allow_stale", "start_time", "end_time")
    NAME_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    name: str
    start: int
    end: int
    page_size: int
    page_token: str
    allow_stale: bool
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, name: _Optional[str] = ..., start: _Optional[int] = ..., end: _Optional[int] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., allow_stale: _Optional[bool] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class ReadSeriesResponse(_message.Message):
    __slots__ = ("values", "next_page_token", "cell_type")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    CELL_TYPE_FIELD_NUMBER: _ClassVar[int]
    values: Values
    next_page_token: str
    cell_type: CellType
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., next_page_token: _Optional[str] = ..., cell_type: _Optional[_Union[CellType, str]] = ...) -> None: ...

class SummarizeSeriesRequest(_message.Message):
    __slots__ = ("name", "start", "end", "start_time", "end_time", "period", "time_zone", "page_size", "page_token")
    NAME_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    PERIOD_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    name: str
    start: int
    end: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    period: Period
    time_zone: str
    page_size: int
    page_token: str
    def __init__(self, name: _Optional[str] = ..., start: _Optional[int] = ..., end: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., period: _Optional[_Union[Period, str]] = ..., time_zone: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class SummarizeSeriesResponse(_message.Message):
    __slots__ = ("summaries", "next_page_token")
    SUMMARIES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    summaries: _containers.RepeatedCompositeFieldContainer[SeriesSummary]
    next_page_token: str
    def __init__(self, summaries: _Optional[_Iterable[_Union[SeriesSummary, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class SeriesSummary(_message.Message):
    __slots__ = ("sum", "mean", "min", "max")
    SUM_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    sum: RangeValue
    mean: float
    min: RangeValue
    max: RangeValue
    def __init__(self, sum: _Optional[_Union[RangeValue, _Mapping]] = ..., mean: _Optional[float] = ..., min: _Optional[_Union[RangeValue, _Mapping]] = ..., max: _Optional[_Union[RangeValue, _Mapping]] = ...) -> None: ...

class RangeValue(_message.Message):
    __slots__ = ("int64_value", "double_value", "start", "end", "start_time", "end_time")
    INT64_VALUE_FIELD_NUMBER: _ClassVar[int]
    DOUBLE_VALUE_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    int64_value: int
    double_value: float
    start: int
    end: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, int64_value: _Optional[int] = ..., double_value: _Optional[float] = ..., start: _Optional[int] = ..., end: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class ApplyOperationRequest(_message.Message):
    __slots__ = ("name", "op", "start", "end", "int64_value", "double_value", "request_id", "allow_stale", "start_time", "end_time")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OP_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    INT64_VALUE_FIELD_NUMBER: _ClassVar[int]
    DOUBLE_VALUE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    name: str
    op: SeriesOp
    start: int
    end: int
    int64_value: int
    double_value: float
    request_id: str
    allow_stale: bool
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, name: _Optional[str] = ..., op: _Optional[_Union[SeriesOp, str]] = ..., start: _Optional[int] = ..., end: _Optional[int] = ..., int64_value: _Optional[int] = ..., double_value: _Optional[float] = ..., request_id: _Optional[str] = ..., allow_stale: _Optional[bool] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class ApplyOperationResponse(_message.Message):
    __slots__ = ("int64_value", "double_value", "segment_start", "segment_end", "segment_start_time", "segment_end_time")
    INT64_VALUE_FIELD_NUMBER: _ClassVar[int]
    DOUBLE_VALUE_FIELD_NUMBER: _ClassVar[int]
    SEGMENT_START_FIELD_NUMBER: _ClassVar[int]
    SEGMENT_END_FIELD_NUMBER: _ClassVar[int]
    SEGMENT_START_TIME_FIELD_NUMBER: _ClassVar[int]
    SEGMENT_END_TIME_FIELD_NUMBER: _ClassVar[int]
    int64_value: int
    double_value: float
    segment_start: int
    segment_end: int
    segment_start_time: _timestamp_pb2.Timestamp
    segment_end_time: _timestamp_pb2.Timestamp
    def __init__(self, int64_value: _Optional[int] = ..., double_value: _Optional[float] = ..., segment_start: _Optional[int] = ..., segment_end: _Optional[int] = ..., segment_start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., segment_end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class BatchApplyOperationsRequest(_message.Message):
    __slots__ = ("name", "ops", "starts", "ends", "values", "request_id", "allow_stale")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPS_FIELD_NUMBER: _ClassVar[int]
    STARTS_FIELD_NUMBER: _ClassVar[int]
    ENDS_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    ALLOW_STALE_FIELD_NUMBER: _ClassVar[int]
    name: str
    ops: _containers.RepeatedScalarFieldContainer[SeriesOp]
    starts: _containers.RepeatedScalarFieldContainer[int]
    ends: _containers.RepeatedScalarFieldContainer[int]
    values: Values
    request_id: str
    allow_stale: bool
    def __init__(self, name: _Optional[str] = ..., ops: _Optional[_Iterable[_Union[SeriesOp, str]]] = ..., starts: _Optional[_Iterable[int]] = ..., ends: _Optional[_Iterable[int]] = ..., values: _Optional[_Union[Values, _Mapping]] = ..., request_id: _Optional[str] = ..., allow_stale: _Optional[bool] = ...) -> None: ...

class BatchApplyOperationsResponse(_message.Message):
    __slots__ = ("values", "segment_starts", "segment_ends")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    SEGMENT_STARTS_FIELD_NUMBER: _ClassVar[int]
    SEGMENT_ENDS_FIELD_NUMBER: _ClassVar[int]
    values: Values
    segment_starts: _containers.RepeatedScalarFieldContainer[int]
    segment_ends: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, values: _Optional[_Union[Values, _Mapping]] = ..., segment_starts: _Optional[_Iterable[int]] = ..., segment_ends: _Optional[_Iterable[int]] = ...) -> None: ...
