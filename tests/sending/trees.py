"""Folders of real files."""

import os
import random
from pathlib import Path

ODD_NAMES = [
    *("-n", "--delete", "*", "[a-z]?.{x,y}", "# note", "; note", "$(touch owned)", "`id`", "a:b"),
    *("two\nlines", "ends\r", "tab\t", " lead", "trail ", 'a "b", c', "back\\slash", "%41", "\x7f"),
    *("caf\u00e9", "cafe\u0301", os.fsdecode(b"caf\xe9"), os.fsdecode(b"\xff/\xfe\n"), "x" * 255),
    *(
        "\u201b",
        "\u201bFF",
        "two\u240alines",
        "a\uff0fb",
        "\uff0e",
        "\uff0e\uff0e/\uff0e\uff0e\uff0e",
    ),
    "-d /deep\n/file",
]


def make_tree(root, sizes):
    """Writes a file of random bytes for each name and size."""
    for name, size in sizes.items():
        file = Path(root, name)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(random.Random(os.fsencode(name)).randbytes(size))
    return root


def contents(root):
    """Returns what a tree holds: a file's bytes, a link's target, or None for a folder."""
    return {
        str(each.relative_to(root)): os.readlink(each)
        if each.is_symlink()
        else (None if each.is_dir() else each.read_bytes())
        for each in Path(root).rglob("*")
    }
