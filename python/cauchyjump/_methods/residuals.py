"""By how much a curve misses the components of the data."""

from dataclasses import dataclass

import numpy as np

from .._base.quadrature import Rule, adapt, first_edges
from .._base.types import Floats
from .._data.measurements import Basis, Measurements, whitener
from .candidate import Curve

POOR_MISFIT = 0.3  # A fit that misses more than this share of the data's norm is called poor.
QUICK, PRECISE = 3e-3, 1e-11  # Accuracies of quadrature: enough to tell that, and the best it reaches.
COMPARED = 40  # Components in the misfit. More would cost a finer rule, and add little to the norm.
CLEAR = 4  # Standard deviations by which a component must differ from zero to count as signal.


@dataclass(frozen=True, eq=False)
class Residuals:
    """How well a curve gives back the data.

    `misfit` is the share of the data's L² norm that it misses beyond the noise. Since the data are
    orthonormal components of g, that is a lower bound on its relative error. `norm` is 0 if the data
    cannot be told from zero. `chi_squared` is per component that the data measure.
    """

    misfit: float
    norm: float
    chi_squared: float
    basis: Basis
    components: Floats
    # By how much each leading component is missed, beyond the noise.
    beyond: Floats
    # By how much each is missed in all, and the quadrature's error on that.
    miss: Floats
    accuracy: float

    @property
    def clear(self) -> Floats:
        """The components that stand out from their noise."""
        return self.components[np.abs(self.components) > CLEAR * self.basis.spread[: len(self.components)]]


def missed_by(curve: Curve, measurements: Measurements, count: int, tolerance: float) -> tuple[Floats, Rule]:
    """componentᵢ − ∫ kernelᵢ g dt for the first `count`, poles included, and the rule that found it."""
    basis, components = measurements
    edges = first_edges(max(2, count // 6), curve.features(), depth=2)
    rule = adapt(lambda t: basis.kernels(t)[:count] * curve.values(t), edges, tolerance)
    miss, (places, masses) = components[:count] - rule.values @ rule.weights, curve.atoms()
    return miss - basis.kernels(places)[:count] @ masses if len(places) else miss, rule


def compare_with_data(curve: Curve, measurements: Measurements, tolerance: float) -> Residuals:
    """misfit = ‖(|componentᵢ − ∫ kernelᵢ g dt| − 3 σᵢ)₊‖ / norm, where σᵢ is under 3% of the norm."""
    basis, data = measurements.basis, measurements.components[:COMPARED]
    if not len(data):
        return Residuals(0.0, 0.0, 0.0, basis, data, data, data, 0.0)
    (miss, rule), spread = missed_by(curve, measurements, len(data), tolerance), basis.spread[: len(data)]
    size = float((np.abs(rule.values) @ rule.weights).max())
    norm = float(np.linalg.norm(data[np.abs(data) > CLEAR * spread]))
    floor = 10 * max(tolerance, rule.unresolved) * max(norm, 1e-3)
    measured = spread <= max(0.03 * norm, spread[0])
    unsure = 3 * spread + max(1e-11, rule.unresolved / 10) * norm
    beyond = np.sign(miss) * np.maximum(np.abs(miss) - unsure, 0) * measured
    informative = max(1, int((spread < max(norm, spread[0])).sum()))
    white = (whitener(basis, floor)[: len(data), : len(data)] @ miss)[:informative]
    misfit = float(np.linalg.norm(beyond)) / norm if norm else 0.0
    return Residuals(
        misfit, norm, float(np.mean(white**2)), basis, data, beyond, miss, rule.unresolved * size
    )
