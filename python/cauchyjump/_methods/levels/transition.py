"""The towers of a source and a sink, fitted together with the three-point functions between them.

    C(t, T) = Σᵢⱼ aᵢ (±1)ᵗ e^(−Eᵢt) Vᵢⱼ bⱼ (±1)^(T−t) e^(−E′ⱼ(T−t))

It is linear in V, whose prior is Gaussian, so V is integrated out and only the towers are searched for.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._data.kernels.data import KernelData
from ..._data.kernels.noise import sample_factor, with_raised_eigenvalues
from ..._data.three_point import ThreePoint
from ..whitener import KernelWhitener
from .least_squares import minimise
from .model import Fitting, Laplace, Mode, Space
from .weights import Squares

# The element between the ground states may be this many times larger than the others.
_GROUND = 10.0


class Together:
    """The joint noise. The components of the ends come first, so V moves only the last rows of `white`."""

    def __init__(self, spaces: Sequence[Space], data: ThreePoint, excess: float = 1.0) -> None:
        from scipy.linalg import block_diag, solve_triangular

        self.spaces, self.data, stated = spaces, data, data.stated
        sigma, blocks, count = np.array(stated.sigma, dtype=float), [], data.values.size
        for space in spaces:
            assert isinstance(space.whitener, KernelWhitener)
            own = space.problem.data
            assert isinstance(own, KernelData)
            blocks.append(np.ldexp(space.whitener.matrix, -own.exponent))
            count += (int(own.convention.groups()[0].max()) + 1) * len(own.elements)
        to_components = block_diag(*blocks, np.eye(data.values.size))
        scaled = to_components * sigma
        covariance = scaled @ (scaled.T if stated.correlation is None else stated.correlation @ scaled.T)
        sizes = np.sqrt(np.diag(covariance))
        self.kept = np.flatnonzero(sizes)
        sizes = sizes[self.kept]
        correlation = covariance[np.ix_(self.kept, self.kept)] / sizes / sizes[:, None]
        if stated.samples:
            correlation = with_raised_eigenvalues(correlation, stated.samples)
            excess *= sample_factor(stated.samples, count, len(spaces) + 1)
        lower = np.linalg.cholesky(correlation + 1e-12 * np.eye(len(sizes)))
        self.white = np.zeros((len(sizes), len(covariance)))
        self.white[:, self.kept] = solve_triangular(lower, np.diag(1 / (excess * sizes)), lower=True)
        self.of_values, self.excess = self.white @ to_components, excess
        self.of_ends, self.of_points = np.hsplit(self.white, [len(covariance) - data.values.size])
        self.first = int((self.kept < self.of_ends.shape[1]).sum())
        self.of_points = self.of_points[self.first :]


class JointMode(NamedTuple):
    """`size` is the standard deviation of V, and `score` Laplace's log evidence."""

    ends: tuple[Mode, ...]
    size: float
    score: float


class JointLaplace(NamedTuple):
    """The ends' Gaussians share their rows with `elements`, whose row 0 is the mode.

    `gain` takes a change of all the values to that of the elements and of each end's lowest states.
    """

    ends: list[Laplace]
    elements: Floats
    gain: Floats
    predicted: Floats
    errors: Floats
    chi_squared: float
    dof: float


class _Side(NamedTuple):
    """One end's states: their factors [point, state], and amplitudes [state, source] with their Jacobian."""

    decays: Floats
    amplitudes: Floats
    jacobian: Floats

    @property
    def terms(self) -> Floats:
        return np.asarray(self.decays[:, :, None] * self.amplitudes)


class _Solved(NamedTuple):
    """With B = the whitened `design` · `sizes`: (Bᵀ; 1) = `frame` · R, and `inverse` is R⁻ᵀ."""

    residuals: Floats
    sides: list[_Side]
    design: Floats
    sizes: Floats
    frame: Floats
    inverse: Floats
    elements: Floats


