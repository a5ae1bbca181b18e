"""Figure 1: two modes of dispersal, whose shares and distances vary between years."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import spreadrate as sr
from spreadrate.reproduce.drawing import curve_style, lettered_panels
from spreadrate.reproduce.findings import Claim, Settings, Tables, claim, rises

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DISTANCE_SDS = {"A": (0.01, 0.02), "B": (0.9, 1.9)}
CORRELATIONS = (1, 0, -1)


def compute(settings: Settings) -> Tables:
    """The exact speeds, and at a few points what the second-order formulas predict."""
    speeds, approximations = [], []
    for panel, (first, second) in DISTANCE_SDS.items():
        model = sr.examples.two_modes(distance_sd_1=first, distance_sd_2=second)
        grid = {"correlation": CORRELATIONS, "share_sd": np.arange(50) / 100}
        table = sr.sweep(model, grid, **settings).assign(panel=panel)
        speeds.append(table[["panel", *grid, "speed", "standard_error", "s"]])
        for correlation in CORRELATIONS:
            for share_sd in (0.1, 0.3, 0.49):
                point = model.with_parameters(correlation=correlation, share_sd=share_sd)
                with warnings.catch_warnings():  # that the formulas miss is what is measured here
                    warnings.simplefilter("ignore", sr.ModelWarning)
                    parts = sr.decompose(point, **settings)
                approximations.append((panel, correlation, share_sd, parts.speed, parts.predicted))
    columns = ["panel", "correlation", "share_sd", "speed", "predicted"]
    return {
        "speeds": pd.concat(speeds),
        "second_order": pd.DataFrame(approximations, columns=columns),
    }


def _curves(tables: Tables, panel: str) -> pd.DataFrame:
    """Speeds, with a row for each σ and a column for each ρ, both ascending."""
    rows = tables["speeds"][tables["speeds"].panel == panel]
    return rows.pivot(index="share_sd", columns="correlation", values="speed")


def draw(tables: Tables) -> Figure:
    titles = [
        rf"$\tau_1$ = {first}, $\tau_2$ = {second}" for first, second in DISTANCE_SDS.values()
    ]
    figure, axes = lettered_panels(titles)
    for ax, panel in zip(axes, DISTANCE_SDS, strict=True):
        curves = _curves(tables, panel)
        for index, correlation in enumerate(CORRELATIONS):
            ax.plot(curves[correlation], label=rf"$\rho = {correlation}$", **curve_style(index))
        ax.set_xlabel(r"SD of a mode's share between years, $\sigma$")
        ax.set_ylabel("Invasion speed $c^*$ (distance units/yr)")
        ax.set_xlim(0, 0.5)
    axes[0].legend(title="Correlation of a mode's\nshare and distance", frameon=False)
    return figure


def claims(tables: Tables) -> list[Claim]:
    steady, varied = _curves(tables, "A"), _curves(tables, "B")
    change = steady / steady.iloc[0] - 1
    formulas = tables["second_order"]
    miss = (formulas.predicted / formulas.speed - 1).abs().groupby(formulas.panel).max()
    return [
        claim(
            "shares_slow",
            "If distances vary little, wide variation in the modes' shares slows spread.",
            change.iloc[-1].max() < 0,
            "c* falls by {least:.1%} to {most:.1%} at σ = 0.49; "
            "with ρ = 1 it first rises {rise:.2%}",
            least=-change.iloc[-1].max(),
            most=-change.iloc[-1].min(),
            rise=change[1].max(),
        ),
        claim(
            "shares_speed",
            "If distances vary widely and in step with shares, variation in shares speeds spread.",
            rises(varied[1]),
            "c* goes from {first:.2f} to {last:.2f} as σ grows",
            first=varied[1].iloc[0],
            last=varied[1].iloc[-1],
        ),
        claim(
            "distances_speed",
            "Variation in the modes' distances alone speeds spread.",
            varied[0].iloc[0] > steady[0].iloc[0],
            "at σ = 0, c* is {steady:.2f} in A and {varied:.2f} in B",
            steady=steady[0].iloc[0],
            varied=varied[0].iloc[0],
        ),
        claim(
            "opposed_distances",
            "Variation in distances speeds spread more if the two are negatively correlated.",
            varied[1].iloc[0] > varied[0].iloc[0],
            "in B at σ = 0, c* is {opposed:.2f}, against {independent:.2f} if independent",
            opposed=varied[1].iloc[0],
            independent=varied[0].iloc[0],
        ),
        claim(
            "common_when_far",
            "Spread is faster if a mode goes further in the years when it is more common.",
            # Only ρ = 1 and ρ = -1 give the two distances the same joint law.
            all((curves[1] > curves[-1]).iloc[1:].all() for curves in (steady, varied)),
            "in B at σ = 0.49, c* is {in_step:.2f} with ρ = 1 and {opposed:.2f} with ρ = -1",
            opposed=varied[-1].iloc[-1],
            in_step=varied[1].iloc[-1],
        ),
        claim(
            "second_order",
            "The second-order formulas describe panel A (to within 1%).",
            miss["A"] < 0.01,
            "they miss by up to {panel_a:.2%} in A, but {panel_b:.0%} in B",
            panel_a=miss["A"],
            panel_b=miss["B"],
        ),
    ]
