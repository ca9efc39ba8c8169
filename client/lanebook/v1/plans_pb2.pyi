import datetime

from google.longrunning import operations_pb2 as _operations_pb2
from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from lanebook.v1 import reservations_pb2 as _reservations_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class JobKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    JOB_KIND_UNSPECIFIED: _ClassVar[JobKind]
    JOB_KIND_PROFIT: _ClassVar[JobKind]
    JOB_KIND_COST: _ClassVar[JobKind]

class JobState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    JOB_STATE_UNSPECIFIED: _ClassVar[JobState]
    JOB_STATE_QUEUED: _ClassVar[JobState]
    JOB_STATE_RUNNING: _ClassVar[JobState]
    JOB_STATE_SUCCEEDED: _ClassVar[JobState]
    JOB_STATE_FAILED: _ClassVar[JobState]
    JOB_STATE_CANCELLED: _ClassVar[JobState]

class ProfitMethod(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PROFIT_METHOD_UNSPECIFIED: _ClassVar[ProfitMethod]
    PROFIT_METHOD_EXACT_DIVISIBLE: _ClassVar[ProfitMethod]
    PROFIT_METHOD_GENERAL: _ClassVar[ProfitMethod]
    PROFIT_METHOD_FILL_THEN_REPLACE: _ClassVar[ProfitMethod]
    PROFIT_METHOD_PATH_BY_PATH: _ClassVar[ProfitMethod]
    PROFIT_METHOD_FIRST_FIT_BY_DENSITY: _ClassVar[ProfitMethod]
    PROFIT_METHOD_FIRST_FIT_BY_PROFIT: _ClassVar[ProfitMethod]
    PROFIT_METHOD_FIRST_FIT_BY_SIZE: _ClassVar[ProfitMethod]
    PROFIT_METHOD_DYNAMIC_PROGRAM: _ClassVar[ProfitMethod]
JOB_KIND_UNSPECIFIED: JobKind
JOB_KIND_PROFIT: JobKind
JOB_KIND_COST: JobKind
JOB_STATE_UNSPECIFIED: JobState
JOB_STATE_QUEUED: JobState
JOB_STATE_RUNNING: JobState
JOB_STATE_SUCCEEDED: JobState
JOB_STATE_FAILED: JobState
JOB_STATE_CANCELLED: JobState
PROFIT_METHOD_UNSPECIFIED: ProfitMethod
PROFIT_METHOD_EXACT_DIVISIBLE: ProfitMethod
PROFIT_METHOD_GENERAL: ProfitMethod
PROFIT_METHOD_FILL_THEN_REPLACE: ProfitMethod
PROFIT_METHOD_PATH_BY_PATH: ProfitMethod
PROFIT_METHOD_FIRST_FIT_BY_DENSITY: ProfitMethod
PROFIT_METHOD_FIRST_FIT_BY_PROFIT: ProfitMethod
PROFIT_METHOD_FIRST_FIT_BY_SIZE: ProfitMethod
PROFIT_METHOD_DYNAMIC_PROGRAM: ProfitMethod

class JobMetadata(_message.Message):
    __slots__ = ("kind", "state", "progress", "attempts", "owner", "create_time", "start_time", "end_time", "expire_time")
    KIND_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    ATTEMPTS_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    EXPIRE_TIME_FIELD_NUMBER: _ClassVar[int]
    kind: JobKind
    state: JobState
    progress: float
    attempts: int
    owner: str
    create_time: _timestamp_pb2.Timestamp
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    expire_time: _timestamp_pb2.Timestamp
    def __init__(self, kind: _Optional[_Union[JobKind, str]] = ..., state: _Optional[_Union[JobState, str]] = ..., progress: _Optional[float] = ..., attempts: _Optional[int] = ..., owner: _Optional[str] = ..., create_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., expire_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class Files(_message.Message):
    __slots__ = ("sizes_bytes", "profits", "names", "raw_names")
    SIZES_BYTES_FIELD_NUMBER: _ClassVar[int]
    PROFITS_FIELD_NUMBER: _ClassVar[int]
    NAMES_FIELD_NUMBER: _ClassVar[int]
    RAW_NAMES_FIELD_NUMBER: _ClassVar[int]
    sizes_bytes: _containers.RepeatedScalarFieldContainer[int]
    profits: _containers.RepeatedScalarFieldContainer[int]
    names: _containers.RepeatedScalarFieldContainer[str]
    raw_names: _containers.RepeatedScalarFieldContainer[bytes]
    def __init__(self, sizes_bytes: _Optional[_Iterable[int]] = ..., profits: _Optional[_Iterable[int]] = ..., names: _Optional[_Iterable[str]] = ..., raw_names: _Optional[_Iterable[bytes]] = ...) -> None: ...

class PathCapacities(_message.Message):
    __slots__ = ("capacities_bytes", "names")
    CAPACITIES_BYTES_FIELD_NUMBER: _ClassVar[int]
    NAMES_FIELD_NUMBER: _ClassVar[int]
    capacities_bytes: _containers.RepeatedScalarFieldContainer[int]
    names: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, capacities_bytes: _Optional[_Iterable[int]] = ..., names: _Optional[_Iterable[str]] = ...) -> None: ...

class LivePaths(_message.Message):
    __slots__ = ("paths", "start_time", "end_time", "max_rate_bps", "constant_rate", "at_once", "routes")
    PATHS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    MAX_RATE_BPS_FIELD_NUMBER: _ClassVar[int]
    CONSTANT_RATE_FIELD_NUMBER: _ClassVar[int]
    AT_ONCE_FIELD_NUMBER: _ClassVar[int]
    ROUTES_FIELD_NUMBER: _ClassVar[int]
    paths: _containers.RepeatedScalarFieldContainer[str]
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    max_rate_bps: int
    constant_rate: bool
    at_once: bool
    routes: _containers.RepeatedCompositeFieldContainer[Route]
    def __init__(self, paths: _Optional[_Iterable[str]] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., max_rate_bps: _Optional[int] = ..., constant_rate: _Optional[bool] = ..., at_once: _Optional[bool] = ..., routes: _Optional[_Iterable[_Union[Route, _Mapping]]] = ...) -> None: ...

class Route(_message.Message):
    __slots__ = ("links",)
    LINKS_FIELD_NUMBER: _ClassVar[int]
    links: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, links: _Optional[_Iterable[str]] = ...) -> None: ...

