"""Curves that are made of other curves: blended, clipped, narrowed or refined."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from ..._data.measurements import second_kind
from ..._methods.candidate import Errors, summed
from .curve import Curve, CurveWithPoles, atoms_of, inner_grid

GRID = inner_grid(48)
_SPACING = np.gradient(GRID)
_SHARPNESS, _TENSION, _NEGLIGIBLE, _FLOAT_LIMIT = 2.5, 0.8, 1e-3, 1e-8
_OUTSIDE = 0.5
_MOST_FEATURES = 2500


@dataclass(frozen=True, eq=False)
class Blend:
    """`share` of `second` and the rest of `first`. `tension` times their difference counts as error."""

    first: Curve
    second: Curve
    share: float
    tension: float

    def _parts(self) -> list[tuple[float, Curve]]:
        return [part for part in ((1 - self.share, self.first), (self.share, self.second)) if part[0]]

    def values(self, t: Floats) -> Floats:
        return np.asarray(np.sum([share * curve.values(t) for share, curve in self._parts()], axis=0))

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        parts = [share * np.array(curve.errors(t, weights)) for share, curve in self._parts()]
        noise, method = np.sum(parts, axis=0)
        if self.tension:
            gap = summed(self.first.values(t) - self.second.values(t), weights)
            method = np.hypot(method, self.tension * gap)
        return Errors(noise, method)

    def features(self) -> Floats:
        return np.concatenate([curve.features() for _, curve in self._parts()])


def norm_of(values: Floats) -> float:
    return float(np.hypot.reduce(values * np.sqrt(_SPACING))) + 1e-300


def share_by_bands(first: float, second: float, negligible: float = _NEGLIGIBLE) -> float:
    """The second curve's: 1/(1 + (its band / the first's)^`_SHARPNESS`)."""
    share = 1 / (1 + float(np.clip(second / first, 1e-30, 1e30)) ** _SHARPNESS)
    return 0.0 if share < negligible else 1.0 if share > 1 - negligible else share


def band_of(curve: Curve) -> float:
    return norm_of(np.hypot(*curve.errors(GRID)))


def _bayes_band(band: float, values: Floats, gap: float, pade_band: float) -> float:
    return max(band, gap - 3 * pade_band) if gap < _FLOAT_LIMIT * norm_of(values) else band


@dataclass(frozen=True, eq=False)
class GuardedBlend:
    """Values as `Blend`, with a band that rests on the tested band of `second`, times `caution`.

    A fit whose members agree is often the better one, even where that agreement does not prove it. So the
    values follow `share`, s, and the band has a share h of its own. The distance of the values from each
    curve counts as error, by that curve's h: the tension is `_TENSION` · √((1 − h) s² + h (1 − s)²). However
    narrow the band of `second`, that of `first` keeps the share `distrust`.
    """

    first: Curve
    second: Curve
    share: float
    caution: float
    least_tension: float
    distrust: float

    @cached_property
    def _for_band(self) -> Blend:
        values, band = self.first.values(GRID), self.caution * band_of(self.second)
        gap = norm_of(values - self.second.values(GRID))
        own = share_by_bands(_bayes_band(band_of(self.first), values, gap, band), band)
        tension = _TENSION * math.sqrt((1 - own) * self.share**2 + own * (1 - self.share) ** 2)
        return Blend(self.first, self.second, min(own, 1 - self.distrust), max(tension, self.least_tension))

    def values(self, t: Floats) -> Floats:
        return Blend(self.first, self.second, self.share, 0.0).values(t)

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        if weights is None or not self.share:
            return self._for_band.errors(t, weights)
        # Which curve is the surer differs from one integral to the next. Each bounds the blend's error.
        gap = (self.first.values(t) - self.second.values(t)) @ weights
        first, second = (np.array(curve.errors(t, weights)) for curve in (self.first, self.second))
        first[1] = np.hypot(first[1], self.share * gap)
        second[1] = np.hypot(self.caution * second[1], max(1 - self.share, self.least_tension) * gap)
        # A few differences can vanish together by chance in one integral, as they cannot in the whole band.
        distrust = max(self.distrust, (1 - self._for_band.share) / 2)
        second[1] = np.hypot(second[1], distrust * np.hypot(*first))
        return Errors(*np.where(np.hypot(*first) < np.hypot(*second), first, second))

    def features(self) -> Floats:
        return Blend(self.first, self.second, self.share, 0.0).features()


@dataclass(frozen=True, eq=False)
class Clipped:
    """max(0, curve + polynomial), where `correction` holds the polynomial's terms on `second_kind`."""

    curve: Curve
    correction: Floats

    def values(self, t: Floats) -> Floats:
        polynomial = self.correction @ second_kind(t, len(self.correction))
        return np.asarray(np.maximum(self.curve.values(t) + polynomial, 0))

    def atoms(self) -> tuple[Floats, Floats]:
        return atoms_of(self.curve)

    def errors(
        self, t: Floats, weights: Floats | None = None, probe: Callable[[Floats], Floats] | None = None
    ) -> Errors:
        inner = self.curve
        errors = (
            inner.errors(t, weights, probe) if isinstance(inner, CurveWithPoles) else inner.errors(t, weights)
        )
        if weights is None:
            return errors
        # The data may fix an integral that this change has moved.
        moved = (self.values(t) - self.curve.values(t)) @ weights
        return Errors(errors.noise, np.hypot(errors.method, moved))

    def features(self) -> Floats:
        return self.curve.features()


