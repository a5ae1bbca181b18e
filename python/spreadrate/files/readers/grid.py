"""A sheet of cells, which is what text files, workbooks and data frames all become."""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreadrate._checks import FloatArray
from spreadrate.errors import ModelError
from spreadrate.files.readers.cells import (
    BLANK,
    NUMBER,
    TEXT,
    Stored,
    kind_of,
    parse_numbers,
)
from spreadrate.files.readers.limits import check_cell_count
from spreadrate.files.readers.long_rows import LongRow
from spreadrate.files.readers.names import key

_CELL = r"\$?([A-Za-z]{1,3})\$?([1-9]\d{0,6})"
CELL_RANGE = re.compile(rf"{_CELL}(?::{_CELL})?")


@dataclasses.dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells, which may differ in length.

    Attributes:
        place: The file, and the sheet if there is one, for messages.
        rows: The cells' text.
        name: The name of the sheet or range.
        separator: What lay between the cells, if they came from text.
        origin: The row and column of the first cell in the file, counting from 0.
        chosen: Whether the user named exactly these cells.
        hides_errors: Whether errors such as #DIV/0! arrive as blanks, as from .xls files.
    """

    place: str
    rows: Sequence[Sequence[str]]
    name: str = ""
    separator: str | None = None
    origin: tuple[int, int] = (0, 0)
    chosen: bool = False
    hides_errors: bool = False

    @functools.cached_property
    def width(self) -> int:
        """The length of the longest row."""
        return max(map(len, self.rows), default=0)

    @functools.cached_property
    def kinds(self) -> NDArray[np.uint8]:
        """What each cell holds: BLANK, NUMBER, MISSING or TEXT."""
        check_cell_count(len(self.rows) * self.width, self.place)
        kinds = np.full((len(self.rows), self.width), BLANK, np.uint8)
        for target, row in zip(kinds, self.rows, strict=True):
            if isinstance(row, LongRow):
                target[0] = kind_of(row[0])
                target[1 : len(row)] = NUMBER * row.filled()
            else:
                target[: len(row)] = list(map(kind_of, row))
        return kinds

    def cell(self, row: int, column: int) -> str:
        """A cell as it was read."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def text(self, row: int, column: int) -> str:
        """A cell without stray spaces."""
        return " ".join(self.cell(row, column).split())

    def address(self, row: int, column: int) -> str:
        """A cell's name in a spreadsheet, such as "C7"."""
        letters, rest = "", column + self.origin[1] + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{row + self.origin[0] + 1}"

    def at(self, row: int, column: int) -> str:
        """The place of a cell, for messages."""
        return f"{self.place}, cell {self.address(row, column)}"

    def span(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        """The range that covers these rows and columns, such as "B2:G7"."""
        return f"{self.address(rows[0], columns[0])}:{self.address(rows[-1], columns[-1])}"

    def numbers(
        self, cells: Sequence[str], place: Callable[[int], str], decimal: str | None
    ) -> FloatArray:
        """The values of some of this grid's cells; NaN where they are blank or missing."""
        return parse_numbers(cells, place, decimal, doubt_points=self.separator == ";")

    def crop(self, cells: str, name: str = "") -> Grid:
        """The part in a range such as "B2:G7", with the labels beside it if it is a matrix."""
        if not (match := CELL_RANGE.fullmatch(cells.replace(" ", ""))):
            raise ModelError(f'{self.place}: "{cells:.60}" is not a range of cells, such as B2:G7.')
        top, bottom = sorted(int(row) - 1 for row in (match[2], match[4] or match[2]))
        left, right = sorted(map(column_number, (match[1], match[3] or match[1])))
        if top >= len(self.rows) or left >= self.width:
            raise ModelError(f"{self.place}: the range {cells} is empty. Check the option range.")
        if self._has_labels_beside(range(top, bottom + 1), range(left, right + 1)):
            top, left = top - 1, left - 1
        width = right - left + 1
        check_cell_count((bottom - top + 1) * width, f"{self.place}, range {cells}")
        rows = [list(row[left : right + 1]) for row in self.rows[top : bottom + 1]]
        rows += [[] for _ in range(bottom - top + 1 - len(rows))]
        rows = [row + [""] * (width - len(row)) for row in rows]
        return dataclasses.replace(
            self, rows=rows, name=name or cells, origin=(top, left), chosen=True
        )

    def _has_labels_beside(self, rows: range, columns: range) -> bool:
        if not (rows[0] and columns[0] and len(rows) == len(columns) and rows[-1] < len(self.rows)):
            return False
        above = sorted(key(self.cell(rows[0] - 1, column)) for column in columns)
        beside = sorted(key(self.cell(row, columns[0] - 1)) for row in rows)
        return above == beside and all(above) and TEXT in map(kind_of, above)


def column_number(letters: str) -> int:
    """The index of a spreadsheet's column: "A" is 0."""
    return functools.reduce(lambda total, c: 26 * total + ord(c) - 64, letters.upper(), 0) - 1


def cell_text(value: Any) -> str:
    """A stored value as a cell."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        return "NA" if value is None else str(value)
    if not math.isfinite(number := float(value)):
        return "NA" if math.isnan(number) else str(number)
    return Stored(repr(number).removesuffix(".0"))


def frame_grid(frame: Any, place: str) -> Grid:
    """A pandas DataFrame as a grid, with its index as a column unless that only numbers rows."""
    if frame.columns.nlevels > 1:
        raise ModelError(f"{place}: the columns have several levels. Keep one level.")
    header = [cell_text(name) for name in frame.columns]
    rows = [list(map(cell_text, row)) for row in frame.to_numpy(dtype=object).tolist()]
    index = frame.index
    numbered_states = sorted(header) == sorted(map(cell_text, index))
    if any(index.names) or index.dtype.kind not in "iu" or numbered_states:
        header = [str(name or "") for name in index.names] + header
        labels = (label if index.nlevels > 1 else (label,) for label in index)
        rows = [[*map(cell_text, label), *row] for label, row in zip(labels, rows, strict=True)]
    return Grid(place, [header, *rows])
