"""What a fit gives back of each value, and the χ² of that."""

import math
from typing import NamedTuple

import numpy as np

from .._base.numbers import log2_size, scaled_float
from .._base.quadrature import adapt, first_edges, panel_rule
from .._base.types import Floats
from .._data.data import Data
from .._data.hausdorff import Noise
from .._data.kernels.basis import singular_basis
from .._data.kernels.data import KernelData, in_users_basis
from .._data.kernels.kinds import Kernel
from .._data.measurements import Basis
from .._data.reduced.base import ReducedData
from .._methods.posterior import Curve, Posterior, Spectrum
from .._methods.problem import Problem, correlation_across
from .._methods.residuals import PRECISE, curves_of
from .._methods.whitener import KernelWhitener

# The accuracy of what is given back, as a fraction of ∫ |kernel · g|. In χ² it is a floor on the noise.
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


def _of_coordinate(data: Data, noise: Noise, curve: Curve, basis: Basis, accuracy: float) -> Goodness:
    """Its `dof` has not yet lost the spectrum's parameters."""
    parameters = 0
    edges = first_edges(min(32 + len(data) // 4, _MOST_PANELS), curve.features())
    with np.errstate(all="ignore"):
        rule = adapt(
            lambda t: (basis.kernels(t)[:4] if basis.rank else 1) * curve.values(t),
            edges,
            PRECISE,
            curve.order,
        )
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
        floor = max(_ACCURACY, accuracy, 10 * rule.unresolved) * reach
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
        dof = data.independent_values - parameters
        return Goodness(predicted, np.exp2(noise.log2_sigma + log2_units), pulls, float(white @ white), dof)


def goodness_of(problem: Problem, posterior: Posterior, bases: list[Basis]) -> Goodness:
    """`bases` has one for each coordinate."""
    parts = zip(problem.coordinates, curves_of(posterior), bases, strict=True)
    found = [
        _of_coordinate(one.data, one.choice.noise, curve, basis, posterior.accuracy)
        for one, curve, basis in parts
    ]
    predicted, noise, pulls = (np.concatenate([one[index] for one in found]) for index in range(3))
    chi_squared, dof = sum(one.chi_squared for one in found), sum(one.dof for one in found)
    if isinstance(data := problem.data, KernelData) and correlation_across(data) is not None:
        values = np.array([scaled_float(value, 0) for value in data.column.values])
        missed = np.ldexp(values - predicted, -data.exponent).reshape(len(found), -1)
        white = KernelWhitener(data, problem.noises).of(missed)
        chi_squared, dof = float(white @ white), len(white)
    return Goodness(predicted, noise, pulls, chi_squared, max(dof - posterior.parameters, 0.0))


def channel_values(spectrum: Spectrum) -> Floats:
    """What one spectrum gives for each value through its own kernel, for data of size one."""
    kernel = spectrum.convention
    assert isinstance(kernel, Kernel)
    edges = first_edges(32, np.append(spectrum.features(), kernel.compressed.functions.edges))
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], spectrum.order))
    t, masses = np.hstack([[t, weights * spectrum.values(t)], spectrum.atoms()])
    return np.asarray(kernel.compressed.loadings @ (kernel.compressed.functions(t) @ masses))


def of_a_resummation(data: ReducedData) -> Goodness:
    """It has the terms as they are."""
    values = np.array([scaled_float(one, 0) for one in data.column.values])
    return Goodness(values, noise_of_the_first(data, len(data)), np.full(len(data), np.nan), 0.0, 0.0)


def noise_of_the_first(data: ReducedData, count: int) -> Floats:
    rounding = np.array([scaled_float(one, 0) for one in data.column.rounding[:count]])
    stated = data.stated.sigma[: len(rounding)] if data.stated else [0] * len(rounding)
    return np.asarray(np.maximum(rounding / np.sqrt(3), np.array(stated, dtype=float)))


def goodness_from(inner: Goodness, data: ReducedData) -> Goodness:
    """In the user's values. Those that the fit skips come back as they are."""
    sizes = np.array([log2_size(one) for one in data.multipliers])
    signs = np.array([1.0 if one > 0 else -1.0 for one in data.multipliers])
    powers, skipped = np.floor(sizes).astype(int), data.convention.skipped
    with np.errstate(over="ignore"):
        predicted, noise = np.ldexp([inner.predicted, inner.noise] * np.exp2(powers - sizes), -powers)
    return inner._replace(
        predicted=np.append(
            [scaled_float(one, 0) for one in data.column.values[:skipped]], signs * predicted
        ),
        noise=np.append(noise_of_the_first(data, skipped), noise),
        pulls=np.append(np.full(skipped, np.nan), signs * inner.pulls),
    )
