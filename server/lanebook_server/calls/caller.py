"""Who is calling, and what they may do."""

from enum import IntEnum
from typing import NamedTuple

from lanebook_server.calls.errors import PermissionDenied


class Role(IntEnum):
    """Each role may make every call that the one before it may."""

    READER = 1
    USER = 2
    ADMIN = 3


class Caller(NamedTuple):
    name: str
    role: Role

    def require(self, role: Role) -> None:
        if self.role < role:
            raise PermissionDenied(
                f"this call needs the {role.name.lower()} role, "
                f"and {self.name!r} is a {self.role.name.lower()}"
            )

    def sees(self, owner: str) -> bool:
        """A reader owns nothing and is there to monitor, so only a user is confined."""
        return self.role != Role.USER or owner == self.name


# Every caller of a server without authentication.
ANYONE = Caller("", Role.ADMIN)
