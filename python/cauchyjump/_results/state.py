"""Everything that a fit consists of, as plain data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import Caveat, InputError
from .._base.types import Floats
from .._data.conventions import Convention, Taylor
from .._data.data import Data
from .._data.elements import combined
from .._data.hausdorff import Noise
from .._data.kernels.channels import Channels
from .._data.kernels.powers import InversePowers
from .._data.noise import NoiseChoice
from .._data.reduced.base import Reduced, ReducedData
from .._data.reduced.borel import Divergent
from .._data.reduced.unbounded import Unbounded
from .._data.series import Series, data_of
from .._methods.conformal.disc import Resummation
from .._methods.notes import Notes
from .._methods.posing import moments_used
from .._methods.posterior import Posterior, Spectrum
from .._methods.problem import Problem
from .._methods.residuals import PRECISE, Residuals, compare_with_data, curves_of
from .._methods.settings import Settings
from .goodness import Goodness, goodness_from, goodness_of, of_a_resummation
from .reduced.resummed import Resummed
from .reduced.spectra import Alternative, shown_spectrum


@dataclass(frozen=True, eq=False)
class Transition:
    """What a fit of three-point functions has beside its source. `sinks` is empty if the sink is the source.

    `elements` has the mean of V, and then the rows of the ends' mixture. `gain` takes a change of all the
    values to that of V and of each end's poles. `predicted` and its `errors` are of the three-point
    functions.
    """

    series: Series
    sinks: tuple["State", ...]
    elements: Floats
    gain: Floats
    predicted: Floats
    errors: Floats
    chi_squared: float
    dof: float
    excess: float
    warnings: tuple[Caveat, ...]


@dataclass(frozen=True)
class State:
    """The posterior and the `noises` of the coordinates are for the data divided by 2^`exponent`.

    A `Fit` shows one `channel`, and one `element` or all.
    """

    series: Series
    method: str
    positive: bool
    noises: tuple[Noise, ...]
    noise_description: str
    remarks: tuple[str, ...]
    warnings: tuple[Caveat, ...]
    notes: Notes
    posterior: Posterior
    # With which it can be made again. Its terms are in the series. None in a fit that was saved without them.
    settings: Settings | None = None
    channel: int = 0
    element: tuple[int, ...] = ()
    alternative: Alternative | None = None
    # False if only the band was known, and the correlations of its errors are a guess.
    has_correlations: bool = True
    transition: Transition | None = None
    resummation: Resummation | None = None

    @property
    def data(self) -> Data:
        return data_of(self.series)

    @property
    def exponent(self) -> int:
        return self.data.exponent

    @cached_property
    def problem(self) -> Problem:
        """That of which this is the posterior. For a reduced series it is the inner one."""
        data, settings = (
            self.data.inner if isinstance(self.data, ReducedData) else self.data,
            Settings(self.method),
        )
        choices = tuple(NoiseChoice(noise, self.noise_description) for noise in self.noises)
        return Problem(data, choices, settings, 1, moments_used(settings, len(data)))

    def spectra_of(self, channel: int) -> tuple[Spectrum, ...]:
        """One for each real coordinate of the elements."""
        if isinstance(self.data, ReducedData):
            return (self._reduced,)
        return self.posterior.spectra[channel * len(self.noises) :][: len(self.noises)]

    @cached_property
    def _reduced(self) -> Spectrum:
        assert isinstance(self.data, ReducedData)
        if self.resummation:
            assert isinstance(self.data.convention, Divergent)
            bare = self.posterior.spectra[0]
            return Resummed(
                bare.mixture,
                bare.mean,
                bare.deviations,
                bare.poles,
                convention=self.data.convention,
                resummation=self.resummation,
            )
        return shown_spectrum(
            self.posterior.spectra[0],
            self.data,
            self.alternative,
            "ode" in self.notes.details and not self.alternative,
        )

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        return self.spectra_of(self.channel)

    @property
    def convention(self) -> Convention:
        return self.spectra[0].convention

    @property
    def channel_names(self) -> list[str]:
        convention = self.data.convention
        return [one.name for one in convention.channels] if isinstance(convention, Channels) else [""]

    @property
    def sign(self) -> int:
        """That of the channel that is shown, if it is semidefinite."""
        return self.posterior.signs[self.channel]

    @property
    def basis(self) -> NDArray[Any]:
        """The matrix or the number that each coordinate adds to what is shown."""
        index: Any = slice(None), *self.element
        basis = self.data.elements.basis[index]
        return np.asarray(basis if basis.imag.any() else basis.real)

    def assembled(self, coordinates: Any, sign: int = 0) -> Any:
        """From an array for each coordinate to what is shown.

        With a `sign`, from the nearest semidefinite matrices.
        """
        if not sign:
            return combined(coordinates, self.basis)
        found = self.data.elements.assemble(coordinates)
        if len(self.noises) == 1:
            found = sign * np.maximum(sign * found, 0) + 0.0
        else:
            sizes, vectors = np.linalg.eigh(sign * found)
            found = sign * (vectors * sizes.clip(0)[..., None, :]) @ vectors.conj().mT
        found = found[(..., *self.element)]
        return (found if np.iscomplexobj(self.basis) else found.real)[()]

    def rescaled(self, values: Any, power: int = 1) -> Any:
        """From data of size one to the user's."""
        with np.errstate(over="ignore"):
            if np.iscomplexobj(values):
                return np.ldexp(np.ascontiguousarray(values).view(float), power * self.exponent).view(complex)
            return np.ldexp(values, power * self.exponent)

    @cached_property
    def residuals(self) -> list[Residuals]:
        if self.resummation:
            return []
        used, pairs = moments_used(Settings("pollaczek"), len(self.problem.data)), self.problem.coordinates
        measured = (one.data.measure(one.choice.noise, used) for one in pairs)
        return [
            compare_with_data(*pair, PRECISE)
            for pair in zip(curves_of(self.posterior), measured, strict=True)
        ]

    @cached_property
    def goodness(self) -> Goodness:
        if self.resummation and isinstance(self.data, ReducedData):
            return of_a_resummation(self.data)
        found = goodness_of(self.problem, self.posterior, [one.basis for one in self.residuals])
        return goodness_from(found, self.data) if isinstance(self.data, ReducedData) else found

    def require_correlations(self, wanted: str) -> None:
        if not self.has_correlations:
            raise InputError(
                f"this fit was first saved in format 1 or 2, which holds no posterior, so it has no "
                f"{wanted}: make it again with reconstruct(fit.series, ...)"
            )

    def partner(self, name: str) -> "State | None":
        """Showing the channel that differs from this one by being "oscillating" or "backward"."""
        if not isinstance(kernel := self.data.convention, Channels):
            return None
        own = kernel.channels[self.channel]._asdict()
        wanted = [own[key] or key == name for key in ("oscillating", "backward")]
        found = (
            index for index, one in enumerate(kernel.channels) if list(one[:2]) == wanted and not own[name]
        )
        return next((replace(self, channel=index) for index in found), None)

    def shown_as(self, other: "State | None") -> "State":
        """With the channel and the element that `other` shows."""
        return replace(self, channel=other.channel, element=other.element) if other else self


def is_a_series(state: State) -> bool:
    convention = state.data.convention
    return isinstance(convention, Taylor | InversePowers | Reduced) and not isinstance(convention, Unbounded)


def in_quadrature(state: State, errors: Any) -> Floats:
    """From the error of each coordinate to that of each entry shown: of both parts, if it is complex."""
    return np.hypot(combined(errors, np.abs(state.basis.real)), combined(errors, np.abs(state.basis.imag)))  # type: ignore[no-any-return]
