"""From the MODEL argument and `--set` to a model."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from spreadrate.errors import ModelError, unknown_name

if TYPE_CHECKING:
    from spreadrate.model import Model


def open_model(name: str, assignments: list[str] | None = None) -> Model:
    """The model in a file or an example, with the `--set` assignments applied."""
    from spreadrate.examples import EXAMPLES

    if example := example_named(name):
        return with_assignments(EXAMPLES[example](), assignments)
    if not is_model_file(name):
        raise ModelError(
            f"{name}: there is no model file of this name, and this command needs one.\n"
            'To make one from files of matrices, run "spreadrate init".'
        )
    from spreadrate.files import load

    return with_assignments(load(name), assignments)


def example_named(name: str) -> str | None:
    """The example of this name, unless it is a file's. A bare word that is neither is refused."""
    from spreadrate.examples import EXAMPLES

    if os.path.isfile(name) or re.search(r"[./\\*?]", name):
        return None
    if (example := name.lower().replace("-", "_")) not in EXAMPLES:
        raise unknown_name("example", name, EXAMPLES, f"There is no file {name}")
    return example


def is_model_file(name: str) -> bool:
    """Whether this is called a model file, or reads like one, as after Notepad adds ".txt"."""
    if name.lower().endswith(".toml"):
        return True
    if not os.path.isfile(name):
        return False
    try:
        with open(name, "rb") as stream:
            start = stream.read(100_000).replace(b"\0", b"")
    except OSError:
        return True  # `load` says why it cannot be read
    return re.search(rb"\bformat ?= ?\d+\s|\[\[years\]\]", start) is not None


def seen_from(model_file: Path, name: str) -> str:
    """A file's name relative to the model file's folder, so that the two can move together."""
    path = Path(name).parent.resolve() / Path(name).name
    try:
        return Path(os.path.relpath(path, model_file.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def with_assignments(model: Model, assignments: list[str] | None) -> Model:
    """`model` with the `--set` assignments applied."""
    return model.with_parameters(**dict(map(parse_assignment, assignments or ())))


def parse_assignment(assignment: str) -> tuple[str, int | float | bool | str]:
    """NAME=VALUE, with the value as a number or a truth value if it reads as one."""
    name, equals, value = (part.strip() for part in assignment.partition("="))
    if not (name and equals and value):
        raise ModelError(f'--set "{assignment}": write NAME=VALUE, such as --set variation=0.5.')
    if value.lower() in ("true", "false"):
        return name, value.lower() == "true"
    for convert in (int, float):
        try:
            return name, convert(value)
        except ValueError:
            continue
    return name, value
