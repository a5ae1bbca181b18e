"""A model's transformed kernels H(s) = Σ M(s) ∘ A, handed to the compiled core."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spreadrate._checks import FloatArray, IntArray, check_memory, read_only
from spreadrate.dispersal.kernel import Kernel
from spreadrate.engine import extremes, native
from spreadrate.errors import unknown_name
from spreadrate.model.environment import Markov
from spreadrate.model.markov_chain import chain_period
from spreadrate.model.model import Model
from spreadrate.model.year import Transition, Year, take_states

DIRECTIONS = {"right": 1, "left": -1}
# Dispersal that is used in this share of years counts fully in `scale`.
COMMON = 0.01


def direction_sign(direction: str) -> int:
    """+1 for the front that faces right, and -1 for the one that faces left."""
    if not isinstance(direction, str) or direction not in DIRECTIONS:
        raise unknown_name("direction", direction, DIRECTIONS)
    return DIRECTIONS[direction]


@dataclasses.dataclass
class Dispersal:
    """A kernel in use.

    Attributes:
        live: Which of a state-dependent kernel's parameters move anybody; None for a scalar one.
        users: The index among the possible year types, and the name, of each transition using it.
    """

    kernel: Kernel
    live: NDArray[np.bool_] | None
    users: list[tuple[int, str]]

    def over_live(self, values: Any) -> FloatArray:
        """A kernel's per-state `values`, for the states that move anybody."""
        assert self.live is not None
        return np.asarray(np.broadcast_to(values, self.live.shape)[self.live], dtype=np.float64)

    def limit(self, sign: int) -> float:
        end = self.kernel.domain[sign > 0]
        return abs(float(end)) if self.live is None else float(np.abs(self.over_live(end)).min())

    def reach(self) -> float:
        typical = self.kernel.typical_distance
        return float(typical if self.live is None else self.over_live(typical).max())

    def log_mgf(self, s: float, sign: int) -> tuple[Any, Any]:
        """log M and its derivative in s ≥ 0. States that move nobody get -inf and 0."""
        if self.live is None:
            log_m, slope, _ = self.kernel._cumulants(sign * s)
            return log_m, sign * slope
        with np.errstate(all="ignore"):
            log_m, slope, _ = self.kernel._cumulants(sign * s)
        return np.where(self.live, log_m, -np.inf), np.where(self.live, sign * slope, 0.0)


