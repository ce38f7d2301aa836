"""From three-point functions to their matrix elements, averaged over the number of states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._data.significance import noise_factor
from ..._data.three_point import ThreePoint
from ..notes import Inference
from ..problem import Problem
from .engine import as_mixture, inference_of, probabilities_of
from .model import Mode, Space
from .search import FINE, HOPELESS, UNSEEN, modes_of, on_top
from .transition import JointFitting, JointLaplace, JointMode, Together

# The standard deviation of the matrix elements is one of these times the typical ratio.
_SIZES = (1.0, 3.0, 9.0)
# The fit starts under so many of each end's best priors, and adds at most so many states to each tower.
_STARTS, _MOST_ADDED = 3, 4


class Transitions(NamedTuple):
    """`elements` has the mean of V and then the rows of the ends' mixture.

    The rest is of the likeliest fit.
    """

    ends: list[Inference]
    elements: Floats
    gain: Floats
    likeliest: JointLaplace
    excess: float


def _starts(space: Space) -> list[Mode]:
    by_prior = {one.prior: one for one in reversed(modes_of(space))}
    return sorted(by_prior.values(), key=lambda one: -one.score)[:_STARTS]


def _larger(space: Space, mode: Mode) -> Mode:
    for channel in range(len(mode.towers)):
        mode = mode._replace(towers=on_top(space, mode, channel))
    return mode


def _descended(together: Together, ends: Sequence[Mode], typical: float) -> JointMode:
    size = max(
        (JointFitting(together, ends, one * typical).mode(0, 0) for one in _SIZES), key=lambda one: one.score
    ).size
    return JointFitting(together, ends, size).mode(*FINE)


def _modes(together: Together, starts: list[tuple[Mode, ...]]) -> list[JointMode]:
    """Best first.

    Three-point functions may reach nearer to the ends than the correlators do, and see more.
    """
    typical, found = float(np.median(JointFitting(together, starts[0], 1.0).ratios())), list[JointMode]()
    for ends in starts:
        found.append(mode := _descended(together, ends, typical))
        for _ in range(_MOST_ADDED * together.spaces[0].problem.settings.density):
            found.append(
                larger := _descended(together, list(map(_larger, together.spaces, mode.ends)), typical)
            )
            if larger.score < max(mode.score + UNSEEN, max(one.score for one in found) - HOPELESS):
                break
            mode = larger
    return sorted(found, key=lambda one: -one.score)


def fit_transitions(problems: Sequence[Problem], data: ThreePoint) -> Transitions:
    """What the states cannot give counts as noise."""
    spaces, excess = list(map(Space, problems)), 1.0
    starts = list(zip(*map(_starts, spaces), strict=False))
    for is_last in (False, True):
        modes = _modes(together := Together(spaces, data, excess), starts)
        probabilities = probabilities_of([one.score for one in modes])
        fits = [JointFitting(together, one.ends, one.size).laplace() for one in modes[: len(probabilities)]]
        if is_last or (excess := noise_factor(fits[0].chi_squared, fits[0].dof)) == 1:
            break
    ends = [
        inference_of(
            space, modes[0].ends[index], [one.ends[index] for one in fits], probabilities, len(modes)
        )
        for index, space in enumerate(spaces)
    ]
    gain = np.tensordot(probabilities, [one.gain for one in fits], 1)
    return Transitions(ends, as_mixture(probabilities, [one.elements for one in fits]), gain, fits[0], excess)
