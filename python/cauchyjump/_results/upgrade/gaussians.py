"""The candidates of format 4.

Each is g = mean + Σ ξⱼ deviationⱼ, and the rows of its poles stand for the same ξ.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..._base.tables import angles
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._methods.gaussian import Deviations, Gaussian, narrowed
from ..._methods.linear.later_moments import Refined, even_angles
from ..._methods.linear.mixture import Member
from ..._methods.marginal import lengths
from ..._methods.posterior import LARGEST
from .shapes import Form, Frame


class Candidate(Gaussian):
    def rows(self, t: Floats) -> Floats:
        raise NotImplementedError

    def deviations(self, t: Floats) -> Deviations:
        return Deviations(rows := self.rows(t), np.zeros(len(rows)))


@dataclass(frozen=True, eq=False)
class Prior(Candidate):
    member: Member

    def values(self, t: Floats) -> Floats:
        return self.member.values(t, {})

    def rows(self, t: Floats) -> Floats:
        return self.member.deviations(t, {}, 0).rows


@dataclass(frozen=True, eq=False)
class Pooled(Candidate):
    """It has the mean and the covariance of a mixture."""

    gaussians: tuple[Gaussian, ...]
    weights: Floats
    poles: tuple[Floats, ...] = ()
    marks: tuple[float, ...] = ()

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.weights @ [one.values(t) for one in self.gaussians])

    def rows(self, t: Floats) -> Floats:
        mean = self.values(t)
        parts = (np.vstack([one.values(t) - mean, one.deviations(t).rows]) for one in self.gaussians)
        return np.vstack(list(map(np.multiply, np.sqrt(self.weights), parts)))

    def features(self) -> Floats:
        return np.unique(np.concatenate([self.marks, *(one.features() for one in self.gaussians)]))


@dataclass(frozen=True, eq=False)
class Shape(Form, Candidate):
    convention: Convention
    sign: int

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.sign * self.density(Frame(self.convention), t)[0])

    def rows(self, t: Floats) -> Floats:
        jacobian = self.sign * self.density(Frame(self.convention), t, with_jacobian=True)[1:]
        return np.asarray(narrowed(self.directions, self.left).rows * self.sizes @ jacobian)

    def features(self) -> Floats:
        return self.marks(Frame(self.convention))


@dataclass(frozen=True, eq=False)
class Knotted(Candidate):
    """g and its deviations are linear in the angle of t between the `knots`."""

    knots: Floats
    heights: Floats
    at_knots: Floats

    @staticmethod
    def of_entropy(
        knots: Floats, heights: Floats, sizes: Floats, directions: Floats, left: Floats
    ) -> "Knotted":
        """It deviates by the factor 1 + Σ sizesⱼ θⱼ cos(j φ), where φ rises evenly from knot to knot."""
        waves = chebvander(np.cos(np.linspace(0, np.pi, len(heights))), len(sizes) - 1).T
        return Knotted(knots, heights, narrowed(directions, left).rows * sizes @ waves * heights)

    def values(self, t: Floats) -> Floats:
        return np.interp(angles(t), angles(self.knots), self.heights)

    def rows(self, t: Floats) -> Floats:
        here, knots = angles(t), angles(self.knots)
        return np.reshape([np.interp(here, knots, row) for row in self.at_knots], (-1, len(t)))

    def features(self) -> Floats:
        return self.knots


@dataclass(frozen=True, eq=False)
class Squeezed:
    """`scale` times `inner`, squeezed into `low` ≤ t ≤ `high`."""

    inner: Any
    low: float
    high: float
    scale: float

    def holds(self, t: Floats) -> Any:
        return (t > self.low) & ((t < self.high) | (self.high == 1))

    def squeezed(self, function: Callable[[Floats], Floats], t: Floats) -> Floats:
        own = np.where(self.holds(t), ((t - self.low) / (self.high - self.low)).clip(1e-300, 1), 0.5)
        return np.asarray(self.scale * function(own) * self.holds(t))

    def values(self, t: Floats) -> Floats:
        return self.squeezed(self.inner.values, t)

    def features(self) -> Floats:
        graded = 4.0 ** -np.arange(2, 22)
        own = np.concatenate(
            [self.inner.features(), [0, 1], graded * (self.low > 0), 1 - graded * (self.high < 1)]
        )
        return np.unique(self.low + (self.high - self.low) * own)


class Narrowed(Squeezed, Candidate):
    def rows(self, t: Floats) -> Floats:
        return self.squeezed(lambda own: self.inner.deviations(own).rows, t)


def wave_marks(moments: int) -> Floats:
    return np.sin(np.linspace(0, np.pi / 2, moments // 3)) ** 2


class Filtered(Refined):
    """Its error is 64 cosine series from a generator whose stream never changes."""

    def deviations(self, t: Floats) -> Deviations:
        from scipy.fft import dct

        (angle, sine), grid = self.angle_and_sine(t), even_angles(len(self.added))
        terms = np.random.RandomState(0).standard_normal((64, 3 * self.count // 2))
        waves = np.array([np.interp(angle, grid, dct(row, 3, len(grid))) for row in terms])
        waves *= np.interp(angle, grid, self.unsure) / sine / lengths(waves)
        kept = np.interp(angle, even_angles(len(self.kept)), self.kept)
        return Deviations(
            rows := np.vstack([self.mixture.deviations(t).rows * kept, waves]), np.zeros(len(rows))
        )

    def features(self) -> Floats:
        return np.append(self.mixture.features(), wave_marks(self.count))


@dataclass(frozen=True, eq=False)
class Levels(Candidate):
    """Poles where `widths` is 0, and else Gaussians.

    `moves` has the deviations of the positions and the weights.
    """

    convention: Convention
    positions: Floats
    widths: Floats
    weights: Floats
    moves: Floats

    def _bumps(self, t: Floats) -> Floats:
        """Of unit weight, and their derivatives by the position and by log width."""
        widths = np.where(self.widths, self.widths, np.inf)[:, None]
        pulls = np.nan_to_num((self.convention.from_unit(t) - self.positions[:, None]) / widths).clip(-40, 40)
        heights = np.exp(-(pulls**2) / 2) / (math.sqrt(2 * math.pi) * widths)
        factor = (1 / self.convention.amplitude(t)).clip(max=LARGEST)
        return np.asarray(
            np.where(heights > 1e-300, heights * factor, 0) * [pulls**0, pulls / widths, pulls**2 - 1]
        )

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.weights @ self._bumps(t)[0])

    def rows(self, t: Floats) -> Floats:
        by_weight, by_position, by_width = self._bumps(t)
        jacobian = np.vstack([self.weights[:, None] * by_position, by_weight])
        return np.vstack([self.moves @ jacobian, self.weights[:, None] * by_width])

    def features(self) -> Floats:
        wide, (low, high) = self.widths > 0, self.convention.support
        steps = 2.0 ** np.floor(np.log2(self.widths[wide, None]) + 2)
        x = ((np.round(self.positions[wide, None] / steps) + np.arange(-4, 5)) * steps).ravel()
        return np.unique(self.convention.to_unit(x.clip(0 if self.convention.mirrored else low, high)))


@dataclass(frozen=True, eq=False)
class LogDensity(Candidate):
    """log g = trend₀ + Σ sizeᵢ θᵢ trendᵢ + Σ sizeⱼ θⱼ cos(j φ), to first order in θ about its `mode`.

    `frame` has the mean and the width of g in t. The logarithm of a `guess` stands in for trend₀.
    """

    frame: Any
    power: float
    guess: Callable[[Floats], Floats] | None
    sizes: Floats
    mode: Floats
    directions: Floats
    left: Floats

    def _z(self, t: Floats) -> Floats:
        mean, width = self.frame.mean, self.frame.width
        return np.asarray(
            (t - mean) / width
            if self.frame.is_line
            else 2 * (np.sqrt(t / mean) - 1) * mean / min(width, mean)
        )

    def _trends(self, t: Floats) -> list[Floats]:
        mean, width, power = self.frame.mean, self.frame.width, self.power
        if self.frame.is_line:
            z, nodes = self._z(t), np.linspace(-6, 6, 49)
            r, normal = np.hypot(1, z), np.exp(-(nodes**2) / 2)
            c = normal.sum() / (power * normal @ (nodes**2 * np.hypot(1, nodes) ** (power - 2)))
            tail, skew = c * (r**power - 1), c * z * r ** (power - 2)
            return [-tail - math.log(2 * width), 3 + 0 * t, tail, r ** (power / 2) - 1, z, skew, skew * r / 3]
        logs, shape = np.log(t.clip(1e-300) / mean), mean**2 / (power * width**2)
        rise = np.expm1(power * logs) / power
        bend, square = shape * (logs - rise), shape / power * np.expm1(power / 2 * logs) ** 2
        return [
            bend - logs - math.log(2.5 * width),
            3 + 0 * t,
            bend,
            rise * mean / width,
            square,
            logs,
            0 * t,
        ]

    def _law(self, t: Floats) -> tuple[Floats, Floats]:
        t = np.where(t > 1e-300, t, 1e-6 * self.frame.mean)
        (base, *trends), (low, high) = self._trends(t), np.arcsinh(self._z(np.array([0.0, 1.0])) / 2)
        phases = np.pi * (np.arcsinh(self._z(t) / 2) - low + 0.5) / (high - low + 1)
        terms = np.vstack([trends, np.cos(np.outer(np.arange(1, 65), phases))])
        logs = (self.guess(t)[0] if self.guess else base) + self.mode * self.sizes @ terms
        return np.where(logs > -700, np.exp(logs.clip(-700, 60)), 0.0), terms

    def values(self, t: Floats) -> Floats:
        return self._law(t)[0]

    def rows(self, t: Floats) -> Floats:
        return np.asarray(self._root @ np.multiply(*self._law(t)))

    @cached_property
    def _root(self) -> Floats:
        return np.asarray(narrowed(self.directions, self.left).rows * self.sizes)

    def features(self) -> Floats:
        mean, width = self.frame.mean, self.frame.width
        return np.append(mean + width * np.sinh(np.linspace(-4, 4, 41)), mean * 0.3 ** np.arange(1, 24)).clip(
            0, 1
        )
