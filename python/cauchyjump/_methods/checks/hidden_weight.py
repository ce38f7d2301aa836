"""Rational fits and Gauss rules notice weight that no curve shows: poles, or weight outside the support."""

import numpy as np

from ..._base.errors import Caveat
from ..._data.gauss_nodes import fixed_nodes
from ..bayes import linear
from ..candidate import GRID, lengths
from ..model import Model
from ..pade.estimator import fit_ensemble, missed_by_curve
from ..posterior import Posterior
from ..residuals import POOR_MISFIT
from ..weighting import Weighed

# At this many times the norm of the smooth curve, a quarter of its square is in what the data do not see.
_TALLER = 1.15
_ADVICE = "the shape of the curve cannot be trusted, though smooth integrals of it may hold"
_NARROW = (
    "the spectrum is narrower than these data resolve on this support, so the band may not hold it: "
    "use fit.smear or fit.integrate, and state the narrowest support that you are sure of"
)


def hidden_weight(model: Model, posterior: Posterior) -> Caveat | None:
    """A few poles can stand in for any density that is not resolved, so they must be confirmed, or heavy."""
    ensemble, convention = model.once(fit_ensemble), model.data.convention
    if ensemble.notes.warnings:
        return None
    t = fixed_nodes(model.data.problem, model.choice.noise).clip(0, 1)
    if len(
        t := np.array([line.t for line in ensemble.lines]) if ensemble.lines and ensemble.real_poles else t
    ):
        with np.errstate(divide="ignore"):
            places = ", ".join(f"{x:.5g}" for x in np.sort(convention.from_unit(t)))
        found = f"the data fit poles, or peaks too narrow to resolve, at {convention.variable} = {places}"
        return Caveat("unresolved", f"{found}: {_ADVICE}")
    if ensemble.lines:
        warning, weight = _NARROW, max(line.share for line in ensemble.lines)
    elif (residuals := model.once(missed_by_curve)).misfit > POOR_MISFIT:
        warning = (
            f"the data allow poles, peaks too narrow to resolve, or weight outside the support: {_ADVICE}"
        )
        weight = min(residuals.misfit, 1.0) * residuals.norm / 4
    else:
        return None
    is_heavy = 2 * weight > min(np.sqrt(np.mean(posterior.mean.values(GRID) ** 2)), model.data.size)
    return Caveat("unresolved", warning) if ensemble.real_poles or is_heavy else None


def unseen_peaks(model: Model, weighed: Weighed) -> Caveat | None:
    """Where shapes stand far taller than the linear priors, their form has set that, and not the data."""
    if weighed.candidates[0].family != "shapes":
        return None
    curves = weighed.mixture(), linear.propose(model)[0].gaussian
    own, smooth = (lengths(one.values(GRID) * model.data.convention.visibility(GRID)) for one in curves)
    return Caveat("unresolved", _NARROW) if own > _TALLER * smooth else None