class SteppedPaths(_message.Message):
    __slots__ = ("paths",)
    PATHS_FIELD_NUMBER: _ClassVar[int]
    paths: _containers.RepeatedCompositeFieldContainer[SteppedPath]
    def __init__(self, paths: _Optional[_Iterable[_Union[SteppedPath, _Mapping]]] = ...) -> None: ...

class SteppedPath(_message.Message):
    __slots__ = ("steps",)
    STEPS_FIELD_NUMBER: _ClassVar[int]
    steps: _containers.RepeatedCompositeFieldContainer[_reservations_pb2.RateStep]
    def __init__(self, steps: _Optional[_Iterable[_Union[_reservations_pb2.RateStep, _Mapping]]] = ...) -> None: ...

class SubmitProfitPlanRequest(_message.Message):
    __slots__ = ("files", "capacities", "live_paths", "stepped_paths", "money_scale", "method", "time_limit", "request_id")
    FILES_FIELD_NUMBER: _ClassVar[int]
    CAPACITIES_FIELD_NUMBER: _ClassVar[int]
    LIVE_PATHS_FIELD_NUMBER: _ClassVar[int]
    STEPPED_PATHS_FIELD_NUMBER: _ClassVar[int]
    MONEY_SCALE_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    files: Files
    capacities: PathCapacities
    live_paths: LivePaths
    stepped_paths: SteppedPaths
    money_scale: int
    method: ProfitMethod
    time_limit: _duration_pb2.Duration
    request_id: str
    def __init__(self, files: _Optional[_Union[Files, _Mapping]] = ..., capacities: _Optional[_Union[PathCapacities, _Mapping]] = ..., live_paths: _Optional[_Union[LivePaths, _Mapping]] = ..., stepped_paths: _Optional[_Union[SteppedPaths, _Mapping]] = ..., money_scale: _Optional[int] = ..., method: _Optional[_Union[ProfitMethod, str]] = ..., time_limit: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class ProfitPlan(_message.Message):
    __slots__ = ("total_profit", "upper_bound", "optimal", "money_scale", "method", "solve_duration", "transfer_count", "rejected_count", "paths", "schedule")
    TOTAL_PROFIT_FIELD_NUMBER: _ClassVar[int]
    UPPER_BOUND_FIELD_NUMBER: _ClassVar[int]
    OPTIMAL_FIELD_NUMBER: _ClassVar[int]
    MONEY_SCALE_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    SOLVE_DURATION_FIELD_NUMBER: _ClassVar[int]
    TRANSFER_COUNT_FIELD_NUMBER: _ClassVar[int]
    REJECTED_COUNT_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    SCHEDULE_FIELD_NUMBER: _ClassVar[int]
    total_profit: int
    upper_bound: int
    optimal: bool
    money_scale: int
    method: ProfitMethod
    solve_duration: _duration_pb2.Duration
    transfer_count: int
    rejected_count: int
    paths: _containers.RepeatedCompositeFieldContainer[PlannedPath]
    schedule: ProfitSchedule
    def __init__(self, total_profit: _Optional[int] = ..., upper_bound: _Optional[int] = ..., optimal: _Optional[bool] = ..., money_scale: _Optional[int] = ..., method: _Optional[_Union[ProfitMethod, str]] = ..., solve_duration: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., transfer_count: _Optional[int] = ..., rejected_count: _Optional[int] = ..., paths: _Optional[_Iterable[_Union[PlannedPath, _Mapping]]] = ..., schedule: _Optional[_Union[ProfitSchedule, _Mapping]] = ...) -> None: ...

class PlannedPath(_message.Message):
    __slots__ = ("name", "capacity_bytes", "used_bytes", "rate_bps", "start_time", "end_time", "links", "free_steps", "steps")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_BYTES_FIELD_NUMBER: _ClassVar[int]
    USED_BYTES_FIELD_NUMBER: _ClassVar[int]
    RATE_BPS_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    FREE_STEPS_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    name: str
    capacity_bytes: int
    used_bytes: int
    rate_bps: int
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    links: _containers.RepeatedScalarFieldContainer[str]
    free_steps: _containers.RepeatedCompositeFieldContainer[_reservations_pb2.RateStep]
    steps: _containers.RepeatedCompositeFieldContainer[_reservations_pb2.RateStep]
    def __init__(self, name: _Optional[str] = ..., capacity_bytes: _Optional[int] = ..., used_bytes: _Optional[int] = ..., rate_bps: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., links: _Optional[_Iterable[str]] = ..., free_steps: _Optional[_Iterable[_Union[_reservations_pb2.RateStep, _Mapping]]] = ..., steps: _Optional[_Iterable[_Union[_reservations_pb2.RateStep, _Mapping]]] = ...) -> None: ...

class ProfitSchedule(_message.Message):
    __slots__ = ("files", "paths", "start_bytes", "end_bytes", "file_names", "start_micros", "end_micros", "rejected_files", "rejected_file_names", "raw_file_names", "raw_rejected_file_names", "profits", "rejected_sizes_bytes", "rejected_profits")
    FILES_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    START_BYTES_FIELD_NUMBER: _ClassVar[int]
    END_BYTES_FIELD_NUMBER: _ClassVar[int]
    FILE_NAMES_FIELD_NUMBER: _ClassVar[int]
    START_MICROS_FIELD_NUMBER: _ClassVar[int]
    END_MICROS_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FILES_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FILE_NAMES_FIELD_NUMBER: _ClassVar[int]
    RAW_FILE_NAMES_FIELD_NUMBER: _ClassVar[int]
    RAW_REJECTED_FILE_NAMES_FIELD_NUMBER: _ClassVar[int]
    PROFITS_FIELD_NUMBER: _ClassVar[int]
    REJECTED_SIZES_BYTES_FIELD_NUMBER: _ClassVar[int]
    REJECTED_PROFITS_FIELD_NUMBER: _ClassVar[int]
    files: _containers.RepeatedScalarFieldContainer[int]
    paths: _containers.RepeatedScalarFieldContainer[int]
    start_bytes: _containers.RepeatedScalarFieldContainer[int]
    end_bytes: _containers.RepeatedScalarFieldContainer[int]
    file_names: _containers.RepeatedScalarFieldContainer[str]
    start_micros: _containers.RepeatedScalarFieldContainer[int]
    end_micros: _containers.RepeatedScalarFieldContainer[int]
    rejected_files: _containers.RepeatedScalarFieldContainer[int]
    rejected_file_names: _containers.RepeatedScalarFieldContainer[str]
    raw_file_names: _containers.RepeatedScalarFieldContainer[bytes]
    raw_rejected_file_names: _containers.RepeatedScalarFieldContainer[bytes]
    profits: _containers.RepeatedScalarFieldContainer[int]
    rejected_sizes_bytes: _containers.RepeatedScalarFieldContainer[int]
    rejected_profits: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, files: _Optional[_Iterable[int]] = ..., paths: _Optional[_Iterable[int]] = ..., start_bytes: _Optional[_Iterable[int]] = ..., end_bytes: _Optional[_Iterable[int]] = ..., file_names: _Optional[_Iterable[str]] = ..., start_micros: _Optional[_Iterable[int]] = ..., end_micros: _Optional[_Iterable[int]] = ..., rejected_files: _Optional[_Iterable[int]] = ..., rejected_file_names: _Optional[_Iterable[str]] = ..., raw_file_names: _Optional[_Iterable[bytes]] = ..., raw_rejected_file_names: _Optional[_Iterable[bytes]] = ..., profits: _Optional[_Iterable[int]] = ..., rejected_sizes_bytes: _Optional[_Iterable[int]] = ..., rejected_profits: _Optional[_Iterable[int]] = ...) -> None: ...

