"""What stands above and below a table: titles, the header, rules and footers."""

import re
from collections import Counter
from collections.abc import Container
from itertools import pairwise
from statistics import mode
from typing import Any

from .._base.errors import InputError, shown
from . import words
from .request import Request
from .sheets import MOST_TITLES, Row, Sheet
from .spelling import is_number, is_placeholder
from .table import EMPTY, Indices

# Such as `beta = 5.7`.
_SETTING = re.compile(r"[^\W\d][^\d=:,;\t]*[=:] *[^\s,;].*")
# A sign, or a name such as a[0], that could stand before the first value.
_LEAD = re.compile(r"\W+|[acf]\W?0\W?")
_DIGITS = re.compile(r"\W?[0-9]*\.[0-9]{3}|\W?[0-9][-+./0-9e]*[;|]")
_PANDAS_FOOTER = re.compile(r".{0,200}\bdtype: \w+|\[[0-9]+ rows x [0-9]+ columns\]")
_TIME_HEADING = re.compile(r"(t|tau|τ|[acg]|mu)[_=(\[]?[0-9.]+[)\]]?", re.I)
# One heading of several words, such as `Im G`, `relative error` or `error of the mean`.
_OPENERS = (
    "re|im|real|imag(?:inary)?|abs|arg|phase|rel(?:ative)?|stat(?:istical)?|std|standard|matsubara|euclidean"
)
_HEADING = re.compile(rf"(?i)(?:(?:{_OPENERS})\.? )*\S+(?: (?:of|on|in|to)(?: the)? \S+| [(\[]\S*)*")


def first_data_row(sheet: Sheet, rows: list[Row]) -> int:
    """The data are the rows that start with a number, or with a tag if more of them do that."""
    plain = [i for i, row in enumerate(rows) if any(map(is_number, row.filled[:1]))]
    tagged = [i for i, row in enumerate(rows) if row.is_tagged]
    # Under a full row of usual headings the data start at once, whatever stands in their first column.
    for i in range(min([*plain, len(rows) - 2])):
        width, below = len(rows[i].cells), rows[i + 1 : i + 3]
        if width > 2 and _is_header(rows[i]) and all(len(r.cells) == width and r.has_number for r in below):
            return i + 1
    tags = Counter(rows[i].filled[0] for i in tagged)
    # What starts with a number below many rows of one tag is a footer.
    ends_plain = plain and tagged and plain[-1] > tagged[-1] and max(tags.values()) <= 2 * len(plain)
    if len(tagged) > len(plain) and not ends_plain:
        width = mode(len(rows[i].filled) for i in tagged)
        return next(i for i in tagged if len(rows[i].filled) == width or tags[rows[i].filled[0]] > 1)
    if not plain:
        for row in (row for row in rows if row.filled):
            start = f"{sheet.place(row.line)} starts with {shown(row.filled[0])}"
            raise InputError(f"the file holds no numbers: {start}, which is not a number")
        raise InputError(EMPTY)
    # A title may start with a number. It is one if it holds words, and a header comes after it.
    for i in range(plain[0] + 1, min(plain[0] + 10, len(rows) - 1)):
        if rows[i - 1].filled and all(map(is_number, rows[i - 1].filled)):
            break
        if _is_header(rows[i]):
            return next((later for later in plain if later > i), plain[0])
    height = len(sheet.filled) - plain[0] - 1
    return plain[len(plain) > 2 and _states_the_size(rows[plain[0]], rows[plain[1]], height)]


def _is_header(row: Row) -> bool:
    return _names_columns(row.filled) and not (row.has_number or _DIGITS.match(row.filled[0]))


def _names_columns(cells: list[str], chosen: Container[Any] = ()) -> bool:
    both_parts = {"real", "imaginary"} <= set(map(words.part, cells))
    return both_parts or any(words.role(cell) or cell in chosen for cell in cells)


