"""`Draws`: spectra from the posterior of a fit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.calls import public
from .._base.errors import InputError, warn
from .._base.limits import MAX_RESULT_VALUES
from .._base.memory import require_memory
from .._base.options import breakpoint_list, finite_array, real_array
from .._base.types import Complexes, Floats
from .._base.weights import checked_weights
from .._data.elements import combined
from .._methods.candidate import Pole
from .._methods.spread import Choices
from .cauchy import above_the_axis
from .integrals import UnitWeights, why_divergent
from .joint import JointState, shown_by
from .poles import pole_law, unpacked
from .smearing import read_width, smearing_weights
from .state import FitState
from .tables import tabulate
from .terms import FittedTerms, green_spreads, terms_beside

# More than the candidates of any posterior. Stream 1 is the discrepancy's, and this the constant's own noise.
_STREAMS, _CONSTANT_STREAM = 1000, 999


@dataclass(frozen=True)
class _Branch(Choices):
    """Those of one spectrum of several. It has its own discrepancy, and shares its ξ within its `group`."""

    spectrum: int
    group: int

    def normals(self, stream: int, count: int, width: int) -> Iterator[tuple[slice, Floats]]:
        own = self.spectrum if stream in (1, _CONSTANT_STREAM) else self.group
        return super().normals(stream + _STREAMS * own, count, width)


@public
class Draws:
    """Spectra drawn from a posterior. Made by `Fit.draws`.

    Every result has a row for each, and row i of all results belongs to the same spectrum. Each candidate is
    Gaussian, so a draw may dip below zero even if the fit is `positive`. Matrices that must be semidefinite
    are moved to the nearest that are, in the density, its smearing and the weights of poles.
    """

    __module__ = "cauchyjump"

    def __init__(self, state: FitState | JointState, choices: Choices) -> None:
        self._state, self._choices = state, choices
        self._element: tuple[int, ...] = ()
        self._sign, numbers = 0, [(0, 0)]
        if isinstance(state, JointState):
            count, whole = len(state.noises), replace(state, element=())
            self._element, self._sign, state = state.element, state.signs[state.channel] * (count > 1), whole
            numbers = [
                (state.channel * count + index, index * (not state.share_deviations))
                for index in range(count)
            ]
        spectra, self._basis = shown_by(state)
        self._spectra = [one.with_posterior("draws") for one in spectra]
        self._own = [_Branch(choices.count, choices.seed, *pair) for pair in numbers]
        self._whole = state

    def _assembled(self, tables: Any, is_semidefinite: bool = False) -> Any:
        found = combined(tables, self._basis)
        return (self._nearest(found) if is_semidefinite else found)[(..., *self._element)]

    def _nearest(self, matrices: Any) -> Any:
        if not self._sign:
            return matrices
        sizes, vectors = np.linalg.eigh(self._sign * matrices)
        return self._sign * (vectors * sizes.clip(0)[..., None, :]) @ vectors.conj().mT

    def __len__(self) -> int:
        return self._choices.count

    def __repr__(self) -> str:
        return f"<{len(self):,} draws of a fit by {self._state.method}, with seed {self._choices.seed}>"

    def _with_room(self, points: Any) -> Any:
        request = f"{len(self):,} draws at {points.size:,} points"
        if (size := len(self) * points.size * self._basis[0].size) > MAX_RESULT_VALUES:
            raise InputError(f"{request} are past the limit of {MAX_RESULT_VALUES:,} values")
        require_memory(16 * size * (1 + 2 * (len(self._spectra) > 1)), request)
        return points

    def __call__(self, x: ArrayLike) -> Any:
        """The density at `x`, with shape `(len(draws), *x.shape)`."""
        points = self._with_room(real_array(x, "x"))

        def drawn(state: FitState, choices: Choices) -> Floats:
            return tabulate(
                state,
                points,
                lambda t: state.curve.values(t) + state.posterior.spread(t).draw(choices),
                (len(self),),
            )

        return self._assembled(list(map(drawn, self._spectra, self._own)), True)

    def integrate(self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()) -> Any:
        """∫ w dμ, poles included, as for `Fit.integrate`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.draws(2).integrate(lambda x: x**-2).round(3).tolist()
        [0.5, 0.5]
        """
        unit = UnitWeights(self._state.convention, checked_weights([w], ["w"]), breakpoint_list(breakpoints))
        found = [one.integrals(unit, unit.marks, unit.exponents) for one in self._spectra]
        if not all(one.converged for one in found):
            warn(f"the integral does not converge for this fit: {why_divergent(self._state.convention)}")
        return self._assembled(
            [one.draw(choices)[:, 0] for one, choices in zip(found, self._own, strict=True)]
        )

    def smear(self, x: ArrayLike, width: float) -> Any:
        """The spectrum smeared with a Gaussian, as for `Fit.smear`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.draws(2).smear(5, 0.1).round(3).tolist()
        [0.2, 0.2]
        """
        points = self._with_room(finite_array(x, "x"))
        table = np.empty((len(self._spectra), len(self), points.size))
        for part, unit in smearing_weights(
            self._state.convention, points.ravel(), read_width(width, "width")
        ):
            for own, one, choices in zip(table, self._spectra, self._own, strict=True):
                own[:, part] = one.integrals(unit, unit.marks, unit.exponents).draw(choices)
        return self._assembled(table.reshape((*table.shape[:2], *points.shape)), True)

    def green(self, omega: ArrayLike, eta: ArrayLike = 0) -> Any:
        """∫ dμ(x)/(ω + iη − x), as for `Fit.green`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.draws(2).green(-1).real.round(3).tolist()
        [-0.693, -0.693]
        """
        z = self._with_room(above_the_axis(omega, eta))
        tables = map(partial(self._green, z.ravel()), self._spectra, terms_beside(self._whole), self._own)
        return self._assembled([table.reshape((len(self), *z.shape)) for table in tables])

    def _green(self, z: Complexes, state: FitState, terms: FittedTerms, choices: Choices) -> Complexes:
        table, start = np.zeros((len(self), len(z)), dtype=complex), 0
        for spread in green_spreads(state, terms, z):
            real, imaginary = np.split(spread.draw(choices), 2, axis=1)
            table[:, start : (start := start + real.shape[1])] = real + 1j * imaginary
        for part, normals in choices.normals(_CONSTANT_STREAM, len(self) * terms.fits_constant, 1):
            table[part] += terms.own_noise * normals
        centre = terms.values[0] + state.green_values(z)
        return np.asarray(centre - state.rescaled(table.view(float)).view(complex))

    @cached_property
    def poles(self) -> tuple[tuple[Pole, ...], ...]:
        """`Fit.poles` for each draw. Their errors are 0."""
        centre, spread, units = pole_law(self._spectra, self._basis)
        positions, weights = unpacked((centre + spread.draw(self._own[0])) * units, self._basis)
        weights = self._nearest(weights)[(..., *self._element)]
        rows = zip(positions.tolist(), weights if weights.ndim > 2 else weights.tolist(), strict=True)
        return tuple(tuple(Pole(x, w, 0.0, 0 * abs(w)) for x, w in zip(*row, strict=True)) for row in rows)
