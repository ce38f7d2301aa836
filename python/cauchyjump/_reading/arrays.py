"""Arrays in binary files: NumPy's .npy and .npz, MATLAB's .mat, and HDF5."""

import io
import math
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from posixpath import basename, dirname
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .._base.errors import InputError, shown
from .._base.limits import MAX_FILE_BYTES
from . import matlab, words
from .matrices import HoldsMatrices, of_datasets
from .request import MATSUBARA, Request, listed
from .table import EMPTY, Table, check_unpacked

_MOST_NUMBERS = MAX_FILE_BYTES // 4
_MOST_ALIASES = 20
_place = "row {}".format
_MATLAB_NUMBERS = re.compile("double|single|u?int[0-9]+|struct")


class Stored(NamedTuple):
    """An array of numbers that has not been unpacked yet."""

    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]
    # The same for all the names that links give to one array.
    identity: Any = None


# By name. Anything else than an array of numbers has the words that say what it is.
Contents = dict[str, Stored | str]


def load_npy(content: bytes) -> NDArray[Any]:
    stream = io.BytesIO(content)
    shape, kind = _npy_header(stream)
    # The header is checked first, since NumPy would allocate whatever it asks for.
    if math.prod(shape) * kind.itemsize > len(content) - stream.tell() and not kind.hasobject:
        raise ValueError("it is cut short")
    stream.seek(0)
    array: NDArray[Any] = np.load(stream, allow_pickle=False)
    if stream.read(1):
        raise InputError("more follows the array: save several with numpy.savez, and choose with dataset=")
    return array


def _npy_header(stream: Any) -> tuple[tuple[int, ...], np.dtype[Any]]:
    old = npy.read_magic(stream) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return shape, kind


def npz_contents(archive: zipfile.ZipFile) -> Contents:
    def stored(name: str) -> Stored | str:
        with archive.open(name) as stream:
            shape, kind = _npy_header(stream)
        # Reading the whole member also checks its checksum.
        return Stored(shape, lambda: load_npy(archive.read(name))) if kind.kind in "iufcVO" else "no numbers"

    return {name.removesuffix(".npy"): stored(name) for name in archive.namelist()}


def mat_contents(content: bytes) -> Contents:
    """MATLAB's formats up to version 7. The fields of a struct are named `struct/field`."""
    import scipy.io

    if content.startswith(b"MATLAB"):
        matlab.check(content)
    # With its own types SciPy tells logical arrays from numbers, but drops imaginary parts.
    stream: Any = io.BytesIO(content)
    plain, typed = (scipy.io.loadmat(stream, mat_dtype=own) for own in (False, True))

    def walk(name: str, item: Any, twin: Any) -> Iterator[tuple[str, Stored | str]]:
        if hasattr(item, "toarray"):
            yield name, "a sparse matrix: save full() of it"
        elif type(item) is not np.ndarray:
            yield name, "an object"
        elif item.dtype.names and item.size == 1:
            for field in item.dtype.names:
                yield from walk(f"{name}/{field}", item.flat[0][field], twin.flat[0][field])
        else:
            yield name, Stored(item.shape, lambda: item) if twin.dtype.kind in "iufc" else "no numbers"

    return dict(pair for name in plain if name[:2] != "__" for pair in walk(name, plain[name], typed[name]))


