"""Lets Celery reach the store by our own connections, which follow its failovers.

Kombu has its own spelling for sockets, TLS and Sentinels. This way Celery never sees the URL
at all, so it cannot print a password either.
"""

from typing import Any

from kombu.transport import redis as kombu_redis

from lanebook_runtime.store_blocking import connection_arguments


class _Channel(kombu_redis.Channel):
    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        store = connection_arguments(self.connection.client.transport_options["store_url"]())
        # Kombu wraps this class, to hear of disconnections.
        self.connection_class = store.pop("connection_class")
        defaults: dict[str, Any] = super()._connparams(asynchronous)  # type: ignore[no-untyped-call]
        if "path" in store:
            for tcp_only in ("host", "port", "socket_keepalive", "socket_keepalive_options"):
                del defaults[tcp_only]
        return defaults | store


class Transport(kombu_redis.Transport):
    """Takes the option `store_url`: a function that returns the URL, and so never shows it."""

    Channel = _Channel
