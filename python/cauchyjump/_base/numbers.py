"""Turns the user's numbers into exact fractions, and judges how they were rounded."""

import math
import numbers
import re
import sys
from collections.abc import Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.ma import MaskedArray, getmaskarray, is_masked

from .errors import InputError, shown
from .limits import MAX_BITS, MAX_COEFFICIENTS, MAX_DIGITS, MAX_EXPONENT, MAX_TOTAL_BITS
from .types import Number

ZERO = Fraction(0)
_DECIMAL = re.compile(r"[+-]?(?P<digits>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e(?P<power>[+-]?[0-9]+))?", re.I)
_RATIO = re.compile(r"([+-]?[0-9]+)\s*/\s*([+-]?[0-9]+)")
_NOT_FINITE = re.compile(r"[+-]?(s?nan|inf|infinity)", re.I)


class Column(NamedTuple):
    """Exact values, and for each the most that rounding can have moved it."""

    values: tuple[Fraction, ...]
    rounding: tuple[Fraction, ...]


class _Parsed(NamedTuple):
    value: Fraction
    rounding: Fraction = ZERO
    # The text, if the value was written in decimal, and whether that text was a plain integer.
    decimal: Decimal | None = None
    whole: bool = False
    # The length of an mpmath mantissa. Such a number does not record its precision.
    mantissa_bits: int | None = None


def exact(number: Number, place: str) -> Fraction:
    return _parse(number, place).value


def as_array(values: Any) -> Any:
    """A plain array for a matrix, a DataFrame or the like, which would iterate as something else."""
    if hasattr(values, "toarray"):
        return values.toarray()
    if hasattr(values, "tolist") and hasattr(values, "rows") and hasattr(values, "cols"):
        # The matrices of mpmath and SymPy iterate entry by entry, which suits only a vector.
        return values if min(values.rows, values.cols) == 1 else np.array(values.tolist(), dtype=object)
    wrapped = hasattr(values, "__array__") and hasattr(values, "ndim") and not isinstance(values, MaskedArray)
    return np.asarray(values) if wrapped else values


def as_list(values: Any, name: str, limit: int = MAX_COEFFICIENTS) -> list[Any]:
    """The items of an ordered collection."""
    values = as_array(values)
    if isinstance(values, MaskedArray) and is_masked(values):
        raise InputError(f"{name} is masked at index {np.flatnonzero(getmaskarray(values))[0]}")
    try:
        if isinstance(values, str | bytes | Mapping | Set):
            raise TypeError
        items = [item for _, item in zip(range(limit + 1), values, strict=False)]
    except TypeError:
        raise InputError(f"{name} must be a sequence of numbers, not {shown(values)}") from None
    if len(items) > limit:
        raise InputError(f"{name} has more than {limit:,} entries, which is the limit")
    return items


def one_or_many(values: Any, name: str, limit: int = MAX_COEFFICIENTS) -> list[Any]:
    """As `as_list` where order plays no part, and one number may stand for a list of one."""
    if isinstance(values, Set):
        values = list(values)
    return as_list(values, name, limit) if is_sequence(values) else [values]


def is_sequence(value: object) -> bool:
    if isinstance(value, str | bytes):
        return False
    return getattr(value, "ndim", 1) > 0 and (hasattr(value, "__len__") or hasattr(value, "__next__"))


def read_column(items: Sequence[Number], name: str) -> Column:
    """Parse a column, and judge its rounding as a whole: `0.8` among 27-digit values has 27 digits."""
    if not items:
        raise InputError(f"{name} is empty: at least one value is needed")
    parsed, bits = [], 0
    for index, item in enumerate(items):
        parsed.append(_parse(item, f"{name}[{index}]"))
        bits += bit_size(parsed[-1].value)
        check_total_bits(bits, name)
    rounding = [number.rounding for number in parsed]
    _judge_decimals(parsed, rounding)
    precision = max([53, *(number.mantissa_bits or 0 for number in parsed)])
    for index, number in enumerate(parsed):
        if number.mantissa_bits:
            rounding[index] = Fraction(2) ** (binary_exponent(number.value) - precision - 1)
    return Column(tuple(number.value for number in parsed), tuple(rounding))


