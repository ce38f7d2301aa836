"""Whitens kernels and finds their singular functions, which compresses any number of values to dozens."""

from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..._base.piecewise import Piecewise, legendre_rows
from ..._base.quadrature import first_edges, fixed_rule, panel_rule
from ..._base.types import Floats
from ..hausdorff import Noise
from ..measurements import FLOAT_FLOOR
from .compression import ACCURACY
from .kinds import Kernel, Orthogonal

# A component whose noise is this many times the data's size says nothing, even of a pole.
_WORST_SPREAD = 1e4
# The priors take this many orthogonal moments, at a cost that grows as its cube. A filter takes the rest.
LEADING_MOMENTS = 64


class Whitening:
    """Averages the values that share a kernel, and makes their noise white."""

    def __init__(self, kernel: Kernel, sigma: Floats, factor: Floats | None) -> None:
        groups, signs = kernel.groups()
        self._order = np.argsort(groups, kind="stable")
        self._starts = np.flatnonzero(np.diff(groups[self._order], prepend=-1))
        self._shares = signs / np.bincount(groups.astype(int))[groups.astype(int)]
        self._groups = groups.astype(int)
        norms = np.abs(self.folded((signs * kernel.compressed.norms)[:, None]))[:, 0]
        floor = 2 * ACCURACY * np.where(norms > 1e-290, norms, norms.max())
        if factor is None:
            own = np.hypot.reduceat(np.abs(self._shares * sigma)[self._order], self._starts)
            self.sigma, self._inverse = np.hypot(own, floor), None
            return
        mixed = self.folded(sigma[:, None] * factor)
        self.sigma = np.hypot(np.hypot.reduce(np.abs(mixed), axis=1), floor)
        mixed /= self.sigma[:, None]
        lower = np.linalg.cholesky(mixed @ mixed.T + np.diag((floor / self.sigma) ** 2 + 1e-13))
        self._inverse = np.linalg.inv(lower)

    def folded(self, columns: Floats) -> Floats:
        return np.add.reduceat((self._shares[:, None] * columns)[self._order], self._starts)

    def __call__(self, columns: Floats) -> Floats:
        scaled = self.folded(columns) / self.sigma[:, None]
        return scaled if self._inverse is None else self._inverse @ scaled

    def transposed(self, columns: Floats) -> Floats:
        scaled = (columns if self._inverse is None else self._inverse.T @ columns) / self.sigma[:, None]
        return np.asarray(self._shares[:, None] * scaled[self._groups])


