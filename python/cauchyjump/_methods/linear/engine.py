"""The linear engine: the average of the likeliest Gaussian posteriors, for a density of either sign."""

import math

import numpy as np

from ..._base.types import Floats
from ..gaussian import GRID, Estimate
from ..guess import tabulated, verdict
from ..notes import Notes
from ..problem import Problem
from .evidence import Evidence, mean_rule, weigh_priors, whitened
from .guessed import GuessedEnvelope, weigh_guessed
from .later_moments import has_later_moments, with_later_moments
from .mixture import Average, Tables
from .priors import PRIOR_COUNT

# Past this many standard errors below zero, the normal tail would underflow.
_DEEPEST = 30.0


def _log_chance_positive(mean: Floats, deviation: Floats) -> float:
    """log Φ(mean/deviation), at the point where a Gaussian is most surely negative."""
    depth = float(np.max(-mean / (deviation + 1e-150)))
    return math.log(math.erfc(min(depth, _DEEPEST) / math.sqrt(2)) / 2)


def estimate(problem: Problem) -> Estimate:
    """Of the first channel. The others differ only in the Gaussian's `channel`."""
    (members, logs), marks, guess = problem.once(weigh_priors), np.zeros(0), problem.settings.guess
    plain = len(members)
    if guess is not None:
        envelope = GuessedEnvelope(tabulated(guess, problem.data.convention))
        more = weigh_guessed(envelope, *whitened(problem))
        (members, logs), marks = Evidence(members + more.members, np.append(logs, more.logs)), envelope.marks
    if problem.settings.positive:
        tables: Tables = {}
        laws = (
            (one.values(GRID, tables), one.deviation_of(one.terms(GRID, None, tables))) for one in members
        )
        logs = logs + [_log_chance_positive(*law) for law in laws]
    _, temperature, least = mean_rule(problem.count)
    weights = np.exp((logs - logs.max()) / temperature)
    if guess is not None:
        # Tempering is for the evidence, and not for the even odds between the guess's priors and the others.
        weights[plain:] *= (PRIOR_COUNT / (len(members) - plain)) ** (1 - 1 / temperature)
    kept = np.flatnonzero(weights >= least * weights.max())
    weights = weights[kept] / weights[kept].sum()
    average = Average(
        tuple(members[index] for index in kept), weights, marks[: len(marks) * (kept[-1] >= plain)]
    )
    details = {"bayes": f"an average over the likeliest {len(kept)} of {PRIOR_COUNT} linear priors"}
    if guess is not None:
        details["guess"] = verdict(float(weights[kept >= plain].sum()))
    parameters = float(weights @ [(1 - one.left**2).sum() for one in average.members])
    found = Estimate(average, float(np.logaddexp.reduce(logs)), parameters, lambda: Notes(details))
    return with_later_moments(problem, found) if has_later_moments(problem.data) else found
