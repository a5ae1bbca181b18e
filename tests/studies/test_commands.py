import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spreadrate as sr


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_sweep_writes_a_table_a_plot_and_a_study_that_opens(run):
    grid = ("--vary", "survival=0:0.9:4", "--vary", "distance=-1,2")
    files = ("--output", "table.csv", "--plot", "plot.png", "--save", "study.jsonl")
    code, out, err = run("sweep", "rare_years", *grid, *files, "--json")
    assert (code, err.count("Warning")) == (0, 1)
    rows = json.loads(out, parse_constant=pytest.fail)["rows"]
    assert [row["survival"] for row in rows[::2]] == [0, 0.3, 0.6, 0.9]
    assert (rows[0]["status"], rows[0]["speed"]) == ("failed", None)
    assert rows[5]["speed"] == sr.speed(sr.examples.rare_years(distance=2)).speed
    assert pd.read_csv("table.csv").speed[5] == pytest.approx(rows[5]["speed"])
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(run("open-study", "study.jsonl", "--json")[1])["rows"] == rows
    assert "Rare years: 8 points" in run("open-study", "study.jsonl")[1]


def test_sweep_reads_a_table_as_a_spreadsheet_saves_it(run):
    Path("points.csv").write_text(";variation;mesh;scenario\n1;0,5;120;both\n2;0,7;130;dispersal\n")
    rows = json.loads(run("sweep", "pepperweed", "--table", "points.csv", "--json")[1])["rows"]
    model = sr.examples.pepperweed(variation=0.7, mesh=130, scenario="dispersal")
    assert (len(rows), rows[1]["speed"]) == (2, sr.speed(model).speed)


def test_uncertainty_reads_a_samplers_draws(run):
    distances = np.linspace(1, 3, 201)
    lines = "".join(f"-7.25,{each:.2f}\n" for each in distances)
    Path("draws.csv").write_text(f"# model = m\nlp__,distance\n# Adaptation ended\n{lines}")
    code, out, err = run("uncertainty", "calathea", "--draws", "draws.csv", "--json")
    assert (code, '"lp__"' in err) == (0, True)
    unit = sr.speed(sr.examples.calathea()).speed
    assert json.loads(out)["upper"] == pytest.approx(2.95 * unit, rel=1e-4)


def test_uncertainty_takes_a_covariance_or_standard_errors(run):
    Path("vcov.csv").write_text('"","survival","fecundity"\nsurvival,0.0025,0\nfecundity,0,0.04\n')
    common = ("uncertainty", "rare_years", "--count", 100)
    errors = ("--standard-error", "survival=0.05", "--standard-error", "fecundity=0.2")
    code, out, _ = run(*common, "--covariance", "vcov.csv", "--output", "d.csv", "--plot", "p.svg")
    assert (code, out) == run(*common, *errors)[:2]
    assert "95% interval" in out
    assert len(pd.read_csv("d.csv")) == 100


def test_control_takes_limits_years_and_a_target(run):
    chosen = ("--parameter", "fecundity=0:2", "--year-type", "ordinary", "--target", 3)
    code, out, _ = run("control", "rare_years", *chosen, "--json", "--plot", "control.pdf")
    result = json.loads(out)
    assert (code, result["year_types"]) == (0, ["ordinary"])
    assert [each["goal"] for each in result["treatments"]] == ["halve", "target", "stop"]
    assert result["treatments"][1]["speed"] == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep calathea", "either --vary"),
        ("sweep calathea --vary distance", "NAME=A,B,C"),
        ("sweep calathea --vary distance=1:2", "FROM:TO:COUNT"),
        ("sweep calathea --vary distance=0:2:3:log", "above 0"),
        ("sweep calathea --vary distance=1 --vary distance=2", "twice"),
        ("sweep calathea --vary distance=1 --output a.csv --save a.csv", "different file names"),
        ("sweep calathea --vary distance=1 --plot a.png --plot-value c", "value to plot"),
        ("sweep calathea --vary distance=1 --scheduler=", "address is empty"),
        ("sweep calathea --table points.csv --output points.csv", "is an input"),
        ("sweep two_modes --table points.csv", 'unknown parameter "distance"'),
        ("uncertainty calathea --standard-error distance=wide", "NAME=NUMBER"),
        ("control calathea --parameter distance=1", "LOW:HIGH"),
        ("open-study points.csv", "not a saved study"),
        ("open-study absent.jsonl", "no such file"),
    ],
)
def test_bad_input_exits_2(run, arguments, message):
    Path("points.csv").write_text("distance\n1\n2\n")
    code, out, err = run(*arguments.split())
    assert (code, out) == (2, "")
    assert message in err
