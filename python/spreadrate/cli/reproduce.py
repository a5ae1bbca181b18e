"""The `reproduce` command."""

from __future__ import annotations

import enum
import functools
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spreadrate._output import check_output
from spreadrate._version import __version__
from spreadrate.cli.options import SeedOption, ThreadsOption
from spreadrate.cli.output import progress_bar, save_plot
from spreadrate.errors import ModelError

if TYPE_CHECKING:
    from spreadrate.reproduce.findings import Claim


class Format(enum.Enum):
    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


def reproduce(
    figures: Annotated[
        list[int] | None,
        typer.Argument(metavar="[FIGURE]...", help="Numbers from 1 to 6.", show_default="all"),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to save the files.")
    ] = Path("reproduction"),
    picture: Annotated[Format, typer.Option("--format", help="The pictures' format.")] = Format.PNG,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the claims as JSON.")] = False,
) -> None:
    """Recompute the figures of Ellner & Schreiber (2012), and test the paper's claims."""
    from spreadrate.analysis.precision import DEFAULT_MAX_YEARS, checked_sampling
    from spreadrate.reproduce import paper
    from spreadrate.reproduce.findings import Settings

    chosen = sorted(set(figures or paper.FIGURES))
    if unknown := [number for number in chosen if number not in paper.FIGURES]:
        choices = "".join(f"\n  {number}  {each.title}" for number, each in paper.FIGURES.items())
        raise ModelError(
            f"Figure {unknown[0]}: the paper has no such figure. Choose from:{choices}"
        )
    checked_sampling(seed, threads, DEFAULT_MAX_YEARS)
    settings = Settings(rtol=paper.RTOL, seed=seed, threads=threads)
    _make_folder(output)
    claims_file = check_output(output / "claims.csv")

    claims, files = {}, []
    with progress_bar("Reproducing the paper") as progress:
        progress(0, len(chosen))
        for done, number in enumerate(chosen, 1):
            figure = paper.FIGURES[number]
            tables = figure.compute(settings)
            claims[number] = figure.claims(tables)
            files.append(output / f"figure{number}.{picture.value}")
            save_plot(functools.partial(figure.draw, tables), files[-1])
            for name, table in tables.items():
                files.append(output / f"figure{number}_{name}.csv")
                paper.save_table(table, files[-1])
            progress(done, len(chosen))
    paper.save_claims(claims, claims_file)

    if as_json:
        record = {
            "claims": paper.claim_records(claims),
            "files": [str(path) for path in (*files, claims_file)],
            "settings": settings,
            "version": __version__,
        }
        print(json.dumps(record, indent=2, allow_nan=False))
    else:
        _print_claims({f"Figure {n}: {paper.FIGURES[n].title}": claims[n] for n in chosen})
        print(f"The pictures, numbers and claims are in {output}.")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ModelError(
            f"--output {folder}: this folder cannot be made ({error.strerror}). Give another."
        ) from error


def _print_claims(claims: Mapping[str, Sequence[Claim]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    console = Console(markup=False, highlight=False)
    for title, found in claims.items():
        table = Table(
            Column("Claim", ratio=1),
            Column("Computed", ratio=1),
            Column("Holds", width=5),
            title=title,
            title_justify="left",
            box=box.HORIZONTALS,
            show_lines=True,
            pad_edge=False,
            width=min(console.width, 120),
        )
        for claim in found:
            verdict, style = ("yes", None) if claim.holds else ("NO", "bold")
            table.add_row(claim.statement, claim.computed, verdict, style=style)
        console.print(table)
        console.print()
    verdicts = [claim.holds for found in claims.values() for claim in found]
    print(f"{sum(verdicts)} of {len(verdicts)} claims hold.")


COMMANDS = (reproduce,)
