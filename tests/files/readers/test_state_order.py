"""Labels wherever they lie, states in any order, and what is not a state."""

import itertools

import numpy as np
import pandas as pd
import pytest

import spreadrate as sr
from spreadrate import ModelError, ModelWarning
from spreadrate.files.readers import read_distances, read_matrices, read_matrix, split_matrix

STATES = ["seed", "young", "adult"]
RATES = pd.DataFrame([[0.1, 0, 12], [0.2, 0.4, 0], [0, 0.3, 0.8]], STATES, STATES)
SMALL = [[0.1, 2], [0.3, 0.4]]


def by_name(matrix):
    return pd.DataFrame(matrix.values, matrix.states, matrix.states).loc[STATES, STATES]


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("others", [{}, {"note": ["x", "y", "z"]}, {"year": 2001}])
@pytest.mark.parametrize("labels_last", [False, True])
def test_labels_are_found_on_either_side(file, separator, others, labels_last):
    if separator == " " and "note" in others:
        others = {}
    table = RATES.assign(stage=STATES, **others)
    for order in itertools.permutations(STATES):
        columns = [*others, *order, "stage"] if labels_last else ["stage", *others, *order]
        matrix = read_matrix(file(table[columns].to_csv(sep=separator, index=False)))
        assert np.array_equal(by_name(matrix), RATES)


def test_labels_on_the_right_match_years_without_headers(file):
    years = read_matrices([file("0.1,2,a\n0.3,0.4,b\n"), file("0.4,0.3,b\n2,0.1,a\n", "n.csv")])
    assert np.array_equal(list(years.values()), [SMALL, SMALL])


def test_labels_that_count_are_matched_too(file):
    matrix = read_matrix(file(",V2,V1\n1,2,0.1\n2,0.4,0.3\n"))
    assert matrix.states == ("2", "1")
    assert np.array_equal(matrix.values[::-1, ::-1], SMALL)


@pytest.mark.parametrize(
    "text",
    ["a,b,Total\n0.1,2,2.1\n0.3,0.4,0.7\n0.4,2.4,2.8\n", "a,0.1,2\nb,0.3,0.4\nTotal,0.4,2.4\n"],
)
def test_totals_labelled_on_one_side(file, text):
    assert np.array_equal(read_matrix(file(text)), SMALL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,2,0.1\nb,0.4,0.3\n,b,a\n", "cell B3: these labels are beneath"),
        ("b,a,stage\n2,0.1,small\n0.4,0.3,big\n", 'cell C2: the row "small" is not among'),
        ("to,from,count\n1,2,20\n2,1,30\n", "seems to hold counts"),
        ("year,a11,a12,a21,a22\n2001,0,2,0.3,0.4\n2002,0.1,2,0.3\n", "cell E3.*missing"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(ModelError, match=message):
        read_matrices(file(text))


def test_standard_errors_are_not_a_year(file):
    text = "2001\n,a,b\na,.1,2\nb,.3,.4\nStandard errors\n,a,b\na,.01,.2\nb,.03,.04\n"
    with pytest.warns(ModelWarning, match="is not a year"):
        assert list(read_matrices(file(text))) == ["2001"]


def test_a_misspelt_state_in_a_long_table(file):
    with pytest.warns(ModelWarning, match='cell A4: the state "adlt" is never in'):
        read_matrix(file("to,from,value\nseed,adult,2\nadult,seed,0.3\nadlt,adult,0.4\n"))


def test_numbers_are_refused_if_rows_and_columns_differ_in_order(file):
    matrix = read_matrix(file(RATES[STATES[::-1]].to_csv()))
    with pytest.raises(ModelError, match='row 1 is "seed", but column 1 is "adult"'):
        split_matrix(matrix, rows=1)
    assert split_matrix(matrix, rows="seed")[1].values.sum() == 12.1
    assert split_matrix(matrix, rows=2)[1].values.sum() == pytest.approx(0.6)


def test_numbers_get_a_warning_if_years_differ_in_order(file):
    file(RATES.iloc[::-1, ::-1].to_csv(), "y1.csv")
    file(RATES.to_csv(), "y2.csv")
    year = '[[years]]\nmatrix = { files = "y*.csv", transpose = false }\nreproduction = "1,3"\n'
    with pytest.warns(ModelWarning) as caught:
        sr.load(file(f"format = 1\n{year}", "model.toml"))
    assert any('counted as "adult", "young", "seed"' in str(each.message) for each in caught)
    model = sr.load(file(f"format = 1\nstates = {STATES}\n{year}", "model.toml"))
    assert [each["fecundity"].matrix.sum() for each in model.years] == [12, 12]


def test_numbers_get_a_warning_in_a_long_table_with_no_one_order(file):
    matrix = read_matrix(file("to,from,value\nseed,adult,2\nadult,seed,0.3\n"))
    with pytest.warns(ModelWarning, match='counted as "adult", "seed"'):
        split_matrix(matrix, rows=1)


def test_decimal_commas_are_not_row_numbers(file):
    path = file("distance\n1,5\n2,25\n")
    with pytest.raises(ModelError, match="option decimal"):
        read_distances(path)
    assert read_distances(path, decimal=",").distances.tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [("distance,unit\n1,m\n50,cm\n", "one unit"), ("distance,seed_count\n1,9\n2,3\n", "not used")],
)
def test_columns_that_change_what_distances_mean(file, text, message):
    with pytest.warns(ModelWarning, match=message):
        read_distances(file(text))
