"""The `mesh` command."""

from pathlib import Path
from typing import Annotated

import typer

from spreadrate.cli.models import open_model
from spreadrate.cli.options import (
    DirectionOption,
    JsonOption,
    ModelArgument,
    PlotOption,
    RtolOption,
    SeedOption,
    SetOption,
    ThreadsOption,
)
from spreadrate.cli.output import check_plot, progress_bar, show


def mesh(
    model: ModelArgument,
    assignments: SetOption = None,
    max_change: Annotated[
        float, typer.Option(help="The largest relative change that counts as converged.")
    ] = 1e-3,
    rtol: RtolOption = 1e-4,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    direction: DirectionOption = "right",
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """Check that an integral projection model's mesh is fine enough and wide enough."""
    from spreadrate.analysis.convergence import check_mesh

    check_plot(plot, [Path(model)])
    opened = open_model(model, assignments)
    with progress_bar("Checking the mesh") as progress:
        result = check_mesh(
            opened,
            max_change=max_change,
            rtol=rtol,
            seed=seed,
            threads=threads,
            direction=direction,
            progress=progress,
        )
    show(result, as_json, plot)


COMMANDS = (mesh,)
