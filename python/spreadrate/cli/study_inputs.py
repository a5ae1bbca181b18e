"""What the commands for studies read: ranges of values, tables of them, and a cluster's address."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from spreadrate.cli.models import parse_assignment
from spreadrate.errors import ModelError, warn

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


def read_points(path: Path, model: Model) -> dict[str, Any]:
    """The columns of a table that name parameters. A sampler's file has many others."""
    import numpy as np

    from spreadrate.files.parameter_tables import read_parameter_columns

    points = read_parameter_columns(path, model.parameters)
    for name, values in points.items():
        if isinstance(values, list):
            points[name] = [parse_assignment(f"value={text}")[1] for text in values]
        elif np.array_equal(values, values.round()) and np.abs(values).max() < 2**53:
            points[name] = values.astype(np.int64)
    return points


def read_covariance(path: Path, model: Model) -> pd.DataFrame:
    """A matrix under a header of parameters' names, with or without those names down its side."""
    from spreadrate.files import parameter_tables

    return parameter_tables.read_covariance(path, model.parameters)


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
