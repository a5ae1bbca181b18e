import json
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest

import spreadrate as sr
from field_data import ellis_populations
from sensitivity_cases import (
    BY_STATE,
    ENVIRONMENTS,
    FECUNDITY,
    KERNELS,
    SURVIVAL,
    closed_pepperweed,
    plain_gamma,
    plain_speed,
    slope,
    transformed,
    two_stages,
)

RATES = {"staying": ("survival", SURVIVAL), "fecundity": ("fecundity", FECUNDITY)}


def plain_value(model, of):
    if of == "speed":
        return plain_speed(model, depth=12)
    return plain_gamma(transformed(model, 0), model.environment)


@pytest.mark.parametrize(
    ("correlation", "of", "survival", "fecundity"),
    [
        (-1, "growth", 0.9567, 0.0872),
        (1, "growth", 0.9567, 0.0872),
        (-1, "speed", 4.1002, 0.7212),
        (1, "speed", 3.6838, 0.3101),
    ],
)
def test_pepperweed_totals(correlation, of, survival, fecundity):
    for model in (closed_pepperweed(correlation), sr.examples.pepperweed(correlation=correlation)):
        totals = sr.sensitivity(model, of=of).totals
        assert list(totals.values()) == pytest.approx([survival, fecundity], rel=0.004)


@pytest.mark.parametrize("environment", ENVIRONMENTS)
@pytest.mark.parametrize(
    ("of", "kernels"), [("speed", KERNELS), ("speed", BY_STATE), ("growth", KERNELS)]
)
def test_entries_match_finite_differences(environment, of, kernels):
    model = two_stages(environment, kernels=kernels)
    result = sr.sensitivity(model, of=of, elasticity_rtol=3e-4)
    unit = result.value if of == "speed" else 1

    def effect(name, change):
        argument, rates = RATES[name]

        def changed(size):
            other = two_stages(environment, kernels=kernels, **{argument: rates + size * change})
            return plain_value(other, of)

        return pytest.approx(slope(changed), rel=2e-3, abs=2e-4)

    for name, entry in (("staying", (1, 0)), ("fecundity", (0, 1)), ("fecundity", (1, 0))):
        one = np.zeros((2, 2))
        one[entry] = 1
        assert result.sensitivities[name][entry] == effect(name, one)
    one, mean = np.array([[0, 1], [0, 0]]), np.tensordot(model.frequencies, FECUNDITY, 1)
    assert result.both.elasticities["fecundity"][0, 1] * unit == effect(
        "fecundity", one * FECUNDITY
    )
    deviations = one * (FECUNDITY - mean)
    sd = np.sqrt(model.frequencies @ deviations[:, 0, 1] ** 2)
    assert result.spread.sensitivities["fecundity"][0, 1] == effect("fecundity", deviations / sd)
    first_year = SURVIVAL * np.array([1, 0])[:, None, None]
    assert result.year_totals["staying"][0] * unit == effect("staying", first_year)


def test_constant_years_give_the_classical_sensitivity():
    year = two_stages().years[0]
    roots, right = np.linalg.eig(year.matrix)
    leading = roots.argmax()
    expected = np.outer(np.linalg.inv(right)[leading], right[:, leading]) / roots[leading]
    result = sr.sensitivity(year, of="growth")
    np.testing.assert_allclose(result.sensitivities["staying"], expected, rtol=1e-10)
    assert result.years_simulated == 0
    assert not result.spread.elasticities["staying"].any()
    assert not result.sensitivity_errors["staying"].any()


def test_a_process_agrees_with_the_same_law():
    process = sr.Process(lambda generator, length: generator.random(length) > 0.3)
    found = sr.sensitivity(two_stages(process), rtol=3e-3, elasticity_rtol=5e-3).both
    for name, total in sr.sensitivity(two_stages()).both.totals.items():
        assert found.totals[name] == pytest.approx(total, abs=4 * found.total_errors[name])


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_growth_elasticities_sum_to_one_and_zeros_have_none(environment):
    result = sr.sensitivity(two_stages(environment), of="growth")
    assert sum(result.both.totals.values()) == pytest.approx(1, abs=1e-12)
    for kind in (result.mean, result.spread, result.both):
        assert not kind.elasticities["fecundity"][1].any()
        assert kind.elasticities["fecundity"].sum() == pytest.approx(kind.totals["fecundity"])
    assert (result.sensitivities["fecundity"][1] > 0).all()


