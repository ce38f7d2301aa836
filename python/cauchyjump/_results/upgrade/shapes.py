"""The parametric shapes of formats 2 and 4: densities D(z) in z = (x − low)/scale, on [0, 1] or [0, ∞).

The first parameter of each is the logarithm of a weight. Derivatives are by a complex step.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import log1p

from ..._base.types import Floats
from ..._data.conventions import Convention

LENGTHS = {"pole": 2, "peak": 5, "resonance": 6, "log peak": 5, "band": 8, "onset": 6, "power": 4}
_LARGEST_LOG, _LOG_NARROWEST, _STEP = 120.0, math.log(1e9), 1e-40
# Where a table needs edges about a feature, in its widths.
_OFFSETS = np.outer([-1, 1], [0, *2.5 ** np.arange(23)]).ravel()


@dataclass(frozen=True, eq=False)
class Frame:
    convention: Convention

    @cached_property
    def endless(self) -> bool:
        return math.isinf(self.convention.support[1])

    @cached_property
    def low(self) -> float:
        return 0.0 if self.convention.mirrored else self.convention.support[0]

    @cached_property
    def scale(self) -> float:
        high = self.convention.from_unit(np.array([0.5]))[0] if self.endless else self.convention.support[1]
        return float(high) - self.low

    def z_of(self, t: Floats) -> Floats:
        least = 2.0**-53 * (1 + abs(self.low) / self.scale)
        return ((self.convention.from_unit(t) - self.low) / self.scale).clip(
            least, 1e100 if self.endless else 1 - least
        )

    def place(self, parameter: Any) -> Any:
        return (
            np.exp(_within(parameter, _LARGEST_LOG))
            if self.endless
            else 1 / (1 + np.exp(-_within(parameter, 700)))
        )

    def density_factor(self, t: Floats) -> Floats:
        """Takes D to g."""
        unit = self.convention.measure(np.array([self.convention.bulk]))[0]
        return np.asarray((unit / self.scale / self.convention.amplitude(t)).clip(0, 1e150))


def _within(value: Any, limit: float) -> Any:
    return value.real.clip(-limit, limit) + 1j * value.imag


def _size(log: Any) -> Any:
    return np.exp(_within(log, _LOG_NARROWEST))


def _softplus(x: Any) -> Any:
    return np.where(x.real > 0, x, 0) + log1p(np.exp(np.where(x.real > 0, -x, x)))


def _edge(d: Any, softness: Any, power: Any) -> Any:
    """log of (d² + ε²)^(α/2)/(1 + e^(−d/ε))."""
    return power / 2 * np.log(d * d + softness**2) - _softplus(-d / softness)


def _peak(z: Floats, centre: Any, p: Any) -> Any:
    """log of (1 + q v²)^(−(1+q)/2q)/h, with v = u (1 − 0.6 tanh(k) u/√(4 + u²)) and u = (z − c)/h."""
    u, q = (z - centre) / _size(p[2]), _size(p[3])
    v = u * (1 - 0.6 * np.tanh(p[4]) * u / np.sqrt(4 + u * u))
    return -(1 + q) / 2 * np.where(q.real < 1e-8, v * v, log1p(q * v * v) / q) - np.log(_size(p[2]))


def _log_density(kind: str, frame: Frame, p: Any, z: Floats) -> Any:
    centre, log_z = frame.place(p[1]), np.log(z.clip(2.3e-308))
    if kind == "peak":
        return _peak(z, centre, p)
    if kind == "resonance":
        return _peak(z, centre, p) + p[5] * np.log((z / (1 + z)).clip(2.3e-308))
    if kind == "log peak":
        return _peak(log_z, p[1], p) - log_z
    if kind == "band":
        u, softness = _within((z - centre) / _size(p[2]), 1e70), _size(p[3])
        bounded = u / (1 + u**4 / 16) ** 0.25
        edges = _edge(1 + u, softness, p[4]) + _edge(1 - u, softness, p[5])
        return edges + bounded * (p[6] + p[7] * bounded) - np.log(_size(p[2]))
    if kind == "onset":
        y = (1 + z) / (1 + centre)
        return _edge(y - 1, _size(p[2]), p[3]) + (p[4] - p[3]) * np.log(y) + p[5] / y
    if frame.endless:
        return (
            p[1] * log_z
            + (p[2] - p[1]) * np.log1p(z)
            - np.exp(np.where(p[3].real < _LOG_NARROWEST, p[3], _LOG_NARROWEST)) * z
        )
    return p[1] * log_z + p[2] * np.log(1 - z ** (1 + frame.convention.mirrored)) - p[3] * z


@dataclass(frozen=True, eq=False)
class Form:
    """A sum of shapes, times e^r or, if `soft`, log₂(1 + e^r), where r = Σ cₖ cos(k φ(z)).

    The parameters are `mode` + `sizes`·θ. θ is white, until the data narrow it to `left` along `directions`.
    """

    kinds: tuple[str, ...]
    warp: Floats
    soft: bool
    mode: Floats
    sizes: Floats
    directions: Floats
    left: Floats

    def _parts(self) -> Iterator[tuple[str, slice]]:
        for kind, stop in zip(self.kinds, accumulate(map(LENGTHS.__getitem__, self.kinds)), strict=True):
            if kind != "pole":
                yield kind, slice(stop - LENGTHS[kind], stop)

    def _waves(self, frame: Frame, z: Floats) -> Floats:
        centre, scale, far = self.warp
        start, stop = np.arcsinh((np.array([0, far if frame.endless else 1]) - centre) / scale)
        v = np.abs((np.arcsinh((z - centre) / scale) - start) / (stop - start))
        cosines = np.cos(np.pi * (np.tanh(v) if frame.endless else v.clip(max=1)))
        return np.asarray(
            chebvander(cosines, len(self.mode) - sum(map(LENGTHS.__getitem__, self.kinds))).T[1:]
        )

    def density(self, frame: Frame, t: Floats, with_jacobian: bool = False) -> Floats:
        """A row for g and, if asked for, one for its derivative by each parameter."""
        z = frame.z_of(t)
        waves, rows = self._waves(frame, z), np.zeros((1 + len(self.mode) * with_jacobian, len(t)))
        ripple: Any = self.mode[len(self.mode) - len(waves) :] @ waves + 1j * _STEP
        if self.soft and len(waves):
            ripple = np.where(ripple.real > -30, np.log(_softplus(ripple)), ripple) - math.log(math.log(2))
        for kind, own in self._parts():
            p = (self.mode[own, None] + 1j * _STEP * np.eye(LENGTHS[kind], None if with_jacobian else 1))[
                ..., None
            ]
            for side in (1, -1)[: 1 + (frame.convention.mirrored and kind != "power")]:
                logs = p[0] + _log_density(kind, frame, p, side * z) + ripple.real
                values = np.where(
                    logs[0].real > -2 * _LARGEST_LOG, np.exp(logs[0].real.clip(max=_LARGEST_LOG)), 0
                )
                rows[0] += values
                if with_jacobian:
                    rows[1:][own] += np.where(values > 0, values * logs.imag / _STEP, 0)
        if with_jacobian:
            rows[len(rows) - len(waves) :] = rows[0] * waves * ripple.imag / _STEP
        return np.asarray((rows * frame.density_factor(t)).clip(-1e150, 1e150))

    def marks(self, frame: Frame) -> Floats:
        """The t about narrow features, rounded so that forms with the same feature share them."""
        found = [np.zeros(0)]
        for kind, own in self._parts():
            p = self.mode[own].astype(complex)
            centre, width, softness = frame.place(p[1]).real, _size(p[2]).real, _size(p[3]).real
            edges = [(centre + side * width, softness * width) for side in (-1, 1)]
            others = {"band": edges, "onset": [(centre, width * (1 + centre))], "power": []}
            if kind == "log peak":
                centre = math.exp(min(p[1].real, _LARGEST_LOG))
                width *= centre
            for place, step in others.get(kind, [(centre, width)]):
                offsets = _OFFSETS[step * np.abs(_OFFSETS) < 0.05 * (1 + centre)]
                units = 2.0 ** np.floor(np.log2(step * np.abs(offsets).clip(1)))
                found.append(np.abs(np.round((place + step * offsets) / units) * units))
        z = np.concatenate(found)
        return frame.convention.to_unit(frame.low + frame.scale * z[frame.endless | (z < 1)])
