"""The candidate that cannot fail: maximum entropy on a fine grid, which is a convex problem.

With hats bⱼ on the grid, g = Σ cⱼ bⱼ has the greatest entropy −Σ cⱼ (log(cⱼ/mⱼ) − 1), less χ²/2α, at
cⱼ = mⱼ exp(λ · kernelⱼ). Newton's method finds λ. The data are let in by stages, under a floor on their noise
that falls for as long as the fit keeps up. So it fits whatever a non-negative spectrum can, to the grid's
precision, and is only blunter where none can.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .._base.quadrature import panel_rule
from .._base.types import Floats
from .._data.measurements import whitener
from .candidate import Candidate, Deviations, Gaussian, Notes, Probe, angles, narrowed, summed
from .model import Model

# The grid has this many cells for each component that is measured, and at least so many.
_CELLS_EACH, _LEAST_CELLS = 10, 512
# Toward each end, where a density may be singular, there are knots at these shares of the last cell.
_GRADED = 0.5 ** np.arange(1, 6)
# The floor falls by this factor at each stage, and no lower than that under which shapes are fitted.
_STAGE, _LOWEST = 3.0, 1e-8
# Once the floor is this low, the default model m becomes the solution so far, blurred to the resolution.
_ROUGH = 0.02
_MOST_STEPS = 25
# α is lowered while that takes χ² below this share of what it was, from at most so much a component.
_MENDED, _HOPELESS = 0.8, 1000.0
_EXTRA_TERMS = 24


@dataclass(frozen=True, eq=False)
class Tabulated(Gaussian):
    """g has the `heights` at the `knots`, and is linear in the angle of t between them.

    It deviates by the factor 1 + Σ sizesⱼ θⱼ cos(j φ), where φ rises evenly from knot to knot. θ is white,
    until the data narrow it to `left` along `directions`.
    """

    knots: Floats
    heights: Floats
    sizes: Floats
    directions: Floats
    left: Floats

    def values(self, t: Floats) -> Floats:
        return np.interp(angles(t), angles(self.knots), self.heights)

    @cached_property
    def _at_knots(self) -> Deviations:
        rows, noisy = narrowed(self.directions, self.left)
        return Deviations(rows @ _waves(self.sizes, self.heights), noisy)

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        place = np.interp(angles(t), angles(self.knots), np.arange(len(self.knots)))
        below = np.minimum(place.astype(int), len(self.knots) - 2)
        (rows, noisy), share = self._at_knots, place - below
        return Deviations(summed(rows[:, below] * (1 - share) + rows[:, below + 1] * share, weights), noisy)

    def features(self) -> Floats:
        near = np.convolve(self.heights, np.ones(3), "same")
        return np.asarray(self.knots[near > 1e-13 * self.heights.max()])


def _waves(sizes: Floats, heights: Floats) -> Floats:
    phases = np.linspace(0, np.pi, len(heights))
    return np.asarray(sizes[:, None] * chebvander(np.cos(phases), len(sizes) - 1).T * heights)


def _hats(model: Model, knots: Floats) -> tuple[Floats, Floats]:
    """The mean of each kernel under each hat, and each hat's area."""
    edges = angles(knots)
    t, weights = panel_rule(edges[:-1], edges[1:], 5)
    rise = (angles(t) - edges[:-1, None]) / np.diff(edges)[:, None]
    rows = np.vstack([np.ones(t.size), model.measurements.basis.kernels(t.ravel())[: model.count]])
    rows, sums = rows.reshape(-1, *t.shape) * weights, np.zeros((len(rows), len(knots)))
    sums[:, :-1] += (rows * (1 - rise)).sum(axis=2)
    sums[:, 1:] += (rows * rise).sum(axis=2)
    return sums[1:] / sums[0], sums[0]


def _solved(
    kernels: Floats, data: Floats, default: Floats, alpha: float, dual: Floats
) -> tuple[Floats, Floats]:
    """The λ that minimises Σ mⱼ exp(λ · kernelⱼ) − λ · data + α ‖λ‖²/2 for whitened data, and its masses."""

    def at(trial: Floats) -> tuple[float, Floats]:
        masses = default * np.exp((trial @ kernels).clip(-600, 300))
        return float(masses.sum() - trial @ data + alpha * trial @ trial / 2), masses

    cost, masses = at(dual)
    for _ in range(_MOST_STEPS):
        gradient = kernels @ masses - data + alpha * dual
        # A factor of the curvature, since the curvature itself spans more digits than float64 has.
        tall = np.vstack([(kernels * np.sqrt(masses)).T, math.sqrt(alpha) * np.eye(len(dual))])
        factor = np.asarray(np.linalg.qr(tall, mode="r"))
        step = np.linalg.solve(factor, np.linalg.solve(factor.T, gradient))
        for share in 0.5 ** np.arange(20):
            if (found := at(dual - share * step))[0] <= cost + 1e-14 * (masses.sum() + abs(dual @ data)):
                break
        else:
            break
        (cost, masses), dual = found, dual - share * step
        if gradient @ gradient < 0.01:
            break
    return dual, masses


