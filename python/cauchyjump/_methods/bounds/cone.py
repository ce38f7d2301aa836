"""The cone program that proposes multipliers. Nothing rests on its being right."""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from ..._base.types import Floats
from .region import Region

# A box with more sides than this, or one this small beside the ball, is replaced by a ball in the search.
_MOST_SIDES = 64
_SMALL_BOX = 0.05
# Each solution is a correction to the last, in units of what that one missed, so this accuracy adds up.
_TOLERANCE = 1e-7
_MOST_STEPS = 40


class Proposal(NamedTuple):
    multipliers: Floats
    # If no measure on the given points fits, they are a direction in which the bound falls for ever.
    is_ray: bool


class Program(NamedTuple):
    """Minimise centre·λ + ‖ballᵀλ‖₂ + ‖boxᵀλ‖₁, with λ·column ≥ target at each given point."""

    centre: Floats
    ball: Floats
    box: Floats

    @staticmethod
    def of(region: Region) -> "Program":
        ball, box = np.hstack([region.ball, region.floor * np.eye(len(region.centre))]), region.box
        is_small = (np.abs(box).sum(axis=1) < _SMALL_BOX * np.linalg.norm(ball, axis=1)).all()
        if is_small or box.shape[1] > _MOST_SIDES:
            # ‖v‖₁ is about √(2n/π) ‖v‖₂.
            ball, box = np.hstack([ball, np.sqrt(2 * box.shape[1] / np.pi) * box]), box[:, :0]
        return Program(region.centre, np.linalg.qr(ball.T)[1].T, box)

    @staticmethod
    def shortest(region: Region) -> "Program":
        """For a λ that is short, with each component counted by the most that it can be. It has no ray."""
        sizes = np.abs(region.centre) + np.linalg.norm(region.ball, axis=1) + np.abs(region.box).sum(axis=1)
        return Program(0 * sizes, np.diag(sizes.clip(0.01, 1e4)), region.box[:, :0])

    def solve(self, columns: Floats, targets: Floats, start: Floats, unit: float) -> Proposal:
        """From the multipliers `start`, which miss the best by about `unit`.

        Clean data make λ·column huge wherever there can be no weight, which costs a solver all its digits. So
        each point is weighed by its slack at `start`, and the unknowns u = R (λ − start) make those rows
        orthonormal. The other unknowns bound the ball's norm and each side of the box, in units of `unit`.
        """
        (count, sides), slack = self.box.shape, start @ columns - targets
        weights = 1 / (np.abs(slack) + unit)
        rows = np.vstack([columns.T * weights[:, None], self.ball.T / unit])
        steps = np.linalg.inv(np.linalg.qr(rows)[1])
        cost = np.append(self.centre @ steps / unit, np.ones(1 + sides))
        box, limits = self.box.T / unit, np.eye(sides, 1 + sides, 1)
        # Clarabel wants offsets − matrix · unknowns in the cones.
        matrix = -np.block(
            [
                [rows[:-count] @ steps, np.zeros((len(slack), 1 + sides))],
                [box @ steps, limits],
                [-box @ steps, limits],
                [np.zeros((1, count)), np.eye(1, 1 + sides)],
                [rows[-count:] @ steps, np.zeros((count, 1 + sides))],
            ]
        )
        offsets = np.concatenate([slack * weights, box @ start, -box @ start, [0], rows[-count:] @ start])
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter, settings.direct_solve_method = False, _MOST_STEPS, "qdldl"
        # The rows are already orthonormal, and the next round mends what this one misses.
        settings.equilibrate_enable = settings.presolve_enable = settings.iterative_refinement_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix((len(cost), len(cost))),
            cost / np.abs(cost).max(),
            sparse.csc_matrix(matrix),
            offsets,
            [clarabel.NonnegativeConeT(len(offsets) - count - 1), clarabel.SecondOrderConeT(count + 1)],
            settings,
        ).solve()
        found = steps @ np.nan_to_num(solution.x[:count]).clip(-1e50, 1e50)
        if "DualInfeasible" in str(solution.status) and found.any():
            return Proposal(found / np.linalg.norm(found), True)
        return Proposal(start + found, False)
