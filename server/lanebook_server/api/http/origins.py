"""Keeps the pages of other sites from using the server through a visitor's browser."""

import ipaddress
import re
from collections.abc import Collection, Mapping

from lanebook_server.calls.errors import PermissionDenied

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:\[\]]+))(?::[0-9]+)?")


class Origins:
    """`origins` may call from their own pages. `hosts` are the server's names; None allows any.

    A site can point its own name at this server's address, and its page then has the server's
    origin. Only the Host header shows that. An address, or `localhost`, cannot be so misused.
    """

    def __init__(self, origins: Collection[str], hosts: Collection[str] | None) -> None:
        self._origins = origins
        self._hosts = None if hosts is None else {"localhost", *map(str.lower, hosts)}

    def check(self, headers: Mapping[str, str]) -> dict[str, str]:
        """Returns the headers that let an allowed origin read the answer."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._is_own(host):
            raise PermissionDenied(
                f"this server does not answer to the name {host!r}; see --http-allow-host",
                cause="OTHER_HOST",
            )
        # The scheme is not compared, since a proxy may have added TLS.
        if origin is None or origin.lower().partition("://")[2] == host != "":
            return {}
        if origin.lower() not in self._origins:
            raise PermissionDenied(
                f"pages from {origin!r} may not call this server; see --http-allow-origin",
                cause="OTHER_ORIGIN",
            )
        return {
            "Access-Control-Allow-Origin": origin,
            "Access-Control-Expose-Headers": "lanebook-waiting",
            "Vary": "Origin",
        }

    def _is_own(self, host: str) -> bool:
        if self._hosts is None:
            return True
        if not (found := _HOST.fullmatch(host)):
            return False
        name = found[1] or found[2]
        return name in self._hosts or _is_address(name)


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
