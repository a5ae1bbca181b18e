"""What all plots share. Matplotlib is imported only when something is drawn."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, cast

from spreadrate.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which is readable without colour vision.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#666666"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
PANEL_SIZE = (4.8, 3.6)


@functools.singledispatch
def figure(subject: object, **options: Any) -> Figure:
    """The picture of `subject`."""
    raise ModelError(f"A {type(subject).__name__} has no plot.")


def panels(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = PANEL_SIZE, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A new figure in the house style, and its axes row by row. `size` is that of one panel."""
    import matplotlib.pyplot as plt

    drawing, grid = plt.subplots(
        rows,
        columns,
        figsize=(size[0] * columns, size[1] * rows),
        layout="constrained",
        squeeze=False,
        **options,
    )
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return drawing, list(grid.flat)


def panel(ax: Axes | None = None, *, size: tuple[float, float] = PANEL_SIZE) -> tuple[Figure, Axes]:
    """The user's axes, or those of a new one-panel figure."""
    if ax is not None:
        return cast("Figure", ax.figure), ax
    drawing, (axes,) = panels(size=size)
    return drawing, axes


def line_style(index: int) -> dict[str, Any]:
    """A colour and a dash pattern, so that lines differ in print too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def literal(name: str) -> str:
    """A user's text, protected from being read as mathematics."""
    return name.replace("$", r"\$")
