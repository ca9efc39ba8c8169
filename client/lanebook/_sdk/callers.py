"""Who makes a call."""

from dataclasses import dataclass

from lanebook._sdk.arguments import Code
from lanebook._sdk.link import Calls
from lanebook.v1 import callers_pb2 as pb

__all__ = ["Caller", "Role"]


class Role(Code):
    """Each role may make every call that a lower one may."""

    READER = pb.ROLE_READER
    USER = pb.ROLE_USER
    ADMIN = pb.ROLE_ADMIN


@dataclass(frozen=True)
class Caller:
    """The holder of a token. `namespaces` are the only ones that they may use; empty for all."""

    name: str
    role: Role
    namespaces: tuple[str, ...]


class CallerCalls(Calls):
    async def get_caller(self) -> Caller:
        """Returns the holder of this client's token. With no tokens, it is a nameless admin."""
        method = "/lanebook.v1.CallerService/GetCaller"
        caller = await self._link.call(method, pb.GetCallerRequest(), pb.Caller)
        return Caller(caller.name, Role(caller.role), tuple(caller.namespaces))
