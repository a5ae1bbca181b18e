"""The commands `sweep`, `uncertainty`, `control` and `open-study`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spreadrate._output import check_output
from spreadrate.cli import options, output, study_inputs
from spreadrate.cli.matrix_options import Inputs, takes_matrices
from spreadrate.cli.models import open_model
from spreadrate.errors import ModelError

if TYPE_CHECKING:
    import pandas as pd


OutputOption = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Write the whole table as CSV.")
]
SaveOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Save rows as they come; run again to resume from them."),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
ValueOption = Annotated[
    str, typer.Option("--plot-value", metavar="speed|growth|s", help="The column to plot.")
]
VARY = "NAME=A,B,C or NAME=FROM:TO:COUNT, with :log at the end for even ratios"


def sweep(
    model: options.ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help=f"{VARY}. Repeat it for a grid."),
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of points, instead of --vary.")
    ] = None,
    assignments: options.SetOption = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
    scheduler: SchedulerOption = None,
    save: SaveOption = None,
    csv: OutputOption = None,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
    value: ValueOption = "speed",
) -> None:
    """The speed over a grid or a table of parameter values."""
    from spreadrate import studies
    from spreadrate.display.sweeps import check_drawable

    if bool(vary) == (table is not None):
        raise ModelError("Give either --vary, such as --vary variation=0:0.9:10, or --table FILE.")
    opened = open_model(model, assignments)
    values: Any = study_inputs.by_name("--vary", VARY, vary, study_inputs.parse_values)
    if table is not None:
        values = study_inputs.read_points(table, opened)
    _check_outputs(csv, plot, save)
    if plot is not None:
        check_drawable({name: len(set(each)) for name, each in values.items()}, value)
    if table is not None:
        import pandas as pd

        values = pd.DataFrame(values)
    with study_inputs.dask_client(scheduler) as client, output.progress_bar("Sweep") as progress:
        frame = studies.sweep(
            opened,
            values,
            rtol=rtol,
            seed=seed,
            threads=threads,
            direction=direction,
            max_years=max_years,
            client=client,
            save=save,
            progress=progress,
        )
    _show_table(frame, csv, as_json, plot, value)


def open_study(
    file: Annotated[Path, typer.Argument(help="A file that --save wrote.")],
    csv: OutputOption = None,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
    value: ValueOption = "speed",
) -> None:
    """The rows of a saved study, finished or not, without computing anything."""
    from spreadrate import studies

    _check_outputs(csv, plot, file)
    _show_table(studies.open_study(file), csv, as_json, plot, value)


@takes_matrices
def uncertainty(
    inputs: Inputs,
    draws: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Posterior or bootstrap draws, a parameter to a column."),
    ] = None,
    covariance: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The parameters' covariance matrix, under their names."),
    ] = None,
    standard_error: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A parameter's standard error. May be repeated."),
    ] = None,
    resample: Annotated[
        list[str] | None,
        typer.Option(metavar="years|distances", help="What to bootstrap. May be repeated."),
    ] = None,
    observed_years: Annotated[
        int | None, typer.Option(help="Years observed, if a year type is not one year.")
    ] = None,
    count: Annotated[int | None, typer.Option(help="Draws.", show_default="1000, or all")] = None,
    level: Annotated[float, typer.Option(help="The share of draws in the interval.")] = 0.95,
    assignments: options.SetOption = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
    scheduler: SchedulerOption = None,
    save: SaveOption = None,
    csv: OutputOption = None,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """An interval for the speed, the chance of spreading at all, and the inputs that matter."""
    from spreadrate import studies

    model = inputs.model(assignments, moving=True)
    errors = study_inputs.by_name("--standard-error", "NAME=NUMBER", standard_error, float)
    table = None if draws is None else study_inputs.read_points(draws, model)
    matrix = None if covariance is None else study_inputs.read_covariance(covariance, model)
    _check_outputs(csv, plot, save)
    with study_inputs.dask_client(scheduler) as client, output.progress_bar("Draws") as progress:
        result = studies.uncertainty(
            model,
            draws=table,
            covariance=matrix,
            standard_errors=errors or None,
            resample=[part.strip() for each in resample or () for part in each.split(",")] or None,
            observed_years=observed_years,
            count=count,
            level=level,
            rtol=rtol,
            seed=seed,
            threads=threads,
            direction=direction,
            max_years=max_years,
            client=client,
            save=save,
            progress=progress,
        )
    _write(result.to_frame(), csv)
    output.show(result, as_json, plot)


@takes_matrices
def control(
    inputs: Inputs,
    target: Annotated[float | None, typer.Option(help="A speed to get down to.")] = None,
    transition: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Try only this transition. May be repeated."),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=LOW:HIGH]", help="Try only this parameter. May be repeated."),
    ] = None,
    year_type: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Treat only in this year type. May be repeated."),
    ] = None,
    assignments: options.SetOption = None,
    rtol: options.RtolOption = 1e-4,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
    csv: OutputOption = None,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """The smallest change to each rate that halves the speed, meets a target, or stops it."""
    from spreadrate import studies

    model = inputs.model(assignments, moving=True)
    form = "NAME, or NAME=LOW:HIGH"
    limits = study_inputs.by_name("--parameter", form, parameter, study_inputs.parse_limits)
    _check_outputs(csv, plot)
    with output.progress_bar("Control") as progress:
        result = studies.control(
            model,
            target=target,
            transitions=transition or None,
            parameters=limits or None,
            year_types=year_type or None,
            rtol=rtol,
            seed=seed,
            threads=threads,
            direction=direction,
            max_years=max_years,
            progress=progress,
        )
    _write(result.to_frame(), csv)
    output.show(result, as_json, plot)


def _check_outputs(csv: Path | None, plot: Path | None, study: Path | None = None) -> None:
    paths = [path.resolve() for path in (csv, plot, study) if path is not None]
    if len(set(paths)) < len(paths):
        raise ModelError("The table, the plot and the saved study need different file names.")
    kept = [] if study is None else [study]
    output.check_plot(plot, kept)
    if csv is not None:
        check_output(csv, kept)


def _write(frame: "pd.DataFrame", path: Path | None) -> None:
    from spreadrate.files.tables import write_table

    if path is not None:
        write_table(frame, path)


def _show_table(
    frame: "pd.DataFrame", csv: Path | None, as_json: bool, plot: Path | None, value: str
) -> None:
    from spreadrate import display, studies
    from spreadrate._records import plain
    from spreadrate.display.sweeps import sweep_view

    _write(frame, csv)
    if as_json:
        rows = [{k: _or_none(v) for k, v in row.items()} for row in frame.to_dict("records")]
        print(json.dumps(plain({**frame.attrs, "rows": rows}), indent=2, allow_nan=False))
    else:
        print(display.text(sweep_view(frame)))
    if plot is not None:
        output.save_plot(lambda: studies.plot_sweep(frame, value=value), plot)


def _or_none(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


COMMANDS = (sweep, uncertainty, control, open_study)
