"""Kernels whose entries are too far apart for one floating-point scale.

This happens with rates such as 1e300, and with bounded dispersal at a very steep front. Changing
the unit in which each state is counted usually mends it. Where that is not enough, populations are
followed as logarithms, which is slow but cannot overflow.
"""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, IntArray

# Entries within this many e-folds of each other can be multiplied for a few years without loss.
SAFE_SPREAD = 100.0


class Balanced(NamedTuple):
    """The core's operators for D⁻¹ H D, which has the same growth as H, and log D."""

    operators: Any
    log_units: FloatArray
    safe: bool


class LogKernels:
    """log H and d log H/ds, each (year type, state next year, state now).

    Args:
        years: Each year type's transitions, as (matrix, log M, d log M/ds).
    """

    def __init__(self, years: Sequence[Sequence[tuple[FloatArray, Any, Any]]]) -> None:
        logs, slopes = [], []
        for transitions in years:
            with np.errstate(divide="ignore"):
                terms = np.array([np.log(matrix) + log_m for matrix, log_m, _ in transitions])
            log_total, shares = _log_sum(terms, axis=0)
            logs.append(log_total)
            slopes.append(sum(p * each[2] for p, each in zip(shares, transitions, strict=True)))
        self.logs: FloatArray = np.array(logs)
        self.slopes: FloatArray = np.array(slopes)

    def balanced(self, core: ModuleType) -> Balanced:
        """Count each state in the unit that makes the strongest loop's entries the largest."""
        units = _potentials(self.logs.max(axis=0))
        logs = self.logs + (units - units[:, None])
        peaks = np.nan_to_num(logs.max(axis=(1, 2)), neginf=0.0)
        logs -= peaks[:, None, None]
        count, size = logs.shape[:2]
        matrices = np.exp(logs)
        ones = np.ones((size, size))
        demography = core.Demography(
            list(matrices), [[(y, y)] for y in range(count)], [(size, size)] * count
        )
        operators = demography.at([(p, ones, d) for p, d in zip(peaks, self.slopes, strict=True)])
        # An entry too small to keep is harmless if it is about as small in every year.
        lost = (logs < -2 * SAFE_SPREAD) & np.isfinite(logs)
        used = logs[:, np.isfinite(logs).any(axis=0)]
        alike = bool(np.all(used > used.max(axis=0) - SAFE_SPREAD))
        return Balanced(operators, units, alike or not lost.any())

    def follow(self, sequences: IntArray) -> tuple[FloatArray, FloatArray]:
        """Yearly log growth of total number along each run, and its derivative in s."""
        runs, size = len(sequences), self.logs.shape[1]
        log_numbers = np.full((runs, size), -np.log(size))
        tangents = np.zeros((runs, size))
        growths, slopes = np.empty(sequences.shape), np.empty(sequences.shape)
        for t, years in enumerate(sequences.T):
            log_numbers, shares = _log_sum(self.logs[years] + log_numbers[:, None], axis=2)
            tangents = (shares * (self.slopes[years] + tangents[:, None])).sum(axis=2)
            growths[:, t], shares = _log_sum(log_numbers, axis=1)
            slopes[:, t] = (shares * tangents).sum(axis=1)
            log_numbers -= np.nan_to_num(growths[:, t, None], neginf=0.0)
            tangents -= slopes[:, t, None]
        return growths, slopes


def _log_sum(logs: FloatArray, axis: int) -> tuple[FloatArray, FloatArray]:
    """The logarithm of a sum, and each term's share of it. An empty sum has no shares."""
    peak = logs.max(axis=axis, keepdims=True)
    terms = np.exp(logs - np.where(peak > -np.inf, peak, 0.0))
    total = np.maximum(terms.sum(axis=axis, keepdims=True), 1.0)
    return (peak + np.log(total)).squeeze(axis), terms / total


def _potentials(logs: FloatArray) -> FloatArray:
    """x with logs[i, j] + x[j] - x[i] at most the largest mean of any loop (Karp's algorithm)."""
    size = len(logs)
    best_paths = np.zeros((size + 1, size))
    for length in range(size):
        best_paths[length + 1] = (logs + best_paths[length]).max(axis=1)
    on_long_path = np.isfinite(best_paths[size])
    if not on_long_path.any():
        return np.zeros(size)
    paths = best_paths[:, on_long_path]
    lengths = np.arange(size)[:, None]
    loop_mean = ((paths[size] - paths[:size]) / (size - lengths)).min(axis=0).max()
    return np.asarray((best_paths[:size] - loop_mean * lengths).max(axis=0))
