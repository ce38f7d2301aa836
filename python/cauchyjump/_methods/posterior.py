"""What every engine gives: plain arrays, of which every result is a reduction.

They do not name their engine.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.tables import Polygon, Table
from .._base.types import Floats
from .._data.conventions import Convention
from .marginal import Marginal, Mixture, lengths

# Takes t to the weights of some integrals there, with a column for each.
Probe = Callable[[Floats], Floats]
# Capped here, a deviation can still be squared.
LARGEST = 1e150
# The shortest step of a difference quotient in a pole's position, as a fraction of the range that is shown.
_LEAST_STEP = 1e-7


def on_unit(convention: Convention, x: Floats) -> tuple[Floats, Floats]:
    """The t of each x, and the mass on g of a unit of weight there.

    One t stands for both x of an even spectrum.
    """
    with np.errstate(all="ignore"):
        t = convention.to_unit(x.clip(*convention.support)).clip(1e-300, 1)
        return t, (1 / convention.measure(t)).clip(max=LARGEST) / (1 + convention.mirrored)


class Curve:
    """A density g(t) on 0 < t < 1, plus Σ mass · δ(t − place). It belongs to data of size one."""

    def values(self, t: Floats) -> Floats:
        raise NotImplementedError

    def atoms(self) -> tuple[Floats, Floats]:
        """The places and the masses."""
        return np.zeros(0), np.zeros(0)

    def features(self) -> Floats:
        """Places in t where g may change too fast for a quadrature to notice."""
        return np.zeros(0)

    @property
    def order(self) -> int:
        """The nodes that Gauss's rule needs between two features."""
        return 12


@dataclass(frozen=True, eq=False)
class Spectrum(Curve):
    """One real spectrum. As a curve it is the posterior's mean.

    `poles` has each one's position in x and its weight: first the means, and then a row for each deviation.
    They add to the density, unless they have `windows`: intervals of t in which the density is that narrow
    peak. The density cannot be integrated at the t in `singular`.
    """

    convention: Convention
    mixture: Mixture
    mean: Table
    deviations: Table
    poles: Floats
    windows: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    singular: Floats = field(default_factory=lambda: np.zeros(0))

    @staticmethod
    def of_poles(convention: Convention, mixture: Mixture, poles: Floats) -> "Spectrum":
        mean, deviations = (
            Polygon(np.array([0.0, 1.0]), np.zeros((rows, 2))) for rows in (1, len(poles) - 1)
        )
        return Spectrum(convention, mixture, mean, deviations, poles)

    def rescaled(self, exponent: int) -> "Spectrum":
        """Times 2^`exponent`."""
        mean, deviations = (
            replace(one, coefficients=np.ldexp(one.coefficients, exponent))
            for one in (self.mean, self.deviations)
        )
        return replace(self, mean=mean, deviations=deviations, poles=np.ldexp(self.poles, [0, exponent]))

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.mean(t)[0])

    def is_pole_at(self, t: Floats) -> NDArray[np.bool]:
        """There the density is not part of the curve that is shown."""
        return np.asarray(((self.windows[:, :1] <= t) & (t <= self.windows[:, 1:])).any(axis=0))

    def features(self) -> Floats:
        return np.union1d(self.mean.breaks(), self.deviations.breaks())

    @property
    def order(self) -> int:
        return 4 if isinstance(self.mean, Polygon) and len(self.mean.edges) > 200 else 12

    @property
    def _point_masses(self) -> Floats:
        return self.poles[:, :0] if len(self.windows) else self.poles

    def atoms(self) -> tuple[Floats, Floats]:
        poles, probabilities = self._point_masses, self.mixture.probabilities
        centres = poles[0] + poles[1 : 1 + len(probabilities)]
        t, masses = on_unit(self.convention, centres[..., 0].ravel())
        return t, masses * (probabilities[:, None] * centres[..., 1]).ravel()

    def marginal(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Marginal:
        """Of the density at each t or, given `weights`, of Σ weights · g(t) for each of their columns.

        With `probe`, the sums include the poles.
        """
        rows = self.deviations(t, weights)
        if probe and self._point_masses.size:
            rows = rows + self._of_poles(probe)
        return Marginal(self.mixture, rows)

    def _of_poles(self, probe: Probe) -> Floats:
        """Exact from one component to another, and linear within each."""

        def of_unit_weights(x: Floats) -> Floats:
            t, masses = on_unit(self.convention, x.ravel())
            return np.asarray((masses[:, None] * probe(t)).reshape(*x.shape, -1))

        def linear(centre: Floats, rows: Floats) -> Floats:
            # A secant across the pole's own uncertainty notices a weight that changes fast there.
            step = np.maximum(lengths(rows[..., 0]) / 2, _LEAST_STEP * np.ptp(self.convention.view()))
            x = (centre[:, 0] + np.outer([0, -1, 1], step)).clip(*self.convention.support)
            here, below, above = of_unit_weights(x)
            jacobian = (above - below) * (centre[:, 1] / (x[2] - x[1] + 1e-300))[:, None]
            return np.asarray(rows[..., 1] @ here + rows[..., 0] @ jacobian)

        mean, rows, probabilities = self.poles[0], self.poles[1:], self.mixture.probabilities
        centres = mean + rows[: len(probabilities)]
        sums = np.einsum("cp,cpk->ck", centres[..., 1], of_unit_weights(centres[..., 0]))
        own = (linear(centres[index], rows[part]) for index, part in self.mixture.own_rows())
        return np.vstack([sums - probabilities @ sums, *own, linear(mean, rows[self.mixture.size :])])

    def pole_marginal(self) -> Marginal:
        """Of position₀, weight₀, position₁, …."""
        return Marginal(self.mixture, self.poles[1:].reshape(len(self.poles) - 1, -1))


class Convergence(NamedTuple):
    """How well the chains agree: the highest split R̂ and the lowest effective number of draws."""

    r_hat: float
    effective_draws: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """`spectra` has those of each channel in turn, and in it one for each real coordinate of the elements.

    Their rows stand for the same random numbers, but for the common ones of different coordinates. `signs`
    says for each channel whether its spectrum is positive or negative semidefinite, or with 0 neither.
    """

    spectra: tuple[Spectrum, ...]
    signs: tuple[int, ...]
    # How many numbers the fit has in effect taken from the data, and the fraction of them to which it is
    # good.
    parameters: float
    accuracy: float = 0.0
    # The fraction of each row's variance that the data's noise causes, if the engine knows it.
    noise_fractions: Floats | None = None
    convergence: Convergence | None = None
