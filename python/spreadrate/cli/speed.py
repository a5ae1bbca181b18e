"""The commands `speed`, `growth` and `examples`."""

import json
from typing import Annotated

import typer

from spreadrate.cli import options, output
from spreadrate.cli.matrix_options import Inputs, takes_matrices
from spreadrate.cli.models import open_model


@takes_matrices
def speed(
    inputs: Inputs,
    assignments: options.SetOption = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """The invasion speed c*, with its standard error."""
    from spreadrate import analysis

    model = inputs.model(assignments, moving=True)
    output.check_plot(plot)
    result = analysis.speed(
        model,
        rtol=rtol,
        seed=seed,
        threads=threads,
        direction=direction,
        max_years=max_years,
    )
    output.show(result, as_json, plot)


@takes_matrices
def growth(
    inputs: Inputs,
    assignments: options.SetOption = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    max_years: options.MaxYearsOption = 30_000_000,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """The stochastic growth rate λs, with its standard error."""
    from spreadrate import analysis

    model = inputs.model(assignments)
    output.check_plot(plot)
    result = analysis.growth_rate(model, rtol=rtol, seed=seed, threads=threads, max_years=max_years)
    output.show(result, as_json, plot)


def examples(
    name: Annotated[str | None, typer.Argument(help="An example to describe in full.")] = None,
    as_json: options.JsonOption = False,
) -> None:
    """The models that come with spreadrate, and their parameters."""
    import textwrap

    from spreadrate._records import plain
    from spreadrate.examples import EXAMPLES

    listed = {}
    for key in EXAMPLES if name is None else [name.lower().replace("-", "_")]:
        model = open_model(key)
        description = (EXAMPLES[key].__doc__ or "").partition("\n")[0] if key in EXAMPLES else ""
        listed[key] = {
            "description": description,
            "parameters": model.parameters,
            "source": model.source,
        }
        if as_json:
            continue
        parameters = ", ".join(f"{each}={value}" for each, value in model.parameters.items())
        indented = textwrap.fill(
            parameters, 88, initial_indent=" " * 12, subsequent_indent=" " * 12
        )
        print(model if name else f"{key:<12}{description}\n{indented}")
    if as_json:
        print(json.dumps(plain(listed), indent=2, allow_nan=False))


COMMANDS = (speed, growth, examples)
