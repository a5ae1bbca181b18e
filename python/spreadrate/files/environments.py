"""The [environment] and [density_dependence] tables of a model file."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, whole_number
from spreadrate.errors import ModelError, unknown_name
from spreadrate.files.distributions import read_distribution
from spreadrate.files.ipm import MESH
from spreadrate.files.kernels import distance_groups, read_kernel
from spreadrate.files.recipe import Deferred, FunctionOf, recipe
from spreadrate.files.scope import NOW, Scope
from spreadrate.files.section import Section
from spreadrate.files.years import MAX_YEARS, read_years
from spreadrate.model import Independent, Markov, Model, Periodic, Recorded, density
from spreadrate.model.builders import Mesh, continuous_model, crossed_model, two_state
from spreadrate.model.builders.continuous import MAX_YEAR_TYPES

MAX_RANDOM_PARAMETERS = 50
# The constructor of each kind, its required keys, and its others.
_ORDERS: dict[str, tuple[Callable[..., Any], tuple[str, ...], tuple[str, ...]]] = {
    "independent": (Independent, (), ("probabilities",)),
    "markov": (Markov, ("rows",), ()),
    "two_state": (two_state, (), ("frequency", "autocorrelation")),
    "periodic": (Periodic, ("order",), ()),
    "recorded": (Recorded, ("sequence",), ("burn_in",)),
}
_CROSSED = ("correlation", "autocorrelation", "demography_frequencies", "dispersal_frequencies")
_CROWDING: dict[str, Callable[..., Any]] = {
    "beverton_holt": density.BevertonHolt,
    "ricker": density.Ricker,
    "ceiling": density.Ceiling,
    "allee": density.Allee,
    "formula": density.DensityFunction,
}


def read_model(root: Section, scope: Scope, describe: Callable[[], dict[str, Any]]) -> Any:
    """The model, or its recipe. `describe` gives its name and the like, once the years are read."""
    section = Section.of(root.items.get("environment", {"kind": "independent"}), "[environment]")
    kind = _kind(section, [*_ORDERS, "crossed", "continuous"])
    options = {}
    if "density_dependence" in root:
        table = Section.of(root["density_dependence"], "[density_dependence]")
        options["density_dependence"] = _density_dependence(table, scope)
    if kind == "continuous":
        arguments = _continuous(root, section, scope)
        return recipe(continuous_model, section.place, **arguments, **options, **describe())
    years = read_years(root, scope)
    if kind == "crossed":
        arguments = _crossed(section, scope, len(years))
        return recipe(
            crossed_model, section.place, **arguments, **options, **describe(), demography=years
        )
    environment = _order(kind, section, scope)
    return recipe(Model, "", years=years, environment=environment, **options, **describe())


def _kind(section: Section, legal: list[str]) -> str:
    if "kind" not in section:
        raise ModelError(
            f'{section.place}: the key "kind" is missing. Add kind = "{legal[0]}" or another.'
        )
    kind = section.text("kind").lower().replace("-", "_")
    if kind not in legal:
        raise unknown_name("kind", kind, legal, section.place)
    return kind


def _order(kind: str, section: Section, scope: Scope) -> Any:
    make, required, optional = _ORDERS[kind]
    section.only(("kind", *required, *optional))
    arguments: dict[str, Any] = {}
    for key in (*required, *section.given(optional)):
        if key in ("order", "sequence"):
            arguments[key] = section.texts(key)  # names, so that 1994 is never an index
        else:
            read = scope.count if key == "burn_in" else scope.numbers
            arguments[key] = read(section[key], section.at(key))
    if make is Independent and not arguments:
        return None
    return recipe(make, section.place, **arguments)


def _crossed(section: Section, scope: Scope, year_count: int) -> dict[str, Any]:
    section.only(("kind", "dispersal", "transition", *_CROSSED))
    arguments = {k: scope.numbers(section[k], section.at(k)) for k in section.given(_CROSSED)}
    if "transition" in section:
        arguments["transition"] = section.text("transition")
    table = section.table("dispersal")
    kernels = table.items
    if "kernel" in table:
        kernels = dict.fromkeys(distance_groups(kernels, table.place, scope), kernels)
    if not 0 < len(kernels) * year_count <= MAX_YEARS:
        raise ModelError(
            f"{table.place}: give a kernel under each dispersal year's name, or one whose "
            f"distances are by year, for at most {MAX_YEARS:,} year types in all."
        )
    arguments["dispersal"] = {
        name: read_kernel(kernel, table.at(name), dataclasses.replace(scope, year=name))
        for name, kernel in kernels.items()
    }
    return arguments


def _continuous(root: Section, section: Section, scope: Scope) -> dict[str, Any]:
    section.only(("kind", "distributions", "correlation", "autocorrelation", "nodes"))
    table = section.table("distributions").flattened(unless="distribution")
    if not 0 < len(table.items) <= MAX_RANDOM_PARAMETERS:
        raise ModelError(f"{table.place}: give from 1 to {MAX_RANDOM_PARAMETERS} of them.")
    laws = {k: read_distribution(v, table.at(k), scope) for k, v in table.items.items()}
    arguments: dict[str, Any] = {"distributions": laws}
    if "correlation" in section:
        arguments["correlation"] = scope.numbers(section["correlation"], section.at("correlation"))
    if isinstance(memory := section.items.get("autocorrelation", 0), dict):
        each = section.table("autocorrelation").flattened()
        arguments["autocorrelation"] = {
            k: scope.number(v, each.at(k)) for k, v in each.items.items()
        }
    else:
        arguments["autocorrelation"] = scope.number(memory, section.at("autocorrelation"))
    if "nodes" in section:
        arguments["nodes"] = whole_number(section["nodes"], section.at("nodes"))
    tally, before = scope.tally, scope.tally.steps
    years = read_years(root, scope.with_variables(table))
    if len(years) > 1:
        raise ModelError(
            f"{section.place}: continuous variation needs one year, whose formulas use the random "
            f"parameters, but there are {len(years)}. Remove the others."
        )
    for name in laws.keys() - tally.used:
        raise ModelError(f"{table.at(name)}: no formula uses it. Use it, or remove it.")
    # The year is made again at each node.
    nodes = min(
        arguments.get("nodes", 4) ** len(laws), MAX_YEAR_TYPES if "nodes" in section else 256
    )
    tally.spend((tally.steps - before) * nodes, section.place)
    tally.pair_cost *= nodes
    return arguments | {"year": Deferred(tuple(laws), years[0])}


def _density_dependence(section: Section, scope: Scope) -> Any:
    kind = _kind(section, list(_CROWDING))
    own = {"allee": ["threshold"], "formula": ["factor"]}.get(kind, [])
    section.only(("kind", "scale", "transitions", "weights", *own))
    arguments: dict[str, Any] = {}
    for key in (*own, *section.given(("scale", "transitions", "weights"))):
        if key == "factor":
            formula = scope.number(section[key], section.at(key), "N")
            arguments["function"] = FunctionOf(("N",), formula)
        elif key == "transitions":
            arguments[key] = section.texts(key)
        elif key == "weights" and scope.states and not isinstance(section[key], list):
            weight = FunctionOf((NOW,), scope.number(section[key], section.at(key), NOW))
            arguments[key] = recipe(_on_mesh, section.at(key), weight=weight, mesh=MESH)
        else:
            arguments[key] = scope.numbers(section[key], section.at(key))
    return recipe(_CROWDING[kind], section.place, **arguments)


def _on_mesh(weight: Callable[[FloatArray], FloatArray], mesh: Mesh) -> FloatArray:
    """A weight for each state. Discrete stages have no size, and do not crowd."""
    return np.where(mesh.widths > 0, weight(mesh.points), 0.0)
