"""What every estimator takes: componentsᵢ = ∫₀¹ kernelᵢ(t) g(t) dt + noiseᵢ, and what is known of g."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._base.quadrature import first_edges, panel_rule
from .._base.types import Floats, Number
from .._data.data import Data
from .._data.measurements import Measurements, informative, whitener
from .._data.moment_faults import Faults, find_faults
from .._data.noise import NoiseChoice

T = TypeVar("T")
_PANELS = 96
# The share of `Model.places` that lie evenly, so that no stretch is left without any.
_EVEN = 0.25


@dataclass(frozen=True)
class Settings:
    """The options of a reconstruction, with their defaults. `reconstruct` says what each means."""

    method: str = "pollaczek"
    truncation: str | int = "plateau"
    norm_squared: Number | None = None
    plateau_length: int = 5
    k_max: int | None = None
    positive: bool = False
    poles: int | None = None
    signed: bool = False
    density: bool = True
    constant: Any = None
    terms: Any = None
    guess: Callable[[Floats], Any] | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """The data, the noise that was settled for them, and the settings. `used` power moments are measured."""

    data: Data
    choice: NoiseChoice
    settings: Settings
    threads: int
    used: int
    # The factors that raised the noise: to match the scatter, and so that a spectrum of one sign fits.
    scatter: float = 1.0
    excess: float = 1.0
    # The same, with noise that does not show but is not ruled out. The discrepancy is conditioned on it.
    hidden: "Model | None" = None
    _known: dict[object, Any] = field(default_factory=dict, init=False)

    @cached_property
    def measurements(self) -> Measurements:
        return self.data.measure(self.choice.noise, self.used)

    @cached_property
    def count(self) -> int:
        """The components that are fitted."""
        return informative(self.measurements.basis) if self.measurements.basis.rank else 0

    @cached_property
    def component_noise(self) -> Floats:
        """The standard deviation of each of those, given the ones before it."""
        return np.asarray(1 / np.diag(whitener(self.measurements.basis))[: self.count])

    @cached_property
    def shares(self) -> Floats:
        """How far each component stands above its noise, from 0 to 1."""
        return np.asarray(1 / (1 + (self.component_noise / self.data.size) ** 2))

    @cached_property
    def _resolution(self) -> tuple[Floats, Floats]:
        edges = first_edges(_PANELS, self.measurements.basis.edges, depth=0)
        density = np.diff(edges) / np.pi
        if self.shares.sum() > 1e-6:
            t, weights = panel_rule(edges[:-1], edges[1:], 3)
            squares = self.shares @ self.measurements.basis.kernels(t.ravel())[: self.count] ** 2
            own = (squares.reshape(t.shape) * weights).sum(axis=1)
            density = _EVEN * density + (1 - _EVEN) * own / own.sum()
        return np.append(0, np.cumsum(density)), edges

    def places(self, quantiles: Floats) -> Floats:
        """The t at these quantiles of Christoffel's Σ kernelᵢ² dt, so even steps follow the resolution."""
        return np.asarray(np.sin(np.interp(quantiles, *self._resolution) / 2) ** 2)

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
        """The log density of the whitened components, if each was foretold to within its entry of `errors`.

        It is what the evidence is for an estimator that has a prior: −Σ (½ + log √(1 + errorᵢ²/σᵢ²)).
        """
        return -float(np.log(np.hypot(1, errors / self.component_noise)).sum()) - self.count / 2

    def once(self, step: Callable[["Model"], T]) -> T:
        """`step(self)`, kept for the other estimators and checks that need it."""
        if step not in self._known:
            self._known[step] = step(self)
        result: T = self._known[step]
        return result
