"""Which b of Γ(kn + b) a divergent series is divided by.

Every b gives the same sum, but a different ρ to fit: a larger one is smoother, and flatter at its end. The
evidence of the linear priors says which ρ they suit. The runner-up shows how much the choice matters.
"""

import math
from dataclasses import replace

from .._base.numbers import log2_size
from .._data.moment_basis import MOST_VALUES
from .._data.reduced.base import ReducedData
from .._data.reduced.borel import Divergent
from .linear.evidence import log_evidence_of_noise
from .ode.estimator import search
from .problem import Problem
from .settings import Settings

# What is added to the least b. Nearer ones give fits too much alike to test each other.
_STEPS = (0, 2, 4)
# In a longer series a second search for an equation is slow, and finds nothing that the first missed.
_SHORT = 16


def _model(data: ReducedData, threads: int) -> Problem:
    return Problem(data.inner, (data.inner.settle_noise(),), Settings("auto"), threads, MOST_VALUES)


def has_equation(data: ReducedData, threads: int) -> bool:
    """A known end saves an equation one unknown, which only matters in a short series."""
    assert isinstance(data.convention, Divergent)
    if data.convention.by_equation or len(data) > _SHORT:
        return data.convention.by_equation
    return _model(data, threads).once(search).confirmed is not None


def _log_evidence(data: ReducedData, problem: Problem, count: int) -> float:
    """Of the user's first `count` values, up to a constant."""
    log2_jacobian = sum(map(log2_size, data.multipliers[:count])) - count * data.exponent
    return log_evidence_of_noise(replace(problem, used=count)) + math.log(2) * log2_jacobian


def by_evidence(data: ReducedData, threads: int) -> list[Divergent]:
    """The same convention with each b, the likeliest first."""
    own = data.convention
    assert isinstance(own, Divergent)
    conventions = [replace(own, offset=own.offset + step) for step in _STEPS]
    trials = [ReducedData(data.column, data.stated, one) for one in conventions]
    models = [_model(one, threads) for one in trials]
    # Evidence compares only values that all say something.
    for count in range(min(problem.count for problem in models), 0, -1):
        scores = [_log_evidence(*pair, count) for pair in zip(trials, models, strict=True)]
        if all(map(math.isfinite, scores)):
            return [conventions[index] for index in sorted(range(len(scores)), key=lambda i: -scores[i])]
    return conventions
