"""The table of a study, and one summary of what went wrong in it."""

from __future__ import annotations

import collections
import re
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate._checks import IntArray
from spreadrate.studies.job import Row
from spreadrate.studies.points import Points

if TYPE_CHECKING:
    import pandas as pd

KINDS_OF_WARNING_SHOWN = 3
_TEXT = ("status", "reason", "warnings")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)*(e[-+]?\d+)?")


class Outcomes:
    """The rows of a study, as columns that are filled in any order."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.columns: Points = {
            name: np.full(count, "", dtype=object) if name in _TEXT else np.full(count, np.nan)
            for name in Row._fields
        }

    def put(self, indices: Any, rows: Sequence[Row]) -> None:
        for name, values in zip(Row._fields, zip(*rows, strict=True), strict=True):
            self.columns[name][indices] = [*map(sys.intern, values)] if name in _TEXT else values

    def missing(self) -> IntArray:
        return np.flatnonzero(self.columns["status"] == "")


def column_names(parameters: Sequence[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The column of each parameter and of each outcome, which differ where the names clash."""
    given = {n: f"parameter_{n}" if n in ("speed", "status") else n for n in parameters}
    return given, {n: f"result_{n}" if n in given.values() else n for n in Row._fields}


def as_frame(
    points: Points, columns: Points, description: Mapping[str, Any], index: Any = None
) -> pd.DataFrame:
    """A plain DataFrame, which remembers its study in `attrs`."""
    import pandas as pd

    given, found = column_names(list(points))
    data = {given[name]: values for name, values in points.items()}
    data |= {found[name]: values for name, values in columns.items()}
    frame = pd.DataFrame(data, index=index, copy=False)
    frame.attrs.update({**description, "parameters": list(points)}.items())
    return frame


def kind_of_warning(text: str) -> str:
    """What warnings that differ only in their numbers and details have in common."""
    return _NUMBER.sub("", text)[:40]


def troubles(columns: Points, noun: str, known: Sequence[str] = ()) -> list[str]:
    """At most two sentences: on the rows that failed, and on warnings unlike the `known` ones."""
    count, sentences = len(columns["status"]), []
    if (failed := columns["status"] == "failed").any():
        sentences.append(
            f'{failed.sum():,} of {count:,} {noun}s failed; the column "reason" says why. '
            f"The first: {columns['reason'][failed.argmax()]}"
        )
    ignored, warned = tuple(map(kind_of_warning, known)), 0
    kinds: collections.Counter[str] = collections.Counter()
    examples: dict[str, str] = {}
    for text, times in collections.Counter(columns["warnings"]).items():
        lines = {kind_of_warning(line): line for line in text.splitlines()}
        lines = {kind: line for kind, line in lines.items() if not kind.startswith(ignored)}
        warned += times if lines else 0
        kinds.update(dict.fromkeys(lines, times))
        for kind, line in lines.items():
            examples.setdefault(kind, line)
    if warned:
        common = kinds.most_common(KINDS_OF_WARNING_SHOWN)
        sentences.append(
            f'{warned:,} of {count:,} {noun}s have warnings, in the column "warnings".'
            + "".join(f"\n{times:,} like this: {examples[kind]}" for kind, times in common)
        )
    return sentences
