"""Puts rows of power moments, in any convention, on one scale, without leaving float64."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._base.numbers import binary_exponent, scaled_float
from .._base.types import Floats
from .._data.conventions import Convention, PowerConvention
from .._data.data import factors_of
from .._data.hausdorff import Hausdorff, Noise, log2_reach
from .._data.orthogonal_moments import ConvertedMoments

# Bits by which the scales of a row's values may differ, with room left in float64 for the values themselves.
_WIDEST = 900


@dataclass(frozen=True, eq=False)
class Scaling:
    """Raw moment n is 2^`offset` `factors`ₙ valueₙ.

    `scales` are the sizes of those factors, less the growth that a shift gives to every series.
    """

    factors: list[Fraction]
    scales: Floats
    offset: int

    def sizes(self, rows: Floats) -> Floats:
        """The largest scaled value of each row."""
        with np.errstate(over="ignore"):
            scaled = np.abs(rows)
            scaled *= self.scales
        return np.asarray(scaled.max(axis=1))


def scaling_of(convention: Convention, count: int) -> Scaling | None:
    """Nothing, unless each value is a power moment times a factor, and float64 can span the factors."""
    if not isinstance(convention, PowerConvention) or isinstance(convention, ConvertedMoments):
        return None
    factors, reach = list(factors_of(convention, count)), log2_reach(convention.shift)
    offset = binary_exponent(factors[0]) - 1
    if offset:
        factors = [factor / Fraction(2) ** offset for factor in factors]
    scales = np.abs([scaled_float(factor, round(n * reach)) for n, factor in enumerate(factors)])
    ends = scales[-1], abs(scaled_float(factors[-1], 0))
    return (
        Scaling(factors, scales, offset) if all(2.0**-_WIDEST < end < 2.0**_WIDEST for end in ends) else None
    )


def in_users_units(noise: Noise, hausdorff: Hausdorff) -> Floats:
    """The standard deviation of each value."""
    with np.errstate(over="ignore"):
        return np.asarray(np.exp2(noise.log2_sigma - hausdorff.log2_factors + hausdorff.exponent))
