"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import re
from collections.abc import Sequence

from spreadrate.errors import ModelError
from spreadrate.files.readers.cells import MISSING, NUMBER, kind_of
from spreadrate.files.readers.grid import Grid
from spreadrate.files.readers.limits import MAX_CELLS, check_cell_count
from spreadrate.files.readers.long_rows import LongRow
from spreadrate.files.readers.options import Options

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 2000
_QUOTED = re.compile(r'"([^"]*)(?:"|$)')
_BRACKETED = re.compile(r"\[[^\[\]]*(?:\]|$)")
_SIMPLE_CELL = re.compile(r'[^"]*|"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\[[^\[\]]*\]|\S+)')
_SPACED_NUMBERS = re.compile(r"(?:^|,)[\d.eE+-]+(?: +[\d.eE+-]+)+(?:,|$)")
_ONE_VALUE = re.compile(r"\s*(?:[+-]?\d+(?:,\d+)?|NA)\s*")


def decode(data: bytes, place: str, encoding: str | None) -> str:
    """The text of a file, with every kind of line end as a newline."""
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in (start := data[:1000]):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for attempt in (encoding,) if encoding else ("utf-8", "cp1252"):
        try:
            text = data.decode(attempt)
        except (ValueError, LookupError):
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a")
            return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    raise ModelError(
        f"{place}: it is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}.\n"
        "Save it as CSV, or set the option encoding."
    )


def text_grid(text: str, place: str, options: Options) -> Grid:
    """The cells of delimited text."""
    lines = text.split("\n", MAX_CELLS)
    check_cell_count(len(lines), place)
    if len(lines) > 1 and not lines[-1]:
        lines.pop()
    separator = options.separator
    if declared := re.fullmatch(r'"?sep=([^"])"?', lines[0]):  # Excel's hint
        separator, lines[0] = separator or declared[1], ""
    separator = separator or _separator(lines, options.decimal)
    if len(text) > 3 * MAX_CELLS and separator != " ":  # a shorter text is cheap to split first
        check_cell_count(text.count(separator), place)
    rows = list(map(_words, lines)) if separator == " " else _split(lines, separator, place)
    return Grid(place, rows, separator=separator)


def _words(line: str) -> Sequence[str]:
    if line.lstrip().startswith("#"):
        return [line.strip("# ")]
    if '"' in line or "[" in line:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    first, _, rest = line.strip().partition(" ")
    return ("  " not in line and "\t" not in line and LongRow.of(first, rest, " ")) or line.split()


def _split(lines: list[str], separator: str, place: str) -> list[Sequence[str]]:
    """Rows by the rules of CSV. Lines without quotes, or with only a quoted label, go quickly."""
    csv.field_size_limit(max(csv.field_size_limit(), 2**30))
    rows: list[Sequence[str]] = []
    remaining = iter(lines)
    pending: list[str] = []

    def feed() -> str:
        line = pending.pop() if pending else next(remaining, None)
        return "" if line is None else line + "\n"

    delimiter = "\x1f" if separator == "\n" else separator
    reader = csv.reader(iter(feed, ""), delimiter=delimiter, skipinitialspace=True)
    for line in remaining:
        first, parted, rest = line.partition(separator)
        if '"' not in rest and _SIMPLE_CELL.fullmatch(first):
            first = first.strip('"')
            row = LongRow.of(first, rest, separator)
            rows.append(
                row or ([first, *rest.split(separator)] if parted else [first] * bool(first))
            )
        else:
            pending.append(line)
            before = reader.line_num
            rows.append(next(reader))
            if reader.line_num > before + 1:
                _check_closed(rows[-1], separator, f"{place}, row {len(rows)}")
    return rows


def _check_closed(row: Sequence[str], separator: str, place: str) -> None:
    """Refuse a stray quote, which takes the rows that follow into its cell."""
    for cell in row:
        swallowed = (line.split(separator) for line in cell.split("\n")[1:])
        if row[-1].endswith("\n") or any(len(cells) >= max(len(row), 2) for cells in swallowed):
            raise ModelError(f'{place}: a quotation mark (") is not closed. Close or remove it.')


def _separator(lines: list[str], decimal: str | None) -> str:
    """The mark that parts numbers from their neighbours on most lines; a newline if none does."""
    filled = [line[:_SAMPLE_WIDTH] for line in lines[: 5 * _SAMPLE_LINES] if line.strip()]
    sample = [_masked(line) for line in filled[:_SAMPLE_LINES]]
    scores = {mark: sum(_holds_data(line.split(mark)) for line in sample) for mark in "\t;|,"}
    spaced = sum(_holds_data(line.split()) for line in sample)
    if decimal == "," and not any('"' in line for line in filled):
        scores[","] = 0
    # Decimal commas part numbers too, so another mark wins even on somewhat fewer lines.
    best = max(scores, key=lambda mark: scores[mark] * (1 if mark == "," else 1.5))
    if 2 * scores[best] <= spaced or not scores[best]:
        numeric = [line for line in sample if kind_of(line) in (NUMBER, MISSING)]
        return " " if spaced > len(numeric) else "\n"
    if best == ",":
        if 2 * sum(bool(_SPACED_NUMBERS.search(line.strip())) for line in sample) > scores[best]:
            return " "
        if _is_one_column(filled):
            return "\n"
    return best


def _masked(line: str) -> str:
    """A line with each quoted or bracketed cell as one plain number or word."""
    line = _BRACKETED.sub("0", line)
    return _QUOTED.sub(lambda cell: "0" if kind_of(cell[1]) == NUMBER else "x", line)


def _holds_data(cells: list[str]) -> bool:
    return len(cells) > 1 and any(kind_of(cell) in (NUMBER, MISSING) for cell in cells)


def _is_one_column(lines: list[str]) -> bool:
    """Whether this is a heading over numbers, only some of which have a (decimal) comma."""
    start = next((i for i, line in enumerate(lines) if _ONE_VALUE.fullmatch(line)), 0)
    values = lines[start:]
    return (
        start > 0
        and "," not in lines[start - 1]
        and all(map(_ONE_VALUE.fullmatch, values))
        and not all("," in line for line in values[1:])
    )
