"""The view and fan chart of a forecast."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.display.figures import BLUE, GREY, VERMILION, figure, literal, panel, panels
from spreadrate.display.model import heading
from spreadrate.display.numbers import distance_unit, rounded, speed_unit
from spreadrate.display.spatial import distance_label, drawable, length, time_label
from spreadrate.display.view import Table, View, view
from spreadrate.spatial.forecasting import Band, Forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _milestones(horizon: int) -> list[int]:
    """About five round years, ending with the last."""
    steps = (factor * 10**power for power in range(12) for factor in (1, 2, 5))
    step = next(step for step in steps if 6 * step >= horizon)
    return [*range(step, horizon, step), horizon]


def _interval(lower: str, median: str, upper: str) -> str:
    return median if lower == upper else f"{median} ({lower} to {upper})"


def _position(band: Band[FloatArray], year: int) -> str:
    values = (float(each[year]) for each in (band.lower, band.median, band.upper))
    return _interval(*(length(float(f"{value:.3g}")) for value in values))


def _arrival(band: Band[float], never: str) -> str:
    times = (band.lower, band.median, band.upper)
    return _interval(*(never if math.isinf(time) else f"{math.ceil(time):,}" for time in times))


@view.register
def _(forecast: Forecast) -> View:
    model = forecast.model
    replicates, horizon = forecast.fronts.shape[0], forecast.fronts.shape[1] - 1
    facts = [
        ("Invasion speed c*", f"{rounded(forecast.speed, 0, 4)} {speed_unit(model)}"),
        ("Simulated runs", f"{replicates:,}"),
    ]
    bands = [forecast.simulated, *([forecast.normal] if forecast.normal else [])]
    columns = ["Simulated", "Normal approximation"][: len(bands)]
    shown = f": median ({100 * forecast.level:g}% interval)" if replicates > 1 else ""
    rows = [[f"{t:,}", *(_position(band, t) for band in bands)] for t in _milestones(horizon)]
    title = f"Advance of the front in {distance_unit(model)}{shown}"
    tables = [Table([f"Time ({model.time_unit})", *columns], rows, title)]
    if forecast.distance is not None and forecast.simulated_arrival is not None:
        row = [length(forecast.distance), _arrival(forecast.simulated_arrival, f"over {horizon:,}")]
        if forecast.normal_arrival is not None:
            row.append(_arrival(forecast.normal_arrival, "never"))
        header = [f"Distance ({distance_unit(model)})", *columns]
        tables.append(Table(header, [row], f"Time of arrival in {model.time_unit}{shown}"))
    return View(heading(model), facts, tables, [forecast.verdict])


def _draw_fan(forecast: Forecast, axes: Axes) -> None:
    band, percent = forecast.simulated, f"{100 * forecast.level:g}%"
    times = np.arange(len(band.median))
    random = len(forecast.fronts) > 1
    label = "Simulated median" if random else "Simulated"
    axes.plot(times, drawable(band.median), color=BLUE, label=label)
    if random:
        quartiles = np.quantile(forecast.fronts, [0.25, 0.75], axis=0, method="inverted_cdf")
        fans = [(quartiles[0], quartiles[1], "50%", 0.35)] if forecast.level > 0.5 else []
        # Runs with no front are behind all the others, so a band that holds some has no lower end.
        floor = forecast.fronts.min(initial=0, where=np.isfinite(forecast.fronts))
        for lower, upper, share, alpha in [*fans, (band.lower, band.upper, percent, 0.15)]:
            ends = drawable(np.maximum(lower, floor)), drawable(upper)
            axes.fill_between(times, *ends, color=BLUE, alpha=alpha, lw=0, label=f"{share} of runs")
    if normal := forecast.normal:
        axes.plot(times, normal.median, "--", color=VERMILION, label="Normal approximation")
        if random:
            axes.plot(times, normal.lower, ":", color=VERMILION, label=f"Its {percent} interval")
            axes.plot(times, normal.upper, ":", color=VERMILION)
    if forecast.distance is not None and forecast.chance_of_arrival(forecast.distance).any():
        axes.axhline(forecast.distance, color=GREY, linewidth=0.8)
    axes.set(xlabel=time_label(forecast.model), xlim=(0, times[-1]))
    axes.set_ylabel(distance_label(forecast.model, "Advance of the front"))
    axes.legend(frameon=False, fontsize="small")


def _draw_arrival(forecast: Forecast, distance: float, axes: Axes) -> None:
    from scipy.special import ndtr

    chance = forecast.chance_of_arrival(distance)
    times = np.arange(len(chance))
    axes.step(times, chance, where="post", color=BLUE, label="Simulated")
    if forecast.yearly_sd is not None:
        lead = forecast.speed * times - distance
        with np.errstate(divide="ignore", invalid="ignore"):
            normal = ndtr(lead / (forecast.yearly_sd * np.sqrt(times)))
        axes.plot(times, normal, "--", color=VERMILION, label="Normal approximation")
    place = literal(f"{length(distance)} {distance_unit(forecast.model)}")
    axes.set(xlabel=time_label(forecast.model), ylabel=f"Chance of having reached {place}")
    axes.set(xlim=(0, times[-1]), ylim=(-0.02, 1.02))
    axes.legend(frameon=False, fontsize="small")


@figure.register(Forecast)
def _(forecast: Forecast, *, ax: Axes | None = None) -> Figure:
    if forecast.distance is None or ax is not None:
        drawing, fan = panel(ax)
    else:
        drawing, (fan, arrival) = panels(1, 2)
        _draw_arrival(forecast, forecast.distance, arrival)
    _draw_fan(forecast, fan)
    return drawing
