"""A semidefinite matrix of spectra, from the non-negative spectra v† A v along a few directions v."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from ..problem import Problem
from ..sources import source_scales
from .grid import Grid

# Draws that scatter by this many times the noise are looser than the data allow. No mean moves by more than
# so many of their standard deviations.
_LOOSE, _FARTHEST = 1.5, 3.0


class Directions(NamedTuple):
    """Each row of `factors` takes the coordinates to a v† A v. `assembly` takes all those back to them.

    `total` gives a sum of the spectra in which each direction has its part.
    """

    factors: Floats
    assembly: Floats
    total: Floats


def _axes(problem: Problem) -> NDArray[Any]:
    """A row v for each, such that the v† A v′ are as near to diagonal, and as alike in size, as one step
    makes them.

    They turn with the orbitals, so no result depends on the basis that those were given in.
    """
    elements, inverse = problem.elements, np.linalg.inv(problem.once(source_scales))
    values = np.array([one.data.column.values for one in problem.coordinates], dtype=float)
    if terms := getattr(problem.data.convention, "terms", None):
        values = terms.removed_from(values.T).T
    matrices = inverse @ elements.assemble(values / (np.abs(values).max() or 1)) @ inverse.conj().T
    matrices -= np.trace(matrices, axis1=1, axis2=2)[:, None, None] * np.eye(len(inverse)) / len(inverse)
    strongest = np.linalg.svd(elements.coordinates(matrices) * elements.norms, full_matrices=False)[2][0]
    return np.asarray(np.linalg.eigh(elements.assemble(strongest / elements.norms))[1].T @ inverse.conj())


def directions_for(problem: Problem) -> Directions:
    """Each axis gives its own element.

    Each pair vᵢ + e^(iθ) vⱼ, at even steps of θ, gives that between them.
    """
    elements = problem.elements
    if len(elements) == 1:
        return Directions(np.ones((1, 1)), np.ones((1, 1)), np.ones(1))
    axes = _axes(problem)
    phases = np.exp(2j * np.pi * np.arange(3) / 3) if elements.is_complex else np.array([1.0, -1.0])
    unit = np.eye(len(axes))
    vectors, parts = list(axes), [np.outer(one, one) for one in unit]
    for i, j in combinations(range(len(axes)), 2):
        for phase in phases:
            upper = np.outer(unit[i], unit[j]) * phase.conjugate() / (3 if elements.is_complex else 4)
            vectors.append(axes[i] + phase * axes[j])
            parts.append(upper + upper.conj().T)
    rows, back = np.array(vectors), np.linalg.inv(axes.conj())
    factors = np.einsum("di,eij,dj->de", rows.conj(), elements.basis, rows, optimize=True).real
    assembly = elements.coordinates(back @ np.array(parts) @ back.conj().T).T
    return Directions(factors, assembly, factors[: len(axes)].mean(axis=0))


def assembled(problem: Problem, grid: Grid, masses: Floats) -> Floats:
    """From [direction, draw, channel, knot] to [coordinate, draw, channel, knot].

    A direction has the noise of all its elements, so the draws of a precise one scatter more than its data
    allow. Those components are moved to the data, and everything else with them by regression.
    """
    found = np.tensordot(problem.once(directions_for).assembly, masses, 1)
    for own, draws in zip(problem.coordinates, found, strict=True) if len(found) > 1 else ():
        if not own.count:
            continue
        predicted = np.einsum(
            "dck,crk->dr", draws, own.whitening @ grid.integrals(own.kernels), optimize=True
        )
        missed = own.whitening @ own.measurements.components[: own.count] - predicted.mean(axis=0)
        left, sizes, right = np.linalg.svd(
            (predicted - predicted.mean(axis=0)) / len(draws) ** 0.5, full_matrices=False
        )
        loose = sizes > max(_LOOSE, 1e-9 * sizes[0])
        pulls, shifts = (
            left[:, loose] * len(draws) ** 0.5,
            (right[loose] @ missed / sizes[loose]).clip(-_FARTHEST, _FARTHEST),
        )
        regression = np.tensordot(pulls.T, draws, 1) / len(draws)
        draws += np.tensordot(shifts + pulls * (1 / sizes[loose] - 1), regression, 1)
    return found
