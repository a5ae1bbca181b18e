"""What years, environments and models accept, and how they refuse the rest."""

import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import spreadrate as sr

SURVIVAL = [[0.1, 0.0], [0.4, 0.8]]
FECUNDITY = [[0.0, 2.0], [0.0, 0.0]]


def year(name=None):
    return sr.Year(SURVIVAL, FECUNDITY, sr.Laplace(1), name)


@pytest.mark.parametrize(
    ("value", "rule"),
    [(math.nan, "not a finite"), (math.inf, "not a finite"), (-1e-4, "-0.0001 is negative")],
)
def test_a_bad_entry_is_named(value, rule):
    with pytest.raises(sr.ModelError, match=f'Year "1994", fecundity, row 2, column 1: .*{rule}'):
        sr.Year(SURVIVAL, [[0, 2], [value, 0]], name="1994")


def test_a_bad_entry_is_named_by_its_labels():
    matrix = pd.DataFrame([[0, -1], [0, 0]], index=["seed", "adult"], columns=["seed", "adult"])
    with pytest.raises(sr.ModelError, match='row "seed", column "adult"'):
        sr.Year(fecundity=matrix)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.Year(SURVIVAL, np.zeros((3, 3)), name="a"), 'Year "a": fecundity has 3 rows'),
        (lambda: sr.Year(np.zeros((2, 3))), r"shape is \(2, 3\)"),
        (lambda: sr.Year([[0, 1], [0]]), "rows of equal length"),
        (lambda: sr.Year("0.5"), "expected real numbers"),
        (lambda: sr.Year(1j), "expected real numbers"),
        (lambda: sr.Year(), "empty"),
        (lambda: sr.Year(0.5, dispersal=sr.Laplace(1)), "no fecundity"),
        (lambda: sr.Year(0.5, 1, dispersal=2.5), "expected a dispersal kernel"),
        (lambda: sr.Year(SURVIVAL, FECUNDITY, sr.Laplace([1, 2, 3])), "must broadcast"),
        (lambda: sr.Year.of(sr.Transition("a", 1), sr.Transition("a", 1)), "two transitions"),
        (lambda: sr.Model([]), "no years"),
        (lambda: sr.Model([np.eye(2)]), "expected Year"),
        (lambda: sr.Model([year("a"), sr.Year(0.5, name="b")]), 'Year "b": its matrices have 1'),
        (lambda: sr.Model([year("a"), year("a")]), 'two year types are "a"'),
        (lambda: sr.Model(year(), states=["seed"]), "1 names for 2 states"),
        (lambda: sr.Model([year(), year()], [0.5, 0.5]), "expected Independent"),
        (lambda: sr.Model(year(), sr.Independent([0.5, 0.5])), "2 probabilities, but .* 1 year"),
        (lambda: sr.Independent([0.5, 0.6]), "sum to 1.1, not 1"),
        (lambda: sr.Independent([1.5, -0.5]), "entry 1: 1.5 is not a probability"),
        (lambda: sr.Markov([[0.8, 0.3], [0.2, 0.7]]), "transpose"),
        (lambda: sr.Markov([[0.8, 0.2], [0.3, 0.6]]), "row 2: the probabilities sum to 0.9"),
        (lambda: sr.Markov(np.eye(2)), "no unique stationary law"),
        (lambda: sr.Model([year("wet")], sr.Periodic(["wte"])), 'Did you mean "wet"'),
        (lambda: sr.Model([year()], sr.Periodic([0, 1])), "entry 2: there is no year type 1"),
        (lambda: sr.Recorded([0, 0], burn_in=2), "leaves none"),
        (lambda: sr.speed("pepperweed"), "Expected a Model"),
        (lambda: sr.examples.calathea().with_parameters(distanse=2), 'Did you mean "distance"'),
    ],
)
def test_refusals(make, message):
    with pytest.raises(sr.ModelError, match=message):
        make()


def test_survival_above_one_warns():
    with pytest.warns(sr.ModelWarning, match="column 2: it sums to 1.2") as caught:
        sr.Year([[0.1, 0.4], [0.0, 0.8]], FECUNDITY)
    assert caught[0].filename == __file__


def test_too_many_states_are_refused_before_any_copy():
    huge = np.broadcast_to(0.0, (5001, 5001))
    tracemalloc.start()
    try:
        with pytest.raises(sr.ModelError, match="5,001 states are more than the limit of 5,000"):
            sr.Year(huge)
        with pytest.raises(sr.ModelError, match="limit of 5,000"):
            sr.examples.pepperweed(mesh=10**6)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_the_memory_limit_is_stated(monkeypatch):
    model = sr.examples.pepperweed()
    monkeypatch.setenv("SPREADRATE_MEMORY_GB", "0.001")
    with pytest.raises(sr.ModelError, match="limit of 0.001 GB"):
        sr.speed(model)


def test_the_stationary_law_keeps_the_digits_of_rare_types():
    law = sr.Markov([[1 - 1e-15, 1e-15], [0.5, 0.5]]).probabilities
    assert law[1] == pytest.approx(2e-15, rel=1e-12)


def test_labelled_states_are_matched_by_name():
    labelled = pd.DataFrame(SURVIVAL, index=["seed", "adult"], columns=["seed", "adult"])
    model = sr.Model([sr.Year(labelled), sr.Year(labelled.iloc[::-1, ::-1])])
    assert model.states == ("seed", "adult")
    assert model.years[1].matrix.tolist() == SURVIVAL


def test_models_are_frozen_copies_that_pickle_with_their_function():
    rates = np.array(FECUNDITY)
    model = sr.Model.from_function(
        lambda distance=2: sr.Model(sr.Year(SURVIVAL, rates, sr.Laplace(distance)))
    )
    rates[0, 1] = 9
    restored = pickle.loads(pickle.dumps(model))
    for each in (model, restored):
        matrix = each.years[0]["fecundity"].matrix
        assert (matrix[0, 1], matrix.flags.writeable) == (2, False)
    assert restored.with_parameters(distance=3).parameters == {"distance": 3}
    with pytest.raises(AttributeError):
        model.name = "other"


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda length: [0] * length, "raised TypeError"),
        (lambda _, length: np.random.default_rng().integers(2, size=length), "same seed"),
    ],
)
def test_a_process_must_draw_from_its_generator(draw, message):
    years = [sr.Year(0.5, seeds, sr.Laplace(1)) for seeds in (1, 2)]
    with pytest.raises(sr.ModelError, match=message):
        sr.speed(sr.Model(years, sr.Process(draw)))
