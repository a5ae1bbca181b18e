"""The stochastic growth rate, λs."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from spreadrate._records import Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.life_cycle import Part, dies_for_certain, parts_of, reducible_warnings
from spreadrate.engine.estimator import Estimate, Estimator, Sampling
from spreadrate.engine.lyapunov import estimator_for
from spreadrate.engine.transform import Transformed
from spreadrate.errors import warn
from spreadrate.model.model import Model, check_model

# Rounding leaves about this much in a log growth rate that is otherwise exact.
ROUNDING = 1e-13
# No number of random years can tell the sign of a log growth rate smaller than this.
FINEST_SIGN = 1e-10
EXTINCTION_NOTE = "Extinction is certain: some possible run of years leaves nobody alive."


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GrowthRate(Result, Plotted):
    """The long-run growth rate of a population at low density.

    Attributes:
        log_growth: log λs, or γ(0); -inf if extinction is certain.
        standard_error: The numerical error of `log_growth`. It is 0 where no random years are used.
        growth: λs, the factor by which the population grows in a typical year.
        converged: Whether the precision sought was reached.
        years_simulated: How many random years the estimate averages over.
        model: The model.
    """

    _display = "growth"

    log_growth: float
    standard_error: float
    growth: float
    converged: bool
    years_simulated: int
    model: Model


@dataclasses.dataclass(frozen=True)
class PartGrowth:
    """The growth of one class of states, and the estimator that found it."""

    part: Part
    estimator: Estimator
    estimate: Estimate

    @property
    def undecided(self) -> bool:
        """Whether log λs cannot be told from 0."""
        return abs(self.estimate.gamma) <= 3 * self.estimate.error + ROUNDING


@dataclasses.dataclass(frozen=True)
class _Growth:
    model: Model
    parts: list[PartGrowth]
    node_error: float = 0.0

    @property
    def best(self) -> PartGrowth | None:
        return max(self.parts, key=lambda each: each.estimate.gamma, default=None)

    @property
    def log_growth(self) -> Estimate:
        return self.best.estimate if self.best else Estimate(-math.inf, 0.0)

    @property
    def value(self) -> float:
        return self.log_growth.gamma

    def with_node_error(self, error: float, growth_error: float = 0.0) -> _Growth:
        return dataclasses.replace(self, node_error=error)


def growth_rate(
    model: Model,
    *,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    max_years: int = precision.DEFAULT_MAX_YEARS,
) -> GrowthRate:
    """The stochastic growth rate λs = exp γ(0), ignoring space and density dependence.

    Args:
        model: The model.
        rtol: The standard error sought, relative to λs, which is the absolute error of log λs.
            More effort is spent if that is needed to tell growth from decline.
        seed: The seed of the random years. The same seed gives the same bits on any threads.
        threads: How many to use; by default, all cores.
        max_years: The cap on effort: the most random years that one estimate averages over.
    """
    model = check_model(model)
    rtol = precision.checked_rtol(rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)

    def solve(nodes: Model, goal: float) -> _Growth:
        return _Growth(nodes, grow_parts(Transformed(nodes), sampling, goal))

    found = precision.over_nodes(model, solve, rtol, relative=False)
    best, log_growth = found.best, found.value
    error = math.hypot(best.estimate.error, found.node_error) if best else 0.0
    years = best.estimator.years if best else 0
    notes, warnings = precision.environment_notes(model, found.node_error), []
    if best is None or log_growth == -math.inf:
        notes.append(EXTINCTION_NOTE)
    else:
        parts = [each.part for each in found.parts]
        warnings += reducible_warnings(model, parts, best.part, "growth rate")
        warnings += mesh_warnings(found.model, best)
        warnings += sign_warnings(log_growth, error)
    if error > rtol:
        shortfall = precision.Shortfall(error, rtol, found.node_error / error)
        warnings.append(shortfall.sentence(model, years))
    for warning in warnings:
        warn(warning)
    return GrowthRate(
        log_growth=log_growth,
        standard_error=error,
        growth=growth_factor(log_growth),
        converged=error <= rtol,
        years_simulated=years,
        model=model,
        settings=precision.settings_of(rtol, sampling),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def grow_parts(kernels: Transformed, sampling: Sampling, goal: float) -> list[PartGrowth]:
    """log λs of each class of states, to an error of `goal`, and well enough to know its sign."""
    found = []
    for part in parts_of(kernels):
        estimator = estimator_for(part.kernels, sampling)
        estimate = Estimate(-math.inf, 0.0)
        if not dies_for_certain(part.kernels):
            estimate = precision.measured(estimator, 0.0, lambda e: _sign_goal(e, goal))
        found.append(PartGrowth(part, estimator, estimate))
    return found


def _sign_goal(estimate: Estimate, goal: float) -> float:
    # An estimate that is near 0 by chance must not send the effort straight to its cap.
    return min(goal, max(abs(estimate.gamma) / 5, estimate.error / 8, FINEST_SIGN))


def growth_factor(log_growth: float) -> float:
    """λs, or infinity if it is too large for a float."""
    return math.exp(log_growth) if log_growth < 709 else math.inf


def sign_warnings(log_growth: float, error: float) -> list[str]:
    """A warning if log λs cannot be told from 0."""
    if abs(log_growth) > 3 * error + ROUNDING:
        return []
    return [
        f"log λs is {log_growth:.2g} ± {max(error, ROUNDING):.1g}, which cannot be told from 0: "
        "the population is at the edge between growth and decline."
    ]


def mesh_warnings(model: Model, growth: PartGrowth) -> list[str]:
    """What an IPM's mesh says about itself, given the last typical vectors that were found."""
    if model.mesh is None:
        return []
    typical, kernels = growth.estimator.typical, growth.part.kernels
    weights = kernels.frequencies if len(typical.values) > 1 else np.ones(1)
    structure, value = weights @ typical.structures, weights @ typical.values
    if len(structure) < model.state_count:
        whole = np.zeros((2, model.state_count))
        whole[:, growth.part.states] = structure, value
        structure, value = whole
    return list(model.mesh._cautions(model, structure, value))
