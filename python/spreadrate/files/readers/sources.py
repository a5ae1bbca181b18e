"""From a file of any kind, or a DataFrame, to grids of cells or a tree of objects."""

import os
import re
from pathlib import Path
from typing import Any

from spreadrate.errors import ModelError
from spreadrate.files.readers import objects
from spreadrate.files.readers.grid import Grid, frame_grid
from spreadrate.files.readers.limits import open_archive, read_bytes
from spreadrate.files.readers.options import Options, refuse_unused
from spreadrate.files.readers.text import decode, text_grid
from spreadrate.files.readers.workbook import workbook_grids

_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"
_ASSIGNMENT = re.compile(r"\s*(?:(\w+)\s*=\s*)?(\[[^\[\]]*\]|\[\s*\[[^=]*?\]\s*\])\s*;?\s*")


def source_name(source: Any) -> str:
    """How messages refer to a source."""
    if isinstance(source, str) and is_literal(source):
        return "The matrix text"
    return os.fspath(source) if isinstance(source, str | os.PathLike) else type(source).__name__


def is_literal(source: object) -> bool:
    """Whether this is a matrix written as "[a b; c d]", rather than the name of a file."""
    return isinstance(source, str) and _ASSIGNMENT.fullmatch(source) is not None


def open_source(source: Any, options: Options) -> list[Grid] | objects.Group | objects.Array:
    """The contents of a source. A file's kind is told from its contents, not from its name."""
    place = source_name(source)
    if hasattr(source, "columns") and hasattr(source, "to_numpy"):
        refuse_unused(options, place, "sheet", "range", "object")
        return [frame_grid(source, place)]
    if is_literal(source):
        return _text_grids(source, place, options)
    if not isinstance(source, str | os.PathLike):
        raise ModelError(f"Expected the name of a file, or a DataFrame, but got {source!r:.60}.")
    data = read_bytes(Path(source))
    zipped = data.startswith(b"PK\x03\x04")
    if data.startswith(b"\x93NUMPY") or (
        zipped and any(name.endswith(".npy") for name in open_archive(data, place).namelist())
    ):
        root: Any = objects.read_numpy(data, place)
    elif data.startswith(objects.R_MAGIC):
        root = objects.read_r(data, place)
    elif data.startswith(b"MATLAB ") and b"MAT-file" in data[:40]:
        root = objects.read_matlab(data, place)
    elif zipped or data.startswith(_OLD_EXCEL_MAGIC):
        refuse_unused(options, place, "object")
        return workbook_grids(data, place, options)
    else:
        return _text_grids(decode(data, place, options.encoding), place, options)
    refuse_unused(options, place, "sheet", "range")
    return root if isinstance(root, objects.Group | objects.Array) else objects.Group([], [])


def _text_grids(text: str, place: str, options: Options) -> list[Grid]:
    refuse_unused(options, place, "sheet", "object")
    grid = _assignments(text, place) or text_grid(text, place, options)
    return [grid.crop(cells) for cells in options.range] or [grid]


def _assignments(text: str, place: str) -> Grid | None:
    """Text made only of matrices such as `A94 = [a b; c d]`, as a table with one on each row."""
    rows, position = [["name", "matrix"]], 0
    while match := _ASSIGNMENT.match(text, position):
        rows.append([match[1] or str(len(rows)), match[2]])
        position = match.end()
    return Grid(place, rows) if position and position == len(text) else None
