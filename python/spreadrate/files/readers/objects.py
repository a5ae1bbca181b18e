"""The objects in R, MATLAB and NumPy files, as a tree of lists, arrays and tables."""

from __future__ import annotations

import dataclasses
import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreadrate.errors import ModelError
from spreadrate.files.readers.grid import Grid, cell_text
from spreadrate.files.readers.limits import (
    check_cell_count,
    check_unpacked_size,
    open_archive,
    parsing,
)
from spreadrate.files.readers.names import find

_MATLAB_HEADER_BYTES = 128
_MATLAB_COMPRESSED = 15
R_MAGIC = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0", b"A\n2\n", b"A\n3\n")


@dataclasses.dataclass(frozen=True)
class Array:
    """Numbers, with the labels of each axis if it has any."""

    values: NDArray[Any]
    labels: Sequence[Sequence[str] | None] = ()


@dataclasses.dataclass(frozen=True)
class Group:
    """A list, a structure or a workspace. Unnamed members are named by their position, from 1."""

    names: Sequence[str]
    members: Sequence[Any]
    is_workspace: bool = dataclasses.field(default=False, kw_only=True)

    def get(self, name: str) -> Any:
        """The member with this name, or None."""
        return self.members[self.names.index(name)] if name in self.names else None


@dataclasses.dataclass(frozen=True)
class Frame(Group):
    """An R data frame, whose members are its columns."""

    row_names: Sequence[str] | None = None

    def grid(self, place: str) -> Grid:
        """Its columns of numbers and text as a table."""
        columns = [] if self.row_names is None else [["", *self.row_names]]
        for name, member in zip(self.names, self.members, strict=True):
            values = member.values.tolist() if isinstance(member, Array) else member
            if isinstance(values, list):
                columns.append([name, *map(cell_text, values)])
        return Grid(place, list(zip(*columns, strict=False)))


