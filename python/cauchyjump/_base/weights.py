"""Checks the functions that a user integrates a spectrum against."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, shown
from .types import Floats

# Takes x, or t, to one row for each weight.
Weights = Callable[[Floats], Floats]


@dataclass(frozen=True)
class CheckedWeights:
    """The functions, each with its name."""

    named: list[tuple[Callable[[Floats], ArrayLike], str]]

    def __call__(self, x: Floats) -> Floats:
        rows = np.empty((len(self.named), len(x)))
        for row, (w, name) in zip(rows, self.named, strict=True):
            row[:] = _called(w, name, x)
        return rows


def checked_weights(functions: Sequence[Callable[[Floats], ArrayLike]], names: Sequence[str]) -> Weights:
    """The user's functions, each made to give one finite real number for each point."""
    for w, name in zip(functions, names, strict=True):
        if not callable(w):
            raise InputError(f"{name} must be a function, not {shown(w)}")
    return CheckedWeights(list(zip(functions, names, strict=True)))


def _called(w: Callable[[Floats], ArrayLike], name: str, x: Floats) -> Floats:
    try:
        given = np.asarray(w(x.copy()))
    except (TypeError, ValueError):
        # Written for one number at a time, with `math` or an `if`.
        given = np.array([w(point) for point in x])
    if given.dtype.kind not in "biuf" or given.shape not in ((), x.shape):
        raise InputError(
            f"{name} must return one real number for each point, "
            f"but gave {given.dtype} of shape {given.shape}"
        )
    values = given.astype(float, copy=False) if given.ndim else np.full(x.shape, given, dtype=float)
    if not np.isfinite(values).all():
        index = np.argmin(np.isfinite(values))
        raise InputError(f"{name}({x[index]:g}) is {values[index]}: it must be finite on the support")
    return values
