"""G(z) = ∫ dμ(x)/(z − x) plus the constant, and f(z), for each coordinate of what a fit shows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.types import Complexes, Floats
from .._data.kernels.kinds import Kernel
from .._data.kernels.thermal import Matsubara
from .._methods.marginal import Marginal
from .cauchy import above_the_axis, cauchy_parts
from .state import State
from .terms import NO_TERMS, FittedTerms, terms_of

# Takes a coordinate and the law of some real and then imaginary parts to an array with those points last.
Reduction = Callable[[int, Marginal], Any]


def as_complex(parts: Floats) -> Complexes:
    real, imaginary = np.split(parts, 2, axis=-1)
    return np.asarray(real + 1j * imaginary)


def sign_of_the_constant(state: State) -> int:
    """The constant of −G(iν) is minus that of G."""
    return state.convention.sign if isinstance(state.convention, Matsubara) else 1


def cauchy_of(
    state: State, z: Complexes, terms: list[FittedTerms] | None, reduction: Reduction | None
) -> tuple[Any, Any]:
    """The values of f at each z, and the `reduction` of their law, with the coordinates first and z's axes
    last.

    With `terms` they are those of G. Only the first channel has the constant.
    """
    values, reduced = np.empty((len(state.spectra), z.size), dtype=complex), []
    sign = sign_of_the_constant(state)
    for coordinate, spectrum in enumerate(state.spectra):
        own, parts = terms[coordinate] if terms and not state.channel else NO_TERMS, []
        for part, found, marginal in cauchy_parts(spectrum, z.ravel(), bool(terms), bool(reduction)):
            values[coordinate, part] = (
                sign * own.values[0] - state.rescaled(found) if terms else state.rescaled(found)
            )
            if reduction and marginal:
                rows = state.rescaled(-marginal.rows if terms else marginal.rows)
                if own.fits_constant and own.marginal:
                    rows = np.pad(rows, ((0, max(len(own.marginal.rows) - len(rows), 0)), (0, 0)))
                    rows[: len(own.marginal.rows), : len(found)] += sign * own.marginal.rows[:, :1]
                parts.append(reduction(coordinate, Marginal(marginal.mixture, rows)))
        reduced.append(np.concatenate(parts or [np.zeros(0)], axis=-1))
    table = np.array(reduced)
    return values.reshape(len(values), *z.shape), table.reshape(
        table.shape[:-1] + z.shape
    ) if reduction else None


def green_band(state: State, omega: Floats, eta: float, level: float) -> tuple[Any, Any]:
    """The central interval of G. The real and the imaginary part of an entry each have their own."""
    values, ends = cauchy_of(
        state,
        above_the_axis(omega, eta),
        terms_of(state),
        lambda _, marginal: as_complex(marginal.interval(level)),
    )
    both = np.array([state.assembled(values + ends[:, side]) for side in range(2)])
    lower, upper = (pick(both.real, axis=0) + 1j * pick(both.imag, axis=0) for pick in (np.min, np.max))
    return lower, upper


def causal(state: State, coordinates: Complexes, z: Complexes) -> Any:
    """What is shown of G. If the spectrum is semidefinite, so is the part of G that is not Hermitian."""
    convention = state.convention
    if (
        not (state.sign and isinstance(convention, Kernel))
        or convention.is_bosonic
        or convention.kind == "Taylor series"
    ):
        return state.assembled(coordinates)
    side = np.sign(z.imag)
    dissipative = state.assembled(side * coordinates.imag, -state.sign)
    return (
        state.assembled(coordinates.real)
        + 1j * side.reshape(side.shape + (1,) * (state.basis.ndim - 1)) * dissipative
    )
