"""How kernels fit observed distances."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.dispersal.fit import DispersalFit
from spreadrate.dispersal.likelihood import Estimate
from spreadrate.display.figures import MARKERS, figure, line_style, literal, panels
from spreadrate.display.numbers import counted
from spreadrate.display.view import Table, View, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_FAMILIES_DRAWN = 4
MAX_YEARS_NAMED = 7
MAX_POINTS = 400
_WHERE = {"line": "on a line", "plane": "in the plane", "signed": "signed, on a line"}


@view.register
def _(fit: DispersalFit) -> View:
    best = fit.fits[fit.family]
    facts = [("Best family", fit.family), ("Kernel", _described(best._pooled))]
    header = ["Family", "Fat tail", "Parameters", "Log-likelihood", "AIC", "ΔAIC"]
    rows = [
        [
            each.family,
            "yes" if each.fat_tailed else "no",
            str(each.parameter_count),
            _figure(each.log_likelihood),
            _figure(each.aic),
            _figure(each.aic - best.aic),
            *([] if each.aic_by_year is None else [_figure(each.aic_by_year - best.aic)]),
        ]
        for each in fit.fits.values()
    ]
    tables = [Table(header + ["ΔAIC by year"] * bool(fit.kernels), rows, text_columns=2)]
    if fit.family_by_year is not None:
        yearly = fit.fits[fit.family_by_year]
        change = (yearly.aic_by_year or 0.0) - best.aic
        p_value = "p < 0.0001" if (yearly.p_value or 0) < 1e-4 else f"p = {yearly.p_value:.2g}"
        verdict = "yes" if fit.years_differ else "no clear sign"
        facts.append(
            ("Years differ", f"{verdict} (ΔAIC {change:+.1f}; {yearly.family}, {p_value})")
        )
        years = [
            (year, _described(yearly._yearly[year]), f"{sample.size:,}", f"{sample.max():.4g}")
            for year, sample in fit._samples.items()
        ]
        tables.append(Table(("Year", "Kernel", "Count", "Longest"), years, text_columns=2))
    title = f"{counted(fit.count, 'distance')}, {_WHERE[fit.settings['geometry']]}"
    return View(f"Dispersal fit ({title})", facts, tables)


def _figure(value: float) -> str:
    return f"{value:.1f}" if abs(value) < 1e8 else f"{value:.3g}"


def _described(estimate: Estimate) -> str:
    moving = repr(estimate.kernel._modes()[0][1])
    return f"{moving}.staying({estimate.staying:.4g})" if estimate.staying else moving


@figure.register(DispersalFit)
def _(fit: DispersalFit, *, distance_unit: str | None = None) -> Figure:
    drawing, (body, tail, *others) = panels(1, 3 if fit.kernels else 2, size=(4.0, 3.4))
    distances, step = fit._distances, fit.settings["resolution"]
    r = np.linspace(0, 1.15 * distances.max(), 500)[1:]
    moved = distances if step else distances[distances > 0]
    edges = _bin_edges(moved, step)
    heights = np.histogram(moved, edges)[0] / np.diff(edges) / distances.size
    body.stairs(heights, edges, fill=True, color="0.85", label="Observed")
    _observed_tail(tail, distances, step, color="black", marker="o")
    near = np.linspace(0, edges[-1], 500)[1:]
    for index, each in enumerate(list(fit.fits.values())[:MAX_FAMILIES_DRAWN]):
        law, moving = each._pooled.law, 1 - each._pooled.staying
        label = f"{each.family} (ΔAIC {each.aic - fit.fits[fit.family].aic:.1f})"
        with np.errstate(all="ignore"):
            density = moving * np.exp(law._log_density(np.log(near))) / near
        body.plot(near, density, label=label, **line_style(index))
        _fitted_tail(tail, r, each._pooled, **line_style(index))
    per_unit = literal(distance_unit or "distance unit")
    body.set(ylim=(0, 1.7 * heights.max()), ylabel=f"Density (per {per_unit})")
    body.legend(frameon=False, fontsize="small")
    body.set_title("All distances", loc="left", fontsize="medium")
    tail.set_title("The tail, which sets the speed", loc="left", fontsize="medium")
    if fit.family_by_year is not None:
        for index, (year, estimate) in enumerate(fit.fits[fit.family_by_year]._yearly.items()):
            style, marker = line_style(index), MARKERS[index % len(MARKERS)]
            _observed_tail(others[0], fit._samples[year], step, color=style["color"], marker=marker)
            _fitted_tail(others[0], r, estimate, **style)
            others[0].plot([], [], label=literal(year), marker=marker, fillstyle="none", **style)
        others[0].set_title(f"By year ({fit.family_by_year})", loc="left", fontsize="medium")
        if len(fit.kernels) <= MAX_YEARS_NAMED:
            others[0].legend(frameon=False, fontsize="small")
    for axes in (tail, *others):
        axes.set(yscale="log", ylim=(0.2 / distances.size, 1.2), ylabel="Share that goes this far")
    for axes in (body, tail, *others):
        axes.set_xlabel(f"Distance ({literal(distance_unit or 'distance units')})")
        axes.set_xlim(left=0)
    return drawing


def _bin_edges(distances: FloatArray, step: float | None) -> FloatArray:
    """Bins over all but the far tail, each holding equally many of any rounded values."""
    top = float(np.quantile(distances[distances > 0], 0.99))
    width = top / np.clip(np.sqrt(distances.size), 5, 40)
    if step is None and (distances == np.round(distances)).all():
        step = 1.0
    if step is None:
        return np.arange(0, top + width, width)
    width = step * np.ceil(width / step)
    first = -step / 2 if distances.min() == 0 else step / 2
    return np.asarray(np.maximum(np.arange(first, top + width, width), 0))


def _observed_tail(axes: Axes, distances: FloatArray, step: float | None, **style: Any) -> None:
    values, counts = np.unique(distances, return_counts=True)
    shares = np.cumsum(counts[::-1])[::-1] / distances.size
    shown = len(values) - np.unique(np.geomspace(1, len(values), MAX_POINTS).round().astype(int))
    reached = np.maximum(values - (step or 0) / 2, 0)
    axes.plot(reached[shown], shares[shown], ls="", ms=3.5, mew=0.7, fillstyle="none", **style)


def _fitted_tail(axes: Axes, r: FloatArray, estimate: Estimate, **style: Any) -> None:
    with np.errstate(all="ignore"):
        axes.plot(r, (1 - estimate.staying) * estimate.law._survival(r), **style)
