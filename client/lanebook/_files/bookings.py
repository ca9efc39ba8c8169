"""What the files of paths and of requests share: their rows, and the checks on names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from lanebook._files.values import TypedTable
from lanebook._units import quoted

T = TypeVar("T")

MAX_ID_LENGTH = 128


@dataclass(frozen=True)
class Rows(Generic[T]):
    """A file's rows in order, and notes for the user on how it was read."""

    source: str
    rows: Sequence[T]
    notes: list[str]


def checked(text: str, limit: int = MAX_ID_LENGTH) -> str:
    if not text.isprintable():
        raise ValueError(f"{quoted(text)} has a character that is not printable")
    if len(text) > limit:
        raise ValueError(f"{quoted(text)} is longer than {limit} characters")
    return text


def path_id(text: str) -> str:
    name = checked(text.strip().removeprefix("paths/"))
    if not name or "/" in name:
        raise ValueError(
            f"{quoted(text)} is not a path's name, which has no slash and is not blank"
        )
    return name


def positive(
    table: TypedTable, name: str, read: Callable[[str], Sequence[T | None]]
) -> Sequence[T | None]:
    values = read(name)
    if name in table.cells and not all(values) and not all(set(values) - {None}):
        index = next(at for at, value in enumerate(values) if value is not None and not value)
        raise table.error(index, name, f"{quoted(table.cells[name][index])} must be more than 0")
    return values
