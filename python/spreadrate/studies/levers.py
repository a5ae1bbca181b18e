"""The things that control can change: a transition's rates, dispersal distances, a parameter."""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from spreadrate._checks import float_array, read_only
from spreadrate._records import FrozenMapping
from spreadrate.errors import ModelError, unknown_name
from spreadrate.model.environment import _year_indices, _year_list
from spreadrate.model.model import Model
from spreadrate.model.origin import Continuum
from spreadrate.model.year import SURVIVAL_LIMIT, Transition, Year
from spreadrate.studies import fingerprint
from spreadrate.studies.job import collected, reason_for
from spreadrate.studies.points import check_names

Kind: TypeAlias = Literal["transition", "dispersal", "parameter"]

DISPERSAL = "dispersal distance"
# Unless it is given limits, a parameter moves by up to this many times its own size.
REACH = 100.0
_STEPS = (*(2.0**k for k in range(-6, -2)), 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 4.0, 8.0, 16.0, 40.0)
_FACTORS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.0)


@dataclasses.dataclass(frozen=True)
class Lever:
    """One thing to change, in all year types or in those with the indices `years`.

    Its value is a parameter's own, or a factor on a transition's rates or on all distances.
    """

    model: Model
    name: str
    kind: Kind
    years: frozenset[int] | None
    limits: tuple[float, float] | None = None

    @property
    def present(self) -> float:
        return float(self.model.parameters[self.name]) if self.kind == "parameter" else 1.0

    @functools.cached_property
    def _survival_limit(self) -> float:
        return SURVIVAL_LIMIT * max(_most_survival(self.model, self.years), 1.0)

    def paths(self) -> list[list[float]]:
        """The values to try, outwards from the present one: downwards, and perhaps upwards."""
        if self.kind != "parameter":
            return [list(_FACTORS)]
        present, size = self.present, abs(self.present) or 1.0
        ends = self.limits or (present - REACH * size, present + REACH * size)
        paths = []
        for end in ends:
            span = abs(end - present)
            steps = [size * step for step in _STEPS]
            if self.limits:
                steps = [span / 64, span / 32, *(span * k / 16 for k in range(1, 16))]
            inside = (math.copysign(step, end - present) for step in steps if step < span)
            paths.append([*(present + step for step in inside), end] if span else [])
        return paths

    def model_at(self, value: float) -> Model:
        if self.kind == "transition":
            return _treated(self.model, functools.partial(_cut, self.name, value), self.years, 1.0)
        if self.kind == "dispersal":
            return _treated(self.model, functools.partial(_shortened, value), self.years, value)
        changed = self.model.with_parameters(**{self.name: value})
        if _most_survival(changed, self.years) > self._survival_limit:
            raise ModelError("survival would be above 1, or the mesh too coarse for it")
        if self.years is None:
            return changed
        if changed.year_names != self.model.year_names or not _same_order(changed, self.model):
            raise ModelError("it changes which years occur, so it cannot apply to only some")
        if not _same_states(changed, self.model):
            raise ModelError("it changes the states, so it cannot apply to only some years")
        pairs = enumerate(zip(self.model.years, changed.years, strict=True))
        years = tuple(new if i in self.years else old for i, (old, new) in pairs)
        return _derived(self.model, years=years)


def _most_survival(model: Model, chosen: frozenset[int] | None) -> float:
    years = (year for i, year in enumerate(model.years) if chosen is None or i in chosen)
    survivals = (each for year in years for each in year.transitions if each.name == "survival")
    return max((float(each.matrix.sum(axis=0).max()) for each in survivals), default=0.0)


def _derived(model: Model, **changes: object) -> Model:
    """A model that its function no longer describes, and so has no parameters."""
    return model._with(_build=None, parameters=FrozenMapping(), **changes)


def _cut(name: str, factor: float, transition: Transition, made: dict[int, Any]) -> Transition:
    if transition.name != name:
        return transition
    if (key := id(transition.matrix)) not in made:
        made[key] = read_only(factor * transition.matrix)
    return transition._with(matrix=made[key], _origin=None)


def _shortened(factor: float, transition: Transition, made: dict[int, Any]) -> Transition:
    if (kernel := transition.dispersal) is None:
        return transition
    if id(kernel) not in made:
        made[id(kernel)] = kernel.scaled(factor) if factor else None
    return transition._with(dispersal=made[id(kernel)], _origin=None)


Change = Callable[[Transition, dict[int, Any]], Transition]


def _treated(model: Model, change: Change, chosen: frozenset[int] | None, scale: float) -> Model:
    made: dict[int, Any] = {}  # years that shared a matrix or a kernel still do
    years = tuple(
        Year._trusted([change(each, made) for each in year.transitions], year.name)
        if chosen is None or i in chosen
        else year
        for i, year in enumerate(model.years)
    )
    continuum = model._continuum and _TreatedContinuum(model._continuum, change, scale)
    return _derived(model, years=years, _continuum=continuum)


