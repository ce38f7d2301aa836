"""`bounds`: limits on an integral that need no prior."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.calls import public
from .._base.errors import InputError, warn
from .._base.options import breakpoint_list, choice, probability
from .._base.progress import with_progress
from .._base.types import Floats, Number
from .._base.weights import checked_weights
from .._data.kernels.joined import Joined
from .._data.posing import require_one_spectrum, with_terms
from .._data.series import Series, as_series, data_of, in_form_for, series_around
from .._methods.checks.kernel_faults import unequal_partners
from .smearing import gaussians

if TYPE_CHECKING:
    from .._methods.bounds import Bounder


@public
def bounds(
    series: Series | Iterable[Number],
    w: Callable[[Floats], ArrayLike],
    *,
    level: float = 0.95,
    breakpoints: Iterable[float] = (),
    constant: Any = None,
) -> tuple[float, float]:
    """`(lower, upper)` on ∫ w dμ, over every μ ≥ 0 on the support that fits the data. Poles count too.

    μ fits if it misses the data by no more than their rounding, any `bound`, and the region that holds their
    Gaussian noise with probability `level`. So a true μ ≥ 0 obeys the bounds for all w at once, with at
    least that probability. A bound is infinite where the data allow any amount. Data that no μ fits are an
    `InputError`.

    `w` is called on float64 arrays. Name the places where it has a very narrow peak in `breakpoints`.
    `constant` is the value of one that lies beside the spectrum, or "auto" for one of any size.

    >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
    >>> lower, upper = cj.bounds(cj.Series(a, sigma=1e-6), lambda x: x**-2.5)
    >>> bool(lower < 16 / 315 < upper)
    True
    """
    series, marks = as_series(series), breakpoint_list(breakpoints)
    if constant is not None:
        series = series_around(
            with_terms(
                data_of(series),
                choice(constant, "constant", ("auto",)) if isinstance(constant, str) else constant,
                None,
                "a constant",
            )
        )
    checked_weights([w], ["w"])(data_of(series).convention.from_unit(np.array([0.31, 0.53, 0.79])))
    bounder = _bounder(series, probability(level, "level"))
    for message in _doubts(series, bounder):
        warn(message)
    return bounder.limits(partial(_wherever_defined, w), marks)


def smeared_bounds(series: Series, x: Floats, width: float, level: float) -> tuple[Floats, tuple[str, ...]]:
    """A row of lower and one of upper bounds on μ smeared with a Gaussian at each x, and any warning."""
    bounder = _bounder(series, level)

    def limits(centre: Floats) -> tuple[float, float]:
        return bounder.limits(lambda y: gaussians(centre, width, y)[0], centre)

    found = [limits(centre) for centre in with_progress(list(x[:, None]), "bounds")]
    return np.transpose(found), tuple(_doubts(series, bounder))


def _doubts(series: Series, bounder: "Bounder") -> Iterator[str]:
    """The guarantee needs the noise and the support to be known."""
    if bounder.region.is_estimated:
        yield (
            "the noise was not stated, and these bounds hold only if its estimate from the data does: "
            "state it with sigma=, bound= or cov="
        )
    if unequal := unequal_partners(bounder.data):
        yield unequal
    if data_of(series).convention.found or "support" in data_of(series).unstated:
        yield (
            "the support was found from the data, and these bounds hold only if it is wide enough: "
            "state one that surely is"
        )


@lru_cache(maxsize=2)
def _bounder(series: Series, level: float) -> "Bounder":
    require_one_spectrum(data := data_of(series), "bounds")
    if isinstance(data.convention, Joined) and not all(one.is_stated for one in data.convention.sources):
        raise InputError(
            "bounds needs the noise of every joined series: state it with sigma=, bound= or cov="
        )
    # The solver needs SciPy, which is slow to import.
    from .._methods.bounds.reduced import bounder_for

    return bounder_for(data_of(in_form_for(series, needs_moments=False)), level)


def _wherever_defined(w: Callable[[Any], Any], x: Floats) -> Floats:
    """w(x), or NaN where it fails. It is asked at the very ends, and far out, where formulas often do."""

    def at(point: float) -> float:
        try:
            return float(w(point))
        except (ArithmeticError, ValueError):
            return math.nan

    try:
        return np.broadcast_to(np.asarray(w(x.copy()), dtype=float), x.shape)
    except (ArithmeticError, TypeError, ValueError):
        return np.array([at(point) for point in x])
