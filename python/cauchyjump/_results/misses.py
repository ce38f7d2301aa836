"""By how much a fit misses each of its values, in units of that value's noise."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._data.combining import labels_of
from .._data.conventions import Correlator
from .._data.kernels.kinds import Kernel
from .._data.series import data_of
from .state import State


class Misses(NamedTuple):
    """`parts` has a row for the real parts and, for complex values, one for the imaginary parts."""

    label: str
    places: Floats
    parts: Floats


def misses(state: State) -> Misses | None:
    """(value − fit)/σ, with the coordinates of a matrix one after another. None for data without noise."""
    pulls, data = state.goodness.pulls, data_of(state.series)
    if not np.isfinite(pulls).any():
        return None
    convention, count = data.convention, len(data.elements)
    parts = np.hstack(list(pulls.reshape(count, 1 + convention.is_complex, -1)))
    label = (
        convention.label
        if isinstance(convention, Kernel)
        else "time"
        if isinstance(convention, Correlator)
        else "n"
    )
    return Misses(label, np.tile(labels_of(convention, data.rows)[: parts.shape[1] // count], count), parts)
