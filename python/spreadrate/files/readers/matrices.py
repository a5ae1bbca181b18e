"""Reading one matrix, or one for each year."""

from __future__ import annotations

import dataclasses
import functools
import glob
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from spreadrate._checks import float_array, read_only
from spreadrate.errors import ModelError, quoted_list, unknown_name, warn
from spreadrate.files.readers.arrays import find_in_objects
from spreadrate.files.readers.blocks import find_blocks
from spreadrate.files.readers.compadre_files import is_database
from spreadrate.files.readers.grid import Grid
from spreadrate.files.readers.layouts import find_in_table
from spreadrate.files.readers.matrix import Found, Matrix, looks_transposed
from spreadrate.files.readers.names import is_summary, key, natural_order, split_part, tidy
from spreadrate.files.readers.objects import Array
from spreadrate.files.readers.options import (
    MATRIX_OPTIONS,
    MatrixOptions,
    Options,
    check_options,
    refuse_unused,
)
from spreadrate.files.readers.sources import is_literal, open_source, source_name


def read_matrix(path: Any, **options: Unpack[MatrixOptions]) -> Matrix:
    """Read one matrix, in which columns are the state now and rows the state next year.

    Args:
        path: A text file, a workbook, an R, MATLAB or NumPy file, a DataFrame, or "[a b; c d]".
        **options: Needed only where a message asks for one; see `read_matrices`.
    """
    settings = check_options(options, MATRIX_OPTIONS)
    place = source_name(path)
    years = _years(_find(path, settings), place, settings)
    if len(years) > 1:
        raise ModelError(
            f"{place}: it holds {len(years)} matrices, {quoted_list(years)}, but one is needed.\n"
            "Choose with the option sheet, range, object or where, or read them all as years."
        )
    return next(iter(_read(years, settings).values()))


def read_matrices(sources: Any, **options: Unpack[MatrixOptions]) -> dict[str, Matrix]:
    """Read a matrix for each year, by name and in order, with labelled states lined up.

    Years may be files, sheets, titled blocks, ranges, members of a list, slices of an array or
    records of a table. Those called mean, pooled or the like are left out, with a warning.

    Args:
        sources: Anything that `read_matrix` takes, a pattern such as "plot2_*.csv", a list of
            these, or a mapping from the years' names to them.
        **options: `decimal`, `separator`, `encoding`, `sheet`, `range`, `object`, `where`, `part`,
            `year_column`, `year_axis`, `labels`, `missing` and `transpose`. Where a file is
            ambiguous, the error names the one that settles it.
    """
    settings = check_options(options, MATRIX_OPTIONS)
    named = _named_sources(sources)
    found = [
        dataclasses.replace(each, path=(name, *each.path))
        for name, source in named
        for each in _find(source, settings)
    ]
    place = source_name(named[0][1]) + (" and the others" if len(named) > 1 else "")
    return _read(_years(found, place, settings), settings)


def _named_sources(sources: Any) -> list[tuple[str, Any]]:
    if isinstance(sources, Mapping):
        named = [(str(name), source) for name, source in sources.items()]
    else:
        given = sources if isinstance(sources, list | tuple) else [sources]
        each = [match for source in given for match in _expand(source)]
        named = [(_file_name(source, each) or str(i), source) for i, source in enumerate(each, 1)]
    if not named:
        raise ModelError("There are no matrices to read. Give at least one file.")
    return named


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and not is_literal(source)


def _expand(source: Any) -> list[Any]:
    """The files that match a pattern, with 2 before 10. Windows' shells leave this to us."""
    if not _is_path(source) or os.path.exists(source) or not re.search(r"[*?]", os.fspath(source)):
        return [source]
    matches = glob.glob(os.fspath(source))
    return sorted(matches, key=natural_order) or [source]


