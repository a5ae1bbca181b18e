"""The matrices, distances and databases that a model file refers to. Each is read once."""

from __future__ import annotations

import dataclasses
import glob
import itertools
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.dispersal import Stay
from spreadrate.errors import ModelError, quoted_list
from spreadrate.files import readers
from spreadrate.files.readers.names import key, natural_order
from spreadrate.files.readers.options import MATRIX_OPTIONS, TABLE_OPTIONS
from spreadrate.files.recipe import placed
from spreadrate.files.section import Section
from spreadrate.model import Model

MAX_READS = 5000
MAX_GROUPS = 200
_FILTERS = ("species", "population", "treatment", "records")
Content = TypeVar("Content")


class DataFiles:
    """Reads files relative to `folder`, and lines up the states of all their matrices.

    Attributes:
        paths: Every file that was read.
        reference: A matrix whose states, in their order, are those of the model.
        databases: The model of each population taken from COMPADRE, for its citation and units.
    """

    def __init__(self, folder: Path = Path(), states: tuple[str, ...] | None = None) -> None:
        self.folder, self.states = folder, states
        self.paths: dict[Path, None] = {}
        self.databases: list[Model] = []
        self.reference: readers.Matrix | None = None
        if states:
            blank = np.broadcast_to(0.0, (len(states),) * 2)
            self.reference = readers.Matrix(blank, states, 'the key "states"')
        self._contents: dict[str, Any] = {}

    def once(self, request: object, place: str, read: Callable[[], Content]) -> Content:
        """`read()`, or what it gave for the same request before."""
        if (name := repr(request)) not in self._contents:
            with placed(place):
                if len(self._contents) >= MAX_READS:
                    raise ModelError(f"a model may refer to at most {MAX_READS:,} tables.")
                self._contents[name] = read()
        content: Content = self._contents[name]
        return content

    def matrices(self, section: Section) -> dict[str, readers.Matrix]:
        """The matrix in `file`, under the name "", or that of each year in `files`."""
        section.only(("file", "files", *MATRIX_OPTIONS))
        if ("file" in section) == ("files" in section):
            raise ModelError(
                f'{section.place}: give either "file", for one matrix, or "files", for one a year.'
            )
        options = _options(section, MATRIX_OPTIONS)
        names = section.texts("files") if "files" in section else [section.text("file")]

        def read() -> dict[str, readers.Matrix]:
            if "file" in section:
                found = {"": readers.read_matrix(self._path(names[0]), **options)}
            else:
                matches = (match for name in names for match in self._matches(name))
                paths = [self._path(match) for match in itertools.islice(matches, MAX_READS + 1)]
                if len(paths) > MAX_READS:
                    raise ModelError(f"there are more files than the limit of {MAX_READS:,}.")
                found = readers.read_matrices(paths, **options)
            return {name: self.aligned(matrix) for name, matrix in found.items()}

        return self.once(("matrices", section.items), section.place, read)

    def aligned(self, matrix: readers.Matrix) -> readers.Matrix:
        """`matrix` with its states in the model's order."""
        if self.reference is None:
            self.reference = matrix if matrix.states else None
            return matrix
        lined_up = matrix._like(self.reference)
        if self.states:  # which leave no doubt about the order
            return readers.Matrix(lined_up.values, self.states, matrix.source)
        return dataclasses.replace(lined_up, states=self.reference.states)

    def distances(self, section: Section) -> readers.Distances:
        section.only(("file", "column", "by", *TABLE_OPTIONS))
        name = section.text("file")
        options = _options(section, TABLE_OPTIONS)
        options |= {each: section.text(each) for each in section.given(("column", "by"))}
        return self.once(
            ("distances", section.items),
            section.place,
            lambda: readers.read_distances(self._path(name), **options),
        )

    def samples(self, section: Section) -> dict[str, FloatArray]:
        """The distances of each group."""
        distances = self.distances(section)

        def split() -> dict[str, FloatArray]:
            if (count := len(set(distances.groups or ()))) > MAX_GROUPS:
                raise ModelError(
                    f'the column "{section["by"]}" has {count:,} different values, more than the '
                    f"limit of {MAX_GROUPS}. Group the distances by the column of years."
                )
            return distances.by_group()

        return self.once(("samples", section.items), section.place, split)

    def population(self, section: Section, reproduction: str | None) -> Model:
        """One population of COMPADRE or COMADRE, in which nothing moves yet."""
        legal = [name for name in TABLE_OPTIONS if name not in ("where", "range")]
        name = section.only(("file", *_FILTERS, *legal)).text("file")
        filters = {each: section.text(each) for each in section.given(_FILTERS[:-1])}

        def read() -> Model:
            database = readers.read_compadre(self._path(name), **_options(section, legal))
            chosen = database.filter(**filters, records=section.items.get("records"))
            self.databases.append(chosen.model(Stay(), reproduction=reproduction))
            return self.databases[-1]

        return self.once(("compadre", section.items, reproduction), section.place, read)

    def _path(self, name: str) -> Path:
        path = self.folder / _portable(name)
        self.paths[path] = None
        return path

    def _matches(self, pattern: str) -> list[str]:
        """The files that match, with 2 before 10. Only the last part of a path is a pattern."""
        folder, name = os.path.split(_portable(pattern))
        if not re.search(r"[*?]", name):
            return [pattern]
        escaped = os.path.join(glob.escape(folder), name.replace("[", "[[]"))
        matches = glob.glob(escaped, root_dir=self.folder)
        return sorted(matches, key=natural_order) or [pattern]


def _portable(name: str) -> str:
    if re.search(r"[\x00-\x1f]", name):
        raise ModelError(f"{name!r:.80} is not the name of a file. Write / between folders.")
    return name.replace("\\", "/")


def _options(section: Section, legal: Iterable[str]) -> dict[str, Any]:
    return {name: section[name] for name in section.given(legal)}


def distinctive(names: Iterable[str]) -> dict[str, str]:
    """Each name without the words that all share at its ends: "U_1982" among its like is "1982"."""
    parts = {name: re.findall(r"\d+|[^\W\d_]+|.", name, re.DOTALL) for name in names}
    for end in (0, -1):
        while (
            len(parts) > 1
            and all(len(words) > 1 for words in parts.values())
            and len({words[end] for words in parts.values()}) == 1
        ):
            for words in parts.values():
                del words[end]
    return {name: "".join(words) for name, words in parts.items()}


def groups_matching(year: str, groups: Iterable[str]) -> list[str]:
    """The groups that have this name, or else are a word of it: "1982" for "plot2_1982"."""
    by_key = {key(name): name for name in groups}
    if key(year) in by_key:
        return [by_key[key(year)]]
    words = re.findall(r"[^\W_]+", key(year)) + re.findall(r"(?<!\d)\d{4}(?!\d)", year)
    return [by_key[word] for word in dict.fromkeys(words) if word in by_key]


def group_of(year: str, groups: Iterable[str], place: str) -> str:
    """The one group of distances that is this year's."""
    if len(found := groups_matching(year, groups)) != 1:
        raise ModelError(
            f'{place}: the year "{year}" must match one group of distances, but they are '
            f'{quoted_list(groups)}.\nUse the same names, or leave out "by" to pool the distances.'
        )
    return found[0]
