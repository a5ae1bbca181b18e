"""Kernels through `speed`: reference answers, closed forms and seeded properties."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

import spreadrate as sr


def everyone_moves(kernel, growth=1.5):
    return sr.Model(sr.Year(fecundity=growth, dispersal=kernel))


def assert_agrees(model, case):
    result = sr.speed(model)
    assert result.speed == pytest.approx(case["speed"], rel=1e-8)
    assert result.s == pytest.approx(case["s"], abs=1e-6)


def test_other_kernels(reference):
    wald, by_stage, oenothera = reference["other_kernels"]
    assert_agrees(everyone_moves(sr.Wald(2.8, 3.3, geometry="line")), wald)
    assert_agrees(everyone_moves(sr.Gaussian([[4], [10]]), [[0.5, 2], [0.5, 0.8]]), by_stage)
    cell = 6.65 / 100
    z = -2.65 + cell * (np.arange(100) + 0.5)
    flowers, height = special.expit(-18 + 6.9 * z), np.maximum(z / 3, 0.1)
    grows = cell * stats.norm.pdf(z[:, None], 0.96 + 0.59 * z, 0.67)
    year = sr.Year(
        (1 - flowers) * special.expit(-0.65 + 0.75 * z) * grows,
        0.007 * flowers * np.exp(1 + 2.2 * z) * cell * stats.norm.pdf(z[:, None], -0.08, 0.76),
        sr.Wald(3 * height, 7 * height**2, geometry="plane"),
    )
    assert_agrees(sr.Model(year), oenothera)


def test_two_modes(reference):
    for case in reference["two_modes"]["cases"]:
        years, chances = [], []
        for a, b, c in itertools.product((-1, 1), repeat=3):
            modes = [sr.Laplace(1 + b * case["tau"][0]), sr.Laplace(2 + c * case["tau"][1])]
            share = 0.5 + a * case["sigma"]
            years.append(sr.Year(0.6, 1.5, sr.Mixture(modes, [share, 1 - share])))
            chances.append((1 + a * b * case["rho"]) * (1 - a * c * case["rho"]) / 8)
        assert_agrees(sr.Model(years, sr.Independent(chances)), case)


@pytest.mark.parametrize("growth", [1.001, 1.5, 1e6])
def test_rayleigh_distances_in_the_plane(growth):
    model = everyone_moves(sr.Weibull(2, 3 * math.sqrt(2), geometry="plane"), growth)
    assert sr.speed(model).speed == pytest.approx(3 * math.sqrt(2 * math.log(growth)), rel=1e-9)


@pytest.mark.parametrize(
    "kernel",
    [
        sr.Wald(2, 0.1, geometry="plane"),
        sr.Wald(2, 3, geometry="line"),
        sr.Gamma(0.2, 3, geometry="plane"),
        sr.Weibull(1.001, 2, geometry="plane"),
        sr.ExponentialPower(2, 1.05),
        sr.Cauchy(1, geometry="plane", max_distance=1e4),
        sr.Uniform(2),
        sr.Histogram([0, 1, 2], [1, 1], geometry="plane"),
        sr.Custom(lambda s: 1 / (1 - 4 * s * s), domain=(-0.5, 0.5)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("growth", [1.2, 200])
def test_speed_is_the_least_of_a_plain_search(kernel, growth):
    def speed_at(log_s):
        s = min(math.exp(log_s), kernel.domain[1])
        return min((math.log(growth) + kernel.log_mgf(s)) / s, 1e100)

    grid = np.linspace(-12, min(12, math.log(kernel.domain[1])), 49)
    best = int(np.argmin([speed_at(point) for point in grid]))
    bounds = grid[best - 1], grid[min(best + 1, 48)]
    found = optimize.minimize_scalar(speed_at, bounds=bounds, options={"xatol": 1e-12}).fun
    expected = min(found, speed_at(grid[-1]))
    assert sr.speed(everyone_moves(kernel, growth)).speed == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("kernel", "reason"),
    [
        (sr.Lognormal(0, 1, geometry="plane"), "lognormal"),
        (sr.TwoDt(1, 2, geometry="plane"), "2Dt"),
        (sr.Drift(sr.Cauchy(1, geometry="line"), -3).staying(0.999), "Cauchy"),
        (sr.Weibull(0.9, 1, geometry="line"), "shape below 1"),
    ],
    ids=repr,
)
def test_fat_tails_accelerate(kernel, reason):
    result = sr.speed(everyone_moves(kernel))
    assert (result.status, result.speed) == ("accelerating", math.inf)
    assert reason in " ".join(result.notes)


@pytest.mark.parametrize("shift", [0.5, -3])
def test_drift_adds_to_one_front_and_takes_from_the_other(shift):
    model = everyone_moves(sr.Drift(sr.Gaussian(2), shift))
    still = 2 * math.sqrt(2 * math.log(1.5))
    assert sr.speed(model).speed == pytest.approx(still + shift)
    assert sr.speed(model, direction="left").speed == pytest.approx(still - shift)


def test_staying_put():
    assert sr.speed(everyone_moves(sr.Stay())).status == "stationary"
    split = sr.speed(sr.Model(sr.Year(0.6, 0.9, sr.Laplace(2)))).speed
    assert sr.speed(everyone_moves(sr.Laplace(2).staying(0.4))).speed == pytest.approx(split)


def test_a_speed_from_a_sample_says_when_it_is_fragile():
    sample = np.random.default_rng(0).lognormal(0, 1.5, 10_000)
    with pytest.warns(sr.ModelWarning, match="5 longest of 10,000"):
        sr.speed(everyone_moves(sr.Empirical(sample, geometry="plane")))


def random_kernel(generator):
    a, b = generator.uniform(1.1, 3, 2)
    geometry = str(generator.choice(["line", "plane"]))
    lengths = generator.uniform(0.5, 3, 3)
    kernels = [
        sr.Wald(lengths, a, geometry=geometry),
        sr.Gamma(a, lengths[:, None], geometry=geometry).staying(0.3),
        sr.Weibull(a, lengths, geometry=geometry),
        sr.Lognormal(a - b, 1, geometry=geometry, max_distance=10 * b),
        sr.TwoDt(a, b, geometry=geometry, max_distance=10 * b),
        sr.Drift(sr.ExponentialPower(a, b), 0.2),
        sr.Mixture([sr.Uniform(lengths), sr.Laplace(a)], [0.9, 0.1]),
    ]
    return kernels[generator.integers(len(kernels))]


@pytest.mark.parametrize("seed", range(20))
def test_properties(seed):
    generator = np.random.default_rng(seed)
    kernels = [random_kernel(generator) for _ in range(2)]
    survival, fecundity = generator.uniform(0, 0.3, (3, 3)), generator.uniform(0.2, 0.8, (2, 3, 3))

    def model(rates=fecundity, unit=1.0):
        years = [sr.Year(survival, f, k.scaled(unit)) for f, k in zip(rates, kernels, strict=True)]
        return sr.Model(years, sr.Periodic([0, 1]))

    result = sr.speed(model())
    end = min(2 * result.s, *(0.999 * np.min(kernel.domain[1]) for kernel in kernels))
    gamma = sr.curves(model(), s=np.linspace(0.01, 1, 12) * end).gamma
    assert (np.diff(gamma, 2) > 0).all()
    unit = 10 ** generator.uniform(-6, 6)
    assert sr.speed(model(unit=unit)).speed / unit == pytest.approx(result.speed, rel=1e-8)
    raised = fecundity.copy()
    raised.flat[generator.integers(raised.size)] += 0.05
    assert sr.speed(model(raised)).speed > result.speed


@pytest.mark.parametrize("jumps", [1e-6, 1e-2, 1.0])
@pytest.mark.parametrize("growth", [1.1, 1e4, 1e30])
def test_a_search_turns_back_from_where_a_custom_mgf_overflows(jumps, growth):
    def log_mgf(s):  # a Poisson number of unit steps, left or right
        return jumps * (math.cosh(s) - 1)

    kernel = sr.Custom(mgf=lambda s: math.exp(log_mgf(s)), domain=(-math.inf, math.inf))
    best = optimize.minimize_scalar(
        lambda s: (math.log(growth) + log_mgf(s)) / s, bounds=(0.01, 30), options={"xatol": 1e-9}
    )
    model = everyone_moves(kernel, growth)
    assert sr.speed(model).speed == pytest.approx(best.fun, rel=1e-8)
    assert np.isfinite(sr.curves(model).gamma).all()


def test_an_overflow_short_of_the_minimum_is_refused():
    kernel = sr.Custom(mgf=lambda s: np.sinh(s) / s, domain=(-math.inf, math.inf))
    with pytest.raises(sr.ModelError, match="give `log_mgf`"):
        sr.speed(everyone_moves(kernel, 1e4))


def test_curves_are_infinite_exactly_where_the_mgf_is():
    def gamma(kernel, s):
        return sr.curves(everyone_moves(kernel, 2), s=s).gamma

    assert np.isinf(gamma(sr.Weibull(1.01, 1, geometry="line"), [0.5, 50])).tolist() == [0, 1]
    assert gamma(sr.Gaussian(1), [1e200]) == math.inf
    at_end, beyond = gamma(sr.Wald(1, 2, geometry="line"), [1, 1.001])
    assert at_end == pytest.approx(math.log(math.exp(2) + math.exp(2 - 2 * 2**0.5)), rel=1e-6)
    assert beyond == math.inf
    for length in np.linspace(1, 2, 30):
        assert gamma(sr.Laplace(length), [np.nextafter(1 / length, 0)]) > 30


def test_a_very_rare_wide_gaussian_year_is_not_a_sheer_step():
    years = [sr.Year(fecundity=2, dispersal=sr.Gaussian(sd)) for sd in (1, 1e6)]
    result = sr.speed(sr.Model(years, sr.Independent([1 - 1e-12, 1e-12])))
    assert (result.speed, result.s) == pytest.approx((2 * math.log(2) ** 0.5, math.log(2) ** 0.5))


@pytest.mark.filterwarnings("ignore:The speed rests on")
@pytest.mark.parametrize("factor", [[1, 3], [[1], [3]], [[1, 2], [3, 0.5]]])
@pytest.mark.parametrize("direction", ["right", "left"])
@pytest.mark.parametrize(
    "kernel",
    [
        sr.Empirical([-1, 0.5, 2], geometry="signed"),
        sr.Histogram([0, 1, 3], [4, 1], geometry="plane"),
    ],
)
def test_observed_distances_scale_state_by_state(kernel, direction, factor):
    rates, factors = np.array([[0.3, 1.2], [0.5, 0.4]]), np.broadcast_to(factor, (2, 2))
    entries = (
        sr.Transition(f"{i}{j}", rates * np.outer(*np.eye(2)[[i, j]]), kernel.scaled(factors[i, j]))
        for i, j in np.ndindex(2, 2)
    )
    apart = sr.speed(sr.Year.of(*entries), direction=direction)
    year = sr.Year(fecundity=rates, dispersal=kernel.scaled(factor))
    together = sr.speed(year, direction=direction)
    assert (together.speed, together.s) == pytest.approx((apart.speed, apart.s), rel=1e-8)


@pytest.mark.parametrize("kernel", [sr.Laplace(2), sr.Histogram([0, 1], [1], geometry="line")])
def test_a_factor_may_be_a_function_of_state(kernel):
    points = np.array([1.0, 2.0, 4.0])
    placed = kernel.scaled(np.sqrt).scaled(3)._on_mesh(points)
    np.testing.assert_allclose(placed.log_mgf(0.05), kernel.log_mgf(0.15 * np.sqrt(points)))


def test_custom_kernels_written_in_a_loop_keep_their_own_values():
    kernels = [sr.Custom(log_mgf=lambda s: v * s * s, domain=(-9, 9)) for v in (1, 3)]  # noqa: B023
    assert [pickle.loads(pickle.dumps(each)).log_mgf(1) for each in kernels] == [1, 3]
