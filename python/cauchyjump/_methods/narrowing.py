"""Candidates that keep a support that is too wide from costing much.

Priors and rational fits both take the ends of the support for the places where the function is singular. If
the data show a sharp end well within it, they are made again on the shorter support.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats
from .._data.conventions import Correlator, Moments, PowerConvention, Taylor
from .._data.data import Data
from .._data.extent import Ends
from .._data.measurements import FLOAT_FLOOR
from .._data.moment_basis import basis_for
from .._data.problem import Noise, Problem
from .bayes import linear
from .candidate import Candidate, Deviations, Gaussian, Notes, Probe
from .model import Model
from .ode.estimator import search
from .pade import estimator as pade

# An end is moved if it lies at least this share of the support, and this many of its errors, within.
_WORTH, _SHARP = 0.02, 10.0
# A density that rises from its end by a higher power has a thin tail, which the end would cut off.
_STEEPEST = 4.0
# Moments that fall more slowly than this from one to the next reach to within `_WORTH` of t = 1, or nearly.
_SLOW_FALL = 0.88


@dataclass(frozen=True, eq=False)
class Narrowed(Gaussian):
    """`scale` times `inner`, squeezed into `low` ≤ t ≤ `high`."""

    inner: Gaussian
    low: float
    high: float
    scale: float

    def _split(self, t: Floats) -> tuple[NDArray[np.bool_], Floats]:
        inside = (t > self.low) & (t < self.high) if self.high < 1 else t > self.low
        return inside, ((t[inside] - self.low) / (self.high - self.low)).clip(1e-300, 1)

    def values(self, t: Floats) -> Floats:
        (inside, own), values = self._split(t), np.zeros(len(t))
        if len(own):
            values[inside] = self.scale * self.inner.values(own)
        return values

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        inside, own = self._split(t)
        if weights is not None and len(own):
            found = self.inner.deviations(own, weights[inside])
            return found._replace(rows=self.scale * found.rows)
        found = self.inner.deviations(np.append(own, 0.5))
        rows = np.zeros((len(found.rows), len(t)))
        rows[:, inside] = self.scale * found.rows[:, :-1]
        return found._replace(rows=rows if weights is None else rows @ weights)

    def features(self) -> Floats:
        # The inner curve may go as a root at either end, which edges that close in on it resolve.
        graded = 4.0 ** -np.arange(2, 22)
        own = np.concatenate(
            [self.inner.features(), [0, 1], graded * (self.low > 0), 1 - graded * (self.high < 1)]
        )
        return np.unique(self.low + (self.high - self.low) * own)


def propose(model: Model) -> list[Candidate]:
    convention = model.data.convention
    if (
        type(convention) not in (Taylor, Moments, Correlator)
        or convention.found
        or not (span := _span(model))
    ):
        return []
    assert isinstance(convention, PowerConvention)
    shorter = _on_support(model, _shortened(convention, *span))
    # A steep but smooth fall can pass for an end. What was cut off then shows as poles, or as a misfit.
    if not shorter.count or (ensemble := shorter.once(pade.fit_ensemble)).lines or ensemble.notes.warnings:
        return []
    own = shorter.data.convention
    middle = own.from_unit(np.array([0.5]))
    ratio = own.amplitude(own.to_unit(middle)) / convention.amplitude(convention.to_unit(middle))
    scale = math.ldexp(float(ratio[0]), shorter.data.exponent - model.data.exponent)
    low, high = np.sort(convention.to_unit(np.array(own.support))).clip(0, 1).tolist()
    note = "the data show no weight outside ({:.6g}, {:.6g}), so the fit was made there".format(*own.support)
    gain = _in_raw_values(shorter) - _in_raw_values(model)
    return [
        replace(
            one,
            gaussian=Narrowed(one.gaussian, low, high, scale),
            score=one.score + gain,
            notes=partial(_with_note, one, note),
        )
        for one in linear.propose(shorter) + pade.propose(shorter)
    ]


def _with_note(candidate: Candidate, note: str) -> Notes:
    notes = candidate.notes()
    return replace(notes, details=notes.details | {"support": note})


def _in_raw_values(model: Model) -> float:
    """What makes a score one of all the whitened values, without float64's floor. Alike on any support."""
    strengths = basis_for(model.choice.noise.head(model.used)).log2_diagonal[: model.count]
    return (
        model.count / 2
        - float(np.logaddexp2(0, 2 * (strengths + math.log2(FLOAT_FLOOR))).sum()) * math.log(2) / 2
    )


def _span(model: Model) -> tuple[float, float] | None:
    """The t between which the weight lies, if that is clearly less than all."""
    problem, noise = model.data.problem, model.choice.noise
    endless = math.isinf(model.data.convention.support[1])
    if endless and _falls_slowly(problem, noise):
        return None
    ends, span = Ends(problem, noise, model.once(search)), [0.0, 1.0]
    for index, side in ((1, 1),) if endless else ((0, -1), (1, 1)):
        if ends.may_stop_short(side, _WORTH) and (end := ends.from_approximants(side)):
            place = end.place - float(problem.shift)
            if side * (index - place) > max(_WORTH, _SHARP * end.error) and not end.exponent > _STEEPEST:
                span[index] = place
    return None if span == [0, 1] or not span[0] + _WORTH < span[1] else (span[0], span[1])


def _falls_slowly(problem: Problem, noise: Noise) -> bool:
    sizes = problem.log2_raw
    clear = np.flatnonzero(sizes > noise.log2_sigma + 7)
    return len(clear) < 2 or sizes[clear[-1]] - sizes[clear[-2]] > math.log2(_SLOW_FALL)


def _shortened(convention: PowerConvention, low: float, high: float) -> PowerConvention:
    """The ends are short fractions, since each moment carries a power of them."""
    start, stop = (Fraction(f"{x:.11e}") for x in convention.from_unit(np.array([low or high, high])))
    if isinstance(convention, Moments):
        return replace(
            convention, low=start if low else convention.low, high=stop if high < 1 else convention.high
        )
    assert isinstance(convention, Taylor | Correlator)
    return replace(convention, threshold=stop)


def _on_support(model: Model, convention: PowerConvention) -> Model:
    """The same values and the same noise."""
    data, noise = Data(model.data.column, model.data.stated, convention), model.choice.noise
    old, new = model.data.problem, data.problem
    sizes = noise.log2_sigma + new.log2_factors - old.log2_factors + old.exponent - new.exponent
    choice = replace(model.choice, noise=replace(noise, log2_sigma=sizes, shift=new.shift), unseen=())
    return Model(data, choice, model.settings, model.threads, model.used)
