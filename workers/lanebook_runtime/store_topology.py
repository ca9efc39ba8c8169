"""Finds the primaries of a store, and follows them through failovers.

Sentinels and cluster nodes are both asked, a few times a second, which primary serves which hash
slots. One that is cut off gives an old answer, so the answer with the highest epoch counts.
"""

import asyncio
import logging
import random
import time
from collections.abc import Set
from typing import Any, NamedTuple

from redis import exceptions

from lanebook_runtime.address import Address
from lanebook_runtime.store_node import Node
from lanebook_runtime.store_url import StoreUrl

_POLL_SECONDS = 0.25
_MOST_ASKED_AT_ONCE = 7
# An answer is outdated once another has come this much later.
_FRESH_SECONDS = 2
_VOUCH_SECONDS = 0.5
_LAST_SLOT = 16383

_log = logging.getLogger(__name__)


class _Range(NamedTuple):
    first: int
    last: int
    primary: Address


class _Answer(NamedTuple):
    time: float
    epoch: int
    ranges: tuple[_Range, ...]
    # In a cluster, the replicas of each primary that have not failed and have a copy.
    replicas: dict[Address, list[Address]]
    # In a cluster, the primaries that most of the others hold to have failed.
    down: frozenset[Address] = frozenset()
    # From a Sentinel: how many replicas it knows of, and whether it is about to promote one.
    candidates: int = 0
    is_promoting: bool = False


