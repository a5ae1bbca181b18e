"""The domain of s over the whole support of continuous variation, and not only at its nodes."""

from __future__ import annotations

import dataclasses
import itertools
import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.errors import ModelWarning, quoted_list
from spreadrate.model.builders.variables import Copula, Variable
from spreadrate.model.builders.year_types import ROUNDING
from spreadrate.model.year import Year

# A finite end is approached this closely, since a distance of exactly 0 is not a kernel.
# The steps on the way show whether the reach levels off there, or runs away as 1/x does.
NUDGES = (1e-5, 1e-9, 1e-13)
# An infinite end is approached in steps, each this many times as far from the median as the last.
STRIDE = 4.0
LEAST_STEPS, MOST_STEPS = 4, 14
MOST_CORNER_AXES = 8
# How finely the last valid values are sought, where an unbounded range leaves them.
BISECTIONS = 6

States: TypeAlias = tuple[int, ...] | None
"""The states whose transitions among each other count; None for all."""


@dataclasses.dataclass(frozen=True)
class _End:
    """Values towards one end of the support of some perfectly correlated variables."""

    steps: list[dict[str, float]]
    unbounded: bool


class Support:
    """Probes a year's function at the ends of its parameters' ranges.

    A kernel's *reach* is 1 over the end of its domain, which is L for a Laplace kernel. The
    greatest reach is sought at the corners of the support, so it must be monotone in each
    parameter; the nodes cover anything in between.
    """

    def __init__(self, year: Callable[..., Year], copula: Copula, states: States = None) -> None:
        self._year, self._states = year, states
        # Not the very centre, where a parameter of 0 could hide one that it multiplies.
        scores = np.linspace(0.2, 0.3, copula.loadings.shape[1])
        self._centre = copula.values(scores[np.newaxis])[0]
        groups = {tuple(np.flatnonzero(np.abs(row) > 1 - ROUNDING)) for row in copula.correlation}
        self._axes = [
            [
                _end([(copula.variables[i], way * copula.correlation[group[0], i]) for i in group])
                for way in (1, -1)
            ]
            for group in sorted(groups)
        ]

    def limiting(self) -> set[str]:
        """The parameters on which the end of the domain depends."""
        central = self._probe({}, 1)
        steps = (ends[0].steps[0] for ends in self._axes)
        return {name for step in steps if not _same(self._probe(step, 1), central) for name in step}

    def s_limit(self, sign: int, nodes: Iterable[Year]) -> tuple[float, str]:
        """The end of the domain of |s| in direction `sign`, and why it is there."""
        greatest = max(float(_reaches(year, sign, self._states).max()) for year in nodes)
        if math.isinf(greatest):
            return 0.0, _fat_tail(nodes, sign)
        central = self._probe({}, sign)
        where: dict[str, float] = {}
        choices = []
        for ends in self._axes:
            extremes = []
            for end in ends:
                values, reaches, growing = self._follow(end, sign, central)
                if growing:
                    return 0.0, _runaway(end, values)
                if not _same(reaches, central):
                    extremes.append(values)
            if extremes:
                choices.append(extremes if len(extremes) > 1 else [*extremes, {}])

        def reach(corner: Iterable[dict[str, float]]) -> float:
            found = self._probe(_merged(corner), sign)
            return 0.0 if found is None else float(found.max())

        corners: Iterable[Any] = itertools.product(*choices)
        if len(choices) > MOST_CORNER_AXES:
            corners = [[max(ends, key=lambda end: reach([end])) for ends in choices]]
        for corner in corners:
            if (found := reach(corner)) > greatest:
                greatest, where = found, _merged(corner)
        if greatest == 0:
            return math.inf, "every possible year's M(s) is finite at every s"
        if math.isinf(greatest):
            return 0.0, f"the kernel is fat-tailed in years with {listed(where)}"
        years = f"years with {listed(where)}" if where else "some years"
        return 1 / greatest, f"the dispersal in {years}"

    def _follow(
        self, end: _End, sign: int, central: FloatArray | None
    ) -> tuple[dict[str, float], FloatArray | None, bool]:
        """The last step towards `end` that can be built, its reaches, and whether they run away."""
        values: dict[str, float] = {}
        path = [] if central is None else [central]
        if not end.unbounded and _same(self._probe(end.steps[-1], sign), central):
            return values, central, False
        for count, step in enumerate(end.steps, 1):
            if (reaches := self._probe(step, sign)) is None:
                if fat := self._fat_between(values or self._centre, step, sign):
                    return fat, self._probe(fat, sign), False
                break
            values, settled = step, bool(path) and _same(reaches, path[-1])
            path.append(reaches)
            if math.isinf(reaches.max()):
                return values, reaches, False
            if settled and count >= LEAST_STEPS:
                return values, reaches, False
        if len(path) < (2 if end.unbounded else 3) or len({len(each) for each in path[-3:]}) > 1:
            return values, path[-1] if path else None, False
        # A reach that levels off gains less at each step; even a logarithm gains as much again.
        gain, earlier = path[-1] - path[-2], path[-2] - path[max(len(path) - 3, 0)]
        return values, path[-1], bool(np.any((gain > 1e-9 * path[-1]) & (gain > 0.7 * earlier)))

    def _fat_between(
        self, valid: dict[str, float], invalid: dict[str, float], sign: int
    ) -> dict[str, float]:
        """Values that give a fat tail on the way out of the valid ones, if there are any."""
        for _ in range(BISECTIONS):
            middle = {name: (valid[name] + value) / 2 for name, value in invalid.items()}
            if (reaches := self._probe(middle, sign)) is None:
                invalid = middle
            elif math.isinf(reaches.max()):
                return middle
            else:
                valid = middle
        return {}

    def _probe(self, values: dict[str, float], sign: int) -> FloatArray | None:
        """The reaches at these values; None where the year's function gives no valid year."""
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", ModelWarning)
                return _reaches(self._year(**(self._centre | values)), sign, self._states)
        except (ValueError, ArithmeticError):
            return None


