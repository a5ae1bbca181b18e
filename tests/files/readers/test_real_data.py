"""Published data, against the values in their sources."""

import warnings

import numpy as np
import pandas as pd
import pytest

import spreadrate as sr
from spreadrate import ModelError, ModelWarning
from spreadrate.files.readers import (
    read_compadre,
    read_distances,
    read_matrices,
    read_matrix,
    split_matrix,
)


@pytest.fixture
def data(shared):
    return shared / "data"


def growth(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.parametrize(
    ("name", "expected"),
    [("teasel", 2.333880), ("teaselmatrix1", 2.32188), ("aleppo_pine_semicolon", 1.353596)],
)
def test_growth_rates(data, name, expected):
    assert growth(read_matrix(data / "matrices" / f"{name}.csv")) == pytest.approx(
        expected, abs=1e-6
    )


def test_teasel_speed(data):
    parts = split_matrix(read_matrix(data / "matrices/teasel.csv"), columns="F")
    model = sr.Model(sr.Year(*parts, sr.Laplace(mean_distance=1)))
    assert sr.speed(model).speed == pytest.approx(1.509546, abs=1e-6)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    # From plain NumPy: 2,000 runs of 4,000 years, averaging each step's log growth over all four
    # matrices. The standard errors are 4e-7 for Hudsonia and 1e-6 for Calathea.
    [("hudsonia/*.csv", -0.036625), ("hudsonia/*.rda", -0.036625), ("calathea/*.csv", 0.028125)],
)
def test_stochastic_growth(data, pattern, expected):
    years = [sr.Year(fecundity=matrix) for matrix in read_matrices(data / pattern).values()]
    assert len(years) == 4
    result = sr.growth_rate(sr.Model(years), rtol=2e-6)
    assert result.log_growth == pytest.approx(expected, abs=4 * np.hypot(2e-6, 1e-6))
    if "calathea" in pattern:
        assert round(result.log_growth, 4) == 0.0281  # as stated with the data


def test_workbooks(data):
    turtles = read_matrix(data / "matrices/Loggerhead2017.xlsx")
    assert turtles.states == ("H", "SJ", "LJ", "SAd", "Ad")
    assert turtles.values[0].tolist() == [0, 0, 0, 4.665, 61.896]
    assert read_matrix(data / "matrices/stage_matrix1.xlsx").values[2].tolist() == [0, 0.56, 0.77]


def test_a_grid_of_matrices_needs_a_range(data):
    path = data / "matrices/werner_peacock_matrices.csv"
    with pytest.raises(ModelError, match="option range"):
        read_matrices(path)
    assert read_matrix(path, range="B14:J23").values[0, 5:].tolist() == [0.053, 0.106, 0.106]


def test_one_matrix_per_row(data):
    with pytest.warns(ModelWarning, match='"pooled" is not a year'):
        years = read_matrices(
            data / "matrices/monkeyflower.csv",
            where={"species": "cardinalis", "site": "Buck Meadows"},
        )
    assert list(years) == ["2000", "2001", "2002"]
    assert years["2000"].values[0].tolist() == [0.2128, 0, 2038, 9624]


def test_long_table(data):
    path = data / "matrices/anthyllis_long.csv"
    for (population, year), rows in pd.read_csv(path).groupby(["population", "year"]):
        read = read_matrices(path, where={"population": population}, part="U+F")[str(year)]
        assert np.allclose(read, rows.pivot_table("value", "to", "from", "sum"), rtol=1e-14, atol=0)


def test_ellis(data):
    path = data / "ellis2012/Transition_Matrices.txt"
    table = pd.read_csv(path, sep="\t", dtype=str)
    populations = table[["SPP", "POP"]].drop_duplicates()
    assert len(read_matrices(path, where={"POP": "ARFE_Charleys"}, part="Mx")) == 6
    totals = []
    for species, population in populations.to_numpy():
        own = table[(table["SPP"] == species) & (table["POP"] == population)]
        whole, survival = (read_matrices(own, part=part, transpose=False) for part in ("Mx", "Tmx"))
        totals += [
            split_matrix(whole[y], survival=survival[y])[0].values.sum(0).max() for y in whole
        ]
    assert (len(populations), len(totals), sum(total > 1.001 for total in totals)) == (82, 461, 3)


def test_compadre_layouts_agree(data):
    flat, legacy = (read_compadre(path) for path in sorted(data.glob("compadre/COMPADRE*")))
    assert len(flat) == len(legacy) == 129
    assert flat.populations.equals(legacy.populations)
    plots = read_matrices(data / "calathea/*.csv")
    for database in (flat, legacy):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)
            model = database.filter(species="Calathea", population="Plot 2").model(sr.Laplace(1))
        assert model.year_names == ("1982", "1983", "1984", "1985")
        assert np.allclose(model.years[0].matrix, plots["plot2_1982"], atol=1e-3)


def test_compadre_s4(data):
    database = read_compadre(data / "compadre/Rcompadre_Compadre_S4.rda")
    model = database.filter(species="Lechea cernua", population="Site 62").model(sr.Laplace(1))
    assert (len(database), model.state_count, model.year_names) == (150, 6, ("2002",))


def test_distances(data):
    with pytest.warns(ModelWarning, match="missing"):
        beetles = read_distances(data / "distances/bean_beetles.csv")
    assert (len(beetles), beetles.column) == (589, "dist")
    with pytest.warns(ModelWarning, match="2 of 51"):
        assert len(read_distances(data / "distances/ants.csv", by="year").by_group()) == 2