@pytest.mark.parametrize("environment", ["independent", "markov"])
def test_errors_match_the_scatter_between_seeds(environment):
    model = two_stages(environment)
    results = [sr.sensitivity(model, seed=seed, elasticity_rtol=0.01) for seed in range(30)]
    for values, errors in (
        ([r.totals["fecundity"] for r in results], [r.total_errors["fecundity"] for r in results]),
        (
            [r.sensitivities["staying"][0, 1] for r in results],
            [r.sensitivity_errors["staying"][0, 1] for r in results],
        ),
    ):
        assert 0.5 < np.std(values, ddof=1) / np.mean(errors) < 1.4


def two_mode_model(environment, first=1.0, share=0.3):
    kernels = [
        sr.Mixture([sr.Laplace(first * each), sr.Gaussian(3.0)], [share, 1 - share])
        for each in (1.5, 1.0)
    ]
    return two_stages(environment, kernels=kernels)


@pytest.mark.parametrize("environment", ["markov", "periodic"])
def test_modes_match_finite_differences(environment):
    result = sr.sensitivity(two_mode_model(environment))
    distance = slope(lambda h: np.log(plain_speed(two_mode_model(environment, first=1 + h))))
    share = slope(lambda h: np.log(plain_speed(two_mode_model(environment, share=0.3 * (1 + h)))))
    first, second = result.modes
    assert (first.kernel, second.number) == ("Laplace", 2)
    assert first.distance_elasticity == pytest.approx(distance, rel=3e-3)
    assert second.distance_elasticity == pytest.approx(1 - distance, rel=3e-3)
    assert first.share_elasticity == pytest.approx(share, rel=3e-3)


def test_a_year_too_rare_to_be_drawn_still_counts():
    def build(distance=6.0, scale=1.0):
        kernels = sr.Mixture([sr.Laplace(1.0), sr.Laplace(distance)], [0.5, 0.5]), sr.Laplace(1.0)
        return two_stages(
            sr.Independent([1e-6, 1 - 1e-6]), SURVIVAL, 3 * scale * FECUNDITY, kernels
        )

    result = sr.sensitivity(sr.Model.from_function(build), parameters=True)
    expected = slope(lambda h: np.log(plain_speed(build(scale=1 + h))), step=1e-3)
    assert result.both.totals["fecundity"] == pytest.approx(expected, rel=2e-3)
    assert result.parameters["scale"].elasticity == pytest.approx(expected, rel=2e-3)
    distance = slope(lambda h: np.log(plain_speed(build(distance=6 * (1 + h)))), step=1e-3)
    assert result.modes[1].distance_elasticity == pytest.approx(distance, rel=1e-3)
    assert result.parameters["distance"].elasticity == pytest.approx(distance, rel=1e-3)


def test_s_on_the_end_of_its_domain():
    def build(stretch=1.0):
        wald = sr.Wald(1.0, 0.05, geometry="plane").scaled(stretch)
        return sr.Model(sr.Year(0.6, 1.5, sr.Mixture([wald, sr.Gaussian(3.0)], [0.01, 0.99])))

    result = sr.sensitivity(sr.Model.from_function(build), parameters=True)
    expected = slope(lambda h: np.log(sr.speed(build(1 + h)).speed))
    assert result.s == pytest.approx(0.025)
    assert result.modes[0].distance_elasticity == pytest.approx(expected, rel=1e-5)
    assert result.parameters["stretch"].elasticity == pytest.approx(expected, rel=1e-5)


def test_the_left_front_of_a_drifting_population():
    def build(shift, scale=1.0):
        kernels = [sr.Drift(kernel, shift) for kernel in KERNELS]
        return two_stages("periodic", SURVIVAL, scale * FECUNDITY, kernels)

    expected = slope(lambda h: np.log(plain_speed(build(-0.5, 1 + h))))
    result = sr.sensitivity(build(0.5), direction="left")
    assert result.both.totals["fecundity"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("status", "changes"),
    [
        ("declining", {"fecundity": FECUNDITY / 20}),
        ("accelerating", {"kernels": [sr.Lognormal(1.0, 1.0, geometry="line")] * 2}),
        ("stationary", {"kernels": [None, None]}),
    ],
)
def test_without_a_front_the_result_is_for_growth(status, changes):
    model = two_stages(**changes)
    with pytest.warns(sr.ModelWarning, match=f"c\\* has no sensitivity.*{status}"):
        result = sr.sensitivity(model)
    assert (result.of, result.status, result.s) == ("growth", status, 0)
    assert result.totals == sr.sensitivity(model, of="growth").totals
    assert "has no sensitivity" in str(result)


