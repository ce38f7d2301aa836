"""Lists as programs print them: Python, NumPy, gvar, Julia, R, MATLAB, Mathematica, Maple, Sage and PARI."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from .._base.errors import InputError, shown
from .lines import Lines
from .request import Request
from .spelling import is_number
from .table import Table, check_size
from .words import could_be_value, is_formula

# A prompt or an assignment. Its group is the name.
ASSIGNMENT = r"\s*(?:(Out\[[0-9]+\](?://\w+)?|%[0-9]+|[^\W\d][\w.]*(?:[(\[]\w+[)\]])?)\s*(?::?=|:|<-)\s*|\(%o[0-9]+\)\s*)?"
_CONSTRUCTOR = r"(?:\w+\.)?(?:array|tensor|vector|[mM]atrix|Vector|SVector|Vec|list)\s*\(\s*"
_JULIA_TYPE = r"(?:Rational|Float|BigFloat|BigInt|Int|Real|Any|Complex|Measurement)\w*(?:\{\w+\})?(?=\[)"
_OPENING = re.compile(
    rf"{ASSIGNMENT}(?:({_CONSTRUCTOR})|{_JULIA_TYPE}|c(?=\([^)]*,))?"
    r"(?=[\[{(][\s\[{(]*(?:$|[-+.'\"0-9\]})]|[\w.]+[(\[]|nan|inf))"
)
# (1+2j), (1.0, 2.0) and (3.3±0.1)e-5 are cells of a table, unless one list is all that the line holds.
_CELL = re.compile(r"\s*\([^\s(),]+(?:j|±[0-9.]+|, *[^\s(),]+)\)(?!\s*[,\])])")
# Such as `[-] [GeV]`, under a header.
_UNITS = re.compile(r"(?:[\s,;|]*(?:[\[(](?:[-1]|[^\[\](),]*?(?<![0-9.])[^\W\d][^\[\](),]*)[\])]))+[\s,;|]*")
_WRAPPED = re.compile(
    r"\b(?:(?:np|numpy)\.(?:float|int|uint|complex|longdouble|str_)[0-9]*|Decimal|mpf|mpfr|mpz|gvar)"
    r"\(\s*['\"]?([^\s(),'\"]+(?:\([0-9.]+\))?)['\"]?(?:,\s*[0-9]+)?\)|\bObs\[([^\]\s]+)\]"
)
# Mathematica's a[1] -> 1/3, and an entry of a dictionary.
_RULE = re.compile(r"(?:\b\w{1,20}\[([0-9]+)\]|(?<![\w.])([0-9]{1,9})) *(?:->|=>|: ) *([^,}\s]+)")
_ENDING = re.compile(r",?\s*(?:shape=\([0-9, ]*\),?\s*)?(?:dtype=[\w.']+)?\s*\)?[~']?\s*[;:$]?")
_TOKEN = re.compile(
    r"\([-+.0-9e]+(?:j\)|±[.0-9]+\)(?:e[-+]?[0-9]+)?)|[-+.0-9]+\([.0-9]+\)(?:[eE][-+]?[0-9]+)?"
    r"|[\[\]{}(),;]|[^\s\[\]{}(),;]+"
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_R_POSITION = re.compile(r"\s*\[([0-9]{1,9})\] +(?=[-0-9.N])")
_PROMPT = re.compile(r"(\?|>+|gp ?>|julia>|sage:|In ?\[[0-9]+\]:=?|\(%i[0-9]+\)) ")
_MOST_TITLES = 20


def read_list(lines: Lines, request: Request) -> Table | None:
    """None unless a list opens in the file with only titles before it."""
    numbered, titles = lines.numbered(), list[tuple[int, str]]()
    for index, line in islice(numbered, _MOST_TITLES):
        is_row = _CELL.match(line) or (titles and _UNITS.fullmatch(line[:200]))
        if _R_POSITION.match(line) or (_OPENING.match(line) and not is_row):
            break
        if re.match(r"\s*[-+.(]?[0-9]", line) and not re.match(r"\s*[0-9]+-element|.*:$", line):
            return None
        titles.append((index, line))
    else:
        return None
    numbered = chain([(index, line)], numbered)
    # R's print, called in a loop, tags every row with [1].
    starts = [text.split()[0] for _, text in islice(lines.numbered(), len(titles), len(titles) + 2)]
    if starts == ["[1]", "[1]"]:
        return None
    accept_titles(titles, request)
    if _R_POSITION.match(line):
        return _r_vector(numbered)
    names: list[str] = []
    tables: list[Table] = []
    for index, line in numbered:
        opening = _OPENING.match(line)
        if opening is None or (tables and not opening[1]):
            raise InputError(f"line {index + 1}: the list has ended, but {shown(line.strip())} follows it")
        names.append(opening[1] or "the list")
        tables.append(_one_list(chain([(index, line[opening.end() :])], numbered)))
    return tables[request.pick_alone(names, "lists")] if len(names) > 1 or request.dataset else tables[0]


def accept_titles(titles: list[tuple[int, str]], request: Request) -> None:
    """The lines above a list or a series are titles, unless they could belong to it."""
    for index, line in titles:
        text = line.strip()
        if _PROMPT.match(text):
            continue
        factor = text[-1] in "*/+-^" and any(map(str.isalnum, text))
        is_value = is_number(text.split()[0]) or (" " not in text and could_be_value(text))
        if factor or is_value or is_formula(text):
            raise InputError(f"line {index + 1}: {shown(text)} is no title, and no part of what follows it")
    request.leave_out("titles", [line.strip() for _, line in titles])


def _r_vector(numbered: Iterator[tuple[int, str]]) -> Table:
    """R starts each line with the position of its first item."""
    rows: list[list[str]] = []
    places: list[int] = []
    for index, line in numbered:
        position = _R_POSITION.match(line)
        if position is None or int(position[1]) != len(rows) + 1:
            raise InputError(f"line {index + 1}: {shown(line.strip())} does not go on from item {len(rows)}")
        rows += [[cell] for cell in line[position.end() :].split()]
        places += [index] * (len(rows) - len(places))
    return Table.of_text(rows, lambda i: f"line {places[i] + 1}")


def _one_list(numbered: Iterator[tuple[int, str]]) -> Table:
    """A list of numbers, or of rows of numbers. Takes lines up to the one on which it closes."""
    closers: list[str] = []
    rows: list[list[str]] = [[]]
    places: list[int] = []
    depths: set[int] = set()
    separators: set[bool] = set()
    last = ""
    for index, text in numbered:
        place = f"line {index + 1}"
        line = _WRAPPED.sub(r"\1\2", text)
        line = _RULE.sub(r"{\1\2, \3}", line) if ">" in line or ": " in line else line
        for match in _TOKEN.finditer(line):
            token = match[0]
            if token in _CLOSERS:
                closers.append(_CLOSERS[token])
            elif token in "]});":
                if token != ";" and closers.pop() != token:
                    raise InputError(f"{place}: the brackets do not match")
                if not closers:
                    if not _ENDING.fullmatch(rest := " ".join(line[match.end() :].split())) and rest:
                        raise InputError(f"{place}: the list ends here, but {shown(rest)} follows it")
                    if rest == "," and not _ENDING.fullmatch(" ".join(next(numbered, (0, "?"))[1].split())):
                        raise InputError(f"{place}: the list ends here, but more follows it")
                    return _as_table([row for row in rows if row], places, depths == {1} and len(rows) == 1)
                if rows[-1]:
                    rows.append([])
            elif token == ",":
                if last in ",[{(":
                    raise InputError(f"{place} has an empty item between two commas")
            else:
                depths.add(len(closers))
                if rows[-1]:
                    separators.add(last == ",")
                if token in ("...", "…") or token.startswith("<<"):
                    cause = f"{place}: the list was shortened with {token!r} when it was printed"
                    raise InputError(f"{cause}, so values are missing")
                if len(depths) > 1 or len(closers) > 2 or len(separators) > 1:
                    cause = f"{place}: at {shown(token)}, the list holds other things than numbers"
                    raise InputError(f"{cause} or rows of numbers. Formulas are never evaluated")
                rows[-1].append(token.strip("\"'"))
                places.append(index)
                check_size(len(rows), len(places))
            last = token
    raise InputError(f"{place}: the list is not closed, so the file may be cut short")


def _as_table(rows: list[list[str]], places: list[int], flat: bool) -> Table:
    rows = [[cell] for row in rows for cell in row] if flat else rows
    return Table.of_text(rows, lambda i: f"line {places[min(i * len(rows[0]), len(places) - 1)] + 1}")
