import json
import os
import sys
from pathlib import Path

import pytest

from spreadrate.cli.app import main
from spreadrate.engine import native

os.environ["MPLBACKEND"] = "agg"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "variant" in item.fixturenames or item.path.parent.name == "engine":
            item.add_marker(pytest.mark.core)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference answers and real data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference.json").is_file():
        pytest.skip("the reference answers and real data in ../shared are absent")
    return folder


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference.json").read_text())


@pytest.fixture(params=native.variants())
def variant(request, monkeypatch):
    """Runs a test once for each instruction set that this machine has."""
    monkeypatch.setenv("SPREADRATE_VARIANT", request.param)
    return request.param


@pytest.fixture
def run(capsys):
    """Runs the command line in this process, and returns (exit code, stdout, stderr)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
