import numpy as np
import pytest

import spreadrate as sr
from sensitivity_cases import ENVIRONMENTS, FECUNDITY, SURVIVAL, transformed, two_stages

PROCESS = sr.Process(lambda generator, length: generator.integers(2, size=length))


@pytest.mark.parametrize("environment", [*ENVIRONMENTS, PROCESS])
def test_the_sequences_obey_their_recursions(environment):
    model = two_stages(environment)
    result = sr.stationary(model, s=0.3, years=7)
    for s, w, v in (
        (0.3, result.structure, result.value),
        (0.0, result.structure_behind, result.value_behind),
    ):
        matrices = transformed(model, s)[result.years]
        grown = np.einsum("tij,tj->ti", matrices, w[:-1])
        growths = grown.sum(axis=1, keepdims=True)
        np.testing.assert_allclose(grown / growths, w[1:])
        np.testing.assert_allclose(np.einsum("ti,tij->tj", v[1:], matrices) / growths, v[:-1])
        np.testing.assert_allclose((v * w).sum(axis=1), 1)
        if s:
            np.testing.assert_allclose(result.log_growths, np.log(growths[:, 0]))


def test_both_ends_are_stationary():
    model = two_stages("markov")
    short, long = (sr.stationary(model, s=0.3, years=years) for years in (5, 100))
    np.testing.assert_array_equal(short.years, long.years[:5])
    np.testing.assert_allclose(short.value, long.value[:6], rtol=1e-4)
    cycle = sr.stationary(two_stages("periodic"), years=6)
    assert cycle.years.tolist() == [0, 1, 1, 0, 1, 1]
    np.testing.assert_allclose(cycle.structure[0], cycle.structure[6])
    np.testing.assert_allclose(cycle.value[0], cycle.value[6])


def test_the_default_is_the_front():
    model = two_stages("recorded")
    result, speed = sr.stationary(model), sr.speed(model)
    assert result.years.tolist() == list(model.environment.sequence[3:])
    assert result.log_growths.mean() / result.s == pytest.approx(speed.speed)


def test_impossible_year_types_keep_their_numbers():
    result = sr.stationary(two_stages(sr.Independent([0, 1])), s=0.3, years=3)
    assert result.years.tolist() == [1, 1, 1]


def test_states_in_wildly_different_units():
    units = np.array([1.0, 1e40])
    change = units[:, None] / units
    expected = sr.stationary(two_stages("periodic"), s=0.3)
    result = sr.stationary(two_stages("periodic", SURVIVAL * change, FECUNDITY * change), s=0.3)
    np.testing.assert_allclose(result.value * result.structure, expected.value * expected.structure)
    np.testing.assert_allclose(result.structure[:, 1], 1)


def test_a_model_without_a_front():
    with pytest.warns(sr.ModelWarning, match="declining"):
        assert sr.stationary(two_stages(fecundity=FECUNDITY / 20)).s == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"s": -1}, "negative"),
        ({"s": 0.5}, "below 0.5"),
        ({"years": 0}, "whole number"),
        ({"years": 8}, "the record has"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.stationary(two_stages("recorded"), **arguments)
