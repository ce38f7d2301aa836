"""The towers of a source and a sink, fitted together with the three-point functions between them.

    C(t, T) = Σᵢⱼ aᵢ (±1)ᵗ e^(−Eᵢt) Vᵢⱼ bⱼ (±1)^(T−t) e^(−E′ⱼ(T−t))

It is linear in V, whose prior is Gaussian, so V is integrated out and only the towers are searched for.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Floats
from ..._data.kernels.data import KernelData
from ..._data.kernels.noise import sample_factor, with_raised_eigenvalues
from ..._data.three_point import ThreePoint
from ..whitener import KernelWhitener
from .model import Fitting, Laplace, Mode, Space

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


class JointFitting:
    """A point has that of each end's `Fitting` in turn."""

    def __init__(self, together: Together, ends: Sequence[Mode], size: float) -> None:
        self.together, self.ends, self.size = together, ends, size
        self.fittings = [
            Fitting(space, one.towers, one.prior) for space, one in zip(together.spaces, ends, strict=True)
        ]
        points = [one.point for one in self.fittings]
        self.start, self._cuts = np.concatenate(points), np.cumsum([len(one) for one in points])[:-1]
        times, separations = together.data.points
        self._shape = [sum(len(one.z) for one in ends[end].towers) for end in (0, -1)]
        self._sizes = np.full(math.prod(self._shape), size)
        self._sizes[0] *= _GROUND
        sides = [
            (lags.tolist(), 2.0 ** (together.spaces[end].problem.data.exponent / 2))
            for end, lags in ((0, times), (-1, separations - times))
        ]
        self._core = _core.Transition(
            [one.core for one in self.fittings],
            together.of_ends,
            together.of_points,
            together.data.values.ravel(),
            sides,
            self._sizes,
        )

    def ratios(self) -> Floats:
        """Each point's value over what the ground states give with V = 1, for the strongest source and
        sink.
        """
        values, ground = self.together.data.values, np.abs(self._core.parts(self.start.tolist())[0][:, 0])
        chosen = ground.reshape(len(values), -1).argmax(axis=1) + np.arange(0, values.size, values[0].size)
        sigma = np.array(self.together.data.stated.sigma[-values.size :], dtype=float)
        return np.asarray((np.hypot(values.ravel(), sigma) / (ground + 1e-300))[chosen])

    def mode(self, steps: int, gain: float) -> JointMode:
        point, _, score = self._core.descended(self.start, steps, gain)
        score += sum(one.log_volume for one in self.fittings)
        parts = zip(self.ends, self.fittings, np.split(point, self._cuts), strict=True)
        ends = tuple(end._replace(towers=one.unpacked(own)) for end, one, own in parts)
        return JointMode(ends, self.size, score if math.isfinite(score) else -math.inf)

    def laplace(self) -> JointLaplace:
        """About the start. Each amplitude's first source counts as positive."""
        together, asked = self.together, self.together.spaces[0].asked
        residuals, jacobian = self._core.linearised(self.start)
        design, found, moved, rotation, factor, directions = self._core.parts(self.start.tolist())
        first, count, inverse = together.first, len(together.white), np.linalg.inv(factor).T
        units = np.concatenate([one.units for one in self.fittings])
        frame, triangle = np.linalg.qr(jacobian * units)
        root = np.linalg.inv(triangle).T * units
        to_elements, unseen = np.hsplit(self._sizes[:, None] * rotation[: len(found)], [count - first])
        moves = -root @ (to_elements @ jacobian[first:count]).T
        lowest = np.add.outer(self._shape[1] * np.arange(asked), np.arange(asked)).ravel()
        signs = np.outer(directions[0][:asked], directions[1][:asked]).ravel()
        own = np.linalg.qr(unseen[lowest].T, mode="r")
        elements = signs * np.vstack([found[lowest], moves[:, lowest], own])
        ends = [
            Laplace(
                one.states(np.pad(part, ((0, len(own)), (0, 0)))),
                float((frame[:first] ** 2).sum()) / len(self.fittings),
            )
            for one, part in zip(self.fittings, np.hsplit(root, self._cuts), strict=True)
        ]
        of_values = np.vstack([together.of_values[:first], inverse @ together.of_values[first:]])
        rows = np.hstack(
            [elements, *(lowest_states(*pair) for pair in zip(together.spaces, ends, strict=True))]
        )
        gain = rows[1 : 1 + len(root)].T @ frame[:count].T @ of_values
        gain[: len(lowest)] += signs[:, None] * to_elements[lowest] @ of_values[first:]
        deviations = np.vstack([root @ moved.T + moves @ design.T, (design @ unseen).T])
        missed = np.append(residuals[:first], inverse.T @ residuals[first:count])
        parameters = sum(
            (part**2).sum()
            for part in (
                frame[:first],
                inverse.T @ frame[first:count],
                to_elements / self._sizes[:, None],
            )
        )
        predicted, errors = design @ found, np.linalg.norm(deviations, axis=0)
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
