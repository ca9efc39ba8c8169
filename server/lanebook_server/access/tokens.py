"""Bearer tokens. The file holds a line of `NAME ROLE SHA256` for each, and never a token.

The line of a token that is limited to some namespaces ends with their names, joined by commas.
A token is 256 random bits, so a fast hash without salt is as strong as a slow one.
"""

import asyncio
import fcntl
import hashlib
import logging
import os
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lanebook_runtime.errors import SetupError
from lanebook_runtime.namespaces import is_valid
from lanebook_runtime.replacing import replacing
from lanebook_server.calls.caller import NAMESPACE_FORM, Caller, Role
from lanebook_server.calls.errors import Unauthenticated

ID_LENGTH = 12
_NAME = r"\w[\w.@+-]{0,63}"
_LINE = re.compile(rf"({_NAME})\s+(reader|user|admin)\s+([0-9a-f]{{64}})(?:\s+([a-z0-9,-]+))?")
_RELOAD_SECONDS = 0.5

_log = logging.getLogger(__name__)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def read_tokens(file: Path) -> dict[str, Caller]:
    """Returns the holder of each digest."""
    holders = {}
    for number, line in enumerate(file.read_text("utf-8-sig", "replace").splitlines(), 1):
        if match := _LINE.fullmatch(line.strip()):
            namespaces = frozenset(match[4].split(",") if match[4] else ())
            holders[match[3]] = Caller(match[1], Role[match[2].upper()], namespaces)
        elif line.strip() and not line.lstrip().startswith("#"):
            raise SetupError(f"{file}, line {number}: expected NAME ROLE SHA256 [NAMESPACE,...]")
    return holders


@contextmanager
def _editing(file: Path) -> Iterator[dict[str, Caller]]:
    file = file.resolve()
    # The lock is on the folder, because the file is replaced.
    folder = os.open(file.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        holders = read_tokens(file) if file.exists() else {}
        yield holders
        with replacing(file) as output:
            for digest, (name, role, namespaces) in holders.items():
                line = f"{name} {role.name.lower()} {digest} {','.join(sorted(namespaces))}"
                output.write(f"{line.rstrip()}\n".encode())
    finally:
        os.close(folder)


def create_token(file: Path, holder: Caller) -> str:
    if not re.fullmatch(_NAME, holder.name):
        raise SetupError(
            f"a name is up to 64 letters, digits and . _ @ + -, which {holder.name!r} is not"
        )
    for name in holder.namespaces:
        if not is_valid(name):
            raise SetupError(f"a namespace's id is {NAMESPACE_FORM}, which {name!r} is not")
    token = "lb_" + secrets.token_urlsafe(32)
    with _editing(file) as holders:
        holders[_digest(token)] = holder
    return token


def revoke_tokens(file: Path, name_or_id: str) -> int:
    """Removes all the tokens of a name, or the one with an id, and returns how many."""
    with _editing(file) as holders:
        revoked = [d for d, who in holders.items() if name_or_id in (who.name, d[:ID_LENGTH])]
        if not revoked:
            raise SetupError(f"{file} has no token with that name or id")
        for digest in revoked:
            del holders[digest]
    return len(revoked)


class TokenFile:
    """The tokens that a running server accepts."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._holders = read_tokens(file)

    def identify(self, authorization: str) -> Caller:
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise Unauthenticated(
                "this server needs a token, sent as `authorization: Bearer TOKEN`"
            )
        caller = self._holders.get(_digest(token.strip()))
        if caller is None:
            raise Unauthenticated("the token is unknown, or has been revoked")
        return caller

    async def follow(self, on_change: Callable[[], None]) -> None:
        """Keeps up with the file. While it cannot be read, the last good tokens stand."""
        complaint = ""
        while True:
            await asyncio.sleep(_RELOAD_SECONDS)
            try:
                holders = await asyncio.to_thread(read_tokens, self._file)
            except (OSError, SetupError) as error:
                if complaint != str(error):
                    complaint = str(error)
                    _log.error(f"keeping the tokens as they were: {complaint}")
                continue
            complaint = ""
            if holders != self._holders:
                self._holders = holders
                _log.info("reloaded the tokens", extra={"tokens": len(holders)})
                on_change()
