"""An asyncio client for any kind of store. It fails fast, and follows the store's failovers."""

import asyncio
import copy
import hashlib
import time
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from typing import Any, Self

from redis import exceptions
from redis.asyncio import ConnectionPool, Redis, connection
from redis.asyncio.client import Pipeline
from redis.client import EMPTY_RESPONSE, NEVER_DECODE
from redis.crc import key_slot

from lanebook_runtime.address import Address
from lanebook_runtime.store_keys import DEFAULT_NAMESPACE, key_prefix
from lanebook_runtime.store_node import Command, Node
from lanebook_runtime.store_topology import Topology
from lanebook_runtime.store_url import StoreUrl, connection_class

TIMEOUT_SECONDS = 2.5
REPLICA_WAIT_MS = 1000
# With Sentinels, how long a change waits for the other replicas too, and after one that was late,
# for how long none does.
_ALL_REPLICAS_WAIT_MS = 50
_DEGRADED_SECONDS = 5
# How long a command waits for its hash slot to finish moving to another node.
_MOVE_SECONDS = 30
_MOVE_PAUSE_SECONDS = 0.01
_PROBE_PAUSE_SECONDS = 0.25
# A MOVED is a kind of AskError.
_REDIRECTIONS = (exceptions.AskError, exceptions.TryAgainError)


class NotReplicated(exceptions.ConnectionError):
    """A change was made, but too few replicas confirmed it."""


