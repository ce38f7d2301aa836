"""The peaks of a spectrum: the maxima of its mean that the draws bear out."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .drawn_weights import DrawnWeights, drawn_weights, require_a_spectrum, with_error
from .poles import poles_of
from .state import State

# Two maxima are one peak unless so many of the draws dip between them, to this fraction of the lower one.
_PARTED, _DIP = 0.6, 0.9
# Draws have detail that the data do not fix. So each is smoothed over this fraction of the mean's width,
# which is then taken off again in quadrature. benches/published.py measures the coverage that these give.
_SMOOTHING = 0.5
# The probability from which a peak is marked in plots and named in maps.
SURE = 0.9
_CELLS, _MOST_MAXIMA, _FAINTEST = 240, 40, 1e-6
_WIDTH_OF_A_GAUSSIAN = 2 * math.sqrt(2 * math.log(2))


class Peak(NamedTuple):
    """`width` is the full one at half the `height`, and `weight` lies between the minima on either side.

    Each has a standard error, and `probability` is that of the peak's being there. A pole has no width.
    """

    position: float
    width: float
    height: float
    weight: float
    position_error: float
    width_error: float
    height_error: float
    weight_error: float
    probability: float


def _dips(table: DrawnWeights, tops: list[int]) -> list[int]:
    return [left + int(table.mean[left:right].argmin()) for left, right in pairwise(tops)]


def _stands_above(table: DrawnWeights, top: int, dip: int) -> Floats:
    x = (table.x[[top, dip]] + table.x[[top + 1, dip + 1]]) / 2
    high, low = table.around(x, min(abs(x[1] - x[0]) / 3, _mean_width(table, top))).T
    return np.asarray((low < _DIP * high) & (high > 0))


def _mean_width(table: DrawnWeights, top: int) -> float:
    low = np.flatnonzero(table.mean < table.mean[top] / 2)
    return float(
        table.x[low[low > top].min(initial=len(table.mean))] - table.x[low[low < top].max(initial=-1) + 1]
    )


def _tops(table: DrawnWeights) -> list[int]:
    """The cells of the maxima. The least sure dip goes first, with the lower maximum beside it."""
    padded = np.pad(table.mean, 1)
    found = np.flatnonzero(
        (table.mean > padded[:-2]) & (table.mean >= padded[2:]) & (table.mean > _FAINTEST * padded.max())
    )
    tops = sorted(found[np.argsort(-table.mean[found])[:_MOST_MAXIMA]].tolist())
    chance = cache(lambda top, dip: _stands_above(table, top, dip).mean())
    while pairs := list(zip(pairwise(tops), _dips(table, tops), strict=True)):
        least, weaker = min(
            (chance(top, dip), top) for pair, dip in pairs for top in [min(pair, key=table.mean.__getitem__)]
        )
        if least >= _PARTED:
            break
        tops.remove(weaker)
    return tops


def _shapes(table: DrawnWeights, top: int, start: float, stop: float) -> tuple[Floats, Floats, Floats]:
    """Each draw's centre, width and height, between the minima at `start` and `stop`."""
    width = min(_mean_width(table, top), stop - start)
    start, stop = max(start, table.x[top] - 4 * width), min(stop, table.x[top] + 4 * width)
    edges, step = np.linspace(start - width, stop + width, _CELLS + 1, retstep=True)
    x, curves = edges[1:] - step / 2, np.diff(table.below(edges.clip(start, stop))) / step
    centres, widths, heights = _measured(x, curves, _SMOOTHING * width)
    # Quadrature is exact for a Gaussian alone. The mean shows what it does to this shape, but is itself
    # blurred, so the draws take that correction with a scatter as large as itself.
    mean, shares = curves.mean(axis=0, keepdims=True), np.linspace(-0.5, 2.5, len(curves))
    plain, smoothed = (np.array(_measured(x, mean, blur)) for blur in (step, _SMOOTHING * width))
    widths, heights = np.array([widths, heights]) * (plain[1:] / smoothed[1:]) ** shares
    return centres + (plain[0] - smoothed[0]) * shares, widths, heights


