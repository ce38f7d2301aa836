"""Runs the estimator that the settings name."""

from dataclasses import replace

import numpy as np

from . import _auto, _bayes, _pade, _pollaczek, _positive
from ._checks import POOR_MISFIT, QUICK, compare_with_data
from ._conventions import Convention
from ._curve import Clipped, Estimate
from ._modes import modes_for
from ._noise import NoiseChoice, choose_noise
from ._problem import Noise, Problem
from ._settings import Settings

# More values than this add nothing that float64 could show, at a cost that grows as their cube.
MOST_VALUES = 256
# The log odds that values are as good as their digits, against each level of hidden noise.
_CLEAN_ODDS = 0.3


def settle_noise(problem: Problem, settings: Settings, check: bool = True) -> NoiseChoice:
    """The sharper estimators feel noise that shows no turn, and their priors can tell whether it is there."""
    choice = choose_noise(problem, check)
    if settings.method == "pollaczek" or not choice.unseen or _pade.is_rational(problem, modes_for(choice.noise)):
        return choice
    return max(
        (choice, *choice.unseen),
        key=lambda option: _bayes.log_evidence_of_noise(problem, modes_for(option.noise)) + _CLEAN_ODDS * (option is choice),
    )


def run_estimator(problem: Problem, convention: Convention, noise: Noise, settings: Settings, threads: int) -> Estimate:
    if settings.method == "pollaczek":
        estimate = _pollaczek.estimate(problem, noise, settings, threads)
    else:
        estimate = _sharper(problem, convention, noise, settings)
    return replace(estimate, curve=Clipped(estimate.curve)) if settings.positive else estimate


def _sharper(problem: Problem, convention: Convention, noise: Noise, settings: Settings) -> Estimate:
    modes = modes_for(noise.head(MOST_VALUES))
    if problem.is_zero or not modes.rank:
        return Estimate(_pollaczek.LaguerreSum(np.zeros(1), noise))
    bayes = _positive.estimate if settings.positive else _bayes.estimate
    if settings.method == "bayes":
        estimate = bayes(problem, modes)
        lines = _pade.find_lines(problem, modes)
    else:
        estimate, lines, parameters = _pade.fit_ensemble(problem, modes)
    if settings.method == "auto":
        fault = None
        if lines:
            fault = "pade has poles on the support"
        elif compare_with_data(estimate.curve, problem, noise, QUICK).misfit > POOR_MISFIT:
            fault = "pade's curve does not give back the data"
        estimate = _auto.combine(bayes(problem, modes), estimate, fault, parameters, settings.positive)
    if lines:
        places = ", ".join(f"{x:.5g}" for x in np.sort(convention.from_unit(np.array([line.t for line in lines]))))
        warning = (
            f"the data fit poles, or peaks too narrow to resolve, at {convention.variable} = {places}: "
            "the shape of the curve there means nothing, though smooth integrals of it may hold"
        )
        estimate = replace(estimate, warnings=(warning, *estimate.warnings), doubt=max(line.share for line in lines))
    if len(problem) > MOST_VALUES:
        estimate.details["used"] = f"the first {MOST_VALUES} of the {len(problem)} values"
    return estimate
