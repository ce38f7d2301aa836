"""Smears a spectrum with a Gaussian."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._base.errors import InputError, shown
from .._base.options import finite_array
from .._base.types import Floats, Integers
from .._data.conventions import Convention
from .integrals import Integrals, UnitWeights
from .state import State

_POINTS_AT_ONCE = 128
# Edges lie this fraction of a width apart, which the shortest of Gauss's rules resolves to twelve digits.
# Past so many of them a Gaussian is below 1e-14 of its peak.
_STEP, _STEPS = 0.5, 16
_UNDERFLOW = 1400.0
# Float64 can still place nodes across a Gaussian whose width is this fraction of its position.
_NARROWEST = 1e-9


def read_width(width: float, name: str) -> float:
    value = finite_array(width, name)
    if value.ndim or not 1e-300 < value < 1e300:
        raise InputError(f"{name} must be one positive number, not {shown(width)}")
    return float(value)


def gaussians(centres: Floats, width: float, x: Floats) -> Floats:
    """exp(−(x − centre)²/2 width²)/(width √2π), with a row for each centre."""
    with np.errstate(over="ignore"):
        squares = np.square((x - centres[:, None]) / width)
    # Exponentials that underflow are slow.
    found = np.exp(squares / -2, np.zeros_like(squares), where=~(squares > _UNDERFLOW))
    return np.asarray(found / (width * math.sqrt(2 * math.pi)))


def _envelope(centres: Floats, width: float, x: Floats) -> Floats:
    """The sum of a few Gaussians, of which every other one is nearly a mixture."""
    return np.asarray(
        gaussians(np.unique(np.round(centres / width)) * width, width, x).sum(axis=0, keepdims=True)
    )


def smearing_weights(
    convention: Convention, x: Floats, width: float
) -> Iterator[tuple[Integers, UnitWeights]]:
    """For a flat array of points: the indices of some neighbours, and their Gaussians."""
    if width < _NARROWEST * np.abs(x).max(initial=0):
        raise InputError(f"width is {width:g}, past the limit of {_NARROWEST:g} times the largest |x|")
    order = np.argsort(x)
    for start in range(0, len(x), _POINTS_AT_ONCE):
        part = order[start : start + _POINTS_AT_ONCE]
        steps = np.add.outer(np.unique(np.round(x[part] / (_STEP * width))), np.arange(-_STEPS, _STEPS + 1))
        bells, envelope = (partial(one, x[part], width) for one in (gaussians, _envelope))
        yield part, UnitWeights(convention, bells, _STEP * width * np.unique(steps), envelope)


def smeared(
    state: State,
    x: Floats,
    width: float,
    reduction: Callable[[int, Integrals], Floats],
    rows: tuple[int, ...] = (),
) -> tuple[Floats, Floats]:
    """The values, and so many `rows` of a `reduction` of their law, with the coordinates first and x's axes
    last.
    """
    values, reduced = np.empty((len(state.spectra), x.size)), np.empty((len(state.spectra), *rows, x.size))
    for part, unit in smearing_weights(state.convention, x.ravel(), width):
        for coordinate, spectrum in enumerate(state.spectra):
            found = Integrals(spectrum, unit, unit.marks, unit.exponents + state.exponent)
            values[coordinate, part], reduced[coordinate][..., part] = (
                found.values,
                reduction(coordinate, found),
            )
    return values.reshape(len(values), *x.shape), reduced.reshape(reduced.shape[:-1] + x.shape)
