"""The output of w2dynamics.

A quantity is indexed [band, spin, axis], or has two bands and spins if `-full`.
"""

import math
from collections.abc import Callable
from functools import partial
from posixpath import basename, dirname
from typing import Any

import numpy as np

from ..._data.green_function import FREQUENCIES, TIMES, GreenFunction
from ..hdf5 import load
from ..stored import Contents
from . import Functions

_AXES = {"gtau": "taubin"} | dict.fromkeys(("siw", "giw", "g0iw", "fiw", "glocnew", "glocold"), "iw")


def _function(file: Any, name: str, entry: tuple[int, ...]) -> GreenFunction:
    """The errors of Σ and G(iν) are only under `-full`."""
    axis, values, errors = (
        _AXES[basename(name).removesuffix("-full")],
        load(file[f"{name}/value"])[entry],
        None,
    )
    if f"{name}/error" in file:
        errors = load(file[f"{name}/error"])[entry]
    elif f"{name}-full/error" in file:
        errors = load(file[f"{name}-full/error"])[entry * 2]
    if not entry:
        size = math.prod(values.shape[:2])
        values, errors = (
            x if x is None else np.moveaxis(x.reshape(size, size, -1), 2, 0) for x in (values, errors)
        )
    variable, beta = FREQUENCIES if axis == "iw" else TIMES, float(file[".config"].attrs["general.beta"])
    return GreenFunction(variable, beta, "fermion", load(file[".axes"][axis]), values, errors)


def functions_in(file: Any, contents: Contents) -> Functions:
    found: dict[str, Callable[[], GreenFunction]] = {}
    for name in map(dirname, contents if ".axes" in file and ".config" in file else ()):
        if basename(name).removesuffix("-full") in _AXES and f"{name}/value" in contents:
            shape = file[name]["value"].shape
            for entry in np.ndindex(shape[:2] if len(shape) == 3 else ()):
                found[f"{name}/{'_'.join(map(str, entry))}".rstrip("/")] = partial(
                    _function, file, name, entry
                )
    return found
