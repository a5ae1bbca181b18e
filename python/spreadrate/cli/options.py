"""Arguments that every command spells the same way."""

from pathlib import Path
from typing import Annotated

import typer

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or the name of an example.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Save a plot (.png, .pdf or .svg).")
]
RtolOption = Annotated[float, typer.Option(help="The standard error sought, relative.")]
SeedOption = Annotated[int, typer.Option(help="The seed of the random years.")]
MaxYearsOption = Annotated[int, typer.Option(help="The most random years to average over.")]
ThreadsOption = Annotated[
    int | None, typer.Option(help="Threads to use.", show_default="all cores")
]
DirectionOption = Annotated[
    str, typer.Option(metavar="right|left", help="Which front, if dispersal drifts.")
]
