"""A support that is only a little too short can be fitted, by a spectrum that is piled up against its end."""

import numpy as np

from ..._base.errors import Caveat
from ..._base.quadrature import first_edges, panel_rule
from ..._data.kernels.kinds import Decay
from ..._data.kernels.thermal import Thermal
from ..posterior import Curve
from ..problem import Problem

# The fraction of the weight that must lie at an end to matter.
_MATTERS = 2e-3
# A pile is so many times as dense in the last resolution as in this many of them. A thermal support is seldom
# known exactly, so there it is enough that the spectrum does not fall.
_PILED, _LEVEL, _INWARD = 2.0, 0.75, 8


def _weight(curve: Curve, problem: Problem, low: float, high: float) -> float:
    """The fraction of the curve's |weight| between these t, poles included."""
    edges = first_edges(32, np.append(curve.features(), [low, high]), depth=2)
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 4))
    t, masses = np.hstack([[t, weights * curve.values(t)], curve.atoms()])
    masses = np.abs(masses) * problem.data.convention.visibility(t)
    return float(masses[(low <= t) & (t <= high)].sum() / (masses.sum() + 1e-300))


def piled_up(problem: Problem, curve: Curve) -> Caveat | None:
    """The last resolution at an end is the stretch that holds one of the measured components."""
    data = problem.data
    kernel = data.convention
    has_threshold = isinstance(kernel, Decay) and kernel.axis.low > 0 and not getattr(kernel.axis, "onset", 0)
    if problem.is_blank or not (has_threshold or isinstance(kernel, Thermal)):
        return None
    (low, high), last = data.convention.support, np.sin(np.pi / 2 / (problem.measured + 2)) ** 2
    piled = _LEVEL if isinstance(data.convention, Thermal) else _PILED
    for end in (0.0, 1.0)[bool(np.isinf(high) or data.convention.mirrored) :]:
        near, wider = (
            _weight(curve, problem, *sorted([end, abs(end - reach)])) for reach in (last, _INWARD * last)
        )
        if near > max(_MATTERS, piled * wider / _INWARD):
            advice = "a lower threshold" if np.isinf(high) else "a wider support"
            return Caveat(
                "support",
                f"the spectrum is large at an end of ({low:g}, {high:g}), as if it went on beyond: "
                f"pass {advice}",
            )
    return None
