"""`spreadrate compadre`: from the COMPADRE or COMADRE database to a speed."""

import dataclasses
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from spreadrate._output import check_output, written_whole
from spreadrate.cli.models import seen_from
from spreadrate.cli.options import (
    DirectionOption,
    JsonOption,
    PlotOption,
    RtolOption,
    SeedOption,
    ThreadsOption,
)
from spreadrate.cli.output import check_plot, show
from spreadrate.cli.reader_options import reads_databases
from spreadrate.errors import ModelError


@reads_databases
def compadre(
    file: Annotated[Path, typer.Argument(help="The database: an R file, or the flat CSV.")],
    species: Annotated[str | None, typer.Option(help="A Latin or common name, or a study.")] = None,
    population: Annotated[str | None, typer.Option(help="The population's name.")] = None,
    treatment: Annotated[str | None, typer.Option(help="The treatment.")] = None,
    records: Annotated[
        str | None, typer.Option(metavar="5,6,7", help="Only the records with these numbers.")
    ] = None,
    kernel: Annotated[
        str | None,
        typer.Option(help='How far offspring move, such as "laplace(mean_distance=2)".'),
    ] = None,
    reproduction: Annotated[
        str | None,
        typer.Option(help='Entries that disperse, such as "row 1".', show_default="those in matF"),
    ] = None,
    distance_unit: Annotated[str | None, typer.Option(help="The kernel's unit, such as m.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Also write a model file.")
    ] = None,
    rtol: RtolOption = 1e-4,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    direction: DirectionOption = "right",
    as_json: JsonOption = False,
    plot: PlotOption = None,
    *,
    options: dict[str, Any],
) -> None:
    """List the populations in COMPADRE or COMADRE or, given a kernel, find the speed of one."""
    check_plot(plot, [file])
    if output is not None and check_output(output, [file]).exists():
        raise ModelError(f"{output} exists. Give another name with --output, or delete it.")
    if kernel is None and (plot or output or reproduction or distance_unit):
        raise ModelError(
            'A speed needs a kernel. Add --kernel "laplace(mean_distance=2)" or another.'
        )

    from spreadrate.files.readers import read_compadre

    filters: dict[str, Any] = {
        "species": species,
        "population": population,
        "treatment": treatment,
        "records": _numbers(records),
    }
    chosen = read_compadre(file, **options).filter(**filters)
    if kernel is None:
        if as_json:
            print(json.dumps(chosen.populations.to_dict("records"), indent=2))
        else:
            print(chosen)
            typer.echo(
                '\nFor a speed, choose one population and add --kernel "laplace(mean_distance=2)".',
                err=True,
            )
        return

    from spreadrate.analysis import speed
    from spreadrate.files.kernels import parse_kernel

    model = chosen.model(
        parse_kernel(kernel), reproduction=reproduction, distance_unit=distance_unit
    )
    if output is not None:
        database = _given({"file": seen_from(output, str(file)), **filters, **options})
        year = {"compadre": database, "reproduction": reproduction, "dispersal": kernel}
        _write_model_file(output, {"name": model.name, "distance_unit": distance_unit}, year)
    result = speed(model, rtol=rtol, seed=seed, threads=threads, direction=direction)
    show(
        dataclasses.replace(result, notes=(*result.notes, f"Source: {model.source}")), as_json, plot
    )


def _write_model_file(path: Path, top: dict[str, Any], year: dict[str, Any]) -> None:
    from spreadrate.files.toml_text import toml_value

    def lines(table: dict[str, Any]) -> str:
        return "".join(f"{name} = {toml_value(value)}\n" for name, value in _given(table).items())

    with written_whole(path) as draft:
        draft.write_text(
            f"format = 1\n{lines(top)}\n"
            "# One year type for each yearly record. The file is relative to this one.\n"
            f"[[years]]\n{lines(year)}",
            encoding="utf-8",
            errors="replace",
        )
    typer.echo(f"Wrote {path}.", err=True)


def _given(table: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in table.items() if value is not None}


def _numbers(text: str | None) -> list[int] | None:
    if text is None:
        return None
    try:
        return [int(item) for item in text.split(",")]
    except ValueError:
        raise ModelError(f'--records "{text}": give numbers with commas between: 5,6,7.') from None


COMMANDS = (compadre,)
