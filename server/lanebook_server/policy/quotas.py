"""Quotas, and which of them applies."""

from collections.abc import Mapping
from typing import NamedTuple

EVERYONE = "*"


class Quota(NamedTuple):
    """Limits on one owner's bookings. None is no limit, or for a priority the default one."""

    owner: str
    # A resource name, or empty for each path.
    path: str
    max_rate: int | None = None
    max_duration: int | None = None
    max_priority: int | None = None


def quota_key(owner: str, path: str) -> str:
    """Keys sort by owner and then by path."""
    return f"{owner}\n{path}"


def quota_on(quotas: Mapping[str, Quota], owner: str, path: str) -> Quota | None:
    """Returns the limits on an owner's bookings on one path, given all the quotas by key."""
    for name in owner, EVERYONE:
        here, anywhere = quotas.get(quota_key(name, path)), quotas.get(quota_key(name, ""))
        if here and anywhere:
            pairs = zip(here, anywhere, strict=True)
            return Quota._make(other if own is None else own for own, other in pairs)
        if here or anywhere:
            return here or anywhere
    return None
