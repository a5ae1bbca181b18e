"""Reading a model file."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spreadrate._checks import check_state_count, number
from spreadrate._output import PathLike, protect
from spreadrate.errors import ModelError, quoted_list, warn
from spreadrate.files import ipm
from spreadrate.files.data_files import DataFiles
from spreadrate.files.environments import read_model
from spreadrate.files.recipe import placed, resolve
from spreadrate.files.scope import NEXT, NOW, Scope, Tally
from spreadrate.files.section import Section
from spreadrate.files.toml_text import read_toml
from spreadrate.model import Model
from spreadrate.model.year import state_names

FORMAT = 1
MAX_PARAMETERS = 2000
_LABELS = ("name", "distance_unit", "time_unit", "source")
_TABLES = (
    "parameters", "formulas", "mesh", "every_year", "years", "environment", "density_dependence",
)  # fmt: skip


def load(path: PathLike) -> Model:
    """The model in a model file, with the file's [parameters] as its named parameters.

    The data files that it refers to are found relative to it, and are read now: the model can be
    rebuilt by `with_parameters`, or sent to another machine, without them. Nothing in the file is
    run as code.
    """
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"load: expected the name of a model file, but got {path!r:.60}.")
    file = Path(path)
    protect([file])
    return from_document(read_toml(file), file.parent, str(file))


def from_document(document: Mapping[str, Any], folder: Path = Path(), place: str = "") -> Model:
    """The model that the tables of a model file describe."""
    root = Section(document, place)
    _check_format(root)
    root.only(("format", *_LABELS, "states", *_TABLES))
    with placed(place, ", "):
        build, parameters = _read(Section(document, ""), folder, place)
    return Model.from_function(build, **parameters)


@dataclasses.dataclass(frozen=True)
class FileBuilder:
    """Makes a file's model from the values of its parameters."""

    place: str
    paths: tuple[Path, ...]
    mesh: Any
    model: Any
    tally: Tally

    def __call__(self, /, **parameters: Any) -> Model:
        with placed(self.place, ", "):
            values: dict[str, Any] = {k: number(v, f"parameter {k}") for k, v in parameters.items()}
            if self.mesh is not None:
                mesh = resolve(self.mesh, values)
                with placed("[mesh]"):
                    values[ipm.MESH.name] = ipm.affordable(mesh, self.tally)
            model: Model = resolve(self.model, values)
        return model


def _check_format(root: Section) -> None:
    if "format" not in root:
        raise ModelError(f'{root.place}: a model file starts with "format = {FORMAT}". Add that.')
    if str(given := root["format"]) != str(FORMAT):
        newer = type(given) is int and given > FORMAT
        raise ModelError(
            f"{root.at('format')}: {given!r:.60} is not a format that this version reads. "
            + ("Update spreadrate." if newer else f"Write format = {FORMAT}.")
        )


def _read(root: Section, folder: Path, place: str) -> tuple[FileBuilder, dict[str, float]]:
    def table(key: str) -> Section:
        return Section.of(root.items.get(key, {}), f"[{key}]")

    states = None
    if "states" in root:
        check_state_count(len(names := root.texts("states")), "states")
        states = state_names(names, "states")
    files = DataFiles(folder, states)
    parameters = _parameters(table("parameters").flattened())
    scope = Scope(files, states=(NEXT, NOW) if "mesh" in root else ())
    scope = scope.with_variables(Section(parameters, "[parameters]"))
    scope = scope.with_formulas(table("formulas").flattened())
    mesh = ipm.read_mesh(table("mesh"), scope) if "mesh" in root else None

    def describe() -> dict[str, Any]:
        cited = {key: getattr(each, key) for each in files.databases[:1] for key in _LABELS}
        own = {key: root.text(key) for key in root.given(_LABELS) if root[key] != ""}
        if files.databases:  # the data's authors are cited, whatever else is
            sources = [own.get("source"), *(each.source for each in files.databases)]
            own["source"] = " ".join(dict.fromkeys(filter(None, sources)))
        return {**cited, **own, "states": states}

    model = read_model(root, scope, describe)
    protect(files.paths)
    if unused := [name for name in (*parameters, *scope.formulas) if name not in scope.tally.used]:
        warn(f"{place}: nothing uses {quoted_list(unused)}, so changes there have no effect.")
    for name in scope.tally.counts:
        if parameters[name].is_integer():
            parameters[name] = int(parameters[name])
    return FileBuilder(place, tuple(files.paths), mesh, model, scope.tally), parameters


def _parameters(section: Section) -> dict[str, float]:
    if len(section.items) > MAX_PARAMETERS:
        raise ModelError(f"{section.place}: there may be at most {MAX_PARAMETERS:,}.")
    for name, value in section.items.items():
        if isinstance(value, str):
            raise ModelError(
                f"{section.at(name)}: a parameter is a number, without quotes. "
                'Put a formula such as "2 * a" in [formulas].'
            )
    return {name: number(value, section.at(name)) for name, value in section.items.items()}
