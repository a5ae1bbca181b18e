"""Tables that hold matrices: one entry, one row or one whole matrix on each line."""

from __future__ import annotations

import dataclasses
import functools
import math
import re
from collections.abc import Sequence

import numpy as np

from spreadrate._checks import check_state_count
from spreadrate.errors import ModelError, warn
from spreadrate.files.readers.block import Block
from spreadrate.files.readers.cells import BLANK, MISSING, NUMBER, ZERO, kind_of
from spreadrate.files.readers.grid import Grid
from spreadrate.files.readers.matrix import Found, Matrix, is_automatic, labelled_matrix
from spreadrate.files.readers.matrix_text import is_matrix_text, parse_matrix_text
from spreadrate.files.readers.names import key
from spreadrate.files.readers.options import Options
from spreadrate.files.readers.records import by_year, is_key, named, only_row, repeated
from spreadrate.files.readers.table import Table, header_rows

_STATE = r"(?: ?(?:stage|state|class))?"
_TO = re.compile(rf"{_STATE} ?(?:to|next){_STATE}|row|i")
_FROM = re.compile(rf"{_STATE} ?(?:from|current){_STATE}|col|column|j")
_VALUE = re.compile(r"values?|rates?|entry|estimate|prob(ability)?|aij")
_COUNT = re.compile(r"counts?|freq|n|number")
_TOTAL = re.compile(r"(grand |sub ?)?total|sum")
_ENTRY = re.compile(r"([^\W\d]*?)[_. \[(]?(?:(\d+)[_., ]+(\d+)|([1-9])([1-9]))[\])]?")


def find_in_table(grid: Grid, options: Options) -> list[Found] | None:
    """The matrices in a grid that has one of these layouts, or else None."""
    for layout in (_long, _entries_in_columns, _strings, _stacked):
        if (found := layout(grid, options)) is not None:
            return found
    return None


def _long(grid: Grid, options: Options) -> list[Found] | None:
    """One entry on each line, under columns such as to, from and value."""

    def is_header(cells: list[str]) -> bool:
        narrow = len(cells) < 200 and sum(map(bool, cells)) > 2
        return narrow and len(named(cells, _TO)) == len(named(cells, _FROM)) == 1

    for header in header_rows(grid, is_header):
        table = Table.under(grid, header)
        (to,), (origin,) = named(table.names, _TO), named(table.names, _FROM)
        if len(table.names[to]) == 1 and key(table.names[to]) in map(key, table.texts(0)):
            continue  # states called I and J
        break
    else:
        return None
    values = named(table.names, _VALUE) or [
        i
        for i, name in enumerate(table.names)
        if name and i not in (to, origin) and not is_key(name, options)
        if NUMBER in map(kind_of, table.texts(i))
    ]
    if not values:
        raise ModelError(f'{grid.place}: no column holds the rates. Call that column "value".')
    if set(values) <= set(named(table.names, _COUNT)):
        raise ModelError(
            f'{grid.place}: the column "{table.names[values[0]]}" seems to hold counts, but rates '
            'are needed.\nDivide by the number that started in each state, and call that "value".'
        )
    table = table.where(options.where).without(_TOTAL)
    positions, states = _long_states(table, to, origin)
    unordered = False
    if not all(map(str.isdecimal, positions)):
        _warn_of_one_sided_states(table, to, origin)
        unordered = list(dict.fromkeys(map(key, table.texts(to)))) != list(positions)

    def read(value: int, lines: Table, source: str) -> Matrix:
        matrix = np.zeros((len(states), len(states)))
        seen: dict[tuple[int, int], int] = {}
        rates = lines.numbers([value], options.decimal)[:, 0]
        for row, rate in zip(lines.rows, rates, strict=True):
            entry = positions[key(grid.cell(row, to))], positions[key(grid.cell(row, origin))]
            if entry in seen:
                raise repeated(lines, seen[entry], row, "entry", [value])
            seen[entry] = row
            matrix[entry] = rate
        checked = labelled_matrix(
            matrix, states, states, source, options, lambda *entry: grid.at(seen[entry], value)
        )
        return dataclasses.replace(checked, _reordered=unordered)

    readers = {table.names[value]: functools.partial(read, value) for value in values}
    return by_year(table, readers, [to, origin, *values], options)


