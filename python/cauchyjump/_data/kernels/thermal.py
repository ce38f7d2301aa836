"""The kernels of thermal Green's functions."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Integers
from .axes import Interval
from .kinds import Kernel, span_of

# Past this β·ω, float64 cannot place points finely enough across the kernel's step at ω = 0.
MOST_BETA_OMEGA = 1e6


def thermal_axis(support: tuple[float, float], even: bool, beta: float) -> Interval:
    """Its scale lies midway, in the logarithm, between the finest detail π/β and the whole support."""
    low, high = support
    if even and low != -high:
        raise InputError(f"even=True needs a support (−a, a), not ({low:g}, {high:g})")
    reach = max(-low, high)
    if beta * reach > MOST_BETA_OMEGA * (1 + 1e-9):
        raise InputError(
            f"β·ω reaches {beta * reach:.3g}, past the limit of {MOST_BETA_OMEGA:,.0f}: narrow the support"
        )
    return Interval(0.0 if even else low, high, math.sqrt(math.pi / beta * reach))


@dataclass(frozen=True, eq=False)
class Thermal(Kernel):
    """What G(τ) and G(iν) share. For a boson, A is the spectral function over ω. Kernels are times `sign`."""

    statistics: str
    even: bool
    sign: int = field(default=1, kw_only=True)
    variable = "ω"

    @property
    def is_bosonic(self) -> bool:
        return self.statistics == "boson"

    @property
    def mirrored(self) -> bool:
        return self.even

    @property
    @abstractmethod
    def pole_distance(self) -> float:
        """From the real axis to the kernels' nearest pole. No feature of theirs is narrower."""

    @property
    @abstractmethod
    def highest_frequency(self) -> float:
        """About that which the values resolve."""

    def on(self, support: tuple[float, float]) -> "Thermal":
        return replace(self, axis=thermal_axis(support, self.even, np.pi / self.pole_distance))

    def places(self) -> Floats:
        low, high = self.axis.low, self.axis.high
        angles = np.linspace(math.asinh(low / self.pole_distance), math.asinh(high / self.pole_distance), 80)
        return np.unique(np.append(self.pole_distance * np.sinh(angles[1:-1]), np.linspace(low, high, 40)))

    @property
    def _minus(self) -> str:
        return "−" * (self.sign < 0)

    def first_edges(self) -> Floats:
        assert isinstance(self.axis, Interval)
        return self.axis.first_edges(9, self.pole_distance)


@dataclass(frozen=True, eq=False)
class ImaginaryTime(Thermal):
    """K = sign · e^(−τω)/(1 + e^(−βω)) for a fermion, and sign · ω e^(−τω)/(1 − e^(−βω)) for a boson."""

    times: Floats
    beta: float
    kind = "G(τ)"
    label = "τ"

    @property
    def pole_distance(self) -> float:
        return np.pi / self.beta

    @property
    def highest_frequency(self) -> float:
        steps = np.diff(np.unique(self.times))
        return float(np.pi / steps[steps > 1e-9 * self.beta].min(initial=self.beta))

    def taken(self, rows: Integers) -> "ImaginaryTime":
        return replace(self, times=self.times[rows], terms=None)

    def at(self, x: Floats) -> Floats:
        # For ω < 0 both parts of the fraction are multiplied by e^(βω), so nothing overflows.
        size = np.abs(x)
        rows = np.exp(-np.where(x < 0, self.beta - self.times[:, None], self.times[:, None]) * size)
        if self.statistics == "fermion":
            return np.asarray(rows * (self.sign / (1 + np.exp(-self.beta * size))))
        scaled = np.maximum(self.beta * size, 1e-200)
        return np.asarray(rows * (self.sign * scaled / (-self.beta * np.expm1(-scaled))))

    def labels(self) -> Floats:
        return self.times

    def partners(self) -> tuple[Floats, Floats]:
        keys = np.minimum(self.times, self.beta - self.times) if self.even else self.times
        return keys, np.ones(len(keys))

    def describe(self, count: int) -> str:
        name = "G(τ)" if self.sign > 0 else "−G(τ), since the sign is negative,"
        return (
            f"{name} of a {self.statistics} at {count} times, {span_of(self.times)}, β = {self.beta:g}, "
            f"{self._on()}"
        )


