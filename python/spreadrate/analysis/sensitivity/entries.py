"""From the gradient of γ to the sensitivities of entries, year types and modes of dispersal."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spreadrate._checks import FloatArray, read_only
from spreadrate._records import Frozen, FrozenMapping
from spreadrate.analysis.sensitivity.averaging import Averages, Readings, inner
from spreadrate.analysis.sensitivity.point import Point
from spreadrate.engine.stationary import Passes, out_of_range
from spreadrate.engine.stationary_gradient import Gradient
from spreadrate.model.year import Transition

KINDS = ("mean", "spread", "both")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Entries(Frozen):
    """The effect of one kind of change in each entry. Every attribute is keyed by transition.

    Attributes:
        sensitivities: The change in c*, or log λs, per unit of the entry's mean; for a change of
            spread, per unit of its standard deviation between years.
        sensitivity_errors: Their standard errors.
        elasticities: The relative change in c*, or λs, per relative change in the same.
        elasticity_errors: Their standard errors.
        totals: The sum of each matrix of elasticities.
        total_errors: Their standard errors.
    """

    sensitivities: Mapping[str, FloatArray]
    sensitivity_errors: Mapping[str, FloatArray]
    elasticities: Mapping[str, FloatArray]
    elasticity_errors: Mapping[str, FloatArray]
    totals: Mapping[str, float]
    total_errors: Mapping[str, float]

    def __repr__(self) -> str:
        return f"<Entries: total elasticities {self.totals}>"


@dataclasses.dataclass(frozen=True)
class Mode:
    """The effect on c* of one mode of dispersal, changed in the same proportion in every year.

    Attributes:
        transition: The transition that disperses.
        number: The mode's place in its `Mixture`, from 1.
        kernel: The name of its kernel.
        distance_elasticity: To all its distances. Over all modes, these sum to 1.
        distance_error: Its standard error.
        share_elasticity: To its share, while the other modes give way in proportion; 0 if it is
            the only one.
        share_error: Its standard error.
    """

    transition: str
    number: int
    kernel: str
    distance_elasticity: float
    distance_error: float
    share_elasticity: float
    share_error: float


class _ModeTerm(NamedTuple):
    """What multiplies a year's rates to give ∂H/∂log(distance) and ∂H/∂log(share)."""

    key: tuple[str, int]
    year: int
    matrix: FloatArray
    distance: Any
    share: Any
    limit: float


def year_transitions(passes: Passes, name: str) -> list[Transition | None]:
    """This transition in each possible year type."""
    years = (passes.kernels.model.years[index] for index in passes.kernels.possible)
    return [next((t for t in year.transitions if t.name == name), None) for year in years]


def log_mgf(transition: Transition | None, s: float) -> Any:
    """log M of a transition. It is infinite where a rate of 0 has a kernel too long for this s."""
    if transition is None or transition.dispersal is None or s == 0:
        return 0.0
    return transition.dispersal.log_mgf(s)


