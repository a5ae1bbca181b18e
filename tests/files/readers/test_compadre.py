"""An invented database in each of COMPADRE's layouts."""

import json

import numpy as np
import pandas as pd
import pytest
import rdata

import spreadrate as sr
from spreadrate import ModelError, ModelWarning
from spreadrate.files.readers import read_compadre

KERNEL = sr.Laplace(mean_distance=2)
U, C = np.array([[0.1, 0], [0.3, 0.4]]), np.array([[0, 0], [0, 0.2]])
# population, kind, year, seeds
RECORDS = [
    ("North", "Mean", "2001", 3.0),
    ("North", "Individual", "2002", 4.0),
    ("North", "Individual", "2001", 2.0),
    ("North shore", "Individual", "2001", np.nan),
    ("North shore", "Individual", "2002", 5.0),
    ("South", "Pooled", "2001", 6.0),
    ("South", "Mean", "2001", 6.5),
    ("Twice", "Individual", "2001", 7.0),
    ("Twice", "Individual", "2001", 8.0),
    ("Whole", "Individual", "2001", 9.0),
]


def matrices(population, seeds):
    fecundity = np.array([[0, seeds], [0, 0]])
    parts = {"matU": U, "matF": fecundity, "matC": C}
    if population == "Whole":
        parts = dict.fromkeys(parts, np.full((2, 2), np.nan))
    return {"matA": U + fecundity + C, **parts}


def write(folder, layout, **details):
    columns = ["MatrixPopulation", "MatrixComposite", "MatrixStartYear"]
    table = pd.DataFrame([record[:3] for record in RECORDS], columns=columns).assign(
        SpeciesAuthor="Herba_ficta_2",
        SpeciesAccepted="Herba ficta",
        MatrixTreatment="Unmanipulated",
        Authors="Test data",
        YearPublication="2003",
        ProjectionInterval="1",
        MatrixDimension="2",
        **details,
    )
    parts = [matrices(record[0], record[3]) for record in RECORDS]
    if layout == "flat":
        for name in parts[0]:
            texts = (" ".join(map(str, each[name].ravel())).replace("nan", "NA") for each in parts)
            table[name] = [f"[{text}]" for text in texts]
        table.assign(MatrixClassAuthor="[seed||plant]").to_csv(folder / "db.csv", index=False)
        return folder / "db.csv"
    classes = pd.DataFrame({"MatrixClassAuthor": ["seed", "plant"]}, dtype="string")
    database = {
        "metadata": table.astype("string"),
        "matrixClass": [classes] * len(parts),
        "mat": parts,
    }
    rdata.write_rda(folder / "db.RData", {"compadre": database})
    return folder / "db.RData"


@pytest.fixture(params=["flat", "list"])
def database(request, tmp_path):
    return read_compadre(write(tmp_path, request.param))


def test_listing(database):
    populations = database.filter(species="herba FICTA").populations
    assert populations[["years", "other"]].to_numpy().tolist() == [
        [2, 1],
        [2, 0],
        [0, 2],
        [2, 0],
        [1, 0],
    ]
    assert database.filter(population="shore").records.index.tolist() == [4, 5]
    with pytest.raises(ModelError, match='Did you mean "North"'):
        database.filter(population="Nrth")


def test_only_single_years_are_years(database):
    model = database.filter(population="north").model(KERNEL)
    assert model.year_names == ("2001", "2002")
    assert model.states == ("seed", "plant")
    assert [year["fecundity"].matrix.tolist() for year in model.years] == [
        [[0, s], [0, 0]] for s in (2, 4)
    ]
    assert [t.name for t in model.years[0].transitions if t.dispersal] == ["fecundity"]
    assert np.array_equal(model.years[0]["clonal"].matrix, C)
    assert model.source.startswith("Test data (2003). From the COMPADRE")


@pytest.mark.parametrize("layout", ["flat", "list"])
def test_animals_cite_comadre(tmp_path, layout):
    database = read_compadre(write(tmp_path, layout, Kingdom="Animalia"))
    model = database.filter(population="north").model(KERNEL)
    assert model.year_names == ("2001", "2002")
    assert "COMADRE Animal Matrix Database" in model.source


@pytest.mark.parametrize("layout", ["flat", "list"])
def test_the_records_are_not_read_as_plain_matrices(tmp_path, layout):
    with pytest.raises(ModelError, match="spreadrate compadre"):
        sr.read_matrices(write(tmp_path, layout), part="matA")


def test_years_saved_as_decimals(tmp_path):
    path = write(tmp_path, "flat", MatrixStartYear=[float(record[2]) for record in RECORDS])
    model = read_compadre(path).filter(population="north").model(KERNEL)
    assert model.year_names == ("2001", "2002")


def test_a_bad_record_does_not_block_the_others(database):
    with pytest.warns(ModelWarning, match="left out.*record 4"):
        assert database.filter(population="North shore").model(KERNEL).year_names == ("2002",)


@pytest.mark.parametrize(
    ("population", "message"),
    [
        (None, "option population"),
        ("South", "no matrices of single"),
        ("Twice", "same year"),
        ("Whole", "not split"),
    ],
)
def test_refusals(database, population, message):
    with pytest.raises(ModelError, match=message):
        database.filter(population=population).model(KERNEL)


def test_remedies(database):
    with pytest.warns(ModelWarning, match="not a year"):
        assert database.filter(records=6).model(KERNEL).years[0].matrix[0, 1] == 6
    model = database.filter(population="Whole").model(KERNEL, reproduction="seed,plant")
    assert model.years[0]["fecundity"].matrix.tolist() == [[0, 9], [0, 0]]


def test_a_broken_line_keeps_the_numbers_of_the_others(tmp_path):
    path = write(tmp_path, "flat")
    path.write_text(path.read_text().replace("North,Mean", "North,by the road,Mean"))
    with pytest.warns(ModelWarning, match="record 1"):
        assert read_compadre(path).records.index[0] == 2


def test_command(tmp_path, run):
    path = write(tmp_path, "flat")
    code, out, _ = run("compadre", path, "--species", "Herba")
    assert (code, out.splitlines()[0]) == (0, "10 records of 5 populations")
    kernel = ("--kernel", "laplace(mean_distance=2)")
    code, out, _ = run(
        "compadre", path, "--records", "2", *kernel, "--json", "--plot", tmp_path / "p.png"
    )
    s = np.linspace(0.01, 0.49, 5000)
    kernels = U + C + np.multiply.outer(1 / (1 - 4 * s**2), [[0, 4], [0, 0]])
    expected = (np.log(np.abs(np.linalg.eigvals(kernels)).max(axis=1)) / s).min()
    assert json.loads(out)["speed"] == pytest.approx(expected, rel=1e-6)
    assert "Test data (2003)" in out
    assert (tmp_path / "p.png").stat().st_size > 1000
    assert run("compadre", path, *kernel)[0] == 2


def test_the_written_model_file_gives_the_same_speed(tmp_path, run):
    (tmp_path / "models").mkdir()
    target = tmp_path / "models" / "north.toml"
    command = ("compadre", write(tmp_path, "flat"), "--population", "North", "--output", target)
    code, out, _ = run(*command, "--kernel", "laplace(mean_distance=2)", "--json")
    model = sr.load(target)
    assert (code, model.name) == (0, "Herba ficta, North")
    assert "Test data (2003)" in model.source
    assert sr.speed(model).speed == pytest.approx(json.loads(out)["speed"], rel=1e-12)
    assert "exists" in run(*command, "--kernel", "laplace(mean_distance=3)")[2]
