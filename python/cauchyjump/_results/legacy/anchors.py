"""Reads off the data whatever part of an integral they measure directly.

For any a, ∫ w g = a·components + ∫ (w − a·kernels) g, and only the second term needs the curve. A curve that
is a median, a blend or clipped does not keep its moments, but through this its inputs come back within their
noise.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._data.measurements import FLOAT_FLOOR, whitener
from ..._methods.residuals import Residuals
from .curve import Estimate, inner_grid

# The last components that a curve misses are the best guide to how it misses those that are not measured.
_LAST_MISSED = 4
# The share of the most noise that could hide which counts as a standard error.
_HIDDEN = 0.5


class Anchor(NamedTuple):
    """For each weight, a column of `terms`: its a. The rest of the fields have one entry for each weight."""

    terms: Floats
    # What anchoring adds to the curve's integral, and the two standard errors of a·components.
    shift: Floats
    noise: Floats
    rounding: Floats

    def beyond_noise(self) -> Floats:
        """The part of the shift that two standard errors do not explain."""
        size, allowed = np.abs(self.shift), 2 * np.hypot(self.noise, self.rounding)
        return np.asarray(np.sqrt((size - allowed).clip(0)) * np.sqrt(size + allowed))


class Anchors:
    """a = ε² (ε² I + Σ)⁻¹ ∫ kernels · w dt, the best if the curve's error is white and of size ε.

    Σ is the covariance of the components, and ε the root mean square of the curve's standard error.
    `level` is the error to be expected in each component that is not measured, beyond the curve's own: half
    of what the curve misses in the last measured ones or, for data that hold poles, half of what those are.
    The components of a density fall, and the priors count on that. Those of a pole do not.
    """

    def __init__(self, residuals: Residuals, estimate: Estimate, doubt: float, may_hide_noise: bool) -> None:
        self._residuals, self.count = residuals, len(residuals.miss)
        own = np.hypot(*estimate.curve.errors(inner_grid(16)))
        parts = [_typical(own), doubt, estimate.doubt, float(np.linalg.norm(residuals.beyond))]
        size = float(np.clip(math.hypot(*parts), FLOAT_FLOOR, 1e100))
        self._filter = size * whitener(residuals.basis, size)[: self.count, : self.count]
        self._hidden = 0.0
        if may_hide_noise and self.count > 1:
            last = slice(self.count - 2, self.count)
            spread = np.linalg.norm(residuals.basis.mixing[last], axis=1) + 1e-300
            self._hidden = _HIDDEN * float((np.abs(residuals.components[last]).clip(max=size) / spread).min())
        missed = residuals.beyond[residuals.beyond != 0][-_LAST_MISSED:]
        self.level = max(_typical(missed), _typical(residuals.clear) if estimate.doubt else 0.0) / 2

    def kernels(self, t: Floats) -> Floats:
        return self._residuals.basis.kernels(t)[: self.count]

    def of(self, terms: Floats) -> Anchor:
        residuals = self._residuals
        noise = np.linalg.norm(residuals.basis.mixing[: self.count].T @ terms, axis=0)
        rounding = (FLOAT_FLOOR + residuals.accuracy) * np.linalg.norm(terms, axis=0)
        return Anchor(terms, residuals.miss @ terms, noise, rounding)

    def hidden_noise(self, terms: Floats) -> Floats:
        """Unstated noise shows only once it reaches the last components, so up to that much may be there."""
        return self._hidden * self.of(terms).noise

    def best(self, projections: Floats) -> Floats:
        """The terms for weights with these projections on the kernels."""
        return self._filter.T @ (self._filter @ projections)


def _typical(sizes: Floats) -> float:
    return float(np.hypot.reduce(np.abs(sizes)) / np.sqrt(len(sizes))) if len(sizes) else 0.0
