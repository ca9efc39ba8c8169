"""When each namespace must next be loaded, so that its rules book although nobody calls it.

A namespace keeps these in a sorted set of its own, with a time for each server that has had it
loaded. While a server has it loaded, it keeps its time a little ahead. So if it dies, another
takes over. All times are by the store's clock.
"""

import secrets
from contextlib import suppress

from redis.exceptions import RedisError

from lanebook_runtime import namespaces
from lanebook_runtime.store_client import Script, StoreClient
from lanebook_runtime.store_keys import FORMAT_NAME

_KEY = "wake-times"
# No time is set further ahead, so one that is was set by a wrong clock, and counts as due.
_FURTHEST_SECONDS = 6 * 3600

_PRELUDE = f"""
local time = redis.call('TIME')
local now = time[1] + time[2] / 1e6
local absurd = now + {_FURTHEST_SECONDS} + 60
"""
# Whoever has the namespace loaded has done what was due. A deleted one must get no new key.
_SET = Script(f"""{_PRELUDE}
if not tonumber(redis.call('GET', KEYS[2]) or '') then return end
redis.call('ZREM', KEYS[1], ARGV[1])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)
redis.call('ZREMRANGEBYSCORE', KEYS[1], absurd, '+inf')
if ARGV[2] then redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1]) end
""")
_LEFT = Script(f"""{_PRELUDE}
local times = redis.call('ZRANGE', KEYS[1], 0, -1, 'WITHSCORES')
if #times == 0 then return end
return tonumber(times[#times]) > absurd and '0' or tostring(times[2] - now)
""")


class WakeTimes:
    def __init__(self, redis: StoreClient) -> None:
        self._redis = redis
        self._server = secrets.token_hex(8)

    async def set(self, namespace: str, seconds: float | None) -> None:
        """Replaces this server's time by one so far from now, or by none."""
        wait = [] if seconds is None else [min(seconds, _FURTHEST_SECONDS)]
        await self._run(_SET, namespace, self._server, *wait)

    async def seconds_left(self, namespace: str) -> float | None:
        left = await self._run(_LEFT, namespace)
        return None if left is None else float(left)

    async def namespaces(self) -> list[str]:
        """Finds those that have a time, on every node that answers."""
        names = []
        for primary in await self._redis.primaries():
            with suppress(RedisError):
                async for key in primary.scan_iter(self._redis.prefix("*") + _KEY, count=1000):
                    names.append(key.decode().partition("{")[2].partition("}")[0])
        return list(filter(namespaces.is_valid, names))

    async def _run(self, script: Script, namespace: str, *arguments: str | float) -> bytes | None:
        keys = [self._redis.prefix(namespace) + name for name in (_KEY, FORMAT_NAME)]
        reply: bytes | None = (await self._redis.of(namespace).evaluate(script, keys, arguments))[0]
        return reply
