"""Finds the samples in a table: one to a row, one to a column, one to a block, or stacked."""

from typing import NamedTuple

import numpy as np

from .._base.errors import InputError, shown
from . import axes, blocks, columns, patterns, stacks, words
from .request import MATSUBARA, REAL_PARTS, Request, counted
from .table import Table

# R, MATLAB and Excel number columns in these ways, whatever they hold.
_DEFAULT_HEADINGS = ("V1", "X1", "Var1", "x1", "Column1")
# Values past this size may be whole only because they were printed with few digits.
_LARGE = 1000


class Samples(NamedTuple):
    # One sample a row.
    table: Table
    # One column with the index or the time of each of the table's columns.
    labels: Table | None
    layout: str


def find(table: Table, request: Request) -> Samples | None:
    """None if the table holds one value for each index or time."""
    if request.samples is False or not (request.samples or request.timed):
        return None
    axis = columns.find(table, request, "time_column")
    if keys := stacks.find_keys(table, request):
        found = Samples(*stacks.unstack(table, keys, request), "stacked")
    elif (rows := blocks.as_samples(table, request)) is not None:
        found = Samples(table.gathered(rows, 0), None, "one to a block")
    elif request.samples and axis is not None:
        found = _one_to_a_column(table, axis, request)
    elif request.samples or (axis is None and _has_sample_rows(table, request)):
        found = _one_to_a_row(table, request)
    else:
        return None
    request.taken.append(f"{counted(found.table.height, 'sample')}, {found.layout}")
    return found


def _has_sample_rows(table: Table, request: Request) -> bool:
    """With times, the rows are samples unless a keyword, a heading or the first column says otherwise."""
    if table.height < 2 or request.column not in (None, *REAL_PARTS) or request.sigma_column is not None:
        return False
    if {*words.AXES, *words.NOISES, "real", "imaginary"} & {*table.roles} or "frequency" in table.roles[:2]:
        return False
    if len(numeric := [j for j in range(table.width) if not columns.is_label(table, j)]) < 2:
        return False
    numbered = len(numeric) > 3 and words.heading_numbers(table.headings or [])
    if numbered or table.roles[numeric[0]] == "sample":
        return True
    first = table.column(numeric[0])
    if len(numeric) < 4 and axes.could_be_times(first, request):
        return False
    if request.kind == MATSUBARA and not np.iscomplexobj(table.numbers):
        return bool(request.even) and request.frequencies is not None and not patterns.rises(first)
    timelike = patterns.is_even(first) or (table.height > 4 and patterns.rises(first))
    if len(numeric) > 3:
        # Whole numbers before many columns label the samples.
        return not timelike or table.height < 4 or patterns.is_whole(first)
    return not (timelike or patterns.counts_up(first))


def _one_to_a_column(table: Table, axis: int, request: Request) -> Samples:
    others = (j for j in range(table.width) if j != axis)
    used = [j for j in others if not (columns.is_label(table, j) or table.numbers_the_rows(j))]
    if not used or request.column is not None or any(table.roles[j] in words.NOISES for j in used):
        cause = "with time_column= and samples=True every other column is a sample, so there must be some"
        raise InputError(f"{cause}, and none can be chosen or state a noise")
    table.require_numbers(used)
    request.taken.append(f"{request.axis_noun} from column {table.name(axis)}")
    columns.leave_out(table, [axis, *used], request)
    return Samples(table.columns(used).transposed(), table.columns([axis]), "one to a column")


def _one_to_a_row(table: Table, request: Request) -> Samples:
    start = columns.find(table, request, "column")
    labels = _label_columns(table) if start is None else range(start)
    used = [j for j in range(table.width) if j not in labels]
    if not used:
        raise InputError("the file has no values, but only labels")
    columns.leave_out(table, used, request)
    samples = table.columns(used)
    unheaded = [table.column(j) for j in labels if not table.heading(j)]
    indexed = start is None and any(map(patterns.counts_up, unheaded))
    if not request.samples:
        blocks.check_one_ensemble(table, samples.numbers.real)
    if (indexed or not request.samples) and not patterns.could_be_samples(samples.numbers.real):
        raise InputError(
            "the rows are too unlike to be samples, so column 0 or a row may hold the times or the index. To "
            "take one column, pass column=. If each column is a sample, pass time_column=0 and samples=True. "
            "To exchange rows and columns, pass transpose=True (--transpose). If each row is a sample after "
            "all, pass samples=True, with column= for the first that holds values"
        )
    return Samples(samples, heading_labels(samples), f"one to a row, from column {table.name(used[0])}")


def _label_columns(table: Table) -> list[int]:
    """The columns that name the samples. Among measured values, whole numbers are labels or are refused."""
    whole = [patterns.is_whole(table.numbers[:, j]) for j in range(table.width)]
    labels: list[int] = []
    for j, numbers in enumerate(table.numbers.real.T):
        if table.roles[j] == "sample" or columns.is_label(table, j):
            labels.append(j)
        elif whole[j] and not words.heading_numbers([table.heading(j)]):
            telling = not all(whole) and min(np.abs(table.numbers[0, max(j - 1, 0) : j + 2])) < _LARGE
            rising = (telling or table.height > 9) and (np.diff(numbers) > 0).sum() > 0.75 * len(numbers[1:])
            counts = rising or (patterns.is_even(numbers) and (table.height > 3 or bool(table.headings)))
            normalised = numbers[0] in (0, 1) and not np.ptp(numbers)
            if counts and j == len(labels) < table.width - 1:
                labels.append(j)
            elif table.height > 3 and telling and not normalised:
                cause = f"column {table.name(j)} holds whole numbers among measured ones, as a label would"
                raise InputError(f"{cause}: pass samples=True, and the first of values as column= (--column)")
    return labels


def heading_labels(samples: Table) -> Table | None:
    """Among numbered headings, a column without a number is not one of the values."""
    headings = samples.headings or []
    others = [heading for heading in headings if not words.heading_numbers([heading])]
    if others and len(headings) - len(others) > 1:
        cause = f"the column {shown(others[0])} is not numbered like the others, so it may not hold values"
        raise InputError(f"{cause}: remove it, number it, or head it 'sample' if it counts the samples")
    numbers = words.heading_numbers(headings)
    if not numbers or headings[0] in _DEFAULT_HEADINGS:
        return None
    return Table.of_text([[number] for number in numbers], lambda _: "the header")