class Topology:
    """For a single store there is nothing to find, and every slot leads to its one node."""

    def __init__(self, url: StoreUrl, timeout: float, replica_ok: bool) -> None:
        self.failovers = 0
        self.down: frozenset[Address] = frozenset()
        # How many replicas the Sentinels might promote, and until when they are not all awaited.
        self.candidates = 0
        self.degraded_until = 0.0
        self._url = url
        self._timeout = timeout
        self._replica_ok = replica_ok
        self._single = None if url.seeds else Node(url.transport, url.options, timeout, replica_ok)
        self._ranges: tuple[_Range, ...] = ()
        self._replicas: dict[Address, list[Address]] = {}
        self._nodes: dict[Address, Node] = {}
        # The connections on which Sentinels or cluster nodes are asked, and what they said.
        self._sources: dict[Address, Node] = {}
        self._answers: dict[Address, _Answer] = {}
        self._asking: dict[Address, asyncio.Task[None]] = {}
        self._sentinel_login = url.sentinel_login
        self._failure: Exception = exceptions.TimeoutError("no reply in time")
        self._polling: asyncio.Task[None] | None = None

    async def primary(self, slot: int) -> Node:
        return self._single or self.node_at(await self.address(slot))

    async def primaries(self) -> list[Node]:
        if self._single:
            return [self._single]
        await self._discover()
        return [self.node_at(address) for address in _primaries(self._ranges)]

    async def address(self, slot: int) -> Address:
        await self._discover()
        for first, last, primary in self._ranges:
            if first <= slot <= last:
                return primary
        raise exceptions.ConnectionError(f"no node of the cluster serves the hash slot {slot}")

    async def replica_count(self, slot: int) -> int:
        address = await self.address(slot)
        return len(self._replicas.get(address, ()))

    async def is_unchallenged(self, primary: Address) -> bool:
        """Asks the Sentinels afresh. Most must answer, and none may be replacing the primary."""
        recent = time.monotonic() - _FRESH_SECONDS
        asked = [one for one, answer in self._answers.items() if answer.time > recent]
        if 2 * len(asked) <= len(self._url.seeds):
            asked = list(self._url.seeds)
        outcomes = await asyncio.gather(
            *(asyncio.wait_for(self._ask_sentinel(one), _VOUCH_SECONDS) for one in asked),
            return_exceptions=True,
        )
        answers = [outcome for outcome in outcomes if isinstance(outcome, _Answer)]
        if 2 * len(answers) <= len(self._url.seeds):
            return False
        epoch = max(answer.epoch for answer in answers)
        return all(
            answer.ranges[0].primary == primary and not answer.is_promoting
            for answer in answers
            if answer.epoch == epoch
        )

    def node_at(self, address: Address) -> Node:
        if address not in self._nodes:
            options = self._url.options | address._asdict()
            node = Node(self._url.transport, options, self._timeout, self._replica_ok)
            self._nodes[address] = node
        return self._nodes[address]

    async def close(self) -> None:
        tasks = [task for task in (self._polling, *self._asking.values()) if task and task.cancel()]
        self._polling = None
        await asyncio.gather(*tasks, return_exceptions=True)
        for node in (self._single, *self._nodes.values(), *self._sources.values()):
            if node:
                await node.close()

    async def _discover(self) -> None:
        self._polling = self._polling or asyncio.create_task(self._poll())
        if self._ranges:
            return
        self._ask_some()
        asked = set(self._asking.values())
        # A moment's wait for all keeps a quick but outdated answer from being used.
        while asked and not self._ranges:
            _, asked = await asyncio.wait(asked, timeout=_POLL_SECONDS)
        if not self._ranges:
            raise self._failure.with_traceback(None)

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            self._ask_some()

    def _ask_some(self) -> None:
        known = set(self._url.seeds).union(self._replicas, *self._replicas.values())
        free = list(known - self._asking.keys())
        for address in random.sample(free, min(len(free), _MOST_ASKED_AT_ONCE)):
            self._asking[address] = asyncio.create_task(self._ask(address))

    async def _ask(self, address: Address) -> None:
        ask = self._ask_sentinel if self._url.kind == "sentinel" else self._ask_cluster_node
        try:
            self._answers[address] = await ask(address)
            await self._choose()
        except (exceptions.RedisError, OSError) as error:
            # A refusal says more than another's silence does.
            if not isinstance(self._failure, exceptions.AuthenticationError):
                self._failure = error
        finally:
            del self._asking[address]

    async def _ask_sentinel(self, address: Address) -> _Answer:
        name, login = self._url.primary_name, self._sentinel_login
        try:
            # During a failover, only the second command names the new primary.
            state, found = await self._query(
                address,
                ("SENTINEL MASTER", name),
                ("SENTINEL GET-MASTER-ADDR-BY-NAME", name),
                login={"username": None, "password": None, "db": 0} | login,
            )
        except exceptions.AuthenticationError:
            if refused := self._sources.pop(address, None):
                await refused.close()
            if login or "password" not in self._url.options:
                raise
            # Sentinels that want a password, and were given none, get the store's.
            self._sentinel_login = {
                key: self._url.options.get(key, "") for key in ("username", "password")
            }
            return await self._ask_sentinel(address)
        state = dict(zip(state[::2], state[1::2], strict=True))
        is_unchanged = found == [state[b"ip"], state[b"port"]]
        return _Answer(
            time.monotonic(),
            int(state[b"config-epoch"]),
            (_Range(0, _LAST_SLOT, Address(found[0].decode(), int(found[1]))),),
            replicas={},
            candidates=int(state[b"num-slaves"]),
            is_promoting=is_unchanged and b"failover_in_progress" in state[b"flags"],
        )

    async def _ask_cluster_node(self, address: Address) -> _Answer:
        nodes, slots = await self._query(address, ("CLUSTER NODES",), ("CLUSTER SLOTS",), login={})
        if not slots:
            raise exceptions.ConnectionError("no node of the cluster serves any hash slot")
        # A line has a node's id first, its flags third, and its epoch seventh.
        lines = [line.split() for line in nodes.splitlines()]
        epochs = {words[0]: int(words[6]) for words in lines}
        failed = {words[0] for words in lines if b"fail" in words[2].split(b",")}
        epoch, ranges, replicas, down = 0, [], {}, set()
        for first, last, *members in sorted(slots):
            # A node that does not know its own address gives none.
            primary, *others = (
                Address(host.decode() if host else address.host, port) for host, port, *_ in members
            )
            # A slot's epoch only ever rises, and so does the sum of them all.
            epoch += (last - first + 1) * epochs.get(members[0][2], 0)
            ranges.append(_Range(first, last, primary))
            replicas[primary] = others
            if members[0][2] in failed:
                down.add(primary)
        return _Answer(time.monotonic(), epoch, tuple(ranges), replicas, frozenset(down))

    async def _query(
        self, address: Address, *commands: tuple[str, ...], login: dict[str, Any]
    ) -> list[Any]:
        if address not in self._sources:
            options = self._url.options | login | address._asdict()
            self._sources[address] = Node(self._url.transport, options, _FRESH_SECONDS, True)
        replies = await self._sources[address].exchange(commands)
        for reply in replies:
            if isinstance(reply, exceptions.ResponseError):
                raise reply
        return replies

    async def _choose(self) -> None:
        oldest = time.monotonic() - _FRESH_SECONDS
        fresh = [answer for answer in self._answers.values() if answer.time > oldest]
        # Of equals, keep to what is known, and then believe the one that knows of most replicas.
        best = max(
            fresh,
            key=lambda a: (a.epoch, a.ranges == self._ranges, sum(map(len, a.replicas.values()))),
        )
        self._replicas = best.replicas
        self.candidates = max(answer.candidates for answer in fresh)
        down = frozenset().union(*(one.down for one in fresh if one.ranges == best.ranges))
        if down - self.down:
            _log.error("a primary of the cluster is down", extra={"node": _names(down - self.down)})
        elif self.down and not down:
            _log.info("every primary of the cluster is up")
        self.down = down
        if best.ranges == self._ranges:
            return
        before, now = _primaries(self._ranges), _primaries(best.ranges)
        self._ranges = best.ranges
        if before - now:
            self.failovers += 1
            _log.warning(
                "the store has failed over",
                extra={"old_primary": _names(before - now), "new_primary": _names(now - before)},
            )
        for node in [self._nodes.pop(address) for address in self._nodes.keys() - now]:
            await node.close()


def _primaries(ranges: tuple[_Range, ...]) -> set[Address]:
    return {one.primary for one in ranges}


def _names(addresses: Set[Address]) -> str:
    return ",".join(map(str, sorted(addresses)))
