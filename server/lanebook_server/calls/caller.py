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

    def may_use(self, namespace: str) -> bool:
        return not self.namespaces or namespace in self.namespaces

    def require_namespace(self, namespace: str) -> None:
        """The refusal is the same whether or not the namespace exists."""
        if not self.may_use(namespace):
            raise PermissionDenied(
                f"this token is not for the namespace {namespace!r}, "
                f"but for {', '.join(sorted(self.namespaces))}",
                cause="OTHER_NAMESPACE",
            )

    def sees(self, owner: str) -> bool:
        """A reader owns nothing and is there to monitor, so only a user is confined."""
        return self.role != Role.USER or owner == self.name


# Every caller of a server without authentication.
ANYONE = Caller("", Role.ADMIN)
