"""How a model was understood: what `spreadrate check` reports."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable, Mapping

import numpy as np

from spreadrate._records import FrozenMapping, Plotted, Result
from spreadrate.analysis import growth_rate
from spreadrate.dispersal import Kernel
from spreadrate.errors import ModelWarning, quoted_list, warn
from spreadrate.model import Model, Year

RTOL = 1e-3


@dataclasses.dataclass(frozen=True)
class YearCheck:
    """One year type. `growth` is its λ, and `dispersal` has the kernel of each transition."""

    name: str
    frequency: float
    growth: float
    dispersal: Mapping[str, Kernel]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelCheck(Result, Plotted):
    """What a model holds.

    Attributes:
        states: Their names, if they have any.
        transitions: Their names.
        years: Each year type.
        growth: The stochastic growth rate λs.
        log_growth_error: The standard error of log λs.
        files: The data files that were read.
        model: The model.
    """

    _display = "check"

    states: tuple[str, ...] | None
    transitions: tuple[str, ...]
    years: tuple[YearCheck, ...]
    growth: float
    log_growth_error: float
    files: tuple[str, ...]
    model: Model


def check(read: Callable[[], Model]) -> ModelCheck:
    """Describe the model that `read()` gives, with the warnings from reading it."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ModelWarning)
            model = read()
            overall = growth_rate(model, rtol=RTOL)
            _warn_of_dispersal(model)
    finally:
        messages = tuple(dict.fromkeys(str(each.message) for each in caught))
        for message in messages:
            warn(message)
    years = zip(model.year_names, model.frequencies, year_growth(model), model.years, strict=True)
    return ModelCheck(
        states=model.states,
        transitions=model.transition_names,
        years=tuple(YearCheck(n, float(share), rate, _kernels(y)) for n, share, rate, y in years),
        growth=overall.growth,
        log_growth_error=overall.standard_error,
        files=tuple(map(str, getattr(model._build, "paths", ()))),
        model=model,
        settings={"rtol": RTOL},
        notes=overall.notes,
        warnings=messages,
    )


def year_growth(model: Model) -> list[float]:
    """λ of each year type: the growth rate if every year were of that type."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # about a model that nobody asked for
        return [growth_rate(Model(year)).growth for year in model.years]


def _kernels(year: Year) -> Mapping[str, Kernel]:
    return FrozenMapping({t.name: t.dispersal for t in year.transitions if t.dispersal is not None})


def _warn_of_dispersal(model: Model) -> None:
    moving = {
        name: [t.dispersal for t in year.transitions if t.dispersal is not None and t.matrix.any()]
        for name, year, share in zip(model.year_names, model.years, model.frequencies, strict=True)
        if share > 0
    }
    if not any(moving.values()):
        warn("Nothing disperses, so the speed is 0: no transition has both a kernel and a rate.")
    if fat := [n for n, own in moving.items() if any(np.any(k.domain[1] == 0) for k in own)]:
        warn(
            f"Dispersal in {quoted_list(fat)} is fat-tailed, so a growing population has no "
            "finite speed. For one, give the kernel a max_distance."
        )
