"""The compiled step against the plain one, and against conservation laws."""

import numpy as np
import pytest

import spreadrate as sr
from spatial.plain import step
from spreadrate.engine.spatial_lattice import on_lattice
from spreadrate.engine.spatial_streams import streamed_years

RANDOM = np.random.default_rng(1)
SURVIVAL = RANDOM.random((5, 5)) / 6
FULL = RANDOM.random((5, 5)) * (RANDOM.random((5, 5)) < 0.6)
RANK_ONE = np.outer([0.7, 0.3, 0, 0, 0], [0, 1, 2, 3, 4])
BY_STATE = np.linspace(0.5, 1.5, 5)
KERNELS = {
    "laplace": sr.Laplace(1.0),
    "gaussian": sr.Gaussian(1.2),
    "drift": sr.Drift(sr.Gaussian(1.0), 0.7),
    "mixture": sr.Mixture([sr.Stay(), sr.Laplace(2.0), sr.Gaussian(1.0)], [0.2, 0.3, 0.5]),
    "by parent": sr.Laplace(BY_STATE),
    "by offspring": sr.Gaussian(BY_STATE[:, None]),
    "by both": sr.Laplace(np.outer(BY_STATE, BY_STATE[::-1])),
    "shares by state": sr.Mixture(
        [sr.Laplace(1), sr.Gaussian(2)], [BY_STATE / 2, 1 - BY_STATE / 2]
    ),
}
ON = {"transitions": ["fecundity"], "scale": 0.7}
CROWDING = [
    sr.BevertonHolt(**ON, weights=[0, 1, 2, 3, 0.5]),
    sr.Ricker(transitions=["survival", "fecundity"], scale=3),
    sr.Ceiling(transitions=["survival"], scale=0.2),
    sr.Allee(0.1, **ON),
    sr.DensityFunction(lambda n: 1 / (1 + n) ** 2, **ON),
]


def compare(model, crowding=None, direction="right", cells=203, cell_size=0.25):
    start = np.zeros((model.state_count, cells))
    start[:, 97:103] = np.random.default_rng(2).random((model.state_count, 6))
    run = sr.simulate(
        model,
        years=3,
        start=start,
        domain=(0, cells * cell_size),
        density_dependence=crowding,
        threshold=0.3,
        weights=np.ones(model.state_count),
        snapshots=[3],
        keep_states=True,
        direction=direction,
    )
    expected = start
    for index in run.sequence:
        expected = step(model.years[index], expected, cell_size, crowding)
    # Relative in every cell, however far down the tail.
    np.testing.assert_allclose(run.snapshots[0].states, expected, rtol=1e-12, atol=1e-290)
    np.testing.assert_allclose(run.snapshots[0].abundance, expected.sum(axis=0), rtol=1e-12)


@pytest.mark.parametrize("kernel", KERNELS)
def test_step_matches_plain_numpy(variant, kernel):
    years = [sr.Year(SURVIVAL, fecundity, KERNELS[kernel]) for fecundity in (FULL, RANK_ONE)]
    compare(sr.Model(years, sr.Periodic([0, 1])))


@pytest.mark.parametrize("crowding", CROWDING, ids=lambda each: type(each).__name__)
def test_density_dependence_matches_plain_numpy(variant, crowding):
    compare(sr.Model(sr.Year(SURVIVAL, FULL, sr.Laplace(1))), crowding)


def test_following_the_left_front_gives_the_same_population(variant):
    compare(sr.Model(sr.Year(SURVIVAL, FULL, KERNELS["drift"])), CROWDING[0], "left")


def test_banded_survival_and_rank_one_fecundity(variant):
    model = sr.examples.pepperweed(mesh=150)
    for year in streamed_years(model, ["fecundity"]):
        assert len(year.streams) == 1
        assert np.count_nonzero(year.stay) < 0.25 * year.stay.size
    start = np.random.default_rng(3).random((150, 7))
    options = {"domain": (0, 35), "threshold": 1e9, "snapshots": [1], "keep_states": True}
    run = sr.simulate(model, years=1, start=start, density_dependence=None, **options)
    expected = step(model.years[run.sequence[0]], start, 5.0)
    np.testing.assert_allclose(run.snapshots[0].states, expected, rtol=1e-12, atol=1e-15)


