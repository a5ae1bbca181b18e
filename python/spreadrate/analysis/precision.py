"""Spending effort until an error is small enough, and saying so when it is not."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any, Protocol, Self, TypeVar

from spreadrate._checks import number, whole_number
from spreadrate.engine import native
from spreadrate.engine.estimator import Estimate, Estimator, Sampling
from spreadrate.errors import ModelError
from spreadrate.model.environment import Process, Recorded
from spreadrate.model.model import Model

DEFAULT_MAX_YEARS = 30_000_000
# Effort aims this far below the goal, since the error that plans it is itself uncertain.
MARGIN = 1.17


def checked_sampling(seed: int, threads: int | None, max_years: int) -> Sampling:
    """The arguments about random years that all verbs share."""
    if (seed := whole_number(seed, "seed")) >= 2**64:
        raise ModelError(f"seed: {seed} is too large. Give a whole number below 2**64.")
    years = min(whole_number(max_years, "max_years", minimum=1), 2**40)
    return Sampling(seed, native.thread_count(threads), years)


def checked_rtol(rtol: float) -> float:
    """The relative standard error sought."""
    if (value := number(rtol, "rtol", above=0)) >= 1:
        raise ModelError(f"rtol: {value:g} is an error of 100% or more. Give a value such as 1e-4.")
    return value


def settings_of(rtol: float, sampling: Sampling, **others: Any) -> dict[str, Any]:
    """What repeats a result. The number of threads changes nothing, so it is left out."""
    return {
        "rtol": rtol,
        "seed": sampling.seed,
        "max_years": sampling.max_years,
        **others,
        "instruction_set": native.variant(),
    }


def measured(estimator: Estimator, s: float, goal: Callable[[Estimate], float]) -> Estimate:
    """γ(s), with an error of at most `goal(estimate)` if the cap on effort allows."""
    estimate = estimator.measure(s)
    while estimate.error > (target := goal(estimate)):
        if not estimator.intensify(MARGIN * estimate.error / max(target, 1e-300)):
            break
        estimate = estimator.measure(s)
    return estimate


class Refinable(Protocol):
    """An answer that can take on the error of discretising continuous variation."""

    @property
    def value(self) -> float: ...

    @property
    def log_growth(self) -> Estimate: ...

    def with_node_error(self, error: float, growth_error: float = 0.0) -> Self: ...


Answer = TypeVar("Answer", bound=Refinable)


def over_nodes(
    model: Model, solve: Callable[[Model, float], Answer], rtol: float, relative: bool
) -> Answer:
    """`solve(model, rtol)`, on as many nodes as continuous variation needs, with their error."""
    if model._continuum is None:
        return solve(model, rtol)
    answer = solve(model, rtol / 2)
    rougher = solve(model._continuum.coarser(), rtol / 2)
    while math.isfinite(log_growth := answer.log_growth.gamma):
        error = abs(answer.value - rougher.value) if math.isfinite(answer.value) else 0.0
        growth_error = abs(log_growth - rougher.log_growth.gamma)
        goal = 0.85 * rtol * (abs(answer.value) if relative else 1)
        # Two sets of nodes can agree on a speed of 0 while the sign of log λs is still in doubt.
        rough = error > goal or 3 * growth_error > max(abs(log_growth), 1e-12)
        finer = model._continuum.finer() if model._continuum and rough else None
        if finer is None:
            return answer.with_node_error(error, growth_error)
        model, rougher, answer = finer, answer, solve(finer, rtol / 2)
    return answer


@dataclasses.dataclass(frozen=True)
class Shortfall:
    """An error that is above the one sought."""

    reached: float
    rtol: float
    node_share: float

    def sentence(self, model: Model, years: int) -> str:
        if self.node_share > 0.7:
            cause = (
                "Most of it comes from discretising the continuous variation: use more nodes. "
                "If a rate steps at a threshold, make a year type for each side instead."
            )
        elif years == 0:
            cause = "That is the limit of floating-point arithmetic for this model."
        else:
            cause = f"It averages {years:,} years: raise max_years, or ask for less."
            if isinstance(model.environment, Process):
                cause += " Independent and Markov years are far more precise than a Process."
        return (
            f"The precision sought (rtol={self.rtol:g}) was not reached: the relative standard "
            f"error is {self.reached:.2g}. {cause}"
        )


def environment_notes(model: Model, node_error: float) -> list[str]:
    """What the standard error does and does not cover, where that is not the usual."""
    if isinstance(record := model.environment, Recorded):
        years = len(record.sequence) - record.burn_in
        return [
            f"This is the exact average over {years:,} recorded years. Other years from the same "
            "climate would give another value, and the standard error does not cover that."
        ]
    if node_error:
        return [
            f"The standard error includes {node_error:.1g} from discretising the continuous "
            "variation between years."
        ]
    return []
