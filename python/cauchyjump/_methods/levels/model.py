"""A tower of states in each channel, whose positions all the elements share.

    valuesₑ = Σ_c sign_c Σₖ weight_cke K_c(x_ck),        x_c0 = low + z_c,   x_ck = x_c,k−1 + exp(p_ck)

The states that were asked for are poles. The excited states above them stand for all that lies there.
"""

import math
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Floats
from ..._data.kernels.axes import HalfLine
from ..._data.kernels.channels import channels_of
from ..._data.kernels.kinds import Decay
from ..problem import Problem
from ..sampler.pilot import allowed_signs
from ..sources import weight_root
from ..whitener import whitener_for_states
from .weights import Signed, Squares, Weights

# The least gap, for the length over which a kernel changes.
_LEAST_GAP = 1e-5
# Flat priors are Gaussians that are this many times wider than the others.
_FLAT = 1e4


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
        kernels: Any = self.whitener.kernels
        if isinstance(convention, Decay):
            terms = (
                (one.signs[:, None], *one.kernel.exponentials())
                for one in channels_of(convention)
                if isinstance(one.kernel, Decay)
            )
            kernels = [(signs * factors, lags) for signs, factors, lags in terms]
        own, axis = self.whitener, (self.low, self.length, self.scale)
        self.core = _core.Space(kernels, list(own.own), own.mixing, own.components, self.weights.core, axis)

    def signs_of(self, channel: int) -> list[int]:
        """Those that its spectrum may have."""
        choices = allowed_signs(self.problem.data.convention, bool(self.problem.settings.positive))
        return sorted({one[channel] for one in choices}, reverse=True)

    def columns(self, channel: int, z: Floats) -> Floats:
        """The components of a unit weight at each z, indexed [coordinate, component, state]."""
        return np.asarray(
            self.whitener.own @ self.whitener.kernels(channel, self.low + z.clip(0, self.length))
        )


class Fitting:
    """The least squares problem of some towers, for the noise raised `tempering` times.

    A point has every tower's z₀, and then for each its p and its table.
    """

    def __init__(self, space: Space, towers: tuple[Tower, ...], prior: Prior, tempering: float = 1.0) -> None:
        self.space, self.start, self.prior, self._tempering = space, towers, prior, tempering
        self.present = [index for index, tower in enumerate(towers) if len(tower.z)]
        first, lowest = len(self.present), max(towers[i].z[0] for i in self.present)
        self._cuts = list(
            accumulate(
                (size for i in self.present for size in (len(towers[i].z) - 1, towers[i].table.size)),
                initial=first,
            )
        )
        size = self._cuts[-1]
        centre, matrix, (pulls, is_gap) = (
            np.zeros(size),
            np.eye(size) / prior.gap_deviation,
            np.zeros((2, size), dtype=bool),
        )
        matrix[:first, :first], pulls[:first] = (
            np.eye(first) / (30 * space.scale + lowest if space.is_half_line else space.length),
            True,
        )
        for place, index in enumerate(self.present):
            gaps, table = (slice(*self._cuts[2 * place + i :][:2]) for i in range(2))
            centre[gaps], pulls[gaps], is_gap[gaps] = math.log(prior.gap), True, True
            centre[table], matrix[table, table], pulls[table] = space.weights.prior(
                len(towers[index].z), prior.sizes[index], prior.deviation
            )
        self.units, self.log_volume = 1 / matrix.diagonal(), float(np.log(matrix.diagonal()).sum())
        self.units[:first] = space.scale
        rows = np.concatenate([matrix[pulls] / (_FLAT if prior.is_flat else 1), matrix[~pulls]])
        layout = [(index, towers[index].sign, len(towers[index].z)) for index in self.present]
        self.core = _core.Towers(
            space.core,
            layout,
            (centre, rows, int(pulls.sum()), np.flatnonzero(is_gap[pulls]).tolist(), prior.gap_deviation),
            self.units,
            tempering,
        )

    @property
    def point(self) -> Floats:
        own = [self.start[index] for index in self.present]
        least = _LEAST_GAP * self.space.scale
        rest = (
            part
            for one in own
            for part in (np.log(np.maximum(one.z[1:] - one.z[:-1], least)), one.table.ravel())
        )
        return np.concatenate([[one.z[0] for one in own], *rest])

    def unpacked(self, point: Floats) -> tuple[Tower, ...]:
        towers, cuts = list(self.start), self._cuts
        for place, index in enumerate(self.present):
            gaps, table = (point[cuts[2 * place + i] : cuts[2 * place + i + 1]] for i in range(2))
            z = np.concatenate(
                [point[place : place + 1], np.exp(np.minimum(gaps, math.log(1e6 * self.space.scale)))]
            ).cumsum()
            towers[index] = Tower(towers[index].sign, z, table.reshape(len(z), -1))
        return tuple(towers)

    def _by_parameters(self, tower: Tower) -> Floats:
        """∂z/∂z₀ and ∂z/∂p, with a row for each state."""
        return np.asarray(np.tri(len(tower.z)) * np.append(1, np.diff(tower.z)))

    def mode(self, steps: int, gain: float) -> Mode:
        point, residuals, score = self.core.descended(self.point, steps, gain)
        missed, score = (
            residuals[: len(self.space.whitener.components)] * self._tempering,
            score + self.log_volume,
        )
        return Mode(
            self.unpacked(point),
            self.prior,
            float(missed @ missed),
            score if math.isfinite(score) else -math.inf,
        )

    def laplace(self) -> Laplace:
        """About the start."""
        frame, triangle = np.linalg.qr(self.core.linearised(self.point)[1] * self.units)
        parameters = float((frame[: len(self.space.whitener.components)] ** 2).sum())
        return Laplace(self.states(np.linalg.inv(triangle).T * self.units), parameters)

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
                space.weights.linearised(table)[..., 1:],
            )
            positions = np.vstack([space.low + z.clip(0, space.length), moves])
            weights = sign * np.hstack([space.weights.values(table).T[:, None], changes])
            found.append(np.stack(np.broadcast_arrays(positions, weights), axis=-1))
        return found
