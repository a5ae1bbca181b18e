import json
import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spreadrate as sr
from study_models import annual, annual_speed, one_state_speed, perennial

ANNUAL = sr.Model.from_function(annual)


def years_of(fecundities, environment=None):
    return sr.Model([sr.Year(0, each, sr.Gaussian(1)) for each in fecundities], environment)


def test_draws_give_their_percentiles_with_declines_as_zeros():
    fecundities = np.random.default_rng(0).permutation(np.linspace(0.801, 2.801, 201))
    result = sr.uncertainty(ANNUAL, draws=pd.DataFrame({"fecundity": fecundities}))
    np.testing.assert_allclose(result.speeds, annual_speed(fecundities, 2), rtol=1e-9)
    assert (result.lower, result.upper) == (0, pytest.approx(annual_speed(2.751, 2)))
    assert result.speed == result.median == pytest.approx(annual_speed(1.801, 2))
    assert result.probability_of_spread == pytest.approx(181 / 201)
    assert result.probabilities["declining"] == pytest.approx(20 / 201)


def test_accelerating_draws_make_the_upper_end_infinite():
    fat = sr.Custom(lambda s: 1.0, domain=(0, 0))
    model = sr.Model.from_function(
        lambda x=0.5: sr.Model(sr.Year(0, 2, fat if x > 0.9 else sr.Gaussian(1 + x)))
    )
    result = sr.uncertainty(model, draws={"x": np.linspace(0, 1, 200)})
    assert 0 < result.lower < result.upper == math.inf
    assert result.probabilities["accelerating"] == pytest.approx(0.1)
    assert json.loads(result.to_json())["upper"] == "Infinity"
    assert "to ∞" in str(result)
    result.plot().canvas.draw()


def test_a_covariance_matrix_gives_the_normal_interval_and_ranks_the_inputs():
    model = sr.Model.from_function(lambda a=5, b=5, c=0: annual(math.exp(0.5), a + b))
    names = ["b", "c", "a"]
    covariance = pd.DataFrame([[1, 0, -0.3], [0, 4, 0], [-0.3, 0, 0.25]], names, names)
    result = sr.uncertainty(
        model, estimates={"a": 6, "b": 4, "c": 1}, covariance=covariance, count=3000
    )
    lower, upper = stats.norm(10, math.sqrt(1.25 - 0.6)).interval(0.95)
    assert result.speed == pytest.approx(10)
    assert result.lower == pytest.approx(lower, abs=0.12)
    assert result.upper == pytest.approx(upper, abs=0.12)
    assert result.upper_error == pytest.approx(0.04, rel=0.5)  # √(pq/n) over the density
    assert [each.name for each in result.inputs] == ["b", "a", "c"]
    assert [each.width for each in result.inputs] == pytest.approx([3.92, 1.96, 0], rel=0.2)
    np.testing.assert_allclose(result.to_frame()[names].cov(), covariance, rtol=0.1, atol=0.1)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert len(result.plot().axes) == 2


def test_resampled_years_follow_the_multinomial_law():
    result = sr.uncertainty(years_of([math.exp(-1), math.exp(0.4), math.exp(2.5)]), count=2000)
    logs = np.array(np.meshgrid(*[[-1, 0.4, 2.5]] * 3)).mean(axis=0).ravel()
    values, ways = np.unique(annual_speed(np.exp(logs), 1).round(7), return_counts=True)
    drawn, times = np.unique(result.speeds.round(7), return_counts=True)
    np.testing.assert_array_equal(drawn, values)
    assert stats.chisquare(times, ways * 2000 / 27).pvalue > 0.001


def test_year_types_are_resampled_by_the_length_of_their_record():
    model = years_of([1, math.e], sr.Independent([0.7, 0.3]))
    good_years = 40 * sr.uncertainty(model, observed_years=40).speeds ** 2 / 2
    assert good_years.mean() == pytest.approx(12, abs=0.3)
    assert good_years.var() == pytest.approx(40 * 0.21, rel=0.15)
    with pytest.warns(sr.ModelWarning, match="kinds of year"):
        sr.uncertainty(years_of([2, 3]), count=200)


@pytest.mark.filterwarnings("ignore:.*rests on:spreadrate.ModelWarning")
@pytest.mark.filterwarnings("ignore:.*have warnings:spreadrate.ModelWarning")
def test_resampled_distances_agree_with_a_plain_bootstrap():
    generator = np.random.default_rng(1)
    distances = generator.uniform(0, 2, 60)
    kernel = sr.Empirical(distances, geometry="line")
    result = sr.uncertainty(sr.Model(sr.Year(0.5, 1, kernel.staying(0.2))), count=300)
    plain = [
        one_state_speed(0.7, 0.8, lambda s, r=sample: np.cosh(s * r).mean())
        for sample in generator.choice(distances, (300, 60))
    ]
    assert stats.ks_2samp(result.speeds, plain).pvalue > 0.001

    # One sample that is used in several years is one sample still.
    twice = [sr.Year(0.7, 0.8, kernel.scaled(2)) for _ in range(2)]
    shared = sr.uncertainty(sr.Model(twice), resample="distances", count=300)
    np.testing.assert_allclose(shared.speeds, 2 * result.speeds, rtol=1e-6)

    binned = sr.Histogram(*np.histogram(distances, 10)[::-1], geometry="line")
    coarse = sr.uncertainty(sr.Model(sr.Year(0.7, 0.8, binned)), count=200)
    assert coarse.speeds.std() == pytest.approx(np.std(plain), rel=0.25)


