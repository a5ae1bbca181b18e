import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest

import spreadrate as sr
from spreadrate.spatial import theory

CROWDING = [None, sr.BevertonHolt(), sr.Ricker()]


@pytest.mark.parametrize("crowding", [*CROWDING, sr.Ceiling()], ids=repr)
def test_constant_environment(one_state, crowding):
    check = sr.validate(one_state, density_dependence=crowding, years=2000)
    assert check.simulated == pytest.approx(1.78804707, rel=5e-4)
    assert abs(check.simulated - 1.78804707) < 2 * check.standard_error
    assert check.raw_speed < check.simulated
    assert check.agrees


@pytest.mark.parametrize(("correlation", "speed"), [(1, 8.4573212), (-1, 6.8563167)])
def test_pepperweed(correlation, speed):
    model = sr.examples.pepperweed(variation=0.7, correlation=correlation, mesh=150)
    check = sr.validate(model, density_dependence=sr.BevertonHolt(), years=2000, replicates=4)
    assert check.simulated == pytest.approx(speed, rel=2e-3)
    assert check.standard_error < check.raw_standard_error / 3


def test_calathea():
    check = sr.validate(sr.examples.calathea(), density_dependence=sr.Ricker(), years=24_000)
    assert check.simulated == pytest.approx(check.predicted, rel=2e-3)


@pytest.mark.parametrize("crowding", CROWDING, ids=repr)
def test_markov_years(wet_dry, crowding):
    model = sr.Model(wet_dry.years, sr.Markov([[0.8, 0.2], [0.3, 0.7]]))
    check = sr.validate(model, density_dependence=crowding, years=3000)
    assert check.simulated == pytest.approx(check.predicted, rel=2e-3)
    assert check.agrees


@pytest.mark.parametrize(
    "environment",
    [
        sr.Periodic([0, 1, 1]),
        sr.Recorded(np.random.default_rng(0).integers(2, size=1500)),
        sr.Process(lambda generator, length: generator.integers(2, size=length)),
    ],
    ids=lambda each: type(each).__name__,
)
def test_other_environments(wet_dry, environment):
    assert sr.validate(sr.Model(wet_dry.years, environment)).agrees


@pytest.mark.parametrize(
    ("kernel", "direction"),
    [
        (sr.Gaussian(1), "right"),
        (sr.Uniform(2), "right"),
        (sr.Wald(2.8, 3.3, geometry="line"), "right"),
        (sr.Drift(sr.Laplace(1), 0.5), "right"),
        (sr.Drift(sr.Laplace(1), 0.5), "left"),
        (sr.Mixture([sr.Gaussian(1), sr.Laplace(3)], [0.9, 0.1]), "right"),
    ],
    ids=repr,
)
def test_kernels(kernel, direction):
    model = sr.Model(sr.Year(0.3, 1.5, kernel), density_dependence=sr.BevertonHolt())
    check = sr.validate(model, years=600, direction=direction)
    assert check.simulated == pytest.approx(check.predicted, rel=2e-3)


def test_a_slow_grower_whose_equilibrium_is_low():
    model = sr.Model(sr.Year(0.6, 0.404, sr.Laplace(1)), density_dependence=sr.BevertonHolt())
    assert sr.validate(model).agrees


def test_heavy_weights_only_change_the_unit_of_density(wet_dry):
    light, heavy = (sr.Ricker(weights=[w, 2 * w]) for w in (1, 1e6))
    checks = [sr.validate(wet_dry, density_dependence=each, years=200) for each in (light, heavy)]
    assert checks[1].simulated == pytest.approx(checks[0].simulated, rel=1e-9)


def test_an_annual_that_crashes_in_bad_years():
    years = [sr.Year(0, fecundity, sr.Laplace(1)) for fecundity in (50, 0.2)]
    check = sr.validate(sr.Model(years, density_dependence=sr.BevertonHolt()))
    assert np.isinf(check.simulation.front).any()
    assert check.simulated == pytest.approx(check.predicted, abs=3 * check.standard_error)
    assert check.standard_error < 0.01 * check.predicted


