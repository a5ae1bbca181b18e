"""The private bindings refuse what would make them read or write out of bounds."""

import numpy as np
import pytest

from spreadrate.engine import native

SQUARE = np.full((3, 3), 0.5)
FLAT = np.ones((1, 3))
HALVES = np.array([0.5, 0.5])
EFFORT = (4, 2, 3, 8, 1, 2, 2)
REFUSED = (TypeError, ValueError)


@pytest.fixture
def core(variant):
    return native.core()


@pytest.fixture
def operators(core):
    return core.Demography([SQUARE], [[(0, 0)], [(0, 0)]], [(1, 1)]).at([(0.0, 0.0)])


@pytest.fixture
def law(core):
    return core.YearLaw(HALVES[None], HALVES)


@pytest.mark.parametrize(
    "matrix",
    [
        np.ones((3, 2)),
        np.ones(3),
        np.ones((0, 0)),
        np.ones((3, 3), dtype=np.float32),
        np.ones((3, 3), dtype=">f8"),
        np.ones((6, 6))[::2, ::2],
        np.ones((3, 3), order="F"),
        np.frombuffer(bytes(73), offset=1).reshape(3, 3),
        [[1.0]],
        None,
    ],
)
def test_bad_matrices(core, matrix):
    with pytest.raises(REFUSED, match="matrix|state"):
        core.Demography([matrix], [[(0, 0)]], [(1, 1)])


@pytest.mark.parametrize(
    ("years", "shapes"),
    [([], [(1, 1)]), ([[(1, 0)]], [(1, 1)]), ([[(0, -1)]], [(1, 1)]), ([[(0, 0)]], [(2, 1)])],
)
def test_bad_terms(core, years, shapes):
    with pytest.raises(ValueError, match="matrix|kernel"):
        core.Demography([SQUARE], years, shapes)


@pytest.mark.parametrize("kernels", [[], [(0.0, FLAT, SQUARE)], [(0.0, FLAT.T, FLAT.T)], [None]])
def test_bad_kernels(core, kernels):
    with pytest.raises(REFUSED):
        core.Demography([SQUARE], [[(0, 0)]], [(1, 3)]).at(kernels)


@pytest.mark.parametrize("chances", [np.ones((3, 2)), np.ones((1, 3)), np.ones((0, 2)), HALVES])
def test_bad_laws(core, chances):
    with pytest.raises(ValueError, match="chances"):
        core.YearLaw(chances, HALVES)


@pytest.mark.parametrize("vectors", [np.ones((2, 3)), np.ones((1, 4)), np.ones((1, 6))[:, ::2], 1])
def test_bad_vectors(core, operators, law, vectors):
    calls = [
        lambda: core.settle_mean(operators, law, vectors, FLAT, 1e-3, 5),
        lambda: core.settle_cycle(operators, [0], FLAT, vectors, 1e-3, 5),
        lambda: core.burn_in(operators, law, FLAT, vectors, 0, 0.1, 5),
        lambda: core.look_ahead(operators, law, vectors, FLAT, EFFORT, 0, 1),
        lambda: core.follow(operators, np.zeros((1, 4), dtype=np.int64), FLAT, vectors, 1),
    ]
    for call in calls:
        with pytest.raises(REFUSED, match="values|structures"):
            call()


@pytest.mark.parametrize("year", [-1, 2])
def test_bad_year_types(core, operators, year):
    with pytest.raises(ValueError, match="year"):
        core.follow(operators, np.array([[0, year]]), FLAT, FLAT, 1)
    with pytest.raises(ValueError, match="year"):
        core.settle_cycle(operators, [year], FLAT, FLAT, 1e-3, 5)
    with pytest.raises(ValueError, match="year"):
        operators.apply(year, FLAT)


def test_a_law_of_other_year_types(core, operators):
    with pytest.raises(ValueError, match="other year types"):
        core.settle_mean(operators, core.YearLaw(FLAT, FLAT[0]), FLAT, FLAT, 1e-3, 5)


@pytest.mark.parametrize("field", range(7))
@pytest.mark.parametrize("value", [-1, 2**62])
def test_bad_effort(core, operators, law, field, value):
    effort = (*EFFORT[:field], value, *EFFORT[field + 1 :])
    with pytest.raises(ValueError, match="out of range"):
        core.look_ahead(operators, law, FLAT, FLAT, effort, 0, 1)


@pytest.mark.parametrize("value", [0.0, np.nan, -1.0])
def test_chances_that_are_no_probabilities(core, value):
    with pytest.raises(ValueError, match="chances"):
        core.YearLaw(np.full((1, 2), value), HALVES)