class Providers(_message.Message):
    __slots__ = ("prices", "max_leases", "required_starts", "required_ends", "names")
    PRICES_FIELD_NUMBER: _ClassVar[int]
    MAX_LEASES_FIELD_NUMBER: _ClassVar[int]
    REQUIRED_STARTS_FIELD_NUMBER: _ClassVar[int]
    REQUIRED_ENDS_FIELD_NUMBER: _ClassVar[int]
    NAMES_FIELD_NUMBER: _ClassVar[int]
    prices: _containers.RepeatedScalarFieldContainer[int]
    max_leases: _containers.RepeatedScalarFieldContainer[int]
    required_starts: _containers.RepeatedScalarFieldContainer[int]
    required_ends: _containers.RepeatedScalarFieldContainer[int]
    names: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, prices: _Optional[_Iterable[int]] = ..., max_leases: _Optional[_Iterable[int]] = ..., required_starts: _Optional[_Iterable[int]] = ..., required_ends: _Optional[_Iterable[int]] = ..., names: _Optional[_Iterable[str]] = ...) -> None: ...

class LinkCosts(_message.Message):
    __slots__ = ("costs",)
    COSTS_FIELD_NUMBER: _ClassVar[int]
    costs: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, costs: _Optional[_Iterable[int]] = ...) -> None: ...

