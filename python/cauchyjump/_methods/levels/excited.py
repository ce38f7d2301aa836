"""The density above the poles: any whose data are those of the fit's excited states.

Those states only stand for what lies there. So each is spread out, and a Gaussian process about that is
conditioned on the data that they give.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.tables import Polygon
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..gaussian import conditioned
from ..sampler.grid import under_hats

_KNOTS = 64
# In u = asinh((x − the last pole)/gap): the width to which a state is spread, and the process's length.
_WIDTH = 0.25
# Each unit of u may also hold this fraction of a typical weight, which no state stands for.
_UNSEEN = 0.3
# A half-line is followed to this many times the range that is shown.
_REACH = 4.0


class Prior(NamedTuple):
    """Of the weights at the knots: their `mean`, and a row for each ξ.

    A unit weight gives g its `heights`.
    """

    knots: Floats
    heights: Floats
    mean: Floats
    rows: Floats

    def table(self, weights: Floats) -> Polygon:
        return Polygon(self.knots, weights * self.heights)


def excited_prior(
    convention: Convention,
    start: float,
    gap: float,
    positions: Floats,
    weights: Floats,
    sizes: Floats,
    typical: float,
) -> Prior:
    """For states at `positions` above `start`.

    `weights` are theirs in one element, and `sizes` what they might be.
    """
    low, high = convention.support
    top = (
        high
        if math.isfinite(high)
        else max(low + _REACH * np.ptp(convention.view()), *(2 * positions - low), start + gap)
    )
    start = min(start, top - 1e-6 * gap)
    u = np.linspace(0, np.arcsinh((top - start) / gap), _KNOTS)
    t = convention.to_unit(start + gap * np.sinh(u)).clip(0, 1)
    u, knots = u[np.argsort(t)], np.sort(t)
    step, opening = u.max() / _KNOTS, -np.expm1(-(u**2))
    distances = np.subtract.outer(np.arcsinh((positions - start) / gap).clip(0, u.max()), u)
    bells = np.exp(-((distances / _WIDTH) ** 2) / 2) * np.tanh(u / _WIDTH)
    bells /= bells.sum(axis=1, keepdims=True) + 1e-300
    envelope = np.hypot(sizes @ bells, _UNSEEN * typical * step * opening)
    root = np.linalg.cholesky(np.exp(-np.abs(np.subtract.outer(u, u)) / _WIDTH) + 1e-9 * np.eye(_KNOTS)).T
    return Prior(
        knots, 1 / under_hats(convention.measure, knots).clip(1e-290), weights @ bells, root * envelope
    )


def excited_weights(priors: list[Prior], kernels: list[Floats], data: Floats) -> list[tuple[Floats, Floats]]:
    """For each channel, the weights that each row of whitened `data` leads to, and the remaining deviations.

    The first row is what the states give, and the others are its deviations. `kernels` are [knot, datum].
    """
    from scipy.linalg import block_diag

    rows, seen = block_diag(*(one.rows for one in priors)), np.vstack(kernels)
    mean = np.concatenate([one.mean for one in priors])
    rows, gain = conditioned(rows, (rows @ seen).T)
    found = np.vstack([mean + (data[0] - mean @ seen) @ gain, data[1:] @ gain])
    return list(zip(np.hsplit(found, len(priors)), np.hsplit(rows, len(priors)), strict=True))
