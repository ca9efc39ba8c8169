"""The rate that a route has free for the caller, within their quotas."""

import math
import operator
from collections.abc import Sequence

import lanebook
from lanebook._sending import steps as st
from lanebook._sending.following import steps_of, to_time
from lanebook._sending.steps import UNLIMITED, Step, Steps


class Route:
    """One path, or several that are booked together. It learns of quotas from refusals.

    With `ends` it is booked by those, so that the broker may lead it around an outage.
    """

    def __init__(self, client: lanebook.AsyncClient, ends: lanebook.Ends | None) -> None:
        self._client, self.ends = client, ends
        self.links: tuple[str, ...] = ()
        self.slot = 1
        self.longest_seconds = math.inf
        """The longest booking that a quota allows."""
        self._rate_quotas: dict[str, lanebook.QuotaExcess] = {}

    async def lead_over(self, links: Sequence[str]) -> None:
        if tuple(links) != self.links:
            paths = [await self._client.get_path(link) for link in links]
            self.links = tuple(path.id for path in paths)
            self.slot = math.lcm(*(int(path.slot.total_seconds()) for path in paths))

    @property
    def where(self) -> lanebook.Ends | lanebook.Route | str:
        return self.ends or (lanebook.Route(*self.links) if self.links[1:] else self.links[0])

    @property
    def watched_path(self) -> str | None:
        """A path that the route's reservations stay on, if there is one."""
        return None if self.ends else self.links[0]

    def holds(self, reservation: lanebook.Reservation) -> bool:
        return reservation.ends == self.ends and bool(self.ends or reservation.paths == self.links)

    def learn(self, refusal: lanebook.Refusal) -> bool:
        """Keeps to the quota that a refusal names. Returns whether that was news."""
        quota = refusal.quota
        if quota and quota.limit == "max_duration" and quota.allowed < self.longest_seconds:
            self.longest_seconds = quota.allowed
            return True
        if quota and quota.limit == "max_rate":
            known = self._rate_quotas.get(quota.path)
            self._rate_quotas[quota.path] = quota
            return known is None or known.allowed != quota.allowed
        return False

    async def free(self, start: float, end: float) -> Steps:
        """`start` and `end` lie between slots."""
        free: Steps = [Step(start, end, UNLIMITED)]
        for link in self.links:
            try:
                free = st.combined(min, free, await self._unbooked(link, start, end))
                if quota := self._rate_quotas.get(link):
                    free = st.combined(min, free, await self._allowed(quota, start, end))
            except lanebook.NotFound:
                return []
        return free

    async def _unbooked(self, link: str, start: float, end: float) -> Steps:
        profile = await self._client.capacity_profile(link, to_time(start), to_time(end))
        # A link's slot under way may have begun after that of its route.
        starts = [start, *profile.starts[1:].astype("int64").tolist()]
        ends = [*starts[1:], profile.end.timestamp()]
        return st.joined(map(Step, starts, ends, profile.free_bps.tolist()))

    async def _allowed(self, quota: lanebook.QuotaExcess, start: float, end: float) -> Steps:
        # `*` does not say who the caller is, but a user is shown only their own reservations.
        owned = self._client.list_reservations(
            quota.path,
            states=["held", "confirmed"],
            owner="" if quota.owner == "*" else quota.owner,
            start=to_time(start),
            end=to_time(end),
        )
        left: Steps = [Step(start, end, quota.allowed)]
        async for reservation in owned:
            left = st.combined(operator.sub, left, steps_of(reservation))
        return left
