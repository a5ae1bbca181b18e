"""The mesh and the vital rates of an integral projection model in a model file."""

from __future__ import annotations

import collections
from typing import Any

from spreadrate._checks import check_memory, check_state_count
from spreadrate.errors import ModelError
from spreadrate.files.distributions import read_distribution
from spreadrate.files.formulas.formula import check_work
from spreadrate.files.recipe import FunctionOf, Given, recipe
from spreadrate.files.scope import NOW, STEPS_PER_PART, Scope, Tally
from spreadrate.files.section import Section
from spreadrate.model.builders import Flow, Mesh

# No formula can refer to this name.
MESH = Given("`mesh`")
VITAL_RATES = ("survival", "growth", "flowering", "fecundity", "recruit_size", "fatal_flowering")
FLOW_KEYS = ("rate", "next_state", "kernel", "source", "target")
_LIMITS = ("lower", "upper", "size")
_WORDS = ("rule", "eviction", "label")


def read_mesh(section: Section, scope: Scope) -> Any:
    """The mesh, or its recipe."""
    section.only((*_LIMITS, *_WORDS, "continuous", "discrete"))
    arguments = _limits(section, scope) | {key: section.text(key) for key in section.given(_WORDS)}
    for key in section.given(("discrete", "continuous")):
        if isinstance(section[key], list | dict):
            check_state_count(len(section[key]), section.at(key))
    if "discrete" in section:
        arguments["discrete"] = section.texts("discrete")
    if isinstance(section.items.get("continuous"), dict):
        classes = section.table("continuous")
        own = {name: classes.table(name).only(_LIMITS).over(section) for name in classes.items}
        arguments["continuous"] = {k: list(_limits(v, scope).values()) for k, v in own.items()}
    elif "continuous" in section:
        arguments["continuous"] = section.texts("continuous")
    return recipe(Mesh, section.place, **arguments)


def _limits(section: Section, scope: Scope) -> dict[str, Any]:
    limits = {key: scope.number(section[key], section.at(key)) for key in ("lower", "upper")}
    return limits | {"size": scope.count(section.items.get("size", 100), section.at("size"))}


def affordable(mesh: Mesh, tally: Tally) -> Mesh:
    """`mesh`, if the file's years can be made on it within the limits on memory and time."""
    size = 8 * tally.transitions * len(mesh.points) ** 2
    check_memory(size, "This model", "Use a coarser mesh")
    check_work(tally.pair_cost * max(collections.Counter(mesh.classes).values()) ** 2)
    return mesh


def read_vital_rates(section: Section, scope: Scope, dispersal: Any, name: str | None) -> Any:
    """The recipe for a year from the usual vital rates."""
    arguments: dict[str, Any] = {}
    for key in section.given(VITAL_RATES):
        if key == "fatal_flowering":
            arguments[key] = section.flag(key)
        elif key in ("growth", "recruit_size"):
            arguments[key] = _next_state(section, key, scope)
        else:
            arguments[key] = scope.rate(section[key], section.at(key))
    scope.tally.transitions += 2
    return recipe(Mesh.year, section.place, self=MESH, dispersal=dispersal, name=name, **arguments)


def read_flows(section: Section, scope: Scope, dispersal: Any) -> Any:
    """The recipe for a transition from its list of flows, or from the keys of its only one."""
    if ("flows" in section) == bool(section.given(FLOW_KEYS)):
        raise ModelError(
            f'{section.place}: give either a list of "flows", or the rate and next_state of one.'
        )
    listed = "flows" in section
    flows = [flow.only(FLOW_KEYS) for flow in section.tables("flows")] if listed else [section]
    scope.tally.transitions += 1
    return recipe(
        lambda mesh, name, flows, dispersal: mesh.transition(name, *flows, dispersal=dispersal),
        section.place,
        mesh=MESH,
        name=section.text("name"),
        flows=[_flow(flow, scope) for flow in flows],
        dispersal=dispersal,
    )


def _flow(section: Section, scope: Scope) -> Any:
    scope.tally.spend(STEPS_PER_PART, section.place)
    arguments: dict[str, Any] = {k: section.text(k) for k in section.given(("source", "target"))}
    if "rate" in section:
        arguments["rate"] = scope.rate(section["rate"], section.at("rate"))
    if "next_state" in section:
        arguments["next_state"] = _next_state(section, "next_state", scope)
    if "kernel" in section:
        formula = scope.number(section["kernel"], section.at("kernel"), *scope.states)
        scope.tally.pair_cost += getattr(formula, "cost", 0) + 1
        arguments["kernel"] = FunctionOf(scope.states, formula)
    return recipe(Flow, section.place, **arguments)


def _next_state(section: Section, key: str, scope: Scope) -> Any:
    return scope.of_state(read_distribution(section[key], section.at(key), scope, NOW))
