"""The poles of the spectra that a fit shows, whose weights may be matrices."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.types import Floats
from .._methods.marginal import Marginal
from .state import State, in_quadrature


class Pole(NamedTuple):
    """An isolated state, `weight` · δ(x − `position`), with the standard errors of both.

    A weight may be a matrix.
    """

    position: float
    weight: Any
    position_error: float
    weight_error: Any

    @property
    def amplitude(self) -> Any:
        """√|weight|, or the vector v of a weight ±v v†, with its first entry positive."""
        if not np.ndim(self.weight):
            return abs(self.weight) ** 0.5
        if len(set(np.shape(self.weight))) > 1:
            raise InputError("only a weight that is a number or a square matrix has an amplitude")
        diagonal = np.diag(self.weight).real
        column = self.weight[:, np.abs(diagonal).argmax()]
        phases = np.where(column == 0, 1, np.sign(column))
        return np.sqrt(np.abs(diagonal)) * phases * phases[0].conj()

    @property
    def amplitude_error(self) -> Any:
        """δw/2√w, which goes over into √δw where the weight is lost in its error."""
        errors = np.diag(self.weight_error) if np.ndim(self.weight) else self.weight_error
        return errors / (np.maximum(2 * np.abs(self.amplitude), np.sqrt(errors)) + 1e-300)


def _plain(weight: Any) -> Any:
    return weight if np.ndim(weight) else np.asarray(weight).item()


def poles_of(state: State, channel: int | None = None) -> tuple[Pole, ...]:
    spectra = state.spectra_of(state.channel if channel is None else channel)
    means = np.array([one.poles[0] for one in spectra])
    errors = np.reshape([one.pole_marginal().deviation for one in spectra], means.shape)
    weights, weight_errors = (
        state.assembled(state.rescaled(means[..., 1])),
        in_quadrature(state, state.rescaled(errors[..., 1])),
    )
    rows = zip(
        means[0, :, 0].tolist(),
        map(_plain, weights),
        errors[0, :, 0].tolist(),
        map(_plain, weight_errors),
        strict=True,
    )
    return tuple(Pole(*row) for row in rows)


def pole_covariance(state: State) -> Floats:
    """Of each pole's position, and of the real and any imaginary parts of its weight."""
    flat = state.basis.reshape(len(state.basis), -1)
    flat = np.hstack([flat.real, flat.imag]) if np.iscomplexobj(flat) else flat
    mixture = state.spectra[0].mixture
    # Rows that are common to all components hold poles only in a single spectrum.
    rows = np.array(
        [one.poles[1 : None if len(state.spectra) == 1 else 1 + mixture.size] for one in state.spectra]
    )
    table = np.concatenate([rows[0, ..., :1], np.moveaxis(rows[..., 1], 0, -1) @ flat], axis=2)
    units = np.resize([1.0] + [state.rescaled(1.0)] * flat.shape[1], table[0].size)
    with np.errstate(over="ignore"):
        return np.asarray(
            Marginal(mixture, table.reshape(len(table), -1)).covariance() * units * units[:, None]
        )


def moved_poles(
    state: State, changes: NDArray[Any], errors: bool, sign: int = 0
) -> tuple[tuple[Pole, ...], ...]:
    """The poles for each row of `changes`, which is indexed [coordinate, row, position₀, weight₀, position₁,
    …].
    """
    central = poles_of(state)
    tables = np.array([one.poles[0].ravel() for one in state.spectra])[:, None] + changes
    weights = state.assembled(state.rescaled(tables[..., 1::2]), sign)
    marginal = [pole[2:] if errors else (0.0, 0 * abs(pole.weight)) for pole in central]
    rows = zip(tables[0, :, ::2].tolist(), weights if weights.ndim > 2 else weights.tolist(), strict=True)
    return tuple(tuple(Pole(x, w, *own) for x, w, own in zip(*row, marginal, strict=True)) for row in rows)
