"""Sets and deletes quotas. Admission reads them through `Context.quota`."""

from lanebook_server.booking.admission.context import Context
from lanebook_server.booking.state.tables import QUOTAS
from lanebook_server.calls.errors import NotFound
from lanebook_server.journal.receipts import Attempt
from lanebook_server.policy.quotas import Quota, quota_key


async def set_quota(
    context: Context, owner: str, path: str, quota: Quota | None, attempt: Attempt
) -> None:
    """None deletes it. For a quota on each path, the directory must know of every path."""
    table, key = context.table(QUOTAS), quota_key(owner, path)
    if table.receipts.find(attempt) is not None:
        return
    if key not in table.items:
        if quota is None:
            where = f"on {path}" if path else "for each path"
            raise NotFound("owner", f"{owner!r} has no quota {where}")
        context.limits.check("quotas", len(table.items) + 1)
    names = [path] if path else [s.name for s in context.directory.shards() if s.committed_path]
    # Changing the paths too shuts out bookings that other servers decide by the old quotas.
    for name in names:
        old = context.path(name, "quota.path")
        context.open(name).define(old._replace(quota_changes=table.changes + 1))
        await context.turns.pause()
    table.put(key, quota)
    table.receipts.stage(attempt, context.earliest)
