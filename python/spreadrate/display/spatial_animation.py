"""A simulation's snapshots as an animated GIF."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from spreadrate._output import PathLike, check_output, written_whole
from spreadrate.display.figures import BLUE, GREY, literal
from spreadrate.display.spatial import (
    abundance_label,
    abundance_limits,
    distance_label,
    occupied,
    require_snapshots,
)
from spreadrate.errors import ModelError
from spreadrate.spatial import Simulation


def check_gif(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a GIF file that could not be saved."""
    target = check_output(path, inputs)
    if target.suffix.lower() != ".gif":
        raise ModelError(f"{target}: end the name of an animation with .gif.")
    return target


def save_gif(simulation: Simulation, path: PathLike, frames_per_second: float) -> Path:
    """One frame for each snapshot. It needs no screen, and leaves pyplot's figures alone."""
    from matplotlib.animation import PillowWriter
    from matplotlib.figure import Figure

    target = check_gif(path)
    require_snapshots(simulation, 2, "An animation")
    model, (low, high) = simulation.model, abundance_limits(simulation)
    drawing = Figure(figsize=(6.4, 3.6))
    drawing.subplots_adjust(left=0.13, right=0.96, bottom=0.15, top=0.9)
    axes = drawing.add_subplot(yscale="log", ylim=(low, high), xlim=occupied(simulation))
    axes.set(xlabel=distance_label(model, "Position"), ylabel=abundance_label(model))
    axes.spines[["top", "right"]].set_visible(False)
    axes.minorticks_off()
    axes.axhline(simulation.threshold, color=GREY, linestyle=":", linewidth=1)
    (line,) = axes.plot([], [], color=BLUE)
    writer = PillowWriter(fps=frames_per_second)  # type: ignore[arg-type]
    with written_whole(target) as draft, writer.saving(drawing, draft, dpi=100):
        for snapshot in simulation.snapshots:
            line.set_data(snapshot.x, np.clip(snapshot.abundance, low / 10, high))
            axes.set_title(literal(f"{model.name or 'Model'}: {snapshot.year} {model.time_unit}"))
            writer.grab_frame()
    return target
