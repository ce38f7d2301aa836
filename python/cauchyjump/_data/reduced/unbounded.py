"""Power moments on a half-line or the whole line.

The last moments are those of |x|ᴺ W(x), a lump far out in the tail. A few of its standard deviations further
on, W adds little even to them. The fit is made up to there, and what may lie beyond counts as error.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.numbers import Column, bit_size, check_total_bits, log2_size, scaled_float
from ..._base.types import Floats, Integers
from ..conventions import Moments
from ..gauss_nodes import outer_nodes
from ..hausdorff import Hausdorff, Noise, moved
from ..noise import stated_noise
from ..stated_noise import Stated
from .base import Mapped
from .growth import DETERMINATE, LEAST_VALUES, Sizes, inverse_orders, local_order, order_of, sizes_of

# The standard deviations of that lump by which the fit reaches past its mean.
_REACH = 4.0
# The lump counts as at least this wide, for its distance, even if it is a pole.
_NARROWEST = 0.03
# No density on a shorter range than the Gauss nodes' has the moments. The fit goes this factor past them.
_PAST_NODES = 1.3
# The shorter side of a fit on the whole line is at least this fraction of the longer.
_SHORTER = 0.25
# Moments with a smaller relative variance are those of one point, whose distance from zero sets the scale.
_LEAST_VARIANCE = Fraction(1, 10**12)
# The function is shown to this many standard deviations from its mean.
_VIEW = 5.0
# An order k counts as too fast for moments to fix the density if it is past the limit by this factor.
_CLEARLY = 1.2
# It is steady if 1/k changes by less than this from one place to the next.
_STEADY = 0.1


class Tail(NamedTuple):
    """Past an end of the fit, in t, g is unsure by `height` · e^(−distance/`length`)."""

    height: float
    length: float


@dataclass(frozen=True)
class Unbounded(Mapped):
    """μₙ = ∫ xⁿ W(x) dx, fitted from `low` to `high`. The support goes on past an end that has a tail.

    In y = x/`unit` the fit has length one and any finite end on its left, whatever the user's units. Outside
    it, t is below 0 or above 1. It `is_indeterminate` if the moments grow too fast to fix W.
    """

    low: Fraction
    high: Fraction
    below: Tail | None
    above: Tail | None
    shown: tuple[float, float]
    is_indeterminate: bool
    first: int
    kind = "set of moments on an unbounded support"
    variable = "t"
    function = "W"
    inner_name = "μₙ/unitⁿ⁺¹"

    def __post_init__(self) -> None:
        Moments(self.low, self.high, self.first)

    @property
    def unit(self) -> Fraction:
        return (self.high - self.low) * (1 if self.above else -1)

    @cached_property
    def inner(self) -> Moments:
        low, high = sorted((self.low / self.unit, self.high / self.unit))
        return Moments(low, high, self.first)

    def multipliers(self, count: int) -> list[Fraction]:
        check_total_bits(bit_size(self.unit) * (self.first + count / 2) * count, "the scaled moments")
        return [self.unit ** -(self.first + n) / abs(self.unit) for n in range(count)]

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf if self.below else float(self.low), math.inf if self.above else float(self.high)

    def locate(self, x: Floats) -> tuple[Integers, Floats]:
        inside, t = super().locate(x)
        own = self.to_unit(x[inside])
        return inside, np.where((own > 1) | ((own < 0) & bool(self.below and self.above)), own, t)

    def to_inner(self, x: Floats) -> Floats:
        return x / float(self.unit)

    def from_inner(self, y: Floats) -> Floats:
        return y * float(self.unit)

    def slope(self, y: Floats) -> Floats:
        return np.full(np.shape(y), float(self.unit))

    def view(self) -> tuple[float, float]:
        return self.shown

    def describe(self, count: int) -> str:
        fitted = f"fitted from {float(self.low):.4g} to {float(self.high):.4g}"
        low, high = self.support
        return f"moments {self._orders(count)} on ({low:g}, {high:g}), {fitted}"

    def tails(self) -> list[tuple[int, Tail]]:
        """Each with its direction in t. Their heights are shares of the largest raw moment."""
        if self.below and self.above:
            return [(-1, self.below), (1, self.above)]
        return [(1, tail) for tail in (self.below, self.above) if tail]


def _about(column: Column, stated: Stated | None, origin: Fraction) -> Sizes:
    """Of the moments of x − origin."""
    noise = [a + b for a, b in zip(column.rounding, stated.sigma, strict=True)] if stated else column.rounding
    if not origin:
        return sizes_of(Column(column.values, tuple(noise)), None, 0)
    return sizes_of(Column(moved(column.values, origin), moved(noise, -abs(origin))), None, 0)


def _lump(sizes: Sizes) -> tuple[float, float]:
    """log of the mean, and the standard deviation over the mean, under the last moments' weight."""
    n, logs = sizes.orders[-3:], sizes.logs[-3:]
    slopes = np.diff(logs) / np.diff(n)
    variance = math.expm1(min(2 * float(np.diff(slopes).sum()) / (n[-1] - n[0]), 50)) if len(n) > 2 else 1.0
    # Weight of both signs can make the moments fall short of their trend.
    steepest = float(((sizes.logs[-1] - sizes.logs[:-1]) / (sizes.orders[-1] - sizes.orders[:-1])).max())
    return max(float(slopes.max()), steepest), math.sqrt(max(abs(variance), _NARROWEST**2))


