"""Data that are those of a few poles and nothing else, and too precise for any density to stand in for those."""

from dataclasses import replace

import numpy as np

from ..._base.errors import InputError
from ..notes import Inference
from ..problem import Problem
from ..sampler.engine import is_sharper_than_the_grid, pilots
from .engine import fit_levels

_MOST_POLES = 16
# Point masses that lie closer together than this, in the angle of t, are one pole between two grid points.
_SAME_PLACE = 0.01
# A lighter point mass than this many times the noise may be noise.
_HEAVY = 300.0


def few_poles(problem: Problem) -> Inference | None:
    """The data must measure more than three numbers for each, so that they would show a width."""
    if problem.data.elements.shape or len(problem.channels) > 1:
        return None
    pilot = problem.once(pilots)[0][1]
    seen = problem.data.convention.visibility(pilot.t) / problem.data.convention.visibility(pilot.t).max(
        initial=1e-300
    )
    angles = np.sort(2 * np.arcsin(np.sqrt(pilot.t[pilot.masses * seen > _HEAVY * pilot.lightest])))
    count = int((np.diff(angles, prepend=-1) > _SAME_PLACE).sum())
    if not 0 < count <= _MOST_POLES or 3 * count + 1 > problem.measured or pilot.excess > 1:
        return None
    if not is_sharper_than_the_grid(problem):
        return None
    try:
        found = fit_levels(replace(problem, settings=replace(problem.settings, poles=count, density=False)))
    except InputError:
        return None
    return found._replace(problem=problem) if found.problem.excess == 1 else None
