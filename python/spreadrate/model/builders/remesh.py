"""Making an integral projection model again on another mesh."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np

from spreadrate._records import FrozenMapping
from spreadrate.errors import ModelError
from spreadrate.model.builders.eviction import Discretised
from spreadrate.model.builders.mesh import Mesh, with_dispersal
from spreadrate.model.model import Model
from spreadrate.model.origin import Continuum
from spreadrate.model.year import Transition, Year, year_place


def remeshed(model: Model, mesh: Mesh) -> Model:
    """`model` with the same vital rates on `mesh`. It has no parameters or density dependence."""
    made: dict[int, Transition] = {}
    years = []
    for name, year in zip(model.year_names, model.years, strict=True):
        transitions = []
        for transition in year.transitions:
            origin = _origin(transition, name)
            if (key := id(transition.matrix)) not in made:
                flows = tuple(placed.block.flow for placed in origin.blocks)
                made[key] = mesh._transition(transition.name, flows, None, origin.place)
            dispersal = transition.dispersal
            if dispersal is origin.placed_dispersal:
                dispersal = origin.dispersal
            transitions.append(with_dispersal(made[key]._with(name=transition.name), dispersal))
        years.append(Year._trusted(transitions, year.name))
    return model._with(
        years=tuple(years),
        mesh=mesh,
        states=None,
        density_dependence=None,
        parameters=FrozenMapping(),
        _build=None,
        _continuum=model._continuum and _Remeshed(model._continuum, mesh),
    )


def check_repeatable(model: Model, mesh: Mesh) -> None:
    """Refuse a model whose functions no longer give what they gave when it was made."""
    again = remeshed(model, mesh)
    for name, year, repeat in zip(model.year_names, model.years, again.years, strict=True):
        for old, new in zip(year.transitions, repeat.transitions, strict=True):
            same = np.allclose(old.matrix, new.matrix, rtol=1e-9, atol=1e-200)
            if same and old.dispersal and new.dispersal:
                same = np.allclose(old.dispersal.typical_distance, new.dispersal.typical_distance)
            if not same:
                raise ModelError(
                    f"{year_place(name)}, {old.name}: its functions now give other values than "
                    "when the model was made, so it cannot be made again on another mesh. They "
                    "may be random, or use a variable that has changed. If the years come from a "
                    "loop, make each in a function that takes the year's values as arguments."
                )


def _origin(transition: Transition, year: str) -> Discretised:
    origin, place = transition._origin, f"{year_place(year)}, {transition.name}"
    if not isinstance(origin, Discretised) or origin.matrix is not transition.matrix:
        raise ModelError(
            f"{place}: its matrix was not made by a mesh, or has been changed since, so it cannot "
            "be made again on another. Make it with mesh.year or mesh.transition."
        )
    kernel = transition.dispersal
    from_functions = kernel is origin.placed_dispersal and kernel is not origin.dispersal
    if kernel is not None and kernel._state_shape and not from_functions:
        raise ModelError(
            f"{place}: its dispersal parameters are arrays, which fit only this mesh. "
            "Give them as functions of the state."
        )
    return origin


@dataclasses.dataclass(frozen=True, eq=False)
class _Remeshed(Continuum):
    """Continuous variation whose every discretisation is moved to another mesh."""

    original: Continuum
    mesh: Mesh

    def s_limit(self, sign: int) -> tuple[float, str]:
        return self.original.s_limit(sign)

    def coarser(self) -> Model:
        return self._coarser

    def finer(self) -> Model | None:
        return self._finer

    @functools.cached_property
    def _coarser(self) -> Model:
        return remeshed(self.original.coarser(), self.mesh)

    @functools.cached_property
    def _finer(self) -> Model | None:
        model = self.original.finer()
        return model and remeshed(model, self.mesh)
