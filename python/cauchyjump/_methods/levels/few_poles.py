"""Data of a few poles and nothing else, which are too precise for a density to stand in for them."""

from dataclasses import replace

import numpy as np

from ..._base.errors import InputError
from ..._base.tables import angles
from ..._data.gauss_nodes import gauss_rule
from ..._data.measurements import FLOAT_FLOOR
from ..marginal import Mixture
from ..notes import Inference, Notes
from ..posterior import Posterior, Spectrum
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


def gauss_poles(problem: Problem) -> Inference | None:
    """The least squares fit of n poles to 2n moments, or to more that are exact, is their Gauss rule.

    Exact arithmetic finds it for poles that are far too close together for float64's components.
    """
    data, count, noise = problem.data, problem.settings.poles, problem.choice.noise
    if not (count and data.has_moments) or problem.settings.density or problem.settings.signed:
        return None
    if len(data) != 2 * count and (noise.log2_sigma > data.hausdorff.log2_rounding).any():
        return None
    rule = gauss_rule(data.hausdorff, noise, count)
    if rule is None or not (0 < rule[0, :, 0].min() <= rule[0, :, 0].max() < 1) or rule[0, 0, 1] < 0:
        return None
    # The eigenvalues are good to float64's rounding, and the weights to that over the gaps.
    gap = np.diff(rule[0, :, 0]).min(initial=1)
    rounding = _ROUNDING * 1e-16 * np.eye(2 * count).reshape(-1, count, 2) * [1, rule[0, :, 1].sum() / gap]
    t, masses = np.moveaxis(rule[0] + np.vstack([0 * rule[:1], rule[1:], rounding]), 2, 0)
    poles = np.dstack([data.convention.from_unit(t), masses * data.convention.measure(t)])
    poles = poles[:, np.argsort(poles[0, :, 0])]
    table = np.vstack([poles[:1], poles - poles[0]])
    spectrum = Spectrum.of_poles(data.convention, Mixture(np.ones(1), np.array([len(poles) - 1])), table)
    notes = Notes({"states": f"the Gauss rule of {count} pole(s), and no density"})
    return Inference(problem, Posterior((spectrum,), (1,), 2.0 * count, FLOAT_FLOOR), notes)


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
        asked = replace(problem, settings=replace(problem.settings, poles=count, density=False))
        found = gauss_poles(asked) or fit_levels(asked)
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
