"""Figure 2: rare years of long-distance dispersal make the speed jump."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import spreadrate as sr
from spreadrate.display.figures import GREY
from spreadrate.reproduce.drawing import curve_style, lettered_panels
from spreadrate.reproduce.findings import Claim, Settings, Tables, claim

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LONG_DISTANCES = (5, 10, 20)
PROBABILITIES = (0, 0.001, 0.003, *np.arange(1, 10) / 100, *np.arange(4, 39) / 40)
CURVE_PROBABILITIES = (0, 0.001, 0.1, 0.5)


def compute(settings: Settings) -> Tables:
    """Speeds against p₂, the curves γ(s)/s for L₂ = 5, and the jump for two kinds of tail."""
    model = sr.examples.rare_years(long_distance=5)
    grid = {"long_distance": LONG_DISTANCES, "probability": PROBABILITIES}
    speeds = sr.sweep(model, grid, **settings)[[*grid, "speed", "standard_error", "s"]]

    curves = []
    # Shares of the domain of s, crowded towards its end, where the rarest years begin to tell.
    shares = np.r_[np.arange(2, 99) / 100, 1 - np.geomspace(1e-2, 1e-12, 31)]
    for probability in CURVE_PROBABILITIES:
        point = model.with_parameters(probability=probability)
        limit = sr.curves(point, **settings).s_limit
        curve = sr.curves(point, s=limit * shares, **settings)
        columns = {"probability": probability, "s": curve.s, "gamma_over_s": curve.speeds}
        curves.append(pd.DataFrame(columns).assign(speed=curve.speed, s_limit=limit))

    jumps = []
    for kernel in (sr.Laplace, sr.Gaussian):
        years = [sr.Year(survival=0.6, fecundity=1.5, dispersal=kernel(scale)) for scale in (1, 5)]
        jump = sr.jump(sr.Model(years, sr.Independent([0.999, 0.001])), year_types=1, **settings)
        jumps.append((kernel.__name__, jump.speed_without, jump.speed_if_rare, jump.size))
    names = ["kernel", "speed_without", "speed_if_rare", "size"]
    return {
        "speeds": speeds,
        "curves": pd.concat(curves),
        "jumps": pd.DataFrame(jumps, columns=names),
    }


def _by_distance(tables: Tables, column: str) -> pd.DataFrame:
    """A row for each p₂, from 0, and a column for each L₂."""
    return tables["speeds"].pivot(index="probability", columns="long_distance", values=column)


def draw(tables: Tables) -> Figure:
    titles = [
        "Speed",
        "Scaled speeds coincide",
        "Scaled steepnesses coincide",
        "Why it jumps ($L_2$ = 5)",
    ]
    figure, axes = lettered_panels(titles)
    speed, s = _by_distance(tables, "speed"), _by_distance(tables, "s")
    for index, length in enumerate(LONG_DISTANCES):
        lines = speed[length], speed[length] / length, s[length] * length
        for ax, line in zip(axes[:3], lines, strict=True):
            ax.plot(line.iloc[1:], label=f"$L_2$ = {length}", **curve_style(index))
    axes[0].plot(0, speed[5][0], "o", color="black", label="$p_2$ = 0")
    labels = (
        "Invasion speed $c^*$ (distance units/yr)",
        "$c^*/L_2$ (per yr)",
        "$s^* L_2$ (dimensionless)",
    )
    for ax, label in zip(axes[:3], labels, strict=True):
        ax.set(xlabel="Probability of a long-distance year, $p_2$", ylabel=label, xlim=(-0.03, 1))
        ax.set_ylim(0, 1.25 * ax.dataLim.y1)
        ax.legend(frameon=False, ncols=2, loc="upper center")
    _draw_curves(axes[3], tables["curves"])
    return figure


def _draw_curves(ax: Axes, curves: pd.DataFrame) -> None:
    for index, (probability, curve) in enumerate(curves.groupby("probability")):
        style = curve_style(index)
        # The curve for p₂ = 0.001 lies on that for 0, which is wide and pale so that both show.
        line = style | {"linewidth": 4, "alpha": 0.35} if probability == 0 else style
        ax.plot(curve.s, curve.gamma_over_s, label=f"$p_2$ = {probability:g}", **line)
        lowest = curve.iloc[curve.gamma_over_s.argmin()]
        ax.plot(lowest.s, lowest.speed, "o", color=style["color"], markersize=4)
        ax.hlines(lowest.speed, 0, lowest.s, color=GREY, linewidth=0.6, linestyle="--")
    ax.vlines(curves.s_limit.unique(), 0, 12, color=GREY, linewidth=0.6, linestyle="--", zorder=1)
    ax.set_xlabel("Front steepness $s$ (per distance unit)")
    ax.set(ylabel=r"$\gamma(s)/s$ (distance units/yr)", xlim=(0, 1.03), ylim=(0, 12))
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.58, 1))


def claims(tables: Tables) -> list[Claim]:
    speed, s = _by_distance(tables, "speed"), _by_distance(tables, "s")
    never, rare, common = (speed[5][probability] for probability in (0, 0.001, 0.1))
    jumps = tables["jumps"].set_index("kernel")["size"]
    speed_power, s_power = (_powers(table.iloc[1:].T) for table in (speed, s))
    frequency_power = _powers(speed.iloc[1:])
    return [
        claim(
            "jump",
            "The speed jumps as soon as long-distance years are possible.",
            0 < jumps["Laplace"] <= rare - never,
            "for L₂ = 5, c* is {never:.2f} at p₂ = 0, and jumps by {size:.2f}",
            never=never,
            size=jumps["Laplace"],
        ),
        claim(
            "jump_cause",
            "Without long-distance years s* is about 0.6, beyond the limit of 0.2 that they set.",
            round(s[5][0], 1) == 0.6 and s[5].iloc[1:].max() < 0.2,
            "s* is {never:.3f} without them, and at most {rare:.4f} with them",
            never=s[5][0],
            rare=s[5].iloc[1:].max(),
        ),
        claim(
            "gaussian_no_jump",
            "Gaussian kernels give no jump.",
            jumps["Gaussian"] == 0,
            "the jump is {size:g} for standard deviations 1 and 5",
            size=jumps["Gaussian"],
        ),
        claim(
            "hundredfold",
            "Raising p₂ from 0.001 to 0.1 adds less than raising it from 0 to 0.001.",
            all(c[0.1] - c[0.001] < c[0.001] - c[0] for _, c in speed.items()),
            "for L₂ = 5, c* goes from {never:.2f} to {rare:.2f} to {common:.2f}",
            never=never,
            rare=rare,
            common=common,
        ),
        claim(
            "range_over_frequency",
            "The range of long-distance years matters more than their frequency.",
            frequency_power.max() < speed_power.min(),
            "the elasticity of c* is at least {distance:.2f} to L₂, at most {frequency:.2f} to p₂",
            distance=speed_power.min(),
            frequency=frequency_power.max(),
        ),
        _proportional("speed_proportional", "c*", speed_power),
        _proportional("steepness_proportional", "s*", s_power),
    ]


def _powers(table: pd.DataFrame) -> pd.Series[float]:
    """The slope of log value against log index, between every two neighbouring rows."""
    rise, run = (np.diff(np.log(each.to_numpy(float)), axis=0) for each in (table, table.index))
    return pd.Series((rise / run[:, None]).ravel())


def _proportional(name: str, symbol: str, powers: pd.Series[float]) -> Claim:
    return claim(
        name,
        f"{symbol} is proportional to L₂ (its power of L₂ is within 0.1 of 1).",
        (powers - 1).abs().max() < 0.1,
        "the power is from {least:.3f} to {most:.3f}",
        least=powers.min(),
        most=powers.max(),
    )
