"""Matrices in a binary file: one array with three or four axes, or a dataset for each element."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, shown
from .._base.limits import MAX_MATRIX
from .._base.numbers import as_list
from .request import Request, counted, keyword, listed
from .table import Table

_SEPARATORS = "._/:- "


class HoldsMatrices(InputError):
    """No table can hold them, so they leave the way of tables here. It is an error wherever one is needed."""

    def __init__(self, array: NDArray[Any], times: Table | None = None) -> None:
        super().__init__(f"the array has shape {array.shape}, but one or two dimensions are needed")
        self.array, self.times = array, times


def _two_labels(ending: str) -> tuple[str, ...]:
    parts = tuple(re.split(f"[{re.escape(_SEPARATORS)},]", ending))
    return parts if len(parts) > 1 else (ending[: len(ending) // 2], ending[len(ending) // 2 :])


def of_datasets(loaders: Mapping[str, Callable[[], NDArray[Any]]], request: Request) -> NDArray[Any] | None:
    """If `dataset` starts the names of a full square of them, such as `pion.ab`: their matrices."""
    if not request.pending("dataset") or (start := str(request.dataset).strip("/")) in loaders:
        return None
    own = [name for name in loaders if name.startswith(start) and name[len(start)] in _SEPARATORS]
    names = {_two_labels(name[len(start) + 1 :]): name for name in own}
    if len(names) < 2 or any(len(pair) != 2 or not all(pair) for pair in names):
        return None
    labels = sorted({label for pair in names for label in pair}, key=lambda label: (len(label), label))
    if request.pending("sources"):
        labels = list(map(str, as_list(request.use("sources"), "sources", MAX_MATRIX)))
        if len(set(labels)) < max(len(labels), 1):
            raise InputError(f"sources must name each source once, not {shown(labels)}")
    if len(labels) > MAX_MATRIX:
        raise InputError(
            f"{len(labels)} sources are past the limit of {MAX_MATRIX}: choose with {keyword('sources')}"
        )
    for pair in ((row, column) for row in labels for column in labels if (row, column) not in names):
        raise InputError(
            f"the datasets {listed(own)} have no element for the sources {pair[0]!r} and {pair[1]!r}: choose "
            f"those of a full matrix with {keyword('sources')}, or one dataset by its whole name"
        )
    used = [names[row, column] for row in labels for column in labels]
    arrays = [loaders[name]() for name in used]
    for name, array in zip(used, arrays, strict=True):
        if array.shape != arrays[0].shape or array.ndim > 2 or array.dtype.names:
            raise InputError(
                f"{shown(name)} has shape {array.shape} and {shown(used[0])} {arrays[0].shape}: elements "
                "need one shape, of samples and times"
            )
    request.use("dataset")
    request.source.append(shown(start))
    request.taken.append(f"a dataset for each element, with the sources in the order {', '.join(labels)}")
    request.leave_out("datasets", [name for name in loaders if name not in used])
    request.samples = arrays[0].ndim == 2 if request.samples is None else request.samples
    return np.stack(arrays, axis=-1).reshape(*arrays[0].shape, len(labels), len(labels))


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
    for name in request.stated("column sigma_column time_column transpose"):
        raise InputError(f"{name}= would have no effect on an array of matrices")
    return is_sampled