def _is_too_fast(sizes: Sizes, limit: float) -> bool:
    """Whether k is past the limit. A light, far peak speeds the growth up, but not steadily."""
    if len(sizes.orders) < LEAST_VALUES:
        return False
    order, inverses = order_of(sizes), inverse_orders(sizes)
    is_steady = np.ptp(inverses) < _STEADY and np.abs(inverses).max() < 1 / (limit * _CLEARLY)
    return bool(is_steady or min(order.value - order.error, local_order(sizes)) > limit * _CLEARLY)


def _outermost(column: Column, stated: Stated | None, centre: Fraction, reach: Fraction) -> Floats | None:
    """How far the last Gauss rule's nodes go below and above `centre`, in units of `reach`."""
    trial = Moments(centre - reach, centre + reach, 0)
    hausdorff = Hausdorff(column, stated, trial.factors(len(column.values)), trial.shift)
    ends, _, signed = outer_nodes(
        hausdorff, stated_noise(hausdorff) if stated else Noise(hausdorff.log2_rounding, hausdorff.shift)
    )
    return None if signed or len(ends) < 2 else np.abs(2 * ends[-1] - 1)


def unbounded(
    column: Column, stated: Stated | None, low: Fraction | None, high: Fraction | None, first: int
) -> Unbounded:
    """An end that is None is infinite."""
    values, end = column.values, high if low is None else low
    is_line = end is None
    if first and (low is None or low < 0) and (high is None or high > 0):
        Moments(Fraction(-1), Fraction(1), first)
    if end is None:
        has_mean = len(values) > 2 and values[1] ** 2 * (1 + _LEAST_VARIANCE) < values[0] * values[2]
        end = Fraction(scaled_float(values[1] / values[0], 0)) if has_mean else Fraction(0)
    every = _about(column, stated, end)
    sizes = every.taken(every.orders % 2 == 0) if is_line else every
    sizes = every if len(sizes.orders) < 2 and len(values) > 2 else sizes
    if len(sizes.orders) < 2:
        raise InputError(
            f"too few moments to set a scale on an unbounded support: at least {2 + is_line} must "
            "stand clear of their noise. Give more, or a finite support"
        )
    log_mean, width = _lump(sizes)
    if abs(log_reach := log_mean + math.log1p(_REACH * width)) > 650:
        raise InputError("the moments grow too fast: their weight lies past the range of float64")
    reach = Fraction(math.exp(log_reach))
    if is_line:
        # Rounded to the reach, so that a mean that is only rounding leaves a symmetric density so.
        end = reach * Fraction(round(1024 * end / reach), 1024)
    sides = np.array([low is None, high is None], dtype=float)
    if (nodes := _outermost(column, stated, end, reach)) is not None:
        sides *= (nodes / nodes.max()).clip(_SHORTER) if is_line else 1
        sides *= max(1, _PAST_NODES * nodes.max())
    down, up = (Fraction(round(100 * side), 100) for side in sides)
    length, last = float(down + up), int(sizes.orders[-1])
    # The lump's weight past the end is about e^(−_REACH), and μ_N/(μ₀ reachᴺ) of that is W's own.
    largest = float((sizes.logs - sizes.orders * log_reach).max())
    fraction = math.exp(float(sizes.logs[-1]) - last * log_reach - largest - _REACH)
    fall = 1 / (last + (1 + _REACH * width) / width) / length
    tail = Tail(max(fraction / fall, 1e-300), fall)
    ends = end - down * reach, end + up * reach
    return Unbounded(
        *ends,
        tail if down else None,
        tail if up else None,
        _view(values, float(ends[0]), float(ends[1]), low is not None, high is not None),
        _is_too_fast(sizes, DETERMINATE / (1 + is_line)),
        first,
    )


def _view(
    values: tuple[Fraction, ...], low: float, high: float, from_low: bool, to_high: bool
) -> tuple[float, float]:
    if (
        len(values) < 3
        or not values[0]
        or (variance := values[2] / values[0] - (values[1] / values[0]) ** 2) <= 0
    ):
        return low, high
    mean, reach = scaled_float(values[1] / values[0], 0), _VIEW * 2 ** (log2_size(variance) / 2)
    start, stop = low if from_low else max(low, mean - reach), high if to_high else min(high, mean + reach)
    return (start, stop) if start < stop else (low, high)
