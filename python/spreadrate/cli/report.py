"""The command `report`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from spreadrate.cli import options, output
from spreadrate.cli.matrix_options import Inputs, takes_matrices


@takes_matrices
def report(
    inputs: Inputs,
    context: typer.Context,
    path: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = Path("report.html"),
    assignments: options.SetOption = None,
    years: Annotated[
        int | None, typer.Option(help="How far ahead to forecast.", show_default="50 or more")
    ] = None,
    distance: Annotated[
        float | None, typer.Option(help="Forecast the arrival at a place this far ahead.")
    ] = None,
    target: Annotated[
        float | None, typer.Option(help="A speed to get down to, besides half and 0.")
    ] = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
) -> None:
    """Write one web page, in plain words: the speed, the forecast, and what to target."""
    from spreadrate.report.writing import checked_settings, read_and_report

    settings = checked_settings(years, distance, target, rtol, seed, threads, direction, max_years)
    with output.progress_bar("Writing the report") as progress:
        read_and_report(
            lambda: inputs.model(assignments, moving=True),
            path,
            settings,
            progress,
            _command_line(context),
        )
    print(f"Wrote {path}. Open it in a web browser.")


def _command_line(context: typer.Context) -> str:
    """The command that repeats this one: its arguments, its seed, and any option that was set."""
    words = ["spreadrate", "report", *context.params["sources"]]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        unchanged = value in (None, ()) or str(value) == str(option.default)
        if option.name in ("sources", "threads") or (unchanged and option.name != "seed"):
            continue
        if isinstance(value, bool):
            words.append(option.opts[0] if value else option.secondary_opts[0])
            continue
        for each in value if isinstance(value, list | tuple) else [value]:
            words += [option.opts[0], str(each)]
    return shlex.join(words)


COMMANDS = (report,)
