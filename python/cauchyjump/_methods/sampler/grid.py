"""The knots on which spectra are drawn, even in a coordinate u that suits the kernel, and the weight at each.

| data | u |
|---|---|
| moments and Taylor coefficients | the angle φ of t = sin²(φ/2), which is how they resolve |
| any kernel on an interval | asinh((x − mean)/a), so that a support that is too wide costs little |
| any kernel on a half-line | asinh((x − threshold)/a), which is log x for a decay over many decades |
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._data.kernels.axes import HalfLine
from ..._data.kernels.kinds import Kernel, Orthogonal
from ..._data.kernels.powers import Powers
from ..._data.measurements import Basis, Measurements, informative
from .pilot import Pilot
from .prior import Prior

# No spectrum counts as narrower than this fraction of its grid.
_NARROWEST = 0.02
# A half-line is followed until its kernels come within this fraction of their limits.
_FADED = 1e-4
# Weights at the rate E are expected to be as large as the decay is at the time 1/(_LOOKAHEAD · E).
_LOOKAHEAD = 10.0
# At least this fraction of its knots lies below the lowest energy, which tells a gap from a slow tail.
_IN_THE_GAP = 0.05
# The narrow cells at the ends of moments expect no less than this fraction of the weight, since poles lie
# there.
_AT_THE_ENDS = 0.5
# Between these standard deviations, as fractions of the grid, moments go from having tails to having edges.
_FILLS = 0.08, 0.14
# Nodes of Gauss's rule in each cell.
_ORDER = 4


class Grid(NamedTuple):
    """g is linear in t between the `knots`. A unit of weight at a knot gives it that entry of `heights`.

    The spectrum has a weight of about one, and its atoms' widths are measured in `bulk` knots.
    """

    knots: Floats
    heights: Floats
    bulk: float

    def integrals(self, functions: Callable[[Floats], Floats]) -> Floats:
        """∫ functions · g dt, along the last axis, for a unit of weight at each knot."""
        return under_hats(functions, self.knots) * self.heights


def under_hats(functions: Callable[[Floats], Floats], knots: Floats) -> Floats:
    """∫ functions · hat dt along the last axis, for the hat that is 1 at each knot."""
    nodes, weights = leggauss(_ORDER)
    rise, lengths = (1 + nodes) / 2, np.diff(knots)
    values = functions((knots[:-1, None] + lengths[:, None] * rise).ravel())
    shares = weights[:, None] / 2 * np.transpose([1 - rise, rise])
    cells = values.reshape(*values.shape[:-1], len(lengths), _ORDER) @ shares * lengths[:, None]
    sums = np.zeros((*values.shape[:-1], len(knots)))
    sums[..., :-1] += cells[..., 0]
    sums[..., 1:] += cells[..., 1]
    return sums


def _mean_and_deviation(places: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and the standard deviation."""
    mean = float(np.average(places, weights=weights))
    return mean, float(np.sqrt(np.average((places - mean) ** 2, weights=weights)))


def grid_for(
    convention: Convention,
    pilot: Pilot,
    count: int,
    prior: Prior,
    values: int,
    follow: Measurements | None = None,
) -> Grid:
    """Of `count` knots, for so many `values`.

    Half of them may `follow` the resolution of some measurements.
    """
    t, masses = np.append(pilot.t, convention.bulk), np.append(pilot.masses, pilot.lightest)
    measure: Callable[[Floats], Floats]
    narrowing = 0.0
    if isinstance(convention, Kernel) and not isinstance(convention, Orthogonal | Powers):
        weights = _visible_weights(convention, t, masses)
        place = _on_half_line if isinstance(convention.axis, HalfLine) else _on_interval
        x, envelope = place(
            convention, convention.from_unit(t), weights, count, prior.even_reach, pilot.lightest
        )
        order = np.argsort(knots := convention.to_unit(x).clip(0, 1))
        knots, envelope, measure = knots[order], envelope[order], convention.measure
    else:
        knots, weights, measure = np.sin(np.linspace(0, np.pi / 2, count)) ** 2, masses, np.ones_like
        envelope, narrowing = _within_moments(knots, t, masses, values), prior.moment_width
    if follow:
        moved = _by_resolution(knots, follow.basis)
        knots, envelope = moved, np.interp(moved, knots, envelope)
    # The hats at the ends are half as wide.
    envelope[[0, -1]] /= 2
    bulk = _mean_and_deviation(np.interp(t, knots, np.arange(count)), weights)[1]
    heights = weights.sum() * envelope / under_hats(measure, knots).clip(1e-290)
    narrowing *= np.interp(bulk / count, _FILLS, [0, 1])
    return Grid(knots, heights, np.exp(narrowing) * max(bulk, _NARROWEST * count))