class SeriesCosts(_message.Message):
    __slots__ = ("series", "start", "end", "cell_scale", "round")
    SERIES_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    CELL_SCALE_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    series: str
    start: int
    end: int
    cell_scale: int
    round: bool
    def __init__(self, series: _Optional[str] = ..., start: _Optional[int] = ..., end: _Optional[int] = ..., cell_scale: _Optional[int] = ..., round: _Optional[bool] = ...) -> None: ...

class SubmitCostPlanRequest(_message.Message):
    __slots__ = ("link_costs", "series_costs", "providers", "money_scale", "request_id")
    LINK_COSTS_FIELD_NUMBER: _ClassVar[int]
    SERIES_COSTS_FIELD_NUMBER: _ClassVar[int]
    PROVIDERS_FIELD_NUMBER: _ClassVar[int]
    MONEY_SCALE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    link_costs: LinkCosts
    series_costs: SeriesCosts
    providers: Providers
    money_scale: int
    request_id: str
    def __init__(self, link_costs: _Optional[_Union[LinkCosts, _Mapping]] = ..., series_costs: _Optional[_Union[SeriesCosts, _Mapping]] = ..., providers: _Optional[_Union[Providers, _Mapping]] = ..., money_scale: _Optional[int] = ..., request_id: _Optional[str] = ...) -> None: ...

