"""How crowding changes the rates. Only the spatial simulator uses it: c* is a low-density speed."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, first_index, float_array, number, position
from spreadrate._records import Frozen
from spreadrate.errors import ModelError, unknown_name

__all__ = ["Allee", "BevertonHolt", "Ceiling", "DensityDependence", "DensityFunction", "Ricker"]


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DensityDependence(Frozen, ABC):
    """A factor f(N) on some transitions, where N = Σ weights · n(x) is the local density.

    N is in individuals per unit of distance. It is taken at the start of the year and at the
    parent's place, before any dispersal.

    Args:
        scale: K, the density at which crowding matters. It is not the carrying capacity, which
            depends on the rates too.
        transitions: The names of the transitions that f multiplies. By default "fecundity", or
            all of them if the model has none of that name.
        weights: How much an individual in each state adds to N. By default, 1.
    """

    scale: float = 1.0
    transitions: Sequence[str] | None = None
    weights: ArrayLike | None = None

    def __post_init__(self) -> None:
        kind = type(self).__name__
        self._set(scale=number(self.scale, f"{kind}, scale", above=0))
        if self.transitions is not None:
            self._set(transitions=_names(self.transitions, f"{kind}, transitions"))
        if self.weights is not None:
            self._set(weights=state_weights(self.weights, f"{kind}, weights"))

    def factor(self, density: ArrayLike) -> FloatArray:
        """f(N) at each weighted `density`."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self._factor(float_array(density, "density")))

    @abstractmethod
    def _factor(self, density: FloatArray) -> FloatArray: ...

    def _applied_to(self, names: Sequence[str], size: int) -> tuple[tuple[str, ...], FloatArray]:
        """The regulated transitions and the weights, for a model of these transitions and size."""
        kind = type(self).__name__
        chosen = self.transitions or (("fecundity",) if "fecundity" in names else names)
        for name in chosen:
            if name not in names:
                raise unknown_name("transition", name, names, f"{kind}, transitions")
        return tuple(chosen), state_weights(self.weights, f"{kind}, weights", size)

    def _summary(self) -> str:
        return repr(self)

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            if isinstance(value, np.ndarray):
                return f"<{value.size} values>"
            if isinstance(value, float):
                return f"{value:.6g}"
            return getattr(value, "__name__", None) or repr(value)

        fields = sorted(dataclasses.fields(self), key=lambda field: field.kw_only is True)
        values = ((field.name, getattr(self, field.name)) for field in fields)
        shown = ", ".join(f"{name}={brief(value)}" for name, value in values if value is not None)
        return f"{type(self).__name__}({shown})"


class BevertonHolt(DensityDependence):
    """f(N) = 1 / (1 + N/K): output levels off. See `DensityDependence` for the arguments."""

    def _factor(self, density: FloatArray) -> FloatArray:
        return 1 / (1 + density / self.scale)


class Ricker(DensityDependence):
    """f(N) = exp(-N/K): output peaks, then falls. See `DensityDependence` for the arguments."""

    def _factor(self, density: FloatArray) -> FloatArray:
        return np.exp(-density / self.scale)


class Ceiling(DensityDependence):
    """f(N) = min(1, K/N): no effect below K. See `DensityDependence` for the arguments."""

    def _factor(self, density: FloatArray) -> FloatArray:
        return np.minimum(1, self.scale / density)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Allee(DensityDependence):
    """f(N) = N / (θ + N) / (1 + N/K): mates are hard to find, and crowding is Beverton-Holt.

    The effect is strong, so that sparse populations shrink, if the population cannot grow without
    the regulated transitions. The front is then slower than c*, and may stall or retreat.

    Args:
        threshold: θ, the density at which half of the matings succeed. See `DensityDependence`
            for the other arguments.
    """

    threshold: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(threshold=number(self.threshold, "Allee, threshold", above=0))

    def _factor(self, density: FloatArray) -> FloatArray:
        return 1 / ((1 + self.threshold / density) * (1 + density / self.scale))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DensityFunction(DensityDependence):
    """Your own f(N). The front moves at c* if f(0) = 1 and f is nowhere above 1.

    Args:
        function: Takes an array of weighted densities, and returns a factor, 0 or more, for each.
            It may be called from several threads. It is given N itself, not N/K: here `scale`
            only sets the default starting density and front threshold.
    """

    function: Callable[[FloatArray], ArrayLike]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise ModelError(
                f"DensityFunction: expected a function of density, not {self.function!r:.60}."
            )

    def _factor(self, density: FloatArray) -> FloatArray:
        factors = float_array(self.function(density), "DensityFunction, result")
        if factors.shape != density.shape:
            raise ModelError(
                f"DensityFunction: it was given densities of shape {density.shape} but returned "
                f"shape {factors.shape}. Return one factor for each density."
            )
        if (bad := ~(np.isfinite(factors) & (factors >= 0))).any():
            index = first_index(bad)
            raise ModelError(
                f"DensityFunction: it returned {factors[index]:g} at density {density[index]:g}. "
                "Return a finite factor, 0 or more, at every density, including 0."
            )
        return factors


def check_density_dependence(value: object, place: str) -> DensityDependence | None:
    """`value`, if it is a kind of density dependence or None."""
    if value is not None and not isinstance(value, DensityDependence):
        raise ModelError(
            f"{place}: expected BevertonHolt(...), Ricker(...), Ceiling(...), Allee(...), "
            f"DensityFunction(...) or None, but got {value!r:.60}."
        )
    return value


def state_weights(values: object, place: str, size: int | None = None) -> FloatArray:
    """One weight, 0 or more, for each of `size` states. None stands for weights of 1."""
    if values is None and size is not None:
        return np.ones(size)
    weights = float_array(values, place)
    if weights.ndim != 1 or size not in (None, len(weights)):
        count = "each state" if size is None else f"each of the model's {size} states"
        raise ModelError(f"{place}: the shape is {weights.shape}. Give one number for {count}.")
    if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
        index = first_index(bad)
        raise ModelError(
            f"{place}{position(index)}: {weights[index]:g} is not allowed. "
            "Give a finite number, 0 or more."
        )
    if not weights.any():
        raise ModelError(f"{place}: all are 0. Make at least one positive.")
    return weights


def _names(given: object, place: str) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not names or not all(isinstance(name, str) for name in names):
        raise ModelError(f'{place}: expected names, such as ["fecundity"], but got {given!r:.60}.')
    return names
