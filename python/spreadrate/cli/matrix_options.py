"""A model from matrix files and options, for commands that need no model file.

The options become the tables of a model file, so both routes share one reader, and `init` has
only to write those tables down.
"""

import dataclasses
import functools
import inspect
import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spreadrate.cli.models import example_named, is_model_file, open_model, with_assignments
from spreadrate.cli.reader_options import reads_matrices
from spreadrate.errors import ModelError

if TYPE_CHECKING:
    from spreadrate.model import Model

_KERNEL_REMEDY = 'Add --kernel "laplace(mean_distance=2)", or --distances FILE with --geometry.'
# Where a message about the tables' keys should point instead.
_PLACES = {
    "matrix: ": "",
    "dispersal, distances": "--distances",
    "reproduction": "--reproduction",
    "survival": "--survival",
    "fecundity": "--fecundity",
}


def _option(kind: Any, metavar: str, text: str) -> Any:
    option = typer.Option(metavar=metavar, help=text, rich_help_panel="Without a model file")
    return Annotated[kind | None, option]


_OPTIONS = {
    "reproduction": _option(str, "ENTRIES", 'The entries that disperse: "row 1", or "1,6; 2,6".'),
    "survival": _option(list[str], "FILES|PART", "Survival matrices, or their name, such as U."),
    "fecundity": _option(list[str], "FILES|PART", "Fecundity matrices, or their name, such as F."),
    "kernel": _option(str, "KERNEL", 'How far offspring move: "laplace(mean_distance=2)".'),
    "distances": _option(str, "FILE", "A table of observed distances, in place of --kernel."),
    "geometry": _option(str, "line|plane|signed", "The directions that the distances went in."),
    "column": _option(str, "NAME", "The column of distances."),
    "by": _option(str, "COLUMN", "Give each year the distances that have its name here."),
    "fit": _option(str, "FAMILY|best", "Use a fitted kernel, not the sample itself."),
    "distances_option": _option(list[str], "NAME=VALUE", "How to read them, such as sheet=seeds."),
    "distance_unit": _option(str, "UNIT", "The unit of distance, such as m."),
}
_SOURCES = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="MODEL | MATRICES",
        help="A model file, the name of an example, or files of projection matrices.",
        show_default=False,
    ),
]


