"""Laws of distance with an exponential tail, whose own generating function has a closed form."""

from __future__ import annotations

import dataclasses
import math
from abc import abstractmethod
from typing import Any

import numpy as np

from spreadrate._checks import FloatArray, Values
from spreadrate.dispersal.distance import DistanceKernel
from spreadrate.dispersal.geometry import check_geometry
from spreadrate.dispersal.parameters import derived, parameter
from spreadrate.dispersal.quadrature import gauss_legendre
from spreadrate.errors import ModelError

# Directions that add less than exp(-this) of what the best one adds are left out.
_DROP = 45.0
# Stands in for no room at all at a closed end; its square root is below the accuracy sought.
_LEAST_ROOM = 1e-28
# Bounds the memory when parameters depend on both states.
_BLOCK = 4096


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ExponentialTail(DistanceKernel):
    """M(s) is the mean over directions θ of m(s cos θ), where m(t) = E exp(tR).

    In terms of v = t / s_max, m has one parameter, its strength.
    """

    @property
    @abstractmethod
    def _strength(self) -> Values: ...

    @staticmethod
    @abstractmethod
    def _radial(strength: FloatArray, v: FloatArray, room: FloatArray) -> tuple[Any, Any, Any]:
        """log m and its first two derivatives in v. `room` is 1 - v, with all its digits."""

    @staticmethod
    @abstractmethod
    def _negligible_beyond(strength: FloatArray, room: FloatArray) -> Any:
        """How much more room it takes for log m to fall by `_DROP`."""

    def _untruncated_cumulants(self, s: float) -> Any:
        end, strength = np.broadcast_arrays(self._decay_rate, self._strength)
        ends, strengths = end.reshape(-1, 1), strength.reshape(-1, 1)
        blocks = (slice(start, start + _BLOCK) for start in range(0, end.size, _BLOCK))
        found = [self._mean_over_directions(s, ends[rows], strengths[rows]) for rows in blocks]
        return np.concatenate(found, axis=1).reshape(3, *end.shape)

    def _mean_over_directions(self, s: float, end: FloatArray, strength: FloatArray) -> FloatArray:
        u = np.minimum(s / end, 1.0)
        room = np.maximum((end - s) / end, _LEAST_ROOM)
        if self.geometry == "line":
            fall, weights = np.array([0.0, 2.0]), np.array([0.5, 0.5])
        else:
            fall, weights = _directions(u, room, self._negligible_beyond(strength, room), s < end)
        cosine = 1 - fall
        log_m, first, second = self._radial(strength, u * cosine, room + u * fall)
        top = log_m[:, :1]
        shares = weights * np.exp(log_m - top)
        total = shares.sum(axis=1)
        first = first * cosine
        mean = np.einsum("ij,ij->i", shares, first) / total
        scatter = second * (cosine * cosine) + np.square(first - mean[:, None])
        spread = np.einsum("ij,ij->i", shares, scatter) / total
        return np.array([top[:, 0] + np.log(total), mean / end[:, 0], spread / end[:, 0] ** 2])


