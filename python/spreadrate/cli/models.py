"""From the MODEL argument and `--set` to a model."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from spreadrate.errors import ModelError, unknown_name

if TYPE_CHECKING:
    from spreadrate.model import Model


def open_model(name: str, assignments: list[str] | None = None) -> Model:
    """The model in a file or an example, with the `--set` assignments applied."""
    from spreadrate.examples import EXAMPLES

    example = name.lower().replace("-", "_")
    if example in EXAMPLES and not Path(name).is_file():
        model = EXAMPLES[example]()
    elif Path(name).exists() or Path(name).suffix:
        from spreadrate.files import load

        model = load(name)
    else:
        raise unknown_name("example", name, EXAMPLES, f"There is no file {name}")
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
