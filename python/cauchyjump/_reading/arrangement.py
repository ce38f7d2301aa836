"""Gives a meaning to a sheet's first row and first column, which may be labels though they are numbers."""

import re
from dataclasses import replace

import numpy as np

from .._base.errors import InputError, shown
from . import words
from .patterns import counts_up, is_even, is_whole, rises
from .request import Request, keyword, listed
from .table import Table

_NUMBERED_LABEL = re.compile(r"(?:[^\W\d]+_?[\[({]?)?([0-9]{1,9})[\])}]?[:=]?")


def arranged(table: Table, first_line: str, request: Request) -> Table:
    if _starts_with_header(table, first_line, request):
        above = table.above
        rest = table.rows(range(1, table.height)).headed([table.cell(0, j) for j in range(table.width)])
        table = replace(rest, breaks=[i - 1 for i in table.breaks if i > 1], above=lambda i: above(i + 1))
    if table.width > 1 and table.is_text(0):
        return _with_labels(table, request)
    if table.height == 1 and not request.samples and table.headings and words.heading_numbers(table.headings):
        return _transposed(table, ["value"])
    return _with_row_names(table, first_line, request)


def _starts_with_header(table: Table, first_line: str, request: Request) -> bool:
    """Whether the first row of numbers counts the columns, as pandas writes it, or lists their times."""
    impossible = any(table.roles) or table.height < 2
    if request.pending("header"):
        if request.header and impossible:
            cause = "header=True would have no effect"
            raise InputError(f"{cause}: there is no row of numbers above the data to be a header")
        return bool(request.use("header"))
    if impossible or request.transpose or request.dataset is not None:
        return False
    # The corner above a column of row names is empty.
    corner = int(table.width > 1 and not table.cell(0, 0))
    first, below = table.numbers[0, corner:].real, table.numbers[1:100, corner:].real
    typed_whole = all(str(table.cell(0, j)).isdecimal() for j in range(corner, table.width))
    if len(first) > 3:
        if is_even(first) and not is_even(below[0]):
            return True
        doubtful = len(first) > 4 and rises(first) and not any(map(rises, below[:, 1:]))
    elif corner:
        return typed_whole and (len(first) == 1 or is_even(first))
    else:
        short = table.width == 3 and all(len(table.cell(0, j)) < 5 < len(table.cell(1, j)) for j in range(3))
        stands_out = (typed_whole or short) and len(below) > 1 and not any(map(is_whole, below.T))
        if table.width > 1:
            timelike = is_even(table.column(0)) or (table.height > 4 and rises(table.column(0)))
            return stands_out and is_even(first) and not timelike
        # pandas' heading 0, the number of values, or a title such as "2 loops".
        titled = " " in first_line and (first[0] > 1 or 1 in table.breaks)
        steps = np.diff(table.column(0)[:4])
        breaks_the_run = len(steps) > 2 and steps[0] * steps[1:].sum() < 0 and first[0] == table.height - 1
        doubtful = (typed_whole and breaks_the_run) or (
            stands_out and (first[0] in (0, table.height - 1) or titled)
        )
    if doubtful:
        cause = f"{table.place(0)}: {shown(first_line)} may be data, a count, or a heading as pandas gives"
        raise InputError(f"{cause}. Pass header=True (--header) or header=False (--no-header)")
    return False


def _with_labels(table: Table, request: Request) -> Table:
    """A first column of text numbers the rows, names them, or tags them."""
    labels = table.texts(0)
    names, rest = list(dict.fromkeys(labels)), table.columns(range(1, table.width))
    distinct = len(names) == len(labels)
    if len(names) > 1 and words.role(re.sub("[0-9].*", "", names[0])) == "sample":
        return table.headed(["sample", *(rest.headings or [""] * rest.width)])
    if distinct and len(names) > 1 and table.width <= 3:
        numbers = [match[1] for label in labels if (match := _NUMBERED_LABEL.fullmatch(label))]
        if len(numbers) == len(labels):
            return rest.headed(None).with_first_column("", numbers)
    if len(labels) == 1 and words.could_be_value(labels[0]):
        # It is refused, with its place, as the first of a row of values.
        return table
    if distinct and (len(labels) == 1 or all(words.roles(labels))):
        return _transposed(rest, labels)
    if set(words.AXES) & set(rest.roles) and names[0] not in words.BULLETS:
        return table
    if len(names) > 1 and not (distinct and (request.column is not None or request.samples)):
        tags = f"{listed(names)} (the last from {table.place(labels.index(names[-1]))})"
        advice = f"choose one with {keyword('tag')}. If each names one row, pass column= or samples=True"
        raise InputError(f"the rows have the tags {tags}: {advice}")
    if request.tag is None:
        request.leave_out("tags", names)
    one_list = rest.height < 2 or rest.width < 2 or (rest.width <= 3 and counts_up(rest.column(0)))
    unasked = request.samples is None and request.column is None and names != ["[1]"]
    if unasked and not (one_list or request.timed):
        request.samples = True
    return rest


def _transposed(table: Table, names: list[str]) -> Table:
    """Each row is a named column. Headings that are numbered become the index."""
    numbers = words.heading_numbers(table.headings) if table.headings else None
    if numbers and not set(words.AXES) & set(words.roles(names)):
        names = [name if kind else "value" for name, kind in zip(names, words.roles(names), strict=True)]
        return table.transposed(names).with_first_column("n", numbers)
    return table.transposed(names)


def _with_row_names(table: Table, first_line: str, request: Request) -> Table:
    """R numbers its rows from 1, whatever they hold. It quotes those numbers, and calls a vector x."""
    if not table.headings or table.headings[0] or table.width < 2 or request.time_column in (0, "0"):
        return table
    if table.column(0)[0] != 1 or not counts_up(table.column(0)) or set(words.AXES) & set(table.roles):
        return table
    quoted = first_line.startswith('"') and not first_line.endswith('"')
    if not quoted and table.headings[1] not in ("x", "V1"):
        return table
    if not quoted and request.first is None and request.time_column is None and not request.samples:
        advice = "say where the values start with " + keyword("time_column" if request.timed else "first")
        raise InputError(f"column 0 may be an index from 1, or the row names that R adds: {advice}")
    return table.headed(["row", *table.headings[1:]])
