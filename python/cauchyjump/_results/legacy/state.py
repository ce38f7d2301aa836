"""The state of a fit that was saved in format 1 or 2."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..._base.errors import Caveat, InputError
from ..._base.options import normal_reach
from ..._base.types import Complexes, Floats
from ..._base.weights import Weights
from ..._data.noise import may_hide_noise
from ..._data.series import data_of
from ..._methods.candidate import Errors, Notes, Pole
from ..cauchy import both_parts
from ..integrals import TOLERANCE
from ..state import State, as_poles
from .anchors import Anchors
from .curve import Estimate, Wrapped
from .integrals import OldIntegrals, Source

_POINTS_AT_ONCE, _NEAREST, _CAUCHY_TOLERANCE = 16, 1e-6, 1e-7


@dataclass(frozen=True)
class OldState(State):
    """`doubt` and `band_doubt` are further standard errors on g, and `noise_factor` scales the noise."""

    estimate: Estimate
    doubt: float
    noise_factor: float
    band_doubt: float

    @staticmethod
    def read(estimate: Estimate, warnings: tuple[str, ...], **rest: Any) -> "OldState":
        notes = Notes(estimate.details, (), estimate.expansion, estimate.equation, estimate.singularities)
        return OldState(
            estimate=estimate, warnings=tuple(Caveat("saved", text) for text in warnings), notes=notes, **rest
        )

    @property
    def curve(self) -> Wrapped:
        return Wrapped(self.estimate.curve)

    @property
    def parameters(self) -> float:
        """These formats do not hold it, so it is the number of components that stand clear of their noise."""
        return len(self.residuals.clear) * (self.method != "pollaczek")

    @property
    def poles(self) -> tuple[Pole, ...]:
        table = np.reshape(self.estimate.poles, (-1, 4))
        return as_poles(table[:, :2], table[:, 2:], self.exponent)

    def errors(self, t: Floats) -> Errors:
        noise, method = self.estimate.curve.errors(t)
        doubt = math.hypot(self.doubt, self.band_doubt, self.estimate.doubt)
        return Errors(self.noise_factor * noise, np.hypot(method, doubt))

    def half_width(self, t: Floats, level: float) -> Floats:
        return np.asarray(normal_reach(level) * np.hypot(*self.errors(t)))

    @cached_property
    def _source(self) -> Source:
        data, fits_data = data_of(self.series), self.method != "pollaczek"
        anchors = Anchors(
            self.residuals, self.estimate, self.doubt, data.has_moments and may_hide_noise(data.problem)
        )
        may_move = fits_data and (self.method != "bayes" or self.positive or bool(self.estimate.poles))
        return Source(
            self.estimate, self.residuals, anchors, self.doubt, self.noise_factor, fits_data, may_move
        )

    def integrals(self, weights: Weights, marks: Floats, exponents: ArrayLike = 0) -> OldIntegrals:
        return OldIntegrals(self._source, weights, marks, np.asarray(exponents) + self.exponent, TOLERANCE)

    def cauchy_errors(self, z: Complexes) -> Floats:
        convention, source = self.convention, self._source._replace(may_move=False)
        (low, high), size = convention.support, float(np.ptp(convention.view()))
        least = _NEAREST * size * ((low <= z.real) & (z.real <= high))
        z = z.real + 1j * np.copysign(np.maximum(np.abs(z.imag), least), z.imag)
        errors = np.empty(len(z))
        for start in range(0, len(z), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            offsets = np.abs(z[part].imag)[:, None] * 4.0 ** np.arange(8)
            near = [(z[part].real[:, None] + side * offsets)[offsets < size / 100] for side in (-1, 1)]
            marks = convention.locate(np.concatenate(near))[1]
            found = OldIntegrals(
                source, partial(self._parts, z[part]), marks, self.exponent, _CAUCHY_TOLERANCE
            )
            errors[part] = np.hypot(*np.split(np.hypot(*found.errors), 2))
        return errors

    def _parts(self, z: Complexes, t: Floats) -> Floats:
        return both_parts(self.convention, z, t).T

    def with_posterior(self, wanted: str) -> NoReturn:
        raise InputError(
            f"this fit was saved in format 1 or 2, which holds no posterior, so it has no {wanted}: "
            "make it again with reconstruct(fit.series, ...)"
        )
