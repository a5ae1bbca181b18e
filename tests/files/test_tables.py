import pandas as pd
import pytest

from spreadrate import ModelError
from spreadrate.files.tables import write_table


def test_names_that_look_like_formulas_stay_text(tmp_path):
    frame = pd.DataFrame({"=name": ["=1+1", "-x", "@a", "-1.5"], "speed": [-1.5, 0.1, 2, 3]})
    write_table(frame, tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines == ["'=name,speed", "'=1+1,-1.5", "'-x,0.1", "'@a,2.0", "-1.5,3.0"]
    assert frame.iloc[0, 0] == "=1+1"


def test_labels_in_the_index_are_kept(tmp_path):
    write_table(pd.DataFrame({"a": [1]}, index=pd.Index(["+b"], name="state")), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines() == ["state,a", "'+b,1"]


def test_an_input_is_never_overwritten(tmp_path):
    (path := tmp_path / "t.csv").write_text("data")
    with pytest.raises(ModelError, match="this is an input"):
        write_table(pd.DataFrame({"a": [1]}), path, inputs=[path])
    assert [each.read_text() for each in tmp_path.iterdir()] == ["data"]
