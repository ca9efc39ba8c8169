"""The ways in which a call can fail. `api/status.py` turns them into gRPC statuses."""

from google.protobuf.message import Message


class CallError(Exception):
    """A call failed. `details` are sent to the client beside the message.

    `facts` become the metadata of the ErrorInfo, so that no client has to read the message. The
    fact `cause` tells apart the failures that share a code, as in `cause="NEEDS_FORCE"`.
    """

    def __init__(self, message: str, *details: Message, **facts: str | int) -> None:
        super().__init__(message)
        self.details = details
        self.facts = facts


class FieldError(CallError):
    """A call failed because of one field of its request."""

    def __init__(self, field: str, problem: str, *details: Message, **facts: str | int) -> None:
        super().__init__(f"{field}: {problem}", *details, **facts)
        self.field = field
        self.problem = problem

    def within(self, parent: str) -> "FieldError":
        """Returns the same error, for a request that is nested under `parent`."""
        return type(self)(f"{parent}.{self.field}", self.problem, *self.details, **self.facts)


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
        super().__init__(
            f"the limit {limit} is {allowed:,}, and this would need {asked:,}",
            limit=limit,
            allowed=allowed,
            asked=asked,
        )
        self.limit = limit


class ShareExceeded(LimitExceeded):
    """The call would give its caller more than their share of a limit."""

    def __init__(self, limit: str, allowed: int, asked: int) -> None:
        super().__init__(limit, allowed, asked)
        self.facts["cause"] = "CALLER_SHARE"

    def __str__(self) -> str:
        return (
            f"one caller's share of the limit {self.limit} is {self.facts['allowed']:,} "
            f"(see caller_share_percent), and this would need {self.facts['asked']:,}"
        )


class Unavailable(CallError):
    """The store or this server cannot serve now. A change may or may not have been made."""


class DeadlineExceeded(CallError):
    """The call's time ran out. A change may or may not have been made."""


class Unimplemented(CallError):
    """There is no such call, or it cannot be made in this way."""


class Unauthenticated(CallError):
    """The caller gave no valid credentials."""


class PermissionDenied(CallError):
    """The caller's role does not allow the call."""