class EntryReader:
    """Reads derivatives of c*, or of log λs, off gradients at one s.

    Attributes:
        means: Each transition's mean matrix.
        unbounded: The entries of 0 whose kernel is too long for this s, if a transition has any.
        mode_names: The kernel of each (transition, mode).
    """

    probes: FloatArray | None = None

    def __init__(self, passes: Passes) -> None:
        self._passes = passes
        self._per_gamma = 1 / passes.s if passes.s else 1.0  # equation 11
        model, frequencies = passes.kernels.model, passes.kernels.frequencies
        self.means: dict[str, FloatArray] = {}
        self.unbounded: dict[str, Any] = {}
        self.mode_names: dict[tuple[str, int], str] = {}
        self._terms: dict[str, list[tuple[FloatArray, Any]]] = {}
        self._mode_terms: list[_ModeTerm] = []
        absent = np.zeros((model.state_count,) * 2)
        for name in model.transition_names:
            terms = self._terms[name] = []
            for year, transition in enumerate(year_transitions(passes, name)):
                log_m = log_mgf(transition, passes.kernels.sign * passes.s)
                if np.any(infinite := np.isposinf(log_m)):
                    self.unbounded[name] = self.unbounded.get(name, False) | infinite
                    log_m = np.where(infinite, -np.inf, log_m)
                factor = passes.in_core_units(year, log_m) * self._per_gamma
                if not np.isfinite(factor).all():
                    raise out_of_range(passes.s)
                terms.append((absent if transition is None else transition.matrix, factor))
                if transition is not None and passes.s:
                    self._add_modes(transition, year, log_m)
            # Counted from the first year's, so that a rate that never varies is exactly its mean.
            first = terms[0][0]
            shifts = (p * (m - first) for p, (m, _) in zip(frequencies, terms, strict=True))
            self.means[name] = np.maximum(first + sum(shifts), 0)
        tightest = min((term.limit for term in self._mode_terms), default=math.inf)
        self._tightest = np.array([t.limit <= tightest * (1 + 1e-9) for t in self._mode_terms])

    def _add_modes(self, transition: Transition, year: int, log_m: Any) -> None:
        if transition.dispersal is None:
            return
        passes = self._passes
        signed = passes.kernels.sign * passes.s
        for index, (share, mode) in enumerate(transition.dispersal._modes()):
            key = (transition.name, index)
            self.mode_names.setdefault(key, type(mode).__name__)
            own, slope, _ = mode._cumulants_or_infinity(signed)
            used = np.greater(share, 0) & np.isfinite(own) & np.isfinite(log_m)
            with np.errstate(all="ignore"):
                part = np.where(used, passes.in_core_units(year, own + np.log(share)), 0.0)
                distance = np.where(used, part * signed * slope, 0.0)
                gain = (part - share * passes.in_core_units(year, log_m)) / np.subtract(1, share)
            gain = np.where(used & np.less(share, 1 - 1e-12), gain, 0.0)
            ends = np.abs(mode.domain[signed > 0])
            limit = float(np.where(used & (transition.matrix > 0), ends, np.inf).min())
            self._mode_terms.append(_ModeTerm(key, year, transition.matrix, distance, gain, limit))

    def deviations(self, name: str) -> FloatArray:
        """The standard deviation of each entry between years."""
        pairs = zip(self._passes.kernels.frequencies, self._terms[name], strict=True)
        return np.asarray(np.sqrt(sum(p * np.square(m - self.means[name]) for p, (m, _) in pairs)))

    def read(self, gradient: Gradient) -> Readings:
        readings: Readings = {}
        for name, terms in self._terms.items():
            mean = self.means[name]
            shift, spread = np.zeros_like(mean), np.zeros_like(mean)
            by_year = np.empty(len(terms))
            for year, (matrix, factor) in enumerate(terms):
                weighted = gradient.entries[year] * factor
                by_year[year] = inner(weighted, matrix, 1)
                shift += weighted
                weighted *= matrix - mean
                spread += weighted
            of_mean = shift * mean
            totals = np.array([of_mean.sum(), spread.sum(), by_year.sum()])
            of_mean += spread
            arrays = {"mean": shift, "spread": spread, "both": of_mean}
            for key, value in {**arrays, "totals": totals, "years": by_year}.items():
                readings[key, name] = value
        if self._mode_terms:
            readings["modes"] = self._read_modes(gradient)
        return readings

    def _read_modes(self, gradient: Gradient) -> FloatArray:
        """Derivatives to each mode's log distance and log share, and its hold on the limit of s."""
        places = {key: place for place, key in enumerate(self.mode_names)}
        sums = np.zeros((3, len(places)))
        for term, tightest in zip(self._mode_terms, self._tightest, strict=True):
            entries = gradient.entries[term.year]
            distance = inner(entries, term.matrix, term.distance)
            share = inner(entries, term.matrix, term.share) if np.any(term.share) else 0.0
            sums[:, places[term.key]] += distance, share, abs(distance) * tightest
        return sums * self._per_gamma


def entries_of(point: Point, reader: EntryReader, found: Averages) -> dict[str, Entries]:
    """The sensitivities to each entry, for each kind of change."""
    fields: dict[str, list[dict[str, Any]]] = {kind: [{} for _ in range(6)] for kind in KINDS}
    for name, mean in reader.means.items():
        sizes = {"mean": mean, "spread": reader.deviations(name), "both": mean}
        for k, (kind, size) in enumerate(sizes.items()):
            value, error = found.means[kind, name], found.errors[kind, name]
            if kind == "mean":
                relative = [value * size, error * size]
                infinite = point.links_cohorts() | reader.unbounded.get(name, False)
                absolute = [np.where(infinite, np.inf, value), np.where(infinite, 0.0, error)]
            else:
                relative = [np.where(size > 0, each, 0.0) for each in (value, error)]
                absolute = [each / np.where(size > 0, size, 1.0) for each in relative]
            arrays = *absolute, *point.relative(*relative)
            total = point.relative(found.means["totals", name][k], found.errors["totals", name][k])
            items = *(read_only(point.embedded(each)) for each in arrays), *map(float, total)
            for field, item in zip(fields[kind], items, strict=True):
                field[name] = item
    return {kind: Entries(*map(FrozenMapping, parts)) for kind, parts in fields.items()}


def modes_of(point: Point, reader: EntryReader, found: Averages) -> tuple[Mode, ...]:
    """The elasticities of c* to each mode."""
    if "modes" not in found.means:
        return ()
    (distances, shares, holds), errors = point.relative(found.means["modes"], found.errors["modes"])
    # Stretching all distances stretches c*, so the elasticities sum to 1. If s* is at the end of
    # its domain, the formula at fixed s leaves out the part that comes from moving that end.
    if (hold := holds.sum()) != 0:
        distances = distances + (1 - distances.sum()) * holds / hold
        rest = np.sqrt(np.maximum(np.square(errors[0]).sum() - np.square(errors[0]), 0))
        errors[0] = np.hypot((1 - holds / hold) * errors[0], holds / hold * rest)
    numbers = np.column_stack([distances, errors[0], shares, errors[1]]).tolist()
    return tuple(
        Mode(name, index + 1, kernel, *row)
        for ((name, index), kernel), row in zip(reader.mode_names.items(), numbers, strict=True)
    )
