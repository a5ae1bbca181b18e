"""Running the compiled simulator, which works in cells and always follows the right-hand front."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np

from spreadrate._checks import FloatArray, IntArray
from spreadrate.dispersal.kernel import Kernel
from spreadrate.engine import native
from spreadrate.engine.spatial_lattice import STAY, LatticeKernel
from spreadrate.engine.spatial_streams import StreamedYear
from spreadrate.errors import ModelError
from spreadrate.model.density import Allee, BevertonHolt, Ceiling, DensityDependence, Ricker

# In the order of the enumerations in crowding.hpp and invasion.hpp.
CROWDING_KINDS = (type(None), BevertonHolt, Ricker, Ceiling, Allee)
WINDOW_KINDS = ("fixed", "growing", "following")
OVERHEAD = 150
"""The cost of a scalar pass over a cell, in vectorised multiplications."""


@dataclasses.dataclass(frozen=True)
class Window:
    """Which cells are kept.

    Attributes:
        kind: A fixed window is the cells of the start. A growing one holds the whole population,
            and a following one drops what is far behind the front.
        filled: Whether the line goes on to the left like its first cell.
        depth: Densities below exp(-depth) times the threshold are dropped.
        behind: The cells that a following window keeps behind the front.
        max_cells: The most that are ever kept.
    """

    kind: Literal["fixed", "growing", "following"]
    filled: bool
    depth: float
    behind: int
    max_cells: int


@dataclasses.dataclass(frozen=True)
class Runs:
    """What the replicates gave. Arrays are (replicate, year), and cell 0 is the start's first.

    Attributes:
        front: The last cell at the threshold, with its fraction; -inf if there is none, and inf if
            the population spans more than floating-point numbers can.
        rear: The first such cell, likewise.
        log_total: The logarithm of the sum over cells and states.
        shoulder: The front, but at a tenth of the peak abundance whenever that is the lower level.
        sinking: How far that level is below the threshold, in natural logarithms.
        widest: The most cells that were kept at once.
        cut_short: Whether a window needed more than its `max_cells`.
        profiles: For each snapshot of the first replicate, its first cell and rows of densities:
            the weighted abundance, then the states if they were kept.
    """

    front: FloatArray
    rear: FloatArray
    log_total: FloatArray
    shoulder: FloatArray
    sinking: FloatArray
    widest: int
    cut_short: bool
    profiles: list[tuple[int, FloatArray]]


def invade(
    years: Sequence[StreamedYear],
    lattices: Mapping[Kernel, LatticeKernel],
    window: Window,
    start: FloatArray,
    sequences: IntArray,
    *,
    mirrored: bool,
    crowding: DensityDependence | None,
    crowding_weights: FloatArray,
    weights: FloatArray,
    threshold: float,
    snapshots: Sequence[int],
    keep_states: bool,
    threads: int,
    progress: Callable[[int, int], object] | None,
) -> Runs:
    """Run each row of `sequences` from `start`, which is (state, cell).

    If `mirrored`, every kernel is reflected, so that the left-hand front is the one followed.
    """
    # The core's unit of density is that of the heaviest state when it alone is at the threshold.
    unit = threshold / weights.max()
    measures = [np.ones(len(start)), weights / weights.max(), crowding_weights * unit]
    index = {kernel: i for i, kernel in enumerate([None, *lattices])}
    kind = type(crowding)
    wanted = np.zeros(sequences.shape[1] + 1, dtype=np.int64)
    wanted[list(snapshots)] = 1
    try:
        censuses, windows, profiles = native.core().invade(
            years=[_packed(year, measures, index) for year in years],
            kernels=[
                (each.taps[:: -1 if mirrored else 1].copy(), each.ratio)
                for each in (STAY, *lattices.values())
            ],
            crowding=CROWDING_KINDS.index(kind) if kind in CROWDING_KINDS else len(CROWDING_KINDS),
            scale=crowding.scale if crowding else 1.0,
            allee_threshold=crowding.threshold if isinstance(crowding, Allee) else 1.0,
            function=crowding and crowding.factor,
            start=np.ascontiguousarray(start / unit),
            sequences=sequences,
            window=WINDOW_KINDS.index(window.kind),
            filled=window.filled,
            depth=window.depth,
            behind=window.behind,
            max_cells=window.max_cells,
            snapshots=wanted,
            with_states=keep_states,
            threads=threads,
            progress=None if progress is None else lambda done: progress(done, sequences.size),
        )
    except OverflowError as error:
        raise ModelError(
            f"The simulation failed: {error}. Check the rates and any density factor."
        ) from error
    if progress is not None:
        progress(sequences.size, sequences.size)
    with np.errstate(over="ignore", under="ignore"):
        for _, exponent, rows in profiles:
            rows[0] *= weights.max()
            rows[:] = np.ldexp(rows * unit, int(np.clip(exponent, -4000, 4000)))
    return Runs(
        front=censuses[..., 0],
        rear=censuses[..., 1],
        log_total=censuses[..., 2] + np.log(unit),
        shoulder=censuses[..., 3],
        sinking=censuses[..., 4],
        widest=int(windows[:, 0].max()),
        cut_short=bool(windows[:, 1].any()),
        profiles=[(first, rows) for first, _, rows in profiles],
    )


def yearly_work(
    years: Sequence[StreamedYear], lattices: Mapping[Kernel, LatticeKernel], cells: int
) -> float:
    """About how many multiplications the costliest year type takes on this many cells."""

    def per_cell(year: StreamedYear) -> int:
        taps = (len(lattices[s.kernel].taps) // 2 if s.kernel else 0 for s in year.streams)
        streams = sum(min(count, cells) + 2 * len(year.stay) + OVERHEAD for count in taps)
        return int(np.count_nonzero(year.stay)) + streams + OVERHEAD

    return float(cells * max(map(per_cell, years)))


def _packed(
    year: StreamedYear, measures: list[FloatArray], index: Mapping[Kernel | None, int]
) -> tuple[FloatArray, FloatArray, FloatArray, IntArray, IntArray]:
    scatter = np.reshape([stream.scatter for stream in year.streams], (-1, len(year.stay)))
    return (
        year.stay,
        np.array([*measures, *(stream.gather for stream in year.streams)]),
        np.ascontiguousarray(scatter.T),
        np.array([index[stream.kernel] for stream in year.streams], dtype=np.int64),
        np.array([stream.regulated for stream in year.streams], dtype=np.int64),
    )
