import contextlib
import io
import json

import pandas as pd
import pytest

from spreadrate.cli.app import main


class Reproduction:
    """What one run of the whole command saved and printed."""

    def __init__(self, folder, printed):
        self.folder, self.printed = folder, printed

    def tables(self, figure):
        paths = self.folder.glob(f"figure{figure}_*.csv")
        return {path.stem.split("_", 1)[1]: pd.read_csv(path) for path in paths}

    def row(self, figure, table, **where):
        rows = self.tables(figure)[table]
        (index,) = rows.index[(rows[list(where)] == list(where.values())).all(axis=1)]
        return rows.loc[index]

    def values(self, name):
        (claim,) = (claim for claim in self.printed["claims"] if claim["name"] == name)
        return claim["values"]


@pytest.fixture(scope="session")
def reproduction(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduction")
    with contextlib.redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit) as stop:
        main(["reproduce", "--output", str(folder), "--threads", "1", "--json"])
    assert stop.value.code == 0
    return Reproduction(folder, json.loads(printed.getvalue()))
