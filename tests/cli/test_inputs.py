"""Commands that take matrices with no model file, and `init` and `check`."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spreadrate as sr
from spreadrate.examples import EXAMPLES

TESTS = Path(__file__).parents[1]
CALATHEA = ("calathea_19*.csv", "--reproduction", "1,2-8")
KERNEL = ("--kernel", "laplace(mean_distance=2)")
SEEDS = ("--distances", "simulated_seeds.csv", "--geometry", "plane")


@pytest.fixture(autouse=True)
def _examples(tmp_path, monkeypatch):
    for folder in (TESTS.parent / "examples", TESTS / "files" / "data"):
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def result(run):
    def result(*arguments):
        code, out, err = run(*arguments, "--json")
        assert code == 0, err
        return json.loads(out)

    return result


def calathea_with(kernels):
    years = zip(sr.examples.calathea().years, kernels, strict=True)
    return sr.Model([sr.Year(y["survival"].matrix, y["fecundity"].matrix, k) for y, k in years])


def test_matrices_and_distances_give_a_speed_and_a_plot_in_one_command(result):
    files = sorted(Path().glob("calathea_19*.csv"))
    found = result("speed", *files, *CALATHEA[1:], *SEEDS, "--plot", "speed.png")
    distances = np.loadtxt("simulated_seeds.csv", delimiter=",", skiprows=2)[:, 1]
    expected = sr.speed(calathea_with([sr.Empirical(distances, geometry="plane")] * 4))
    assert found["speed"] == pytest.approx(expected.speed, rel=1e-12)
    assert Path("speed.png").read_bytes().startswith(b"\x89PNG")


def test_distances_are_matched_to_years_and_fitted(result):
    found = result("speed", *CALATHEA, *SEEDS, "--by", "year", "--fit", "gamma")
    distances = np.loadtxt("simulated_seeds.csv", delimiter=",", skiprows=2)[:, 1].reshape(4, -1)
    fits = [sr.fit_dispersal(each, geometry="plane", families="gamma") for each in distances]
    expected = sr.speed(calathea_with([fit.kernel for fit in fits]))
    assert found["speed"] == pytest.approx(expected.speed, rel=1e-6)


def test_the_distances_have_reading_options_of_their_own(result):
    found = result("check", *CALATHEA, *SEEDS, "--distances-option", "where=year=1983")
    assert len(found["years"][0]["dispersal"]["fecundity"]["distances"]) == 75


def test_a_column_of_identifiers_is_not_taken_for_years(run):
    Path("ids.csv").write_text("id,distance\n" + "".join(f"s{i},1.5\n" for i in range(300)))
    code, _, err = run("speed", *CALATHEA, "--distances", "ids.csv", "--by", "id", *SEEDS[2:])
    assert code == 2
    assert '"id" has 300 different values' in err


def test_teasel_has_its_published_speed(shared, result):
    teasel = shared / "data" / "matrices" / "teasel.csv"
    found = result("speed", teasel, "--reproduction", "column 6", *KERNEL)
    assert found["speed"] == pytest.approx(2 * 1.509546, rel=1e-6)


@pytest.mark.parametrize(
    "matrices",
    [
        ("A_2001.csv", "A_2002.csv", "--reproduction", "young, old"),
        ("A_*.csv", "--survival", "U_*.csv"),
        ("--survival", "U_*.csv", "--fecundity", "F_2001.csv", "--fecundity", "F_2002.csv"),
        ("U_*.csv", "F_*.csv", "--survival", "U", "--fecundity", "F"),
        ("U_*.csv", "A_*.csv", "--part", "A", "--survival", "U"),
    ],
)
def test_every_way_of_splitting_gives_one_speed_and_init_keeps_it(matrices, run, result):
    wet = sr.Year([[0.1, 0], [0.4, 0.8]], [[0, 2], [0, 0]], sr.Laplace(2))
    dry = sr.Year([[0.2, 0], [0.3, 0.7]], [[0, 3], [0, 0]], sr.Laplace(2))
    expected = sr.speed(sr.Model([wet, dry])).speed
    assert result("speed", *matrices, *KERNEL)["speed"] == pytest.approx(expected, rel=1e-9)
    Path("elsewhere").mkdir()
    assert run("init", *matrices, *KERNEL, "-o", "elsewhere/m.toml")[0] == 0
    assert result("speed", "elsewhere/m.toml")["speed"] == pytest.approx(expected, rel=1e-9)
    halved = result("speed", "elsewhere/m.toml", "--set", "mean_distance=1")
    assert halved["speed"] == pytest.approx(expected / 2, rel=1e-3)


def test_init_keeps_distances_and_their_unit(run, result):
    arguments = (*CALATHEA, *SEEDS, "--by", "year", "--fit", "best", "--distance-unit", "cm")
    assert run("init", *arguments)[0] == 0
    found = result("speed", "model.toml")
    assert found["speed"] == pytest.approx(result("speed", *arguments)["speed"], rel=1e-9)
    assert found["model"]["distance_unit"] == "cm"


@pytest.mark.parametrize("name", EXAMPLES)
def test_init_writes_each_example(name, run, result):
    assert run("init", name)[0] == 0
    growth = [result("growth", each)["growth"] for each in ("model.toml", name)]
    assert growth[0] == pytest.approx(growth[1], rel=5e-4)


def test_init_replaces_a_file_only_if_forced(run):
    before = Path("meadow.toml").read_bytes()
    assert run("init", "calathea", "-o", "meadow.toml")[0] == 2
    assert Path("meadow.toml").read_bytes() == before
    assert run("init", "calathea", "-o", "meadow.toml", "--force")[0] == 0
    assert sr.load("meadow.toml").name == "Calathea"


@pytest.mark.parametrize(
    "arguments",
    [
        ("speed", "odd.toml", "--plot", "rates.svg"),
        ("growth", "rates.svg", "--plot", "rates.svg"),
        ("check", "odd.toml", "--plot", "rates.svg"),
        ("validate", "odd.toml", "--plot", "rates.svg"),
        ("init", "rates.s*", "--reproduction", "1,2", *KERNEL, "-o", "rates.svg", "--force"),
    ],
)
def test_an_input_is_never_overwritten(arguments, run):
    shutil.copy("A_2001.csv", "rates.svg")
    year = "matrix.file = 'rates.svg'\nreproduction = '1,2'\ndispersal = 'gaussian(1)'"
    Path("odd.toml").write_text(f"format = 1\n[[years]]\n{year}")
    code, _, err = run(*arguments)
    assert code == 2
    assert "this is an input" in err
    assert Path("rates.svg").read_bytes() == Path("A_2001.csv").read_bytes()


def test_check_gives_the_growth_rate_of_each_year(result):
    found = result("check", "calathea.toml", "--plot", "check.png")
    rates = [np.abs(np.linalg.eigvals(year.matrix)).max() for year in sr.examples.calathea().years]
    assert [year["growth"] for year in found["years"]] == pytest.approx(rates, rel=1e-9)
    assert found["files"] == [f"calathea_{year}.csv" for year in range(1982, 1986)]
    assert found["states"][0] == "seed"


def test_check_marks_what_disperses(run):
    rows = run("check", "A_2001.csv", "--reproduction", "1,2", *KERNEL)[1].splitlines()
    assert [row.split() for row in rows[-2:]] == [
        ["1", "young", "0.1", "2*"],
        ["2", "old", "0.4", "0.8"],
    ]


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ((), "Nothing disperses"),
        (("--reproduction", "2,1", *KERNEL), "survival cannot be above 1"),
        (("--reproduction", "1,2", "--kernel", "cauchy(1, geometry=line)"), "fat-tailed"),
    ],
)
def test_check_collects_warnings(options, warning, run):
    code, out, err = run("check", "A_2001.csv", *options, "--json")
    assert code == 0
    assert err.count(warning) == " ".join(json.loads(out)["warnings"]).count(warning) == 1


@pytest.mark.parametrize("model", ["calathea_19*.csv", TESTS / "files/valid/continuous.toml"])
def test_growth_draws_each_year_beside_the_stochastic_rate(model, result):
    growth = result("growth", model, "--plot", "growth.svg")["growth"]
    assert f"λs = {growth:.4g}" in Path("growth.svg").read_text("utf-8")


def test_a_model_file_is_known_by_its_contents(result):
    shutil.copy("meadow.toml", "meadow.toml.txt")
    assert result("check", "meadow.toml.txt")["model"]["name"] == "Meadow plant"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("speed",), "Give a model file"),
        (("speed", *CALATHEA), "Add --kernel"),
        (("speed", CALATHEA[0], *KERNEL), "Add --reproduction"),
        (("speed", *CALATHEA, *KERNEL, *SEEDS), "either --kernel or --distances"),
        (("speed", *CALATHEA, *SEEDS[:2]), "--geometry: the geometry is missing"),
        (("speed", *CALATHEA, *KERNEL, *SEEDS[2:]), "--geometry goes with --distances"),
        (("speed", *CALATHEA, *SEEDS, "--column", "d"), "Error: --distances: simulated_seeds.csv"),
        (("speed", *CALATHEA, *SEEDS, "--by", "yr"), "Error: --distances: simulated_seeds.csv"),
        (("speed", *CALATHEA, "--kernel", "laplace(-1)"), "Error: --kernel: Laplace"),
        (("speed", "A_2001.csv", "--reproduction", "row 3", *KERNEL), "Error: --reproduction: A_"),
        (("speed", "--fecundity", "F_2001.csv", "F_2002.csv", *KERNEL), "patterns in quotes"),
        (("speed", "meadow.toml", *KERNEL), "--kernel does not apply"),
        (("growth", "negative.csv"), "Error: negative.csv"),
        (("mesh", "A_2001.csv"), "spreadrate init"),
        (("init", "meadow.toml"), "a model file already"),
    ],
)
def test_bad_input_gets_one_message(arguments, message, run):
    code, out, err = run(*arguments)
    assert (code, out, err.count("Error: ")) == (2, "", 1)
    assert message in err


def test_help_does_not_import_the_scientific_stack():
    script = """
import contextlib, sys
from spreadrate.cli.app import app, main
verbs = [each.callback.__name__.replace('_', '-') for each in app.registered_commands]
for command in [[], *([verb] for verb in verbs)]:
    with contextlib.suppress(SystemExit):
        main([*command, "--help"])
sys.exit(", ".join({"numpy", "scipy", "pandas", "matplotlib"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"--reproduction" in done.stdout


def test_a_growth_rate_can_be_plotted_in_python():
    import matplotlib.pyplot as plt

    figure = sr.growth_rate(sr.Model([sr.Year(0.5, 1.0), sr.Year(0.5, 0.3)])).plot()
    assert figure.axes[0].lines[0].get_xdata() == pytest.approx([1.5, 0.8])
    plt.close(figure)
