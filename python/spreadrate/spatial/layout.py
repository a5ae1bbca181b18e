"""Where the cells of a simulation lie, and which of them are kept as it runs."""

from __future__ import annotations

import dataclasses
import math
from typing import Literal

import numpy as np

from spreadrate._checks import FloatArray, check_memory, float_array
from spreadrate.engine.spatial import Window
from spreadrate.errors import ModelError
from spreadrate.spatial.grid import MAX_DEPTH, MAX_RADIUS, Grid, Scales, leading_depth
from spreadrate.spatial.start import CheckedStart, Release

LONGEST_WHOLE_RUN = 200
"""By default, longer runs keep only a window around the front."""
FAT_TAIL_CELLS = (1025, 4097)
"""A fat tail has no leading edge to follow. These fixed domains are tried in turn."""
USUAL_HEIGHT = 5.0
"""The default start is up to this many natural logarithms above the default threshold."""
SMALLER = (
    "Use wider cells, a shorter domain, fewer snapshots, replicates or threads, or follow=True"
)


@dataclasses.dataclass(frozen=True)
class Layout:
    """A grid, the cells of year 0, and a window.

    Attributes:
        left: The left edge of the first cell.
        window_error: The relative slowing by a leading edge that is too deep for doubles.
    """

    grid: Grid
    left: float
    cells: int
    window: Window
    window_error: float

    @property
    def right(self) -> float:
        """The right edge of the last cell."""
        return self.left + self.cells * self.grid.cell_size

    @property
    def centres(self) -> FloatArray:
        """The middle of each cell."""
        return self.left + (np.arange(self.cells) + 0.5) * self.grid.cell_size


def check_domain(domain: object) -> tuple[float, float] | None:
    """`domain` as two increasing numbers, or None."""
    if domain is None:
        return None
    ends = float_array(domain, "domain")
    if ends.shape != (2,) or not (ends[0] < ends[1] and math.isfinite(ends[1] - ends[0])):
        raise ModelError(
            f"domain: {domain!r:.60} is not allowed. Give (left, right), finite and increasing."
        )
    return float(ends[0]), float(ends[1])


