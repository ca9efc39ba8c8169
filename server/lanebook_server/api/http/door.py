"""Routes an HTTP request to an RPC or to one of the page's files."""

import mimetypes
import re
from pathlib import Path

from aiohttp import web

from lanebook_server.api.dispatch import Dispatcher
from lanebook_server.api.http.connect import answer_call, error_response
from lanebook_server.api.http.origins import Origins
from lanebook_server.api.status import to_status
from lanebook_server.calls.errors import CallError, PermissionDenied, Unimplemented

PAGE_FOLDER = Path(__file__).parents[2] / "web"

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "font-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": _POLICY,
    "Referrer-Policy": "same-origin",
    "Server": "lanebook",
    "X-Content-Type-Options": "nosniff",
}
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "POST",
    "Access-Control-Allow-Headers": "authorization, content-type, content-encoding, x-user-agent, "
    "connect-protocol-version, connect-timeout-ms, lanebook-namespace, lanebook-if-compiling",
    "Access-Control-Max-Age": "600",
}
# No part starts with a dot, so a name cannot lead out of the folder.
_FILE_NAME = re.compile(r"(/[\w-][\w.-]{0,99}){1,8}", re.ASCII)
# Unlike the module's functions, this ignores the machine's own tables.
_FILE_TYPES = mimetypes.MimeTypes()


class HttpDoor:
    def __init__(
        self, dispatcher: Dispatcher, origins: Origins, folder: Path = PAGE_FOLDER
    ) -> None:
        self._dispatcher = dispatcher
        self._origins = origins
        self._folder = folder

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            headers = _HEADERS | self._origins.check(request.headers)
        except PermissionDenied as error:
            return error_response(to_status(error), _HEADERS)
        rpc = self._dispatcher.rpcs.get(request.path)
        if rpc and request.method == "POST":
            return await answer_call(self._dispatcher, rpc, request, headers)
        if request.method == "OPTIONS":
            return web.Response(status=204, headers=headers | _PREFLIGHT)
        if rpc:
            wrong: CallError = Unimplemented("a call must be a POST")
            return error_response(to_status(wrong), headers | {"Allow": "POST"}, 405)
        if request.method in ("GET", "HEAD") and (file := self._file(request)):
            kind = _FILE_TYPES.guess_type(file.name)[0] or "application/octet-stream"
            return web.Response(
                body=file.read_bytes(), content_type=kind, charset="utf-8", headers=headers
            )
        unknown = Unimplemented(f"there is no call or file at {request.path!r}")
        return error_response(to_status(unknown), headers, 404)

    def _file(self, request: web.BaseRequest) -> Path | None:
        names = [request.path[1:]] if _FILE_NAME.fullmatch(request.path) else []
        # A browser that opens any other address gets the page, which shows the view that it names.
        if request.path == "/" or "text/html" in request.headers.get("accept", ""):
            names.append("index.html")
        return next((file for name in names if (file := self._folder / name).is_file()), None)
