"""Curves that are made of other curves: blended, clipped, narrowed or refined."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.types import Floats
from ..._data.measurements import second_kind
from ..._methods.gaussian import Zero
from ..._methods.linear.later_moments import Refined, even_angles
from .curve import Curve, Errors
from .gaussians import Squeezed, wave_marks

GRID = np.sin(np.linspace(0.23, 1.42, 48)) ** 2
_SPACING = np.gradient(GRID)
_SHARPNESS, _TENSION, _NEGLIGIBLE, _FLOAT_LIMIT = 2.5, 0.8, 1e-3, 1e-8
_OUTSIDE = 0.5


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

    def errors(self, t: Floats) -> Errors:
        parts = [share * np.array(curve.errors(t)) for share, curve in self._parts()]
        noise, method = np.sum(parts, axis=0)
        if self.tension:
            gap = self.first.values(t) - self.second.values(t)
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

    def errors(self, t: Floats) -> Errors:
        return self._for_band.errors(t)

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

    def errors(self, t: Floats) -> Errors:
        return self.curve.errors(t)

    def features(self) -> Floats:
        return self.curve.features()


@dataclass(frozen=True, eq=False)
class NarrowedCurve(Squeezed):
    """Outside its interval, `wider` gives the errors."""

    inner: Curve
    wider: Curve

    def errors(self, t: Floats) -> Errors:
        beyond = _OUTSIDE * np.hypot(self.wider.values(t), np.hypot(*self.wider.errors(t)))
        noise, method = self.squeezed(lambda own: np.array(self.inner.errors(own)), t)
        return Errors(noise, np.where(self.holds(t), method, beyond))


@dataclass(frozen=True, eq=False)
class RefinedCurve:
    """`curve`, plus `added`/sin θ. That, and the `unsure` part of it, are tabulated at even steps of θ.

    `sigma` is each moment's noise, and `left` what is still missed of it, in the same units.
    """

    curve: Curve
    added: Floats
    unsure: Floats
    sigma: Floats
    left: Floats

    @cached_property
    def _filter(self) -> Refined:
        return Refined(Zero(0.0), self.added, self.unsure, np.ones(1), len(self.sigma))

    def values(self, t: Floats) -> Floats:
        return self.curve.values(t) + self._filter.values(t)

    def errors(self, t: Floats) -> Errors:
        """The curve's own, or else those of the plain sum over all moments, whichever are smaller."""
        own, (angle, sine) = self.curve.errors(t), self._filter.angle_and_sine(t)
        plain = math.sqrt(2) / np.pi * float(np.linalg.norm(self.sigma)) / sine
        beyond = np.interp(angle, even_angles(len(self.unsure)), self.unsure) / sine
        share = np.minimum(1, plain / np.hypot(*own).clip(1e-300))
        return Errors(share * own.noise, np.hypot(share * own.method, beyond))

    def features(self) -> Floats:
        return np.append(self.curve.features(), wave_marks(len(self.sigma)))
