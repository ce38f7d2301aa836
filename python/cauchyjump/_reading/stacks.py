"""Samples that are stacked, as `t value` or `cfg t value`: each row is one time of one sample."""

from dataclasses import replace

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from . import blocks, captions, columns, patterns, words
from .columns import ambiguous
from .request import MATSUBARA, Request, keyword
from .table import Indices, Table

# Beside their keys, stacked rows have room for Re, Im and their errors. Wider rows are whole samples.
_MOST_BESIDE_KEYS = 4


def find_keys(table: Table, request: Request) -> list[int]:
    """The columns that say which time, and which sample, a row belongs to. None if it is no stack.

    The time's column comes first, if a keyword or a heading tells which it is.
    """
    if table.width < 2 or table.height < 4 or request.time_column is False:
        return []
    values, axis = table.column(table.width - 1), columns.named_axis(table, request)
    if axis is not None and not _repeats(table.column(axis), values):
        return []
    named = [j for j, role in enumerate(table.roles) if role == "sample" and j != axis]
    leading = []
    for j in range(table.width - 1):
        if j == axis or j in named or table.is_text(j) or (j == 0 and table.numbers_the_rows(j)):
            continue
        if not _repeats(table.column(j), values):
            break
        if np.ptp(table.column(j)):
            leading.append(j)
    if axis is not None:
        return [axis, *leading, *named]
    return leading + named if leading and table.width - len(leading + named) <= _MOST_BESIDE_KEYS else []


def _repeats(numbers: Floats, values: Floats) -> bool:
    """Whether each of the numbers comes again, and not by chance as rounded values would."""
    counts = np.unique(numbers, return_counts=True)[1]
    if 2 * len(counts) > len(numbers) + 1 or np.isnan(numbers[0]):
        return False
    orderly = (np.diff(numbers) < 0).mean() < 0.3 and counts.max() < 2 * np.median(counts)
    few = len(counts) <= 3 and np.ptp(counts) <= 1
    return bool(orderly or few or (patterns.is_whole(numbers) and not patterns.is_whole(values)))


def unstack(table: Table, keys: list[int], request: Request) -> tuple[Table, Table]:
    """One sample a row, and the column of their times."""
    parts = _value_columns(table, keys, request)
    value, *imaginary = parts = captions.real_first(table, parts, request) if parts[1:] else parts
    table.require_numbers([j for j in keys if not table.is_text(j)] + parts)
    axis, *labels = _time_first(table, keys, value, request)
    rows = _rows_by_time(table, axis)
    if labels:
        rows = _matched(table, rows, labels)
    elif not ((np.ptp(rows, axis=1) == rows.shape[1] - 1).all() or (np.diff(rows, axis=0) == 1).all()):
        cause = "the times neither cycle nor come in runs"
        raise InputError(f"{cause}, so it is unclear which rows are one sample")
    if not request.samples and "sample" not in [table.roles[j] for j in labels]:
        blocks.check_repeats_are_samples(table, rows)
    columns.enter(table, parts, {axis: request.axis_noun} | dict.fromkeys(labels, "sample labels"), request)
    samples = table.gathered(rows, value)
    if imaginary:
        samples = replace(samples, numbers=samples.numbers + 1j * table.column(imaginary[0])[rows])
    return samples, table.columns([axis]).rows(rows[0])


def _value_columns(table: Table, keys: list[int], request: Request) -> list[int]:
    """The values, or the real and the imaginary part of Matsubara data."""
    rest = []
    for j in sorted({*range(table.width)} - {*keys}):
        if columns.is_label(table, j):
            if len(set(table.texts(j))) > 1 and not request.samples:
                raise ambiguous(table, f"column {table.name(j)} tags different rows", keyword("tag"))
        elif table.roles[j] in words.NOISES and not request.samples:
            again = np.flatnonzero(table.column(keys[0]) == table.column(keys[0])[0])[-1]
            raise blocks.refusal(table, again, "pass samples=True and column= to leave their errors out")
        elif not (table.numbers_the_rows(j) or (patterns.is_whole(x := table.column(j)) and not np.ptp(x))):
            rest.append(j)
    most = 2 if request.kind == MATSUBARA and not np.iscomplexobj(table.numbers) else 1
    if (value := columns.find(table, request, "column")) is not None:
        return [value, *(j for j in rest if j > value)][:most]
    if not 0 < len(rest) <= most:
        options = f"{keyword('column')} if they are samples, or choose a block with {keyword('dataset')}"
        raise ambiguous(table, f"the rows are stacked, and {len(rest)} columns could be values", options)
    return rest


def _time_first(table: Table, keys: list[int], value: int, request: Request) -> list[int]:
    """Among keys without headings, the time is the one along which the values change."""

    def change(j: int) -> float:
        slots = np.unique(table.column(j), return_inverse=True)[1]
        return float((np.bincount(slots, table.column(value)) / np.bincount(slots)).std())

    unnamed = [j for j in keys if table.roles[j] != "sample"]
    if len(unnamed) > 1 and columns.named_axis(table, request) is None:
        changes = {j: change(j) for j in unnamed}
        keys = sorted(keys, key=lambda j: -changes.get(j, -1))
        if not changes[keys[0]] > 2 * changes[keys[1]]:
            raise ambiguous(table, "it is unclear which column holds the times", keyword("time_column"))
    for j in keys[1:]:
        if j in unnamed and (table.heading(j) or len(keys) > 2) and not request.samples:
            cause = f"column {table.name(j)} may label samples or different quantities"
            raise InputError(f"{cause}: pass samples=True (--samples) if all the rows are samples of one")
    return keys


def _rows_by_time(table: Table, axis: int) -> Indices:
    """A matrix of row numbers, with one column for each time in rising order."""
    times, counts = np.unique(table.column(axis), return_counts=True)
    if np.ptp(counts):
        rare = counts.argmin()
        first = table.where(int(np.argmax(table.column(axis) == times[rare])), axis)
        cause = f"the stacked samples are not complete: {times[rare]:g} comes {counts[rare]} times"
        raise InputError(f"{cause} from {first} but {times[counts.argmax()]:g} comes {counts.max()} times")
    return np.argsort(table.column(axis), kind="stable").astype(np.int32).reshape(len(times), -1).T


def _matched(table: Table, rows: Indices, keys: list[int]) -> Indices:
    """Order the rows of each time so that the samples' labels agree, and check that none comes twice."""
    keyed = [table.texts(j) if table.is_text(j) else table.column(j) for j in keys]
    labels = [np.unique(one, return_inverse=True)[1] if isinstance(one, list) else one for one in keyed]

    def strays() -> Indices:
        return np.concatenate([rows[label[rows] != label[rows[:, :1]]] for label in labels])

    if len(strays()):
        rows = np.take_along_axis(rows, np.lexsort([label[rows] for label in labels], axis=0), axis=0)
        if len(stray := strays()):
            cause = "the stacked samples are not complete"
            raise InputError(f"{cause}: see the sample on {table.place(stray[0])}")
    once = np.unique([label[rows[:, 0]] for label in labels], axis=1, return_index=True)[1]
    if len(twice := np.delete(rows[:, 0], once)):
        raise InputError(f"{table.place(twice[0])} repeats a sample and a time that came before")
    return rows
