"""How noise in the data, and the first missing coefficient, reach r_m."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from . import _core
from ._problem import Noise, Problem, check_shift_work, split_log2
from ._types import Floats

_BLOCK = 2**18


def noise_response(noise: Noise, start: int, stop: int) -> Floats:
    """Row m − `start` holds the change of r_m with each independent unit of noise."""
    if noise.shift:
        response = _shifted_response(noise, 64 * math.ceil(stop / 64))[start:stop]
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


def missing_variance(problem: Problem, count: int) -> Floats:
    """The square of the term that a_{N+1} would add to r_m, if it were as large as the last values."""
    sizes = problem.log2_values
    guess = max(sizes[-1], sizes[-2:].max() - 1)
    if guess == -math.inf and not problem.is_zero:
        guess = sizes[np.isfinite(sizes)][-1]
    with np.errstate(over="ignore"):
        return _core.column_response(len(problem), split_log2(float(guess)), count) ** 2


@lru_cache(maxsize=2)
def _shifted_response(noise: Noise, count: int) -> Floats:
    """Raw moment i enters moment n as C(n,i) (−shift)^(n−i). The sum cancels, so the exact kernel does it."""
    size, response = len(noise.log2_sigma), np.zeros((count, len(noise.log2_sigma)))
    check_shift_work(size, size, noise.shift)
    powers = [(-noise.shift) ** n for n in range(size)]
    for i, (mantissa, exponent) in enumerate(noise.sizes()):
        if mantissa:
            column = [Fraction(0)] * i + [math.comb(n, i) * powers[n - i] for n in range(i, size)]
            response[:, i] = (
                mantissa / 2 * _core.Fractions(column).floats(count - 1, False, exponent + 1, 1)[0]
            )
    return response
