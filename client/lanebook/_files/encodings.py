"""Bytes to text."""

import codecs
import re
from contextlib import suppress

from lanebook._files.errors import InputError
from lanebook._units import quoted

# Bytes that could not be decoded. They are a fault only in a cell that is used.
UNDECODED = re.compile(r"[\ud800-\udfff]")

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western text has accents in ones and twos inside Latin words, and a few signs between words.
# Other scripts, read in the same code page, come out as longer runs or as stray symbols.
_WESTERN = re.compile(
    r"(?<=[A-Za-z])[À-ÖØ-öø-ÿŠšŽžŒœ]{1,2}(?![^\x00-\x7f\xa0’”])"
    r"|(?<![^\x00-\x7f\xa0“])[À-ÖØ-öø-ÿŠšŽžŒœ]{1,2}(?=[A-Za-z])"
    r"|(?<![^\W\d])[€£¥°§«“„](?![^\W\d])|(?<= )[à–—](?= )|\xa0(?=[ -~€])|(?<=[ -~])[’–](?=[ -~])"
)


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # A header is ASCII, so in UTF-16 every other byte of it is zero.
    for encoding, zeros in (("utf-16-le", data[1:8:2]), ("utf-16-be", data[0:8:2])):
        if zeros == bytes(4):
            return encoding
    return None


def _western(data: bytes) -> str | None:
    """The text in Windows-1252, if all of it looks like a Western language."""
    with suppress(UnicodeDecodeError):
        text = data.decode("cp1252")
        if data.decode("utf-8", "ignore").isascii() and _WESTERN.sub("", text).isascii():
            return text
    return None


def decode(source: str, data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """A file's text, with a note if its code page was inferred. A byte-order mark comes first."""
    encoding = _declared(data) or encoding
    try:
        text = data.decode(encoding or "utf-8", "surrogateescape")
    except UnicodeError:
        raise InputError(source, f"is cut short, or is not {encoding}; see --encoding") from None
    if not encoding and not text.isascii() and UNDECODED.search(text) and (guess := _western(data)):
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", guess)
        assert word
        return guess, [
            f"not UTF-8, so read as Windows-1252; if {quoted(word[0])} is wrong, pass --encoding"
        ]
    return text.lstrip("\ufeff"), []
