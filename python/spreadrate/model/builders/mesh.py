"""Integral projection models: a continuous state on a mesh."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, check_state_count, read_only
from spreadrate.dispersal.kernel import Kernel, check_kernel
from spreadrate.dispersal.parameters import pinned
from spreadrate.errors import ModelError, quoted_list, unknown_name
from spreadrate.model.builders.eviction import Discretised, PlacedBlock, mesh_faults
from spreadrate.model.builders.flow import Block, Flow
from spreadrate.model.builders.grid import RULES, Grid
from spreadrate.model.builders.vital_rates import Rate, VitalRate
from spreadrate.model.model import Model
from spreadrate.model.origin import StateLayout
from spreadrate.model.year import Transition, Year, check_dispersal, state_names, year_place

EVICTIONS = ("none", "renormalise", "keep")


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Mesh(StateLayout):
    """The states of an integral projection model, and the maker of its years and transitions.

    Discrete stages come first, then each continuous class from its lower limit to its upper.

    Args:
        lower: The least value of the continuous state.
        upper: Its greatest value.
        size: The number of points in each continuous class.
        rule: How kernels are integrated. "midpoint" takes the density at the middle of equal
            cells. "cdf" integrates it over each cell, which conserves individuals however narrow
            it is. "gauss_legendre" uses unequal points and weights.
        eviction: What becomes of those whose next state is beyond the limits. With "none" they
            are lost. "renormalise" scales each distribution to its full total. "keep" puts them
            in the cell at the limit. Eviction is measured in every case.
        label: What the state measures, for axes and messages.
        continuous: The names of several continuous classes, such as ages. A dictionary gives
            each its own (lower, upper, size), or None for those above.
        discrete: The names of stages that have no continuous state, such as a seed bank.
    """

    lower: float
    upper: float
    size: int
    rule: str
    eviction: str
    _grids: tuple[tuple[str, Grid | None], ...]

    def __init__(
        self,
        lower: float,
        upper: float,
        size: int = 100,
        *,
        rule: str = "midpoint",
        eviction: str = "none",
        label: str = "size",
        continuous: Iterable[str] | Mapping[str, tuple[float, float, int] | None] | None = None,
        discrete: Iterable[str] = (),
    ) -> None:
        for kind, choice, legal in (("rule", rule, RULES), ("eviction", eviction, EVICTIONS)):
            if choice not in legal:
                raise unknown_name(kind, choice, legal, "Mesh")
        common = Grid.checked(lower, upper, size, rule, "Mesh")
        names = state_names([label] if continuous is None else continuous, "Mesh, continuous")
        stages = state_names(discrete, "Mesh, discrete")
        state_names(stages + names, "Mesh")
        if not names:
            raise ModelError("Mesh, continuous: it is empty. Name at least one class.")
        own = continuous.values() if isinstance(continuous, Mapping) else [None] * len(names)
        grids = [(name, _grid(name, given, common)) for name, given in zip(names, own, strict=True)]
        self._set(rule=rule, eviction=eviction, label=str(label))
        self._lay_out(common, [*((stage, None) for stage in stages), *grids])

    def _lay_out(self, common: Grid, grids: list[tuple[str, Grid | None]]) -> None:
        sizes = [1 if grid is None else grid.size for _, grid in grids]
        check_state_count(sum(sizes), "Mesh")
        self._set(
            lower=common.lower,
            upper=common.upper,
            size=common.size,
            points=read_only(np.concatenate([g.points if g else [0.0] for _, g in grids])),
            widths=read_only(np.concatenate([g.widths if g else [0.0] for _, g in grids])),
            classes=sum(((name,) * n for (name, _), n in zip(grids, sizes, strict=True)), ()),
            _grids=tuple(grids),
        )

    def year(
        self,
        *,
        survival: Rate | None = None,
        growth: Any = None,
        flowering: Rate | None = None,
        fecundity: Rate | None = None,
        recruit_size: Any = None,
        fatal_flowering: bool = False,
        dispersal: Kernel | None = None,
        name: str | None = None,
    ) -> Year:
        """A year from the usual vital rates, with the census just before reproduction.

            P(z', z) = survival(z) growth(z' | z)
            F(z', z) = flowering(z) fecundity(z) recruit_size(z' | z)

        A rate is a number or a vectorised function of z. A distribution is one of `scipy.stats`,
        or a function of z that returns one. For any other life cycle, use `transition`.

        Args:
            survival: The chance of surviving the year. Leave it and `growth` out for an annual.
            growth: The distribution of a survivor's next state.
            flowering: The chance of reproducing; 1 if it is left out.
            fecundity: Recruits at the next census for each individual that reproduces.
            recruit_size: The distribution of a recruit's state.
            fatal_flowering: Whether those that flower die, so that P has a factor 1 - flowering.
            dispersal: How far recruits move. Its parameters may be functions of the state.
            name: A name for messages and tables.
        """
        place = year_place(name)
        _check_together(place, survival=survival, growth=growth)
        _check_together(place, fecundity=fecundity, recruit_size=recruit_size)
        if fecundity is None and (survival is None or dispersal is not None):
            raise ModelError(f"{place}: there is no fecundity. Give fecundity and recruit_size.")
        if fatal_flowering and flowering is None:
            raise ModelError(f"{place}: flowering is fatal, but its chance is missing. Give it.")
        flowers = [] if flowering is None else [VitalRate("flowering", pinned(flowering), True)]
        transitions = []
        if survival is not None:
            spared = [dataclasses.replace(f, complement=True) for f in flowers if fatal_flowering]
            factors = [VitalRate("survival", pinned(survival), True), *spared]
            flow = Flow._of(factors, "growth", growth)
            transitions.append(self._transition("survival", (flow,), None, place))
        if fecundity is not None:
            factors = [*flowers, VitalRate("fecundity", pinned(fecundity))]
            flow = Flow._of(factors, "recruit_size", recruit_size)
            transitions.append(self._transition("fecundity", (flow,), dispersal, place))
        return Year._trusted(transitions, None if name is None else str(name))

    def transition(
        self,
        name: str,
        *flows: Flow | Callable[[FloatArray, FloatArray], Any],
        dispersal: Kernel | None = None,
    ) -> Transition:
        """A transition for `Year.of`: the sum of these flows.

        Args:
            name: What it is, such as "survival". Results are reported under this name.
            flows: Each is a `Flow`, or a vectorised function of (next state, current state).
            dispersal: How far those who make this transition move. Its parameters may be
                functions of the state.
        """
        if not isinstance(name, str) or not name:
            raise ModelError(
                'Mesh.transition: the first argument is a name, such as "survival", '
                f"not {name!r:.60}."
            )
        place = f'Transition "{name}"'
        if not flows:
            raise ModelError(f"{place}: it is empty. Give a Flow or a function.")
        for flow in flows:
            if not (isinstance(flow, Flow) or callable(flow)):
                raise ModelError(
                    f"{place}: expected a Flow, or a function of (next state, state), "
                    f"but got {flow!r:.60}."
                )
        given = tuple(flow if isinstance(flow, Flow) else Flow(kernel=flow) for flow in flows)
        return self._transition(name, given, dispersal, place)

    def _transition(
        self, name: str, flows: tuple[Flow, ...], dispersal: Kernel | None, place: str
    ) -> Transition:
        matrix = np.zeros((len(self.points),) * 2)
        blocks = []
        for i, flow in enumerate(flows, 1):
            where = f"{place}, flow {i}" if len(flows) > 1 else place
            columns, source = self._find(flow.source, f"{where}, source")
            rows, target = self._find(flow.target, f"{where}, target")
            block = Block(flow, source, target, where)
            with np.errstate(over="ignore", invalid="ignore"):
                matrix[rows, columns] += block.matrix(self.eviction)
            blocks.append(PlacedBlock(block, rows, columns))
        if not np.isfinite(matrix.max()):
            raise ModelError(f"{place}: the product of its rates overflows. Check their units.")
        transition = object.__new__(Transition)
        origin = Discretised(self, read_only(matrix), tuple(blocks), place)
        transition._set(name=name, matrix=matrix, dispersal=None, states=None, _origin=origin)
        return with_dispersal(transition, dispersal)

    def _find(self, name: str | None, place: str) -> tuple[slice, Grid | None]:
        """The states of a class or stage, and its grid."""
        if name is None:
            name, *others = (each for each, grid in self._grids if grid is not None)
            if others:
                raise ModelError(
                    f"{place}: the mesh has several classes ({quoted_list([name, *others])}). "
                    "Use mesh.transition with flows that name their source and target."
                )
        ends = itertools.accumulate(1 if grid is None else grid.size for _, grid in self._grids)
        start = 0
        for (each, grid), end in zip(self._grids, ends, strict=True):
            if each == name:
                return slice(start, end), grid
            start = end
        raise unknown_name("class", name, (each for each, _ in self._grids), place)

    def _changed(self, change: Callable[[Grid, float], Grid], amount: float) -> Mesh:
        """This mesh with every class's grid changed."""
        mesh = object.__new__(Mesh)
        mesh._set(**self.__dict__)
        common = change(Grid(self.lower, self.upper, self.size, self.rule), amount)
        mesh._lay_out(common, [(name, g and change(g, amount)) for name, g in self._grids])
        return mesh

    def _same_as(self, other: StateLayout) -> bool:
        return isinstance(other, Mesh) and self._grids == other._grids

    def _cautions(self, model: Model, structure: FloatArray, value: FloatArray) -> tuple[str, ...]:
        return mesh_faults(model, structure, value).cautions(self.eviction)

    def _summary(self) -> dict[str, Any]:
        """What stands for the mesh in a result's JSON."""
        names = ("lower", "upper", "size", "rule", "eviction", "label")
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        continuous = [name for name, grid in self._grids if grid is not None]
        discrete = [name for name, grid in self._grids if grid is None]
        return (
            f"Mesh({self.lower:g}, {self.upper:g}, {self.size}, rule={self.rule!r}, "
            f"eviction={self.eviction!r}, label={self.label!r}"
            + (f", continuous={continuous}" if continuous != [self.label] else "")
            + (f", discrete={discrete})" if discrete else ")")
        )


