"""Finds what separates the cells of a line of text, and splits it there."""

import csv
import re
from collections import Counter
from itertools import compress, pairwise

from .._base.errors import InputError
from .spelling import ambiguous_comma, is_grouped, is_number, one_word_each
from .words import is_long_date, role

# A place, and the text there.
Line = tuple[str, str]

SPACE = " "
_TOKEN = re.compile(r"[^\s;,|\"']+")
_QUOTED = re.compile(r'"[^"]*"')
# The primes of G' and G'' are no quotes.
_IN_QUOTES = re.compile(r"\"|^=?'|[0-9.]'")
_SPACED_CELL = re.compile(r'"[^"]*"|\S+')
# These only set cells apart, as in `a[3] = 0.5`.
_CONNECTIVES = {"=", ":=", ":", "->", "=>", "|", "&"}


def split(line: str, delimiter: str, place: str = "a comment") -> list[str]:
    line = one_word_each(line)
    if delimiter == SPACE:
        # An assignment may end as a statement does.
        line = line.rstrip().rstrip(";:") if "=" in line else line
        cells = _SPACED_CELL.findall(line) if '"' in line else line.split()
        cells = [cell for cell in cells if cell not in _CONNECTIVES]
    elif len(delimiter) > 1:
        cells = line.strip().removesuffix(delimiter.strip()).split(delimiter)
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place} cannot be split into cells: {error}") from None
    else:
        cells = line.split(delimiter)
    cells = list(map(str.strip, cells))
    cells = [one.removeprefix("=").strip("\"'").strip() if _IN_QUOTES.search(one) else one for one in cells]
    if delimiter == "\t" and any(" " in cell for cell in cells):
        cells = [part for cell in cells for part in (cell.split() if _is_run_of_numbers(cell) else [cell])]
    return cells


def _is_run_of_numbers(cell: str) -> bool:
    return " " in cell and not is_number(cell) and all(map(is_number, cell.split()))


def is_data(line: str) -> bool:
    """A first impression, before the cells are known."""
    tokens = _TOKEN.findall(one_word_each(line[:300]))[:8]
    numeric = list(map(is_number, tokens))
    measured = any(number and not token.isdecimal() for number, token in zip(numeric, tokens, strict=True))
    mostly = 2 * sum(numeric) + (measured and "=" not in line and " " not in line) > len(tokens)
    return any(numeric) and (numeric[0] or all(numeric[1:]) or mostly) and not is_long_date(line.strip())


def guess_delimiter(lines: list[Line], decimal: str | None) -> str:
    numeric = [is_data(line) for _, line in lines]
    titles = [index for index, (_, line) in enumerate(lines) if not numeric[index] and _TOKEN.search(line)]
    # The data are the lines after the last title, unless that one is a stray line among them.
    start = next((index + 1 for index in reversed(titles) if any(numeric[2 * index :])), 0)
    kept = compress(lines[start:], numeric[start:])
    data = [(place, one_word_each(_QUOTED.sub('"0"', line))) for place, line in kept]
    for mark in ";\t|":
        if 2 * sum(mark in line.strip() or (mark in line and mark != "\t") for _, line in data) > len(data):
            return mark
    if data and all(" & " in line for _, line in data):
        return "&"
    if not any("," in line for _, line in data):
        spaced = [line.strip() for _, line in data]
        # One column whose thousands are set off by a special space.
        special = any(re.search("[\u00a0\u202f\u2009]", line) for line in spaced)
        return ";" if special and all(map(is_number, spaced)) else SPACE
    if any('",' in line or ',"' in line for _, line in data):
        return ","
    named = (line for _, line in lines[:start] if "," in line and any(map(role, line.split(","))))
    heading = next(named, lines[start - 1][1] if start else "")
    return _comma_role(data, _QUOTED.sub("a", heading), decimal)


def _comma_role(data: list[Line], heading: str, decimal: str | None) -> str:
    """A comma may separate columns, be part of a number, or stand in a remark."""
    tokens = [(place, token) for place, line in data for token in line.split() if "," in token]
    if not any(re.search(r"[0-9.)],|,[-+.0-9]|^,", token) for _, token in tokens):
        return SPACE if all(is_number(line.split()[0]) for _, line in data) else ","
    inside = [(at, token) for at, token in tokens if is_number(token.rstrip(",")) and "," in token.strip(",")]
    if not inside:
        return ","
    if any(token.endswith(",") for _, token in tokens) and not any("." in line for _, line in data):
        if decimal == ",":
            return ", "
        if decimal is None and not all(line.rstrip().endswith(",") for _, line in data[:-1] or data):
            raise ambiguous_comma(*inside[0])
        return ","
    if len(inside) < len(tokens):
        return ","
    widths = Counter(line.count(",") for _, line in data)
    headed = heading.count(",") in widths and " " not in heading.replace(", ", ",").strip()
    if decimal != "," and len(widths) == 1 and headed:
        return ","
    if decimal == "," or any(len(line.split()) > 1 for _, line in data):
        return SPACE
    leading = [line.strip().partition(",")[0] for _, line in data]
    numbered = all(map(str.isdecimal, leading)) and max(map(len, leading)) < 10
    steps = Counter(int(b) - int(a) for a, b in pairwise(leading)) if numbered else Counter()
    # A gap or a repeat still counts as an index, so that it is reported as one.
    counts_up = len(widths) == 1 and steps[1] > 0 and steps[1] >= 0.6 * (len(data) - 1)
    if counts_up and not any(re.match(r"[0-9]+,0[0-9]", token) for _, token in inside):
        if len(data) > 3 or decimal == "." or any("." in token for _, token in inside):
            return ","
        raise ambiguous_comma(*inside[0])
    if len(widths) == 1 and 1 not in widths and decimal is None:
        raise ambiguous_comma(*inside[0])
    return SPACE if decimal is None or all(is_grouped(token, ",") for _, token in inside) else ","