class SingularBasis:
    """The `Basis` from the SVD U S V of the whitened kernels: V's rows, each with the noise 1/S.

    `analysis` takes values of size one to the components. What terms B θ could give is first projected out,
    which is the same as a flat prior on θ. `to_terms` takes values to θ, and `term_noise` white noise to θ's.
    """

    def __init__(self, kernel: Kernel, noise: Noise) -> None:
        table = kernel.compressed
        self.whitening = Whitening(kernel, np.exp2(np.minimum(noise.log2_sigma, 900)), noise.factor)
        rows = np.zeros((0, len(table.loadings))) if kernel.terms is None else kernel.terms.rows
        self.terms, triangle = np.linalg.qr(self.whitening(rows.T))
        self.term_noise = np.linalg.pinv(triangle, rcond=0)
        self.to_terms = self.term_noise @ self.whitening.transposed(self.terms).T
        # Two QR factorisations leave an SVD no larger than the kernels' rank.
        outer, loadings = np.linalg.qr(self._beside_terms(self.whitening(table.loadings)))
        inner, rows = np.linalg.qr((loadings @ table.functions.vectors()).T)
        left, singular_values, right = np.linalg.svd(rows.T, full_matrices=False)
        self.count = self.rank = max(
            1, int((singular_values > max(1 / _WORST_SPREAD, 1e-15 * singular_values[0])).sum())
        )
        self.left, self.singular_values = (
            outer @ left[:, : self.rank],
            np.maximum(singular_values[: self.rank], 1e-100),
        )
        self.kernels = Piecewise.from_vectors(table.functions.edges, right[: self.rank] @ inner.T)
        # Rounding must not stand where the kernels have died away, since a density may grow there.
        sizes = np.abs(table.functions.coefficients).max(axis=(0, 2))
        self.kernels.coefficients[:, sizes < ACCURACY / 10 * sizes.max()] = 0
        self.analysis = self.whitening.transposed(self._beside_terms(self.left) / self.singular_values).T
        self.mixing, self.edges = np.diag(1 / self.singular_values), self.kernels.edges
        self.standard_deviations = np.hypot(1 / self.singular_values, FLOAT_FLOOR)

    def _beside_terms(self, white: Floats) -> Floats:
        return white - self.terms @ (self.terms.T @ white) if self.terms.size else white

    def unexplained(self, values: Floats) -> tuple[Any, int]:
        """The χ² of the part of the values that no function could give, and its degrees of freedom.

        Rows of values give a χ² each.
        """
        white = self._beside_terms(self.whitening(np.atleast_2d(values).T))
        rest = (white - self.left @ (self.left.T @ white)).clip(-1e100, 1e100)
        return (rest**2).sum(axis=0).reshape(values.shape[:-1])[()], max(
            0, len(white) - self.rank - self.terms.shape[1]
        )

    def rule(self, count: int, frequency: int) -> tuple[Floats, Floats]:
        # The kernels' own panels, split where they are too long for the polynomial.
        own, panels = first_edges(1, self.kernels.edges, depth=0), 3 + frequency // 8
        parts = np.ceil(np.diff(own) * panels / np.pi).astype(int)
        split = [np.linspace(*ends, n + 1)[1:] for ends, n in zip(pairwise(own), parts, strict=True)]
        edges = np.unique(np.concatenate([np.pi / panels * np.array([0, 0.25, 0.5]), *split]))
        t, weights = panel_rule(edges[:-1], edges[1:], 16)
        return t.ravel(), weights.ravel()


class PolynomialBasis:
    """The `Basis` of the leading Chebyshev or Legendre moments: Legendre's polynomials, by degree."""

    edges = np.zeros(0)

    def __init__(self, kernel: Orthogonal, noise: Noise) -> None:
        self.count = self.rank = min(kernel.count, LEADING_MOMENTS)
        x, weights = leggauss(self.count)
        t = (1 + x) / 2
        loadings = kernel.polynomials(t, self.count) * (kernel.measure(t) * weights / 2) @ self.kernels(t).T
        leading = np.tril(np.linalg.inv(np.tril(loadings)))
        self.analysis = np.pad(leading, ((0, 0), (0, kernel.count - self.count)))
        head = noise.head(self.count)
        self.mixing = leading * np.exp2(np.minimum(head.log2_sigma, 300))
        if head.factor is not None:
            self.mixing = self.mixing @ head.factor
        self.standard_deviations = np.hypot(np.linalg.norm(self.mixing, axis=1), FLOAT_FLOOR)

    def kernels(self, t: Floats) -> Floats:
        return legendre_rows(2 * t - 1, self.count)

    def unexplained(self, values: Floats) -> tuple[Any, int]:
        return 0.0, 0

    def rule(self, count: int, frequency: int) -> tuple[Floats, Floats]:
        return fixed_rule(count + frequency)


def singular_basis(kernel: Kernel, noise: Noise) -> SingularBasis:
    basis = kernel_basis(kernel, noise)
    assert isinstance(basis, SingularBasis)
    return basis


def kernel_basis(kernel: Kernel, noise: Noise) -> SingularBasis | PolynomialBasis:
    """Cached, so that rows with the same kernel and noise share the work."""
    return _cached(
        kernel, noise.log2_sigma.tobytes(), None if noise.factor is None else noise.factor.tobytes()
    )


@lru_cache(maxsize=8)
def _cached(kernel: Kernel, log2_sigma: bytes, factor: bytes | None) -> SingularBasis | PolynomialBasis:
    sizes = np.frombuffer(log2_sigma)
    noise = Noise(
        sizes, Fraction(0), None if factor is None else np.frombuffer(factor).reshape(len(sizes), -1)
    )
    return PolynomialBasis(kernel, noise) if isinstance(kernel, Orthogonal) else SingularBasis(kernel, noise)
