"""The floor of a call: the same gRPC server and event loop, with a handler that does nothing."""

import sys
from pathlib import Path

import grpc
import uvloop
from google.protobuf.empty_pb2 import Empty

from lanebook_server.limits import Limits
from lanebook_server.service import server_options
from tests.stack import Process

METHOD = "/floor.Floor/Nothing"


class EmptyServer(Process):
    ready_pattern = r"listening on (\S+)\n"

    def __init__(self):
        super().__init__({"PYTHONPATH": str(Path(__file__).parents[2])})
        self.command = [sys.executable, "-m", "tests.benchmarks.empty_server"]

    @property
    def address(self):
        return self.ready[1]


async def serve():
    async def nothing(request, context):
        return Empty()

    handler = grpc.unary_unary_rpc_method_handler(
        nothing, Empty.FromString, Empty.SerializeToString
    )
    server = grpc.aio.server(options=server_options(Limits().message_bytes))
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler("floor.Floor", {"Nothing": handler})]
    )
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(f"listening on 127.0.0.1:{port}", flush=True)
    await server.wait_for_termination()


if __name__ == "__main__":
    uvloop.run(serve())
