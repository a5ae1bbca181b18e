import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spreadrate as sr
from study_models import perennial

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1"
MODEL = sr.Model.from_function(perennial)
GRID = {"seeds": [-1, 0.1, 2, 4], "distance": [1, 2.5]}
GOOD = {"seeds": [0.1, 2, 4], "distance": [1, 2.5]}
UNCERTAIN = {"standard_errors": {"seeds": 0.3}, "resample": "years", "count": 10, "level": 0.5}


def points_in(path):
    return [json.loads(line)["point"] for line in path.read_text().splitlines()[1:]]


def test_a_killed_study_resumes_with_no_row_lost_or_repeated(tmp_path):
    path, grid = tmp_path / "study.jsonl", {"distance": list(range(1, 401))}
    script = (
        "import time, spreadrate as sr\n"
        "def build(distance=1): time.sleep(0.05); return sr.examples.calathea(distance)\n"
        f"sr.sweep(sr.Model.from_function(build), {grid}, save={str(path)!r}, threads=2)"
    )
    built = []

    def build(distance=1):
        built.append(distance)
        return sr.examples.calathea(distance)

    model, deadline = sr.Model.from_function(build), time.monotonic() + 120
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as study:
        try:
            while not path.exists() or path.read_bytes().count(b"\n") < 30:
                assert study.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.02)
            if sys.platform != "win32":
                with pytest.raises(sr.ModelError, match="a running study is writing"):
                    sr.sweep(model, grid, save=path)
        finally:
            study.kill()
    with pytest.warns(sr.ModelWarning, match="of 400 points"):
        before = sr.open_study(path)
    built.clear()
    table = sr.sweep(model, grid, save=path, threads=1)
    recognising = 3
    assert sorted([*before.distance, *built[recognising:]]) == grid["distance"]
    assert sorted(points_in(path)) == list(range(400))
    pd.testing.assert_frame_equal(table, sr.sweep(model, grid, threads=1), check_exact=True)
    pd.testing.assert_frame_equal(table, sr.open_study(path), check_exact=True)


def test_a_file_cut_anywhere_after_its_header_resumes(tmp_path):
    path = tmp_path / "study.jsonl"
    table = sr.sweep(MODEL, GOOD, save=path)
    whole = path.read_bytes()
    for end in [0, *range(whole.index(b"\n") + 1, len(whole), 53), len(whole) - 1]:
        path.write_bytes(whole[:end])
        pd.testing.assert_frame_equal(sr.sweep(MODEL, GOOD, save=path), table, check_exact=True)
        assert path.read_bytes() == whole


def test_infinities_failures_and_objects_are_saved_as_strict_json(tmp_path):
    path, fat = tmp_path / "study.jsonl", sr.Custom(lambda s: 1.0, domain=(0, 0))
    model = sr.Model.from_function(lambda k=None: sr.Model(sr.Year(0.5, 1, k)))
    grid = {"k": [None, fat, float("nan"), sr.Laplace(1)]}
    with pytest.warns(sr.ModelWarning, match="1 of 4 points failed"):
        table = sr.sweep(model, grid, save=path)
    assert list(table.status) == ["stationary", "accelerating", "failed", "spreading"]
    for line in path.read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)
    pd.testing.assert_frame_equal(sr.open_study(path).drop(columns="k"), table.drop(columns="k"))


def altered(change):
    return sr.Model.from_function(lambda seeds=3.0, distance=2.0: change(seeds, distance))


@pytest.mark.parametrize(
    ("model", "grid", "options", "message"),
    [
        (MODEL, GOOD, {"seed": 1}, "seed was 0 and is now 1"),
        (MODEL, GOOD, {"rtol": 1e-3}, "rtol was"),
        (MODEL, GOOD, {"direction": "left"}, "direction was"),
        (MODEL, {"seeds": [2]}, {}, "6 points, not 1"),
        (MODEL, GOOD | {"seeds": [2, 0.1, 4]}, {}, "the points"),
        (MODEL, dict(reversed(GOOD.items())), {}, "the points"),
        (MODEL.with_parameters(seeds=2), GOOD, {}, "parameters"),
        (altered(lambda f, d: perennial(f * 1.000001, d)), GOOD, {}, "matrices"),
        (altered(lambda f, d: perennial(f, d * 1.000001)), GOOD, {}, "kernels"),
        (altered(lambda f, d: perennial(f, d * d / 2)), GOOD, {}, "models at those points"),
        (
            altered(lambda f, d: sr.Model(perennial(f, d).years, sr.Periodic([0, 1, 2]))),
            GOOD,
            {},
            "environment",
        ),
    ],
)
def test_another_study_is_refused_and_left_alone(tmp_path, model, grid, options, message):
    sr.sweep(MODEL, GOOD, save=(path := tmp_path / "study.jsonl"))
    before = path.read_bytes()
    with pytest.raises(sr.ModelError, match=f"another study.*{message}"):
        sr.sweep(model, grid, save=path, **options)
    assert path.read_bytes() == before


