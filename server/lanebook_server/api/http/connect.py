"""Calls in the Connect protocol: a POST of one request, answered by one reply or by a stream.

A stream's messages come in envelopes, each after a byte of flags and its length. For curl, a
stream that is asked for as plain JSON comes as one JSON object on each line.
"""

import asyncio
import re
import struct
import zlib
from typing import Any

from aiohttp import web
from google.rpc.status_pb2 import Status

from lanebook_server.api.call import Call, CallFailed, Reply, Rpc
from lanebook_server.api.dispatch import Dispatcher
from lanebook_server.api.http import encoding
from lanebook_server.api.http.listener import read_body, sending
from lanebook_server.api.parsing import check_size, parse_request
from lanebook_server.api.status import to_status
from lanebook_server.calls.errors import DeadlineExceeded, InvalidArgument, Unimplemented

_JSON = "application/json"
_UNARY_TYPES = (_JSON, "application/proto")
_STREAM_TYPES = (_JSON, "application/connect+json", "application/connect+proto")
_ENVELOPE = struct.Struct(">BI")
_COMPRESSED, _END_OF_STREAM = 1, 2
_GZIP = zlib.MAX_WBITS | 16


def error_response(status: Status, headers: dict[str, str], http_status: int = 0) -> web.Response:
    return web.Response(
        status=http_status or encoding.http_status(status),
        body=encoding.dump(encoding.error_object(status)) + b"\n",
        content_type=_JSON,
        headers=headers,
    )


async def answer_call(
    dispatcher: Dispatcher, rpc: Rpc, request: web.BaseRequest, headers: dict[str, str]
) -> web.StreamResponse:
    """`headers` go into the response."""
    if rpc.method.client_streaming:
        error = Unimplemented(f"{rpc.name} streams its requests, which needs gRPC")
        return error_response(to_status(error), headers)
    types = _STREAM_TYPES if rpc.streams_replies else _UNARY_TYPES
    if request.content_type not in types:
        wrong = InvalidArgument("content-type", f"must be {' or '.join(types)}")
        return error_response(to_status(wrong), headers | {"Accept-Post": ", ".join(types)}, 415)
    return await _ConnectCall(dispatcher, rpc, request, headers).answer()


class _ConnectCall(Call):
    def __init__(
        self, dispatcher: Dispatcher, rpc: Rpc, request: web.BaseRequest, headers: dict[str, str]
    ) -> None:
        super().__init__(rpc, request.headers)
        self._dispatcher = dispatcher
        self._limits = dispatcher.limits
        self._request = request
        self._reply_headers = headers
        self._is_json = request.content_type.endswith("json")
        self._enveloped = "+" in request.content_type
        self._response: web.StreamResponse | None = None

    async def answer(self) -> web.StreamResponse:
        timer, status = None, None
        try:
            if timeout := self.headers.get("connect-timeout-ms"):
                timer = self._end_after(timeout)
            await self._dispatcher.serve(self)
        except InvalidArgument as error:
            status = to_status(error)
        except CallFailed as failed:
            status = failed.status
        finally:
            if timer:
                timer.cancel()
        if status and not (self._enveloped or self._response):
            return error_response(status, self._reply_headers)
        if self.rpc.streams_replies:
            await self._end_stream(status)
        assert self._response is not None
        return self._response

    async def receive(self) -> Any:
        body = await read_body(self._request, self._check_size, self._limits)
        compression = self.headers.get("content-encoding", "identity")
        if self._enveloped:
            flags, body = _open_envelope(body)
            if flags & _COMPRESSED:
                compression = self.headers.get("connect-content-encoding", "")
        if compression == "gzip":
            body = await asyncio.to_thread(self._decompress, body)
        elif compression != "identity":
            raise Unimplemented("a request may be compressed only with gzip")
        if self._is_json:
            return await encoding.request_from_json(self.rpc, body)
        return await parse_request(self.rpc, body, self._limits)

    async def send(self, reply: Reply) -> None:
        if self._is_json:
            data = await encoding.reply_to_json(self.rpc, reply) + b"\n"
        else:
            data = reply if isinstance(reply, bytes) else reply.SerializeToString()
        if self.rpc.streams_replies:
            await self._write(data)
        else:
            self._response = web.Response(
                body=data, content_type=self._request.content_type, headers=self._reply_headers
            )

    async def announce(self, header: str, value: str) -> None:
        self._reply_headers[header] = value

    def _end_after(self, milliseconds: str) -> asyncio.TimerHandle:
        if not re.fullmatch(r"[0-9]{1,10}", milliseconds):
            raise InvalidArgument("connect-timeout-ms", "must be a number of up to ten digits")
        error = DeadlineExceeded(f"the call did not end within {int(milliseconds):,} ms")
        return asyncio.get_running_loop().call_later(int(milliseconds) / 1000, self.end, error)

    def _check_size(self, size: int) -> None:
        if self._is_json:
            self._limits.check("json_bytes", size)
        check_size(self.rpc, size, self._limits)

    def _decompress(self, body: bytes) -> bytes:
        inflater, parts, size = zlib.decompressobj(_GZIP), [], 0
        try:
            while part := inflater.decompress(body, 2**22):
                parts.append(part)
                size += len(part)
                self._check_size(size)
                body = inflater.unconsumed_tail
        except zlib.error:
            raise InvalidArgument("request", "is not valid gzip") from None
        if not inflater.eof:
            raise InvalidArgument("request", "is gzip that has been cut short")
        return b"".join(parts)

    async def _end_stream(self, status: Status | None) -> None:
        end = {"error": encoding.error_object(status)} if status else {}
        if self._enveloped or status:
            await self._write(encoding.dump(end) + b"\n", _END_OF_STREAM)
        elif self._response is None:
            self._response = web.Response(headers=self._reply_headers)

    async def _write(self, data: bytes, flags: int = 0) -> None:
        if self._enveloped:
            data = _ENVELOPE.pack(flags, len(data)) + data
        async with sending(self._request, len(data), self._limits):
            if self._response is None:
                # The second header keeps nginx from holding messages back.
                kind = self._request.content_type if self._enveloped else "application/x-ndjson"
                headers = self._reply_headers | {"Content-Type": kind, "X-Accel-Buffering": "no"}
                self._response = web.StreamResponse(headers=headers)
                await self._response.prepare(self._request)
            await self._response.write(data)


def _open_envelope(body: bytes) -> tuple[int, bytes]:
    if len(body) >= _ENVELOPE.size:
        flags, length = _ENVELOPE.unpack_from(body)
        if length == len(body) - _ENVELOPE.size and flags in (0, _COMPRESSED):
            return flags, body[_ENVELOPE.size :]
    raise InvalidArgument("request", "must be one message, after a zero byte and its length")
