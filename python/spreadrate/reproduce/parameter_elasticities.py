"""Figure 6: the elasticities of pepperweed's λs and c* to its parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

import spreadrate as sr
from spreadrate.display.figures import COLOURS, GREY, MARKERS
from spreadrate.reproduce.drawing import lettered_panels
from spreadrate.reproduce.findings import Claim, Settings, Tables, claim
from spreadrate.reproduce.two_years import MEANS, two_years

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Whether wet years are good (1) or poor (-1) for fecundity, and for growth and survival.
CASES = {1: (-1, -1), 2: (1, -1), 3: (1, 1)}
CASE_LABELS = {1: "$C = -1$", 2: "$C = -1$, $f$ with $L$", 3: "$C = 1$"}
PARAMETERS = ("fecundity", "growth", "mortality", "growth_sd", "variation")
# Each parameter's label, and where it stands beside its cluster of points, in printer's points.
LABELS = {
    "fecundity": ("$f$", (12, 0)),
    "growth": ("$g$", (-12, 0)),
    "mortality": ("$-d$", (-16, 0)),
    "growth_sd": (r"$\sigma_g$", (14, 3)),
    "variation": ("$V$", (-12, 0)),
    "survival": ("$1 - d$", (-24, 0)),
}


def _model(case: int, variation: float, **means: float) -> sr.Model:
    """Pepperweed in which a parameter shifts a mean, and leaves the spread about it as it is.

    That is the paper's perturbation. Those of `examples.pepperweed` scale the spread too.
    """
    seeds, patches = CASES[case]
    signs = {"distance": 1, "fecundity": seeds, "growth": patches, "mortality": -patches}
    return two_years({rate: sign * variation for rate, sign in signs.items()}, **means)


def compute(settings: Settings) -> Tables:
    """The elasticities in the paper's three cases, with survival 1 - d added to its parameters."""
    rows: list[tuple[object, ...]] = []
    for case in CASES:
        model = sr.Model.from_function(_model, case=case, variation=0.7, growth_sd=0.1, **MEANS)
        for of in ("growth", "speed"):
            result = sr.sensitivity(
                model, of=of, parameters=PARAMETERS, probabilities=["mortality"], **settings
            )
            for name, effect in result.parameters.items():
                rows.append((case, of, name, effect.elasticity, effect.elasticity_error))
            death = result.parameters["mortality"]
            rows.append((case, of, "survival", death.complement_elasticity, death.complement_error))
    columns = ["case", "of", "parameter", "elasticity", "standard_error"]
    return {"elasticities": pd.DataFrame(rows, columns=columns)}


def _elasticities(tables: Tables, of: str) -> pd.DataFrame:
    """A row for each case and a column for each parameter."""
    rows = tables["elasticities"][tables["elasticities"].of == of]
    return rows.pivot(index="case", columns="parameter", values="elasticity")


def draw(tables: Tables) -> Figure:
    titles = ["The paper's parameters", "With survival, $1 - d$"]
    figure, axes = lettered_panels(titles, size=(4.2, 3.8))
    # As in the paper, mortality is shown for a decrease.
    x, y = (
        _elasticities(tables, of).assign(mortality=lambda table: -table.mortality)
        for of in ("growth", "speed")
    )
    for ax, names in zip(axes, (list(PARAMETERS), list(LABELS)), strict=True):
        for index, case in enumerate(CASES):
            points = x[names].loc[case], y[names].loc[case]
            label = f"Case {case}: {CASE_LABELS[case]}"
            ax.plot(*points, MARKERS[index], color=COLOURS[index], fillstyle="none", label=label)
        ax.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=0.8, label="1:1")
        ax.set(
            xlabel=r"Elasticity of $\lambda_S$ (% per %)", ylabel="Elasticity of $c^*$ (% per %)"
        )
        ax.margins(0.12)
    for name, (symbol, offset) in LABELS.items():
        ax = axes[name == "survival"]
        upward = y[name].sort_values().index
        ax.plot(x[name][upward], y[name][upward], color=GREY, linewidth=0.6, zorder=1)
        middle = x[name][upward[1]], y[name][upward[1]]
        ax.annotate(symbol, middle, offset, textcoords="offset points", ha="center", va="center")
    (left, right), (low, high) = axes[0].get_xlim(), axes[0].get_ylim()
    axes[1].fill_between([left, right], low, high, color="0.93", zorder=0)
    axes[1].text(right, high, " Panel A", va="top", color=GREY)
    axes[1].legend(frameon=False, loc="upper left")
    return figure


def claims(tables: Tables) -> list[Claim]:
    growth, speed = _elasticities(tables, "growth"), _elasticities(tables, "speed")
    size = speed.abs()
    others = size.drop(columns=["mortality", "survival"]).max(axis=1)
    ratio = (size / growth.abs()).drop(columns="variation").min().min()
    spread = (size.max() / size.min())[["growth", "mortality", "growth_sd"]].max()
    f, v = speed.fecundity, speed.variation
    return [
        claim(
            "speed_more_sensitive",
            "c* is more sensitive than λs to f, g, d and σg.",
            ratio > 1,
            "its elasticities are at least {ratio:.1f} times as large",
            ratio=ratio,
        ),
        claim(
            "mortality_dominates",
            "Mortality d is by far the most important parameter (twice any other).",
            (size.mortality > 2 * others).all(),
            "elasticities of c* are within ±{mortality:.2f} to d, and at least {growth:.2f} to g",
            mortality=size.mortality.max(),
            growth=size.growth.min(),
        ),
        claim(
            "survival_dominates",
            "Killing established patches is by far the best control (read as cutting 1 - d).",
            (size.survival > 2 * others).all(),
            "elasticities of c* are at least {survival:.2f} to 1 - d, "
            "at most {other:.2f} to others",
            survival=size.survival.min(),
            other=others.max(),
        ),
        claim(
            "cases_alike",
            "Elasticities to g, d and σg differ little between cases (by less than half).",
            spread < 1.5,
            "they differ by up to {difference:.0%}",
            difference=spread - 1,
        ),
        claim(
            "case_1_differs",
            "Case 1 has the highest elasticity to f, and the lowest to V.",
            f.idxmax() == 1 and v.idxmin() == 1,
            "{f:.2f} to f, against at most {other_f:.2f}; "
            "{v:.2f} to V, against at least {other_v:.2f}",
            f=f[1],
            other_f=f.drop(1).max(),
            v=v[1],
            other_v=v.drop(1).min(),
        ),
        claim(
            "variation_at_0.7",
            "At V = 0.7, more variation raises c*, and barely moves λs (elasticity under 0.05).",
            v.min() > 0 and growth.variation.abs().max() < 0.05,
            "the elasticity is at least {speed:.3f} for c*, and within ±{growth:.3f} for λs",
            speed=v.min(),
            growth=growth.variation.abs().max(),
        ),
        claim(
            "growth_variance_helps",
            "More variance in the growth of patches raises both λs and c*.",
            min(growth.growth_sd.min(), speed.growth_sd.min()) > 0,
            "the elasticity to σg is at least {growth:.3f} for λs and {speed:.3f} for c*",
            growth=growth.growth_sd.min(),
            speed=speed.growth_sd.min(),
        ),
    ]
