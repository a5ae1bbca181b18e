"""`spreadrate fit`: dispersal kernels from a column of distances."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from spreadrate.cli.options import JsonOption, PlotOption
from spreadrate.cli.output import check_plot, show
from spreadrate.cli.reader_options import reads_tables


@reads_tables
def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with one row a disperser.")],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of distances.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Also fit each year of this column.")
    ] = None,
    geometry: Annotated[
        str | None,
        typer.Option(
            metavar="line|plane|signed",
            help="Required. Distances go left or right, or in any direction, or carry a sign.",
        ),
    ] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A family to try. May be repeated.", show_default="all"),
    ] = None,
    resolution: Annotated[
        float | None, typer.Option(metavar="STEP", help="The step to which they were rounded.")
    ] = None,
    distance_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="The unit, for the plot's axes.")
    ] = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    *,
    options: dict[str, Any],
) -> None:
    """Fit dispersal kernels to observed distances, and rank them by AIC."""
    from spreadrate._records import plain
    from spreadrate.dispersal import fit_dispersal
    from spreadrate.dispersal.geometry import check_geometry
    from spreadrate.files.readers import read_distances

    check_geometry(geometry, "--geometry", signed=True)
    check_plot(plot, [file])
    table = read_distances(file, column=column, by=by, **options)
    result = fit_dispersal(
        table.distances,
        geometry=geometry,
        years=table.groups,
        families=family or None,
        resolution=resolution,
    )
    result = dataclasses.replace(result, dropped=result.dropped + table.dropped)
    show(result, as_json, plot, distance_unit=distance_unit)
    if not as_json:
        print(f"\nFor a model file:\ndispersal = {_inline(plain(result.kernel))}")
        for year, kernel in result.kernels.items():
            print(f"dispersal = {_inline(plain(kernel))}  # {year} alone")


def _inline(value: Any, digits: int = 6) -> str:
    """A kernel's description as inline TOML."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_inline(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        # A mixture's weights must still sum to 1 after rounding.
        return f"[{', '.join(_inline(item, 12) for item in value)}]"
    return f'"{value}"' if isinstance(value, str) else f"{value:.{digits}g}"


COMMANDS = (fit,)
