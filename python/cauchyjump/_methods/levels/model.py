"""A tower of states in each channel, whose positions all the elements share.

    valuesₑ = Σ_c sign_c Σₖ weight_cke K_c(x_ck),        x_c0 = low + z_c,   x_ck = x_c,k−1 + exp(p_ck)

The states that were asked for are poles. The excited states above them stand for all that lies there.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..._data.kernels.axes import HalfLine
from ..problem import Problem
from ..sampler.pilot import allowed_signs
from ..sources import weight_root
from ..whitener import whitener_for_states
from .least_squares import minimise
from .weights import Signed, Squares, Weights

# The step of a difference quotient, for the length over which a kernel changes.
_STEP = 1e-5
# Flat priors are Gaussians that are this many times wider than the others.
_FLAT = 1e4
# Symmetry can make levels meet. So from this many deviations below its usual size, a gap has an even density.
_NEAR = 3.0


class Prior(NamedTuple):
    """Gaps lie within e^`gap_deviation` of `gap`, and weights within e^`deviation` of the ground state's.

    `sizes` are guesses at those, one for each channel.
    """

    gap: float
    gap_deviation: float
    deviation: float
    sizes: tuple[float, ...]
    is_flat: bool = False


class Tower(NamedTuple):
    """One channel's states by rising z = x − low, with a row of their weights' parameters."""

    sign: int
    z: Floats
    table: Floats


class Mode(NamedTuple):
    """`score` is Laplace's log evidence."""

    towers: tuple[Tower, ...]
    prior: Prior
    chi_squared: float
    score: float


class Laplace(NamedTuple):
    """The Gaussian about a mode, and how many of its parameters the data fix.

    Each channel's `states` is indexed [coordinate, row, state, position or weight]. Row 0 is the mode, and
    each other a deviation.
    """

    states: list[Floats]
    parameters: float


class Space:
    """What all fits of states to one problem share. `scale` is the distance in x that the data resolve."""

    def __init__(self, problem: Problem) -> None:
        settings, convention = problem.settings, problem.data.convention
        assert settings.poles
        self.problem, self.asked, self.whitener = problem, settings.poles, whitener_for_states(problem)
        self.is_semidefinite, self.weight_root = (
            problem.elements.is_hermitian and not settings.signed,
            weight_root(problem),
        )
        self.weights: Weights = Squares(problem) if self.is_semidefinite else Signed(problem)
        self.low = 0.0 if convention.mirrored else convention.support[0]
        self.length = convention.support[1] - self.low
        self.is_half_line, self.scale = math.isinf(self.length), self.length / 64
        if isinstance(axis := getattr(convention, "axis", None), HalfLine):
            self.scale = axis.scale
        elif self.is_half_line:
            self.scale = (convention.from_unit(np.array([0.5]))[0] - self.low) / math.sqrt(len(problem.data))

    def signs_of(self, channel: int) -> list[int]:
        """Those that its spectrum may have."""
        choices = allowed_signs(self.problem.data.convention, bool(self.problem.settings.positive))
        return sorted({one[channel] for one in choices}, reverse=True)

    def columns(self, channel: int, z: Floats) -> Floats:
        """The components of a unit weight at each z, indexed [coordinate, component, state]."""
        return self.whitener.columns(channel, self.low + z.clip(0, self.length))

    def moved(self, channel: int, z: Floats) -> Floats:
        """The derivative of `columns` by each state's own z."""
        step = _STEP * self.scale
        below, above = (z - step).clip(0, self.length - step), (z + step).clip(step, self.length)
        return np.asarray((self.columns(channel, above) - self.columns(channel, below)) / (above - below))


