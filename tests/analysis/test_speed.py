"""Speeds with closed forms, and the hard cases."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import plain_engine
import spreadrate as sr

SURVIVAL = [np.array([[0.1, 0], [0.4, 0.8]]), np.array([[0.2, 0], [0.1, 0.6]])]
FECUNDITY = [np.array([[0, 4.0], [0, 0]]), np.array([[0.1, 2.0], [0, 0]])]


def two_stage(environment=None, kernel=sr.Laplace, unit=1.0, change=lambda matrix: matrix):
    years = [
        sr.Year.of(
            sr.Transition("staying", change(survival)),
            sr.Transition("seeds", change(fecundity), kernel(distance * unit)),
        )
        for survival, fecundity, distance in zip(SURVIVAL, FECUNDITY, (1, 2), strict=True)
    ]
    return sr.Model(years, environment)


def least(speed_at, upper):
    return minimize_scalar(speed_at, bounds=(1e-6, upper), options={"xatol": 1e-10}).fun


def agree(first, second):
    combined = math.hypot(first.standard_error, second.standard_error)
    return abs(first.speed - second.speed) <= 4 * combined + 1e-9 * abs(first.speed)


ENVIRONMENTS = {
    "independent": sr.Independent([0.3, 0.7]),
    "markov": sr.Markov([[0.8, 0.2], [0.3, 0.7]]),
    "periodic": sr.Periodic([0, 1, 1]),
    "recorded": sr.Recorded([0, 1, 1, 0, 0, 1, 0, 1], burn_in=2),
}
every_environment = pytest.mark.parametrize("environment", ENVIRONMENTS.values(), ids=ENVIRONMENTS)


@pytest.mark.parametrize("growth", [1 + 1e-9, 1.01, 2.5, 1e6, 1e300])
def test_gaussian_closed_form(growth):
    result = sr.speed(sr.Year(fecundity=growth, dispersal=sr.Gaussian(3)))
    assert result.speed == pytest.approx(3 * math.sqrt(2 * math.log(growth)), rel=1e-6)
    assert result.s == pytest.approx(math.sqrt(2 * math.log(growth)) / 3, rel=1e-6)
    assert (result.status, result.converged) == ("spreading", True)


def test_gaussian_years_combine_their_variances():
    years = [sr.Year(fecundity=f, dispersal=sr.Gaussian(sd)) for f, sd in ((3, 1), (0.8, 5))]
    result = sr.speed(sr.Model(years, sr.Markov([[0.9, 0.1], [0.3, 0.7]])))
    log_growth = 0.75 * math.log(3) + 0.25 * math.log(0.8)
    assert result.speed == pytest.approx(math.sqrt(2 * log_growth * (0.75 + 0.25 * 25)), rel=1e-12)
    assert result.standard_error == 0


def test_periodic_years_are_an_eigenvalue():
    model = two_stage(sr.Periodic([0, 1, 1]))

    def speed_at(s):
        good, poor = (plain_engine.transformed(year, s)[0] for year in model.years)
        return math.log(max(abs(np.linalg.eigvals(poor @ poor @ good)))) / (3 * s)

    assert sr.speed(model).speed == pytest.approx(least(speed_at, 0.4999), rel=1e-10)


def test_a_record_is_a_plain_average():
    model = two_stage(ENVIRONMENTS["recorded"])

    def speed_at(s):
        matrices = [plain_engine.transformed(year, s)[0] for year in model.years]
        return plain_engine.log_growths(matrices, model.environment.sequence)[2:].mean() / s

    assert sr.speed(model).speed == pytest.approx(least(speed_at, 0.4999), rel=1e-10)


def test_a_process_agrees_with_the_law_that_it_draws_from():
    process = sr.Process(lambda generator, length: generator.random(length) > 0.3)
    result = sr.speed(two_stage(process), rtol=4e-3)
    assert 0 < result.standard_error <= 4e-3 * result.speed
    assert agree(result, sr.speed(two_stage(sr.Independent([0.3, 0.7]))))


def test_markov_years_that_alternate_are_periodic():
    alternating = sr.speed(two_stage(sr.Markov([[0, 1], [1, 0]])), rtol=1e-7)
    assert alternating.speed == pytest.approx(sr.speed(two_stage(sr.Periodic([0, 1]))).speed, 3e-7)


@every_environment
def test_declining(environment):
    result = sr.speed(two_stage(environment, change=lambda matrix: matrix / 2))
    assert (result.status, result.speed, result.standard_error) == ("declining", 0, 0)
    assert result.log_growth < 0


@pytest.mark.parametrize("kernel", [None, sr.Laplace(1)])
def test_nothing_disperses(kernel):
    year = sr.Year.of(sr.Transition("clones", 1.5), sr.Transition("seeds", 0, kernel))
    result = sr.speed(year)
    assert (result.status, result.speed, result.growth) == ("stationary", 0, pytest.approx(1.5))


def nilpotent_pair():
    """Each year grows the population on its own, but one after the other leaves nobody."""
    first, second = [[0, 0, 0], [0, 2, 1], [0, 1, 0]], [[2, 0, 1], [0, 0, 0], [0, 0, 0]]
    return [sr.Year(fecundity=matrix, dispersal=sr.Laplace(1)) for matrix in (first, second)]


@pytest.mark.parametrize(
    "model",
    [
        sr.Model(sr.Year(0, 0, sr.Laplace(1))),
        sr.Model(sr.Year([[0, 0], [0.5, 0]], [[0, 0], [4, 0]], sr.Laplace(1))),
        sr.Model([sr.Year(0, f, sr.Laplace(1)) for f in (9, 0)], sr.Independent([1 - 1e-9, 1e-9])),
        sr.Model([two_stage().years[0], sr.Year(np.zeros((2, 2)))], sr.Independent([0.999, 0.001])),
        sr.Model([two_stage().years[0], sr.Year(np.zeros((2, 2)))], sr.Periodic([0, 0, 1])),
        sr.Model([two_stage().years[0], sr.Year(np.zeros((2, 2)))], sr.Recorded([0, 1, 0])),
        sr.Model(nilpotent_pair(), sr.Markov([[1 - 1e-7, 1e-7], [1e-7, 1 - 1e-7]])),
    ],
)
def test_certain_extinction(model):
    result, growth = sr.speed(model), sr.growth_rate(model)
    assert (result.status, result.speed, result.growth) == ("declining", 0, 0)
    assert (growth.log_growth, growth.standard_error) == (-math.inf, 0)
    assert "Extinction is certain" in str(result)
    assert json.loads(result.to_json())["log_growth"] == "-Infinity"


def test_growth_that_cannot_be_told_from_zero():
    with pytest.warns(sr.ModelWarning, match="cannot be told from 0"):
        assert sr.speed(sr.Year(0.25, 0.75, sr.Laplace(1))).status == "declining"
    growth = sr.growth_rate(two_stage(), rtol=1e-8).growth
    balanced = two_stage(change=lambda matrix: matrix / growth)
    for seed in range(4):
        with pytest.warns(sr.ModelWarning) as caught:
            result = sr.speed(balanced, max_years=10_000, seed=seed)
        assert "cannot be told from 0" in str(caught[0].message)
        assert 0 <= result.speed <= min(3 * result.standard_error, 0.01)


@pytest.mark.parametrize("period", [2, 3, 7])
@every_environment
def test_cyclic_life_cycles(period, environment):
    """Every cohort of a semelparous species meets each stage in 1 of `period` years."""
    if isinstance(environment, sr.Recorded):
        environment = sr.Recorded([0] * period + [1] * period)
    seeds = np.zeros((period, period))
    seeds[0, -1] = 4**period
    years = [sr.Year(p * np.eye(period, k=-1), p * seeds, sr.Gaussian(2)) for p in (0.5, 0.3)]
    model = sr.Model(years, environment)
    log_growth = math.log(4) + model.frequencies @ np.log([0.5, 0.3])
    result, exact = sr.speed(model), 2 * math.sqrt(2 * log_growth / period)
    assert result.converged
    assert abs(result.speed - exact) <= 4 * result.standard_error + 1e-9


def test_a_biennial_whose_stages_vary_apart():
    rates = [(0.5, 3.0), (0.2, 9.0)]
    years = [sr.Year([[0, 0], [p, 0]], [[0, f], [0, 0]], sr.Gaussian(1)) for p, f in rates]
    result = sr.speed(sr.Model(years))
    exact = math.sqrt(np.log(rates).mean())
    assert abs(result.speed - exact) <= 4 * result.standard_error + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_a_semelparous_plant_in_wild_years(seed):
    generator = np.random.default_rng(seed)
    ends = np.zeros((5, 5))
    ends[0, -1] = 200
    years = [
        sr.Year(np.diag(generator.uniform(0.2, 1, 4), -1), ends * f, sr.Laplace(length))
        for f, length in zip(generator.lognormal(size=3), (1, 1.2, 0.5), strict=True)
    ]
    result = sr.speed(sr.Model(years))
    # A cohort meets each stage once in five years, whatever those years are like.
    stages = sum(np.log(year.matrix[year.matrix > 0]).sum() for year in years)

    def speed_at(s):
        return (stages + sum(year["fecundity"].dispersal.log_mgf(s) for year in years)) / (15 * s)

    assert abs(result.speed - least(speed_at, 0.8333)) <= 4 * result.standard_error + 1e-9


def test_a_life_cycle_that_barely_mixes():
    matrix = np.array([[1.5, 1e-9], [1e-9, 1.5 + 1e-7]])
    growth = sr.growth_rate(sr.Year(fecundity=matrix)).growth
    assert growth == pytest.approx(np.linalg.eigvalsh(matrix)[-1], rel=1e-12)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("link", [1e-9, 1e-30])
def test_barely_linked_patches_that_lead_at_different_steepness(link, count):
    """γ(s) is the larger of the patches' own, and c* is where the two cross."""
    kernel = sr.Gaussian([1, 10])
    matrix = np.array([[5, link], [link, 1.05]])
    years = [sr.Year(fecundity=matrix * f, dispersal=kernel) for f in ([1], [0.5, 2])[count - 1]]
    crossing = math.sqrt(2 * math.log(5 / 1.05) / 99)
    result = sr.speed(sr.Model(years))
    exact = math.log(5) / crossing + crossing / 2
    assert abs(result.speed - exact) <= 4 * result.standard_error + 1e-7
    assert result.converged


