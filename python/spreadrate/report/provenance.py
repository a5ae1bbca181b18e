"""The warnings, and how to repeat and cite the run."""

from __future__ import annotations

import dataclasses
import hashlib
from pathlib import Path

from spreadrate._version import __version__
from spreadrate.display.numbers import counted
from spreadrate.display.view import Table
from spreadrate.model import Model
from spreadrate.report import outlook, words
from spreadrate.report.findings import Findings, Refusal, Settings
from spreadrate.report.page import Block, Code, Facts, Heading, Items, Section

METHOD = (
    "Ellner, S. P. & Schreiber, S. J. (2012). Temporally variable dispersal and demography can "
    "accelerate the spread of invading species. Theoretical Population Biology (arXiv:1106.1612)."
)
CHECKSUM_DIGITS = 12


def input_files(model: Model) -> list[Path]:
    """The model file and data files that the model was read from, if any."""
    names = (getattr(model._build, "place", ""), *getattr(model._build, "paths", ()))
    return list(dict.fromkeys(Path(name) for name in names if name))


def alerts(findings: Findings) -> list[tuple[str, str]]:
    """What the reader must know before trusting the headline, and the section that explains."""
    found = []
    check = findings.validation
    if not isinstance(check, Refusal) and outlook.contradicts(check):
        found.append(("check", "A simulation of the spread does not match this answer."))
    if pace := outlook.other_pace(findings):
        found.append(("forecast", pace))
    if findings.warnings:
        places = words.joined(list(dict.fromkeys(findings.warnings.values())))
        count = counted(len(findings.warnings), "warning")
        found.append(("warnings", f"This run gave {count}, about {places}."))
    return found


def warnings_section(findings: Findings) -> Section:
    """Every warning, with the analysis that first gave it."""
    if not findings.warnings:
        return Section("warnings", "Warnings", "This run gave no warnings.")
    lead = "Ask whoever made the model about these before you act on this page."
    texts = [f"About {place}: {text}" for text, place in findings.warnings.items()]
    return Section("warnings", "Warnings", lead, [Items(texts)])


def repeating(findings: Findings, command: str | None, name: str) -> Section:
    """The `command`, or else the Python call, with what it needs and what to cite."""
    model = findings.model
    blocks: list[Block] = [Code(command or _call(findings.settings, name))]
    if command is None:
        blocks.append("Here, model is the model described above, from the script that made it.")
    if model.parameters:
        values = ", ".join(f"{key}={value}" for key, value in model.parameters.items())
        blocks.append(Facts([("Parameters", values)]))
    if files := input_files(model):
        rows = [(file.name, _checksum(file)) for file in files]
        title = "The input files, as they were when this page was written"
        blocks.append(Table(("File", "SHA-256 starts with"), rows, title, text_columns=2))
    cited = [("Method", METHOD), ("Software", f"spreadrate, version {__version__}.")]
    if model.source:
        cited.append(("Model and data", model.source))
    blocks += [Heading("What to cite"), Facts(cited)]
    lead = f"With spreadrate {__version__} and the same inputs, this makes the page again."
    return Section("repeat", "How to repeat and cite this run", lead, blocks)


def _call(settings: Settings, name: str) -> str:
    given = {**dataclasses.asdict(settings), "threads": None}
    arguments = "".join(f"    {k}={v!r},\n" for k, v in given.items() if v is not None)
    return f"spreadrate.write_report(\n    model,\n    {name!r},\n{arguments})"


def _checksum(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:CHECKSUM_DIGITS]
    except OSError:
        return "no longer readable"
