"""The ways in which a call can fail, and the table that maps gRPC statuses to them."""

import re
from collections.abc import Sequence
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

__all__ = [
    "AlreadyExists",
    "DeadlineExceeded",
    "FailedPrecondition",
    "InvalidArgument",
    "JobCancelled",
    "JobFailed",
    "LanebookError",
    "LimitExceeded",
    "NotFound",
    "OutOfRange",
    "PermissionDenied",
    "StaleEtag",
    "Unauthenticated",
    "Unavailable",
    "Unreachable",
]


class LanebookError(Exception):
    """A call failed.

    `field` names the part of the request at fault, if one is, as in `requests[3].fixed.end_time`.
    `reason` and `metadata` come from the server's ErrorInfo, and `details` are as it sent them.
    The SDK's own reasons are NO_SERVER, SILENT_SERVER and PLAINTEXT_TOKEN.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.reason = ""
        self.metadata: dict[str, str] = {}
        self.details: Sequence[Any] = ()

    @property
    def problem(self) -> str:
        """The message without the name of the field."""
        return str(self).removeprefix(f"{self.field}: ")

    @property
    def index(self) -> int | None:
        """The first index in `field`: for a batch, the row at fault."""
        found = re.search(r"\[(\d+)\]", self.field or "")
        return int(found[1]) if found else None


class InvalidArgument(LanebookError, ValueError):
    """An argument can never be right as it is."""


class NotFound(LanebookError):
    """Something named does not exist, or the caller may not see it."""


class AlreadyExists(LanebookError):
    """An id is taken, or was used before with a different request."""


class OutOfRange(LanebookError):
    """A value or a result does not fit, or a revision is no longer kept."""


class FailedPrecondition(LanebookError):
    """The resource is not in a state that allows the call."""


class StaleEtag(LanebookError):
    """The resource has changed since its etag was read."""


class LimitExceeded(LanebookError):
    """The call would pass one of the server's limits."""


class Unauthenticated(LanebookError):
    """The server wants valid credentials."""


class PermissionDenied(LanebookError):
    """The caller's role does not allow the call."""


class Unavailable(LanebookError):
    """No server could serve the call. A change may or may not have been made."""


class Unreachable(Unavailable):
    """No connection could be made, so the request was never sent."""


class DeadlineExceeded(LanebookError, TimeoutError):
    """Time ran out. A change may or may not have been made, and a job goes on."""


class JobFailed(LanebookError):
    """The job ended without a plan."""


class JobCancelled(JobFailed):
    """The job was cancelled."""


_ERRORS: dict[int, type[LanebookError]] = {
    code.value[0]: error
    for code, error in {
        grpc.StatusCode.INVALID_ARGUMENT: InvalidArgument,
        grpc.StatusCode.NOT_FOUND: NotFound,
        grpc.StatusCode.ALREADY_EXISTS: AlreadyExists,
        grpc.StatusCode.OUT_OF_RANGE: OutOfRange,
        grpc.StatusCode.FAILED_PRECONDITION: FailedPrecondition,
        grpc.StatusCode.ABORTED: StaleEtag,
        grpc.StatusCode.RESOURCE_EXHAUSTED: LimitExceeded,
        grpc.StatusCode.UNAUTHENTICATED: Unauthenticated,
        grpc.StatusCode.PERMISSION_DENIED: PermissionDenied,
        grpc.StatusCode.UNAVAILABLE: Unavailable,
        # We never cancel a call and then wait for it, so this is a server that is shutting down.
        grpc.StatusCode.CANCELLED: Unavailable,
        grpc.StatusCode.DEADLINE_EXCEEDED: DeadlineExceeded,
    }.items()
}
# gRPC tells a call that was never sent from one that was cut off only in these words.
_NEVER_SENT = ("failed to connect", "errors resolving", "DNS resolution failed")
_NOBODY_LISTENS = ("refused", "No such file")
_SILENCE = ("ping timeout", "keepalive", "timed out")
# What grpc.aio reports, in place of the real status, if a stream breaks while it is writing.
_BROKEN_WRITE = "Internal error from Core"


def invalid(field: str, problem: str, reason: str = "") -> InvalidArgument:
    error = InvalidArgument(f"{field}: {problem}", field)
    error.reason = reason
    return error


def from_status(status: status_pb2.Status) -> LanebookError:
    error = _ERRORS.get(status.code, LanebookError)(status.message)
    error.details = list(status.details)
    info, bad_request = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest()
    for detail in status.details:
        if detail.Unpack(info):
            error.reason, error.metadata = info.reason, dict(info.metadata)
        elif detail.Unpack(bad_request) and bad_request.field_violations:
            error.field = bad_request.field_violations[0].field
    return error


def from_rpc(failure: Any, address: str) -> LanebookError:
    """Translates a `grpc.RpcError`, blocking or asyncio."""
    for key, value in failure.trailing_metadata() or ():
        if key == "grpc-status-details-bin":
            return from_status(status_pb2.Status.FromString(value))
    kind, text = _ERRORS.get(failure.code().value[0], LanebookError), failure.details() or ""
    if text == _BROKEN_WRITE:
        return Unavailable(f"the stream to {address} broke")
    if kind is Unavailable and any(words in text for words in _NEVER_SENT):
        error: LanebookError = Unreachable(
            f"cannot reach {address}: {text.rpartition('last error: ')[2]}"
        )
        error.reason = "NO_SERVER" if any(words in text for words in _NOBODY_LISTENS) else ""
        return error
    if kind in (Unavailable, DeadlineExceeded):
        error = kind(f"no answer from {address}: {text}")
        error.reason = "SILENT_SERVER" if any(words in text for words in _SILENCE) else ""
        return error
    return kind(text)
