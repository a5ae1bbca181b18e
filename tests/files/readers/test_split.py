import numpy as np
import pandas as pd
import pytest

from spreadrate import ModelError
from spreadrate.files.readers import split_matrix
from spreadrate.files.readers.split import parse_split

VALUES = np.array([[0.1, 2, 3], [0.4, 0.5, 6], [0, 0.2, 0.9]])
STATES = ["seed", "small, green", "adult"]
WHOLE = pd.DataFrame(VALUES, index=STATES, columns=STATES)


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("row 1", [(0, 0), (0, 1), (0, 2)]),
        ("Column ADULT", [(0, 2), (1, 2), (2, 2)]),
        ("1,3; 2,3", [(0, 2), (1, 2)]),
        ("1,2-3", [(0, 1), (0, 2)]),
        ('"small, green", adult', [(1, 2)]),
        ("rows 1, 3; (2,3)", [(0, 0), (0, 1), (0, 2), (2, 1), (2, 2), (1, 2)]),
    ],
)
def test_reproduction_is_what_the_user_says(text, entries):
    survival, fecundity = split_matrix(WHOLE, **parse_split(text))
    assert set(zip(*np.nonzero(fecundity), strict=True)) == set(entries)
    assert np.array_equal(survival.values + fecundity.values, VALUES)
    assert survival.states == fecundity.states == tuple(STATES)


def test_what_is_left_after_survival_is_reproduction():
    survival = np.minimum(VALUES, 0.5) + 1e-9 * (VALUES == 0.1)
    _, fecundity = split_matrix(VALUES, survival=survival)
    assert np.allclose(fecundity, [[0, 1.5, 2.5], [0, 0, 5.5], [0, 0, 0.4]], rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "say which entries"),
        ({"rows": []}, "say which entries"),
        ({"rows": 0}, "Count from 1 to 3"),
        ({"rows": -1}, "Count from 1 to 3"),
        ({"rows": "sede"}, 'Did you mean "seed"'),
        ({"entries": (1, 3)}, "expected pairs"),
        ({"survival": 2 * VALUES}, "more than the whole rate"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ModelError, match=message):
        split_matrix(WHOLE, **arguments)


def test_a_label_that_is_another_states_number():
    ages = pd.DataFrame(VALUES, index=["0", "1", "2+"], columns=["0", "1", "2+"])
    with pytest.raises(ModelError, match="label or that number"):
        split_matrix(ages, **parse_split("row 1"))
    assert split_matrix(ages, **parse_split("row #1"))[1].values[0].tolist() == VALUES[0].tolist()


@pytest.mark.parametrize("text", ["", "first", "row", "1,2,3", "row 1, column 2"])
def test_unclear_text(text):
    with pytest.raises(ModelError, match="does not say"):
        parse_split(text)
