import math
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.special import hyp1f1

import spreadrate as sr
from spreadrate.examples import pepperweed

SCENARIOS = {
    "demography": {"scenario": "demography"},
    "dispersal": {"scenario": "dispersal"},
    "both, C=+1": {"correlation": 1},
    "both, C=-1": {"correlation": -1},
    "f with L, C=-1": {"scenario": "fecundity_with_dispersal", "correlation": -1},
}


def closure(z):
    """The year without size limits, which closes on (N, Σr, Σr²)."""
    g, a, b = 0.5 * (1 + z), math.exp(0.005), math.exp(0.02)
    survival = (1 - 0.06 * (1 - z)) * np.array(
        [[1, 0, 0], [a * g, a, 0], [b * g * g, 2 * b * g, b]]
    )
    moments = [math.exp(-3 * k) * hyp1f1(3, 6, k) for k in range(3)]
    fecundity = 0.04 * (1 + z) * np.outer(moments, [0, 0, 1])
    return sr.Year.of(
        sr.Transition("growth", survival),
        sr.Transition("seeds", fecundity, sr.Laplace(15 * (1 + z))),
    )


def agrees(model, case):
    """Within the 150-point mesh's distance from the model without size limits."""
    result = sr.speed(model)
    error = math.hypot(result.standard_error, case.get("se", 0))
    return abs(result.speed - case["speed"]) < 5e-5 * case["speed"] + 3 * error


@pytest.mark.parametrize("rule", ["midpoint", "cdf", "gauss_legendre"])
@pytest.mark.parametrize("variation", [0, 0.7])
def test_the_mesh_converges_to_the_exact_closure(rule, variation):
    exact = sr.speed(sr.Model([closure(variation), closure(-variation)]), rtol=1e-6).speed
    models = (pepperweed(variation, mesh=n, rule=rule, upper=5.5) for n in (180, 360, 720))
    errors = [abs(sr.speed(model, rtol=1e-6).speed / exact - 1) for model in models]
    if rule == "cdf":  # of second order: rounding to a cell's middle adds h²/12 to each variance
        assert np.divide(errors[:-1], errors[1:]) == pytest.approx([4, 4], rel=0.1)
    assert errors[-1] < (1e-4 if rule == "cdf" else 4e-6)


@pytest.mark.parametrize("rule", ["midpoint", "cdf"])
def test_it_is_the_model_that_scipy_distributions_give(rule):
    year = sr.Mesh(-3.5, 4.5, 150, rule=rule).year(
        survival=1 - 0.06 * 0.3 - 0.1,
        growth=lambda r: stats.norm(np.log(np.exp(r) + 0.5 * 1.7), 0.1),
        fecundity=lambda r: 0.04 * 1.7 * np.exp(2 * r),
        recruit_size=stats.beta(3, 3, loc=-3),
    )
    wet = pepperweed(rule=rule, extra_mortality=0.1).years[0]
    np.testing.assert_allclose(wet.matrix, year.matrix, rtol=1e-9, atol=1e-250)


def test_constant_years(reference):
    expected = reference["pepperweed_constant"]["mesh_150"]
    assert sr.speed(pepperweed(0)).speed == pytest.approx(expected["speed"], rel=1e-8)
    assert sr.growth_rate(pepperweed(0)).growth == pytest.approx(expected["growth"], rel=1e-8)


def test_every_scenario(reference):
    for case in reference["pepperweed_wet_dry"]["cases"]:
        assert agrees(pepperweed(case["V"], **SCENARIOS[case["scenario"]]), case), case


def test_four_year_types(reference):
    for case in reference["pepperweed_four_year_types"]["cases"]:
        scenario = "fecundity_with_dispersal" if case["f_with_dispersal"] else "both"
        assert agrees(pepperweed(0.8, case["C"], scenario=scenario), case), case


def test_other_environments(reference):
    cases = reference["pepperweed_other_environments"]
    model = pepperweed(correlation=-1)
    assert agrees(model.with_parameters(environment="uniform"), cases["uniform"])
    assert agrees(model.with_parameters(autocorrelation=0.9), cases["markov"][0])
    assert agrees(
        model.with_parameters(autocorrelation=-0.5, wet_frequency=0.4), cases["markov"][1]
    )


@pytest.mark.parametrize("c", [-1, 1])
def test_four_year_types_meet_two_at_perfect_correlation(c):
    model = pepperweed(correlation=c, wet_frequency=0.3, autocorrelation=0.4)
    near = model.with_parameters(correlation=c * (1 - 1e-9))
    assert (model.year_names, len(near.years)) == (("wet", "dry"), 4)
    assert sr.speed(near).speed == pytest.approx(sr.speed(model).speed, rel=5e-4)


def test_years_share_the_matrices_that_are_equal():
    def distinct(model):
        return len({id(t.matrix) for year in model.years for t in year.transitions})

    assert distinct(pepperweed(scenario="dispersal")) == 2
    assert distinct(pepperweed(correlation=0.5)) == 4


@pytest.mark.parametrize("environment", ["wet_dry", "uniform"])
def test_it_can_be_pickled(environment):
    model = pepperweed(0.3, environment=environment)
    assert sr.speed(pickle.loads(pickle.dumps(model))).speed == sr.speed(model).speed


def test_it_is_stationary_without_dispersal():
    assert sr.speed(pepperweed(distance=0)).status == "stationary"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variation": 1.2}, "variation: 1.2 is out of range"),
        ({"correlation": -2}, "correlation: -2 is out of range"),
        ({"growth_sd": 0}, "growth_sd: 0 is too small"),
        ({"fecundity": -1}, "fecundity: -1 is out of range"),
        ({"extra_mortality": 0.95}, "chance of death of 1.052"),
        ({"scenario": "dispersion"}, 'Did you mean "dispersal"'),
        ({"environment": "uniform", "wet_frequency": 0.2}, "has no meaning"),
    ],
)
def test_bad_parameters(change, message):
    with pytest.raises(sr.ModelError, match=message):
        pepperweed().with_parameters(**change)
