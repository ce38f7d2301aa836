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

from ..._base.quadrature import first_edges
from ..._base.tables import Panels
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._data.data import Data
from ..._data.kernels.basis import LEADING_MOMENTS
from ..._data.kernels.data import KernelData
from ..._data.kernels.kinds import Orthogonal
from ..._data.orthogonal_moments import as_chebyshev
from ..gaussian import Deviations, Estimate, Gaussian
from ..marginal import ONE_GAUSSIAN, lengths
from ..posterior import Spectrum
from ..problem import Problem

# Points of θ for each moment: enough that a quintic spline is exact to far below any noise.
_OVERSAMPLING = 6
_LEAST_POINTS = 2**13
# Neighbouring bands of n differ by this ratio.
_RATIO = 1.5
# A band is kept where its local power is above so many times its noise's. Noise alone seldom gets there.
_CLEAR = 5.0
# What lies beyond the last moment is taken as this many times the last band.
_BEYOND = 1.5
# A table has a panel for so many moments. Its deviations, which need few digits, have at most so many.
_MOMENTS_A_PANEL, _MOST_PANELS = 3, 200
# Random cosine series that stand for the filter's error. They give its size to about a tenth.
_REALISATIONS = 64
_CELLS = 512


def even_angles(count: int) -> Floats:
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

    mixture: Gaussian
    added: Floats
    unsure: Floats
    kept: Floats
    count: int

    @cached_property
    def _spline(self) -> Callable[[Floats], Any]:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(even_angles(len(self.added)), self.added, k=5)

    def angle_and_sine(self, t: Floats) -> tuple[Floats, Floats]:
        """θ, and sin θ no smaller than the moments resolve."""
        return np.arccos(2 * t - 1), np.hypot(2 * np.sqrt(t * (1 - t)), 0.1 / self.count)

    def _added(self, t: Floats) -> Floats:
        angle, sine = self.angle_and_sine(t)
        return np.asarray(self._spline(angle) / sine)

    def values(self, t: Floats) -> Floats:
        return self.mixture.values(t) + self._added(t)

    def deviations(self, t: Floats) -> Deviations:
        from scipy.fft import dct

        angle, sine = self.angle_and_sine(t)
        kept, grid = np.interp(angle, even_angles(len(self.kept)), self.kept), even_angles(len(self.added))
        own = self.mixture.deviations(t)
        generator, orders = (
            np.random.default_rng(0),
            3 * min(self.count, _MOMENTS_A_PANEL * _MOST_PANELS) // 2,
        )
        waves = np.array(
            [
                np.interp(angle, grid, dct(generator.standard_normal(orders), 3, len(grid)))
                for _ in range(_REALISATIONS)
            ]
        )
        waves *= np.interp(angle, grid, self.unsure) / sine / lengths(waves)
        return Deviations(
            np.vstack([own.rows * kept, waves]), np.append(own.noise_fractions, np.zeros(_REALISATIONS))
        )

    def tabulate(self, convention: Convention) -> tuple[Spectrum, Floats]:
        fine, coarse = (
            first_edges(min(self.count // _MOMENTS_A_PANEL, most), self.mixture.features(), depth=4)
            for most in (self.count, _MOST_PANELS)
        )
        parts = [Panels.of(lambda t: self.values(t)[None], part) for part in _in_blocks(fine)]
        series = [one.coefficients[:, :-2] for one in parts]
        mean = Panels(fine, np.hstack([*series, parts[0].coefficients[:, -2:]]))
        rows = Panels.of(lambda t: np.pad(self.deviations(t).rows, ((1, 0), (0, 0))), coarse)
        spectrum = Spectrum(
            convention, ONE_GAUSSIAN, mean, rows, np.zeros((1 + len(rows.coefficients), 0, 2))
        )
        return spectrum, np.append(0, self.deviations(np.array([0.5])).noise_fractions)


def _in_blocks(edges: Floats) -> list[Floats]:
    return [edges[start : start + _MOST_PANELS + 1] for start in range(0, len(edges) - 1, _MOST_PANELS)]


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


def with_later_moments(problem: Problem, leading: Estimate) -> Estimate:
    """From the estimate of the `leading` moments."""
    data, mixture = problem.data, leading.gaussian
    assert isinstance(data, KernelData)
    assert isinstance(data.convention, Orthogonal)
    # In these units a moment is ∫ cos(nθ) g sin θ dθ.
    unit = float(data.convention.measure(np.zeros(1))[0]) / 2
    moments, sigma = data.sizes.values / unit, np.exp2(problem.choice.noise.log2_sigma.clip(-50, 300)) / unit
    if data.convention.basis == "legendre":
        # The squares of the Legendre coefficients of Tₙ add up to about n.
        moments, sigma = as_chebyshev(moments), sigma * np.sqrt(np.arange(len(data)).clip(1))
    angles = even_angles(max(_LEAST_POINTS, 2 ** math.ceil(math.log2(_OVERSAMPLING * len(data)))))
    density = np.concatenate(
        [mixture.values(np.cos(part / 2) ** 2) for part in np.split(angles, len(angles) // 4096)]
    )
    own = density * np.sin(angles)
    missed = moments - _cosine_sums(own)[: len(data)] * np.pi / len(angles)
    added, unsure = _filtered(missed, sigma, len(angles))
    # Where the curve has sharp detail that the moments deny, they do better without it.
    plain, plain_unsure = _filtered(moments, sigma, len(angles))
    fraction = 1 / (1 + ((plain_unsure + sigma.mean()) / (unsure + 1e-30 * sigma.mean())).clip(max=1e30) ** 4)
    added, unsure = added + fraction * (plain - own - added), unsure + fraction * (plain_unsure - unsure)
    cells, noise = even_angles(_CELLS), math.sqrt(2) / np.pi * float(np.linalg.norm(sigma))
    spread = lengths(mixture.deviations(np.cos(cells / 2) ** 2).rows) * np.sin(cells)
    refined = Refined(mixture, added, unsure, np.minimum(1, noise / spread.clip(1e-300)), len(data))
    used = f"all {len(data)} moments: {LEADING_MOMENTS} by the priors, and the rest by a filter"
    notes = replace(leading.notes(), details=leading.notes().details | {"used": used})
    return leading._replace(gaussian=refined, notes=lambda: notes)
