"""Random inputs: bootstrap samples of years and distances, and draws around estimates.

Draw i depends only on the seed and i. All of it comes from PCG64's raw bits, which NumPy promises
never to change, so a saved study can be resumed under any later release.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, IntArray, float_array, whole_number
from spreadrate.dispersal import Drift, Empirical, Histogram, Kernel, Mixture
from spreadrate.dispersal.scaled import Scaled
from spreadrate.errors import ModelError, quoted_list, unknown_name
from spreadrate.model.environment import Independent
from spreadrate.model.model import Model
from spreadrate.model.year import Year
from spreadrate.studies.job import Job

SOURCES = ("years", "distances")
# The columns of a study's points that say which resample to take; -1 for the data as they are.
COLUMNS = {source: f"resampled {source}" for source in SOURCES}
MOST_OBSERVATIONS = 10_000_000

_PARAMETER_STREAM, _YEAR_STREAM, _DISTANCE_STREAMS = 0, 1, 2
_ROUNDING = 1e-6


def _uniforms(count: int, *key: int) -> FloatArray:
    """Numbers strictly between 0 and 1."""
    bits = np.random.PCG64(key).random_raw(count) >> np.uint64(12)
    return np.asarray((bits + 0.5) * 2.0**-52)


def _recounted(weights: FloatArray, count: int, *key: int) -> IntArray:
    """How often each class comes up in `count` draws with these weights."""
    cumulative = np.cumsum(weights)
    drawn = np.searchsorted(cumulative, _uniforms(count, *key) * cumulative[-1])
    return np.bincount(drawn, minlength=len(weights))


def normal_draws(means: FloatArray, covariance: FloatArray, count: int, seed: int) -> FloatArray:
    """`count` rows from the multivariate normal law."""
    from scipy.special import ndtri

    sds = np.sqrt(covariance.diagonal())
    units = np.where(sds > 0, sds, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(units, units))
    # The symmetric root is unique, so it is the same with any linear algebra library.
    root = (vectors * np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.T
    normals = ndtri(_uniforms(count * len(means), _PARAMETER_STREAM, 0, seed))
    return np.asarray(means + normals.reshape(count, -1) @ root * sds)


def checked_covariance(covariance: Any, names: list[str]) -> FloatArray:
    """A covariance matrix in the order of `names`, matched by its labels if it has any."""
    place = "uncertainty, covariance"
    if labels := covariance_labels(covariance):
        rows = [str(row) for row in covariance.index]
        rows = labels if rows == [str(i) for i in range(len(rows))] else rows
        if not sorted(rows) == sorted(labels) == sorted(names):
            raise ModelError(
                f"{place}: its rows are {quoted_list(rows)} and its columns {quoted_list(labels)}, "
                f"but the estimates are of {quoted_list(names)}. Use the same names."
            )
        covariance = covariance.iloc[[*map(rows.index, names)], [*map(labels.index, names)]]
    matrix = np.atleast_2d(float_array(covariance, place))
    if matrix.shape != (len(names),) * 2 or not np.isfinite(matrix).all():
        raise ModelError(
            f"{place}: expected {len(names)} by {len(names)} finite numbers, a row and a column "
            f"for each of {quoted_list(names)}, but got {matrix.tolist()!r:.60}."
        )
    if (variances := matrix.diagonal()).min() < 0:
        raise ModelError(
            f'{place}: the variance of "{names[variances.argmin()]}" is {variances.min():g}. '
            "A variance is 0 or more."
        )
    units = np.sqrt(np.maximum(variances, 1e-150))
    correlation = matrix / np.outer(units, units)
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise ModelError(f"{place}: it is not symmetric. Give both triangles, with equal values.")
    if np.linalg.eigvalsh(correlation)[0] < -_ROUNDING:
        raise ModelError(
            f"{place}: it is not positive semidefinite, so no estimates can have it. Check its "
            "entries, and give more digits if they were rounded."
        )
    return np.asarray((matrix + matrix.T) / 2)


def covariance_labels(covariance: Any) -> list[str]:
    """The names of a DataFrame's columns, unless they are only numbered."""
    labels = [str(name) for name in getattr(covariance, "columns", ())]
    return [] if labels == [str(i) for i in range(len(labels))] else labels


def observed_year_count(model: Model, given: int | None) -> int:
    """How many observed years lie behind the model's year types, if those can be resampled."""
    environment, place = model.environment, "uncertainty, resampling years"
    if model._continuum is not None:
        raise ModelError(
            f"{place}: they vary continuously, so there are no observed ones to resample. "
            "Give draws of the parameters of that variation."
        )
    if len(model.years) == 1:
        raise ModelError(f"{place}: the model has only one. Give draws of its parameters.")
    if not isinstance(environment, Independent):
        raise ModelError(
            f"{place}: the environment is {type(environment).__name__}, and resampling would "
            "destroy the order of its years. Use Independent, or give draws of its parameters."
        )
    if given is not None:
        count = whole_number(given, "uncertainty, observed_years", minimum=2)
        if count > MOST_OBSERVATIONS:
            raise ModelError(f"{place}: observed_years is above {MOST_OBSERVATIONS:,}. Check it.")
        return count
    if np.ptp(environment.probabilities) > 1e-9:
        raise ModelError(
            f"{place}: the year types are not equally likely, so they are not one observed year "
            "each. Give observed_years, the number of years that their frequencies come from."
        )
    return len(model.years)


