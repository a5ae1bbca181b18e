"""Commented model files to start from."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import resources
from typing import Any

from spreadrate.files.kernels import kernel_table
from spreadrate.files.toml_text import toml_value

_COMMENTS = {
    "matrix": "One matrix a year. Columns are the state now, and rows the state next year.",
    "reproduction": "The entries that are offspring, which disperse. The others stay put.",
    "survival": "Survival and growth of those who stay put. Columns are the state now.",
    "fecundity": "Offspring per parent. They disperse.",
    "dispersal": "How far offspring move. Any number may be a formula in quotes.",
    "multiply": "Factors on whole transitions, for sweeps and control.",
}
_TEXT = """\
# A model for spreadrate. To see how it is understood, run "spreadrate check" on this file.
format = {format}
# name = "Species, site"
{unit}
# source = "Where the numbers come from. Reports cite this."

# Change any of these for one run with --set, such as --set fecundity_factor=0.5.
[parameters]
{parameters}

# One year type for each matrix found. Files are relative to this one.
[[years]]
{year}

# Years are equally likely and independent. To change that, remove the # signs below, and give
# a probability for each year type. Other kinds are markov, two_state, periodic and recorded.
# [environment]
# kind = "independent"
# probabilities = [0.5, 0.5]

# Crowding, for the spatial simulator. The speed c* is that at low density.
# [density_dependence]
# kind = "beverton_holt"
# scale = 100
"""


def of_example(name: str) -> str:
    """The model file of one of `spreadrate.examples`."""
    return (resources.files(__package__) / "templates" / f"{name}.toml").read_text("utf-8")


def commented(document: Mapping[str, Any]) -> str:
    """The text of a model with one entry in [[years]], with its kernel's numbers as parameters."""
    year = dict(document["years"][0])
    year["dispersal"], parameters = _with_parameters(year["dispersal"])
    names = ["survival", "fecundity"] if year.keys() & {"matrix", "survival"} else ["fecundity"]
    year["multiply"] = {name: f"{name}_factor" for name in names}
    parameters |= dict.fromkeys(year["multiply"].values(), 1.0)
    unit = f"distance_unit = {toml_value(document.get('distance_unit', 'm'))}"
    return _TEXT.format(
        format=document["format"],
        unit=unit if "distance_unit" in document else f"# {unit}",
        parameters="\n".join(f"{name} = {value!r}" for name, value in parameters.items()),
        year="\n".join(f"# {_COMMENTS[k]}\n{k} = {toml_value(v)}" for k, v in year.items()),
    )


def _with_parameters(dispersal: object) -> tuple[dict[str, Any], dict[str, float]]:
    """A kernel's table with names for its numbers, or else with a factor on its distances."""
    table, parameters = dict(kernel_table(dispersal, "").items), {}
    for key, value in table.items():
        try:
            parameters[key] = float(value)
        except (TypeError, ValueError):
            continue
        table[key] = key
    if not parameters and "scaled" not in table:
        return {**table, "scaled": "distance_factor"}, {"distance_factor": 1.0}
    return table, parameters
