"""Many integrals of positive functions at once, adaptively and in log space.

SciPy's `quad_vec` shares its panels among the integrals and cannot work in logarithms, but here
each state's integrand has its own peak, which may be far beyond the range of a float.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, IntArray

DEGREE = 32
# A limit on the last Chebyshev coefficients. The integral's error is about a thousandth of it.
TOLERANCE = 2e-9
# Stops the refinement of an integrand whose own rounding is above the tolerance.
MAX_PANELS = 160
# A first panel is dropped if both its ends are this far below the highest, in log units.
NEGLIGIBLE = 90.0
# How many integrals are worked on together, which bounds the memory.
BATCH = 512

LogIntegrand = Callable[[IntArray, FloatArray], FloatArray]
"""Takes the index of an integral and a row of points, for each of many rows."""


class Panels(NamedTuple):
    """Quadrature nodes, a row to a panel, with weights that sum to 1 within each integral."""

    owner: IntArray
    nodes: FloatArray
    weights: FloatArray
    log_integral: FloatArray

    def mean(self, values: FloatArray) -> FloatArray:
        """The weighted mean of `values` at the nodes, for each integral."""
        terms = np.where(self.weights > 0, self.weights * values, 0).sum(axis=1)
        return np.asarray(np.bincount(self.owner, terms, len(self.log_integral)), dtype=float)


@functools.cache
def gauss_legendre(count: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@functools.cache
def _clenshaw_curtis() -> tuple[FloatArray, FloatArray, FloatArray]:
    """Nodes and weights on [0, 1], and the map from values to the last Chebyshev coefficients."""
    nodes = np.polynomial.chebyshev.chebpts2(DEGREE + 1)
    coefficients = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, DEGREE))
    even = np.arange(0, DEGREE + 1, 2)
    return (
        (nodes + 1) / 2,
        1 / (1 - even**2) @ coefficients[even],
        np.array(coefficients[-3:].T, float),
    )


def ladder(rungs: int) -> FloatArray:
    """0 and the first powers of 3, with both signs, in order: breaks for an unknown scale."""
    powers = 3.0 ** np.arange(rungs)
    return np.concatenate([-powers[::-1], [0], powers])


def integrate(log_f: LogIntegrand, breaks: FloatArray, *, tilt: float = 0.0) -> Panels:
    """Integrate exp(log_f) over each row of increasing `breaks`.

    The rule includes the ends of each panel, so it closes in on a peak of any narrowness if the
    peak is at a break or is the only one. With `tilt`, exp(log_f(y) + tilt y) is resolved as well.
    """
    unit_nodes, unit_weights, _ = _clenshaw_curtis()
    count = len(breaks)
    with np.errstate(all="ignore"):
        ends = _defined(log_f(np.arange(count), breaks))
        matters = np.zeros(ends.shape, dtype=bool)
        for level in (ends, ends + tilt * breaks):
            matters |= level > level.max(axis=1, keepdims=True) - NEGLIGIBLE
        spans = np.diff(breaks, axis=1)
        fresh, column = np.nonzero((matters[:, 1:] | matters[:, :-1]) & (spans > 0))
        start, span = breaks[fresh, column], spans[fresh, column]
        owner, width = fresh[:0], span[:0]
        nodes = values = np.empty((0, DEGREE + 1))
        while True:
            points = start[:, None] + span[:, None] * unit_nodes
            values = np.concatenate([values, _defined(log_f(fresh, points))])
            nodes = np.concatenate([nodes, points])
            owner, width = np.concatenate([owner, fresh]), np.concatenate([width, span])
            heights, peak, total, rough = _assess(values, owner, width, count)
            if tilt:
                rough |= _assess(values + tilt * nodes, owner, width, count)[3]
            rough &= np.bincount(owner, minlength=count)[owner] < MAX_PANELS
            if not rough.any():
                weights = heights * unit_weights * (width / total[owner])[:, None]
                return Panels(owner, nodes, weights, peak + np.log(total))
            fresh, span = np.repeat(owner[rough], 3), np.repeat(width[rough] / 3, 3)
            start = np.repeat(nodes[rough, 0], 3) + span * (np.arange(len(span)) % 3)
            owner, width, nodes, values = (
                owner[~rough],
                width[~rough],
                nodes[~rough],
                values[~rough],
            )


def in_batches(compute: Callable[[IntArray], FloatArray], count: int) -> FloatArray:
    """`compute(indices)` for all of `count` indices, a few at a time, joined on the last axis."""
    batches = np.array_split(np.arange(count), max(1, math.ceil(count / BATCH)))
    return np.concatenate([compute(batch) for batch in batches], axis=-1)


def _defined(values: FloatArray) -> FloatArray:
    # Far out, a log density and a tilt may both overflow; the density always wins there.
    return np.where(values < np.inf, values, -np.inf)


def _assess(
    values: FloatArray, owner: IntArray, width: FloatArray, count: int
) -> tuple[FloatArray, FloatArray, FloatArray, np.typing.NDArray[np.bool_]]:
    """Heights relative to each integral's peak, the log peaks, the areas, and the rough panels."""
    _, unit_weights, last_coefficients = _clenshaw_curtis()
    peak = np.full(count, -np.finfo(float).max)
    np.maximum.at(peak, owner, values.max(axis=1))
    heights = np.exp(values - peak[owner, None])
    total = np.asarray(np.bincount(owner, heights @ unit_weights * width, count), dtype=float)
    error = np.abs(heights @ last_coefficients).sum(axis=1) * width
    return heights, peak, total, error > TOLERANCE * total[owner]
