"""The function and the command: their arguments, their files, and repeating a run."""

import hashlib
import html
import re
import shlex
from pathlib import Path

import pytest

import spreadrate as sr
from report_cases import text_of, two_years
from spreadrate.report import findings

MODEL = """format = 1
[parameters]
seeds = 1.5
spare = 1
[[years]]
survival = [[0.5]]
fecundity = [["seeds"]]
dispersal = { kernel = "laplace", mean_distance = 2 }
"""


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def code_in(source):
    return html.unescape(re.sub("<[^>]*>", "", re.search("(?s)<pre>(.*)</pre>", source)[1]))


def without_date(path):
    return Path(path).read_text(encoding="utf-8").partition("<footer>")[0]


def test_the_command_on_the_page_makes_the_same_page(run):
    Path("my model.toml").write_text(MODEL)
    options = ["--set", "seeds=2", "--years", 12, "--seed", 3, "--threads", 1, "-o", "a b.html"]
    code, out, err = run("report", "my model.toml", *options)
    assert (code, out) == (0, "Wrote a b.html. Open it in a web browser.\n")
    assert err.count('nothing uses "spare"') == 1
    path = Path("a b.html")
    assert 'nothing uses "spare"' in text_of(path, "warnings")
    checksum = hashlib.sha256(Path("my model.toml").read_bytes()).hexdigest()[:12]
    assert f"my model.toml {checksum}" in text_of(path, "repeat")
    assert f"version {sr.__version__}" in text_of(path, "repeat")
    first = without_date(path)
    path.unlink()
    assert run(*shlex.split(code_in(first))[1:])[0] == 0
    assert without_date(path) == first


def test_matrix_files_need_no_model_file(run):
    Path("years.csv").write_text("0,2\n0.4,0.7\n")
    arguments = ["years.csv", "--reproduction", "row 1", "--kernel", "laplace(mean_distance=2)"]
    assert run("report", *arguments)[0] == 0
    repeated = shlex.split(code_in(without_date("report.html")))
    assert sorted(repeated) == sorted(["spreadrate", "report", "--seed", "0", *arguments])


def test_the_call_on_the_page_makes_the_same_page():
    seen = []
    path = sr.write_report(
        two_years(), "a.html", years=9, seed=4, progress=lambda *p: seen.append(p)
    )
    assert seen == sorted(seen)
    assert seen[-1][0] == seen[-1][1]
    first = without_date(path)
    path.unlink()
    exec(code_in(first), {"spreadrate": sr, "model": two_years()})
    assert without_date(path) == first


def test_a_warning_is_issued_once():
    with pytest.warns(sr.ModelWarning, match="Nothing disperses") as caught:
        sr.write_report(two_years(None), "a.html")
    assert len(caught) == 1


def test_an_input_is_never_overwritten(run):
    text = MODEL.replace("spare = 1\n", "").replace("[[0.5]]", '{ file = "rates.csv" }')
    Path("model.html").write_text(text)
    Path("rates.csv").write_text("0.5\n")
    for name in ("model.html", "rates.csv"):
        code, _, err = run("report", "model.html", "-o", name)
        assert code == 2
        assert "this is an input" in err
        with pytest.raises(sr.ModelError, match="this is an input"):
            sr.write_report(sr.load("model.html"), name)
    assert (Path("model.html").read_text(), Path("rates.csv").read_text()) == (text, "0.5\n")


def test_an_interrupted_run_leaves_the_old_page(tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    Path("a.html").write_text("old")
    monkeypatch.setattr(findings, "validate", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sr.write_report(two_years(), "a.html", years=5)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "a.pdf"}, "End the name with .html"),
        ({"path": "missing/a.html"}, "does not exist"),
        ({"path": 3}, "expected the name of a file"),
        ({"years": 0}, "years"),
        ({"distance": -1}, "distance"),
        ({"target": -1}, "target"),
        ({"rtol": 0}, "rtol"),
        ({"direction": "up"}, "direction"),
        ({"progress": True}, "progress"),
    ],
)
def test_bad_arguments_are_refused_and_nothing_is_written(tmp_path, options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.write_report(two_years(), **{"path": "a.html", **options})
    assert list(tmp_path.iterdir()) == []
