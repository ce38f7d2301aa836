"""Quadrature weights for ∫ g(t) measure(t)/(x − z) dt that hold right up to the cut.

Gauss's rule in the angle of t serves the panels that are far from z. On a near one, the density is expanded
in Legendre polynomials of x, whose integrals over x − z are known in closed form. For that, near panels are
halved until x is almost linear on them.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import NDArray

from .._base.quadrature import first_edges, panel_rule
from .._base.types import Complexes, Floats
from .._data.conventions import Convention
from .._methods.posterior import LARGEST, Curve

_PANELS = 16
# For a curve's order: the nodes of a panel, and the sum of z's distances from its ends, in its lengths, past
# which Gauss's rule is good to nine digits or more.
_RULES = {4: (4, 6.0), 12: (16, 1.9)}
# x is almost linear if the middle of the panel is this near, in its length, to the mean of its ends.
_LINEAR = 0.045
# Panels are not halved below this fraction of their angle, nor below these angles at a finite and an infinite
# end.
_FINEST, _AT_AN_END, _AT_INFINITY = 1e-13, 3e-7, 1e-20
# A panel that reaches to infinity is near z unless it starts so many times farther out.
_FAR_OUT = 4.0


class Weights(NamedTuple):
    """On g at `t`, with a column for the real part at each z and then for each imaginary part.

    It may be sparse.
    """

    t: Floats
    table: Any


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """The nodes, and what takes the integrals of the polynomials to the nodes' weights."""
    nodes, weights = leggauss(order)
    return nodes, (np.arange(order) + 0.5)[:, None] * legvander(nodes, order - 1).T * weights


def _finite(numbers: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.nan_to_num(numbers, posinf=LARGEST, neginf=-LARGEST))