def with_dispersal(transition: Transition, dispersal: Kernel | None) -> Transition:
    """`transition`, sharing its matrix, with another kernel, put on its mesh if it has one."""
    origin = transition._origin
    place = f'Transition "{transition.name}"'
    if dispersal is None:
        return transition._with(dispersal=None)
    kernel = check_kernel(dispersal, f"{place}, dispersal")
    if isinstance(origin, Discretised):
        place = origin.place
        kernel = origin.place_kernel(dispersal)
        origin = dataclasses.replace(origin, dispersal=dispersal, placed_dispersal=kernel)
    check_dispersal(kernel, len(transition.matrix), place)
    return transition._with(dispersal=kernel, _origin=origin)


def _grid(name: str, given: Any, common: Grid) -> Grid:
    if given is None:
        return common
    place = f'Mesh, class "{name}"'
    if not isinstance(given, tuple | list) or len(given) != 3:
        raise ModelError(f"{place}: expected (lower, upper, size), but got {given!r:.60}.")
    return Grid.checked(given[0], given[1], given[2], common.rule, place)


def _check_together(place: str, **pair: object) -> None:
    given = [name for name, value in pair.items() if value is not None]
    if len(given) == 1:
        (missing,) = pair.keys() - given
        raise ModelError(f"{place}: it has {given[0]} but no {missing}. Give both, or neither.")
