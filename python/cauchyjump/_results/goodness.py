"""What a fit gives back of each value, and the χ² of that."""

import math
from typing import NamedTuple

import numpy as np

from .._base.numbers import scaled_float
from .._base.quadrature import adapt, first_edges
from .._base.types import Floats
from .._data.data import Data
from .._data.kernels.basis import singular_basis
from .._data.kernels.data import KernelData, in_users_basis
from .._data.measurements import Basis
from .._data.problem import Noise
from .._methods.candidate import Curve
from .._methods.residuals import PRECISE

# The accuracy of what is given back, as a share of ∫ |kernel · g|. In χ² it is a floor on the noise.
_ACCURACY = 2.0**-32
_MOST_PANELS = 2000


class Goodness(NamedTuple):
    """Each array is in the user's units, and in the order of `Data.column`. `pulls` is (value − fit)/σ.

    A pull is NaN where the noise is below the accuracy of the quadrature.
    """

    predicted: Floats
    noise: Floats
    pulls: Floats
    chi_squared: float
    dof: float

    @property
    def p_value(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.chi_squared)) if self.dof else math.nan


def goodness_of(data: Data, noise: Noise, curve: Curve, basis: Basis, parameters: float) -> Goodness:
    edges = first_edges(min(32 + len(data) // 4, _MOST_PANELS), curve.features())
    with np.errstate(all="ignore"):
        rule = adapt(lambda t: (basis.kernels(t)[:4] if basis.rank else 1) * curve.values(t), edges, PRECISE)
        t, masses = np.hstack([[rule.t, rule.weights * curve.values(rule.t)], curve.atoms()])
        if (own := in_users_basis(data)) is not data:
            data, noise, masses = (
                own,
                own.settle_noise().noise,
                np.ldexp(masses, data.exponent - own.exponent),
            )
        (missed, reach), sigma = data.missed(t, masses), np.exp2(noise.log2_sigma)
        if isinstance(data, KernelData) and (terms := data.convention.terms) is not None:
            missed -= singular_basis(data.convention, noise).to_terms @ missed @ terms.rows
            parameters += len(terms.rows)
        floor = max(_ACCURACY, 10 * rule.unresolved) * reach
        total = np.hypot(sigma, floor).clip(1e-300)
        white = np.nan_to_num(missed / total).clip(-1e100, 1e100)
        if noise.factor is not None:
            mixed = noise.factor * np.nan_to_num(sigma / total, nan=1.0)[:, None]
            white = np.linalg.solve(
                np.linalg.cholesky(mixed @ mixed.T + np.diag((floor / total) ** 2 + 1e-14)), white
            )
        log2_units, signs = data.units()
        values = np.array([scaled_float(value, 0) for value in data.column.values])
        predicted = values - signs * np.sign(missed) * np.exp2(np.log2(np.abs(missed)) + log2_units)
        pulls = np.where(sigma > floor, signs * missed / sigma, np.nan)
        dof = max(data.independent_values - parameters, 0.0)
        return Goodness(predicted, np.exp2(noise.log2_sigma + log2_units), pulls, float(white @ white), dof)
