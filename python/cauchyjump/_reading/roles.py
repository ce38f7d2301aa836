"""Gives every column of a table of values a role, or refuses the table with the keyword that would."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from . import captions, columns, patterns, words
from .axes import could_be_times
from .columns import ambiguous
from .request import IMAGINARY_TIME, MATSUBARA, Request, keyword
from .table import Table

# Such as `a × 10^3`.
_FACTOR = re.compile(r"10 ?(\^|\*\*)|[*×x/(\[] ?1(\.0*)?(e[-+]?[0-9]|00)", re.I)
_JUDGED_ROWS = 20


class Roles(NamedTuple):
    # The index, the times or the frequencies.
    axis: int | None
    # The values, or their real and their imaginary part.
    parts: list[int]
    # One column, or one for each part.
    noise: list[int]


def assign(table: Table, request: Request) -> Roles:
    """Keywords come first, then headings, then the order of the columns."""
    value, noise, axis = (columns.find(table, request, kind + "column") for kind in ("", "sigma_", "time_"))
    chosen = [j for j in (value, noise, axis) if j is not None]
    if len(set(chosen)) < len(chosen):
        raise InputError("two of column, sigma_column and time_column name the same column")
    free = [j for j in range(table.width) if j not in chosen and not columns.is_label(table, j)]
    needed = 1 if value is None else 0
    if request.time_column is None and len(free) > needed:
        axis = _find_axis(table, free, request)
    free = [j for j in free if j != axis]
    if axis is not None or request.time_column is False:
        # Beside the axis, a column is left out as another only if it counts.
        named = (j for j in [*free, value] if j is not None and table.roles[j] in (*words.AXES, "sample"))
        table = replace(
            table,
            refuted=tuple(
                j for j in named if not (patterns.is_even(x := table.column(j)) or np.isnan(x).any())
            ),
        )
    if len(free) > needed and (axis is not None or request.time_column is False):
        # Row numbers may come before the index, and an index may stand beside the times.
        if table.numbers_the_rows(free[0]) and (axis is None or free[0] < axis):
            del free[0]
        free = [j for j in free if not (request.timed and table.roles[j] in words.AXES)]
    noises = [j for j in free if table.roles[j] in words.NOISES]
    rest = [j for j in free if j not in noises]
    if request.kind == MATSUBARA:
        parts, noises = _complex_columns(table, value, rest, noises, request)
    else:
        parts, noises = _real_columns(table, axis, value, rest, noises, request)
    if request.sigma_column is not None:
        noises = [] if noise is None else [noise]
    else:
        for j, part in zip(noises, parts, strict=False):
            captions.check_noise(table, j, part, request)
    if value is None:
        _check_values(table, parts[0], axis)
    uses = {j: "bound" if table.roles[j] == "bound" else "sigma" for j in noises}
    columns.enter(table, parts, uses if axis is None else uses | {axis: request.axis_noun}, request)
    return Roles(axis, parts, noises)


def _find_axis(table: Table, free: list[int], request: Request) -> int | None:
    if (named := columns.named_axis(table, request)) is not None and named in free:
        if table.roles[named] == "time" and not request.timed:
            ways = f"{keyword('time_column')} for a correlator at all of them, {keyword('times')} for some"
            raise InputError(f"column {table.name(named)} holds times: pass {ways}, or beta= for G(τ)")
        return named
    first, numbers = free[0], table.column(free[0])
    leads = all(columns.is_label(table, j) for j in range(first))
    if not leads or table.roles[first] not in (None, "frequency") or table.is_text(first):
        return None
    if len(free) > 2 and table.height > 2 and patterns.counts_up(numbers):
        second = table.column(free[1])
        if patterns.counts_up(second) and not table.headings:
            return free[1]
        if patterns.is_even(second) or (request.timed and patterns.rises(second) and second[0] >= 0):
            option = keyword("time_column" if request.timed else "column")
            raise ambiguous(table, f"columns {first} and {free[1]} both rise like labels", option)
    timelike = request.timed and (patterns.rises(numbers) or could_be_times(numbers, request))
    if (
        request.kind == MATSUBARA
        and request.beta is not None
        and len(free) == 2
        and not np.iscomplexobj(table.numbers)
    ):
        return first if patterns.is_even(numbers) or request.even else None
    if timelike or request.kind in (IMAGINARY_TIME, MATSUBARA):
        return first
    # Small whole numbers beside the values are an index, even one that is then found faulty.
    small = patterns.is_whole(numbers) and 0 <= numbers.min() <= numbers.max() < 1e5
    typed = str(table.cell(0, first)).isdecimal() and not table.headings
    return first if patterns.counts_up(numbers) or (small and typed) else None


def _real_columns(
    table: Table, axis: int | None, value: int | None, rest: list[int], noises: list[int], request: Request
) -> tuple[list[int], list[int]]:
    """One column of values, and at most one of noise."""
    if request.timed:
        # An imaginary part that vanishes is no second series, and no noise.
        rest = [j for j in rest if table.numbers[:, j].any() or (value is None and j == rest[0])]
    pair = rest if value is None else [value, *rest]
    in_order = len(pair) == 2 and axis is not None and axis < pair[0] < pair[1]
    if in_order and not (noises or table.roles[pair[1]]):
        unwanted = request.sigma_column is False
        if unwanted or (request.sigma_column is None and _could_be_noise(table, pair[1], pair[:1])):
            rest, noises = rest[:-1], rest[-1:]
    if value is None and len(rest) != 1:
        options = "column= (--column), any noise with sigma_column= and any times with time_column="
        options += "; if each row is a sample, pass samples=True (--samples), and if one list is wrapped over"
        options += " the lines, column='all'. For ν, Re and Im, pass matsubara=True (--matsubara)"
        raise ambiguous(table, f"{len(rest)} columns could hold the values", options)
    value = rest.pop() if value is None else value
    if request.sigma_column is not None:
        return [value], []
    noises, after = _own_noise(table, value, noises, rest), value + 1
    is_open = not (noises or request.stated("sigma bound cov")) and after in rest and not table.roles[after]
    if is_open and (table.column(after) >= 0).all() and _could_be_noise(table, after, [value]):
        options = f"{keyword('sigma_column')}, which is False if there are none"
        raise ambiguous(table, f"column {table.name(after)} may hold the errors of the values", options)
    return [value], noises


def _own_noise(table: Table, value: int, noises: list[int], others: list[int]) -> list[int]:
    """Among several series, a column of noise belongs to the one that it names, or else that it follows."""
    subjects = {j: words.subject(table.heading(j)) for j in noises}
    foreign = {words.simplified(table.heading(j)) for j in others} - {""}
    noises = [j for j in noises if subjects[j] not in foreign]
    own = any(subjects[j] and subjects[j] == words.simplified(table.heading(value)) for j in noises)
    if len(noises) > 1 or (noises and others and not own and noises[0] != value + 1):
        raise ambiguous(table, "it is unclear which column holds the noise", keyword("sigma_column"))
    return noises


def _could_be_noise(table: Table, j: int, parts: list[int]) -> bool:
    """For a column with no heading that says so. A second series would be larger, or written in full."""
    table.require_numbers([j, *parts])
    if any(re.search("[/(±]", str(table.cell(i, j))) for i in range(min(table.height, _JUDGED_ROWS))):
        return False
    noise, values = np.abs(table.column(j)), np.abs(table.numbers[:, parts]).max(axis=1)
    rounded = all(float(f"{level:.2e}") == level for level in noise[:_JUDGED_ROWS].tolist())
    if table.heading(j) and not words.hints_at_noise(table.heading(j)):
        return bool(np.ptp(noise) == 0 or (noise <= values / (10 if rounded else 100)).all())
    return bool(2 * noise.max() <= values.max() and (rounded or 10 * noise[values.argmax()] <= values.max()))


def _complex_columns(
    table: Table, value: int | None, rest: list[int], noises: list[int], request: Request
) -> tuple[list[int], list[int]]:
    """Re and Im, or one complex column, or with `even` one real column. Each may be followed by its noise."""
    rest = rest if value is None else [value, *(j for j in rest if j > value)]
    if not noises and request.sigma_column is None:
        unnamed = [j for j in rest[1:] if table.roles[j] is None and (table.column(j) > 0).all()]
        noises = [j for j in unnamed if _could_be_noise(table, j, [k for k in rest if k != j])]
    parts = [j for j in rest if j not in noises]
    alone = bool(parts) and (table.numbers[:, parts[0]].imag.any() or (request.even and len(parts) == 1))
    count = 1 if alone else 2
    if len(parts) < count:
        cause = f"{len(parts)} column(s) hold values, and {len(noises)} look like noise"
        needs = "a real and an imaginary part, or even=True (--even) if one part vanishes"
        raise InputError(f"{cause}. Matsubara data need {needs}. If none is noise, pass sigma_column=False")
    if len(parts) > count and value is None and request.sigma_column is not False:
        options = f"{keyword('column')} for the real part, which the imaginary one follows, and sigma_column="
        raise ambiguous(table, f"{len(parts)} columns could hold the values", options)
    if request.sigma_column is None and noises and max(len(noises), len(parts)) > count:
        raise ambiguous(table, "it is unclear which column holds the noise", keyword("sigma_column"))
    ordered = captions.real_first(table, parts[:count], request)
    noises = noises if ordered[0] == parts[0] else noises[::-1]
    swapped = len(noises) == 2 and words.is_pair(*map(table.heading, noises[::-1]))
    return ordered, noises[::-1] if swapped else noises


def _check_values(table: Table, j: int, axis: int | None) -> None:
    """A column that is taken for the values only because no other is left must look the part."""
    beside_words = table.width > 1 and axis is None and not table.heading(j)
    counts = beside_words and table.height > 2 and table.numbers_the_rows(j)
    if counts or table.roles[j] in (*words.AXES, "sample"):
        raise InputError(f"the file has no values, but only the column {table.name(j)}, which counts")
    if _FACTOR.search(table.heading(j)):
        advice = f"to take the numbers as they stand, name the column with {keyword('column')}"
        raise InputError(f"column {table.name(j)} is headed with a factor, which is never applied: {advice}")