def _file_name(source: Any, sources: Sequence[Any]) -> str:
    if not _is_path(source):
        return ""
    path = Path(source)
    shared = sum(_is_path(other) and Path(other).stem == path.stem for other in sources) > 1
    return path.with_suffix("").as_posix() if shared else path.stem


def _find(source: Any, options: Options) -> list[Found]:
    place = source_name(source)
    if isinstance(source, Matrix):
        return [Found((), lambda: source)]
    if isinstance(source, np.ndarray | list) or _is_bare_frame(source):
        contents: Any = Array(float_array(source, place))
    else:
        contents = open_source(source, options)
    asked = options.object or "matrixcomposite" in map(key, options.where)
    if not asked and is_database(contents):
        raise ModelError(
            f"{place}: this is COMPADRE or COMADRE, whose records are not all years.\n"
            'Read it with the command "spreadrate compadre", or with read_compadre.'
        )
    if not isinstance(contents, list):
        found = find_in_objects(contents, place, options, _find_in_grid)
    else:
        found = _find_in_grids(contents, options)
    if not found:
        raise ModelError(
            f"{place}: no matrix was found in it. Give a square table of numbers.\n"
            "If it has one, set the option separator or range."
        )
    return found


def _find_in_grids(contents: list[Grid], options: Options) -> list[Found]:
    found: list[Found] = []
    for grid in contents:
        try:
            inside = _find_in_grid(grid, options)
        except ModelError as error:
            if len(contents) == 1 or options.sheet or options.range:
                raise
            others = quoted_list(each.name for each in contents)
            raise ModelError(f"{error}\nThe option sheet chooses among {others}.") from None
        if not inside and len(contents) > 1 and (options.sheet or options.range):
            raise ModelError(f"{grid.place}: it holds no matrix. Leave it out.")
        dated = re.search(r"\d", grid.name) and not _is_default(grid.name)
        if not inside and len(contents) > 1 and dated:
            warn(f"{grid.place}: it is named like a year, but holds no rates and was left out.")
        found += [dataclasses.replace(each, path=(grid.name, *each.path)) for each in inside]
    return found


def _is_bare_frame(source: Any) -> bool:
    """Whether this is a DataFrame with no labels at all."""
    axes = getattr(source, "axes", ())
    return len(axes) == 2 and all(list(axis) == list(range(len(axis))) for axis in axes)


def _find_in_grid(grid: Grid, options: Options) -> list[Found]:
    if (found := find_in_table(grid, options)) is not None:
        return found
    refuse_unused(options, grid.place, "where", "year_column")
    return find_blocks(grid, options)


def _years(found: list[Found], place: str, options: Options) -> dict[str, list[Found]]:
    """For each year's name, the matrices to add up."""
    found = [dataclasses.replace(each, path=tuple(map(tidy, each.path))) for each in found]
    found = _with_parts(found, options)
    parts = list(dict.fromkeys(each.part for each in found if each.part))
    wanted = [name.strip() for name in options.part.split("+")] if options.part else []
    if not wanted and len(set(map(key, parts))) > 1:
        raise ModelError(
            f"{place}: each year has several matrices: {quoted_list(parts)}.\n"
            f'Set the option part to one of them, or to a sum such as "{"+".join(parts[-2:])}".'
        )
    for name in wanted:
        if key(name) not in map(key, parts):
            raise unknown_name("part", name, parts, place)
    by_path: dict[tuple[str, ...], list[Found]] = {}
    for each in found:
        by_path.setdefault(each.path, [])
        if not wanted or key(each.part) in map(key, wanted):
            by_path[each.path].append(each)
    years: dict[str, list[Found]] = {}
    for name, own in zip(_year_names(list(by_path), place), by_path.values(), strict=True):
        if name in years or len(own) > max(len(wanted), 1):
            raise ModelError(f'{place}: two matrices are called "{name}". Rename or remove one.')
        years[name] = own
    years = _without_summaries(years, place, options)
    for name, own in years.items():
        if len(own) < len(wanted):
            raise ModelError(
                f'{place}: "{name}" lacks the part "{options.part}". Add it, if only zeros.'
            )
    return years


