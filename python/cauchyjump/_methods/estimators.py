"""The table of methods, and the way from a model to its posterior."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from .._data.data import Data
from .._data.gauss_nodes import fixed_nodes, is_a_measure
from .._data.kernels.basis import LEADING_MOMENTS
from .._data.moment_basis import MOST_VALUES
from .._data.noise import EXAMINED, may_hide_noise
from . import flexible, narrowing
from .bayes import guess, linear
from .candidate import DEMAND, GRID, Candidate, Notes, Zero, lengths
from .later_moments import has_later_moments, with_later_moments
from .model import Model, Settings
from .ode import estimator as ode
from .pade import estimator as pade
from .pade.rationals import NEAR_CIRCLE
from .pollaczek import estimator as pollaczek
from .posterior import Posterior, Shifted, form_posterior, without_the_data
from .residuals import CLEAR, COMPARED, POOR_MISFIT, compare_with_data
from .shapes import estimator as shapes
from .weighting import Mixture, Weighed, weigh

# With a band this narrow, for the curve's size, knowing the sign adds too little to be worth a search.
_PRECISE = 0.01
# The later components of a pole are as large as the earlier. Those of a step are half as large.
_LEVEL = 0.42
# Up to this share of the rational fits to a smooth curve have a stray pole near the circle.
_STRAY = 0.2
# Shapes keep eight digits of each component, so they can mend a misfit that is above this.
_KEPT = 1e-6


def _bayes(model: Model) -> list[Candidate]:
    if model.settings.poles:
        return shapes.propose_states(model)
    found = linear.propose(model) + guess.propose(model, model.settings.guess)
    wanted = model.settings.positive and not _is_precise(found, model)
    return found + _non_negative(model, with_poles=False) if wanted else found


def _auto(model: Model) -> list[Candidate]:
    """Every family that the data allow. Shapes are slow, so beside exact arithmetic they need a cause."""
    asked, exact = model.settings.poles, model.data.has_moments
    clear = ode.clear_equation(model) if exact else []
    if clear and asked in (None, clear[0].poles.shape[1] // 2):
        return clear
    if asked:
        return shapes.propose_states(model)
    found = linear.propose(model) + guess.propose(model, model.settings.guess)
    # A rational fit that has put much of the weight into poles is no curve for these data.
    if exact and model.once(pade.missed_by_curve).misfit <= POOR_MISFIT:
        found += pade.propose(model)
    for propose in (ode.propose, narrowing.propose) if exact else ():
        found += propose(model)
    if not exact or _may_have_poles(model) or (model.settings.positive and not _is_precise(found, model)):
        found += _non_negative(model, with_poles=asked is None)
    return found


def _non_negative(model: Model, with_poles: bool) -> list[Candidate]:
    """Shapes and, if the sign is stated and they fall short or need poles, the candidate that cannot fail."""
    found, fits_well = shapes.propose(model, with_poles)
    is_needed = model.settings.positive and (not fits_well or found[0].poles.size)
    return found + flexible.propose(model) if is_needed else found


def _is_precise(candidates: list[Candidate], model: Model) -> bool:
    best = max(candidates, key=lambda one: one.score).gaussian
    return model.data.has_moments and bool(
        lengths(best.deviations(GRID).rows.ravel()) <= _PRECISE * lengths(best.values(GRID))
    )


def _stay_level(model: Model) -> bool:
    """Whether the components that stand clear of their noise fail to fall, as those of poles do."""
    basis, components = model.measurements
    if len(clear := np.flatnonzero(np.abs(components) > CLEAR * basis.spread)) < 4:
        return False
    squares = components[: clear[-1] + 1] ** 2
    half = len(squares) // 2
    return bool(squares[half:].mean() > _LEVEL**2 * squares[half // 2 : half].mean())


def _may_have_poles(model: Model) -> bool:
    if model.once(pade.fit_ensemble).lines or len(fixed_nodes(model.data.problem, model.choice.noise)):
        return True
    return _stay_level(model) and _has_a_sharp_peak(model)


def _has_a_sharp_peak(model: Model) -> bool:
    """Whether the rational fits have one. Poles that power moments demand show so, at far less cost."""
    ensemble = model.once(pade.fit_ensemble)
    near = np.abs(np.abs(ensemble.curve.members.inverse_poles) - 1) < NEAR_CIRCLE
    return bool(near.any(axis=1).mean() > _STRAY or model.once(pade.missed_by_curve).misfit > POOR_MISFIT)


class Estimator(NamedTuple):
    """`needs_moments`: it takes exact power moments, and not just any `Measurements`.

    `fits_data`: it aims to give back the data within their noise, which a truncated expansion does not.
    """

    propose: Callable[[Model], list[Candidate]]
    needs_moments: bool
    fits_data: bool


ESTIMATORS = {
    "pollaczek": Estimator(pollaczek.propose, needs_moments=True, fits_data=False),
    "bayes": Estimator(_bayes, needs_moments=False, fits_data=True),
    "pade": Estimator(pade.propose, needs_moments=True, fits_data=True),
    "ode": Estimator(ode.insist, needs_moments=True, fits_data=True),
    "auto": Estimator(_auto, needs_moments=False, fits_data=True),
}


def moments_used(method: str, count: int) -> int:
    """Each costs high precision. The paper's sum needs them only for its errors."""
    return MOST_VALUES if ESTIMATORS[method].fits_data else COMPARED if count > EXAMINED else EXAMINED


