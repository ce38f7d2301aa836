"""How noise in the data, and the first missing coefficient, reach r_m."""

import math
from functools import lru_cache

import numpy as np

from ... import _core
from ..._base.errors import InputError
from ..._base.types import Floats
from ..._data.hausdorff import Hausdorff, Noise, split_log2

_BLOCK = 2**18
_MOST_RESPONSES = 25_000_000


def noise_response(noise: Noise, start: int, stop: int) -> Floats:
    """Row m − `start` holds the change of r_m with each independent unit of noise.

    For moment n that is √2 (−1)ⁿ σₙ D(m,n)/n!, times the correlation's Cholesky factor.
    """
    if noise.shift:
        response = _shifted(noise).rows(start, stop)
    else:
        response = _core.responses(noise.sizes(), start, stop - start)
    if noise.factor is None:
        return response
    return np.clip(response, -1e150, 1e150) @ noise.factor


def noise_variance(noise: Noise, start: int, stop: int) -> Floats:
    variance = np.zeros(stop - start)
    if np.isfinite(noise.log2_sigma).any():
        rows = stop - start if noise.shift else max(1, _BLOCK // len(noise.log2_sigma))
        for first in range(start, stop, rows):
            response = noise_response(noise, first, min(stop, first + rows))
            with np.errstate(over="ignore"):
                variance[first - start : first - start + rows] = np.einsum("mn,mn->m", response, response)
    return variance


def missing_variance(hausdorff: Hausdorff, count: int) -> Floats:
    """The square of the term that a_{N+1} would add to r_m, if it were as large as the last values."""
    sizes = hausdorff.log2_values
    guess = max(sizes[-1], sizes[-2:].max() - 1)
    if guess == -math.inf and not hausdorff.is_zero:
        guess = sizes[np.isfinite(sizes)][-1]
    with np.errstate(over="ignore"):
        return _core.column_response(len(hausdorff), split_log2(float(guess)), count) ** 2


class _Shifted:
    """Raw moment i enters moment n as C(n,i) (−shift)^(n−i). That cancels, so the core sums it exactly."""

    def __init__(self, noise: Noise) -> None:
        self.sizes, self.shift = noise.sizes(), noise.shift
        self.known = np.zeros((0, len(self.sizes)))

    def rows(self, start: int, stop: int) -> Floats:
        known = self.known
        if stop * len(self.sizes) > _MOST_RESPONSES:
            raise InputError(
                "so many noisy moments, on a support that does not start at 0, are past the work limit: "
                "use fewer"
            )
        if stop > len(known):
            more = _core.shifted_responses(self.sizes, self.shift, len(known), stop - len(known))
            known = self.known = np.concatenate([known, more])
        return known[start:stop]


_shifted = lru_cache(maxsize=2)(_Shifted)
