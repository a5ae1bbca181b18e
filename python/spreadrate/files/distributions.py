"""Distributions in a model file: of next year's state, and of parameters between years."""

from __future__ import annotations

from typing import Any

from spreadrate.errors import unknown_name
from spreadrate.files.formulas.functions import FUNCTIONS
from spreadrate.files.formulas.laws import FAMILIES, Law, check_rate_or_scale
from spreadrate.files.formulas.syntax import by_name, parse_call
from spreadrate.files.recipe import placed, recipe
from spreadrate.files.scope import Scope
from spreadrate.files.section import Section

_R_NAMES = {family.r_name: name for name, family in FAMILIES.items()}


def read_distribution(value: object, place: str, scope: Scope, *free: str) -> Any:
    """A `Law` or its recipe, from "normal(0, sd = 2)" or { distribution = "normal", sd = 2 }."""
    if isinstance(value, str):
        with placed(place):
            name, given = parse_call(value)
        name = _known(name, place)
        with placed(place):
            positional = [*FAMILIES[name].arguments, *FAMILIES[name].extras]
            value = {**by_name(name, given, positional), "distribution": name}
    section = Section.of(value, place)
    name = _known(section.text("distribution"), place)
    defaults = {**FAMILIES[name].arguments, **FAMILIES[name].extras}
    section.only(("distribution", *defaults))
    with placed(place):
        check_rate_or_scale(section.items)
    arguments = [
        scope.number(section[key], section.at(key), *free)
        if key in section or default is None
        else default
        for key, default in defaults.items()
    ]
    scope.tally.pair_cost += FUNCTIONS[f"p{FAMILIES[name].r_name}"].cost
    return recipe(Law, "", family=name, arguments=arguments)


def _known(name: str, place: str) -> str:
    name = _R_NAMES.get(name.lower(), name.lower())
    if name not in FAMILIES:
        raise unknown_name("distribution", name, FAMILIES, place)
    return name
