"""A divergent series, as the moments of its Borel transform's cut.

With n₀ the first term that is fitted, B = k n₀ + b, and v of the density v^(B−1) e^(−v)/Γ(B),

    a_(n₀+n) = ⟨(S vᵏ)ⁿ⟩ ∫ uⁿ ρ(u) du,      f(z) = the earlier terms + z^n₀ ∫ ρ(u) ⟨1/(1 − z S u vᵏ)⟩ du,

    F(x) = sign(x) x^n₀ ∫ ρ(u) v^B e^(−v)/(k Γ(B)) du      at v = (x S u)^(−1/k), over x S u > 0.

The scale S puts ρ on (0, 1), or within (−1, 1) if there is a cut on each side.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.numbers import bit_size, check_total_bits, exact, scaled_float
from ..._base.types import Complexes, Floats
from ..conventions import Moments, PowerConvention, Taylor
from .base import Reduced
from .growth import Growth

# Faster growth leaves the Laplace integral no room to pass the poles of 1/(1 − y vᵏ).
MOST_ORDER = 4
# The jump is shown out to |x S| of this, well past its rise.
_VIEW = 10
# The e-folds that float64 can show.
_FOLDS = 40.0
# A smaller relative error in the rate does not show in a sum.
_KNOWN_RATE = 0.01


@dataclass(frozen=True)
class Divergent(Reduced):
    """ρ lives on `low` ≤ S u ≤ `high`. An end is 0 where there is no cut on that side. b is `offset`."""

    low: Fraction
    high: Fraction
    offset: Fraction
    growth: Growth
    first: int
    skipped: int = 0
    # Whether an equation gave the ends.
    by_equation: bool = False
    # The relative error of the rate, and another growth that the terms allow. Neither, if it was stated.
    rate_error: float = 0.0
    other_growth: Growth | None = None
    # f goes as z to this power at large z, if that was stated.
    power: float | None = None
    kind = "divergent series"
    variable = "x"
    function = "F"
    inner_name = "the terms of the Borel transform"

    def __post_init__(self) -> None:
        if not (self.low <= 0 <= self.high and 1e-150 < scaled_float(self.high - self.low, 0) < 1e150):
            raise InputError("the terms must grow at a rate between 1e-150 and 1e150: rescale the variable")
        if not (0 < self.growth.order <= MOST_ORDER and 1 <= self.offset < 1e4):
            raise InputError(f"terms that grow as {self.growth.describe()} cannot be summed")

    @property
    def scale(self) -> Fraction:
        return self.high if self.high >= -self.low else self.low

    @property
    def start(self) -> int:
        return self.first + self.skipped

    @property
    def _shape(self) -> Fraction:
        return self.growth.order * self.start + self.offset

    @property
    def is_two_sided(self) -> bool:
        return bool(self.low and self.high)

    @property
    def other_end(self) -> float:
        """The least u."""
        return float(min(self.low / self.scale, self.high / self.scale))

    def with_other_growths(self) -> list["Divergent"]:
        """Itself, and then one for each way in which the growth that was estimated may be off."""
        rates = [
            self.growth.rate * math.exp(sign * self.rate_error)
            for sign in (-1, 1)
            if self.rate_error > _KNOWN_RATE
        ]
        growths = [self.growth._replace(rate=rate) for rate in rates] + [self.other_growth] * bool(
            self.other_growth
        )
        factors = [
            Fraction(one.rate / self.growth.rate).limit_denominator(1000)
            or Fraction(one.rate / self.growth.rate)
            for one in growths
            if one
        ]
        return [
            self,
            *(
                replace(self, low=self.low * factor, high=self.high * factor, growth=one)
                for one, factor in zip(growths, factors, strict=True)
                if one
            ),
        ]

    @cached_property
    def inner(self) -> PowerConvention:
        if self.is_two_sided:
            return Moments(min(self.low / self.scale, self.high / self.scale), Fraction(1), 0)
        return Taylor(Fraction(1), 0)

    def _bits(self, count: int) -> int:
        """Far more than any estimator can amplify out of this many values."""
        return 5 * min(count, 256) + 200

    def inexactness(self, count: int) -> Fraction:
        return Fraction(self.growth.order.denominator > 1, 2 ** (self._bits(count) - 20))

    def multipliers(self, count: int) -> list[Fraction]:
        """Γ(B)/(Γ(kn + B) Sⁿ)."""
        k, shape = self.growth.order, self._shape
        size = bit_size(self.scale) + float(k) * math.log2(k * count + shape)
        check_total_bits(size * count**2 / 2, "the terms of the Borel transform")
        context = mpmath.mp.clone()
        context.prec = self._bits(count)

        def gamma(x: Fraction) -> mpmath.mpf:
            return context.gamma(context.mpf(x.numerator) / x.denominator)

        # Rising products from the first few, so that a whole k leaves exact terms exact.
        means = [exact(gamma(k * n + shape) / gamma(shape), "Γ") for n in range(k.denominator)]
        for n in range(count - k.denominator):
            means.append(means[n] * math.prod(k * n + shape + j for j in range(k.numerator)))
        return [1 / (means[n] * self.scale**n) for n in range(count)]

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf if self.low else 0.0, math.inf if self.high else 0.0

    def to_unit(self, x: Floats) -> Floats:
        """t = 1/(1 + x S) or, with two cuts, 2t − 1 = ±1/(1 + |x S|)."""
        y = x * float(self.scale)
        return (1 + np.copysign(1 / (1 + np.abs(y)), y)) / 2 if self.is_two_sided else 1 / (1 + y)

    def _scaled(self, t: Floats) -> Floats:
        """x S."""
        t = 2 * t - 1 if self.is_two_sided else t
        return np.asarray((1 - np.abs(t)) / np.where(t == 0, 2.0**-55, t))

    def from_unit(self, t: Floats) -> Floats:
        return self._scaled(t) / float(self.scale)

    def amplitude(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.full(np.shape(t), np.float64(abs(self.scale)) ** -self.start)

    def measure(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            slope = (1 + self.is_two_sided) * (1 + np.abs(self._scaled(t))) ** 2 / abs(float(self.scale))
            return np.asarray(self.amplitude(t) * slope)

    def view(self) -> tuple[float, float]:
        reach = _VIEW / abs(float(self.scale))
        return -reach if self.low else 0.0, reach if self.high else 0.0

    def describe(self, count: int) -> str:
        side = (
            "a cut on each side" if self.is_two_sided else f"a cut on the {'right' if self.high else 'left'}"
        )
        growth = self.growth.describe()
        return f"a divergent series, {self._orders(count)}, that grows as {growth}, with {side} up to 0"

    def _places(self, inner_t: NDArray[Any]) -> tuple[NDArray[Any], float]:
        """u, and du/dt."""
        low = self.inner.support[0] if self.is_two_sided else 0.0
        return low + (1 - low) * inner_t, 1 - low

    def jump_kernel(self, t: Floats, inner_t: NDArray[Any]) -> NDArray[Any]:
        """Takes masses on the inner g, down the rows, to this convention's g at each t.

        The masses may lie a little off the real axis.
        """
        (u, width), y = self._places(inner_t), self._scaled(t)
        k, shape = float(self.growth.order), float(self._shape)
        log_u, log_y = (np.log(part * np.sign(part.real) + 1e-300) for part in (u, y))
        log_v = (np.add.outer(log_u, log_y) / -k).clip(max=20)
        logs = shape * log_v - np.exp(log_v) + (self.start * log_y - math.lgamma(shape))
        signs = np.sign(y * float(self.scale)) ** (self.start + 1) * (width / k)
        return np.asarray(np.exp(logs.clip(-800, 300)) * signs * (np.outer(np.sign(u.real), y) > 0))

    def laplace_kernel(self, z: complex, inner_t: Floats) -> Complexes:
        """Takes masses on the inner g to f(z), less its first terms. On a cut it is the limit from above."""
        (u, width), scale = self._places(inner_t), float(self.scale)
        kernel = np.ones(len(u), dtype=complex)
        for sign in (1, -1):
            if z and (own := sign * u > 0).any():
                y = z * scale * sign
                # Where z lies above the axis, y lies below it if S u is negative.
                is_below = (z.imag < 0) != (scale * sign < 0)
                mean = self._mean(complex(y.real, abs(y.imag)), np.abs(u[own]))
                kernel[own] = mean.conj() if is_below else mean
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.complex128(z) ** self.start * width * kernel)

    def _ray(self, y: complex, turn: float) -> tuple[Complexes, Complexes]:
        """y vᵏ and the weights of the trapezoid rule in log v, for Im y ≥ 0.

        Its angle stays within (0, `turn`).
        """
        k, shape, angle = float(self.growth.order), float(self._shape), math.atan2(y.imag, y.real)
        # On a ray at φ the terms cancel by cos(φ)^B.
        widest = min(math.pi / 2, 3 / math.sqrt(shape))
        low, high = max(-angle / k, -widest), min((turn - angle) / k, widest)
        step = math.pi * (high - low) / _FOLDS * 0.8
        least = math.log(shape) - _FOLDS / shape - 1 - min(max(math.log(abs(y)), 0) / k, _FOLDS)
        logs = np.arange(least, math.log(2 * (shape + _FOLDS)), step) + 0.5j * (low + high)
        weights = np.exp(shape * logs - np.exp(logs) - math.lgamma(shape))
        return y * np.exp(k * logs), weights / weights.sum()

    def _mean(self, y: complex, u: Floats) -> Complexes:
        """⟨1/(1 − y u vᵏ)⟩ for Im y ≥ 0."""
        nodes, weights = self._ray(y, 2 * math.pi)
        return np.asarray((1 / (1 - np.outer(u, nodes))) @ weights)

    def laplace_rule(self, z: complex) -> tuple[Complexes, Complexes]:
        """Nodes Y = z S vᵏ that avoid the cuts, and weights for the mean over v.

        On a cut, z lies above it.
        """
        if not (y := z * float(self.scale)):
            return np.zeros(1, dtype=complex), np.ones(1, dtype=complex)
        nodes, weights = self._ray(complex(y.real, abs(y.imag)), math.pi * (2 - self.is_two_sided))
        return (nodes.conj(), weights.conj()) if (z.imag < 0) != (self.scale < 0) else (nodes, weights)
