"""How wide the cells are, and how much of the leading edge is kept.

Both are judged on the kernels' moment generating functions at the steepness of the front. They set
the resolution only: nothing here tells the front where to go.
"""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Sequence

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.dispersal.kernel import Kernel
from spreadrate.engine.spatial_lattice import LatticeKernel, has_fat_tail, on_lattice
from spreadrate.engine.spatial_streams import StreamedYear

ERROR_SOUGHT = 1e-4
ERROR_REPORTED = 1e-3
MAX_DEPTH = 560.0
"""exp(±depth) must fit in a double, with room to spare."""
MIN_TAIL_DEPTH = 80.0
MAX_LEADING_CELLS = 2**15
MAX_RADIUS = 2**17
RAREST_STATE = 1e-9
"""A state that is absent from the usual structure still counts this much."""


@dataclasses.dataclass(frozen=True)
class Grid:
    """The kernels on cells of one size, and the relative error that this puts in the speed."""

    cell_size: float
    lattices: dict[Kernel, LatticeKernel]
    error: float


class Scales:
    """The lengths that matter in a model.

    Attributes:
        typical: The distance of the farthest kernel that is in common use.
        farthest: That of the farthest kernel, however rare.
        steepness: The s at which the grid is judged: s*, if there is one.
    """

    def __init__(
        self,
        years: Sequence[StreamedYear],
        frequencies: FloatArray,
        structure: FloatArray,
        s: float,
        sign: int,
    ) -> None:
        # One entry for each transition that moves in each year type: its frequency, and the shares
        # of its kernels.
        self._uses: list[tuple[float, dict[Kernel, float]]] = []
        for year, frequency in zip(years, frequencies, strict=True):
            rates: dict[str, dict[Kernel, float]] = {}
            for stream in year.streams:
                if stream.kernel is not None:
                    own = rates.setdefault(stream.transition, {})
                    rate = float(stream.gather @ (structure + RAREST_STATE))
                    own[stream.kernel] = own.get(stream.kernel, 0.0) + rate + sys.float_info.min
            for own in rates.values():
                total = sum(own.values())
                self._uses.append((frequency, {k: rate / total for k, rate in own.items()}))
        use = [(f * share, k) for f, shares in self._uses for k, share in shares.items()]
        self.kernels = list(dict.fromkeys(kernel for _, kernel in use))
        self.fat = any(map(has_fat_tail, self.kernels))
        distances = [float(kernel.typical_distance) for _, kernel in use] or [1.0]
        weights = [weight for weight, _ in use] or None
        self.typical = float(np.quantile(distances, 0.75, weights=weights, method="inverted_cdf"))
        self.farthest = max(distances)
        self._sign = sign
        self._pole = min((abs(float(k.domain[sign > 0])) for k in self.kernels), default=math.inf)
        if s:
            self.steepness = min(s, 20 / self.typical)
        else:
            self.steepness = min(1 / self.typical, self._pole / 2 or math.inf)

    def diffusivity(self, speed: float) -> float:
        """An overestimate of s² γ″(s): how fast the leading edge widens, in (1/s)² a year.

        At s*, γ = s γ′, and γ′ and γ″ are about the same mean of M′ and of M″.
        """
        if self.fat or not self.kernels:
            return 1.0
        s = self._sign * min(self.steepness, self._pole * (1 - 1e-9))
        cumulants = self._cumulants(s)
        first = self._mean(cumulants, {k: abs(c[1]) for k, c in cumulants.items()})
        second = self._mean(cumulants, {k: c[2] + c[1] ** 2 for k, c in cumulants.items()})
        return s * s * (abs(speed) or first) * second / first

    def grid(self, cell_size: float, depth: float, max_radius: int = MAX_RADIUS) -> Grid:
        """The kernels on cells of this size."""
        depth = max(depth, MIN_TAIL_DEPTH)
        lattices = {k: on_lattice(k, cell_size, depth, max_radius) for k in self.kernels}
        if self.fat or not self.kernels:
            return Grid(cell_size, lattices, 0.0)
        # Short of the pole, where M depends on tails that no window holds.
        s = self._sign * min(self.steepness, 0.8 * self._pole)
        cumulants = self._cumulants(s)
        errors = {k: abs(lattices[k].log_mgf(s * cell_size) - c[0]) for k, c in cumulants.items()}
        # An error in log M acts like this relative error in distances, and so in the speed.
        slopes = {k: max(abs(s * c[1]), s * s * c[2] / 4) for k, c in cumulants.items()}
        error = self._mean(cumulants, errors) / self._mean(cumulants, slopes)
        return Grid(cell_size, lattices, error)

    def fine_grid(self, widest: float, depth: float, length: float | None = None) -> Grid:
        """Cells no wider than `widest` that are fine enough, and fit `length` if it is given."""
        finest = (length or depth / self.steepness) / MAX_LEADING_CELLS
        size = min(widest, 0.5 / self.steepness)
        if length is None:
            size = max(size, finest)
        while True:
            grid = self.grid(length / math.ceil(length / size) if length else size, depth)
            if grid.error <= ERROR_SOUGHT or size <= finest:
                return grid
            size = max(size * min(max((ERROR_SOUGHT / grid.error) ** 0.3, 0.3), 0.8), finest)

    def _cumulants(self, s: float) -> dict[Kernel, tuple[float, ...]]:
        return {k: tuple(map(float, k._cumulants(s))) for k in self.kernels}

    def _mean(
        self, cumulants: dict[Kernel, tuple[float, ...]], values: dict[Kernel, float]
    ) -> float:
        """The mean of `values` over years, with kernels weighted by their part in H(s)."""
        total = 0.0
        for frequency, shares in self._uses:
            log_m = np.array([cumulants[kernel][0] for kernel in shares])
            parts = np.exp(log_m - log_m.max()) * list(shares.values())
            total += frequency * float(parts @ [values[kernel] for kernel in shares] / parts.sum())
        return total


def leading_depth(diffusivity: float, years: int) -> float:
    """How far below the threshold, in natural logarithms, the leading edge must be kept.

    The ancestors of those at the front wandered about √(D t) ahead of it, in units of 1/s. Cutting
    beyond 1.5 times that moves the front by about a hundredth of a cell at most, in all.
    """
    return 25 + 1.5 * math.sqrt(diffusivity * years)