def hdf5_contents(file: Any) -> Contents:
    """Also MATLAB 7.3, which stores arrays transposed. Links to other files are not followed."""
    import h5py

    visits: Counter[Any] = Counter()

    def load(dataset: Any) -> NDArray[Any]:
        if dataset.is_virtual or dataset.external:
            raise InputError(f"{shown(dataset.name)} keeps its numbers in other files")
        check_unpacked(max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
        chunks = np.ceil(np.divide(dataset.shape, dataset.chunks or 1)).prod()
        gaps = dataset.chunks and dataset.id.get_num_chunks() < chunks
        if dataset.size and (gaps or not dataset.id.get_storage_size()):
            raise InputError(f"{shown(dataset.name)} was not written in full, and its gaps are no zeros")
        if {"scale_factor", "add_offset"} & {*dataset.attrs}:
            raise InputError(f"{shown(dataset.name)} has a scale or an offset, which is never applied")
        array: NDArray[Any] = np.asarray(dataset[()])
        if "__complex__" in dataset.attrs and array.shape[-1:] == (2,):
            # TRIQS and ALPS keep the real and the imaginary part along the last axis.
            array = array[..., 0] + 1j * array[..., 1]
        if "_FillValue" in dataset.attrs and array.dtype.kind in "iuf":
            array = np.where(array == dataset.attrs["_FillValue"], np.nan, array)
        return array.T if "MATLAB_class" in dataset.attrs else array

    def walk(group: Any, path: str, within: list[Any]) -> Iterator[tuple[str, Stored | str]]:
        # Links among groups could multiply the names without end, so a group is listed under a few only.
        visits[group.id] += 1
        for key in (key for key in group if (path or key[0] != "#") and visits[group.id] <= _MOST_ALIASES):
            name, is_external = path + key, isinstance(group.get(key, getlink=True), h5py.ExternalLink)
            if is_external or (item := group.get(key)) is None or item.id.fileno != file.id.fileno:
                yield name, "a link to nothing in this file"
            elif "MATLAB_sparse" in item.attrs:
                yield name, "a sparse matrix: save full() of it"
            elif not _MATLAB_NUMBERS.fullmatch(kind := _attribute(item, "MATLAB_class") or "double"):
                yield name, f"a MATLAB {kind}"
            elif isinstance(item, h5py.Group):
                yield from () if item in within else walk(item, name + "/", [*within, item])
            elif _attribute(item, "NAME").startswith("This is a netCDF dimension but not"):
                yield name, "a dimension without coordinates"
            else:
                filled = getattr(item, "shape", None) is not None and "MATLAB_empty" not in item.attrs
                numeric = filled and item.dtype.kind in "iufcV"
                yield name, Stored(item.shape, partial(load, item), item.id) if numeric else "no numbers"

    return dict(walk(file, "", [file["/"]]))


def _attribute(item: Any, name: str) -> str:
    return text.decode() if isinstance(text := item.attrs.get(name, ""), bytes) else str(text)


def chosen_table(contents: Contents, request: Request) -> tuple[Table, Table | None]:
    """The array that is meant, with those beside it that are its index or noise, and apart, its times."""
    arrays = {name: item for name, item in contents.items() if isinstance(item, Stored)}
    others = {name: f"{shown(name)} ({item})" for name, item in contents.items() if name not in arrays}
    if request.pending("dataset") and (asked := str(request.dataset).strip("/")) in others:
        raise InputError(f"the dataset {others[asked]} is no array of numbers")
    # A lone number beside other things is a setting of theirs.
    longer = {name: item for name, item in arrays.items() if math.prod(item.shape) > 1}
    arrays = longer if longer or others else arrays
    if not arrays:
        cause = "the file holds no array of numbers"
        raise InputError(f"{cause}: {listed([*others.values()], str) or 'it is empty'}")
    loaders = {name: partial(_loaded, item) for name, item in arrays.items()}
    if (square := of_datasets(loaders, request)) is not None:
        raise HoldsMatrices(square)
    kinds = dict(zip(arrays, words.roles([basename(name) for name in arrays]), strict=True))
    timings = ("time", "frequency") if request.kind == MATSUBARA else ("time",)
    helpers = [name for name in arrays if kinds[name] in (*timings, "index", *words.NOISES) or _is_cov(name)]
    # Of the names of one array, that with the most helpers beside it stands for all.
    groups = Counter(map(dirname, helpers))
    keys = {name: item.identity or name for name, item in arrays.items()}
    ranked = sorted(arrays, key=lambda name: groups[dirname(name)])
    names = [name for name in {keys[name]: name for name in ranked + helpers}.values() if name not in helpers]
    if request.dataset is not None or len(names) != 1:
        names = list(arrays)
        helpers = [name for name in helpers if kinds[name] in timings and request.timed]
    main = names[request.pick(names, "datasets")]
    array = _tidied(whole := arrays[main].load())
    named = [name for name in arrays if basename(name) in (request.sigma_column, request.time_column)]
    near = [name for name in arrays if name != main and dirname(name) == dirname(main)]
    beside = {name: _tidied(arrays[name].load()) for name in near if name in helpers + named}
    request.source.append(shown(main))
    for name in [name for name in beside if _is_cov(name)]:
        if array.ndim == 1 and not request.stated("sigma bound cov sigma_column"):
            request.cov = beside[name]
            request.taken.append(f"the covariance from {shown(name)}")
    joined = {key: a for key, a in beside.items() if a.shape == array.shape[-1:] and not a.dtype.names}
    times = None
    if array.ndim == 1 and joined and not array.dtype.names:
        table = _of_columns({basename(name): one for name, one in (joined | {main: array}).items()})
    else:
        joined = {name: one for name, one in joined.items() if kinds[name] in timings and request.timed}
        if array.ndim > 2:
            joined = {
                name: one
                for name, one in beside.items()
                if kinds[name] in timings and request.timed and one.ndim == 1
            }
        times = as_table(next(iter(joined.values()))) if joined else None
        request.taken += [f"times from {shown(name)}" for name in joined]
        if array.ndim > 2:
            request.leave_out("datasets", [name for name in contents if name not in (main, *joined)])
            raise HoldsMatrices(_matrices(whole), times)
        table = as_table(array)
    used = {main, *joined, *(name for name in beside if beside[name] is request.cov)}
    request.leave_out("datasets", [name for name in contents if name not in used])
    return table, times


def _loaded(item: Stored) -> NDArray[Any]:
    return _tidied(item.load())


def _matrices(array: NDArray[Any]) -> NDArray[Any]:
    """A last axis of length one makes a column of correlators, so it stays."""
    return _numbers(_tidied(array).reshape(array.shape) if array.ndim == 4 else _tidied(array))


def _is_cov(name: str) -> bool:
    return basename(name).casefold() in ("cov", "covariance")


def _tidied(array: NDArray[Any]) -> NDArray[Any]:
    """Without axes of length one, and with pairs of fields for Re and Im as complex numbers."""
    array = np.atleast_1d(array.squeeze())
    fields = array.dtype.names or ()
    if [name.casefold() for name in fields] in (["r", "i"], ["re", "im"], ["real", "imag"]):
        array = array[fields[0]] + 1j * array[fields[1]]
    return array


def as_table(array: NDArray[Any]) -> Table:
    if _tidied(array).ndim > 2 and not _tidied(array).dtype.names:
        raise HoldsMatrices(_matrices(array))
    array = _tidied(array)
    if array.ndim > 2 - bool(array.dtype.names):
        raise InputError(f"the array has shape {array.shape}, but one or two dimensions are needed")
    if not array.size:
        raise InputError(EMPTY)
    if array.dtype.names:
        return _of_columns({name: array[name] for name in array.dtype.names})
    cells = array.reshape(len(array), -1)
    if cells.dtype.kind in "US":
        return Table.of_text(cells.astype(str).tolist(), _place)
    return Table(_numbers(cells), lambda i, j: cells[i, j], _place)


def _of_columns(columns: dict[str, NDArray[Any]]) -> Table:
    tables = [as_table(column) for column in columns.values()]
    if any(table.numbers.shape != (tables[0].height, 1) for table in tables):
        raise InputError("each field of the array must hold one number")
    numbers = np.hstack([table.numbers for table in tables])
    return Table(numbers, lambda i, j: tables[j].cell(i, 0), _place, list(columns))


def _numbers(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind not in "iufc":
        raise InputError(f"the array holds {array.dtype.name}, and not numbers")
    if array.size > _MOST_NUMBERS:
        raise InputError(f"the array is past the size limit of {_MOST_NUMBERS:,} numbers")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
