"""Arrays in NumPy's .npy and .npz, and in MATLAB's .mat up to version 7."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .._base.errors import InputError
from . import matlab
from .stored import Contents, Stored


def load_npy(content: bytes) -> NDArray[Any]:
    array: NDArray[Any] = np.load(stream := io.BytesIO(content), allow_pickle=False)
    if stream.read(1):
        raise InputError("more follows the array: save several with numpy.savez, and choose with dataset=")
    return array


def npz_contents(archive: zipfile.ZipFile) -> Contents:
    def stored(name: str) -> Stored | str:
        with archive.open(name) as stream:
            old = npy.read_magic(stream) == (1, 0)
            shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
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
