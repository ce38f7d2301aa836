"""Maps between the user's variable and the one that the estimators work in.

They find g(t) on 0 < t < 1. The user's function is g times `amplitude`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import ClassVar

import mpmath
import numpy as np

from .._base.errors import InputError
from .._base.numbers import Column, bit_size, check_total_bits, exact, scaled_float
from .._base.types import Complexes, Floats, Integers
from .singularity import FoundEnds
from .stated_noise import Stated


def _require_float(value: Fraction, name: str) -> None:
    if value and not 1e-300 < abs(scaled_float(value, 0)) < 1e300:
        raise InputError(f"{name} must lie between 1e-300 and 1e300 in size")


def _powers(base: Fraction, first: int, count: int, name: str) -> list[Fraction]:
    check_total_bits((bit_size(base) - 2) * (first + count / 2) * count, f"the values, scaled by {name},")
    return [base**n for n in range(first, first + count)]


class Convention(ABC):
    kind: ClassVar[str]
    variable: ClassVar[str]
    function: ClassVar[str]
    found: FoundEnds | None = None

    @property
    def is_bosonic(self) -> bool:
        """Whether the function is a spectral function over ω, so that G(z) = ∫ A(ω) ω/(ω − z) dω."""
        return False

    @property
    def mirrored(self) -> bool:
        """Whether the function is even, so that each t stands for x and for −x."""
        return False

    @property
    def is_complex(self) -> bool:
        """Whether the values are complex, and so held as their real and then their imaginary parts."""
        return False

    @property
    def is_logarithmic(self) -> bool:
        """Whether the data resolve so many decades that the function is tabulated and drawn in log x."""
        return False

    @property
    def magnifies(self) -> bool:
        """Whether a g that is level toward t = 0 would give the user's function an infinite weight."""
        with np.errstate(all="ignore"):
            far, nearer = self.measure(np.array([1e-12, 1e-6]))
        return bool(far > 1e3 * nearer)

    @property
    def infinities(self) -> Floats:
        """The t within the interval at which x is infinite."""
        return np.zeros(0)

    @property
    def bulk(self) -> float:
        """A t at which weights have their usual size. At ½, moments that start late could have a pole."""
        return 0.45

    def visibility(self, t: Floats) -> Floats:
        """How much a mass on g adds to the values, up to a factor. It tells where the data's weight is."""
        return np.ones_like(t)

    def images(self, t: Floats) -> list[Floats]:
        x = self.from_unit(t)
        return [x, -x] if self.mirrored else [x]

    @property
    def shift(self) -> Fraction:
        return Fraction(0)

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @abstractmethod
    def to_unit(self, x: Floats) -> Floats: ...

    @abstractmethod
    def from_unit(self, t: Floats) -> Floats: ...

    @abstractmethod
    def amplitude(self, t: Floats) -> Floats: ...

    @abstractmethod
    def measure(self, t: Floats) -> Floats:
        """The amplitude times |dx/dt|."""

    @abstractmethod
    def view(self) -> tuple[float, float]:
        """The range that is plotted and tabulated unless the user names another."""

    @abstractmethod
    def describe(self, count: int) -> str: ...

    def cauchy_factor(self, z: Complexes) -> Complexes:
        """f(z) = factor ∫ g(t) `cauchy_measure`(t)/(x − z) dt.

        A series that starts late has (z/x)^first in it.
        """
        return np.ones_like(z)

    def cauchy_measure(self, t: Floats) -> Floats:
        return self.measure(t)

    def locate(self, x: Floats) -> tuple[Integers, Floats]:
        """The indices of the points that lie on the support, and their t."""
        low, high = self.support
        inside = np.flatnonzero((x >= low) & (x <= high) & np.isfinite(x))
        return inside, np.clip(self.to_unit(x[inside]), 1e-300, 1.0)

    def restore(self, g: Floats, t: Floats, exponent: int) -> Floats:
        """The user's function, from g for data of size one."""
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            return np.ldexp(np.where(g == 0, 0.0, g * self.amplitude(t)), exponent)

    def grid(self, count: int = 380) -> Floats:
        """Midpoints of the view. They avoid the ends of the support, where a density may be singular."""
        low, high = self.view()
        return low + (high - low) * (np.arange(count) + 0.5) / count


