"""The small-variance approximation of γ(s)."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.analysis import precision
from spreadrate.analysis.growth import PartGrowth
from spreadrate.analysis.theory.perron import Perron, covariance
from spreadrate.analysis.theory.year_order import YearOrder
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.transform import Transformed


@dataclasses.dataclass(frozen=True)
class SmallVariance:
    """γ(s) ≈ log λ₀ - Var⟨v, Hw⟩/(2λ₀²) + a term for autocorrelated years, beside the exact γ(s).

    λ₀, v and w belong to the mean of the transformed kernels H(s), with ⟨v, w⟩ = 1 (Ellner &
    Schreiber 2012, equation B.5). At s = 0 this is Tuljapurkar's approximation of log λs.

    Attributes:
        s: The steepness.
        log_eigenvalue: log λ₀.
        variance: The second term, with its sign.
        autocorrelation: The third; 0 for independent years.
        approximate: Their sum.
        exact: γ(s).
        standard_error: The numerical error of `exact`.
    """

    s: float
    log_eigenvalue: float
    variance: float
    autocorrelation: float
    approximate: float
    exact: float
    standard_error: float


def small_variance(
    growth: PartGrowth, order: YearOrder, s: float, rtol: float, sampling: Sampling
) -> SmallVariance | None:
    """The approximation for one class of states, at an s inside its domain; None on overflow."""
    kernels = growth.part.kernels
    years = _YearlyKernels(kernels, s)
    rows = kernels.renumbered(order.years).tolist()
    mean = np.zeros((kernels.model.state_count,) * 2)
    for row, frequency in zip(rows, order.frequencies, strict=True):
        mean += frequency * years[row]
    if (perron := Perron.of(mean, range(len(mean)), sampling)) is None:
        return None
    responses = [perron.response(years[row] - mean) for row in rows]
    growths = np.array([response.growth for response in responses])
    terms = (
        math.log(perron.eigenvalue),
        0.0 - covariance(growths, growths, order) / 2,
        perron.autocorrelation(responses, order)[0],
    )
    exact = precision.measured(growth.estimator, s, lambda _: rtol)
    return SmallVariance(s, *terms, sum(terms), exact.gamma, exact.error)


class _YearlyKernels:
    """H(s) of each possible year type as a plain matrix, made when it is asked for."""

    def __init__(self, kernels: Transformed, s: float) -> None:
        self._years = [kernels.model.years[index] for index in kernels.possible]
        logs = zip(kernels.dispersals, kernels.log_mgfs(s)[1:], strict=True)
        self._log_mgfs = {user: log_m for each, (log_m, _) in logs for user in each.users}

    def __getitem__(self, row: int) -> FloatArray:
        with np.errstate(all="ignore"):
            parts = [
                each.matrix * np.exp(self._log_mgfs.get((row, each.name), 0.0))
                for each in self._years[row].transitions
            ]
        return np.asarray(sum(parts))
