"""The commands `sensitivity`, `perturb`, `stationary` and `compare`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from spreadrate.cli import options, output
from spreadrate.cli.models import open_model
from spreadrate.cli.reader_options import reads_matrices
from spreadrate.errors import ModelError, quoted_list, unknown_name

if TYPE_CHECKING:
    from spreadrate.model import Model

OfOption = Annotated[str, typer.Option(metavar="speed|growth", help="Of c*, or of λs.")]
ElasticityRtolOption = Annotated[
    float, typer.Option(help="The standard error sought for elasticities, relative.")
]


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
    elasticity_rtol: ElasticityRtolOption = 1e-3,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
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


@reads_matrices
def perturb(
    model: options.ModelArgument,
    added: Annotated[
        list[str] | None,
        typer.Option("--add", metavar="TRANSITION=FILE", help="Rates to add. May be repeated."),
    ] = None,
    subtracted: Annotated[
        list[str] | None,
        typer.Option("--subtract", metavar="TRANSITION=FILE", help="Rates to take away, likewise."),
    ] = None,
    year_types: Annotated[
        list[str] | None,
        typer.Option("--year-type", metavar="NAME", help="Change only this one. May be repeated."),
    ] = None,
    noise: Annotated[
        bool, typer.Option("--noise", help="Multiply the change by yearly noise of mean 0.")
    ] = False,
    assignments: options.SetOption = None,
    of: OfOption = "speed",
    rtol: options.RtolOption = 1e-4,
    elasticity_rtol: ElasticityRtolOption = 1e-3,
    seed: options.SeedOption = 0,
    threads: options.ThreadsOption = None,
    direction: options.DirectionOption = "right",
    max_years: options.MaxYearsOption = 30_000_000,
    as_json: options.JsonOption = False,
    *,
    options: dict[str, Any],
) -> None:
    """The first and second derivatives of the speed, for a change given as matrices."""
    from spreadrate.analysis.sensitivity import perturb as differentiate

    if not added and not subtracted:
        raise ModelError("perturb: give a change, such as --add fecundity=seeds.csv.")
    opened = open_model(model, assignments)
    for name in year_types or ():
        if name not in opened.year_names:
            raise unknown_name("year type", name, opened.year_names, "--year-type")
    change: dict[str, Any] = {}
    for flag, sign, texts in (("--add", 1, added), ("--subtract", -1, subtracted)):
        for text in texts or ():
            name, matrices = _read_change(opened, flag, text, year_types, options)
            change[name] = change.get(name, 0) + sign * matrices
    result = differentiate(
        opened,
        change,
        noise=noise,
        of=of,
        rtol=rtol,
        elasticity_rtol=elasticity_rtol,
        seed=seed,
        threads=threads,
        direction=direction,
        max_years=max_years,
    )
    output.show(result, as_json)


def _read_change(
    model: "Model", flag: str, text: str, year_types: list[str] | None, reading: dict[str, Any]
) -> tuple[str, Any]:
    """A transition's name, and its change as (1 or year types, states, states)."""
    from spreadrate.analysis.sensitivity.change import checked_matrices
    from spreadrate.files.readers import read_matrices

    name, equals, source = text.partition("=")
    if not (name and equals and source):
        raise ModelError(f'{flag} "{text}": write TRANSITION=FILE, such as fecundity=seeds.csv.')
    if name not in model.transition_names:
        raise unknown_name("transition", name, model.transition_names, flag)
    # A change need not look like a life cycle, so the reader's guess at its direction is no guide.
    read = read_matrices(source, **{"transpose": False, **reading})
    place = f"{flag} {text}"
    if len(read) == 1:
        (matrix,) = read.values()
        given = dict.fromkeys(year_types, matrix) if year_types else matrix
        return name, checked_matrices(model, given, place)
    by_year = {_year_type_of(model, label, place): matrix for label, matrix in read.items()}
    if len(by_year) < len(read):
        raise ModelError(f"{place}: two of {quoted_list(read)} name one year type. Leave one out.")
    kept = {year: each for year, each in by_year.items() if not year_types or year in year_types}
    return name, checked_matrices(model, kept, place)


def _year_type_of(model: "Model", label: str, place: str) -> str:
    """The year type that a matrix's name ends in: "seeds_wet" is "wet"."""
    endings = [
        year
        for year in model.year_names
        if label.endswith(year) and not label.removesuffix(year)[-1:].isalnum()
    ]
    if not endings:
        raise ModelError(
            f'{place}: the matrix "{label}" is not named for a year type. End its name with one of '
            f"{quoted_list(model.year_names)}."
        )
    return max(endings, key=len)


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
    max_years: options.MaxYearsOption = 30_000_000,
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
    max_years: options.MaxYearsOption = 30_000_000,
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


COMMANDS = (sensitivity, perturb, stationary, compare)
