"""Printing results, saving plots and showing progress."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spreadrate._output import PathLike, check_output, written_whole
from spreadrate.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from spreadrate._records import Result

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def check_plot(path: Path | None, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a plot file that could not be saved, before the work starts."""
    if path is not None:
        check_output(path, inputs)
        if path.suffix.lower() not in PLOT_SUFFIXES:
            raise ModelError(f"--plot {path}: end the name with .png, .pdf or .svg.")


def save_plot(draw: Callable[[], Figure], path: Path) -> None:
    """Draw without a screen, and save the figure."""
    import matplotlib

    matplotlib.use("agg")
    import matplotlib.pyplot as plt

    figure = draw()
    with written_whole(path) as draft:
        figure.savefig(draft, dpi=200)
    plt.close(figure)


def show(result: Result, as_json: bool, plot: Path | None = None, **plot_options: Any) -> None:
    """Print a result, and save its plot if asked. Its warnings are already on standard error."""
    print(result.to_json() if as_json else result._render("text", warnings=False))
    if plot is not None:
        save_plot(lambda: result._render("figure", **plot_options), plot)


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress(done, total)` function that draws a bar on standard error, if it is a screen."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