@pytest.fixture
def slow_and_variable():
    """log λs is 0.05, with a yearly standard deviation of 0.65."""
    years = [sr.Year(0, fecundity, sr.Laplace(1)) for fecundity in (2, 0.55)]
    return sr.Model(years, density_dependence=sr.BevertonHolt())


def test_crashes_do_not_make_a_slow_front_look_fast(slow_and_variable):
    check = sr.validate(slow_and_variable, years=3000, replicates=24)
    assert np.isinf(check.simulation.front[:, 750:]).any()
    assert check.simulated < 1.002 * check.predicted


def test_the_error_covers_the_longer_lag_of_variable_years(slow_and_variable):
    check = sr.validate(slow_and_variable, years=3000, replicates=60)
    assert abs(check.simulated - check.predicted) < 2 * check.standard_error
    assert not check.conclusive


def test_the_meadow_example_agrees():
    assert sr.validate(sr.load(Path(__file__).parents[2] / "examples/meadow.toml")).agrees


def test_continuous_variation():
    assert sr.validate(
        sr.examples.pepperweed(environment="uniform", mesh=100), years=600, replicates=4
    ).agrees


def test_dispersal_that_depends_on_state():
    year = sr.Year.of(sr.Transition("all", [[0.5, 2], [0.5, 0.8]], sr.Gaussian([[4], [10]])))
    assert sr.validate(year).simulated == pytest.approx(8.31537124, rel=5e-4)


@pytest.mark.parametrize("factor", [0.98, 1.02])
def test_a_prediction_wrong_by_two_percent_is_refuted(wet_dry, factor):
    honest = sr.validate(wet_dry)
    check = sr.validate(wet_dry, predicted=factor * honest.predicted)
    assert honest.agrees
    assert check.agrees is False
    assert check.conclusive
    assert check.simulated == honest.simulated


def test_a_fault_in_speed_itself_is_caught(wet_dry, monkeypatch):
    find = theory.find_front

    def too_fast(*arguments):
        front = find(*arguments)
        return dataclasses.replace(front, value=1.02 * front.value)

    monkeypatch.setattr(theory, "find_front", too_fast)
    assert not sr.validate(wet_dry).agrees


@pytest.mark.parametrize("threshold", [0.1, 0.6, 5])
def test_a_strong_allee_effect_disagrees(one_state, threshold):
    check = sr.validate(one_state, density_dependence=sr.Allee(threshold), years=300)
    assert check.agrees is False
    assert check.simulated < 0.7 * check.predicted
    assert "Allee" in check.verdict


def test_a_year_too_rare_to_occur_is_named():
    years = [sr.Year(0.6, 1.5, sr.Laplace(d), name=name) for d, name in ((1, "calm"), (5, "storm"))]
    with pytest.warns(sr.ModelWarning):
        check = sr.validate(sr.Model(years, sr.Independent([1 - 1e-6, 1e-6])), years=400)
    assert not check.agrees
    assert '"storm"' in check.verdict


def test_a_short_run_cannot_tell(wet_dry):
    check = sr.validate(wet_dry, years=40)
    assert not check.agrees
    assert not check.conclusive


@pytest.mark.parametrize(
    ("year", "speed", "words"),
    [
        (sr.Year(0.5, 0.3, sr.Laplace(1)), 0, "dies away"),
        (sr.Year(0.5, 1.5), 0, "stays where it starts"),
        (sr.Year(0.6, 1.5, sr.Cauchy(1, geometry="line")), math.inf, "speeds up"),
    ],
)
def test_models_without_a_finite_speed(year, speed, words):
    check = sr.validate(year)
    assert check.predicted == check.simulated == speed
    assert check.agrees
    assert words in str(check)
    assert json.loads(check.to_json())["agrees"] is True
    assert not sr.validate(year, predicted=2.0).agrees
