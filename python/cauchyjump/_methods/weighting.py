"""The one rule by which candidates are weighed, and the mixture that results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .calibration import CALIBRATION, Calibration
from .candidate import GRID, LARGEST, Candidate, Curve, Deviations, Gaussian, pooled, summed
from .model import Model
from .spread import Spread

# Against the heaviest: a lighter candidate is not worth evaluating.
LEAST_WEIGHT = 1e-3
_MOST_CANDIDATES = 24
# A smaller share of the mixture cannot show in a 95% band, and yet could dominate a variance.
_LEAST_SHARE = 0.01
# Past this many standard errors below zero, the normal tail would underflow.
_DEEPEST = 30.0


@dataclass(frozen=True, eq=False)
class Mixture(Curve):
    """As a curve it is the weighted mean. All have the same poles, whose tables are as in `Candidate`."""

    gaussians: tuple[Gaussian, ...]
    weights: Floats
    poles: tuple[Floats, ...]

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.weights @ [one.values(t) for one in self.gaussians])

    def atoms(self) -> tuple[Floats, Floats]:
        places, masses = zip(*(one.atoms() for one in self.gaussians), strict=True)
        return np.concatenate(places), np.concatenate(list(map(np.multiply, self.weights, masses)))

    def features(self) -> Floats:
        return self._features

    @cached_property
    def _features(self) -> Floats:
        return np.unique(np.concatenate([one.features() for one in self.gaussians]))

    def deviations(self, t: Floats, weights: Floats | None = None) -> Deviations:
        """Of the density, as if the mixture were one Gaussian."""
        parts = [one.deviations(t, weights) for one in self.gaussians]
        if len(parts) == 1:
            return parts[0]
        return pooled(
            self.weights, summed(np.array([one.values(t) for one in self.gaussians]), weights), parts
        )

    def pole_spread(self) -> tuple[Floats, Spread]:
        """Position₀, weight₀, position₁, … and their law."""
        means = np.array([table[0] for table in self.poles])
        centre, none = self.weights @ means, np.zeros((0, means.shape[1]))
        return centre, Spread(
            self.weights, means - centre, [table[1:] for table in self.poles], none, 0 * centre
        )


def softmax(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    weights[weights < LEAST_WEIGHT] = 0
    return np.asarray(weights / weights.sum())


def log_chance_positive(mean: Floats, deviation: Floats) -> float:
    """log Φ(mean/deviation), at the point where a Gaussian is most surely negative."""
    depth = float(np.max(-mean / (deviation + 1e-150)))
    return math.log(math.erfc(min(depth, _DEEPEST) / math.sqrt(2)) / 2)


class _Sketch:
    """A candidate's standard deviation on the common grid, and where it has detail between those points."""

    def __init__(self, candidate: Candidate) -> None:
        self.t = np.union1d(GRID, candidate.gaussian.features().clip(GRID[0], GRID[-1]))
        self.deviation = candidate.gaussian.standard_deviation(self.t)

    def log_variance(self, model: Model) -> float:
        """Integrated over the support as the user sees it."""
        seen = model.data.convention.visibility(self.t) / model.data.convention.visibility(GRID).max()
        return math.log(np.trapezoid((seen * self.deviation) ** 2, self.t) + 1e-40)


def _standings(candidates: list[Candidate], model: Model, calibration: Calibration) -> Floats:
    """A row for each, with the two parts of log weight = (score − price · parameters)/T + log odds.

    The odds favour a candidate as far as it is surer than the linear priors. That gain counts only as far as
    spare components have tested it.
    """
    prices, rows = {"pade": calibration.pade_price, "ode": calibration.ode_price}, []
    linear = next((one for one in candidates if one.family == "bayes"), None)
    sketch = cache(_Sketch)
    reference = sketch(linear).log_variance(model) if linear else 0.0
    for one in candidates:
        score = one.score - prices.get(one.family, 0.0) * one.parameters
        odds = calibration.shapes_odds * (one.family == "shapes")
        if one is not linear and not one.poles.size:
            spare = max(model.shares.sum() - one.parameters, 0)
            rate = calibration.trust if one.family in prices else calibration.caution
            gain = reference - sketch(one).log_variance(model)
            odds += rate * min(gain, gain * spare / (spare + 1))
        may_be_negative = model.settings.positive and one.family != "shapes"
        if may_be_negative and (mean := one.gaussian.values(sketch(one).t)).min() < 0:
            score += log_chance_positive(mean, sketch(one).deviation) + math.log(2)
        rows.append((score / calibration.temperature_for(model.count), odds))
    return np.asarray(np.nan_to_num(np.array(rows), nan=-1e200, neginf=-1e200))


class Weighed(NamedTuple):
    """`weights` are those of the mixture. `doubts` follow the scores alone, at a higher temperature.

    They say how far each candidate, even one that has lost, shows what the mixture could be missing.
    """

    candidates: list[Candidate]
    weights: Floats
    doubts: Floats

    def mixture(self) -> Mixture:
        kept = [one for one, weight in zip(self.candidates, self.weights, strict=True) if weight]
        gaussians, poles = tuple(one.gaussian for one in kept), tuple(one.poles for one in kept)
        return Mixture(gaussians, self.weights[self.weights > 0], poles)

    @property
    def parameters(self) -> float:
        return float(self.weights @ [one.parameters for one in self.candidates])

    def doubt(self, t: Floats, power: float) -> tuple[Floats, Floats]:
        """The candidates' own standard deviation s, and what their distance from the mean adds to it.

        Those are the means of s by `weights`, and of s ⊕ distance by `doubts`, each in this low `power`. That
        keeps one narrow peak, or one far candidate, from setting them.
        """
        means = np.array([one.gaussian.values(t) for one in self.candidates])
        kept = [one.gaussian for one, weight in zip(self.candidates, self.weights, strict=True) if weight]
        sizes = np.nan_to_num([one.standard_deviation(t) for one in kept])
        own = (self.weights[self.weights > 0] @ sizes**power) ** (1 / power)
        apart = np.hypot(own, np.nan_to_num(means - self.weights @ means)).clip(max=LARGEST)
        return own, ((self.doubts @ apart**power) ** (1 / power) - own).clip(0)


def weigh(candidates: Sequence[Candidate], model: Model, calibration: Calibration = CALIBRATION) -> Weighed:
    """The heaviest come first.

    A pole is either reported or not, so only candidates with as many poles as the best score's are averaged.
    """
    count = max(candidates, key=lambda one: one.score).poles.shape[1]
    if len(alike := [one for one in candidates if one.poles.shape[1] == count]) == 1:
        return Weighed(alike, np.ones(1), np.ones(1))
    standings = _standings(alike, model, calibration)
    order = np.argsort(-standings.sum(axis=1), kind="stable")
    log_weights = standings[order].sum(axis=1)
    log_weights[_MOST_CANDIDATES:] = -np.inf
    weights, doubts = softmax(log_weights), softmax(standings[order, 0] / calibration.doubt)
    weights = np.where(weights >= _LEAST_SHARE, weights, 0)
    weights /= weights.sum()
    kept = (weights > 0) | (doubts > 0)
    return Weighed([alike[index] for index in order[kept]], weights[kept], doubts[kept])
