"""From what the user knows about the inputs to the points of an uncertainty study."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from spreadrate._checks import number, whole_number
from spreadrate.errors import ModelError, quoted_list
from spreadrate.model.model import Model
from spreadrate.studies import resampling
from spreadrate.studies.points import Points, check_names, check_size, column, table_points

DEFAULT_COUNT = 1000
# Enough to tell a wide interval from a narrow one, which is all that ranking needs.
DRAWS_TO_RANK = 250


@dataclasses.dataclass(frozen=True)
class Plan:
    """The draws of all inputs together, and the central value of each.

    Attributes:
        draws: A column for each parameter, and for each thing that is resampled.
    """

    draws: Points
    centre: dict[str, Any]
    count: int

    @property
    def varying(self) -> list[str]:
        return [name for name, values in self.draws.items() if _varies(values)]

    @property
    def points(self) -> Points:
        """The draws; then, if several inputs vary, a block for each in which it alone does."""
        if len(varying := self.varying) < 2:
            return self.draws
        size, points = min(self.count, DRAWS_TO_RANK), {}
        for name, values in self.draws.items():
            fixed = np.repeat(column([self.centre[name]]), size).astype(values.dtype)
            blocks = (values[:size] if other == name else fixed for other in varying)
            points[name] = np.concatenate([values, *blocks])
        return points

    def rows_of(self, name: str) -> slice:
        """Where among the points this input alone varies."""
        if len(varying := self.varying) < 2:
            return slice(self.count)
        size = min(self.count, DRAWS_TO_RANK)
        start = self.count + size * varying.index(name)
        return slice(start, start + size)


def _varies(values: Any) -> bool:
    if values.dtype == object:
        return any(not np.array_equal(value, values[0]) for value in values)
    return bool((values != values[0]).any())


def _checked_count(count: int | None, inputs: int) -> int:
    checked = DEFAULT_COUNT if count is None else whole_number(count, "count", minimum=2)
    check_size(checked, inputs)
    return checked


def from_draws(model: Model, table: Any, count: int | None) -> Plan:
    """The user's own draws. Their centre is each column's median, or its commonest word."""
    place = "uncertainty, draws"
    draws = table_points(model, table, place)
    rows = len(next(iter(draws.values())))
    if rows < 2:
        raise ModelError(f"{place}: there is only one row. Give a row for each draw, 1,000 or so.")
    if count is not None and (count := _checked_count(count, len(draws))) > rows:
        raise ModelError(f"{place}: there are {rows:,}, but count is {count:,}. Leave count out.")
    if count is not None:  # spread out, since a Markov chain's neighbouring draws are alike
        draws = {name: values[np.arange(count) * rows // count] for name, values in draws.items()}
    centre = {}
    for name, values in draws.items():
        if values.dtype.kind == "f" and np.isnan(values).any():
            raise ModelError(
                f'{place}: "{name}" is missing in {np.isnan(values).sum():,} rows. Drop those rows.'
            )
        if values.dtype == object:
            times = collections.Counter(map(repr, values))
            centre[name] = values[np.argmax([times[repr(value)] for value in values])]
        else:
            centre[name] = np.sort(values)[(len(values) - 1) // 2].item()
    return Plan(draws, centre, count or rows)


def from_estimates(
    model: Model, estimates: Any, covariance: Any, errors: Any, count: int | None, seed: int
) -> Plan:
    """Normal draws around estimates, which by default are the model's own values."""
    if (covariance is None) == (errors is None):
        raise ModelError("uncertainty: with estimates, give either covariance or standard_errors.")
    given = {} if estimates is None else _by_name(model, estimates, "estimates")
    if errors is not None:
        errors = _by_name(model, errors, "standard_errors")
        if negative := [name for name, error in errors.items() if error < 0]:
            raise ModelError(
                f"uncertainty, standard_errors: that of {quoted_list(negative)} is negative. "
                "Give 0 or more."
            )
        names = list({**given, **errors})
        if lacking := [name for name in given if name not in errors]:
            raise ModelError(
                f"uncertainty: {quoted_list(lacking)} has an estimate but no standard error. "
                "Give one, or 0 if it is known exactly."
            )
        covariance = np.diag([errors[name] * errors[name] for name in names])
    elif not (names := list(given) or resampling.covariance_labels(covariance)):
        raise ModelError(
            "uncertainty, covariance: it does not say which parameters it is of. "
            "Give estimates={name: value, ...} in its order, or a DataFrame with their names."
        )
    check_names(model, names, "uncertainty, covariance")
    centre = _by_name(model, {n: given.get(n, model.parameters[n]) for n in names}, "estimates")
    matrix = resampling.checked_covariance(covariance, names)
    count = _checked_count(count, len(names))
    values = resampling.normal_draws(np.array([*centre.values()]), matrix, count, seed)
    return Plan(dict(zip(names, values.T.copy(), strict=True)), centre, count)


def _by_name(model: Model, values: Any, argument: str) -> dict[str, float]:
    place = f"uncertainty, {argument}"
    if not hasattr(values, "items") or not len(values):
        raise ModelError(f"{place}: expected a number for each name, but got {values!r:.60}.")
    named: Mapping[str, Any] = dict(values.items())
    check_names(model, named, place)
    return {name: number(value, f'{place}, "{name}"') for name, value in named.items()}


def with_resamples(plan: Plan | None, sources: tuple[str, ...], count: int | None) -> Plan:
    """Draw i of the parameters, if there are any, goes with resample i of the data."""
    plan = plan or Plan({}, {}, _checked_count(count, len(sources)))
    names = [resampling.COLUMNS[source] for source in sources]
    draws = plan.draws | {name: np.arange(plan.count) for name in names}
    return Plan(draws, plan.centre | dict.fromkeys(names, -1), plan.count)
