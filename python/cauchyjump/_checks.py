"""Checks on the data, before a fit, and of a fit against its own data, after it."""

import math
from dataclasses import dataclass

import numpy as np

from ._conventions import Convention
from ._curve import Curve
from ._modes import Modes, modes_for
from ._noise import EXAMINED
from ._problem import Noise, Problem
from ._quadrature import adapt, first_edges
from ._types import Floats, Integers

# A fit that misses more than this share of the data's norm is called poor.
POOR_MISFIT = 0.3
# The accuracy of quadrature that is enough to tell.
QUICK = 3e-3
_COMPARED = 40


def geometric_fault(problem: Problem, noise: Noise, convention: Convention) -> str | None:
    """Say so if the values alternate or grow, as those of a function on the support cannot."""
    # Moving the origin mixes the noise, and this bounds the result.
    mixing = math.log2(1 + abs(problem.shift)) * np.arange(len(problem))
    log2_noise = np.maximum.accumulate(noise.log2_sigma) + mixing if problem.shift else noise.log2_sigma
    sizes = problem.log2_values
    clear = np.flatnonzero(sizes > log2_noise + 2.3)
    if len(clear) < 3:
        return None
    tail = clear[-max(4, len(clear) // 3) :]
    signs = np.array([1 if problem.values[n] > 0 else -1 for n in tail])
    if (np.diff(tail) == 1).all() and (signs[1:] != signs[:-1]).all():
        return f"the values alternate in sign, so {convention.alternation_advice()}"
    rate = _growth_rate(tail, sizes[tail])
    rising = sizes[tail[-1]] >= sizes[clear].max() and (np.diff(sizes[tail]) > 0).all() and len(clear) > 3
    precise = 30 * len(problem) * 2.0 ** (log2_noise[tail] - sizes[tail]).max() < rate - 1
    if rising or (rate > 1.001 and precise and _leaves_support(problem, noise)):
        if rate <= 1.001:
            return "the values grow, though more slowly than geometrically, so the function is not integrable at its edge"
        return f"the values grow geometrically, by about {rate:.4g} a step too fast, so {convention.growth_advice(rate)}"
    if (np.diff(tail) == 2).all() and len(tail) > 3:
        return (
            "every second value vanishes, so there is a cut on the negative axis too: "
            "pass the other values alone, as a series in z², or give moments their whole support"
        )
    return None


def _growth_rate(indices: Integers, log2_sizes: Floats) -> float:
    """The μ of aₙ ~ nᵖ μⁿ."""
    order = indices + 1.0
    columns = [order, np.ones(len(order)), np.log(order), 1 / order][: max(2, min(4, len(order) - 2))]
    slope = np.linalg.lstsq(np.transpose(columns), log2_sizes - log2_sizes[0], rcond=None)[0][0]
    return float(2.0 ** np.clip(slope, -1000, 1000))


def _leaves_support(problem: Problem, noise: Noise) -> bool:
    """Whether the well-measured components grow, which those of an integrable function cannot."""
    modes = modes_for(noise.head(EXAMINED))
    sizes = np.maximum(np.abs(modes.components(problem)) - 5 * modes.spread, 0)
    return bool(sizes.max(initial=0) > 30 * sizes[:4].max(initial=0))


@dataclass(frozen=True, eq=False)
class Agreement:
    """How well a curve gives back the data.

    `misfit` is the share of the data's L² norm that it misses beyond the noise. Since the data are
    orthonormal components of g, that is a lower bound on its relative error. `norm` is 0 if the data
    cannot be told from zero. `chi_squared` is per component that the data measure.
    """

    misfit: float
    norm: float
    chi_squared: float
    modes: Modes
    # By how much each leading component is missed, beyond the noise.
    beyond: Floats

    def missed(self, t: Floats) -> Floats:
        """The smallest function that would make up the difference."""
        return self.beyond @ self.modes.kernels(t)[: len(self.beyond)]


def compare_with_data(curve: Curve, problem: Problem, noise: Noise, tolerance: float) -> Agreement:
    modes = modes_for(noise.head(_COMPARED if len(problem) > EXAMINED else EXAMINED))
    data = modes.components(problem)[:_COMPARED]
    if not len(data):
        return Agreement(0.0, 0.0, 0.0, modes, data)
    edges = first_edges(max(2, len(data) // 6), curve.features(), depth=2)
    rule = adapt(lambda t: modes.kernels(t)[: len(data)] * curve.values(t), edges, tolerance)
    miss, spread = data - rule.values @ rule.weights, modes.spread[: len(data)]
    norm = float(np.linalg.norm(data[np.abs(data) > 4 * spread]))
    floor = 10 * max(tolerance, rule.unresolved) * max(norm, 1e-3)
    measured = spread <= max(0.03 * norm, spread[0])
    beyond = np.sign(miss) * np.maximum(np.abs(miss) - 3 * spread - floor / 10, 0) * measured
    informative = max(1, int((spread < max(norm, spread[0])).sum()))
    white = (modes.whitener(floor)[: len(data), : len(data)] @ miss)[:informative]
    misfit = float(np.linalg.norm(beyond)) / norm if norm else 0.0
    return Agreement(misfit, norm, float(np.mean(white**2)), modes, beyond)
