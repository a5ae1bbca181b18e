"""The three layouts of COMPADRE and COMADRE, as a table and a way to get each record's matrices."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.errors import ModelError, quoted_list, warn
from spreadrate.files.readers.cells import NUMBER, kind_of
from spreadrate.files.readers.grid import Grid, cell_text
from spreadrate.files.readers.matrix_text import parse_matrix_text
from spreadrate.files.readers.names import key, words
from spreadrate.files.readers.objects import Array, Frame, Group
from spreadrate.files.readers.options import Options
from spreadrate.files.readers.sources import open_source, source_name
from spreadrate.files.readers.table import header_rows

if TYPE_CHECKING:
    import pandas as pd

PARTS = ("matA", "matU", "matF", "matC")
_CLASSES = "MatrixClassAuthor"
_REQUIRED = ("SpeciesAuthor", "MatrixPopulation", "MatrixComposite", "MatrixTreatment")
_OPTIONAL = (
    "SpeciesAccepted", "CommonName", "Authors", "Journal", "YearPublication", "DOI_ISBN",
    "MatrixStartYear", "MatrixEndYear", "MatrixDimension", "MatrixFec", "ProjectionInterval",
    "Observation", "Kingdom",
)  # fmt: skip
_SPELLINGS = {
    name.lower().replace("_", ""): name for name in (*_REQUIRED, *_OPTIONAL, *PARTS, _CLASSES)
} | {
    "annualperiodicity": "ProjectionInterval",
    "observations": "Observation",
}


@dataclasses.dataclass(frozen=True)
class Store:
    """The records' matrices, classes and details as the file has them, parsed only when needed."""

    place: str
    version: str | None
    columns: dict[str, Sequence[Any]]
    decimal: str | None = None

    def matrix(self, record: int, part: str) -> FloatArray | None:
        """A matrix of a record, counting from 1; None if it is absent or has missing entries."""
        given = self.columns[part][record - 1] if part in self.columns else None
        place = f"{self.place}, record {record}, {part}"
        if isinstance(given, str) and given.strip().startswith("["):
            given = Array(parse_matrix_text(given, place, self.decimal))
        if not isinstance(given, Array) or np.isnan(given.values).any():
            return None
        return given.values

    def details(self, records: Sequence[int]) -> dict[str, list[str]]:
        """The descriptions that play no part in choosing records or making models."""
        return {
            name: _texts([cells[record - 1] for record in records])
            for name, cells in self.columns.items()
            if name not in (*PARTS, _CLASSES)
        }

    def classes(self, record: int) -> list[str]:
        """The authors' names for a record's states, if the file has them."""
        given = self.columns[_CLASSES][record - 1] if _CLASSES in self.columns else None
        if isinstance(given, str):
            given = given.strip().removeprefix("[").removesuffix("]").split("||")
        elif isinstance(given, Array):
            given = given.values.tolist()
        return [cell_text(name).strip() for name in given or ()]


def open_database(source: Any, options: Options) -> tuple[pd.DataFrame, Store]:
    """The records' descriptions, as text with "" for missing values, and their matrices."""
    import pandas as pd

    place = source_name(source)
    contents = open_source(source, options)
    if isinstance(contents, list):
        columns, version = next(filter(None, map(_flat_columns, contents)), {}), None
    else:
        columns, version = _r_columns(contents, options, place)
    columns = {_standard(name): cells for name, cells in columns.items()}
    for name in (*_REQUIRED, "matA"):
        if name not in columns:
            raise ModelError(
                f'{place}: it has no "{name}", so it is not COMPADRE or COMADRE. Give the '
                "database's .RData file, or the CSV written from cdb_flatten() in Rcompadre."
            )
    count = len(columns["matA"])
    if any(len(cells) != count for cells in columns.values()):
        raise ModelError(f"{place}: its descriptions and matrices differ in number. Get it again.")
    texts = {name: _texts(columns.pop(name, [""] * count)) for name in (*_REQUIRED, *_OPTIONAL)}
    for name in ("MatrixStartYear", "MatrixEndYear", "YearPublication", "MatrixDimension"):
        # pandas writes 2005.0 in a column that has NA.
        spellings = {text: key(text) for text in set(texts[name]) if kind_of(text) == NUMBER}
        texts[name] = [spellings.get(text, text) for text in texts[name]]
    frame = pd.DataFrame(texts, index=pd.RangeIndex(1, count + 1, name="record"), dtype=object)
    return frame[frame["SpeciesAuthor"] != ""], Store(place, version, columns, options.decimal)


