import numpy as np
import pandas as pd
import pytest

import spreadrate as sr
from sensitivity_cases import FECUNDITY, KERNELS, SURVIVAL, plain_speed, two_stages

CHANGE = np.array([[0.1, 0.8], [0.0, 0.0]])
ONE_STATE = sr.Year(0.6, 1.5, sr.Laplace(1.0))


def order(error, size):
    """The power of ε at which an error falls, between this size and half of it."""
    return np.log2(abs(error(size) / error(size / 2)))


def test_the_second_derivative_allows_for_the_move_of_s():
    result = sr.perturb(ONE_STATE, {"fecundity": 1.0})
    assert result.second == pytest.approx(-0.530838, abs=5e-6)
    # The paper's equation 11 holds s fixed, which for one state is also the formula for noise.
    printed = sr.perturb(ONE_STATE, {"fecundity": 1.0}, noise=True).second
    assert printed == pytest.approx(-0.452925, abs=1e-6)

    def error(second):
        return lambda size: (
            plain_speed(sr.Model(sr.Year(0.6, 1.5 + size, sr.Laplace(1.0))), depth=2)
            - (result.value + size * result.first + size**2 * second / 2)
        )

    assert order(error(result.second), 0.02) > 2.9
    assert order(error(printed), 0.02) < 2.2


@pytest.mark.parametrize("environment", ["independent", "markov", "periodic", "recorded"])
def test_the_error_of_two_terms_is_cubic(environment):
    result = sr.perturb(two_stages(environment), {"fecundity": CHANGE}, elasticity_rtol=1e-4)

    def error(size):
        exact = plain_speed(two_stages(environment, fecundity=FECUNDITY + size * CHANGE))
        return exact - (result.value + size * result.first + size**2 * result.second / 2)

    assert order(error, 0.2) > 2.7


def test_the_error_for_noise_is_quartic():
    model = two_stages()
    result = sr.perturb(model, {"fecundity": CHANGE}, noise=True, rtol=1e-5, elasticity_rtol=1e-4)
    assert result.first == 0

    def exact(size):
        fecundity = np.concatenate([FECUNDITY + size * CHANGE, FECUNDITY - size * CHANGE])
        halves = sr.Independent(np.tile(model.frequencies, 2) / 2)
        return plain_speed(two_stages(halves, [*SURVIVAL] * 2, fecundity, KERNELS * 2), depth=8)

    assert order(lambda size: exact(size) - exact(0) - size**2 * result.second / 2, 0.6) > 3.5


def test_a_change_by_year_with_mean_zero_is_noise_on_a_constant_model():
    model = two_stages(
        sr.Independent([0.5, 0.5]), [SURVIVAL[0]] * 2, [FECUNDITY[0]] * 2, [KERNELS[0]] * 2
    )
    by_year = sr.perturb(model, {"fecundity": [CHANGE, -CHANGE]})
    noise = sr.perturb(model, {"fecundity": CHANGE}, noise=True)
    assert by_year.first == pytest.approx(0, abs=1e-9)
    assert by_year.second == pytest.approx(noise.second, rel=1e-3)


def test_a_function_of_s_can_change_dispersal():
    """Adding a Gaussian mode, which no change of rates could do."""
    result = sr.perturb(ONE_STATE, lambda s: np.exp(2 * s**2))

    def error(size):
        extra = sr.Transition("extra", size, sr.Gaussian(2.0))
        exact = plain_speed(sr.Model(sr.Year.of(*ONE_STATE.transitions, extra)), depth=2)
        return exact - (result.value + size * result.first + size**2 * result.second / 2)

    assert order(error, 0.02) > 2.9


def test_rates_of_zero_allow_one_side_or_none():
    model, new = two_stages("periodic"), np.array([[0, 0], [1.0, 0]])
    up, down = (sr.perturb(model, {"fecundity": sign * new}, of="growth") for sign in (1, -1))
    assert (up.first, up.second) == pytest.approx((-down.first, down.second), rel=1e-4)
    banded = two_stages("periodic", survival=SURVIVAL * [[1, 1], [1, 0]], fecundity=3 * FECUNDITY)
    corner = np.array([[0, 0], [0, 1.0]])
    neither = sr.perturb(banded, {"fecundity": [corner, -corner]})
    assert neither.second is None
    assert "no second derivative" in str(neither)


