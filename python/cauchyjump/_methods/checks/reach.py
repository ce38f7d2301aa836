"""Whether a non-negative density with these data exists, and stays within the stated support."""

import math

import numpy as np

from ..._base.errors import Caveat
from ..._data.conventions import Correlator, Moments
from ..._data.data import Data
from ..._data.gauss_nodes import outer_nodes, surest_noise
from ..._data.hausdorff import Noise
from ..._data.measurements import whitener
from ..atoms import nearest_measure
from ..problem import Problem

# A node counts as outside if it is so by this many of its errors, and by this fraction of the support.
_CLEAR, _SLACK = 3.0, 1e-6


def support_too_short(data: Data, noise: Noise) -> Caveat | None:
    """A density that changes sign can put a node outside too, but only just before its rules break down.

    So the last two rules must both do it.
    """
    if not data.has_moments or data.hausdorff.raw_values[0] <= 0:
        return None
    ends, errors, signed = outer_nodes(data.hausdorff, surest_noise(data.hausdorff, noise))
    if signed or len(ends) < 2:
        return None
    convention = data.convention
    outside = (np.abs(ends - 0.5) > 0.5 + _CLEAR * errors + _SLACK) & ((ends > 0.5) == [False, True])
    below, above = outside[-2:].all(axis=0)
    # Below t = 0 a Taylor series or a correlator has no support to be had.
    sides = [side for side, short in enumerate((below and isinstance(convention, Moments), above)) if short]
    places = convention.from_unit(ends[-1, sides])
    if not sides or (isinstance(convention, Correlator) and places[0] < 0):
        return None
    if math.isinf(convention.support[1]):
        fault, advice = f"the threshold {convention.support[0]:g} is too high", "a lower one"
    else:
        fault, advice = "the support ({:g}, {:g}) is too short".format(*convention.support), "a wider one"
    if type(convention) is not Correlator and not hasattr(convention, "basis"):
        advice += f", or {'threshold' if math.isinf(convention.support[1]) else 'support'}='auto'"
    reach = " and ".join(f"{x:.6g}" for x in places)
    return Caveat(
        "support",
        f"{fault}: a non-negative {convention.function} with these values reaches at least as far as "
        f"{convention.variable} = {reach}. Pass {advice}",
    )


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
