"""Structured logs on standard error. A record's `extra` becomes its fields."""

import json
import logging
import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
# We log no secret ourselves, but a library's error may quote a URL or a header.
_SECRET = re.compile(r"(?<=://)[^\s/]*(?=@)|(?<=password=)[^\s&]+|\blb_[\w-]{43}")


def _redacted(value: object) -> object:
    return value if isinstance(value, int | float) else _SECRET.sub("***", str(value))


class Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        time, level = time.replace("+00:00", "Z"), record.levelname.lower()
        message = _redacted(record.getMessage())
        fields = {k: _redacted(v) for k, v in vars(record).items() if k not in _STANDARD}
        trace = _redacted(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            entry = {"time": time, "level": level, "logger": record.name, "message": message}
            return json.dumps(entry | fields | ({"exception": trace} if trace else {}))
        pairs = "".join(f" {name}={json.dumps(value)}" for name, value in fields.items())
        return f"{time} {level:<7} {message}{pairs}\n{trace}".rstrip()


def configure_logs(log_format: str, level: str) -> None:
    as_json = log_format == "json" or (log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(as_json))
    # Libraries stay at warning: their debug records hold commands with their arguments.
    logging.basicConfig(handlers=[handler], level="ERROR" if level == "error" else "WARNING")
    logging.captureWarnings(True)
    for package in ("lanebook_runtime", "lanebook_server", "lanebook_workers"):
        logging.getLogger(package).setLevel(level.upper())


def announcing_compilation(
    log: logging.Logger, message: str, then: Callable[[], None] = lambda: None
) -> AbstractContextManager[None]:
    """Warns once if Numba compiles in the context, which it does only when its cache has missed."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, event: object) -> None:
            if not self.given:
                self.given = True
                log.warning(message)
                then()

        def on_end(self, event: object) -> None:
            pass

    return event.install_listener("numba:compile", Notice())