class Fitting:
    """The least squares problem of some towers, for the noise raised `tempering` times.

    A point has every tower's z₀, and then for each its p and its table.
    """

    def __init__(self, space: Space, towers: tuple[Tower, ...], prior: Prior, tempering: float = 1.0) -> None:
        from scipy.linalg import block_diag

        self.space, self.start, self.prior, self._tempering = space, towers, prior, tempering
        self.present = [index for index, tower in enumerate(towers) if len(tower.z)]
        reach = (
            space.length
            if not space.is_half_line
            else 30 * space.scale + max(towers[i].z[0] for i in self.present)
        )
        centres, blocks, pulls = (
            [np.zeros(len(self.present))],
            [np.eye(len(self.present)) / reach],
            [np.ones(len(self.present), dtype=bool)],
        )
        for index in self.present:
            count = len(towers[index].z)
            centre, matrix, pulling = space.weights.prior(count, prior.sizes[index], prior.deviation)
            centres += [np.full(count - 1, math.log(prior.gap)), centre]
            blocks += [np.eye(count - 1) / prior.gap_deviation, matrix]
            pulls += [np.ones(count - 1, dtype=bool), pulling]
        self._cuts = np.cumsum([len(part) for part in centres]).tolist()
        self._centre, matrix, self._pulls = (
            np.concatenate(centres),
            block_diag(*blocks),
            np.concatenate(pulls),
        )
        self.pulling = int(self._pulls.sum())
        self._units = 1 / np.diag(matrix)
        self._units[: len(self.present)] = space.scale
        self._prior = matrix[np.argsort(~self._pulls, kind="stable")]
        self._prior[: self.pulling] /= _FLAT if prior.is_flat else 1
        is_gap = np.concatenate([np.full(len(part), index % 2 == 1) for index, part in enumerate(centres)])
        self._gaps = np.flatnonzero(is_gap[self._pulls])
        self.log_volume = float(np.log(np.diag(matrix)).sum())

    def packed(self, towers: tuple[Tower, ...]) -> Floats:
        own = [towers[index] for index in self.present]
        least = _STEP * self.space.scale
        rest = (part for one in own for part in (np.log(np.diff(one.z).clip(least)), one.table.ravel()))
        return np.concatenate([[one.z[0] for one in own], *rest])

    def unpacked(self, point: Floats) -> tuple[Tower, ...]:
        towers, cuts = list(self.start), self._cuts
        for place, index in enumerate(self.present):
            gaps, table = (point[cuts[2 * place + i] : cuts[2 * place + i + 1]] for i in range(2))
            z = np.concatenate(
                [point[place : place + 1], np.exp(gaps.clip(max=math.log(1e6 * self.space.scale)))]
            ).cumsum()
            towers[index] = Tower(towers[index].sign, z, table.reshape(len(z), -1))
        return tuple(towers)

    def units(self) -> Floats:
        return self._units

    def allowed(self, point: Floats) -> Floats:
        found, cuts = point.copy(), self._cuts
        found[: cuts[0]] = found[: cuts[0]].clip(0, self.space.length)
        for start, stop in zip(cuts[1::2], cuts[2::2], strict=True):
            found[start:stop] = self.space.weights.normalised(
                found[start:stop].reshape(-1, self.space.weights.length)
            ).ravel()
        return found

    def missed(self, towers: tuple[Tower, ...]) -> Floats:
        """The whitened data, less what the towers give."""
        space, total = self.space, np.zeros(1)
        for index in self.present:
            sign, z, table = towers[index]
            total = total + space.columns(index, z) @ (sign * space.weights.values(table)).T[..., None]
        return np.asarray((space.whitener.components - space.whitener.mixed(total)[:, 0]) / self._tempering)

    def _pulled(self, point: Floats) -> tuple[Floats, Floats]:
        """The prior's residuals r, and the factors on its rows. For a small gap, r²/2 goes on as −log gap."""
        pulled, factors = self._prior[: self.pulling] @ (point - self._centre), np.ones(len(self._prior))
        near, deviation = self._gaps[pulled[self._gaps] < -_NEAR], self.prior.gap_deviation
        pulled[near] = -np.sqrt(_NEAR**2 - 2 * deviation * (pulled[near] + _NEAR))
        factors[near] = -deviation / pulled[near]
        return pulled, factors

    def residuals(self, point: Floats) -> Floats:
        pulled = self._pulled(point)[0]
        return np.concatenate([-self.missed(self.unpacked(point)), pulled]).clip(-1e100, 1e100)

    def _by_parameters(self, tower: Tower) -> Floats:
        """∂z/∂z₀ and ∂z/∂p, with a row for each state."""
        return np.asarray(np.tri(len(tower.z)) * np.append(1, np.diff(tower.z)))

    def jacobian(self, point: Floats) -> Floats:
        space, towers, firsts, rest = self.space, self.unpacked(point), [], []
        for index in self.present:
            sign, z, table = tower = towers[index]
            weights, columns = sign * space.weights.values(table), space.columns(index, z)
            moved = (space.moved(index, z) * weights.T[:, None]) @ self._by_parameters(tower)
            turned = columns[..., None] * (sign * space.weights.jacobian(table)).transpose(1, 0, 2)[:, None]
            firsts.append(moved[..., :1])
            rest += [moved[..., 1:], turned.reshape(*columns.shape[:2], -1)]
        seen = space.whitener.mixed(np.concatenate(firsts + rest, axis=2)) / self._tempering
        return np.vstack([seen, self._pulled(point)[1][:, None] * self._prior])

    def by_point(self, point: Floats, by_z: Floats, by_table: Floats) -> Floats:
        """From derivatives by each state's z and table, with the towers in turn, to those by the point."""
        towers, firsts, rest = self.unpacked(point), [], []
        cuts = np.cumsum([len(tower.z) for tower in towers])[:-1]
        for tower, moved, turned in zip(
            towers, np.split(by_z, cuts, 1), np.split(by_table, cuts, 1), strict=True
        ):
            moved = moved @ self._by_parameters(tower)
            firsts.append(moved[:, :1])
            rest += [moved[:, 1:], turned.reshape(len(turned), -1)]
        return np.hstack(firsts + rest)

    def mode(self, steps: int, gain: float) -> Mode:
        point = minimise(self, self.allowed(self.packed(self.start)), steps, gain)
        residuals, triangle = self.residuals(point), np.linalg.qr(self.jacobian(point), mode="r")
        score = self.log_volume - float(residuals @ residuals / 2 + np.log(np.abs(np.diag(triangle))).sum())
        missed = residuals[: len(self.space.whitener.components)] * self._tempering
        return Mode(
            self.unpacked(point),
            self.prior,
            float(missed @ missed),
            score if math.isfinite(score) else -math.inf,
        )

    def laplace(self) -> Laplace:
        """About the start."""
        frame, triangle = np.linalg.qr(self.jacobian(self.packed(self.start)) * self._units)
        parameters = float((frame[: len(self.space.whitener.components)] ** 2).sum())
        return Laplace(self.states(np.linalg.inv(triangle).T * self._units), parameters)

    def states(self, root: Floats) -> list[Floats]:
        """As a `Laplace` has them, if each row of `root` is a deviation of the starting point."""
        space, found = self.space, []
        for place, index in enumerate(self.present):
            sign, z, table = tower = self.start[index]
            start, middle, stop = self._cuts[2 * place : 2 * place + 3]
            moves = (
                np.hstack([root[:, place : place + 1], root[:, start:middle]]) @ self._by_parameters(tower).T
            )
            changes = np.einsum(
                "jsp,sep->ejs",
                root[:, middle:stop].reshape(len(root), len(z), -1),
                space.weights.jacobian(table),
            )
            positions = np.vstack([space.low + z.clip(0, space.length), moves])
            weights = sign * np.hstack([space.weights.values(table).T[:, None], changes])
            found.append(np.stack(np.broadcast_arrays(positions, weights), axis=-1))
        return found
