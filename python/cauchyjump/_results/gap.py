"""The gap of a spectrum around a point."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.types import Floats
from .drawn_weights import DrawnWeights, drawn_weights, require_a_spectrum, with_error
from .state import State

_BISECTIONS = 50


def _reached(distances: Floats, weights: Floats, poles: Floats, wanted: Floats) -> Floats:
    """For each draw, the distance within which it has the `wanted` weight on one side, or NaN.

    The density's `weights` are those within the `distances`. `poles` is indexed [distance or weight, draw,
    pole].
    """
    weights, draws = np.maximum.accumulate(weights, axis=1), np.arange(len(weights))
    low, high = np.zeros(len(draws)), np.full(len(draws), max(distances[-1], poles[0].max(initial=0)))

    def suffices(x: Floats) -> NDArray[np.bool]:
        places = np.interp(x, distances, np.arange(len(distances)))
        cells = places.astype(int)
        below, above = weights[draws, cells], weights[draws, (cells + 1).clip(max=len(distances) - 1)]
        own = (poles[1] * (poles[0] <= x[:, None])).sum(axis=1)
        return np.asarray(below + (above - below) * (places - cells) + own >= wanted)

    for _ in range(_BISECTIONS):
        is_past = suffices(middle := (low + high) / 2)
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return np.where(suffices(high), high, np.nan)


def gap_of(
    state: State, at: float, fraction: float, drawn: Callable[[State], DrawnWeights] = drawn_weights
) -> tuple[float, float]:
    require_a_spectrum(state, "a gap")
    low, high = state.convention.support
    if not low < at < high:
        raise InputError(
            f"a gap needs weight on both sides of at={at:g}, and the support is ({low:g}, {high:g}). A "
            "correlator's lowest energy is fit.poles[0]"
        )
    table = drawn(state)
    (positions, masses), gaps = table.poles, np.zeros(len(table.cumulative))
    wanted, beyond_at = (
        fraction * (table.cumulative[:, -1] + masses.sum(axis=1)),
        table.cumulative - table.below(np.array([at])),
    )
    for side in (-1, 1):
        distances, weights = side * (table.x[::side] - at), side * beyond_at[:, ::side]
        poles = np.array([side * (positions - at), masses * (side * (positions - at) >= 0)])
        beyond = distances > 0
        gaps += _reached(
            np.append(0, distances[beyond]), np.pad(weights[:, beyond], ((0, 0), (1, 0))), poles, wanted
        )
    if np.isnan(gaps).mean() > 0.05:
        raise InputError(
            f"one side of at={at:g} holds less than the fraction {fraction:g} of the weight, so no gap "
            "ends there"
        )
    return with_error(gaps[~np.isnan(gaps)])
