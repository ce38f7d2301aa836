"""The ways in which programs and people write one number."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from .._base.errors import InputError, shown
from .._base.numbers import exact, scaled_float


class Uncertain(NamedTuple):
    """A cell such as `0.333(12)`."""

    real: str
    error: str


class Complex(NamedTuple):
    real: str
    imag: str


_CHARACTERS = str.maketrans(
    dict.fromkeys("−–‒‐‑﹣－", "-") | dict.fromkeys("\u200b\u200e\u200f\ufeff") | {"𝒪": "O"}
) | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
MANTISSA = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_SIGNED = rf"[+-]?{MANTISSA}"
_POWER = r"(?:[eE][+-]?[0-9]+)"
_PLAIN = re.compile(rf"{_SIGNED}{_POWER}?|[+-]?[0-9]+/[+-]?[0-9]+")
# Each gives a mantissa and a power of ten.
_SPELLINGS = [
    # Mathematica, with its precision marks.
    re.compile(rf"({_SIGNED})(?:``?[0-9.]*)?(?:\*\^([+-]?[0-9]+))?"),
    # Fortran, and Maxima's long floats.
    re.compile(rf"({_SIGNED})[dDqQ]([+-]?[0-9]+)"),
    re.compile(r"([+-]?[0-9]\.[0-9]+)b(-?[0-9]+)"),
    # Fortran drops the letter from an exponent of three digits.
    re.compile(r"([+-]?[0-9]?\.[0-9]+)([+-][0-9]{3})"),
    re.compile(rf"({_SIGNED})[*×·x]10(?:\^|\*\*)[({{]?([+-]?[0-9]+)[)}}]?"),
]
_BRACKETED_ERROR = re.compile(rf"({_SIGNED})\(([0-9]{{1,20}}(?:\.[0-9]{{1,8}})?)\)({_POWER}?)")
_SPREAD = re.compile(rf"\(({_SIGNED})±({_SIGNED})\)({_POWER}?)")
_UNIT = r"\*?(?:im|[ijI])"
_COMPLEX = [
    re.compile(rf"\(?({_SIGNED}{_POWER}?)\+?([+-]{MANTISSA}{_POWER}?){_UNIT}\)?"),
    re.compile(rf"()({_SIGNED}{_POWER}?){_UNIT}"),
    # Fortran's and C++'s pair, after `one_word_each`.
    re.compile(r"\(([^&]+)&([^&]+)\)"),
]
_PAIR = re.compile(r"\( *([-+.0-9][-+.0-9eEdD]*) *, *([-+.0-9][-+.0-9eEdD]*) *\)")
_MAY_TOUCH = re.compile("[0-9]-[0-9]*[.]")
_TOUCHING = re.compile(
    r"(\.([0-9]{3,})(?:[ED][-+][0-9]{2})?)(?=-[0-9]*\.([0-9]+)(?:[ED][-+][0-9]{2})?(?:[\s-]|$))", re.I
)
# Spaces that lie inside a number, and would otherwise split it.
_CLOSINGS: list[tuple[re.Pattern[str], Any]] = [
    # Mathematica's Around, and the balls of FLINT.
    (re.compile(r"\bAround\[([^\s,\[\]]+), *([^\s,\[\]{}]+)\]"), r"\1±\2"),
    (
        re.compile(r"\[(?:(-?[0-9][-+.0-9e]*) )?\+/- ([0-9][-+.0-9e]*)\]"),
        lambda ball: f"{ball[1] or 0}±{ball[2]}",
    ),
    (re.compile(r"\b(?:Fraction|mpq|Rational)[(\[]\s*(-?[0-9]+),\s*([0-9]+)[)\]]"), r"\1/\2"),
    (re.compile(r"(?<=[0-9]) {0,3}/ {0,3}(?=[0-9])|(?<=[0-9])//(?=-?[0-9])"), "/"),
    (re.compile(r"(\.[0-9]*) ([eE][+-]?[0-9]+)\b"), r"\1\2"),
    (re.compile(r"(?<=[0-9.]) ?(?:[*×·x]|\\times|\\cdot) ?(?=10(?:\^|\*\*))"), "*"),
    (re.compile(r"(?<=[0-9.])[ \t]{0,20}(?:±|\+/-|\+-|\\pm)[ \t]{0,20}(?=[0-9.])(?![-+.0-9eE]*j)"), "±"),
    (re.compile(r"(\.[0-9]+) (\([0-9]+\))"), r"\1\2"),
    (re.compile(rf"(?<=[0-9.]) {{1,3}}([+-]) {{1,3}}({MANTISSA}{_POWER}?) ?({_UNIT})\b"), r"\1\2\3"),
]
_NOT_A_VALUE = re.compile(
    r"[+-]?(nan|inf|infinity|∞|indeterminate|complexinfinity)|n/?a|<na>|null|none|nothing|missing|true|false"
    r"|#[a-z/0]+[!?]|#n/a|\*{3,}|\?|\.\.\.|…|⋮|<(date|time|boolean) .*>",
    re.I,
)
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
    " ": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[ \u00a0\u202f\u2009'’][0-9]{3})+(?:[.,][0-9]*)?"),
}


def tidy(text: str) -> str:
    """Unify minus signs, full-width digits and raised digits."""
    if text.isascii():
        return text
    text = text.translate(_CHARACTERS)
    return re.sub("[⁻⁺]?[⁰¹²³⁴-⁹]+", lambda raised: "^" + raised[0].translate(_RAISED), text)


def close_up(text: str) -> str:
    """Make one word of `1 / 3`, `1//3`, `3.7 E-5`, `2 × 10^3`, `0.3 ± 0.1`, `0.3 (1)` and `1 + 2im`."""
    for pattern, closed in _CLOSINGS:
        text = pattern.sub(closed, text)
    return text


def one_word_each(line: str) -> str:
    """Make one word of the complex number `(1.0, 2.0)`, and two of Fortran's columns that touch."""
    if _MAY_TOUCH.search(line):
        line = _TOUCHING.sub(lambda pair: pair[1] + " " * (len(pair[2]) == len(pair[3])), line)
    return _PAIR.sub(r"(\1&\2)", line) if "(" in line else line


