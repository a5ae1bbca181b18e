"""Figure 3: the speed of pepperweed, as wet and dry years grow apart."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import spreadrate as sr
from spreadrate.reproduce.drawing import curve_style, lettered_panels
from spreadrate.reproduce.findings import Claim, Settings, Tables, claim, falls, rises
from spreadrate.reproduce.two_years import two_years

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The curves of panel A, by (scenario, C), and of panel B, by scenario.
VARIATION_CURVES = {
    ("both", 1): "Both vary, $C = 1$",
    ("dispersal", 1): "Dispersal varies",
    ("both", -1): "Both vary, $C = -1$",
    ("demography", 1): "Demography varies",
}
CORRELATION_CURVES = {
    "both": "$f$ varies with demography",
    "fecundity_with_dispersal": "$f$ varies with dispersal",
}
RESULTS = ["speed", "standard_error", "s", "growth"]


def compute(settings: Settings) -> Tables:
    """Speeds against V and against C, and three side calculations for claims in the text."""
    model = sr.examples.pepperweed(variation=0.8)
    points = [
        {"scenario": scenario, "correlation": correlation, "variation": variation}
        for scenario, correlation in VARIATION_CURVES
        for variation in np.arange(37) / 40
    ]
    grid = {"scenario": list(CORRELATION_CURVES), "correlation": np.arange(-10, 11) / 10}
    # Mean mortality is 0.06, so this leaves a mean survival of 0.6.
    treated = {"variation": [0.9], "correlation": [1], "extra_mortality": [0.34]}
    seeds_only = sr.speed(two_years({"fecundity": 0.8, "distance": 0.8}), **settings)
    return {
        "variation": sr.sweep(model, points, **settings)[[*points[0], *RESULTS]],
        "correlation": sr.sweep(model, grid, **settings)[[*grid, *RESULTS]],
        "control": sr.sweep(model, treated, **settings)[[*treated, "growth", "status"]],
        "seeds_only": pd.DataFrame([{name: getattr(seeds_only, name) for name in RESULTS}]),
        "covariation": _covariation(settings),
    }


def _covariation(settings: Settings) -> pd.DataFrame:
    """Speeds with L constant, for every way that f, g and d can vary by 10% in two year types."""
    names = ("fecundity", "growth", "mortality")
    rows = []
    for shifts in itertools.product((0, 0.1, -0.1), repeat=3):
        if shifts >= (0, 0, 0):  # the rest only swap the two year types
            result = sr.speed(two_years(dict(zip(names, shifts, strict=True))), **settings)
            rows.append((*shifts, result.speed, result.standard_error))
    columns = [*(f"{name}_shift" for name in names), "speed", "standard_error"]
    return pd.DataFrame(rows, columns=columns)


def _against_variation(tables: Tables) -> pd.DataFrame:
    curves = ["scenario", "correlation"]
    return tables["variation"].pivot(index="variation", columns=curves, values="speed")


def _against_correlation(tables: Tables) -> pd.DataFrame:
    return tables["correlation"].pivot(index="correlation", columns="scenario", values="speed")


def draw(tables: Tables) -> Figure:
    figure, (left, right) = lettered_panels(["Two year types", "Four year types, $V$ = 0.8"])
    for index, (curve, label) in enumerate(VARIATION_CURVES.items()):
        left.plot(_against_variation(tables)[curve], label=label, **curve_style(index))
    for index, (scenario, label) in enumerate(CORRELATION_CURVES.items()):
        right.plot(_against_correlation(tables)[scenario], label=label, **curve_style(index))
    left.set(xlabel="Fractional range of variation, $V$", xlim=(0, 0.9))
    right.set(xlabel="Correlation of demography and dispersal, $C$", xlim=(-1, 1))
    right.set_xticks([-1, -0.5, 0, 0.5, 1])
    for ax in (left, right):
        ax.set(ylabel="Invasion speed $c^*$ (m/yr)", ylim=(4.7, 10.5))
    left.legend(frameon=False, loc="upper left")
    right.legend(frameon=False, loc="lower right")
    return figure


def claims(tables: Tables) -> list[Claim]:
    growth, treated = tables["variation"].growth, tables["control"].growth.iloc[0]
    return [
        claim(
            "growth_rate",
            "λs is from 1.20 to 1.24, depending on the variation.",
            round(growth.min(), 2) >= 1.2 and round(growth.max(), 2) <= 1.24,
            "λs is from {least:.3f} to {most:.3f}",
            least=growth.min(),
            most=growth.max(),
        ),
        *_variation_claims(_against_variation(tables)),
        _covariation_claim(tables["covariation"]),
        *_correlation_claims(_against_correlation(tables), tables["seeds_only"].speed.iloc[0]),
        claim(
            "control",
            "Cutting survival to 60% brings λs to about 0.8, even at V = 0.9 and C = 1.",
            round(treated, 1) == 0.8,
            "λs is {growth:.3f}",
            growth=treated,
        ),
    ]


def _trend(name: str, statement: str, holds: bool, speeds: pd.Series[float], x: str) -> Claim:
    computed = f"c* goes from {{first:.2f}} to {{last:.2f}} m/yr as {x} grows"
    return claim(name, statement, holds, computed, first=speeds.iloc[0], last=speeds.iloc[-1])


def _variation_claims(speeds: pd.DataFrame) -> list[Claim]:
    together, dispersal, opposed, demography = (speeds[curve] for curve in VARIATION_CURVES)
    gain, gain_alone = together[0.8] / together[0] - 1, dispersal[0.8] / dispersal[0] - 1
    against_dispersal = "at V = 0.8, c* is {both:.2f} m/yr, against {dispersal:.2f} without it"
    return [
        _trend(
            "dispersal_speeds",
            "Variation in dispersal alone speeds spread.",
            rises(dispersal),
            dispersal,
            "V",
        ),
        _trend(
            "demography_slows",
            "With f, g and survival in step and L constant, variation slows spread, even if large.",
            falls(demography),
            demography,
            "V",
        ),
        claim(
            "in_step_speeds",
            "Demography that varies in step with dispersal adds to the speed.",
            (together > dispersal).iloc[1:].all(),
            against_dispersal,
            both=together[0.8],
            dispersal=dispersal[0.8],
        ),
        claim(
            "opposed_slows",
            "Demography that varies against dispersal takes from the speed.",
            (opposed < dispersal).iloc[1:].all(),
            against_dispersal,
            both=opposed[0.8],
            dispersal=dispersal[0.8],
        ),
        claim(
            "variation_always_speeds",
            "More variation in both always speeds spread.",
            rises(together) and rises(opposed),
            "with C = -1, c* is greatest at V = {peak:.2f}",
            peak=_peak(opposed),
        ),
        claim(
            "sixty_percent",
            "Large variation in both, in step, speeds spread by about 60%.",
            round(gain, 1) == 0.6,
            "{gain:.0%} at V = 0.8",
            gain=gain,
        ),
        claim(
            "synergy",
            "The 60% is a synergy of dispersal and demography (half of it or more).",
            gain_alone < gain / 2,
            "dispersal alone gives {alone:.0%}, and both {gain:.0%}",
            alone=gain_alone,
            gain=gain,
        ),
    ]


def _peak(curve: pd.Series[float]) -> float:
    """Where a curve is highest, by a parabola through its best point and that one's neighbours."""
    best = int(curve.argmax())
    if best in (0, len(curve) - 1):
        return float(curve.index[best])
    near = curve.iloc[best - 1 : best + 2]
    square, linear, _ = np.polyfit(near.index, near, 2)
    return float(-linear / (2 * square))


