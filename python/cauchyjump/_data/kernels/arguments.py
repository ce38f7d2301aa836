"""Checks what a user says about a kernel, and makes its convention, with rising times or frequencies."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..._base.errors import InputError, shown
from ..._base.limits import MAX_LEGENDRE, MAX_VALUES
from ..._base.numbers import as_list, exact, scaled_float
from ..._base.options import choice, flag
from ..._base.types import Floats, Number
from ..conventions import Convention, Correlator
from ..data import Reading
from ..given import Held
from ..moment_basis import MOST_VALUES
from .axes import HalfLine, Interval
from .channels import Channels
from .compression import compress
from .kinds import Orthogonal, Tabulated, decay
from .thermal import ImaginaryTime, LegendreTime, Matsubara, thermal_axis

# A time may pass an end of its range by this fraction of it, as one does that was printed to six digits.
_PRINTED = 5e-6
# A sign shows at so many times the noise or, where that is unknown, at this fraction of the other sign.
_CLEARLY = 5
# Values of the other sign that stay below this fraction leave no doubt about the convention.
_DOMINANT = 0.05
_MOST_ORDERS = 1000
# The β·ω up to which a support that was not stated is first taken.
_PROVISIONAL = 1e4


def _real(number: Number, name: str) -> float:
    value = exact(number, name)
    if value and not 1e-150 < abs(rounded := scaled_float(value, 0)) < 1e150:
        raise InputError(f"{name} must lie between 1e-150 and 1e150 in size")
    return rounded if value else 0.0


def _positive(number: Number, name: str) -> float:
    if (value := _real(number, name)) <= 0:
        raise InputError(f"{name} must be positive, not {value:g}")
    return value


def _sign(number: Any, name: str) -> int:
    if isinstance(number, bool | str) or np.ndim(number) or number not in (1, -1):
        raise InputError(f"{name} must be 1 or -1, not {shown(number)}")
    return int(number)


def _labels(given: Any, name: str, count: int) -> list[Any]:
    if len(items := as_list(given, name, MAX_VALUES)) != count:
        raise InputError(f"{name} has length {len(items)}, but the data have {count} values a sample")
    return items


def _floats(items: list[Any], name: str) -> Floats:
    return np.array([_real(item, f"{name}[{index}]") for index, item in enumerate(items)])


def _within(times: Floats, end: float, name: str) -> Floats:
    reach = _PRINTED * end if math.isfinite(end) else 0.0
    if len(outside := np.flatnonzero((times < -reach) | (times > end + reach))):
        allowed = f"outside [0, {name} = {end:g}]" if math.isfinite(end) else "negative"
        raise InputError(f"times[{outside[0]}] = {times[outside[0]]:g} is {allowed}")
    return times.clip(0, end)


def _ends(support: Any, endless: bool = False) -> tuple[float, float]:
    ends = [support] if isinstance(support, str) else as_list(support, "support")
    if any(isinstance(end, str) and end == "auto" for end in ends):
        raise InputError(
            "'auto' is for power moments: give both ends of the support or, for thermal data, none"
        )
    if len(ends) != 2:
        raise InputError(f"support must be a pair (lo, hi), not {shown(support)}")
    low = _real(ends[0], "support[0]")
    high = (
        math.inf
        if endless and isinstance(ends[1], float) and ends[1] == math.inf
        else _real(ends[1], "support[1]")
    )
    if not low < high:
        raise InputError(f"support must be (lo, hi) with lo < hi, not ({low:g}, {high:g})")
    return low, high


def finite_ends(support: Any) -> None:
    """For matrices of power moments."""
    ends = [support] if isinstance(support, str) else as_list(support, "support")
    if any(str(end).lstrip("+-−") in ("auto", "inf") for end in ends):
        raise InputError("matrices of moments need a support with two finite ends, which must be stated")


def correlator(
    count: int,
    times: Any,
    threshold: Number,
    period: Number | None,
    parity: int | None,
    staggered: bool | None,
    backward: bool,
    sign: int | None,
) -> Convention:
    """Power moments if the times are few and evenly spaced, and else a kernel."""
    staggered, backward = staggered is not None and flag(staggered, "staggered"), flag(backward, "backward")
    sign = _sign(1 if sign is None else sign, "sign")
    if backward and period is None:
        raise InputError("backward=True needs period, the T of e^(−E(T−t))")
    items, parity = _labels(times, "times", count), _sign(1 if parity is None else parity, "parity")
    if isinstance(threshold, str) and threshold == "auto":
        raise InputError(
            "a threshold can be found only for Taylor coefficients: for a correlator, try poles=1"
        )
    if period is None and parity < 0:
        raise InputError("parity would have no effect without period")
    if period is None:
        items = [exact(item, f"times[{index}]") for index, item in enumerate(items)]
        given = sorted(items)
        if count > 1 and given[0] == given[-1]:
            raise InputError(f"the {count:,} times are all the same: pass the values as samples, one a row")
        if (
            not staggered
            and sign > 0
            and (count <= MOST_VALUES or given[0] < 0)
            and (even := Correlator.if_even(exact(threshold, "threshold"), given))
        ):
            return even
    length = None if period is None else _positive(period, "period")
    values, low = (
        _within(_floats(items, "times"), length or math.inf, "period"),
        _real(threshold, "threshold"),
    )
    if -low * max(values.max(), length or 0) > 300:
        raise InputError(f"threshold={low:g} makes e^(−E·time) overflow: raise it")
    plain = replace(decay(np.sort(values), low, length, parity), sign=sign)
    if staggered:
        _check_staggering(values, length)
    return (
        Channels(plain.axis, plain.times, length, parity, staggered, backward, sign=sign)
        if staggered or backward
        else plain
    )


def _check_staggering(times: Floats, period: float | None) -> None:
    if len(broken := np.flatnonzero(times % 1)) or (period or 0) % 1:
        what = f"times[{broken[0]}] is {times[broken[0]]:g}" if len(broken) else f"the period is {period:g}"
        raise InputError(f"staggered=True needs whole times, in units of the lattice spacing, but {what}")
    if not np.ptp(times % 2):
        raise InputError(
            "staggered=True needs both even and odd times, or the two parts cannot be told apart"
        )


def _thermal_axis(support: Any, even: bool, beta: float) -> Interval:
    """Without a support it is a wide one, on which the noise can be found before the support is."""
    return thermal_axis(
        (-_PROVISIONAL / beta, _PROVISIONAL / beta) if support is None else _ends(support), even, beta
    )


def _statistics(statistics: str) -> str:
    return choice(statistics, "statistics", ("fermion", "boson"))


def imaginary_time(
    held: Held, times: Any, beta: Number, support: Any, statistics: str, even: bool, sign: int | None
) -> ImaginaryTime:
    length, even = _positive(beta, "beta"), flag(even, "even")
    values = _within(_floats(_labels(times, "times", held.rows), "times"), length, "beta")
    if sign is None:
        # Clearly negative: the mean is below zero by more than half the mean size.
        sign = -1 if 2 * sum(held.diagonal, Fraction(0)) < -sum(map(abs, held.diagonal)) else 1
    axis = _thermal_axis(support, even, length)
    return ImaginaryTime(
        axis, _statistics(statistics), even, np.sort(values), length, sign=_sign(sign, "sign")
    )


def guessed_sign(held: Held, kernel: ImaginaryTime) -> Reading:
    """Only a spectrum of one sign shows the convention. An element off the diagonal has both."""
    values = held.diagonal
    lesser, greater = sorted([max(values), -min(values)])
    noise = _CLEARLY * max(held.stated.sigma) if held.stated else greater / _CLEARLY
    if lesser <= max(noise, _DOMINANT * greater):
        return ()
    taken = f"they were taken as {'G' if kernel.sign > 0 else '−G'}, and the spectrum may have the wrong sign"
    advice = "pass sign=-1 if a diagonal G(τ) is negative in your convention, and else sign=1"
    return (
        ("signs", f"the values have both signs, so they do not show their convention: {taken}: {advice}"),
    )


def legendre(
    count: int, beta: Number, support: Any, statistics: str, even: bool, sign: int | None
) -> LegendreTime:
    length, even = _positive(beta, "beta"), flag(even, "even")
    if count > _MOST_ORDERS:
        raise InputError(f"{count:,} Legendre coefficients are past the limit of {_MOST_ORDERS:,}")
    axis = _thermal_axis(support, even, length)
    return LegendreTime(
        axis,
        _statistics(statistics),
        even,
        np.arange(count, dtype=float),
        length,
        sign=_sign(1 if sign is None else sign, "sign"),
    )


def matsubara(
    count: int,
    both_parts: bool,
    frequencies: Any,
    support: Any,
    statistics: str,
    even: bool,
    sign: int | None,
) -> Matsubara:
    statistics, even = _statistics(statistics), flag(even, "even")
    if not (both_parts or even):
        raise InputError(
            "the values of G(iν) are real: pass complex ones, or even=True if the spectrum is even"
        )
    given = _labels(frequencies, "frequencies", count // (1 + both_parts))
    if any(isinstance(one, complex | np.complexfloating) and one.imag for one in given):
        raise InputError("the frequencies are complex: pass the real ν, and not iν")
    values = _floats(given, "frequencies")
    sizes = np.unique(np.abs(values))
    _check_statistics(sizes, statistics)
    lowest = sizes[sizes > 0][0] if sizes.any() else 1.0
    beta = math.pi / lowest * (1 if statistics == "fermion" else 2)
    return Matsubara(
        _thermal_axis(support, even, beta),
        statistics,
        even,
        np.sort(values),
        both_parts,
        sign=_sign(1 if sign is None else sign, "sign"),
    )


def _check_statistics(sizes: Floats, statistics: str) -> None:
    """A fermion's ν are odd multiples of π/β, and a boson's even ones. β is unknown, but ratios tell."""
    if statistics == "fermion" and sizes[0] == 0:
        raise InputError(
            "the frequency 0 belongs to a boson: pass statistics='boson', or the ν themselves if these are "
            "their indices"
        )
    if len(sizes) < 3 or sizes[0] == 0:
        return
    steps = sizes[:8] / np.diff(sizes[:8]).min()
    belongs = {"boson": steps, "fermion": steps - 0.5}
    other = "boson" if statistics == "fermion" else "fermion"
    if np.abs(belongs[other] - np.round(belongs[other])).max() < 0.01:
        kind = "even" if other == "boson" else "odd"
        raise InputError(
            f"the frequencies {sizes[0]:g}, {sizes[1]:g}, {sizes[2]:g}, … are {kind} multiples of π/β, which "
            f"belong to a {other}: pass statistics='{other}', or the ν themselves if these are their indices"
        )


def orthogonal(count: int, support: Any, basis: str, first: int) -> Orthogonal:
    choice(basis, "basis", ("power", "chebyshev", "legendre"))
    if first != 0:
        raise InputError(f"{basis.title()} moments must start at n = 0, not at first={shown(first)}")
    if basis == "legendre" and count > MAX_LEGENDRE:
        raise InputError(f"{count:,} Legendre moments are past the limit of {MAX_LEGENDRE:,}")
    return Orthogonal(Interval(*_ends(support)), basis, count)


def tabulated(count: int, both_parts: bool, kernel: Callable[[Floats], Any], support: Any) -> Tabulated:
    if not callable(kernel):
        raise InputError(f"kernel must be a function, not {shown(kernel)}")
    low, high = _ends(support, endless=True)
    axis = Interval(low, high) if math.isfinite(high) else HalfLine(low, abs(low) or 1.0, 2)
    values = count // (1 + both_parts)

    def at(x: Floats, finite: bool = False) -> Floats:
        rows = _kernel_rows(kernel, x, values, finite)
        if rows.dtype.kind == "c" and not both_parts and np.nan_to_num(rows.imag).any():
            raise InputError("the kernel is complex but the data are real: pass both parts of the data")
        return np.asarray(np.vstack([rows.real, rows.imag]) if both_parts else rows.real)

    table = compress(lambda t: at(axis.from_unit(t), True) * axis.measure(t), count, axis.first_edges(33))
    made = Tabulated(axis, table, both_parts)
    made.original.append(at)
    return made


def is_complex_kernel(kernel: Callable[[Floats], Any], support: Any) -> bool:
    if not callable(kernel):
        raise InputError(f"kernel must be a function, not {shown(kernel)}")
    low, high = _ends(support, endless=True)
    with np.errstate(all="ignore"):
        return bool(
            np.iscomplex(kernel(low + min(high - low, abs(low) + 1) * np.array([0.31, 0.53, 0.79]))).any()
        )


def _kernel_rows(kernel: Callable[[Floats], Any], x: Floats, count: int, finite: bool) -> Any:
    # A square result could not show that it is transposed, so the points are never as many as the values.
    points = np.append(x, x[-1]) if len(x) == count else x.copy()
    try:
        with np.errstate(all="ignore"):
            rows = np.asarray(returned := kernel(points))
    except ValueError as error:
        raise InputError(f"kernel(x) failed for an array of {len(points)} points: {error}") from error
    if rows.dtype.kind not in "biufc" or rows.shape != (count, len(points)):
        found = f"shape {rows.shape}" if rows.dtype.kind in "biufc" else shown(returned)
        raise InputError(
            f"kernel(x) must give one row for each value, with shape ({count}, len(x)), but for "
            f"{len(points)} points it gave {found}"
        )
    if finite and len(bad := np.argwhere(~np.isfinite(rows))):
        row, column = bad[0]
        kind = "NaN" if np.isnan(rows[row, column]) else "infinite"
        raise InputError(f"the kernel is {kind} in row {row} at x = {points[column]:g}: it must be finite")
    return rows[:, : len(x)] * 1.0
