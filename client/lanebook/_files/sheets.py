"""Delimited text and JSON as rows of text."""

import csv
import io
import json
import re
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice

from lanebook._files.errors import InputError

# How far down a header may lie.
HEADER_ROWS = 100
# Stands for the delimiter of a file with one column, in which a comma belongs to the number.
_NO_DELIMITER = "\x1f"
# So much text is split at a time that its cells stay in the processor's cache.
_PART_LENGTH = 50_000

_HEAD = re.compile(rf"(?:.*\n){{{2 * HEADER_ROWS}}}")
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
_FENCE = re.compile(r"\A(\s*)```\w*[ \t]*(?=[\r\n])")
_COMMENT_LINE = re.compile(r"^[ \t]*(?://|#).*", re.MULTILINE)
_SEPARATOR_LINE = re.compile(r'\A"?sep=(.)"?(?=[\r\n])', re.IGNORECASE)


class Numeral(str):
    """A number that its file stored as a number, so that its mark is a decimal point."""


@dataclass
class Sheet:
    """Rows of text, and the number by which a person would find each."""

    rows: list[list[str]]
    numbers: Sequence[int]
    delimiter: str | None = None
    title: str = ""
    # The numbers of rows that spell out one empty value, as "" or null, unlike a blank line.
    holes: Sequence[int] = ()
    # The rest of a long and regular file, after `rows`, in columns.
    tail: Sequence[list[str]] = ()
    # Only for exact cells: those in quotes, and whether spaces were skipped as padding.
    quoted: Container[str] = ()
    padded: bool = False

    def move_tail_to_rows(self) -> None:
        self.rows += map(list, zip(*self.tail, strict=True))
        self.tail = ()


def unfenced(text: str) -> str:
    """Text without the Markdown fence that it was copied with. Its lines keep their numbers."""
    return _FENCE.sub(r"\1", text).rstrip().removesuffix("```") if _FENCE.match(text) else text


def _records(text: str, delimiter: str, *, strict: bool, skip: bool = True) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=skip, strict=strict)


def _plain_columns(text: str, delimiter: str) -> list[list[str]]:
    """The columns of text that has no quotes, no blank row and the same number of cells on every
    line, and otherwise none. This makes no list for each row, which takes most of a read's time."""
    if '"' in text or delimiter == " ":
        return []
    text = (text.replace("\r\n", "\n") if "\r" in text else text).rstrip("\n") + "\n"
    if "\r" in text or (" " in text and (f"{delimiter} " in text or "\n " in f"\n{text}")):
        return []
    columns: list[list[str]] = [[] for _ in text[: text.index("\n")].split(delimiter)]
    stride, start = len(columns) + 1, 0
    while start < len(text):
        end = text.find("\n", start + _PART_LENGTH) + 1 or len(text)
        part, start = text[start:end], end
        # Each line's end becomes a cell of its own, which must then recur at the stride.
        cells, lines = (
            part.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter),
            part.count("\n"),
        )
        if len(cells) != lines * stride + 1 or cells[stride - 1 :: stride].count("\n") != lines:
            return []
        pieces = [cells[position:-1:stride] for position in range(len(columns))]
        if not any(all(map(str.strip, piece)) for piece in pieces):
            return []
        for column, piece in zip(columns, pieces, strict=True):
            column += piece
    return columns


def delimited_sheet(
    source: str, text: str, delimiter: str | None, score: Callable[[list[str]], int], *, exact: bool
) -> Sheet:
    """Splits text at the delimiter under which some row scores best as a header.

    With `exact`, cells keep the spaces before them, unless the file has some before a quote.
    """
    if declared := _SEPARATOR_LINE.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]

    @cache
    def merit(candidate: str) -> tuple[int, int]:
        best = (0, 0)
        with suppress(csv.Error):
            for row in islice(_records(text[:100_000], candidate, strict=False), HEADER_ROWS):
                if found := score(row):
                    best = max(best, (found, len(row)))
        return best

    delimiter = delimiter or max(_NO_DELIMITER + ",;\t|", key=merit)
    # With no header the delimiter is unknown, and quotes cannot be judged.
    strict = merit(delimiter) > (0, 0)
    head = _HEAD.match(text) if strict else None
    tail = _plain_columns(text[head.end() :], delimiter) if head else []
    skip = not exact or delimiter == " " or bool(re.search(f'{re.escape(delimiter)} +"', text))
    rows: list[list[str]] = []
    try:
        rows.extend(
            _records(head[0] if head and tail else text, delimiter, strict=strict, skip=skip)
        )
    except csv.Error:
        raise InputError(
            source, "a quoted cell is not closed, or has text after its quote", len(rows) + 1
        ) from None
    lines = text.splitlines() if delimiter == _NO_DELIMITER and '""' in text else []
    holes = [number for number, line in enumerate(lines, 1) if line == '""']
    count = len(rows) + (len(tail[0]) if tail else 0)
    quoted = {cell.replace('""', '"') for cell in _QUOTED.findall(text)} if exact else set()
    return Sheet(rows, range(1, count + 1), delimiter, "", holes, tail, quoted, exact and skip)


