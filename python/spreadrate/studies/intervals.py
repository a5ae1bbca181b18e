"""Uncertainty: how far the speed could be off because the model's inputs are."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate._checks import FloatArray, number, read_only
from spreadrate._output import PathLike
from spreadrate._records import Plotted, Result
from spreadrate.analysis.growth import sign_warnings
from spreadrate.analysis.precision import DEFAULT_MAX_YEARS
from spreadrate.engine import native
from spreadrate.errors import ModelError, warn
from spreadrate.model.model import Model, check_model
from spreadrate.studies import inputs, resampling
from spreadrate.studies.job import Search
from spreadrate.studies.outcomes import as_frame, troubles
from spreadrate.studies.points import Points
from spreadrate.studies.runner import Progress, Scale, describe, run_study

if TYPE_CHECKING:
    import pandas as pd

FEW_YEARS = 10
YEARS_PER_DRAW = 100_000
_REDUCIBLE = "The life cycle is reducible"
# Each end of the interval should have at least this many draws beyond it.
FEWEST_IN_A_TAIL = 2.5


@dataclasses.dataclass(frozen=True, kw_only=True)
class UncertainInput:
    """The interval for c* if one input alone were uncertain, with the rest at their centres.

    Attributes:
        name: The parameter, or "resampled years" or "resampled distances".
        lower: The lower end.
        upper: The upper end.
        width: Their difference; 0 if both are infinite.
    """

    name: str
    lower: float
    upper: float
    width: float


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Uncertainty(Result, Plotted):
    """The speeds that the data allow. `plot()` shows them, and which inputs they come from.

    Attributes:
        speed: c* at the estimates, or at the median of each parameter's draws.
        standard_error: The numerical error of `speed`. It is no measure of ecological certainty.
        status: The status there.
        lower: The lower end of the percentile interval. A draw that declines counts as 0.
        upper: The upper end. A draw that accelerates counts as infinite, so this may be too.
        level: The share of draws that the interval holds, at least.
        median: The median speed of the draws.
        lower_error: About how much `lower` would change with other draws, as a standard error.
        upper_error: The same for `upper`.
        probability_of_spread: The share of draws in which the front advances.
        probabilities: The share of draws with each status.
        count: How many draws these figures rest on.
        failed: How many more the model refused. They are left out.
        inputs: The inputs, from that which causes most uncertainty to that which causes least.
        speeds: The speed of each of the `count` draws.
        model: The model.
    """

    _display = "uncertainty"

    speed: float
    standard_error: float
    status: str
    lower: float
    upper: float
    level: float
    median: float
    lower_error: float
    upper_error: float
    probability_of_spread: float
    probabilities: Mapping[str, float]
    count: int
    failed: int
    inputs: tuple[UncertainInput, ...]
    speeds: FloatArray
    model: Model
    _table: tuple[Points, Points, dict[str, Any]]

    def to_frame(self) -> pd.DataFrame:
        """Every draw, failed ones included, with the columns of a sweep."""
        return as_frame(*self._table).copy()


def uncertainty(
    model: Model,
    *,
    draws: pd.DataFrame | Mapping[str, Any] | Iterable[Mapping[str, Any]] | None = None,
    estimates: Mapping[str, float] | None = None,
    covariance: Any = None,
    standard_errors: Mapping[str, float] | None = None,
    resample: str | Iterable[str] | None = None,
    observed_years: int | None = None,
    count: int | None = None,
    level: float = 0.95,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = DEFAULT_MAX_YEARS,
    executor: Executor | None = None,
    client: Any = None,
    save: PathLike | None = None,
    progress: Progress | None = None,
) -> Uncertainty:
    """An interval for c*, the probability of spreading at all, and the inputs that matter.

    The parameters' uncertainty comes from `draws`, or from `estimates` with a `covariance` or
    `standard_errors`; that of the data, from `resample`. The two can be combined. With none of
    these, whatever can be is resampled. The interval covers nothing else: not the form of the
    model, nor dispersal beyond the farthest that was seen.

    Args:
        model: The model.
        draws: Posterior or bootstrap draws: a column for each parameter and a row for each draw.
        estimates: The centre of normal draws, by name; by default, the model's own values.
        covariance: Their covariance matrix, in the order of `estimates` or labelled by name.
        standard_errors: Instead of `covariance`, for independent estimates, by name.
        resample: "years", "distances" or both. Years are drawn with replacement from the model's
            independent year types; distances, from its `Empirical` and `Histogram` kernels.
        observed_years: How many years were observed, if a year type is not simply one year.
        count: How many draws; by default 1,000, or all the rows of `draws`.
        level: The share of draws that the interval holds.
        rtol: The standard error sought, relative to each speed.
        seed: The seed of the draws and of the random years.
        threads: How many cores to use; by default, all.
        direction: "right" or "left". The two fronts differ only if dispersal drifts.
        max_years: The most random years that one estimate averages over. Beyond 100,000, a draw
            gets only 1/300 of it, or those on the edge of decline would spend long on digits that
            the interval does not need.
        executor: As for `sweep`.
        client: As for `sweep`.
        save: As for `sweep`.
        progress: Called with (done, total). The total includes the speeds that rank the inputs.
    """
    model = check_model(model)
    search = Search.checked(rtol, seed, threads, direction, max_years)
    scale = Scale(executor, client, save, progress)
    if not 0 < (level := number(level, "level")) < 1:
        raise ModelError(f"level: {level:g} is not between 0 and 1. Give a share, such as 0.95.")
    plan = None
    if any(each is not None for each in (estimates, covariance, standard_errors)):
        if draws is not None:
            raise ModelError("uncertainty: give either draws or estimates with errors, not both.")
        seed = search.sampling.seed
        plan = inputs.from_estimates(model, estimates, covariance, standard_errors, count, seed)
    elif draws is not None:
        plan = inputs.from_draws(model, draws, count)
    wanted = () if plan is not None and resample is None else resample
    sources = resampling.chosen_sources(model, wanted, observed_years)
    if observed_years is not None and "years" not in sources:
        raise ModelError('uncertainty: observed_years has no effect. Add resample="years".')
    plan = inputs.with_resamples(plan, sources, count)
    if not plan.varying:
        raise ModelError("uncertainty: nothing varies between draws. Give an uncertain input.")
    years = resampling.observed_year_count(model, observed_years) if "years" in sources else None

    job = resampling.ResamplingJob(model, search.rationed(YEARS_PER_DRAW), years)
    centre = job.row(plan.centre, dataclasses.replace(search, strict=False))
    if centre.status == "failed":
        raise ModelError(
            f"uncertainty: the model fails at the centre of its inputs. {centre.reason}"
        )
    points = plan.points
    design = {"draws": plan.count, "resample": list(sources), "observed_years": years}
    description = describe("uncertainty", model, points, search.settings | design)
    everything = run_study(job, points, description, scale).columns
    columns = {name: values[: plan.count] for name, values in everything.items()}
    if not (kept := columns["status"] != "failed").any():
        raise ModelError(f"uncertainty: every draw failed. The first: {columns['reason'][0]}")
    speeds, statuses = columns["speed"][kept], columns["status"][kept]
    lower, upper = _interval(speeds, level)
    warnings, notes = centre.warnings.splitlines(), _notes(plan, years)
    # Some draws will lie on the edge of decline, and some resamples will miss the only year in
    # which a state was reached. Neither is a fault of the model.
    known = [*warnings, *sign_warnings(0.0, 0.0), *([_REDUCIBLE] if years else [])]
    warnings += troubles(columns, "draw", known)
    warnings += _doubts(columns, level, _width(lower, upper), years)
    for warning in warnings:
        warn(warning)
    tail = (1 - level) / 2
    return Uncertainty(
        speed=centre.speed,
        standard_error=centre.standard_error,
        status=centre.status,
        lower=lower,
        upper=upper,
        level=level,
        median=float(np.median(speeds)),
        lower_error=_quantile_error(speeds, tail),
        upper_error=_quantile_error(speeds, 1 - tail),
        probability_of_spread=float(np.mean(speeds > 0)),
        probabilities={name: float(np.mean(statuses == name)) for name in sorted(set(statuses))},
        count=len(speeds),
        failed=plan.count - len(speeds),
        inputs=_ranked(plan, everything["speed"], level),
        speeds=read_only(speeds),
        model=model,
        _table=(plan.draws, columns, description),
        settings={**description["settings"], "instruction_set": native.variant()},
        notes=notes,
        warnings=tuple(warnings),
    )


def _interval(speeds: FloatArray, level: float) -> tuple[float, float]:
    """Two of the speeds themselves: nothing lies between a finite speed and an infinite one."""
    ordered = np.sort(speeds)
    outside = math.floor((1 - level) / 2 * (len(ordered) - 1) + 1e-9)
    return float(ordered[outside]), float(ordered[-1 - outside])


def _width(lower: float, upper: float) -> float:
    return 0.0 if lower == upper else upper - lower


def _quantile_error(speeds: FloatArray, share: float) -> float:
    """Half the distance between the draws one binomial standard deviation to either side."""
    ordered, last = np.sort(speeds), len(speeds) - 1
    spread = math.sqrt(last * share * (1 - share))
    below, above = math.floor(last * share - spread), math.ceil(last * share + spread)
    return _width(float(ordered[max(below, 0)]), float(ordered[min(above, last)])) / 2


def _ranked(plan: inputs.Plan, speeds: FloatArray, level: float) -> tuple[UncertainInput, ...]:
    found = []
    for name in plan.varying:
        own = speeds[plan.rows_of(name)]
        if len(own := own[~np.isnan(own)]):
            lower, upper = _interval(own, level)
            width = _width(lower, upper)
            found.append(UncertainInput(name=name, lower=lower, upper=upper, width=width))
    return tuple(sorted(found, key=lambda each: -each.width))


def _doubts(columns: Points, level: float, width: float, years: int | None) -> list[str]:
    kept, doubts = columns["status"] != "failed", []
    if not kept.all():
        doubts.append(
            "The interval leaves out the draws that failed, which may bias it. If they were out of "
            "range, estimate those parameters on a scale without limits, such as log or logit."
        )
    if kept.sum() < (needed := round(2 * FEWEST_IN_A_TAIL / (1 - level))):
        doubts.append(
            f"{kept.sum():,} draws are too few for a {100 * level:g}% interval. "
            f"Use at least {needed:,}."
        )
    if (noise := float(np.median(columns["standard_error"][kept]))) > width / 20 > 0:
        doubts.append(
            f"The numerical error of a typical draw, {noise:.2g}, is not small beside the "
            "interval. Lower rtol, or raise max_years."
        )
    if years == 2:
        doubts.append(
            "Resampling took the two year types for two observed years. If they are kinds of "
            "year, give observed_years, the length of the record that their frequencies come from."
        )
    return doubts


def _notes(plan: inputs.Plan, years: int | None) -> tuple[str, ...]:
    notes = []
    if years is not None:
        few = " With so few, the true interval is wider." if years < FEW_YEARS else ""
        notes.append(
            f"Each draw takes {years:,} years, with replacement, from those observed.{few} "
            "Sampling error within a year's matrices is not resampled."
        )
    if resampling.COLUMNS["distances"] in plan.draws:
        notes.append(
            "No resample reaches beyond the longest distance observed, so the upper end is too "
            "low if rare long-distance dispersal was missed."
        )
    if sum(name not in resampling.COLUMNS.values() for name in plan.varying) > 1:
        notes.append(
            "The interval keeps any correlations between parameters; the ranking moves one at a "
            "time, so correlated ones can each look wider than all together."
        )
    return tuple(notes)