def _long_states(table: Table, *columns: int) -> tuple[dict[str, int], list[str]]:
    """The states, by number if they are numbers and otherwise in order of first appearance."""
    spellings: dict[str, str] = {}
    for column in reversed(columns):
        for row, text in zip(table.rows, table.texts(column), strict=True):
            if kind_of(text) in (BLANK, MISSING):
                raise ModelError(f"{table.grid.at(row, column)}: the state is missing. Fill it in.")
            spellings.setdefault(key(text), text)
    keys = list(spellings)
    if all(each.isdecimal() and len(each) < 10 for each in keys):
        keys.sort(key=int)
    check_state_count(len(keys), table.grid.place)
    states = [spellings[each] for each in keys]
    return {each: i for i, each in enumerate(keys)}, keys if is_automatic(keys) else states


def _warn_of_one_sided_states(table: Table, *columns: int) -> None:
    """A misspelt name would become a state of its own, and take its rate out of the life cycle."""
    for column, other in (columns, columns[::-1]):
        known = set(map(key, table.texts(other)))
        for row, text in zip(table.rows, table.texts(column), strict=True):
            if key(text) not in known:
                known.add(key(text))
                warn(
                    f'{table.grid.at(row, column)}: the state "{text}" is never in the column '
                    f'"{table.names[other]}". Check its spelling; if it is right, add a rate of 0.'
                )


def _entries_in_columns(grid: Grid, options: Options) -> list[Found] | None:
    """One matrix on each line, under columns such as a11, a12, ..., with the row first."""
    for header in header_rows(grid, _entry_columns):
        table = Table.under(grid, header)
        break
    else:
        return None

    @functools.cache
    def has_zeros(columns: tuple[int, ...]) -> bool:
        return any(ZERO.fullmatch(grid.cell(row, c)) for row in table.rows for c in columns)

    def read(columns: list[int], lines: Table, source: str) -> Matrix:
        row, size = only_row(lines, columns), math.isqrt(len(columns))
        beyond = max(columns) + 1
        if kind_of(grid.cell(row, beyond)) == NUMBER and not any(table.names[beyond:]):
            raise ModelError(
                f"{grid.at(row, beyond)}: this number has no heading. Line up the header."
            )
        values = lines.numbers(columns, options.decimal or _decimal_in(table, columns))[0]
        blank = [not grid.text(row, column) for column in columns]
        # Blanks stand for zeros, unless zeros are written out; then they are missing.
        if any(blank) and not all(blank) and not has_zeros(tuple(columns)):
            values[blank] = 0

        def cell(i: int, j: int) -> str:
            return grid.at(row, columns[i * size + j])

        return labelled_matrix(values.reshape(size, size), None, None, source, options, cell)

    parts = _entry_columns(table.names)
    used = [column for columns in parts.values() for column in columns]
    readers = {name: functools.partial(read, columns) for name, columns in parts.items()}
    return by_year(table.where(options.where), readers, used, options)


def _decimal_in(table: Table, columns: Sequence[int]) -> str | None:
    """The comma, if these columns have no points and show commas to be decimal marks."""
    cells = "\0".join(table.grid.cell(row, column) for row in table.rows for column in columns)
    return "," if "." not in cells and re.search(r"(?<!\d)0,\d", cells) else None


def _entry_columns(names: Sequence[str]) -> dict[str, list[int]]:
    """For each prefix that has a whole square of entries, their columns, row by row."""
    if not any(
        name[-1:] == "1" or name[-2:-1] == "1" for name in names[:100] if not name.isdigit()
    ):
        return {}
    prefixes: dict[str, dict[tuple[int, int], int]] = {}
    for column, name in enumerate(names):
        if (match := _ENTRY.fullmatch(name.casefold())) and match[1]:
            row, other = (int(number) for number in match.groups()[1:] if number)
            prefixes.setdefault(match[1], {})[row, other] = column
    squares = {}
    for prefix, entries in prefixes.items():
        numbers = range(1, math.isqrt(len(entries)) + 1)
        square = [(i, j) for i in numbers for j in numbers]
        # V11 to V99 are among the labels V1, V2, ... of any large matrix.
        series = re.compile(rf"{re.escape(prefix)}[_. ]?\d", re.IGNORECASE)
        if len(square) > 1 and sorted(entries) == square and not any(map(series.fullmatch, names)):
            squares[names[entries[1, 1]][: len(prefix)]] = [entries[entry] for entry in square]
    return squares


