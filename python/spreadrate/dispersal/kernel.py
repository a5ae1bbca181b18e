"""What every dispersal kernel provides."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, Values, first_index, float_array, position
from spreadrate._records import Plotted
from spreadrate.errors import ModelError


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Kernel(Plotted, ABC):
    """The distribution of one year's signed displacement X along the line of spread.

    The speed depends on a kernel only through its moment generating function, M(s) = E exp(sX).
    A parameter may be an array that broadcasts to (offspring state, parent state): a list of n
    values varies with the parent, and an n by 1 array with the offspring.
    """

    _display = "kernels"

    @property
    @abstractmethod
    def domain(self) -> tuple[Values, Values]:
        """The ends of the interval of s on which M(s) is finite. An end at 0 is a fat tail."""

    @property
    @abstractmethod
    def typical_distance(self) -> Values:
        """A length of the order of the mean distance moved; 0 if nothing moves."""

    @abstractmethod
    def density(self, x: ArrayLike) -> Values:
        """The probability density of displacement `x`, leaving out any point masses."""

    @abstractmethod
    def scaled(self, factor: Values) -> Kernel:
        """This kernel with every displacement multiplied by a positive `factor`."""

    @abstractmethod
    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        """log M(s) and its first two derivatives. This is the hot path of every analysis.

        Scalar kernels are asked only strictly inside their domain, or at 0 if that is not an end.
        Array kernels are asked under `np.errstate`, and entries outside their domain are ignored.
        """

    @property
    def _state_shape(self) -> tuple[int, ...]:
        """The shape to which the state-dependent parameters broadcast; () if there are none."""
        shapes = [value.shape for value in self._state_arrays().values()]
        return np.broadcast_shapes(*shapes) if shapes else ()

    def _state_arrays(self) -> dict[str, FloatArray]:
        """The parameters that depend on state. Kernels that hold other arrays override this."""
        values = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {name: value for name, value in values if isinstance(value, np.ndarray)}

    def _map_states(self, change: Callable[[FloatArray], Any]) -> Self:
        """A copy with `change` applied to each state-dependent parameter, made two-dimensional."""
        arrays = self._state_arrays()
        changed = {name: change(np.atleast_2d(array)) for name, array in arrays.items()}
        return dataclasses.replace(self, **changed) if changed else self

    def _at(self, offspring: int, parent: int) -> Self:
        """The scalar kernel of one entry of the matrix."""
        return self._map_states(lambda a: float(a[offspring % a.shape[0], parent % a.shape[1]]))

    def _modes(self) -> tuple[tuple[Values, Kernel], ...]:
        """The shares and kernels of the dispersal modes, none of which is itself a mixture."""
        return ((1.0, self),)

    def _point_masses(self) -> tuple[FloatArray, FloatArray]:
        """Displacements of a scalar kernel that have positive probability, and the probabilities."""
        return np.empty(0), np.empty(0)

    def _fat_tail_reason(self) -> str:
        """Why the domain ends at 0, as a clause. Asked only if it does."""
        return "its tail falls more slowly than any exponential"

    def _cautions(self, s: float) -> tuple[str, ...]:
        """Sentences on why a speed found at this signed s* may be fragile."""
        return ()

    def log_mgf(self, s: ArrayLike, derivative: int = 0) -> Values:
        """log M(s), or its first or second `derivative`; infinite outside the domain.

        The result has the shape of `s`, followed by that of any state-dependent parameters.
        """
        if derivative not in (0, 1, 2):
            raise ModelError(f"derivative: {derivative!r} is not available. Choose 0, 1 or 2.")
        points = float_array(s, "s")
        if not np.isfinite(points).all():
            raise ModelError("s: give finite numbers.")
        values = [self._log_mgf_at(float(point), derivative) for point in points.flat]
        result = np.reshape(values, points.shape + self._state_shape)
        return result if result.ndim else float(result)

    def _log_mgf_at(self, s: float, derivative: int) -> FloatArray:
        if s == 0 and derivative == 0:
            return np.zeros(self._state_shape)
        lower, upper = self.domain
        inside = np.broadcast_to((lower < s) & (s < upper), self._state_shape)
        beyond = math.copysign(math.inf, s) if derivative == 1 else math.inf
        with np.errstate(all="ignore"):
            value = self._cumulants(s)[derivative] if inside.any() else beyond
        return np.where(inside, value, beyond)

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            if isinstance(value, np.ndarray):
                return f"<{value.size} values, {value.min():.4g} to {value.max():.4g}>"
            return f"{value:.6g}" if isinstance(value, float) else repr(value)

        shown = (field.name for field in dataclasses.fields(self) if field.repr)
        arguments = ", ".join(f"{name}={brief(getattr(self, name))}" for name in shown)
        return f"{type(self).__name__}({arguments})"

    def __str__(self) -> str:
        return repr(self)


def parameter(value: object, place: str, *, allow_zero: bool = False) -> Values:
    """A positive kernel parameter: a float, or a read-only array if it depends on state."""
    if type(value) is float and 0 < value < math.inf:
        return value
    array = float_array(value, place)
    if array.ndim > 2 or array.size == 0:
        raise ModelError(
            f"{place}: an array of shape {array.shape} cannot broadcast to "
            "(offspring state, parent state). Give a number, a list or a matrix."
        )
    bad = ~(np.isfinite(array) & ((array >= 0) if allow_zero else (array > 0)))
    if bad.any():
        index = first_index(bad)
        rule = "0 or more" if allow_zero else "above 0"
        raise ModelError(
            f"{place}{position(index)}: {array[index]:g} is not allowed. "
            f"Give a finite number, {rule}."
        )
    return float(array.item()) if array.size == 1 else array


def check_kernel(value: object, place: str) -> Kernel:
    """`value`, if it is a kernel."""
    if not isinstance(value, Kernel):
        raise ModelError(
            f"{place}: expected a dispersal kernel, such as Laplace(mean_distance=2), "
            f"but got {value!r:.60}."
        )
    return value