def _states_the_size(first: Row, second: Row, height: int) -> bool:
    """Programs in C and Fortran often begin with the number of rows, or of samples and of times."""
    unlike = len(second.filled) not in (1, len(first.filled)) and all(map(is_number, second.filled))
    if not (unlike and all(cell.isdecimal() and len(cell) < 10 for cell in first.filled)):
        return False
    rows, times = map(int, [*first.filled, "1"][:2])
    return height in (rows, rows * times)


def headings(sheet: Sheet, above: list[Row], data: list[Row], width: int, request: Request) -> list[str]:
    """From the lowest row of usual headings, from the last comment, or else from the last title."""
    titles = [row for row in above if row.filled and not sheet.is_rule(row.line)]
    filled = min(width, mode(len(row.filled) for row in data))
    units = [row for top, row in pairwise(titles) if _is_header(top) and all(map(words.is_unit, row.filled))]
    fitting = [row for row in titles if row not in units and not _SETTING.fullmatch(sheet.text(row.line))]
    # `cfg 100` is a setting too, if its like comes again.
    fitting = [row for row in fitting if not (row.has_number and sheet.like(row.line))]
    named = [row for row in fitting if _is_header(row) and len(row.filled) >= filled - 1]
    if named and width == 1 and not above[-1].filled:
        raise InputError(f"{sheet.place(above[-1].line)} is empty: a value is missing")
    dates = [row for row in titles if words.is_date(row.filled[0]) and not row.has_number]
    for row in titles[titles.index(named[-1]) + 1 :] if named else titles:
        if row in dates and not is_placeholder(row.filled[0]):
            # Under a heading, or one after another, dates are what a spreadsheet made of fractions.
            doubtful = filled == 1 and bool(named or dates[1:]) and row.line + 1 == data[0].line
        else:
            doubtful = _may_be_data(sheet, row, data[0], filled) or bool(named and _holds_value(row, filled))
        if doubtful and not (row is titles[-1] and request.use("header")):
            cause = f"{sheet.quoted(row.line)} is not a number, but may have been meant as one"
            raise InputError(f"{cause}. If it is a header, pass header=True (--header)")
    header = (named or fitting)[-1] if fitting else None
    found, longest = header.cells if header else [], max(len(row.cells) for row in data)
    chosen = request.stated("column sigma_column time_column").values()
    bullet = sheet.spaced and data[0].cells[0] in words.BULLETS
    if header and sheet.spaced:
        found = _grouped(found, text := sheet.text(header.line), width - bullet, longest - bullet)
        # More words than columns are a title, unless they promise an error that is not there.
        surplus = len(found) > longest and (words.role(found[-1]) != "sigma" or longest > 2)
        if surplus or (words.is_sentence(text) and (header.has_number or not _names_columns(found, chosen))):
            header, found = None, []
    settled = any(map(words.role, found)) and len(found) >= filled - bool(data[0].is_tagged)
    if not settled and (commented := _commented(sheet, data[0], width - bullet, chosen)):
        header, found = None, commented
    request.leave_out("titles", others := [sheet.text(row.line) for row in titles if row is not header])
    request.above = sheet.comments(data[0].line) + others
    return found


def _commented(sheet: Sheet, first: Row, width: int, chosen: Container[Any]) -> list[str] | None:
    *_, earlier, last = ["", "", *sheet.comments(first.line)]
    is_units = any(len(cells) == width and all(map(words.is_unit, cells)) for cells in sheet.splits(last))
    text = earlier if is_units and words.role(re.split(r"[\s,;|]", earlier)[0]) else last
    for cells in (_grouped(split, text, width, width) for split in sheet.splits(text) if width > 1):
        if len(cells) == width and _names_columns(cells, chosen) and not any(map(is_number, cells)):
            return cells
        # Bare numbers from 1 may only count the columns, as they do for gnuplot.
        times = all(map(str.isdecimal, cells)) and cells[:1] != ["1"] and not first.cells[-1].isdecimal()
        if len(cells) == width > 3 and (times or all(map(_TIME_HEADING.fullmatch, cells))):
            return cells
    return None


