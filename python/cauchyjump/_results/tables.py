"""Functions of t, at the user's points and in the user's units."""

from collections.abc import Callable

import numpy as np

from .._base.types import Floats
from .state import State

_POINTS_AT_ONCE = 2048


def tabulate(
    state: State, x: Floats, function: Callable[[Floats], Floats], rows: tuple[int, ...] = ()
) -> Floats:
    """`function` gives g, or so many `rows` of it. The result is zero outside the support."""
    inside, t = state.convention.locate(x.ravel())
    table = np.zeros((*rows, x.size))
    for start in range(0, len(t), _POINTS_AT_ONCE):
        chunk = slice(start, start + _POINTS_AT_ONCE)
        table[..., inside[chunk]] = state.convention.restore(function(t[chunk]), t[chunk], state.exponent)
    return table.reshape(rows + x.shape)
