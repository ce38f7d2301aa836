"""A power series as PARI, SymPy, Sage, Maple or Mathematica print it. It is parsed, never evaluated."""

import re
from itertools import islice

from .._base.errors import InputError, shown
from .._base.limits import MAX_COEFFICIENTS
from .lines import Lines
from .printed import ASSIGNMENT, accept_titles
from .request import Request
from .spelling import MANTISSA, plain
from .table import Table
from .words import is_formula

_NUMBER = rf"{MANTISSA}(?:``?[0-9.]*)?(?:(?:\*\^|\*10\^|[eED])[-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{_NUMBER})|(?P<name>[^\W\d]\w*)|\*\*|\S")
_VARIABLE = r"[^\W\d]\w{0,9}"
_ORDER = re.compile(
    rf"(?:O|Order)[(\[]\(?({_VARIABLE})\)?(?:(?:\^|\*\*)\(?([0-9]{{1,9}})\)?)?[)\]](?:\^([0-9]{{1,9}}))?"
)
_SERIES_DATA = re.compile(
    rf"SeriesData\[({_VARIABLE}),([^,]+),\{{([^{{}}]*)\}},(-?[0-9]{{1,9}}),(-?[0-9]{{1,9}}),([0-9]+)\]"
)
_MAPLE = re.compile(rf"series\((.*), ?{_VARIABLE}(?: ?= ?0)? ?, ?[0-9]+\)")
# A sum with a power of a variable, or a remainder, in it.
_SIGN_OF_A_SERIES = re.compile(r"SeriesData\[|\+ ?(?:O|Order)[(\[]|[^\W\d] ?(?:\^|\*\*) ?\(?[0-9]")
# A rule, or prose.
_TITLE = re.compile(r"^\W+$|[^\W\d]{3} \w")
_MOST_TITLES = 20


def read_series(lines: Lines, request: Request) -> Table | None:
    """None unless the file ends in a series, with only titles before it."""
    if not len(lines.filled) or len(lines.filled) > 3 * MAX_COEFFICIENTS:
        return None
    # A line belongs to the next if an operator or an open bracket leads from one to the other.
    start, depth = len(lines.filled) - 1, 0
    while start:
        line, before = lines[int(lines.filled[start])].strip(), lines[int(lines.filled[start - 1])].strip()
        depth += sum(map(line.count, ")]}")) - sum(map(line.count, "([{"))
        adjacent = lines.filled[start] == lines.filled[start - 1] + 1 and not _TITLE.search(before)
        opens = adjacent and re.match(r"[-+*/^] |[-+][^\s,;|]*[^\W\deE]|[*/^]", line)
        if not (depth > 0 or opens or re.search(r"[\w)] ?[-+*/^=(]$", before[-3:])):
            break
        start -= 1
    text = " ".join(" ".join(line.split()) for _, line in lines.numbered(start))
    text = re.sub(ASSIGNMENT, "", text, count=1).rstrip(";:$").strip()
    if start > _MOST_TITLES or not _SIGN_OF_A_SERIES.search(text) or text.startswith(("[", "{")):
        return None
    if not (re.search(r"\S ?[-+] ?[^0-9]|[^eE] ?[-+] ?[0-9]", text) or "SeriesData" in text):
        return None
    titles = list(islice(lines.numbered(), start))
    if any(re.match(r"\s*[-+.]?[0-9]", line) for _, line in titles[-1:]):
        return None
    accept_titles(titles, request)
    place = f"line {lines.filled[start] + 1}"
    try:
        variable, terms, order = _series_data(text) if "SeriesData" in text else _sum(text)
    except InputError as error:
        raise InputError(f"the series from {place}: {error}") from None
    first, end = min(terms), max(terms) + 1 if order is None else order
    if max(terms) >= end:
        cause = f"the series from {place} has {variable}^{max(terms)}"
        raise InputError(f"{cause}, but ends in O({variable}^{end})")
    if isinstance(request.first, int) and 0 <= request.first < first:
        first = request.first
    if end - first > MAX_COEFFICIENTS:
        raise InputError(f"the series has {end - first:,} terms, past the limit of {MAX_COEFFICIENTS:,}")
    request.source.append(f"a power series in {variable}")
    if absent := end - first - len(terms):
        request.taken.append(f"0 for the {absent:,} power(s) that the series leaves out")
    rows = [[str(n), terms.get(n, "0")] for n in range(first, end)]
    return Table.of_text(rows, lambda i: f"the term {variable}^{first + i}", ["power", "coefficient"])


