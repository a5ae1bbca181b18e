"""Every function and operator that a formula may use. Nothing else can be called."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spreadrate.files.formulas.laws import FAMILIES, Law


@dataclasses.dataclass(frozen=True)
class Function:
    """A function that acts on each element of its arguments.

    Attributes:
        apply: Takes all the arguments and then all the flags, by position.
        arguments: Their names in R's order, with R's default or None.
        flags: Arguments that are TRUE or FALSE and are given by name, with their defaults.
        cost: Its time for one element, roughly in additions.
    """

    apply: Callable[..., Any]
    arguments: Mapping[str, float | None]
    flags: Mapping[str, float] = dataclasses.field(default_factory=dict)
    cost: int = 5


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """`test` as 1 or 0. NaN stays NaN, as in R, so that it cannot quietly choose a branch."""
    return lambda x, y=0.0: np.where(np.isnan(x) | np.isnan(y), np.nan, test(x, y))


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))


def _and(x: Any, y: Any) -> Any:
    return np.where((x == 0) | (y == 0), 0.0, _truth(np.logical_and)(x, y))


def _or(x: Any, y: Any) -> Any:
    return np.where((np.abs(x) > 0) | (np.abs(y) > 0), 1.0, _truth(np.logical_or)(x, y))


def _round(x: Any, digits: Any) -> Any:
    scale = np.power(10.0, np.round(digits))
    return np.round(x * scale) / scale


def _special(name: str, *arguments: Any) -> Any:
    from scipy import special

    return getattr(special, name)(*arguments)


def _of_law(family: str, letter: str, x: Any, *rest: Any) -> Any:
    """R's d, p or q function of a family."""
    count = len(FAMILIES[family].arguments)
    law = Law(family, [*rest[:count], *FAMILIES[family].extras.values()])
    if letter == "d":
        return law.call("logpdf" if rest[count] else "pdf", x)
    lower, log = rest[count:]
    if letter == "p":
        return law.call(("log" if log else "") + ("cdf" if lower else "sf"), x)
    return law.quantile("ppf" if lower else "isf", np.exp(x) if log else x)


def _law_functions() -> dict[str, Function]:
    tails = {"lower.tail": 1.0, "log.p": 0.0}
    kinds = (("d", "x", {"log": 0.0}, 50), ("p", "q", tails, 200), ("q", "p", tails, 2000))
    return {
        letter + family.r_name: Function(
            functools.partial(_of_law, name, letter),
            {first: None, **family.arguments},
            flags,
            cost // 5 if name in ("normal", "logistic") else cost,
        )
        for name, family in FAMILIES.items()
        for letter, first, flags, cost in kinds
    }


_ONE: dict[str, float | None] = {"x": None}
_TWO: dict[str, float | None] = {"x": None, "y": None}
_SAME_IN_NUMPY = (
    "exp", "expm1", "log1p", "log2", "log10", "sqrt", "abs", "sign", "floor", "trunc", "sin", "cos",
    "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan",
)  # fmt: skip
_COMPARISONS = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal,
    "!=": np.not_equal,
}  # fmt: skip
# These take two or more arguments.
EXTREMES = {"pmin": np.minimum, "pmax": np.maximum, "min": np.minimum, "max": np.maximum}

OPERATORS = {
    "+": Function(np.add, _TWO, cost=1),
    "-": Function(np.subtract, _TWO, cost=1),
    "*": Function(np.multiply, _TWO, cost=1),
    "/": Function(np.divide, _TWO, cost=1),
    "^": Function(np.power, _TWO, cost=10),
    "%%": Function(np.mod, _TWO, cost=10),
    "%/%": Function(np.floor_divide, _TWO, cost=10),
    "&": Function(_and, _TWO),
    "|": Function(_or, _TWO),
    "unary -": Function(np.negative, _ONE, cost=1),
    "unary !": Function(_truth(np.equal), _ONE),
    **{sign: Function(_truth(test), _TWO) for sign, test in _COMPARISONS.items()},
}
FUNCTIONS = {
    **{name: Function(getattr(np, name), _ONE) for name in _SAME_IN_NUMPY},
    "log": Function(lambda x, base: np.log(x) / np.log(base), {"x": None, "base": math.e}),
    "ifelse": Function(_ifelse, {"test": None, "yes": None, "no": None}),
    **{name: Function(extreme, _TWO, cost=1) for name, extreme in EXTREMES.items()},
    "ceiling": Function(np.ceil, _ONE),
    "round": Function(_round, {"x": None, "digits": 0.0}),
    "I": Function(np.positive, _ONE, cost=1),
    "as.numeric": Function(np.positive, _ONE, cost=1),
    "gamma": Function(functools.partial(_special, "gamma"), _ONE, cost=50),
    "lgamma": Function(functools.partial(_special, "gammaln"), _ONE, cost=50),
    **_law_functions(),
}
CONSTANTS = {"pi": math.pi, "Inf": math.inf, "TRUE": 1.0, "FALSE": 0.0}
