"""A column of dispersal distances."""

from __future__ import annotations

import dataclasses
import re
from typing import Any, Unpack

import numpy as np

from spreadrate._checks import FloatArray, read_only
from spreadrate._records import Frozen
from spreadrate.errors import ModelError, quoted_list, warn
from spreadrate.files.readers import objects
from spreadrate.files.readers.cells import BLANK, MISSING, NUMBER, TEXT, kind_of
from spreadrate.files.readers.grid import Grid, cell_text
from spreadrate.files.readers.names import key, words
from spreadrate.files.readers.options import TABLE_OPTIONS, Options, TableOptions, check_options
from spreadrate.files.readers.sources import open_source, source_name
from spreadrate.files.readers.table import Table, header_rows

_DISTANCE = re.compile(r"\b(dist(ances?|ancia|anz)?|displacements?)\b")
_IDENTIFIER = re.compile(r"|id|year|yr|plot|site|unnamed 0")
_COUNT = re.compile(
    r"(seed(ling)?s? )?(counts?|density)|freq(uency)?|n|number|seeds|weights?|"
    r"(n|no|num|number)( of)? (seeds|seedlings|plants|individuals)"
)
_UNIT = re.compile(r"(dist(ance)? )?units?")
_SUMMARY = re.compile(r"(grand |sub ?)?total|sum|mean|average|median|sd|max(imum)?|min(imum)?")
_SENTENCE = re.compile(r"# |\D+ \D+ \D+( |$)|(?i:source|note)")
_MISSING_CODES = (-9999, -999, -99, 9999)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Distances(Frozen):
    """Dispersal distances from a table. `numpy.asarray` accepts this.

    Attributes:
        distances: The distances, in the file's order and unit. They may be signed.
        groups: The group, such as the year, of each distance; None if they were not grouped.
        dropped: How many were missing.
        column: The name of the column that they came from.
    """

    distances: FloatArray
    groups: tuple[str, ...] | None
    dropped: int
    column: str

    def by_group(self) -> dict[str, FloatArray]:
        """The distances of each group, in order of first appearance."""
        if self.groups is None:
            raise ModelError("These distances have no groups. Name a column with the option by.")
        groups = np.array(self.groups)
        return {name: self.distances[groups == name] for name in dict.fromkeys(self.groups)}

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.distances, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.distances)

    def __repr__(self) -> str:
        groups = "" if self.groups is None else f" in {len(set(self.groups))} groups"
        return f'<Distances: {len(self):,} from "{self.column}"{groups}, {self.dropped:,} missing>'


def read_distances(
    path: Any,
    *,
    column: str | int | None = None,
    by: str | int | None = None,
    **options: Unpack[TableOptions],
) -> Distances:
    """Read a column of distances. Missing ones are dropped, and a warning counts them.

    Args:
        path: A text file, a workbook, an R, MATLAB or NumPy file, or a DataFrame.
        column: The column's name, or its number counting from 1. It may be left out if only one
            column holds measurements, or only one is called "distance" or "dist".
        by: A column, such as the year, that puts the distances in groups.
        **options: `decimal`, `separator`, `encoding`, `sheet`, `range`, `object` and `where`.
    """
    settings = check_options(options, TABLE_OPTIONS)
    table = _table(_one_grid(path, settings), column).where(settings.where)
    grid = table.grid
    grouping = None if by is None else _column(table, by)
    index = _distance_column(table, grouping) if column is None else _column(table, column)
    place = f'{grid.place}, column "{table.names[index]}"'
    table = _without_notes(table.without(_SUMMARY), index)
    for row in table.rows:
        if grid.cell(row, index).rstrip().endswith("%"):
            raise ModelError(f'{grid.at(row, index)}: "{grid.text(row, index)}" is not a distance.')
    values = table.numbers([index], settings.decimal)[:, 0]
    known = ~np.isnan(values)
    if not known.any():
        raise ModelError(f"{place}: it holds no distances. Check the option column.")
    if dropped := int((~known).sum()):
        were = "is missing and was" if dropped == 1 else "are missing and were"
        warn(f"{place}: {dropped:,} of {len(values):,} distances {were} dropped.")
    table = table.keep([row for row, keep in zip(table.rows, known, strict=True) if keep])
    _warn_of_misreadings(table, index, values[known], place)
    groups = None if grouping is None else _groups(table, grouping)
    return Distances(read_only(values[known]), groups, dropped, table.names[index])


def _one_grid(source: Any, options: Options) -> Grid:
    place = source_name(source)
    contents = open_source(source, options)
    if isinstance(contents, list):
        option = "range" if len(options.range) > 1 else "sheet"
        grids = [grid for grid in contents if any(NUMBER in map(kind_of, r) for r in grid.rows)]
    else:
        option, grids = "object", []
        for path, leaf in objects.chosen_leaves(contents, options.object, place):
            name = "$".join(path)
            where = f'{place}, object "{name}"' if name else place
            if isinstance(leaf, objects.Frame):
                grids.append(dataclasses.replace(leaf.grid(where), name=name))
            elif leaf.values.size and leaf.values.squeeze().ndim <= 2:
                values = leaf.values.squeeze()
                rows = values.reshape(len(values) if values.ndim else 1, -1).tolist()
                header = [leaf.labels[1]] if len(leaf.labels) == 2 and leaf.labels[1] else []
                grids.append(Grid(where, [list(map(cell_text, r)) for r in header + rows], name))
    if not grids:
        raise ModelError(f"{place}: it holds no numbers. Give a table with a column of distances.")
    if len(grids) > 1:
        raise ModelError(
            f"{place}: the distances could be in {quoted_list(grid.name for grid in grids)}.\n"
            f"Set the option {option} to one of them."
        )
    return grids[0]


