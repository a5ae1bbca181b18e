"""A year in the simulator's form, n' = stay n + Σ scatter · disperse(gather · n).

Each term of the sum is a stream: one number per cell, moved by one scalar kernel. Dispersal costs
one convolution per stream, so matrices are split into as few non-negative rank-1 terms as we can
find without approximating them.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator

import numpy as np

from spreadrate._checks import FloatArray, IntArray, check_memory
from spreadrate.dispersal.kernel import Kernel
from spreadrate.model import Model, Year

ROUNDING = 2.0**-53
PROPORTIONAL = 16 * ROUNDING
MAX_RANK_SOUGHT = 8
# Smaller matrices gain nothing from a band, and their tiny entries may be meant.
MIN_BANDED_STATES = 32


@dataclasses.dataclass(frozen=True)
class Stream:
    """Those who share a kernel, or stay put if it is None. `scatter` sums to 1."""

    transition: str
    kernel: Kernel | None
    gather: FloatArray
    scatter: FloatArray
    regulated: bool


@dataclasses.dataclass(frozen=True)
class StreamedYear:
    """`stay` holds all that neither moves nor depends on density."""

    stay: FloatArray
    streams: tuple[Stream, ...]


def streamed_years(model: Model, regulated: Collection[str]) -> list[StreamedYear]:
    """Every year type of `model`. Those that cannot occur are left empty."""
    size = model.state_count
    empty = StreamedYear(np.zeros((size, size)), ())
    return [
        _streamed(year, regulated, len(model.years)) if frequency > 0 else empty
        for year, frequency in zip(model.years, model.frequencies, strict=True)
    ]


def _streamed(year: Year, regulated: Collection[str], year_count: int) -> StreamedYear:
    size = len(year.transitions[0].matrix)
    stay = np.zeros((size, size))
    streams = []
    for transition in year.transitions:
        crowded = transition.name in regulated
        modes = transition.dispersal._modes() if transition.dispersal else ((1.0, None),)
        for share, mode in modes:
            matrix = transition.matrix * share
            for kernel, rows, columns, block in _by_kernel(matrix, mode, year_count):
                if kernel is None and not crowded:
                    stay[np.ix_(rows, columns)] += block
                    continue
                for into, out_of in _rank_one_terms(block):
                    gather, scatter = np.zeros(size), np.zeros(size)
                    gather[columns], scatter[rows] = out_of * into.sum(), into / into.sum()
                    streams.append(Stream(transition.name, kernel, gather, scatter, crowded))
    return StreamedYear(_banded(stay), tuple(streams))


def _by_kernel(
    matrix: FloatArray, mode: Kernel | None, year_count: int
) -> Iterator[tuple[Kernel | None, IntArray, IntArray, FloatArray]]:
    """For each scalar kernel, the rows and columns in which it is used, and the rates there."""

    def moving(kernel: Kernel | None) -> Kernel | None:
        return kernel if kernel is not None and kernel.typical_distance > 0 else None

    if not matrix.any():
        return
    if mode is None or not mode._state_shape:
        rows, columns = np.flatnonzero(matrix.any(axis=1)), np.flatnonzero(matrix.any(axis=0))
        yield moving(mode), rows, columns, matrix[rows][:, columns]
        return
    rows, columns = np.nonzero(matrix)
    parameters = []

    def note(array: FloatArray) -> FloatArray:
        parameters.append(np.broadcast_to(array, matrix.shape)[rows, columns])
        return array

    mode._map_states(note)
    _, groups, counts = np.unique(
        np.transpose(parameters), axis=0, return_inverse=True, return_counts=True
    )
    check_memory(
        48.0 * len(counts) * len(matrix) * year_count,
        f"Simulating {len(counts):,} different kernels",
        "Let dispersal depend on the parent or the offspring alone, use a coarser mesh",
    )
    for members in np.split(np.argsort(groups.ravel(), kind="stable"), np.cumsum(counts)[:-1]):
        own_rows, row_at = np.unique(rows[members], return_inverse=True)
        own_columns, column_at = np.unique(columns[members], return_inverse=True)
        block = np.zeros((len(own_rows), len(own_columns)))
        block[row_at, column_at] = matrix[rows[members], columns[members]]
        kernel = mode._at(int(rows[members[0]]), int(columns[members[0]]))
        yield moving(kernel), own_rows, own_columns, block


def _rank_one_terms(block: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
    """Pairs (column, row) whose outer products sum to `block`, which has no empty row or column."""
    by_column = _proportional_columns(block)
    if len(by_column) == 1:
        return by_column
    by_row = [(column, row) for row, column in _proportional_columns(block.T)]
    return min(by_column, by_row, key=len)


def _proportional_columns(block: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
    peaks = block.max(axis=0)
    left = np.ones(len(peaks), dtype=bool)
    terms: list[tuple[FloatArray, FloatArray]] = []
    while left.any():
        pivot = int(np.argmax(peaks * left))
        shape = block[:, pivot] / peaks[pivot]
        alike = np.arange(len(peaks)) == pivot
        if len(terms) < MAX_RANK_SOUGHT:
            # Products that underflowed have lost their digits, and do not count against a match.
            error = np.abs(np.outer(shape, peaks) - block)
            alike |= left & (error <= PROPORTIONAL * block + 1e-300).all(axis=0)
        terms.append((shape, peaks * alike))
        left &= ~alike
    return terms


def _banded(matrix: FloatArray) -> FloatArray:
    """`matrix` without the entries that are below rounding, beside the largest in their column."""
    if len(matrix) < MIN_BANDED_STATES:
        return matrix
    return np.where(matrix < ROUNDING * matrix.max(axis=0), 0.0, matrix)