@dataclasses.dataclass(frozen=True, eq=False)
class _TreatedContinuum(Continuum):
    """Continuous variation with a change to every year, which multiplies distances by `scale`."""

    original: Continuum
    change: Change
    scale: float

    def s_limit(self, sign: int) -> tuple[float, str]:
        limit, reason = self.original.s_limit(sign)
        return limit / self.scale if self.scale else math.inf, reason

    def within(self, states: tuple[int, ...]) -> Continuum:
        return dataclasses.replace(self, original=self.original.within(states))

    def coarser(self) -> Model:
        return _treated(self.original.coarser(), self.change, None, self.scale)

    def finer(self) -> Model | None:
        finer = self.original.finer()
        return finer and _treated(finer, self.change, None, self.scale)


def _same_order(one: Model, other: Model) -> bool:
    laws = (fingerprint.of(fingerprint.contents(each)["environment"]) for each in (one, other))
    return fingerprint.same(*laws)


def _same_states(one: Model, other: Model) -> bool:
    if one.mesh is None or other.mesh is None:
        return one.state_count == other.state_count
    return np.array_equal(one.mesh.points, other.mesh.points)


def _listed(names: Any, place: str) -> list[str]:
    listed = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise ModelError(f"control, {place}: expected a list of names, but got {names!r:.60}.")
    return list(dict.fromkeys(listed))


def chosen_years(model: Model, years: Any) -> frozenset[int] | None:
    """The indices of the year types to treat; None for all."""
    if years is None:
        return None
    if model._continuum is not None:
        raise ModelError(
            "control, year_types: this model's years vary continuously, so there are none to "
            "choose from. Give it a parameter that acts only in the years you mean."
        )
    place = "control, year_types"
    listed = _year_list([years] if np.isscalar(years) else years, place)
    return frozenset(_year_indices(listed, model.year_names, place))


def transition_levers(model: Model, names: Any, years: frozenset[int] | None) -> list[Lever]:
    """The named transitions; by default all, and the distance of dispersal if anything moves."""
    legal: dict[str, Kind] = dict.fromkeys(model.transition_names, "transition")
    if any(each.dispersal is not None for year in model.years for each in year.transitions):
        legal.setdefault(DISPERSAL, "dispersal")
    chosen = list(legal) if names is None else _listed(names, "transitions")
    for name in chosen:
        if name not in legal:
            raise unknown_name("transition", name, legal, "control, transitions")
    return [Lever(model, name, legal[name], years) for name in chosen]


def parameter_levers(
    model: Model, given: Any, years: frozenset[int] | None
) -> tuple[list[Lever], list[str]]:
    """The named parameters, by default all that are rates; and the other numbers' names."""
    if given is None:
        numeric = [name for name, value in model.parameters.items() if _is_number(value)]
        levers = [Lever(model, name, "parameter", years) for name in numeric]
        usable = [lever for lever in levers if _obstacle(lever) is None]
        return usable, [name for name in numeric if all(name != each.name for each in usable)]
    limits = given if isinstance(given, Mapping) else dict.fromkeys(_listed(given, "parameters"))
    if limits:
        check_names(model, limits, "control, parameters")
    levers = []
    for name, ends in limits.items():
        place = f'control, parameter "{name}"'
        if not _is_number(present := model.parameters[name]):
            raise ModelError(f"{place}: {present!r:.40} is not a finite number. Use sweep for it.")
        levers.append(Lever(model, name, "parameter", years, _limits(ends, present, place)))
        if obstacle := _obstacle(levers[-1]):
            raise ModelError(f"{place}: {obstacle.rstrip('.')}. Leave it out, or use sweep.")
    return levers, []


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _limits(ends: Any, present: float, place: str) -> tuple[float, float] | None:
    if ends is None:
        return None
    pair = float_array(ends, place)
    if pair.shape != (2,) or not np.isfinite(pair).all() or not pair[0] < pair[1]:
        raise ModelError(f"{place}: expected finite limits (lowest, highest), not {ends!r:.60}.")
    if not pair[0] <= present <= pair[1]:
        raise ModelError(
            f"{place}: its present value, {present:g}, is not within {pair[0]:g} to {pair[1]:g}. "
            "Widen the limits."
        )
    return float(pair[0]), float(pair[1])


def _obstacle(lever: Lever) -> str | None:
    """Why a parameter cannot be moved a little in either direction, if it cannot."""
    reason = None
    for path in filter(None, lever.paths()):
        try:
            with collected([]):
                changed = lever.model_at(lever.present + (path[0] - lever.present) / 101)
        except MemoryError:
            raise
        except Exception as error:
            reason = f"it cannot be changed a little ({reason_for(error).rstrip('.')})"
        else:
            return None if _same_states(changed, lever.model) else "it sets the mesh, not a rate"
    return reason
