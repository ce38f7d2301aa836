"""Standard deviations in a file of their own, each in the place that its value has in the first file."""

from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from .._base.errors import InputError
from .._data.stated_noise import level
from . import blocks, words
from .request import ALL_COLUMNS, Request
from .roles import Roles
from .sources import read_table
from .table import Indices, Table, parts


@dataclass(frozen=True)
class ErrorFile:
    name: str
    table: Table
    own: Request


def open_errors(name: str, content: bytes | IO[bytes], request: Request) -> ErrorFile:
    """It is laid out as the first file is, or else holds the table alone."""
    shape = {"transpose": request.transpose, "column": ALL_COLUMNS if request.column == ALL_COLUMNS else None}
    own = Request(**shape, **request.stated("lines sheet dataset element tag header delimiter decimal"))
    try:
        return ErrorFile(name, blocks.chosen_part(read_table(content, own)[0], own), own)
    except InputError:
        own = Request(**shape)
        return ErrorFile(name, blocks.chosen_part(read_table(content, own)[0], own), own)


def levels(errors: ErrorFile, data: Table, found: Roles, rows: Indices, request: Request) -> list[list[Any]]:
    """One column of them, or one for each part of complex values."""
    name, table, own = errors.name, errors.table, errors.own
    if table.height != data.height or table.width not in (1, data.width):
        shapes = f"{table.numbers.shape}, but the data have {data.numbers.shape}"
        raise InputError(f"the errors in {name} have the shape {shapes}: give that shape, or one column")
    if table.width > 1 and found.axis is not None:
        # In the place of the times stand those again, or their own errors.
        times, theirs = data.column(found.axis), table.column(found.axis)
        if not np.abs(theirs).max() < np.ptp(times) / len(times) / 2:
            for i in np.flatnonzero(~np.isclose(theirs, times, 1e-3, 0)).tolist():
                raise InputError(f"{table.place(i)} of {name} is for {theirs[i]:g}, not for {times[i]:g}")
    columns = found.parts if table.width > 1 else [0]
    if any(table.roles[j] == "other" or words.NO_SIGMA.search(" ".join(own.above)) for j in columns):
        raise InputError(f"going by its heading, {name} holds no standard deviations in the values' units")
    if columns[1:] and words.is_pair(*map(table.heading, columns[::-1])):
        columns = columns[::-1]
    request.taken.append(f"sigma from {name}, column {' and '.join(map(table.name, columns))}")
    request.left_out += [f"{text} of {name}" for text in own.left_out]
    cells = [(j, k) for j in columns for k in range(1 + bool(table.numbers[:, j].imag.any()))]
    try:
        return [[level(parts(table.number(i, j))[k], table.where(i, j)) for i in rows] for j, k in cells]
    except InputError as error:
        raise InputError(f"in {name}, {error}") from None
