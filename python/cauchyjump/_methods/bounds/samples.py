"""The kernels and a weight at many points of the support, with more added where a check needs them."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import InputError
from ..._base.types import Floats, Integers
from ..._data.conventions import Convention
from .region import Columns

# A weight is a black box, so the first points must be close enough to notice its features.
_POINTS = 3072
# Points come this close to each end in t, and go this many views out along an unbounded support.
_DECADES = 30
# Once the kernels have fallen by _HORIZON, a weight below _UNDERFLOW may only seem to be zero.
_HORIZON, _UNDERFLOW = 1e200, 1e-280
# Toward a finite end that the data cannot see, w/kernel keeps six digits down to this distance.
_NEAREST = 1e-10
# The outskirts of such an end, where a ratio that has a limit is close to it: by distance from a finite
# end, by distance along an unbounded support, and by how far the kernels have fallen.
_NEAR, _FAR, _DIM = 1e-7, 1e20, 1e100
# A ratio that rises by more than this across the outskirts is taken to have no limit.
_STILL_GROWING = 1.001
# A refinement cuts so many intervals, each into so many parts. Twenty take a grid step to float64's limit.
_MOST_SPLITS, _PARTS, _MOST_REFINEMENTS = 200, 8, 20
# What is still unresolved after so many more points, such as rounding noise, stays in the bound.
_MOST_ADDED = 40_000
# A weight that still rises at these distances from a point, as shares of the support, is singular there.
_APPROACH = np.array([1e-9, 1e-11, 1e-13])
# A weight of size one that may stray this far between two points has a jump or a peak there.
_JUMP = 0.01
# The solver starts with points at this many even steps along a weight's rises and falls.
_STEPS = 10

Weight = Callable[[Floats], Floats]


class Grid(NamedTuple):
    """The first points, in rising x. They depend on the data alone."""

    evaluate: Columns
    x: Floats
    columns: Floats
    scales: Floats
    high: float
    # The points that are spread evenly in angle, and a typical scale and distance among them.
    even: Floats
    scale: float
    span: float


def first_grid(convention: Convention, columns: Columns) -> Grid:
    """Even in the angle φ of t = sin²(φ/2), as polynomials oscillate, and geometric toward both ends."""
    low, high = convention.support
    low = 0.0 if convention.mirrored else low
    span = float(np.ptp(convention.view())) if math.isinf(high) else high - low
    ladder = 10 ** -np.arange(2, _DECADES, 0.25)
    with np.errstate(all="ignore"):
        even = np.sort(convention.from_unit(np.sin(np.linspace(0, np.pi / 2, _POINTS)) ** 2)).clip(low, high)
        far = low + span * np.logspace(-1, _DECADES, 8 * _DECADES * math.isinf(high))
        x = np.concatenate([even, [low, high], convention.from_unit(np.append(ladder, 1 - ladder)), far])
        x = np.unique(x[np.isfinite(x)].clip(low, high))
        table, scales = columns(x)
    seen = scales[np.isin(x, even) & np.isfinite(scales)]
    typical = float(np.quantile(seen, 0.25)) if len(seen) else 1.0
    return Grid(columns, x, table, scales, high, even[np.isfinite(even)], typical, span)


def between(low: Floats, high: Floats, parts: int) -> Floats:
    """The points that cut each interval into equal parts."""
    return (low[:, None] + np.outer(high - low, np.arange(1, parts) / parts)).ravel()


class Samples:
    """At each x: the `columns` of kernels, and the `ratios` f = w·scale. Both are 0 where the data are blind.

    `unbounded` holds the signs in which f has no limit, and `size` is that of f where the data see well.
    """

    def __init__(self, grid: Grid, w: Weight, breakpoints: Floats) -> None:
        self._grid, self._w = grid, w
        self.unbounded: set[int] = set()
        steps = grid.span * 0.25 ** np.arange(4, 26)
        near = np.add.outer(breakpoints, np.concatenate([-steps, [0], steps])).ravel()
        extra = np.concatenate([near, np.nextafter(breakpoints, -np.inf), np.nextafter(breakpoints, np.inf)])
        extra = np.setdiff1d(extra[(extra > grid.x[0]) & (extra < grid.high)], grid.x)
        order = np.argsort(x := np.concatenate([grid.x, extra]))
        with np.errstate(all="ignore"):
            table, scales = grid.evaluate(extra) if len(extra) else (grid.columns[:, :0], extra)
            x, scales = x[order], np.concatenate([grid.scales, scales])[order]
            weights = w(x)
            columns, ratios, known = self._judged(np.hstack([grid.columns, table])[:, order], scales, weights)
            inner = (x >= grid.even[1]) & (x <= grid.even[-2])
            if len(bad := x[inner & np.isnan(weights) & ~np.isin(x, breakpoints)]) > 1:
                raise InputError(f"w({bad[0]:g}) is nan: it must be a number on the support")
            for outskirts, blurred in self._doubtful_ends(x, scales, weights):
                known[blurred] = False
                self._look_for_growth(ratios[outskirts[known[outskirts]]])
            self.size = _size(
                np.where(known, np.abs(weights) * np.minimum(scales, grid.scale), 0), x, grid.even
            )
        if not known.any():
            raise InputError("the kernel is zero on the whole support, or too small for float64")
        kept = slice(known.argmax(), len(x) - known[::-1].argmax())
        self._most = len(x) + _MOST_ADDED
        self.x, self.columns, self.ratios = x[kept], columns[:, kept], ratios[kept]

    def _judged(
        self, columns: Floats, scales: Floats, weights: Floats
    ) -> tuple[Floats, Floats, NDArray[np.bool]]:
        """The columns and the ratios, with zeros where they are not known, and where they are."""
        faded = (scales / _HORIZON > self._grid.scale) & (np.abs(weights) < _UNDERFLOW)
        ratios = np.where(faded | (weights == 0), 0.0, weights * scales)
        self.unbounded.update(np.sign(ratios[np.isinf(ratios)]).astype(int).tolist())
        known = ~faded & ~np.isnan(ratios) & np.isfinite(scales)
        return np.where(known, columns, 0.0), np.where(known, ratios, 0.0), known

    def _doubtful_ends(
        self, x: Floats, scales: Floats, weights: Floats
    ) -> Iterator[tuple[Integers, Integers]]:
        """Where f is known only as a limit: the outskirts, going outward, and the points too near to use."""
        span, dim = self._grid.span, scales / _DIM > self._grid.scale
        for end, outward in ((0, -1), (-1, 1)):
            distance = np.abs(x - x[end]) / span
            if end and math.isinf(self._grid.high):
                outer = (dim | (x - x[0] > span * _FAR)) & (x > x[np.nanargmin(scales)])
                yield np.flatnonzero(outer), np.zeros(0, dtype=int)
            elif dim[end] or np.isnan(scales[end]) or np.isnan(weights[end]):
                yield (
                    np.flatnonzero(distance < _NEAR)[::outward],
                    np.flatnonzero(dim[end] & (distance < _NEAREST)),
                )

    def _look_for_growth(self, ratios: Floats) -> None:
        for sign in (1, -1):
            if (sign * ratios).max(initial=0) > _STILL_GROWING * np.abs(ratios[:2]).max(initial=0):
                self.unbounded.add(sign)

    def is_unbounded(self, sign: int) -> bool:
        """As `unbounded`, after a closer look at the highest point so far."""
        if sign in self.unbounded:
            return True
        peak = self.x[np.argmax(sign * self.ratios)]
        x = peak + np.outer([-1, 1], _APPROACH) * max(self._grid.span, abs(peak))
        with np.errstate(all="ignore"):
            sides = sign * self._w(x.clip(self.x[0], self.x[-1]).ravel()).reshape(x.shape)
        return bool(((sides[:, :-1] > 0) & (sides[:, 1:] > _STILL_GROWING * sides[:, :-1])).all(axis=1).any())

    def seen(self) -> Floats:
        """1 wherever the data see, and else 0."""
        return np.where(self.columns.any(axis=0), 1.0, 0.0)

    def indices(self, x: Floats) -> Integers:
        """Of the points at or next above these, where the data see."""
        found = np.unique(np.searchsorted(self.x, x).clip(0, len(self.x) - 1))
        return found[self.columns[:, found].any(axis=0)]

    def add(self, x: Floats) -> None:
        x = np.unique(x)
        places = np.searchsorted(self.x, x)
        new = self.x[places] != x
        x, places = x[new], places[new]
        if len(x):
            with np.errstate(all="ignore"):
                columns, ratios, _ = self._judged(*self._grid.evaluate(x), self._w(x))
            self.columns = np.insert(self.columns, places, columns, axis=1)
            self.ratios, self.x = np.insert(self.ratios, places, ratios), np.insert(self.x, places, x)

    def _excess(self, values: Floats) -> Floats:
        """How far a function may rise above both ends of each interval: h²|d²/dx²|, from the smoother side.

        A parabola needs an eighth of that, and a kink all of it. Next to a jump only one side is smooth.
        """
        with np.errstate(all="ignore"):
            steps, rises = np.diff(self.x), np.diff(values)
            growth = steps[1:] / steps[:-1]
            bends = 2 * np.abs(rises[1:] / growth - rises[:-1]) / (1 + growth)
            excess = np.fmin(np.append(bends, np.inf), np.append(np.inf, bends * growth**2))
        # Nothing lies between neighbouring floats. Near x = 0 they are closer than could matter.
        return np.where(steps > 2e-15 * np.maximum(np.abs(self.x[1:]), 1e-3 * self._grid.span), excess, 0.0)

    def _split(self, intervals: Integers) -> None:
        self.add(between(self.x[intervals], self.x[intervals + 1], _PARTS))

    def features(self, function: Callable[[], Floats]) -> Floats:
        """Closes in on the jumps of a function of size one, and gives points that outline it."""
        for _ in range(_MOST_REFINEMENTS):
            if not len(rough := np.flatnonzero(self._excess(function()) > _JUMP)[:_MOST_SPLITS]):
                break
            self._split(rough)
        values = function()
        travelled = np.append(0, np.cumsum(np.abs(np.diff(values))))
        steps = np.searchsorted(travelled, travelled[-1] * (np.arange(_STEPS) + 0.5) / _STEPS)
        return self.x[[values.argmax(), *steps, *(steps - 1)]]

    def highest(self, function: Callable[[], Floats], tolerance: float) -> tuple[float, Floats]:
        """An upper limit on a function over the whole support, and the x of its peaks above `tolerance`."""
        for left in range(_MOST_REFINEMENTS, -1, -1):
            values = function()
            tops = np.maximum(values[:-1], values[1:]) + self._excess(values)
            # A function that clearly fails needs no exact height.
            highest = max(values.max(), 0.0)
            unsure = np.flatnonzero(tops > highest + max(tolerance, highest / 3))
            if not (left and len(unsure) and len(self.x) < self._most):
                break
            self._split(unsure[np.argsort(-tops[unsure])[:_MOST_SPLITS]])
        padded = np.concatenate([[-np.inf], values, [-np.inf]])
        peaks = np.flatnonzero((values > tolerance) & (values >= padded[:-2]) & (values > padded[2:]))
        return float(tops.max()), self.x[peaks[np.argsort(-values[peaks])[: len(self.columns) + _STEPS]]]


def _size(sizes: Floats, x: Floats, even: Floats) -> float:
    """The largest, unless that is at the very end of the support: then the largest in its middle third."""
    inner, middle = (sizes[(x >= even[n]) & (x <= even[-1 - n])].max(initial=0) for n in (1, len(even) // 3))
    size = middle if middle and sizes.max() > 2 * inner else inner or sizes.max()
    return float(size) if np.isfinite(size) else float(sizes[np.isfinite(sizes)].max(initial=0))
