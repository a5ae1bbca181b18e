"""The stationary population structure w_t and reproductive value v_t."""

from __future__ import annotations

import dataclasses

import numpy as np

from spreadrate._checks import FloatArray, IntArray, check_memory, number, whole_number
from spreadrate._records import Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.explanations import front_notes
from spreadrate.analysis.front import GROWTH_GOAL, find_front
from spreadrate.analysis.growth import PartGrowth
from spreadrate.analysis.invasion import front_warnings
from spreadrate.analysis.life_cycle import Part, reducible_warnings
from spreadrate.analysis.sensitivity.point import (
    burn_in_warnings,
    leading_growth,
    pass_notes,
    passes_over,
)
from spreadrate.engine.estimator import Sampling
from spreadrate.errors import ModelError, warn
from spreadrate.model.environment import Recorded
from spreadrate.model.model import Model, check_model

DEFAULT_YEARS = 200


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Stationary(Result, Plotted):
    """The stationary sequences along one run of years. `plot()` compares the front with behind it.

    Row t of an array is the start of year t, and there is one more row for the end of the last.

    Attributes:
        s: The steepness at which they were taken.
        years: The type of each year, as an index into `year_names`.
        year_names: The year types.
        structure: w_t, the share of the population in each state: (years + 1, states).
        value: v_t, the reproductive value of each state, scaled so that ⟨v_t, w_t⟩ = 1.
        log_growths: The log growth of total number under H(s) in each year. Its long-run mean
            is γ(s).
        structure_behind: w_t at s = 0 in the same years: that of a population that is the same
            everywhere, at low density.
        value_behind: v_t at s = 0.
        burn_in: How many years were run and dropped before the first. Random years have as many
            after the last.
        model: The model, on the nodes that were used if it varies continuously.
    """

    _display = "stationary"

    s: float
    years: IntArray
    year_names: tuple[str, ...]
    structure: FloatArray
    value: FloatArray
    log_growths: FloatArray
    structure_behind: FloatArray
    value_behind: FloatArray
    burn_in: int
    model: Model


def stationary(
    model: Model,
    *,
    s: float | None = None,
    years: int | None = None,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
) -> Stationary:
    """The population structure w_t and reproductive value v_t of a wave exp(-sx), year by year.

    w runs forward, w_(t+1) ∝ H_t w_t, so it depends on the years before t. v runs backward,
    v_t ∝ H_tᵀ v_(t+1), so it depends on year t and those after it. Both are run in until they have
    forgotten their start (Ellner & Schreiber 2012; Rees & Ellner 2009). A `Recorded` environment
    has no years beyond its ends, so there w starts, and v ends, equal in every state.

    Args:
        model: The model.
        s: The steepness, 0 or more. By default s*, that of the front; or 0, with a warning, if the
            model has no front.
        years: How many years to keep. By default 200, or all of a record after its burn-in.
        rtol: The standard error sought for c*, in the search for s*.
        seed: The seed of the random years.
        threads: How many the search may use; by default, all cores.
        direction: "right" or "left". The two fronts differ only if dispersal drifts.
        max_years: The cap on the search's effort.
    """
    model, rtol = check_model(model), precision.checked_rtol(rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)
    count = _checked_years(model, years)
    check_memory(64 * count * model.state_count, f"Keeping {count:,} years", "Ask for fewer")
    if s is not None and (s := number(s, "s")) < 0:
        raise ModelError(f's: {s:g} is negative. For the other front, give direction="left".')
    model, growth, parts, s, warnings = _located(model, s, rtol, sampling, direction)
    both = [passes_over(model, growth, parts, each) for each in (s, 0.0)]
    passes = both[0][0]
    run, first = passes.one_run(count, max(each.burn_in.years for each, _ in both))
    front, behind = (each.sequences(run, first, count) for each, _ in both)
    vectors = np.zeros((2, 2, count + 1, model.state_count))
    for pair, sequences, (_, states) in zip(vectors, (front, behind), both, strict=True):
        pair[..., states] = sequences.structures, sequences.values
    warnings += burn_in_warnings(passes)
    for warning in warnings:
        warn(warning)
    return Stationary(
        s=s,
        years=passes.kernels.possible[run[first : first + count]],
        year_names=model.year_names,
        structure=vectors[0, 0],
        value=vectors[0, 1],
        log_growths=front.log_growths,
        structure_behind=vectors[1, 0],
        value_behind=vectors[1, 1],
        burn_in=first,
        model=model,
        settings=precision.settings_of(rtol, sampling, direction=direction),
        notes=tuple(pass_notes(model, *both[0])),
        warnings=tuple(warnings),
    )


def _checked_years(model: Model, years: int | None) -> int:
    count = None if years is None else whole_number(years, "years", minimum=1)
    if not isinstance(record := model.environment, Recorded):
        return count or DEFAULT_YEARS
    available = len(record.sequence) - record.burn_in
    if count is not None and count > available:
        raise ModelError(
            f"years: {count:,} is more than the {available:,} that the record has after its "
            "burn-in. Ask for fewer, or repeat the record with Periodic."
        )
    return count or available


def _located(
    model: Model, s: float | None, rtol: float, sampling: Sampling, direction: str
) -> tuple[Model, PartGrowth, list[Part], float, list[str]]:
    """The model on its nodes, its leading class and all its classes, s, and any warnings."""
    warnings = []
    if s is None:
        front = find_front(model, rtol, sampling, direction)
        if front.status == "spreading" and front.growth is not None:
            warnings = front_warnings(front, rtol)
            return front.model, front.growth, list(front.parts), front.s_measured, warnings
        reason = " ".join(front_notes(front))
        warnings = [f"The model is {front.status}, so s = 0 is used for want of an s*. {reason}"]
    growth, parts = leading_growth(model, GROWTH_GOAL, sampling, direction)
    if s and s >= (limit := growth.part.kernels.limit):
        remedy = f"Give an s below {limit:.6g}" if limit else "A tail is fat, so give s = 0"
        raise ModelError(f"s: {s:g} is not inside the domain of the kernels' M(s). {remedy}.")
    warnings += reducible_warnings(model, parts, growth.part, "structure")
    return model, growth, parts, s or 0.0, warnings
