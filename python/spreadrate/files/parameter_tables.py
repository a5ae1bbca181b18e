"""Tables whose columns are a model's parameters: points, draws, and covariance matrices."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate._output import protect
from spreadrate.errors import ModelError, quoted_list, unknown_name, warn
from spreadrate.files.readers.cells import MISSING, NUMBER, kind_of
from spreadrate.files.readers.names import words
from spreadrate.files.readers.options import Options
from spreadrate.files.readers.sources import open_source
from spreadrate.files.readers.table import Table, header_rows

if TYPE_CHECKING:
    import pandas as pd

# Samplers write comments among the draws. A spreadsheet's errors start with # too.
_COMMENT = re.compile(r"#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|ERROR|#)")
_SUMMARY = re.compile(r"(grand |sub ?)?total|sum")


def read_parameter_columns(path: Path, parameters: Collection[str]) -> dict[str, Any]:
    """The numbers or words of each parameter that has a column. Other columns are reported."""
    table, columns = _open(path, parameters)
    if others := [name for i, name in enumerate(table.names) if name and i not in columns.values()]:
        warn(f"{path}: left out, as they are not the model's parameters: {quoted_list(others)}.")
    return _values(table, columns)


def read_covariance(path: Path, parameters: Collection[str]) -> pd.DataFrame:
    """A DataFrame of a matrix under the parameters' names, which may also label its rows."""
    import pandas as pd

    table, columns = _open(path, parameters)
    rows = None
    for column, name in enumerate(table.names):
        texts = table.texts(column)
        if column in columns.values():
            continue
        if (
            name
            and NUMBER in map(kind_of, texts)
            and texts != [str(i + 1) for i in range(len(texts))]
        ):
            raise unknown_name("parameter", name, parameters, str(path))
        if any(_parameter(text, parameters) for text in texts):
            rows = [_parameter(text, parameters) or text for text in texts]
    return pd.DataFrame(_values(table, columns), index=rows)


def _parameter(name: str, parameters: Collection[str]) -> str | None:
    """The parameter of this name or, failing that, the only one with the same words."""
    if name in parameters:
        return name
    alike = [each for each in parameters if words(each) == words(name)]
    # A sampler's "N" is not the model's "n".
    return alike[0] if len(alike) == 1 and len(name) > 1 else None


def _open(path: Path, parameters: Collection[str]) -> tuple[Table, dict[str, int]]:
    """The table under the row that names most parameters, and the column of each."""
    protect([path])
    grids = open_source(path, Options())
    if not isinstance(grids, list) or len(grids) != 1:
        raise ModelError(f"{path}: expected one table. Save it as CSV, or as a single sheet.")
    grid = grids[0]

    def named(row: int) -> int:
        texts = {cell.strip() for cell in grid.rows[row] if kind_of(cell) != NUMBER}
        return sum(_parameter(text, parameters) is not None for text in texts)

    top = header_rows(grid, lambda cells: not _COMMENT.match(cells[0]))
    header = max(top, key=named, default=None)
    if header is not None:
        table = Table.under(grid, header).without(_SUMMARY)
        table = table.keep([row for row in table.rows if not _COMMENT.match(grid.text(row, 0))])
    if header is None or not table.rows:
        raise ModelError(f"{path}: it has no values. Give a header of names, and rows below it.")
    columns: dict[str, int] = {}
    for column, name in enumerate(table.names):
        parameter = _parameter(name, parameters)
        if parameter is None or (parameter != name and parameter in table.names):
            continue
        if columns.setdefault(parameter, column) != column:
            raise ModelError(f"{path}: two columns have the same name. Rename or delete one.")
    if not columns:
        raise unknown_name("parameter", next(filter(None, table.names)), parameters, str(path))
    return table, columns


def _values(table: Table, columns: dict[str, int]) -> dict[str, Any]:
    """An array for each column of numbers, and a list for each column of words."""
    numeric = []
    for name, column in columns.items():
        texts = table.texts(column)
        kinds = list(map(kind_of, texts))
        if NUMBER in kinds:
            numeric.append(column)
        for i, (text, kind) in enumerate(zip(texts, kinds, strict=True)):
            if not text or kind == MISSING:
                raise ModelError(
                    f'{table.grid.at(table.rows[i], column)}, column "{name}": value {i + 1} is '
                    "missing. Fill it in, or delete its row."
                )
    numbers = dict(zip(numeric, np.transpose(table.numbers(numeric, None)), strict=True))
    return {name: numbers[i] if i in numbers else table.texts(i) for name, i in columns.items()}
