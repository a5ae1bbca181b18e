"""Models whose parameters are drawn each year from continuous distributions."""

from __future__ import annotations

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import check_memory, whole_number
from spreadrate.dispersal.parameters import pinned
from spreadrate.errors import ModelError
from spreadrate.model.builders.eviction import Discretised
from spreadrate.model.builders.quadrature import gaussian_nodes, quasi_random_nodes
from spreadrate.model.builders.reuse import reusing
from spreadrate.model.builders.support import States, Support, listed
from spreadrate.model.builders.variables import PLACE, Copula
from spreadrate.model.model import Model
from spreadrate.model.origin import Continuum
from spreadrate.model.year import Transition, Year

# Nodes for each factor, by the number of factors. A model starts on the second count of its row.
NODE_COUNTS = {
    1: (3, 6, 9, 14, 21, 30, 45),
    2: (3, 4, 7, 10, 15, 22),
    3: (2, 3, 4, 5, 6, 7, 10),
    4: (2, 3, 4, 5),
}
# s* is often near the end of the domain, where M(s) has a pole. A factor that moves the pole needs
# this many times the nodes of the others.
POLE_WEIGHT = 2.5
# With more factors than that, these are numbers of quasi-random points.
POINT_COUNTS = (64, 128, 256, 512, 1024)
MAX_YEAR_TYPES = 4096
MAX_NODES = 64
MAX_REFINED_YEAR_TYPES = 1024
# Refinement stops before the matrices take more than this.
REFINEMENT_BYTES = 4e8


def continuous_model(
    year: Callable[..., Year],
    distributions: Mapping[str, Any],
    *,
    correlation: float | Mapping[tuple[str, str], float] | ArrayLike | None = 0.0,
    autocorrelation: float | Mapping[str, float] = 0.0,
    nodes: int | None = None,
    **options: Any,
) -> Model:
    """A model whose years are `year(**parameters)`, with parameters drawn afresh each year.

    The variation becomes weighted year types: the nodes of a Gaussian quadrature rule for up to
    four random parameters, and quasi-random points for more. `speed` counts the error of that
    step, and adds nodes while it is too large. The domain of s is taken from the distributions'
    whole support, so a Laplace distance that is normal or lognormal across years gives no finite
    speed. For that, dispersal must rise or fall steadily with each parameter.

    Args:
        year: A function that takes the parameters by name and returns a `Year`.
        distributions: A continuous `scipy.stats` distribution, or a number, for each parameter.
        correlation: Correlations between the parameters' normal scores (a Gaussian copula), as
            `{("a", "b"): 0.5}`, as a matrix in the order of `distributions`, or as one number if
            there are two parameters. By default they are independent.
        autocorrelation: The lag-1 correlation of the normal scores, which follow an AR(1) process.
            Give one number, or one for each parameter by name.
        nodes: A fixed number of nodes for each parameter, or of quasi-random points in all.
        options: Passed to `Model`, such as `name` and `distance_unit`.
    """
    copula = Copula.checked(distributions, correlation, autocorrelation)
    try:
        inspect.signature(year).bind(**distributions)
    except TypeError as error:
        raise ModelError(
            f"{PLACE}: the first argument must be a function that takes the parameters by name "
            f"and returns a Year ({error})."
        ) from None
    if not copula.variables:
        return Model(_year_at(year, copula.constants), **options)
    year = pinned(year)
    if _is_quasi_random(copula):
        counts: list[tuple[int, ...]] = [(count,) for count in _point_counts(copula, nodes)]
    else:
        counts = _node_counts(year, copula, nodes)
    return _Variation(year, copula, counts, options).model(1)


@dataclasses.dataclass(frozen=True, eq=False)
class _Variation:
    """The continuous model, and its discretisations so far. Level 0 serves only for comparison."""

    year: Callable[..., Year]
    copula: Copula
    counts: list[tuple[int, ...]]
    options: dict[str, Any]
    _models: dict[int, Model] = dataclasses.field(default_factory=dict)
    _limits: dict[tuple[int, States], tuple[float, str]] = dataclasses.field(default_factory=dict)

    def model(self, level: int) -> Model:
        if level not in self._models:
            counts = self.counts[level]
            if _is_quasi_random(self.copula):
                factors, environment = quasi_random_nodes(self.copula, counts[0], seed=level)
            else:
                factors, environment = gaussian_nodes(self.copula, counts)  # type: ignore[assignment]
            with reusing():
                years = self._years(self.copula.values(factors))
            model = Model(years, environment, **self.options)
            self._models[level] = model._with(_continuum=_Level(self, level))
        return self._models[level]

    def _years(self, nodes: list[dict[str, Any]]) -> list[Year]:
        seen: dict[tuple[str, bytes], Transition] = {}
        years: list[Year] = []
        for values in nodes:
            transitions = [_shared(t, seen) for t in _year_at(self.year, values).transitions]
            years.append(Year._trusted(transitions, f"node {len(years) + 1}"))
            if len(years) == 1:
                size = len(nodes) * sum(transition.matrix.nbytes for transition in transitions)
                check_memory(size, f"A model of {len(nodes)} year types", "Use fewer nodes")
        return years

    def finer(self, level: int) -> Model | None:
        if level + 1 == len(self.counts):
            return None
        growth = math.prod(self.counts[level + 1]) / math.prod(self.counts[level])
        sizes = {
            id(t.matrix): t.matrix.nbytes for y in self.model(level).years for t in y.transitions
        }
        if growth * sum(sizes.values()) > REFINEMENT_BYTES:
            return None
        try:
            return self.model(level + 1)
        except ModelError:
            # More nodes reach further into an unbounded tail, where a rate may be negative.
            if all(variable.bounded for variable in self.copula.variables):
                raise
            return None

    def s_limit(self, sign: int, states: States) -> tuple[float, str]:
        if (sign, states) not in self._limits:
            support = Support(self.year, self.copula, states)
            with reusing():
                self._limits[sign, states] = support.s_limit(sign, self.model(1).years)
        return self._limits[sign, states]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_models": {}}


