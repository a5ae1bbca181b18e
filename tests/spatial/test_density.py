import math
import pickle

import numpy as np
import pytest

import spreadrate as sr


@pytest.mark.parametrize(
    ("crowding", "factors"),
    [
        (sr.BevertonHolt(scale=2), [1, 2 / 3, 1 / 3]),
        (sr.Ricker(scale=2), [1, math.exp(-0.5), math.exp(-2)]),
        (sr.Ceiling(scale=2), [1, 1, 0.5]),
        (sr.Allee(1, scale=2), [0, 1 / 3, 4 / 15]),
        (sr.DensityFunction(np.sqrt, scale=2), [0, 1, 2]),
    ],
)
def test_factors(crowding, factors):
    np.testing.assert_allclose(pickle.loads(pickle.dumps(crowding)).factor([0, 1, 4]), factors)


def test_beverton_holt_fills_to_its_equilibrium(one_state):
    crowding = sr.BevertonHolt(scale=8)
    run = sr.simulate(one_state, years=80, density_dependence=crowding, snapshots=1)
    assert run.snapshots[0].abundance.max() == pytest.approx(8 * (1.5 / 0.4 - 1))


def test_all_transitions_are_regulated_if_none_is_fecundity():
    year = sr.Year.of(sr.Transition("stay", 1.0), sr.Transition("go", 2.0, sr.Laplace(1)))
    run = sr.simulate(year, years=60, density_dependence=sr.BevertonHolt(), snapshots=1)
    assert run.snapshots[0].abundance.max() == pytest.approx(2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.Ricker(scale=0), "Ricker, scale: 0 is too small"),
        (lambda: sr.Ricker(transitions=[]), "expected names"),
        (lambda: sr.Ricker(weights=[1, -1]), "entry 2: -1 is not allowed"),
        (lambda: sr.Ricker(weights=[0]), "all are 0"),
        (lambda: sr.Allee(-1), "Allee, threshold"),
        (lambda: sr.DensityFunction(3), "expected a function"),
        (lambda: "ricker", "Model, density_dependence: expected BevertonHolt"),
        (lambda: sr.Ricker(transitions="fecundty"), 'Did you mean "fecundity"'),
        (lambda: sr.Ricker(weights=[1, 1]), "each of the model's 1 states"),
    ],
)
def test_bad_input(one_state, make, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.Model(one_state.years, density_dependence=make())
