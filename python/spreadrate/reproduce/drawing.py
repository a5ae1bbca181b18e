"""Lettered panels in the house style."""

from __future__ import annotations

from collections.abc import Sequence
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

from spreadrate.display.figures import line_style, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def lettered_panels(
    titles: Sequence[str], size: tuple[float, float] = (4.2, 3.3)
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each title, two to a row."""
    figure, axes = panels(len(titles) // 2, 2, size=size)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    for ax, letter, title in zip(axes, ascii_uppercase, titles, strict=False):
        ax.set_title(letter, loc="left", fontweight="bold")
        ax.set_title(title, fontsize="medium")
    return figure, axes


def curve_style(index: int) -> dict[str, Any]:
    """The house style of line, but with dots in black: in a pale colour they vanish in print."""
    style = line_style(index)
    return style | {"color": "black"} if style["linestyle"] == ":" else style