@pytest.mark.parametrize("environment", [sr.Periodic([0, 1]), sr.Markov([[0, 1], [1, 0]])])
def test_cohorts_that_never_mix_are_pointed_out(environment):
    rates = ((40, 1), (2.4, 2))
    years = [sr.Year([[0, 0], [0.5, 0]], [[0, f], [0, 0]], sr.Gaussian(sd)) for f, sd in rates]
    with pytest.warns(sr.ModelWarning, match="each cohort spreads alone"):
        result = sr.speed(sr.Model(years, environment))
    crossing = math.sqrt(2 * math.log(40 / 2.4) / 3)
    exact = (math.log(20) / crossing + crossing / 2) / 2
    assert abs(result.speed - exact) <= 4 * result.standard_error + 1e-9


def test_cohorts_that_never_mix_need_no_warning_if_one_leads_throughout():
    years = [sr.Year([[0, 0], [0.5, 0]], [[0, f], [0, 0]], sr.Gaussian(1)) for f in (40, 2.4)]
    assert sr.speed(sr.Model(years, sr.Periodic([0, 1]))).speed == pytest.approx(
        math.log(20) ** 0.5 / 2**0.5
    )


def test_reducible_models_give_the_fastest_class_and_say_so():
    kernel = sr.Gaussian([1, 10, 50])
    year = sr.Year(fecundity=np.diag([5, 1.5, 0.5]), dispersal=kernel)
    model = sr.Model(year, states=["fertile", "mobile", "doomed"])
    with pytest.warns(sr.ModelWarning, match='speed given is that of state "mobile" alone'):
        assert sr.speed(model).speed == pytest.approx(10 * math.sqrt(2 * math.log(1.5)))
    with pytest.warns(sr.ModelWarning, match='states "mobile", "doomed" cannot'):
        assert sr.growth_rate(model).growth == pytest.approx(5)


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1000, 1e12, 1e150])
@pytest.mark.parametrize("kernel", [sr.Laplace, sr.Gaussian])
@every_environment
def test_the_distance_unit_changes_nothing_else(environment, kernel, unit):
    metres, other = (sr.speed(two_stage(environment, kernel, each)) for each in (1.0, unit))
    assert metres.status == "spreading"
    assert other.speed / unit == pytest.approx(metres.speed, rel=1e-11)
    assert other.s * unit == pytest.approx(metres.s, rel=1e-7)
    assert other.standard_error / unit == pytest.approx(metres.standard_error, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("factor", [1e-300, 1e300])
@every_environment
def test_enormous_and_tiny_rates(environment, factor):
    plain = sr.growth_rate(two_stage(environment))
    scaled = two_stage(environment, change=lambda matrix: matrix * factor)
    growth = sr.growth_rate(scaled)
    difference = growth.log_growth - math.log(factor) - plain.log_growth
    assert abs(difference) <= 4 * plain.standard_error + 1e-11
    assert math.isfinite(sr.speed(scaled).speed)


@pytest.mark.parametrize("unit", [1e10, 1e40, 1e250])
@pytest.mark.parametrize("name", ["independent", "markov", "periodic"])
def test_the_unit_of_each_state_changes_nothing(name, unit):
    units = np.array([[1, unit], [1 / unit, 1]])
    rescaled = sr.speed(two_stage(ENVIRONMENTS[name], change=lambda matrix: matrix * units))
    assert rescaled.converged
    assert agree(rescaled, sr.speed(two_stage(ENVIRONMENTS[name])))


def test_an_entry_too_small_to_keep_that_closes_the_life_cycle():
    survival = 0.5 * np.eye(40, k=-1) + 0.1 * np.eye(40)
    survival[20, 19], seeds = 1e-40, np.zeros((40, 40))
    seeds[0, -1] = 2e40 * 1.9**40 / 0.5**38 / 2
    growth = sr.growth_rate(sr.Year(survival, seeds)).growth
    assert growth == pytest.approx(2.0, rel=1e-10)


def test_a_rare_long_distance_year_is_found_and_named():
    result = sr.speed(sr.examples.rare_years(probability=1e-6))
    assert result.speed == pytest.approx(math.log(0.6 + 1.5 / (1 - 0.2**2)) / 0.2, rel=1e-4)
    assert 'rare year sets the speed: "long-distance", with probability 1e-06' in result.notes[0]


@pytest.mark.parametrize("chance", [1e-6, 1e-30])
def test_a_rare_year_in_a_structured_model(chance):
    ordinary = two_stage().years[0]
    rare = sr.Year(SURVIVAL[0], FECUNDITY[0], sr.Laplace(20), name="storm")
    result = sr.speed(sr.Model([ordinary, rare], sr.Independent([1 - chance, chance])))
    at_the_pole = max(abs(np.linalg.eigvals(plain_engine.transformed(ordinary, 0.05)[0])))
    assert result.speed == pytest.approx(math.log(at_the_pole) / 0.05, rel=1e-4)
    assert "storm" in " ".join(result.notes)


def test_a_rare_mode_is_named():
    kernel = sr.Mixture([sr.Laplace(1), sr.Laplace(50)], [1 - 1e-6, 1e-6])
    assert "rare mode" in sr.speed(sr.Year(0.6, 1.5, kernel)).notes[0]


@pytest.mark.parametrize("environment", [sr.Independent([1, 0]), sr.Markov([[1, 0], [0.5, 0.5]])])
def test_a_year_of_probability_zero_is_ignored(environment):
    result = sr.speed(two_stage(environment))
    assert result.speed == pytest.approx(sr.speed(two_stage().years[0]).speed, rel=1e-12)
    assert not result.notes


def test_effort_adapts_to_rtol_under_a_cap():
    model = sr.examples.calathea()
    rough, fine = sr.speed(model, rtol=1e-3), sr.speed(model, rtol=3e-7)
    assert fine.standard_error <= 3e-7 * fine.speed
    assert fine.years_simulated > 10 * rough.years_simulated
    with pytest.warns(sr.ModelWarning, match=r"\(rtol=1e-09\) was not reached.*max_years"):
        capped = sr.speed(model, rtol=1e-9, max_years=50_000)
    assert not capped.converged
    assert capped.years_simulated < 55_000
    assert agree(capped, fine)


@pytest.mark.parametrize(
    "options",
    [
        {"rtol": 0},
        {"rtol": math.nan},
        {"rtol": 2},
        {"seed": -1},
        {"seed": 2**64},
        {"seed": 0.5},
        {"threads": 0},
        {"direction": "up"},
        {"max_years": 0},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(sr.ModelError, match=next(iter(options))):
        sr.speed(two_stage(), **options)


def test_results_repeat_from_their_settings_and_survive_pickling():
    result = sr.speed(sr.examples.calathea(), rtol=1e-3, seed=7)
    record = json.loads(result.to_json())
    assert record["version"] == sr.__version__
    settings = {name: record["settings"][name] for name in ("rtol", "seed", "direction")}
    assert sr.speed(sr.examples.calathea(), **settings).speed == record["speed"]
    assert pickle.loads(pickle.dumps(result)).to_dict() == record
    assert f"{result.speed:.4f}"[:-1] in result._repr_html_()
    with pytest.raises(AttributeError):
        result.speed = 1


def test_curves_match_the_closed_form():
    model = sr.Model(sr.Year(0.6, 1.5, sr.Laplace(2)))
    curves = sr.curves(model)
    np.testing.assert_allclose(curves.gamma, np.log(0.6 + 1.5 / (1 - 4 * curves.s**2)), rtol=1e-11)
    assert curves.speed <= curves.speeds.min() < 1.001 * curves.speed
    assert sr.curves(model, s=[0, 0.5, 1]).gamma.tolist() == [math.log(2.1), math.inf, math.inf]
    with pytest.raises(sr.ModelError, match="direction"):
        sr.curves(model, s=[-0.1])


@pytest.mark.parametrize(
    "year",
    [
        sr.Year(0.6, 1.5, sr.Laplace(2)),
        sr.Year(0.1, 0.5, sr.Gaussian(2)),
        sr.Year(0.6, 1.5),
        sr.Year(0, 0),
        sr.Year(0.6, 1.5, sr.Lognormal(1, 1, geometry="line")),
        sr.Year(0, 50, sr.Empirical([1, 2], geometry="line")),
    ],
)
@pytest.mark.filterwarnings("ignore::spreadrate.ModelWarning")
def test_every_status_has_curves_and_a_plot(year):
    curves = sr.curves(year)
    assert not np.isnan([curves.gamma, curves.speeds]).any()
    assert curves.status in str(curves)
    figure = sr.speed(year).plot()
    assert "Speed" in figure.axes[1].get_ylabel()


@pytest.mark.parametrize("fecundities", [(0.1, 4), (4, 0.1)])
def test_a_life_cycle_in_step_with_alternating_years_spreads_as_its_best_cohort(fecundities):
    years = [sr.Year(fecundity=[[0, f], [1, 0]], dispersal=sr.Gaussian(1)) for f in fecundities]
    result = sr.speed(sr.Model(years, sr.Markov([[0, 1], [1, 0]])))
    assert result.speed == pytest.approx(np.sqrt(np.log(4)), rel=1e-4)


def test_a_process_does_not_follow_the_luckiest_cohort_of_a_biennial():
    years = [sr.Year([[0, 0], [0.5, 0]], [[0, f], [0, 0]]) for f in (3, 30)]
    drawn = sr.Process(lambda generator, length: generator.integers(2, size=length))
    result = sr.growth_rate(sr.Model(years, drawn), rtol=1.5e-3)
    assert abs(result.log_growth - np.log(0.5 * 90**0.5) / 2) < 2.5 * result.standard_error
    in_turn = sr.Process(lambda generator, length: (np.arange(length) + generator.integers(2)) % 2)
    assert sr.growth_rate(sr.Model(years, in_turn)).log_growth == pytest.approx(np.log(15) / 2)
