"""By how much a curve misses the components of the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.quadrature import Rule, adapt, first_edges
from .._base.types import Floats
from .._data.measurements import Basis, Measurements, whitener
from .posterior import Curve, Posterior

POOR_MISFIT = 0.3  # A fit that misses more than this fraction of the data's norm is called poor.
QUICK, PRECISE = 3e-3, 1e-11  # Accuracies of quadrature: enough to tell that, and the best it reaches.
COMPARED = 40  # Components in the misfit. More would cost a finer rule, and add little to the norm.
SIGNIFICANT = 4  # Standard deviations by which a component must differ from zero to count as signal.


def are_significant(basis: Basis, components: Floats) -> NDArray[np.bool]:
    """Of some leading components."""
    return np.abs(components) > SIGNIFICANT * basis.standard_deviations[: len(components)]


@dataclass(frozen=True, eq=False)
class Residuals:
    """How well a curve gives back the data.

    `misfit` is the fraction of the data's L² norm that it misses beyond the noise. Since the data are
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
    def significant(self) -> Floats:
        """The components that stand out from their noise."""
        return self.components[are_significant(self.basis, self.components)]


def missed_by(curve: Curve, measurements: Measurements, count: int, tolerance: float) -> tuple[Floats, Rule]:
    """componentᵢ − ∫ kernelᵢ g dt for the first `count`, poles included, and the rule that found it."""
    basis, components = measurements
    edges = first_edges(max(2, count // 6), curve.features(), depth=2)
    rule = adapt(lambda t: basis.kernels(t)[:count] * curve.values(t), edges, tolerance, curve.order)
    miss, (places, masses) = components[:count] - rule.values @ rule.weights, curve.atoms()
    return miss - basis.kernels(places)[:count] @ masses if len(places) else miss, rule


def compare_with_data(curve: Curve, measurements: Measurements, tolerance: float) -> Residuals:
    """misfit = ‖(|componentᵢ − ∫ kernelᵢ g dt| − 3 σᵢ)₊‖ / norm, where σᵢ is under 3% of the norm."""
    basis, data = measurements.basis, measurements.components[:COMPARED]
    if not len(data):
        return Residuals(0.0, 0.0, 0.0, basis, data, data, data, 0.0)
    (miss, rule), sigmas = (
        missed_by(curve, measurements, len(data), tolerance),
        basis.standard_deviations[: len(data)],
    )
    size = float((np.abs(rule.values) @ rule.weights).max())
    norm = float(np.linalg.norm(data[are_significant(basis, data)]))
    floor = 10 * max(tolerance, rule.unresolved) * max(norm, 1e-3)
    measured = sigmas <= max(0.03 * norm, sigmas[0])
    unsure = 3 * sigmas + max(1e-11, rule.unresolved / 10) * norm
    beyond = np.sign(miss) * np.maximum(np.abs(miss) - unsure, 0) * measured
    informative = max(1, int((sigmas < max(norm, sigmas[0])).sum()))
    white = (whitener(basis, floor)[: len(data), : len(data)] @ miss)[:informative]
    misfit = float(np.linalg.norm(beyond)) / norm if norm else 0.0
    return Residuals(
        misfit, norm, float(np.mean(white**2)), basis, data, beyond, miss, rule.unresolved * size
    )


def misfit_of(residuals: Sequence[Residuals]) -> float:
    """Over all the coordinates."""
    missed, norms = np.reshape([(one.misfit * one.norm, one.norm) for one in residuals], (-1, 2)).T
    return float(np.linalg.norm(missed) / (np.linalg.norm(norms) or 1))


@dataclass(frozen=True, eq=False)
class SideBySide(Curve):
    """The curves of several channels, as the one g of the kernel that has them side by side in t."""

    curves: Sequence[Curve]

    def values(self, t: Floats) -> Floats:
        count, found = len(self.curves), np.empty(len(t))
        numbers = np.minimum((t * count).astype(int), count - 1)
        for number, curve in enumerate(self.curves):
            found[numbers == number] = curve.values(t[numbers == number] * count - number)
        return np.asarray(found * count**0.5)

    def atoms(self) -> tuple[Floats, Floats]:
        count, found = len(self.curves), [one.atoms() for one in self.curves]
        places = [(number + t.clip(1e-15, 1 - 1e-15)) / count for number, (t, _) in enumerate(found)]
        return np.concatenate(places), np.concatenate([masses for _, masses in found]) / count**0.5

    def features(self) -> Floats:
        own = [number + np.append(0, one.features()) for number, one in enumerate(self.curves)]
        return np.asarray(np.concatenate(own) / len(self.curves))

    @property
    def order(self) -> int:
        return max(one.order for one in self.curves)


def curves_of(posterior: Posterior) -> list[Curve]:
    """For each coordinate, the mean of all its channels."""
    count = len(posterior.spectra) // len(posterior.signs)
    each = [posterior.spectra[coordinate::count] for coordinate in range(count)]
    return [own[0] if len(own) == 1 else SideBySide(own) for own in each]
