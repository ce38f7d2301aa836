"""The density at the user's points and in the user's units."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.types import Floats
from .._methods.posterior import Spectrum
from .state import State

_POINTS_AT_ONCE = 2048


def tabulate(
    state: State, x: Floats, function: Callable[[int, Spectrum, Floats], Floats], rows: tuple[int, ...] = ()
) -> Floats:
    """`function` takes a coordinate, its spectrum and t to g, or to so many `rows` of it.

    The result has the coordinates first. It is zero outside the support, and where the density is a pole.
    """
    inside, t = state.convention.locate(x.ravel())
    table = np.zeros((len(state.spectra), *rows, x.size))
    for coordinate, spectrum in enumerate(state.spectra):
        shown = ~spectrum.is_pole_at(t)
        for part in np.split(np.flatnonzero(shown), range(_POINTS_AT_ONCE, shown.sum(), _POINTS_AT_ONCE)):
            if len(part):
                g = function(coordinate, spectrum, t[part])
                table[coordinate][..., inside[part]] = state.convention.restore(g, t[part], state.exponent)
    return table.reshape(table.shape[:-1] + x.shape)


def density_sign(state: State) -> int:
    """With two cuts g may have one sign where the function has not. A stated sign is the function's."""
    return state.sign if state.positive or state.data is state.problem.data else 0


def density(state: State, x: Floats) -> Any:
    return state.assembled(tabulate(state, x, lambda _, spectrum, t: spectrum.values(t)), density_sign(state))


def band(state: State, x: Floats, level: float) -> tuple[Any, Any]:
    """The real and the imaginary part of an entry each have their own."""
    edges = tabulate(state, x, lambda _, one, t: one.values(t) + one.marginal(t).interval(level), (2,))
    # On a left cut the function may have the other sign than g, as the imaginary part has below the diagonal.
    ends = np.array([state.assembled(edges[:, side]) for side in range(2)] + [density(state, x)])
    lower, upper = (
        pick(ends.real, axis=0) + (1j * pick(ends.imag, axis=0) if np.iscomplexobj(ends) else 0)
        for pick in (np.min, np.max)
    )
    sign = density_sign(state) * state.assembled(1.0 * (state.data.elements.norms == 1)).real
    lower, upper = (
        np.where((sign > 0) & (lower.real < 0), 0, lower),
        np.where((sign < 0) & (upper.real > 0), 0, upper),
    )
    return lower[()], upper[()]
