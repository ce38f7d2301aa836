"""By how much a fit misses each of its values, in units of that value's noise."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._data.conventions import Correlator
from .._data.kernels.kinds import Kernel
from .state import State


class Misses(NamedTuple):
    """`parts` has a row for the real parts and, for complex values, one for the imaginary parts."""

    label: str
    places: Floats
    parts: Floats


def misses(state: State) -> Misses | None:
    """(value − fit)/σ. None for data without noise."""
    pulls, convention = state.goodness.pulls, state.convention
    if not np.isfinite(pulls).any():
        return None
    parts = pulls.reshape(1 + convention.is_complex, -1)
    orders = np.arange(parts.shape[1], dtype=float)
    if isinstance(convention, Kernel):
        return Misses(convention.label, convention.labels()[: len(orders)], parts)
    if isinstance(convention, Correlator):
        return Misses("time", float(convention.start) + float(convention.step) * orders, parts)
    return Misses("n", state.series.first + orders, parts)
