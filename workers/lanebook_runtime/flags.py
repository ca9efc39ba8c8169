"""How the server and the worker read their flags, each of which has a variable."""

import argparse
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from typing import Any

from lanebook_runtime.address import Address

# Name, placeholder, parser, default, help.
Flag = tuple[str, str, Callable[[str], Any], str | None, str]

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def seconds(text: str) -> float:
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhd]?)", text)
    length = float(match[1]) * _SECONDS[match[2]] if match else math.nan
    if not 0 < length <= 36_500 * _SECONDS["d"]:
        raise argparse.ArgumentTypeError(
            f"must be a positive time of at most 100 years, as in 30s, 12h or 7d, not {text!r}"
        )
    return length


def host_and_port(text: str) -> Address:
    match = re.fullmatch(r"(?:\[([^\]]+)\]|([^:\s]+)):([0-9]{1,5})", text)
    if not match or int(match[3]) > 65535:
        raise argparse.ArgumentTypeError(f"must be HOST:PORT, as in 127.0.0.1:50051, not {text!r}")
    return Address(match[1] or match[2], int(match[3]))


def one_of(*choices: str) -> Callable[[str], str]:
    # argparse does not hold a default, and so a variable, against its own `choices`.
    def choose(text: str) -> str:
        if text.lower() not in choices:
            raise argparse.ArgumentTypeError(f"must be one of {', '.join(choices)}, not {text!r}")
        return text.lower()

    return choose


LOG_FLAGS: list[Flag] = [
    ("log-format", "FORMAT", one_of("auto", "text", "json"), "auto", "text, json or auto"),
    ("log-level", "LEVEL", one_of("debug", "info", "warning", "error"), "info", "debug to error"),
]


def add_flags(
    parser: argparse.ArgumentParser, flags: Iterable[Flag], environment: Mapping[str, str]
) -> None:
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('lanebook')}")
    for flag, placeholder, parse, default, purpose in flags:
        variable = "LANEBOOK_" + flag.upper().replace("-", "_")
        parser.add_argument(
            f"--{flag}",
            metavar=placeholder,
            type=parse,
            default=environment.get(variable) or default,
            help=f"{purpose} (default: {default})" if default else purpose,
        )


def parse_quietly(
    parser: argparse.ArgumentParser, arguments: Sequence[str] | None
) -> argparse.Namespace:
    """Names a misspelt flag without its value, which may be a URL with a password."""
    namespace, unknown = parser.parse_known_args(arguments)
    if unknown:
        parser.error(f"unknown argument {re.split('[=:]', unknown[0])[0]}")
    return namespace
