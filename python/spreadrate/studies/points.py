"""The points of a study: one column of values for each parameter."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreadrate._checks import check_memory
from spreadrate.errors import ModelError, unknown_name
from spreadrate.model.model import Model

Points: TypeAlias = dict[str, NDArray[Any]]

_BYTES_PER_ROW = 120


def check_names(model: Model, names: Iterable[object], place: str) -> None:
    """Refuse names that are not the model's parameters."""
    if not model.parameters:
        raise ModelError(
            f"{place}: the model has no named parameters. Make it with Model.from_function, "
            "or give its file a [parameters] table."
        )
    for name in names:
        if name not in model.parameters:
            raise unknown_name("parameter", name, model.parameters, place)


def check_size(rows: int, parameters: int) -> None:
    """Refuse a study whose table would not fit in memory."""
    size = rows * (_BYTES_PER_ROW + 16 * parameters)
    check_memory(size, f"A table of {rows:,} points", "Use fewer points")


def column(values: Any) -> NDArray[Any]:
    """Values as a flat array. Anything but numbers of one kind is kept as it was given."""
    if getattr(values, "ndim", 0) == 1 and (array := np.asarray(values)).dtype.kind in "biuf":
        return array.copy()
    if isinstance(values, str | Mapping) or not np.iterable(values):
        values = [values]
    items = [each.item() if isinstance(each, np.generic) else each for each in values]
    if set(map(type, items)) in ({bool}, {int}, {float}, {int, float}):
        return np.array(items)
    return np.fromiter(items, dtype=object, count=len(items))


def grid_points(model: Model, axes: Mapping[str, Any], place: str) -> Points:
    """Every combination of the values, with the last parameter changing fastest."""
    columns = _columns(model, axes, place)
    lengths = [len(values) for values in columns.values()]
    check_size(math.prod(lengths), len(lengths))
    return {
        name: np.tile(np.repeat(values, math.prod(lengths[i + 1 :])), math.prod(lengths[:i]))
        for i, (name, values) in enumerate(columns.items())
    }


def table_points(model: Model, table: Any, place: str) -> Points:
    """The rows of a DataFrame, of a list of dictionaries, or of a dictionary of columns."""
    if hasattr(table, "columns"):
        names = list(table.columns)
        if len(set(names)) < len(names):
            raise ModelError(f"{place}: two columns have the same name. Rename or drop one.")
        table = {name: table[name] for name in names}
    elif not isinstance(table, Mapping):
        table = _transposed(table, place)
    columns = _columns(model, table, place)
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f'"{name}" has {len(values):,}' for name, values in columns.items())
        raise ModelError(f"{place}: {lengths} values. Give every parameter one value per row.")
    return columns


def _transposed(table: Any, place: str) -> dict[str, list[Any]]:
    rows = list(table) if np.iterable(table) else []
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise ModelError(
            f"{place}: expected a dictionary of values by parameter, a DataFrame or a list of "
            f"dictionaries, but got {table!r:.60}."
        )
    for i, row in enumerate(rows, 1):
        if row.keys() != rows[0].keys():
            raise ModelError(
                f"{place}, row {i}: its parameters are not those of row 1. Give every row the same."
            )
    return {name: [row[name] for row in rows] for name in rows[0]}


def _columns(model: Model, given: Mapping[str, Any], place: str) -> Points:
    check_names(model, given, place)
    if not given:
        raise ModelError(f"{place}: no parameter is named. Give at least one, with its values.")
    columns = {name: column(values) for name, values in given.items()}
    for name, values in columns.items():
        if not len(values):
            raise ModelError(f'{place}: "{name}" has no values. Give at least one.')
    return columns


def rows_at(points: Points, indices: Any) -> list[dict[str, Any]]:
    """Some of the points, with Python's own numbers."""
    columns = (values[indices].tolist() for values in points.values())
    return [dict(zip(points, row, strict=True)) for row in zip(*columns, strict=True)]
