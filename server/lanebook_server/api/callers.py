"""CallerService."""

from lanebook.v1 import callers_pb2 as pb
from lanebook_server.calls.caller import Caller


class CallerServicer:
    async def GetCaller(self, request: pb.GetCallerRequest, caller: Caller) -> pb.Caller:
        return pb.Caller(
            name=caller.name, role=f"ROLE_{caller.role.name}", namespaces=sorted(caller.namespaces)
        )
