"""Kernels fitted to observed distances, pooled or year by year, and ranked by AIC."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, number
from spreadrate._records import FrozenMapping, Plotted, Result
from spreadrate.dispersal.geometry import check_geometry
from spreadrate.dispersal.kernel import Kernel
from spreadrate.dispersal.likelihood import FAMILIES, Estimate, estimate
from spreadrate.dispersal.observed import observations
from spreadrate.errors import ModelError, quoted_list, unknown_name, warn

# Two parameters need at least this many different distances above 0.
MIN_DISTINCT = 3
# Fits that differ in AIC by less than this are not told apart.
CLOSE_AIC = 2.0
MAX_YEARS = 200
_TIED_SHARE = 0.2
_DRIFT_P_VALUE = 0.01


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class FamilyFit:
    """One family's fit. The attributes that concern years are empty or None without them.

    Attributes:
        family: Its name.
        kernel: The fit to all the distances.
        parameter_count: Including the share that stays put, if there are zeros.
        log_likelihood: Of the distances under `kernel`.
        aic: Twice `parameter_count`, less twice `log_likelihood`.
        fat_tailed: Whether `kernel` has no finite speed.
        kernels: The fit to each year.
        aic_by_year: The AIC of `kernels` together.
        p_value: Of the likelihood-ratio test that all years share one kernel of this family.
    """

    family: str
    kernel: Kernel
    parameter_count: int
    log_likelihood: float
    aic: float
    fat_tailed: bool
    kernels: Mapping[str, Kernel]
    aic_by_year: float | None
    p_value: float | None
    _pooled: Estimate = dataclasses.field(repr=False)
    _yearly: Mapping[str, Estimate] = dataclasses.field(repr=False)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DispersalFit(Result, Plotted):
    """What `fit_dispersal` found. The attributes that concern years are empty or None without them.

    `Year.from_fit` turns it into year types.

    Attributes:
        family: The family with the lowest AIC for the pooled distances.
        kernel: Its kernel.
        family_by_year: The family with the lowest AIC when each year has its own parameters.
        kernels: Its kernel for each year.
        years_differ: Whether `kernels` beat `kernel` by more than 2 in AIC.
        fits: Every family's fit, by name, from the best pooled to the worst.
        count: How many distances were used.
        zeros: How many of them are 0.
        dropped: How many more were missing.
    """

    _display = "fit"

    family: str
    kernel: Kernel
    family_by_year: str | None
    kernels: Mapping[str, Kernel]
    years_differ: bool | None
    fits: Mapping[str, FamilyFit]
    count: int
    zeros: int
    dropped: int
    _distances: FloatArray
    _samples: Mapping[str, FloatArray]

    def _for_each_year(self, rates: Any, place: str) -> dict[str, Any]:
        """`rates` by the name of each fitted year, whether it is one for all or a dictionary."""
        names = list(self.kernels) or ["pooled"]
        if not isinstance(rates, Mapping):
            return dict.fromkeys(names, rates)
        given = {_label(year) or "": matrix for year, matrix in rates.items()}
        if set(given) != set(names):
            raise ModelError(
                f"{place}: there are matrices for {quoted_list(given)}, but distances for "
                f"{quoted_list(names)}. Give one matrix for each of those years, or one for all."
            )
        return {name: given[name] for name in names}


def fit_dispersal(
    distances: ArrayLike,
    *,
    geometry: str | None = None,
    years: Iterable[object] | None = None,
    families: Iterable[str] | None = None,
    resolution: float | None = None,
) -> DispersalFit:
    """Fit kernels to the distances that individuals moved, by maximum likelihood.

    The distances must be independent, and a long one as likely to be recorded as a short one.
    Counts in seed traps are not such a sample. Missing values are dropped, with a warning.

    Args:
        distances: One for each disperser.
        geometry: "line", "plane", or "signed" for displacements on a line, to whose sizes
            symmetric kernels are fitted. There is no default.
        years: A label for each distance. Each family is then also fitted year by year.
        families: Which to try; by default all of "exponential", "gaussian", "gamma", "weibull",
            "wald", "lognormal", "two_dt", "cauchy" and, except in the plane, "exponential_power".
        resolution: The step to which the distances were rounded. Each then stands for an interval.
            Without it they are exact, and zeros are a share that stays put.
    """
    geometry = check_geometry(geometry, "fit_dispersal", signed=True)
    names = _family_names(families, geometry)
    if resolution is not None:
        resolution = number(resolution, "fit_dispersal, resolution", above=0)
    given = observations(distances, "fit_dispersal, distances", geometry)
    labels = None if years is None else _labels(years, given.size)
    present = ~np.isnan(given) & (True if labels is None else labels != "")
    sizes = np.abs(given)
    pooled = _enough(sizes[present], "fit_dispersal, distances", "Use Empirical, or more data")
    samples = {} if labels is None else _by_year(sizes[present], labels[present])

    law_geometry = "plane" if geometry == "plane" else "line"
    fitted = (_fit_family(name, pooled, samples, law_geometry, resolution) for name in names)
    fits = sorted(fitted, key=lambda fit: fit.aic)
    best = fits[0]
    yearly = min(fits, key=lambda fit: fit.aic_by_year or 0.0) if samples else None

    dropped = given.size - pooled.size
    warnings = [*_drift_warning(given[present], geometry), *_limit_warnings(best, yearly)]
    if dropped:
        what = "missing" if labels is None else "missing, or without a year"
        warnings.insert(0, f"Dropped {dropped:,} of {given.size:,} distances as {what}.")
    for warning in warnings:
        warn(warning)
    return DispersalFit(
        family=best.family,
        kernel=best.kernel,
        family_by_year=yearly.family if yearly else None,
        kernels=yearly.kernels if yearly else {},
        years_differ=best.aic - (yearly.aic_by_year or 0.0) > CLOSE_AIC if yearly else None,
        fits={fit.family: fit for fit in fits},
        count=pooled.size,
        zeros=int((pooled == 0).sum()),
        dropped=dropped,
        _distances=pooled,
        _samples=samples,
        settings={"geometry": geometry, "families": names, "resolution": resolution},
        notes=(*_tail_notes(fits, yearly), *_data_notes(pooled, geometry, resolution)),
        warnings=tuple(warnings),
    )


def _family_names(families: Iterable[str] | None, geometry: str) -> tuple[str, ...]:
    legal = [name for name in FAMILIES if geometry != "plane" or name != "exponential_power"]
    if families is None:
        return tuple(legal)
    single = isinstance(families, str) or not isinstance(families, Iterable)
    names = tuple(dict.fromkeys(map(str, [families] if single else families)))
    for name in names or ("",):
        if name not in legal:
            raise unknown_name("family", name, legal, f'fit_dispersal, geometry "{geometry}"')
    return names


def _label(year: object) -> str | None:
    """A year's name, such as "2015" for 2015.0; None if it is missing."""
    if isinstance(year, float | np.floating) and float(year).is_integer():
        return str(int(year))
    text = str(year).strip()
    return None if text in ("", "None", "nan", "NaT", "<NA>") else text


