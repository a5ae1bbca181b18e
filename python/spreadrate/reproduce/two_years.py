"""Pepperweed with rates chosen freely in each of two year types."""

from __future__ import annotations

from collections.abc import Mapping

import spreadrate as sr

MEANS = {"fecundity": 0.04, "growth": 0.5, "mortality": 0.06, "distance": 15.0}


def two_years(shifts: Mapping[str, float], **means: float) -> sr.Model:
    """Two equally likely year types, in which each rate is its mean plus or minus a shift.

    A shift is a share of the paper's mean, so it stays the same size if `means` gives another.
    """
    centre = {**MEANS, **means}
    constant = sr.examples.pepperweed(variation=0)
    years = []
    for sign, name in ((1, "wet"), (-1, "dry")):
        rates = {rate: centre[rate] + sign * shift * MEANS[rate] for rate, shift in shifts.items()}
        year = constant.with_parameters(**centre | rates).years[0]
        years.append(sr.Year.of(*year.transitions, name=name))
    return sr.Model(years, name="Pepperweed", distance_unit="m")
