"""Every kernel against quadrature of its own density, finite differences and closed forms."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import spreadrate as sr

SAMPLE = np.random.default_rng(0).gamma(2.0, 1.5, 40)
# Each law of distance beside SciPy's version of it.
LAWS = [
    (sr.Wald, (2.8, 3.3), stats.invgauss(2.8 / 3.3, scale=3.3)),
    (sr.Wald, (1.0, 300.0), stats.invgauss(1 / 300, scale=300)),
    (sr.Wald, (5.0, 0.2), stats.invgauss(25, scale=0.2)),
    (sr.Gamma, (0.6, 2.0), stats.gamma(0.6, scale=2)),
    (sr.Gamma, (30.0, 0.1), stats.gamma(30, scale=0.1)),
    (sr.Weibull, (1.3, 2.0), stats.weibull_min(1.3, scale=2)),
    (sr.Weibull, (1.0, 2.0), stats.expon(scale=2)),
    (sr.Weibull, (7.0, 2.0), stats.weibull_min(7, scale=2)),
    (sr.Weibull, (0.6, 2.0), stats.weibull_min(0.6, scale=2)),
    (sr.Lognormal, (0.3, 0.9), stats.lognorm(0.9, scale=math.exp(0.3))),
    (sr.TwoDt, (2.0, 1.5), stats.burr12(2, 1.5, scale=2)),
    (sr.Cauchy, (0.7,), stats.halfcauchy(scale=0.7)),
]
DISTANCE_CASES = [
    pytest.param(kernel, law, id=repr(kernel))
    for (family, values, law), geometry, longest in itertools.product(
        LAWS, ("line", "plane"), (None, 9.0)
    )
    for kernel in [family(*values, geometry=geometry, max_distance=longest)]
]
KERNELS = [
    *(case.values[0] for case in DISTANCE_CASES if case.values[0].domain[1] > 0),
    sr.Laplace(2),
    sr.Gaussian(2),
    sr.Uniform(3),
    sr.ExponentialPower(2, 1.4),
    sr.ExponentialPower(2, 0.5, max_distance=9),
    sr.Drift(sr.Laplace(1).staying(0.3), -0.5),
    sr.Mixture([sr.Wald(2, 3, geometry="plane"), sr.Gaussian(1)], [0.2, 0.8]),
    sr.Custom(
        log_mgf=lambda s: s / 2 - np.log1p(-s * s),
        domain=(-1, 1),
        density=lambda x: np.exp(-abs(x - 0.5)) / 2,
    ),
    sr.Empirical(SAMPLE, geometry="line"),
    sr.Empirical(SAMPLE - 2, geometry="signed"),
    sr.Histogram([0, 1, 3, 4, 9], [5, 3, 0, 1], geometry="line"),
    sr.Histogram([0, 1, 3, 4, 9], [5, 3, 0, 1], geometry="plane"),
    sr.Histogram([-3, -1, 0.5, 4], [1, 5, 2], geometry="signed"),
]
PLANE_SAMPLE = sr.Empirical([0, *SAMPLE], geometry="plane")
KINKS = np.array([0, 0.5, 1, 3, 4, 9])


def moderate(kernel):
    return min(0.5 * kernel.domain[1], 0.4 / kernel.typical_distance)


def on_the_line(function, start=-math.inf):
    """Tanh-sinh quadrature between the places where any of the densities is not smooth."""
    breaks = np.unique([*KINKS, *-KINKS, 30, -30, 300, -300, 2e4, -2e4])
    breaks = np.unique(np.maximum(breaks, start))
    t = np.arange(-4, 4.01, 1 / 16)
    nodes = special.expit(math.pi * np.sinh(t))
    weights = math.pi * np.cosh(t) * nodes * special.expit(-math.pi * np.sinh(t)) / 16
    low, high = breaks[:-1, None], breaks[1:, None]
    x = np.where(t < 0, low + (high - low) * nodes, high - (high - low) * nodes[::-1])
    return np.sum(function(x) * weights * (high - low))


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_mgf_and_tails_are_integrals_of_the_density(kernel):
    places, chances = kernel._point_masses()
    s = -moderate(kernel)
    total = on_the_line(lambda x: np.exp(np.minimum(s * x, 600)) * kernel.density(x))
    assert kernel.log_mgf(s) == pytest.approx(
        math.log(total + chances @ np.exp(s * places)), abs=1e-9
    )
    tail = on_the_line(kernel.density, 0.8) + chances[places > 0.8].sum()
    assert kernel._tail(0.8) == pytest.approx(tail, rel=1e-8)
    x = np.array([-2.2, -0.1, 0.8])
    np.testing.assert_allclose(kernel._tail(x) + kernel._left_tail(x), 1, rtol=1e-9)


@pytest.mark.parametrize("kernel", [*KERNELS, PLANE_SAMPLE], ids=repr)
def test_derivatives_are_finite_differences(kernel):
    h = 1e-3 * moderate(kernel)
    for s, order in itertools.product(np.array([-1.3, 0, 0.01, 1]) * moderate(kernel), (1, 2)):
        values = kernel.log_mgf(s + h * np.array([-2, -1, 1, 2]), order - 1)
        expected = values @ [1, -8, 8, -1] / (12 * h)
        assert kernel.log_mgf(s, order) == pytest.approx(expected, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("kernel", [*KERNELS, PLANE_SAMPLE], ids=repr)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_nothing_depends_on_the_unit(kernel, unit):
    s = moderate(kernel)
    found = np.array(kernel.scaled(unit)._cumulants(s / unit)) / [1, unit, unit**2]
    np.testing.assert_allclose(found, kernel._cumulants(s), rtol=1e-9)
    assert kernel.scaled(unit)._tail(1.1 * unit) == pytest.approx(kernel._tail(1.1), rel=1e-9)


@pytest.mark.parametrize(("kernel", "law"), DISTANCE_CASES)
def test_laws_of_distance_against_scipy(kernel, law):
    top = kernel.max_distance or math.inf
    line = kernel.geometry == "line"

    def expectation(function, start=0.0):
        def integrand(y):
            with np.errstate(all="ignore"):
                r = start + np.exp(y)
                return np.nan_to_num(np.exp(function(r) + law.logpdf(r) + y), posinf=0)

        edges = np.linspace(-70, min(70, math.log(top - start)), 4001)
        nodes, weights = np.polynomial.legendre.leggauss(12)
        half = np.diff(edges)[:, None] / 2
        return np.sum(integrand(edges[:-1, None] + half * (1 + nodes)) * half * weights) / law.cdf(
            top
        )

    for x in (0.3, 1.5 * law.median(), min(law.isf(1e-30), 0.99 * top)):
        if x < 1e12:
            share = (
                (lambda r: -math.log(2))
                if line
                else (lambda r, x=x: np.log(np.arccos(x / r) / math.pi))
            )
            assert kernel._tail(x) == pytest.approx(expectation(share, x), rel=1e-8, abs=1e-280)
    end = kernel.domain[1]
    if end == 0:
        assert kernel.log_mgf(1e-9) == math.inf
        assert "more slowly than any exponential" in kernel._fat_tail_reason()
        return
    for s in (0.05, 0.5, 3.0) if math.isinf(end) else (0.1 * end, 0.8 * end):
        factor = (lambda z: (1 + np.exp(-2 * z)) / 2) if line else special.i0e
        expected = expectation(lambda r, s=s, factor=factor: s * r + np.log(factor(s * r)))
        assert kernel.log_mgf(s) == pytest.approx(math.log(expected), rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("gap", [0.9, 0.3, 0.1, 1e-2, 1e-3, 1e-5, 1e-6, 1e-9, 1e-13])
@pytest.mark.parametrize(
    "kernel",
    [sr.Wald(1, shape, geometry="plane") for shape in (2**-6, 1, 16, 64, 1024)]
    + [sr.Gamma(shape, 1, geometry="plane") for shape in (0.2, 1, 4, 20, 500)],
    ids=repr,
)
def test_the_plane_keeps_its_digits_up_to_the_end_of_the_domain(kernel, gap):
    end, k = kernel.domain[1], kernel.shape
    s = end * (1 - gap)
    room = (end - s) / end
    # Plain Gauss-Legendre on panels that shrink geometrically towards the direction of spread.
    edges = np.append(0, np.geomspace(1e-10, math.pi, 400))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half = np.diff(edges)[:, None] / 2
    angle = edges[:-1, None] + half * (1 + nodes)
    left = room + 2 * s / end * np.sin(angle / 2) ** 2
    if isinstance(kernel, sr.Wald):
        log_m, first, second = k * (1 - left**0.5), k / 2 / left**0.5, k / 4 / left**1.5
    else:
        log_m, first, second = -k * np.log(left), k / left, k / left**2
    mass = np.exp(log_m - log_m.max()) * half * weights / math.pi
    cosine = np.cos(angle) / end
    mean = np.average(first * cosine, weights=mass)
    spread = np.average(second * cosine**2 + (first * cosine - mean) ** 2, weights=mass)
    expected = [log_m.max() + math.log(mass.sum()), -mean, spread]
    np.testing.assert_allclose(kernel._cumulants(-s), expected, rtol=1e-10, atol=1e-12)


def test_closed_ends():
    line, plane = (sr.Wald(2, 3, geometry=geometry) for geometry in ("line", "plane"))
    end = line.domain[1]
    on_line = math.log((math.exp(1.5) + math.exp(1.5 * (1 - math.sqrt(2)))) / 2)
    assert line.log_mgf([-end, end]) == pytest.approx([on_line] * 2, rel=1e-12)
    total = integrate.quad(lambda t: math.exp(1.5 * (1 - 2**0.5 * math.sin(t / 2))), 0, math.pi)[0]
    assert plane.log_mgf(end) == pytest.approx(math.log(total / math.pi), rel=1e-11)
    assert plane.log_mgf(end * (1 + 1e-15)) == plane.log_mgf(end, 1) == math.inf
    carried = sr.Drift(line.staying(0.5), 1.0)
    assert carried.log_mgf(end) == pytest.approx(end + math.log((1 + math.exp(on_line)) / 2))
    gamma = sr.Gamma(0.2, 1, geometry="plane")
    assert gamma.log_mgf(1) == pytest.approx(math.log(special.hyp2f1(0.1, 0.6, 1, 1)))
    assert sr.Gamma(0.2, 1, geometry="line").log_mgf(1) == sr.Laplace(1).log_mgf(1) == math.inf


@pytest.mark.parametrize("s", [1e-3, 0.5, 30, 1e3, 4e3, 5e3, 1e6, 1e12])
@pytest.mark.parametrize(
    "kernel", [sr.Weibull(2, 2**0.5, geometry="plane"), sr.ExponentialPower(2**0.5, 2)], ids=repr
)
def test_shape_two_is_gaussian_at_any_steepness(kernel, s):
    log_m, first, second = kernel._cumulants(s)
    assert (log_m, first) == pytest.approx((s * s / 2, s), rel=1e-10, abs=1e-13)
    assert second == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("s", [1e-4, 0.0066, 0.0067, 1, 1e3, 1e6, 1e9, 1e13])
def test_bounded_kernels_at_any_steepness(s):
    expected = sr.Uniform(3)._cumulants(s)
    # Far inside its scale, a half-Cauchy distance is uniform to 1 part in 1e9.
    flat = sr.Cauchy(1e5, geometry="line", max_distance=3)
    for kernel in (sr.Histogram([0, 3], [1], geometry="line"), flat):
        found = kernel._cumulants(s)
        assert found[:2] == pytest.approx(expected[:2], rel=2e-9, abs=1e-11)
        assert found[2] == pytest.approx(expected[2], rel=1e-7 if s <= 1e6 else 0.05, abs=0)
    one = sr.Empirical([3.0], geometry="plane")
    assert one.log_mgf(s) == pytest.approx(3 * s + math.log(special.i0e(3 * s)), rel=1e-8)


def test_known_marginals():
    x = np.array([0, 0.4, 3, 20])
    rayleigh = sr.Weibull(2, 2**0.5, geometry="plane")
    np.testing.assert_allclose(rayleigh.density(x), stats.norm.pdf(x), rtol=1e-9)
    np.testing.assert_allclose(rayleigh._tail(x), stats.norm.sf(x), rtol=1e-9)
    student = stats.t(3, scale=2 / 3**0.5)
    np.testing.assert_allclose(sr.TwoDt(2, 1.5, geometry="plane").density(x), student.pdf(x), 1e-9)
    exponential = sr.Gamma(1, 1, geometry="plane")
    np.testing.assert_allclose(exponential.density(x), special.k0(x) / math.pi, rtol=1e-9)
    np.testing.assert_allclose(sr.Cauchy(1, geometry="line").density(x), stats.cauchy.pdf(x))


def test_a_sample_in_the_plane_is_a_sum_of_arcsine_laws():
    kernel = sr.Empirical([0, 1, 3, 3], geometry="plane")
    x = np.array([-4, -2, -0.5, 0, 0.5, 2, 4])
    near, far = stats.arcsine(-1, 2), stats.arcsine(-3, 6)
    np.testing.assert_allclose(kernel._tail(x), ((x < 0) + near.sf(x) + 2 * far.sf(x)) / 4)
    np.testing.assert_allclose(kernel.density(x), (near.pdf(x) + 2 * far.pdf(x)) / 4)
    assert np.ravel(kernel._point_masses()).tolist() == [0, 0.25]


@pytest.mark.parametrize(
    "kernel",
    [
        sr.Wald([1, 2, 9], [[2], [3], [4]], geometry="plane"),
        sr.Gamma([1, 2, 3], 2, geometry="line", max_distance=[[5], [6], [7]]),
        sr.Weibull([0.5, 1, 2], [[1], [2], [1e5]], geometry="plane"),
        sr.Weibull(2, [1, 2, 1e5], geometry="line"),
        sr.Lognormal([-1, 0, 1], 1, geometry="plane", max_distance=20),
        sr.Uniform([1e-3, 1, 100]),
        sr.Drift(sr.Gaussian([1, 2, 3]), [[-1], [0], [1]]).staying([0, 0.5, 1]),
        sr.Custom(log_mgf=lambda s: s * s, domain=(-4, 4), density=np.ones_like).scaled([1, 2, 30]),
    ],
    ids=repr,
)
def test_state_dependent_kernels_are_their_entries(kernel):
    entries = [[kernel._at(i, j) for j in range(3)] for i in range(3)]
    for order in range(3):
        expected = [[each.log_mgf(-0.2, order) for each in row] for row in entries]
        found = np.broadcast_to(kernel.log_mgf(-0.2, order), (3, 3))
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-13)
    expected = [[each.density(0.7) for each in row] for row in entries]
    np.testing.assert_allclose(np.broadcast_to(kernel.density(0.7), (3, 3)), expected, rtol=1e-10)


def test_kernels_pickle_and_stay_read_only():
    kernel = pickle.loads(pickle.dumps(sr.Empirical(SAMPLE, geometry="plane")))
    assert kernel.log_mgf(0.2) == pytest.approx(math.log(special.i0(0.2 * SAMPLE).mean()))
    assert not kernel.distances.flags.writeable


def test_a_mode_whose_log_mgf_overflows_is_infinite_not_nan():
    kernel = sr.Weibull(1.0001, 1, geometry="plane").staying(0.5)
    assert [kernel.log_mgf(-3, order) for order in range(3)] == [math.inf, -math.inf, math.inf]
