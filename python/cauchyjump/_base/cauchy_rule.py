"""Quadrature weights for ∫₀¹ f(t)/(B − C t) dt that hold right up to the cut, on nodes that all poles share.

Gauss's rule fails on a panel that is near the pole p = B/C. With t = sin²(φ/2) and p = sin²(φ₀/2),

    p − t = sin((φ₀ − φ)/2) sin((φ₀ + φ)/2),

so the integrand is a smooth function over φ − φ₀. There that function is expanded in Legendre polynomials,
whose integrals over φ − φ₀ are known in closed form. The panels halve toward both ends, which keeps the
mirror images −φ₀ and 2π − φ₀ far from each of them.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from .quadrature import panel_rule
from .types import Complexes, Floats, Integers

# The sum of a pole's distances from a panel's ends, in its widths, past which Gauss's rule errs by 2e-13
# with 16 nodes, and by 4e-7 with 8.
_NEAR = 1.45
# Panels stop halving at these angles from t = 0 and from t = 1, where float64 runs out.
_FINEST = 1e-150, 4e-7


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """The nodes, and what takes the polynomials' integrals to the nodes' weights over their Gauss weights."""
    nodes = leggauss(order)[0]
    return nodes, (np.arange(order) + 0.5)[:, None] * legvander(nodes, order - 1).T


def _angles(constant: Complexes, slope: Complexes) -> tuple[Complexes, Complexes]:
    """φ₀ and π − φ₀, each of which keeps its digits when it is small. NaN where there is no pole."""
    with np.errstate(all="ignore"):
        pole = constant / slope
        return 2 * np.arcsin(np.sqrt(pole)), 2 * np.arcsin(np.sqrt(-(pole - 1)))


def halvings(constant: Complexes, slope: Complexes) -> tuple[int, int]:
    """How often the panels must halve toward t = 0 and toward t = 1, for these poles."""
    start, end = (
        np.fmin.reduce(np.abs(angle), initial=np.pi).clip(finest)
        for angle, finest in zip(_angles(constant, slope), _FINEST, strict=True)
    )
    # The last panel is at most half as wide as the angle. Even counts let more points share a rule.
    return 2 * math.ceil(math.log(2 * np.pi / start, 4)), 2 * math.ceil(math.log(2 * np.pi / end, 4))


class CauchyRule:
    """`edges` are the angles between which f is smooth, as `adapt` finds them."""

    def __init__(self, edges: Floats, halvings: tuple[int, int], order: int = 16) -> None:
        start, end = (np.pi * 0.5 ** np.arange(1, count + 1) for count in halvings)
        edges = np.unique(np.concatenate([edges, start, np.pi - end]))
        # Edges that differ by rounding alone would make a panel with no room for its nodes.
        edges = edges[np.append(np.diff(edges) > 1e-14 * edges[1:], True)]
        self._low, self._high = edges[:-1], edges[1:]
        t, self._plain = panel_rule(self._low, self._high, order)
        self.t, self.plain, self.order = t.ravel(), self._plain.ravel(), order
        # The t at which the panels meet.
        self.bounds = np.sin(edges / 2) ** 2

    def weights(self, constant: Complexes, slope: Complexes) -> Complexes:
        """A row for each B and C, whose product with f(`t`) is the integral."""
        with np.errstate(all="ignore"):
            weights = np.multiply.outer(-slope, self.t)
            weights += constant[:, None]
            np.divide(self.plain, weights, out=weights)
        poles, panels, own = self.near(constant, slope)
        weights.reshape(len(slope), *self._plain.shape)[poles, panels] = own * self._plain[panels]
        return np.asarray(weights)

    def near(self, constant: Complexes, slope: Complexes) -> tuple[Integers, Integers, Complexes]:
        """The pairs of a pole and a panel where Gauss's rule fails, and what stands for 1/(B − C t) there."""
        from_start, from_end = _angles(constant, slope)
        angle = np.where(from_start.real < np.pi / 2, from_start, -(from_end - np.pi))
        low, high = self._low, self._high
        poles, panels = np.nonzero(np.abs(angle.real[:, None] - (low + high) / 2) < _NEAR * (high - low))
        reach = np.abs(angle[poles] - low[panels]) + np.abs(angle[poles] - high[panels])
        is_near = reach < _NEAR * (high - low)[panels]
        poles, panels = poles[is_near], panels[is_near]
        return poles, panels, self._beside(angle[poles], panels) / slope[poles, None]

    def _beside(self, angle: Complexes, panels: Integers) -> Complexes:
        """The weights of ∫ f/(p − t) dt over each panel, for the pole at its angle, over Gauss's own."""
        low, high = self._low[panels], self._high[panels]
        half, (places, to_nodes) = (high - low) / 2, _gauss(self.order)
        # The side of the cut must survive underflow.
        angle.imag = np.copysign(np.maximum(np.abs(angle.imag), 1e-300), angle.imag)
        place = (angle - low) / half - 1
        # Iₖ = ∫ Pₖ(x)/(x − place) dx over (−1, 1) follows the recurrence of Pₖ.
        integrals = [np.log(angle - high) - np.log(angle - low)]
        integrals.append(2 + place * integrals[0])
        for k in range(1, self.order - 1):
            integrals.append(((2 * k + 1) * place * integrals[k] - k * integrals[k - 1]) / (k + 1))
        nodes, pole = low[:, None] + half[:, None] * (1 + places), angle[:, None]
        smooth = -2 / (np.sinc((nodes - pole) / (2 * np.pi)) * np.sin((nodes + pole) / 2))
        return np.asarray(np.transpose(integrals) @ to_nodes * smooth / half[:, None])
