"""The commands `decompose` and `jump`."""

from typing import Annotated

import typer

from spreadrate.cli import options, output
from spreadrate.cli.models import open_model


def decompose(
    model: options.ModelArgument,
    assignments: options.SetOption = None,
    s: Annotated[
        list[float] | None,
        typer.Option(
            "--s",
            help="A steepness at which to approximate γ(s). May be repeated.",
            show_default="0 and s*",
        ),
    ] = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """What each kind of variation between years adds to the speed."""
    from spreadrate.analysis import theory

    output.check_plot(plot, [model])
    result = theory.decompose(
        open_model(model, assignments),
        s=s or None,
        rtol=rtol,
        seed=seed,
        threads=threads,
        direction=direction,
        max_years=max_years,
    )
    output.show(result, as_json, plot)


def jump(
    model: options.ModelArgument,
    assignments: options.SetOption = None,
    year_types: Annotated[
        list[str] | None,
        typer.Option(
            "--year-type", metavar="NAME", help="One to take as the cause. May be repeated."
        ),
    ] = None,
    mode: Annotated[
        int | None, typer.Option(help="The mode to take as the cause, counting from 1.")
    ] = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """The jump in speed that a rare long-distance year or mode causes."""
    from spreadrate.analysis import theory

    output.check_plot(plot, [model])
    result = theory.jump(
        open_model(model, assignments),
        year_types=year_types or None,
        mode=mode,
        rtol=rtol,
        seed=seed,
        threads=threads,
        direction=direction,
        max_years=max_years,
    )
    output.show(result, as_json, plot)


COMMANDS = (decompose, jump)
