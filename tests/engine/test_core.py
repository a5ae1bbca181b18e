"""The compiled core against plain NumPy, on every instruction set."""

import numpy as np
import pytest

import plain_engine
import spreadrate as sr
from spreadrate.engine.estimator import Sampling
from spreadrate.engine.sampled import Effort, LookAhead
from spreadrate.engine.transform import Transformed

S = 0.2


def banded(generator, size):
    distance = np.subtract.outer(np.arange(size), np.arange(size)) - generator.uniform(0, 2)
    return 0.3 * np.exp(-0.5 * distance**2)


def low_rank(generator, size, rank):
    return generator.random((size, rank)) @ generator.random((rank, size)) / size


MATRICES = {
    "dense": lambda generator, size: generator.random((size, size)) / size,
    "band": banded,
    "rank 1": lambda generator, size: low_rank(generator, size, 1),
    "rank 3": lambda generator, size: low_rank(generator, size, 3),
}
KERNEL_SHAPES = {
    "scalar": lambda size: (),
    "parent": lambda size: (size,),
    "offspring": lambda size: (size, 1),
    "both": lambda size: (size, size),
}


def random_model(size, still="band", moving="rank 1", kernel="scalar", environment=None, count=3):
    generator = np.random.default_rng(size)
    years = [
        sr.Year.of(
            sr.Transition("still", MATRICES[still](generator, size)),
            sr.Transition(
                "moving",
                MATRICES[moving](generator, size) * generator.uniform(0.5, 3),
                sr.Laplace(generator.uniform(1, 3, KERNEL_SHAPES[kernel](size))),
            ),
        )
        for _ in range(count)
    ]
    return sr.Model(years, environment)


@pytest.mark.parametrize("size", [1, 3, 8, 13, 17, 40, 67])
@pytest.mark.parametrize("kernel", KERNEL_SHAPES)
def test_products_match_numpy(variant, size, kernel):
    vectors = np.random.default_rng(0).random((29, size))
    for still, moving in [("band", "rank 1"), ("dense", "band"), ("rank 3", "rank 1")]:
        model = random_model(size, still, moving, kernel, count=1)
        operators = Transformed(model).at(S)
        unit = np.exp(operators.log_units[0])
        for slope, matrix in enumerate(plain_engine.transformed(model.years[0], S)):
            for count in (1, 7, 29):
                some = vectors[:count]
                forward = operators.apply(0, some, slope=bool(slope))
                backward = operators.apply(0, some, transposed=True, slope=bool(slope))
                np.testing.assert_allclose(unit * forward, some @ matrix.T, rtol=1e-11)
                np.testing.assert_allclose(unit * backward, some @ matrix, rtol=1e-11)


def test_structure_is_found_without_being_told(variant):
    def share_of_dense(still, moving):
        return Transformed(random_model(400, still, moving, count=1)).at(S).cost / 400**2

    assert share_of_dense("dense", "dense") == pytest.approx(1, abs=0.01)
    assert share_of_dense("band", "rank 1") < 0.12
    assert share_of_dense("rank 3", "rank 1") < 0.03


def test_one_small_entry_off_a_low_rank_matrix_is_kept(variant):
    matrix = np.outer(np.geomspace(1, 1e-12, 40), np.ones(40))
    matrix[39, 7] *= 1.000001
    operators = Transformed(sr.Model(sr.Year(fecundity=matrix))).at(0.0)
    found = operators.apply(0, np.eye(40)).T * np.exp(operators.log_units[0])
    np.testing.assert_allclose(found, matrix, rtol=1e-11)


ENVIRONMENTS = {
    "independent": sr.Independent([0.2, 0.5, 0.3]),
    "markov": sr.Markov([[0.6, 0.4, 0.0], [0.1, 0.5, 0.4], [0.5, 0.2, 0.3]]),
}


