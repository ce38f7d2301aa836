"""Matrices in a binary file: one array with three or four axes, or a dataset for each element."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, shown
from .._base.limits import MAX_ELEMENTS, MAX_MATRIX
from .._base.numbers import as_list
from .request import Request, counted, keyword, listed, naturally_sorted
from .table import Table

_SEPARATORS = "._/:- "


class HoldsMatrices(InputError):
    """No table can hold them, so they leave the way of tables here. It is an error wherever one is needed."""

    def __init__(self, array: NDArray[Any], times: Table | None = None) -> None:
        super().__init__(f"the array has shape {array.shape}, but one or two dimensions are needed")
        self.array, self.times = array, times


def picked(shape: tuple[int, ...], request: Request) -> tuple[int, ...]:
    """The entry that `element` names, along the last axes."""
    entry = tuple(request.use("element"))
    if not 0 < len(entry) < len(shape) or np.greater_equal(entry, shape[-len(entry) :]).any():
        raise InputError(f"element={entry} is no entry along the last axes of an array of shape {shape}")
    request.taken.append(f"element {entry}")
    return entry


def _two_labels(ending: str) -> tuple[str, ...]:
    parts = tuple(re.split(f"[{re.escape(_SEPARATORS)},]", ending))
    return parts if len(parts) > 1 else (ending[: len(ending) // 2], ending[len(ending) // 2 :])


def _rows_and_columns(pairs: list[tuple[str, ...]], request: Request) -> tuple[list[str], list[str]]:
    """A square is taken as Hermitian, so it has the same labels both ways."""
    rows, columns = (naturally_sorted(set(labels)) for labels in zip(*pairs, strict=True))
    if request.pending("sources"):
        rows = columns = list(map(str, as_list(request.use("sources"), "sources", MAX_MATRIX)))
        if len(set(rows)) < max(len(rows), 1):
            raise InputError(f"sources must name each source once, not {shown(rows)}")
    elif len(rows) == len(columns) or len(pairs) < len(rows) * len(columns):
        rows = columns = naturally_sorted({*rows, *columns})
    if len(rows) * len(columns) > MAX_ELEMENTS:
        raise InputError(
            f"{len(rows)} × {len(columns)} sources are past the limit of {MAX_MATRIX} × {MAX_MATRIX}: choose "
            f"with {keyword('sources')}"
        )
    return rows, columns


def of_datasets(loaders: Mapping[str, Callable[[], NDArray[Any]]], request: Request) -> NDArray[Any] | None:
    """If `dataset` starts the names of a square, a triangle or a rectangle (`pion.ab`): its matrices."""
    if not request.pending("dataset") or (start := str(request.dataset).strip("/")) in loaders:
        return None
    own = [name for name in loaders if name.startswith(start) and name[len(start)] in _SEPARATORS]
    names = {_two_labels(name[len(start) + 1 :]): name for name in own}
    if len(names) < 2 or any(len(pair) != 2 or not all(pair) for pair in names):
        return None
    rows, columns = _rows_and_columns(list(names), request)
    is_triangle = rows == columns and all(
        row == column or (column, row) not in names for row, column in names
    )
    names |= {(column, row): name for (row, column), name in names.items() if is_triangle}
    for pair in ((row, column) for row in rows for column in columns if (row, column) not in names):
        raise InputError(
            f"the datasets {listed(own)} have no element for the sources {pair[0]!r} and {pair[1]!r}: choose "
            f"those of a full matrix with {keyword('sources')}, or one dataset by its whole name"
        )
    used = [names[row, column] for row in rows for column in columns]
    arrays = [loaders[name]() for name in used]
    for name, array in zip(used, arrays, strict=True):
        if array.shape != arrays[0].shape or array.ndim > 2 or array.dtype.names:
            raise InputError(
                f"{shown(name)} has shape {array.shape} and {shown(used[0])} {arrays[0].shape}: elements "
                "need one shape, of samples and times"
            )
        if is_triangle and len(rows) > 1 and np.iscomplexobj(array):
            raise InputError(f"{shown(name)} is complex, so one triangle does not tell the other: store both")
    request.use("dataset")
    request.source_names = rows if rows == columns else None
    request.source.append(shown(start))
    order = f"the sources in the order {', '.join(rows)}"
    order = order if rows == columns else f"the rows {', '.join(rows)} and the columns {', '.join(columns)}"
    request.taken.append(f"a dataset for each element{' of one triangle' * is_triangle}, with {order}")
    request.leave_out("datasets", [name for name in loaders if name not in used])
    request.samples = arrays[0].ndim == 2 if request.samples is None else request.samples
    return np.stack(arrays, axis=-1).reshape(*arrays[0].shape, len(rows), len(columns))


def are_samples(found: HoldsMatrices, request: Request) -> bool:
    """Three axes are times and a matrix only if nothing speaks for samples of several correlators."""
    shape = found.array.shape
    if len(shape) > 4:
        raise InputError(
            f"the array has shape {shape}, but (times, n, n) or (samples, times, n, n) is needed"
        )
    if len(shape) == 3 and request.samples is None:
        count = found.times.height if found.times else len(request.wanted_times or ())
        if count == shape[1] or (shape[1] != shape[2] and count != shape[0]):
            raise InputError(
                f"the array has shape {shape}, which could be (samples, times, m) or (times, n, m): pass "
                "samples=True (--samples) if the first axis counts samples, or samples=False (--no-samples)"
            )
    is_sampled = len(shape) == 4 or bool(request.samples)
    request.taken.append(f"{counted(shape[0], 'sample')} of matrices" if is_sampled else "matrices")
    for name in request.stated("column time_column transpose" + " sigma_column" * bool(request.sigma_column)):
        raise InputError(f"{name}= would have no effect on an array of matrices")
    return is_sampled
