"""The weights that smear a spectrum with a Gaussian."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._base.errors import InputError, shown
from .._base.options import finite_array
from .._base.types import Floats, Integers
from .._data.conventions import Convention
from .integrals import UnitWeights

_POINTS_AT_ONCE = 128
# Past this many widths a Gaussian is below 1e-14 of its peak.
_REACH = 8
# Float64 can still place nodes across a Gaussian whose width is this share of its position.
_NARROWEST = 1e-9


def read_width(width: float, name: str) -> float:
    value = finite_array(width, name)
    if value.ndim or not 1e-300 < value < 1e300:
        raise InputError(f"{name} must be one positive number, not {shown(width)}")
    return float(value)


def gaussians(centres: Floats, width: float, x: Floats) -> Floats:
    """exp(−(x − centre)²/2 width²)/(width √2π), with a row for each centre."""
    with np.errstate(over="ignore"):
        return np.exp(-(((x - centres[:, None]) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


def smearing_weights(
    convention: Convention, x: Floats, width: float
) -> Iterator[tuple[Integers, UnitWeights]]:
    """For a flat array of points: the indices of some neighbours, and their Gaussians."""
    if width < _NARROWEST * np.abs(x).max(initial=0):
        raise InputError(f"width is {width:g}, past the limit of {_NARROWEST:g} times the largest |x|")
    order = np.argsort(x)
    for start in range(0, len(x), _POINTS_AT_ONCE):
        part = order[start : start + _POINTS_AT_ONCE]
        steps = np.add.outer(np.round(x[part] / (2 * width)), np.arange(-_REACH // 2, _REACH // 2 + 1))
        yield part, UnitWeights(convention, partial(gaussians, x[part], width), 2 * width * np.unique(steps))
