"""The options that say what files are worth, which `plan` and `send` share."""

from typing import Annotated

from lanebook.cli.options import choice, text

Value = Annotated[
    str | None,
    choice(("size", "count", "newest", "oldest"), "What makes a file worth sending; size, or"),
]
Weights = Annotated[
    list[str] | None,
    text(
        "PATTERN=N",
        "Multiply the worth of the files or folders that match, as in '*.db=10'; 0 leaves them "
        "out. May be repeated, and the first match counts.",
        "--weight",
    ),
]
