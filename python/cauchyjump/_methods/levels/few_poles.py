"""Data of a few poles and nothing else, which are too precise for a density to stand in for them."""

from dataclasses import replace

import numpy as np

from ..._base.errors import InputError
from ..._base.tables import angles
from ..notes import Inference
from ..problem import Problem
from ..sampler.engine import is_sharper_than_the_grid, pilots
from .engine import fit_levels

_MOST_POLES = 8
# Point masses that lie closer together than this, in the angle of t, are one pole between two grid points.
_SAME_PLACE = 0.01
# A lighter point mass than this many times the noise may be noise.
_HEAVY = 300.0
# So may one below this fraction of the heaviest, since point masses on a grid miss a pole by a little.
_LIGHTEST = 1e-5
# Poles that stand in for a density slide easily. Real ones are fixed to this fraction of their distance.
_SHARP = 0.01
# Values that were computed in float64 are off by a few times their last rounding.
_ROUNDING = 4.0


def few_poles(problem: Problem) -> Inference | None:
    """The data must measure more than three numbers for each, so that they would show a width."""
    if problem.data.elements.shape or len(problem.channels) > 1:
        return None
    pilot, convention = problem.once(pilots)[0][1], problem.data.convention
    seen = pilot.masses * convention.visibility(pilot.t) / convention.visibility(pilot.t).max(initial=1e-300)
    order = np.argsort(pilot.t)
    weights = np.bincount(np.cumsum(np.diff(angles(pilot.t[order]), prepend=-1) > _SAME_PLACE), seen[order])
    heavy = weights > max(_HEAVY * pilot.lightest, _LIGHTEST * seen.max(initial=0))
    count = int(heavy.sum())
    if not 0 < count <= _MOST_POLES or 3 * count + 1 > problem.measured or pilot.excess > 1:
        return None
    # The masses that stand in for a density fall off by degrees.
    if weights[heavy].min() < _HEAVY * weights[~heavy].max(initial=0) or not is_sharper_than_the_grid(
        problem
    ):
        return None
    try:
        found = fit_levels(replace(problem, settings=replace(problem.settings, poles=count, density=False)))
    except InputError:
        return None
    (spectrum,) = found.posterior.spectra
    errors, gaps = spectrum.pole_marginal().deviation[::2], np.diff(spectrum.poles[0, :, 0])
    is_sharp = np.all(np.maximum(errors[:-1], errors[1:]) < _SHARP * gaps)
    return (
        found._replace(problem=replace(found.problem, settings=problem.settings, excess=1.0))
        if found.problem.excess < _ROUNDING and is_sharp
        else None
    )