@dataclasses.dataclass(frozen=True)
class Inputs:
    """A command's arguments, the options that make a model of them, and the readers' options."""

    sources: list[str]
    given: dict[str, Any]
    options: dict[str, Any]

    def model_name(self) -> str | None:
        """The model file or example, if that is what was given, and not matrices."""
        if not (self.sources or "fecundity" in self.given):
            raise ModelError(
                "Give a model file, the name of an example, or files of matrices. "
                'For the examples, run "spreadrate examples".'
            )
        for source in self.sources:
            if not (is_model_file(source) or example_named(source)):
                continue
            if extra := [*(set(self.sources) - {source}), *map(_flag, self.given | self.options)]:
                raise ModelError(
                    f"{source} is a whole model, so {extra[0]} does not apply. "
                    "Leave that out; --set NAME=VALUE changes a parameter."
                )
            return source
        return None

    def model(self, assignments: list[str] | None = None, *, moving: bool = False) -> "Model":
        """The model. If it is to be `moving`, matrices must come with a kernel."""
        if (name := self.model_name()) is not None:
            return open_model(name, assignments)
        from spreadrate.files.model_file import from_document

        document = self.document(moving=moving)
        try:
            model = from_document(document)
        except ModelError as error:
            raise ModelError(self._in_our_terms(str(error))) from None
        return with_assignments(model, assignments)

    def document(self, *, moving: bool, path: Callable[[str], str] = str) -> dict[str, Any]:
        """The tables of the model file that says the same, with `path` applied to files' names."""
        year = self._matrices(path)
        if (kernel := self._kernel(path)) is not None:
            if not year.keys() & {"reproduction", "survival", "fecundity"}:
                raise ModelError(
                    "Nothing says which entries of the matrices disperse.\nAdd --reproduction "
                    '"row 1" or the like, or give the parts with --survival and --fecundity.'
                )
            year["dispersal"] = kernel
        elif moving:
            raise ModelError(f"Nothing says how far offspring move.\n{_KERNEL_REMEDY}")
        unit = {key: self.given[key] for key in self.given.keys() & {"distance_unit"}}
        return {"format": 1, **unit, "years": [year]}

    def _matrices(self, path: Callable[[str], str]) -> dict[str, Any]:
        def table(names: list[str], **more: str) -> dict[str, Any]:
            files = [path(name) for name in names]
            return {"files": files[0] if len(files) == 1 else files, **self.options, **more}

        year: dict[str, Any] = {}
        parts = 0
        for key in ("survival", "fecundity"):
            names = self.given.get(key, [])
            if self.sources and len(names) == 1 and not _looks_like_file(names[0]):
                year[key] = table(self.sources, part=names[0])
                parts += 1
            elif names:
                year[key] = table(names)
        if "fecundity" in year:
            if self.sources and not (parts and "survival" in year):
                raise ModelError(
                    f"It is not clear what {self.sources[0]} holds. With --fecundity, give "
                    '--survival too, and put patterns in quotes: --fecundity "F_*.csv".'
                )
        elif self.sources:
            year = {"matrix": table(self.sources), **year}
        if "reproduction" in self.given:
            if year.keys() != {"matrix"}:
                raise ModelError("Give either --reproduction, or --survival and --fecundity.")
            year["reproduction"] = self.given["reproduction"]
        return year

    def _kernel(self, path: Callable[[str], str]) -> Any:
        given = self.given
        if "distances" not in given:
            for key in given.keys() & {"geometry", "column", "by", "fit", "distances_option"}:
                inside = ' In a kernel, write "wald(3, 2, geometry=plane)".' * (key == "geometry")
                raise ModelError(f"{_flag(key)} goes with --distances FILE.{inside}")
            return given.get("kernel")
        if "kernel" in given:
            raise ModelError("Give either --kernel or --distances. To fit a kernel, use --fit.")
        from spreadrate.dispersal.geometry import check_geometry

        table: dict[str, Any] = {"file": path(given["distances"])}
        table |= {key: given[key] for key in ("column", "by") if key in given}
        for text in given.get("distances_option", ()):
            name, equals, value = text.partition("=")
            if not equals or (name == "where" and "=" not in value):
                raise ModelError(f'--distances-option "{text}": write sheet=seeds or where=site=A.')
            if name == "where":
                column, _, wanted = value.partition("=")
                table.setdefault(name, {}).setdefault(column, []).append(wanted)
            else:
                table[name] = value
        kernel = {"kernel": "fitted" if "fit" in given else "empirical"}
        if given.get("fit", "best") != "best":
            kernel["family"] = given["fit"]
        geometry = check_geometry(given.get("geometry"), "--geometry", signed=True)
        return {**kernel, "distances": table, "geometry": geometry}

    def _in_our_terms(self, message: str) -> str:
        message = re.sub(r"\[\[years\]\] 1(, |: )", "", message)
        places = {**_PLACES, "dispersal": "--kernel" if "kernel" in self.given else "--distances"}
        key = next((key for key in places if message.startswith(key)), "")
        if key == "dispersal, distances" and re.search("the option (?!column|by)", message):
            message += "\nFor this file, write that as --distances-option NAME=VALUE."
        return places.get(key, "") + message.removeprefix(key)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _looks_like_file(name: str) -> bool:
    return os.path.isfile(name) or re.search(r"[./\\*?]", name) is not None


def takes_matrices(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, an `Inputs`, by the arguments and options above."""
    signature = inspect.signature(command, eval_str=True)
    keyword = functools.partial(
        inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY, default=None
    )
    parameters = [
        keyword("sources", annotation=_SOURCES),
        *(each.replace(kind=each.KEYWORD_ONLY) for each in list(signature.parameters.values())[1:]),
        *(keyword(name, annotation=kind) for name, kind in _OPTIONS.items()),
    ]

    @functools.wraps(command)
    def run(*, sources: list[str] | None, options: dict[str, Any], **arguments: Any) -> None:
        given = {name: value for name in _OPTIONS if (value := arguments.pop(name))}
        command(Inputs(sources or [], given, options), **arguments)

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return reads_matrices(run)
