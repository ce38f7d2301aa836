"""Maps from the user's variable x to 0 < t < 1 that spread a kernel's detail evenly.

The user's function is g(t) times `amplitude`, and `measure` is the amplitude times |dx/dt|.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats

# Offsets of ever narrower panels toward a place where a kernel may have a narrow feature, down to 2e-7.
_GRADING = 0.25 ** np.arange(2, 12)


def _graded(count: int, places: Floats, finest: float = 0.0) -> Floats:
    offsets = _GRADING[finest < _GRADING]
    near = np.add.outer(places, np.concatenate([-offsets, [0], offsets])).ravel()
    return np.unique(np.concatenate([np.linspace(0, 1, count), near]).clip(0, 1).round(12))


@dataclass(frozen=True)
class Interval:
    """t rises evenly with asinh(x/`scale`), or with x if there is no scale. g keeps the function's norm."""

    low: float
    high: float
    scale: float | None = None

    def _angles(self, scale: float) -> tuple[float, float]:
        start = math.asinh(self.low / scale)
        return start, math.asinh(self.high / scale) - start

    def to_unit(self, x: Floats) -> Floats:
        if self.scale is None:
            return (x - self.low) / (self.high - self.low)
        start, length = self._angles(self.scale)
        return (np.arcsinh(x / self.scale) - start) / length

    def from_unit(self, t: Floats) -> Floats:
        if self.scale is None:
            return self.low + (self.high - self.low) * t
        start, length = self._angles(self.scale)
        return np.clip(self.scale * np.sinh(start + length * t), self.low, self.high)

    def amplitude(self, t: Floats) -> Floats:
        if self.scale is None:
            return np.ones_like(t)
        start, length = self._angles(self.scale)
        return np.sqrt((self.high - self.low) / (self.scale * length) / np.cosh(start + length * t))

    def measure(self, t: Floats) -> Floats:
        return (self.high - self.low) / self.amplitude(t)

    def first_edges(self, count: int, narrowest: float = 0.0) -> Floats:
        """`count` even edges, and more about the point nearest to x = 0, down to the `narrowest` feature."""
        place, beside = self.to_unit(np.clip(0.0, self.low, self.high) + np.array([0, narrowest]))
        return _graded(count, np.array([place]), beside - place)


@dataclass(frozen=True)
class HalfLine:
    """t = 1/(1 + y^`root`) for y = (x − low)/scale. A root below 1 lets t span dozens of decades of y.

    The measure is scale · t^(`power` − 2), where the power is 2 if a kernel does not fall, and else 1. With
    an `onset`, it also has the factor 1/(1 + e^(`sharpness` · (low + onset − x))).
    """

    low: float
    scale: float
    power: int
    onset: float = 0.0
    sharpness: float = 0.0
    root: float = 1.0
    high = math.inf

    def to_unit(self, x: Floats) -> Floats:
        return 1 / (1 + ((x - self.low) / self.scale) ** self.root)

    def _distance(self, t: Floats) -> Floats:
        """y."""
        odds = (1 - t) / t
        return odds if self.root == 1 else odds.clip(max=1e100**self.root) ** (1 / self.root)

    def from_unit(self, t: Floats) -> Floats:
        return self.low + self.scale * self._distance(t)

    def amplitude(self, t: Floats) -> Floats:
        slope = 1.0 if self.root == 1 else self.root * self._distance(t).clip(1e-100) ** (self.root - 1)
        return t**self.power * slope * self._opening(t)

    def _opening(self, t: Floats) -> Floats | float:
        if not self.onset:
            return 1.0
        above = self.scale * self._distance(t.clip(1e-100))
        return np.asarray(1 / (1 + np.exp(self.sharpness * (self.onset - above))))

    def measure(self, t: Floats) -> Floats:
        return self.scale * t ** (self.power - 2.0) * self._opening(t)

    def first_edges(self, count: int) -> Floats:
        """`count` even edges, and more toward both ends."""
        return _graded(count, np.array([0.0, 1.0]))
