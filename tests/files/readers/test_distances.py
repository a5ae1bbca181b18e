import re

import numpy as np
import pytest

from spreadrate import ModelError, ModelWarning
from spreadrate.files.readers import read_distances


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "d.csv").write_text(text, encoding="utf-8")
        return read_distances(tmp_path / "d.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1.5\n12\n-3\n", {}),
        ("Distance (m)\n1.5\n12\n-3\n", {}),
        ("Seed traps, 2015\n\ndist\n1,5\n12\n-3\n", {}),
        ("1,5\n12\n-3\n", {"decimal": ","}),
        ('"x"\n"1" 1.5\n"2" 12\n"3" -3\n', {}),
        ('"","x"\n"1",1.5\n"2",12\n"3",-3\n', {}),
        ("district,far\nA,1.5\nA,12\nB,-3\nSource: our traps\n", {}),
        ("a,b\n7,1.5\n7,12\n7,-3\n", {"column": " B"}),
        ("A,1.5,NA\nA,12,7\nA,-3,7\n", {"column": 2}),
        ("7,1.5\n7,12\n7,-3\n", {"column": 2}),
        ("site,dist\nA,1.5\nB,9\nA,12\nsite,dist\na,-3\n", {"where": {"site": "A"}}),
    ],
)
def test_spellings(read, text, options):
    assert np.asarray(read(text, **options)).tolist() == [1.5, 12, -3]


def test_missing_distances_are_counted_aloud(read):
    with pytest.warns(ModelWarning, match="2 of 5 distances are missing"):
        result = read("year,dist\nwet,1\nwet,NA\nDry,2\ndry,\ndry,3\n", by="year")
    assert result.dropped == 2
    assert {k: v.tolist() for k, v in result.by_group().items()} == {"wet": [1], "Dry": [2, 3]}
    with pytest.warns(ModelWarning, match="1 of 4"):
        read("dist\n1\n\n2\n3\n")


@pytest.mark.parametrize(
    ("text", "message", "expected"),
    [
        ("seed,dist\n1,2\n2,4\nMean,3\n", '"mean" is not a record', [2, 4]),
        ("dist,count\n1,20\n2,4\n", '"count" was not used', [1, 2]),
        ("dist\n1\n-999\n", "if -999 means missing", [1, -999]),
    ],
)
def test_warnings(read, text, message, expected):
    with pytest.warns(ModelWarning, match=message):
        assert read(text).distances.tolist() == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n3,4\n", {}, 'option column to one of "a", "b"'),
        ("dist\n1\n2\n", {"column": "dst"}, 'Did you mean "dist"'),
        ("dist\n1\n>100\n2\n", {}, 'cell A3: ">100" is not a number'),
        ("site,dist\nA,>100\nA,1\nA,2\n", {}, 'cell B2: ">100" is not a number'),
        ("site,far\nA,lost\nA,1\nA,2\n", {}, '"lost" is not a number'),
        ("site,dist\nA,1,5\nB,2\n", {}, "row 2.*decimal"),
        ("site;dist\nA;1,500\nB;2\n", {}, "cell B2.*decimal"),
        ("1,5\n2,5\n", {}, "decimal"),
        ("year,dist\n2015,1\n,2\n", {"by": "year"}, 'cell A3: this distance has no "year"'),
        ("id,dist\n1,NA\n", {}, "no distances"),
        ("dist\n5%\n", {}, "not a distance"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ModelError, match=re.compile(message, re.DOTALL)):
        read(text, **options)
