"""The ways in which a call can fail. `api/status.py` turns them into gRPC statuses."""

from google.protobuf.message import Message


class CallError(Exception):
    """A call failed. `details` are sent to the client beside the message."""

    def __init__(self, message: str, *details: Message) -> None:
        super().__init__(message)
        self.details = details


class FieldError(CallError):
    """A call failed because of one field of its request."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
        self.problem = problem

    def within(self, parent: str) -> "FieldError":
        """Returns the same error, for a request that is nested under `parent`."""
        return type(self)(f"{parent}.{self.field}", self.problem)


class InvalidArgument(FieldError):
    """The field can never be right as it is."""


class NotFound(FieldError):
    """The field names something that does not exist, or that the caller may not see."""


class AlreadyExists(FieldError):
    """The field gives an id that is taken."""


class OutOfRange(FieldError):
    """The field, or the result that it leads to, is outside what can be held."""


class FailedPrecondition(CallError):
    """The resource is not in a state that allows the call."""


class Aborted(CallError):
    """The resource has changed since the caller read it."""


class LimitExceeded(CallError):
    """The call would pass one of the limits in `limits.py`."""

    def __init__(self, limit: str, allowed: int, asked: int) -> None:
        super().__init__(f"the limit {limit} is {allowed:,}, and this would need {asked:,}")
        self.limit = limit


class Unavailable(CallError):
    """The store or this server cannot serve now. A change may or may not have been made."""


class Unauthenticated(CallError):
    """The caller gave no valid credentials."""


class PermissionDenied(CallError):
    """The caller's role does not allow the call."""
