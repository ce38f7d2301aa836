"""The Pollaczek matrix, the expansion coefficients r_m and their partial sums M_k."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.errors import InputError, warn
from ..._base.limits import MAX_COEFFICIENTS, MAX_DIGITS, MAX_K
from ..._base.options import flag, thread_count, whole_number
from ..._base.types import Floats, Number
from ..._data.series import Series, data_of


def pollaczek_matrix(k_max: int, n_max: int, *, exact: bool = False) -> NDArray[Any]:
    """P_m[−i(n+½)] = (−i)^m D(m,n) for m = 0…k_max (rows) and n = 0…n_max, as complex128.

    With `exact`, the Delannoy numbers D(m,n) themselves, as an array of Python integers.

    >>> int(cj.pollaczek_matrix(2, 2, exact=True)[2][2])
    13
    """
    k_max = whole_number(k_max, "k_max", 0, MAX_K)
    n_max = whole_number(n_max, "n_max", 0, MAX_COEFFICIENTS)
    if flag(exact, "exact"):
        return np.array(_core.delannoy_integers(k_max, n_max, thread_count(None)), dtype=object)
    if _core.delannoy_bits(k_max, n_max) <= 1025:
        sizes = _core.delannoy_floats(k_max, n_max, thread_count(None))
        if np.isfinite(sizes[-1, -1]):
            return np.asarray(sizes * np.array([1, -1j, -1, 1j])[np.arange(k_max + 1) % 4, None])
    raise InputError(f"the entry m = {k_max}, n = {n_max} overflows float64: pass exact=True to get integers")


@overload
def coefficients(
    series: Series | Iterable[Number], k_max: int, *, digits: None = None, threads: int | None = None
) -> Floats: ...
@overload
def coefficients(
    series: Series | Iterable[Number], k_max: int, *, digits: int, threads: int | None = None
) -> list[Decimal]: ...
def coefficients(
    series: Series | Iterable[Number], k_max: int, *, digits: int | None = None, threads: int | None = None
) -> Floats | list[Decimal]:
    """r_m = √2 Σₙ (−1)ⁿ aₙ D(m,n)/n! for m = 0…k_max. The paper's c_m is (−i)^m r_m.

    The result is float64 within 2 ulp of the exact sum of the given values, or Decimals of `digits` digits.
    The working precision is raised until that holds, however much cancels.

    >>> (cj.coefficients([3, 1], 2) / np.sqrt(2)).round(9).tolist()
    [2.0, 0.0, -2.0]
    """
    return _expand(series, k_max, False, digits, threads)


@overload
def partial_sums(
    series: Series | Iterable[Number], k_max: int, *, digits: None = None, threads: int | None = None
) -> Floats: ...
@overload
def partial_sums(
    series: Series | Iterable[Number], k_max: int, *, digits: int, threads: int | None = None
) -> list[Decimal]: ...
def partial_sums(
    series: Series | Iterable[Number], k_max: int, *, digits: int | None = None, threads: int | None = None
) -> Floats | list[Decimal]:
    """M_k = Σ_{m≤k} r_m² for k = 0…k_max, to the same accuracy as `coefficients`.

    >>> cj.partial_sums([3, 1], 2).round(9).tolist()
    [8.0, 8.0, 16.0]
    """
    return _expand(series, k_max, True, digits, threads)


def _expand(
    series: Series | Iterable[Number], k_max: int, squares: bool, digits: int | None, threads: int | None
) -> Floats | list[Decimal]:
    k_max, threads = whole_number(k_max, "k_max", 0, MAX_K), thread_count(threads)
    moments = data_of(series).hausdorff.moments
    if digits is not None:
        digits = whole_number(digits, "digits", 1, MAX_DIGITS)
        return [Decimal(text) for text in moments.decimals(k_max, squares, digits, threads)]
    values, finite = moments.floats(k_max, squares, 0, threads)
    if not finite:
        name = "M_k is past float64's range from k" if squares else "r_m is past float64's range, first at m"
        warn(f"{name} = {np.isinf(values).argmax()}, and is given as infinite: pass digits= to get Decimals")
    return values
