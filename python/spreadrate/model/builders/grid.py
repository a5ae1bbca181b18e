"""The quadrature rule of one continuous class."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np

from spreadrate._checks import FloatArray, check_state_count, number, read_only, whole_number
from spreadrate.errors import ModelError

RULES = ("midpoint", "cdf", "gauss_legendre")


@dataclasses.dataclass(frozen=True)
class Grid:
    """`size` points between two limits."""

    lower: float
    upper: float
    size: int
    rule: str

    @classmethod
    def checked(cls, lower: object, upper: object, size: object, rule: str, place: str) -> Grid:
        low, high = number(lower, f"{place}, lower"), number(upper, f"{place}, upper")
        if low >= high:
            raise ModelError(
                f"{place}: the limits are {low:g} and {high:g}. Give the lower limit first, "
                "and an upper limit above it."
            )
        count = whole_number(size, f"{place}, size", minimum=2)
        check_state_count(count, place)
        return cls(low, high, count, rule)

    @property
    def step(self) -> float:
        """The mean width of a cell."""
        return (self.upper - self.lower) / self.size

    @property
    def edges(self) -> FloatArray:
        """The ends of cells of equal width."""
        return np.linspace(self.lower, self.upper, self.size + 1)

    @functools.cached_property
    def points(self) -> FloatArray:
        if self.rule == "gauss_legendre":
            shares = legendre_rule(self.size)[0]
            return read_only(self.lower + (self.upper - self.lower) * shares)
        return read_only(self.lower + self.step * (np.arange(self.size) + 0.5))

    @functools.cached_property
    def widths(self) -> FloatArray:
        if self.rule == "gauss_legendre":
            return read_only((self.upper - self.lower) * legendre_rule(self.size)[1])
        return read_only(np.full(self.size, self.step))

    def refined(self, factor: float) -> Grid:
        return dataclasses.replace(self, size=max(2, round(self.size * factor)))

    def widened(self, below: float, above: float) -> Grid:
        """Longer by these shares of the range, in whole cells, so that the old ones stay put."""
        down, up = (int(np.ceil(self.size * share)) for share in (below, above))
        lower, upper = self.lower - down * self.step, self.upper + up * self.step
        return Grid(lower, upper, self.size + down + up, self.rule)


@functools.lru_cache(maxsize=32)
def legendre_rule(size: int) -> tuple[FloatArray, FloatArray]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(size)
    return read_only((nodes + 1) / 2), read_only(weights / 2)