def _measured(x: Floats, curves: Floats, blur: float) -> tuple[Floats, Floats, Floats]:
    """Each curve's centre, width and height, with the `blur` put on and then taken off in quadrature."""
    from scipy.ndimage import gaussian_filter1d

    step = x[1] - x[0]
    curves = gaussian_filter1d(curves, blur / _WIDTH_OF_A_GAUSSIAN / step, mode="constant")
    heights = curves.max(axis=1).clip(1e-300)
    above = (curves / heights[:, None] - 0.5).clip(-1)
    # From the first cell that is over half the height to the last, to a fraction of a cell.
    rows, ends = np.arange(len(curves)), []
    for own in (above, above[:, ::-1]):
        cell = (own > 0).argmax(axis=1).clip(1)
        ends.append(cell - own[rows, cell] / (own[rows, cell] - own[rows, cell - 1]).clip(1e-9))
    whole = (step * (_CELLS - 1 - sum(end.clip(0) for end in ends))).clip(blur)
    widths = np.sqrt((whole**2 - blur**2).clip((blur / 10) ** 2))
    # The maximum of a skewed or flat peak may lie anywhere in its top.
    tops = (above - 0.3).clip(1e-12)
    return tops @ x / tops.sum(axis=1), widths, heights * whole / widths


def _bounds(table: DrawnWeights, tops: list[int]) -> Floats:
    """Each draw's weight below each of its own minima, with the ends of the range."""
    found = [table.cumulative[:, 0]]
    for left, right in pairwise(table.x[tops]):
        x = np.linspace(left, right, 40)[4:-4]
        found.append(
            np.take_along_axis(
                table.below(x), table.around(x, (right - left) / 4).argmin(axis=1)[:, None], 1
            )[:, 0]
        )
    return np.array([*found, table.cumulative[:, -1]])


def _of_density(state: State, table: DrawnWeights) -> list[Peak]:
    """Over many decades, they are the peaks of x ρ(x) against log x."""
    sign = state.sign or 1
    if is_logarithmic := state.convention.is_logarithmic and table.x[0] > 0:
        table = table._replace(
            x=np.log(table.x), mean=table.mean * np.diff(table.x) / np.diff(np.log(table.x))
        )
    if not (tops := _tops(table)):
        return []
    dips, weights, found = _dips(table, tops), np.diff(_bounds(table, tops), axis=0), []
    limits = [table.x[0], *table.x[dips], table.x[-1]]
    for index, top in enumerate(tops):
        centres, widths, heights = _shapes(table, top, limits[index], limits[index + 1])
        if is_logarithmic:
            centres = np.exp(centres)
            widths, heights = 2 * centres * np.sinh(widths / 2), heights / centres
        is_there = [
            weights[index] > 0,
            *(_stands_above(table, top, dip) for dip in dips[max(index - 1, 0) : index + 1]),
        ]
        values, errors = zip(
            *map(with_error, (centres, widths, sign * heights, sign * weights[index])), strict=True
        )
        found.append(Peak._make([*values, *errors, float(np.all(is_there, axis=0).mean())]))
    return found


def peaks_of(state: State, drawn: Callable[[State], DrawnWeights] = drawn_weights) -> tuple[Peak, ...]:
    """By rising position. Above the poles of a fit of states the curve only stands for further ones."""
    require_a_spectrum(state, "peaks")
    found = [] if "states" in state.notes.details else _of_density(state, drawn(state))
    for position, weight, position_error, weight_error in poles_of(state):
        total, error = (float(np.real(np.trace(np.atleast_2d(one)))) for one in (weight, weight_error))
        found.append(
            Peak(
                position,
                0.0,
                math.copysign(math.inf, total),
                total,
                position_error,
                0.0,
                0.0,
                error,
                math.erf(abs(total) / (error * 2**0.5 + 1e-300)),
            )
        )
    return tuple(sorted(found))
