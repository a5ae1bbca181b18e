"""The `spreadrate` program: its commands, and how it reports errors and warnings."""

import importlib
import io
import sys
import warnings
from typing import Annotated, Any

import typer

from spreadrate._output import protecting_inputs
from spreadrate._version import __version__
from spreadrate.errors import ModelError, ModelWarning

# Each module lists its functions in COMMANDS. This is their order in the help.
COMMAND_MODULES = (
    "speed", "inputs", "compadre", "fit", "mesh", "sensitivity", "theory", "spatial", "studies",
    "report", "reproduce",
)  # fmt: skip

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"spreadrate {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How fast will this species spread, what drives that, and what would stop it?"""


for _module in COMMAND_MODULES:
    for _command in importlib.import_module(f"spreadrate.cli.{_module}").COMMANDS:
        app.command()(_command)


def main(arguments: list[str] | None = None) -> None:
    """Run the program. Bad input exits 2 with one message; warnings go to standard error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may have no λ
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(), protecting_inputs():
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = show_once
        try:
            app(arguments, prog_name="spreadrate")
        except ModelError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
