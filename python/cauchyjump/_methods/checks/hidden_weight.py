"""Rational fits and Gauss rules notice weight that no curve shows: poles, or weight outside the support."""

import numpy as np

from ..._base.errors import Caveat
from ..._data.conventions import Taylor
from ..._data.gauss_nodes import fixed_nodes
from ..gaussian import GRID
from ..pade.estimator import fit_ensemble, missed_by_curve
from ..posterior import Curve
from ..problem import Problem
from ..residuals import POOR_MISFIT

_ADVICE = "the shape of the curve cannot be trusted, though smooth integrals of it may hold"
_NARROW = (
    "the spectrum is narrower than these data resolve on this support, so the band may not hold it: "
    "use fit.smear or fit.integrate, and state the narrowest support that you are sure of"
)


def hidden_weight(problem: Problem, curve: Curve, is_sampled: bool) -> Caveat | None:
    """A few poles can stand in for any density that is not resolved, so they must be confirmed, or heavy."""
    ensemble, convention = problem.once(fit_ensemble), problem.data.convention
    if ensemble.notes.warnings:
        return None
    t = fixed_nodes(problem.data.hausdorff, problem.choice.noise).clip(0, 1)
    if len(
        t := np.array([line.t for line in ensemble.lines]) if ensemble.lines and ensemble.real_poles else t
    ):
        with np.errstate(divide="ignore"):
            places = ", ".join(f"{x:.5g}" for x in np.sort(convention.from_unit(t)))
        found = f"the data fit poles, or peaks too narrow to resolve, at {convention.variable} = {places}"
        return Caveat("unresolved", f"{found}: {_ADVICE}")
    # The sampler follows a narrow density of moments, but not the far peaks of a series.
    if is_sampled and not isinstance(convention, Taylor):
        return None
    if ensemble.lines:
        warning, weight = _NARROW, max(line.fraction for line in ensemble.lines)
    elif (residuals := problem.once(missed_by_curve)).misfit > POOR_MISFIT:
        warning = (
            f"the data allow poles, peaks too narrow to resolve, or weight outside the support: {_ADVICE}"
        )
        weight = min(residuals.misfit, 1.0) * residuals.norm / 4
    else:
        return None
    is_heavy = 2 * weight > min(np.sqrt(np.mean(curve.values(GRID) ** 2)), problem.data.size)
    return Caveat("unresolved", warning) if ensemble.real_poles or is_heavy else None
