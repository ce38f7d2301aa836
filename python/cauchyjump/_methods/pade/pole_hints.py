"""Whether power moments may be those of poles. It costs far less than the fits that could find them."""

import numpy as np

from ..._data.gauss_nodes import fixed_nodes
from ..problem import Problem
from ..residuals import POOR_MISFIT, are_significant
from .estimator import fit_ensemble, missed_by_curve
from .rationals import NEAR_CIRCLE

# The later components of a pole are as large as the earlier. Those of a step are half as large.
_LEVEL = 0.42
# Up to this fraction of the rational fits to a smooth curve have a stray pole near the circle.
_STRAY = 0.2


def _stay_level(problem: Problem) -> bool:
    """Whether the components that stand above their noise fail to fall."""
    if len(measured := np.flatnonzero(are_significant(*problem.measurements))) < 4:
        return False
    squares = problem.measurements.components[: measured[-1] + 1] ** 2
    half = len(squares) // 2
    return bool(squares[half:].mean() > _LEVEL**2 * squares[half // 2 : half].mean())


def _has_a_sharp_peak(problem: Problem) -> bool:
    near = np.abs(np.abs(problem.once(fit_ensemble).curve.members.inverse_poles) - 1) < NEAR_CIRCLE
    return bool(near.any(axis=1).mean() > _STRAY or problem.once(missed_by_curve).misfit > POOR_MISFIT)


def may_have_poles(problem: Problem) -> bool:
    if problem.once(fit_ensemble).lines or len(fixed_nodes(problem.data.hausdorff, problem.choice.noise)):
        return True
    return _stay_level(problem) and _has_a_sharp_peak(problem)
