"""One rectangle of cells as a matrix: which are labels, and which are rates."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spreadrate._checks import check_state_count, first_index
from spreadrate.errors import ModelError, warn
from spreadrate.files.readers.cells import BLANK, MISSING, NUMBER, TEXT
from spreadrate.files.readers.grid import Grid
from spreadrate.files.readers.long_rows import quick_numbers
from spreadrate.files.readers.matrix import (
    Matrix,
    is_automatic,
    labelled_matrix,
    match_labels,
    shared_labels,
)
from spreadrate.files.readers.names import YEAR, key, words
from spreadrate.files.readers.options import Options

_MARGIN = re.compile(r"(row |col |column )?(totals?|sums?)|dead|death|died|mortality|fate dead")
_STATE_HEADING = re.compile(r"(to|next)? ?(stage|state|class)|to|next|")
_FROM_IN_ROWS = re.compile(r"from( to)?")


@dataclasses.dataclass(frozen=True)
class Block:
    """A square of rates in a grid.

    Attributes:
        rows: The rows of the rates.
        columns: Their columns.
        header: The row of the columns' labels, if any.
        labels: The column of the rows' labels, if any.
        shift: How far the header lies to the left, as it does when it has no corner cell.
    """

    grid: Grid
    rows: Sequence[int]
    columns: Sequence[int]
    header: int | None
    labels: int | None
    shift: int = 0

    def names(self) -> tuple[list[str] | None, list[str] | None]:
        """The labels of the rows and of the columns."""
        text, header, labels = self.grid.text, self.header, self.labels
        return (
            None if labels is None else [text(row, labels) for row in self.rows],
            None if header is None else [text(header, c - self.shift) for c in self.columns],
        )

    def corner(self) -> str:
        """The cell where the labels meet."""
        if self.header is None or self.labels is None or self.shift:
            return ""
        return self.grid.text(self.header, self.labels)

    def span(self) -> str:
        """The range of cells, with the labels."""
        top = self.rows[0] if self.header is None else self.header
        return self.grid.span([top, self.rows[-1]], self.breadth())

    def breadth(self) -> range:
        """The columns that it covers, with the labels."""
        ends = [self.columns[0], self.columns[-1], *([] if self.labels is None else [self.labels])]
        return range(min(ends), max(ends) + 1)

    def is_lone_value(self) -> bool:
        """Whether this is one number with a name, rather than a matrix of one labelled state."""
        rows, columns = self.names()
        return len(self.rows) == 1 and rows != columns

    def check_edges(self) -> None:
        """Refuse a matrix with no header if the blanks around it could be its zeros."""
        grid, top, left = self.grid, self.rows[0], self.columns[0]
        if self.header is not None and len(self.rows) > 1:
            return
        kinds = grid.kinds[np.ix_(self.rows, self.columns)]
        labelled = self.labels is not None and not self.is_lone_value() and len(kinds) == 1
        if labelled or (BLANK not in kinds and len(kinds) > 1):
            return
        neighbours = [row for row in (top - 1, self.rows[-1] + 1) if 0 <= row < len(grid.rows)]
        blank_row = any(grid.rows[row] and NUMBER not in grid.kinds[row] for row in neighbours)
        blank_column = left > (self.labels is not None) or grid.width > self.columns[-1] + 1
        empty_row = any(grid.rows[row] and not grid.kinds[row].any() for row in neighbours)
        if empty_row or (blank_column and (blank_row or self.labels is None)):
            raise ModelError(
                f"{grid.place}, {self.span()}: blanks stand for zeros here, and there are more "
                "around it, so the edges of the matrix are not clear.\n"
                "Set the option range to its cells, or label its rows and columns."
            )

    def read(self, options: Options) -> Matrix:
        """The checked matrix."""
        grid, size = self.grid, len(self.rows)
        source = f"{grid.place}, {self.span()}"
        check_state_count(size, source)
        if options.labels is None:
            self._check_footer()

        def at(i: int, j: int) -> str:
            row = self.header if i < 0 and self.header is not None else self.rows[i]
            column = self.labels if j < 0 and self.labels is not None else self.columns[j]
            return grid.at(row, column - (self.shift if i < 0 else 0))

        values = quick_numbers([grid.rows[row] for row in self.rows], self.columns, options.decimal)
        if values is None:
            cells = [grid.cell(row, column) for row in self.rows for column in self.columns]
            values = grid.numbers(cells, lambda i: at(*divmod(i, size)), options.decimal)
            values = values.reshape(size, size)
        blank = grid.kinds[self.rows].take(self.columns, axis=1) == BLANK
        if blank.any():
            self._check_blanks(at(*first_index(blank)), bool((values == 0).any()), options)
            values[blank] = 0
        if options.transpose is None and _FROM_IN_ROWS.fullmatch(words(self.corner())):
            warn(
                f'{source}: the rows are headed "{self.corner()}", but they should be the state '
                "next year. Set the option transpose to true if they are the state now, "
                "and otherwise to false."
            )
        return labelled_matrix(values, *self.names(), source, options, at)

    def _check_footer(self) -> None:
        """Refuse column labels beneath the rates, if passing over them would change the matrix."""
        grid, below, names = self.grid, self.rows[-1] + 1, self.names()[0]
        if self.header is None and names and below < len(grid.rows):
            known = set(map(key, names))
            cells = [cell for cell in grid.rows[below] if key(cell) in known]
            if (order := match_labels(cells, names)) and order != sorted(order):
                raise ModelError(
                    f"{grid.at(below, self.columns[0])}: these labels are beneath the rates, and "
                    "in another order than the rows.\nMove them above the rates, or set the option "
                    'labels to "rows" if the columns are in the order of the rows.'
                )

    def _check_blanks(self, first_blank: str, has_zeros: bool, options: Options) -> None:
        grid = self.grid
        for row in self.rows if has_zeros or grid.separator == " " else ():
            if grid.separator and len(grid.rows[row]) <= self.columns[-1]:
                raise ModelError(
                    f"{grid.at(row, len(grid.rows[row]))}: this row is shorter than the others.\n"
                    "Add the rates that it lacks, with 0 for those that do not happen."
                )
        if options.missing is None and (has_zeros or grid.hides_errors):
            doubt = (
                "other zeros are written out" if has_zeros else "errors look blank in such files"
            )
            warn(
                f"{first_blank}: this blank, and any others, was read as 0, but {doubt}. "
                'If that is right, set the option missing to "zero".'
            )


def block_in(grid: Grid, rows: Sequence[int], columns: Sequence[int], header: int | None) -> Block:
    """The matrix that these cells make, where `header` is a row above that may be labels."""
    rows, columns = list(rows), list(columns)
    if not rows:
        raise ModelError(f"{grid.place}: it holds no rates.")
    place = f"{grid.place}, {grid.span(rows, columns)}"
    labels = None
    if _has_numbered_labels(grid, rows, columns) or _has_short_header(grid, rows, columns):
        header, labels = rows.pop(0), columns.pop(0)
    else:
        left, right = [], []
        while len(columns) > 1 and _is_text(grid.kinds[rows, columns[0]]):
            left.append(columns.pop(0))
        while len(columns) > 1 and _is_text(grid.kinds[rows, columns[-1]]):
            if len(columns) <= len(rows) and not _shared(grid, rows, columns[-1], header):
                break
            right.append(columns.pop())
        labels = _label_column(grid, rows, header, left[::-1], right[::-1])
    if labels is None and len(columns) == len(rows) + 1:
        index = [grid.text(row, columns[0]) for row in rows]
        heads = [] if header is None else [grid.text(header, column) for column in columns[1:]]
        if (is_automatic(index) and (len(rows) > 1 or heads)) or match_labels(index, heads):
            labels = columns.pop(0)
    if len(rows) == len(columns) + 1 > 2 and (
        is_automatic([grid.text(rows[0], column) for column in columns])
        or (labels is not None and not grid.text(rows[0], labels) and header is None)
    ):
        header = rows.pop(0)
    block = _without_margins(_with_header(Block(grid, rows, columns, header, labels), place))
    if len(block.rows) != len(block.columns):
        raise _not_square(block, place)
    if block.labels is None and _is_index([grid.text(row, columns[0]) for row in rows]):
        raise ModelError(
            f"{place}: the first column seems to number the rows, which leaves too few columns "
            "for a square matrix.\nCheck that no row or column is lost or added."
        )
    return block


def _is_text(kinds: NDArray[np.uint8]) -> bool:
    return bool(TEXT in kinds and (kinds == TEXT).sum() >= (kinds == NUMBER).sum())


def _shared(grid: Grid, rows: list[int], column: int, header: int | None) -> int:
    """How many of a column's cells are in the header too."""
    heads = () if header is None else grid.rows[header]
    return shared_labels((grid.cell(row, column) for row in rows), heads)


