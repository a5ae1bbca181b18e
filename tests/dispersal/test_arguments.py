"""Building kernels: bad input, functions of state, cautions and plots."""

import math

import numpy as np
import pytest

import spreadrate as sr

POINTS = np.array([1.0, 2.0, 4.0])
EVERYWHERE = (-math.inf, math.inf)
WIND = {"wind_speed": 3.0, "terminal_velocity": 0.5, "geometry": "plane"}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sr.Wald(1, 2), "Distances are not displacements"),
        (lambda: sr.Empirical([1, 2]), 'geometry="signed"'),
        (lambda: sr.Gamma(1, 2, geometry="signed"), 'unknown geometry "signed"'),
        (lambda: sr.Wald(1, -2, geometry="line"), "Wald, shape: -2"),
        (lambda: sr.Wald([1, 2], [1, 2, 3], geometry="line"), "differ in length"),
        (lambda: sr.Wald(100, 900, geometry="line", max_distance=1), "cuts off nearly every"),
        (lambda: sr.Laplace(1).scaled(-1), "Laplace.scaled, factor: -1"),
        (lambda: sr.Laplace([1, 2]).scaled([1, 2, 3]), "one value per state"),
        (lambda: sr.Wald.from_wind(release_height=0, turbulence=1, **WIND), "release_height: 0"),
        (lambda: sr.Empirical([], geometry="line"), "list of distances"),
        (lambda: sr.Empirical([1, -1], geometry="plane"), "entry 2: -1 is negative"),
        (lambda: sr.Empirical([1, math.inf], geometry="plane"), "infinite"),
        (lambda: sr.Histogram([0, 1], [1, 2], geometry="line"), "2 edges and 2 counts"),
        (lambda: sr.Histogram([0, 2, 1], [1, 2], geometry="line"), "1 follows 2"),
        (lambda: sr.Histogram([0, 1, 2], [1, -2], geometry="line"), "counts, entry 2"),
        (lambda: sr.Histogram([0, 1], [0], geometry="line"), "every bin is empty"),
        (lambda: sr.Laplace(1).staying(1.5), "from 0 to 1"),
        (lambda: sr.Drift(sr.Laplace(1), math.nan), "Drift, shift: nan"),
        (lambda: sr.Drift(2, 1), "expected a dispersal kernel"),
        (lambda: sr.Custom(math.cosh), "Custom, domain"),
        (lambda: sr.Custom(log_mgf=math.cosh, domain=EVERYWHERE), "next to s = 0"),
        (lambda: sr.Custom(lambda s: s * s, domain=EVERYWHERE), "next to s = 0"),
        (lambda: sr.Custom(log_mgf=lambda s: -s * s, domain=EVERYWHERE), "not convex"),
        (lambda: sr.Custom(math.cosh, domain=EVERYWHERE).log_mgf(1e4), "give `log_mgf`"),
        (lambda: sr.Custom(math.cosh, domain=EVERYWHERE).density(0), "no density"),
        (lambda: sr.Laplace(lambda: 1), "function of the parent's state"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(sr.ModelError, match=message):
        build()


def test_missing_distances_are_dropped_aloud():
    with pytest.warns(sr.ModelWarning, match="1 of 3"):
        assert sr.Empirical([1, math.nan, 3], geometry="line").typical_distance == 2


def test_wind():
    kernel = sr.Wald.from_wind(release_height=2, turbulence=0.4, **WIND)
    assert (kernel.mean, kernel.shape) == pytest.approx((12, 25))
    by_size = sr.Wald.from_wind(release_height=lambda z: z, turbulence=0.4, **WIND)._on_mesh(POINTS)
    np.testing.assert_allclose([by_size.mean, by_size.shape], [6 * POINTS, POINTS**2 / 0.16])


def test_functions_of_state_become_arrays():
    def build(length, shift, share):
        return sr.Drift(sr.Gamma(2, length, geometry="plane"), shift).staying(share)

    waiting = build(np.sqrt, lambda offspring, parent: offspring - 2 * parent, lambda z: z / 8)
    arrays = build(POINTS**0.5, POINTS[:, None] - 2 * POINTS, POINTS / 8)
    np.testing.assert_array_equal(waiting._on_mesh(POINTS).log_mgf(0.3), arrays.log_mgf(0.3))
    assert arrays._on_mesh(POINTS) is arrays
    assert sr.Laplace(lambda offspring, _: offspring)._on_mesh(POINTS)._state_shape == (3, 1)


@pytest.mark.parametrize(
    "kernel",
    [
        sr.Laplace(np.exp),
        sr.Wald(np.exp, 1, geometry="plane"),
        sr.Drift(sr.Laplace(1), np.exp),
        sr.Laplace(1).staying(np.exp),
    ],
    ids=repr,
)
def test_a_function_of_state_needs_a_mesh(kernel):
    for use in (lambda k: sr.Year(0.5, 1, k), lambda k: k.log_mgf(0.1), lambda k: k.density(1)):
        with pytest.raises(sr.ModelError, match="needs the mesh"):
            use(kernel)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda z: 3 - z, "returned -1 at parent state 4"),
        (lambda z: np.sqrt(z - 1.5), "returned nan at parent state 1"),
        (lambda y, z: 3 + z - y, "returned 0 at offspring state 4 and parent state 1"),
        (lambda z: z[:2], r"returned shape \(2,\)"),
        (lambda z: max(z, 1), "np.maximum"),
    ],
)
def test_a_bad_function_is_named_with_the_state(function, message):
    with pytest.raises(sr.ModelError, match=f"Wald, mean: .*{message}"):
        sr.Wald(function, 1, geometry="line")._on_mesh(POINTS)


def test_cautions_name_what_the_speed_rests_on():
    body = np.random.default_rng(0).rayleigh(1, 5000)
    assert sr.Empirical(body, geometry="plane")._cautions(1.0) == ()
    assert "up to 30" in sr.Empirical([*body, 30], geometry="plane")._cautions(-0.4)[0]
    lopsided = sr.Empirical([*body, -30], geometry="signed")
    assert (len(lopsided._cautions(0.4)), len(lopsided._cautions(-0.4))) == (0, 1)
    histogram = sr.Histogram([0, 1, 2, 30], [900, 99, 1], geometry="line")
    assert histogram._cautions(0.01) == ()
    assert "2 to 30" in histogram._cautions(0.4)[0]


@pytest.mark.parametrize(
    ("kernel", "labels"),
    [
        (sr.Wald([1, 2, 3], 2, geometry="plane"), ["Density"]),
        (sr.Drift(sr.Cauchy(1, geometry="line"), 2).staying(0.3), ["Density", "Probability"]),
        (sr.Empirical([0, 1, 2], geometry="plane"), ["Density", "Probability"]),
        (sr.Empirical([-1, 2], geometry="signed"), ["Probability"]),
        (sr.Stay(), ["Probability"]),
        (sr.Custom(math.cosh, domain=EVERYWHERE), ["log"]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("log", [False, True])
def test_plots(kernel, labels, log):
    assert [axes.get_ylabel().split()[0] for axes in kernel.plot(log=log).axes] == labels
