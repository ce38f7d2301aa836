"""Arrays in HDF5, and so in MATLAB 7.3, which stores them transposed."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, shown
from .patterns import is_whole
from .stored import Contents, Stored
from .table import check_unpacked

_MOST_ALIASES = 20
_MATLAB_NUMBERS = re.compile("double|single|u?int[0-9]+|struct")


def _unwritten_rows(array: NDArray[Any], fill: Any) -> NDArray[np.intp]:
    """HDF5 keeps no record within a chunk. But measured numbers do not end in a run of the fill value."""
    if array.dtype.kind not in "fc" or array.size < 2 or is_whole(array):
        return np.zeros(0, dtype=np.intp)
    filled = (array == fill).reshape(len(array), -1)
    blank = filled.all(axis=1)
    is_a_sample = array.ndim in (2, 4) and filled.shape[1] > 3 and not filled[~blank].any()
    return np.flatnonzero(blank & (is_a_sample or blank[-2:].all()))


def load(dataset: Any) -> NDArray[Any]:
    if dataset.is_virtual or dataset.external:
        raise InputError(f"{shown(dataset.name)} keeps its numbers in other files")
    check_unpacked(max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
    chunks = np.ceil(np.divide(dataset.shape, dataset.chunks or 1)).prod()
    gaps = dataset.chunks and dataset.id.get_num_chunks() < chunks
    if dataset.size and (gaps or not dataset.id.get_storage_size()):
        raise InputError(f"{shown(dataset.name)} was not written in full, and its gaps are no zeros")
    array: NDArray[Any] = np.asarray(dataset[()])
    if "__complex__" in dataset.attrs and array.shape[-1:] == (2,):
        # TRIQS and ALPS keep the real and the imaginary part along the last axis.
        array = array[..., 0] + 1j * array[..., 1]
    return array.T if "MATLAB_class" in dataset.attrs else array


def _plain_array(dataset: Any) -> NDArray[Any]:
    if marks := {"scale_factor", "add_offset", "missing_value", "_FillValue"} & {*dataset.attrs}:
        raise InputError(f"{shown(dataset.name)} has a {min(marks)}, which is applied only in a NetCDF file")
    if len(rows := _unwritten_rows(array := load(dataset), dataset.fillvalue)):
        cause = (
            f"{shown(dataset.name)} was not written in full: {len(rows):,} row(s), from row {rows[0]}, hold "
            "only"
        )
        raise InputError(f"{cause} the fill value. Save it without them, or in a .npy file if they are data")
    return array


def contents_of(file: Any) -> Contents:
    """Links to other files are not followed."""
    import h5py

    visits: Counter[Any] = Counter()

    def walk(group: Any, path: str, within: list[Any]) -> Iterator[tuple[str, Stored | str]]:
        # Links among groups could multiply the names without end, so a group is listed under a few only.
        visits[group.id] += 1
        for key in (key for key in group if (path or key[0] != "#") and visits[group.id] <= _MOST_ALIASES):
            name, is_external = path + key, isinstance(group.get(key, getlink=True), h5py.ExternalLink)
            if is_external or (item := group.get(key)) is None or item.id.fileno != file.id.fileno:
                yield name, "a link to nothing in this file"
            elif "MATLAB_sparse" in item.attrs:
                yield name, "a sparse matrix: save full() of it"
            elif not _MATLAB_NUMBERS.fullmatch(kind := attribute(item, "MATLAB_class") or "double"):
                yield name, f"a MATLAB {kind}"
            elif isinstance(item, h5py.Group):
                yield from () if item in within else walk(item, name + "/", [*within, item])
            else:
                filled = getattr(item, "shape", None) is not None and "MATLAB_empty" not in item.attrs
                numeric = filled and item.dtype.kind in "iufcV"
                yield (
                    name,
                    Stored(item.shape, partial(_plain_array, item), item.id) if numeric else "no numbers",
                )

    return dict(walk(file, "", [file["/"]]))


def attribute(item: Any, name: str) -> str:
    return text.decode() if isinstance(text := item.attrs.get(name, ""), bytes) else str(text)
