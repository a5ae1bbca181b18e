"""A grid as named columns under a header."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from spreadrate._checks import FloatArray
from spreadrate.errors import ModelError, unknown_name, warn
from spreadrate.files.readers.grid import Grid
from spreadrate.files.readers.long_rows import LongRow
from spreadrate.files.readers.names import find, key

HEADER_SEARCH_ROWS = 100


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """The `rows` of a grid that hold records, and the name of each column of the grid."""

    grid: Grid
    names: Sequence[str]
    rows: Sequence[int]

    @classmethod
    def under(cls, grid: Grid, header: int) -> Table:
        """The table whose header is this row. Empty rows and repeats of the header are skipped."""
        names = [grid.text(header, column) for column in range(len(grid.rows[header]))]
        rows = [
            row
            for row in range(header + 1, len(grid.rows))
            if any(map(str.strip, grid.rows[row])) and grid.rows[row] != grid.rows[header]
        ]
        while rows and len(names) > 1 and _is_footnote(grid, rows[-1], header):
            rows.pop()
        if _has_row_names(grid, len(names), rows):
            names.insert(0, "")
        for row in rows if grid.separator else ():
            cells = grid.rows[row]
            too_many = any(map(str.strip, cells[len(names) :]))
            if too_many or (grid.separator == " " and 1 < len(cells) < len(names)):
                raise ModelError(
                    f"{grid.place}, row {row + grid.origin[0] + 1}: it has {len(cells)} cells, but "
                    f"the header has {len(names)}.\nCorrect the row, or set the option separator; "
                    'if commas are decimal marks, set the option decimal to ",".'
                )
        return cls(grid, names, rows)

    def column(self, name: object) -> int:
        """The index of a named column."""
        return find("column", name, self.names, self.grid.place)

    def texts(self, column: int) -> list[str]:
        """A column's cells, without stray spaces."""
        return [self.grid.text(row, column) for row in self.rows]

    def numbers(self, columns: Sequence[int], decimal: str | None) -> FloatArray:
        """The values in some columns, a row for each record; NaN where blank or missing."""
        cells = [self.grid.cell(row, column) for row in self.rows for column in columns]

        def place(index: int) -> str:
            row, column = divmod(index, len(columns))
            return self.grid.at(self.rows[row], columns[column])

        return self.grid.numbers(cells, place, decimal).reshape(len(self.rows), len(columns))

    def keep(self, rows: Sequence[int]) -> Table:
        """The table with only these rows of the grid."""
        return dataclasses.replace(self, rows=rows)

    def without(self, labels: re.Pattern[str]) -> Table:
        """The table without the rows, such as totals, that have these labels. Each is reported."""
        rows = []
        for row in self.rows:
            cells = (cell.strip(" :").casefold() for cell in self.grid.rows[row])
            if label := next(filter(labels.fullmatch, cells), None):
                number = row + self.grid.origin[0] + 1
                warn(
                    f'{self.grid.place}, row {number}: "{label}" is not a record and was left out.'
                )
            else:
                rows.append(row)
        return self.keep(rows)

    def where(self, conditions: Mapping[str, Sequence[str]]) -> Table:
        """The records that have, in each named column, one of the values given for it."""
        table = self
        for name, wanted in conditions.items():
            texts = table.texts(table.column(name))
            keys = [key(text) for text in texts]
            for value in wanted:
                if key(value) not in keys:
                    place = f'{self.grid.place}, column "{name}"'
                    raise unknown_name("value", value, dict.fromkeys(texts), place)
            kept = set(map(key, wanted))
            table = table.keep([row for row, k in zip(table.rows, keys, strict=True) if k in kept])
        return table


def header_rows(grid: Grid, accept: Callable[[list[str]], object]) -> Iterator[int]:
    """The rows near the top whose cells `accept` takes for a header."""
    filled = (
        row
        for row, cells in enumerate(grid.rows)
        if not isinstance(cells, LongRow) and any(map(str.strip, cells))
    )
    for row, _ in zip(filled, range(HEADER_SEARCH_ROWS), strict=False):
        if accept([cell.strip() for cell in grid.rows[row]]):
            yield row


def _is_footnote(grid: Grid, row: int, header: int) -> bool:
    """Whether a row holds only a sentence, in the table's first column."""
    filled = [column for column, cell in enumerate(grid.rows[row]) if cell.strip()]
    first = next(column for column, cell in enumerate(grid.rows[header]) if cell.strip())
    text = grid.text(row, filled[0])
    return len(filled) == 1 and filled[0] <= first and " " in text and text[0] not in "[-0123456789"


def _has_row_names(grid: Grid, width: int, rows: Sequence[int]) -> bool:
    """Whether this is from R's write.table, whose header has no cell above the row names."""
    if not rows or any(len(grid.rows[row]) != width + 1 for row in rows):
        return False
    if grid.separator == "," and width == 1 and all(grid.cell(row, 1).isdecimal() for row in rows):
        return False  # 1,5 and 2,25 may be one column with decimal commas
    names = [grid.text(row, 0) for row in rows]
    return names == [str(i + 1) for i in range(len(rows))] or (
        grid.separator != ","
        and 1 < len(set(names)) == len(names)
        and bool(grid.text(rows[0], width))
    )