def test_the_error_of_the_second_derivative_covers_that_of_s():
    def curvature(step):
        speeds = [plain_speed(two_stages(fecundity=FECUNDITY * (1 + k * step))) for k in (-1, 0, 1)]
        return np.diff(speeds, 2)[0] / step**2

    exact = (4 * curvature(0.01) - curvature(0.02)) / 3
    for seed in range(3):
        result = sr.perturb(two_stages(), {"fecundity": FECUNDITY}, seed=seed)
        assert abs(result.second - exact) < 3 * result.second_error < 1e-3


def test_states_and_year_types_are_matched_by_name():
    states = ["young", "old"]
    model = sr.Model(two_stages("periodic").years, sr.Periodic([0, 1, 1]), states=states)
    turned = pd.DataFrame(CHANGE, states, states).iloc[::-1, ::-1]
    expected = sr.perturb(model, {"fecundity": [0 * CHANGE, CHANGE]}).first
    for change in ([0 * turned, turned], {"year 2": turned}):
        assert sr.perturb(model, {"fecundity": change}).first == expected
    with pytest.raises(sr.ModelError, match="same names"):
        sr.perturb(model, {"fecundity": pd.DataFrame(CHANGE, list("ab"), list("ab"))})


def biennial(seeds, followers=0):
    """A strict biennial's year, with states that its adults pass into and that never breed."""
    survival, fecundity = np.zeros((2, 2 + followers, 2 + followers))
    survival[1, 0], survival[2:, 1], fecundity[0, 1] = 0.5, 0.3, seeds
    return sr.Year(survival, fecundity, sr.Laplace(1.0))


@pytest.mark.filterwarnings("ignore:The life cycle is reducible")
@pytest.mark.parametrize("followers", [0, 1])
def test_noise_strikes_one_cohort_of_a_cyclic_life_cycle(followers):
    """Seeds are made every other year, so γ is half of E log F, plus a constant."""
    change = biennial(1.0, followers)["fecundity"].matrix
    result = sr.perturb(biennial(5.0, followers), {"fecundity": change}, noise=True)
    assert result.second == pytest.approx(-1 / (2 * 5**2 * result.s))


def test_linking_cohorts_that_drift_apart_has_an_infinite_effect():
    model = sr.Model([biennial(2.0), biennial(12.0)])
    found = sr.sensitivity(model).sensitivities["survival"]
    assert np.isinf(found).tolist() == [[True, False], [False, True]]
    with pytest.raises(sr.ModelError, match="links cohorts"):
        sr.perturb(model, {"survival": np.eye(2)})


def test_a_change_says_what_it_could_not_do():
    barren = sr.Year.of(sr.Transition("survival", 0.9))
    assert "stays put" in str(sr.perturb(sr.Model([ONE_STATE, barren]), {"fecundity": 1.0}))
    twins = sr.Year(np.eye(2) / 2, np.eye(2), sr.Laplace(1.0))
    with pytest.warns(sr.ModelWarning) as caught:
        sr.perturb(twins, {"survival": np.ones((2, 2))})
    assert "is left out" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fecundty": CHANGE}, 'Did you mean "fecundity"'),
        ({"fecundity": np.ones((3, 3))}, "2 by 2"),
        ({"fecundity": CHANGE * np.nan}, "not finite"),
        (CHANGE, "matrices by transition"),
        ({}, "matrices by transition"),
        ({"fecundity": CHANGE * 1e-300}, "Rescale"),
        ({"fecundity": {"wet": CHANGE}}, "unknown year type"),
        ({"fecundity": {"year 1": [CHANGE, CHANGE]}}, "Give one"),
        (lambda s: [1, 2, 3], "shape"),
    ],
)
def test_bad_changes(change, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.perturb(two_stages(), change)