class CauchyRule:
    """For the points `z` of a flat array, or any of them. With `times_x`, the measure has the factor −x."""

    def __init__(self, curve: Curve, convention: Convention, z: Complexes, times_x: bool) -> None:
        self._convention, self._times_x = convention, times_x
        self._order, self._near = _RULES[curve.order]
        edges = first_edges(_PANELS, np.append(curve.features(), convention.infinities), depth=0)
        # Edges that differ by rounding alone would make a panel with no room for its nodes.
        edges = edges[np.append(np.diff(edges) > 1e-15 * edges[1:], True)]
        both = np.append(z, -z) if convention.mirrored else z
        low, high = edges[:-1], edges[1:]
        while len(low):
            middle = (low + high) / 2
            split = self._is_curved(low, middle, high)
            split[split] = self._is_near(both, *self._ends(low[split], high[split])).any(axis=0)
            edges = np.append(edges, middle[split])
            low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
        edges = np.sort(edges)
        t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], self._order))
        self._t, self._low, self._high = t, *self._ends(edges[:-1], edges[1:])
        with np.errstate(all="ignore"):
            self._x, self._masses = convention.from_unit(t), _finite(weights * convention.cauchy_measure(t))
            is_finite = np.isfinite(self._low + self._high)
            low, high = (
                np.where(is_finite, self._low, self._x[:: self._order]),
                np.where(is_finite, self._high, self._x[:: self._order]),
            )
            self._near_x = (low[:, None] + (high - low)[:, None] * (1 + _gauss(self._order)[0]) / 2).ravel()
            own = self._near_t = convention.to_unit(self._near_x).clip(1e-299, 1 - 2**-53)
            self._densities = _finite(
                convention.cauchy_measure(own) / convention.measure(own) * convention.amplitude(own)
            )

    def _place(self, angle: Floats) -> Floats:
        t = np.sin(angle / 2) ** 2
        with np.errstate(all="ignore"):
            is_infinite = np.isclose(t[:, None], self._convention.infinities, rtol=1e-15, atol=0).any(axis=1)
            is_infinite |= (t == 0) & np.isinf(self._convention.support).any() & self._ends_at_infinity
            return np.where(is_infinite, np.inf, self._convention.from_unit(t))

    @property
    def _ends_at_infinity(self) -> bool:
        with np.errstate(all="ignore"):
            return (
                not abs(self._convention.from_unit(np.zeros(1))[0])
                < 1e30 * np.abs(self._convention.view()).max()
            )

    def _ends(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The lower and the higher x of some panels. An infinite one comes second, whatever its sign."""
        ends = self._place(low), self._place(high)
        return np.minimum(*ends), np.maximum(*ends)

    def _is_curved(self, low: Floats, middle: Floats, high: Floats) -> NDArray[np.bool]:
        """And wide enough to be halved."""
        start, stop = self._ends(low, high)
        with np.errstate(invalid="ignore"):
            is_linear = np.abs(self._place(middle) - (start + stop) / 2) <= _LINEAR * (stop - start)
        is_endless = np.isinf(stop)
        finest = np.where(high > np.pi - _AT_AN_END, _AT_AN_END, _FINEST * high)
        finest = np.where(low == 0, np.where(is_endless, _AT_INFINITY, _AT_AN_END), finest)
        return np.asarray((is_endless | ~is_linear) & (high - low > finest))

    def _is_near(self, z: Complexes, low: Floats, high: Floats) -> NDArray[np.bool]:
        """With a row for each z."""
        points = z[:, None]
        is_near = np.abs(points - low) + np.abs(points - high) < self._near * (high - low)
        return np.where(np.isinf(high), np.abs(low) < _FAR_OUT * np.abs(points), is_near)

    def weights(self, z: Complexes) -> list[Weights]:
        """Those on the far panels, and those on the near ones."""
        from scipy.sparse import coo_array

        factors, far, near = (
            self._convention.cauchy_factor(z),
            np.zeros((len(self._t), len(z)), dtype=complex),
            [],
        )
        for side in (1, -1)[: 1 + self._convention.mirrored]:
            # At −x, 1/(x − z) is −1/(x + z), and the factor −x has the other sign too.
            points, sign = side * z, 1 if self._times_x else side
            columns, panels = np.nonzero(
                self._is_near(points, self._low, self._high) & np.isfinite(self._high)
            )
            nodes = (self._order * panels[:, None] + np.arange(self._order)).ravel()
            with np.errstate(all="ignore"):
                own = (self._masses * (-self._x if self._times_x else 1))[:, None] / (
                    self._x[:, None] - points
                )
            own[nodes, np.repeat(columns, self._order)] = 0
            far += sign * own
            densities = self._densities[nodes] * (-self._near_x[nodes] if self._times_x else 1)
            entries = (
                sign * densities * (self._beside(points[columns], panels) * factors[columns, None]).ravel()
            )
            near.append((entries, nodes, np.repeat(columns, self._order)))
        entries, nodes, columns = (np.concatenate(parts) for parts in zip(*near, strict=True))
        places = np.tile(nodes, 2), np.append(columns, columns + len(z))
        sparse = coo_array(
            (np.append(entries.real, entries.imag), places), (len(self._t), 2 * len(z))
        ).tocsr()
        far *= factors
        return [Weights(self._t, np.hstack([far.real, far.imag])), Weights(self._near_t, sparse)]

    def _beside(self, z: Complexes, panels: NDArray[Any]) -> Complexes:
        """The weights of ∫ F(x)/(x − z) dx over each panel, for its own z."""
        low, high = self._low[panels], self._high[panels]
        place = (2 * z - low - high) / (high - low)
        # Iₖ = ∫ Pₖ(u)/(u − place) du over (−1, 1) follows the recurrence of Pₖ.
        integrals = [np.log(z - high) - np.log(z - low)]
        integrals.append(2 + place * integrals[0])
        for k in range(1, self._order - 1):
            integrals.append(((2 * k + 1) * place * integrals[k] - k * integrals[k - 1]) / (k + 1))
        return np.asarray(np.transpose(integrals) @ _gauss(self._order)[1])

    def on_masses(self, z: Complexes, t: Floats) -> Floats:
        """The same columns, for point masses on g."""
        with np.errstate(all="ignore"):
            kernels = sum((-x if self._times_x else 1) / (x - z[:, None]) for x in self._convention.images(t))
            rows = self._convention.cauchy_factor(z)[:, None] * kernels * self._convention.cauchy_measure(t)
        return np.vstack([rows.real, rows.imag]).T