def _covariation_claim(table: pd.DataFrame) -> Claim:
    constant, varied = table.iloc[0], table.iloc[1:]
    faster = varied.speed - constant.speed > 4 * (varied.standard_error + constant.standard_error)
    return claim(
        "any_demography_slows",
        "With L constant, small variation in f, g and d slows spread, however they covary.",
        not faster.any(),
        "{faster:.0f} of {patterns:.0f} patterns of ±10% speed it, by up to {gain:.3%}",
        faster=faster.sum(),
        patterns=len(varied),
        gain=max(varied.speed.max() / constant.speed - 1, 0),
    )


def _correlation_claims(speeds: pd.DataFrame, seeds_only: float) -> list[Claim]:
    local, tied = (speeds[scenario] for scenario in CORRELATION_CURVES)
    return [
        _trend(
            "correlation_speeds",
            "With f part of demography, the speed rises with C.",
            rises(local),
            local,
            "C",
        ),
        _trend(
            "correlation_speeds_tied",
            "With f tied to dispersal, the speed rises with C too.",
            rises(tied),
            tied,
            "C",
        ),
        claim(
            "tied_reverses",
            "With f tied to dispersal, varying g and d speeds spread if C = -1, slows it if C = 1.",
            tied[-1] > seeds_only > tied[1],
            "c* is {opposed:.2f} and {in_step:.2f} m/yr, against {seeds_only:.2f} without",
            opposed=tied[-1],
            in_step=tied[1],
            seeds_only=seeds_only,
        ),
        claim(
            "tied_is_faster",
            "Spread is faster if f is tied to dispersal.",
            (tied > local).iloc[:-1].all(),  # at C = 1 the two models are the same
            "at C = 0, c* is {tied:.2f} m/yr, against {local:.2f}",
            tied=tied[0],
            local=local[0],
        ),
    ]
