"""The non-negative measure that comes nearest to the data: a few atoms, by non-negative least squares."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.types import Floats

# Each round puts this many points into the gaps beside every atom, which cuts the grid's error 16 times.
_FINER = np.arange(1, 4) / 4
_MOST_ROUNDS = 9
# A round that takes less than this off χ², or this fraction of it, is the last.
_WORTH_A_ROUND, _OF_THE_MISFIT = 2.0, 0.05
# Far more than the active set needs. SciPy's own limit is too low for nearly dependent columns.
_STEPS_A_COLUMN = 1000
_ROUNDING = 1e-11


class Atoms(NamedTuple):
    places: Floats
    masses: Floats
    chi_squared: float


def non_negative_least_squares(columns: Floats, data: Floats) -> tuple[Floats, float]:
    """The x ≥ 0 with the least ‖data − columns @ x‖, for columns of length one, and that distance."""
    from scipy.optimize import lsq_linear, nnls

    found, claimed = nnls(columns, data, maxiter=_STEPS_A_COLUMN * sum(columns.shape))
    # SciPy 1.15, the last for Python 3.10, can lose its factorisation on nearly dependent columns.
    if np.linalg.norm(data - columns @ found) > 1.01 * claimed + _ROUNDING * np.linalg.norm(data):
        again = lsq_linear(columns, data, (0, np.inf), "bvls", tol=1e-15).x.clip(0)
        found = min(found, again, key=lambda one: float(np.linalg.norm(data - columns @ one)))
    return found, float(np.linalg.norm(data - columns @ found))


def nearest_measure(
    kernels: Callable[[Floats], Floats], data: Floats, grid: Floats, rounds: int, enough: float = 0.0
) -> Atoms:
    """Minimises ‖data − kernels(places) @ masses‖² over masses ≥ 0, on a rising `grid`, then refined.

    To ask only whether χ² can be below some value, pass it as `enough`: the first such measure is given.
    """
    columns, before = kernels(grid), np.inf
    for done in range(_MOST_ROUNDS + 1):
        largest = np.abs(columns).max(axis=0).clip(1e-290)
        norms = (largest * np.linalg.norm(columns / largest, axis=0)).clip(1e-290)
        masses, distance = non_negative_least_squares(columns / norms, data)
        active = np.flatnonzero(masses)
        # Past the least number of rounds, it goes on only while the grid is what limits the fit.
        limited = distance**2 < before - max(_WORTH_A_ROUND, _OF_THE_MISFIT * distance**2)
        if (
            not len(active)
            or distance**2 < enough
            or done == _MOST_ROUNDS
            or (done >= rounds and not limited)
        ):
            break
        before = distance**2
        gaps = np.unique(np.concatenate([active - 1, active]).clip(0, len(grid) - 2))
        more = (grid[gaps, None] + np.diff(grid)[gaps, None] * _FINER).ravel()
        order = np.argsort(np.concatenate([grid, more]))
        grid, columns = np.concatenate([grid, more])[order], np.hstack([columns, kernels(more)])[:, order]
    return Atoms(grid[active], (masses / norms)[active], float(distance) ** 2)