@dataclasses.dataclass(frozen=True, kw_only=True)
class Planner:
    """Lays out a simulation.

    Attributes:
        speed: About how fast the front will move, to foresee the memory needed; 0 if unknown.
        crowded_above: The logarithm of the abundance at which crowding matters, relative to the
            threshold; None without density dependence.
        pushed: Whether the front may be pushed from behind, which needs finer cells.
        bytes_per_cell: The memory of all threads and snapshots, for each cell of the window.
        start_above: The logarithm of the start's peak, relative to the threshold.
    """

    scales: Scales
    years: int
    speed: float
    start: CheckedStart
    sign: int
    domain: tuple[float, float] | None
    follow: bool | None
    cell_size: float | None
    crowded_above: float | None
    pushed: bool
    bytes_per_cell: float
    start_above: float = 0.0

    def attempts(self) -> list[Planner]:
        """The plans to try in turn, until the front stays clear of the edge."""
        if self.scales.fat and self.follow:
            raise ModelError(
                "follow: a kernel has a fat tail, so no window can hold the leading edge. "
                "Leave `follow` out, and give a domain if the default is too short."
            )
        if self.domain or not self.scales.fat:
            return [self]
        size = self.cell_size or self._widest_cell
        ends = (cells * size / 2 + self._half_width for cells in FAT_TAIL_CELLS)
        return [dataclasses.replace(self, domain=(-end, end)) for end in ends]

    def layout(self) -> Layout:
        """The layout, unless it would not fit in memory."""
        kind = self._kind
        diffusivity = self.scales.diffusivity(self.speed)
        needed = leading_depth(diffusivity, self.years)
        if kind == "following":
            # A window drops what is `depth` above the threshold, which must not be the source.
            needed += max(self.start_above, self.crowded_above or 0, USUAL_HEIGHT) - USUAL_HEIGHT
        depth = MAX_DEPTH if kind == "fixed" else min(needed, MAX_DEPTH)
        steepness = self.scales.steepness
        lead = depth / steepness
        behind = lead
        if self.crowded_above is not None:
            # The window must reach back well into the crowded part, however low the threshold.
            behind = (15 + max(self.crowded_above, self.start_above, USUAL_HEIGHT)) * max(
                1 / steepness, self.scales.farthest
            )
        filled = isinstance(self.start, str)

        if self.domain:
            length = self.domain[1] - self.domain[0]
        else:
            length = behind if filled else 2 * self._half_width
        pace = abs(self.speed) or self.scales.farthest / 4
        room = {"fixed": 0, "growing": 2 * (lead + pace * self.years), "following": lead + behind}
        span = length + room[kind]

        size = self._given_cell_size()
        self._check_memory(span / (size or self._widest_cell))
        grid = self._grid(size, depth)
        size = grid.cell_size
        self._check_memory(span / size)
        if self.domain:
            left, cells = self.domain[0], round(length / size)
        elif filled:
            cells = math.ceil(length / size)
            left = -cells * size if self.sign > 0 else 0.0
        else:
            cells = 2 * math.ceil(self._half_width / size) + 1
            left = -cells * size / 2

        # With drift, the other front may be much the faster.
        spare = 4 * self.scales.farthest * self.years if kind == "growing" else 0
        most = min(cells + math.ceil((4 * room[kind] + spare) / size) + 256, 2**30)
        window = Window(kind, filled, depth, min(math.ceil(behind / size), most), most)
        error = 0.0
        log_growth = abs(self.speed) * steepness
        if kind != "fixed" and min(needed, 3 * log_growth * self.years) > depth:
            # Brunet and Derrida's slowing by a cutoff.
            error = min(math.pi**2 * diffusivity / (2 * depth**2 * log_growth), 1.0)
        return Layout(grid, left, cells, window, error)

    @property
    def _kind(self) -> Literal["fixed", "growing", "following"]:
        if self.domain:
            return "following" if self.follow else "fixed"
        follow = self.years > LONGEST_WHOLE_RUN if self.follow is None else self.follow
        return "following" if follow else "growing"

    @property
    def _half_width(self) -> float:
        given = self.start.width if isinstance(self.start, Release) else None
        return (given or self.scales.typical) / 2

    @property
    def _widest_cell(self) -> float:
        return self.scales.typical / (8 if self.pushed else 2)

    def _given_cell_size(self) -> float | None:
        """The user's cell size, shrunk if need be so that whole cells fill the domain."""
        if not self.domain:
            return self.cell_size
        length = self.domain[1] - self.domain[0]
        if isinstance(self.start, np.ndarray):
            size = length / int(self.start.shape[-1])
            if self.cell_size and not math.isclose(self.cell_size, size, rel_tol=1e-6):
                raise ModelError(
                    f"cell_size: it is {self.cell_size:g}, but the {self.start.shape[-1]} cells of "
                    f"`start` are {size:g} wide on this domain. Leave cell_size out."
                )
            return size
        if not self.cell_size and not self.scales.fat:
            return None
        cells = length / (self.cell_size or self._widest_cell)
        self._check_memory(cells)
        return length / math.ceil(cells * (1 - 1e-12))

    def _grid(self, size: float | None, depth: float) -> Grid:
        length = self.domain[1] - self.domain[0] if self.domain else None
        if size is None:
            return self.scales.fine_grid(self._widest_cell, depth, length)
        across = math.ceil((length or 0) / size)
        return self.scales.grid(size, depth, across if self.scales.fat else max(across, MAX_RADIUS))

    def _check_memory(self, cells: float) -> None:
        task = f"A simulation on {cells:,.0f} cells" if cells < 1e15 else "This simulation"
        check_memory(cells * self.bytes_per_cell, task, SMALLER)
