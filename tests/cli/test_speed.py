import json

import pytest

import spreadrate as sr


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_speed_prints_a_result(run):
    code, out, errors = run("speed", "pepperweed")
    assert (code, errors) == (0, "")
    title, speed, steepness, growth = out.splitlines()
    assert title == "Pepperweed (150 states, 2 year types, independent)"
    assert speed.startswith("Invasion speed c*    8.4573")
    assert steepness == "Front steepness s*   0.03073 per m"
    assert growth == "Growth rate λs       1.2128 per yr"


def test_json_is_the_python_result(run):
    code, out, _ = run("speed", "calathea", "--set", "distance=2.5", "--seed", 3, "--json")
    assert code == 0
    assert strict(out) == sr.speed(sr.examples.calathea(distance=2.5), seed=3).to_dict()


def test_growth(run):
    _, out, _ = run("growth", "calathea", "--json")
    assert strict(out)["log_growth"] == pytest.approx(0.0281, abs=5e-5)


def test_warnings_go_to_standard_error(run):
    code, out, errors = run("speed", "calathea", "--rtol", 1e-9, "--max-years", 1000, "--json")
    assert (code, strict(out)["converged"]) == (0, False)
    assert errors.startswith("Warning: The precision sought")


@pytest.mark.parametrize("verb", ["speed", "growth"])
def test_plot(run, tmp_path, verb):
    assert run(verb, "rare-years", "--plot", tmp_path / "plot.png")[0] == 0
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [b"\x89PNG"]


def test_examples_and_version(run):
    assert list(strict(run("examples", "--json")[1])) == list(sr.examples.EXAMPLES)
    assert "Horvitz & Schemske" in run("examples", "calathea")[1]
    assert run("--version")[:2] == (0, f"spreadrate {sr.__version__}\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["peperweed"], 'Did you mean "pepperweed"'),
        (["missing.toml"], "missing.toml"),
        (["calathea", "--set", "distance"], "NAME=VALUE"),
        (["calathea", "--set", "distance=-1"], "above 0"),
        (["calathea", "--set", "distance=far"], "far"),
        (["calathea", "--plot", "plot.doc"], ".png"),
        (["calathea", "--rtol", "0"], "rtol"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, arguments, message):
    code, out, errors = run("speed", *arguments)
    assert (code, out) == (2, "")
    assert errors.startswith("Error: ")
    assert message in errors
