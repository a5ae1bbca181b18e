"""The quick way through large matrices: rows of numbers stay whole, and pandas parses them."""

from __future__ import annotations

import functools
import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreadrate._checks import FloatArray

MIN_CELLS = 200


class LongRow(Sequence[str]):
    """A first cell, then many that are blank or numbers. They are split only if looked at."""

    def __init__(self, first: str, rest: bytes, separator: str, marks: bytes) -> None:
        self.first, self.rest, self.separator = first, rest, separator
        self._length = marks.count(separator.encode()) + 2

    @classmethod
    def of(cls, first: str, rest: str, separator: str) -> LongRow | None:
        """The row, if it is long and `rest` holds nothing but digits, marks and exponents."""
        if len(rest) < MIN_CELLS or not separator.isascii():
            return None
        data = rest.encode(errors="replace")
        marks = data.translate(None, b"0123456789.")
        others = marks.translate(None, b"," + separator.encode()).lower()
        if 2 * (others.count(b"e-") + others.count(b"e+")) != len(others):
            return None
        row = cls(first, data, separator, marks)
        return row if len(row) >= MIN_CELLS else None

    def filled(self) -> NDArray[np.bool_]:
        """Which cells after the first are not blank."""
        ends = np.flatnonzero(np.frombuffer(self.rest, np.uint8) == ord(self.separator))
        return np.diff(ends, prepend=-1, append=len(self.rest)) > 1

    @functools.cached_property
    def _cells(self) -> list[str]:
        return [self.first, *self.rest.decode().split(self.separator)]

    def __getitem__(self, index: Any) -> Any:
        return self.first if index == 0 else self._cells[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells)

    def __len__(self) -> int:
        return self._length


def quick_numbers(
    rows: Sequence[Sequence[str]], columns: Sequence[int], decimal: str | None
) -> FloatArray | None:
    """The values of long rows, NaN where blank; None if the careful way is needed."""
    long = [row for row in rows if isinstance(row, LongRow) and len(row) == columns[-1] + 1]
    if len(long) < len(rows) or columns[-1] - columns[0] + 1 != len(columns):
        return None
    import pandas as pd

    separator = long[0].separator.encode()
    pieces = [(row.rest,) if columns[0] else (row.first.encode(), row.rest) for row in long]
    text = separator.join([*(piece for own in pieces for piece in own), b""])
    mark = "," if separator != b"," and b"," in text else "."
    if decimal not in (None, mark) or (mark == "," and b"." in text):
        return None
    in_doubt = decimal is None and (mark == "," or separator == b";")
    if in_doubt and not re.search(rb"(?<!\d)0[.,]\d", text):
        return None
    try:
        # As one long column, which pandas parses faster than many short ones.
        values = pd.read_csv(
            io.BytesIO(text),
            sep="\x1f",
            lineterminator=long[0].separator,
            decimal=mark,
            header=None,
            names=["rate"],
            dtype=np.float64,
            skip_blank_lines=False,
        )["rate"].to_numpy(copy=True)
    except ValueError:
        return None
    width = columns[-1] + (columns[0] == 0)
    if values.size != len(rows) * width or np.isinf(values).any():
        return None
    return values.reshape(len(rows), width)[:, -len(columns) :]