def leaves(node: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Every array and data frame under `node`, with the names that lead to it."""
    if isinstance(node, Array | Frame):
        yield path, node
    elif isinstance(node, Group):
        for name, member in zip(node.names, node.members, strict=True):
            yield from leaves(member, (*path, name))


def chosen_leaves(
    root: Any, wanted: Sequence[str], place: str
) -> list[tuple[tuple[str, ...], Any]]:
    """The leaves under the objects named as "plots$north" or "plots/north"; by default, all."""
    found = [] if wanted else list(leaves(root))
    for name in wanted:
        node, path = root, []
        for step in re.split(r"[$/@]", name):
            names = node.names if isinstance(node, Group) else []
            position = find("object", step, names, place)
            path.append(names[position])
            node = node.members[position]
        found += leaves(node, tuple(path))
    return found


def read_r(data: bytes, place: str) -> Any:
    """The object in an unpacked .rds file, or the workspace in an .rda file. No R code runs."""
    from rdata.parser import parse_data

    with parsing(place, "an R file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _from_r(parse_data(data, extension=".rda" if data[:1] == b"R" else ".rds").object)


def _from_r(node: Any) -> Any:
    # rdata's own converter drops members with repeated names, and is slow on large databases.
    node = node.referenced_object or node
    kind = node.info.type.name
    if kind == "CHAR":
        try:
            return None if node.value is None else node.value.decode()
        except UnicodeDecodeError:
            return node.value.decode("cp1252", errors="replace")
    if kind == "SYM":
        return _from_r(node.value)
    if kind == "LIST":
        names: list[str] = []
        members = []
        while node.info.type.name == "LIST":
            names.append(_from_r(node.tag) if node.tag else str(len(names) + 1))
            members.append(_from_r(node.value[0]))
            node = node.value[1]
        return Group(names, members, is_workspace=True)
    if kind == "STR":
        return [_from_r(each) for each in node.value]
    if kind not in ("S4", "VEC", "REAL", "INT", "LGL"):
        return None
    attributes = (node.attributes and _from_r(node.attributes)) or Group([], [])
    if kind == "S4":
        return (
            _sparse_r(attributes) if "dgCMatrix" in (attributes.get("class") or ()) else attributes
        )
    if kind == "VEC":
        members = [_from_r(each) for each in node.value]
        given = attributes.get("names") or [None] * len(members)
        names = [name or str(i) for i, name in enumerate(given, 1)]
        if "data.frame" in (attributes.get("class") or ()):
            rows = attributes.get("row.names")
            return Frame(names, members, rows if isinstance(rows, list) else None)
        return Group(names, members)
    values = np.ma.filled(node.value.astype(float), math.nan)
    if levels := attributes.get("levels"):
        return [None if math.isnan(code) else levels[int(code) - 1] for code in values]
    if shape := attributes.get("dim"):
        values = values.reshape(shape.values.astype(int), order="F")
    return Array(values, getattr(attributes.get("dimnames"), "members", ()))


def _sparse_r(slots: Group) -> Array:
    rows, starts, shape = (slots.get(name).values.astype(int) for name in ("i", "p", "Dim"))
    check_cell_count(math.prod(shape.tolist()), "A sparse matrix")
    values = np.zeros(shape)
    values[rows, np.repeat(np.arange(shape[1]), np.diff(starts))] = slots.get("x").values
    return Array(values, slots.get("Dimnames").members)


def read_matlab(data: bytes, place: str) -> Group:
    """The variables in a .mat file."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise ModelError(
            f"{place}: version 7.3 files are not read. Use save(..., '-v7') in MATLAB."
        )
    with parsing(place, "a MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _check_matlab_size(data, place)
        stream: Any = io.BytesIO(data)
        for name, shape, _ in whosmat(stream):
            check_cell_count(math.prod(shape), f"{place}, {name}")
        variables = {k: v for k, v in loadmat(stream).items() if not k.startswith("__")}
        members = [_from_matlab(each, place) for each in variables.values()]
        return Group(list(variables), members, is_workspace=True)


def _check_matlab_size(data: bytes, place: str) -> None:
    """Refuse variables that unpack to too much. Each, compressed or not, starts with its size."""
    tag = struct.Struct("<2I" if data[126:128] == b"IM" else ">2I")
    position, total = _MATLAB_HEADER_BYTES, 0
    while position + tag.size <= len(data):
        kind, size = tag.unpack_from(data, position)
        position += tag.size
        if kind == _MATLAB_COMPRESSED:
            start = zlib.decompressobj().decompress(memoryview(data)[position:][:size], tag.size)
            total += tag.unpack(start)[1]
        position += size
    check_unpacked_size(total, place)


def _from_matlab(value: Any, place: str) -> Any:
    if hasattr(value, "toarray"):
        check_cell_count(math.prod(value.shape), place)
        return Array(value.toarray())
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.names and value.size == 1:
        fields = value.dtype.names
        return Group(fields, [_from_matlab(value[name].item(), place) for name in fields])
    if value.dtype.names or value.dtype.kind == "O":
        cells = value.ravel(order="F")
        items = [cells[i : i + 1] if value.dtype.names else cells[i] for i in range(len(cells))]
        return Group(
            [str(i + 1) for i in range(len(items))], [_from_matlab(x, place) for x in items]
        )
    return Array(value) if value.dtype.kind in "biufc" else None


def read_numpy(data: bytes, place: str) -> Array | Group | None:
    """The array in an .npy file, or the arrays in an .npz file. Pickled objects are refused."""
    with parsing(place, "a NumPy file of plain numbers"):
        if not data.startswith(b"PK"):
            values = np.load(io.BytesIO(data), allow_pickle=False)
            return Array(values) if values.dtype.kind in "biufc" else None
        archive = open_archive(data, place)
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        members = [read_numpy(archive.read(name), f"{place}, {name}") for name in names]
        return Group([name.removesuffix(".npy") for name in names], members, is_workspace=True)
