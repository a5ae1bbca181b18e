"""One route between the classes of an integral projection model, and its block of the matrix."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate._records import Frozen
from spreadrate.dispersal.parameters import pinned
from spreadrate.errors import ModelError
from spreadrate.model.builders.grid import Grid, legendre_rule
from spreadrate.model.builders.normal import quickened
from spreadrate.model.builders.reuse import reused
from spreadrate.model.builders.vital_rates import (
    Rate,
    VitalRate,
    check_rates,
    described,
    shaped,
    user_code,
)

# A normal distribution puts this share in one cell when its standard deviation is a cell's width.
NARROW_PEAK = 0.4
# A distribution whose probability the rule gets this wrong has fallen between the points.
NARROW_ERROR = 0.02
NODES_PER_CELL = 5
_EACH_PAIR = "one value for each pair of next state (rows) and current state (columns)"


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Flow(Frozen):
    """Individuals in one class giving rise to individuals in another, or the same, class.

    Its kernel is rate(z) times the density of next year's state z' given this year's state z.

    Args:
        rate: How many each individual gives rise to: a number, or a vectorised function of z.
        next_state: The distribution of z': a `scipy.stats` distribution, or a function of z
            that returns one. Anything with `pdf` and `cdf` will do.
        kernel: Instead of `next_state`, a vectorised function of (z', z). It need not integrate
            to 1. Give neither if the target is a discrete stage.
        source: The class or stage that they are in now. It may be left out if it is the mesh's
            only continuous class.
        target: The class or stage that they are in next year, likewise.
    """

    rate: Rate
    next_state: Any
    kernel: Callable[[FloatArray, FloatArray], Any] | None
    source: str | None
    target: str | None
    _factors: tuple[VitalRate, ...] = dataclasses.field(repr=False)
    _role: str = dataclasses.field(repr=False)

    def __init__(
        self,
        rate: Rate = 1.0,
        next_state: Any = None,
        *,
        kernel: Callable[[FloatArray, FloatArray], Any] | None = None,
        source: str | None = None,
        target: str | None = None,
    ) -> None:
        if kernel is not None and next_state is not None:
            raise ModelError("Flow: it has both next_state and kernel. Give one of them.")
        if kernel is not None and not callable(kernel):
            raise ModelError(
                f"Flow, kernel: expected a function of (next state, state), not {kernel!r:.60}."
            )
        rate = pinned(rate)
        self._set(rate=rate, next_state=pinned(next_state), kernel=pinned(kernel))
        self._set(source=source, target=target, _factors=(VitalRate("rate", rate),))
        self._set(_role="next_state" if kernel is None else "kernel")

    @classmethod
    def _of(cls, factors: list[VitalRate], role: str, next_state: Any) -> Flow:
        """A flow whose rate is a product, and whose parts have their own names in messages."""
        flow = cls(next_state=next_state)
        flow._set(_factors=tuple(factors), _role=role)
        return flow


class Block:
    """A flow on a mesh: its rates, and what the mesh does to it.

    Attributes:
        source: The grid of the current state; None for a discrete stage.
        target: The grid of the next state, likewise.
    """

    def __init__(self, flow: Flow, source: Grid | None, target: Grid | None, place: str) -> None:
        self.flow, self.source, self.target = flow, source, target
        self.now = np.zeros(1) if source is None else source.points
        self.place = f"{place}, {described(flow._role, flow.kernel or flow.next_state)}"
        self._check_form(place)
        factors = (factor.at(self.now, place) for factor in flow._factors)
        self.rate: FloatArray = functools.reduce(np.multiply, factors)
        self._distribution = None
        if flow.next_state is not None:
            self._distribution = reused(self._next_state, flow.next_state, source)

    def _check_form(self, place: str) -> None:
        flow = self.flow
        has_law = flow.kernel is not None or flow.next_state is not None
        if self.target is None and has_law:
            raise ModelError(
                f'{place}: "{flow.target}" is a discrete stage, so it has no next state. '
                "Give only a rate."
            )
        if self.target is not None and not has_law:
            raise ModelError(
                f"{place}: nothing says what state they have next year. Give next_state or kernel."
            )
        if self.source is None and (callable(flow.rate) or _needs_state(flow.next_state)):
            raise ModelError(
                f'{place}: "{flow.source}" is a discrete stage, so it has no state for a function '
                "to depend on. Give a number as the rate, and a distribution as next_state."
            )

    def _next_state(self) -> Any:
        distribution = self.flow.next_state
        if _needs_state(distribution):
            with user_code(self.place):
                distribution = distribution(self.now)
        if not (hasattr(distribution, "pdf") and hasattr(distribution, "cdf")):
            raise ModelError(
                f"{self.place}: expected a continuous distribution, such as "
                "scipy.stats.norm(mean, sd), or a function of the state that returns one, "
                f"but got {distribution!r:.60}."
            )
        return quickened(distribution)

    def matrix(self, eviction: str) -> FloatArray:
        """The block of the projection matrix. It also records what `narrow` needs."""
        if self.target is None:
            return self.rate[np.newaxis]
        law = self.flow.kernel or self.flow.next_state
        shares, self._inside, self._peak = reused(self._tabulated, law, self.source, self.target)
        if eviction == "none":
            return shares * self.rate
        below, above = self._outside
        whole = self._inside + below + above if self._distribution is None else 1.0
        # Where nothing is left to scale up, renormalising is keeping at the limit.
        scaled = (self._inside > 1e-200) & (eviction == "renormalise")
        shares = shares * np.divide(whole, self._inside, out=np.ones_like(below), where=scaled)
        shares[0] += np.where(scaled, 0, below)
        shares[-1] += np.where(scaled, 0, above)
        return np.asarray(shares * self.rate)

    def _tabulated(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The shares, with each column's total and largest."""
        assert self.target is not None
        shares = self._shares(self.target)
        return shares, shares.sum(axis=0), shares.max(axis=0)

    def _shares(self, grid: Grid) -> FloatArray:
        """What goes into each cell, for a rate of 1."""
        if grid.rule != "cdf":
            return self._density(grid.points) * grid.widths[:, np.newaxis]
        if self._distribution is None:
            starts = grid.edges[:-1]
            pairs = zip(*legendre_rule(NODES_PER_CELL), strict=True)
            cells = [weight * self._density(starts + x * grid.step) for x, weight in pairs]
            return np.asarray(np.sum(cells, axis=0) * grid.step)
        below, above = self._tails(grid.edges)
        # Each tail keeps its digits when it is taken from its own side.
        shares = np.where(below[1:] < 0.5, np.diff(below, axis=0), -np.diff(above, axis=0))
        return np.maximum(shares, 0)

    def _density(self, following: FloatArray) -> FloatArray:
        if (kernel := self.flow.kernel) is not None:
            return self._table(lambda column: kernel(column, self.now[np.newaxis]), following)
        return self._table(self._distribution.pdf, following)  # type: ignore[union-attr]

    def _tails(self, limits: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The chances that the next state is below, and above, each limit."""
        law: Any = self._distribution
        below = self._table(law.cdf, limits)
        upper_tail = getattr(law, "sf", None) or getattr(law, "ccdf", None)
        if upper_tail is None:
            return below, np.maximum(1 - below, 0)
        return below, self._table(upper_tail, limits)

    def _table(self, function: Callable[[FloatArray], Any], following: FloatArray) -> FloatArray:
        with user_code(self.place):
            returned = function(following[:, np.newaxis])
        values = shaped(returned, (len(following), len(self.now)), self.place, _EACH_PAIR)
        check_rates(values, self.place, None if self.source is None else self.now, following)
        return values

    @functools.cached_property
    def _outside(self) -> FloatArray:
        """What falls below (row 0) and above (row 1) the limits, for a rate of 1."""
        grid = self.target
        assert grid is not None
        if self._distribution is not None:
            below, above = self._tails(np.array([grid.lower, grid.upper]))
            return np.array([below[0], above[1]])
        # A bare kernel is integrated for a whole range beyond each limit, wherever it is defined.
        shares, weights = legendre_rule(max(32, min(grid.size, 128)))
        span = grid.upper - grid.lower
        sides = (grid.lower - span * shares, grid.upper + span * shares)
        return np.array([span * weights @ self._kernel_where_defined(side) for side in sides])

    def _kernel_where_defined(self, following: FloatArray) -> FloatArray:
        assert self.flow.kernel is not None
        shape = (len(following), len(self.now))
        try:
            with user_code(self.place):
                returned = self.flow.kernel(following[:, np.newaxis], self.now[np.newaxis])
        except ModelError:  # such as an interpolator that refuses to extrapolate
            return np.zeros(shape)
        values = shaped(returned, shape, self.place, _EACH_PAIR)
        return np.where(np.isfinite(values) & (values > 0), values, 0.0)

    @functools.cached_property
    def faults(self) -> FloatArray:
        """For each current state, the rates below the mesh, above it, and too narrow for it."""
        below, above = self._outside
        whole = self._inside + below + above
        narrow = self._peak > NARROW_PEAK * whole
        if self._distribution is not None:
            narrow |= np.abs(whole - 1) > NARROW_ERROR
            whole = np.ones_like(whole)
        return np.array([rate * self.rate for rate in (below, above, narrow * whole)])


def _needs_state(next_state: object) -> bool:
    # An unfrozen scipy.stats distribution is callable too, but is a distribution already.
    return callable(next_state) and not hasattr(next_state, "pdf")
