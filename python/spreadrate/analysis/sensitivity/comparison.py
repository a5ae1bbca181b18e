"""Why two models differ: a life table response experiment (LTRE)."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spreadrate._records import Plotted, Result
from spreadrate.analysis import precision
from spreadrate.analysis.front import find_front
from spreadrate.analysis.growth import grow_parts
from spreadrate.analysis.invasion import front_warnings
from spreadrate.analysis.sensitivity.averaging import check_progress
from spreadrate.analysis.sensitivity.parameters import same_years
from spreadrate.analysis.sensitivity.point import Quantity, checked_quantity
from spreadrate.analysis.theory.mean_year import MeanYear
from spreadrate.analysis.theory.year_order import YearOrder
from spreadrate.dispersal.kernel import Kernel
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.transform import Transformed
from spreadrate.errors import ModelError, quoted_list, warn
from spreadrate.model.model import Model, check_model
from spreadrate.model.year import Transition, Year

# Every combination of the factors is solved, so their number is capped.
MAX_FACTORS = 10
# Rates that differ by less than this share, as means of the same rates may, are the same.
ROUNDING = 1e-14


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result, Plotted):
    """What makes a second model differ from a first. `plot()` shows the steps between them.

    Attributes:
        of: "speed" or "growth".
        values: c*, or log λs, of the first model and of the second.
        value_errors: Their standard errors.
        difference: The second less the first.
        standard_error: Its standard error.
        contributions: Its parts, which sum to it: one for each transition's rates, "dispersal",
            and "environment" for the order and frequency of years. If the year types cannot be
            paired, the last is "variation", for all that varies between years.
        contribution_errors: Their standard errors.
        models: The two models.
    """

    _display = "sensitivity_changes"

    of: Quantity
    values: tuple[float, float]
    value_errors: tuple[float, float]
    difference: float
    standard_error: float
    contributions: Mapping[str, float]
    contribution_errors: Mapping[str, float]
    models: tuple[Model, Model]


class _Solved(NamedTuple):
    value: float
    error: float
    warnings: list[str]


def compare(
    first: Model,
    second: Model,
    *,
    of: str = "speed",
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """How much of the difference in c*, or log λs, comes from each transition and from dispersal.

    The first model is turned into the second one factor at a time, and each factor is credited
    with its step, averaged over all orders (its Shapley value). For a small difference this is the
    usual LTRE, difference times sensitivity. For a large one it still sums to the whole, and it
    allows either model to be declining. k factors that differ need 2^k speeds.

    Year types are paired by name if the names are the same, and otherwise in order. If their
    numbers differ, the mean years of `decompose` are compared, and the rest is "variation".

    Args:
        first: The reference.
        second: A model with the same states and units.
        of: "speed" for c*, or "growth" for log λs.
        rtol: The standard error sought for each c*, or λs, relative to it.
        seed: The seed of the random years. The same seed gives the same bits on any threads.
        threads: How many to use; by default, all cores.
        direction: "right" or "left". The two fronts differ only if dispersal drifts.
        max_years: The cap on effort: the most random years that one estimate averages over.
        progress: Called with (done, total) as the combinations are solved.
    """
    models, quantity = (check_model(first), check_model(second)), checked_quantity(of)
    _check_comparable(*models)
    check_progress(progress)
    rtol = precision.checked_rtol(rtol)
    sampling = precision.checked_sampling(seed, threads, max_years)

    def solve(model: Model, what: str) -> _Solved:
        return _solved(model, what, quantity, rtol, sampling, direction)

    ends = solve(models[0], "the first model"), solve(models[1], "the second model")
    paired = len(models[0].years) == len(models[1].years)
    means = (MeanYear(model, YearOrder(model, sampling.seed)).constant() for model in models)
    blend = _Blend(*(models if paired else means))
    factors = blend.differing(with_dispersal=quantity == "speed")
    if len(factors) > MAX_FACTORS:
        raise ModelError(
            f"compare: the models differ in {len(factors)} factors, more than the limit of "
            f"{MAX_FACTORS}. Merge some transitions, or compare in stages."
        )
    corners = list(itertools.product((0, 1), repeat=len(factors)))
    solved = dict(zip((corners[0], corners[-1]), ends, strict=True)) if paired else {}
    for done, corner in enumerate(corners, 1):
        if corner not in solved:
            taken = [factor for factor, side in zip(factors, corner, strict=True) if side]
            what = f"the first model with the second's {quoted_list(map(blend.label, taken))}"
            solved[corner] = solve(blend.model(taken), what if taken else "the first's mean year")
        if progress is not None:
            progress(done, len(corners))
    parts = dict.fromkeys(blend.factors, (0.0, 0.0))
    parts.update({factor: _shapley(solved, k) for k, factor in enumerate(factors)})
    named = {blend.label(factor): part for factor, part in parts.items()}
    difference, error = ends[1].value - ends[0].value, math.hypot(ends[0].error, ends[1].error)
    notes = []
    if not paired:
        del named[blend.label(ENVIRONMENT)]
        rest = difference - sum(value for value, _ in named.values())
        named[blend.label(_Factor("variation"))] = rest, error
        notes.append(
            "The models have different numbers of year types, so their mean years are compared. "
            '"variation" is the difference in what variation between years adds to each.'
        )
    elif any(model._continuum is not None for model in models):
        notes.append("Blends of the models use fixed nodes, whose error is left out.")
    warnings = list(dict.fromkeys([*ends[0].warnings, *ends[1].warnings]))
    for warning in warnings:
        warn(warning)
    return Comparison(
        of=quantity,
        values=(ends[0].value, ends[1].value),
        value_errors=(ends[0].error, ends[1].error),
        difference=difference,
        standard_error=error,
        contributions={name: value for name, (value, _) in named.items()},
        contribution_errors={name: error for name, (_, error) in named.items()},
        models=models,
        settings=precision.settings_of(rtol, sampling, direction=direction),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _check_comparable(first: Model, second: Model) -> None:
    if first.state_count != second.state_count:
        raise ModelError(
            f"compare: the first model has {first.state_count} states and the second "
            f"{second.state_count}. Give both the same states."
        )
    if first.states and second.states and first.states != second.states:
        raise ModelError(
            f"compare: the first model's states are {quoted_list(first.states)}, but the second's "
            f"are {quoted_list(second.states)}. Give both the same states, in the same order."
        )
    if first.mesh and second.mesh and not np.allclose(first.mesh.points, second.mesh.points):
        raise ModelError("compare: the models are on different meshes. Make both with one mesh.")
    for one, other in (
        (first.distance_unit, second.distance_unit),
        (first.time_unit, second.time_unit),
    ):
        if one and other and one != other:
            raise ModelError(
                f'compare: the first model is in "{one}" and the second in "{other}". Convert one.'
            )


def _solved(
    model: Model, what: str, of: Quantity, rtol: float, sampling: Sampling, direction: str
) -> _Solved:
    if of == "speed":
        front = find_front(model, rtol, sampling, direction)
        found = _Solved(front.value, front.error, front_warnings(front, rtol))
        problem = 'is accelerating, so its speed is infinite. Use of="growth", or a thinner tail'
    else:
        grown = [
            part.estimate for part in grow_parts(Transformed(model, direction), sampling, rtol)
        ]
        best = max(grown, default=None)
        found = _Solved(best.gamma, best.error, []) if best else _Solved(-math.inf, 0.0, [])
        problem = 'dies out for certain, so its log λs is infinite. Use of="speed"'
    if math.isinf(found.value):
        raise ModelError(f"compare: there is no finite difference to split: {what} {problem}.")
    return found


def _shapley(solved: Mapping[tuple[int, ...], _Solved], factor: int) -> tuple[float, float]:
    """One factor's mean step, and its error, with the corners' errors taken as independent."""
    value = variance = 0.0
    for corner, found in solved.items():
        others = sum(corner) - corner[factor]
        weight = 1 / (len(corner) * math.comb(len(corner) - 1, others))
        value += weight * (found.value if corner[factor] else -found.value)
        variance += (weight * found.error) ** 2
    return value, math.sqrt(variance)


class _Factor(NamedTuple):
    name: str
    is_transition: bool = False


DISPERSAL, ENVIRONMENT = _Factor("dispersal"), _Factor("environment")


class _Blend:
    """Models that take some factors from a second model, and the rest from a first."""

    def __init__(self, first: Model, second: Model) -> None:
        self._models = first, second
        self._names = list(dict.fromkeys([*first.transition_names, *second.transition_names]))
        self.factors = [*(_Factor(name, True) for name in self._names), DISPERSAL, ENVIRONMENT]
        by_name = set(first.year_names) == set(second.year_names)
        # For each year type of the first model, that of the second.
        self._partners = [
            second.year_names.index(name) if by_name else index
            for index, name in enumerate(first.year_names)
        ]
        absent = Transition("absent", np.zeros((first.state_count,) * 2))
        self._pairs = [
            {name: _paired(name, year, second.years[partner], absent) for name in self._names}
            for year, partner in zip(first.years, self._partners, strict=True)
        ]

    def label(self, factor: _Factor) -> str:
        clashes = not factor.is_transition and factor.name in self._names
        return f"{factor.name} (not the transition)" if clashes else factor.name

    def differing(self, with_dispersal: bool) -> list[_Factor]:
        def differs(factor: _Factor) -> bool:
            if factor.is_transition:
                pairs = (year[factor.name] for year in self._pairs)
                return not all(np.allclose(a.matrix, b.matrix, ROUNDING, 0) for a, b in pairs)
            if factor == DISPERSAL:
                pairs = (pair for year in self._pairs for pair in year.values())
                return with_dispersal and not all(_same(a.dispersal, b.dispersal) for a, b in pairs)
            return self._partners != sorted(self._partners) or not same_years(*self._models)

        return list(filter(differs, self.factors))

    def model(self, taken: Sequence[_Factor]) -> Model:
        years = []
        for pairs in self._pairs:
            transitions = [
                pair[_Factor(name, True) in taken]._with(
                    dispersal=pair[DISPERSAL in taken].dispersal
                )
                for name, pair in pairs.items()
            ]
            years.append(Year._trusted(transitions, None))
        if ENVIRONMENT in taken:
            years = [years[index] for index in np.argsort(self._partners)]
        ordering = self._models[ENVIRONMENT in taken]
        return ordering._with(years=tuple(years), _continuum=None, _build=None)


def _paired(name: str, one: Year, other: Year, absent: Transition) -> Sequence[Transition]:
    """A transition in both years. A year that lacks it has rates of 0, and the other's kernel."""
    found = [next((t for t in year.transitions if t.name == name), None) for year in (one, other)]
    kernel = next((t.dispersal for t in found if t is not None), None)
    return [t or absent._with(name=name, dispersal=kernel) for t in found]


def _same(one: Any, other: Any) -> bool:
    """Whether two kernels, or their parameters, are equal. A false no costs only time."""
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, Kernel):
        return _same(tuple(one._fields().values()), tuple(other._fields().values()))
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(np.array_equal(one, other))