def _labels(years: Iterable[object], count: int) -> Any:
    listed = isinstance(years, Iterable) and not isinstance(years, str)
    labels = [_label(year) or "" for year in years] if listed else []
    if len(labels) != count:
        raise ModelError(
            f"fit_dispersal, years: there are {len(labels):,} labels for {count:,} distances. "
            "Give a list with the year of each distance."
        )
    return np.array(labels)


def _by_year(distances: FloatArray, labels: Any) -> dict[str, FloatArray]:
    names = sorted(map(str, np.unique(labels)), key=lambda n: (len(n) if n.isdigit() else 0, n))
    if not 2 <= len(names) <= MAX_YEARS:
        raise ModelError(
            f"fit_dispersal, years: the labels are {quoted_list(names)}. "
            f"Give from 2 to {MAX_YEARS} different years, or none to pool the distances."
        )
    remedy = "Leave this year out, or merge it with another"
    return {n: _enough(distances[labels == n], f'fit_dispersal, year "{n}"', remedy) for n in names}


def _enough(distances: FloatArray, place: str, remedy: str) -> FloatArray:
    if (distinct := np.unique(distances[distances > 0]).size) < MIN_DISTINCT:
        raise ModelError(
            f"{place}: a fit needs at least {MIN_DISTINCT} different distances above 0, "
            f"not {distinct}. {remedy}."
        )
    return distances


