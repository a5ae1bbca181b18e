"""The paper's two models of a perennial plant with a single state."""

import itertools

from spreadrate._checks import number
from spreadrate.dispersal import Laplace, Mixture
from spreadrate.errors import ModelError
from spreadrate.model import Independent, Model, Year

SOURCE = "Ellner & Schreiber (2012), Theoretical Population Biology."


def rare_years(
    probability: float = 0.001,
    long_distance: float = 5.0,
    distance: float = 1.0,
    survival: float = 0.6,
    fecundity: float = 1.5,
) -> Model:
    """One state, with rare years of long-distance dispersal.

    Args:
        probability: p₂, the chance that a year is a long-distance one.
        long_distance: L₂, the mean distance of the offspring's Laplace kernel in such a year.
        distance: L₁, the same in other years.
        survival: P.
        fecundity: F.
    """
    return Model.from_function(_rare_years, **locals())


def _rare_years(
    probability: float, long_distance: float, distance: float, survival: float, fecundity: float
) -> Model:
    chance = _within(probability, "probability", 0, 1)
    years = [
        Year(survival, fecundity, Laplace(distance), "ordinary"),
        Year(survival, fecundity, Laplace(long_distance), "long-distance"),
    ]
    return Model(years, Independent([1 - chance, chance]), name="Rare years", source=SOURCE)


def two_modes(
    share_sd: float = 0.1,
    correlation: float = 0.0,
    distance_1: float = 1.0,
    distance_2: float = 2.0,
    distance_sd_1: float = 0.01,
    distance_sd_2: float = 0.02,
    survival: float = 0.6,
    fecundity: float = 1.5,
) -> Model:
    """One state, with two modes of dispersal whose shares and distances vary.

    Each share and distance is its mean plus or minus its standard deviation. The paper leaves out
    the joint law of the two distances: here they are independent, given the share.

    Args:
        share_sd: σ. The share of mode 1 is 0.5 ± σ.
        correlation: ρ, between each mode's share and its own distance.
        distance_1: The mean of L₁, the mean distance of mode 1's Laplace kernel.
        distance_2: The mean of L₂.
        distance_sd_1: τ₁, the standard deviation of L₁.
        distance_sd_2: τ₂.
        survival: P.
        fecundity: F.
    """
    return Model.from_function(_two_modes, **locals())


def _two_modes(
    share_sd: float,
    correlation: float,
    distance_1: float,
    distance_2: float,
    distance_sd_1: float,
    distance_sd_2: float,
    survival: float,
    fecundity: float,
) -> Model:
    sigma = _within(share_sd, "share_sd", -0.5, 0.5)
    rho = _within(correlation, "correlation", -1, 1)
    means = number(distance_1, "distance_1"), number(distance_2, "distance_2")
    spreads = number(distance_sd_1, "distance_sd_1"), number(distance_sd_2, "distance_sd_2")
    years, chances = [], []
    for share, first, second in itertools.product((1, -1), repeat=3):
        modes = [Laplace(means[0] + first * spreads[0]), Laplace(means[1] + second * spreads[1])]
        kernel = Mixture(modes, [0.5 + share * sigma, 0.5 - share * sigma])
        signs = ("+" if sign > 0 else "-" for sign in (share, first, second))
        years.append(Year(survival, fecundity, kernel, "share {}, L1 {}, L2 {}".format(*signs)))
        chances.append((1 + rho * share * first) * (1 - rho * share * second) / 8)
    return Model(years, Independent(chances), name="Two modes", source=SOURCE)


def _within(value: float, name: str, low: float, high: float) -> float:
    if not low <= (checked := number(value, name)) <= high:
        raise ModelError(f"{name}: {checked:g} is not allowed. Give {low:g} to {high:g}.")
    return checked
