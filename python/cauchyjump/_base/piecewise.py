"""Several functions on 0 < t < 1, as polynomials on shared panels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from .. import _core
from .types import Floats

# Float64 cannot tell apart the nodes of a panel narrower than this fraction of its position.
_NARROWEST = 1e-12
# Last terms that no longer fall, and are below this fraction of the function, are its own rounding.
_ROUNDING_PLATEAU = 1e-7


def legendre_rows(x: Floats, count: int) -> Floats:
    """√(2k+1) P_k(x), with a row for each k. They are orthonormal in dx/2."""
    return np.asarray((legvander(x, count - 1) * np.sqrt(2 * np.arange(count) + 1)).T, dtype=float)


@cache
def _analysis(order: int) -> tuple[Floats, Floats]:
    """Gauss nodes on (0, 1), and the matrix that takes values there to coefficients on `legendre_rows`."""
    nodes, weights = leggauss(order)
    return (1 + nodes) / 2, (legendre_rows(nodes, order) * weights / 2).T


def expand(function: Callable[[Floats], Floats], low: Floats, high: Floats, order: int) -> Floats:
    """The Legendre coefficients of each row of `function` on each panel, indexed [row, panel, term]."""
    nodes, analysis = _analysis(order)
    values = function((low[:, None] + (high - low)[:, None] * nodes).ravel())
    return np.asarray(values.reshape(-1, order) @ analysis).reshape(len(values), len(low), order)


def refine(
    function: Callable[[Floats], Floats],
    edges: Floats,
    order: int,
    allowed: Callable[[Floats, Floats], Floats],
    *,
    most_panels: int,
    at_once: int = 1000,
) -> Floats | None:
    """Edges on which the last two terms stay below `allowed(low, high)[row, panel]`, or None if too many."""

    def resolved(low: Floats, high: Floats) -> Floats:
        # With the terms first, since NumPy is slow to reduce a short last axis.
        sizes = np.abs(np.moveaxis(expand(function, low, high, order), 2, 0), order="C")
        last, earlier = sizes[-2:].max(axis=0), sizes[-6:-2].max(axis=0)
        rounded = (last < _ROUNDING_PLATEAU * sizes.max(axis=0)) & (10 * last > earlier)
        return np.asarray(((last <= allowed(low, high)) | rounded).all(axis=0))

    low, high = edges[:-1], edges[1:]
    while len(low):
        parts = [slice(start, start + at_once) for start in range(0, len(low), at_once)]
        split = np.concatenate([resolved(low[part], high[part]) for part in parts]) == 0
        split &= high - low > _NARROWEST * np.maximum(high, _NARROWEST)
        middle = (low[split] + high[split]) / 2
        low, high = np.concatenate([low[split], middle]), np.concatenate([middle, high[split]])
        edges = np.concatenate([edges, middle])
        if len(edges) > most_panels + 1:
            return None
    return np.sort(edges)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """`coefficients[row, panel]` is a series in `legendre_rows` between two neighbouring `edges`."""

    edges: Floats
    coefficients: Floats

    def __call__(self, t: Floats) -> Floats:
        return _core.piecewise_at(self.edges, self.coefficients, np.asarray(t, dtype=float)).T

    def vectors(self) -> Floats:
        """A vector for each function. Their scalar products are the integrals of the functions' products."""
        scaled: Floats = self.coefficients * np.sqrt(np.diff(self.edges))[:, None]
        return scaled.reshape(len(scaled), -1)

    @staticmethod
    def from_vectors(edges: Floats, vectors: Floats) -> "Piecewise":
        widths = np.diff(edges)
        return Piecewise(edges, vectors.reshape(len(vectors), len(widths), -1) / np.sqrt(widths)[:, None])