def _with_parts(found: list[Found], options: Options) -> list[Found]:
    """The matrices with names such as U and F, which are not years, taken as parts."""
    wanted = set(map(key, options.part.split("+"))) if options.part else set()
    if len({key(each.part) for each in found}) > 1 or any(key(f.part) in wanted for f in found):
        return found
    for level in reversed(range(max(len(each.path) for each in found))):
        names = [each.path[level] if level < len(each.path) else "" for each in found]
        splits = [(name, "") if key(name) in wanted else split_part(name) for name in names]
        parts = {key(split[0]) for split in splits if split}
        # Sites may be lettered too: A, B, C and so on.
        lettered = not all(splits) and "b" in map(key, names)
        if parts & wanted or (len(parts) > 1 and not lettered and parts != {"a", "c"}):
            pairs = [split or (name, "") for split, name in zip(splits, names, strict=True)]
            return [
                Found((*each.path[:level], year, *each.path[level + 1 :]), each.read, part)
                for each, (part, year) in zip(found, pairs, strict=True)
            ]
    return found


def _year_names(paths: list[tuple[str, ...]], place: str) -> list[str]:
    """Names from the steps in which the paths differ. Only one step may, within each source."""
    if len(paths) == 1:
        return [next((name for name in reversed(paths[0]) if name and not _is_default(name)), "1")]
    depth = max(map(len, paths))
    padded = [path + ("",) * (depth - len(path)) for path in paths]
    levels = [i for i in range(depth) if len({path[i] for path in padded}) > 1]
    lasts = [next((path[i] for i in reversed(levels) if path[i]), "") for path in padded]
    outer = list(dict.fromkeys(path[levels[0]] for path in padded))
    if len(levels) > 1 and len(outer) < len(paths) and len(set(lasts)) < len(paths):
        raise ModelError(
            f"{place}: {quoted_list(outer)} hold years of the same names, so they seem to be "
            "different populations.\nRead one of them, using the option sheet or object if need be."
        )
    return lasts if len(outer) < len(paths) else outer


def _is_default(name: str) -> bool:
    return re.fullmatch(r"(Sheet|Feuil|Tabelle|Hoja)\d*|[A-Z]+\d+:[A-Z]+\d+", name) is not None


def _without_summaries(
    years: dict[str, list[Found]], place: str, options: Options
) -> dict[str, list[Found]]:
    asked = [*options.sheet, *options.range, *options.object]
    asked += [value for values in options.where.values() for value in values]
    summaries = [name for name in years if is_summary(name) and key(name) not in map(key, asked)]
    if not summaries or len(summaries) == len(years):
        return years
    were = "is not a year and was" if len(summaries) == 1 else "are not years and were"
    warn(f"{place}: {quoted_list(summaries)} {were} left out.")
    return {name: own for name, own in years.items() if name not in summaries}


def _read(years: dict[str, list[Found]], options: Options) -> dict[str, Matrix]:
    read = {name: functools.reduce(_add, (f.read() for f in own)) for name, own in years.items()}
    first = next(iter(read.values()))
    reference = next((matrix for matrix in read.values() if matrix.states), first)
    matrices = {name: matrix._like(reference) for name, matrix in read.items()}
    if options.transpose is None:
        for name, matrix in read.items():
            if looks_transposed(matrix, matrices[name]):
                warn(
                    f"{matrix.source}: this looks transposed: columns should be the state now, and "
                    "rows the state next year. Set the option transpose to true to turn it, or to "
                    "false if it is right."
                )
    return matrices


def _add(first: Matrix, second: Matrix) -> Matrix:
    total = read_only(first.values + second._like(first).values)
    states, source = first.states or second.states, f"{first.source} + {second.source}"
    return dataclasses.replace(first, values=total, states=states, source=source)
