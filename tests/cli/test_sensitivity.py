import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

import spreadrate as sr


def test_sensitivity_shows_tables_and_plots(run, tmp_path):
    code, out, err = run("sensitivity", "pepperweed", "--plot", tmp_path / "plot.png")
    assert (code, err) == (0, "")
    assert out.partition("Named parameters")[2].splitlines()[2].startswith("1 - mortality")
    assert (tmp_path / "plot.png").stat().st_size > 10_000


def test_json_has_the_attribute_names(run):
    code, out, _ = run("sensitivity", "calathea", "--of", "growth", "--no-parameters", "--json")
    found, expected = json.loads(out), sr.sensitivity(sr.examples.calathea(), of="growth")
    assert (code, found["parameters"]) == (0, {})
    assert found["elasticities"]["survival"] == expected.elasticities["survival"].tolist()


def test_a_declining_model_is_told_so(run):
    code, out, err = run("sensitivity", "rare_years", "--set", "fecundity=0.1")
    assert code == 0
    assert "c* has no sensitivity" in err
    assert "Total elasticity of λs" in out


def test_stationary(run, tmp_path):
    code, out, _ = run("stationary", "calathea", "--s", "0.2", "--years", "5", "--json")
    assert (code, len(json.loads(out)["structure"])) == (0, 6)
    for name, label in (("calathea", "seedling"), ("pepperweed", "log radius")):
        code, out, _ = run("stationary", name, "--plot", tmp_path / f"{name}.svg")
        assert code == 0
        assert label in out


def test_perturb(run, tmp_path):
    model = sr.examples.calathea()
    seeds = np.zeros((8, 8))
    seeds[0, 4] = 1
    for name, size in (("seeds", 1), ("more_1984", 3), ("more_1982", 2)):
        np.savetxt(tmp_path / f"{name}.csv", size * seeds, delimiter=",")
    one, several = (f"fecundity={tmp_path / name}" for name in ("seeds.csv", "more_*.csv"))
    for arguments, change, noise in [
        (["--add", one, "--noise"], seeds, True),
        (["--subtract", one, "--year-type", "1983"], {"1983": -seeds}, False),
        (["--add", several, "--subtract", one], [seeds, -seeds, 2 * seeds, -seeds], False),
    ]:
        code, out, err = run("perturb", "calathea", *arguments, "--rtol", "0.01", "--json")
        found, known = (
            json.loads(out),
            sr.perturb(model, {"fecundity": change}, noise=noise, rtol=0.01),
        )
        assert (code, err) == (0, "")
        assert (found["first"], found["second"]) == (known.first, known.second)
    code, _, err = run("perturb", "calathea", "--add", f"fecundity={tmp_path / '*.csv'}")
    assert code == 2
    assert '"seeds" is not named for a year type' in err


def test_compare(run, tmp_path):
    code, out, _ = run(
        "compare", "calathea", "--versus", "distance=2", "--plot", tmp_path / "a.pdf"
    )
    assert code == 0
    assert next(line for line in out.splitlines() if "dispersal" in line).endswith("100.0%")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("compare", "calathea"), "second model"),
        (("perturb", "calathea"), "give a change"),
        (("perturb", "calathea", "--add", "seeds.csv"), "TRANSITION=FILE"),
        (("perturb", "calathea", "--add", "seeds=[1]"), "unknown transition"),
        (("perturb", "calathea", "--add", "fecundity=[1 2; 3 4]"), "8 by 8"),
        (("perturb", "calathea", "--add", "fecundity=[1]", "--year-type", "wet"), "1982"),
        (("compare", "calathea", "two_modes"), "same states"),
        (("sensitivity", "calathea", "--kind", "sd"), "spread"),
        (("stationary", "calathea", "--s", "3"), "domain"),
    ],
)
def test_bad_input_exits_2(run, arguments, message):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_a_surface_integrates_to_its_total():
    model = sr.examples.pepperweed()
    result = sr.sensitivity(model)
    surface = result.plot(kind="spread").axes[0].collections[0].get_array()
    assert surface.sum() * model.mesh.widths[0] ** 2 == pytest.approx(
        result.spread.totals["survival"]
    )
    with pytest.raises(sr.ModelError, match="parameters=True"):
        result.plot(what="parameters")
    with pytest.raises(sr.ModelError, match="2 panels"):
        result.plot(ax=plt.subplots()[1])
