"""The scales of a matrix's elements. Sources of a correlator may each have units of their own."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats
from .._data.compound import coordinates_of
from .._data.kernels.data import KernelData
from .._data.kernels.kinds import Decay
from .problem import Problem

# No direction among the sources counts as smaller than this fraction of those that it is made of.
_FAINTEST = 1e-6


def _typical(problem: Problem) -> Floats:
    """Some values with their noise, a column of size one for each.

    Of a decay the first, which see all states.
    """
    if not (problem.data.elements.shape and isinstance(data := problem.data, KernelData)):
        return np.ones((1, 1))
    kernel, values = data.convention, np.array([one.sizes.values for one in coordinates_of(data)])
    values = kernel.terms.removed_from(values.T).T if kernel.terms else values
    values = np.copysign(np.hypot(values, np.exp2([one.log2_sigma for one in problem.noises])), values)
    if isinstance(kernel, Decay):
        values = values[:, np.argsort(kernel.partners()[0], kind="stable")[:3]]
    return np.asarray(values / (np.hypot.reduce(np.abs(values) * problem.elements.norms[:, None]) + 1e-300))


def source_scales(problem: Problem) -> NDArray[Any]:
    """L, such that a Hermitian weight is about as large as L L†, times a number."""
    sizes, vectors = np.linalg.eigh(problem.elements.assemble(_typical(problem)))
    typical = ((vectors * np.abs(sizes)[:, None]) @ vectors.conj().mT).mean(axis=0)
    floor = _FAINTEST * np.diag(typical).real + 1e-30
    return np.asarray(np.linalg.cholesky(typical / (np.linalg.norm(typical, 2) + 1e-300) + np.diag(floor)))


def weight_root(problem: Problem) -> Floats:
    """Takes white numbers to the coordinates of a weight that may have either sign."""
    elements = problem.elements
    if not elements.is_hermitian:
        sizes = np.sqrt((_typical(problem) ** 2).mean(axis=1))
        return np.diag((sizes / (sizes.max() + 1e-300)).clip(_FAINTEST**2))
    scales = problem.once(source_scales)
    return elements.coordinates(scales @ (elements.basis / elements.norms[:, None, None]) @ scales.conj().T).T
