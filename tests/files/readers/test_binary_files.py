"""Workbooks, and R, MATLAB and NumPy files."""

import datetime
import random
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import scipy.io
import scipy.sparse
import xlwt
from openpyxl.workbook.defined_name import DefinedName

from spreadrate import ModelError, ModelWarning
from spreadrate.files.readers import limits, read_distances, read_matrices, read_matrix

A, B = np.array([[0.1, 1.234], [0.3, 0.4]]), np.array([[0.0, 5.0], [0.2, 0.9]])


def labelled(values):
    return [[None, "a", "b"], ["a", *values[0]], ["b", *values[1]]]


def workbook(path, sheets, **ranges):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for name, cells in ranges.items():
        book.defined_names[name] = DefinedName(name, attr_text=cells)
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def check(years, names):
    assert list(years) == names
    assert np.array_equal(list(years.values()), [A, B])


def test_a_sheet_for_each_year(tmp_path):
    path = workbook(tmp_path, {"Notes": [["Read me"]], "wet": labelled(A), "dry": labelled(B)})
    check(read_matrices(path), ["wet", "dry"])
    assert np.array_equal(read_matrix(path, sheet="WET", decimal=","), A)
    with pytest.raises(ModelError, match="2 matrices"):
        read_matrix(path)
    with pytest.raises(ModelError, match='Did you mean "wet"'):
        read_matrix(path, sheet="wett")


def other_workbook(path, sheets):
    if path.suffix == ".ods":
        with pd.ExcelWriter(path, engine="odf") as writer:
            for name, rows in sheets.items():
                pd.DataFrame(map(pd.Series, rows)).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
        return path
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value)
    book.save(str(path))
    return path


@pytest.mark.parametrize("suffix", [".xls", ".ods"])
def test_other_kinds_of_workbook(tmp_path, suffix):
    offset = [["Plot 2"], [], *([None, *row] for row in labelled(B))]
    path = other_workbook(tmp_path / f"years{suffix}", {"wet": labelled(A), "dry": offset})
    check(read_matrices(path), ["wet", "dry"])
    assert np.array_equal(read_matrix(path, sheet="dry", range="C4:D5"), B)
    sheets = {"gap": labelled([[None, 2], [0.3, 0.4]]), "seeds": [["distance"], [1.234], [2]]}
    path = other_workbook(tmp_path / f"more{suffix}", sheets)
    assert read_distances(path, sheet="seeds").distances.tolist() == [1.234, 2]
    with pytest.warns(ModelWarning, match="cell B2.*errors look blank"):
        assert read_matrix(path, sheet="gap").values[0, 0] == 0


def test_sheets_named_like_years(tmp_path):
    path = workbook(tmp_path, {"2001 ": labelled(A), " 2002": labelled(B), "2003": [["a", "b"]]})
    with pytest.warns(ModelWarning, match='"2003": it is named like a year, but holds no rates'):
        check(read_matrices(path), ["2001", "2002"])


def test_blocks_and_named_ranges(tmp_path):
    rows = [[1994], *labelled(A), [], [1995], *labelled(B)]
    path = workbook(
        tmp_path, {"my data": rows}, wet="'my data'!$B$3:$C$4", dry="'my data'!$A$7:$C$9"
    )
    check(read_matrices(path), ["1994", "1995"])
    check(read_matrices(path, range=["wet", "dry"]), ["wet", "dry"])
    assert np.array_equal(read_matrix(path, range="'my data'!A7:C9"), B)


def test_a_range_of_rates_keeps_the_labels_beside_it(tmp_path):
    rows = [[None, "a", "b"], ["b", *A[1]], ["a", *A[0]]]
    matrix = read_matrix(workbook(tmp_path, {"s": rows}), sheet="s", range="B2:C3")
    assert (matrix.values.tolist(), matrix.states) == (A.tolist(), ("a", "b"))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "#DIV/0!"),
        ("=1/3", "not calculated"),
        (datetime.date(2020, 1, 5), "2020"),
        (True, "True"),
    ],
)
def test_cells_that_are_not_numbers_are_not_zeros(tmp_path, cell, message):
    with pytest.raises(ModelError, match=f"cell C3.*{message}"):
        read_matrix(workbook(tmp_path, {"s": labelled([[0.1, 2], [0.3, cell]])}))


def test_workbook_limits(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(ModelError, match="cells, more than the limit"):
        read_matrix(tmp_path / "far.xlsx")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ModelError, match="unpacks to more than the limit"):
        read_matrix(tmp_path / "far.xlsx")


