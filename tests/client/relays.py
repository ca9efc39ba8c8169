"""Go-betweens on loopback that stand in front of a real server and misbehave on request."""

import select
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc
from google.rpc import code_pb2, error_details_pb2, status_pb2
from grpc_status import rpc_status


class Relay(grpc.GenericRpcHandler):
    """Passes calls on. `lose_after(n)` lets n replies through, then drops one that was made."""

    def __init__(self, target):
        self.methods = []
        self.metadata = {}
        self.rewrite = lambda request: request
        self._refusals = {}
        self._replies_to_pass = None
        self._channel = grpc.insecure_channel(target)
        self._server = grpc.server(ThreadPoolExecutor(4), [self])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop(0).wait()
        self._channel.close()

    def lose_after(self, replies=0):
        self._replies_to_pass = replies

    def refuse(self, method, times, code, **facts):
        """Fails the next calls of a method as a server would, with `facts` in an ErrorInfo."""
        status = status_pb2.Status(code=code_pb2.Code.Value(code), message="refused by the relay")
        status.details.add().Pack(error_details_pb2.ErrorInfo(metadata=facts))
        self._refusals[method] = [rpc_status.to_status(status)] * times

    def service(self, details):
        name = details.method.rpartition("/")[2]

        def forward(requests, context):
            self.methods.append(name)
            self.metadata = dict(details.invocation_metadata)
            if self._refusals.get(name):
                context.abort_with_status(self._refusals[name].pop())
            call = self._channel.stream_stream(details.method)(map(self.rewrite, requests))
            context.add_callback(call.cancel)
            try:
                for reply in call:
                    if self._replies_to_pass is not None:
                        self._replies_to_pass -= 1
                        if self._replies_to_pass < 0:
                            self._replies_to_pass = None
                            context.abort(grpc.StatusCode.UNAVAILABLE, "the reply was lost")
                    yield reply
            except grpc.RpcError as error:
                context.set_trailing_metadata(error.trailing_metadata() or ())
                context.abort(error.code(), error.details())

        return grpc.stream_stream_rpc_method_handler(forward)


class Freezer:
    """Passes one connection's bytes on until `frozen` is set; then is as silent as SIGSTOP."""

    def __init__(self, target):
        host, _, port = target.rpartition(":")
        self._target = host, int(port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.frozen = threading.Event()

    def __enter__(self):
        threading.Thread(target=self._pass_on, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.frozen.set()
        for each in self._sockets:
            each.close()

    def _pass_on(self):
        with suppress(OSError, ValueError):
            near, far = self._listener.accept()[0], socket.create_connection(self._target)
            self._sockets += near, far
            while ready := select.select([near, far], [], [])[0]:
                if self.frozen.is_set() or not (data := ready[0].recv(65536)):
                    return
                (far if ready[0] is near else near).sendall(data)


class SlowLink:
    """Passes bytes on at `rate` a second, in each direction of each connection."""

    def __init__(self, target, rate):
        host, _, port = target.rpartition(":")
        self._target, self._rate = (host, int(port)), rate
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.connections = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(self._target)
                self.connections += 1
                for ends in (near, far), (far, near):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink):
        with source, suppress(OSError):
            while data := source.recv(16384):
                time.sleep(len(data) / self._rate)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)