MOVES = [
    sr.Laplace(1),
    sr.Gaussian(1),
    sr.Uniform(2),
    sr.Drift(sr.Laplace(1), -3.3),
    sr.Wald(2.8, 3.3, geometry="plane"),
    sr.Empirical([0.3, 1.1, 1.7, 4.0], geometry="line"),
    sr.Empirical([0.3, 1.1, 1.7, 4.0], geometry="plane"),
    sr.Mixture([sr.Stay(), sr.Gaussian(3)], [0.9, 0.1]),
]


@pytest.mark.parametrize("kernel", MOVES, ids=repr)
def test_dispersal_alone_conserves_the_total(variant, kernel):
    model = sr.Model(sr.Year.of(sr.Transition("move", 1.0, kernel)))
    run = sr.simulate(model, years=20, threshold=1e-4)
    assert np.abs(run.log_total - run.log_total[0]).max() < 1e-12


@pytest.mark.parametrize("kernel", [MOVES[1], MOVES[3], MOVES[4]], ids=repr)
def test_lattice_keeps_the_mean_and_variance(kernel):
    lattice = on_lattice(kernel, 0.1, 80, 10**5)
    x = 0.1 * lattice.offsets
    mean = lattice.taps @ x
    assert lattice.taps.min() >= 0
    assert mean == pytest.approx(kernel.log_mgf(0, 1), abs=1e-9)
    assert lattice.taps @ (x - mean) ** 2 == pytest.approx(kernel.log_mgf(0, 2), rel=2e-4)


def test_laplace_lattice_is_accurate_near_its_pole():
    lattice = on_lattice(sr.Laplace(1), 0.25, 80, 10**5)
    assert lattice.log_mgf(0.999 * 0.25) == pytest.approx(-np.log(1 - 0.999**2), abs=1e-4)


def test_total_follows_the_non_spatial_model(wet_dry):
    start = sr.Release(density=3, width=2, structure=[1, 3])
    run = sr.simulate(wet_dry, years=150, start=start, density_dependence=None)
    numbers, totals = np.array([1.5, 4.5]), [6.0]
    for index in run.sequence:
        numbers = wet_dry.years[index].matrix @ numbers
        totals.append(numbers.sum())
    np.testing.assert_allclose(run.log_total, np.log(totals), atol=1e-11)


@pytest.mark.parametrize("s", [0.2, 0.5])
@pytest.mark.parametrize("kernel", [sr.Laplace(1), sr.Gaussian(1.5)], ids=repr)
def test_exponential_profile_moves_at_gamma_over_s(kernel, s):
    model = sr.Model(sr.Year(0.6, 1.5, kernel))
    run = sr.simulate(model, years=30, start=lambda x: np.exp(-s * x), domain=(-200, 400))
    expected = np.log(0.6 + 1.5 * np.exp(kernel.log_mgf(s))) / s
    np.testing.assert_allclose(np.diff(run.front), expected, rtol=1e-4)


def test_doubling_for_5000_years_neither_overflows_nor_fills_with_noise(variant):
    model = sr.Model(sr.Year.of(sr.Transition("all", 2.0, sr.Gaussian(1))))
    speed = np.sqrt(2 * np.log(2))
    run = sr.simulate(model, years=5000, snapshots=[5000])
    assert (run.front[5000] - run.front[4000]) / 1000 == pytest.approx(speed, rel=3e-4)
    (last,) = run.snapshots
    ahead = last.abundance[last.x > run.front[-1]]
    assert np.isfinite(last.abundance).all()
    assert (np.diff(ahead) < 0).all()
    assert ahead[-1] < 1e-100


def test_total_is_right_beyond_the_range_of_doubles():
    model = sr.Model(sr.Year.of(sr.Transition("all", 2.0, sr.Laplace(1))))
    with pytest.warns(sr.ModelWarning, match="spans more than floating-point"):
        run = sr.simulate(model, years=5000, follow=False)
    assert run.log_total[-1] - run.log_total[0] == pytest.approx(5000 * np.log(2), rel=1e-12)


def test_total_is_right_through_a_long_decline():
    run = sr.simulate(sr.Year(0.05, 0.05, sr.Laplace(1)), years=1000, follow=False)
    assert run.log_total[-1] == pytest.approx(1000 * np.log(0.1), rel=1e-12)
    assert run.front[-1] == -np.inf
    assert "below the threshold everywhere" in str(run)
