"""Bounds from moments on a half-line or the whole line. They hold on all of it, and not only where a fit is.

The support is mapped to 0 ≤ u ≤ 1. Each column is divided by its length, so it has a limit at infinity, where
weight can hide that adds to the last moment alone.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._base.types import Floats
from ..._data.conventions import Moments
from ..._data.gauss_nodes import outer_nodes
from ..._data.hausdorff import Noise
from ..._data.reduced.base import ReducedData
from ..._data.reduced.polynomials import MOST_MOMENTS, Products, products_for, response
from ..._data.reduced.unbounded import Unbounded
from .region import FLOOR, SPENT_SAMPLES, SQRT_3, WORST_SPREAD, Region, levels, radius_for
from .samples import Grid, first_grid

# Half of the points lie within this many means, or standard deviations, of the origin.
_SPAN = 2.0


@dataclass(frozen=True, eq=False)
class Compact:
    """t = `centre` + `length` · u/(1 − u) or, on the whole line, `length` · (2u − 1)/(4u(1 − u))."""

    convention: Unbounded
    products: Products
    centre: float
    length: float

    def _t(self, u: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            reach = (2 * u - 1) / (4 * u * (1 - u)) if len(self.convention.tails()) > 1 else u / (1 - u)
        return self.centre + self.length * reach

    def to_user(self, u: Floats) -> Floats:
        return self.convention.from_unit(self._t(u))

    def from_user(self, x: Floats) -> Floats:
        r = (self.convention.locate(x)[1] - self.centre) / self.length
        return np.asarray(
            0.5 + r / (1 + np.hypot(1, 2 * r)) if len(self.convention.tails()) > 1 else r / (1 + r)
        )

    def columns(self, u: Floats) -> tuple[Floats, Floats]:
        t = self._t(u)
        shrunk = 1 / np.maximum(1, np.abs(t - self.centre) / self.length)
        rows = self.products(t + float(self.convention.inner.shift), shrunk)
        norms = np.hypot.reduce(np.abs(rows))
        return rows / norms, self.convention.measure(t) * shrunk ** (len(rows) - 1) / norms


def region_and_grid(data: ReducedData, level: float) -> tuple[Region, Grid, Compact]:
    convention, inner = data.convention, data.inner
    assert isinstance(convention, Unbounded)
    hausdorff, stated, is_line = inner.hausdorff, inner.stated, len(convention.tails()) > 1
    noise, log2_box, _ = levels(inner)
    # Fast growth can pass for noise, so none is estimated in values that a measure gives to their last digit.
    if not stated and not outer_nodes(hausdorff, rounding := Noise(log2_box, hausdorff.shift)).signed:
        noise = rounding
    is_random = bool(((hausdorff.log2_stated if stated else noise.log2_sigma) > log2_box).any())
    if stated and stated.bounded:
        log2_box, is_random = np.logaddexp2(log2_box, hausdorff.log2_stated), False
    samples = stated.samples if stated else None
    count = min(
        len(inner), MOST_MOMENTS, max(1, int(SPENT_SAMPLES * (samples - 1))) if samples else len(inner)
    )
    products = products_for(hausdorff, noise, count, is_line, 1)
    integrals, signs, logs = products.measure(hausdorff)
    mixing = response(signs, logs, noise.log2_sigma)
    mixing = mixing if noise.factor is None else mixing @ noise.factor[:count, :count]
    noisy = np.linalg.norm(mixing, axis=1) > WORST_SPREAD * max(abs(integrals[0]), 1e-300)
    count = max(1, int(np.argmax(noisy)) if noisy.any() else count)
    # On the whole line, far weight on both sides can give any last moment of odd order.
    count -= is_line and not count % 2
    box = SQRT_3 * response(signs, logs, log2_box)[:count, :count]
    mean, origin = products.diagonal[0] - float(hausdorff.shift), Fraction(0)
    compact = Compact(
        convention,
        Products(products.diagonal, products.beside, count),
        *((mean, _SPAN * products.beside[0]) if is_line else (0.0, _SPAN * max(mean, products.beside[0]))),
    )
    region = Region(
        compact.columns,
        integrals[:count],
        (radius_for(count, level, samples) if is_random else 0.0) * mixing[:count, :count],
        box[:, box.any(axis=0)],
        FLOOR * (1 + (count / 20) ** 2) * max(1.0, abs(float(hausdorff.shift)) / compact.length),
        inner.exponent,
        is_random and stated is None,
    )
    grid = first_grid(Moments(origin, Fraction(1), 0), compact.columns)
    # Most of the support is tail, where the scale says nothing of a weight's size.
    return (
        region,
        grid._replace(scale=float(np.nanquantile(compact.columns(grid.even[1:-1])[1], 0.75))),
        compact,
    )
