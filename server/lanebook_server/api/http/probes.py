"""Answers /metrics, /healthz and /readyz, on the loop whose life they vouch for."""

from collections.abc import Awaitable, Callable, Iterable

from aiohttp import web
from prometheus_client.core import Metric

from lanebook_server.monitoring.health import Health
from lanebook_server.monitoring.metrics import exposition

_HEADERS = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}


class Probes:
    def __init__(self, health: Health) -> None:
        self._health = health
        # Probes are answered from the very start, before there is anything to measure.
        self.measure: Callable[[], Awaitable[Iterable[Metric]]] | None = None

    async def answer(self, request: web.BaseRequest) -> web.Response:
        status, body = await self._page(request.method, request.path)
        return web.Response(status=status, body=body, headers=_HEADERS)

    async def _page(self, method: str, path: str) -> tuple[int, bytes]:
        if method not in ("GET", "HEAD"):
            return 405, b"use GET\n"
        if path == "/metrics":
            return 200, exposition(await self.measure() if self.measure else ())
        if path == "/healthz" or (path == "/readyz" and self._health.ready):
            return 200, b"ok\n"
        if path == "/readyz":
            return 503, b"not ready\n"
        return 404, b"try /metrics, /healthz or /readyz\n"