@dataclass(frozen=True, eq=False)
class Matsubara(Thermal):
    """K = 1/(iν − ω) for a fermion, and ω/(ω − iν) for a boson.

    Unless `both_parts`, the values are the part that an even spectrum leaves: imaginary, or real.
    """

    frequencies: Floats
    both_parts: bool
    kind = "G(iν)"
    label = "ν"

    @property
    def is_complex(self) -> bool:
        return self.both_parts

    @property
    def pole_distance(self) -> float:
        sizes = np.abs(self.frequencies)
        return float(sizes[sizes > 0].min(initial=sizes.max()))

    @property
    def highest_frequency(self) -> float:
        return float(np.abs(self.frequencies).max())

    def taken(self, rows: Integers) -> "Matsubara | None":
        first, *second = np.array_split(rows, 1 + self.both_parts)
        if second and not np.array_equal(second[0], first + len(self.frequencies)):
            return None
        return replace(self, frequencies=self.frequencies[first], terms=None)

    def at(self, x: Floats) -> Floats:
        nu, omega = self.frequencies[:, None], np.where(x == 0, 1e-150, x)
        inverse = self.sign / (nu**2 + omega**2)
        if self.statistics == "fermion":
            real, imaginary = -omega * inverse, -nu * inverse
            return np.vstack([real, imaginary]) if self.both_parts else imaginary
        real, imaginary = omega**2 * inverse, omega * nu * inverse
        return np.vstack([real, imaginary]) if self.both_parts else real

    def labels(self) -> Floats:
        return np.tile(self.frequencies, 1 + self.both_parts)

    def constant_row(self) -> Floats:
        return super().constant_row() * (self.both_parts or self.statistics == "boson")

    def partners(self) -> tuple[Floats, Floats]:
        """G(−iν) is the conjugate of G(iν)."""
        size, odd = np.abs(self.frequencies), np.where(self.frequencies < 0, -1.0, 1.0)
        if self.both_parts:
            return np.concatenate([size, -size - (size.max() or 1)]), np.concatenate([np.abs(odd), odd])
        return size, odd if self.statistics == "fermion" else np.abs(odd)

    def describe(self, count: int) -> str:
        part = "" if self.both_parts else "Im " if self.statistics == "fermion" else "Re "
        return (
            f"{self._minus}{part}G(iν) of a {self.statistics} at {count} frequencies, "
            f"{span_of(self.frequencies)}, {self._on()}"
        )


@dataclass(frozen=True, eq=False)
class LegendreTime(Thermal):
    """K = −√(2l+1) ∫₀^β P_l(2τ/β − 1) K(τ) dτ, for the kernel K(τ) of `ImaginaryTime` and l in `orders`.

    With a = βω/2, ∫₀^β P_l e^(−τω) dτ = β e^(−a) i_l(−a), for the modified spherical Bessel function i_l.
    """

    orders: Floats
    beta: float
    kind = "G_l"
    label = "l"

    @property
    def pole_distance(self) -> float:
        return np.pi / self.beta

    @property
    def highest_frequency(self) -> float:
        return float((self.orders.max() + 1) ** 2 / self.beta)

    def taken(self, rows: Integers) -> "LegendreTime":
        return replace(self, orders=self.orders[rows], terms=None)

    def at(self, x: Floats) -> Floats:
        from scipy.special import ive

        size, orders = np.maximum(self.beta * np.abs(x) / 2, 1e-100), self.orders[:, None]
        rows = np.sqrt(np.pi * (2 * orders + 1) / (2 * size)) * ive(orders + 0.5, size)
        rows *= self.sign * np.where(x > 0, -1.0, 1.0) ** orders
        if self.statistics == "fermion":
            return np.asarray(-self.beta * rows / (1 + np.exp(-2 * size)))
        return np.asarray(2 * size * rows / np.expm1(-2 * size))

    def labels(self) -> Floats:
        return self.orders

    def describe(self, count: int) -> str:
        name = f"{self._minus}G_l of a {self.statistics}"
        return f"{name} for l = {span_of(self.orders)}, β = {self.beta:g}, {self._on()}"
