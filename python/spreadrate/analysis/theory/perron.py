"""A constant kernel's eigenvalue and vectors, and what small fluctuations about it do to γ."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, read_only
from spreadrate.analysis.growth import grow_parts
from spreadrate.analysis.theory.mean_year import bare_transition
from spreadrate.analysis.theory.year_order import YearOrder
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.transform import Transformed
from spreadrate.model.model import Model
from spreadrate.model.year import Year


class Response(NamedTuple):
    """What a change X in the kernel does, relative to λ₀.

    Attributes:
        growth: ⟨v, X w⟩/λ₀, for each cohort.
        value: Xᵀv/λ₀, the change in what each state is worth.
        structure: The part of X w/λ₀ that changes the population's structure, and not its size.
    """

    growth: FloatArray
    value: FloatArray
    structure: FloatArray


@dataclasses.dataclass(frozen=True)
class Perron:
    """λ₀, v and w of a kernel H, with ⟨v, w⟩ = 1. They are 0 outside one class of states.

    The cohorts of a strictly cyclic life cycle never mix, so its structure does not stay near w,
    and the usual formulas fail. They hold for one cohort, averaged over the phases of the cycle.

    Attributes:
        eigenvalue: λ₀.
        value: v.
        cohorts: w within each phase of the life cycle, as rows. Most life cycles have one phase.
        successors: What each of those is a year later, over λ₀.
        damping: D, which is H/λ₀ without its dominant part. Its powers fall to 0.
    """

    eigenvalue: float
    value: FloatArray
    cohorts: FloatArray
    successors: FloatArray
    damping: FloatArray

    @classmethod
    def of(cls, matrix: FloatArray, states: Sequence[int], sampling: Sampling) -> Perron | None:
        """That of the fastest class among `states`; None if nobody lasts, or rates overflow."""
        within = read_only(matrix[np.ix_(states, states)])
        if not np.isfinite(within).all():
            return None
        model = Model(Year._trusted([bare_transition("mean", within)], None))
        parts = grow_parts(Transformed(model), sampling, 1.0)
        best = max(parts, key=lambda each: each.estimate.gamma, default=None)
        if best is None or not np.isfinite(best.estimate.gamma):
            return None
        prepared = best.estimator.prepare(0.0)
        units = 1.0 if prepared.log_units is None else np.exp(prepared.log_units)
        inside = np.asarray(states)[best.part.states]
        value, structure, phases = np.zeros((3, len(matrix)))
        value[inside] = prepared.settled.values[0] / units
        structure[inside] = prepared.settled.structures[0] * units
        phases[inside] = best.part.kernels.demography.phases
        in_phase = phases == np.arange(phases.max() + 1)[:, None]
        cohorts = in_phase * structure
        cohorts /= (cohorts @ value)[:, None]
        own = np.zeros_like(matrix)
        own[np.ix_(inside, inside)] = matrix[np.ix_(inside, inside)]
        eigenvalue = float(value @ own @ cohorts.mean(axis=0))
        successors = cohorts @ own.T / eigenvalue
        damping = own / eigenvalue - successors.T @ (in_phase * value)
        if not np.isfinite(damping).all():
            return None
        return cls(eigenvalue, value, cohorts, successors, damping)

    def growth(self, change: FloatArray) -> FloatArray:
        """⟨v, X w⟩/λ₀ for each cohort."""
        return np.asarray(self.cohorts @ (self.value @ change) / self.eigenvalue)

    def response(self, change: FloatArray) -> Response:
        """All that the theory needs to know about one year's change in the kernel."""
        value = self.value @ change / self.eigenvalue
        growth = self.cohorts @ value
        offspring = change @ self.cohorts.mean(axis=0) / self.eigenvalue
        structure = (offspring - growth @ self.successors / len(growth)) * (self.value > 0)
        return Response(growth, value, structure)

    def autocorrelation(self, years: Sequence[Response], order: YearOrder) -> tuple[float, float]:
        """What the order of the years adds to γ, and its standard error (Tuljapurkar 1990).

        One year's change in structure fades through D, and meets a later year's change in value.
        """
        if np.count_nonzero(self.value) == len(self.cohorts):
            return 0.0, 0.0  # a cohort is all in one state, so it has no structure to change
        values = np.array([year.value for year in years])
        structures = np.array([year.structure for year in years])
        return order.lagged_sum(values, self.damping, structures)


def covariance(first: FloatArray, second: FloatArray, order: YearOrder) -> float:
    """E[xy] for two changes in growth with mean 0, each (year type, cohort)."""
    return float(order.frequencies @ (first * second).mean(axis=1))