def _fit_family(
    name: str,
    distances: FloatArray,
    samples: Mapping[str, FloatArray],
    geometry: str,
    resolution: float | None,
) -> FamilyFit:
    from scipy.special import chdtrc

    pooled = estimate(name, distances, geometry, resolution)
    count = 1 + (FAMILIES[name].shapes is not None) + (pooled.staying > 0)
    yearly = {year: estimate(name, each, geometry, resolution) for year, each in samples.items()}
    total = sum(each.log_likelihood for each in yearly.values())
    ratio = max(2 * (total - pooled.log_likelihood), 0.0)
    return FamilyFit(
        family=name,
        kernel=pooled.kernel,
        parameter_count=count,
        log_likelihood=pooled.log_likelihood,
        aic=2 * (count - pooled.log_likelihood),
        fat_tailed=_is_fat(pooled.kernel),
        kernels=FrozenMapping({year: each.kernel for year, each in yearly.items()}),
        aic_by_year=2 * (count * len(yearly) - total) if yearly else None,
        p_value=float(chdtrc(count * (len(yearly) - 1), ratio)) if yearly else None,
        _pooled=pooled,
        _yearly=yearly,
    )


def _is_fat(kernel: Kernel) -> bool:
    return bool(kernel.domain[1] == 0)


def _tail_notes(fits: Sequence[FamilyFit], yearly: FamilyFit | None) -> Iterable[str]:
    best = fits[0]
    rival = next((fit for fit in fits if fit.fat_tailed != best.fat_tailed), None)
    if best.fat_tailed:
        other = ""
        if rival is not None:
            other = f", or use {rival.family}, the best fit with a finite speed "
            other += f"(ΔAIC {rival.aic - best.aic:.1f})"
        yield (
            f"The best family, {best.family}, is fat-tailed: with it, spread accelerates and there "
            "is no finite speed. The data say nothing about distances beyond the longest. Cut the "
            f"kernel off with max_distance, on which the speed will then depend{other}."
        )
    elif rival is not None and rival.aic - best.aic < CLOSE_AIC:
        yield (
            f"{rival.family.capitalize()} fits about as well (ΔAIC {rival.aic - best.aic:.1f}) but "
            "is fat-tailed, so these data do not rule out accelerating spread."
        )
    if yearly and (fat := [year for year, k in yearly.kernels.items() if _is_fat(k)]):
        yield (
            f"The {yearly.family} kernel is fat-tailed in {quoted_list(fat)}. One such year type "
            "is enough to make spread accelerate."
        )


def _data_notes(distances: FloatArray, geometry: str, resolution: float | None) -> Iterable[str]:
    if geometry == "signed":
        yield "The kernels are symmetric: they were fitted to the sizes of the displacements."
    if resolution is not None:
        yield f"Each distance stands for all those within {resolution / 2:g} of it."
        return
    moved = distances[distances > 0]
    if zeros := distances.size - moved.size:
        yield (
            f"{zeros:,} of {distances.size:,} distances are 0. They are taken as a share that "
            "stays put. If they were only too short to measure, give the resolution."
        )
    if (distinct := np.unique(moved).size) < (1 - _TIED_SHARE) * moved.size:
        yield (
            f"There are many ties: {moved.size:,} distances take {distinct:,} values. They are "
            "taken as exact. If they were rounded, give the resolution; if dispersers moved "
            "together, the differences in AIC are overstated."
        )


def _drift_warning(displacements: FloatArray, geometry: str) -> Iterable[str]:
    from scipy.special import stdtr

    if geometry == "signed":
        count, mean = displacements.size, displacements.mean()
        error = displacements.std(ddof=1) / math.sqrt(count)
        if 2 * stdtr(count - 1, -abs(mean) / error) < _DRIFT_P_VALUE:
            yield (
                f"The mean displacement is {mean:.3g} ± {error:.2g}, but the fitted kernels have "
                'no drift. Use Empirical with geometry="signed", or fit the displacements less '
                "their mean and add it back with Drift."
            )


def _limit_warnings(best: FamilyFit, yearly: FamilyFit | None) -> Iterable[str]:
    used = [(best.family, "all the distances", best._pooled)]
    if yearly is not None:
        used += [(yearly.family, f'"{year}"', each) for year, each in yearly._yearly.items()]
    for family, data, each in used:
        if not each.settled:
            yield (
                f"The {family} fit to {data} ran to the limit of its search, so the data do not "
                "determine its parameters. Look at the plot, and consider another family."
            )
