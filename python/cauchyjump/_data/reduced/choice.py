"""From the user's thresholds or support to a convention."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

from ..._base.errors import InputError
from ..._base.limits import MAX_COEFFICIENTS
from ..._base.numbers import Column, as_list, exact, is_sequence, scaled_float
from ..._base.options import whole_number
from ..conventions import Convention, Taylor
from ..extent import find_support, find_threshold, rate_bound
from ..stated_noise import Stated
from .base import multiplied
from .cuts import LeftCut, TwoCuts
from .divergence import divergence_of, divergent, refuse_divergent, side_of
from .unbounded import Unbounded, unbounded

_SHORT = 9


def _is_auto(option: object) -> bool:
    return isinstance(option, str) and option == "auto"


def _threshold(option: Any, name: str, side: int) -> Fraction | None:
    """None if there is none, or if it is left to the data."""
    if option is None or _is_auto(option):
        return None
    if side * (value := exact(option, name)) < 0:
        wanted = "positive or 0" if side > 0 else "negative or 0"
        advice = ": a cut on the left is stated by left_threshold" * (side > 0)
        raise InputError(f"{name} must be {wanted}, not {scaled_float(value, 0):g}{advice}")
    return value


def series_convention(
    column: Column,
    stated: Stated | None,
    threshold: Any,
    left_threshold: Any,
    first: int,
    growth: Any = None,
    power: Any = None,
) -> Convention:
    """For Taylor coefficients. Each threshold is a number, "auto", or None for no cut on that side.

    With neither, the cut starts at 1, or for a divergent series lies on the side that the signs show.
    """
    right, left = _threshold(threshold, "threshold", 1), _threshold(left_threshold, "left_threshold", -1)
    first = whole_number(first, "first", 0, MAX_COEFFICIENTS)
    has_right, has_left = threshold is not None, left_threshold is not None
    is_divergent = growth is not None or power is not None
    if not (has_right or has_left):
        side = side_of(column, stated, first)
        return (
            divergent(column, stated, first, side <= 0, side >= 0, growth, power)
            if is_divergent
            else Taylor(Fraction(1), first)
        )
    if is_divergent and 0 not in (left, right):
        raise InputError(
            "growth= and power= are for a divergent series, whose cut reaches the origin: leave out "
            "the thresholds, or pass 0"
        )
    if 0 in (left, right):
        if has_left and has_right and left != right:
            name = "threshold" if left == 0 else "left_threshold"
            raise InputError(
                "if one cut reaches the origin, the other must do so too, or be absent: "
                f"pass {name}=None or {name}=0"
            )
        return divergent(column, stated, first, has_left, has_right, growth, power)
    if _is_auto(threshold) or _is_auto(left_threshold):
        refuse_divergent(column, stated, first)
    if not has_left:
        return Taylor(right, first) if right else find_threshold(column, stated, first)
    if not has_right:
        return LeftCut(left, first) if left else _found_on_the_left(column, stated, first)
    return (
        TwoCuts(left, right, first) if left and right else _found_on_both(column, stated, left, right, first)
    )


def convention_for_a_sum(
    column: Column,
    stated: Stated | None,
    threshold: Any,
    left_threshold: Any,
    first: int,
    growth: Any,
    power: Any,
) -> Convention:
    """Cuts that are not stated lie on the side that the signs show, and start where the growth says."""
    if any(one is not None for one in (threshold, left_threshold, growth, power)):
        return series_convention(column, stated, threshold, left_threshold, first, growth, power)
    side = side_of(column, stated, first)

    def starting_at(right: Any, left: Any) -> Convention:
        return series_convention(
            column, stated, right if side >= 0 else None, left if side <= 0 else None, first
        )

    if divergence_of(column, stated, first):
        return starting_at(0, 0)
    # So few terms may not show that they diverge, and to take them so is the safer mistake.
    for start in ("auto", 0) if len(column.values) > _SHORT else (0, "auto"):
        with suppress(InputError):
            return starting_at(start, start)
    return starting_at(radius := 1 / rate_bound(column, "threshold"), -radius)


def _found_on_the_left(column: Column, stated: Stated | None, first: int) -> LeftCut:
    signs = LeftCut(Fraction(-1), first).multipliers(len(column.values))
    try:
        cut = find_threshold(*multiplied(column, stated, signs), first)
    except InputError:
        raise _not_found("left_threshold='auto'") from None
    return LeftCut(-cut.threshold, first, found=cut.found and cut.found.mirrored())


def _found_on_both(
    column: Column, stated: Stated | None, left: Fraction | None, right: Fraction | None, first: int
) -> TwoCuts:
    try:
        ends = find_support(column, stated, left and 1 / left, right and 1 / right, 0)
    except InputError:
        raise _not_found("'auto'") from None
    if not ends.low < 0 < ends.high:
        raise InputError(
            "the data show a cut on one side only: pass "
            + ("left_threshold=None" if ends.low >= 0 else "threshold=None")
        )
    return TwoCuts(1 / ends.low, 1 / ends.high, first, found=ends.found and ends.found.inverted())


def _not_found(option: str) -> InputError:
    return InputError(
        f"{option} finds no threshold that the data agree on: they are too few or too noisy, or have no "
        "singularity on that side. State it; one that is somewhat too near the origin does little harm"
    )


def _infinite(end: Any) -> int:
    """The sign of an end that is infinite, in any spelling, and else 0."""
    try:
        size = float(end.replace("−", "-").replace("∞", "inf") if isinstance(end, str) else end)
    except (TypeError, ValueError, OverflowError):
        return 0
    is_spelt = not isinstance(end, str) or not any(map(str.isdigit, end))
    return int(math.copysign(1, size)) if math.isinf(size) and is_spelt else 0


def unbounded_convention(column: Column, stated: Stated | None, support: Any, first: int) -> Unbounded | None:
    """For power moments. None unless `support` is a pair with an infinite end."""
    ends = as_list(support, "support") if is_sequence(support) else [support]
    if any(map(_is_auto, ends)) and not any(map(_infinite, ends)):
        refuse_divergent(column, stated, 0, moments=True)
    if len(ends) != 2 or not any(signs := [_infinite(end) for end in ends]):
        return None
    if signs[0] > 0 or signs[1] < 0:
        raise InputError(f"support must be (lo, hi) with lo < hi, not ({ends[0]}, {ends[1]})")
    if any(map(_is_auto, ends)):
        raise InputError("an end of the support cannot be 'auto' if the other is infinite: state it")
    low, high = (None if signs[index] else exact(end, f"support[{index}]") for index, end in enumerate(ends))
    return unbounded(column, stated, low, high, whole_number(first, "first", 0, MAX_COEFFICIENTS))