def pose(data: Data, settings: Settings, threads: int) -> Model:
    """Settles the noise. Where some may hide without a turn, the priors' evidence decides."""
    model = Model(data, data.settle_noise(), settings, threads, moments_used(settings.method, len(data)))
    if (settings.positive or settings.poles) and not (data.has_moments or model.is_blank):
        return _with_noise_for_a_sign(model)
    if ESTIMATORS[settings.method].fits_data and model.faults.log2_scatter and not model.faults.geometric:
        factor = 2.0 ** min(model.faults.log2_scatter, 1000)
        return replace(_raised(model, factor, "to match the scatter"), scatter=factor)
    choices = (
        [model.choice.clean, model.choice] if model.choice.clean else [model.choice, *model.choice.unseen]
    )
    if len(choices) == 1 or not ESTIMATORS[settings.method].fits_data:
        return model
    clean, *noisy = (replace(model, choice=choice) for choice in choices)
    if pade.is_rational(clean) or clean.once(ode.search).margin >= ode.BEYOND_DOUBT:
        return clean
    rival = max(noisy, key=linear.log_evidence_of_noise)
    odds = DEMAND * is_a_measure(data.problem, clean.choice.noise)
    if linear.log_evidence_of_noise(rival) > linear.log_evidence_of_noise(clean) + odds:
        return rival
    # The digits of a float say nothing of its accuracy, so its errors allow for the noise that could hide.
    return replace(clean, hidden=rival) if may_hide_noise(data.problem) else clean


def _with_noise_for_a_sign(model: Model) -> Model:
    """What no spectrum of one sign can give counts as noise. A fit at raised noise is only blunter."""
    if (factor := shapes.excess(model)) == 1:
        return model
    return replace(_raised(model, factor, "so that a spectrum of one sign fits"), excess=factor)


def _raised(model: Model, factor: float, why: str) -> Model:
    noise = replace(model.choice.noise, log2_sigma=model.choice.noise.log2_sigma + math.log2(factor))
    description = f"{model.choice.description}, times {factor:.2g} {why}"
    return replace(model, choice=replace(model.choice, noise=noise, description=description))


def candidates_for(model: Model) -> list[Candidate]:
    estimator, poles = ESTIMATORS[model.settings.method], model.settings.poles
    if not estimator.fits_data or not (model.is_blank or not any(model.data.column.values)):
        return estimator.propose(model)
    if poles:
        raise InputError(f"poles={poles} is more than these data can resolve: they measure nothing")
    return [Candidate("zero", Zero(), 0.0, 0.0, gives_back=True)] if model.is_blank else linear.propose(model)


@dataclass(frozen=True, eq=False)
class Inference:
    model: Model
    weighed: Weighed

    @property
    def _moves(self) -> bool:
        """Whether the mean may miss the data, and so takes up the discrepancy's. Never the paper's."""
        settings = self.model.settings
        fits = (
            all(one.gives_back or not weight for one, weight, _ in zip(*self.weighed, strict=True))
            and not settings.positive
        )
        return ESTIMATORS[settings.method].fits_data and not (fits or self.model.faults.geometric)

    @cached_property
    def posterior(self) -> Posterior:
        if self.model.faults.geometric:
            return without_the_data(self.model, self.weighed)
        return form_posterior(self.model.hidden or self.model, self.weighed, self._moves)

    def notes(self) -> Notes:
        """Those of the heaviest family, with a line on each of the others."""
        shares: dict[str, float] = {}
        leaders: dict[str, Candidate] = {}
        for one, weight, _ in (entry for entry in zip(*self.weighed, strict=True) if entry[1]):
            shares[one.family] = shares.get(one.family, 0.0) + weight
            leaders.setdefault(one.family, one)
        families = sorted(shares, key=lambda family: -shares[family])
        notes, details = [leaders[family].notes() for family in families], {}
        if self.model.settings.method == "auto" or len(families) > 1:
            details["weights"] = ", ".join(f"{shares[family]:.1%} {family}" for family in families)
        for said in notes:
            details |= said.details
        if self.model.settings.guess is not None:
            details["guess"] = guess.verdict(self.model, self.model.settings.guess, self.weighed)
        if used := _values_used(self.model, self.weighed.mixture()):
            details["used"] = used
        return replace(notes[0], details=details)

    def mean(self) -> Shifted:
        """That of the posterior, at less cost."""
        return (
            self.posterior.mean
            if self._moves
            else Shifted(self.weighed.mixture(), None, np.zeros(0), self.model.settings.positive)
        )


def _values_used(model: Model, mixture: Mixture) -> str | None:
    count = len(model.data)
    if has_later_moments(model.data):
        if mixture.poles[0].size:
            return f"the first {LEADING_MOMENTS} of the {count} moments, as there are poles"
        return f"all {count} moments: {LEADING_MOMENTS} by the priors, and the rest by a filter"
    is_cut = ESTIMATORS[model.settings.method].fits_data and model.data.has_moments and count > model.used
    return f"the first {model.used} of the {count} values" if is_cut else None


def infer(model: Model) -> Inference:
    """If the mean cannot keep a stated sign and give back the data, each non-negative family is tried."""

    def among(candidates: list[Candidate]) -> Inference:
        return Inference(model, with_later_moments(model, weigh(candidates, model)))

    def misfit(inference: Inference) -> float:
        return max(compare_with_data(inference.posterior.mean, model.measurements, _KEPT / 10).misfit, _KEPT)

    first = among(candidates := candidates_for(model))
    families = [[one for one in candidates if one.family == name] for name in ("entropy", "shapes")]
    may_miss = model.settings.positive and any(families) and first.posterior.missed.any()
    if not may_miss or misfit(first) == _KEPT:
        return first
    return min([first, *map(among, filter(None, families))], key=misfit)
