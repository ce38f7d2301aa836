"""Adaptive Gauss–Legendre rules on 0 < t < 1.

SciPy's integrators give a value. The errors of an integral need the nodes and weights too, since the same
rule is applied to every component of a fit.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from .types import Floats

_gauss = cache(leggauss)
_MAX_ROUNDS = 44
_MAX_OPEN_PANELS = 3000


class Rule(NamedTuple):
    t: Floats
    weights: Floats
    # The integrand at t, along the last axis.
    values: NDArray[Any]
    # The estimated error, as a fraction of ∫|integrand|.
    unresolved: float
    # The angles that bound the panels, in order.
    edges: Floats


def panel_rule(low: Floats, high: Floats, order: int = 12) -> tuple[Floats, Floats]:
    """Nodes and weights for panels of the angle φ, with t = sin²(φ/2), which tames roots at both ends."""
    nodes, weights = _gauss(order)
    half = (high - low)[:, None] / 2
    angle = low[:, None] + half * (1 + nodes)
    return np.minimum(np.sin(angle / 2) ** 2, 1 - 2**-53), half * weights * np.sin(angle) / 2


def first_edges(panels: int, features: Floats, depth: int = 8) -> Floats:
    """Even panels, `depth` ever smaller ones toward t = 0, and an edge at each feature."""
    inside = features[(features > 0) & (features < 1)]
    graded = np.pi / panels * 0.5 ** np.arange(1, depth + 1)
    return np.unique(
        np.concatenate([np.linspace(0, np.pi, panels + 1), graded, 2 * np.arcsin(np.sqrt(inside))])
    )


def fixed_rule(frequency: int, graded: int = 0) -> tuple[Floats, Floats]:
    """A rule for functions that oscillate no faster than cos(`frequency`·φ).

    `graded` more panels at each end take in any power of t or 1 − t, and not only half-integer ones.
    """
    edges = first_edges(3 + frequency // 15, np.zeros(0), depth=2)
    parts = []
    if graded:
        ends = 0.25 ** np.arange(graded, -1, -1) * (np.arange(graded + 1) > 0)
        start, stop = edges[1] * ends, np.pi - (np.pi - edges[-2]) / 4 * ends[::-1]
        parts = [panel_rule(end[:-1], end[1:], 8) for end in (start, stop)]
        edges = np.append(edges[1:-1], stop[0])
    parts.append(panel_rule(edges[:-1], edges[1:], 24))
    t, weights = (np.concatenate([part[index].ravel() for part in parts]) for index in range(2))
    return t, weights


def adapt(
    integrand: Callable[[Floats], NDArray[Any]], edges: Floats, tolerance: float, order: int = 12
) -> Rule:
    """Halve panels until ∫ `integrand` dt is good to `tolerance` times ∫|integrand|."""

    def sample(low: Floats, high: Floats) -> tuple[Floats, Floats, NDArray[Any]]:
        t, weights = panel_rule(low, high, order)
        values = integrand(t.ravel())
        return t, weights, values.reshape((*values.shape[:-1], *t.shape))

    low, high = edges[:-1], edges[1:]
    t, weights, values = sample(low, high)
    whole = (weights * values).sum(axis=-1)
    kept: list[tuple[Floats, Floats, NDArray[Any]]] = []
    cuts = []
    settled_size = unresolved = size = 0.0
    for depth in range(_MAX_ROUNDS):
        cuts.append(middle := (low + high) / 2)
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        t, weights, values = sample(low, high)
        halves = (weights * values).sum(axis=-1)
        error = (
            np.abs(halves[..., : len(middle)] + halves[..., len(middle) :] - whole)
            .reshape(-1, len(middle))
            .max(axis=0)
        )
        sizes = np.abs(weights * values).sum(axis=-1).reshape(-1, len(low)).max(axis=0)
        size = settled_size + sizes.sum()
        # Near t = 1 float64 cannot tell the nodes of a narrower panel apart.
        unsettled = (error > tolerance * size / 4) & (np.pi - low[: len(middle)] > 1e-6)
        if depth == _MAX_ROUNDS - 1 or unsettled.sum() > _MAX_OPEN_PANELS:
            unsettled[:] = False
        unresolved += error[~unsettled].sum()
        again = np.tile(unsettled, 2)
        kept.append((t[~again], weights[~again], values[..., ~again, :]))
        settled_size += sizes[~again].sum()
        if not again.any():
            break
        low, high, whole = low[again], high[again], halves[..., again]
    t, weights, values = (np.concatenate([part[index] for part in kept], axis=-2) for index in range(3))
    return Rule(
        t.ravel(),
        weights.ravel(),
        values.reshape((*values.shape[:-2], -1)),
        float(unresolved / size) if size else 0.0,
        np.sort(np.concatenate([edges, *cuts])),
    )
