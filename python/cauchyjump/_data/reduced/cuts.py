"""A convergent series with a cut on the left, or one on each side: aₙ = ∫ F(x) x^(−n−1) dx over the cuts."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..._base.types import Complexes, Floats, Integers
from ..conventions import Moments, Taylor
from ..singularity import FoundEnds
from .base import Mapped

# Two cuts are shown out to this many times their thresholds.
_VIEW = 10


@dataclass(frozen=True)
class LeftCut(Mapped):
    """From −∞ to `left`. The (−1)ⁿ⁺¹ aₙ are the Taylor coefficients of F(−y), from y = −`left`."""

    left: Fraction
    first: int
    found: FoundEnds | None = field(default=None, kw_only=True, compare=False)
    kind = "series with a left cut"
    variable = "x"
    function = "F"
    inner_name = "(−1)ⁿ⁺¹ aₙ"

    def __post_init__(self) -> None:
        _ = self.inner

    @cached_property
    def inner(self) -> Taylor:
        return Taylor(-self.left, self.first, found=self.found and self.found.mirrored())

    def multipliers(self, count: int) -> list[Fraction]:
        return [Fraction(-1) ** (self.first + n + 1) for n in range(count)]

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, float(self.left)

    def to_inner(self, x: Floats) -> Floats:
        return -x

    def from_inner(self, y: Floats) -> Floats:
        return -y

    def slope(self, y: Floats) -> Floats:
        return -np.ones_like(y)

    def view(self) -> tuple[float, float]:
        return -self.inner.view()[1], float(self.left)

    def describe(self, count: int) -> str:
        found = self.found.describe() if self.found else ""
        return f"Taylor coefficients {self._orders(count)}, left threshold {float(self.left):g}{found}"

    def cauchy_factor(self, z: Complexes) -> Complexes:
        return self.inner.cauchy_factor(-z)

    def cauchy_measure(self, t: Floats) -> Floats:
        return self.inner.cauchy_measure(t)


@dataclass(frozen=True)
class TwoCuts(Mapped):
    """With y = 1/x, a_(first + n) = ∫ yⁿ W(y) dy from 1/`left` to 1/`right`, where W = F · y^(first − 1)."""

    left: Fraction
    right: Fraction
    first: int
    found: FoundEnds | None = field(default=None, kw_only=True, compare=False)
    kind = "series with two cuts"
    variable = "x"
    function = "F"
    inner_name = "a_(first + n)"

    def __post_init__(self) -> None:
        Taylor(-self.left, 0), Taylor(self.right, 0)

    @cached_property
    def inner(self) -> Moments:
        return Moments(1 / self.left, 1 / self.right, 0, found=self.found and self.found.inverted())

    def multipliers(self, count: int) -> list[Fraction]:
        return [Fraction(1)] * count

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def locate(self, x: Floats) -> tuple[Integers, Floats]:
        inside = np.flatnonzero(((x <= float(self.left)) | (x >= float(self.right))) & np.isfinite(x))
        return inside, np.clip(self.to_unit(x[inside]), 1e-300, 1.0)

    def to_inner(self, x: Floats) -> Floats:
        return 1 / x

    def from_inner(self, y: Floats) -> Floats:
        # Infinity lies within the interval, where t is known to its rounding and no better.
        least = 2.0**-55 * float(1 / self.right - 1 / self.left)
        return 1 / np.where(y == 0, least, y)

    def slope(self, y: Floats) -> Floats:
        return -(self.from_inner(y) ** 2)

    def height(self, y: Floats) -> Floats:
        return self.from_inner(y) ** (self.first - 1)

    def measure(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return super().measure(t)

    def view(self) -> tuple[float, float]:
        return _VIEW * float(self.left), _VIEW * float(self.right)

    def describe(self, count: int) -> str:
        ends = f"thresholds {float(self.left):g} and {float(self.right):g}"
        found = self.found.describe() if self.found else ""
        return f"Taylor coefficients {self._orders(count)}, {ends}{found}"

    def cauchy_factor(self, z: Complexes) -> Complexes:
        return z**self.first

    def cauchy_measure(self, t: Floats) -> Floats:
        return self.inner.measure(t) * self.from_unit(t)

    @property
    def infinities(self) -> Floats:
        return self.inner.to_unit(np.zeros(1))
