"""The gap of a spectrum around a point."""

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .drawn_weights import drawn_weights, require_a_spectrum, trace_of, with_error
from .state import State


def _reached(distances: Floats, weights: Floats, poles: Floats, wanted: float) -> float:
    """The distance within which one draw has the `wanted` weight on one side. `poles` has rows of both."""
    x = np.sort(np.concatenate([distances, poles[:, 0], np.nextafter(poles[:, 0], 0)]))
    total = np.interp(x, distances, weights) + (poles[:, 0] <= x[:, None]) @ poles[:, 1]
    return float(np.interp(wanted, np.maximum.accumulate(total), x, right=np.nan))


def gap_of(state: State, at: float, fraction: float) -> tuple[float, float]:
    require_a_spectrum(state, "a gap")
    low, high = state.convention.support
    if not low < at < high:
        raise InputError(
            f"a gap needs weight on both sides of at={at:g}, and the support is ({low:g}, {high:g}). A "
            "correlator's lowest energy is fit.poles[0]"
        )
    table, draws = drawn_weights(state)
    centres, gaps = table.below(np.array([at]))[:, 0], []
    for cumulative, centre, own in zip(table.cumulative, centres, draws.poles, strict=True):
        poles = np.reshape(
            [(one.position - at, (state.sign or 1) * trace_of(state, one.weight)) for one in own], (-1, 2)
        )
        wanted, gap = fraction * (cumulative[-1] + poles[:, 1].sum()), 0.0
        for side in (-1, 1):
            distances, weights = (side * part[::side] for part in (table.x - at, cumulative - centre))
            beyond = distances > 0
            gap += _reached(
                np.append(0, distances[beyond]),
                np.append(0, weights[beyond]),
                poles[side * poles[:, 0] >= 0] * [side, 1],
                wanted,
            )
        gaps.append(gap)
    if np.isnan(gaps).mean() > 0.05:
        raise InputError(
            f"one side of at={at:g} holds less than the fraction {fraction:g} of the weight, so no gap "
            "ends there"
        )
    return with_error(np.array(gaps)[~np.isnan(gaps)])
