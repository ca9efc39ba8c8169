"""Refuses at submit whatever a worker could not plan, or a client could not receive."""

from collections.abc import Sequence

from lanebook.v1 import plans_pb2
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.calls.limits import REPLY_BYTES, Limits
from lanebook_server.messages import fields
from lanebook_workers.jobs.inputs import cost_problem, profit_problem, stretches_of
from lanebook_workers.jobs.records_pb2 import Snapshot
from lanebook_workers.jobs.results import INLINE_BYTES, INLINE_ROWS
from lanebook_workers.solvers.problems import InvalidProblem, Method, validate_cost, validate_profit

_MAX_MONEY_SCALE = 18
_MAX_NAME_BYTES = 1024
_MAX_RAW_NAME_BYTES = 4096
_DEFAULT_TIME_LIMIT_SECONDS = 10
_MAX_TIME_LIMIT_SECONDS = 3600

# The most that a row of a schedule, a path of a plan, and the rest of an operation take in a
# reply, apart from names.
_ROW_BYTES = 56
_PATH_BYTES = 64
_OPERATION_BYTES = 4096
# Reading this many names at a time lets the event loop have the interpreter in between.
_NAMES_AT_ONCE = 10_000

# The request's name for each of the solvers' columns.
_FIELDS = {
    "sizes": "files.sizes_bytes",
    "profits": "files.profits",
    "capacities": "capacities.capacities_bytes",
    "link_costs": "link_costs.costs",
    "prices": "providers.prices",
    "max_leases": "providers.max_leases",
    "required_starts": "providers.required_starts",
    "required_ends": "providers.required_ends",
}


def time_limit(request: plans_pb2.SubmitProfitPlanRequest) -> float:
    if not request.HasField("time_limit"):
        return _DEFAULT_TIME_LIMIT_SECONDS
    seconds = fields.duration(request.time_limit, "time_limit") / fields.MICROS
    if seconds > _MAX_TIME_LIMIT_SECONDS:
        raise InvalidArgument("time_limit", f"must be at most an hour, not {seconds:g} s")
    return seconds


def check_profit_shape(request: plans_pb2.SubmitProfitPlanRequest, limits: Limits) -> None:
    """The checks that take no time, however large the request."""
    _check_money_scale(request.money_scale)
    if request.method not in plans_pb2.ProfitMethod.values():
        raise InvalidArgument("method", f"{request.method} is not a ProfitMethod")
    if not request.WhichOneof("paths"):
        raise InvalidArgument("paths", "give capacities, live_paths or stepped_paths")
    files, capacities = request.files, request.capacities
    limits.check("files_per_plan", len(files.sizes_bytes))
    live = request.live_paths
    paths = capacities.capacities_bytes or live.paths or live.routes or request.stepped_paths.paths
    limits.check("paths_per_plan", len(paths))
    _check_length("files.profits", files.profits, "files.sizes_bytes", files.sizes_bytes)
    if files.names and files.raw_names:
        raise InvalidArgument("files.raw_names", "give either names or raw_names")
    for field, names in (("files.names", files.names), ("files.raw_names", files.raw_names)):
        if names:
            _check_length(field, names, "files.sizes_bytes", files.sizes_bytes)
    if capacities.names:
        _check_length(
            "capacities.names", capacities.names, _FIELDS["capacities"], capacities.capacities_bytes
        )


def check_cost_shape(request: plans_pb2.SubmitCostPlanRequest, limits: Limits) -> None:
    """The checks that take no time, however large the request."""
    _check_money_scale(request.money_scale)
    if not request.WhichOneof("link"):
        raise InvalidArgument("link", "give either link_costs or series_costs")
    providers = request.providers
    limits.check("files_per_plan", len(request.link_costs.costs))
    limits.check("providers_per_plan", len(providers.prices))
    columns = ["max_leases", "required_starts", "required_ends"]
    for name in [*columns, "names"] if providers.names else columns:
        column = getattr(providers, name)
        _check_length(f"providers.{name}", column, "providers.prices", providers.prices)


