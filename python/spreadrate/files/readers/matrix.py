"""A matrix read from a file, its labels, and the checks that every layout shares."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, first_index, read_only
from spreadrate._records import Displayed
from spreadrate.errors import ModelError, quoted_list
from spreadrate.files.readers.names import key
from spreadrate.files.readers.options import Options
from spreadrate.model.year import rate_matrix, state_label

# What R, pandas and MATLAB write in place of labels: V1, X1, [,1], [1,], Var1 or a bare number.
_AUTOMATIC = re.compile(r"(?:v|x|var|column ?|\[,?|unnamed: )?(\d+)(?:,?\])?")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Matrix(Displayed):
    """A square matrix of rates. `numpy.asarray`, `Year` and `Transition` accept it.

    Attributes:
        values: The rates. Columns are the state now, and rows the state next year.
        states: The labels of the states, or None if the file has none.
        source: Where it was read, such as 'plots.xlsx, sheet "1994", B2:G7'.
    """

    _display = "readers"

    values: FloatArray
    states: tuple[str, ...] | None
    source: str
    # What makes a state's number doubtful: rows in another order than the columns (their
    # labels), or a file that lists the states in another order or in none.
    _row_order: tuple[str, ...] | None = None
    _reordered: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        """(number of states, number of states)."""
        return self.values.shape

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Matrix: {len(self.values)} by {len(self.values)} from {self.source}>"

    def _like(self, other: Matrix) -> Matrix:
        """This matrix with the states of `other`, matched by name where both have names."""
        if self.shape != other.shape:
            raise ModelError(
                f"{self.source}: it has {len(self.values)} states, but {other.source} has "
                f"{len(other.values)}. Give every matrix the same states."
            )
        if self.states is None or other.states is None or self.states == other.states:
            return self
        order = match_labels(self.states, other.states)
        if order is None:
            own = [state for state in self.states if key(state) not in map(key, other.states)]
            raise ModelError(
                f"{self.source}: it has the states {quoted_list(own)}, but those of {other.source} "
                f"are {quoted_list(other.states)}.\nUse the same names, or set the option labels "
                'to "none" to match states by position.'
            )
        values = read_only(self.values[np.ix_(order, order)])
        if order == sorted(order):
            return dataclasses.replace(self, states=other.states)
        return Matrix(values, other.states, self.source, _reordered=True)


@dataclasses.dataclass(frozen=True)
class Found:
    """A matrix that a source holds, to be read only if it is chosen.

    Attributes:
        path: The names that lead to it, such as the sheet and the title above it.
        read: Reads and checks it.
        part: Which of its year's matrices it is, if the layout says so.
    """

    path: tuple[str, ...]
    read: Callable[[], Matrix]
    part: str | None = None


def match_labels(labels: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """The position in `labels` of each of `wanted`; None if they are not the same names."""
    spellings: tuple[Callable[[str], str], ...] = (str, key, _as_r_name, _as_number)
    for spelling in spellings:
        positions = {spelling(label): i for i, label in enumerate(labels)}
        keys = [spelling(label) for label in wanted]
        if len(positions) == len(labels) == len(keys) and set(keys) == set(positions):
            return [positions[each] for each in keys]
    return None


def shared_labels(labels: Iterable[str], others: Iterable[str]) -> int:
    """How many names are among both."""
    return len(set(map(_as_r_name, labels)).intersection(map(_as_r_name, others)) - {""})


def _as_r_name(label: str) -> str:
    """A label as R's read.csv rewrites it: "1-2 cm" becomes "X1.2.cm"."""
    return re.sub(r"^x(?=[\d.])", "", re.sub(r"\W|_", ".", key(label)))


def _as_number(label: str) -> str:
    """A label that only counts as its number: "V2" is "2"."""
    return match[1] if (match := _AUTOMATIC.fullmatch(key(label))) else key(label)


