"""The commands `sensitivity`, `stationary` and `compare`."""

from typing import Annotated

import typer

from spreadrate.cli import options, output
from spreadrate.cli.models import open_model
from spreadrate.cli.speed import MaxYearsOption
from spreadrate.errors import ModelError, unknown_name

OfOption = Annotated[str, typer.Option(metavar="speed|growth", help="Of c*, or of λs.")]


def sensitivity(
    model: options.ModelArgument,
    assignments: options.SetOption = None,
    of: OfOption = "speed",
    parameters: Annotated[bool, typer.Option(help="Include the named parameters.")] = True,
    probabilities: Annotated[
        list[str] | None,
        typer.Option("--probability", metavar="NAME", help="Give 1 - NAME too. May be repeated."),
    ] = None,
    kind: Annotated[
        str, typer.Option(metavar="mean|spread|both", help="The change in entries to plot.")
    ] = "mean",
    rtol: options.RtolOption = 1e-4,
    elasticity_rtol: Annotated[
        float, typer.Option(help="The standard error sought for elasticities, relative.")
    ] = 1e-3,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: MaxYearsOption = 30_000_000,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """What drives the speed: elasticities to rates, dispersal and parameters."""
    from spreadrate.analysis.sensitivity import sensitivity as analyse
    from spreadrate.analysis.sensitivity.entries import KINDS

    output.check_plot(plot, [model])
    if kind not in KINDS:
        raise unknown_name("kind of change", kind, KINDS, "--kind")
    opened = open_model(model, assignments)
    with output.progress_bar("Parameters") as progress:
        result = analyse(
            opened,
            of=of,
            parameters=parameters,
            probabilities=probabilities or (),
            rtol=rtol,
            elasticity_rtol=elasticity_rtol,
            seed=seed,
            threads=threads,
            direction=direction,
            max_years=max_years,
            progress=progress,
        )
    output.show(result, as_json, plot, kind=kind)


def stationary(
    model: options.ModelArgument,
    assignments: options.SetOption = None,
    s: Annotated[
        float | None, typer.Option("--s", help="The steepness.", show_default="s*")
    ] = None,
    years: Annotated[
        int | None, typer.Option(help="Years to keep.", show_default="200, or the whole record")
    ] = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: MaxYearsOption = 30_000_000,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """The population's structure and reproductive value, at the front and behind it."""
    from spreadrate.analysis.sensitivity import stationary as follow

    output.check_plot(plot, [model])
    result = follow(
        open_model(model, assignments),
        s=s,
        years=years,
        rtol=rtol,
        seed=seed,
        threads=threads,
        direction=direction,
        max_years=max_years,
    )
    output.show(result, as_json, plot)


def compare(
    model: options.ModelArgument,
    second: Annotated[
        str | None, typer.Argument(help="The model to compare with it.", show_default="the same")
    ] = None,
    assignments: options.SetOption = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--versus", metavar="NAME=VALUE", help="Like --set, for the second alone."),
    ] = None,
    of: OfOption = "speed",
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: MaxYearsOption = 30_000_000,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """Why two models differ in speed: the part of each transition, and of dispersal."""
    from spreadrate.analysis.sensitivity import compare as split

    if second is None and not changes:
        raise ModelError("compare: give a second model, or changes such as --versus variation=0.")
    output.check_plot(plot, [model, second or model])
    first = open_model(model, assignments)
    other = open_model(second or model, [*(assignments or ()), *(changes or ())])
    with output.progress_bar("Comparing") as progress:
        result = split(
            first,
            other,
            of=of,
            rtol=rtol,
            seed=seed,
            threads=threads,
            direction=direction,
            max_years=max_years,
            progress=progress,
        )
    output.show(result, as_json, plot)


COMMANDS = (sensitivity, stationary, compare)