def _label_column(
    grid: Grid, rows: list[int], header: int | None, left: list[int], right: list[int]
) -> int | None:
    """Which of the columns of text on either side, nearest first, labels the rows.

    It is the one most like the header. Failing that, text on the right is only notes, unless it
    names each row and has no other heading.
    """
    best = max(
        [*left, *right], key=lambda column: _shared(grid, rows, column, header), default=None
    )
    if best is None or left or _shared(grid, rows, best, header):
        return best
    names = {key(grid.cell(row, best)) for row in rows} - {""}
    headed = header is None or _STATE_HEADING.fullmatch(words(grid.cell(header, best)))
    return best if len(right) == 1 and len(names) == len(rows) > 1 and headed else None


def _is_index(column: list[str]) -> bool:
    """Whether a column counts the rows or gives their years."""
    return (len(column) > 2 and is_automatic(column)) or all(map(YEAR.fullmatch, column))


def _has_short_header(grid: Grid, rows: list[int], columns: list[int]) -> bool:
    """Whether the first row is the first column again, without a corner, as write.table has it."""
    top = [cell.strip() for cell in grid.rows[rows[0]] if cell]
    if not (grid.separator and 2 <= len(grid.rows[rows[0]]) == len(top) == len(columns) - 1):
        return False
    return top == [grid.text(row, columns[0]) for row in rows[1:]]