class PowerConvention(Convention):
    """Data that are power moments: ∫₀¹ (t + shift)ⁿ g(t) dt = factorₙ · valueₙ."""

    @abstractmethod
    def factors(self, count: int) -> list[Fraction]: ...

    @abstractmethod
    def growth_advice(self, rate: float) -> str:
        """What to pass when the scaled values grow by `rate` a step."""

    @abstractmethod
    def alternation_advice(self) -> str: ...

    def _how_found(self) -> str:
        return self.found.describe() if self.found else ""

    def as_powers(self, column: Column, stated: Stated | None) -> tuple[Column, Stated | None]:
        """The values that `factors` apply to."""
        return column, stated


@dataclass(frozen=True)
class Taylor(PowerConvention):
    """aₙ = ∫ F(x) x^(−n−1) dx from `threshold`, with t = threshold/x."""

    threshold: Fraction
    first: int
    found: FoundEnds | None = field(default=None, kw_only=True, compare=False)
    kind = "Taylor series"
    variable = "x"
    function = "F"

    def __post_init__(self) -> None:
        if self.threshold <= 0:
            raise InputError(f"threshold must be positive, not {scaled_float(self.threshold, 0):g}")
        _require_float(self.threshold, "threshold")

    @property
    def support(self) -> tuple[float, float]:
        return float(self.threshold), math.inf

    def factors(self, count: int) -> list[Fraction]:
        return _powers(self.threshold, self.first, count, "threshold")

    def to_unit(self, x: Floats) -> Floats:
        return float(self.threshold) / x

    def from_unit(self, t: Floats) -> Floats:
        return float(self.threshold) / t

    def amplitude(self, t: Floats) -> Floats:
        return t ** (1.0 - self.first)

    def measure(self, t: Floats) -> Floats:
        return float(self.threshold) * t ** (-1.0 - self.first)

    def view(self) -> tuple[float, float]:
        return float(self.threshold), 20 * float(self.threshold)

    def describe(self, count: int) -> str:
        return (
            f"Taylor coefficients n = {self.first}…{self.first + count - 1}, threshold {self.support[0]:g}"
            + self._how_found()
        )

    def growth_advice(self, rate: float) -> str:
        return (
            f"the cut starts below the threshold {float(self.threshold):g}: pass threshold="
            f"{float(self.threshold) / rate:.4g} or a little less (or, if these are moments, their support)"
        )

    def alternation_advice(self) -> str:
        return "the cut lies on the negative axis: pass (−1)ⁿ aₙ, the coefficients of f(−z), instead"

    def cauchy_factor(self, z: Complexes) -> Complexes:
        return (z / float(self.threshold)) ** self.first

    def cauchy_measure(self, t: Floats) -> Floats:
        return float(self.threshold) / t


@dataclass(frozen=True)
class Moments(PowerConvention):
    """μₙ = ∫ sⁿ W(s) ds over [low, high], with t = (s − low)/(high − low)."""

    low: Fraction
    high: Fraction
    first: int
    found: FoundEnds | None = field(default=None, kw_only=True, compare=False)
    kind = "set of moments"
    variable = "t"
    function = "W"

    def __post_init__(self) -> None:
        for end in (self.low, self.high, self.high - self.low):
            _require_float(end, "support")
        low, high = self.support
        if not low < high:
            raise InputError(f"support must be (lo, hi) with lo < hi, not ({low:g}, {high:g})")
        if self.first and self.low < 0 < self.high:
            raise InputError(
                f"moments from first={self.first} do not determine W near t = 0, which is inside "
                "the support: give them from n = 0"
            )

    @property
    def shift(self) -> Fraction:
        return self.low / (self.high - self.low)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.low), float(self.high)

    @property
    def _width(self) -> float:
        return float(self.high - self.low)

    def factors(self, count: int) -> list[Fraction]:
        # Moments from `first` are those of |s|^first W(s), which keeps the sign of W.
        sign = (-1) ** self.first if self.high <= 0 else 1
        powers = _powers(1 / (self.high - self.low), self.first + 1, count, "the support")
        return [sign * power for power in powers]

    def to_unit(self, x: Floats) -> Floats:
        return (x - float(self.low)) / self._width

    def from_unit(self, t: Floats) -> Floats:
        return float(self.low) + self._width * t

    def amplitude(self, t: Floats) -> Floats:
        return np.abs(t + float(self.shift)) ** -float(self.first)

    def measure(self, t: Floats) -> Floats:
        return self._width * self.amplitude(t)

    def view(self) -> tuple[float, float]:
        return self.support

    def describe(self, count: int) -> str:
        low, high = self.support
        return f"moments n = {self.first}…{self.first + count - 1} on [{low:g}, {high:g}]" + self._how_found()

    def growth_advice(self, rate: float) -> str:
        reach = float(self.low) + self._width * rate
        return f"the density reaches past the support: pass a support that goes out to about {reach:.4g}"

    def alternation_advice(self) -> str:
        return f"the density reaches below {float(self.low):g}: pass a support that starts lower"


