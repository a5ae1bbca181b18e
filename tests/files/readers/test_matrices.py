"""What is read, what is refused, and which option settles it."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

import spreadrate as sr
from spreadrate import ModelError, ModelWarning
from spreadrate.files.readers import limits, read_matrices, read_matrix

A = [[0.1, 2.0], [0.3, 0.4]]


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ('"","V1","V2"\n"1",0.1,2\n"2",0.3,0.4\n', None),
        ('"a" "b"\n"a" 0.1 2\n"b" 0.3 0.4\n', ("a", "b")),
        ("a\tb\na\t0.1\t2\nb\t0.3\t0.4\n", ("a", "b")),
        ("     [,1] [,2]\n[1,]  0.1  2.0\n[2,]  0.3  0.4\n", None),
        (",0,1\n0,0.1,2\n1,0.3,0.4\n", None),
        ("0,1\n0.1,2\n0.3,0.4\n", None),
        (",a,b\n1,0.1,2\n2,0.3,0.4\n", ("a", "b")),
        (",X1.cm,big.ones\n1 cm,0.1,2\nbig ones,0.3,0.4\n", ("1 cm", "big ones")),
        ("age,0,1+\n0,0.1,2\n1+,0.3,0.4\n", ("0", "1+")),
        (",10,20\n20,0.3,0.4\n10,0.1,2\n", ("10", "20")),
        (",a,b,Total\na,0.1,2,2.1\nb,0.3,0.4,0.7\nTotal,0.4,2.4,2.8\n", ("a", "b")),
        (",a,b\na,0.1,2\nb,0.3,0.4\nDead,0.6,0.6\n\nlambda,1.04\nSource: us\n", ("a", "b")),
        (",a,b\n\na,0.1,2\n\nb,0.3,0.4\n", ("a", "b")),
        ("sep=;\n0,1;2\n0,3;0,4\n", None),
        ("0,1 2\n0,3 0,4\n", None),
        ("10%,2\n30 %,.4\n", None),
        ("# saved in 1994\n1e-1 2E0\n3e-1 4e-1\n", None),
        ("Year,1994\n0.1,2\n0.3,0.4\n", None),
        ("A = [0.1, 2\n     0.3, 0.4];\n", None),
        ("[[0.1, 2], [0.3, 0.4]]", None),
    ],
)
def test_spellings_of_one_matrix(file, text, states):
    matrix = read_matrix(file(text))
    assert (matrix.values.tolist(), matrix.states) == (A, states)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "0;1,234\n1;0\n",
            'B1: "1,234" could be 1.234 or 1234.*decimal',
            {"decimal": ","},
            [[0, 1.234], [1, 0]],
        ),
        ('0.5,"1,234"\n1,0\n', "cell B1.*decimal", {"decimal": "."}, [[0.5, 1234], [1, 0]]),
        ("0,5;1.234\n1;0\n", "cell B1.*decimal", {"decimal": ","}, [[0.5, 1234], [1, 0]]),
        ("0;1.234\n1;0\n", "cell B1.*decimal", {"decimal": "."}, [[0, 1.234], [1, 0]]),
        ("0.1,2\nNA,0.4\n", "cell A2.*option missing", {"missing": "zero"}, [[0.1, 2], [0, 0.4]]),
        (",a,b\na,0.1,2\nc,0.3,0.4\n", 'A3: the row "c".*labels', {"labels": "columns"}, A),
        (",10,20\n10,0.1,2\n25,0.3,0.4\n", 'A3: the row "25".*labels', {"labels": "none"}, A),
        ("0.1,2\n0.3,0.4\n\n0,1\n1,0\n", '"A1:B2", "A4:B5".*range', {"range": "A1:B2"}, A),
        (",a,b,n\na,0.1,2,5\nb,0.3,0.4,6\n", "2 by 3.*range", {"range": "A1:C3"}, A),
        (
            ",,\n0.5,,\n,0.4,\n",
            "edges.*range",
            {"range": "A1:C3"},
            [[0, 0, 0], [0.5, 0, 0], [0, 0.4, 0]],
        ),
        (
            "site,year,Mx\nn,1,[0.1 2; 0.3 0.4]\ns,2,[0 1; 1 0]\n",
            '"n", "s".*where',
            {"where": {"SITE": "N"}},
            A,
        ),
        (
            "to,from,U,F\n1,1,0.1,0\n1,2,0,2\n2,1,0.3,0\n2,2,0.4,0\n",
            '"U", "F".*part',
            {"part": "U+F"},
            A,
        ),
    ],
)
def test_an_option_settles_each_ambiguity(file, text, message, options, expected):
    path = file(text)
    with pytest.raises(ModelError, match=re.compile(f"m.csv.*{message}", re.DOTALL)):
        read_matrix(path)
    assert read_matrix(path, **options).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no matrix"),
        ("0.1,2\n0.3,-0.4\n", "cell B2, row 2, column 2: -0.4 is negative"),
        (",a,b\na,0.1,2\nb,0.3,O.4\n", 'cell C3: "O.4" is not a number'),
        ("0.1,1_0\n0.3,0.4\n", "1_0"),
        ("0.1,1e999\n0.3,0.4\n", "too large"),
        ("0,1;2\n0.3;0\n", "another decimal mark"),
        (",a,b,c\na,0,1,2\nb,0,1,2\n", "2 by 3"),
        (",a,b,c\na,0,1\nb,0,1\n", "2 by 3"),
        ("0,1,2\n0.5,0.2\n0,0.1,0.3\n", "shorter"),
        (",a,a\na,0.1,2\na,0.3,0.4\n", '"a" names two states'),
        (',a,b\n"a,0.1,2\nb,0.3,0.4\n', "quotation mark"),
        ("id,a,b\n1,0,2\n2,0.3,0\n3,0.1,0.2\n", "number the rows"),
        ("year,a,b\n1994,0,2\n1995,3,0\n1996,1,2\n", "number the rows"),
        ("to,from,value\n1,1,0.1\n1,1,0.2\n", "rows 2 and 3 give the same entry"),
        ("to,from,value\n1,1,0.1\n1,2,\n", "cell C3.*missing"),
        ("year,a11,a12,a21,a22\n1994,0,2,,0.4\n", "cell D2.*missing"),
        ("year,Mx\n1994,NA\n1995,[0 2; 1 0]\n", 'cell B2: "NA" is not a matrix'),
        ("year,Mx\n1994,[0 2; 1 0]\n[0 3; 1 0]\n", "cell B3"),
        ("Year,1994\nyear,a11,a12,a21,a22\n", "no records"),
        ("[1 2 3; 4 5 6]", "not a square"),
        ("1994\n,a,b\na,0,2\nb,1,0\n1995\n,a,b\na,0,2\n", "1 by 2"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(ModelError, match=message):
        read_matrices(file(text))


def test_blanks_are_zeros_even_in_whole_rows(file):
    assert read_matrix(file(",a,b\na,,2\nb,,\n")).values.tolist() == [[0, 2], [0, 0]]
    assert read_matrix(file(",2,3\n,,\n,,\n")).values.tolist() == [[0, 2, 3], [0] * 3, [0] * 3]
    with pytest.warns(ModelWarning, match="cell B2: this blank"):
        read_matrix(file("0,2\n0.5,\n"))


def test_a_total_under_a_long_table_is_no_state(file):
    with pytest.warns(ModelWarning, match="row 4"):
        matrix = read_matrix(file("year,to,from,value\n1,1,2,2\n1,2,1,0.3\nTotal,3,3,2.3\n"))
    assert matrix.values.tolist() == [[0, 2], [0.3, 0]]


def test_thousands_marks_that_cannot_be_decimal_marks(file):
    assert read_matrix(file("0,5;1.234,5\n0,25;1 000\n")).values.tolist() == [
        [0.5, 1234.5],
        [0.25, 1000],
    ]


def test_a_transposed_matrix_gets_a_warning(file):
    path = file("0.1,0.3\n2,0.4\n")
    with pytest.warns(ModelWarning, match="looks transposed"):
        read_matrix(path)
    assert read_matrix(path, transpose=True).values.tolist() == A
    assert read_matrix(path, transpose=False).values.T.tolist() == A


def test_a_large_matrix_whose_labels_look_like_entries(file):
    values = np.random.default_rng(0).random((100, 100))
    frame = pd.DataFrame(values, columns=[f"V{i + 1}" for i in range(100)])
    assert np.array_equal(read_matrix(file(frame.to_csv(index=False))), values)


def test_states_are_matched_by_name_across_files(file, tmp_path):
    file(",a,b\na,0.1,2\nb,0.3,0.4\n", "y2.csv")
    file(",B,A\nB,0.4,0.3\nA,2,0.1\n", "y10.csv")
    years = read_matrices(tmp_path / "y*.csv")
    assert [(name, m.values.tolist(), m.states) for name, m in years.items()] == [
        ("y2", A, ("a", "b")),
        ("y10", A, ("a", "b")),
    ]
    assert sr.Model(sr.Year(fecundity=years["y10"])).states == ("a", "b")
    file(",a,c\na,0.1,2\nc,0.3,0.4\n", "y11.csv")
    with pytest.raises(ModelError, match='y11.csv.*the states "c"'):
        read_matrices(tmp_path / "y*.csv")
    assert len(read_matrices(tmp_path / "y*.csv", labels="none", transpose=False)) == 3


def test_parts_and_means_are_never_years(file):
    paths = [file("0.1,0\n0.3,0.4\n", f"survival-{name}.csv") for name in ("1994", "1995", "mean")]
    paths += [file("0,2\n0,0\n", f"fecundity-{name}.csv") for name in ("1995", "1994")]
    with pytest.raises(ModelError, match="option part"):
        read_matrices(paths)
    with pytest.warns(ModelWarning, match='"mean" is not a year'):
        years = read_matrices(paths, part="survival+fecundity")
    assert {name: m.values.tolist() for name, m in years.items()} == {"1994": A, "1995": A}


def test_data_frames_strings_and_mappings():
    labelled = pd.DataFrame(A, index=["a", "b"], columns=["a", "b"]).iloc[::-1]
    years = read_matrices({"x": labelled, "y": pd.DataFrame(A), "z": "[0.1 2 0.3 0.4]"})
    assert [m.values.tolist() for m in years.values()] == [A, A, A]
    table = pd.DataFrame({"year": [1994.0, 1995.0], "a11": 0.1, "a12": 2, "a21": 0.3, "a22": 0.4})
    assert (
        list(read_matrices(table))
        == list(read_matrices(table.set_index("year")))
        == ["1994", "1995"]
    )
    assert "To \\ from" in str(years["x"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seperator": ";"}, 'Did you mean "separator"'),
        ({"decimal": "comma"}, "not one of"),
        ({"sheet": "1994"}, "sheet does not apply"),
        ({"where": {"site": "a"}}, "where does not apply"),
        ({"part": "U"}, "unknown part"),
        ({"range": "somewhere"}, "not a range"),
        ({"range": "A1:ZZZ999999"}, "limit"),
        ({"encoding": "klingon"}, "not text in klingon"),
    ],
)
def test_bad_options(file, options, message):
    with pytest.raises(ModelError, match=message):
        read_matrix(file("0.1,2\n0.3,0.4\n"), **options)


def test_limits_and_missing_files(file, tmp_path, monkeypatch):
    with pytest.raises(ModelError, match="no such file"):
        read_matrix(tmp_path / "absent.csv")
    (tmp_path / "m.gz").write_bytes(gzip.compress(b"0.1,2\n0.3,0.4" + b"\n" * 1000))
    assert read_matrix(tmp_path / "m.gz").values.tolist() == A
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 500)
    with pytest.raises(ModelError, match="unpacks to more than the limit"):
        read_matrix(tmp_path / "m.gz")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 5)
    with pytest.raises(ModelError, match="more than the limit"):
        read_matrix(file("0.1,2\n0.3,0.4\n"))