def _series_data(text: str) -> tuple[str, dict[int, str], int]:
    """Mathematica's SeriesData[x, x₀, {coefficients}, first power, order, denominator of the powers]."""
    match = _SERIES_DATA.fullmatch(re.sub(r" ?([\[\]{},]) ?", r"\1", text))
    if match is None or match[2] not in ("0", "0.") or match[6] != "1" or int(match[4]) < 0:
        raise InputError("it must be one SeriesData about 0, of numbers times whole powers from 0 up")
    terms = dict(enumerate(map(str.strip, match[3].split(",")), int(match[4])))
    return match[1], terms, int(match[5])


def _sum(text: str) -> tuple[str, dict[int, str], int | None]:
    text = maple[1] if (maple := _MAPLE.fullmatch(text)) else text
    text = re.sub(r" ?\+ ?(?:\.\.\.|…|\. \. \.)$", "", text.removeprefix("/T/ "))
    terms: dict[int, str] = {}
    variables, order = set(), None
    for term in _terms(text):
        if order is None and (remainder := _ORDER.fullmatch(term.replace(" ", "").removeprefix("+"))):
            variables.add(remainder[1])
            order = int(remainder[2] or 1) * int(remainder[3] or 1)
            continue
        variable, power, coefficient = _term(term)
        if power in terms:
            raise InputError(f"the power {power} comes twice, and sums are never evaluated")
        variables |= {variable} - {""}
        terms[power] = coefficient
    if len(variables) != 1 or is_formula(min(variables)) or min(variables) in ("E", "I") or not terms:
        cause = "it must have terms in one variable, and no other names"
        raise InputError(f"{cause}, but has {', '.join(sorted(variables))}")
    return variables.pop(), terms, order


def _terms(text: str) -> list[str]:
    """Split at the signs that stand outside all brackets."""
    starts, depth, last = [0], 0, "+"
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "([") - (token[0] in ")]")
        if token[0] in "+-" and depth == 0 and last not in ("+", "-", "*", "/", "^", "**"):
            starts.append(token.start())
        last = token[0]
    return [text[start:end].strip() for start, end in zip(starts, [*starts[1:], len(text)], strict=True)]


def _term(term: str) -> tuple[str, int, str]:
    """One number, one power of the variable and one divisor at most, in any of the usual orders."""
    whole = "[0-9]+"
    factor = rf"(?P<top>{_NUMBER})(?:/(?P<under>{whole}))?"
    power = rf"(?P<name>{_VARIABLE})(?:(?:\^|\*\*)(?P<power>[0-9]{{1,9}}))?"
    # Brackets can go once it is known that they hold no sum, and follow no name, divisor or power.
    tight = re.sub(r" ?([-+*/^()]) ?", r"\1", term)
    tight = re.sub(r"(\^|\*\*|/)\(([0-9]+)\)", r"\1\2", tight)
    bound = re.search(r"[\w./^)]\(|\)(?:\^|\*\*|[0-9.])|\*\*\(", tight)
    plainly = tight.count("(") == tight.count(")") and not bound
    form = rf"(?P<signs>[-+]{{0,3}})(?:{factor})?(?:(?(top)[* ]?){power})?(?:/(?P<divisor>{whole}))?"
    bare = tight.replace("(", "").replace(")", "*" if re.search(r"\)[^\W\d]", tight) else "")
    match = re.fullmatch(form, bare)
    if plainly and match and (match["top"] or match["name"]) and not (match["under"] and match["divisor"]):
        sign, bottom = "-" * (match["signs"].count("-") % 2), match["under"] or match["divisor"]
        coefficient = plain(sign + (match["top"] or "1") + (f"/{bottom}" if bottom else ""))
        if coefficient is not None:
            return match["name"] or "", int(match["power"] or bool(match["name"])), coefficient
    cause = f"{shown(term)} is not a number times a whole power of the variable"
    raise InputError(f"{cause}. Formulas are never evaluated")
