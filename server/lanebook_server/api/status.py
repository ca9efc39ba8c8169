"""Turns every failure into a google.rpc.Status."""

import logging
import re

from google.protobuf.message import Message
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, QuotaFailure
from google.rpc.status_pb2 import Status
from redis import exceptions as redis

from lanebook_runtime.namespaces import NoSuchNamespace
from lanebook_runtime.store_node import NotPrimary
from lanebook_server.api.call import NAMESPACE_HEADER
from lanebook_server.calls import errors
from lanebook_workers.jobs import NotReplicated

DOMAIN = "lanebook"

# A client drops metadata above 8 KB. The message travels twice: percent-encoded, at up to three
# times its size, and inside the status, which is in base64.
_MESSAGE_BYTES = 1000
_STATUS_BYTES = 3300

# Each error's code, and the reason in its ErrorInfo.
_CODES: dict[type[Exception], tuple[int, str]] = {
    errors.InvalidArgument: (code_pb2.INVALID_ARGUMENT, "INVALID_ARGUMENT"),
    errors.NotFound: (code_pb2.NOT_FOUND, "NOT_FOUND"),
    errors.AlreadyExists: (code_pb2.ALREADY_EXISTS, "ALREADY_EXISTS"),
    errors.OutOfRange: (code_pb2.OUT_OF_RANGE, "OUT_OF_RANGE"),
    errors.FailedPrecondition: (code_pb2.FAILED_PRECONDITION, "FAILED_PRECONDITION"),
    errors.Aborted: (code_pb2.ABORTED, "ABORTED"),
    errors.LimitExceeded: (code_pb2.RESOURCE_EXHAUSTED, "LIMIT_EXCEEDED"),
    errors.Unavailable: (code_pb2.UNAVAILABLE, "UNAVAILABLE"),
    errors.DeadlineExceeded: (code_pb2.DEADLINE_EXCEEDED, "DEADLINE_EXCEEDED"),
    errors.Unimplemented: (code_pb2.UNIMPLEMENTED, "UNIMPLEMENTED"),
    errors.Unauthenticated: (code_pb2.UNAUTHENTICATED, "UNAUTHENTICATED"),
    errors.PermissionDenied: (code_pb2.PERMISSION_DENIED, "PERMISSION_DENIED"),
}

# What a store's refusal means. Inside a script or a transaction, only its text tells them apart.
_STORE_REFUSALS = {
    r"\bOOM\b|> 'maxmemory'": "the store is out of memory",
    r"\bMISCONF\b": "the store cannot write to its disk",
    r"\bREADONLY\b|read only replica": "the store is a read-only replica",
    r"\bUNBLOCKED\b": "the store's primary has changed",
    r"\b(CLUSTERDOWN|TRYAGAIN|MOVED|ASK)\b": "the store's cluster is changing",
    r"\bNOREPLICAS\b": "the store has too few replicas",
    r"\bMASTERDOWN\b|Link with (MASTER|PRIMARY)": "the store has lost its primary",
    r"\bBUSY\b": "the store is busy",
}

_log = logging.getLogger(__name__)


def to_status(error: Exception) -> Status:
    """Returns what the caller is told of `error`. One that nobody expected is logged instead."""
    if isinstance(error, redis.RedisError) and (problem := _store_problem(error)):
        error = errors.Unavailable(
            f"{problem}; repeat the call with the same id", cause="STORE_AWAY"
        )
    elif isinstance(error, NoSuchNamespace):
        error = errors.NotFound(NAMESPACE_HEADER, str(error), cause="NO_NAMESPACE")
    known = next((_CODES[kind] for kind in type(error).__mro__ if kind in _CODES), None)
    if known is None or not isinstance(error, errors.CallError):
        _log.error("a call failed unexpectedly", exc_info=error)
        info = ErrorInfo(reason="INTERNAL", domain=DOMAIN)
        return _status(code_pb2.INTERNAL, "an internal error, which is in the server's log", info)

    code, reason = known
    message = _clipped(str(error), _MESSAGE_BYTES)
    facts = {name: _clipped(str(value), 200) for name, value in error.facts.items()}
    details: list[Message] = [ErrorInfo(reason=reason, domain=DOMAIN, metadata=facts)]
    if isinstance(error, errors.FieldError):
        field, problem = _clipped(error.field, 200), _clipped(error.problem, _MESSAGE_BYTES)
        details.append(BadRequest(field_violations=[{"field": field, "description": problem}]))
    elif isinstance(error, errors.LimitExceeded):
        details.append(QuotaFailure(violations=[{"subject": error.limit, "description": message}]))
    return _status(code, message, *details, *error.details)


def _store_problem(error: redis.RedisError) -> str | None:
    if isinstance(error, NotReplicated):
        return f"only {error}"
    if isinstance(error, NotPrimary):
        return str(error)
    if isinstance(error, redis.TimeoutError):
        return "the store did not answer in time"
    if isinstance(error, redis.ConnectionError):
        return "the store is unreachable"
    if isinstance(error, redis.ClusterError | redis.TryAgainError | redis.AskError):
        return "the store's cluster is changing"
    return next((v for text, v in _STORE_REFUSALS.items() if re.search(text, str(error))), None)


def _status(code: int, message: str, *details: Message) -> Status:
    status = Status(code=code, message=message)
    for detail in details:
        status.details.add().Pack(detail)
        if status.ByteSize() > _STATUS_BYTES:
            del status.details[-1]
    return status


def _clipped(text: str, size: int) -> str:
    encoded = text.encode(errors="replace")
    if len(encoded) <= size:
        return encoded.decode()
    return encoded[: size - 3].decode(errors="ignore") + "..."
