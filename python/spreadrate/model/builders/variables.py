"""Parameters that vary continuously between years, and their Gaussian copula."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, float_array, number
from spreadrate.errors import ModelError, quoted_list, unknown_name
from spreadrate.model.builders.year_types import ROUNDING, within

PLACE = "continuous_model"


@dataclasses.dataclass(frozen=True)
class Variable:
    """A named parameter and its distribution, seen as a function of a standard normal score."""

    name: str
    law: Any
    lower: float
    upper: float

    @classmethod
    def checked(cls, name: str, law: Any) -> Variable:
        place = f'{PLACE}, parameter "{name}"'
        has_quantiles = hasattr(law, "ppf") or hasattr(law, "icdf")
        continuous = hasattr(law, "pdf") and not hasattr(getattr(law, "dist", None), "pmf")
        if not (has_quantiles and continuous and hasattr(law, "support")):
            raise ModelError(
                f"{place}: expected a number or a continuous distribution, such as "
                f"scipy.stats.uniform(1, 2), but got {law!r:.60}. "
                "For a few distinct values, make a year type for each."
            )
        try:
            ends = np.asarray(law.support(), dtype=float)
        except TypeError:
            ends = np.empty(0)
        if ends.shape != (2,) or not ends[0] < ends[1]:
            raise ModelError(
                f"{place}: its distribution's own parameters are missing or invalid. Give single "
                "numbers and a scale above 0; for a parameter that is constant, give a number."
            )
        return cls(name, law, float(ends[0]), float(ends[1]))

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.upper - self.lower)

    def at(self, scores: Any) -> FloatArray:
        """The values with these normal scores. Each tail is taken from its own side."""
        from scipy.special import ndtr

        classic = hasattr(self.law, "ppf")
        lower, upper = (self.law.ppf, self.law.isf) if classic else (self.law.icdf, self.law.iccdf)
        scores = np.asarray(scores, dtype=float)
        if self.bounded:  # further out, rounding gives the bound itself, such as a distance of 0
            scores = np.clip(scores, -7, 7)
        tails, left = ndtr(-np.abs(scores)), scores < 0
        values = np.empty(scores.shape)
        values[left], values[~left] = lower(tails[left]), upper(tails[~left])
        return values

    def score(self, values: FloatArray) -> FloatArray:
        from scipy.special import ndtri

        return np.asarray(ndtri(np.clip(self.law.cdf(values), 1e-16, 1 - 1e-16)))


@dataclasses.dataclass(frozen=True, eq=False)
class Copula:
    """Variables whose normal scores are `loadings` times independent AR(1) factors.

    Attributes:
        constants: The parameters that were given as numbers.
        correlation: That of the variables' normal scores.
        loadings: One row for each variable, and one column for each factor.
        autocorrelation: That of each factor.
    """

    variables: tuple[Variable, ...]
    constants: dict[str, Any]
    correlation: FloatArray
    loadings: FloatArray
    autocorrelation: FloatArray

    @classmethod
    def checked(cls, distributions: Any, correlation: Any, autocorrelation: Any) -> Copula:
        if not isinstance(distributions, Mapping) or not distributions:
            raise ModelError(
                f"{PLACE}: expected a dictionary of each parameter's distribution, "
                f"but got {distributions!r:.60}."
            )
        names = list(distributions)
        constants = {k: v for k, v in distributions.items() if isinstance(v, numbers.Real)}
        kept = [i for i, name in enumerate(names) if name not in constants]
        variables = tuple(Variable.checked(names[i], distributions[names[i]]) for i in kept)
        matrix = _correlation_matrix(correlation, names)[np.ix_(kept, kept)]
        memory = _autocorrelations(autocorrelation, names)[kept]
        for i, j in np.argwhere((matrix != 0) & (memory[:, np.newaxis] != memory))[:1]:
            raise ModelError(
                f"{PLACE}, autocorrelation: {quoted_list([variables[i].name, variables[j].name])} "
                f"are correlated, but have {memory[i]:g} and {memory[j]:g}. Give them the same, "
                "or compute both from uncorrelated parameters in the year's function."
            )
        loadings, leaders = _factorise(matrix)
        return cls(variables, constants, matrix, loadings, memory[leaders])

    def values(self, factors: FloatArray) -> list[dict[str, Any]]:
        """The parameters at each row of `factors`."""
        scores = self.loadings @ factors.T
        pairs = zip(self.variables, scores, strict=True)
        columns = {variable.name: variable.at(row).tolist() for variable, row in pairs}
        return [
            self.constants | {name: column[i] for name, column in columns.items()}
            for i in range(len(factors))
        ]


def _correlation_matrix(given: Any, names: Sequence[str]) -> FloatArray:
    place, matrix = f"{PLACE}, correlation", np.eye(len(names))
    if given is None or (isinstance(given, numbers.Real) and given == 0):
        return matrix
    if isinstance(given, numbers.Real) and len(names) == 2:
        given = {tuple(names): given}
    if not isinstance(given, Mapping):
        if hasattr(given, "loc") and set(given.columns) == set(given.index) == set(names):
            given = given.loc[names, names]
        full = float_array(given, place)
        if full.shape != matrix.shape or not (
            np.allclose(full, full.T, rtol=0, atol=1e-9) and np.allclose(np.diag(full), 1)
        ):
            raise ModelError(
                f"{place}: expected a symmetric {len(names)} by {len(names)} matrix with 1 on its "
                f'diagonal, or pairs such as {{("a", "b"): 0.5}}, but got {given!r:.60}.'
            )
        given = {(names[i], names[j]): full[i, j] for i in range(len(names)) for j in range(i)}
    for pair, value in given.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise ModelError(f"{place}: {pair!r:.60} is not a pair. Give two different names.")
        i, j = (_position(name, names, place) for name in pair)
        if given.get(pair[::-1], value) != value:
            raise ModelError(f"{place}: {quoted_list(pair)} have two values. Give the pair once.")
        matrix[i, j] = matrix[j, i] = within(value, -1, 1, f"{place} of {quoted_list(pair)}")
    return matrix


def _autocorrelations(given: Any, names: Sequence[str]) -> FloatArray:
    place, result = f"{PLACE}, autocorrelation", np.zeros(len(names))
    by_name = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
    for name, value in by_name.items():
        result[_position(name, names, place)] = rho = number(value, place)
        if abs(rho) >= 1:
            raise ModelError(f"{place}: {rho:g} is out of range. Give a number between -1 and 1.")
    return result


def _position(name: str, names: Sequence[str], place: str) -> int:
    if name not in names:
        raise unknown_name("parameter", name, names, place)
    return names.index(name)


def _factorise(matrix: FloatArray) -> tuple[FloatArray, list[int]]:
    """Cholesky's factor, in which perfectly correlated variables share a column, and its pivots."""
    perfect = np.abs(matrix) > 1 - ROUNDING
    leader = [int(row.argmax()) for row in perfect]
    leaders = sorted(set(leader))
    try:
        factor = np.linalg.cholesky(matrix[np.ix_(leaders, leaders)])
        rows = [np.sign(matrix[i, j]) * factor[leaders.index(j)] for i, j in enumerate(leader)]
        loadings = np.reshape(rows, (len(matrix), len(leaders)))
        if np.allclose(loadings @ loadings.T, matrix, rtol=0, atol=1e-5):
            return loadings, leaders
    except np.linalg.LinAlgError:
        pass
    raise ModelError(
        f"{PLACE}, correlation: these correlations cannot all hold at once (their matrix is not "
        "positive definite). Weaken the strongest; a pair that is left out has correlation 0."
    )
