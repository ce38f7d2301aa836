"""The one term for all that the candidates miss: a Gaussian process δ(t), conditioned on the data.

    δ(t) = a(t) Σⱼ ρⱼ ζⱼ cos(j φ(t)),        ζⱼ ~ N(0, 1)

φ runs from 0 to π at the pace of the data's resolution. Whatever δ could explain in a well measured component
is then known to the noise of that component, and no better.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .._base.quadrature import first_edges, panel_rule
from .._base.types import Floats
from .._data.measurements import FLOAT_FLOOR, Basis, whitener
from .calibration import Calibration
from .candidate import angles
from .later_moments import Refined
from .model import Model
from .weighting import Weighed

_CELLS = 48
# Toward each end, where a curve may be singular, the envelope has places at these shares of the last cell.
_GRADED = 0.4 ** np.arange(1, 7)
# The others avoid simple fractions of the support, where singular points tend to lie.
_ASKEW = 0.118
# The process has twice as many terms as there are components to tell apart, and these more.
_EXTRA_TERMS = 24
# Data of size one are no sign of a δ that is this many times larger. The rest of a miss is taken for noise.
_MOST_SIZE = 3.0
# Standard deviations by which noise alone may make a curve miss a component.
_CHANCE = 3.0


def _taper(t: Floats, start: float) -> Floats:
    """1 above `start`. Below it, it falls faster than any power of t."""
    return np.asarray(np.exp(np.minimum(1 - start / t.clip(1e-300), 0)))


@dataclass(frozen=True, eq=False)
class Process:
    """φ rises by even steps from knot to knot, and a has the values `envelope` at `places`.

    Between them φ and log a are linear in the angle of t. If the user's function magnifies g without limit
    toward t = 0, a `tapers` to nothing past the first place.
    """

    knots: Floats
    places: Floats
    envelope: Floats
    spectrum: Floats
    tapers: bool

    def rows(self, t: Floats) -> Floats:
        """a ρⱼ cos(j φ), with a row for each j."""
        angle = angles(t)
        phase = np.interp(angle, angles(self.knots), np.linspace(0, np.pi, len(self.knots)))
        size = np.exp(np.interp(angle, angles(self.places), np.log(self.envelope)))
        waves = chebvander(np.cos(phase), len(self.spectrum) - 1).T
        return np.asarray(self.spectrum[:, None] * waves * (size * _taper(t, self.places[0] * self.tapers)))

    @property
    def size(self) -> float:
        return float(np.median(self.envelope))

    def features(self) -> Floats:
        return np.union1d(self.knots, self.places)

    def rule(self, features: Floats, order: int) -> tuple[Floats, Floats]:
        """`order` nodes on each panel, and more where the process and the kernels have many waves."""
        edges = first_edges(1, np.concatenate([self.features(), features]), depth=0)
        t, weights = panel_rule(edges[:-1], edges[1:], order + len(self.spectrum) // _CELLS)
        return t.ravel(), weights.ravel()


class Conditioning(NamedTuple):
    """With the whitened ∫ kernels · rows = U S Vᵀ, the data narrow the process along V by 1/√(1 + S²)."""

    left: Floats
    strengths: Floats
    right: Floats

    def coefficients(self, miss: Floats) -> Floats:
        """The mean of ζ, given a whitened miss. Columns of misses give columns."""
        seen = self.right[: len(self.strengths)].T * (self.strengths / (1 + self.strengths**2))
        return np.asarray(seen @ (self.left.T @ miss))

    def scaled(self, factor: float) -> "Conditioning":
        return self._replace(strengths=self.strengths * factor)


def condition(process: Process, basis: Basis, white: Floats) -> Conditioning:
    """`white` whitens the leading components."""
    t, weights = process.rule(basis.edges, 8)
    return Conditioning(
        *np.linalg.svd(white @ ((basis.kernels(t)[: len(white)] * weights) @ process.rows(t).T))
    )


def whitening(basis: Basis, count: int, floor: float, noise_factor: float = 1.0) -> Floats:
    """`floor` is the accuracy of the quadrature by which the components of a curve were found."""
    return (
        whitener(basis, max(floor, FLOAT_FLOOR))[:count, :count] / noise_factor if count else np.zeros((0, 0))
    )


def prior_process(model: Model, weighed: Weighed, calibration: Calibration) -> Process:
    """a² = (local · s(t))² + (flat · s̄)² + (unseen · σ)², for what the candidates could be missing.

    s is how far the candidates are in doubt, smoothed to the resolution, and s̄ its typical size. σ is the
    noise of the first component not spent on their parameters: a δ of that size would go unseen.
    """
    knots, measured = model.places(np.linspace(0, 1, _CELLS + 1)), float(model.shares.sum())
    # Later moments have measured the terms past the components, and their filter holds that error.
    unmeasured = 0 if isinstance(weighed.candidates[0].gaussian, Refined) else model.count + _EXTRA_TERMS
    orders, tapers = np.arange(model.count + unmeasured), model.data.convention.magnifies
    # Level as far as the data see, and beyond that falling as the terms of a step do.
    spectrum = 1 / np.hypot(1, orders / (measured + 1))
    cells = np.concatenate([_GRADED[::-1], np.arange(1, _CELLS) + _ASKEW, _CELLS - _GRADED])
    places = model.places(cells / _CELLS)
    own = np.hypot(
        *map(np.multiply, (calibration.own, calibration.apart), weighed.doubt(places, calibration.power))
    )
    inner = slice(len(_GRADED), -len(_GRADED))
    window = np.exp(-((np.subtract.outer(cells, cells[inner]) * (measured + 1) / _CELLS) ** 2))
    smooth = (window @ np.sqrt(own[inner].clip(max=_MOST_SIZE)) / window.sum(axis=1)) ** 2
    if model.count:
        noise = np.log(model.component_noise.clip(max=max(model.component_noise[0], 1.0)))
        unseen = math.exp(np.interp(weighed.parameters, np.arange(model.count), noise))
    else:
        unseen = 2.0 ** float(model.choice.noise.log2_sigma.min().clip(max=300)) / calibration.unseen
    # At float64's floor the data are exact, and hide nothing that a curve could show.
    unseen = 0.0 if model.is_zero else max(unseen - 1.01 * FLOAT_FLOOR, 0)
    taper = _taper(places, knots[1] * tapers)
    level = math.hypot(calibration.flat * float(np.median(own[inner])), calibration.unseen * unseen)
    # Toward an end it follows the candidates, as far as they have anything there.
    ends = (np.minimum(own, np.abs(weighed.mixture().values(places))) - FLOAT_FLOOR).clip(0) * (
        np.abs(cells - _CELLS / 2) > _CELLS / 2 - 1
    )
    envelope = np.hypot(np.maximum(smooth * taper, np.nan_to_num(ends)), level * taper)
    spectrum *= math.sqrt(2 / (spectrum @ spectrum)) * envelope.any()
    return Process(knots, places, envelope.clip(1e-140, 1e100), spectrum, tapers)


def beyond_noise(miss: Floats) -> Floats:
    """The part of a whitened miss that is no noise: r becomes r (1 − 9/r²)₊, the non-negative garrote."""
    return np.asarray(miss - _CHANCE**2 * miss / np.maximum(miss**2, _CHANCE**2)) * (np.abs(miss) > _CHANCE)


def sizes_for(miss: Floats, conditioning: Conditioning, process: Process) -> tuple[float, float]:
    """The factors on the process and on the noise with which δ explains a whitened `miss`.

    The first is at least 1, and is the posterior mean of log s if Uᵀ miss ~ N(0, 1 + s² S²).
    """
    if not miss.any():
        return 1.0, 1.0
    rotated, strengths = (conditioning.left.T @ miss).clip(-1e100, 1e100), conditioning.strengths
    most = max(_MOST_SIZE / process.size, 1.0)
    logs = np.linspace(0, math.log(most), 256)
    variances = 1 + np.outer(np.exp(logs), strengths).clip(max=1e100) ** 2
    likelihood = -(np.log(variances) + rotated**2 / variances).sum(axis=1) / 2
    chances = np.exp(likelihood - likelihood.max())
    size = math.exp(chances @ logs / chances.sum())
    factors = 2.0 ** np.arange(0, 300, 0.5)
    variances = factors[:, None] ** 2 + (size * strengths).clip(max=1e100) ** 2
    explained = (rotated**2 / variances).sum(axis=1) < 4 * len(miss) + _CELLS
    return size, float(factors[np.argmax(explained) if explained.any() else -1])
