"""The sensitivity of c*, or of λs, to everything in a model."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate._records import Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.front import Status
from spreadrate.analysis.sensitivity import averaging
from spreadrate.analysis.sensitivity.entries import Entries, EntryReader, Mode, entries_of, modes_of
from spreadrate.analysis.sensitivity.parameters import Parameter, checked_names, differentiate
from spreadrate.analysis.sensitivity.point import (
    Point,
    Quantity,
    absence_notes,
    checked_quantity,
    find_point,
)
from spreadrate.errors import ModelError, quoted_list, warn
from spreadrate.model.model import Model, check_model

# A total below this needs only the absolute precision of one this size.
SMALL_TOTAL = 0.2


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivity(Result, Plotted):
    """What drives c*, or λs. `plot()` shows the elasticities; see its `what` and `kind`.

    Attributes:
        of: "speed" or "growth". It is "growth" if c* was asked for but is 0 or infinite.
        status: The status of the speed; None if it was not asked for.
        value: c*, or log λs.
        standard_error: Its standard error.
        s: s*, or 0 for growth.
        sensitivities: For each transition, the change in `value` per unit added to an entry in
            every year: a shift of its mean.
        sensitivity_errors: Their standard errors.
        elasticities: The relative change in c*, or λs, per relative shift of the mean.
        elasticity_errors: Their standard errors.
        totals: The sum of each transition's `elasticities`.
        total_errors: Their standard errors.
        spread: The same six, for scaling an entry's deviations from its mean.
        both: The same six, for scaling an entry in every year, which is the sum of the two.
        year_names: The year types.
        year_totals: For each transition, the elasticity to all its entries in each year type
            alone. They sum to `both.totals`.
        year_total_errors: Their standard errors.
        modes: The elasticities of c* to the distance and share of each mode of dispersal.
        parameters: The effect of each named parameter that was asked for.
        skipped: The reason why each of the others that were asked for has no derivative.
        converged: Whether the precision sought for the elasticities was reached.
        years_simulated: How many random years the entries' sensitivities average over.
        model: The model.
    """

    _display = "sensitivity"

    of: Quantity
    status: Status | None
    value: float
    standard_error: float
    s: float
    sensitivities: Mapping[str, FloatArray]
    sensitivity_errors: Mapping[str, FloatArray]
    elasticities: Mapping[str, FloatArray]
    elasticity_errors: Mapping[str, FloatArray]
    totals: Mapping[str, float]
    total_errors: Mapping[str, float]
    spread: Entries
    both: Entries
    year_names: tuple[str, ...]
    year_totals: Mapping[str, FloatArray]
    year_total_errors: Mapping[str, FloatArray]
    modes: tuple[Mode, ...]
    parameters: Mapping[str, Parameter]
    skipped: Mapping[str, str]
    converged: bool
    years_simulated: int
    model: Model

    @property
    def mean(self) -> Entries:
        """The results for a shift of the mean, in the same form as `spread` and `both`."""
        return Entries(*(getattr(self, field.name) for field in dataclasses.fields(Entries)))


def sensitivity(
    model: Model,
    *,
    of: str = "speed",
    parameters: bool | Iterable[str] | None = None,
    probabilities: Iterable[str] = (),
    rtol: float = 1e-4,
    elasticity_rtol: float = 1e-3,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
    progress: Callable[[int, int], None] | None = None,
) -> Sensitivity:
    """How c*, or λs, responds to small changes in rates, dispersal and named parameters.

    By equation 12 of Ellner & Schreiber (2012), H_t + ε C_t changes the speed at the rate

        ∂c*/∂ε = E[⟨v_(t+1), C_t w_t⟩ / ⟨v_(t+1), H_t w_t⟩] / s*,

    where w and v are the stationary sequences at s*. At s = 0, and without the 1/s*, this is
    ∂log λs/∂ε. These are slopes: they do not say what a large change would do.

    Args:
        model: The model.
        of: "speed" for c*, or "growth" for λs. If c* is 0 or infinite, it has no sensitivity: the
            result is then for λs, and warns of that.
        parameters: True for all the named parameters, or some names. Each costs a few rebuilds
            of the model.
        probabilities: Parameters whose complement, 1 - θ, is wanted too. It is always given for
            those that the model itself keeps between 0 and 1.
        rtol: The standard error sought for c*, or λs, relative to it.
        elasticity_rtol: The standard error sought for each total elasticity and each parameter's,
            relative to it. A total below 0.2, or a parameter's below 1, counts as that size.
        seed: The seed of the random years. The same seed gives the same bits on any threads.
        threads: How many to use; by default, all cores.
        direction: "right" or "left". The two fronts differ only if dispersal drifts.
        max_years: The cap on effort: the most random years that one estimate averages over.
        progress: Called with (done, total) as the parameters are worked through.
    """
    model, quantity = check_model(model), checked_quantity(of)
    averaging.check_progress(progress)
    chances = _checked_probabilities(model, probabilities)
    names = list(dict.fromkeys([*checked_names(model, parameters, "parameters"), *chances]))
    rtol, goal = precision.checked_rtol(rtol), averaging.checked_precision(elasticity_rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)
    point = find_point(model, quantity, rtol, sampling, direction)
    reader = EntryReader(point.passes)

    def relative(means: averaging.Readings, errors: averaging.Readings) -> float:
        # The effect of spread is a small difference between the other two, and needs no goal.
        keys = [("totals", name) for name in reader.means]
        totals = np.array([[means[key][::2], errors[key][::2]] for key in keys]) / abs(point.unit)
        return averaging.relative_error(totals[:, 0], totals[:, 1], SMALL_TOTAL)

    found = averaging.average(
        point, lambda at: reader if at is point.passes else EntryReader(at), relative, goal
    )
    entries = entries_of(point, reader, found)
    by_year = {name: _by_year(point, found, name) for name in reader.means}
    named = differentiate(model, point, found, names, chances, goal, progress)
    warnings = [*point.warnings, *found.warnings]
    if rough := {name: error for name, error in named.reached.items() if error > goal}:
        warnings.append(averaging.shortfall_warning(quoted_list(rough), max(rough.values()), goal))
    for warning in warnings:
        warn(warning)
    return Sensitivity(
        **point.result_fields(),
        s=found.s,
        **vars(entries["mean"]),
        spread=entries["spread"],
        both=entries["both"],
        year_names=point.model.year_names,
        year_totals={name: pair[0] for name, pair in by_year.items()},
        year_total_errors={name: pair[1] for name, pair in by_year.items()},
        modes=modes_of(point, reader, found),
        parameters=named.found,
        skipped=named.skipped,
        converged=not rough and relative(found.means, found.errors) <= goal,
        years_simulated=found.years,
        model=model,
        settings=precision.settings_of(rtol, sampling, elasticity_rtol=goal, direction=direction),
        notes=(*point.notes, *_entry_notes(point, reader)),
        warnings=tuple(warnings),
    )


def _checked_probabilities(model: Model, given: object) -> list[str]:
    names = checked_names(model, given, "probabilities")
    for name in names:
        value = model.parameters[name]
        if not isinstance(value, int | float | np.number) or not 0 <= float(value) <= 1:
            raise ModelError(
                f'probabilities: "{name}" is {value!r:.60}, which is not from 0 to 1. Leave it out.'
            )
    return names


def _by_year(point: Point, found: averaging.Averages, name: str) -> FloatArray:
    """One transition's elasticity in each year type, and its error."""
    totals = np.zeros((2, len(point.model.years)))
    key = ("years", name)
    totals[:, point.passes.kernels.possible] = point.relative(found.means[key], found.errors[key])
    return totals


def _entry_notes(point: Point, reader: EntryReader) -> list[str]:
    notes = []
    if reader.unbounded:
        notes.append(
            f"Some sensitivities of {quoted_list(reader.unbounded)} are infinite: the rate is 0 "
            "where the kernel is longer than any in use, so the least of it would make c* jump."
        )
    return notes + absence_notes(point, point.model.transition_names)
