"""Solvers replace the noisy high frequencies of Σ(iν) by a fitted series in 1/iν.

Such a tail is as smooth as float64, but it is no measurement, and knows only what it was fitted to.
"""

import math

import numpy as np

from ..._base.types import Floats
from .kinds import Kernel
from .thermal import Matsubara

# Differences of this order leave little but noise. At the seam they fall so many times, from one to the next.
_ORDER, _FALL = 8, 1000.0


def pasted_tail(kernel: Kernel, values: Floats) -> tuple[int, float] | None:
    """How many frequencies come before such a tail, and how rough the values are at the seam."""
    if not isinstance(kernel, Matsubara) or kernel.frequencies[0] < 0 or len(kernel.frequencies) < 4 * _ORDER:
        return None
    differences = np.diff(values.reshape(-1, len(kernel.frequencies)), _ORDER)
    rough = np.abs(differences).max(axis=0) / math.sqrt(math.comb(2 * _ORDER, _ORDER))
    later = np.maximum.accumulate(rough[::-1])[::-1]
    falls = rough[_ORDER:-_ORDER] > _FALL * np.maximum(
        later[_ORDER + 1 : 1 - _ORDER], 1e-15 * np.abs(values).max()
    )
    if not falls.any():
        return None
    count = _ORDER + 1 + int(falls.argmax())
    return count, float(rough[count - _ORDER : count].max())