@dataclasses.dataclass(frozen=True, eq=False)
class _Level(Continuum):
    variation: _Variation
    level: int
    states: States = None

    def s_limit(self, sign: int) -> tuple[float, str]:
        return self.variation.s_limit(sign, self.states)

    def within(self, states: tuple[int, ...]) -> Continuum:
        whole = states if self.states is None else tuple(self.states[i] for i in states)
        return dataclasses.replace(self, states=whole)

    def coarser(self) -> Model:
        return self.variation.model(self.level - 1 if self.level else 1)

    def finer(self) -> Model | None:
        return self.variation.finer(self.level)


def _is_quasi_random(copula: Copula) -> bool:
    return copula.loadings.shape[1] not in NODE_COUNTS and not copula.autocorrelation.any()


def _point_counts(copula: Copula, nodes: int | None) -> tuple[int, ...]:
    """The number of quasi-random points at each level."""
    place, factors = f"{PLACE}, nodes", copula.loadings.shape[1]
    least = 1 << (8 * factors - 1).bit_length()
    if nodes is None:
        return tuple(n for n in POINT_COUNTS[:-2] if 2 * n >= least) + POINT_COUNTS[-2:]
    count = whole_number(nodes, place, minimum=2)
    if count & (count - 1) or not least <= count <= MAX_YEAR_TYPES:
        raise ModelError(
            f"{place}: with {factors} random parameters it is the number of quasi-random points, "
            f"so {count} will not do. Give a power of 2, from {least} to {MAX_YEAR_TYPES}."
        )
    return count // 2, count


def _node_counts(
    year: Callable[..., Year], copula: Copula, nodes: int | None
) -> list[tuple[int, ...]]:
    """The number of nodes of each factor, at each level."""
    place, factors = f"{PLACE}, nodes", copula.loadings.shape[1]
    counts = NODE_COUNTS.get(factors, (2, 3))
    if nodes is not None:
        count = whole_number(nodes, place, minimum=2)
        counts = _alternating([2 * count // 3 if count > 2 else 3, count])
    if max(counts[:2]) ** factors > MAX_YEAR_TYPES or counts[1] > MAX_NODES:
        raise ModelError(
            f"{place}: {max(counts[:2])} for each of {factors} random parameters are too many; the "
            f"limits are {MAX_NODES} nodes and {MAX_YEAR_TYPES:,} combinations. "
            "Use fewer nodes or fewer parameters."
        )
    if nodes is None and factors in (2, 3, 4):
        limiting = Support(year, copula).limiting()
        rows = [variable.name in limiting for variable in copula.variables]
        if (moves_pole := copula.loadings[rows].any(axis=0)).sum() == 1:
            more = _alternating([math.ceil(POLE_WEIGHT * n) for n in counts])
            pairs = zip(more, counts, strict=True)
            levels = [
                tuple(many if pole else few for pole in np.ravel(moves_pole)) for many, few in pairs
            ]
            return [level for level in levels if math.prod(level) <= MAX_REFINED_YEAR_TYPES]
    return [(count,) * factors for count in counts]


def _alternating(counts: list[int]) -> tuple[int, ...]:
    """About these counts, odd and even in turn, and with the second unchanged.

    Two even rules both put half their weight on each side of the median. They would agree exactly,
    and both be wrong, about a rate that steps at a threshold near it.
    """
    start = counts[1] - 1
    return tuple(n + (n - start - i) % 2 * (1 if i else -1) for i, n in enumerate(counts))


def _year_at(function: Callable[..., Year], values: dict[str, Any]) -> Year:
    try:
        year: object = function(**values)
    except (ValueError, ArithmeticError) as error:
        raise ModelError(
            f"In a year with {listed(values)}: {error}\nEvery possible value must give a valid "
            "year. Use a bounded distribution, or a link such as exp, if this one does not."
        ) from error
    if not isinstance(year, Year):
        raise ModelError(f"{PLACE}: the function returned {year!r:.60}. It must return a Year.")
    return year


def _shared(transition: Transition, seen: dict[tuple[str, bytes], Transition]) -> Transition:
    """`transition`, holding the array of an earlier one with equal rates, if there is one."""
    matrix = transition.matrix
    earlier = seen.setdefault((transition.name, matrix.sum(axis=1).tobytes()), transition)
    if earlier.matrix is matrix or not np.array_equal(earlier.matrix, matrix):
        return transition
    origin = transition._origin
    if isinstance(origin, Discretised) and origin.matrix is matrix:
        origin = dataclasses.replace(origin, matrix=earlier.matrix)
    return transition._with(matrix=earlier.matrix, _origin=origin)
