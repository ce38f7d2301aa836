"""The weight that each draw has below each x, from which its peaks and gaps are read."""

from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._methods.marginal import Choices
from .draws import Draws
from .state import State
from .tables import density

# As many as the sampler keeps.
DRAWS = 400
_POINTS = 800


def trace_of(state: State, table: Floats) -> Floats:
    return np.asarray(np.trace(table, 0, -2, -1) if state.basis.ndim > 1 else table).real


def require_a_spectrum(state: State, wanted: str) -> None:
    """A square matrix stands for its trace."""
    state.require_correlations(wanted)
    is_square = state.data.elements.is_hermitian
    if len(set(state.element)) > 1 if is_square else state.basis.ndim > 1:
        raise InputError(
            f"only a spectrum has {wanted}: take an element{' on the diagonal' * is_square}, as fit[0, 0]"
        )


class DrawnWeights(NamedTuple):
    """Of the density, without the poles: the `mean` in each cell between the `x`, and each draw's
    `cumulative`. `poles` is indexed [position or weight, draw, pole].
    """

    x: Floats
    mean: Floats
    cumulative: Floats
    poles: Floats

    def below(self, x: Floats) -> Floats:
        """A row for each draw."""
        cells = np.searchsorted(self.x, x).clip(1, len(self.x) - 1) - 1
        rise = ((x - self.x[cells]) / (self.x[cells + 1] - self.x[cells])).clip(0, 1)
        return np.asarray(self.cumulative[:, cells] * (1 - rise) + self.cumulative[:, cells + 1] * rise)

    def around(self, x: Floats, reach: float) -> Floats:
        """The mean density within `reach` of each x."""
        return (self.below(x + reach) - self.below(x - reach)) / (2 * reach or 1)


def drawn_weights(state: State) -> DrawnWeights:
    """Over the range that plots show, with the sign of the spectrum taken out."""
    convention, draws = state.convention, Draws(state, Choices(DRAWS, 0))
    grid = convention.grid(_POINTS)
    with np.errstate(all="ignore"):
        features = np.concatenate(convention.images(state.spectra[0].mean.breaks().clip(1e-12)))
    x = np.unique(np.concatenate([grid, np.nan_to_num(features).clip(grid[0], grid[-1])]))
    x = x[np.diff(x, prepend=-np.inf) > 1e-9 * np.abs(x) + 1e-12 * np.diff(grid).min()]
    middles, sign = (x[1:] + x[:-1]) / 2, state.sign or 1
    densities = sign * np.nan_to_num(trace_of(state, draws(middles)))
    cumulative = np.pad(np.cumsum(densities * np.diff(x), axis=1), ((0, 0), (1, 0)))
    poles: Any = [[(one.position, sign * trace_of(state, one.weight)) for one in own] for own in draws.poles]
    mean = sign * np.nan_to_num(trace_of(state, density(state, middles)))
    return DrawnWeights(x, mean, cumulative, np.moveaxis(np.reshape(poles, (DRAWS, len(poles[0]), 2)), 2, 0))


def with_error(values: Any) -> tuple[Any, Any]:
    """The median of draws down the first axis, and half their central 95% over 1.96.

    A stray sways neither.
    """
    levels = [0.025, 0.5, 0.975]
    imaginary = 1j * np.quantile(values.imag, levels, axis=0) if np.iscomplexobj(values) else 0
    low, middle, high = np.quantile(values.real, levels, axis=0) + imaginary
    error = np.abs(high - low) / 3.92
    return (middle, error) if np.ndim(middle) else (middle.item(), error.item())
