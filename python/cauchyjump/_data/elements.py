"""How a value that is a matrix is made of real coordinates, each of which has a real spectrum."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats


@dataclass(frozen=True)
class Elements:
    """A square `shape` is Hermitian, and any other has independent entries. () is a plain number.

    The coordinates are the real parts of the entries, for a square those on and above the diagonal, and then
    any imaginary parts.
    """

    shape: tuple[int, ...] = ()
    is_complex: bool = False

    @property
    def is_hermitian(self) -> bool:
        return len(self.shape) == 2 and self.shape[0] == self.shape[1]

    @cached_property
    def basis(self) -> NDArray[Any]:
        """The matrix that goes with each coordinate."""
        size = int(np.prod(self.shape))
        real = imaginary = np.eye(size).reshape(size, *self.shape)
        if self.is_hermitian:
            i, j = np.triu_indices(self.shape[0])
            upper = real[i * self.shape[0] + j]
            real, imaginary = np.maximum(upper, upper.mT), (upper - upper.mT)[i < j]
        return np.concatenate([real, 1j * imaginary]) if self.is_complex else real

    def __len__(self) -> int:
        return len(self.basis)

    @cached_property
    def norms(self) -> Floats:
        """Frobenius's norm of each matrix of the basis. They are orthogonal."""
        return np.asarray(np.linalg.norm(self.basis.reshape(len(self), -1), axis=1))

    def coordinates(self, matrices: NDArray[Any]) -> Floats:
        """Of the nearest matrices of this kind. Both are along the last axes."""
        flat = matrices.reshape(*matrices.shape[: matrices.ndim - len(self.shape)], -1)
        return np.asarray((flat @ self.basis.reshape(len(self), -1).conj().T).real / self._counts)

    @cached_property
    def _counts(self) -> Floats:
        return np.round(self.norms**2)

    def assemble(self, coordinates: Any) -> Any:
        """From an array for each coordinate, to one with the matrix axes last."""
        return combined(coordinates, self.basis)

    def describe(self) -> str:
        kind = "Hermitian" if self.is_complex else "symmetric"
        return "{} × {} ".format(*self.shape) + (f"{kind} matrices" if self.is_hermitian else "rectangles")


def combined(coordinates: Any, basis: NDArray[Any]) -> Any:
    """Σ coordinateₑ basisₑ, in which an infinite coordinate leaves the other entries alone."""
    table = np.asarray(coordinates)
    if basis.shape == (1,) and basis[0] == 1:
        return table[0]
    total = np.zeros(table.shape[1:] + basis.shape[1:], np.result_type(table, basis))
    with np.errstate(invalid="ignore"):
        for index, *entry in np.argwhere(basis):
            total[(..., *entry)] += table[index] * basis[(index, *entry)]
    return total[()]


def in_quadrature(errors: Any, basis: NDArray[Any]) -> Any:
    """The error of each entry, for a complex one that of both parts together."""
    return np.hypot(combined(errors, np.abs(basis.real)), combined(errors, np.abs(basis.imag)))


SCALAR = Elements()
