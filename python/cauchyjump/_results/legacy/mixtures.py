"""Averages of Gaussian posteriors: on g, on log g, and on the parameters of shapes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._methods.bayes.priors import distances, envelopes, polynomials
from ..._methods.candidate import Errors, summed
from ..._methods.shapes.frame import Frame
from ..._methods.shapes.parts import LENGTHS

Probe = Callable[[Floats], Floats]
_DETAIL_TERMS = 24
_FARTHEST, _HIGHEST_LOG = 60.0, 60.0
_EDGE_POWER, _POWER_SIZES = 0.5, (4.0, 1.5, 1.0)
_FINE, _WIDENING, _ENDLESS_WIDENING = 0.008, 1.35, 1.95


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

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        tables: dict[Any, Floats] = {}
        spreads = [one.spread(t, weights, tables) for one in self.posteriors]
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

    def spread(self, t: Floats, weights: Floats | None, tables: dict[Any, Floats]) -> Spread:
        table, shape = self._factors(t, tables)
        rows = self.sizes[:, None] * (
            table * shape if weights is None else table @ (shape[:, None] * weights)
        )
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

    def spread(self, t: Floats, weights: Floats | None, _: dict[Any, Floats]) -> Spread:
        values, features = self._tabulated(t)
        return spread_of(
            summed(values, weights), summed(values * features, weights), self.directions, self.left, self.gain
        )


class Atom(NamedTuple):
    """A pole of one posterior: its z, its weight in z, dz/dp, and the index of its first parameter."""

    z: float
    weight: float
    rate: float
    start: int


@dataclass(frozen=True, eq=False)
class ShapePosterior:
    """The parameters are `mode` + `sizes`·θ. θ is white, but the data narrow it along `directions`."""

    kinds: tuple[str, ...]
    warp: Floats
    soft: bool
    mode: Floats
    sizes: Floats
    directions: Floats
    # The standard deviation left along each direction, and the part of it that is the data's noise.
    left: Floats
    gain: Floats

    @property
    def _core(self) -> tuple[list[str], list[float], bool]:
        return list(self.kinds), self.warp.tolist(), self.soft

    def density(self, frame: Frame, z: Floats, derivatives: bool = False) -> Floats:
        return _core.shape_density(frame.domain, self._core, self.mode, z, derivatives)

    def marks(self, frame: Frame) -> Floats:
        return _core.shape_marks(frame.domain, self._core, self.mode)

    def poles(self, frame: Frame) -> list[Atom]:
        """By position."""
        starts = np.cumsum([0, *(LENGTHS[kind] for kind in self.kinds)])
        found = []
        for kind, start in zip(self.kinds, starts.tolist(), strict=False):
            if kind == "pole":
                z, rate = frame.place(self.mode[start + 1])
                found.append(Atom(z, float(np.exp(min(self.mode[start], 300))), rate, start))
        return sorted(found)

    def spread(self, mean: Floats, derivatives: Floats) -> Spread:
        """Of quantities with this `mean` and these `derivatives` with respect to the parameters."""
        return spread_of(mean, self.sizes[:, None] * derivatives, self.directions, self.left, self.gain)

    def deviation(self, index: int) -> float:
        """The standard deviation of one parameter."""
        return float(np.sqrt(self.spread(np.zeros(1), np.eye(len(self.mode))[:, [index]]).variance[0]))

    def add_poles(self, frame: Frame, probe: Probe, rows: Floats) -> None:
        """Adds to the sums in `rows[0]`, and to their derivatives in the other rows."""
        for pole in self.poles(frame):
            # A secant across the pole's own uncertainty notices a weight that changes fast there.
            step = max(self.deviation(pole.start + 1) / 2, 1e-7)
            places = [frame.place(self.mode[pole.start + 1] + move)[0] for move in (0, -step, step)]
            t = frame.t_of(np.array(places))
            here, below, above = pole.weight * frame.mass_factor(t)[:, None] * probe(t)
            rows[[0, 1 + pole.start]] += here
            rows[2 + pole.start] += (above - below) / (2 * step)


@dataclass(frozen=True, eq=False)
class Spectrum:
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

    def _weighted(self) -> Iterator[tuple[float, ShapePosterior]]:
        return ((share, one) for share, one in zip(self.shares, self.posteriors, strict=True) if share)

    def values(self, t: Floats) -> Floats:
        z = self.frame.inner_z_of(t)
        total = sum(share * one.density(self.frame, z)[0] for share, one in self._weighted())
        return np.asarray(self.sign * total * self.frame.density_factor(t))

    def atoms(self) -> tuple[Floats, Floats]:
        poles = [(p.z, share * p.weight) for share, one in self._weighted() for p in one.poles(self.frame)]
        z, weights = np.array(poles).reshape(-1, 2).T
        t = self.frame.t_of(z)
        return t, self.sign * weights * self.frame.mass_factor(t)

    def errors(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Errors:
        z, factor, spreads = self.frame.inner_z_of(t), self.frame.density_factor(t), []
        scaled = None if weights is None else factor[:, None] * weights
        for one in self.posteriors:
            rows = summed(one.density(self.frame, z, derivatives=True), scaled)
            if weights is None:
                rows *= factor
            elif probe is not None:
                one.add_poles(self.frame, probe, rows)
            rows = rows.clip(-1e150, 1e150)
            spreads.append(one.spread(rows[0], rows[1:]))
        means, variances, shifts = map(np.array, zip(*spreads, strict=True))
        total = self.inflation * (self._typical if weights is None else self.pooled)(means, variances)
        noise = np.minimum(np.linalg.norm(np.tensordot(self.shares, shifts, 1), axis=0), total)
        return Errors(noise, np.sqrt(total**2 - noise**2))

    def pooled(self, means: Floats, variances: Floats) -> Floats:
        """The standard error of the average, from a row for each posterior."""
        return np.asarray(np.sqrt(self.band_shares @ (variances + (means - self.shares @ means) ** 2)))

    def _typical(self, means: Floats, variances: Floats) -> Floats:
        """As `pooled`, by a mean of roots. One narrow peak has a huge variance, and would spike the band."""
        squares = variances + (means - self.shares @ means) ** 2
        widening = _ENDLESS_WIDENING if self.frame.endless else _WIDENING
        return np.asarray(widening * (self.band_shares @ squares**0.25) ** 2)

    def features(self) -> Floats:
        return self._features

    @cached_property
    def _features(self) -> Floats:
        found = []
        for index, one in enumerate(self.posteriors):
            z = np.abs(one.marks(self.frame)) if self.convention.mirrored else one.marks(self.frame)
            t = np.unique(self.frame.t_of(z[(z > 0) & (self.frame.endless | (z < 1))]))
            gaps = np.gradient(t) if len(t) > 1 else np.ones(len(t))
            # Rounded to their own spacing, so that posteriors with the same feature share its marks.
            steps = 2.0 ** np.ceil(np.log2(np.minimum(gaps, 4 * _FINE)))
            found.append((np.round(t / steps) * steps)[(gaps < _FINE) | (index == 0)])
        return np.unique(np.concatenate(found))
