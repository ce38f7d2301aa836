"""Densities of no set shape, for all channels and elements at once. Each is the solution of a convex problem.

A hidden density h on a grid, blurred over some length, gives the spectrum. With the whitened kernels G and
Λ = Gᵀλ, a semidefinite h has the greatest entropy against a default m, less χ²/2α, at h = exp(log m + Λ),
with the exponential of a matrix. One of either sign has a Gaussian prior with the envelope m, and h = m² Λ.
Newton's method finds λ. With D = ∂h/∂Λ the log evidence is αS − χ²/2 − ½ log det(1 + G D Gᵀ/α).
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.quadrature import panel_rule
from ..._base.types import Floats
from ..candidate import angles
from ..model import Model
from .curves import Polygon
from .model import JointModel

_KNOTS = 160
# The lengths of the blur, as shares of the length that the data resolve, and that of the first solution.
_BLURS, _ROUGH = (0.0, 0.2, 0.4), 0.12
# α falls by this factor at each stage, or by less, down to the second, where Newton's method loses its way.
_STAGE, _LEAST_STAGE = 10.0, 1.5
_MOST_STAGES, _MOST_STEPS = 40, 30
# Factorising Newton's matrix takes as long as one more step for about so many of its rows.
_ROWS_A_STEP = 100
# A default is the solution so far, blurred to the resolution, with this share spread evenly over all
# directions. A sharper one would use the data twice, and make the errors too small.
_EVEN = 0.02
# Deviations below this share of the largest are left to the discrepancy.
_LEAST_DEVIATION = 1e-7


class Solution(NamedTuple):
    """Of the hidden density, indexed [channel and knot, coordinate]. `curvature` is D."""

    dual: Floats
    masses: Floats
    curvature: Floats
    cost: float


class Density(NamedTuple):
    solution: Solution
    problem: "Convex"
    alpha: float
    chi_squared: float
    score: float
    is_settled: bool


class Grid:
    """Hats on knots that follow the resolution of the `guide`, and the kernels' mean under each."""

    def __init__(self, model: JointModel, guide: Model) -> None:
        self.model, self.knots = model, guide.places(np.linspace(0, 1, _KNOTS))
        self.resolution = _KNOTS / (float(guide.shares.sum()) + 1)
        edges = angles(self.knots)
        t, weights = panel_rule(edges[:-1], edges[1:], 6)
        rise = (angles(t) - edges[:-1, None]) / np.diff(edges)[:, None]

        def under_hats(rows: Floats) -> Floats:
            falling, rising = (
                (rows.reshape(*rows.shape[:-1], *t.shape) * weights * part).sum(axis=-1)
                for part in (1 - rise, rise)
            )
            ends = [(0, 0)] * (falling.ndim - 1)
            return np.asarray(np.pad(falling, [*ends, (0, 1)]) + np.pad(rising, [*ends, (1, 0)]))

        self.areas = under_hats(np.ones(t.size))
        own = (
            model.whitener.own @ (one.signs[:, None] * one.kernel.on_unit(t.ravel()))
            for one in model.channels
        )
        self.kernels = np.array([under_hats(rows) / self.areas for rows in own])
        # The function may have no finite weight unless g vanishes at t = 0.
        self._allowed = np.append(not model.data.convention.magnifies, np.ones(_KNOTS - 1))

    def blur(self, share: float) -> Floats:
        """Column j says where the mass at knot j goes."""
        steps = np.subtract.outer(np.arange(_KNOTS), np.arange(_KNOTS)) / (share * self.resolution + 1e-3)
        window = np.exp(-(steps**2) / 2) * (self.areas * self._allowed)[:, None]
        return np.asarray(window / (window.sum(axis=0) + 1e-300))


