"""The simulate, validate and forecast commands."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spreadrate.cli.models import open_model
from spreadrate.cli.options import (
    DirectionOption,
    JsonOption,
    ModelArgument,
    PlotOption,
    SeedOption,
    SetOption,
    ThreadsOption,
)
from spreadrate.cli.output import check_plot, progress_bar, show
from spreadrate.errors import ModelError, unknown_name

if TYPE_CHECKING:
    from spreadrate.model import Model
    from spreadrate.model.density import DensityDependence
    from spreadrate.spatial.start import Start

PICTURE_SNAPSHOTS = 61

DensityOption = Annotated[
    str,
    typer.Option(
        "--density-dependence",
        metavar="KIND",
        help="model (its own), none, beverton-holt, ricker, ceiling or allee.",
    ),
]
ScaleOption = Annotated[
    float | None,
    typer.Option(help="The density at which crowding matters.", show_default="the model's, or 1"),
]
AlleeOption = Annotated[
    float | None, typer.Option(help="For allee: the density at which half of matings succeed.")
]
StartOption = Annotated[
    str, typer.Option(metavar="release|half-line", help="The population in year 0.")
]
ReleaseDensityOption = Annotated[
    float | None, typer.Option(help="Individuals per unit of distance in the release.")
]
ReleaseWidthOption = Annotated[float | None, typer.Option(help="The length of the release.")]
ThresholdOption = Annotated[
    float | None,
    typer.Option(help="The abundance that marks the front.", show_default="1% of the scale"),
]
DomainOption = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="LEFT RIGHT", help="A fixed domain.", show_default="no edge"),
]
CellSizeOption = Annotated[
    float | None, typer.Option(help="The width of a cell.", show_default="from the kernels")
]
ReplicatesOption = Annotated[int | None, typer.Option(help="Runs, each with its own years.")]


def simulate(
    model: ModelArgument,
    years: Annotated[int, typer.Option(help="How long to run.")] = 100,
    assignments: SetOption = None,
    start: StartOption = "release",
    release_density: ReleaseDensityOption = None,
    release_width: ReleaseWidthOption = None,
    density: DensityOption = "model",
    scale: ScaleOption = None,
    allee_threshold: AlleeOption = None,
    threshold: ThresholdOption = None,
    domain: DomainOption = None,
    follow: Annotated[
        bool | None,
        typer.Option(help="Keep only a window around the front.", show_default="over 200 years"),
    ] = None,
    cell_size: CellSizeOption = None,
    replicates: ReplicatesOption = None,
    snapshots: Annotated[
        int | None,
        typer.Option(help="How many profiles to keep.", show_default="0, or 61 for a picture"),
    ] = None,
    direction: DirectionOption = "right",
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    gif: Annotated[Path | None, typer.Option(metavar="FILE", help="Save an animation.")] = None,
) -> None:
    """Run the full model in space, and track its front."""
    from spreadrate import spatial
    from spreadrate.display.spatial_animation import check_gif

    check_plot(plot, [model])
    if gif is not None:
        check_gif(gif, [model])
    opened = open_model(model, assignments)
    if snapshots is None:
        snapshots = PICTURE_SNAPSHOTS if plot or gif else 0
    with progress_bar("Simulating") as progress:
        result = spatial.simulate(
            opened,
            years=years,
            start=_start(start, release_density, release_width),
            density_dependence=_crowding(opened, density, scale, allee_threshold),
            domain=domain,
            follow=follow,
            cell_size=cell_size,
            threshold=threshold,
            snapshots=snapshots,
            replicates=replicates,
            direction=direction,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    show(result, as_json, plot)
    if gif is not None:
        result.save_gif(gif)


def validate(
    model: ModelArgument,
    assignments: SetOption = None,
    predicted: Annotated[
        float | None, typer.Option(help="The speed to test.", show_default="c*")
    ] = None,
    years: Annotated[
        int | None, typer.Option(help="The length of each run.", show_default="from the model")
    ] = None,
    replicates: ReplicatesOption = None,
    density: DensityOption = "model",
    scale: ScaleOption = None,
    allee_threshold: AlleeOption = None,
    tolerance: Annotated[
        float, typer.Option(help="The relative difference that does not matter.")
    ] = 0.005,
    cell_size: CellSizeOption = None,
    direction: DirectionOption = "right",
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """Check that a simulated front moves at the predicted speed."""
    from spreadrate import spatial

    check_plot(plot, [model])
    opened = open_model(model, assignments)
    with progress_bar("Simulating") as progress:
        result = spatial.validate(
            opened,
            predicted=predicted,
            years=years,
            replicates=replicates,
            density_dependence=_crowding(opened, density, scale, allee_threshold),
            tolerance=tolerance,
            cell_size=cell_size,
            direction=direction,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    show(result, as_json, plot)


def forecast(
    model: ModelArgument,
    assignments: SetOption = None,
    years: Annotated[
        int | None, typer.Option(help="How far ahead.", show_default="50, or until arrival")
    ] = None,
    distance: Annotated[
        float | None, typer.Option(help="Forecast the arrival this far ahead of the front.")
    ] = None,
    level: Annotated[float, typer.Option(help="The probability within each interval.")] = 0.95,
    replicates: ReplicatesOption = None,
    start: StartOption = "release",
    release_density: ReleaseDensityOption = None,
    release_width: ReleaseWidthOption = None,
    density: DensityOption = "model",
    scale: ScaleOption = None,
    allee_threshold: AlleeOption = None,
    threshold: ThresholdOption = None,
    domain: DomainOption = None,
    cell_size: CellSizeOption = None,
    direction: DirectionOption = "right",
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
) -> None:
    """Forecast where the front will be, and when it will arrive."""
    from spreadrate import spatial

    check_plot(plot, [model])
    opened = open_model(model, assignments)
    with progress_bar("Simulating") as progress:
        result = spatial.forecast(
            opened,
            years=years,
            distance=distance,
            level=level,
            replicates=replicates,
            start=_start(start, release_density, release_width),
            density_dependence=_crowding(opened, density, scale, allee_threshold),
            threshold=threshold,
            domain=domain,
            cell_size=cell_size,
            direction=direction,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    show(result, as_json, plot)


def _start(name: str, density: float | None, width: float | None) -> Start:
    from spreadrate.spatial import Release

    if density is None and width is None:
        return name
    if name != "release":
        raise ModelError("--release-density and --release-width need --start release.")
    return Release(density=density, width=width)


def _crowding(
    model: Model, name: str, scale: float | None, allee_threshold: float | None
) -> DensityDependence | None:
    """The kind asked for, on the same transitions and weights as the model's own."""
    from spreadrate.model import density

    plain: dict[str, type[DensityDependence]] = {
        "beverton-holt": density.BevertonHolt,
        "ricker": density.Ricker,
        "ceiling": density.Ceiling,
    }
    kind, own = name.lower().replace("_", "-"), model.density_dependence
    if kind not in (legal := ("model", "none", *plain, "allee")):
        raise unknown_name("kind", name, legal, "--density-dependence")
    if (kind == "allee") != (allee_threshold is not None):
        raise ModelError("--density-dependence allee and --allee-threshold go together. Give both.")
    if kind == "none" or (kind == "model" and own is None):
        if scale is not None:
            raise ModelError("--scale: there is no density dependence. Add --density-dependence.")
        return None
    base = own or density.BevertonHolt()
    base = base if scale is None else dataclasses.replace(base, scale=scale)
    if kind == "model":
        return base
    shared = {f.name: getattr(base, f.name) for f in dataclasses.fields(density.DensityDependence)}
    return (
        plain[kind](**shared)
        if allee_threshold is None
        else density.Allee(allee_threshold, **shared)
    )


COMMANDS = (simulate, validate, forecast)
