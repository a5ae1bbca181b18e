"""The mean environment, and how each year departs from it.

Every transition has its mean matrix. Every mode of its dispersal has its mean share, its mean
distance and its mean drift. If a mode's shape differs between years, the shapes are brought to the
mean distance and pooled.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, Values, read_only
from spreadrate._records import FrozenMapping
from spreadrate.analysis.theory.year_order import YearOrder
from spreadrate.dispersal import Drift, Kernel, Mixture, Stay
from spreadrate.model.environment import Environment, Independent
from spreadrate.model.model import Model
from spreadrate.model.year import Transition, Year

STAY = Stay()
# Parameters that agree this closely after rescaling differ only by rounding.
SAME_SHAPE = 1e-11


class Use(NamedTuple):
    """One mode in one year: its share, its kernel without drift, and the drift."""

    share: Values
    kernel: Kernel
    shift: Values = 0.0

    @property
    def moves(self) -> bool:
        return bool(np.any(self.kernel.typical_distance) or np.any(self.shift))


class Departure(NamedTuple):
    """How one year's use of a mode differs from the mean.

    Attributes:
        share: Its share, less the mean share.
        stretch: Its distance over the mean distance, less 1.
        shift: Its drift, less the mean drift.
        shape: Its kernel without drift, rescaled to the mean distance.
    """

    share: Values
    stretch: Values
    shift: Values
    shape: Kernel


@dataclasses.dataclass(frozen=True)
class Mode:
    """A mode's mean share, kernel and drift, and each year's departure from them."""

    share: Values
    kernel: Kernel
    shift: Values
    years: Sequence[Departure]

    @property
    def distance_varies(self) -> bool:
        return any(np.any(year.stretch) or np.any(year.shift) for year in self.years)

    @property
    def shape_varies(self) -> bool:
        return any(year.shape is not self.kernel for year in self.years)

    def drifting(self, shape: Kernel) -> Kernel:
        return Drift(shape, self.shift) if np.any(self.shift) else shape


@dataclasses.dataclass(frozen=True)
class MeanTransition:
    """A transition's mean matrix, its matrix in each year, and its modes of dispersal."""

    name: str
    matrix: FloatArray
    matrices: Sequence[FloatArray]
    modes: Sequence[Mode]

    def in_mean_year(self) -> Transition:
        modes = [(mode.share, mode.drifting(mode.kernel)) for mode in self.modes]
        return bare_transition(self.name, self.matrix, mixed(modes))

    def at_mean_distance(self, year: int) -> Transition:
        modes = [
            (np.maximum(mode.share + mode.years[year].share, 0), mode.drifting(shape))
            for mode in self.modes
            for shape in [mode.years[year].shape]
        ]
        return bare_transition(self.name, self.matrices[year], mixed(modes))


class MeanYear:
    """A model as its mean year and departures from it, for the year types of `order`."""

    def __init__(self, model: Model, order: YearOrder) -> None:
        self.model, self.order = model, order
        years = [{t.name: t for t in model.years[i].transitions} for i in order.years]
        nothing = read_only(np.zeros((model.state_count,) * 2))
        self.transitions = []
        for name in model.transition_names:
            given = [year.get(name) for year in years]
            matrices = [nothing if each is None else each.matrix for each in given]
            uses = [_uses(t.dispersal) if t and t.matrix.any() else None for t in given]
            modes = [_mode(row, order.frequencies) for row in _matched(uses)]
            mean = read_only(np.maximum(_mean(matrices, order.frequencies), 0))
            self.transitions.append(MeanTransition(name, mean, matrices, modes))

    @property
    def modes(self) -> list[Mode]:
        return [mode for transition in self.transitions for mode in transition.modes]

    def constant(self, environment: Environment | None = None) -> Model:
        """The model in which every year is the mean year."""
        year = Year._trusted([each.in_mean_year() for each in self.transitions], "mean")
        return derived_model(self.model, [year], environment or Independent([1.0]))

    def at_mean_distance(self) -> Model:
        """The model with every distance and drift held at its mean, and all else as it is."""
        years = list(self.model.years)
        for row, index in enumerate(self.order.years):
            held = [each.at_mean_distance(row) for each in self.transitions]
            years[index] = Year._trusted(held, years[index].name)
        return derived_model(self.model, years, self.model.environment)


def derived_model(model: Model, years: Sequence[Year], environment: Environment) -> Model:
    """`model` with other years. It keeps its labels, but not the way in which it was built."""
    return model._with(
        years=tuple(years),
        environment=environment,
        parameters=FrozenMapping(),
        mesh=None,
        _continuum=None,
        _build=None,
    )


def bare_transition(name: str, matrix: FloatArray, dispersal: Kernel | None = None) -> Transition:
    """A transition that shares a matrix that is already checked."""
    transition = object.__new__(Transition)
    transition._set(name=name, matrix=matrix, dispersal=dispersal, states=None)
    return transition


