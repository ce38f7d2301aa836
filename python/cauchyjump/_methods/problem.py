"""What every engine takes: valuesₑ = Σ_c ∫ K_c dμ_ce + terms + noise, for each element e and each channel c.

One spectrum is the case of one channel, and one element.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._base.types import Floats
from .._data.compound import coordinates_of
from .._data.conventions import Convention
from .._data.data import Data
from .._data.elements import Elements
from .._data.hausdorff import Noise
from .._data.kernels.basis import kernel_basis
from .._data.kernels.channels import conventions_of, side_by_side
from .._data.kernels.data import KernelData
from .._data.measurements import Measurements, informative, whitener
from .._data.moment_faults import Faults, find_faults
from .._data.noise import NoiseChoice
from .settings import Settings

T = TypeVar("T")
# Noise that was not stated is read off a far more flexible fit, which may put it too low by this factor.
_ESTIMATED = 5.0


@dataclass(frozen=True, eq=False)
class Problem:
    """All is for data of size one. `choices` has the noise of each real coordinate of the elements."""

    data: Data
    choices: tuple[NoiseChoice, ...]
    settings: Settings
    threads: int
    # How many power moments are measured.
    used: int
    # The factors that raised the noise: to match the scatter, and so that the engine's model fits.
    scatter: float = 1.0
    excess: float = 1.0
    # Noise that does not show, and that the digits of a float cannot rule out.
    hidden: NoiseChoice | None = None
    _known: dict[object, Any] = field(default_factory=dict, init=False)

    @property
    def choice(self) -> NoiseChoice:
        return self.choices[0]

    @property
    def tolerated(self) -> float:
        """The `excess` that is no sign of a wrong model."""
        return _ESTIMATED if self.data.stated is None else 1.0

    @property
    def noises(self) -> tuple[Noise, ...]:
        return tuple(one.noise for one in self.choices)

    @property
    def elements(self) -> Elements:
        """A plain number counts as a matrix of one entry."""
        return self.data.elements if self.data.elements.shape else Elements((1, 1))

    @property
    def channels(self) -> tuple[Convention, ...]:
        return conventions_of(self.data.convention)

    @cached_property
    def coordinates(self) -> list["Problem"]:
        """The problem of each real coordinate alone. What follows below is for one such."""
        if not self.data.elements.shape:
            return [self]
        pairs = zip(coordinates_of(self.data), self.choices, strict=True)
        return [replace(self, data=data, choices=(choice,)) for data, choice in pairs]

    @cached_property
    def measurements(self) -> Measurements:
        return self.data.measure(self.choice.noise, self.used)

    def measurements_along(self, factors: Floats) -> Measurements:
        """Those of the sum of the coordinates with these factors."""
        if not self.data.elements.shape:
            return self.measurements
        assert isinstance(self.data, KernelData)
        values = factors @ [one.sizes.values for one in coordinates_of(self.data)]
        basis = kernel_basis(self.data.convention, self._noise_along(factors))
        return Measurements(basis, basis.analysis @ values)

    def _noise_along(self, factors: Floats) -> Noise:
        sigmas = factors[:, None] * np.exp2([one.log2_sigma for one in self.noises])
        unit = np.abs(sigmas).max(axis=0).clip(1e-290)
        sigmas, (count, rows) = sigmas / unit, sigmas.shape
        if (joint := correlation_across(self.data)) is not None:
            blocks = joint.reshape(count, rows, count, rows)
            covariance = np.einsum("er,erfs,fs->rs", sigmas, blocks, sigmas, optimize=True)
        elif all(one.factor is None for one in self.noises):
            # Rounded, so that directions with the same noise share their basis.
            return Noise(np.log2(unit * np.linalg.norm(sigmas, axis=0).clip(1e-9)).round(9), Fraction(0))
        else:
            own = (np.eye(rows) if one.factor is None else one.factor @ one.factor.T for one in self.noises)
            covariance = sum(np.outer(sigma, sigma) * one for sigma, one in zip(sigmas, own, strict=True))
        sizes = np.sqrt(np.diag(covariance).clip(1e-18))
        factor = np.linalg.cholesky(covariance / np.outer(sizes, sizes) + 1e-11 * np.eye(rows))
        return Noise(np.log2(unit * sizes), Fraction(0), factor.astype(float))

    @cached_property
    def count(self) -> int:
        """The components that are fitted."""
        return informative(self.measurements.basis) if self.measurements.basis.rank else 0

    def kernels(self, t: Floats) -> Floats:
        """Of those components, indexed [channel, component, t]."""
        return side_by_side(self.measurements.basis.kernels, len(self.channels), t)[:, : self.count]

    @cached_property
    def whitening(self) -> Floats:
        """Makes their noise white."""
        return whitener(self.measurements.basis)[: self.count, : self.count]

    @cached_property
    def component_noise(self) -> Floats:
        """The standard deviation of each of those, given the ones before it."""
        return np.asarray(1 / np.diag(self.whitening))

    @cached_property
    def measured(self) -> float:
        """How many components stand above their noise."""
        return float((1 / (1 + (self.component_noise / self.data.size) ** 2)).sum())

    @property
    def is_zero(self) -> bool:
        exact = self.data.stated is None or not np.isfinite(self.choice.noise.log2_sigma).any()
        return exact and not any(self.data.column.values)

    @property
    def is_blank(self) -> bool:
        """Whether the data are exactly zero, or so noisy that they measure nothing."""
        return self.is_zero or not self.count

    @cached_property
    def faults(self) -> Faults:
        return find_faults(self.data, self.choice.noise)

    def held_out_score(self, errors: Floats) -> float:
        """The log density of the whitened components, if each was predicted to within its entry of `errors`.

        It is what the evidence is for an engine that has a prior: −Σ (½ + log √(1 + errorᵢ²/σᵢ²)).
        """
        return -float(np.log(np.hypot(1, errors / self.component_noise)).sum()) - self.count / 2

    def with_more_noise(self, factor: float, why: str) -> "Problem":
        """A fit at raised noise is still valid, and only less sharp."""
        choices = (
            replace(
                one,
                noise=replace(one.noise, log2_sigma=one.noise.log2_sigma + np.log2(factor)),
                description=f"{one.description}, times {factor:.2g} {why}",
            )
            for one in self.choices
        )
        return replace(self, choices=tuple(choices))

    def with_excess(self, factor: float, why: str) -> "Problem":
        return (
            self if factor == 1 else replace(self.with_more_noise(factor, why), excess=self.excess * factor)
        )

    def once(self, step: Callable[..., T], *arguments: Hashable) -> T:
        """`step(self, *arguments)`, kept for the other engines and checks that need it."""
        if (key := (step, *arguments)) not in self._known:
            self._known[key] = step(self, *arguments)
        result: T = self._known[key]
        return result


def correlation_across(data: Data) -> Floats | None:
    """The correlation of all the values, if any two coordinates have one."""
    if data.stated is None or (matrix := data.stated.correlation) is None:
        return None
    numbers = np.arange(len(data)) // data.rows
    return matrix if matrix[numbers[:, None] != numbers].any() else None
