"""Tables of points, draws and covariances, as samplers and spreadsheets save them."""

import pytest

from spreadrate import ModelError
from spreadrate.files.parameter_tables import read_covariance, read_parameter_columns

NAMES = ["distance", "adult_survival"]


def read(reader, folder, text):
    (folder / "table.csv").write_text(text)
    return reader(folder / "table.csv", NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "Our draws\n\ndistance,adult_survival\n1.5,0.8\n2,0.7\n",
        "Kernel,Rates\nDISTANCE,Adult Survival\n1.5,0.8\n2,0.7\n",
        "# seed = 1\ndistance,adult_survival\n#Adaptation\n1.5,0.8\n2,0.7\n# 3 seconds\n",
        ";adult_survival;distance\n1;0,8;1,5\n2;0,7;2\n",
    ],
)
def test_points(tmp_path, text):
    columns = read(read_parameter_columns, tmp_path, text)
    assert [columns[name].tolist() for name in NAMES] == [[1.5, 2], [0.8, 0.7]]


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", ""])
def test_a_bad_cell_is_not_a_comment(tmp_path, cell):
    with pytest.raises(ModelError, match="cell A2"):
        read(read_parameter_columns, tmp_path, f"distance,adult_survival\n{cell},0.8\n2,0.7\n")


@pytest.mark.parametrize(
    "text",
    [
        "Covariances\n,Distance,adult_survival,\ndistance,4,-1,\nadult_survival,-1,2,\n",
        "adult_survival,distance,name\n-1,4,distance\n2,-1,adult_survival\n",
    ],
)
def test_covariances(tmp_path, text):
    frame = read(read_covariance, tmp_path, text)
    assert frame.loc[NAMES, NAMES].to_numpy().tolist() == [[4, -1], [-1, 2]]


def test_a_misspelt_parameter_in_a_covariance_matrix(tmp_path):
    with pytest.raises(ModelError, match='Did you mean "adult_survival"'):
        read(read_covariance, tmp_path, "distance,adult_survivl\n4,-1\n-1,2\n")