def _grouped(cells: list[str], text: str, width: int, longest: int) -> list[str]:
    """Between spaces, `t (ms)` and `Im G` are one heading each, if that leaves one for each column."""
    ways = [re.sub(r"\n(?=[(\[])", " ", "\n".join(cells)).split("\n") if len(cells) > width else cells]
    if len(cells) > longest and width > 2 and not words.is_sentence(text):
        by_words = _HEADING.findall(" ".join(cells))
        # Prose may fall into as many groups by chance, but does not open with the axis.
        opens = words.role(by_words[0]) in (*words.AXES, "frequency") or by_words[0] == "x"
        ways += [re.split(r"\s\s+|\t", text), by_words * opens]
    return next((way for way in ways if len(way) == width), ways[0])


def _holds_value(row: Row, width: int) -> bool:
    """For a row between the header and the data, where only units belong."""
    numbers = [word for word in " ".join(row.filled).split() if is_number(word)]
    return not all(map(str.isdecimal, numbers)) if width == 1 else bool(numbers) and len(row.filled) == width


def _may_be_data(sheet: Sheet, row: Row, data: Row, width: int) -> bool:
    """A first value that is mistyped or unevaluated must not pass for a title: that would shift the rest."""
    (first, *rest), text = row.filled, sheet.text(row.line)
    if _SETTING.fullmatch(text) or words.is_long_date(text):
        return False
    if words.is_formula(text[:1000]) and (width == 1 or row.has_number):
        return True
    if width == 1 and rest:
        return bool((_LEAD.fullmatch(first) and is_number(rest[0])) or _DIGITS.match(first))
    if width == 1:
        return words.could_be_value(first)
    # Whole numbers alone may be sizes, or numbered headings.
    measured = not all(map(str.isdecimal, rest))
    ends_in_a_row = len(rest) >= width and all(map(is_number, rest[-width:]))
    if is_number(first) or first == data.filled[0] or ends_in_a_row:
        return measured and any(map(is_number, rest))
    full = len(rest) == width - 1 and all(is_number(cell) or is_placeholder(cell) for cell in rest)
    return full and (words.could_be_value(first) or (measured and not words.role(first)))


def without_footer(sheet: Sheet, body: Indices, first: Row, request: Request) -> Indices:
    """Below the data may stand empty rows and rules, pandas' summary, or prose that is set apart."""
    end, indexed = len(body), len(first.filled) > 1 and all(map(is_number, first.filled[:2]))
    for i in range(len(body) - 1, max(len(body) - MOST_TITLES, 0), -1):
        text, row, over = sheet.text(body[i]), sheet.row(body[i]), body[i - 1]
        if not row.filled or sheet.is_rule(row.line) or _PANDAS_FOOTER.fullmatch(text):
            end = i if end == i + 1 else end
        elif not _is_prose(row, text, first):
            break
        elif over + 1 < row.line or not sheet.text(over).strip("-=_,;| ") or (indexed and " " in text):
            end = i
    request.leave_out("footers", [one for one in map(sheet.text, body[end:]) if any(map(str.isalpha, one))])
    return body[:end]


def _is_prose(row: Row, text: str, first: Row) -> bool:
    """With numbers in it, it must be a setting or have several words, and be unlike a row of the table."""
    alike = len(row.cells) == len(first.cells) > 1
    if re.match(r"(?![acf]\W?[0-9])[^\W\d][^=:]*[=:] *\S", text):
        return not alike or is_number(first.cells[0])
    if not (row.has_number or any(map(words.could_be_value, row.filled))):
        return words.is_remark(text)
    several = words.is_remark(text) and len(re.findall(r"\b[^\W\d]{2,}\b", text)) > 1
    return several and not (alike and (is_number(row.cells[-1]) or first.is_tagged))
