"""How much one call, one namespace and one server may hold."""

from dataclasses import dataclass

from lanebook_server.calls.caller import ANYONE, Caller
from lanebook_server.calls.errors import LimitExceeded, ShareExceeded

# gRPC clients refuse a message above 4 MiB by default.
REPLY_BYTES = 4_000_000
# These hold for a whole server. Each namespace has the others to itself.
SERVER_LIMITS = {
    "message_bytes",
    "json_bytes",
    "open_streams",
    "http_connections",
    "http_idle_seconds",
}


@dataclass(frozen=True)
class Limits:
    """An operator can change each with `--limit [NAMESPACE:]NAME=VALUE`."""

    message_bytes: int = 256 * 2**20
    batch_requests: int = 10_000
    bulk_rows: int = 50_000
    batch_operations: int = 100_000
    batch_seconds: int = 20
    paths: int = 20_000
    paths_per_request: int = 64
    slots_per_path: int = 2**24
    cells_per_series: int = 2**24
    cells_per_extension: int = 2**20
    series_per_path: int = 1_000
    total_slots: int = 2**30
    steps_per_reservation: int = 20_000
    steps_per_request: int = 100_000
    steps_per_path: int = 500_000
    total_steps: int = 10_000_000
    reservations: int = 20_000_000
    outages: int = 10_000
    quotas: int = 100_000
    recurrences: int = 10_000
    occurrences: int = 10_000
    capacity_changes: int = 10_000
    files_per_plan: int = 10_000_000
    paths_per_plan: int = 20_000
    providers_per_plan: int = 1_000_000
    queued_jobs: int = 10_000
    queued_bytes: int = 4 * 2**30
    open_streams: int = 1_000
    caller_share_percent: int = 25
    watcher_bytes: int = 2**20
    watch_cache_bytes: int = 64 * 2**20
    json_bytes: int = 16 * 2**20
    http_connections: int = 4_000
    http_idle_seconds: int = 20

    def check(self, limit: str, asked: int) -> None:
        allowed: int = getattr(self, limit)
        if asked > allowed:
            raise LimitExceeded(limit, allowed, asked)

    def share(self, limit: str, caller: Caller) -> int:
        """Returns how much of a limit one caller may hold: all, with no authentication."""
        whole: int = getattr(self, limit)
        percent = 100 if caller == ANYONE else min(self.caller_share_percent, 100)
        return max(whole * percent // 100, 1)

    def check_share(self, limit: str, caller: Caller, asked: int) -> None:
        if asked > (allowed := self.share(limit, caller)):
            raise (LimitExceeded if caller == ANYONE else ShareExceeded)(limit, allowed, asked)
