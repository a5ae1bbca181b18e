"""Shortcuts for environments of a few year types."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, number, probability_vector
from spreadrate.dispersal.kernel import Kernel
from spreadrate.errors import ModelError
from spreadrate.model.builders.mesh import with_dispersal
from spreadrate.model.environment import Independent, Markov
from spreadrate.model.model import Model
from spreadrate.model.year import Transition, Year

ROUNDING = 1e-12


def two_state(frequency: float = 0.5, *, autocorrelation: float = 0.0) -> Independent | Markov:
    """An environment of two year types, such as wet and dry.

    With frequency p and autocorrelation ρ, the first type follows itself with chance
    p + ρ (1 - p), and follows the second with chance p (1 - ρ).

    Args:
        frequency: The long-run share of the first year type.
        autocorrelation: The correlation between one year's type and the next's. It is below 1,
            and no less than -min(p, 1 - p) / max(p, 1 - p). At 0, years are independent.
    """
    share = within(frequency, 0, 1, "two_state, frequency")
    return _persistent(np.array([share, 1 - share]), autocorrelation, "two_state")


def crossed_model(
    demography: Sequence[Year],
    dispersal: Sequence[Kernel | Transition] | Mapping[str, Kernel | Transition],
    *,
    correlation: float = 0.0,
    demography_frequencies: ArrayLike | None = None,
    dispersal_frequencies: ArrayLike | None = None,
    autocorrelation: float = 0.0,
    transition: str = "fecundity",
    **options: Any,
) -> Model:
    """A model with a year type for each pair of a demographic year and a dispersal year.

    List both in the same sense, such as best first. With two equally likely years of each, pairs
    that agree have probability (1 + C)/4 and the others (1 - C)/4, as in Ellner & Schreiber
    (2012). In general the joint law is a mixture of independence and the closest possible
    agreement (or disagreement), such that the positions in the two lists have correlation C.

    Args:
        demography: The demographic years.
        dispersal: The kernel of each dispersal year, in a list or by name. A `Transition` instead
            replaces the one of that name, which ties its rates to the dispersal year as well.
        correlation: C, from -1 to 1. Unequal frequencies narrow this range.
        demography_frequencies: The share of each demographic year; equal by default.
        dispersal_frequencies: The share of each dispersal year; equal by default.
        autocorrelation: The correlation between successive years, in both respects.
        transition: The transition that the kernels move.
        options: Passed to `Model`, such as `name` and `distance_unit`.
    """
    base = Model(demography)
    if not isinstance(dispersal, Mapping | Sequence) or not dispersal:
        raise ModelError(
            f"crossed_model, dispersal: expected a list of kernels, but got {dispersal!r:.60}."
        )
    if not isinstance(dispersal, Mapping):
        dispersal = {f"dispersal {i}": kernel for i, kernel in enumerate(dispersal, 1)}
    joint = _joint_law(
        _frequencies(demography_frequencies, len(base.years), "demography"),
        _frequencies(dispersal_frequencies, len(dispersal), "dispersal"),
        within(correlation, -1, 1, "crossed_model, correlation"),
    )
    years = [
        _crossed(year, moving, transition, f"{name}, {label}")
        for name, year in zip(base.year_names, base.years, strict=True)
        for label, moving in dispersal.items()
    ]
    return Model(years, _persistent(joint.ravel(), autocorrelation, "crossed_model"), **options)


def within(value: object, lower: float, upper: float, place: str) -> float:
    """A number from `lower` to `upper`."""
    result = number(value, place)
    if not lower <= result <= upper:
        raise ModelError(
            f"{place}: {result:g} is out of range. Give a number from {lower:g} to {upper:g}."
        )
    return result


def _persistent(law: FloatArray, autocorrelation: object, place: str) -> Independent | Markov:
    """The chain with this stationary law in which every quantity has this autocorrelation."""
    rho = number(autocorrelation, f"{place}, autocorrelation")
    if rho == 0:
        return Independent(law)
    rarest = float(law[law > 0].min())
    least = -rarest / (1 - rarest) if rarest < 1 else -1.0
    if not least - ROUNDING <= rho < 1:
        raise ModelError(
            f"{place}, autocorrelation: {rho:g} is not possible when a year type has frequency "
            f"{rarest:g}. Give a number from {least:.6g} up to, but not including, 1."
        )
    rows = np.maximum(rho * np.eye(len(law)) + (1 - rho) * law, 0)
    rows[law == 0] = law
    return Markov(rows)


def _frequencies(given: ArrayLike | None, count: int, kind: str) -> FloatArray:
    if given is None:
        return np.full(count, 1 / count)
    place = f"crossed_model, {kind}_frequencies"
    law = probability_vector(given, place)
    if len(law) != count:
        raise ModelError(f"{place}: there are {len(law)} for {count} years. Give one for each.")
    return law


def _joint_law(first: FloatArray, second: FloatArray, correlation: float) -> FloatArray:
    independent = np.outer(first, second)
    if correlation == 0:
        return independent
    order = slice(None, None, 1 if correlation > 0 else -1)
    ends, other_ends = np.cumsum(first), np.cumsum(second[order])
    overlap = np.minimum.outer(ends, other_ends) - np.maximum.outer(
        ends - first, other_ends - second[order]
    )
    extreme = np.where(overlap > ROUNDING, overlap, 0)[:, order]
    x, y = (np.arange(len(law)) - law @ np.arange(len(law)) for law in (first, second))
    spread = np.sqrt((first @ x**2) * (second @ y**2))
    reach = float(x @ extreme @ y / spread) if spread > 0 else 0.0
    if abs(correlation) > abs(reach) + ROUNDING:
        raise ModelError(
            f"crossed_model, correlation: {correlation:g} is not possible with these numbers and "
            f"frequencies of years. Give a number between 0 and {reach:.6g}."
        )
    # At the extreme, pairs that cannot occur must have exactly 0: they would set the domain of s.
    share = 1.0 if abs(correlation) > abs(reach) - ROUNDING else correlation / reach
    return np.asarray(share * extreme + (1 - share) * independent)


def _crossed(year: Year, moving: Kernel | Transition, transition: str, name: str) -> Year:
    new = moving if isinstance(moving, Transition) else with_dispersal(year[transition], moving)
    by_name = {each.name: each for each in year.transitions} | {new.name: new}
    return Year.of(*by_name.values(), name=name)
