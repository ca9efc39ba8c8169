"""Reads a command's input files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from lanebook.cli.deferred import files
from lanebook.cli.output import file_notes, progress
from lanebook.cli.session import Session


class _Contents(Protocol):
    @property
    def source(self) -> str: ...

    @property
    def notes(self) -> Sequence[str]: ...


Contents = TypeVar("Contents", bound=_Contents)


def read(
    session: Session, reader: Callable[[str, files.ReadOptions], Contents], source: str
) -> Contents:
    """Reads a file, and passes on what had to be assumed about it."""
    with progress(f"Reading {source}", shown=source != "-"):
        contents = reader(source, session.reading)
    file_notes(contents.source, contents.notes)
    return contents
