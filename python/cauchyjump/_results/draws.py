"""`Draws`: spectra from the posterior of a fit."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.calls import public
from .._base.errors import InputError
from .._base.limits import MAX_RESULT_VALUES
from .._base.memory import require_memory
from .._base.options import breakpoint_list, complex_array, finite_array, real_array
from .._base.types import Floats
from .._base.weights import checked_weights
from .._methods.marginal import Choices, Marginal
from .cauchy import above_the_axis
from .green import as_complex, cauchy_of, causal
from .integrals import UnitWeights, integrals_of
from .poles import Pole, moved_poles
from .prediction import as_values, predicted, read_points
from .smearing import read_width, smeared
from .state import State
from .tables import density_sign, tabulate
from .terms import terms_of


@public
class Draws:
    """Spectra drawn from a posterior. Made by `Fit.draws`.

    Every result has a row for each, and row i of all results belongs to the same spectrum. Draws of a
    spectrum of one sign have that sign, and its G is causal. The sampler keeps 400 draws, so more than that
    repeat.
    """

    __module__ = "cauchyjump"

    def __init__(self, state: State, choices: Choices) -> None:
        self._state, self._choices = state, choices

    def __len__(self) -> int:
        return self._choices.count

    def __repr__(self) -> str:
        return f"<{len(self):,} draws of a fit by {self._state.method}, with seed {self._choices.seed}>"

    def _drawn(self, coordinate: int, marginal: Marginal) -> Floats:
        return marginal.draw(replace(self._choices, coordinate=coordinate))

    def _with_room(self, points: Any) -> Any:
        request, elements = f"{len(self):,} draws at {points.size:,} points", self._state.data.elements
        if (size := len(self) * points.size * elements.basis[0].size) > MAX_RESULT_VALUES:
            raise InputError(f"{request} are past the limit of {MAX_RESULT_VALUES:,} values")
        require_memory(16 * size * (1 + 2 * (len(elements) > 1)), request)
        return points

    def __call__(self, x: ArrayLike) -> Any:
        """The density at `x`, with shape `(len(draws), *x.shape)`."""
        points = self._with_room(real_array(x, "x"))
        table = tabulate(
            self._state,
            points,
            lambda e, one, t: one.values(t) + self._drawn(e, one.marginal(t)),
            (len(self),),
        )
        return self._state.assembled(table, density_sign(self._state))

    def integrate(self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()) -> Any:
        """∫ w dμ, poles included, as for `Fit.integrate`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> fit.draws(2).integrate(lambda x: x**-2).round(3).tolist()
        [0.5, 0.5]
        """
        state = self._state
        unit = UnitWeights(state.convention, checked_weights([w], ["w"]), breakpoint_list(breakpoints))
        found = integrals_of(state.spectra, unit, state.exponent)
        return state.assembled(
            [one.values[0] + self._drawn(e, one.marginal)[:, 0] for e, one in enumerate(found)]
        )

    def smear(self, x: ArrayLike, width: float) -> Any:
        """The spectrum smeared with a Gaussian, as for `Fit.smear`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> fit.draws(2).smear(5, 0.1).round(3).tolist()
        [0.2, 0.2]
        """
        points, width = self._with_room(finite_array(x, "x")), read_width(width, "width")
        values, changes = smeared(
            self._state, points, width, lambda e, found: self._drawn(e, found.marginal), (len(self),)
        )
        return self._state.assembled(values[:, None] + changes, density_sign(self._state))

    def green(self, omega: ArrayLike, eta: ArrayLike = 0) -> Any:
        """∫ dμ(x)/(ω + iη − x), as for `Fit.green`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> fit.draws(2).green(-1).real.round(3).tolist()
        [-0.693, -0.693]
        """
        state, z = self._state, self._with_room(above_the_axis(omega, eta))
        values, changes = cauchy_of(
            state, z, terms_of(state), lambda e, marginal: as_complex(self._drawn(e, marginal))
        )
        return causal(state, values[:, None] + changes.reshape(len(values), len(self), *z.shape), z)

    def cauchy(self, z: ArrayLike) -> Any:
        """f(z), as for `Fit.cauchy`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> fit.draws(2).cauchy(-1).real.round(3).tolist()
        [0.693, 0.693]
        """
        points = self._with_room(complex_array(z, "z"))
        values, changes = cauchy_of(
            self._state, points, None, lambda e, marginal: as_complex(self._drawn(e, marginal))
        )
        return self._state.assembled(values[:, None] + changes.reshape(len(values), len(self), *points.shape))

    def predict(self, at: ArrayLike) -> Any:
        """The values of `Fit.predict`.

        >>> t = np.arange(1, 9)
        >>> series = cj.Series.from_correlator(np.exp(-0.4 * t), times=t, sigma=1e-5)
        >>> cj.reconstruct(series, poles=1, density=False).draws(2).predict([10]).round(3).tolist()
        [[0.018], [0.018]]
        """
        found = predicted(self._state, points := self._with_room(read_points(at)))
        return self._state.assembled(
            [as_values(one.values + self._drawn(e, one.marginal), len(points)) for e, one in enumerate(found)]
        )

    @property
    def oscillating(self) -> "Draws | None":
        """The same draws of `Fit.oscillating`."""
        return Draws(found, self._choices) if (found := self._state.partner("oscillating")) else None

    @property
    def backward(self) -> "Draws | None":
        """The same draws of `Fit.backward`."""
        return Draws(found, self._choices) if (found := self._state.partner("backward")) else None

    @cached_property
    def poles(self) -> tuple[tuple[Pole, ...], ...]:
        """`Fit.poles` for each draw. Their errors are 0."""
        changes = np.array([self._drawn(e, one.pole_marginal()) for e, one in enumerate(self._state.spectra)])
        return moved_poles(self._state, changes, False, density_sign(self._state))