class JointFitting:
    """A point has that of each end's `Fitting` in turn."""

    def __init__(self, together: Together, ends: Sequence[Mode], size: float) -> None:
        self.together, self.ends, self.size = together, ends, size
        self.fittings = [
            Fitting(space, one.towers, one.prior) for space, one in zip(together.spaces, ends, strict=True)
        ]
        points = [one.allowed(one.packed(one.start)) for one in self.fittings]
        self.start, self._cuts = np.concatenate(points), np.cumsum([len(one) for one in points])[:-1]
        times, separations = together.data.points
        self._lags = times, separations - times

    def _each(self, point: Floats) -> list[tuple[Fitting, Floats]]:
        return list(zip(self.fittings, np.split(point, self._cuts), strict=True))

    def units(self) -> Floats:
        return np.concatenate([one.units() for one in self.fittings])

    def allowed(self, point: Floats) -> Floats:
        return np.concatenate([one.allowed(own) for one, own in self._each(point)])

    def _side(self, fitting: Fitting, point: Floats, lags: Floats) -> _Side:
        """The second channel oscillates."""
        towers, space = fitting.unpacked(point), fitting.space
        assert isinstance(space.weights, Squares)
        decays = [
            (1 - 2 * (channel * lags[:, None] % 2)) * np.exp(-np.outer(lags, space.low + one.z.clip(0)))
            for channel, one in enumerate(towers)
        ]
        amplitudes, jacobian = space.weights.amplitudes(np.vstack([one.table for one in towers]))
        unit = 2.0 ** (space.problem.data.exponent / 2)
        return _Side(np.hstack(decays), unit * amplitudes, unit * jacobian)

    def ratios(self) -> Floats:
        """Each value over what the ground states give with V = 1, for the strongest source and sink."""
        design = self._solved(self.start).design[:, 0]
        chosen = np.abs(design).reshape(len(self._lags[0]), -1).argmax(axis=1) + np.arange(
            0, len(design), self.together.data.values[0].size
        )
        sigma = np.array(self.together.data.stated.sigma[-len(design) :], dtype=float)
        return np.asarray(
            (np.hypot(self.together.data.values.ravel(), sigma) / (np.abs(design) + 1e-300))[chosen]
        )

    def _solved(self, point: Floats, mode: str = "reduced") -> _Solved:
        from scipy.linalg import qr, solve_triangular

        together, each = self.together, self._each(point)
        sides = [self._side(*each[end], lags) for end, lags in zip((0, -1), self._lags, strict=True)]
        left, right = (one.terms for one in sides)
        design = np.einsum("pia,pjb->pabij", left, right).reshape(together.data.values.size, -1)
        sizes = np.full(design.shape[1], self.size)
        sizes[0] *= _GROUND
        seen = (together.of_points @ design * sizes).clip(-1e100, 1e100)
        frame, triangle = qr(
            np.vstack([seen.T, np.eye(len(seen))]),
            mode="economic" if mode == "reduced" else "full",
            check_finite=False,
        )
        inverse = solve_triangular(triangle[: len(seen)], np.eye(len(seen)), trans="T", check_finite=False)
        parts = [np.split(one.residuals(own), [len(one.space.whitener.components)]) for one, own in each]
        white = together.of_ends @ np.concatenate([part[0] for part in parts])
        white[together.first :] = inverse @ (
            white[together.first :] - together.of_points @ together.data.values.ravel()
        )
        elements = -sizes * (frame[: len(sizes), : len(seen)] @ white[together.first :])
        residuals = np.concatenate([white, *(part[1] for part in parts)])
        return _Solved(residuals, sides, design, sizes, frame, inverse, elements.reshape(left.shape[1], -1))

    def residuals(self, point: Floats) -> Floats:
        return self._solved(point).residuals

    def _moved(self, point: Floats, solved: _Solved) -> Floats:
        """The derivative of the three-point functions, with V held."""
        each, found = self._each(point), []
        for end, (own, other) in enumerate((solved.sides, solved.sides[::-1])):
            beyond = np.einsum("ij,pjb->pib", solved.elements.T if end else solved.elements, other.terms)
            entries = "pba" if end else "pab"
            by_z = np.einsum(f"p,pia,pib->{entries}i", -self._lags[end], own.terms, beyond)
            by_table = np.einsum(f"pi,iak,pib->{entries}ik", own.decays, own.jacobian, beyond)
            fitting, own_point = each[-end]
            found.append(
                fitting.by_point(
                    own_point, by_z.reshape(-1, by_z.shape[3]), by_table.reshape(-1, *by_table.shape[3:])
                )
            )
        return np.hstack(found) if len(each) > 1 else np.asarray(found[0] + found[1])

    def jacobian(self, point: Floats, solved: _Solved | None = None) -> Floats:
        """Kaufman's: it leaves out how the best V moves, which does not change the gradient."""
        from scipy.linalg import block_diag

        together, solved = self.together, solved or self._solved(point)
        parts = [
            np.split(one.jacobian(own), np.cumsum([len(one.space.whitener.components), one.pulling]))
            for one, own in self._each(point)
        ]
        seen, pulling, damping = (block_diag(*own) for own in zip(*parts, strict=True))
        white = together.of_ends @ seen
        white[together.first :] = solved.inverse @ (
            white[together.first :] + together.of_points @ self._moved(point, solved)
        )
        return np.vstack([white, pulling, damping])

    def mode(self, steps: int, gain: float) -> JointMode:
        solved = self._solved(point := minimise(self, self.start, steps, gain))
        triangle = np.linalg.qr(self.jacobian(point, solved), mode="r")
        volume = np.log(np.abs(np.diag(solved.inverse))).sum() - np.log(np.abs(np.diag(triangle))).sum()
        score = float(
            sum(one.log_volume for one in self.fittings) + volume - solved.residuals @ solved.residuals / 2
        )
        ends = (
            end._replace(towers=one.unpacked(own))
            for end, (one, own) in zip(self.ends, self._each(point), strict=True)
        )
        return JointMode(tuple(ends), self.size, score if math.isfinite(score) else -math.inf)

    def laplace(self) -> JointLaplace:
        """About the start. Each amplitude's first source counts as positive."""
        together, solved, asked = (
            self.together,
            self._solved(self.start, "complete"),
            self.together.spaces[0].asked,
        )
        first, count, jacobian = together.first, len(together.white), self.jacobian(self.start, solved)
        frame, triangle = np.linalg.qr(jacobian * self.units())
        root = np.linalg.inv(triangle).T * self.units()
        to_elements, unseen = np.hsplit(
            solved.sizes[:, None] * solved.frame[: len(solved.sizes)], [count - first]
        )
        moves = -root @ (to_elements @ jacobian[first:count]).T
        lowest = np.add.outer(solved.elements.shape[1] * np.arange(asked), np.arange(asked)).ravel()
        signs = np.outer(*(np.where(one.amplitudes[:asked, 0] < 0, -1, 1) for one in solved.sides)).ravel()
        own = np.linalg.qr(unseen[lowest].T, mode="r")
        elements = signs * np.vstack([solved.elements.ravel()[lowest], moves[:, lowest], own])
        ends = [
            Laplace(
                one.states(np.pad(part, ((0, len(own)), (0, 0)))),
                float((frame[:first] ** 2).sum()) / len(self.fittings),
            )
            for one, part in zip(self.fittings, np.hsplit(root, self._cuts), strict=True)
        ]
        of_values = np.vstack([together.of_values[:first], solved.inverse @ together.of_values[first:]])
        rows = np.hstack(
            [elements, *(lowest_states(*pair) for pair in zip(together.spaces, ends, strict=True))]
        )
        gain = rows[1 : 1 + len(root)].T @ frame[:count].T @ of_values
        gain[: len(lowest)] += signs[:, None] * to_elements[lowest] @ of_values[first:]
        deviations = np.vstack(
            [root @ self._moved(self.start, solved).T + moves @ solved.design.T, (solved.design @ unseen).T]
        )
        missed = np.append(solved.residuals[:first], solved.inverse.T @ solved.residuals[first:count])
        parameters = sum(
            (part**2).sum()
            for part in (
                frame[:first],
                solved.inverse.T @ frame[first:count],
                to_elements / solved.sizes[:, None],
            )
        )
        predicted, errors = solved.design @ solved.elements.ravel(), np.linalg.norm(deviations, axis=0)
        return JointLaplace(
            ends,
            elements.reshape(-1, asked, asked),
            gain,
            predicted,
            errors,
            float(missed @ missed),
            max(count - float(parameters), 0.0),
        )


def lowest_states(space: Space, fit: Laplace) -> Floats:
    """For each row: each pole's position and the coordinates of its weight, in the user's units."""
    states = np.moveaxis(fit.states[0][:, :, : space.asked], 0, 2)
    table = np.concatenate(
        [states[:, :, :1, 0], np.ldexp(states[..., 1], space.problem.data.exponent)], axis=2
    )
    return table.reshape(len(table), -1)
