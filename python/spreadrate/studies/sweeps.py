"""The speed over a grid or a table of parameter values."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from spreadrate._output import PathLike
from spreadrate.analysis.precision import DEFAULT_MAX_YEARS
from spreadrate.errors import warn
from spreadrate.model.model import Model, check_model
from spreadrate.studies import saved
from spreadrate.studies.job import Job, Search
from spreadrate.studies.outcomes import Outcomes, as_frame, troubles
from spreadrate.studies.points import column, grid_points, table_points
from spreadrate.studies.runner import Progress, Scale, checked_path, describe, run_study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def sweep(
    model: Model,
    values: Mapping[str, Any] | pd.DataFrame | Sequence[Mapping[str, Any]],
    *,
    rtol: float = 1e-4,
    seed: int = 0,
    threads: int | None = None,
    direction: str = "right",
    max_years: int = DEFAULT_MAX_YEARS,
    executor: Executor | None = None,
    client: Any = None,
    save: PathLike | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The invasion speed at many values of a model's parameters.

    Each row is what `speed` gives at that point with this seed. So all points share their random
    years, curves are smooth, and the table does not depend on who computed which row.

    Args:
        model: A model with named parameters.
        values: A dictionary of each parameter's values, for a grid of all their combinations; or
            a DataFrame or a list of dictionaries, with one point in each row.
        rtol: The standard error sought, relative to each speed.
        seed: The seed of the random years.
        threads: How many cores to use; by default, all. A long study uses a process on each.
        direction: "right" or "left". The two fronts differ only if dispersal drifts.
        max_years: The most random years that one estimate averages over.
        executor: A `concurrent.futures` executor to run on instead. It is left open.
        client: A `dask.distributed.Client` to run on instead. It is left open.
        save: A file to which rows are added as they come. If it holds part of this study, the
            rest is computed; if it holds anything else, it is refused.
        progress: Called with (done, total) as rows come in.

    Returns:
        A row for each point: its parameters, `speed`, `standard_error`, `s`, `growth` (λs),
        `status`, `reason` and `warnings`. A point that fails has the status "failed", its reason,
        and NaN for the numbers. If a parameter is itself named "growth", say, it keeps that column
        and λs is in "result_growth"; only `speed` and `status` are always the results.
    """
    job = Job(check_model(model), Search.checked(rtol, seed, threads, direction, max_years))
    scale = Scale(executor, client, save, progress)
    if isinstance(values, Mapping):
        points = grid_points(job.model, values, "sweep")
    else:
        points = table_points(job.model, values, "sweep")
    description = describe("sweep", job.model, points, job.search.settings)
    columns = run_study(job, points, description, scale).columns
    for sentence in troubles(columns, "point"):
        warn(sentence)
    index = values.index if hasattr(values, "columns") else None  # type: ignore[union-attr]
    return as_frame(points, columns, description, index)


def open_study(path: PathLike) -> pd.DataFrame:
    """The table in a saved sweep or uncertainty study, without the model and without computing.

    The study may be unfinished, or still running: there is then a warning, and the index says
    which points are there. `attrs` holds the study's settings.
    """
    with saved.opened(checked_path(path, "path"), "rb") as file:
        header = saved.read_header(file, path)
        # The later points of an uncertainty study vary one input at a time, to rank the inputs.
        count = header["settings"].get("draws", header["count"])
        records = {r[0]: r for r in saved.read_records(file, path, header) if r[0] < count}
    order = sorted(records)
    outcomes = Outcomes(len(order))
    if order:
        outcomes.put(slice(None), [records[i][2] for i in order])
    names = header["parameters"]
    points = {name: column([_restored(records[i][1][name]) for i in order]) for name in names}
    if unfinished := len(order) < count:
        warn(
            f"{path}: it holds {len(order):,} of {count:,} points. "
            "Run the same study again, saving to this file, to compute the rest."
        )
    description = {k: v for k, v in header.items() if k not in ("format", "fingerprints")}
    index = np.array(order, dtype=np.int64) if unfinished else None
    return as_frame(points, outcomes.columns, description, index)


def _restored(value: Any) -> Any:
    if value is None:
        return np.nan
    return float(value) if value in ("Infinity", "-Infinity") else value


def plot_sweep(
    table: pd.DataFrame,
    *,
    x: str | None = None,
    by: str | None = None,
    value: str = "speed",
    kind: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a sweep, or some of its rows, as lines or as a heat map.

    Args:
        table: What `sweep` or `open_study` gave. One or two parameters may vary in it.
        x: The parameter along the horizontal axis; by default, the one with most values.
        by: The parameter that tells the lines apart, or the vertical axis of a heat map.
        value: The column to draw: "speed", "growth", "s" or "standard_error".
        kind: "lines" or "heatmap". By default, lines unless there would be more than seven.
        ax: Axes to draw on.
    """
    display = importlib.import_module("spreadrate.display.sweeps")
    figure: Figure = display.sweep_figure(table, x, by, value, kind, ax)
    return figure