class Transformed:
    """The year types that can occur, as functions of the steepness s ≥ 0 of one front.

    Attributes:
        possible: The indices of those year types in the model. The core numbers them from 0.
        frequencies: Their long-run shares.
        dispersals: The distinct kernels that move anybody.
        demography: The core's analysis of the matrices.
    """

    def __init__(self, model: Model, direction: str = "right") -> None:
        self.model = model
        self.direction = direction
        self.sign = direction_sign(direction)
        self.core = native.core()
        frequencies = model.frequencies
        self.possible: IntArray = frequencies.nonzero()[0]
        self.frequencies: FloatArray = frequencies[self.possible]
        self.dispersals: list[Dispersal] = []
        self._matrices: list[FloatArray] = []
        self._terms = self._index_transitions([model.years[i] for i in self.possible.tolist()])
        size = model.state_count
        check_memory(
            8 * size * size * (2 * len(self._matrices) + 4 * len(self._terms)),
            f"A model with {size:,} states and {len(self._terms):,} year types",
            "Use fewer of either",
        )
        shapes = [(1, 1) if each.live is None else each.live.shape for each in self.dispersals]
        self.demography = self.core.Demography(self._matrices, self._terms, [(1, 1), *shapes])

    def _index_transitions(self, years: Sequence[Year]) -> list[list[tuple[int, int]]]:
        """Each transition as (matrix, kernel) indices. Kernel 0 stays put."""
        matrix_index: dict[int, int] = {}
        kernel_index: dict[tuple[int, int], int] = {}
        terms: list[list[tuple[int, int]]] = [[] for _ in years]
        for y, year in enumerate(years):
            for transition in year.transitions:
                matrix, kernel = transition.matrix, transition.dispersal
                m = matrix_index.setdefault(id(matrix), len(self._matrices))
                if m == len(self._matrices):
                    self._matrices.append(np.ascontiguousarray(matrix, dtype=np.float64))
                k = 0
                if kernel is not None and _any_rate(matrix):
                    shape = kernel._state_shape
                    key = (id(kernel), m if shape else -1)
                    k = kernel_index.setdefault(key, len(self.dispersals) + 1)
                    if k > len(self.dispersals):
                        live = _live_parameters(matrix, shape) if shape else None
                        self.dispersals.append(Dispersal(kernel, live, []))
                    self.dispersals[k - 1].users.append((y, transition.name))
                terms[y].append((m, k))
        return terms

    @functools.cached_property
    def chances(self) -> FloatArray:
        """The chance of each possible year type: a row for each last type if Markov, else one."""
        environment = self.model.environment
        if isinstance(environment, Markov):
            return np.ascontiguousarray(environment.rows[np.ix_(self.possible, self.possible)])
        return self.frequencies[None]

    @functools.cached_property
    def years_keep_step(self) -> bool:
        """Whether Markov years cycle in step with a cyclic life cycle.

        Each cohort then meets its own years for ever, so no one cohort can stand for them all.
        """
        if len(self.chances) == 1:
            return False
        period = max(self.demography.phases) + 1
        return period > 1 and math.gcd(period, chain_period(self.chances)) > 1

    @functools.cached_property
    def limit(self) -> float:
        """The end of the domain of s: that of every possible year, however rare."""
        limit = min((each.limit(self.sign) for each in self.dispersals), default=math.inf)
        if self.model._continuum is not None and self.dispersals:
            return min(limit, self.model._continuum.s_limit(self.sign)[0])
        return limit

    @functools.cached_property
    def reach(self) -> float:
        """The largest typical distance of any kernel; 0 if nobody moves."""
        return max((each.reach() for each in self.dispersals), default=0.0)

    @functools.cached_property
    def scale(self) -> float:
        """`reach`, discounting very rare years as a variance would: 1/s* is seldom far below it."""
        shares = self.frequencies.tolist()
        if min(shares) >= COMMON:
            return self.reach
        weights = (sum(shares[y] for y, _ in each.users) / COMMON for each in self.dispersals)
        pairs = zip(self.dispersals, weights, strict=True)
        return max((each.reach() * math.sqrt(min(w, 1)) for each, w in pairs), default=0.0)

    def finite_at(self, s: float) -> bool:
        """Whether M(s) is finite in every possible year. It may be so at the end of the domain."""
        if s > self.limit or (s == self.limit > 0 and self.model._continuum is not None):
            return False
        for each in self.dispersals:
            log_m = each.kernel.log_mgf(self.sign * s)
            if not np.isfinite(log_m if each.live is None else each.over_live(log_m)).all():
                return False
        return True

    def log_mgfs(self, s: float) -> list[tuple[Any, Any]]:
        """log M(s) and its derivative for staying put, and then for each of `dispersals`."""
        if s == 0:  # a fat tail may have no mean, so the derivative is not asked for
            return [(0.0, 0.0)] * (len(self.dispersals) + 1)
        return [(0.0, 0.0), *(each.log_mgf(s, self.sign) for each in self.dispersals)]

    def at(self, s: float) -> Any:
        """The core's operators for H(s) and dH/ds, for s inside the domain; at 0, dH/ds is 0."""
        kernels: list[tuple[Any, ...]] = self.log_mgfs(s)
        for k, dispersal in enumerate(self.dispersals, 1):
            if dispersal.live is not None and s != 0:
                log_m, slope = kernels[k]
                peak = log_m.max()
                relative = np.ascontiguousarray(np.exp(log_m - peak))
                kernels[k] = (peak, relative, np.ascontiguousarray(relative * slope))
        return self.demography.at(kernels)

    def in_logs(self, s: float) -> extremes.LogKernels:
        """H(s) as logarithms, for rates too far apart to share one scale."""
        mgfs = self.log_mgfs(s)
        years = [[(self._matrices[m], *mgfs[k]) for m, k in year] for year in self._terms]
        return extremes.LogKernels(years)

    def patterns(self) -> NDArray[np.bool_]:
        """Which entries are positive: (year type, state next year, state now)."""
        return np.array([sum(self._matrices[m] > 0 for m, _ in year) for year in self._terms]) > 0

    def renumbered(self, sequence: ArrayLike) -> IntArray:
        """The model's year types, as indices among the possible ones."""
        return np.searchsorted(self.possible, np.asarray(sequence)).astype(np.int64)

    def log_growths(self, s: float, sequence: ArrayLike) -> FloatArray:
        """The log growth of total number under H(s), in each year of a sequence of year types.

        The population starts with equal numbers in every state. If it dies out, the rest is -inf.
        """
        years = self.renumbered(sequence)[None]
        ones = np.ones((1, self.model.state_count))
        growths: FloatArray = self.core.follow(self.at(s), years, ones, ones, 1)[0]
        if not (np.isfinite(growths).all() and np.ptp(growths) < 50):
            growths = self.in_logs(s).follow(years)[0]
        return np.asarray(growths[0])

    def restricted(self, states: Sequence[int]) -> Transformed:
        """The same for the life cycle within some of the states."""
        index = np.ix_(states, states)
        parts: dict[int, Any] = {id(None): None}

        def part_of(transition: Transition) -> Transition:
            matrix, kernel = transition.matrix, transition.dispersal
            if id(matrix) not in parts:
                parts[id(matrix)] = read_only(matrix[index])
            if kernel is not None and id(kernel) not in parts:
                parts[id(kernel)] = kernel._map_states(lambda array: take_states(array, states))
            return transition._with(
                matrix=parts[id(matrix)], dispersal=parts[id(kernel)], states=None
            )

        years = (Year._trusted([*map(part_of, y.transitions)], y.name) for y in self.model.years)
        continuum = self.model._continuum and self.model._continuum.within(tuple(states))
        model = self.model._with(
            years=tuple(years), states=None, mesh=None, _build=None, _continuum=continuum
        )
        return Transformed(model, self.direction)


def _any_rate(matrix: FloatArray) -> bool:
    # Most fecundities have offspring in their first row, which spares a pass over the matrix.
    return bool(np.count_nonzero(matrix[0]) or matrix.max() > 0)


def _live_parameters(matrix: FloatArray, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    rows, columns = (1, *shape)[-2:]
    pooled = tuple(axis for axis, size in enumerate((rows, columns)) if size == 1)
    return np.asarray((matrix > 0).any(axis=pooled, keepdims=True))
