"""Kernels as chances of moving whole numbers of cells.

Plain cell masses add h²/12 to a kernel's variance, which speeds the front. These keep the true
mean and variance wherever that leaves every chance positive, so far wider cells will do.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.dispersal import Laplace
from spreadrate.dispersal.kernel import Kernel


@dataclasses.dataclass(frozen=True)
class LatticeKernel:
    """The chances of moving from -radius to radius cells.

    With a positive `ratio` there are three, and they go on falling by that ratio on both sides.
    """

    taps: FloatArray
    ratio: float = 0.0

    @property
    def offsets(self) -> FloatArray:
        """The number of cells moved, for each tap."""
        return np.arange(len(self.taps), dtype=float) - len(self.taps) // 2

    def log_mgf(self, s: float) -> float:
        """log M(s), with s per cell."""
        if self.ratio:
            sides = sum(1 / (math.exp(side * s) - self.ratio) for side in (-1, 1))
            return math.log(self.taps[1] + self.taps[2] * sides)
        used = self.taps > 0
        terms = np.log(self.taps[used]) + s * self.offsets[used]
        return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))


STAY = LatticeKernel(np.ones(1))


def has_fat_tail(kernel: Kernel) -> bool:
    """Whether a scalar kernel falls more slowly than any exponential, on either side."""
    return not all(kernel.domain)


def on_lattice(kernel: Kernel, cell_size: float, depth: float, max_radius: int) -> LatticeKernel:
    """A scalar `kernel` on cells, out to where its tails are exp(-depth).

    The two end taps hold all that lies beyond them, so the chances sum to 1.
    """
    if type(kernel) is Laplace:
        return _geometric(float(kernel.mean_distance) / cell_size)
    radii = np.minimum(np.ceil(2 ** np.arange(0, math.log2(max_radius) + 0.5, 0.25)), max_radius)
    tails = kernel._tail(radii * cell_size) + kernel._left_tail(-radii * cell_size)
    beyond = tails <= math.exp(-depth)
    radius = int(radii[beyond.argmax()] if beyond.any() else max_radius) + 2

    places, chances = kernel._point_masses()
    if chances.sum() > 1 - 1e-9:
        taps = _shared_between_cells(places / cell_size, chances, radius)
    else:
        taps = _cell_masses(kernel, cell_size, radius)
    if beyond.any() and not has_fat_tail(kernel):
        mean, variance = (float(kernel.log_mgf(0.0, order)) for order in (1, 2))
        taps = _with_moments(taps, mean / cell_size, variance / cell_size**2)
    return LatticeKernel(taps / taps.sum())


def _geometric(length: float) -> LatticeKernel:
    """A Laplace kernel of this mean distance in cells, with its exact pole and variance."""
    ratio, gap = math.exp(-1 / length), -math.expm1(-1 / length)
    moving = 2 * (length * gap) ** 2 / (1 + ratio)
    step = moving * (1 - ratio) / 2
    return LatticeKernel(np.array([step, 1 - moving, step]), ratio)


def _shared_between_cells(places: FloatArray, chances: FloatArray, radius: int) -> FloatArray:
    """Each point mass is split between its two neighbours, which keeps the mean."""
    inside = np.clip(places, -radius, radius) + radius
    below = np.minimum(inside.astype(np.int64), 2 * radius - 1)
    upper = chances * (inside - below)
    shares = np.concatenate([chances - upper, upper])
    return np.asarray(
        np.bincount(np.concatenate([below, below + 1]), shares, 2 * radius + 1), float
    )


def _cell_masses(kernel: Kernel, cell_size: float, radius: int) -> FloatArray:
    edges = (np.arange(radius) + 0.5) * cell_size
    right = np.append(kernel._tail(edges), 0.0)
    left = np.append(kernel._left_tail(-edges), 0.0)
    centre = 1 - right[0] - left[0]
    masses: FloatArray = np.concatenate([-np.diff(left)[::-1], [centre], -np.diff(right)])
    return np.maximum(masses, 0.0)


def _with_moments(taps: FloatArray, mean: float, variance: float) -> FloatArray:
    """Move a little between neighbouring taps, to give them this mean and variance."""
    offsets = LatticeKernel(taps).offsets
    excess = float(taps @ (offsets - taps @ offsets) ** 2) - variance
    # Diffusion run backwards, but never so far that a tap loses more than half.
    flow = excess / 2 * np.diff(taps)
    taps = _moved(taps, np.clip(flow, -taps[1:] / 4, taps[:-1] / 4))
    shift = float(np.clip(mean - taps @ offsets, -1, 1))
    return _moved(taps, shift * (taps[:-1] if shift > 0 else taps[1:]))


def _moved(taps: FloatArray, flow: FloatArray) -> FloatArray:
    """`taps`, after flow[j] has passed from tap j to tap j + 1."""
    return np.asarray(taps - np.diff(flow, prepend=0.0, append=0.0))
