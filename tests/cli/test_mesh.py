import json


def test_text_and_plot(run, tmp_path):
    code, out, err = run("mesh", "pepperweed", "--plot", tmp_path / "mesh.png")
    assert (code, err) == (0, "")
    assert "more points" in out
    assert (tmp_path / "mesh.png").stat().st_size > 1000


def test_a_low_limit_warns_on_standard_error(run):
    code, out, err = run("mesh", "pepperweed", "--set", "upper=2", "--json")
    result = json.loads(out)
    assert (code, result["converged"]) == (0, False)
    assert result["trials"][0]["mesh"]["upper"] == 2
    assert "Raise the upper limit" in err


def test_bad_tolerance(run):
    code, out, err = run("mesh", "pepperweed", "--max-change", "0")
    assert (code, out) == (2, "")
    assert "max_change: 0 is too small" in err
