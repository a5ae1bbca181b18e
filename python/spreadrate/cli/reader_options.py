"""The options that settle how a table is read, shared by every command that reads one.

    @reads_matrices
    def command(path: Path, *, options: dict[str, Any]) -> None:
        read_matrices(path, **options)

The decorator replaces the parameter `options` by the options below, and passes on those given.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from spreadrate.errors import ModelError

Command = Callable[..., None]


def _option(kind: Any, flag: str, metavar: str | None, text: str) -> Any:
    panel = "If a file is ambiguous"
    return Annotated[
        kind | None, typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
    ]


TABLE_OPTIONS = {
    "decimal": _option(str, "--decimal", ".|,", "The decimal mark."),
    "separator": _option(str, "--separator", "MARK", 'Between cells: a mark, "tab" or "space".'),
    "encoding": _option(str, "--encoding", "NAME", "The text encoding, such as cp1250."),
    "sheet": _option(list[str], "--sheet", "NAME", "A workbook's sheet. May be repeated."),
    "range": _option(list[str], "--range", "B2:G7", "Cells, or a named range. May be repeated."),
    "object": _option(
        list[str], "--object", "NAME", "An R, MATLAB or NumPy object. May be repeated."
    ),
    "where": _option(list[str], "--where", "COLUMN=VALUE", "Keep these rows. May be repeated."),
}
MATRIX_OPTIONS = {
    **TABLE_OPTIONS,
    "part": _option(str, "--part", "NAME", "Which of each year's matrices, such as U, or U+F."),
    "year_column": _option(str, "--year-column", "NAME", "The column that names the years."),
    "year_axis": _option(str, "--year-axis", "first|last", "The years' axis in a 3-D array."),
    "labels": _option(str, "--labels", "columns|rows|none", "Which labels name the states."),
    "missing": _option(str, "--missing", "zero", "Read NA and blank rates as 0."),
    "transpose": _option(bool, "--transpose/--no-transpose", None, "Are rows the state now?"),
}


def reads_tables(command: Command) -> Command:
    """Give a command the options of `read_distances`."""
    return _with_options(command, TABLE_OPTIONS)


def reads_matrices(command: Command) -> Command:
    """Give a command the options of `read_matrices`."""
    return _with_options(command, MATRIX_OPTIONS)


def reads_databases(command: Command) -> Command:
    """Give a command the options of `read_compadre`."""
    added = {name: kind for name, kind in TABLE_OPTIONS.items() if name not in ("where", "range")}
    return _with_options(command, added)


def _with_options(command: Command, added: dict[str, Any]) -> Command:
    signature = inspect.signature(command, eval_str=True)
    parameters = [each for name, each in signature.parameters.items() if name != "options"]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in added.items()
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in added}
        options = {name: value for name, value in given.items() if value not in (None, [])}
        if "where" in options:
            options["where"] = _conditions(options["where"])
        command(**arguments, options=options)

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _conditions(texts: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not (column and equals):
            raise ModelError(f'--where "{text}": write COLUMN=VALUE, such as --where site=North.')
        conditions.setdefault(column, []).append(value)
    return conditions
