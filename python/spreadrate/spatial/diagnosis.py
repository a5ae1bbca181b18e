"""What a reader of a simulation must be told."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from spreadrate._checks import FloatArray
from spreadrate._records import Result
from spreadrate.engine.spatial import Runs
from spreadrate.errors import warn
from spreadrate.spatial.grid import ERROR_REPORTED, Scales
from spreadrate.spatial.layout import Layout

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found", bound=Result)

STATUS_NOTES = {
    "declining": "The population declines at low density, so no lasting front is expected.",
    "stationary": "Nothing disperses, so the population stays where it starts.",
    "accelerating": "Dispersal has a fat tail, so in the long run the front keeps speeding up.",
}


def issuing_warnings(verb: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
    """Makes `verb` issue the warnings that its result records."""

    @functools.wraps(verb)
    def wrapped(*arguments: Arguments.args, **options: Arguments.kwargs) -> Found:
        result = verb(*arguments, **options)
        for message in result.warnings:
            warn(message)
        return result

    return wrapped


def edge_year(runs: Runs, layout: Layout, scales: Scales) -> int | None:
    """The first year in which a front has come near enough to a fixed edge to be held back."""
    if layout.window.kind != "fixed" or not scales.kernels:
        return None
    size, most = layout.grid.cell_size, layout.cells / 10
    beside = min(2 * scales.typical / size + 1, most)
    # An edge is felt across the leading edge, which is long if growth is slow or the tail is fat.
    margin = most if scales.fat else min(max(2 / scales.steepness / size, beside), most)
    sides = [runs.front > layout.cells - 1 - margin]
    # A profile that starts against the edge behind it has no front on that side.
    if not layout.window.filled and runs.rear[0, 0] >= beside:
        sides.append(runs.rear < (margin if runs.rear[0, 0] >= margin else beside))
    return _first_year(np.logical_or.reduce(sides))


def simulation_warnings(
    runs: Runs, layout: Layout, scales: Scales, edge: int | None, profiles: Sequence[FloatArray]
) -> tuple[str, ...]:
    """Each way in which the grid, the domain or floating point has changed the answer."""
    found = []
    size = layout.grid.cell_size
    if layout.grid.error > ERROR_REPORTED:
        found.append(
            f"Cells {size:.3g} wide are too coarse for the kernels: they may change the speed by "
            f"about {100 * layout.grid.error:.2g}%. Give a smaller cell_size."
        )
    elif scales.kernels and size > scales.typical:
        found.append(
            f"Cells {size:.3g} wide are too coarse for the usual dispersal distance, "
            f"{scales.typical:.3g}, so the front may move too fast or too slowly. "
            "Give a smaller cell_size."
        )
    if edge is not None:
        found.append(
            f"A front reached the edge of the domain, ({layout.left:.6g}, {layout.right:.6g}), in "
            f"year {edge}, so from then on its position is too low. "
            "Give a wider domain, or fewer years."
        )
    if runs.cut_short:
        found.append(
            f"The population outgrew the window of {layout.window.max_cells:,} cells, which may "
            "have slowed the front. Give a domain that holds it."
        )
    if layout.window_error > ERROR_REPORTED:
        found.append(
            "The leading edge is longer than floating-point numbers can span, as it is when rare, "
            "long dispersal sets c*. Cutting it may slow the front over a run this long."
        )
    if (lost := _first_year(runs.front == np.inf)) is not None:
        found.append(
            f"From year {lost} the population spans more than floating-point numbers can, so its "
            "fronts are given as infinite; its total is still right. Use follow=True."
        )
    if not all(np.isfinite(profile).all() for profile in profiles):
        found.append("Some densities in the snapshots are above 1e308, and are given as infinite.")
    return tuple(found)


def simulation_notes(runs: Runs, status: str) -> tuple[str, ...]:
    """What to expect of the front, and the years in which there was none."""
    notes = [STATUS_NOTES[status]] if status in STATUS_NOTES else []
    if (year := _first_year(runs.front == -np.inf)) is not None:
        notes.append(
            f"Abundance was at times below the threshold everywhere, first in year {year}. "
            "There is then no front: it is shown as none, and stored as -∞."
        )
    return tuple(notes)


def _first_year(happened: NDArray[np.bool_]) -> int | None:
    years = np.flatnonzero(happened.any(axis=0))
    return int(years[0]) if years.size else None