def _directions(
    u: FloatArray, room: FloatArray, extra_room: FloatArray, inside: Any
) -> tuple[FloatArray, FloatArray]:
    """1 - cos θ and weights for the mean over θ in (0, π), a row for each state.

    m(s cos θ) has branch points at θ ≈ ±iε, which close in on 0 as s nears the end of the domain.
    With θ = ε sinh τ they stay at τ = ±iπ/2, so that Gauss-Legendre in τ converges fast.
    """
    widest = 2 * np.arcsin(np.sqrt(np.minimum(extra_room / (2 * u), 1.0)))
    epsilon = np.sqrt(np.minimum(2 * room / u, 25.0))
    span = np.arcsinh(widest / epsilon)
    longest = span.max(initial=0.0, where=inside | (not inside.any()))
    nodes, weights = gauss_legendre(28 if longest < 3 else 48 if longest < 8 else 80)
    grown = np.exp(span * nodes)
    shrunk = 1 / grown
    fall = 2 * np.square(np.sin(epsilon / 4 * (grown - shrunk)))
    return fall, (grown + shrunk) * weights * (epsilon * span / (2 * math.pi))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Wald(ExponentialTail):
    """The WALD, or inverse Gaussian, distance of seeds carried by wind (Katul et al. 2005).

    Its density is √(λ / 2πr³) exp(-λ (r - μ)² / 2μ²r). M(s) is finite up to and including
    |s| = λ / 2μ², so s* may be on that boundary.

    Args:
        mean: μ, the mean distance.
        shape: λ, also a distance. The variance is μ³ / λ.
        geometry: "line" or "plane". There is no default.
        max_distance: If given, the law is that of the distances that are no longer than this.
    """

    _lengths = ("mean", "shape")

    mean: Values
    shape: Values

    @classmethod
    def from_wind(
        cls,
        *,
        wind_speed: Any,
        release_height: Any,
        terminal_velocity: Any,
        turbulence: Any,
        geometry: str | None = None,
        max_distance: Any = None,
    ) -> Wald:
        """The kernel of seeds that fall through turbulent wind: μ = HU / F and λ = (H / σ)².

        These are equations 6 and 7 of Skarpaas & Shea (2007), The American Naturalist 170: 421-430.
        Use one unit of length and one of time throughout.

        Args:
            wind_speed: U, the mean horizontal wind between the release height and the ground.
            release_height: H.
            terminal_velocity: F, the speed at which a seed falls in still air.
            turbulence: σ, in units of the square root of length.
            geometry: "line" or "plane". There is no default.
            max_distance: As for `Wald`.
        """
        place = "Wald.from_wind"
        geometry = check_geometry(geometry, place)
        wind = parameter(wind_speed, f"{place}, wind_speed")
        height = parameter(release_height, f"{place}, release_height")
        fall = parameter(terminal_velocity, f"{place}, terminal_velocity")
        sigma = parameter(turbulence, f"{place}, turbulence")
        try:
            mean = derived(lambda h, u, f: h * u / f, height, wind, fall)
            shape = derived(lambda h, spread: np.square(h / spread), height, sigma)
        except ValueError:
            raise ModelError(
                f"{place}: its state-dependent arguments differ in length. "
                "Give each one value per state."
            ) from None
        return cls(mean, shape, geometry=geometry, max_distance=max_distance)

    @property
    def _strength(self) -> Values:
        return self.shape / self.mean

    @property
    def _decay_rate(self) -> Values:
        return self._strength / (2 * self.mean)

    @property
    def _body(self) -> tuple[Values, Values]:
        return self.mean, (1 + self._strength) ** -0.5

    def _log_density(self, y: FloatArray) -> FloatArray:
        half = (y - np.log(self.mean)) / 2
        level = 0.5 * np.log(self._strength / (2 * math.pi))
        return np.asarray(level - half - 2 * self._strength * np.sinh(half) ** 2)

    def _survival(self, r: Values) -> Values:
        from scipy.special import erfcx, ndtr

        root, ratio = np.sqrt(self._strength), np.sqrt(r / self.mean)
        a, b = root * (ratio - 1 / ratio), root * (ratio + 1 / ratio)
        return np.maximum(ndtr(-a) - 0.5 * np.exp(-a * a / 2) * erfcx(b / math.sqrt(2)), 0)

    @staticmethod
    def _radial(strength: FloatArray, v: FloatArray, room: FloatArray) -> tuple[Any, Any, Any]:
        root = np.sqrt(room)
        slope = strength / 2 / root
        return strength * v / (1 + root), slope, slope / (2 * room)

    @staticmethod
    def _negligible_beyond(strength: FloatArray, room: FloatArray) -> Any:
        step = _DROP / strength
        return step * (step + 2 * np.sqrt(room))

    def _log_mgf_at_end(self) -> Values:
        strength = np.reshape(self._strength, (-1, 1))
        log_m = self._mean_over_directions(1.0, np.ones_like(strength), strength)[0]
        return np.asarray(log_m.reshape(np.shape(self._strength)))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Gamma(ExponentialTail):
    """A gamma distance, with density proportional to r^(k - 1) exp(-r / θ). The mean is kθ.

    M(s) is finite for |s| < 1/θ. Shape 1 is the exponential distance: on the line, `Laplace`.

    Args:
        shape: k.
        scale: θ, a distance.
        geometry: "line" or "plane". There is no default.
        max_distance: If given, the law is that of the distances that are no longer than this.
    """

    shape: Values
    scale: Values

    @property
    def _strength(self) -> Values:
        return self.shape

    @property
    def _decay_rate(self) -> Values:
        return 1 / self.scale

    @property
    def _power_at_zero(self) -> Values:
        return self.shape

    @property
    def _body(self) -> tuple[Values, Values]:
        return self.shape * self.scale, (1 + self.shape) ** -0.5

    def _log_density(self, y: FloatArray) -> FloatArray:
        from scipy.special import gammaln

        y = y - np.log(self.scale)
        return np.asarray(self.shape * y - np.exp(y) - gammaln(self.shape))

    def _survival(self, r: Values) -> Values:
        from scipy.special import gammaincc

        return np.asarray(gammaincc(self.shape, r / self.scale), dtype=float)

    @staticmethod
    def _radial(strength: FloatArray, v: FloatArray, room: FloatArray) -> tuple[Any, Any, Any]:
        slope = strength / room
        return -strength * np.where(v < 0.5, np.log1p(-v), np.log(room)), slope, slope / room

    @staticmethod
    def _negligible_beyond(strength: FloatArray, room: FloatArray) -> Any:
        return room * np.expm1(_DROP / strength)

    def _log_mgf_at_end(self) -> Values:
        from scipy.special import gammaln

        # In the plane M = ₂F₁(k/2, (k + 1)/2; 1; θ²s²), which is finite at 1 if k < 1/2.
        k = self.shape
        value = gammaln(0.5 - k) - gammaln(1 - k / 2) - gammaln(0.5 - k / 2)
        return np.where((k < 0.5) & (self.geometry == "plane"), value, np.inf)