def test_a_model_is_known_by_its_content_within_rounding(tmp_path):
    table = sr.sweep(MODEL, GOOD, save=(path := tmp_path / "study.jsonl"))
    elsewhere = altered(lambda f, d: sr.Model(perennial(f * (1 + 1e-14), d).years, name="Other"))
    pd.testing.assert_frame_equal(sr.sweep(elsewhere, GOOD, save=path), table, check_exact=True)


def test_kernels_that_are_functions_are_told_apart(tmp_path):
    def custom(variance):
        kernel = sr.Custom(log_mgf=lambda s: variance * s * s / 2, domain=(-np.inf, np.inf))
        return sr.Model.from_function(lambda f=2: sr.Model(sr.Year(0, f, kernel)))

    for _ in range(2):
        sr.sweep(custom(1), {"f": [2, 3]}, save=tmp_path / "study.jsonl")
    with pytest.raises(sr.ModelError, match="kernels"):
        sr.sweep(custom(1.01), {"f": [2, 3]}, save=tmp_path / "study.jsonl")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: "my,notes\n1,2\n", "not a saved study"),
        (lambda text: text[:20], "not a saved study"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "Upgrade"),
        (lambda text: text.replace('"count": 6', '"count": "6"'), "line 1"),
        (lambda text: text.replace('"point": 2', '"point": 60'), "line 4"),
        (lambda text: text.replace('"point": 2,', "\0\0"), "line 4"),
    ],
)
def test_other_and_damaged_files_are_never_overwritten(tmp_path, damage, message):
    sr.sweep(MODEL, GOOD, save=(path := tmp_path / "study.jsonl"))
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(sr.ModelError, match=message):
        sr.sweep(MODEL, GOOD, save=path)
    with pytest.raises(sr.ModelError, match=message):
        sr.open_study(path)
    assert path.read_text() == text


def first_lines(name, count, folder):
    lines = (FORMAT_1 / name).read_bytes().splitlines(keepends=True)
    (path := folder / name).write_bytes(b"".join(lines[:count]) + lines[count][:30])
    return path


def assert_alike(table, saved):
    assert list(table.status) == list(saved.status)
    assert not (abs(table.speed - saved.speed) > 1e-3 * saved.speed).any()


def test_a_sweep_of_format_1_opens_whole_and_resumes(tmp_path):
    saved = sr.open_study(FORMAT_1 / "sweep.jsonl")
    assert list(saved.status) == ["failed"] * 2 + ["declining"] * 2 + ["spreading"] * 4
    assert list(saved.seeds) == [-1, -1, 0.1, 0.1, 2, 2, 4, 4]
    assert "negative" in saved.reason[0]
    assert saved.attrs["settings"]["rtol"] == 1e-4
    assert sr.plot_sweep(saved).axes[0].get_ylabel() == "Invasion speed c* (m/yr)"
    with pytest.warns(sr.ModelWarning, match="2 of 8 points failed"):
        table = sr.sweep(MODEL, GRID, save=(path := first_lines("sweep.jsonl", 6, tmp_path)))
    pd.testing.assert_frame_equal(table[:5], saved[:5], check_exact=True)
    assert_alike(table, saved)
    assert sorted(points_in(path)) == list(range(8))


def test_an_uncertainty_study_of_format_1_opens_whole_and_resumes(tmp_path):
    saved = sr.open_study(FORMAT_1 / "uncertainty.jsonl")
    assert list(saved["resampled years"]) == list(range(10))
    path = first_lines("uncertainty.jsonl", 4, tmp_path)
    table = sr.uncertainty(MODEL, save=path, **UNCERTAIN).to_frame()
    np.testing.assert_allclose(table.seeds, saved.seeds, rtol=1e-12)
    assert_alike(table, saved)
    assert sorted(points_in(path)) == list(range(30))
    with pytest.raises(sr.ModelError, match='made by "uncertainty"'):
        sr.sweep(MODEL, GOOD, save=shutil.copy(path, tmp_path / "copy.jsonl"))


def test_what_is_not_a_file_name_is_refused():
    with pytest.raises(sr.ModelError, match="save: expected the name of a file"):
        sr.sweep(MODEL, GOOD, save=True)
    with pytest.raises(sr.ModelError, match="path: expected the name of a file"):
        sr.open_study(None)