def bit_size(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def check_total_bits(bits: float, name: str) -> None:
    if bits > MAX_TOTAL_BITS:
        raise InputError(f"{name} would hold more than {MAX_TOTAL_BITS:,} bits in all, which is the limit")


def largest_size(values: Sequence[Fraction]) -> Fraction:
    """max |value|. Floats narrow it down, since comparing fractions is slow."""
    sizes = [abs(scaled_float(value, 0)) for value in values]
    most = max(sizes)
    return max(abs(value) for value, size in zip(values, sizes, strict=True) if size == most)


def binary_exponent(value: Fraction) -> int:
    """The e with 2^(e−1) <= |value| < 2^e."""
    top, bottom = abs(value.numerator), value.denominator
    shift = top.bit_length() - bottom.bit_length()
    return shift + (top >= bottom << shift if shift >= 0 else top << -shift >= bottom)


def scaled_float(value: Fraction, exponent: int) -> float:
    """value · 2^(−exponent), infinite if it overflows."""
    top, bottom = value.numerator, value.denominator
    try:
        return top / (bottom << exponent) if exponent >= 0 else (top << -exponent) / bottom
    except OverflowError:
        return math.inf if top > 0 else -math.inf


def log2_size(value: Fraction, exponent: int = 0) -> float:
    """log₂|value| − exponent. Scaling both by a power of two changes no bit of the result."""
    if not value:
        return -math.inf
    own = binary_exponent(value)
    return (own - exponent) + math.log2(abs(scaled_float(value, own)))


def format_log2(size: float) -> str:
    """Two digits of 2^size, at any magnitude."""
    if size == -math.inf:
        return "0"
    return f"{2.0**size:.2g}" if abs(size) < 1000 else f"{Decimal(2) ** Decimal(size):.1e}"


def _judge_decimals(parsed: list[_Parsed], rounding: list[Fraction]) -> None:
    written = [number.decimal for number in parsed if number.decimal is not None and not number.whole]
    if not written:
        return
    # A column has a fixed number of significant digits, or of decimals. The coarser reading holds.
    significant = max(len(text.as_tuple().digits) for text in written)
    last_place = min(int(text.as_tuple().exponent) for text in written)
    from_floats = significant > 15 and all(map(_spells_a_float, written))
    for index, number in enumerate(parsed):
        if number.decimal is not None:
            place = (
                max(last_place, number.decimal.adjusted() - significant + 1) if number.value else last_place
            )
            rounding[index] = Fraction(10) ** (min(place, 0) if number.whole else place) / 2
            if from_floats and number.value and math.isfinite(float(number.decimal)):
                rounding[index] = max(rounding[index], Fraction(math.ulp(float(number.decimal))) / 2)


def _spells_a_float(text: Decimal) -> bool:
    """Whether a float64 printed to this many digits gives the text, which then has 53 good bits at most."""
    return Decimal(f"{float(text):.{len(text.as_tuple().digits) - 1}e}") == text


def _parse(number: Number, place: str) -> _Parsed:
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number[()]
    if isinstance(number, float | np.floating):
        return _parse_float(number, place)
    if isinstance(number, str | Decimal):
        return _parse_text(str(number), place)
    if isinstance(number, numbers.Rational) and not isinstance(number, bool):
        top, bottom = int(number.numerator), int(number.denominator)
        _check_bits(max(top.bit_length(), bottom.bit_length()), place)
        # A Fraction keeps the integers that it was made of, and those of gmpy2 or NumPy are not Python's.
        is_plain = type(number) is Fraction and type(number.numerator) is type(number.denominator) is int
        return _Parsed(cast(Fraction, number) if is_plain else Fraction(top, bottom))
    if hasattr(number, "_mpf_"):
        return _parse_binary(number, place)
    if isinstance(number, numbers.Complex) and not isinstance(number, bool):
        raise InputError(f"{place} is complex ({shown(number)}): pass real and imaginary parts separately")
    if is_sequence(number):
        raise InputError(
            f"{place} is a sequence where one number is needed; for samples, see Series.from_samples"
        )
    raise InputError(f"{place} is not a number: {shown(number)}")


def _not_finite(text: str, place: str) -> InputError:
    return InputError(
        f"{place} is {'NaN' if 'nan' in text.lower() else 'infinite'}: every value must be finite"
    )


def _parse_float(number: Any, place: str) -> _Parsed:
    # NumPy's float64 is a float too.
    if isinstance(number, float) and sys.float_info.min <= abs(number) < math.inf:
        return _Parsed(Fraction(*number.as_integer_ratio()), _half_ulp(math.frexp(number)[1]))
    if not np.isfinite(number):
        raise _not_finite(str(number), place)
    if not number:
        return _Parsed(ZERO)
    value, kind = Fraction(*number.as_integer_ratio()), np.finfo(getattr(number, "dtype", float))
    return _Parsed(value, Fraction(2) ** (max(binary_exponent(value), kind.minexp + 1) - kind.nmant - 2))


@cache
def _half_ulp(exponent: int) -> Fraction:
    return Fraction(2) ** (exponent - 54)


def _parse_binary(number: Any, place: str) -> _Parsed:
    """An mpmath or gmpy2 float, or a ball of FLINT's, whose radius counts as its rounding."""
    is_ball = hasattr(number, "rad")
    if not number.is_finite() if is_ball else number != number or abs(number) == math.inf:
        raise _not_finite(str(number), place)
    if not (is_ball or number):
        return _Parsed(ZERO)
    negative, mantissa, exponent, length = map(int, number._mpf_)
    _check_bits(max(length, abs(exponent), abs(exponent + length)), place)
    value = (-mantissa if negative else mantissa) * Fraction(2) ** exponent
    if is_ball:
        return _Parsed(value, exact(number.rad(), place) if not number.is_exact() else ZERO)
    if isinstance(precision := getattr(number, "precision", None), int):
        _check_bits(precision, place)
        return _Parsed(value, Fraction(2) ** (binary_exponent(value) - precision - 1))
    return _Parsed(value, mantissa_bits=length)


def _check_bits(bits: int, place: str) -> None:
    if bits > MAX_BITS:
        raise InputError(
            f"{place} is too long or too far from 1: it needs {bits:,} bits, and the limit is {MAX_BITS:,}"
        )


def _parse_text(text: str, place: str) -> _Parsed:
    text = text.strip().replace("−", "-")
    if ratio := _RATIO.fullmatch(text):
        top, bottom = (_parse_text(part, place).value for part in ratio.groups())
        if not bottom:
            raise InputError(f"{place} divides by zero: {shown(text)}")
        return _Parsed(top / bottom)
    match = _DECIMAL.fullmatch(text)
    if match is None:
        if _NOT_FINITE.fullmatch(text):
            raise _not_finite(text, place)
        raise InputError(f"{place} is not a number: {shown(text)}")
    if len(match["digits"]) > MAX_DIGITS + 2:
        raise InputError(f"{place} has more than {MAX_DIGITS:,} digits, which is the limit")
    power = (match["power"] or "").lstrip("+-0") or "0"
    if len(power) > 9 or int(power) > MAX_EXPONENT:
        raise InputError(f"{place} has an exponent past the limit of ±{MAX_EXPONENT:,}: {shown(text)}")
    decimal = Decimal(text)
    return _Parsed(Fraction(decimal), decimal=decimal, whole=text.lstrip("+-").isdigit())