def _has_numbered_labels(grid: Grid, rows: list[int], columns: list[int]) -> bool:
    """Whether the first row and column are labels although they hold numbers, such as ages."""
    if min(len(rows), len(columns)) < 3:
        return False
    top = [grid.text(rows[0], column) for column in columns[1:]]
    side = [grid.text(row, columns[0]) for row in rows[1:]]
    same = all(top) and match_labels(side, top) is not None
    kinds = {*grid.kinds[rows[0], columns[1:]].tolist(), *grid.kinds[rows[1:], columns[0]].tolist()}
    if kinds != {NUMBER}:
        return same
    try:
        across, down = ([float(text.replace(",", ".")) for text in line] for line in (top, side))
    except ValueError:
        return False
    rising = [bool((np.diff(line) > 0).all()) for line in (across, down)]
    if grid.kinds[rows[0], columns[0]] == NUMBER:
        return same and rising[0] and across[-1] >= 1 and grid.text(rows[0], columns[0]).isdigit()
    if same:
        return max(across) >= 1 or (rising[0] and len(across) > 2)
    return all(rising) and min(across[-1], down[-1]) > 1


def _with_header(block: Block, place: str) -> Block:
    """The block with its header lined up with its columns, or without it if that is a title."""
    if block.header is None:
        return block
    grid = block.grid
    heads = np.flatnonzero(grid.kinds[block.header]).tolist()
    shifted = dataclasses.replace(block, shift=1)
    if block.labels is not None and heads == [column - 1 for column in block.columns]:
        rows, columns = shifted.names()
        if grid.separator and (len(heads) > 1 or rows == columns):
            return shifted
    covered = set(block.columns).intersection(heads)
    exact = grid.separator != " " or heads[-1:] == [block.breadth()[-1]]
    if len(covered) == len(block.columns) and exact:
        return block
    shared = {key(grid.cell(block.header, c)) for c in heads} & set(
        map(key, block.names()[0] or ())
    )
    if len(shared) > 1 or (grid.separator != " " and len(covered) > max(2, len(block.columns) / 2)):
        raise ModelError(
            f"{place}: there are {len(block.columns)} columns of rates, but not as many labels in "
            f"row {block.header + grid.origin[0] + 1}.\n{_remedy(block)}"
        )
    return dataclasses.replace(block, header=None)


def _without_margins(block: Block) -> Block:
    """The block without its last rows and columns, if they are totals or count the dead."""
    row_names, column_names = block.names()
    if len(block.rows) == len(block.columns):  # then the labels of one side serve for both
        row_names, column_names = row_names or column_names, column_names or row_names
    row_names, column_names = row_names or [], column_names or []

    def kept(lines: Sequence[int], names: list[str], others: list[str]) -> Sequence[int]:
        count = len(lines)
        while names and count > 1 and _MARGIN.fullmatch(last := words(names[count - 1])):
            if last in map(words, others) and not re.search("total|sum", last):
                break  # the dead are a state of this model
            count -= 1
        return lines[:count]

    rows = kept(block.rows, row_names, column_names)
    return dataclasses.replace(
        block, rows=rows, columns=kept(block.columns, column_names, row_names)
    )


def _not_square(block: Block, place: str) -> ModelError:
    grid = block.grid
    kinds = grid.kinds[np.ix_(block.rows, block.columns)]
    detail = ""
    if TEXT in kinds and np.isin(kinds, (NUMBER, MISSING)).any():
        i, j = first_index(kinds == TEXT)
        row, column = block.rows[i], block.columns[j]
        detail = (
            f' Among the rates, cell {grid.address(row, column)} is "{grid.text(row, column):.40}".'
        )
    return ModelError(
        f"{place}: these rates are {len(block.rows)} by {len(block.columns)}, but a matrix must be "
        f"square.{detail}\n{_remedy(block)}"
    )


def _remedy(block: Block) -> str:
    remedy = (
        "Correct it or, if there are several matrices or other data here, set the option range to "
        "the cells of each matrix that you mean, such as B2:G7."
    )
    pointless = not any("." in cell for cell in block.grid.rows[block.rows[-1]])
    if block.grid.separator == "," and len(block.columns) > len(block.rows) and pointless:
        return f'{remedy} If commas are decimal marks, set the option decimal to ",".'
    return remedy
