"""The options that settle ambiguities. Python, model files and the command line share the names."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from spreadrate.errors import ModelError, quoted_list, unknown_name


class TableOptions(TypedDict, total=False):
    """Options of every reader.

    Attributes:
        decimal: The decimal mark, "." or ",". The other is then a thousands mark.
        separator: What lies between cells: one character, "tab" or "space".
        encoding: The text encoding, if not UTF-8, UTF-16 or Windows-1252.
        sheet: The sheet of a workbook, or several.
        range: Cells such as "B2:G7", or a workbook's named range, or several.
        object: The object in an R, MATLAB or NumPy file, such as "plots$north", or several.
        where: Keep the rows that have these values, such as {"site": "North"}.
    """

    decimal: str | None
    separator: str | None
    encoding: str | None
    sheet: str | Sequence[str] | None
    range: str | Sequence[str] | None
    object: str | Sequence[str] | None
    where: Mapping[str, Any] | None


class MatrixOptions(TableOptions, total=False):
    """Further options of the matrix readers.

    Attributes:
        part: Which of each year's matrices, such as "U" or "Tmx". "U+F" is their sum.
        year_column: The column that names the years.
        year_axis: Whether years are the "first" or "last" axis of a three-dimensional array.
        labels: If labels disagree, name states by the "columns", the "rows" or "none".
        missing: "zero" reads NA as 0.
        transpose: True if rows are the state now. False silences the warning that they may be.
    """

    part: str | None
    year_column: str | None
    year_axis: str | None
    labels: str | None
    missing: str | None
    transpose: bool | None


TABLE_OPTIONS = tuple(TableOptions.__annotations__)
MATRIX_OPTIONS = tuple(MatrixOptions.__annotations__)
_CHOICES = {
    "decimal": (".", ","),
    "year_axis": ("first", "last"),
    "labels": ("columns", "rows", "none"),
    "missing": ("zero",),
}


@dataclasses.dataclass(frozen=True)
class Options:
    """`MatrixOptions`, checked and in one form."""

    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: tuple[str, ...] = ()
    range: tuple[str, ...] = ()
    object: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    part: str | None = None
    year_column: str | None = None
    year_axis: str | None = None
    labels: str | None = None
    missing: str | None = None
    transpose: bool | None = None


def check_options(given: Mapping[str, Any], legal: Sequence[str]) -> Options:
    """The options that a user gave, which must be among the `legal` ones."""
    for name in given:
        if name not in legal:
            raise unknown_name("option", name, legal)
    return Options(**{k: _checked(k, value) for k, value in given.items() if value is not None})


def _checked(name: str, value: Any) -> Any:
    if name in ("sheet", "range", "object"):
        return _texts(name, value)
    if name == "where":
        if not isinstance(value, Mapping):
            raise ModelError(f"Option where: give columns and their values, not {value!r:.60}.")
        return {str(column): _texts(name, wanted) for column, wanted in value.items()}
    if name == "transpose":
        if not isinstance(value, bool):
            raise ModelError(f"Option transpose: give true or false, not {value!r:.60}.")
        return value
    if not isinstance(value, str):
        raise ModelError(f"Option {name}: expected text, but got {value!r:.60}.")
    if value not in _CHOICES.get(name, (value,)):
        raise ModelError(
            f'Option {name}: "{value:.60}" is not one of {quoted_list(_CHOICES[name])}.'
        )
    if name == "separator":
        value = {"tab": "\t", "\\t": "\t", "space": " "}.get(value, value)
        if len(value) != 1 or value in '"\r\n':
            raise ModelError('Option separator: give one character, "tab" or "space".')
    return value


def _texts(name: str, value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple | range) else [value]
    if not all(isinstance(each, str | numbers.Real) for each in values):
        raise ModelError(f"Option {name}: expected a name or a list of them, not {value!r:.60}.")
    return tuple(map(str, values))


def refuse_unused(options: Options, place: str, *names: str) -> None:
    """Refuse options that mean nothing for this source, rather than seem to obey them."""
    for name in names:
        if getattr(options, name):
            raise ModelError(f"{place}: the option {name} does not apply here. Leave it out.")