def test_certain_extinction_is_refused():
    with pytest.raises(sr.ModelError, match="Extinction is certain"):
        sr.sensitivity(sr.Model([sr.Year(0.5, 2.0, sr.Laplace(1)), sr.Year(0.0)]))


@pytest.mark.parametrize("environment", ["independent", "periodic"])
def test_states_that_only_follow_keep_their_sensitivity(environment):
    """A post-reproductive state has elasticity 0, but a rate leading out of it would matter."""
    survival, fecundity = (np.pad(each, ((0, 0), (0, 1), (0, 1))) for each in (SURVIVAL, FECUNDITY))
    survival[:, 2, 1:] = 0.1, 0.4
    one = np.zeros((3, 3))
    one[0, 2] = 1
    with pytest.warns(sr.ModelWarning, match="reducible"):
        result = sr.sensitivity(two_stages(environment, survival, fecundity))
    expected = slope(lambda h: plain_speed(two_stages(environment, survival, fecundity + h * one)))
    assert result.sensitivities["fecundity"][0, 2] == pytest.approx(expected, rel=3e-3)
    assert np.abs(result.elasticities["staying"][2]).max() < 1e-9


def test_a_class_that_would_outgrow_the_front_is_left_out():
    year = sr.Year.of(
        sr.Transition("clonal", [[0, 0], [0, 9.0]]),
        sr.Transition("seeds", [[2.0, 0], [0, 0]], sr.Gaussian(1.0)),
    )
    with pytest.warns(sr.ModelWarning, match="reducible"):
        result = sr.sensitivity(year)
    assert result.totals == pytest.approx({"clonal": 0, "seeds": 1 / (2 * np.log(2))})


def test_a_class_that_some_years_wipe_out_is_forgotten():
    years = [sr.Year([[0.5, 0], [0.4, p]], [[1.0, 0], [0, 0]], sr.Laplace(1)) for p in (0.95, 0.0)]
    with pytest.warns(sr.ModelWarning, match="reducible"):
        result = sr.sensitivity(sr.Model(years, sr.Independent([0.9, 0.1])), of="growth")
    assert result.totals == pytest.approx({"survival": 1 / 3, "fecundity": 2 / 3}, rel=1e-9)


def test_a_class_that_barely_falls_behind_has_no_elasticity():
    years = [sr.Year(fecundity=[[a, 0], [1, b]]) for a, b in ((6.0, 0.5), (0.5, 5.7))]
    with pytest.warns(sr.ModelWarning, match="reducible"):
        result = sr.sensitivity(sr.Model(years), of="growth")
    np.testing.assert_allclose(result.both.elasticities["fecundity"], [[1, 0], [0, 0]], atol=1e-12)


def test_a_cyclic_life_cycle():
    """In a strict biennial, each of the two rates is half of the growth rate."""
    years = [
        sr.Year([[0, 0], [p, 0]], [[0, f], [0, 0]], sr.Laplace(1)) for p, f in ((0.5, 9), (0.3, 4))
    ]
    result = sr.sensitivity(sr.Model(years), of="growth")
    assert result.both.totals == pytest.approx({"survival": 0.5, "fecundity": 0.5})
    assert result.sensitivities["fecundity"][0, 1] == pytest.approx((1 / 9 + 1 / 4) / 4)


def test_a_corner_between_two_cohorts_is_refused():
    """One cohort has many seeds, and the other's go far. Their γ(s) cross where c(s) is least."""
    years = [
        sr.Year([[0, 0], [0.5, 0]], [[0, f], [0, 0]], sr.Gaussian(sd))
        for f, sd in ((40, 1), (2.4, 2))
    ]
    with pytest.raises(sr.ModelError, match="corner"):
        sr.sensitivity(sr.Model(years, sr.Periodic([0, 1])))
    with pytest.raises(sr.ModelError, match="in step"):
        sr.sensitivity(sr.Model(years, sr.Markov([[0, 1], [1, 0]])), of="growth", max_years=10_000)


