"""Reads a divergent series: its growth, the side of its cut, and where its Borel transform's cut ends."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError, shown
from ..._base.numbers import Column, as_list, exact, scaled_float
from ..conventions import Moments
from ..extent import EQUATION, find_support, find_threshold
from ..singularity import FoundEnds, Singularity
from ..stated_noise import Stated
from .base import multiplied
from .borel import MOST_ORDER, Divergent
from .growth import (
    LEAST_VALUES,
    OPEN_OFFSETS,
    UNKNOWN_OFFSET,
    Estimate,
    Growth,
    Sizes,
    law_of,
    local_order,
    order_of,
    simplest,
    sizes_of,
)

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
# From so many terms on, signs and sizes have settled into their law. Before, the rate may be off by this
# factor, unless the law fits to the next fraction.
_SETTLED, _EARLY, _KNOWN = 10, 3.0, 0.01
_FEWEST_IN_A_PATTERN, _MOST_POWER = 3, 20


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
        -1: "left_threshold=0 (--left-threshold 0)",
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


def _from_last_terms(sizes: Sizes, order: Fraction) -> tuple[Growth, float]:
    """Too few terms to fit a law leave b open, and with it A. Also the relative error of that."""
    (before, last), k = sizes.orders[-2:].tolist(), float(order)
    logs = [
        (np.diff(sizes.logs)[-1] - math.lgamma(k * last + b) + math.lgamma(k * before + b)) / (last - before)
        for b in OPEN_OFFSETS
    ]
    return Growth(order, UNKNOWN_OFFSET, math.exp(np.clip(np.mean(logs), -690, 690))), float(np.ptp(logs)) / 2


def _estimated(sizes: Sizes) -> tuple[Growth, float, Growth | None]:
    """The growth, its rate's relative error, and another that the terms allow."""
    is_long, rough = len(sizes.orders) >= LEAST_VALUES, local_order(sizes) if len(sizes.orders) > 3 else 1.0
    order = order_of(sizes) if is_long else Estimate(rough, math.inf)
    if min(order.value - order.error, rough) > MOST_ORDER + 0.1 or rough > 2 * MOST_ORDER:
        raise InputError(
            f"the terms grow too fast to be summed: faster than (n!)^{MOST_ORDER}, and so many functions "
            "have this same series"
        )
    if max(order.value + order.error, 0.5 * rough) < _LEAST_ORDER or order.value + _ERRORS * order.error < 0:
        raise InputError(
            "the terms grow no faster than geometrically, so the series converges and its cut does not reach "
            "the origin: state where it starts, or pass 'auto' in place of 0. If it is known to "
            "diverge, state growth="
        )
    if is_long and order.error <= _MOST_ERROR * order.value and 0 < (found := simplest(order)) <= MOST_ORDER:
        growth, error = law_of(sizes, found)
        if len(sizes.orders) >= _SETTLED or error < _KNOWN:
            return growth, error, None
        return *_from_last_terms(sizes, found), None
    # Nearly all perturbation series have a whole k, and most have 1.
    nearest, second = sorted(range(1, MOST_ORDER + 1), key=lambda k: abs(k - rough + 0.3))[:2]
    return *_from_last_terms(sizes, Fraction(nearest)), _from_last_terms(sizes, Fraction(second))[0]


def _stated(given: Any, sizes: Sizes) -> Growth:
    """Early terms may lie far below their law, so only those of a long series are held closely to it."""
    numbers = [exact(one, "growth") for one in as_list(given, "growth", 3)]
    if len(numbers) < 2 or not (0 < numbers[0] <= MOST_ORDER and 1e-150 < numbers[1] < 1e150):
        raise InputError(
            f"growth must be (k, A) or (k, A, b), with 0 < k ≤ {MOST_ORDER} and A > 0, not {shown(given)}"
        )
    order, rate = numbers[0].limit_denominator(1000), float(numbers[1])
    if len(sizes.orders) < _FEWEST_IN_A_PATTERN:
        return Growth(order, float(numbers[2]) if numbers[2:] else 1.0, rate)
    (found, error), slack = _from_last_terms(sizes, order), _EARLY
    if is_long := len(sizes.orders) >= _SETTLED:
        (found, error), slack, own = law_of(sizes, order), _AGREES, order_of(sizes)
    is_other_order = is_long and abs(own.value - order) > _ERRORS * own.error + _LEAST_ORDER
    if is_other_order or abs(math.log(found.rate / rate)) > _ERRORS * error + math.log(slack):
        seen = _estimated(sizes)[0] if is_other_order and own.value > 2 * _LEAST_ORDER else found
        how = "no faster than geometrically" if is_other_order and seen is found else f"as {seen.describe()}"
        raise InputError(f"the terms refute growth=({float(order):g}, {rate:g}): they grow {how}")
    return Growth(order, float(numbers[2]) if numbers[2:] else found.offset, rate)


