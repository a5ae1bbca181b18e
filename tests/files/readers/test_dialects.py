"""Random matrices, written as people save them, read back exactly; damaged files fail cleanly."""

import contextlib
import csv
import io
import random
import warnings

import numpy as np
import pytest

from spreadrate import ModelError
from spreadrate.files.readers import read_compadre, read_distances, read_matrices, read_matrix

NAMES = ["seed", "Plántula", "small, green", "1-2 cm", ">10", "R large", "adult", "V"]


def random_matrix(rng, size):
    values = np.array([[round(rng.random(), 4) for _ in range(size)] for _ in range(size)])
    values[0, -1] = rng.choice([0.5, 12.25, 1322.38, 2.5e-7, 40000])
    for _ in range(size * size // 2):
        row, column = rng.randrange(size), rng.randrange(size)
        if row != column:
            values[row, column] = 0
    return values


def save(path, rows, rng, *, blanks=False):
    """Write rows of text and numbers in a random dialect."""
    separator, decimal = rng.choice(
        [
            (",", "."),
            (";", ","),
            (";", "."),
            ("\t", "."),
            ("\t", ","),
            (",", ","),
            (" ", "."),
            ("|", "."),
        ]
    )
    spaced = separator == " "
    if spaced and any("" in row[1:] for row in rows):
        separator, spaced = "\t", False
    pad = "" if spaced else rng.choice(["", " "])

    def cell(value):
        if isinstance(value, str):
            return value
        if value == 0 and blanks and not spaced:
            return ""
        return pad + f"{value:.10g}".replace(".", decimal) + pad

    table = [[cell(value) for value in row] for row in rows]
    if not spaced and not blanks and rng.random() < 0.3:
        width = max(map(len, table)) + 3
        table = [[""] * width, *(["", "", *row, ""] for row in table), [""] * width]
    if rng.random() < 0.3:
        table = [["Field data"], [], *table]
    text = io.StringIO()
    ending = rng.choice(["\n", "\r\n", "\r"])
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(table)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    path.write_bytes(text.getvalue().encode(encoding))
    return path


@pytest.mark.parametrize("labels", ["both", "shuffled", "header", "side", "numbers", "none"])
def test_one_matrix_in_every_dialect(tmp_path, labels):
    for seed in range(150):
        rng = random.Random(seed)
        size = rng.randint(2, 8)
        values, names = random_matrix(rng, size), rng.sample(NAMES, size)
        if labels == "numbers":
            names = [str(i + 1) for i in range(size)]
        order = rng.sample(range(size), size) if labels == "shuffled" else range(size)
        side = labels not in ("header", "none")
        rows = [[names[i]] * side + values[i].tolist() for i in order]
        if labels not in ("side", "none"):
            header = [name.upper() for name in names] if labels == "shuffled" else names
            rows.insert(0, [rng.choice(["", "stage"])] * side + header)
        path = save(tmp_path / "m.csv", rows, rng, blanks=rng.random() < 0.4)
        matrix = read_matrix(path, transpose=False)
        assert np.array_equal(matrix, values), (seed, path.read_bytes())
        assert matrix.states == (None if labels in ("numbers", "none") else tuple(names)), seed


def test_large_matrices_in_every_dialect(tmp_path):
    for seed in range(16):
        rng = random.Random(seed)
        values = np.random.default_rng(seed).random((205, 205)).round(5) * np.tri(205, k=3)
        names = [f"size {i}" for i in range(205)]
        rows = values.tolist()
        if seed % 2:
            rows = [["", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
        path = save(tmp_path / "m.csv", rows, rng, blanks=seed % 4 > 1)
        assert np.allclose(read_matrix(path, transpose=False), values, rtol=1e-15, atol=0), seed


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_a_bad_cell_in_a_large_matrix_is_named(tmp_path, separator):
    rows = [["0.5"] * 205 for _ in range(205)]
    (path := tmp_path / "m.csv").write_text("\n".join(map(separator.join, rows)))
    assert (read_matrix(path).values == 0.5).all()
    rows[9][2] = "0.5.1"
    path.write_text("\n".join(map(separator.join, rows)))
    with pytest.raises(ModelError, match="cell C10"):
        read_matrix(path)


def blocks(years, names):
    rows = []
    for year, values in years.items():
        rows += [
            [year],
            ["", *names],
            *([n, *row] for n, row in zip(names, values, strict=True)),
            [],
        ]
    return rows


def side_by_side(years, names):
    rows = [[], [], *([] for _ in names)]
    for year, values in years.items():
        block = [[year] + [""] * len(names), *blocks({year: values}, names)[1:-1]]
        rows = [[*row, *more, ""] for row, more in zip(rows, block, strict=True)]
    return rows


def long(years, names):
    return [["Year", "From", "To", "Value"]] + [
        [year, now, later, values[i][j]]
        for year, values in years.items()
        for j, now in enumerate(names)
        for i, later in enumerate(names)
    ]


def stacked(years, names):
    return [["year", "stage", *names]] + [
        [year, name, *row]
        for year, values in years.items()
        for name, row in zip(names, values, strict=True)
    ]


def one_per_row(years, names):
    entries = [(i, j) for j in range(len(names)) for i in range(len(names))]  # column by column
    return [["year", *(f"a{i + 1}{j + 1}" for i, j in entries)]] + [
        [year, *(values[i][j] for i, j in entries)] for year, values in years.items()
    ]


def strings(years, names, between="; "):
    return [["YR", "Mx"]] + [
        [year, "[" + between.join(" ".join(map(str, row)) for row in values) + "]"]
        for year, values in years.items()
    ]


def flat_strings(years, names):
    return strings(years, names, " ")


LAYOUTS = [blocks, side_by_side, long, stacked, one_per_row, strings, flat_strings]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_years_in_every_layout_and_dialect(tmp_path, layout):
    for seed in range(100):
        rng = random.Random(seed)
        names = rng.sample(NAMES, rng.randint(2, 6))
        years = {
            str(1990 + i): random_matrix(rng, len(names)).tolist() for i in range(rng.randint(2, 4))
        }
        path = save(tmp_path / "m.csv", layout(years, names), rng)
        read = read_matrices(path, transpose=False)
        assert {year: m.values.tolist() for year, m in read.items()} == years, (
            seed,
            path.read_bytes(),
        )


def test_distances_in_every_dialect(tmp_path):
    for seed in range(200):
        rng = random.Random(seed)
        values = [round(rng.uniform(-5, 2000), 2) for _ in range(rng.randint(2, 30))]
        years = [rng.choice(["2015", "2016"]) for _ in values]
        rows = [["Site", "YEAR", "Distance (m)"]]
        rows += [["Río 1", year, value] for year, value in zip(years, values, strict=True)]
        read = read_distances(save(tmp_path / "d.csv", rows, rng), by="year")
        assert (read.distances.tolist(), list(read.groups)) == (values, years), seed


def test_damaged_text_raises_only_model_error(tmp_path):
    pieces = [
        b'"',
        b",",
        b";",
        b"\n",
        b"\t",
        b" ",
        b"[",
        b"]",
        b"NA",
        b"-",
        b"1e999",
        b"\0",
        b"\xff",
        b"",
    ]
    path, refused = tmp_path / "m.csv", 0
    for seed in range(500):
        rng = random.Random(seed)
        years = {str(1990 + i): random_matrix(rng, 3).tolist() for i in range(rng.randint(1, 2))}
        data = bytearray(save(path, rng.choice(LAYOUTS)(years, NAMES[:3]), rng).read_bytes())
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 3, 40])] = rng.choice(pieces)
        path.write_bytes(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with contextlib.suppress(ModelError):
                assert np.isfinite(read_distances(path, column=3)).all()
            try:
                assert all((m.values >= 0).all() for m in read_matrices(path).values())
            except ModelError:
                refused += 1
    assert refused > 250
    with pytest.raises(ModelError):
        read_compadre(path)