def is_automatic(labels: Sequence[str]) -> bool:
    """Whether labels only count the states, from 0 or from 1."""
    numbers = [int(m[1]) if (m := _AUTOMATIC.fullmatch(key(label))) else -1 for label in labels]
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def labelled_matrix(
    values: FloatArray,
    rows: Sequence[str] | None,
    columns: Sequence[str] | None,
    source: str,
    options: Options,
    cell: Callable[[int, int], str] | None = None,
) -> Matrix:
    """A checked matrix whose rows are in the order of its columns.

    Args:
        values: A square array, with NaN for missing rates.
        rows: The labels of the rows, if any.
        columns: The labels of the columns, if any.
        source: The place of the whole matrix.
        options: The user's options.
        cell: The place of an entry, if that is a cell. The labels are in row and column -1.
    """
    states, order = _states(rows, columns, options, cell or (lambda *_: source))
    bad = ~(values >= 0) if options.missing is None else values < 0
    if bad.any():
        row, column = first_index(bad)
        place = (
            f"{cell(row, column) if cell else source}, row {state_label(row, rows)}, "
            f"column {state_label(column, columns)}"
        )
        if values[row, column] < 0:
            raise ModelError(
                f"{place}: {values[row, column]:g} is negative.\n"
                "Rates must be 0 or more; if this is rounding, set it to 0."
            )
        raise ModelError(
            f"{place}: the rate is missing (NA).\n"
            'Fill it in, or set the option missing to "zero" if NA means that it does not happen.'
        )
    if options.missing:
        values = np.where(np.isnan(values), 0.0, values)
    row_order = None
    if order is not None and order != sorted(order):
        values, row_order = values[order], states and tuple(rows or ())
    rates = rate_matrix(values.T if options.transpose else values, source, states)
    return Matrix(rates, states, source, row_order)


def _states(
    rows: Sequence[str] | None,
    columns: Sequence[str] | None,
    options: Options,
    cell: Callable[[int, int], str],
) -> tuple[tuple[str, ...] | None, list[int] | None]:
    """The names of the states, and the order of the rows that matches the columns."""
    rows = rows if options.labels in (None, "rows") else None
    columns = columns if options.labels in (None, "columns") else None
    remedy = (
        'Correct the labels, or set the option labels to "columns", "rows" or "none" '
        "if rows and columns are in the same order."
    )
    for labels in (rows, columns):
        seen: set[str] = set()
        for i, label in enumerate(labels or ()):
            if not label or label in seen:
                problem = f'"{label}" names two states' if label else "a state has no label"
                place = cell(i, -1) if labels is rows else cell(-1, i)
                raise ModelError(f"{place}: {problem}.\n{remedy}")
            seen.add(label)
    order = match_labels(rows, columns) if rows and columns else None
    if rows and columns and order is not None:
        # R rewrites the column names, so the rows have the better spelling.
        names = [rows[i] for i in order]
        return None if is_automatic(names) else tuple(names), order
    named = [labels for labels in (rows, columns) if labels and not is_automatic(labels)]
    if len(named) == 2:
        keys = set(map(_as_r_name, named[1]))
        i = next((i for i, label in enumerate(named[0]) if _as_r_name(label) not in keys), 0)
        raise ModelError(
            f'{cell(i, -1)}: the row "{named[0][i]}" is not among the columns, '
            f"{quoted_list(named[1])}.\n{remedy}"
        )
    return tuple(named[0]) if named else None, None


def looks_transposed(matrix: Matrix, lined_up: Matrix) -> bool:
    """Whether reproduction seems to lie below the diagonal, or growth only above it.

    This supposes that the states go from young to old, so it must hold in each order that the
    data give: that of the columns, of the rows, and of the first year (`lined_up`).
    """
    if matrix._reordered or not (_seems_turned(matrix.values) and _seems_turned(lined_up.values)):
        return False
    order = match_labels(matrix.states or (), matrix._row_order or ())
    return not order or _seems_turned(matrix.values[np.ix_(order, order)])


def _seems_turned(values: FloatArray) -> bool:
    if len(values) < 2:
        return False
    if values.max() > 1:
        # Seeds may skip to later stages, so large rates in the last rows are the stronger sign.
        rows, columns = np.nonzero(values > 1)
        late = (rows > columns) & (rows >= len(values) / 2) & (values[columns, columns] <= 1)
        return bool(late.any() and not (rows < columns).any())
    steps = np.diagonal(values, 1)
    leslie_like = len(values) > 2 and steps.all() and not np.diagonal(values, -1).any()
    rows_survive = values.sum(axis=1).max() <= 1.001 < values.sum(axis=0).max()
    return bool(leslie_like or (rows_survive and np.count_nonzero(values.any(axis=1)) > 1))
