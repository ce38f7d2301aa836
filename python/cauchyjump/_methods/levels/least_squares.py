"""Levenberg and Marquardt's descent, with geodesic acceleration (Transtrum and Sethna, arXiv:1201.5885).

Sums of exponentials lie in long, curved valleys. SciPy's solvers follow those in many short steps, and cannot
renormalise a direction between them.
"""

import math
from typing import Protocol

import numpy as np

from ..._base.types import Floats

# The fraction of a step over which its second derivative is taken, and the most that may add to the step.
_PROBE, _MOST_BEND = 0.1, 0.75
_MOST_TRIES = 12


class Residuals(Protocol):
    """Least squares on `residuals`. Their `jacobian` may have more rows, for what only damps a step."""

    def residuals(self, point: Floats) -> Floats: ...
    def jacobian(self, point: Floats) -> Floats: ...
    def allowed(self, point: Floats) -> Floats:
        """The nearest point within the constraints."""

    def units(self) -> Floats:
        """A long step in each parameter."""


def minimise(problem: Residuals, point: Floats, steps: int, gain: float) -> Floats:
    """It stops once a full step would take less than `gain` off the sum of squares."""
    from scipy.linalg import solve_triangular

    residuals, damping, units = problem.residuals(point), 1.0, problem.units()
    for _ in range(steps):
        jacobian = problem.jacobian(point) * units
        own = jacobian[: len(residuals)]
        # A parameter that the descent presses against its bound stays there.
        if (
            point[0]
            == problem.allowed(
                np.append(point[0] - 1e-9 * units[0] * np.sign(residuals @ own[:, 0]), point[1:])
            )[0]
        ):
            own[:, 0] *= bool(residuals @ own[:, 0] == 0)
        frame, triangle = np.linalg.qr(jacobian)
        frame = frame[: len(residuals)]
        if (towards := residuals @ frame) @ towards < gain:
            break
        for attempt in range(_MOST_TRIES):
            turned, damped = np.linalg.qr(np.vstack([triangle, math.sqrt(damping) * np.eye(len(point))]))
            solve = -solve_triangular(damped, turned[: len(point)].T, check_finite=False)
            step = solve @ towards
            near = problem.residuals(point + _PROBE * units * step)
            bend = solve @ (((near - residuals) / _PROBE - own @ step) @ frame) / _PROBE
            if np.linalg.norm(bend) < _MOST_BEND * np.linalg.norm(step):
                step = step + bend
            found = problem.residuals(trial := problem.allowed(point + units * step))
            if found @ found < residuals @ residuals:
                point, residuals, damping = trial, found, damping / 10
                break
            damping = max(4 * 2**attempt * damping, 1e-3)
        else:
            break
    return point
