"""Averages of Gaussian posteriors: on g, on log g, and on the parameters of shapes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._methods.linear.priors import distances, envelopes, polynomials
from .curve import Errors
from .shapes import Form, Frame

_DETAIL_TERMS = 24
_FARTHEST, _HIGHEST_LOG = 60.0, 60.0
_EDGE_POWER, _POWER_SIZES = 0.5, (4.0, 1.5, 1.0)
_WIDENING, _ENDLESS_WIDENING = 1.35, 1.95


class Spread(NamedTuple):
    """One posterior at some points: its mean, its variance, and its response to each unit of noise."""

    mean: Floats
    variance: Floats
    shifts: Floats


def spread_of(mean: Floats, rows: Floats, directions: Floats, left: Floats, gain: Floats) -> Spread:
    """For θ·`rows`, where θ is white except that it has the deviation `left` along `directions`."""
    seen = directions @ rows
    unseen = rows - directions.T @ seen
    return Spread(mean, left**2 @ seen**2 + (unseen**2).sum(axis=0), gain @ seen)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Mean m = Σ sharesᵢ meanᵢ; variance inflation² Σ band_sharesᵢ (varianceᵢ + (meanᵢ − m)²).

    Each posterior has `values` and `spread`. They take a dict in which to share their tables.
    """

    posteriors: tuple[Any, ...]
    shares: Floats
    band_shares: Floats
    inflation: float

    def values(self, t: Floats) -> Floats:
        tables, total = dict[Any, Floats](), np.zeros(len(t))
        for share, one in zip(self.shares.tolist(), self.posteriors, strict=True):
            if share:
                total += share * one.values(t, tables)
        return total

    def errors(self, t: Floats) -> Errors:
        tables: dict[Any, Floats] = {}
        spreads = [one.spread(t, tables) for one in self.posteriors]
        means, variances, shifts = map(np.array, zip(*spreads, strict=True))
        total = self.inflation**2 * self.band_shares @ (variances + (means - self.shares @ means) ** 2)
        noise = (np.tensordot(self.shares, shifts, 1) ** 2).sum(axis=0)
        return Errors(np.sqrt(noise), np.sqrt(np.maximum(total - noise, 0)))

    def features(self) -> Floats:
        return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Posterior:
    """g = envelope · Σ sizesⱼ θⱼ Tⱼ. The prior on θ is white; the data narrow it along `directions`."""

    warp: str
    envelope: Floats
    sizes: Floats
    mean: Floats
    directions: Floats
    left: Floats
    gain: Floats

    def _factors(self, t: Floats, tables: dict[Any, Floats]) -> tuple[Floats, Floats]:
        if len(tables.get(self.warp, ())) < len(self.sizes):
            tables[self.warp] = polynomials(self.warp, t, len(self.sizes))
        return tables[self.warp][: len(self.sizes)], envelopes(self.envelope[None], t)[0]

    def values(self, t: Floats, tables: dict[Any, Floats]) -> Floats:
        table, shape = self._factors(t, tables)
        return np.asarray((self.mean * self.sizes).dot(table) * shape)

    def spread(self, t: Floats, tables: dict[Any, Floats]) -> Spread:
        table, shape = self._factors(t, tables)
        rows = self.sizes[:, None] * table * shape
        return spread_of(self.mean.dot(rows), rows, self.directions, self.left, self.gain)


def _features(trend: Floats, kind: str, shape: float, size: float, t: Floats) -> Floats:
    near, far = distances(t)
    x = 1 / np.maximum(near, 1 / _FARTHEST)
    powers = np.array([np.ones(len(t)), np.log(near), np.log(far)]) * np.array(_POWER_SIZES)[:, None]
    trends = np.array([x - 2, (x - 2) ** 2, np.log(x / 2) ** 2]) * trend[:, None]
    if kind == "polynomial":
        detail = polynomials("plain", t, _DETAIL_TERMS + 1)[1:] * shape ** np.arange(_DETAIL_TERMS)[:, None]
    else:
        # Bumps widen with x, as the data's resolution does.
        place = np.sqrt(np.log(x) + 0.25)
        centres = 0.5 + 0.5 * shape * (np.arange(_DETAIL_TERMS) - 1)
        detail = np.exp(-(((place - centres[:, None]) / (0.7 * shape)) ** 2)) * 0.75
    return np.concatenate([powers, trends, size * detail])


def _log_centre(t: Floats) -> Floats:
    near, far = distances(t)
    return np.asarray(_EDGE_POWER * np.log(near) + _EDGE_POWER * np.log(far))


@dataclass(frozen=True, eq=False)
class LogPosterior:
    """g = exp(θ · features), with θ Gaussian about its mode: white, but narrowed along `directions`."""

    trend: Floats
    kind: str
    shape: float
    size: float
    mean: Floats
    directions: Floats
    left: Floats
    gain: Floats

    def _tabulated(self, t: Floats) -> tuple[Floats, Floats]:
        features = _features(self.trend, self.kind, self.shape, self.size, t)
        return np.exp(np.minimum(self.mean @ features + _log_centre(t), _HIGHEST_LOG)), features

    def values(self, t: Floats, _: dict[Any, Floats]) -> Floats:
        return self._tabulated(t)[0]

    def spread(self, t: Floats, _: dict[Any, Floats]) -> Spread:
        values, features = self._tabulated(t)
        return spread_of(values, values * features, self.directions, self.left, self.gain)


@dataclass(frozen=True, eq=False)
class ShapePosterior(Form):
    """Its noise is `gain` times what is left along each direction."""

    gain: Floats

    def spread(self, frame: Frame, t: Floats) -> Spread:
        rows = self.density(frame, t, with_jacobian=True)
        return spread_of(rows[0], self.sizes[:, None] * rows[1:], self.directions, self.left, self.gain)


@dataclass(frozen=True, eq=False)
class Shapes:
    """`sign` times the average of `posteriors`. The band is that of them all, by `band_shares`."""

    convention: Convention
    posteriors: tuple[ShapePosterior, ...]
    shares: Floats
    band_shares: Floats
    inflation: float
    sign: int

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.convention)

    def values(self, t: Floats) -> Floats:
        return np.asarray(
            self.sign * self.shares @ [one.density(self.frame, t)[0] for one in self.posteriors]
        )

    def errors(self, t: Floats) -> Errors:
        means, variances, shifts = map(
            np.array, zip(*(one.spread(self.frame, t) for one in self.posteriors), strict=True)
        )
        squares = variances + (means - self.shares @ means) ** 2
        widening = _ENDLESS_WIDENING if self.frame.endless else _WIDENING
        total = self.inflation * widening * (self.band_shares @ squares**0.25) ** 2
        noise = np.minimum(np.linalg.norm(np.tensordot(self.shares, shifts, 1), axis=0), total)
        return Errors(noise, np.sqrt(total**2 - noise**2))

    def features(self) -> Floats:
        return np.concatenate([one.marks(self.frame) for one in self.posteriors])
