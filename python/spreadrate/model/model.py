"""The one representation that every analysis takes."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import pickle
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, read_only
from spreadrate._records import Displayed, FrozenMapping
from spreadrate.errors import ModelError, quoted_list, unknown_name
from spreadrate.model.density import DensityDependence, check_density_dependence
from spreadrate.model.environment import Environment, Independent
from spreadrate.model.origin import Continuum, StateLayout
from spreadrate.model.year import Year, state_names


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Model(Displayed):
    """Year types, and an environment that orders them.

    Args:
        years: One `Year`, or several.
        environment: How they follow each other. By default, equally likely and independent.
        states: A name for each state. By default, the labels of the matrices, if they have any.
        name: A name for reports.
        distance_unit: The unit of the kernels' distances, such as "m". It is only a label.
        time_unit: The length of one step, such as "yr". It is only a label.
        source: Where the numbers come from. Reports cite it.
        density_dependence: Used by the spatial simulator; c* is the speed at low density.

    Attributes:
        parameters: The named parameters, if the model was made by `from_function` or from a file.
        mesh: Where the states lie, if this is an integral projection model.
    """

    _display = "model"

    years: tuple[Year, ...]
    environment: Environment
    states: tuple[str, ...] | None
    name: str | None
    distance_unit: str | None
    time_unit: str
    source: str | None
    density_dependence: DensityDependence | None
    parameters: Mapping[str, Any]
    mesh: StateLayout | None
    _continuum: Continuum | None
    _build: Callable[..., Model] | None

    def __init__(
        self,
        years: Year | Iterable[Year],
        environment: Environment | None = None,
        *,
        states: Iterable[str] | None = None,
        name: str | None = None,
        distance_unit: str | None = None,
        time_unit: str = "yr",
        source: str | None = None,
        density_dependence: DensityDependence | None = None,
    ) -> None:
        self._set(
            years=_year_types(years),
            name=name,
            distance_unit=distance_unit,
            time_unit=time_unit,
            source=source,
            density_dependence=density_dependence,
            parameters=FrozenMapping(),
            mesh=None,
            _continuum=None,
            _build=None,
        )
        self._match_states(states)
        self._set(mesh=_common_mesh(self.years))
        if crowding := check_density_dependence(density_dependence, "Model, density_dependence"):
            crowding._applied_to(self.transition_names, self.state_count)
        if environment is None:
            environment = _equally_likely(len(self.years))
        if not isinstance(environment, Environment):
            raise ModelError(
                "Model, environment: expected Independent(...), Markov(...) or another "
                f"environment, but got {environment!r:.60}."
            )
        self._set(environment=environment._bound_to(self.year_names))

    @classmethod
    def from_function(cls, build: Callable[..., Model], /, **parameters: Any) -> Model:
        """A model with named parameters: `build(**parameters)`, remembering how it was made.

        Arguments of `build` that have defaults are parameters too. Sensitivities, sweeps,
        uncertainty and control all work by calling `build` with other values.
        """
        values = {**_defaults(build, parameters), **parameters}
        return _built(build, values)

    def with_parameters(self, /, **changes: Any) -> Model:
        """The model rebuilt with some parameters changed."""
        for name in changes:
            if name not in self.parameters:
                raise unknown_name("parameter", name, self.parameters)
        if self._build is None or not changes:
            return self
        return _built(self._build, {**self.parameters, **changes})

    @property
    def state_count(self) -> int:
        """The number of states."""
        return len(self.years[0].transitions[0].matrix)

    @property
    def year_names(self) -> tuple[str, ...]:
        """The name of each year type; "year 1", "year 2" and so on where none was given."""
        return tuple(year.name or f"year {i}" for i, year in enumerate(self.years, 1))

    @property
    def transition_names(self) -> tuple[str, ...]:
        """The names of the transitions. A year that lacks one has rates of 0 for it."""
        return tuple(dict.fromkeys(each.name for year in self.years for each in year.transitions))

    @property
    def frequencies(self) -> FloatArray:
        """The long-run share of each year type."""
        return read_only(self.environment._frequencies(len(self.years)))

    def _with(self, **changes: object) -> Model:
        """A copy with trusted changes. Unless `_build` is cleared, rebuilding undoes them."""
        copy = object.__new__(Model)
        copy._set(**{**self.__dict__, **changes})
        return copy

    def _match_states(self, states: Iterable[str] | None) -> None:
        names = self.year_names
        if len(set(names)) < len(names):
            repeated = sorted({name for name in names if names.count(name) > 1})
            raise ModelError(f"Model: two year types are {quoted_list(repeated)}. Rename one.")
        size = self.state_count
        for name, year in zip(names, self.years, strict=True):
            if (own := len(year.transitions[0].matrix)) != size:
                raise ModelError(
                    f'Year "{name}": its matrices have {own} rows and columns, but those of '
                    f'"{names[0]}" have {size}. Give every year the same states.'
                )
        given = None if states is None else state_names(states, "Model, states")
        if given is not None and len(given) != size:
            raise ModelError(
                f"Model, states: there are {len(given)} names for {size} states. "
                "Give one name for each row of the matrices."
            )
        labels = next((t.states for year in self.years for t in year.transitions if t.states), None)
        if labels is not None:
            order = given if given and sorted(given) == sorted(labels) else labels
            matched = (
                Year._trusted(
                    [t._in_order(order, f'Year "{name}"') for t in year.transitions], year.name
                )
                for name, year in zip(names, self.years, strict=True)
            )
            self._set(years=tuple(matched))
        self._set(states=given or labels)

    def _summary(self) -> dict[str, Any]:
        """What stands for the model in a result's JSON."""
        return {
            "name": self.name,
            "state_count": self.state_count,
            "year_count": len(self.years),
            "environment": type(self.environment).__name__.lower(),
            "distance_unit": self.distance_unit,
            "time_unit": self.time_unit,
            "parameters": self.parameters,
        }

    def __repr__(self) -> str:
        return f"<Model: {self._render('heading')}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Builders and vital rates are often lambdas or local functions, which pickle refuses.
        import cloudpickle

        return _unpickle_model, (cloudpickle.dumps(self.__dict__),)