@pytest.mark.parametrize("share", [1e-6, 1e-12, 1e-18, 1e-24, 1e-30])
def test_a_pole_is_not_a_corner(share):
    kernel = sr.Mixture([sr.Laplace(1.0), sr.Laplace(10.0)], [1 - share, share])

    def model(more):
        return two_stages("periodic", fecundity=FECUNDITY * (1 + more), kernels=[kernel] * 2)

    expected = slope(lambda more: np.log(sr.speed(model(more)).speed))
    assert sr.sensitivity(model(0)).both.totals["fecundity"] == pytest.approx(expected, rel=1e-4)


def test_a_retreat_says_what_its_signs_mean():
    result = sr.sensitivity(sr.Year(0, 1.5, sr.Drift(sr.Gaussian(1.0), -2.0)))
    assert result.totals["fecundity"] < 0 < result.sensitivities["fecundity"][0, 0]
    assert "faster retreat" in str(result)


def test_states_in_wildly_different_units():
    units = np.array([1.0, 1e40])
    change = units[:, None] / units
    expected = sr.sensitivity(two_stages("periodic"))
    result = sr.sensitivity(two_stages("periodic", SURVIVAL * change, FECUNDITY * change))
    for name, values in expected.sensitivities.items():
        np.testing.assert_allclose(result.sensitivities[name] * change, values, rtol=1e-6)


def test_a_rate_of_zero_with_a_longer_kernel_has_infinite_sensitivity():
    fecundity = FECUNDITY * [0, 1]
    result = sr.sensitivity(two_stages(fecundity=fecundity, kernels=[sr.Laplace([50.0, 1.0])] * 2))
    assert np.isposinf(result.sensitivities["fecundity"][:, 0]).all()
    assert np.isfinite(result.elasticities["fecundity"]).all()
    assert "jump" in result.notes[-1]


def test_real_populations(shared):
    for model in list(ellis_populations(shared).values())[::6]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sr.ModelWarning)  # many decline, or are reducible
            result = sr.sensitivity(model, of="growth")
            change = {"fecundity": [year["fecundity"].matrix for year in model.years]}
            scaled = sr.perturb(model, change, of="growth", seed=1)
        assert sum(result.both.totals.values()) == pytest.approx(1, abs=1e-9)
        error = np.hypot(scaled.first_error, result.both.total_errors["fecundity"])
        assert result.both.totals["fecundity"] == pytest.approx(scaled.first, abs=5 * error + 1e-9)


def test_bits_do_not_depend_on_threads():
    model = sr.examples.pepperweed(mesh=100, autocorrelation=0.4)
    one, three = (sr.sensitivity(model, elasticity_rtol=5e-3, threads=n) for n in (1, 3))
    assert one.to_dict() == three.to_dict()


def test_memory_does_not_grow_with_years():
    def peak(max_years):
        tracemalloc.start()
        with pytest.warns(sr.ModelWarning, match="was not reached"):
            result = sr.sensitivity(two_stages(), elasticity_rtol=1e-9, max_years=max_years)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert not result.converged
        return size, result.years_simulated

    (small, few), (large, many) = peak(200_000), peak(2_000_000)
    assert many > 5 * few
    assert large < 1.2 * small


def test_the_result_is_frozen_and_portable():
    result = pickle.loads(pickle.dumps(sr.sensitivity(sr.examples.calathea(), parameters=True)))
    for array in (result.elasticities["survival"], result.both.sensitivities["fecundity"]):
        assert not array.flags.writeable
    assert json.loads(result.to_json())["spread"]["totals"] == dict(result.spread.totals)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"of": "sped"}, 'Did you mean "speed"'),
        ({"parameters": ["distanc"]}, 'Did you mean "distance"'),
        ({"parameters": 3}, "list of parameter names"),
        ({"probabilities": ["distance"]}, "not from 0 to 1"),
        ({"elasticity_rtol": 0}, "elasticity_rtol"),
        ({"direction": "up"}, "direction"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.sensitivity(sr.examples.calathea(distance=2), **arguments)
