"""Weighted nodes, and Markov chains of nodes, that stand for continuous variation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.model.builders.variables import Copula, Variable
from spreadrate.model.builders.year_types import ROUNDING
from spreadrate.model.environment import Independent, Markov

# The trapezoid rule on these normal scores stands for a distribution when its nodes are sought.
_SCORES = np.linspace(-8, 8, 801)


def gaussian_nodes(
    copula: Copula, counts: Sequence[int]
) -> tuple[FloatArray, Independent | Markov]:
    """All combinations of so many values of each factor, one to a row, and how they follow."""
    rules = [_factor(copula, i, count) for i, count in enumerate(counts)]
    grids = np.meshgrid(*(scores for scores, _ in rules), indexing="ij")
    nodes = np.stack([grid.ravel() for grid in grids], axis=1)
    remembers = copula.autocorrelation.any()
    chances = np.ones(1)
    for _, rows in rules:
        chances = np.asarray(np.kron(chances, rows if remembers else rows[0]), dtype=float)
    return nodes, Markov(chances) if remembers else Independent(chances)


def quasi_random_nodes(copula: Copula, count: int, seed: int) -> tuple[FloatArray, Independent]:
    """Scrambled Sobol' points in mirrored pairs, whose covariance is made exactly right."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    sobol = qmc.Sobol(copula.loadings.shape[1], seed=seed)
    half = ndtri(sobol.random(count // 2) + 2.0**-31)
    sizes, axes = np.linalg.eigh(half.T @ half / len(half))
    half = half @ (axes / np.sqrt(sizes)) @ axes.T
    return np.concatenate([half, -half]), Independent(np.full(count, 1 / count))


def _factor(copula: Copula, index: int, count: int) -> tuple[FloatArray, FloatArray]:
    """One factor's scores at its nodes, and the chances of each node following each."""
    rho = float(copula.autocorrelation[index])
    first, *others = np.flatnonzero(copula.loadings[:, index])
    variable = copula.variables[first]
    scores, weights = _hermite_rule(count)
    if abs(rho) > ROUNDING:
        return scores, _chain(scores, weights, rho)
    if variable.bounded and not others and copula.loadings[first, index] == 1:
        # A bounded variable flattens out in its normal score, so its own rule is far better.
        values, weights = _own_rule(variable, count)
        scores = variable.score(values)
    return scores, np.tile(weights, (count, 1))


def _hermite_rule(count: int) -> tuple[FloatArray, FloatArray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def _own_rule(variable: Variable, count: int) -> tuple[FloatArray, FloatArray]:
    """The Gaussian rule of a distribution, by Lanczos's method and Golub & Welsch's."""
    values = variable.at(_SCORES)
    centre = values[len(values) // 2]
    root = np.exp(-(_SCORES**2) / 4)
    basis = np.zeros((count, len(values)))
    basis[0] = root / np.linalg.norm(root)
    for k in range(1, count):
        vector = (values - centre) * basis[k - 1]
        for _ in range(2):
            vector -= (basis[:k] @ vector) @ basis[:k]
        basis[k] = vector / np.linalg.norm(vector)
    nodes, vectors = np.linalg.eigh((basis * (values - centre)) @ basis.T)
    weights = vectors[0] ** 2
    return nodes + centre, weights / weights.sum()


def _chain(z: FloatArray, weights: FloatArray, rho: float) -> FloatArray:
    """A chain on Gauss-Hermite nodes z, with exactly these weights and lag-1 correlation.

    The joint law of successive years is aᵢ aⱼ exp(θ zᵢ zⱼ), the form that a normal AR(1) process
    has. Newton's method finds the a, and a root search θ.
    """
    from scipy.optimize import brentq

    def rows(theta: float) -> FloatArray:
        exponent = -theta / 2 * (z[:, np.newaxis] - z) ** 2
        logs = np.log(weights) / 2
        for _ in range(200):
            terms = exponent + logs
            peak = terms.max(axis=1, keepdims=True)
            chances = np.exp(terms - peak)
            totals = chances.sum(axis=1, keepdims=True)
            chances /= totals
            excess = logs + (peak + np.log(totals))[:, 0] - np.log(weights)
            if np.abs(excess).max() < 1e-12:
                break
            step = np.linalg.solve(chances + (1 + 1e-9) * np.eye(len(z)), excess)
            logs -= step / max(1, np.abs(step).max() / 2)
        return np.asarray(chances)

    def excess_correlation(theta: float) -> float:
        return float((weights * z) @ rows(theta) @ z) - abs(rho)

    theta = 1.0
    while excess_correlation(theta) < 0:
        theta *= 2
    chain = rows(brentq(excess_correlation, 0, theta, xtol=1e-13))
    return chain if rho > 0 else chain[:, ::-1]
