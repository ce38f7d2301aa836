"""Puts one spectrum's data on a grid, at a precision that spectra on that grid can reach."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._data.atoms import non_negative_least_squares
from ..._data.kernels.channels import side_by_side
from ..._data.measurements import Measurements, informative, whitener
from ..._data.significance import highest_chi_squared
from ..residuals import SIGNIFICANT
from .grid import Grid

# Component i is followed to the fraction floor^(1 − (i/reach)²) of its size at best. Beyond these values the
# chains would mix too slowly.
FINEST, _REACH = 1e-7, 64
# Where spectra on the grid cannot come so close, both are eased by these factors at a time.
_FLOOR_STEP, _REACH_STEP = 1.6, 0.85
# A component that the whole weight at one knot moves by less than this fraction of its noise is left out.
_UNSEEN = 0.3


class Whitened(NamedTuple):
    """`kernels` is indexed [channel, knot, datum]. The noise holds an error of the model: the `floor` of the
    first component, and the fraction `accuracy` of all the data.
    """

    kernels: Floats
    data: Floats
    floor: float
    accuracy: float


def whitened_on(grid: Grid, measurements: Measurements, signs: tuple[int, ...], further: int = 0) -> Whitened:
    """With A = U S Vᵀ, the noise of component i becomes √(1 + (fractionᵢ Sᵢ)²), for the least fractions that
    fit.

    A non-negative fit on a grid is spikier than any draw, so they are then eased once more, and `further`
    times.
    """
    (basis, components), count = measurements, informative(measurements.basis)
    white = whitener(basis)[:count, :count]
    hats = grid.integrals(lambda t: side_by_side(basis.kernels, len(signs), t)[:, :count])
    columns = white @ np.hstack(list(hats * np.reshape(signs, (-1, 1, 1))))
    left, singular_values, _ = np.linalg.svd(
        np.transpose(np.linalg.qr(columns.T, mode="r")), full_matrices=False
    )
    columns, data = left.T @ columns, left.T @ (white @ components[:count])
    sizes = singular_values / math.sqrt(columns.shape[1])

    def eased(steps: int) -> Whitened:
        floor, places = FINEST * _FLOOR_STEP**steps, np.arange(len(sizes)) / (_REACH * _REACH_STEP**steps)
        noise = np.hypot(1, floor * FINEST ** -(places.clip(max=2) ** 2) * sizes)
        seen = np.abs(columns).max(axis=1) > _UNSEEN * noise
        seen[0] = True
        kernels = (columns / noise[:, None])[seen].T.reshape(len(signs), len(grid.knots), -1)
        lost = float(np.linalg.norm(np.minimum(noise - 1, np.abs(data))))
        accuracy = lost / float(np.linalg.norm(data)) if lost > SIGNIFICANT else 0.0
        return Whitened(np.ascontiguousarray(kernels), (data / noise)[seen], floor, accuracy)

    def fits(steps: int) -> bool:
        kernels, own, *_ = eased(steps - 1)
        table = kernels.reshape(-1, len(own)).T
        distance = non_negative_least_squares(table / np.linalg.norm(table, axis=0).clip(1e-290), own)[1]
        return bool(distance**2 < highest_chi_squared(len(own)))

    most = math.ceil(math.log(1 / FINEST, _FLOOR_STEP))
    return eased(further + (0 if fits(0) else bisect_left(range(most), True, key=fits)))
