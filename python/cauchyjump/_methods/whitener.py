"""Takes all the values of a problem to components with white noise, in which its terms leave no trace."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._base.types import Floats
from .._data.compound import coordinates_of
from .._data.hausdorff import Noise
from .._data.kernels.basis import singular_basis
from .._data.kernels.channels import channels_of
from .._data.kernels.data import KernelData
from .._data.kernels.kinds import Orthogonal
from .._data.measurements import FLOAT_FLOOR, whitener
from .problem import Problem, correlation_across

# The fraction of the values down to which a tower of states can follow a density.
_FINEST = 1e-9


class KernelWhitener:
    """`own` works on the values of each coordinate.

    If their noise is correlated, `mixing` then works on them all.
    """

    mixing: Floats | None = None
    # Of the correlation that is left between the coordinates, once each is white.
    least_singular_value = 1.0
    accuracy = 0.0

    def __init__(self, data: KernelData, noises: tuple[Noise, ...]) -> None:
        self._data, self._bases = data, [singular_basis(data.convention, noise) for noise in noises]
        if (correlation := correlation_across(data)) is None:
            own = [one.singular_values[:, None] * one.analysis for one in self._bases]
            rank, self.count = max(map(len, own)), sum(map(len, own))
            self.own = np.array([np.pad(one, ((0, rank - len(one)), (0, 0))) for one in own])
            return
        self.own = np.array([one.whitening(np.eye(data.rows)) for one in self._bases])
        scaled = self.own * np.exp2([noise.log2_sigma for noise in noises])[:, None]
        blocks = correlation.reshape(len(noises), data.rows, len(noises), data.rows)
        size = self.own.shape[1]
        matrix = np.einsum("eir,erfs,fjs->eifj", scaled, blocks, scaled, optimize=True).reshape(
            len(noises) * size, -1
        )
        # What the whitening of a coordinate has added to its noise is its own.
        for start in range(0, len(matrix), size):
            matrix[start : start + size, start : start + size] = (1 + 1e-11) * np.eye(size)
        mixing = np.linalg.inv(np.linalg.cholesky(matrix))
        self.least_singular_value = float(1 / np.linalg.norm(mixing, axis=0).max())
        parts = zip(np.split(mixing, len(noises), axis=1), self._bases, strict=True)
        terms = np.hstack([part @ one.terms for part, one in parts])
        self.mixing = (
            np.linalg.qr(terms, mode="complete")[0].T[terms.shape[1] :] @ mixing if terms.size else mixing
        )
        self.count = len(self.mixing)

    @property
    def matrix(self) -> Floats:
        """Takes all the values to the components."""
        from scipy.linalg import block_diag

        return np.asarray(
            block_diag(*self.own) if self.mixing is None else self.mixing @ block_diag(*self.own)
        )

    def mixed(self, table: Floats) -> Floats:
        """From [coordinate, own component, column] to [component, column]."""
        flat = table.reshape(-1, table.shape[2])
        return flat if self.mixing is None else self.mixing @ flat

    def kernels(self, channel: int, x: Floats) -> Floats:
        """What `own` works on, for a unit weight at each x."""
        return channels_of(self._data.convention)[channel].at(x)

    @cached_property
    def _values(self) -> Floats:
        return np.array([one.sizes.values for one in coordinates_of(self._data)])

    def of(self, values: Floats) -> Floats:
        """The components of values that are indexed [coordinate, row]."""
        return self.mixed(self.own @ values[..., None])[:, 0]

    @cached_property
    def components(self) -> Floats:
        return self.of(self._values)

    def unexplained(self, values: Floats | None = None) -> tuple[float, int]:
        """The χ² of the part of the values that the components leave out, and its degrees of freedom."""
        if self.mixing is not None:
            return 0.0, 0
        pairs = zip(self._bases, self._values if values is None else values, strict=True)
        rests, counts = zip(*(one.unexplained(row) for one, row in pairs), strict=True)
        return float(sum(rests)), sum(counts)


class MomentWhitener:
    """The same for moments, which have been rotated to components in high precision."""

    least_singular_value, mixing = 1.0, None

    def __init__(self, problem: Problem) -> None:
        self._problem, self.count = problem, problem.count
        self.accuracy = _FINEST if problem.settings.density else FLOAT_FLOOR
        self.own = whitener(problem.measurements.basis, self.accuracy)[None, : self.count, : self.count]
        self.components = self.own[0] @ problem.measurements.components[: self.count]

    def mixed(self, table: Floats) -> Floats:
        return np.asarray(table[0])

    def kernels(self, channel: int, x: Floats) -> Floats:
        convention = self._problem.data.convention
        t = convention.to_unit(x).clip(1e-300, 1)
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(self._problem.kernels(t)[0] / convention.measure(t).clip(1e-100))

    def unexplained(self) -> tuple[float, int]:
        return 0.0, 0


def _floored(problem: Problem, data: KernelData) -> tuple[Noise, ...]:
    """Sources have units of their own, so entry ij counts as large as √(Cᵢᵢ Cⱼⱼ)."""
    sizes, elements = np.abs([one.sizes.values for one in coordinates_of(data)]), problem.elements
    if elements.is_hermitian:
        roots = np.sqrt(sizes[elements.norms == 1])
        rows, columns = np.divmod(
            np.abs(elements.basis).reshape(len(elements), -1).argmax(axis=1), len(roots)
        )
        sizes = np.maximum(sizes, roots[rows] * roots[columns])
    else:
        sizes = np.broadcast_to(sizes.max(axis=0), sizes.shape)
    pairs = zip(problem.noises, np.log2(_FINEST * sizes + 1e-300), strict=True)
    return tuple(replace(noise, log2_sigma=np.maximum(noise.log2_sigma, floor)) for noise, floor in pairs)


def whitener_for_states(problem: Problem) -> KernelWhitener | MomentWhitener:
    if not isinstance(data := problem.data, KernelData) or isinstance(data.convention, Orthogonal):
        return MomentWhitener(problem)
    found = KernelWhitener(data, _floored(problem, data) if problem.settings.density else problem.noises)
    found.accuracy = _FINEST * problem.settings.density
    return found