def _json_cell(value: object) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None else json.dumps(value, ensure_ascii=False)


def _json_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        keys = [key for key, _ in pairs]
        raise KeyError(next(key for key in keys if keys.count(key) > 1))
    return fields


def _json_documents(source: str, text: str) -> tuple[list[object], list[int]]:
    """Each top-level value, with the line on which it starts."""
    decoder = json.JSONDecoder(
        parse_float=Numeral, parse_int=str, parse_constant=str, object_pairs_hook=_json_object
    )
    visible = re.compile(r"\S")
    documents, lines = [], []
    line, counted, end = 1, 0, 0
    while start := visible.search(text, end):
        line += text.count("\n", counted, start.start())
        counted = start.start()
        try:
            document, end = decoder.raw_decode(text, counted)
        except json.JSONDecodeError as error:
            problem = f"bad JSON at line {error.lineno}, character {error.colno}: {error.msg}"
            if text[: error.pos].rstrip().endswith(","):
                problem += " after a comma"
            raise InputError(source, problem) from None
        except KeyError as error:
            raise InputError(source, f"a JSON object has the key {error} twice") from None
        except RecursionError:
            raise InputError(source, "the JSON is nested too deeply") from None
        documents.append(document)
        lines.append(line)
    return documents, lines


def _json_table(records: Sequence[object], numbers: Sequence[int], title: str) -> Sheet:
    if not records:
        return Sheet([], [0], title=title)
    if not all(isinstance(record, dict) for record in records):
        rows = [record if isinstance(record, list) else [record] for record in records]
        cells = [list(map(_json_cell, row)) for row in rows]
    else:
        objects = [record for record in records if isinstance(record, dict)]
        keys = list(dict.fromkeys(key for record in objects for key in record))
        # Records from two sources may spell one key in two ways.
        spellings: dict[str, str] = {}
        usual = {key: spellings.setdefault(key.strip().casefold(), key) for key in keys}
        if len(spellings) < len(keys):
            merged = [{usual[key]: value for key, value in record.items()} for record in objects]
            if list(map(len, merged)) == list(map(len, objects)):
                objects, keys = merged, list(spellings.values())
        cells = [keys, *([_json_cell(record.get(key)) for key in keys] for record in objects)]
        numbers = [0, *numbers]
    holes = [number for number, row in zip(numbers, cells, strict=True) if row == [""]]
    return Sheet(cells, numbers, title=title, holes=holes)


def json_sheets(source: str, text: str) -> list[Sheet]:
    """The tables that JSON or JSON Lines may hold. Rows count records, or in JSON Lines, lines."""
    text = _COMMENT_LINE.sub("", re.sub(r"\r\n?", "\n", text))
    documents, lines = _json_documents(source, text)
    root = documents[0]
    if len(documents) > 1 or not isinstance(root, list | dict):
        return [_json_table(documents, lines, "")]
    if isinstance(root, list):
        return [_json_table(root, range(1, len(root) + 1), "")]
    lists = {key: value for key, value in root.items() if isinstance(value, list)}
    tables = [
        _json_table(records, range(1, len(records) + 1), key)
        for key, records in lists.items()
        if all(isinstance(record, dict) for record in records)
    ]
    if any(table.rows for table in tables) or (tables and len(lists) == 1):
        return tables
    if len(lists) == len(root) and len({len(column) for column in lists.values()}) == 1:
        rows = [list(lists), *map(list, zip(*lists.values(), strict=True))]
        return [_json_table(rows, range(len(rows)), "")]
    return [_json_table(documents, lines, "")]
