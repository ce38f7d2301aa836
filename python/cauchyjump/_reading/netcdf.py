"""NetCDF, through xarray, which applies its scales and marks its missing values."""

from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from . import words
from .stored import Contents, Stored
from .table import check_unpacked

# What the NetCDF library leaves where nothing was written. xarray masks only a value that the file names.
_UNWRITTEN = 9.969209968386869e36
_RANKS = {"sample": 0, "time": 2, "frequency": 2}


def _load(variable: Any) -> NDArray[Any]:
    """Samples come first, then times, and then the axes of a matrix, whatever order the file has."""
    ranks = {
        one: _RANKS.get(str(words.role(str(one))), 1 if variable.ndim < 3 else 3) for one in variable.dims
    }
    is_told = variable.ndim < 3 or ({0, 2} if variable.ndim > 3 else {2}) <= {*ranks.values()}
    check_unpacked(variable.nbytes)
    array = np.array(
        (variable.transpose(*sorted(ranks, key=ranks.__getitem__)) if is_told else variable).values
    )
    return np.where(array == _UNWRITTEN, np.nan, array) if array.dtype.kind == "f" else array


def contents_of(stream: IO[bytes], is_classic: bool) -> Contents:
    import xarray

    source: Any = stream
    how: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
    if is_classic:
        groups = {"": xarray.open_dataset(source, engine="scipy", **how)}
    else:
        groups = xarray.open_groups(source, engine="h5netcdf", phony_dims="sort", **how)
    return {
        f"{path}/{name}".lstrip("/"): Stored(
            variable.shape, partial(_load, variable), None, name in group.dims
        )
        if variable.dtype.kind in "iufcV"
        else "no numbers"
        for path, group in groups.items()
        for name, variable in group.variables.items()
    }
