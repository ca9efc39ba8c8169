"""Parses the arguments of `lanebook-admin`, and runs its commands."""

import argparse
import asyncio
import json
import os
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from redis.asyncio import Redis
from redis.exceptions import RedisError

from lanebook_runtime import store_checks as store
from lanebook_runtime.errors import SetupError
from lanebook_runtime.flags import parse_quietly
from lanebook_runtime.store_client import connect
from lanebook_server.access import tokens
from lanebook_server.admin import backup
from lanebook_server.admin.archive import read_archive, write_archive
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.process.embedded import folder
from lanebook_server.process.settings import DEFAULT_DATA_DIR

# One command carries the whole store.
_TIMEOUT_SECONDS = 600


@asynccontextmanager
async def _open_store(options: argparse.Namespace, must_exist: bool) -> AsyncIterator[Redis]:
    url = options.redis_url or (None if options.data_dir else os.environ.get("LANEBOOK_REDIS_URL"))
    async with AsyncExitStack() as stack:
        if not url:
            data = options.data_dir or Path(os.environ.get("LANEBOOK_DATA_DIR") or DEFAULT_DATA_DIR)
            if must_exist and not folder.holds_store(data):
                raise SetupError(f"{data} is not a Lanebook data folder")
            try:
                url = await stack.enter_async_context(folder.embedded_store(data))
            except folder.FolderInUse:
                if not must_exist:
                    raise
                url = folder.running_store_url(data)
        async with connect(url, replica_ok=True) as probe:
            await store.wait_until_up(probe, url)
            await store.check_supported(probe)
        yield await stack.enter_async_context(connect(url, _TIMEOUT_SECONDS, replica_ok=True))


def _backup(options: argparse.Namespace) -> None:
    async def run() -> None:
        async with _open_store(options, must_exist=True) as redis:
            records = await backup.snapshot(redis)
        write_archive(options.file, records)
        print(f"saved {len(records):,} keys in {options.file}", file=sys.stderr)

    if options.file.exists() and not options.file.is_file():
        raise SetupError(f"{options.file} is not a regular file")
    if not options.file.parent.is_dir():
        raise SetupError(f"there is no folder {options.file.parent}")
    asyncio.run(run())


def _restore(options: argparse.Namespace) -> None:
    async def run() -> None:
        async with _open_store(options, must_exist=False) as redis:
            count = await backup.restore(redis, records)
        print(f"restored {count:,} keys from {options.file}", file=sys.stderr)

    with options.file.open("rb") as source:
        records = read_archive(source)
        asyncio.run(run())


def _create_token(options: argparse.Namespace) -> None:
    print(tokens.create_token(options.token_file, Caller(options.name, Role[options.role.upper()])))
    print("This token is shown only once.", file=sys.stderr)


def _list_tokens(options: argparse.Namespace) -> None:
    for digest, holder in tokens.read_tokens(options.token_file).items():
        role = holder.role.name.lower()
        row = {"id": digest[: tokens.ID_LENGTH], "role": role, "name": holder.name}
        print(json.dumps(row) if options.json else "{id}  {role:<6}  {name}".format(**row))


def _revoke_tokens(options: argparse.Namespace) -> None:
    count = tokens.revoke_tokens(options.token_file, options.name_or_id)
    print(f"revoked {count} token{'s' * (count > 1)}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="lanebook-admin", description="Backups and tokens.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, run, purpose in [
        ("backup", _backup, "Save a store in one file. Its servers may be running."),
        ("restore", _restore, "Fill an empty store from a backup."),
    ]:
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.set_defaults(run=run)
        command.add_argument("file", metavar="FILE", type=Path)
        where = command.add_mutually_exclusive_group()
        where.add_argument("--data-dir", metavar="DIR", type=Path, help="or LANEBOOK_DATA_DIR")
        where.add_argument("--redis-url", metavar="URL", help="or LANEBOOK_REDIS_URL")

    token = commands.add_parser("token", help="Create, list and revoke bearer tokens.")
    actions = token.add_subparsers(required=True, metavar="ACTION")
    create = actions.add_parser("create", help="Print a new token, and store its hash.")
    create.add_argument("name", metavar="NAME", help="the owner of what the token books")
    roles = [role.name.lower() for role in Role]
    create.add_argument("--role", choices=roles, default="user", help="default: user")
    show = actions.add_parser("list", help="Print the id, role and name of each token.")
    show.add_argument("--json", action="store_true", help="one JSON object a line")
    revoke = actions.add_parser("revoke", help="Remove one token by id, or all those of a name.")
    revoke.add_argument("name_or_id", metavar="NAME_OR_ID")
    default = os.environ.get("LANEBOOK_TOKEN_FILE") or None
    for action, run in [(create, _create_token), (show, _list_tokens), (revoke, _revoke_tokens)]:
        action.set_defaults(run=run)
        action.add_argument(
            "--token-file",
            metavar="FILE",
            type=Path,
            default=default,
            required=not default,
            help="or LANEBOOK_TOKEN_FILE",
        )
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    options = parse_quietly(_parser(), arguments)
    try:
        options.run(options)
    except (SetupError, OSError) as error:
        sys.exit(f"lanebook-admin: {error}")
    except RedisError as error:
        sys.exit(f"lanebook-admin: the store failed: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
