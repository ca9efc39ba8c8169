"""Reads and checks the kinds of field that many requests share."""

import base64
import hashlib
import json
import secrets
import sys
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from lanebook_server.booking.model.times import MICROS as MICROS
from lanebook_server.booking.model.times import Micros
from lanebook_server.calls.caller import Caller
from lanebook_server.calls.errors import InvalidArgument
from lanebook_server.journal.receipts import Attempt
from lanebook_server.policy.local_time import zone_named

MAX_AMOUNT = 10**18
MAX_ID_LENGTH = 128
MAX_PRIORITY = 10**6
# The start of the year 9000: times rounded up from here still fit a Timestamp.
MAX_SECONDS = 221_845_392_000


def quoted(text: str) -> str:
    """Quotes the caller's text for a message, which has to fit in gRPC's metadata."""
    return repr(text if len(text) <= 160 else text[:160] + "...")


def identifier(text: str, field: str) -> str:
    """Checks a free-form id, which may be empty."""
    if len(text) > MAX_ID_LENGTH or not text.isprintable():
        raise InvalidArgument(
            field, f"must be at most {MAX_ID_LENGTH} printable characters, not {quoted(text)}"
        )
    return text


def segment(text: str, field: str) -> str:
    """Checks an id that becomes one segment of a longer resource name."""
    if not identifier(text, field) or "/" in text or text != text.strip():
        raise InvalidArgument(
            field, f"must be a name with no slash and no space at either end, not {quoted(text)}"
        )
    return text


def resource_id(name: str, collection: str, field: str) -> str:
    """Returns the id in `collection/id`."""
    prefix, _, rest = name.partition("/")
    if prefix != collection or not 0 < len(rest) <= MAX_ID_LENGTH:
        raise InvalidArgument(field, f"must look like {collection}/ID, not {quoted(name)}")
    return rest


@lru_cache(maxsize=4096)
def path_name(name: str, field: str) -> str:
    """Checks `paths/ID`, and returns a copy that every reservation on the path can share."""
    if "/" in resource_id(name, "paths", field):
        raise InvalidArgument(field, f"must look like paths/ID, not {quoted(name)}")
    return sys.intern(name)


def path_names(names: Iterable[str], field: str) -> tuple[str, ...]:
    paths: dict[str, None] = {}
    for index, name in enumerate(names):
        if name in paths:
            raise InvalidArgument(f"{field}[{index}]", f"{name!r} is named twice")
        paths[path_name(name, f"{field}[{index}]")] = None
    return tuple(paths)


def node(name: str, field: str) -> str:
    if not identifier(name, field) or name != name.strip():
        raise InvalidArgument(
            field, f"must be a name with no space at either end, not {quoted(name)}"
        )
    return sys.intern(name)


def zone(name: str, field: str) -> str:
    """Checks the name of a time zone. An empty one is UTC."""
    try:
        zone_named(identifier(name, field) or "UTC")
    except ValueError:
        problem = f"must be a zone such as Europe/Berlin or UTC+05:30, not {quoted(name)}"
        raise InvalidArgument(field, problem) from None
    return name or "UTC"


def priority(value: int, field: str) -> int:
    if not 0 <= value <= MAX_PRIORITY:
        raise InvalidArgument(field, f"must be from 0 to {MAX_PRIORITY:,}, not {value}")
    return value


def series_name(name: str, field: str) -> str:
    parts = name.split("/")
    if parts[::2] != ["paths", "series"] or len(parts) != 4 or len(name) > 3 * MAX_ID_LENGTH:
        raise InvalidArgument(field, f"must look like paths/ID/series/ID, not {quoted(name)}")
    return name


def time_range(message: Any, prefix: str = "") -> tuple[Micros | None, Micros | None]:
    """Returns a message's `start_time` and `end_time`, of which either may be unset."""
    has = message.HasField
    start = micros(message.start_time, "start_time", prefix) if has("start_time") else None
    end = micros(message.end_time, "end_time", prefix) if has("end_time") else None
    if start is not None and end is not None and end <= start:
        raise InvalidArgument(f"{prefix}end_time", "must be after the start")
    return start, end


def amount(value: int, field: str, least: int = 1) -> int:
    """Checks a rate or a size."""
    if not least <= value <= MAX_AMOUNT:
        raise InvalidArgument(field, f"must be from {least} to 10^18, not {value}")
    return value


def micros(time: Timestamp | Duration, field: str, prefix: str = "") -> Micros:
    """Returns a time or a duration in microseconds; anything finer is dropped."""
    seconds, nanos = time.seconds, time.nanos
    if not (0 <= seconds <= MAX_SECONDS and 0 <= nanos < 10**9):
        if isinstance(time, Duration):
            raise InvalidArgument(prefix + field, "must be positive, and under 7,000 years")
        raise InvalidArgument(prefix + field, "must lie between the years 1970 and 9000")
    return Micros(seconds * MICROS + nanos // 1000)


def optional_micros(message: Message, field: str, prefix: str = "") -> Micros | None:
    return micros(getattr(message, field), field, prefix) if message.HasField(field) else None


def duration(value: Duration, field: str) -> Micros:
    """Returns a positive duration in microseconds."""
    length = micros(value, field)
    if length == 0:
        raise InvalidArgument(field, "must be positive")
    return length


def page_size(asked: int, default: int = 500, most: int = 5000) -> int:
    if asked < 0:
        raise InvalidArgument("page_size", f"must not be negative, not {asked}")
    return min(asked or default, most)


def page_token(*position: int | str) -> str:
    return base64.urlsafe_b64encode(json.dumps(position).encode()).decode()


def page_position(token: str, *first: int | str) -> tuple[Any, ...]:
    """Returns the position in a page token, or, if that is empty, `first`: one like it."""
    if not token:
        return first
    try:
        position = tuple(json.loads(base64.urlsafe_b64decode(token)))
    except (ValueError, TypeError, RecursionError):
        position = ()
    if [type(part) for part in position] != [type(part) for part in first]:
        raise InvalidArgument("page_token", "is not a token that this call returned")
    return position


def fingerprint(request: Message) -> int:
    """Sums up a request, to tell a repeat from a different request with the same id."""
    digest = hashlib.sha256(request.SerializeToString(deterministic=True)).digest()
    return int.from_bytes(digest[:8], "little")


def attempt(request: Any, caller: Caller) -> Attempt:
    """Identifies a request that has a `request_id`.

    One without gets an id all the same, because the server itself retries a commit whose reply
    was lost.
    """
    request_id = identifier(request.request_id, "request_id") or secrets.token_hex(12)
    return Attempt(caller.name, request_id, fingerprint(request))