def test_the_numerical_error_is_kept_apart():
    result = sr.uncertainty(sr.examples.calathea(), count=200)
    assert 0 < 1000 * result.standard_error < result.upper - result.lower
    assert "±" not in str(result)
    assert "no measure of ecological certainty" in " ".join(str(result).split())


def test_failed_draws_are_counted_and_warned_of():
    with pytest.warns(sr.ModelWarning) as caught:
        result = sr.uncertainty(ANNUAL, standard_errors={"sd": 2}, count=400)
    assert "may bias it" in str(caught[-1].message)
    assert result.failed == (result.to_frame().sd <= 0).sum() == 400 - result.count > 0
    assert np.isfinite(result.speeds).all()


def test_draws_on_the_edge_of_decline_or_with_a_state_unreached_are_no_fault():
    """These two warnings of `speed` are recognised by their words, and left out of the summary."""
    years = [
        sr.Year([[0, 0], [maturing, 0]], [[seeds, 1], [0, 0]], sr.Gaussian(1))
        for maturing, seeds in ((0, 1), (0, 1), (0.5, 2))
    ]
    result = sr.uncertainty(sr.Model(years), count=200)
    said = "".join(result.to_frame().warnings)
    assert "reducible" in said
    assert "edge between growth and decline" in said
    assert result.warnings == ()


def test_the_edge_of_decline_is_recognised_whatever_its_numbers():
    model = sr.Model.from_function(
        lambda x=1.0: years_of([x / 2, 2 * x], sr.Process(lambda g, n: g.integers(0, 2, n)))
    )
    options = {"draws": {"x": [0.5, 1, 2, 3, 4]}, "level": 0.1, "max_years": 10_000}
    with pytest.warns(sr.ModelWarning, match="too few"):
        result = sr.uncertainty(model, **options)
    assert "edge between growth and decline" in result.to_frame().warnings[1]
    assert "edge" not in "".join(result.warnings)


@pytest.mark.filterwarnings("ignore:.*longest of 60 observed")
def test_a_sample_that_is_scaled_by_state_is_resampled_too():
    sample = sr.Empirical(np.random.default_rng(0).uniform(0, 2, 60), geometry="line")

    def interval(kernel):
        year = sr.Year([[0.1, 0], [0.4, 0.8]], [[0, 2], [0, 0]], kernel)
        result = sr.uncertainty(year, resample="distances", count=200)
        return [result.lower, result.upper]

    # Only the second state has offspring.
    assert interval(sample.scaled([5, 3])) == pytest.approx(3 * np.array(interval(sample)))


def test_draws_get_a_share_of_max_years_and_the_estimate_gets_all():
    model = sr.examples.calathea(seed_output=0.685)
    draws = {"seed_output": [0.6, 0.685, 2]}

    def found(**options):
        with warnings.catch_warnings(action="ignore", category=sr.ModelWarning):
            result = sr.uncertainty(model, draws=draws, rtol=5e-6, **options)
        return result.speed, result.speeds[1]

    def capped(max_years):
        with pytest.warns(sr.ModelWarning, match="not reached"):
            return sr.speed(model, rtol=5e-6, max_years=max_years).speed

    assert found() == (sr.speed(model, rtol=5e-6).speed, capped(100_000))
    assert found(max_years=60_000_000)[1] == capped(200_000)
    assert found(max_years=50_000) == (capped(50_000),) * 2


def test_too_few_draws_are_warned_of():
    with pytest.warns(sr.ModelWarning, match="too few"):
        sr.uncertainty(ANNUAL, draws={"sd": [1, 2, 3]})


BOTH = {"estimates": {"sd": 2, "fecundity": 2}}


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (ANNUAL, {}, "nothing to resample"),
        (ANNUAL, BOTH, "either covariance or standard_errors"),
        (ANNUAL, {**BOTH, "covariance": [[1]]}, "2 by 2"),
        (ANNUAL, {**BOTH, "covariance": [[1, 2], [2, 1]]}, "semidefinite"),
        (ANNUAL, {**BOTH, "covariance": [[1, 0], [0.5, 1]]}, "symmetric"),
        (ANNUAL, {**BOTH, "standard_errors": {"sd": 1}}, "no standard error"),
        (ANNUAL, {"covariance": [[1]]}, "which parameters"),
        (ANNUAL, {"standard_errors": {"sd": -1}}, "negative"),
        (ANNUAL, {"standard_errors": {"sd": 0}}, "nothing varies"),
        (ANNUAL, {"draws": {"sd": [1, 2]}, "standard_errors": {"sd": 1}}, "not both"),
        (ANNUAL, {"draws": {"sd": [1, 2], "fecundity": [2]}}, "one value per row"),
        (ANNUAL, {"draws": {"sd": [1, math.nan]}}, "missing"),
        (ANNUAL, {"draws": {"sd": [-1, -2]}}, "fails at the centre"),
        (ANNUAL, {"draws": {"sd": [1, 2]}, "count": 5}, "count is 5"),
        (ANNUAL, {"draws": {"sd": [1, 2]}, "observed_years": 5}, "no effect"),
        (perennial(), {"level": 95}, "between 0 and 1"),
        (perennial(), {"resample": "year"}, 'Did you mean "years"'),
        (perennial(), {"resample": "distances"}, "no kernel is a sample"),
        (years_of([2, 3], sr.Independent([0.3, 0.7])), {"resample": "years"}, "observed_years"),
        (years_of([2, 3], sr.Periodic([0, 1])), {"resample": "years"}, "destroy the order"),
    ],
)
def test_bad_input_is_refused(model, options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.uncertainty(model, **options)