def plain(cell: str) -> str | None:
    """The real number as Python would write it, digit for digit, or None. The decimal mark is a point."""
    if _PLAIN.fullmatch(cell):
        return cell
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(cell):
            return match[1] + (f"e{match[2]}" if match[2] else "")
    return None


def _number(cell: str) -> str | Uncertain | Complex | None:
    if (text := plain(cell)) is not None or cell.lstrip("(+-.")[:1] not in "0123456789":
        return text
    if match := _BRACKETED_ERROR.fullmatch(cell):
        value, digits, power = match.groups()
        # Digits in brackets count in the value's last place, unless they have a point of their own.
        places = 0 if "." in digits else len(value.partition(".")[2])
        return Uncertain(value + power, f"{Decimal(f'{digits}e-{places}'):f}{power}")
    if match := _SPREAD.fullmatch(cell):
        return Uncertain(match[1] + match[3], match[2] + match[3])
    if (centre := plain(cell.partition("±")[0])) and (radius := plain(cell.partition("±")[2])):
        return Uncertain(centre, radius)
    for pattern in _COMPLEX:
        if (match := pattern.fullmatch(cell)) and cell.startswith("(") == cell.endswith(")"):
            real, imag = plain(match[1] or "0"), plain(match[2])
            return Complex(real, imag) if real and imag else None
    return None


def parse(cell: str, decimal: str = ".") -> Any:
    """Plain text, `Uncertain` or `Complex`, if the cell is a number under this decimal mark. Else None."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return cell
    group = "," if decimal == "." else "."
    if is_grouped(cell, " "):
        cell = re.sub(r"[^0-9+.,-]", "", cell)
    elif is_grouped(cell, group):
        cell = cell.replace(group, "")
    return None if group in cell else _number(cell.replace(decimal, "."))


def approximate(number: Any) -> float | complex:
    """What `parse` gave, in float64. That serves to tell the columns apart."""
    if number is None:
        return math.nan
    if isinstance(number, Complex):
        return complex(approximate(number.real), approximate(number.imag))
    text = number.real if isinstance(number, Uncertain) else number
    try:
        return scaled_float(exact(text, ""), 0) if "/" in text else float(text)
    except InputError:
        # The fault is reported, with its place, if the cell is used.
        return math.inf


def is_grouped(cell: str, mark: str) -> bool:
    """Whether `mark` could be separating thousands."""
    return _GROUPED[mark].fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Under either decimal mark."""
    return parse(cell) is not None or parse(cell, ",") is not None


def is_placeholder(cell: str) -> bool:
    """What stands where a value is missing, has overflowed, or was taken for something else."""
    return _NOT_A_VALUE.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[tuple[str, str]]) -> str:
    """Decide from the (place, cell) of a file."""
    cells = list(cells)
    if not any("," in cell or cell.count(".") > 1 for _, cell in cells):
        return "."
    proof: dict[str, tuple[str, str]] = {}
    doubtful = None
    for place, cell in cells:
        marks = [mark for mark in ".," if parse(cell, mark) is not None]
        if len(marks) == 1:
            proof.setdefault(marks[0], (place, cell))
        elif marks and "," in cell:
            doubtful = doubtful or (place, cell)
    if len(proof) == 2:
        (first, one), (second, other) = proof.values()
        cause = f"{first} has {shown(one)} but {second} has {shown(other)}"
        raise InputError(f"{cause}: the decimal marks are mixed")
    if doubtful and not proof:
        raise ambiguous_comma(*doubtful)
    return next(iter(proof), ".")


def ambiguous_comma(place: str, cell: str) -> InputError:
    ways = "decimal=',' (--decimal ,) if the comma is a decimal mark, decimal='.' if it separates thousands"
    ways += ", or delimiter=',' (--delimiter ,) if it separates columns"
    return InputError(f"{place}: {shown(cell)} is ambiguous. Pass {ways}")
