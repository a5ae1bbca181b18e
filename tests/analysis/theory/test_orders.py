"""Each second-order formula misses the exact change by ε³ or less; the printed errors do not."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize

import spreadrate as sr

pytestmark = pytest.mark.filterwarnings("ignore:The (remainder is large|precision sought)")

P = np.array([[0.1, 0.0, 0.05], [0.4, 0.3, 0.0], [0.0, 0.3, 0.6]])
F = np.array([[0.0, 1.0, 3.0], [0.0, 0.2, 0.5], [0.0, 0.0, 0.0]])
P_PATTERN = np.array([[1, 0, -1], [-1, 0.5, 0], [0, 1, 0.4]])
F_PATTERN = np.array([[0, 1.5, -0.2], [0, 1, 2], [0, 0, 0]])
# Four year types. Each row has mean 0, and every two rows are correlated.
CHANCES = np.array([0.1, 0.2, 0.3, 0.4])
SCORES = np.array([[2, -1, 1, 0], [1, 1, 0.5, -1], [1.5, 0, 1, -1], [0, 2, -1, -0.5]])
SCORES = SCORES - (SCORES @ CHANCES)[:, None]
PRECISE = {"rtol": 2e-8, "max_years": 400_000, "threads": 1}


def order(error, size=0.02):
    """The power of ε with which `error(ε)` falls.

    The third and fourth powers can cancel at one sign of ε, so the worse of the two signs is used.
    """
    large, small = (max(abs(error(x)), abs(error(-x))) for x in (size, size / 2))
    return math.log2(large / small)


def order_of_remainder(build, size=0.02, **options):
    def remainder(epsilon):
        result = sr.decompose(build(epsilon), s=[], **PRECISE, **options)
        assert abs(result.remainder) < 0.2 * max(map(abs, result.terms.values()))
        return result.remainder

    return order(remainder, size)


def structured(kernel, environment=None, demography=1.0):
    def build(epsilon):
        years = [
            sr.Year(
                P * (1 + demography * epsilon * a * P_PATTERN),
                F * (1 + demography * epsilon * b * F_PATTERN),
                kernel(epsilon * c, epsilon * d),
            )
            for a, b, c, d in SCORES.T
        ]
        return sr.Model(years, environment or sr.Independent(CHANCES))

    return build


KERNELS = {
    "constant": lambda x, y: sr.Laplace(2),
    "one mode": lambda x, y: sr.Laplace(2 * (1 + x)),
    "thin tail": lambda x, y: sr.Gaussian(2 * (1 + x)),
    "shares": lambda x, y: sr.Mixture([sr.Laplace(1), sr.Gaussian(4)], [0.6 + y, 0.4 - y]),
    "two modes": lambda x, y: sr.Mixture(
        [sr.Laplace(1 - x), sr.Gaussian(4 * (1 + x))], [0.6 + y, 0.4 - y]
    ),
    "staying": lambda x, y: sr.Laplace(2 * (1 + x)).staying(0.5 + y),
    "by parent": lambda x, y: sr.Laplace([1, 1.5 * (1 + y), 2 * (1 + x)]),
    "by both states": lambda x, y: sr.Gaussian(np.outer([1 + x, 2 - y, 1], [1, 2 + x, 3])),
    "share by parent": lambda x, y: sr.Gaussian(2 + x).staying([0.5, 0.3 + y, 0.6 - y]),
    "drift": lambda x, y: sr.Drift(sr.Laplace(2 * (1 + x)), 0.3 + 3 * y),
    "shape": lambda x, y: sr.Gamma(shape=2 * (1 + y), scale=1 + x, geometry="line"),
    "shape in a mode": lambda x, y: sr.Wald(2 + x, 9 * (1 + y), geometry="line").staying(0.3 + x),
}


@pytest.mark.parametrize("name", KERNELS)
def test_independent_years(name):
    assert order_of_remainder(structured(KERNELS[name])) > 2.8


def test_the_left_front():
    assert order_of_remainder(structured(KERNELS["drift"]), direction="left") > 2.8


def persistent(r):
    return sr.Markov(r * np.eye(4) + (1 - r) * CHANCES)


def one_way():
    """A chain that differs from its own reversal, with the same frequencies."""
    circulation = 0.09 * (np.roll(np.eye(4), 1, axis=1) - np.eye(4))
    return sr.Markov(np.eye(4) + circulation / CHANCES[:, None])


@pytest.mark.parametrize(
    "environment",
    [persistent(0.8), one_way(), sr.Periodic([0, 1, 1, 3, 2, 2, 3, 3, 2, 3])],
    ids=["persistent", "irreversible", "periodic"],
)
@pytest.mark.parametrize("name", ["constant", "two modes"])
def test_ordered_years(name, environment):
    assert order_of_remainder(structured(KERNELS[name], environment)) > 2.8


def test_without_the_term_for_autocorrelation_the_error_is_of_second_order():
    build = structured(KERNELS["constant"], persistent(0.8))

    def printed(epsilon):
        result = sr.decompose(build(epsilon), **PRECISE)
        return result.remainder + result.terms["autocorrelation"]

    assert order(printed) == pytest.approx(2, abs=0.15)


def test_any_transition_may_disperse():
    def build(epsilon):
        years = [
            sr.Year.of(
                sr.Transition("walking", P * (1 + a * P_PATTERN), sr.Gaussian(1 + d)),
                sr.Transition("flying", F * (1 + b * F_PATTERN), sr.Laplace(1 + c)),
            )
            for a, b, c, d in epsilon * SCORES.T
        ]
        return sr.Model(years, sr.Independent(CHANCES))

    assert order_of_remainder(build) > 2.8


@pytest.mark.parametrize("environment", [sr.Independent(CHANCES), persistent(0.6)])
def test_a_strictly_cyclic_life_cycle(environment):
    def build(epsilon):
        years = []
        for a, b, c, d in epsilon * SCORES.T:
            survival = [[0, 0, 0], [0.3 + a / 3, 0, 0], [0.2 + d / 5, 0, 0]]
            fecundity = [[0, 4 * (1 + b), 8 * (1 - a)], [0, 0, 0], [0, 0, 0]]
            years.append(sr.Year(survival, fecundity, sr.Gaussian(1 + c)))
        return sr.Model(years, environment)

    assert order_of_remainder(build, 0.04) > 2.8


def test_covariance_of_fecundity_with_distance_needs_the_second_division_by_the_eigenvalue():
    def model(epsilon, sign):
        kernels = [(z, sr.Laplace(1 + sign * z)) for z in (epsilon, -epsilon)]
        return sr.Model([sr.Year(0.6, 1.5 * (1 + z), kernel) for z, kernel in kernels])

    def error(epsilon, printed):
        together, opposed = (sr.decompose(model(epsilon, sign)) for sign in (1, -1))
        eigenvalue = math.exp(together.mean_speed * together.mean_s)
        term = together.terms["fecundity with distance"] * (eigenvalue if printed else 1)
        return (together.speed - opposed.speed) / 2 - term

    assert order(lambda epsilon: error(epsilon, printed=False)) > 2.8
    assert order(lambda epsilon: error(epsilon, printed=True)) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("environment", [None, persistent(0.8), one_way()])
@pytest.mark.parametrize("s", [0, 0.2])
def test_small_variance_approximation(s, environment):
    build = structured(KERNELS["by parent"], environment)

    def error(epsilon, printed=False):
        (found,) = sr.decompose(build(epsilon), s=s, **PRECISE).small_variance
        return found.approximate - found.exact - printed * found.autocorrelation

    assert order(error, 0.04) > 2.8
    if environment is not None:
        assert order(lambda epsilon: error(epsilon, printed=True)) < 2.3


# Demography that alternates between two very different years.
SEASONS = [(P * (1 + z * P_PATTERN), F * (1 + z) * (1 + z * F_PATTERN / 2)) for z in (0.7, -0.7)]


def crossed(epsilon, kernel, rows=((0, 1), (1, 0))):
    """Large demographic variation, and small independent variation in distance."""
    pairs = itertools.product(SEASONS, [(1, 0.5), (-1, -0.5)])
    years = [sr.Year(p, f, kernel(epsilon * x, epsilon * y)) for (p, f), (x, y) in pairs]
    return sr.Model(years, sr.Markov(np.kron(rows, np.full((2, 2), 0.5))))


@pytest.mark.parametrize("name", ["one mode", "by parent", "by both states", "drift"])
def test_variable_distance_on_top_of_large_demographic_variation(name):
    def error(epsilon):
        result = sr.decompose(crossed(epsilon, KERNELS[name]), s=[], **PRECISE)
        found = result.variable_distance
        assert found.gain > found.effect > 0
        return result.speed - found.predicted

    assert order(error, 0.04) > 2.8


def alternating_terms(lag):
    """Equations 17 and 18 for a unit variance of L/2, with v of `lag` years later, in NumPy."""

    def kernels(s):
        return [p + f / (1 - 4 * s * s) for p, f in SEASONS]

    def perron(matrix):
        return np.linalg.matrix_power(matrix / np.abs(np.linalg.eigvals(matrix)).max(), 200).sum(1)

    def speed(s):
        first, second = kernels(s)
        return math.log(np.abs(np.linalg.eigvals(second @ first)).max()) / (2 * s)

    s = optimize.minimize_scalar(speed, bounds=(0.01, 0.49), options={"xatol": 1e-12}).x
    h, x = kernels(s), 2 * s
    first, second = 2 * x / (1 - x * x) ** 2, (2 + 6 * x * x) / (1 - x * x) ** 3
    shares = []
    for t in (0, 1):
        w = perron(h[1 - t] @ h[t])
        v = perron((h[(t + lag + 1) % 2] @ h[(t + lag) % 2]).T)
        shares.append(v @ SEASONS[t][1] @ w / (v @ h[t] @ w))
    return 2 * s * second * np.mean(shares), -2 * s * first**2 * np.mean(np.square(shares))


def test_the_reproductive_value_is_that_of_next_year():
    found = sr.decompose(crossed(0.01, KERNELS["one mode"])).variable_distance
    assert (1e4 * found.gain, 1e4 * found.loss) == pytest.approx(alternating_terms(1), rel=1e-4)

    def printed(epsilon):
        result = sr.decompose(crossed(epsilon, KERNELS["one mode"]), s=[], **PRECISE)
        change = result.speed - result.variable_distance.constant_speed
        return change - epsilon**2 * sum(alternating_terms(0))

    assert order(printed) == pytest.approx(2, abs=0.1)


def test_variable_distance_in_random_years():
    model = crossed(0.01, KERNELS["by parent"], rows=[[0.7, 0.3], [0.4, 0.6]])
    result = sr.decompose(model, rtol=1e-6, threads=1)
    found = result.variable_distance
    assert 0 < found.standard_error < 0.01 * found.effect
    assert result.speed - found.constant_speed == pytest.approx(found.effect, rel=0.02)


@pytest.mark.parametrize("spread", [0, 0.5])
def test_variable_distance_in_a_strictly_cyclic_life_cycle(spread):
    # Each year the cohort all disperses or all stays, so half the years add E log M(s).
    def year(seeds, length):
        return sr.Year([[0, 0], [0.5, 0]], [[0, seeds], [0, 0]], sr.Gaussian(length))

    years = [year(6 * (1 + z), 1 + x) for z in (spread, -spread) for x in (0.01, -0.01)]
    found = sr.decompose(sr.Model(years), **PRECISE).variable_distance
    assert found.effect == pytest.approx(found.s * 0.01**2 / 4, rel=0.01)


def test_a_shift_of_the_mean_moves_the_steepness_of_the_front():
    def speed(epsilon):
        return sr.speed(sr.Year(0.6, 1.5 + epsilon, sr.Laplace(1)))

    base = speed(0)
    found = sr.perturb(base.model, {"fecundity": 1.0})
    m = 1 / (1 - base.s**2)
    printed = -((m / (0.6 + 1.5 * m)) ** 2) / base.s

    def error(epsilon, second):
        return speed(epsilon).speed - base.speed - epsilon * found.first - epsilon**2 * second / 2

    assert order(lambda epsilon: error(epsilon, found.second)) > 2.8
    assert order(lambda epsilon: error(epsilon, printed)) == pytest.approx(2, abs=0.1)


def test_noise_of_mean_zero():
    base = sr.Model([sr.Year(p, f, sr.Laplace(2)) for p, f in SEASONS], sr.Periodic([0, 1]))
    found = sr.perturb(base, {"fecundity": F / 10}, noise=True)

    def error(epsilon):
        years = [
            sr.Year(p, f + z * epsilon * F / 10, sr.Laplace(2)) for p, f in SEASONS for z in (1, -1)
        ]
        noisy = sr.Model(years, sr.Markov(np.kron([[0, 1], [1, 0]], np.full((2, 2), 0.5))))
        return sr.speed(noisy, **PRECISE).speed - found.value - epsilon**2 * found.second / 2

    assert order(error, 0.8) > 2.8