@dataclass(frozen=True)
class Correlator(PowerConvention):
    """C(τ) = ∫ ρ(E) e^(−Eτ) dE from `threshold`, at τ = start + n·step.

    Here t = e^(−(E − threshold)·step).
    """

    threshold: Fraction
    start: Fraction
    step: Fraction
    kind = "correlator"
    variable = "E"
    function = "ρ"

    def __post_init__(self) -> None:
        _require_float(self.threshold, "threshold")
        _require_float(self.start, "times[0]")
        _require_float(self.step, "the spacing of times")
        if self.step <= 0:
            raise InputError("the spacing of times must be positive")

    @staticmethod
    def if_even(threshold: Fraction, times: Sequence[Fraction]) -> "Correlator | None":
        """If the times rise evenly, to the five digits that they may have been printed with."""
        gaps = [after - before for before, after in pairwise(times)]
        if any(gap <= 0 or abs(gap - gaps[0]) > gaps[0] / 10**5 for gap in gaps):
            return None
        # One time has no spacing, and any will do.
        return Correlator(
            threshold, times[0], (times[-1] - times[0]) / len(gaps) if gaps else abs(times[0]) or Fraction(1)
        )

    @property
    def support(self) -> tuple[float, float]:
        return float(self.threshold), math.inf

    def factors(self, count: int) -> list[Fraction]:
        powers = [self.threshold * (self.start + n * self.step) for n in range(count)]
        if max(abs(powers[0]), abs(powers[-1])) > 100_000:
            raise InputError("threshold × time is past the limit of 100,000")
        # Far more bits than any estimator can amplify out of this many values.
        context = mpmath.mp.clone()
        context.prec = 3 * min(count, 256) + 2 * count + 200
        first, ratio = (
            context.exp(context.mpf(power.numerator) / power.denominator)
            for power in (powers[0], self.threshold * self.step)
        )
        return [exact(first * ratio**n, "e^(threshold × time)") for n in range(count)]

    def to_unit(self, x: Floats) -> Floats:
        return np.exp((float(self.threshold) - x) * float(self.step))

    def from_unit(self, t: Floats) -> Floats:
        return float(self.threshold) - np.log(t) / float(self.step)

    def amplitude(self, t: Floats) -> Floats:
        return float(self.step) * t ** float(1 - self.start / self.step)

    def measure(self, t: Floats) -> Floats:
        return t ** float(-self.start / self.step)

    def view(self) -> tuple[float, float]:
        return float(self.threshold), float(self.threshold + 3 / self.step)

    def describe(self, count: int) -> str:
        first, last = float(self.start), float(self.start + (count - 1) * self.step)
        return f"a correlator at {count} times, {first:g}…{last:g}, threshold {self.support[0]:g}"

    def growth_advice(self, rate: float) -> str:
        lowest = float(self.threshold) - math.log(rate) / float(self.step)
        if lowest < 0 <= self.threshold:
            return (
                "a part grows with time: pass period= if the correlator is periodic, or beta= to "
                "Series.from_imaginary_time or read if it is thermal"
            )
        return f"the spectrum starts below the threshold: pass threshold={lowest:.4g} or a little less"

    def alternation_advice(self) -> str:
        return "the correlator has an oscillating part: pass every second time instead"
