"""Finds an installed font for each character of a name, whatever the font is called."""

from contextlib import suppress
from functools import cache

MAIN = "DejaVu Sans"
# It has a placeholder for every character, which would make all names look alike.
_PLACEHOLDERS = "lastresort"


@cache
def _families() -> list[tuple[str, str]]:
    """Each family with one of its files: the main one first, and then plain sans-serif ones."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    # Matplotlib's saved list lacks the fonts that were installed after its first run.
    for file in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(file)
    ranked = sorted(
        (font.name != MAIN, "Sans" not in font.name, font.name, font.weight != 400, font.fname)
        for font in fontManager.ttflist
        if font.style == "normal" and _PLACEHOLDERS not in font.name.replace(" ", "").lower()
    )
    files: dict[str, str] = {}
    for *_, family, _, file in ranked:
        files.setdefault(family, file)
    return list(files.items())


@cache
def _characters(file: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def family_for(char: str) -> str | None:
    """The first family that can draw a character, if any can."""
    return next((family for family, file in _families() if ord(char) in _characters(file)), None)
