"""Dispersal kernels from a model file's tables, or from text such as "laplace(mean_distance=2)"."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from spreadrate import dispersal
from spreadrate.dispersal import Kernel
from spreadrate.errors import ModelError, unknown_name
from spreadrate.files.data_files import DataFiles, group_of
from spreadrate.files.formulas.syntax import by_name, parse_call
from spreadrate.files.recipe import FunctionOf, placed, recipe, resolve
from spreadrate.files.scope import STEPS_PER_PART, Scope
from spreadrate.files.section import Section

MAX_DEPTH = 8


def _fitted(
    distances: Any,
    *,
    geometry: str | None = None,
    family: list[str] | None = None,
    resolution: float | None = None,
) -> dispersal.DispersalFit:
    return dispersal.fit_dispersal(
        distances,
        geometry=geometry,
        years=getattr(distances, "groups", None),
        families=family,
        resolution=resolution,
    )


_CLASSES = {name: getattr(dispersal, name) for name in dispersal.__all__}
KERNELS: dict[str, Callable[..., Any]] = {
    **{
        re.sub("(?<=[a-z])(?=[A-Z])", "_", name).lower(): made
        for name, made in _CLASSES.items()
        if isinstance(made, type) and issubclass(made, Kernel) and made is not Kernel
    },
    "wald_from_wind": dispersal.Wald.from_wind,
    "fitted": _fitted,
}
# Keys that any kernel may have, in the order in which they act.
_CHANGES: dict[str, Callable[[Kernel, Any], Kernel]] = {
    "scaled": lambda kernel, by: kernel.scaled(by),
    "shift": lambda kernel, by: dispersal.Drift(kernel, by),
    "staying": lambda kernel, by: kernel.staying(by),
}
_VARIABLES = {"mgf": "s", "log_mgf": "s", "density": "x"}


def parse_kernel(text: str) -> Kernel:
    """The kernel in text such as "laplace(mean_distance=2)" or "wald(3, 2, geometry=plane)".

    The names are those of a model file: the class in snake case, and its arguments.
    """
    kernel: Kernel = resolve(read_kernel(text, "The kernel", Scope(DataFiles())), {})
    return kernel


def kernel_table(value: object, place: str) -> Section:
    """A kernel's table, whether it was written as one or as text."""
    if not isinstance(value, str):
        return Section.of(value, place)
    with placed(place):
        name, given = parse_call(value)
    name = _known(name, place)
    arguments = _arguments(name)
    positional = [key for key, each in arguments.items() if each.kind != each.KEYWORD_ONLY]
    with placed(place):
        return Section({"kernel": name, **by_name(name, given, positional)}, place)


def read_kernel(value: object, place: str, scope: Scope, depth: int = 0) -> Any:
    """A kernel, or the recipe for one."""
    scope.tally.spend(STEPS_PER_PART, place)
    if depth > MAX_DEPTH:
        raise ModelError(f"{place}: kernels are nested deeper than the limit of {MAX_DEPTH}.")
    section = kernel_table(value, place)
    inner = section["kernel"]
    if isinstance(inner, dict) or "(" in section.text("kernel"):
        section.only(("kernel", *_CHANGES))
        kernel = read_kernel(inner, section.at("kernel"), scope, depth + 1)
    else:
        kernel = _named_kernel(section, scope, depth)
    for key in section.given(_CHANGES):
        by = _parameter(section[key], section.at(key), scope)
        kernel = recipe(_CHANGES[key], section.at(key), kernel=kernel, by=by)
    return kernel


def distance_groups(value: object, place: str, scope: Scope) -> list[str]:
    """The years by which the distances of a kernel, or of one inside it, are grouped."""
    if isinstance(value, list):
        return next(filter(None, (distance_groups(each, place, scope) for each in value)), [])
    if not isinstance(value, dict):
        return []
    table = value.get("distances")
    if isinstance(table, dict) and "by" in table:
        return list(scope.files.samples(Section(table, f"{place}, distances")))
    inner = (distance_groups(each, f"{place}, {key}", scope) for key, each in value.items())
    return next(filter(None, inner), [])


def _known(name: str, place: str) -> str:
    by_letters = {each.replace("_", ""): each for each in KERNELS}
    if (letters := re.sub("[_.]", "", name.lower())) not in by_letters:
        raise unknown_name("kernel", name, KERNELS, place)
    return by_letters[letters]


@functools.cache
def _arguments(name: str) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(KERNELS[name]).parameters


def _named_kernel(section: Section, scope: Scope, depth: int) -> Any:
    name = _known(section.text("kernel"), section.place)
    if name == "drift":
        raise ModelError(f'{section.place}: name the kernel that drifts, and give it a "shift".')
    legal = _arguments(name)
    section.only(("kernel", *legal, *_CHANGES))
    keys = [key for key, each in legal.items() if key in section or each.default is each.empty]
    arguments = {key: _argument(section, key, scope, depth) for key in keys}
    if name == "fitted" or isinstance(section.items.get("distances"), dict):
        return _from_distances(name, section, arguments, scope)
    return recipe(KERNELS[name], section.place, **arguments)


def _argument(section: Section, key: str, scope: Scope, depth: int) -> Any:
    value, place = section[key], section.at(key)
    if key == "geometry":
        return section.text(key)
    if key == "family":
        return section.texts(key)
    if key == "kernels":
        modes = enumerate(section.listed(key), 1)
        return [read_kernel(mode, f"{place} {i}", scope, depth + 1) for i, mode in modes]
    if key == "weights":
        weights = enumerate(section.listed(key), 1)
        return [_parameter(weight, f"{place} {i}", scope) for i, weight in weights]
    if key in _VARIABLES:
        return FunctionOf((_VARIABLES[key],), scope.number(value, place, _VARIABLES[key]))
    if key == "distances" and isinstance(value, dict):
        return scope.files.distances(section.table(key))
    if key in ("distances", "edges", "counts", "domain", "resolution"):
        return scope.numbers(value, place)
    return _parameter(value, place, scope)


def _parameter(value: object, place: str, scope: Scope) -> Any:
    if isinstance(value, list):
        return scope.numbers(value, place)
    number = scope.number(value, place, *scope.states)
    scope.tally.pair_cost += getattr(number, "cost", 0)
    return scope.of_state(number)


def _from_distances(name: str, section: Section, arguments: dict[str, Any], scope: Scope) -> Any:
    """The sample, or the kernel fitted to it; that of this year, if it is grouped by year."""
    distances, place, group = arguments["distances"], section.place, None
    if getattr(distances, "groups", None):
        if scope.year is None:
            raise ModelError(f"{place}: its distances are by year, so give the year a name.")
        samples = scope.files.samples(section.table("distances"))
        group = group_of(scope.year, samples, place)
    request = {key: value for key, value in section.items.items() if key not in _CHANGES}
    if name == "fitted":
        fit = scope.files.once(request, "", lambda: recipe(_fitted, place, **arguments))
        if not isinstance(fit, dispersal.DispersalFit):
            raise ModelError(f"{place}: a fit is made once, so it cannot depend on parameters.")
        return fit.kernel if group is None else fit.kernels[group]
    if group is not None:
        arguments["distances"] = samples[group]
    return scope.files.once((request, group), "", lambda: recipe(KERNELS[name], place, **arguments))