def _strings(grid: Grid, options: Options) -> list[Found] | None:
    """One matrix on each line, written in one cell as [a b; c d]."""

    first = next(
        header_rows(grid, lambda cells: "[" in "".join(cells) and any(map(is_matrix_text, cells))),
        None,
    )
    if first is None:
        return None
    columns = [i for i, cell in enumerate(grid.rows[first]) if cell.lstrip().startswith("[")]
    # The first of the widest rows, so that a damaged first record is not taken for the header.
    above = [row for row in range(first) if grid.text(row, columns[0])]
    header = max(above, key=lambda row: np.count_nonzero(grid.kinds[row]), default=None)
    if header is None:
        rows = [row for row in range(first, len(grid.rows)) if any(map(str.strip, grid.rows[row]))]
        names = ["name" if i + 1 == columns[0] else str(i + 1) for i in range(grid.width)]
        table = Table(grid, names, rows)
    else:
        table = Table.under(grid, header)
    # Beside matrices with semicolons, a string without any is a vector.
    matrices = [column for column in columns if is_matrix_text(grid.cell(first, column))]
    matrices = [column for column in matrices if ";" in grid.cell(first, column)] or matrices

    def read(column: int, lines: Table, source: str) -> Matrix:
        row = only_row(lines, columns)
        text, place = grid.cell(row, column).strip(), grid.at(row, column)
        if not (text.startswith("[") and text.endswith("]")):
            raise ModelError(f'{place}: "{text:.40}" is not a matrix. Write it as [a b; c d].')
        values = parse_matrix_text(text, place, options.decimal)
        return labelled_matrix(values, None, None, source, options, lambda *_: place)

    readers = {table.names[column]: functools.partial(read, column) for column in matrices}
    return by_year(table.where(options.where), readers, columns, options)


def _stacked(grid: Grid, options: Options) -> list[Found] | None:
    """One row of a matrix on each line, beside its year and its state, under the states' names."""

    def is_header(cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        return len(filled) > 3 and any(is_key(cell, options) for cell in filled[:4] + filled[-2:])

    for header in header_rows(grid, is_header):
        heads = {key(cell): i for i, cell in enumerate(grid.rows[header])}
        below = [
            row for row in range(header + 1, len(grid.rows)) if "".join(grid.rows[row]).strip()
        ]
        for labels in (i for i in heads.values() if not 8 <= i < len(grid.rows[header]) - 8):
            names = [key(grid.cell(row, labels)) for row in below]
            if names and names[-1] not in heads:
                names.pop()  # a total or a note
            states = set(names) - {"", key(grid.cell(header, labels))}
            columns = sorted(heads.get(state, -1) for state in states)
            others = set(heads.values()) - {labels, *columns}
            if (
                len(states) > 1
                and columns[0] >= 0
                and any(is_key(grid.text(header, i), options) for i in others)
            ):
                table = Table.under(grid, header).where(options.where)
                read = functools.partial(_read_stacked, header, labels, columns, options)
                return by_year(table, {"": read}, [labels, *columns], options)
    return None


def _read_stacked(
    header: int, labels: int, columns: list[int], options: Options, lines: Table, source: str
) -> Matrix:
    names = [key(name) for name in lines.texts(labels)]
    for i, name in enumerate(names):
        if names.index(name) < i:
            raise repeated(lines, lines.rows[names.index(name)], lines.rows[i], "row", columns)
    if len(names) != len(columns):
        raise ModelError(
            f"{source}: it has {len(names)} rows for {len(columns)} states. Add the others."
        )
    return Block(lines.grid, lines.rows, columns, header, labels).read(options)