def test_numpy(tmp_path):
    np.save(tmp_path / "one.npy", A)
    assert np.array_equal(read_matrix(tmp_path / "one.npy"), A)
    np.savez(tmp_path / "years.npz", y1=A, y2=B, sizes=[1, 2, 3])
    check(read_matrices(tmp_path / "years.npz"), ["y1", "y2"])
    np.save(tmp_path / "cube.npy", [A, B])
    with pytest.raises(ModelError, match="year_axis"):
        read_matrices(tmp_path / "cube.npy")
    check(read_matrices(tmp_path / "cube.npy", year_axis="first"), ["1", "2"])
    np.save(tmp_path / "pickled.npy", np.array([A, None], dtype=object), allow_pickle=True)
    with pytest.raises(ModelError, match="plain numbers"):
        read_matrix(tmp_path / "pickled.npy")


def test_matlab(tmp_path):
    cells = np.empty(2, object)
    cells[:] = [A, scipy.sparse.csc_matrix(B)]
    variables = {
        "stack": np.dstack([A, B, A]),
        "cells": cells,
        "fields": {"wet": A, "dry": B},
        "n": 2,
    }
    scipy.io.savemat(path := tmp_path / "m.mat", variables)
    with pytest.raises(ModelError, match="option object"):
        read_matrices(path)
    check(read_matrices(path, object="cells"), ["1", "2"])
    check(read_matrices(path, object="fields"), ["wet", "dry"])
    assert np.array_equal(list(read_matrices(path, object="stack").values()), [A, B, A])


def test_matlab_limit(tmp_path, monkeypatch):
    scipy.io.savemat(tmp_path / "m.mat", {"s": {"A": np.zeros((100, 100))}}, do_compression=True)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 50_000)
    with pytest.raises(ModelError, match="unpacks to more than the limit"):
        read_matrix(tmp_path / "m.mat")


def test_r_lists(tmp_path):
    rdata.write_rds(tmp_path / "years.rds", {"wet": A, "dry": B})
    check(read_matrices(tmp_path / "years.rds"), ["wet", "dry"])
    split = {
        "1994": {"U": np.tril(A), "F": np.triu(A, 1)},
        "1995": {"U": np.tril(B), "F": np.triu(B, 1)},
    }
    rdata.write_rda(path := tmp_path / "plots.RData", {"plots": {"north": split, "south": split}})
    with pytest.raises(ModelError, match="different populations"):
        read_matrices(path, part="U")
    with pytest.raises(ModelError, match="option part"):
        read_matrices(path, object="plots$north")
    check(read_matrices(path, object="plots$north", part="U+F"), ["1994", "1995"])


def test_r_array_with_names(tmp_path):
    converter = rdata.conversion.ConverterFromPythonToR
    data = converter().convert_to_r_data(np.dstack([A[::-1], B[::-1]]))
    names = [np.array(each) for each in (["b", "a"], ["a", "b"], ["wet", "dry"])]
    attributes = {"dim": np.array([2, 2, 2], np.int32), "dimnames": names}
    data.object.attributes = converter().convert_to_r_attributes(attributes)
    rdata.unparser.unparse_file(tmp_path / "a.rds", data)
    check(read_matrices(tmp_path / "a.rds"), ["wet", "dry"])


def test_tables_in_r_files_and_workbooks(tmp_path):
    frame = pd.DataFrame({"year": pd.Categorical(["wet", "dry"]), "dist": [1.5, 2.0]})
    rdata.write_rda(tmp_path / "d.rda", {"seeds": frame})
    path = workbook(tmp_path, {"s": [["Seed traps"], [], list(frame), *frame.to_numpy().tolist()]})
    for source in (tmp_path / "d.rda", path, frame):
        read = read_distances(source, by="year")
        assert (read.distances.tolist(), read.groups) == ([1.5, 2.0], ("wet", "dry"))


def test_damaged_files_raise_only_model_error(tmp_path):
    rdata.write_rds(tmp_path / "a.rds", {"wet": A, "dry": B}, compression=None)
    np.savez(tmp_path / "a.npz", y1=A, y2=B)
    scipy.io.savemat(tmp_path / "a.mat", {"y1": A, "y2": B}, do_compression=True)
    workbook(tmp_path, {"wet": labelled(A)})
    rng, refused = random.Random(0), 0
    for data in [path.read_bytes() for path in sorted(tmp_path.iterdir())] * 40:
        cut = rng.randrange(len(data))
        (tmp_path / "bad").write_bytes(data[:cut] + rng.choice([b"", b"\x01" + data[cut + 1 :]]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                read_matrices(tmp_path / "bad")
            except ModelError:
                refused += 1
    assert refused > 80
