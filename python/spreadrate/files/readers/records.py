"""Telling the records of a table apart: by population, by year and by part."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from spreadrate.errors import ModelError, quoted_list
from spreadrate.files.readers.cells import BLANK, MISSING, kind_of
from spreadrate.files.readers.matrix import Found, Matrix
from spreadrate.files.readers.names import YEAR, is_part, key, tidy, words
from spreadrate.files.readers.options import Options
from spreadrate.files.readers.table import Table

_YEAR = re.compile(r"(start |year )?(years?|yr|type|time|period|interval|census)( start| t)?")
_NAME = re.compile(r"name|matrix( name| id)?|id|")
_PART = re.compile(r"part|component|submatrix|matrix|mat|type|kind|process")
_GROUP = re.compile(r"\b(sites?|plots?|pop\w*|spp?|species|taxon|treat\w*|trt|loc\w*|habitat)\b")
Reader = Callable[[Table, str], Matrix]


def named(names: Sequence[str], pattern: re.Pattern[str]) -> list[int]:
    """The columns whose names match."""
    return [i for i, name in enumerate(names) if pattern.fullmatch(words(name))]


def is_key(name: str, options: Options) -> bool:
    """Whether a column seems to tell matrices apart."""
    chosen = [*options.where, *filter(None, [options.year_column])]
    return key(name) in map(key, chosen) or bool(
        _YEAR.fullmatch(words(name)) or _GROUP.search(words(name))
    )


def by_year(
    table: Table,
    readers: Mapping[str, Reader],
    used: Sequence[int],
    options: Options,
) -> list[Found]:
    """One matrix for each year and part. Records of different populations are never mixed."""
    if not table.rows:
        raise ModelError(f"{table.grid.place}: the table has a header but no records.")
    free = [i for i in range(len(table.names)) if i not in used]
    part = _part_column(table, free, options) if len(readers) == 1 else None
    free = [i for i in free if i != part]
    year = _year_column(table, free, options)
    for column in free:
        values = dict.fromkeys(map(key, table.texts(column)))
        chosen = key(table.names[column]) in map(key, options.where)
        if (
            column != year
            and len(values) > 1
            and not chosen
            and _GROUP.search(words(table.names[column]))
        ):
            raise _choose(table, column, "it holds more than one population")
    chosen_values = (" or ".join(values) for values in options.where.values())
    place = ", ".join([table.grid.place, *chosen_values])
    return [
        Found(
            (name,) if name else (),
            functools.partial(read, lines, ", ".join(filter(None, [place, name, own or head]))),
            own or head or None,
        )
        for name, of_year in _groups(table, year)
        for own, lines in _groups(of_year, part)
        for head, read in readers.items()
    ]


def _part_column(table: Table, free: list[int], options: Options) -> int | None:
    for column in free:
        name, values = table.names[column], set(table.texts(column))
        if key(name) != key(options.year_column) and (
            words(name) in ("part", "component", "submatrix")
            or (_PART.fullmatch(words(name)) and any(map(is_part, values)))
        ):
            return column
    return None


def _year_column(table: Table, free: list[int], options: Options) -> int | None:
    if options.year_column is not None:
        return table.column(options.year_column)
    called = [i for i in named(table.names, _YEAR) if i in free]
    dated = [i for i in free if table.rows and YEAR.match(table.grid.text(table.rows[0], i))]
    dated = [i for i in dated if re.search("year|yr", key(table.names[i]))]
    others = [i for i in named(table.names, _NAME) if i in free and any(table.texts(i))]
    return next(iter(called or dated or others), None)


def _groups(table: Table, column: int | None) -> Iterator[tuple[str, Table]]:
    if column is None:
        yield "", table
        return
    groups: dict[str, list[int]] = {}
    for row, text in zip(table.rows, table.texts(column), strict=True):
        if kind_of(text) in (BLANK, MISSING):
            raise ModelError(
                f'{table.grid.at(row, column)}: the "{table.names[column]}" is missing. Fill it in.'
            )
        groups.setdefault(key(text), []).append(row)
    for rows in groups.values():
        yield tidy(table.grid.cell(rows[0], column)), table.keep(rows)


def only_row(lines: Table, values: Sequence[int]) -> int:
    """The one record of a year, whose matrices are in the columns `values`."""
    if len(lines.rows) > 1:
        raise repeated(lines, lines.rows[0], lines.rows[1], "matrix", values)
    return lines.rows[0]


def repeated(table: Table, first: int, second: int, what: str, values: Sequence[int]) -> ModelError:
    """The error for two records that differ in no key, with the column that may part them."""
    grid = table.grid
    rows = f"rows {first + grid.origin[0] + 1} and {second + grid.origin[0] + 1}"
    problem = f"{rows} give the same {what} of the same year"
    for column, name in enumerate(table.names):
        if (
            name
            and column not in values
            and key(grid.cell(first, column)) != key(grid.cell(second, column))
        ):
            return _choose(table, column, problem)
    return ModelError(f"{grid.place}: {problem}. Delete one, or add a column that names the years.")


def _choose(table: Table, column: int, problem: str) -> ModelError:
    name, values = table.names[column], list(dict.fromkeys(table.texts(column)))
    return ModelError(
        f'{table.grid.place}: {problem}. The column "{name}" has {quoted_list(values)}.\n'
        f'Choose with the option where, such as {name}="{values[0]}", or set the option '
        f'year_column to "{name}" if these are the years.'
    )