def _is_sample(kernel: Kernel) -> bool:
    if isinstance(kernel, Histogram):  # shares do not say how many were observed
        whole = np.array_equal(kernel.counts, kernel.counts.round())
        return whole and 1 < kernel.counts.sum() <= MOST_OBSERVATIONS
    return isinstance(kernel, Empirical)


def _with_samples_changed(model: Model, change: Callable[[Any], Kernel]) -> Model:
    made: dict[int, Kernel] = {}

    def changed(kernel: Kernel) -> Kernel:
        if id(kernel) not in made:
            if isinstance(kernel, Mixture):
                made[id(kernel)] = Mixture([*map(changed, kernel.kernels)], kernel.weights)
            elif isinstance(kernel, Drift):
                made[id(kernel)] = Drift(changed(kernel.kernel), kernel.shift)
            elif isinstance(kernel, Scaled):
                made[id(kernel)] = changed(kernel.kernel).scaled(kernel.factor)
            else:
                made[id(kernel)] = change(kernel) if _is_sample(kernel) else kernel
        return made[id(kernel)]

    def changed_year(year: Year) -> Year:
        moved = (t._with(dispersal=t.dispersal and changed(t.dispersal)) for t in year.transitions)
        return Year._trusted([*moved], year.name)

    return model._with(years=tuple(map(changed_year, model.years)), _build=None)


def check_distances(model: Model) -> None:
    """Refuse a model whose distances cannot be resampled."""
    samples: list[Kernel] = []

    def noted(kernel: Kernel) -> Kernel:
        samples.append(kernel)
        return kernel

    _with_samples_changed(model, noted)
    place = "uncertainty, resampling distances"
    if not samples:
        raise ModelError(
            f"{place}: no kernel is a sample (Empirical, or a Histogram of counts). For a fitted "
            "kernel, give the estimates and covariance of its parameters."
        )
    if model._continuum is not None:
        raise ModelError(
            f"{place}: this cannot be done where years vary continuously. Give the model a "
            "parameter that picks a resample, and draws of it."
        )


def chosen_sources(model: Model, resample: Any, observed_years: int | None) -> tuple[str, ...]:
    """What to resample, checked. None means all that can be."""
    checks: dict[str, Callable[[], object]] = {
        "years": lambda: observed_year_count(model, observed_years),
        "distances": lambda: check_distances(model),
    }
    if resample is not None:
        names = list(resample) if _is_list(resample) else [resample]
        for name in names:
            if name not in SOURCES:
                raise unknown_name("thing to resample", name, SOURCES, "uncertainty")
            checks[name]()
        return tuple(source for source in SOURCES if source in names)
    obstacles = {}
    for source, check in checks.items():
        try:
            check()
        except ModelError as error:
            if source == "years" and observed_years is not None:
                raise
            obstacles[source] = str(error).removeprefix("uncertainty, r")
    if len(obstacles) == len(SOURCES):
        raise ModelError(
            "uncertainty: there is nothing to resample. Give draws of the parameters, or their "
            "standard errors or covariance." + "".join(f"\nR{why}" for why in obstacles.values())
        )
    return tuple(source for source in SOURCES if source not in obstacles)


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def with_distances_resampled(model: Model, draw: int, seed: int) -> Model:
    """Each sample drawn anew. Years that use one sample, even rescaled, get the same resample."""
    seen: list[FloatArray] = []

    def key_of(shape: FloatArray) -> tuple[int, int, int]:
        shape = shape / (np.abs(shape).max() or 1)
        for i, other in enumerate(seen):
            if len(other) == len(shape) and np.abs(other - shape).max() < 1e-12:
                return _DISTANCE_STREAMS + i, draw, seed
        seen.append(shape)
        return _DISTANCE_STREAMS + len(seen) - 1, draw, seed

    def resampled(kernel: Empirical | Histogram) -> Kernel:
        if isinstance(kernel, Histogram):
            counts = _recounted(kernel.counts, int(kernel.counts.sum()), *key_of(kernel.counts))
            return dataclasses.replace(kernel, counts=counts.astype(float))
        distances = np.sort(kernel.distances)
        picks = _uniforms(len(distances), *key_of(distances)) * len(distances)
        return dataclasses.replace(kernel, distances=distances[picks.astype(np.int64)])

    return _with_samples_changed(model, resampled)


@dataclasses.dataclass(frozen=True)
class ResamplingJob(Job):
    """A job whose points may also name a resample of the years and of the distances."""

    observed_years: int | None = None

    def model_at(self, point: Mapping[str, Any]) -> Model:
        parameters, seed = dict(point), self.search.sampling.seed
        years, distances = (parameters.pop(COLUMNS[source], -1) for source in SOURCES)
        model = self.model.with_parameters(**parameters)
        if years >= 0:
            count = observed_year_count(model, self.observed_years)
            counts = _recounted(model.frequencies, count, _YEAR_STREAM, years, seed)
            model = model._with(environment=Independent(counts / count), _build=None)
        return model if distances < 0 else with_distances_resampled(model, distances, seed)
