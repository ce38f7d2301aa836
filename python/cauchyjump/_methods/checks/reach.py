"""Whether a non-negative density with these data exists."""

import math

import numpy as np

from ..._data.atoms import nearest_measure
from ..._data.measurements import whitener
from ..problem import Problem


def rules_out_positive(problem: Problem) -> bool:
    """Whether no measure ≥ 0, however peaked, comes near the data: its χ² must exceed n + 6√(2n)."""
    basis, components = problem.measurements
    if not (count := min(basis.rank, 16)):
        return False
    data = components[:count]
    # The floor allows for a peak that falls between two points of the grid.
    white = whitener(basis, 3e-4 * max(1.0, float(np.abs(data[:4]).max())))[:count, :count]
    grid = np.sin(np.linspace(0, np.pi / 2, 1500)) ** 2
    allowed = count + 6 * math.sqrt(2 * count)
    nearest = nearest_measure(lambda t: white @ basis.kernels(t)[:count], white @ data, grid, 0, allowed)
    return nearest.chi_squared > allowed
