"""The commands `init` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

from spreadrate._output import check_output, written_whole
from spreadrate.cli import options, output
from spreadrate.cli.matrix_options import Inputs, takes_matrices
from spreadrate.cli.models import example_named, seen_from
from spreadrate.errors import ModelError


@takes_matrices
def init(
    inputs: Inputs,
    target: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The model file to write.")
    ] = Path("model.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace it if it exists.")] = False,
) -> None:
    """Write a commented model file, from files of matrices or from an example."""
    from spreadrate.files import starter

    if (name := inputs.model_name()) is None:
        inputs.model(moving=True)  # so that the file that we write is known to open
        document = inputs.document(moving=True, path=lambda each: seen_from(target, each))
        text = starter.commented(document)
    elif example := example_named(name):
        text = starter.of_example(example)
    else:
        raise ModelError(f"{name} is a model file already. Give files of matrices, or an example.")
    if check_output(target).exists() and not force:
        raise ModelError(f"{target} exists. Give another name with --output, or add --force.")
    with written_whole(target) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    print(f"Wrote {target}. To see how it is understood, run: spreadrate check {target}")


@takes_matrices
def check(
    inputs: Inputs,
    assignments: options.SetOption = None,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
) -> None:
    """Show how a model was understood: its states, its years, and what disperses."""
    from spreadrate.files.check import check

    result = check(lambda: inputs.model(assignments))
    output.check_plot(plot)
    output.show(result, as_json, plot)


COMMANDS = (init, check)