@pytest.mark.parametrize("size", [3, 11, 40])
@pytest.mark.parametrize(("depth", "memory"), [(1, 0), (3, 1), (2, 3)])
@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_look_ahead_matches_numpy(variant, size, depth, memory, environment):
    model = random_model(size, environment=ENVIRONMENTS[environment])
    estimator = LookAhead(Transformed(model), Sampling(seed=5, threads=1, max_years=1))
    prepared = estimator.prepare(S)
    effort = Effort(
        chains=3, tangents=2, burn_in=4, samples=11, stride=2, depth=depth, memory=memory
    )
    gammas, _, _ = estimator.sample(prepared, effort)
    expected = plain_engine.look_ahead(
        [plain_engine.transformed(year, S)[0] for year in model.years],
        getattr(model.environment, "rows", model.frequencies[None]),
        model.frequencies,
        prepared.settled.values,
        prepared.settled.structures,
        effort,
        seed=5,
    )
    assert gammas.mean() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("size", [4, 40])
@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_derivative_matches_finite_differences(variant, size, environment):
    model = random_model(size, kernel="parent", environment=ENVIRONMENTS[environment])
    estimator = LookAhead(Transformed(model), Sampling(seed=1, threads=1, max_years=1))
    prepared = estimator.prepare(S)

    def slope_and_difference(burn_in):
        effort = Effort(chains=32, tangents=32, burn_in=burn_in, samples=16, stride=2, depth=3)
        below, here, above = (
            estimator.sample(prepared._replace(operators=estimator.kernels.at(s)), effort)
            for s in (S - 1e-6, S, S + 1e-6)
        )
        return here[1], (above[0] - below[0]) / 2e-6

    np.testing.assert_allclose(*slope_and_difference(burn_in=0), rtol=1e-7)
    # After a burn-in, v moves with s too. That removes noise, and must not move the mean.
    slopes, differences = slope_and_difference(burn_in=200)
    assert abs(np.mean(slopes - differences)) < 4 * np.std(slopes - differences) / np.sqrt(32)
    assert np.std(slopes) < np.std(differences)


@pytest.mark.parametrize("size", [5, 40])
def test_many_year_types_settle_on_the_weighted_mean_kernel(variant, size):
    model = random_model(size, count=30)
    settled = LookAhead(Transformed(model), Sampling(0, 1, 1)).prepare(S).settled
    value, structure = settled.values[0], settled.structures[0]
    matrices = [plain_engine.transformed(year, S)[0] for year in model.years]
    mean = np.mean([matrix / (value @ matrix @ structure) for matrix in matrices], axis=0)
    assert value @ np.abs(mean @ structure - structure) < 5e-4
    assert np.abs(value @ mean - value) @ structure < 5e-4


@pytest.mark.parametrize("size", [1, 5, 40])
def test_given_years_match_the_textbook_loop(variant, size):
    model = random_model(size)
    kernels = Transformed(model)
    sequence = np.random.default_rng(2).integers(3, size=50)

    def textbook(s):
        matrices = [plain_engine.transformed(year, s)[0] for year in model.years]
        return plain_engine.log_growths(matrices, sequence)

    ones = np.ones((1, size))
    in_core = kernels.core.follow(kernels.at(S), sequence[None], ones, ones, 1)
    for growths, slopes in (in_core, kernels.in_logs(S).follow(sequence[None])):
        np.testing.assert_allclose(growths[0], textbook(S), atol=1e-11)
        difference = (textbook(S + 1e-6) - textbook(S - 1e-6)) / 2e-6
        np.testing.assert_allclose(slopes[0], difference, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(kernels.log_growths(S, sequence), textbook(S), atol=1e-11)


def test_classes_match_scipy(variant):
    from scipy.sparse.csgraph import connected_components

    generator = np.random.default_rng(0)
    for size in generator.integers(2, 30, size=60):
        matrix = (generator.random((size, size)) < 1.5 / size).astype(float)
        count, labels = connected_components(matrix, connection="strong")
        groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
        expected = [group for group in groups if matrix[np.ix_(group, group)].any()]
        found = Transformed(sr.Model(sr.Year(fecundity=matrix))).demography.classes
        assert sorted(found) == sorted(expected)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("SPREADRATE_VARIANT", "avx1024")
    with pytest.raises(sr.ModelError, match="SPREADRATE_VARIANT.*avx1024"):
        sr.speed(sr.examples.rare_years())
