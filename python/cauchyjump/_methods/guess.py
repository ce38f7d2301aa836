"""`guess=`: the shape that the user expects, checked and tabulated."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.errors import InputError, shown
from .._base.piecewise import Piecewise, expand, refine
from .._base.types import Floats
from .._data.conventions import Convention

Guess = Callable[[Floats], Any]
_ORDER, _PANELS, _MOST_PANELS = 12, 16, 400
# The table is the envelope, so its error costs a little of the gain and none of the honesty. The first of
# these tolerances that the panels allow is used.
_TOLERANCES = (1e-10, 1e-6, 1e-3)
# The table's panels close in on the ends to these fractions of the angle. Near t = 1 float64 allows no more.
_TOWARD_ZERO, _TOWARD_ONE = 0.3 ** np.arange(3, 15), 0.3 ** np.arange(3, 10)
# From this weight on, the report says that the guess was taken up.
_TAKEN, _PARTLY = 0.5, 0.01


def read_guess(guess: object) -> Guess | None:
    if guess is not None and not callable(guess):
        raise InputError(
            f"guess must be a function of x, not {shown(guess)}. "
            "For a table, pass lambda x: np.interp(x, xs, ys)"
        )
    return guess


def _at(guess: Guess, x: Any) -> Any:
    try:
        return guess(x)
    except (ArithmeticError, ValueError):
        return math.nan


def checked(guess: Guess, x: Floats, convention: Convention) -> Floats:
    """One finite real number for each x. Where a formula overflows far out on the support, it is 0."""
    read_guess(guess)
    with np.errstate(all="ignore"):
        try:
            given = np.asarray(guess(x.copy()))
        except (TypeError, ValueError):
            # Written for one number at a time, with `math` or an `if`.
            given = np.array([_at(guess, point) for point in x.tolist()])
    if given.dtype.kind not in "biuf" or given.shape not in ((), x.shape):
        raise InputError(
            f"guess must return one real number for each point, but gave {given.dtype} of shape {given.shape}"
        )
    values = np.broadcast_to(given, x.shape).astype(float)
    low, high = convention.view()
    values[((x < low) | (x > high)) & ~np.isfinite(values)] = 0
    if not np.isfinite(values).all():
        index = np.argmin(np.isfinite(values))
        raise InputError(f"guess({x[index]:g}) is {values[index]}: it must be finite on the support")
    return values


def tabulated(guess: Guess, convention: Convention) -> Piecewise:
    """The guess as a g of size about one, against φ/π, where t = sin²(φ/2)."""

    def on_g(fraction: Floats) -> Floats:
        t = np.sin(np.pi / 2 * fraction) ** 2
        values = sum(checked(guess, x, convention) for x in convention.images(t))
        with np.errstate(all="ignore"):
            return np.nan_to_num(values / convention.amplitude(t)).clip(-1e300, 1e300)[None]

    first = np.unique(np.concatenate([np.linspace(0, 1, _PANELS + 1), _TOWARD_ZERO, 1 - _TOWARD_ONE]))
    # A guess is a black box, so these points must be close enough to notice a narrow peak.
    fine = (np.arange(4096) + 0.5) / 4096
    sizes = np.abs(on_g(fine)[0])
    if not (size := float(sizes @ np.sin(np.pi * fine) / len(fine))):
        raise InputError("guess is zero on the whole support, as far as float64 can tell")
    first = np.union1d(
        first, np.round(fine[sizes.argmax()] + np.array([-1, 1]) / 256, 3).clip(first[9], first[-6])
    )

    def scaled(fraction: Floats) -> Floats:
        return (on_g(fraction) / size).clip(-1e30, 1e30)

    for tolerance in _TOLERANCES:

        def allowed(low: Floats, high: Floats, tolerance: float = tolerance) -> Floats:
            # The end panels are never split, and the others matter as far as they hold weight.
            is_end = (low == 0) | (high == 1)
            return np.where(is_end, np.inf, tolerance / (np.cos(np.pi * low) - np.cos(np.pi * high) + 1e-30))

        if (edges := refine(scaled, first, _ORDER, allowed, most_panels=_MOST_PANELS)) is not None:
            break
    else:
        edges = np.union1d(first, np.linspace(0, 1, _MOST_PANELS))
    return Piecewise(edges, expand(scaled, edges[:-1], edges[1:], _ORDER))


def verdict(fraction: float) -> str:
    """The report's line, from the fraction of the posterior that follows the guess."""
    if fraction < _PARTLY:
        return "not taken up: the data are better explained without it"
    return f"{'partly ' * (fraction < _TAKEN)}taken up: it has {fraction:.0%} of the weight"
