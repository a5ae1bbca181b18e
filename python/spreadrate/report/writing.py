"""From a model to a report on disk."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from pathlib import Path

from spreadrate._checks import number, whole_number
from spreadrate._output import PathLike, check_output, written_whole
from spreadrate._version import __version__
from spreadrate.analysis import precision
from spreadrate.engine.transform import direction_sign
from spreadrate.errors import ModelError, warn
from spreadrate.files.check import check
from spreadrate.model.model import Model, check_model
from spreadrate.report import answer, outlook, provenance
from spreadrate.report.findings import Findings, Progress, Settings, investigate
from spreadrate.report.page import Page, render
from spreadrate.report.targets import targets
from spreadrate.report.understanding import model_section
from spreadrate.report.variability import variability
from spreadrate.studies.job import collected
from spreadrate.studies.runner import check_progress, checked_path

SUFFIXES = (".html", ".htm")


def write_report(
    model: Model,
    path: PathLike,
    *,
    years: int | None = None,
    distance: float | None = None,
    target: float | None = None,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = precision.DEFAULT_MAX_YEARS,
    progress: Progress | None = None,
) -> Path:
    """Write one self-contained HTML page about `model`, for a reader who is not a modeller.

    It gives the results of `speed`, `decompose`, `jump`, `sensitivity`, `control`, `forecast` and
    `validate` in plain words, with the warnings and how to repeat and cite the run. If one of
    these refuses the model, the page says why. It does not measure the error in the model's rates.

    Args:
        model: The model.
        path: The file to write, ending in .html. It is written whole or not at all. An earlier
            page is replaced, but never a file that the model was read from.
        years: How far ahead to forecast. By default 50, or as long as reaching `distance` needs.
        distance: How far ahead of the front a place of interest lies, to forecast the arrival.
        target: A speed to get down to, besides halving and stopping the spread.
        rtol: The standard error sought in the speed, relative to it. Results that the page gives
            to two figures use 1e-3 if that is larger.
        seed: The seed of the random years.
        threads: How many to use; by default, all cores.
        direction: "right" or "left". The two fronts differ only if dispersal drifts.
        max_years: The most random years that one estimate averages over.
        progress: Called with (done, total) as the work goes on.

    Returns:
        The path of the page.
    """
    model = check_model(model)
    settings = checked_settings(years, distance, target, rtol, seed, threads, direction, max_years)
    check_progress(progress)
    return read_and_report(lambda: model, path, settings, progress)


def checked_settings(
    years: int | None,
    distance: float | None,
    target: float | None,
    rtol: float,
    seed: int,
    threads: int | None,
    direction: str,
    max_years: int,
) -> Settings:
    """Refuse bad arguments now, so that none can pass for an analysis refusing the model."""
    direction_sign(direction)
    sampling = precision.checked_sampling(seed, threads, max_years)
    if target is not None and (target := number(target, "target")) < 0:
        raise ModelError(f"target: {target:g} is negative. Give a speed of 0 or more.")
    return Settings(
        years=None if years is None else whole_number(years, "years", minimum=1),
        distance=None if distance is None else number(distance, "distance", above=0),
        target=target,
        rtol=precision.checked_rtol(rtol),
        seed=sampling.seed,
        threads=threads,
        direction=direction,
        max_years=sampling.max_years,
    )


def read_and_report(
    read: Callable[[], Model],
    path: PathLike,
    settings: Settings,
    progress: Progress | None,
    command: str | None = None,
) -> Path:
    """Report on the model that `read()` gives, so that warnings from reading reach the page."""
    file = checked_path(path, "path")
    with collected([]):  # the result keeps them
        understood = check(read)
    inputs = provenance.input_files(understood.model)
    if check_output(file, inputs).suffix.lower() not in SUFFIXES:
        raise ModelError(f"{file}: a report is a web page. End the name with .html.")
    findings = investigate(understood, settings, progress)
    html = render(_page(findings, command, file.name))
    with written_whole(file, inputs) as draft:
        draft.write_text(html, encoding="utf-8")
    for warning in findings.warnings:
        warn(warning)
    return file


def _page(findings: Findings, command: str | None, name: str) -> Page:
    summary = [
        outlook.forecast_section(findings),
        targets(findings),
        variability(findings),
        outlook.spatial_check(findings),
    ]
    return Page(
        title=findings.model.name or "Unnamed model",
        headline=answer.headline(findings),
        alerts=provenance.alerts(findings),
        summary=summary,
        sections=[
            answer.meaning(findings),
            answer.certainty(findings),
            *summary,
            model_section(findings),
            provenance.warnings_section(findings),
            provenance.repeating(findings, command, name),
        ],
        footer=f"Written by spreadrate {__version__} on {datetime.date.today().isoformat()}.",
    )
