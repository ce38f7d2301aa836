"""`guess=`: one more family of linear priors, whose envelope is what the user expects.

    g = guess(t) · size · (θ₀ + ε Σⱼ ρⱼ θⱼ Tⱼ(2u(t) − 1)),        θⱼ ~ N(0, 1)

The size is free, so the guess may be in any units. ε says how far its shape may be off. The evidence weighs
each ε, warp u and decay ρ, and then the whole family against the others, so a wrong guess drops out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..._base.errors import InputError, shown
from ..._base.piecewise import Piecewise, expand, refine
from ..._base.quadrature import first_edges, panel_rule
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..calibration import CALIBRATION
from ..candidate import Candidate, Deviations, Gaussian, Notes, Probe, angles, narrowed, pooled, summed
from ..model import Model
from ..weighting import Weighed, softmax
from .linear import SIZES, whitened
from .priors import DECAYS, polynomials, shrinkage

FAMILY = "guess"
Guess = Callable[[Floats], Any]
# The ε: from a guess that has only the outline, to one that is good to a per cent or so.
_OFF = (1.0, 0.2, 0.04)
_MOST_PRIORS = 12
_ORDER, _PANELS, _MOST_PANELS = 12, 16, 400
# The table is the envelope, so its error costs a little of the gain and none of the honesty. The first of
# these tolerances that the panels allow is used.
_TOLERANCES = (1e-10, 1e-6, 1e-3)
# The table's panels close in on the ends to these shares of the angle. Near t = 1 float64 allows no more.
_TOWARD_ZERO, _TOWARD_ONE = 0.3 ** np.arange(3, 15), 0.3 ** np.arange(3, 10)
# From this weight on, the report says that the guess was taken up.
_TAKEN = 0.5


def read_guess(guess: object) -> Guess | None:
    if guess is not None and not callable(guess):
        raise InputError(
            f"guess must be a function of x, not {shown(guess)}. "
            "For a table, pass lambda x: np.interp(x, xs, ys)"
        )
    return guess


def _at(guess: Guess, x: Any) -> Any:
    try:
        return guess(x)
    except (ArithmeticError, ValueError):
        return math.nan


def checked(guess: Guess, x: Floats, convention: Convention) -> Floats:
    """One finite real number for each x. Where a formula overflows far out on the support, it is 0."""
    read_guess(guess)
    with np.errstate(all="ignore"):
        try:
            given = np.asarray(guess(x.copy()))
        except (TypeError, ValueError):
            # Written for one number at a time, with `math` or an `if`.
            given = np.array([_at(guess, point) for point in x.tolist()])
    if given.dtype.kind not in "biuf" or given.shape not in ((), x.shape):
        raise InputError(
            f"guess must return one real number for each point, but gave {given.dtype} of shape {given.shape}"
        )
    values = np.broadcast_to(given, x.shape).astype(float)
    low, high = convention.view()
    values[((x < low) | (x > high)) & ~np.isfinite(values)] = 0
    if not np.isfinite(values).all():
        index = np.argmin(np.isfinite(values))
        raise InputError(f"guess({x[index]:g}) is {values[index]}: it must be finite on the support")
    return values


def tabulated(guess: Guess, convention: Convention) -> Piecewise:
    """The guess as a g of size about one, against φ/π, where t = sin²(φ/2)."""

    def on_g(share: Floats) -> Floats:
        t = np.sin(np.pi / 2 * share) ** 2
        values = sum(checked(guess, x, convention) for x in convention.images(t))
        with np.errstate(all="ignore"):
            return np.nan_to_num(values / convention.amplitude(t)).clip(-1e300, 1e300)[None]

    first = np.unique(np.concatenate([np.linspace(0, 1, _PANELS + 1), _TOWARD_ZERO, 1 - _TOWARD_ONE]))
    # A guess is a black box, so these points must be close enough to notice a narrow peak.
    fine = (np.arange(4096) + 0.5) / 4096
    sizes = np.abs(on_g(fine)[0])
    if not (size := float(sizes @ np.sin(np.pi * fine) / len(fine))):
        raise InputError("guess is zero on the whole support, as far as float64 can tell")
    first = np.union1d(
        first, np.round(fine[sizes.argmax()] + np.array([-1, 1]) / 256, 3).clip(first[9], first[-6])
    )

    def scaled(share: Floats) -> Floats:
        return (on_g(share) / size).clip(-1e30, 1e30)

    for tolerance in _TOLERANCES:

        def allowed(low: Floats, high: Floats, tolerance: float = tolerance) -> Floats:
            # The end panels are never split, and the others matter as far as they hold weight.
            is_end = (low == 0) | (high == 1)
            return np.where(is_end, np.inf, tolerance / (np.cos(np.pi * low) - np.cos(np.pi * high) + 1e-30))

        if (edges := refine(scaled, first, _ORDER, allowed, most_panels=_MOST_PANELS)) is not None:
            break
    else:
        edges = np.union1d(first, np.linspace(0, 1, _MOST_PANELS))
    return Piecewise(edges, expand(scaled, edges[:-1], edges[1:], _ORDER))


@dataclass(frozen=True, eq=False)
class Correction:
    """The factor Σ sizesⱼ θⱼ Tⱼ. θ is white, until the data narrow it to `left` along `directions`."""

    warp: str
    sizes: Floats
    mean: Floats
    directions: Floats
    left: Floats

    @cached_property
    def root(self) -> Deviations:
        return narrowed(self.directions, self.left)


@dataclass(frozen=True, eq=False)
class Guessed(Gaussian):
    """The `table` of the guess, times a mixture of `corrections`, whose mean and covariance it has."""

    table: Piecewise
    corrections: tuple[Correction, ...]
    weights: Floats

    def _terms(self, t: Floats, weights: Floats | None = None) -> list[Floats]:
        """For each correction, what each θⱼ adds to g at t, or to the sums with these weights."""
        envelope, count = self.table(angles(t) / np.pi)[0], max(len(one.sizes) for one in self.corrections)
        warps = {one.warp for one in self.corrections}
        tables = {warp: summed(polynomials(warp, t, count) * envelope, weights) for warp in warps}
        return [one.sizes[:, None] * tables[one.warp][: len(one.sizes)] for one in self.corrections]

    def _means(self, terms: list[Floats]) -> Floats:
        return np.array([one.mean @ own for one, own in zip(self.corrections, terms, strict=True)])

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.weights @ self._means(self._terms(t)))

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        terms = self._terms(t, weights)
        parts = [
            Deviations(one.root.rows @ own, one.root.noisy)
            for one, own in zip(self.corrections, terms, strict=True)
        ]
        return pooled(self.weights, self._means(terms), parts)

    def features(self) -> Floats:
        return np.asarray(np.sin(np.pi / 2 * self.table.edges[1:-1]) ** 2)


def propose(model: Model, guess: Guess | None) -> list[Candidate]:
    """For data = size · A θ + unit noise, the evidence is Σ exp(−χ²/2)/√det C, with C = I + size² A Aᵀ."""
    if guess is None:
        return []
    table = tabulated(guess, model.data.convention)
    if model.is_blank or model.settings.poles:
        return []
    design, data = whitened(model.measurements)
    marks = np.append(np.sin(np.pi / 2 * table.edges) ** 2, design.basis.edges)
    edges = first_edges(design.terms // 2, marks, depth=0)
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 16))
    kernels = design.whitener @ (
        design.basis.kernels(t)[: design.count] * (weights * table(angles(t) / np.pi))
    )
    responses = {warp: kernels @ polynomials(warp, t, design.terms).T for warp in DECAYS}
    found, scores = [], []
    decays = [(warp, rate) for warp in DECAYS for rate in DECAYS[warp]]
    for (warp, rate), off in product(decays, _OFF):
        decay = shrinkage(rate, design.terms)
        decay[1:] *= off
        one, logs = _conditioned(warp, decay, responses[warp][:, : len(decay)] * decay, data)
        found.append(one)
        scores.append(np.logaddexp.reduce(logs))
    order = np.argsort(scores)[::-1][:_MOST_PRIORS]
    shares = softmax(np.array(scores)[order] / CALIBRATION.temperature_for(model.count))
    guessed = Guessed(table, tuple(found[index] for index in order[shares > 0]), shares[shares > 0])
    parameters = float(guessed.weights @ [(1 - one.left**2).sum() for one in guessed.corrections])
    score = float(np.logaddexp.reduce(scores)) - math.log(len(scores) * len(SIZES))
    return [Candidate(FAMILY, guessed, score, parameters, notes=Notes)]


def _conditioned(warp: str, decay: Floats, response: Floats, data: Floats) -> tuple[Correction, Floats]:
    """At the likeliest size, and the log evidence of every size. `response` = U diag(s) Vᵀ."""
    directions, strengths, rotation = np.linalg.svd(response.T, full_matrices=len(data) > len(decay))
    rotated, seen = (rotation @ data).clip(-1e100, 1e100), len(strengths)
    variances = 1 + np.outer(SIZES, strengths) ** 2
    logs = (
        -(np.log(variances) + rotated[:seen] ** 2 / variances).sum(axis=1) / 2
        - (rotated[seen:] ** 2).sum() / 2
    )
    best = int(np.argmax(logs))
    size, variance, directions = SIZES[best], variances[best], np.ascontiguousarray(directions.T)
    gain = size * strengths / variance
    mean = (gain * rotated[:seen]) @ directions
    # The rows differ in size by up to 1e13, and one refinement wins back what that cost the SVD.
    missed = rotation[:seen] @ (data - size * response @ mean)
    mean += (gain * missed - directions @ mean / variance) @ directions
    return Correction(warp, size * decay, mean, directions, 1 / np.sqrt(variance)), logs


def verdict(model: Model, guess: Guess, weighed: Weighed) -> str:
    """The report's line on whether the data took the guess up. One that was never needed is checked here."""
    share = sum(weight for one, weight, _ in zip(*weighed, strict=True) if one.family == FAMILY)
    if share >= _TAKEN:
        return f"taken up: it has {share:.0%} of the weight"
    if share:
        return f"partly taken up: it has {share:.0%} of the weight"
    tabulated(guess, model.data.convention)
    if weighed.candidates[0].poles.size:
        return "not taken up: it is for a density alone, and this fit has poles"
    return "not taken up: the data are better explained without it"
