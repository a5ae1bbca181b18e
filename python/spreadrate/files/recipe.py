"""A model file, once read: calls of the public constructors that wait for parameters' values.

Whatever depends on no parameter is made once, when the file is read. So a model is rebuilt without
its files, and a file is checked by the same code as a script.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from spreadrate.errors import ModelError
from spreadrate.files.formulas.formula import Formula

Values = Mapping[str, Any]


@contextlib.contextmanager
def placed(place: str, joint: str = ": ") -> Iterator[None]:
    """Put `place` in front of the message of any bad input."""
    try:
        yield
    except ModelError as error:
        message = str(error).replace("numpy.maximum", "pmax")
        raise ModelError(f"{place}{joint}{message}" if place else message) from None


@dataclasses.dataclass(frozen=True)
class Recipe:
    """`make(**arguments)`, where arguments may be, or hold, formulas and other recipes."""

    make: Callable[..., Any]
    place: str
    arguments: dict[str, Any]
    names: frozenset[str]

    def __call__(self, values: Values) -> Any:
        arguments = resolve(self.arguments, values)
        with placed(self.place), np.errstate(over="ignore"):
            try:
                return self.make(**arguments)
            except ModelError:
                raise
            except (ArithmeticError, ValueError) as error:
                raise ModelError(f"these numbers are out of range ({error}).") from error


@dataclasses.dataclass(frozen=True)
class Given:
    """Something, such as the mesh, that is made once for each rebuild and shared."""

    name: str

    @property
    def names(self) -> frozenset[str]:
        return frozenset([self.name])

    def __call__(self, values: Values) -> Any:
        return values[self.name]


@dataclasses.dataclass(frozen=True)
class FunctionOf:
    """Becomes a function of `variables`, such as the state z, that takes them by position."""

    variables: tuple[str, ...]
    body: Any

    @property
    def names(self) -> frozenset[str]:
        return names_in(self.body) - set(self.variables)

    def __call__(self, values: Values) -> Any:
        def evaluate(*points: Any) -> Any:
            given = dict(zip(self.variables, points, strict=True))
            result = resolve(self.body, {**values, **given})
            if isinstance(result, float):
                return np.full(np.broadcast_shapes(*map(np.shape, points)), result)[()]
            return result

        # Kernels tell a function of the parent from one of both states by its signature.
        function = (lambda a: evaluate(a), lambda a, b: evaluate(a, b))[len(self.variables) - 1]
        if isinstance(self.body, Formula):
            function.__name__ = f'"{self.body.text:.60}"'
        return function


@dataclasses.dataclass(frozen=True)
class Deferred(FunctionOf):
    """Becomes a function that takes `variables`, such as a year's random effects, by name."""

    def __call__(self, values: Values) -> Any:
        return lambda **given: resolve(self.body, {**values, **given})


_WAITING = (Formula, Recipe, Given, FunctionOf)


def recipe(make: Callable[..., Any], place: str, /, **arguments: Any) -> Any:
    """`make(**arguments)` now if no argument waits for a parameter, and otherwise a `Recipe`."""
    waiting = Recipe(make, place, arguments, names_in(arguments))
    return waiting if waiting.names else waiting({})


def resolve(item: Any, values: Values) -> Any:
    """`item` with every formula and recipe in it worked out."""
    if isinstance(item, _WAITING):
        return item(values)
    if isinstance(item, list):
        return [resolve(each, values) for each in item]
    if isinstance(item, dict):
        return {key: resolve(each, values) for key, each in item.items()}
    return item


def names_in(item: Any) -> frozenset[str]:
    """The names that `item` waits for."""
    if isinstance(item, _WAITING):
        return item.names
    if isinstance(item, list | dict):
        return frozenset().union(*map(names_in, item.values() if isinstance(item, dict) else item))
    return frozenset()
