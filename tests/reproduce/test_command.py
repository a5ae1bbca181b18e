import re
from pathlib import Path

import pandas as pd
import pytest

from spreadrate.reproduce.paper import FIGURES


def test_it_saves_just_the_files_that_it_lists(reproduction):
    assert set(map(Path, reproduction.printed["files"])) == set(reproduction.folder.iterdir())
    for figure in range(1, 7):
        assert (reproduction.folder / f"figure{figure}.png").read_bytes().startswith(b"\x89PNG")
        tables = reproduction.tables(figure).values()
        assert tables
        assert not any(table.isna().any(axis=None) for table in tables)


def test_the_table_of_claims_is_what_was_printed(reproduction):
    saved = pd.read_csv(reproduction.folder / "claims.csv")
    assert saved.equals(pd.DataFrame(reproduction.printed["claims"]).drop(columns="values"))


@pytest.mark.parametrize("figure", FIGURES)
def test_panels_are_lettered_labelled_and_need_no_colour(reproduction, figure):
    drawing = FIGURES[figure].draw(reproduction.tables(figure))
    panels = [ax for ax in drawing.axes if ax.get_label() != "<colorbar>"]
    assert "".join(ax.get_title(loc="left") for ax in panels) in ("AB", "ABCD")
    for ax in panels:
        assert ax.get_xlabel()
        assert re.search(r"\(.+\)$", ax.get_ylabel())
        lines, _ = ax.get_legend_handles_labels()
        assert len({(line.get_linestyle(), line.get_marker()) for line in lines}) == len(lines)


def test_one_figure_as_a_vector_picture(run, tmp_path):
    folder = tmp_path / "new" / "folder"
    code, out, err = run("reproduce", 2, 2, "-o", folder, "--format", "pdf", "--threads", 1)
    assert (code, err) == (0, "")
    assert re.findall(r"Figure \d", out) == ["Figure 2"]
    assert "NO" in out
    assert "6 of 7 claims hold." in out
    assert (folder / "figure2.pdf").read_bytes().startswith(b"%PDF")
    assert {path.name[:7] for path in folder.iterdir()} == {"figure2", "claims."}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([7], "Figure 7: the paper has no such"),
        (["--threads", 0], "threads"),
        (["--format", "gif"], "gif"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(run, tmp_path, arguments, message):
    code, out, err = run("reproduce", "-o", tmp_path / "new", *arguments)
    assert (code, out) == (2, "")
    assert message in err
    assert not any(tmp_path.iterdir())


def test_a_file_in_place_of_the_folder_is_left_alone(run, tmp_path):
    (notes := tmp_path / "notes").write_text("mine")
    code, _, err = run("reproduce", "-o", notes)
    assert code == 2
    assert "this folder cannot be made" in err
    assert notes.read_text() == "mine"


def test_a_failure_while_writing_keeps_the_earlier_file(run, tmp_path, monkeypatch):
    def fill_the_disk(table, path, **options):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (earlier := tmp_path / "figure2_speeds.csv").write_text("earlier")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    code, _, err = run("reproduce", 2, "-o", tmp_path, "--threads", 1)
    assert code == 2
    assert "No space left" in err
    assert earlier.read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {"figure2.png", earlier.name}