class CostPlan(_message.Message):
    __slots__ = ("total_cost", "link_only_cost", "saving", "money_scale", "solve_duration", "file_count", "lease_count", "schedule")
    TOTAL_COST_FIELD_NUMBER: _ClassVar[int]
    LINK_ONLY_COST_FIELD_NUMBER: _ClassVar[int]
    SAVING_FIELD_NUMBER: _ClassVar[int]
    MONEY_SCALE_FIELD_NUMBER: _ClassVar[int]
    SOLVE_DURATION_FIELD_NUMBER: _ClassVar[int]
    FILE_COUNT_FIELD_NUMBER: _ClassVar[int]
    LEASE_COUNT_FIELD_NUMBER: _ClassVar[int]
    SCHEDULE_FIELD_NUMBER: _ClassVar[int]
    total_cost: int
    link_only_cost: int
    saving: int
    money_scale: int
    solve_duration: _duration_pb2.Duration
    file_count: int
    lease_count: int
    schedule: CostSchedule
    def __init__(self, total_cost: _Optional[int] = ..., link_only_cost: _Optional[int] = ..., saving: _Optional[int] = ..., money_scale: _Optional[int] = ..., solve_duration: _Optional[_Union[datetime.timedelta, _duration_pb2.Duration, _Mapping]] = ..., file_count: _Optional[int] = ..., lease_count: _Optional[int] = ..., schedule: _Optional[_Union[CostSchedule, _Mapping]] = ...) -> None: ...

class CostSchedule(_message.Message):
    __slots__ = ("providers", "starts", "ends", "costs", "provider_names")
    PROVIDERS_FIELD_NUMBER: _ClassVar[int]
    STARTS_FIELD_NUMBER: _ClassVar[int]
    ENDS_FIELD_NUMBER: _ClassVar[int]
    COSTS_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_NAMES_FIELD_NUMBER: _ClassVar[int]
    providers: _containers.RepeatedScalarFieldContainer[int]
    starts: _containers.RepeatedScalarFieldContainer[int]
    ends: _containers.RepeatedScalarFieldContainer[int]
    costs: _containers.RepeatedScalarFieldContainer[int]
    provider_names: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, providers: _Optional[_Iterable[int]] = ..., starts: _Optional[_Iterable[int]] = ..., ends: _Optional[_Iterable[int]] = ..., costs: _Optional[_Iterable[int]] = ..., provider_names: _Optional[_Iterable[str]] = ...) -> None: ...

class ReadProfitScheduleRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class ReadCostScheduleRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class ApplyProfitPlanRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class ApplyProfitPlanResponse(_message.Message):
    __slots__ = ("reservations", "replayed")
    RESERVATIONS_FIELD_NUMBER: _ClassVar[int]
    REPLAYED_FIELD_NUMBER: _ClassVar[int]
    reservations: _containers.RepeatedCompositeFieldContainer[_reservations_pb2.Reservation]
    replayed: bool
    def __init__(self, reservations: _Optional[_Iterable[_Union[_reservations_pb2.Reservation, _Mapping]]] = ..., replayed: _Optional[bool] = ...) -> None: ...

class FindDisjointRoutesRequest(_message.Message):
    __slots__ = ("from_node", "to_node", "start_time", "end_time")
    FROM_NODE_FIELD_NUMBER: _ClassVar[int]
    TO_NODE_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    END_TIME_FIELD_NUMBER: _ClassVar[int]
    from_node: str
    to_node: str
    start_time: _timestamp_pb2.Timestamp
    end_time: _timestamp_pb2.Timestamp
    def __init__(self, from_node: _Optional[str] = ..., to_node: _Optional[str] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., end_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class FindDisjointRoutesResponse(_message.Message):
    __slots__ = ("routes",)
    ROUTES_FIELD_NUMBER: _ClassVar[int]
    routes: _containers.RepeatedCompositeFieldContainer[Route]
    def __init__(self, routes: _Optional[_Iterable[_Union[Route, _Mapping]]] = ...) -> None: ...
