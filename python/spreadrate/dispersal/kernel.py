"""What every dispersal kernel provides."""

from __future__ import annotations

import dataclasses
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spreadrate._checks import FloatArray, Values, float_array
from spreadrate._records import Plotted
from spreadrate.dispersal.parameters import StateFunction, derived, on_mesh, parameter
from spreadrate.errors import ModelError

# A log M above this counts as infinite. `_cumulants` may hold it at a ceiling a little higher,
# which gives a search that overshoots a finite number to turn back from.
OVERFLOW = 1e80


class MgfOverflowError(ModelError):
    """M(s) cannot be computed at this s. A search that has overshot may turn back from it."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Kernel(Plotted, ABC):
    """The distribution of one year's signed displacement X along the line of spread.

    The speed depends on a kernel only through its moment generating function, M(s) = E exp(sX).
    A parameter may be an array that broadcasts to (offspring state, parent state): a list of n
    values varies with the parent, and an n by 1 array with the offspring. In an integral
    projection model it may also be a function of the parent's state, or of (offspring, parent).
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

    def scaled(self, factor: Any) -> Kernel:
        """This kernel with every displacement multiplied by a positive `factor`.

        Like any parameter, the factor may depend on state.
        """
        from spreadrate.dispersal.scaled import Scaled

        place = f"{type(self).__name__}.scaled, factor"
        checked = parameter(factor, place)
        if self._unresolved or isinstance(checked, StateFunction):
            return Scaled(self, checked)
        try:
            np.broadcast_shapes(self._state_shape, np.shape(checked))
        except ValueError:
            raise ModelError(
                f"{place}: its shape is {np.shape(checked)}, but the kernel's parameters have "
                f"shape {self._state_shape}. Give one value per state."
            ) from None
        return self._scaled(checked)

    @abstractmethod
    def _scaled(self, factor: Values) -> Kernel:
        """`scaled`, for a checked factor, once there are no functions of state."""

    @abstractmethod
    def _cumulants(self, s: float) -> tuple[Values, Values, Values]:
        """log M(s) and its first two derivatives. This is the hot path of every analysis.

        Scalar kernels are asked only strictly inside their domain, or at 0 if that is not an end.
        Array kernels are asked under `np.errstate`, and entries outside their domain are ignored.
        """

    @abstractmethod
    def _tail(self, x: ArrayLike) -> FloatArray:
        """P(X > x) for a scalar kernel, point masses included. It keeps its digits when tiny."""

    def _left_tail(self, x: ArrayLike) -> FloatArray:
        """P(X < x), likewise. Kernels that are not symmetric override this."""
        return self._tail(np.negative(x))

    @property
    def _state_shape(self) -> tuple[int, ...]:
        """The shape to which the state-dependent parameters broadcast; () if there are none."""
        shapes = [value.shape for value in self._state_arrays().values()]
        return np.broadcast_shapes(*shapes) if shapes else ()

    def _state_arrays(self) -> dict[str, FloatArray]:
        """The parameters that depend on state. Kernels that hold other arrays override this."""
        values = self._fields()
        for value in values.values():
            if isinstance(value, StateFunction):
                value.refuse()
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def _unresolved(self) -> bool:
        """Whether some parameter is a function of state that still waits for `_on_mesh`."""
        return any(isinstance(value, StateFunction) for value in self._fields().values())

    def _on_mesh(self, points: ArrayLike, offspring: ArrayLike | None = None) -> Self:
        """This kernel with its functions of state evaluated; itself if it has none.

        `points` are the parents' states, and the offspring's too unless those are given.
        """
        if not self._unresolved:
            return self
        parents = np.asarray(points, dtype=float)
        return self._resolved(
            parents if offspring is None else np.asarray(offspring, float), parents
        )

    def _resolved(self, offspring: FloatArray, parents: FloatArray) -> Self:
        fields = self._fields().items()
        waiting = ((name, value) for name, value in fields if isinstance(value, StateFunction))
        return dataclasses.replace(self, **{k: on_mesh(v, offspring, parents) for k, v in waiting})

    def _check_shapes(self) -> None:
        """Refuse state-dependent parameters that do not broadcast together."""
        try:
            if not self._unresolved:
                self._state_shape  # noqa: B018
        except ValueError:
            raise ModelError(
                f"{type(self).__name__}: its state-dependent parameters differ in length. "
                "Give each one value per state."
            ) from None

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
        """Displacements of a scalar kernel that have positive probability, and their chances."""
        return np.empty(0), np.empty(0)

    def _fat_tail_reason(self) -> str:
        """Why the domain ends at 0, as a clause. Asked only if it does."""
        return "its tail falls more slowly than any exponential"

    def _cautions(self, s: float) -> tuple[str, ...]:
        """Sentences on why a speed found at this signed s* may be fragile."""
        return ()

    def _log_mgf_at_end(self) -> Values:
        """log M at the finite ends of the domain. It is infinite unless they are closed."""
        return math.inf

    def staying(self, share: Any) -> Kernel:
        """A mixture in which this `share` stays put, and the rest disperse by this kernel."""
        from spreadrate.dispersal.line import Stay
        from spreadrate.dispersal.mixture import Mixture

        share = parameter(share, "staying, share", "from 0 to 1")
        return Mixture([self, Stay()], [derived(lambda stay: 1 - stay, share), share])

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
        found = self._cumulants_or_infinity(s)
        infinity = math.copysign(math.inf, s) if derivative == 1 else math.inf
        value = np.where(found[0] > OVERFLOW, infinity, found[derivative])
        lower, upper = self.domain
        if derivative == 0 and np.any(at_end := (s == lower) | (s == upper)):
            with np.errstate(all="ignore"):
                return np.where(at_end, self._log_mgf_at_end(), value)
        return value

    def _cumulants_or_infinity(self, s: float) -> list[FloatArray]:
        """`_cumulants` for every state, with infinities unless s is strictly inside its domain."""
        lower, upper = self.domain
        inside = np.broadcast_to((lower < s) & (s < upper), self._state_shape)
        beyond = (math.inf, math.copysign(math.inf, s), math.inf)
        with np.errstate(all="ignore"):
            values = self._cumulants(s) if inside.any() else beyond
        return [np.where(inside, *pair) for pair in zip(values, beyond, strict=True)]

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            if isinstance(value, np.ndarray):
                return f"<{value.size} values, {value.min():.4g} to {value.max():.4g}>"
            return f"{value:.6g}" if isinstance(value, float) else repr(value)

        arguments = ", ".join(f"{name}={brief(value)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def _summary(self) -> dict[str, Any]:
        """The kernel as a model file has it, which also stands for it in a result's JSON."""
        name = re.sub("(?<=[a-z])(?=[A-Z])", "_", type(self).__name__).lower()
        return {"kernel": name, **self._arguments()}

    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments that were given, in its order."""
        fields = sorted(dataclasses.fields(self), key=lambda field: bool(field.kw_only))
        names = (field.name for field in fields if field.repr and not field.name.startswith("_"))
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def __str__(self) -> str:
        return repr(self)


def check_kernel(value: object, place: str) -> Kernel:
    """`value`, if it is a kernel."""
    if not isinstance(value, Kernel):
        raise ModelError(
            f"{place}: expected a dispersal kernel, such as Laplace(mean_distance=2), "
            f"but got {value!r:.60}."
        )
    return value
