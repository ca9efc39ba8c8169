"""Who is calling, and what they may do."""

from enum import IntEnum
from typing import NamedTuple

from lanebook_runtime.namespaces import is_valid
from lanebook_runtime.store_keys import DEFAULT_NAMESPACE
from lanebook_server.calls.errors import InvalidArgument, PermissionDenied

NAMESPACE_FORM = "up to 63 lower-case letters, digits and hyphens"


class Role(IntEnum):
    """Each role may make every call that the one before it may."""

    READER = 1
    USER = 2
    ADMIN = 3


class Caller(NamedTuple):
    name: str
    role: Role
    # The only namespaces that the caller may use; all of them, if it is empty.
    namespaces: frozenset[str] = frozenset()

    def require(self, role: Role) -> None:
        if self.role < role:
            raise PermissionDenied(
                f"this call needs the {role.name.lower()} role, "
                f"and {self.name!r} is a {self.role.name.lower()}",
                needed_role=role.name.lower(),
                role=self.role.name.lower(),
            )

    def allowed_namespace(self, name: str, field: str) -> str:
        """Returns the name, if it is well formed. A refusal does not tell whether it exists."""
        if name != DEFAULT_NAMESPACE and not is_valid(name):
            raise InvalidArgument(field, f"must be {NAMESPACE_FORM}, not {name[:80]!r}")
        if self.namespaces and name not in self.namespaces:
            raise PermissionDenied(
                f"this token is not for the namespace {name!r}, "
                f"but for {', '.join(sorted(self.namespaces))}",
                cause="OTHER_NAMESPACE",
            )
        return name

    def sees(self, owner: str) -> bool:
        """A reader owns nothing and is there to monitor, so only a user is confined."""
        return self.role != Role.USER or owner == self.name


# Every caller of a server without authentication.
ANYONE = Caller("", Role.ADMIN)