def check_model(model: object) -> Model:
    """`model`, if it is one. A lone year is a constant environment."""
    if isinstance(model, Year):
        return Model(model)
    if not isinstance(model, Model):
        raise ModelError(
            f"Expected a Model, but got {model!r:.60}. "
            "Make one with Model([Year(...), ...]), or read a file with load(path)."
        )
    return model


def _unpickle_model(state: bytes) -> Model:
    model = object.__new__(Model)
    model._set(**pickle.loads(state))
    return model


def _year_types(years: Any) -> tuple[Year, ...]:
    given = (years,) if isinstance(years, Year) or not isinstance(years, Iterable) else tuple(years)
    if not given:
        raise ModelError("Model: there are no years. Give at least one Year.")
    for i, year in enumerate(given, 1):
        if not isinstance(year, Year):
            raise ModelError(
                f"Model, year {i}: expected Year(survival=..., fecundity=..., dispersal=...), "
                f"but got {year!r:.60}."
            )
    return given


def _common_mesh(years: Iterable[Year]) -> StateLayout | None:
    """The mesh on which the transitions were made, if any were."""
    meshes = [t._origin.mesh for year in years for t in year.transitions if t._origin is not None]
    for mesh in meshes:
        if mesh is not meshes[0] and not mesh._same_as(meshes[0]):
            raise ModelError(
                f"Model: some transitions are on {meshes[0]!r} and others on {mesh!r}. "
                "Make them all with one mesh."
            )
    return meshes[0] if meshes else None


@functools.lru_cache(maxsize=16)
def _equally_likely(count: int) -> Independent:
    return Independent(np.full(count, 1 / count))


def _defaults(build: Callable[..., Model], given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `build` in order, checked against those `given`."""
    if not callable(build):
        raise ModelError(f"Model.from_function: expected a function, but got {build!r:.60}.")
    arguments = inspect.signature(build).parameters.values()
    named = {a.name: a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)}
    if not any(argument.kind == argument.VAR_KEYWORD for argument in arguments):
        for name in given:
            if name not in named:
                raise unknown_name("parameter", name, named)
    for name, argument in named.items():
        if argument.default is argument.empty and name not in given:
            raise ModelError(f'Model.from_function: parameter "{name}" has no value. Give one.')
    return {name: argument.default for name, argument in named.items()}


def _built(build: Callable[..., Model], parameters: Mapping[str, Any]) -> Model:
    model: object = build(**parameters)
    if not isinstance(model, Model):
        raise ModelError(f"The model's function returned {model!r:.60}. It must return a Model.")
    return model._with(parameters=FrozenMapping(parameters), _build=build)
