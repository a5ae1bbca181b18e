"""What the commands for studies read: ranges of values, tables of them, and a cluster's address."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from spreadrate._output import protect
from spreadrate.cli.models import parse_assignment
from spreadrate.errors import ModelError, quoted_list, warn

if TYPE_CHECKING:
    import pandas as pd

    from spreadrate.model import Model

Parsed = TypeVar("Parsed")

CONNECT_SECONDS = 15


def by_name(
    option: str, form: str, texts: list[str] | None, parse: Callable[[str], Parsed]
) -> dict[str, Parsed]:
    """A repeated NAME=TEXT option. `parse` raises ValueError if the text is not of this `form`."""
    found = {}
    for text in texts or ():
        name, _, rest = (part.strip() for part in text.partition("="))
        if name in found:
            raise ModelError(f'{option}: "{name}" is given twice. Give it once.')
        try:
            found[name] = parse(rest)
        except ModelError:
            raise
        except ValueError:
            raise ModelError(f'{option} "{text}": write {form}.') from None
    return found


def parse_values(text: str) -> list[Any]:
    """A,B,C; or FROM:TO:COUNT for even steps; or FROM:TO:COUNT:log for even ratios."""
    import numpy as np

    from spreadrate.studies.points import check_size

    if ":" not in text:
        if not all(map(str.strip, parts := text.split(","))):
            raise ValueError
        return [parse_assignment(f"value={part}")[1] for part in parts]
    first, last, count, *scale = (part.strip() for part in text.split(":"))
    ends, logarithmic = (float(first), float(last)), scale == ["log"]
    if int(count) < 2 or not all(map(math.isfinite, ends)) or (scale and not logarithmic):
        raise ValueError
    if logarithmic and min(ends) <= 0:
        raise ModelError(f'--vary "{text}": a log scale needs ends above 0. Raise the lower one.')
    check_size(int(count), 1)
    # Rounding gives 0.3, not 0.30000000000000004, and keeps whole numbers whole.
    spaced = (np.geomspace if logarithmic else np.linspace)(*ends, int(count))
    noise = 0 if logarithmic else 1e-15 * max(map(abs, ends))
    values = [float(f"{value:.14g}") if abs(value) > noise else 0.0 for value in spaced]
    whole = all(value.is_integer() and abs(value) < 2**53 for value in values)
    return [int(value) for value in values] if whole else values


def parse_limits(text: str) -> tuple[float, float] | None:
    """LOWEST:HIGHEST, or nothing."""
    if not text:
        return None
    lowest, highest = text.split(":")
    return float(lowest), float(highest)


def _read_columns(path: Path) -> list[tuple[str, Any]]:
    """Each column's name, and its numbers or words."""
    from spreadrate.files.readers import cells
    from spreadrate.files.readers.options import Options
    from spreadrate.files.readers.sources import open_source
    from spreadrate.files.readers.table import Table, header_rows

    protect([path])
    grids = open_source(path, Options())
    if not isinstance(grids, list) or len(grids) != 1:
        raise ModelError(f"{path}: expected one table. Save it as CSV, or as a single sheet.")
    header = next(header_rows(grids[0], lambda row: not row[0].startswith("#")), None)
    if header is None or not (table := Table.under(grids[0], header)).rows:
        raise ModelError(f"{path}: it has no values. Give a header of names, and rows below it.")
    table = table.keep([row for row in table.rows if not table.grid.text(row, 0).startswith("#")])
    texts = [table.texts(column) for column in range(len(table.names))]
    numeric = [i for i, own in enumerate(texts) if cells.NUMBER in map(cells.kind_of, own)]
    numbers = dict(zip(numeric, table.numbers(numeric, None).T, strict=True))
    return [(name, numbers.get(i, texts[i])) for i, name in enumerate(table.names)]


def read_points(path: Path, model: Model) -> dict[str, Any]:
    """The columns of a table that name parameters. A sampler's file has many others."""
    import numpy as np

    from spreadrate.studies.points import check_names

    columns = [(name, values) for name, values in _read_columns(path) if name]
    used = [(name, values) for name, values in columns if name in model.parameters]
    if not used:
        check_names(model, (name for name, _ in columns), str(path))
    if len(dict(used)) < len(used):
        raise ModelError(f"{path}: two columns have the same name. Rename or delete one.")
    if others := [name for name, _ in columns if name not in model.parameters]:
        warn(f"{path}: left out, as they are not the model's parameters: {quoted_list(others)}.")
    points = {}
    for name, values in used:
        if isinstance(values, list):
            points[name] = [text and parse_assignment(f"value={text}")[1] for text in values]
            continue
        if (missing := np.isnan(values)).any():
            raise ModelError(
                f'{path}, column "{name}": value {missing.argmax() + 1} is missing. '
                "Fill it in, or delete its row."
            )
        whole = np.array_equal(values, values.round()) and np.abs(values).max() < 2**53
        points[name] = values.astype(np.int64) if whole else values
    return points


def read_covariance(path: Path) -> pd.DataFrame:
    """A matrix under a header of parameters' names, with or without those names down its side."""
    import pandas as pd

    columns = _read_columns(path)
    rows = columns.pop(0)[1] if isinstance(columns[0][1], list) else None
    return pd.DataFrame(dict(columns), index=rows)


@contextlib.contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address; None if there is no address."""
    if address is None:
        yield None
        return
    if not address.strip():
        raise ModelError("--scheduler: the address is empty. Give the one that Dask printed.")
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('--scheduler needs Dask. Run: pip install "spreadrate[dask]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise ModelError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). "
            "Check the address, and that it is running."
        ) from None
    with client:
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet. The study waits for one.")
        yield client
