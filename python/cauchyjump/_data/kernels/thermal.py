"""The kernels of thermal Green's functions."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Floats
from .axes import Interval
from .kinds import Kernel, span_of


@dataclass(frozen=True, eq=False)
class Thermal(Kernel):
    """What G(τ) and G(iν) share. For a boson, A is the spectral function over ω."""

    statistics: str
    even: bool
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

    def first_edges(self) -> Floats:
        assert isinstance(self.axis, Interval)
        return self.axis.first_edges(9, self.pole_distance)

    def widened(self) -> "Thermal":
        assert isinstance(self.axis, Interval)
        low, high = self.axis.low, self.axis.high
        return replace(
            self,
            axis=replace(
                self.axis, low=low - (high - low) / 4 * (not self.even), high=high + (high - low) / 4
            ),
        )


@dataclass(frozen=True, eq=False)
class ImaginaryTime(Thermal):
    """K = sign · e^(−τω)/(1 + e^(−βω)) for a fermion, and sign · ω e^(−τω)/(1 − e^(−βω)) for a boson."""

    times: Floats
    beta: float
    sign: int
    kind = "G(τ)"
    label = "τ"

    @property
    def pole_distance(self) -> float:
        return np.pi / self.beta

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

    def at(self, x: Floats) -> Floats:
        nu, omega = self.frequencies[:, None], np.where(x == 0, 1e-150, x)
        inverse = 1 / (nu**2 + omega**2)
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
            f"{part}G(iν) of a {self.statistics} at {count} frequencies, {span_of(self.frequencies)}, "
            f"{self._on()}"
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

    def at(self, x: Floats) -> Floats:
        from scipy.special import ive

        size, orders = np.maximum(self.beta * np.abs(x) / 2, 1e-100), self.orders[:, None]
        rows = np.sqrt(np.pi * (2 * orders + 1) / (2 * size)) * ive(orders + 0.5, size)
        rows *= np.where(x > 0, -1.0, 1.0) ** orders
        if self.statistics == "fermion":
            return np.asarray(-self.beta * rows / (1 + np.exp(-2 * size)))
        return np.asarray(2 * size * rows / np.expm1(-2 * size))

    def labels(self) -> Floats:
        return self.orders

    def describe(self, count: int) -> str:
        return f"G_l of a {self.statistics} for l = {span_of(self.orders)}, β = {self.beta:g}, {self._on()}"