class Script:
    """Lua source, and the name by which a store caches it."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.sha = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()


def connect(url: str, timeout: float = TIMEOUT_SECONDS, replica_ok: bool = False) -> "StoreClient":
    """Raises SetupError if the URL is malformed. Nothing is sent until the first command."""
    return StoreClient(StoreUrl.parse(url), timeout, replica_ok)


class StoreClient(Redis):
    """Has redis-py's commands and pipelines. None is repeated if it may have taken effect.

    On a cluster it reaches the node of one namespace: the default one, unless it came from `of`.
    """

    def __init__(self, url: StoreUrl, timeout: float, replica_ok: bool) -> None:
        # The pool only tells redis-py how to encode. Commands use the topology's connections.
        kind = connection_class(connection, url.transport)
        super().__init__(connection_pool=ConnectionPool(connection_class=kind, **url.options))
        self.url = url
        self._topology = Topology(url, timeout, replica_ok)
        self._slot = key_slot(self.prefix(DEFAULT_NAMESPACE).encode())
        self._node: Node | None = None
        self._is_whole_store = True

    @property
    def failovers(self) -> int:
        return self._topology.failovers

    @property
    def primaries_down(self) -> int:
        """How many primaries of a cluster have failed and not been replaced."""
        return len(self._topology.down)

    def prefix(self, namespace: str) -> str:
        return key_prefix(namespace, self.url.kind == "cluster")

    def of(self, namespace: str) -> Self:
        """Returns the client for a namespace's keys. It shares this one's connections."""
        if self.url.kind != "cluster":
            return self
        part = copy.copy(self)
        part._slot, part._is_whole_store = key_slot(self.prefix(namespace).encode()), False
        return part

    async def primaries(self) -> list[Self]:
        """Returns a client for each primary, for commands such as SCAN that name no key."""
        parts = []
        for node in await self._topology.primaries():
            parts.append(copy.copy(self))
            parts[-1]._node, parts[-1]._is_whole_store = node, False
        return parts

    async def probe(self) -> None:
        """Raises unless a primary answers and has loaded its data. Of a whole cluster, any one."""
        if self._is_whole_store and self.url.kind == "cluster":
            await _any_answers(await self.primaries())
        else:
            await (await self._primary()).check_role()
            await self.ping()

    async def evaluate(
        self, script: Script, keys: Sequence[str], arguments: Sequence[Any], replicas: int = 0
    ) -> tuple[Any, NotReplicated | None]:
        """Runs a script, and waits for `replicas` to have what it wrote.

        Returns its reply, and an error for the caller to raise if the reply needed those replicas.
        """
        topology, waits, wanted = self._topology, [], replicas
        if replicas and self.url.kind == "cluster":
            # A node that has just been promoted has no replica until the old primary is back.
            replicas = min(replicas, await topology.replica_count(self._slot))
        if replicas:
            waits.append(("WAIT", replicas, REPLICA_WAIT_MS))
        primary = await topology.address(0) if replicas and self.url.kind == "sentinel" else None
        candidates = topology.candidates if primary else 0
        if replicas < candidates and time.monotonic() > topology.degraded_until:
            waits.append(("WAIT", candidates, _ALL_REPLICAS_WAIT_MS))

        rest = (len(keys), *keys, *arguments)
        replies = await self._exchange([("EVALSHA", script.sha, *rest), *waits], atomic=True)
        if isinstance(replies[0], exceptions.NoScriptError):
            replies = await self._exchange([("EVAL", script.source, *rest), *waits], atomic=True)
        _raise_first_error(replies)

        reply, confirmed = replies[0], replies[-1] if waits else 0
        if replicas < wanted:
            # A replica of which we have learnt meanwhile may be promoted without this change.
            replicas = max(replicas, min(wanted, await topology.replica_count(self._slot)))
        if confirmed < replicas:
            problem = f"{confirmed} of {replicas} replicas confirmed the change in time"
            return reply, NotReplicated(problem)
        if primary and confirmed < candidates:
            # The missing replica may have been promoted, while another still follows this primary.
            if len(waits) > 1:
                topology.degraded_until = time.monotonic() + _DEGRADED_SECONDS
            if not await topology.is_unchallenged(primary):
                problem = "confirmed the change, and the Sentinels do not vouch for the primary"
                return reply, NotReplicated(f"{confirmed} of {candidates} replicas {problem}")
        return reply, None

    async def messages(self, channel: str) -> AsyncGenerator[bytes | None, None]:
        """Yields None once it has subscribed, and then each message, until the connection fails."""
        async with aclosing((await self._primary()).messages(channel)) as messages:
            async for message in messages:
                yield message

    async def execute_command(self, *args: Any, **options: Any) -> Any:
        replies = await self._exchange([args], atomic=True)
        _raise_first_error(replies)
        return self._interpret(args[0], replies[0], options)

    def pipeline(self, transaction: bool = True, shard_hint: str | None = None) -> Pipeline:
        return _Pipeline(self, transaction)

    async def aclose(self, close_connection_pool: bool | None = None) -> None:
        if self._is_whole_store:
            await self._topology.close()

    async def _primary(self) -> Node:
        return self._node or await self._topology.primary(self._slot)

    async def _exchange(self, commands: Sequence[Command], atomic: bool) -> list[Any]:
        """`atomic` says that if a cluster turns one of the commands away, none has any effect."""
        replies = await (await self._primary()).exchange(commands)
        if self.url.kind != "cluster":
            return replies
        deadline = time.monotonic() + _MOVE_SECONDS
        while refusal := next((r for r in replies if isinstance(r, _REDIRECTIONS)), None):
            if not atomic or time.monotonic() > deadline:
                raise exceptions.ConnectionError("the namespace is moving to another node")
            # While a slot moves, its keys are on two nodes and no script could see them all. So
            # an ASK is not followed: the command waits until the move is over.
            await asyncio.sleep(_MOVE_PAUSE_SECONDS)
            if isinstance(refusal, exceptions.MovedError) and refusal.host:
                node = self._topology.node_at(Address(refusal.host, refusal.port))
            else:
                node = await self._primary()
            replies = await node.exchange(commands)
        for reply in replies:
            if isinstance(reply, exceptions.ClusterDownError):
                raise exceptions.ConnectionError(f"the cluster is down: {reply}")
        return replies

    def _interpret(self, name: str | bytes, reply: Any, options: dict[str, Any]) -> Any:
        """Gives a reply the form that redis-py would."""
        callback = self.response_callbacks.get(name)
        if callback is None or isinstance(reply, exceptions.ResponseError):
            return reply
        for own in ("keys", NEVER_DECODE, EMPTY_RESPONSE):
            options.pop(own, None)
        return callback(reply, **options)


class _Pipeline(Pipeline):
    def __init__(self, client: StoreClient, transaction: bool) -> None:
        super().__init__(client.connection_pool, client.response_callbacks, transaction, None)
        self._client = client

    async def execute(self, raise_on_error: bool = True) -> list[Any]:
        stack, self.command_stack = self.command_stack, []
        commands: list[Command] = [command for command, _ in stack]
        if self.is_transaction:
            replies = await self._client._exchange([("MULTI",), *commands, ("EXEC",)], atomic=True)
            _raise_first_error(replies)
            replies = replies[-1]
        else:
            replies = await self._client._exchange(commands, atomic=False)
        if raise_on_error:
            _raise_first_error(replies)
        return [
            self._client._interpret(command[0], reply, dict(options))
            for (command, options), reply in zip(stack, replies, strict=True)
        ]


def _raise_first_error(replies: Sequence[Any]) -> None:
    for reply in replies:
        if isinstance(reply, exceptions.ResponseError):
            raise reply


async def _any_answers(primaries: Sequence[StoreClient]) -> None:
    """Asks the next only after a pause, so that a frozen node delays little and most are spared."""
    tasks: list[asyncio.Task[None]] = []
    try:
        for primary in primaries:
            tasks.append(asyncio.create_task(primary.probe()))
            done, _ = await asyncio.wait(tasks[-1:], timeout=_PROBE_PAUSE_SECONDS)
            if done and not tasks[-1].exception():
                return
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
        if all(outcomes):
            await tasks[0]
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