@dataclass(frozen=True, eq=False)
class Narrowed:
    """`scale` times `inner`, squeezed into `low` ≤ t ≤ `high`. Outside, `wider` gives the errors."""

    inner: Curve
    wider: Curve
    low: float
    high: float
    scale: float

    def _split(self, t: Floats) -> tuple[NDArray[np.bool_], Floats]:
        inside = (t > self.low) & (t < self.high) if self.high < 1 else t > self.low
        return inside, ((t[inside] - self.low) / (self.high - self.low)).clip(1e-300, 1)

    def values(self, t: Floats) -> Floats:
        (inside, own), values = self._split(t), np.zeros(len(t))
        if len(own):
            values[inside] = self.scale * self.inner.values(own)
        return values

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        inside, own = self._split(t)
        shape = t.shape if weights is None else weights.shape[1:]
        noise, method, beyond = np.zeros((3, *shape))
        here, there = (inside, ~inside) if weights is None else (..., ...)
        if len(own):
            found = self.inner.errors(own, None if weights is None else weights[inside])
            noise[here], method[here] = self.scale * np.array(found)
        if len(own) < len(t):
            part = None if weights is None else weights[~inside]
            size = summed(self.wider.values(t[~inside]), part)
            beyond[there] = _OUTSIDE * np.hypot(size, np.hypot(*self.wider.errors(t[~inside], part)))
        return Errors(noise, np.hypot(method, beyond))

    def features(self) -> Floats:
        # The inner curve may go as a root at either end, which edges that close in on it resolve.
        graded = 4.0 ** -np.arange(2, 22)
        own = np.concatenate(
            [self.inner.features(), [0, 1], graded * (self.low > 0), 1 - graded * (self.high < 1)]
        )
        return np.unique(self.low + (self.high - self.low) * own)


def _angles(count: int) -> Floats:
    return np.pi * (np.arange(count) + 0.5) / count


def _cosine_sums(values: Floats) -> Floats:
    """Σⱼ valuesⱼ cos(n θⱼ) along the first axis."""
    from scipy.fft import dct

    return np.asarray(dct(values, axis=0) / 2)


@dataclass(frozen=True, eq=False)
class Refined:
    """`curve`, plus `added`/sin θ. That, and the `unsure` part of it, are tabulated at even steps of θ.

    `sigma` is each moment's noise, and `left` what is still missed of it, in the same units.
    """

    curve: Curve
    added: Floats
    unsure: Floats
    sigma: Floats
    left: Floats

    @cached_property
    def _spline(self) -> Callable[[Floats], Any]:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(_angles(len(self.added)), self.added, k=5)

    def _angle(self, t: Floats) -> tuple[Floats, Floats]:
        """θ, and sin θ no smaller than the moments resolve."""
        return np.arccos(2 * t - 1), np.hypot(2 * np.sqrt(t * (1 - t)), 0.1 / len(self.sigma))

    def _added(self, t: Floats) -> Floats:
        angle, sine = self._angle(t)
        return np.asarray(self._spline(angle) / sine)

    def values(self, t: Floats) -> Floats:
        return self.curve.values(t) + self._added(t)

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        """The curve's own, or else those of the plain sum over all moments, whichever are smaller."""
        own, (angle, sine), count = self.curve.errors(t, weights), self._angle(t), len(self.sigma)
        if weights is None:
            plain = math.sqrt(2) / np.pi * float(np.linalg.norm(self.sigma)) / sine
            beyond = np.interp(angle, _angles(len(self.unsure)), self.unsure) / sine
            share = np.minimum(1, plain / np.hypot(*own).clip(1e-300))
            return Errors(share * own.noise, np.hypot(share * own.method, beyond))
        cells = np.zeros((len(self.added), weights.shape[1]))
        place = (angle * len(cells) / np.pi - 0.5).clip(0, len(cells) - 1.001)
        for cell, part in ((place.astype(int), 1 - place % 1), (place.astype(int) + 1, place % 1)):
            np.add.at(cells, cell, weights * (part / sine)[:, None])
        terms = _cosine_sums(cells) * (2 / np.pi)
        terms[0] /= 2
        noise, missed = np.sqrt(self.sigma**2 @ terms[:count] ** 2), self.left @ terms[:count]
        level = math.sqrt(np.mean(self.left[-count // 8 :] ** 2))
        method = np.hypot(missed, level * np.linalg.norm(terms[count : 3 * count], axis=0))
        moved = np.hypot(own.method, summed(self._added(t), weights))
        plainer = np.hypot(noise, method) < np.hypot(own.noise, moved)
        return Errors(np.where(plainer, noise, own.noise), np.where(plainer, method, moved))

    def features(self) -> Floats:
        waves = min(len(self.sigma) // 4, _MOST_FEATURES) if self.added.any() else 0
        return np.concatenate([self.curve.features(), np.sin(np.linspace(0, np.pi / 2, waves)) ** 2])
