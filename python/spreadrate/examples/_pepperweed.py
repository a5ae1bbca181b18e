"""Perennial pepperweed, the patch model of Ellner & Schreiber (2012)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from spreadrate._checks import FloatArray, number
from spreadrate.dispersal import Laplace
from spreadrate.errors import ModelError, unknown_name
from spreadrate.model import Independent, Markov, Model, Transition, Year
from spreadrate.model.builders import Flow, Mesh, two_state
from spreadrate.model.builders.mesh import with_dispersal
from spreadrate.model.builders.normal import Normal
from spreadrate.model.builders.year_types import within

SCENARIOS = ("both", "demography", "dispersal", "fecundity_with_dispersal")
ENVIRONMENTS = ("wet_dry", "uniform")
SOURCE = (
    "Ellner & Schreiber (2012), Temporally variable dispersal and demography can accelerate the "
    "spread of invading species, Theoretical Population Biology (arXiv:1106.1612). The size "
    "limits, mesh and σg are those of Ellner, Childs & Rees (2016), chapter 8."
)


def pepperweed(
    variation: float = 0.7,
    correlation: float = 1.0,
    mesh: int = 150,
    scenario: str = "both",
    *,
    fecundity: float = 0.04,
    growth: float = 0.5,
    mortality: float = 0.06,
    growth_sd: float = 0.1,
    distance: float = 15.0,
    extra_mortality: float = 0.0,
    environment: str = "wet_dry",
    wet_frequency: float = 0.5,
    autocorrelation: float = 0.0,
    lower: float = -3.5,
    upper: float = 4.5,
    rule: str = "midpoint",
    eviction: str = "none",
) -> Model:
    """Patches of perennial pepperweed (Lepidium latifolium), structured by log radius ρ.

        P(ρ', ρ) = (1 - d) Normal(ρ'; log(exp(ρ) + g), σg)
        F(ρ', ρ) = f exp(2ρ) Beta(ρ' + 3; 3, 3)

    New patches move a Laplace distance with mean L. With z = +V in wet years and -V in dry,
    L is multiplied by 1 + z, f and g by 1 + Cz, and d by 1 - Cz.

    Args:
        variation: V, from 0 to 1.
        correlation: C. At 1, wet years are good for demography, and at -1 they are poor. In
            between there are four year types, and demography agrees with dispersal in a share
            (1 + C)/2 of years.
        mesh: The number of mesh points.
        scenario: What varies. "both" is as above, "demography" holds L constant, "dispersal"
            varies L alone, and "fecundity_with_dispersal" multiplies f by 1 + z, like L.
        fecundity: The central value of f, new patches per square metre of squared radius.
        growth: The central value of g, the growth in radius, in metres a year.
        mortality: The central value of d, the chance that a patch dies.
        growth_sd: σg, the standard deviation of next year's log radius.
        distance: The central value of L, in metres.
        extra_mortality: Added to d in every year, as by control.
        environment: "wet_dry", or "uniform" for z uniform on [-V, V]. In that case a C between
            -1 and 1 is the correlation of a Gaussian copula between dispersal and demography.
        wet_frequency: The share of wet years.
        autocorrelation: The correlation between successive years: wet or dry, or the normal
            scores of a uniform z.
        lower: The least log radius.
        upper: The greatest log radius.
        rule: The rule of integration; see `Mesh`.
        eviction: What becomes of patches that leave the mesh; see `Mesh`.
    """
    return Model.from_function(_build, **locals())


def _build(
    *,
    variation: float,
    correlation: float,
    mesh: int,
    scenario: str,
    fecundity: float,
    growth: float,
    mortality: float,
    growth_sd: float,
    distance: float,
    extra_mortality: float,
    environment: str,
    wet_frequency: float,
    autocorrelation: float,
    lower: float,
    upper: float,
    rule: str,
    eviction: str,
) -> Model:
    if scenario not in SCENARIOS:
        raise unknown_name("scenario", scenario, SCENARIOS, "Pepperweed")
    if environment not in ENVIRONMENTS:
        raise unknown_name("environment", environment, ENVIRONMENTS, "Pepperweed")
    within(variation, 0, 1, "Pepperweed, variation")
    within(correlation, -1, 1, "Pepperweed, correlation")
    within(wet_frequency, 0, 1, "Pepperweed, wet_frequency")
    number(growth_sd, "Pepperweed, growth_sd", above=0)
    for name, value in (("fecundity", fecundity), ("growth", growth), ("distance", distance)):
        within(value, 0, math.inf, f"Pepperweed, {name}")
    local_range = 0.0 if scenario == "dispersal" else variation
    dispersal_range = 0.0 if scenario == "demography" else variation
    _check_mortality(mortality, local_range, extra_mortality)
    sizes = Mesh(lower, upper, mesh, rule=rule, eviction=eviction, label="log radius (m)")

    # Years with the same rates share one matrix. A local functools.cache could not be pickled.
    made: dict[tuple[str, float], Transition] = {}

    def transition(name: str, z: float, flow: Flow) -> Transition:
        if (name, z) not in made:
            made[name, z] = sizes.transition(name, flow)
        return made[name, z]

    def survival(z: float) -> Transition:
        g, d = growth * (1 + z), mortality * (1 - z) + extra_mortality
        flow = Flow(1 - d, lambda size: Normal(np.log(np.exp(size) + g), growth_sd))
        return transition("survival", z, flow)

    def founding(z: float) -> Transition:
        flow = Flow(lambda size: fecundity * (1 + z) * np.exp(2 * size), _NewPatchSize())
        return transition("fecundity", z, flow)

    def year(wetness: float, quality: float | None = None, name: str | None = None) -> Year:
        """The year with these scores, from -1 to 1, for dispersal and for demography."""
        local = local_range * (correlation * wetness if quality is None else quality)
        z = dispersal_range * wetness
        seeds = founding(z if scenario == "fecundity_with_dispersal" else local)
        if (length := distance * (1 + z)) > 0:
            seeds = with_dispersal(seeds, Laplace(length))
        return Year._trusted((survival(local), seeds), name)

    tied = abs(correlation) == 1 or scenario == "dispersal"
    years = _uniform_years if environment == "uniform" else _wet_and_dry
    return years(year, None if tied else correlation, wet_frequency, autocorrelation)


def _wet_and_dry(
    year: Callable[..., Year], correlation: float | None, frequency: float, autocorrelation: float
) -> Model:
    water = two_state(frequency, autocorrelation=autocorrelation)
    if correlation is None:
        years = [year(1, name="wet"), year(-1, name="dry")]
        return Model(years, water, name="Pepperweed", distance_unit="m", source=SOURCE)
    years = [
        year(wetness, quality, f"{first}, {second}")
        for first, wetness in (("wet", 1), ("dry", -1))
        for second, quality in (("good", 1), ("poor", -1))
    ]
    # Whether demography agrees with dispersal is drawn afresh each year.
    given_water = (1 + correlation * np.array([1, -1, -1, 1])) / 2
    if isinstance(water, Markov):
        water = Markov(np.kron(water.rows, np.ones((2, 2))) * given_water)
    else:
        water = Independent(np.repeat(water.probabilities, 2) * given_water)
    return Model(years, water, name="Pepperweed", distance_unit="m", source=SOURCE)


def _uniform_years(
    year: Callable[..., Year], correlation: float | None, frequency: float, autocorrelation: float
) -> Model:
    from scipy import stats

    from spreadrate.model.builders import continuous_model

    if frequency != 0.5:
        raise ModelError(
            f'Pepperweed, wet_frequency: {frequency:g} has no meaning with environment="uniform". '
            "Leave it at 0.5."
        )
    names = ["wetness"] if correlation is None else ["wetness", "quality"]
    return continuous_model(
        year,
        dict.fromkeys(names, stats.uniform(-1, 2)),
        correlation=None if correlation is None else {("wetness", "quality"): correlation},
        autocorrelation=autocorrelation,
        name="Pepperweed",
        distance_unit="m",
        source=SOURCE,
    )


def _check_mortality(mortality: float, variation: float, extra: float) -> None:
    central = within(mortality, 0, 1, "Pepperweed, mortality")
    added = number(extra, "Pepperweed, extra_mortality")
    for chance in (central * (1 - variation) + added, central * (1 + variation) + added):
        if not 0 <= chance <= 1:
            raise ModelError(
                f"Pepperweed: mortality {central:g}, variation {variation:g} and extra_mortality "
                f"{added:g} give a chance of death of {chance:g} in some years. "
                "Keep it from 0 to 1."
            )


class _NewPatchSize:
    """Beta(3, 3) on [-3, -2]. Studies rebuild this model too often to use scipy.stats."""

    def pdf(self, x: FloatArray) -> FloatArray:
        u = np.clip(x + 3, 0, 1)
        return np.asarray(30 * (u * (1 - u)) ** 2)

    def cdf(self, x: FloatArray) -> FloatArray:
        u = np.clip(x + 3, 0, 1)
        return np.asarray(u**3 * (10 - 15 * u + 6 * u**2))
