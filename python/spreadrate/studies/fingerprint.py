"""Recognising a model by its content, on any machine and in any release.

A hash of rounded numbers would change whenever one of an IPM's many entries lay on the edge of
rounding. So only the structure is hashed, and the numbers go into a checksum that is compared with
a tolerance. Saved studies hold these: what they cover cannot change within a format.
"""

from __future__ import annotations

import hashlib
import numbers
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from spreadrate.dispersal.custom import Custom
from spreadrate.dispersal.kernel import Kernel
from spreadrate.model.environment import Environment, Independent, Markov, Periodic, Recorded
from spreadrate.model.model import Model

Fingerprint: TypeAlias = dict[str, Any]

TOLERANCE = 1e-10
# Numbers count by their ratios above this size, and by their differences below it.
_SMALL = 1e-4
_GOLDEN = 0.6180339887498949


def contents(model: Model) -> dict[str, Any]:
    """All that a model's speed depends on. Names of the model, years and states are only labels."""
    years = [year.transitions for year in model.years]
    return {
        "matrices": [[each.matrix for each in year] for year in years],
        "kernels": [[each.dispersal for each in year] for year in years],
        "environment": _law(model.environment),
        "parameters": model.parameters,
    }


def of(value: Any) -> Fingerprint:
    """A hash of the structure of `value`, and a weighted sum of its numbers with their size."""
    structure = hashlib.sha256()
    count, total, size = 0, 0.0, 0.0
    for leaf in _leaves(value):
        if isinstance(leaf, str):
            structure.update(f"{len(leaf)}:{leaf}".encode(errors="backslashreplace"))
            continue
        structure.update(f"[{'x'.join(map(str, leaf.shape))}]".encode())
        finite = np.nan_to_num(leaf.ravel().astype(float), nan=-1e299, posinf=1e300, neginf=-1e300)
        weights = 1 + (np.arange(count, count + leaf.size) * _GOLDEN) % 1
        terms = weights * np.arcsinh(np.clip(finite, -1e300, 1e300) / _SMALL)
        count, total, size = count + leaf.size, total + terms.sum(), size + np.abs(terms).sum()
    return {"structure": structure.hexdigest()[:16], "sum": float(total), "size": float(size)}


def same(one: Fingerprint, other: Fingerprint) -> bool:
    """Whether two fingerprints differ by no more than rounding."""
    allowed = TOLERANCE * (1 + one["size"])
    close = all(abs(one[name] - other[name]) <= allowed for name in ("sum", "size"))
    return close and one["structure"] == other["structure"]


def _leaves(value: Any) -> Iterator[Any]:
    """The words and numeric arrays in `value`, in a fixed order."""
    if isinstance(value, str | None):
        yield str(value)
    elif isinstance(value, Custom):
        yield from _leaves(_behaviour(value))
    elif isinstance(value, Kernel):
        yield from _leaves(value._summary())
    elif isinstance(value, Mapping):
        for name in sorted(value, key=str):
            yield str(name)
            yield from _leaves(value[name])
    elif isinstance(value, numbers.Real):
        yield np.array(float(value))
    elif hasattr(value, "__array__") and (array := np.asarray(value)).dtype.kind in "biuf":
        yield array
    elif isinstance(value, list | tuple) or hasattr(value, "__array__"):
        yield "("
        for item in value if isinstance(value, list | tuple) else array.ravel().tolist():
            yield from _leaves(item)
        yield ")"
    else:
        yield "object"  # such as a function: it shows in the matrices that it gives


def _behaviour(kernel: Kernel) -> list[Any]:
    """The domain, and log M at fixed points in it, for a kernel that is a function."""
    lower, upper = float(np.max(kernel.domain[0])), float(np.min(kernel.domain[1]))
    ladder = np.outer([-1, 1], 3.0 ** np.arange(-16, 8)).ravel()
    with np.errstate(all="ignore"):
        values = np.asarray(kernel.log_mgf(ladder[(0.9 * lower < ladder) & (ladder < 0.9 * upper)]))
    return [lower, upper, np.minimum(values, 100)]


def _law(environment: Environment) -> list[Any]:
    if isinstance(environment, Independent):
        return ["independent", environment.probabilities]
    if isinstance(environment, Markov):
        return ["markov", environment.rows]
    if isinstance(environment, Periodic):
        return ["periodic", np.array(environment.order)]
    if isinstance(environment, Recorded):
        return ["recorded", np.array(environment.sequence), environment.burn_in]
    return ["process", environment._draw(np.random.Generator(np.random.PCG64(0)), 4096)]
