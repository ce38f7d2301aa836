"""`Draws`: spectra from the posterior of a fit."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.calls import public
from .._base.errors import InputError, warn
from .._base.limits import MAX_RESULT_VALUES
from .._base.memory import require_memory
from .._base.options import breakpoint_list, finite_array, real_array
from .._base.types import Floats
from .._methods.candidate import Pole
from .._methods.spread import Choices
from .cauchy import CauchyIntegral, above_the_axis, cauchy_spreads
from .integrals import UnitWeights, checked_weights, why_divergent
from .smearing import read_width, smearing_weights
from .state import FitState, as_poles
from .tables import tabulate


@public
class Draws:
    """Spectra drawn from a posterior. Made by `Fit.draws`.

    Every result has a row for each, and row i of all results belongs to the same spectrum. Each candidate is
    Gaussian, so a draw may dip below zero even if the fit is `positive`.
    """

    __module__ = "cauchyjump"

    def __init__(self, state: FitState, choices: Choices) -> None:
        self._state, self._choices = state, choices

    def __len__(self) -> int:
        return self._choices.count

    def __repr__(self) -> str:
        return f"<{len(self):,} draws of a fit by {self._state.method}, with seed {self._choices.seed}>"

    def _with_room(self, points: Any) -> Any:
        request = f"{len(self):,} draws at {points.size:,} points"
        if len(self) * points.size > MAX_RESULT_VALUES:
            raise InputError(f"{request} are past the limit of {MAX_RESULT_VALUES:,} values")
        require_memory(16 * len(self) * points.size, request)
        return points

    def __call__(self, x: ArrayLike) -> Floats:
        """The density at `x`, with shape `(len(draws), *x.shape)`."""
        state = self._state

        def drawn(t: Floats) -> Floats:
            return state.curve.values(t) + state.posterior.spread(t).draw(self._choices)

        return tabulate(state, self._with_room(real_array(x, "x")), drawn, (len(self),))

    def integrate(self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()) -> Floats:
        """∫ w dμ, poles included, as for `Fit.integrate`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.draws(2).integrate(lambda x: x**-2).round(3).tolist()
        [0.5, 0.5]
        """
        unit = UnitWeights(self._state.convention, checked_weights([w], ["w"]), breakpoint_list(breakpoints))
        found = self._state.integrals(unit, unit.marks, unit.exponents)
        if not found.converged:
            warn(f"the integral does not converge for this fit: {why_divergent(self._state.convention)}")
        return found.draw(self._choices)[:, 0]

    def smear(self, x: ArrayLike, width: float) -> Floats:
        """The spectrum smeared with a Gaussian, as for `Fit.smear`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.draws(2).smear(5, 0.1).round(3).tolist()
        [0.2, 0.2]
        """
        points = self._with_room(finite_array(x, "x"))
        table = np.empty((len(self), points.size))
        for part, unit in smearing_weights(
            self._state.convention, points.ravel(), read_width(width, "width")
        ):
            table[:, part] = self._state.integrals(unit, unit.marks, unit.exponents).draw(self._choices)
        return table.reshape((len(self), *points.shape))

    def green(self, omega: ArrayLike, eta: ArrayLike = 0) -> Any:
        """∫ dμ(x)/(ω + iη − x), as for `Fit.green`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.draws(2).green(-1).real.round(3).tolist()
        [-0.693, -0.693]
        """
        state, z = self._state, self._with_room(above_the_axis(omega, eta))
        table = np.tile(CauchyIntegral(state.curve, state.convention)(z.ravel()), (len(self), 1))
        start = 0
        for spread in cauchy_spreads(state.posterior, state.convention, z.ravel()):
            real, imaginary = np.split(spread.draw(self._choices), 2, axis=1)
            table[:, start : (start := start + real.shape[1])] += real + 1j * imaginary
        return -state.rescaled(table.view(float)).view(complex).reshape((len(self), *z.shape))

    @cached_property
    def poles(self) -> tuple[tuple[Pole, ...], ...]:
        """`Fit.poles` for each draw. Their errors are 0."""
        centre, spread = self._state.posterior.mean.mixture.pole_spread()
        return tuple(
            as_poles(row, 0 * centre, self._state.exponent) for row in centre + spread.draw(self._choices)
        )