def _by_resolution(knots: Floats, basis: Basis) -> Floats:
    """As many, with the mean of their own density and Christoffel's, Σ kernels²."""
    edges = np.union1d(knots, np.clip(basis.edges, knots[0], knots[-1]))
    t = np.interp(np.arange(0, len(edges) - 0.9, 1 / _ORDER), np.arange(len(edges)), edges)
    components = np.append(
        0,
        np.cumsum(
            (basis.kernels(t[:-1] + np.diff(t) / 2)[: informative(basis)] ** 2).sum(axis=0) * np.diff(t)
        ),
    )
    places = components / components[-1] + np.interp(t, knots, np.linspace(0, 1, len(knots)))
    return np.asarray(np.interp(np.linspace(0, 2, len(knots)), places, t))


def _visible_weights(kernel: Kernel, t: Floats, masses: Floats) -> Floats:
    """The user's weights.

    Least squares can put any amount where the data hardly see it, so that counts less.
    """
    seen, weights = masses * kernel.visibility(t), masses * kernel.measure(t)
    order = np.argsort(t)
    median = order[np.searchsorted(np.cumsum(seen[order]), seen.sum() / 2)]
    return np.asarray(np.minimum(weights, seen * (weights[median] / (seen[median] + 1e-300))) + 1e-300)


def _on_interval(
    kernel: Kernel, x: Floats, weights: Floats, count: int, even_reach: float, _: float
) -> tuple[Floats, Floats]:
    low, high = kernel.axis.low, kernel.axis.high
    mean, deviation = _mean_and_deviation(x, weights)
    if kernel.mirrored:
        mean, deviation = 0.0, float(np.hypot(mean, deviation))
    scale = even_reach * max(deviation, _NARROWEST**2 * (high - low))
    start, stop = np.arcsinh((np.array([low, high]) - mean) / scale)
    places = mean + scale * np.sinh(np.linspace(start, stop, count))
    places[[0, -1]] = low, high
    return places, np.ones(count)


def _on_half_line(
    kernel: Kernel, x: Floats, weights: Floats, count: int, even_reach: float, lightest: float
) -> tuple[Floats, Floats]:
    """The envelope is what the weights add up to at a time that is short for that rate."""
    low, above = kernel.axis.low, x - kernel.axis.low
    lowest = max(float(above.min()), kernel.finest)
    trial = np.geomspace(kernel.finest, 1e6 * max(kernel.view()[1] - low, even_reach * lowest), 200)
    rows = kernel.at(low + trial)
    change = np.abs(rows - rows[:, -1:]).max(axis=0)
    typical = np.interp(np.average(above, weights=weights), trial, change)
    top = max(float(trial[change >= _FADED * typical][-1]), 2 * (kernel.view()[1] - low))
    scale = lowest * min(even_reach, 1 / float(np.sinh(_IN_THE_GAP * np.arcsinh(top / lowest / even_reach))))
    places = scale * np.sinh(np.linspace(0, np.arcsinh(top / scale), count))
    envelope = weights @ np.exp(-np.outer(above, 1 / (_LOOKAHEAD * np.hypot(places, kernel.finest))))
    noticed = lightest * kernel.measure(kernel.to_unit(low + places))
    return low + places, (np.maximum(envelope, noticed) / weights.sum()).clip(1e-100, 1)


def _within_moments(knots: Floats, t: Floats, masses: Floats, values: int) -> Floats:
    """Markov's bound on the fraction of the weight at each knot, times the root of its cell's width."""
    mean, deviation = _mean_and_deviation(t, masses)
    powers = 2 * np.arange(min(values + 1, 32) // 2)[:, None]
    unit = max(deviation, _NARROWEST)
    moments = ((t - mean) / unit) ** powers @ masses / masses.sum() + 1
    widths = np.gradient(knots)
    bounds = moments[:, None] / (np.abs(knots - mean) / unit).clip(1) ** powers
    return np.asarray(bounds.min(axis=0).clip(max=1) * np.sqrt(widths / widths.max()).clip(_AT_THE_ENDS))
