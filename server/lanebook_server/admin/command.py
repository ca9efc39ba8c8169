"""Parses the arguments of `lanebook-admin`, and runs its commands."""

import argparse
import asyncio
import json
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from redis.exceptions import RedisError

from lanebook_runtime import namespaces
from lanebook_runtime.errors import SetupError
from lanebook_runtime.flags import parse_quietly
from lanebook_server.access import tokens
from lanebook_server.admin.archive import Archive
from lanebook_server.admin.backup import back_up
from lanebook_server.admin.repair import check, repair
from lanebook_server.admin.restore import restore
from lanebook_server.admin.stores import Place, open_stores
from lanebook_server.calls.caller import Caller, Role
from lanebook_server.process.settings import DEFAULT_DATA_DIR


def _data_dir(options: argparse.Namespace) -> Path:
    return Path(options.data_dir or os.environ.get("LANEBOOK_DATA_DIR") or DEFAULT_DATA_DIR)


def _place(options: argparse.Namespace) -> Place:
    """A flag that names the store also overrides the variables, which may name another."""
    variables = {} if options.data_dir or options.redis_url else os.environ
    return Place(
        _data_dir(options),
        options.redis_url or variables.get("LANEBOOK_REDIS_URL"),
        options.jobs_url or variables.get("LANEBOOK_JOBS_URL"),
    )


def _backup(options: argparse.Namespace) -> None:
    async def run() -> int:
        async with open_stores(_place(options), writes=False, shared=True) as stores:
            return await back_up(stores, options.namespace, options.file)

    if options.file.exists() and not options.file.is_file():
        raise SetupError(f"{options.file} is not a regular file")
    if not options.file.parent.is_dir():
        raise SetupError(f"there is no folder {options.file.parent}")
    print(f"saved {asyncio.run(run()):,} keys in {options.file}", file=sys.stderr)


def _restore(options: argparse.Namespace) -> None:
    async def run() -> int:
        # A running server has the default namespace loaded, but no other that is empty matters.
        shared = namespaces.DEFAULT not in targets.values()
        async with open_stores(_place(options), writes=True, shared=shared) as stores:
            return await restore(stores, archive, targets)

    with options.file.open("rb") as source:
        archive = Archive(source)
        targets = {
            name: options.new_name or name for name in options.namespace or archive.namespaces
        }
        if missing := targets.keys() - archive.namespaces:
            raise SetupError(
                f"{options.file} has no namespace {min(missing)}, "
                f"only {', '.join(archive.namespaces)}"
            )
        if options.new_name and len(targets) > 1:
            raise SetupError("--as renames one namespace: choose it with --namespace")
        print(f"restored {asyncio.run(run()):,} keys from {options.file}", file=sys.stderr)


def _check(options: argparse.Namespace) -> None:
    if not asyncio.run(check(_place(options))):
        raise SetupError("the folder is not whole; `lanebook-admin repair` keeps what is listed")
    print("All is whole.")


def _repair(options: argparse.Namespace) -> None:
    if copy := asyncio.run(repair(_data_dir(options))):
        print(f"Repaired. The files as they were are in {copy}.")
    else:
        print("All is whole, so nothing was changed.")


def _create_token(options: argparse.Namespace) -> None:
    holder = Caller(options.name, Role[options.role.upper()], frozenset(options.namespace))
    print(tokens.create_token(options.token_file, holder))
    print("This token is shown only once.", file=sys.stderr)


def _list_tokens(options: argparse.Namespace) -> None:
    for digest, holder in tokens.read_tokens(options.token_file).items():
        key, role, names = (
            digest[: tokens.ID_LENGTH],
            holder.role.name.lower(),
            sorted(holder.namespaces),
        )
        if options.json:
            print(json.dumps({"id": key, "role": role, "name": holder.name, "namespaces": names}))
        else:
            print(f"{key}  {role:<6}  {holder.name}  {','.join(names)}".rstrip())


def _revoke_tokens(options: argparse.Namespace) -> None:
    count = tokens.revoke_tokens(options.token_file, options.name_or_id)
    print(f"revoked {count} token{'s' * (count > 1)}", file=sys.stderr)


def _namespace(text: str) -> str:
    if not namespaces.is_valid(text):
        raise argparse.ArgumentTypeError(f"must be 1 to 63 of a-z, 0-9 and -, not {text!r}")
    return text


def _add_namespaces(command: argparse.ArgumentParser, purpose: str) -> None:
    command.add_argument(
        "--namespace",
        metavar="NAME",
        type=_namespace,
        action="append",
        default=[],
        help=f"{purpose}; may be repeated (default: all)",
    )


def _add_data_commands(add: Callable[..., argparse.ArgumentParser]) -> None:
    for name, run, purpose in [
        ("backup", _backup, "Save a store in one file. Its servers may be running."),
        ("restore", _restore, "Fill an empty store, or an empty namespace, from a backup."),
        ("check", _check, "Say what a store or a data folder holds, and what it has lost."),
        ("repair", _repair, "Make a damaged data folder usable, and keep a copy of it."),
    ]:
        command = add(name, help=purpose, description=purpose)
        command.set_defaults(run=run)
        where = command.add_mutually_exclusive_group()
        where.add_argument("--data-dir", metavar="DIR", type=Path, help="or LANEBOOK_DATA_DIR")
        if name != "repair":
            where.add_argument("--redis-url", metavar="URL", help="or LANEBOOK_REDIS_URL")
            command.add_argument("--jobs-url", metavar="URL", help="or LANEBOOK_JOBS_URL")
        if name in ("backup", "restore"):
            command.add_argument("file", metavar="FILE", type=Path)
            _add_namespaces(command, "take only this namespace")
        if name == "restore":
            purpose = "give the one namespace that is restored this name"
            command.add_argument(
                "--as", dest="new_name", metavar="NAME", type=_namespace, help=purpose
            )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lanebook-admin", description="Backups, repairs and tokens."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_data_commands(commands.add_parser)

    token = commands.add_parser("token", help="Create, list and revoke bearer tokens.")
    actions = token.add_subparsers(required=True, metavar="ACTION")
    create = actions.add_parser("create", help="Print a new token, and store its hash.")
    create.add_argument("name", metavar="NAME", help="the owner of what the token books")
    roles = [role.name.lower() for role in Role]
    create.add_argument("--role", choices=roles, default="user", help="default: user")
    _add_namespaces(create, "limit the token to this namespace")
    show = actions.add_parser("list", help="Print the id, role, name and namespaces of each token.")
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
