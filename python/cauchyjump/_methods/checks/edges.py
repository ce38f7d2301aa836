"""A support that is only a little too short can be fitted, by a spectrum that is piled up against its end."""

from dataclasses import replace

import numpy as np

from ..._base.errors import Caveat
from ..._base.quadrature import first_edges, panel_rule
from ..._data.kernels.basis import SingularBasis
from ..._data.kernels.data import KernelData
from ..._data.measurements import whitener
from ..candidate import DEMAND, Curve
from ..estimators import infer
from ..model import Model

# The share of the weight that must lie at an end, or beyond it, to matter.
_MATTERS = 2e-3


def _weight(curve: Curve, model: Model, low: float, high: float) -> float:
    """The share of the curve's |weight| between these t, poles included."""
    edges = first_edges(32, np.append(curve.features(), [low, high]), depth=2)
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 4))
    t, masses = np.hstack([[t, weights * curve.values(t)], curve.atoms()])
    masses = np.abs(masses) * model.data.convention.visibility(t)
    return float(masses[(low <= t) & (t <= high)].sum() / (masses.sum() + 1e-300))


def _evidence(model: Model, score: float) -> float:
    """Of all the whitened values, so that it can be compared between supports."""
    (basis, components), data = model.measurements, model.data
    assert isinstance(basis, SingularBasis)
    assert isinstance(data, KernelData)
    rest = (whitener(basis) @ components)[model.count :]
    return score - float(rest @ rest + basis.unexplained(data.sizes.values)[0]) / 2


def piled_up(model: Model, curve: Curve, score: float) -> Caveat | None:
    """If the curve has weight at an end, it is fitted again on a wider support. `score` is its best one."""
    data = model.data
    if not isinstance(data, KernelData) or model.is_blank or (kernel := data.convention.widened()) is None:
        return None
    near = model.places(np.array([1, -1]) / (model.shares.sum() + 2) % 1)
    ends = [(0.0, near[0]), (near[1], 1.0)][bool(np.isinf(kernel.support[1]) or kernel.mirrored) :]
    if max(_weight(curve, model, *end) for end in ends) < _MATTERS:
        return None
    other = KernelData(data.column, data.stated, kernel)
    noise = replace(
        model.choice.noise, log2_sigma=model.choice.noise.log2_sigma + data.exponent - other.exponent
    )
    wider = replace(
        model,
        data=other,
        choice=replace(model.choice, noise=noise),
        settings=replace(model.settings, poles=None, guess=None),
    )
    found = infer(wider).weighed
    if _evidence(wider, max(one.score for one in found.candidates)) < _evidence(model, score) + DEMAND:
        return None
    low, high = data.convention.support
    within = np.sort(kernel.to_unit(np.array([0.0 if kernel.mirrored else low, high])))
    if (outside := 1 - _weight(found.mixture(), wider, *within)) < _MATTERS:
        return None
    advice = "a lower threshold" if np.isinf(high) else "a wider support"
    return Caveat(
        "support",
        f"the data favour a spectrum with {outside:.1%} of its weight outside ({low:g}, {high:g}): "
        f"pass {advice}",
    )
