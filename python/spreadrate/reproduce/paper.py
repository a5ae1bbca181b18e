"""The paper's figures by number, and saving their numbers and claims."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from spreadrate._output import written_whole
from spreadrate.reproduce import (
    elasticity_surfaces,
    parameter_elasticities,
    pepperweed_speeds,
    rare_years,
    two_modes,
)
from spreadrate.reproduce.findings import Claim, Settings, Tables

if TYPE_CHECKING:
    from types import ModuleType

    from matplotlib.figure import Figure

# Far below the closest comparison in any claim, and below what the eye can see in a curve.
RTOL = 1e-5


@dataclasses.dataclass(frozen=True)
class PaperFigure:
    """How to compute one figure, draw it, and judge what the paper says of it."""

    title: str
    compute: Callable[[Settings], Tables]
    draw: Callable[[Tables], Figure]
    claims: Callable[[Tables], list[Claim]]


def _figure(title: str, module: ModuleType, **case: int) -> PaperFigure:
    steps = module.compute, module.draw, module.claims
    return PaperFigure(title, *(partial(step, **case) for step in steps))


FIGURES = {
    1: _figure("Two modes of dispersal", two_modes),
    2: _figure("Rare long-distance years", rare_years),
    3: _figure("Pepperweed speeds", pepperweed_speeds),
    4: _figure("Pepperweed elasticity surfaces, C = -1", elasticity_surfaces, correlation=-1),
    5: _figure("Pepperweed elasticity surfaces, C = 1", elasticity_surfaces, correlation=1),
    6: _figure("Pepperweed parameter elasticities", parameter_elasticities),
}


def claim_records(claims: Mapping[int, Sequence[Claim]]) -> list[dict[str, Any]]:
    """Each figure's claims as plain dictionaries."""
    return [
        {"figure": number, **dataclasses.asdict(claim)}
        for number, found in claims.items()
        for claim in found
    ]


def save_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table of numbers whole."""
    with written_whole(path) as draft:
        table.to_csv(draft, index=False, lineterminator="\n")


def save_claims(claims: Mapping[int, Sequence[Claim]], path: Path) -> None:
    """Write the claims whole, marked as UTF-8 so that spreadsheets show their Greek letters."""
    table = pd.DataFrame(claim_records(claims)).drop(columns="values")
    with written_whole(path) as draft:
        table.to_csv(draft, index=False, lineterminator="\n", encoding="utf-8-sig")