def check_profit_rows(request: plans_pb2.SubmitProfitPlanRequest, snapshot: Snapshot) -> None:
    try:
        validate_profit(profit_problem(request, stretches_of(snapshot)), Method(request.method))
    except InvalidProblem as error:
        if error.field == "capacities" and snapshot.paths:
            raise InvalidArgument(f"{request.WhichOneof('paths')}.paths", error.reason) from None
        raise _refusal(_FIELDS.get(error.field, error.field), error) from None
    _check_names("files.names", request.files.names, _MAX_NAME_BYTES)
    _check_names("files.raw_names", request.files.raw_names, _MAX_RAW_NAME_BYTES)
    for row, name in enumerate(request.capacities.names):
        if len(name) > fields.MAX_ID_LENGTH:
            raise InvalidArgument(
                f"capacities.names[{row}]", f"must be at most {fields.MAX_ID_LENGTH} characters"
            )
    _check_plan_fits(request, snapshot)


def check_cost_rows(request: plans_pb2.SubmitCostPlanRequest, snapshot: Snapshot) -> None:
    try:
        validate_cost(cost_problem(request, snapshot))
    except InvalidProblem as error:
        if error.field == "link_costs" and request.HasField("series_costs"):
            cell = request.series_costs.start + (error.row or 0)
            raise InvalidArgument("series_costs.series", f"cell {cell}: {error.reason}") from None
        raise _refusal(_FIELDS.get(error.field, error.field), error) from None
    _check_names("providers.names", request.providers.names, _MAX_NAME_BYTES)


def _refusal(field: str, error: InvalidProblem) -> InvalidArgument:
    return InvalidArgument(field if error.row is None else f"{field}[{error.row}]", error.reason)


def _check_money_scale(scale: int) -> None:
    if not 0 <= scale <= _MAX_MONEY_SCALE:
        raise InvalidArgument("money_scale", f"must be from 0 to {_MAX_MONEY_SCALE}, not {scale}")


def _check_length(field: str, column: Sequence[object], other: str, model: Sequence[int]) -> None:
    if len(column) != len(model):
        raise InvalidArgument(field, f"has {len(column):,} entries, but {other} has {len(model):,}")


def _check_names(field: str, names: Sequence[str] | Sequence[bytes], most: int) -> None:
    for first in range(0, len(names), _NAMES_AT_ONCE):
        some = names[first : first + _NAMES_AT_ONCE]
        # A character takes at most four bytes.
        if 4 * max(map(len, some)) <= most:
            continue
        for row in range(len(some)):
            name = some[row]
            if len(name.encode() if isinstance(name, str) else name) > most:
                raise InvalidArgument(f"{field}[{first + row}]", f"must be at most {most:,} bytes")


def _check_plan_fits(request: plans_pb2.SubmitProfitPlanRequest, snapshot: Snapshot) -> None:
    """A plan lists all its paths in one reply, beside a schedule that is small enough."""
    capacities, files = request.capacities, request.files
    paths = len(capacities.capacities_bytes) + len(snapshot.paths)
    # The steps to book can be as many as the free ones.
    size = _OPERATION_BYTES + paths * _PATH_BYTES + capacities.ByteSize() + 2 * snapshot.ByteSize()
    if len(files.sizes_bytes) <= INLINE_ROWS:
        size += min(len(files.sizes_bytes) * _ROW_BYTES + files.ByteSize(), INLINE_BYTES)
    if size > REPLY_BYTES:
        raise InvalidArgument(
            f"{request.WhichOneof('paths')}.paths" if snapshot.paths else "capacities",
            f"a plan that lists these paths may take {size:,} bytes, and a reply holds "
            f"{REPLY_BYTES:,}: give fewer paths, or shorter names or windows",
        )
