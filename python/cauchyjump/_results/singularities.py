"""`singularities`: the critical points of a series."""

from collections.abc import Iterable

import numpy as np

from .._base.calls import public
from .._base.errors import InputError
from .._base.numbers import as_list, read_column
from .._base.types import Number, PathLike
from .._data.conventions import Taylor
from .._data.reduced.borel import Divergent
from .._data.reduced.cuts import LeftCut, TwoCuts
from .._data.reduced.divergence import divergence_of
from .._data.series import Series, as_series, data_of
from .._data.singularity import Singularity
from .._methods.ode.critical_points import Found, find, find_complex


def found_in(series: Series) -> Found:
    data = data_of(series)
    if not isinstance(data.convention, Taylor | LeftCut | TwoCuts | Divergent):
        raise InputError(f"singularities needs Taylor coefficients, and not a {data.convention.kind}")
    if found := divergence_of(data.column, data.stated, series.first):
        raise InputError(
            f"{found}, so the series diverges, and its singular point is the origin: reconstruct sums it, "
            "given threshold=0 or left_threshold=0"
        )
    return find(data.column, data.stated)


@public
def singularities(
    values: Series | Iterable[Number], *, plot: PathLike | None = None
) -> tuple[Singularity, ...]:
    """The singular points of f(z) = Σ aₙ zⁿ, nearest first. Near each, f goes as (z − position)^exponent.

    Each has `position`, which is complex off the real axis, `exponent`, `position_error` and
    `exponent_error`. The exponent is 0 for a logarithm, and NaN where no power describes the point.

    `values` are the aₙ, real or complex, or a `Series` of them, which can state their noise. Its thresholds
    play no part. Given `plot`, a picture of the complex plane is saved there.

    >>> catalan = [1, 1, 2, 5, 14, 42, 132, 429, 1430, 4862]  # f = (1 − √(1 − 4z))/2z
    >>> point = cj.singularities(catalan)[0]
    >>> print(f"{point.position:.3f} {point.exponent:.3f}")
    0.250 0.500
    """
    items = values if isinstance(values, Series) else as_list(values, "values")
    if isinstance(items, list) and any(np.iscomplexobj(one) or hasattr(one, "_mpc_") for one in items):
        found = find_complex(
            *(read_column([getattr(one, part) for one in items], "values") for part in ("real", "imag"))
        )
    else:
        found = found_in(as_series(items))
    if plot is not None:
        from .plane import draw_plane

        draw_plane(found, None, plot)
    return found.points
