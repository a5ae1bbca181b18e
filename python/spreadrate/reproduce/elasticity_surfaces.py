"""Figures 4 and 5: the elasticities of pepperweed's λs and c* to each mean kernel entry."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import spreadrate as sr
from spreadrate.reproduce.drawing import lettered_panels
from spreadrate.reproduce.findings import Claim, Settings, Tables, claim

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTITIES = {"growth": r"$\lambda_S$", "speed": "$c^*$"}
TRANSITIONS = {"fecundity": "fecundity $F$", "survival": "survival and growth $P$"}


def compute(settings: Settings, correlation: int) -> Tables:
    """The four surfaces for V = 0.7 and this C, and their integrals."""
    model = sr.examples.pepperweed(variation=0.7, correlation=correlation)
    assert model.mesh is not None
    now, later = np.meshgrid(model.mesh.points, model.mesh.points)
    cell_areas = np.outer(model.mesh.widths, model.mesh.widths)
    surfaces = {"log_radius": now.ravel(), "next_log_radius": later.ravel()}
    totals = []
    for of in QUANTITIES:
        result = sr.sensitivity(model, of=of, elasticity_rtol=1e-4, **settings)
        for name in TRANSITIONS:
            surfaces[f"{of}_{name}"] = (result.elasticities[name] / cell_areas).ravel()
            totals.append((of, name, result.totals[name], result.total_errors[name]))
    columns = ["of", "transition", "elasticity", "standard_error"]
    return {"surfaces": pd.DataFrame(surfaces), "totals": pd.DataFrame(totals, columns=columns)}


def _totals(tables: Tables) -> pd.DataFrame:
    return tables["totals"].pivot(index="transition", columns="of", values="elasticity")


def draw(tables: Tables, correlation: int) -> Figure:
    pairs = list(itertools.product(QUANTITIES, TRANSITIONS))
    titles = [f"{QUANTITIES[of]} to {TRANSITIONS[name]}" for of, name in pairs]
    figure, axes = lettered_panels(titles, size=(4.4, 3.5))
    figure.suptitle(f"Elasticities of pepperweed, $V = 0.7$, $C = {correlation}$")
    for ax, (of, name) in zip(axes, pairs, strict=True):
        surface = tables["surfaces"].pivot(
            index="next_log_radius", columns="log_radius", values=f"{of}_{name}"
        )
        grid = surface.columns, surface.index, surface
        peak = surface.max().max()
        shading = ax.contourf(*grid, levels=9, cmap="Greys", vmin=0.08 * peak, vmax=1.2 * peak)
        ax.contour(*grid, levels=list(shading.levels)[1:], colors="black", linewidths=0.3)
        figure.colorbar(shading, label="Elasticity per (unit of log radius)$^2$")
        ax.set(xlabel="Log radius this year, ln(m)", xlim=(-3.2, 3.5))
        if name == "fecundity":
            ax.set(ylabel="Log radius of new patch, ln(m)", ylim=(-3.1, -1.9))
        else:
            ax.set(ylabel="Log radius next year, ln(m)", ylim=(-2.4, 3.5))
        ax.text(0.04, 0.04, f"Total {_totals(tables)[of][name]:.3f}", transform=ax.transAxes)
    return figure


def claims(tables: Tables, correlation: int) -> list[Claim]:
    totals = _totals(tables)
    sums, ratios = totals.sum(), totals.T.fecundity / totals.T.survival
    similar = abs(ratios["speed"] / ratios["growth"] - 1) < 0.2
    if correlation < 0:
        name, holds = "fecundity_matters_more", not similar and ratios["speed"] > ratios["growth"]
        statement = "Beside survival, fecundity matters more to c* than to λs (by over 20%)."
    else:
        name, holds = "fecundity_matters_alike", similar
        statement = "Beside survival, fecundity matters as much to c* as to λs (within 20%)."
    return [
        claim(
            "survival_over_fecundity",
            "Survival has a larger total elasticity than fecundity, for both λs and c*.",
            ratios.max() < 1,
            "{growth_survival:.3f} against {growth_fecundity:.3f} for λs; "
            "{speed_survival:.3f} against {speed_fecundity:.3f} for c*",
            **{f"{of}_{each}": totals[of][each] for of in QUANTITIES for each in TRANSITIONS},
        ),
        claim(
            "speed_more_elastic",
            "The elasticities of λs sum to about 1 (within 0.1), and those of c* to more.",
            abs(sums["growth"] - 1) < 0.1 and (totals["speed"] > totals["growth"]).all(),
            "they sum to {growth:.3f} for λs and {speed:.3f} for c*",
            growth=sums["growth"],
            speed=sums["speed"],
        ),
        claim(
            name,
            statement,
            holds,
            "fecundity ÷ survival is {speed:.3f} for c* and {growth:.3f} for λs",
            growth=ratios["growth"],
            speed=ratios["speed"],
        ),
    ]
