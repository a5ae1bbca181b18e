"""Imports run one way, and the main job loads little."""

import ast
import subprocess
import sys
from pathlib import Path

import spreadrate as sr

PACKAGE = Path(sr.__file__).parent
# A layer may import those after it, and nothing beside or before it.
LAYERS = [
    {"cli"},
    {"report", "reproduce"},
    {"display"},
    {"files", "examples", "studies"},
    {"spatial"},
    {"analysis"},
    {"engine"},
    {"model"},
    {"dispersal"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imported_modules(path):
    """What a file imports when it runs, at its top or inside its functions."""
    tree = ast.parse(path.read_text("utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            node.body = []
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(DEPTH)
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0]
        if own in ("__init__.py", "__main__.py"):
            continue
        for module in imported_modules(path):
            top, other, *_ = [*module.split("."), ""]
            foreign = top == "spreadrate" and other in DEPTH and other != own
            if foreign and DEPTH[other] <= DEPTH.get(own, len(LAYERS)):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {module}")
    assert wrong == []


def test_only_the_engine_loads_the_compiled_module():
    outside = (path for path in PACKAGE.rglob("*.py") if path.parent.name != "engine")
    assert [path for path in outside if "native.core()" in path.read_text("utf-8")] == []


def test_the_main_job_loads_only_numpy():
    script = (
        "import sys, spreadrate as sr; print(sr.speed(sr.examples.pepperweed()), file=sys.stderr);"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, text=True)
    heavy = {"pandas", "matplotlib", "typer", "rich", "scipy.stats", "scipy.optimize"}
    assert heavy.isdisjoint(run.stdout.split())