def mixed(modes: Sequence[tuple[Values, Kernel]]) -> Kernel | None:
    """The kernel with these shares and modes; None if nobody moves."""
    if len(modes) > 1:
        return Mixture([kernel for _, kernel in modes], [share for share, _ in modes])
    return modes[0][1] if modes and not isinstance(modes[0][1], Stay) else None


def _mean(values: Sequence[Any], weights: Sequence[float] | FloatArray) -> Any:
    """A weighted mean that is exact where the values are equal."""
    total: Any = 0.0
    for value, weight in zip(values, weights, strict=True):
        if value is not values[0]:
            total = total + weight * (value - values[0])
    return values[0] + total / sum(weights)


def _uses(kernel: Kernel | None) -> list[Use]:
    uses = []
    for share, mode in (kernel or STAY)._modes():
        shift: Values = 0.0
        while isinstance(mode, Drift):
            shift = shift + mode.shift
            mode = mode.kernel
        uses.append(Use(share, mode, shift))
    return uses


def _matched(years: Sequence[list[Use] | None]) -> list[list[Use | None]]:
    """Each mode's use in each year; None in the years in which nobody makes the transition.

    Those who stay put are a mode of their own, unless that is all that a year without dispersal
    has: it then counts as a distance of 0.
    """
    moving = [[use for use in year or () if use.moves] for year in years]
    template = max(moving, key=len)
    if all(year is None or len(year) == 1 for year in years):
        return [[year[0] if year else None for year in years]] if any(years) else []
    rows: list[list[Use | None]] = [[] for _ in range(len(template) + 1)]
    for year, movers in zip(years, moving, strict=True):
        placed = dict(zip(_places(movers, template), movers, strict=True))
        staying = sum((use.share for use in year or () if not use.moves), 0.0)
        placed[len(template)] = Use(staying, STAY)
        for place, row in enumerate(rows):
            row.append(None if year is None else placed.get(place, Use(0.0, STAY)))
    return [row for row in rows if any(use and np.any(use.share) for use in row)]


def _places(uses: Sequence[Use], template: Sequence[Use]) -> Sequence[int]:
    """Modes are matched by position, and by nearest distance in a year that lists fewer."""
    if len(uses) in (0, len(template)):
        return range(len(uses))
    from scipy.optimize import linear_sum_assignment

    own, wanted = (
        np.log([np.mean(use.kernel.typical_distance + np.abs(use.shift)) for use in listed])
        for listed in (uses, template)
    )
    return [int(i) for i in linear_sum_assignment(np.square(own[:, None] - wanted))[1]]


def _mode(uses: Sequence[Use | None], frequencies: FloatArray) -> Mode:
    present = {y: use for y, use in enumerate(uses) if use is not None}
    share = _mean([use.share for use in present.values()], frequencies[list(present)])
    # A distance that nobody travels says nothing about the mean distance.
    used = {y: use for y, use in present.items() if np.any(use.share)}
    weights = frequencies[list(used)]
    shift = _mean([use.shift for use in used.values()], weights)
    stretches, shapes = _at_mean_distance({y: use.kernel for y, use in used.items()}, weights)
    pooled: dict[int, tuple[Values, Kernel]] = {}
    total = frequencies[list(shapes)].sum()
    for y, shape in shapes.items():
        pooled[id(shape)] = (pooled.get(id(shape), (0.0,))[0] + frequencies[y] / total, shape)
    kernel = mixed(list(pooled.values())) or STAY
    years = [
        Departure(
            present[y].share - share if y in present else 0.0,
            stretches.get(y, 0.0),
            used[y].shift - shift if y in used else 0.0,
            shapes.get(y, kernel),
        )
        for y in range(len(uses))
    ]
    return Mode(np.maximum(share, 0), kernel, shift, years)


def _at_mean_distance(
    kernels: dict[int, Kernel], weights: FloatArray
) -> tuple[dict[int, Values], dict[int, Kernel]]:
    """Each year's stretch, and its shape if it goes anywhere. Equal shapes are one object."""
    lengths = {y: kernel.typical_distance for y, kernel in kernels.items()}
    length = _mean(list(lengths.values()), weights)
    if not np.all(length):
        return {}, {}
    shapes: dict[int, Kernel] = {}
    rescaled: dict[int, Kernel] = {}
    for y, kernel in kernels.items():
        if not np.all(lengths[y]):
            continue
        if id(kernel) not in rescaled:
            shape = kernel if np.all(length == lengths[y]) else kernel.scaled(length / lengths[y])
            first = next(iter(rescaled.values()), shape)
            rescaled[id(kernel)] = first if _same_shape(first, shape) else shape
        shapes[y] = rescaled[id(kernel)]
    return {y: own / length - 1 for y, own in lengths.items()}, shapes


def _same_shape(first: Kernel, second: Kernel) -> bool:
    def same(a: Any, b: Any) -> bool:
        if not (isinstance(a, float | np.ndarray) and isinstance(b, float | np.ndarray)):
            return type(a) is type(b) and bool(a == b)
        return np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=SAME_SHAPE, atol=0)

    return first is second or (
        type(first) is type(second)
        and all(map(same, first._fields().values(), second._fields().values()))
    )
