"""Reads a divergent series: its growth, the side of its cut, and where its Borel transform's cut ends."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.numbers import Column
from ..conventions import Moments
from ..extent import EQUATION, find_support, find_threshold
from ..singularity import FoundEnds, Singularity
from ..stated_noise import Stated
from .base import multiplied
from .borel import MOST_ORDER, Divergent
from .growth import LEAST_VALUES, Sizes, law_of, local_order, order_of, simplest, sizes_of

# A smaller k cannot be told from the powers of n in a series that converges.
_LEAST_ORDER = 0.2
# With a larger relative error, k is not known.
_MOST_ERROR = 0.3
# b exceeds that of the growth by at least this, so that ρ goes to zero at its end and holds no pole there.
_MARGIN = 1.25
# An end that is too near does harm and one that is too far does little, so it is moved out by so many errors.
_ERRORS = 3.0
# An end that is further than this factor from the rate of growth is some other singular point.
_AGREES = 1.25


def _signs_settle(sizes: Sizes, side: int) -> bool:
    """Whether the last third have the signs that one cut on that side gives."""
    signs = (sizes.signs * float(side) ** sizes.orders)[-max(3, len(sizes.signs) // 3) :]
    return bool((signs == signs[-1]).all())


def _one_side(sizes: Sizes) -> int:
    """The side of the one cut that the signs show, or 0."""
    has_gaps = (np.diff(sizes.orders[-4:]) > 1).all()
    return 0 if has_gaps else next((side for side in (1, -1) if _signs_settle(sizes, side)), 0)


def _advice(side: int) -> str:
    return {
        1: "threshold=0 (--threshold 0)",
        -1: "threshold=None and left_threshold=0 (--left-threshold 0)",
        0: "threshold=0 and left_threshold=0 (--threshold 0 --left-threshold 0)",
    }[side]


class Divergence(NamedTuple):
    """The k of (n!)^k, and the side of the one cut, or 0."""

    order: float
    side: int

    def __str__(self) -> str:
        return f"the values grow about as (n!)^{self.order:.2g}"

    def with_advice(self, moments: bool) -> str:
        if moments:
            return f"{self}, so the support has no end: pass (0, inf) or (-inf, inf)"
        return (
            f"{self}, so the series diverges and its cut reaches the origin: pass {_advice(self.side)}"
            + ". A cut on the right would be threshold=0" * (self.side < 0)
        )


def divergence_of(column: Column, stated: Stated | None, first: int) -> Divergence | None:
    """If the values clearly grow faster than any power."""
    sizes = sizes_of(column, stated, first)
    if len(sizes.orders) < LEAST_VALUES:
        return None
    side = _one_side(sizes)
    for own in (sizes, sizes.leading_parity()) if side else (sizes.leading_parity(),):
        if len(own.orders) < LEAST_VALUES or not _signs_settle(own, side or 1):
            continue
        order = order_of(own)
        if min(order.value - _ERRORS * order.error, local_order(own)) > _LEAST_ORDER:
            return Divergence(order.value, side)
    return None


def refuse_divergent(column: Column, stated: Stated | None, first: int, moments: bool = False) -> None:
    """For an end that is "auto": such values have none."""
    if found := divergence_of(column, stated, first):
        raise InputError(found.with_advice(moments))


def _too_few(count: int, why: str) -> InputError:
    return InputError(
        f"with a threshold of 0, {count} term(s) are too few to tell how the series grows: {why}"
    )


def _order(sizes: Sizes, count: int) -> Fraction:
    order, rough = order_of(sizes), local_order(sizes)
    if min(order.value - order.error, rough) > MOST_ORDER + 0.1 or rough > 2 * MOST_ORDER:
        raise InputError(
            f"the terms grow too fast to be summed: faster than (n!)^{MOST_ORDER}, and so many functions "
            "have this same series"
        )
    if max(order.value + order.error, 0.5 * rough) < _LEAST_ORDER or order.value + _ERRORS * order.error < 0:
        raise InputError(
            "the terms grow no faster than geometrically, so the series converges and its cut does not reach "
            "the origin: state where it starts, or pass 'auto' in place of 0"
        )
    if order.error > _MOST_ERROR * order.value or not 0 < (found := simplest(order)) <= MOST_ORDER:
        raise _too_few(count, f"they go as (n!)^k with k = {order.value:.2g} ± {order.error:.2g}")
    return found


def divergent(column: Column, stated: Stated | None, first: int, left: bool, right: bool) -> Divergent:
    """The convention for cuts that reach the origin from these sides."""
    count, sizes, side = len(column.values), sizes_of(column, stated, first), right - left
    if len(sizes.orders) < LEAST_VALUES:
        raise _too_few(count, f"at least {LEAST_VALUES} must stand clear of zero and of their noise")
    if (np.diff(sizes.orders[-4:]) == 2).all() and (np.diff(sizes.signs[-4:]) != 0).all():
        raise InputError(
            "every second term vanishes and the others alternate, so the cuts lie on the imaginary axis: "
            f"pass those others alone, as a series in z², with {_advice(-1)}"
        )
    if side and (shown := _one_side(sizes)) != side:
        raise InputError(
            f"the signs of the last terms are not those of one cut on the {'right' if right else 'left'}: "
            f"pass {_advice(shown)}" + ", or more terms" * (not shown)
        )
    skipped = 0
    if side:
        # An integral that diverges at infinity, continued in n, has the other sign. Such terms stay apart.
        others = np.flatnonzero(np.diff(sizes.signs * float(side) ** sizes.orders))
        sizes = sizes.taken(slice(others[-1] + 1 if len(others) else 0, None))
        skipped = int(sizes.orders[0]) - first
    else:
        sizes = sizes.leading_parity()
    if len(sizes.orders) < LEAST_VALUES:
        raise _too_few(count, f"at least {LEAST_VALUES} of them must follow one pattern of signs")
    if not side and not _signs_settle(sizes, 1):
        raise InputError(
            "the signs of the last terms follow no pattern that cuts on the real axis give: the Borel "
            "transform may be singular off that axis, which this method cannot take"
        )
    growth, error = law_of(sizes, _order(sizes, count))
    reach = _short(growth.rate * math.exp(min(_ERRORS * error, 1)), 1e-3)
    offset = Fraction(max(1, math.ceil(growth.offset + _MARGIN)))
    return _with_ends(column, stated, Divergent(-reach * left, reach * right, offset, growth, first, skipped))


def _short(size: float, slack: float) -> Fraction:
    """A short fraction that is at most this share above `size`. Every term carries a power of it."""
    step = Fraction(2) ** math.floor(math.log2(size * slack))
    return math.ceil(Fraction(size) / step) * step


def _beyond(end: Fraction, found: Singularity) -> Fraction:
    """A fraction that the search took for exact stays as it is."""
    error = found.position_error / abs(found.position)
    if error < 1e-12 and end.denominator * abs(end.numerator) < 1e12:
        return abs(end)
    return _short(abs(float(end)) * (1 + _ERRORS * error), max(error, 1e-14))


def _with_ends(column: Column, stated: Stated | None, trial: Divergent) -> Divergent:
    """The ends that the Borel transform's differential approximants give, if they bear out the growth."""
    count, size = len(column.values) - trial.skipped, abs(trial.scale)
    # Without the scale, an end that is a simple fraction is found as one.
    multipliers = [m * size**n for n, m in enumerate(trial.multipliers(count))]
    terms = multiplied(column, stated, multipliers, trial.inexactness(count))
    with suppress(InputError):
        if trial.is_two_sided:
            found = find_support(*terms, None, None, 0)
            return _two_sided(trial, found)
        cut = find_threshold(*terms, 0)
        assert cut.found
        if 1 / _AGREES < (rate := float(1 / cut.threshold)) / trial.growth.rate < _AGREES:
            end = _beyond(1 / cut.threshold, cut.found.ends[0]) / size
            return _found(trial, trial.low * end, trial.high * end, rate, cut.found)
    return trial


def _two_sided(trial: Divergent, found: Moments) -> Divergent:
    assert found.found
    rate = float(max(-found.low, found.high))
    if not (found.low < 0 < found.high and 1 / _AGREES < rate / trial.growth.rate < _AGREES):
        return trial
    low, high = map(_beyond, (found.low, found.high), found.found.ends)
    return _found(trial, -low, high, rate, found.found)


def _found(trial: Divergent, low: Fraction, high: Fraction, rate: float, found: FoundEnds) -> Divergent:
    growth = trial.growth._replace(rate=rate)
    return replace(trial, low=low, high=high, growth=growth, by_equation=EQUATION in found.source)