def side_of(column: Column, stated: Stated | None, first: int) -> int:
    """That of the one cut which the signs show. In a short series the last two terms decide."""
    sizes = sizes_of(column, stated, first)
    if len(sizes.orders) < _FEWEST_IN_A_PATTERN:
        return 1
    is_short = len(sizes.orders) < _SETTLED and np.diff(sizes.orders)[-1] == 1
    return _one_side(sizes) or int(is_short * sizes.signs[-2:].prod())


def divergent(
    column: Column,
    stated: Stated | None,
    first: int,
    left: bool,
    right: bool,
    growth: Any = None,
    power: Any = None,
) -> Divergent:
    """The convention for cuts that reach the origin from these sides."""
    count, sizes, side = len(column.values), sizes_of(column, stated, first), right - left
    if count < LEAST_VALUES - (growth is not None) or len(sizes.orders) < _FEWEST_IN_A_PATTERN * (
        growth is None
    ):
        raise InputError(
            f"with a threshold of 0, {count} term(s) are too few: at least {LEAST_VALUES} are needed, "
            f"or {LEAST_VALUES - 1} "
            f"with growth=, and without it {_FEWEST_IN_A_PATTERN} of them must stand clear of zero and "
            "of their noise"
        )
    if (
        len(sizes.orders) > 3
        and (np.diff(sizes.orders[-4:]) == 2).all()
        and (np.diff(sizes.signs[-4:]) != 0).all()
    ):
        raise InputError(
            "every second term vanishes and the others alternate, so the cuts lie on the imaginary axis: "
            f"pass those others alone, as a series in z², with {_advice(-1)}"
        )
    is_long, seen = (
        len(sizes.orders) >= _SETTLED,
        _one_side(sizes) if len(sizes.orders) > _FEWEST_IN_A_PATTERN else side,
    )
    if (
        side
        and seen != side
        and (is_long or (seen and growth is None) or (np.diff(sizes.orders[-4:]) > 1).all())
    ):
        raise InputError(
            f"the signs of the last terms are not those of one cut on the {'right' if right else 'left'}: "
            f"pass {_advice(seen)}" + ", or more terms" * (not seen)
        )
    skipped, regular = 0, sizes if side else sizes.leading_parity()
    if side and len(others := np.flatnonzero(np.diff(sizes.signs * float(side) ** sizes.orders))):
        # An integral that diverges at infinity, continued in n, has the other sign. An equation leaves such
        # terms apart.
        regular = sizes.taken(slice(min(others[-1] + 1, len(sizes.orders) - _FEWEST_IN_A_PATTERN), None))
    if side and len(regular.orders) >= LEAST_VALUES:
        skipped = int(regular.orders[0]) - first
    if not side and is_long and not _signs_settle(regular, 1):
        raise InputError(
            "the signs of the last terms follow no pattern that cuts on the real axis give: the Borel "
            "transform may be singular off that axis, which this method cannot take"
        )
    law, error, other = _estimated(regular) if growth is None else (_stated(growth, regular), 0.0, None)
    reach = _short(law.rate * math.exp(min(_ERRORS * error, 1) * is_long), 1e-3 if growth is None else 1e-6)
    # With k = p/q, a b that differs from the growth's by a whole number leaves the simplest equation.
    steps = law.order.denominator
    offset = max(1, math.ceil(law.offset + _MARGIN)) + Fraction(round(law.offset * steps) % steps, steps)
    known = None if power is None else scaled_float(exact(power, "power"), 0)
    if known is not None and not abs(known - first) < _MOST_POWER:
        raise InputError(f"power must lie within {_MOST_POWER} of the first term's, not at {known:g}")
    trial = Divergent(
        -reach * left, reach * right, offset, law, first, skipped, False, min(error, 1), other, known
    )
    if len(regular.orders) < LEAST_VALUES:
        return trial
    is_open = growth is None and is_long
    found = _with_ends(column, stated, trial, needs_equation=not is_open)
    return found if found.by_equation or is_open else trial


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


def _with_ends(column: Column, stated: Stated | None, trial: Divergent, needs_equation: bool) -> Divergent:
    """The ends that the Borel transform's differential approximants give, if they bear out the growth."""
    count, size = len(column.values) - trial.skipped, abs(trial.scale)
    # Without the scale, an end that is a simple fraction is found as one.
    multipliers = [m * size**n for n, m in enumerate(trial.multipliers(count))]
    terms = multiplied(column, stated, multipliers, trial.inexactness(count))
    with suppress(InputError):
        if trial.is_two_sided:
            found = find_support(*terms, None, None, 0)
            return _two_sided(trial, found)
        cut = find_threshold(*terms, 0, needs_equation)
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
    return replace(
        trial,
        low=low,
        high=high,
        growth=growth,
        rate_error=0.0,
        other_growth=None,
        by_equation=EQUATION in found.source,
    )