def _table(grid: Grid, column: str | int | None) -> Table:
    """The table under the likeliest header above the data, or one with numbered columns."""
    top = {row: [kind_of(c) for c in grid.rows[row]] for row in header_rows(grid, bool)}
    filled = {row: len(kinds) - kinds.count(BLANK) for row, kinds in top.items()}
    data = [row for row, kinds in top.items() if NUMBER in kinds or MISSING in kinds]

    usual = sorted(filled[row] for row in data)[len(data) // 2] if data else 1
    # Titles may hold numbers too, so the data start by the first row shaped like most of them.
    shapes = [tuple(kind == NUMBER for kind in top[row]) for row in data]
    start = data[shapes.index(max(shapes, key=shapes.count))] if data else len(grid.rows)
    above = [row for row in top if row < start and TEXT in top[row]]
    after_gap = max((row for row in above if row - 1 not in top), default=0)

    def likelihood(row: int) -> tuple[int, ...]:
        cells = grid.rows[row]
        names_distances = any(_DISTANCE.search(words(cell)) for cell in cells)
        return (
            isinstance(column, str) and not column.isdecimal() and key(column) in map(key, cells),
            filled[row] >= usual - 1,
            row >= after_gap,
            filled[row] >= usual,
            # In doubt, the earlier row: text beneath it is then refused, rather than passed over.
            row + 1 if names_distances else -row,
        )

    headers = [row for row in above if row not in data or likelihood(row)[0]]
    if headers and any(likelihood(header := max(headers, key=likelihood))[:2]):
        table = Table.under(grid, header)
    else:
        titles = [row for row in above if row not in data or filled[row] != usual]
        first = min((row for row in data if row > max(titles, default=-1)), default=start)
        rows = [row for row in range(first, len(grid.rows)) if any(map(str.strip, grid.rows[row]))]
        table = Table(grid, [str(i + 1) for i in range(grid.width)], rows)
        if grid.separator == " " and len({len(grid.rows[row]) for row in rows}) > 1:
            raise ModelError(f"{grid.place}: its rows differ in length. Put NA in the empty cells.")
    if table.rows and sum(map(bool, table.names)) == 1:
        # In a lone column an empty row is a missing distance, unless the file is double-spaced.
        span = range(table.rows[0], table.rows[-1] + 1)
        empty = [row for row in span if not any(map(str.strip, grid.rows[row]))]
        if len(empty) < len(table.rows) - 1:
            table = table.keep(sorted([*table.rows, *empty]))
    return table


def _column(table: Table, name: str | int) -> int:
    if key(name) not in map(key, table.names) and str(name).isdecimal():
        if not 1 <= int(name) <= len(table.names):
            raise ModelError(
                f"{table.grid.place}: there is no column {name}. "
                f"Count from 1 to {len(table.names)}."
            )
        return int(name) - 1
    return table.column(name)


def _distance_column(table: Table, grouping: int | None) -> int:
    names = table.names
    numeric = [
        i for i in range(len(names)) if i != grouping and NUMBER in map(kind_of, table.texts(i))
    ]
    named = [i for i, name in enumerate(names) if _DISTANCE.search(words(name))]
    measured = [i for i in numeric if not _IDENTIFIER.fullmatch(words(names[i]))]
    if len(candidates := named or measured) == 1:
        return candidates[0]
    hint = ""
    if table.grid.separator == "," and list(names) == ["1", "2"]:
        hint = ' If this is one column with decimal commas, set the option decimal to ",".'
    choices = quoted_list(names[i] or i + 1 for i in candidates or range(len(names)))
    raise ModelError(
        f"{table.grid.place}: it is not clear which column holds the distances.\n"
        f"Set the option column to one of {choices}.{hint}"
    )


def _without_notes(table: Table, column: int) -> Table:
    """The table without the sentences that stand alone beneath its distances."""
    grid, rows = table.grid, list(table.rows)
    while rows and (text := grid.text(rows[-1], column)) == " ".join(
        "".join(grid.rows[rows[-1]]).split()
    ):
        if text and not _SENTENCE.match(text):
            break
        rows.pop()
    return table.keep(rows)


def _warn_of_misreadings(table: Table, column: int, values: FloatArray, place: str) -> None:
    for code in _MISSING_CODES:
        if code in values:
            row = table.rows[int((values == code).argmax())]
            warn(f"{table.grid.at(row, column)}: if {code} means missing, replace it with NA.")
    for i, name in enumerate(table.names):
        if i != column and _COUNT.fullmatch(words(name)):
            warn(f'{place}: each row was read as one distance; the column "{name}" was not used.')
        if _UNIT.fullmatch(words(name)) and len(units := set(map(key, table.texts(i))) - {""}) > 1:
            warn(
                f'{place}: the column "{name}" has {quoted_list(sorted(units))}, but nothing was '
                "converted. Give every distance in one unit."
            )


def _groups(table: Table, column: int) -> tuple[str, ...]:
    spellings: dict[str, str] = {}
    texts = table.texts(column)
    for row, text in zip(table.rows, texts, strict=True):
        if kind_of(text) in (BLANK, MISSING):
            raise ModelError(
                f'{table.grid.at(row, column)}: this distance has no "{table.names[column]}". '
                "Fill it in, or delete the row."
            )
        spellings.setdefault(key(text), key(text) if kind_of(text) == NUMBER else text)
    return tuple(spellings[key(text)] for text in texts)