def _blurred(masses: Floats, areas: Floats, measured: float) -> Floats:
    """Over the length that the data resolve. A tenth is spread evenly, so that no place is ruled out."""
    reach = np.arange(-len(masses) // 2 + 1, len(masses) // 2)
    window = np.exp(-((reach * (measured + 1) / len(masses)) ** 2))
    heights = np.convolve(masses, window, "same") / np.convolve(areas, window, "same")
    return np.asarray((0.9 * heights + 0.1 * masses.sum()) * areas)


def propose(model: Model) -> list[Candidate]:
    (basis, components), count = model.measurements, model.count
    data, noise = components[:count], model.component_noise
    # No component is foretold, so each is as uncertain as it and its neighbours are large.
    padded = np.pad(np.sqrt((data**2 - noise**2).clip(0)) * (noise < 1), 2, mode="edge")
    sizes = np.sqrt(np.convolve(padded.clip(max=1e100) ** 2, np.ones(5) / 5, "valid"))
    clear = np.flatnonzero(sizes > 2 * noise)
    if not len(clear):
        return []
    fine = max(_LEAST_CELLS, _CELLS_EACH * len(clear))
    knots = model.places(
        np.concatenate([[0], _GRADED[::-1], np.arange(1, fine), fine - _GRADED, [fine]]) / fine
    )
    kernels, areas = _hats(model, knots)
    # The function may have no finite weight unless g vanishes at t = 0.
    allowed = np.append(not model.data.convention.magnifies, np.ones(len(knots) - 1))
    total, last = float(np.abs(data[clear[:3]]).max()), float(sizes[clear[-1]])
    # With this α, the entropy expects each component to be as large as the last that are measured.
    default, floor, alpha, dual = (
        total * areas * allowed,
        total,
        total / min(last, total) ** 2,
        np.zeros(count),
    )
    best, white, is_rough, last_misfit = None, np.eye(count), True, math.inf
    while True:
        before, white = white, whitener(basis, floor)[:count, :count]
        dual, masses = _solved(
            white @ kernels,
            white @ data,
            default,
            alpha,
            np.linalg.solve(white.T, before.T @ dual).astype(float),
        )
        chi_squared = float(((white @ (data - kernels @ masses)) ** 2).sum())
        score = float(np.log(np.diag(white)).sum()) - chi_squared / 2
        fits = chi_squared < count + 3 * math.sqrt(2 * count)
        if best is None or score > best[0]:
            best = score, masses, white, floor, chi_squared
        # A misfit may be the entropy's doing. It is, if a smaller α mends much of it.
        if not fits and chi_squared < _MENDED * last_misfit:
            alpha, last_misfit = alpha / _STAGE, chi_squared
        elif score < best[0] or floor < max(_LOWEST, noise[0] / _STAGE):
            break
        else:
            floor, last_misfit = floor / _STAGE, _HOPELESS * count
        if is_rough and floor < _ROUGH * total:
            default, dual, is_rough = _blurred(masses, areas, len(clear)) * allowed, 0 * dual, False
    _, masses, white, floor, chi_squared = best
    heights, orders = masses / areas, np.arange(2 * count + _EXTRA_TERMS)
    # Past the last component that is measured, they are taken to fall as those of a step do.
    terms = math.sqrt(2) * last / math.sqrt(heights @ masses + 1e-200) / np.hypot(1, orders / len(clear))
    directions, strengths, _ = np.linalg.svd(
        (_waves(terms, masses) @ kernels.T) @ white.T, full_matrices=False
    )
    left = 1 / np.hypot(1, strengths)
    curve = Tabulated(knots, heights, terms, np.ascontiguousarray(directions.T), left)
    notes = Notes(
        {"entropy": f"a non-negative density of no set shape, which follows the components to {floor:.0e}"}
    )
    score = model.held_out_score(np.hypot(sizes, floor)) - max(chi_squared - count, 0) / 2
    return [Candidate("entropy", curve, score, float((1 - left**2).sum()), notes=lambda: notes)]
