"""Everything that a fit consists of, as plain data."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import Caveat
from .._base.types import Complexes, Floats
from .._base.weights import Weights
from .._data.conventions import Convention
from .._data.problem import Noise
from .._data.series import Series, data_of
from .._methods.candidate import Curve, Errors, Notes, Pole, Probe
from .._methods.estimators import moments_used
from .._methods.model import Settings
from .._methods.posterior import Posterior
from .._methods.residuals import PRECISE, Residuals, compare_with_data
from .._methods.spread import Spread
from .cauchy import CauchyIntegral, cauchy_spreads
from .goodness import Goodness, goodness_of
from .integrals import Integrals, PosteriorIntegrals


@dataclass(frozen=True)
class State(ABC):
    """What a `Fit` reads. The curve and the noise are for the data divided by 2^`exponent`."""

    series: Series
    method: str
    positive: bool
    exponent: int
    noise: Noise
    noise_description: str
    remarks: tuple[str, ...]
    warnings: tuple[Caveat, ...]
    notes: Notes

    @property
    @abstractmethod
    def curve(self) -> Curve: ...

    @property
    @abstractmethod
    def parameters(self) -> float:
        """How many numbers the fit has in effect taken from the data."""

    @property
    @abstractmethod
    def poles(self) -> tuple[Pole, ...]:
        """In the user's units."""

    @abstractmethod
    def errors(self, t: Floats) -> Errors:
        """The standard errors of g at each t."""

    @abstractmethod
    def half_width(self, t: Floats, level: float) -> Floats: ...

    @abstractmethod
    def integrals(self, weights: Weights, marks: Floats, exponents: ArrayLike = 0) -> Integrals: ...

    @abstractmethod
    def cauchy_errors(self, z: Complexes) -> Floats:
        """√(Var Re f + Var Im f) at each z of a flat array."""

    @abstractmethod
    def with_posterior(self, wanted: str) -> "FitState":
        """For what only a posterior can give."""

    @property
    def convention(self) -> Convention:
        return data_of(self.series).convention

    def cauchy_values(self, z: Complexes) -> Complexes:
        """f at each z of a flat array, for data of size one."""
        return self._integral(z)

    def green_values(self, z: Complexes) -> Complexes:
        """G without its constant, at each z of a flat array, in the user's units."""
        values = self._of_green(z) if self.convention.is_bosonic else self.cauchy_values(z)
        return -self.rescaled(values.view(float)).view(complex)

    @cached_property
    def _integral(self) -> CauchyIntegral:
        return CauchyIntegral(self.curve, self.convention)

    @cached_property
    def _of_green(self) -> CauchyIntegral:
        return CauchyIntegral(self.curve, self.convention, of_green=True)

    @cached_property
    def residuals(self) -> Residuals:
        data = data_of(self.series)
        return compare_with_data(
            self.curve, data.measure(self.noise, moments_used("pollaczek", len(data))), PRECISE
        )

    @cached_property
    def goodness(self) -> Goodness:
        return goodness_of(
            data_of(self.series), self.noise, self.curve, self.residuals.basis, self.parameters
        )

    def rescaled(self, values: Floats, power: int = 1) -> Floats:
        """From data of size one to the user's."""
        with np.errstate(over="ignore"):
            return np.ldexp(values, power * self.exponent)


@dataclass(frozen=True)
class FitState(State):
    posterior: Posterior
    # The power moments from which the components of the posterior come.
    used: int
    # The noise on which the discrepancy is conditioned, if more may be hiding than `noise`.
    hidden_noise: Noise | None
    # With which it can be made again. Its terms are in the series. None in a fit that was saved without them.
    settings: Settings | None = None

    @property
    def curve(self) -> Curve:
        return self.posterior.mean

    @property
    def parameters(self) -> float:
        return self.posterior.parameters

    @cached_property
    def poles(self) -> tuple[Pole, ...]:
        centre, spread = self.posterior.mean.mixture.pole_spread()
        return as_poles(centre, spread.deviation, self.exponent)

    def errors(self, t: Floats) -> Errors:
        return self.posterior.spread(t).errors()

    def half_width(self, t: Floats, level: float) -> Floats:
        return self.posterior.spread(t).half_width(level)

    def integrals(self, weights: Weights, marks: Floats, exponents: ArrayLike = 0) -> PosteriorIntegrals:
        return PosteriorIntegrals(self.posterior, weights, marks, np.asarray(exponents) + self.exponent)

    def cauchy_spreads(
        self, z: Complexes, plus: Probe | None = None, of_green: bool = False
    ) -> Iterator[Spread]:
        """The law of Re f and then Im f, for one stretch of a flat array after another."""
        return cauchy_spreads(self.posterior, self.convention, z, plus, of_green)

    def cauchy_errors(self, z: Complexes) -> Floats:
        parts = [np.hypot(*np.split(one.deviation, 2)) for one in self.cauchy_spreads(z)]
        return self.rescaled(np.concatenate([np.zeros(0), *parts]))

    def with_posterior(self, wanted: str) -> "FitState":
        return self


def as_poles(centre: Floats, errors: Floats, exponent: int) -> tuple[Pole, ...]:
    """From position₀, weight₀, position₁, … for data of size one."""
    with np.errstate(over="ignore"):
        table = np.ldexp(np.hstack([centre.reshape(-1, 2), errors.reshape(-1, 2)]), [0, exponent] * 2)
    return tuple(Pole(*row) for row in table.tolist())