def listed(values: dict[str, Any]) -> str:
    """Such as "f=0.04, L=15"."""
    return ", ".join(f"{name}={value:.6g}" for name, value in values.items())


def _runaway(end: _End, values: dict[str, float]) -> str:
    consequence = "and at every s > 0 some possible year has an infinite M(s)"
    if end.unbounded:
        return (
            f"the distribution of {quoted_list(values)} across years has no bound, so neither has "
            f"the dispersal distance, {consequence}; give it a bounded distribution, such as a "
            "truncated one"
        )
    return (
        f"the kernel's tail lengthens without bound towards years with {listed(values)}, "
        f"{consequence}; truncate the distribution short of there"
    )


def _end(members: list[tuple[Variable, float]]) -> _End:
    columns = {}
    unbounded = False
    for variable, way in members:
        median, near = variable.at([0.0, 2 * way])
        limit = variable.upper if way > 0 else variable.lower
        if math.isfinite(limit):
            nudges = np.maximum(np.multiply(NUDGES, abs(limit - median)), 4 * math.ulp(limit))
            nudges = np.pad(nudges, (0, MOST_STEPS - len(nudges)), "edge")
            columns[variable.name] = limit - np.copysign(nudges, way)
        else:
            unbounded = True
            columns[variable.name] = median + (near - median) * STRIDE ** np.arange(MOST_STEPS)
    steps = range(MOST_STEPS if unbounded else len(NUDGES))
    return _End([{name: float(c[i]) for name, c in columns.items()} for i in steps], unbounded)


def _reaches(year: Year, sign: int, states: States) -> FloatArray:
    """The reach of each dispersal mode, over the states between which anything uses it."""
    reaches = [0.0]
    for transition in year.transitions:
        for share, mode in transition.dispersal._modes() if transition.dispersal else ():
            with np.errstate(divide="ignore"):
                reach = 1 / np.abs(np.asarray(mode.domain[sign > 0], dtype=float))
            used = np.where((transition.matrix > 0) & (share > 0), reach, 0)
            reaches.append(float((used if states is None else used[np.ix_(states, states)]).max()))
    return np.array(reaches)


def _fat_tail(years: Iterable[Year], sign: int) -> str:
    kernels = (t.dispersal for year in years for t in year.transitions if t.dispersal)
    kernel = next(each for each in kernels if not np.all(each.domain[sign > 0]))
    return f"in {kernel!r}, {kernel._fat_tail_reason()}"


def _same(first: FloatArray | None, second: FloatArray | None) -> bool:
    if first is None or second is None or first.shape != second.shape:
        return False
    return bool(np.allclose(first, second, rtol=1e-12, atol=0))


def _merged(parts: Iterable[dict[str, float]]) -> dict[str, float]:
    return {name: value for part in parts for name, value in part.items()}
