import math
import pickle

import numpy as np
import pytest

import spreadrate as sr


def two_years(environment=None):
    return sr.Model([sr.Year(0.5, f, sr.Gaussian(1)) for f in (1, 3)], environment)


@pytest.mark.parametrize("r", [0, 0.8, -0.5])
def test_variance_allows_for_serial_correlation(r):
    stay = (1 + r) / 2
    model = two_years(sr.Markov([[stay, 1 - stay], [1 - stay, stay]]))
    s = sr.speed(model).s
    yearly = np.log(0.5 + np.array([1, 3]) * np.exp(s * s / 2))
    exact = yearly.std() * math.sqrt((1 + r) / (1 - r)) / s
    assert sr.forecast(model, years=5, replicates=2).yearly_sd == pytest.approx(exact, rel=0.05)


def test_normal_interval_holds_in_the_long_run():
    ahead = sr.forecast(two_years(), years=400, replicates=300, start="half-line")
    final = ahead.fronts[:, -1]
    assert final.std() == pytest.approx(ahead.yearly_sd * 20, rel=0.12)
    covered = (ahead.normal.lower[-1] < final) & (final < ahead.normal.upper[-1])
    assert covered.mean() == pytest.approx(0.9, abs=0.07)
    assert not ahead.differ


def test_simulated_interval_covers_fresh_runs(wet_dry):
    ahead = sr.forecast(wet_dry, years=25, replicates=1000, level=0.8)
    fresh = sr.simulate(wet_dry, years=25, replicates=1000, seed=1).front
    advance = fresh[:, -1] - fresh[:, 0]
    covered = (ahead.simulated.lower[-1] < advance) & (advance < ahead.simulated.upper[-1])
    assert covered.mean() == pytest.approx(0.8, abs=0.05)


def test_arrival_is_consistent_with_position(wet_dry):
    ahead = pickle.loads(pickle.dumps(sr.forecast(wet_dry, distance=150)))
    simulated, normal = ahead.simulated_arrival, ahead.normal_arrival
    year = int(simulated.median)
    chance = ahead.chance_of_arrival(150)
    assert chance[year - 1] < 0.5 <= chance[year]
    assert simulated.lower < simulated.median < simulated.upper < math.inf
    assert normal.median == pytest.approx(150 / ahead.speed)
    times = np.arange(len(chance))
    assert np.interp(normal.lower, times, ahead.normal.upper) == pytest.approx(150, rel=1e-4)
    assert np.interp(normal.upper, times, ahead.normal.lower) == pytest.approx(150, rel=1e-4)


def test_arrival_after_the_last_year(wet_dry):
    ahead = sr.forecast(wet_dry, years=10, distance=1e4, replicates=5)
    assert ahead.simulated_arrival.lower == math.inf
    assert "over 10" in str(ahead)


def test_a_rare_year_makes_the_two_differ():
    years = [sr.Year(0.6, 1.5, sr.Laplace(distance)) for distance in (1, 5)]
    ahead = sr.forecast(sr.Model(years, sr.Independent([0.999, 0.001])), years=30, replicates=20)
    assert ahead.differ
    assert ahead.simulated.median[-1] < 0.6 * ahead.normal.median[-1]
    assert "rare year" in ahead.verdict


def test_fixed_years_need_one_run():
    ahead = sr.forecast(two_years(sr.Recorded([0, 1, 1] * 4)))
    assert ahead.fronts.shape == (1, 13)
    assert ahead.yearly_sd == 0


@pytest.mark.parametrize(
    "year",
    [
        sr.Year(0.2, 0.3, sr.Laplace(1)),
        sr.Year(0.5, 1),
        sr.Year(0.5, 0.6, sr.Cauchy(1, geometry="line")),
    ],
)
def test_no_normal_approximation_without_a_finite_speed(year):
    ahead = sr.forecast(year, years=15, distance=500)
    assert ahead.normal is None
    assert "does not apply" in str(ahead)
    assert "NaN" not in ahead.to_json()
    assert len(ahead.plot().axes) == 2


@pytest.mark.parametrize("options", [{"level": 90}, {"distance": -1}, {"replicates": 0}])
def test_bad_input(wet_dry, options):
    with pytest.raises(sr.ModelError, match=next(iter(options))):
        sr.forecast(wet_dry, **options)


def test_the_fan_is_drawn_where_some_runs_have_no_front():
    years = [sr.Year(0, fecundity, sr.Laplace(1)) for fecundity in (2, 0.55)]
    ahead = sr.forecast(sr.Model(years), years=60, replicates=40)
    assert ahead.simulated.lower[-1] == -np.inf
    outer = ahead.plot().axes[0].collections[-1]
    assert max(path.vertices[:, 0].max() for path in outer.get_paths()) == 60