class Convex:
    """`default` is indexed [channel and knot, row, column] for a semidefinite spectrum, or is a size."""

    def __init__(self, grid: Grid, share: float, signs: tuple[int, ...], default: NDArray[Any]) -> None:
        self.grid, self.model, self.signs, self.blur = grid, grid.model, np.array(signs), grid.blur(share)
        self.kernels = np.concatenate(
            list(self.signs[:, None, None, None] * grid.kernels @ self.blur), axis=2
        )
        elements = self.model.elements
        if self.model.is_semidefinite:
            sizes, vectors = np.linalg.eigh(default)
            self._log_default = (vectors * np.log(sizes.clip(1e-200))[:, None]) @ vectors.conj().mT
            self._duals, self._total = elements.basis / elements.norms[:, None, None] ** 2, float(sizes.sum())
        else:
            root = self.model.weight_root
            self._prior = default[:, None, None] ** 2 * (root @ root.T)

    def _unmixed(self, columns: Floats) -> Floats:
        mixing = self.model.whitener.mixing
        return (columns if mixing is None else mixing.T @ columns).reshape(*self.kernels.shape[:2], -1)

    def missed(self, masses: Floats) -> Floats:
        return np.asarray(
            self.model.components - self.model.whitener.mixed(self.kernels @ masses.T[..., None])[:, 0]
        )

    def at(self, dual: Floats, alpha: float, with_curvature: bool = False) -> Solution:
        """The dual cost is tr h − tr m − λ·data + α‖λ‖²/2, or has ½ Λ·h for its first two terms."""
        field = (self._unmixed(dual).mT @ self.kernels)[:, 0].T
        own = float(alpha * dual @ dual / 2 - dual @ self.model.components)
        if not self.model.is_semidefinite:
            masses = (self._prior @ field[..., None])[..., 0]
            return Solution(dual, masses, self._prior, own + float((masses * field).sum()) / 2)
        logs, vectors = np.linalg.eigh(self._log_default + np.tensordot(field, self._duals, 1))
        sizes, curvature = np.exp(logs := logs.clip(-600, 200)), np.zeros(0)
        masses = self.model.elements.coordinates((vectors * sizes[:, None]) @ vectors.conj().mT)
        if with_curvature:
            # The divided differences of exp, in the eigenvectors' frame.
            apart = np.abs(logs[:, :, None] - logs[:, None]).clip(1e-12)
            rates = np.maximum(sizes[:, :, None], sizes[:, None]) * -np.expm1(-apart) / apart
            turned = vectors.conj().mT[:, None] @ self._duals @ vectors[:, None] * np.sqrt(rates)[:, None]
            flat = np.ascontiguousarray(turned.reshape(*turned.shape[:2], -1)).view(float)
            curvature = flat @ flat.mT
        return Solution(dual, masses, curvature, own + float(sizes.sum()) - self._total)

    def gains(self, curvature: Floats, coordinate: int) -> Floats:
        """Row x of D Gᵀ for one coordinate of h, before any mixing."""
        return np.asarray(curvature[:, coordinate, :, None] * self.kernels.transpose(2, 0, 1)).reshape(
            len(curvature), -1
        )

    def factor(self, curvature: Floats, alpha: float) -> Floats:
        """Cholesky's, of G D Gᵀ + α."""
        from scipy.linalg import cholesky

        count, size, _ = self.kernels.shape
        matrix, scaled = np.zeros((count * size, count * size)), np.empty_like(self.kernels)
        # Only the lower half is needed.
        for index, own in enumerate(self.kernels):
            half = np.multiply(
                self.kernels[: index + 1],
                curvature[:, index, : index + 1].T[:, None],
                out=scaled[: index + 1],
            )
            matrix[index * size : (index + 1) * size, : (index + 1) * size] = (
                own @ half.reshape(-1, own.shape[1]).T
            )
        if (mixing := self.model.whitener.mixing) is not None:
            matrix = mixing @ (np.tril(matrix) + np.tril(matrix, -1).T) @ mixing.T
        matrix.flat[:: len(matrix) + 1] = np.diag(matrix) * (1 + 1e-12) + alpha
        return np.asarray(cholesky(matrix.T, overwrite_a=True, check_finite=False), dtype=float).T

    def _descended(self, here: Solution, alpha: float, factor: Floats) -> Floats | None:
        """Newton's step, and then some that only update its matrix (L-BFGS), since a new one costs a cube."""
        from scipy.linalg import cho_solve

        pairs: list[tuple[Floats, Floats]] = []
        gradient = alpha * here.dual - self.missed(here.masses)
        for _ in range(1 + len(factor) // _ROWS_A_STEP):
            step, parts = gradient, []
            for moved, turned in reversed(pairs):
                parts.append(moved @ step / (moved @ turned))
                step = step - parts[-1] * turned
            step = cho_solve((factor.T, False), step, check_finite=False)
            for (moved, turned), part in zip(pairs, reversed(parts), strict=True):
                step = step + (part - turned @ step / (moved @ turned)) * moved
            allowed = here.cost + 1e-14 * abs(here.dual @ self.model.components)
            trials = (self.at(here.dual - share * step, alpha) for share in 0.5 ** np.arange(16))
            if (found := next((one for one in trials if one.cost <= allowed), None)) is None:
                return here.dual if pairs else None
            before, gradient = gradient, alpha * found.dual - self.missed(found.masses)
            pairs.append((found.dual - here.dual, gradient - before))
            here = found
            if not pairs[-1][0] @ pairs[-1][1] > 1e-3 / alpha:
                break
        return here.dual

    def solve(self, dual: Floats, alpha: float, rival: float = -math.inf) -> Density:
        """α times the dual cost bounds αS − χ²/2 from above, so it stops once it cannot beat the `rival`."""
        from scipy.linalg import solve_triangular

        least_volume = math.inf
        for left in range(_MOST_STEPS, -1, -1):
            here = self.at(dual, alpha, with_curvature=True)
            factor, missed = self.factor(here.curvature, alpha), self.missed(here.masses)
            gradient, chi_squared = alpha * dual - missed, float(missed @ missed)
            volume = float(np.log(np.diag(factor) / math.sqrt(alpha)).sum())
            is_beaten = alpha * here.cost - (least_volume := min(volume, least_volume)) < rival
            white = solve_triangular(factor.T, gradient, trans="T", check_finite=False)
            # In units of the log evidence, and of χ².
            is_done = alpha * white @ white < 0.05 and gradient @ gradient < 0.02 * chi_squared + 0.1
            if not left or is_done or is_beaten or (moved := self._descended(here, alpha, factor)) is None:
                break
            dual = moved
        gap = float(gradient @ gradient)
        score = alpha * here.cost - gap / 2 - volume
        return Density(here, self, alpha, chi_squared, score, is_beaten or gap < 0.02 * chi_squared + 1)

    def likeliest(self, rival: float = -math.inf) -> Density:
        """α falls from where the data hardly count, until the evidence does.

        It is given up if χ² has ceased to fall, and alone costs more than the log evidence of the `rival`.
        """
        dual = 0 * self.model.components
        largest = float((self.factor(self.at(dual, 1.0, True).curvature, 1.0) ** 2).sum())
        best = self.solve(dual, largest / _STAGE**2)
        stage = _STAGE**2
        for _ in range(_MOST_STAGES):
            # While the data are missed by far, the best α is still far off too.
            stage = stage if -best.score > _STAGE**3 * len(dual) else min(stage, _STAGE)
            try:
                found = self.solve(best.solution.dual, best.alpha / stage, best.score)
            except np.linalg.LinAlgError:
                break
            if found.score > best.score:
                best, before = found, best
                if best.chi_squared > max(before.chi_squared / 2, -4 * rival):
                    break
            elif (found.is_settled and stage <= _STAGE) or (stage := math.sqrt(stage)) < _LEAST_STAGE:
                break
        return best


def _first_default(grid: Grid) -> NDArray[Any]:
    """Even over the resolution, and large enough to give the data."""
    model = grid.model
    shares = np.tile(np.sqrt(grid.areas) / np.sqrt(grid.areas).sum(), len(model.channels))
    if not model.is_semidefinite:
        return np.asarray(shares)
    return np.asarray(shares[:, None, None] * (model.sources @ model.sources.conj().T))


def _traces(matrices: NDArray[Any]) -> Floats:
    return np.asarray(np.trace(matrices, axis1=1, axis2=2).real[:, None, None])


def _next_default(grid: Grid, found: Density) -> NDArray[Any]:
    model, first = grid.model, _first_default(grid)
    masses = found.solution.masses.reshape(len(model.channels), _KNOTS, -1)
    if not model.is_semidefinite:
        sizes = np.linalg.norm(np.linalg.solve(model.weight_root, (found.problem.blur @ masses).mT), axis=1)
        sizes = (sizes @ grid.blur(1.0).T).ravel()
        return np.asarray(sizes + 5 * _EVEN * sizes.sum() * first + 1e-100)
    blurred = model.elements.assemble((grid.blur(0.5) @ masses).reshape(len(first), -1).T)
    own, even = _traces(blurred), _traces(first)
    return np.asarray(blurred + _EVEN * first * (own / even + own.sum() / even.sum()))


def densities(grid: Grid) -> list[Density]:
    """Best first."""
    model = grid.model
    choices = product(*(model.signs_of(one) if model.is_semidefinite else (1,) for one in model.channels))
    rough = max(
        (Convex(grid, _ROUGH, signs, _first_default(grid)).likeliest() for signs in choices),
        key=lambda one: one.score,
    )
    signs, default = tuple(rough.problem.signs), _next_default(grid, rough)
    found: list[Density] = []
    for share in _BLURS:
        rival = max((one.score for one in found), default=-math.inf)
        found.append(Convex(grid, share, signs, default).likeliest(rival))
    return sorted(found, key=lambda one: -one.score)


def heights_of(density: Density) -> Floats:
    """Indexed [coordinate, channel, knot]."""
    problem, count = density.problem, len(density.problem.signs)
    masses = density.solution.masses.T.reshape(-1, count, _KNOTS) * problem.signs[:, None]
    return np.asarray(masses @ problem.blur.T / problem.grid.areas)


def _covariances(density: Density) -> Iterator[tuple[Floats, Floats, float]]:
    """For each coordinate: that of its heights, the part of it that the noise causes, and its parameters.

    They are (D − D Gᵀ H⁻¹ G D)/α and D Gᵀ H⁻² G D, with H = G D Gᵀ + α.
    """
    from scipy.linalg import block_diag, cho_solve

    problem, curvature, mixing = (
        density.problem,
        density.solution.curvature,
        density.problem.model.whitener.mixing,
    )
    factor = problem.factor(curvature, density.alpha)
    to_heights = block_diag(*(sign * problem.blur / problem.grid.areas[:, None] for sign in problem.signs))
    inverse = cho_solve((factor.T, False), np.eye(len(factor)), check_finite=False)
    parameters = float(len(factor) - density.alpha * np.trace(inverse))
    for index in range(curvature.shape[1]):
        gains = to_heights @ problem.gains(curvature, index)
        gains = gains if mixing is None else gains @ mixing.T
        response = cho_solve((factor.T, False), gains.T, check_finite=False)
        prior = (to_heights * curvature[:, index, index]) @ to_heights.T
        yield (prior - gains @ response) / density.alpha, response.T @ response, parameters


def pooled_polygons(found: list[Density], weights: Floats) -> tuple[list[Polygon], float]:
    """The Gaussian with their mean and covariance, by channel and then coordinate, and its parameters.

    The channels of a coordinate share their ξ, and the coordinates do not.
    """
    grid, means = found[0].problem.grid, np.array([heights_of(one) for one in found])
    centre, polygons, parameters = np.tensordot(weights, means, 1), [], np.zeros(())
    units = np.tile(np.sqrt(grid.areas), centre.shape[1])
    for index, parts in enumerate(zip(*map(_covariances, found), strict=True)):
        whole, noise, parameters = (
            np.tensordot(weights, np.array(part), 1) for part in zip(*parts, strict=True)
        )
        offsets = (means[:, index] - centre[index]).reshape(len(found), -1)
        variances, vectors = np.linalg.eigh((whole + offsets.T * weights @ offsets) * np.outer(units, units))
        kept = np.flatnonzero(variances > _LEAST_DEVIATION**2 * variances[-1])
        variances, vectors = variances[kept], vectors[:, kept].T
        noisy = (((vectors * units) @ noise * (vectors * units)).sum(axis=1) / variances).clip(0, 1)
        rows = (np.sqrt(variances)[:, None] * vectors / units).reshape(len(kept), *centre.shape[1:])
        polygons.append(
            [
                Polygon(grid.knots, heights, rows[:, c].copy(), noisy)
                for c, heights in enumerate(centre[index])
            ]
        )
    return [one for channel in zip(*polygons, strict=True) for one in channel], float(parameters)