def is_database(node: Any) -> bool:
    """Whether the contents of a file have a table that describes records as these databases do."""
    if isinstance(node, list):
        headers = (header_rows(grid, _is_header) for grid in node if isinstance(grid, Grid))
        return any(next(rows, None) is not None for rows in headers)
    if isinstance(node, Frame):
        return _is_header(node.names)
    return any(is_database(member) for member in _members(node) if isinstance(member, Group))


def _is_header(names: Sequence[str]) -> bool:
    return {"speciesauthor", "matrixcomposite"} <= {name.casefold() for name in names}


def _standard(name: str) -> str:
    """A column's name as the current database spells it."""
    return _SPELLINGS.get(words(name).replace(" ", ""), name.strip())


def _texts(cells: Sequence[Any]) -> list[str]:
    texts = {cell: cell_text(cell).strip() for cell in set(cells)}
    texts = {cell: "" if text == "NA" else str(text) for cell, text in texts.items()}
    return list(map(texts.__getitem__, cells))


def _flat_columns(grid: Grid) -> dict[str, Sequence[Any]]:
    header = next(header_rows(grid, lambda cells: "SpeciesAuthor" in map(_standard, cells)), None)
    if header is None:
        return {}
    names = grid.rows[header]
    rows, broken = [], []
    for row in grid.rows[header + 1 :]:
        if len(row) == len(names):
            if any(row):
                rows.append(row)
        elif any(row):
            rows.append([""] * len(names))  # keeps the numbers of the records that follow
            broken.append(len(rows))
    if broken:
        warn(
            f"{grid.place}: records with more or fewer cells than the header were left out "
            f"({len(broken):,}; the first is record {broken[0]})."
        )
    columns = list(zip(*rows, strict=True)) or [()] * len(names)
    return {name: column for name, column in zip(names, columns, strict=True) if name.strip()}


def _r_columns(
    root: Any, options: Options, place: str
) -> tuple[dict[str, Sequence[Any]], str | None]:
    objects = {"": root}
    if isinstance(root, Group) and not isinstance(root, Frame):
        objects |= dict(zip(root.names, root.members, strict=True))
    databases = {
        name: each
        for name, each in objects.items()
        if isinstance(each, Group) and isinstance(each.get("data") or each.get("metadata"), Frame)
        if not options.object or key(name) in map(key, options.object)
    }
    if len(databases) > 1:
        raise ModelError(f"{place}: set the option object to one of {quoted_list(databases)}.")
    if not databases:
        return {}, None
    (database,) = databases.values()
    table = database.get("data") or database.get("metadata")
    columns: dict[str, Sequence[Any]] = {
        name: member.values.tolist() if isinstance(member, Array) else member
        for name, member in zip(table.names, table.members, strict=True)
        if isinstance(member, Array | list)
    }
    # The S4 layout keeps each record's matrices and classes together; the older one, apart.
    records = _members(table.get("mat") or database.get("mat"))
    classes = _members(database.get("matrixClass")) or [_get(r, "matrixClass") for r in records]
    columns |= {part: [_get(record, part) for record in records] for part in PARTS}
    columns[_CLASSES] = [_get(each, _CLASSES) for each in classes]
    version = _get(database.get("version"), "Version")
    return columns, version[0] if isinstance(version, list) and version else None


def _members(node: Any) -> Sequence[Any]:
    return node.members if isinstance(node, Group) else []


def _get(node: Any, name: str) -> Any:
    return node.get(name) if isinstance(node, Group) else None
