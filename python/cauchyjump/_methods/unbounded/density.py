"""A density whose logarithm is a trend, which sets its tails, plus a Gaussian process.

    log g = trend₀(t) + Σᵢ sizeᵢ θᵢ trendᵢ(t) + Σⱼ sizeⱼ θⱼ cos(j φ(t)),        θ ~ N(0, 1)

On a half-line the trends span y^α exp(−c yᵖ), and on the whole line exp(−c |z|ᵖ) with a skew.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.piecewise import Piecewise
from ..._base.types import Floats
from ..candidate import Deviations, Gaussian, Probe, narrowed, summed

TRENDS, WAVES = 6, 64
# The process is even in v = asinh(z/_BULK), so it changes ever more slowly beyond this many deviations.
_BULK = 2.0
# Its cosines reach this far past the ends in v, so that they force no slope there.
_PAD = 0.5
# A panel of the quadrature is this wide in v. Toward a finite end, each is this share of the last.
_PANEL, _GRADED = 0.11, 0.1 ** np.arange(1, 13)
# Beyond these logarithms a density is zero, or no fit.
_LOGS = -700.0, 60.0
_NORMAL = np.linspace(-6, 6, 49)


@dataclass(frozen=True)
class Frame:
    """The `mean` and the standard deviation `width` of g, in t. On a half-line z is linear in √t."""

    mean: float
    width: float
    is_line: bool

    def _z(self, t: Floats) -> Floats:
        if self.is_line:
            return (t - self.mean) / self.width
        return np.asarray(2 * (np.sqrt(t / self.mean) - 1) * self.mean / min(self.width, self.mean))

    @cached_property
    def _range(self) -> Floats:
        return np.asarray(np.arcsinh(self._z(np.array([0.0, 1.0])) / _BULK))

    @property
    def frequencies(self) -> Floats:
        """Of the cosines, in v."""
        return np.asarray(np.pi * np.arange(1, WAVES + 1) / (np.ptp(self._range) + 2 * _PAD))

    def waves(self, t: Floats) -> Floats:
        v = np.arcsinh(self._z(t) / _BULK)
        return np.asarray(np.cos(np.outer(self.frequencies, v - self._range[0] + _PAD)))

    @cached_property
    def marks(self) -> Floats:
        """Edges in t for a quadrature."""
        low, high = self._range
        z = _BULK * np.sinh(np.linspace(low, high, 2 + int((high - low) / _PANEL))[1:-1])
        if self.is_line:
            return np.asarray(self.mean + self.width * z)
        t = self.mean * (1 + z * min(self.width, self.mean) / (2 * self.mean)) ** 2
        return np.append(t[0] * _GRADED[::-1], t)

    def trends(self, t: Floats, power: float) -> tuple[Floats, Floats]:
        """trend₀, which has about the right mean and width, and the others, each of about its prior size."""
        one = np.ones(len(t))
        if self.is_line:
            z, normal = self._z(t), np.exp(-(_NORMAL**2) / 2)
            r = np.hypot(1, z)
            c = normal.sum() / (power * normal @ (_NORMAL**2 * np.hypot(1, _NORMAL) ** (power - 2)))
            tail = c * (r**power - 1)
            rows = [tail, r ** (power / 2) - 1, z, c * z * r ** (power - 2), c * z * r ** (power - 1) / 3]
            return -tail - math.log(2 * self.width), np.array([3 * one, *rows])
        logs, spread = np.log(t.clip(1e-300) / self.mean), self.width / self.mean
        shape, rise = 1 / (power * spread**2), np.expm1(power * logs) / power
        bend = shape * (logs - rise)
        rows = [bend, rise / spread, shape / power * np.expm1(power / 2 * logs) ** 2, logs, 0 * one]
        return bend - logs - math.log(2.5 * self.width), np.array([3 * one, *rows])


def terms(frame: Frame, power: float, guess: Piecewise | None, t: Floats) -> tuple[Floats, Floats]:
    """What log g is at θ = 0, and a row for each θ. The logarithm of a `guess` stands in for trend₀."""
    base, trends = frame.trends(t, power)
    return base if guess is None else guess(t)[0], np.vstack([trends, frame.waves(t)])


def exponential(logs: Floats) -> Floats:
    return np.where(logs > _LOGS[0], np.exp(logs.clip(*_LOGS)), 0.0)


@dataclass(frozen=True, eq=False)
class LogDensity(Gaussian):
    """To first order in θ about its `mode`. The data narrow θ to `left` along `directions`."""

    frame: Frame
    power: float
    guess: Piecewise | None
    sizes: Floats
    mode: Floats
    directions: Floats
    left: Floats

    @cached_property
    def _root(self) -> Deviations:
        return narrowed(self.directions, self.left)

    def _law(self, t: Floats) -> tuple[Floats, Floats]:
        # At the very end a power of t may be infinite.
        base, rows = terms(
            self.frame, self.power, self.guess, np.where(t > 1e-300, t, 1e-6 * self.frame.mean)
        )
        return exponential(base + (self.mode * self.sizes) @ rows), rows

    def values(self, t: Floats) -> Floats:
        return self._law(t)[0]

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        values, rows = self._law(t)
        return Deviations((self._root.rows * self.sizes) @ summed(rows * values, weights), self._root.noisy)

    def features(self) -> Floats:
        return self.frame.marks
