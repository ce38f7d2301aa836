"""The reduced problem: moments of g on [0, 1], with everything about the user's variable taken out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from .. import _core
from .._base.errors import InputError
from .._base.numbers import Column, bit_size, log2_size
from .._base.types import Floats
from .stated_noise import Stated

_MAX_SHIFT_WORK = 4e10
# Word operations that moving the origin may take: about a minute.


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise on the raw moments ∫ (t + shift)ⁿ g dt, in units of the data's size.

    Logarithms keep noise far below float64's range. `factor` is the Cholesky factor of the correlation.
    """

    log2_sigma: Floats
    shift: Fraction
    factor: Floats | None = None

    def sizes(self) -> list[tuple[float, int]]:
        return [split_log2(size) for size in self.log2_sigma.tolist()]

    def on_reduced_values(self) -> Floats:
        """log₂ of the noise on the moments of t: a bound, if moving the origin has mixed them."""
        if not self.shift:
            return self.log2_sigma
        mixing = log2_size(1 + abs(self.shift)) * np.arange(len(self.log2_sigma))
        return np.asarray(np.maximum.accumulate(self.log2_sigma) + mixing)

    def head(self, count: int) -> "Noise":
        factor = None if self.factor is None else self.factor[:count, :count]
        return Noise(self.log2_sigma[:count], self.shift, factor)


def split_log2(size: float) -> tuple[float, int]:
    """2^size as (mantissa, exponent)."""
    if size == -math.inf:
        return 0.0, 0
    exponent = math.floor(size)
    return 2.0 ** (size - exponent), exponent


def log2_reach(shift: Fraction) -> float:
    """log₂ of the largest |t + shift|, the rate at which raw moments grow."""
    return log2_size(max(abs(shift), abs(1 + shift)))


class Hausdorff:
    """Exact data and their noise. Estimators see them divided by 2^`exponent`, so scale plays no part."""

    def __init__(
        self,
        column: Column,
        stated: Stated | None,
        factors: Sequence[Fraction],
        shift: Fraction,
        can_be_exact: bool = True,
    ) -> None:
        """Whole numbers are exact if they `can_be_exact`, and else counts, which may be noisy."""
        self.shift, self.can_be_exact = shift, can_be_exact
        self.raw_values = _times(column.values, factors)
        self.values = moved(self.raw_values, shift) if shift else self.raw_values
        self.moments = _core.Fractions(self.values)
        self.raw = _core.Fractions(self.raw_values) if shift else self.moments
        self.stated = stated
        self._rounding = column.rounding
        self._factors = factors

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def is_zero(self) -> bool:
        return not any(self.raw_values)

    @cached_property
    def exponent(self) -> int:
        growth = np.rint(log2_reach(self.shift) * np.arange(len(self))).astype(int)

        def largest(numbers: _core.Fractions) -> int | None:
            exponents, rest = numbers.sizes()
            return max((exponents - growth)[rest > -np.inf].tolist(), default=None)

        size = largest(self.raw)
        noise = largest(_core.Fractions(_times(self.stated.sigma, self._factors))) if self.stated else None
        if size is None or noise is None:
            return size or noise or 0
        # Noise that dwarfs the data must not overflow.
        return max(size, noise - 200)

    @cached_property
    def log2_factors(self) -> Floats:
        """log₂ of the factors that take the user's values to the raw moments."""
        return _log2(_core.Fractions(self._factors), 0)

    @cached_property
    def log2_raw(self) -> Floats:
        return _log2(self.raw, self.exponent)

    @cached_property
    def log2_values(self) -> Floats:
        return _log2(self.moments, self.exponent) if self.shift else self.log2_raw

    @cached_property
    def log2_rounding(self) -> Floats:
        """The standard deviation of rounding, taken as uniform."""
        return _log2(_core.Fractions(self._rounding), self.exponent) + self.log2_factors - math.log2(3) / 2

    @cached_property
    def log2_stated(self) -> Floats:
        assert self.stated is not None
        return _log2(_core.Fractions(self.stated.sigma), self.exponent) + self.log2_factors


def _log2(numbers: _core.Fractions, exponent: int) -> Floats:
    """`log2_size` of each."""
    exponents, rest = numbers.sizes()
    return (exponents - exponent) + rest


def _times(values: Sequence[Fraction], factors: Sequence[Fraction]) -> tuple[Fraction, ...]:
    return tuple(v if f == 1 else v * f for v, f in zip(values, factors, strict=True))


def moved(raw: Sequence[Fraction], shift: Fraction) -> tuple[Fraction, ...]:
    """The moments of t, from those of t + shift: μₙ = Σᵢ C(n,i) (−shift)ⁿ⁻ⁱ rawᵢ, by exact differences."""
    common = 1
    for value in raw:
        common = math.lcm(common, value.denominator)
        _check_shift_work(len(raw), common.bit_length() + value.numerator.bit_length(), shift)
    row, result = [value.numerator * (common // value.denominator) for value in raw], []
    top, bottom = shift.numerator, shift.denominator
    while row:
        result.append(Fraction(row[0], common))
        row = [bottom * after - top * before for before, after in pairwise(row)]
        common *= bottom
    return tuple(result)


def _check_shift_work(count: int, bits: int, shift: Fraction) -> None:
    words = (bits + count * bit_size(shift)) / 30 + 30
    if count * words * (count * (1 + bit_size(shift) / 30) + words) > _MAX_SHIFT_WORK:
        raise InputError(
            f"{count:,} moments of this length, on a support that does not start at 0, are past the "
            "work limit: use fewer, or give the ends of the support as short fractions such as '1/10'"
        )
