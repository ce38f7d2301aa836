"""Adds what the later orthogonal moments show, which the priors do not take, at a cost of N log N.

With u = cos θ, Chebyshev moments are the cosine coefficients of h(θ) = W |dx/dθ|. What the curve misses of
them is split into bands of n. Each band is kept where, along θ, it stands above its noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.types import Floats
from .._data.data import Data
from .._data.kernels.basis import LEADING_MOMENTS
from .._data.kernels.data import KernelData
from .._data.kernels.kinds import Orthogonal
from .._data.orthogonal_moments import as_chebyshev
from .candidate import Deviations, Gaussian, Probe, lengths, summed
from .model import Model
from .weighting import Mixture, Weighed

# Points of θ for each moment: enough that a quintic spline is exact to far below any noise.
_OVERSAMPLING = 6
_LEAST_POINTS = 2**13
# Neighbouring bands of n differ by this ratio.
_RATIO = 1.5
# A band is kept where its local power is above so many times its noise's. Noise alone seldom gets there.
_CLEAR = 5.0
# What lies beyond the last moment is taken as this many times the last band.
_BEYOND = 1.5
_MOST_FEATURES = 2500
# Random cosine series that stand for the filter's error. They give its size to about a tenth.
_REALISATIONS = 64
_CELLS = 512


def _angles(count: int) -> Floats:
    return np.pi * (np.arange(count) + 0.5) / count


def _cosine_sums(values: Floats) -> Floats:
    """Σⱼ valuesⱼ cos(n θⱼ) along the first axis."""
    from scipy.fft import dct

    return np.asarray(dct(values, axis=0) / 2)


@dataclass(frozen=True, eq=False)
class Refined(Gaussian):
    """The `mixture`, plus `added`/sin θ from `count` moments. Each table is at even steps of θ.

    The mixture's deviations keep the share `kept`, since the plain sum over all moments may be surer than
    it. What the filter adds is `unsure` by so much, in waves of every order that it could have shown.
    """

    mixture: Mixture
    added: Floats
    unsure: Floats
    kept: Floats
    count: int

    @cached_property
    def _spline(self) -> Callable[[Floats], Any]:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(_angles(len(self.added)), self.added, k=5)

    def _angle(self, t: Floats) -> tuple[Floats, Floats]:
        """θ, and sin θ no smaller than the moments resolve."""
        return np.arccos(2 * t - 1), np.hypot(2 * np.sqrt(t * (1 - t)), 0.1 / self.count)

    def _added(self, t: Floats) -> Floats:
        angle, sine = self._angle(t)
        return np.asarray(self._spline(angle) / sine)

    def values(self, t: Floats) -> Floats:
        return self.mixture.values(t) + self._added(t)

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        from scipy.fft import dct

        angle, sine = self._angle(t)
        kept, grid = np.interp(angle, _angles(len(self.kept)), self.kept), _angles(len(self.added))
        own = self.mixture.deviations(t, None if weights is None else kept[:, None] * weights)
        # This generator's stream never changes, so a saved fit keeps its band.
        generator, orders = np.random.RandomState(0), 3 * self.count // 2
        waves = np.array(
            [
                np.interp(angle, grid, dct(generator.standard_normal(orders), 3, len(grid)))
                for _ in range(_REALISATIONS)
            ]
        )
        waves *= np.interp(angle, grid, self.unsure) / sine / lengths(waves)
        rows = np.vstack([own.rows * kept if weights is None else own.rows, summed(waves, weights)])
        return Deviations(rows, np.append(own.noisy, np.zeros(_REALISATIONS)))

    def features(self) -> Floats:
        waves = np.sin(np.linspace(0, np.pi / 2, min(self.count // 4, _MOST_FEATURES))) ** 2
        return np.concatenate([self.mixture.features(), waves])


def _filtered(missed: Floats, sigma: Floats, points: int) -> tuple[Floats, Floats]:
    """The sum of each band times (1 − `_CLEAR` · noise power/local power)₊, and its error."""
    from scipy.fft import ifft
    from scipy.ndimage import uniform_filter1d

    count = len(missed)
    orders, bands = np.arange(count), max(2, math.ceil(math.log(count / 16) / math.log(_RATIO)))
    peaks = np.append(0, count * _RATIO ** -np.arange(bands, -1, -1.0))
    added, variance = np.zeros((2, points))
    for index in range(len(peaks) - 1):
        window = np.sin(np.pi / 2 * np.interp(orders, peaks, np.arange(len(peaks)) == index)) ** 2 * (
            2 / np.pi
        )
        window[0] /= 2
        shifted = window * missed * np.exp(0.5j * np.pi * orders / points)
        band, noise = 2 * points * ifft(shifted, 2 * points)[:points], float(np.sum((window * sigma) ** 2))
        # Over about two beats of the band. Twice, which makes the window a triangle.
        reach = max(1, round(3 * points / (peaks[index + 1] - peaks[max(index - 1, 0)])))
        power = uniform_filter1d(uniform_filter1d(np.abs(band) ** 2, reach), reach).clip(1e-300)
        gain = uniform_filter1d(np.maximum(1 - _CLEAR * noise / power, 0), reach).clip(0)
        added += gain * band.real
        variance += np.minimum(3 * gain, 1) * _CLEAR * noise / 2
    return added, np.sqrt(variance + _BEYOND**2 * gain * power)


def has_later_moments(data: Data) -> bool:
    """Whether there are more orthogonal moments than the priors take."""
    return isinstance(data.convention, Orthogonal) and len(data) > LEADING_MOMENTS


def with_later_moments(model: Model, weighed: Weighed) -> Weighed:
    data, first, mixture = model.data, weighed.candidates[0], weighed.mixture()
    if not has_later_moments(data) or first.poles.size:
        return weighed
    assert isinstance(data, KernelData)
    assert isinstance(data.convention, Orthogonal)
    # In these units a moment is ∫ cos(nθ) g sin θ dθ.
    unit = float(data.convention.measure(np.zeros(1))[0]) / 2
    moments, sigma = data.sizes.values / unit, np.exp2(model.choice.noise.log2_sigma.clip(-50, 300)) / unit
    if data.convention.basis == "legendre":
        # The squares of the Legendre coefficients of Tₙ add up to about n.
        moments, sigma = as_chebyshev(moments), sigma * np.sqrt(np.arange(len(data)).clip(1))
    angles = _angles(max(_LEAST_POINTS, 2 ** math.ceil(math.log2(_OVERSAMPLING * len(data)))))
    density = np.concatenate(
        [mixture.values(np.cos(part / 2) ** 2) for part in np.split(angles, len(angles) // 4096)]
    )
    own = density * np.sin(angles)
    missed = moments - _cosine_sums(own)[: len(data)] * np.pi / len(angles)
    added, unsure = _filtered(missed, sigma, len(angles))
    # Where the curve has sharp detail that the moments deny, they do better without it.
    plain, plain_unsure = _filtered(moments, sigma, len(angles))
    share = 1 / (1 + ((plain_unsure + sigma.mean()) / (unsure + 1e-30 * sigma.mean())).clip(max=1e30) ** 4)
    added, unsure = added + share * (plain - own - added), unsure + share * (plain_unsure - unsure)
    cells, noise = _angles(_CELLS), math.sqrt(2) / np.pi * float(np.linalg.norm(sigma))
    spread = lengths(mixture.deviations(np.cos(cells / 2) ** 2).rows) * np.sin(cells)
    refined = Refined(mixture, added, unsure, np.minimum(1, noise / spread.clip(1e-300)), len(data))
    candidate = replace(first, gaussian=refined, parameters=weighed.parameters, gives_back=False)
    return Weighed([candidate], np.ones(1), np.ones(1))
