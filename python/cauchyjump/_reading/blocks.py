"""Tells the blank lines and remarks inside one set of data from those between two."""

from itertools import pairwise

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from . import patterns, words
from .request import ALL_COLUMNS, REAL_PARTS, Request, keyword, listed
from .table import Indices, Table

# Fewer repeats than this are as likely to be different quantities, and are samples only if something says so.
_FEWEST_SAMPLES = 4
# Blocks of samples whose means differ by this many standard errors measure different things.
_DIFFERENT = 8
# No more breaks than this are judged one by one.
_JUDGED = 1000


def bounds(table: Table) -> list[tuple[int, int]]:
    return list(pairwise([0, *map(int, table.breaks[:_JUDGED]), table.height]))


def chosen_part(table: Table, request: Request) -> Table:
    """The block and the rows that were asked for, with one list always down a column."""
    if request.pending("dataset") and len(table.breaks):
        table = _chosen_block(table, request)
    if request.pending("tag"):
        texts = [table.texts(j) for j in range(table.width) if table.is_text(j)]
        if not texts:
            raise InputError("tag= would have no effect: the rows have no tags")
        tags = next((column for column in texts if request.tag in column), texts[0])
        names = list(dict.fromkeys(tags))
        tag = names[request.pick_alone(names, "tags", "tag")]
        table = table.rows([i for i, one in enumerate(tags) if one == tag])
    request.source.append(table.span(0, table.height - 1))
    if request.transpose:
        request.taken.append("rows and columns exchanged")
        request.leave_out("headings", table.headings or [])
        table = table.transposed()
    if request.column == ALL_COLUMNS:
        request.column = None
        return table.flattened()
    across = table.height == 1 < table.width and not any(table.roles[1:])
    whole = request.column in (None, *REAL_PARTS) and not request.samples
    return table.transposed() if across and whole else table


def _chosen_block(table: Table, request: Request) -> Table:
    """The block that `dataset` names by its title, by a word of its title, or by its number."""
    starts = [0, *map(int, table.breaks), table.height]
    titles = [table.above(start).title for start in starts[:-1]]
    wanted = str(request.dataset)
    hits = [not wanted.isdecimal() and wanted in title.replace(":", " ").split() for title in titles]
    names = [wanted if hits[i] else title or str(i) for i, title in enumerate(titles)]
    i = request.pick_alone(names, "blocks")
    return table.rows(range(starts[i], starts[i + 1]))


def refusal(table: Table, row: int, join: str) -> InputError:
    names = [table.above(start).title or str(i) for i, (start, _) in enumerate(bounds(table))]
    if len(names) > 1:
        join = f"choose one of the blocks {listed(names)} with {keyword('dataset')}, or {join}"
    return InputError(f"{table.place(row)} seems to start another set of data: {join}")


def check_one_list(table: Table, values: Floats) -> None:
    """Without an index, only the values and the titles can show that a list goes on after a break."""
    spans = bounds(table)
    if len(spans) == 1:
        return
    breaks = [table.above(start) for start, _ in spans]
    titled = all(gap.title for gap in breaks) and max(stop - start for start, stop in spans) > 2
    for (start, row), (_, stop), gap in zip(spans, spans[1:], breaks[1:], strict=False):
        before, after = values[start:row], values[row:stop]
        twins = len(before) == len(after) > 3
        steady = patterns.is_steady(before) and patterns.is_steady(after)
        # Signs that the writer meant two things. They count unless the values join up.
        signs = [titled, gap.blank_lines > 1, twins or min(len(before), len(after)) == 1, steady]
        parted = sum(signs) > 2 or (twins and np.corrcoef(before, after)[0, 1] > 0.999)
        if patterns.starts_again(before, after) or (parted and not patterns.goes_on(before, after)):
            raise refusal(table, row, "pass column='all' for one list, or samples=True if they are samples")


def as_samples(table: Table, request: Request) -> Indices | None:
    """For one column in like blocks: a matrix of row numbers, with one row for each block."""
    lengths = np.diff([0, *table.breaks, table.height])
    if table.width > 1 or len(lengths) in (1, table.height) or (np.ptp(lengths) and not request.samples):
        return None
    if np.ptp(lengths):
        odd = int(np.argmax(lengths != lengths[0]))
        cause = f"the block from {table.place(table.breaks[odd - 1])} has {lengths[odd]} values"
        raise InputError(f"{cause}, but the first has {lengths[0]}")
    table.require_numbers([0])
    rows = np.arange(table.height).reshape(len(lengths), -1)
    if not request.samples:
        if not patterns.rows_are_alike(table.column(0)[rows]):
            return None
        check_repeats_are_samples(table, rows)
    return rows


def check_repeats_are_samples(table: Table, rows: Indices) -> None:
    """Repeats are taken for samples unasked only if they are called so, or are many and titled alike."""
    first, *others = (words.pattern_of(table.above(start).title) for start, _ in bounds(table)[:50])
    called = any(words.role(word) == "sample" for title in others[:1] for word in title.split())
    # The first block may have more above it.
    alike = len(set(others)) <= 1 and all(map(first.endswith, others))
    if not (alike and (called or len(rows) >= _FEWEST_SAMPLES)):
        raise refusal(table, int(rows[-1].min()), "pass samples=True (--samples) if they are samples")


def check_one_ensemble(table: Table, samples: Floats) -> None:
    """Rows of samples must be of the same quantity on both sides of a break."""
    for (start, row), (_, stop) in pairwise(bounds(table)):
        before, after = samples[start:row], samples[row:stop]
        if min(len(before), len(after)) > 2:
            sigmas = np.sqrt(sum(part.var(axis=0, ddof=1) / len(part) for part in (before, after)))
            apart = np.abs(before.mean(axis=0) - after.mean(axis=0)) > _DIFFERENT * sigmas
            if 2 * apart.sum() > len(apart):
                raise refusal(table, row, "pass samples=True (--samples) to take them all as samples")
