"""The floor of a call: the same gRPC server and event loop, with a handler that does nothing."""

import sys

import grpc
import uvloop
from google.protobuf.empty_pb2 import Empty

from lanebook_runtime.store_client import connect
from lanebook_server.api.grpc.door import server_options
from lanebook_server.calls.limits import Limits
from tests.benchmarks.harness import WITH_BENCHMARKS
from tests.stack import Process

METHOD = "/floor.Floor/Nothing"
# The floor of a durable call: one SET, which the store syncs before it answers.
WRITE_METHOD = "/floor.Floor/OneWrite"


class EmptyServer(Process):
    ready_pattern = r"listening on (\S+)\n"

    def __init__(self, *store_url):
        super().__init__(WITH_BENCHMARKS)
        self.command = [sys.executable, "-m", "tests.benchmarks.empty_server", *store_url]

    @property
    def address(self):
        return self.ready[1]

    @staticmethod
    def works(channel, count):
        """Returns the empty call, and the one that writes, each with `count` requests."""
        codecs = Empty.SerializeToString, Empty.FromString
        blanks = [Empty()] * count
        return [(channel.unary_unary(name, *codecs), blanks) for name in (METHOD, WRITE_METHOD)]


async def serve(store_url=None):
    store = store_url and connect(store_url)

    async def nothing(request, context):
        return Empty()

    async def one_write(request, context):
        await store.execute_command("SET", "floor", "1")
        return Empty()

    handlers = {
        name: grpc.unary_unary_rpc_method_handler(work, Empty.FromString, Empty.SerializeToString)
        for name, work in [("Nothing", nothing), ("OneWrite", one_write)]
    }
    server = grpc.aio.server(options=server_options(Limits().message_bytes))
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("floor.Floor", handlers)])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(f"listening on 127.0.0.1:{port}", flush=True)
    await server.wait_for_termination()


if __name__ == "__main__":
    uvloop.run(serve(*sys.argv[1:]))
