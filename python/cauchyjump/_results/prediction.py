"""What a fit gives at any times or frequencies, with all its channels and terms."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.limits import MAX_CORRELATED
from .._base.options import finite_array
from .._base.types import Floats
from .._data.kernels.channels import channels_of
from .._data.kernels.joined import Joined
from .._data.kernels.kinds import Decay, Kernel
from .._data.kernels.thermal import ImaginaryTime, LegendreTime, Matsubara
from .._data.posing import as_kernel
from .._methods.marginal import Marginal
from .green import cauchy_of
from .integrals import Integrals, UnitWeights
from .state import State, is_a_series
from .terms import FittedTerms, terms_of


class Predicted(NamedTuple):
    """Of one coordinate, with any imaginary parts after the real ones. Terms add `direct` @ the data."""

    values: Floats
    marginal: Marginal
    direct: Floats | None = None


def read_points(at: ArrayLike) -> Floats:
    if not 0 < len(points := finite_array(at, "at").ravel()) <= MAX_CORRELATED:
        raise InputError(
            f"at must have from 1 to the limit of {MAX_CORRELATED:,} points, not {len(points):,}"
        )
    return points


def _kernel_at(state: State, at: Floats) -> Kernel:
    """A joined series is predicted as its first part."""
    kernel: Any = state.data.convention
    kernel = kernel.sources[0].kernel if isinstance(kernel, Joined) else kernel
    kernel = as_kernel(kernel, state.data.rows, "predict") if kernel.kind == Decay.kind else kernel
    if isinstance(kernel, Matsubara):
        return replace(kernel, frequencies=at, terms=None)
    if not isinstance(kernel, Decay | ImaginaryTime | LegendreTime):
        raise InputError(
            f"predict is for data at times or frequencies and for series, and this is a {kernel.kind}: "
            "use integrate"
        )
    last = getattr(kernel, "period", None) or (kernel.beta if isinstance(kernel, ImaginaryTime) else np.inf)
    is_whole = isinstance(kernel, LegendreTime) or getattr(kernel, "staggered", False)
    for value in at[(at < 0) | (at > last) | (is_whole & (at % 1 > 0))]:
        raise InputError(f"at has {value:g}, but {'whole ' * is_whole}numbers from 0 to {last:g} are needed")
    return (
        replace(kernel, orders=at.astype(kernel.orders.dtype), terms=None)
        if isinstance(kernel, LegendreTime)
        else replace(kernel, times=at, terms=None)
    )


def _rows_of_terms(state: State, kernel: Kernel, terms: FittedTerms) -> Floats:
    """The user's own terms are known only where the data are."""
    if len(terms.values) == 1:
        return kernel.constant_row()[None]
    own = state.data.convention
    assert isinstance(own, Kernel)
    assert own.terms
    matches = np.isclose(kernel.labels()[:, None], own.labels(), 1e-9, 0) & (
        kernel.constant_row()[:, None] == own.constant_row()
    )
    if isinstance(own, Joined) or not matches.any(axis=1).all():
        raise InputError(
            "the fit has terms=, which are known only at the data's own points: predict at those"
        )
    return np.vstack(
        [kernel.constant_row(), own.terms.rows[int(terms.fits_constant) :, matches.argmax(axis=1)]]
    )


def predicted(state: State, at: Floats) -> list[Predicted]:
    """For each coordinate. Of a series it is the real part of the sum."""
    if is_a_series(state):
        values, rows = cauchy_of(
            state,
            at.astype(complex),
            None,
            lambda _, marginal: marginal.rows[:, : marginal.rows.shape[1] // 2],
        )
        return [
            Predicted(one.real, Marginal(state.spectra[0].mixture, own))
            for one, own in zip(values, rows, strict=True)
        ]
    kernel, found = _kernel_at(state, at), []

    def weights(channel: Any, x: Floats) -> Floats:
        return np.asarray(channel.signs[:, None] * np.nan_to_num(channel.kernel.at(x)))

    units = [
        UnitWeights(state.spectra_of(index)[0].convention, partial(weights, one), np.zeros(0))
        for index, one in enumerate(channels_of(kernel))
    ]
    for coordinate, terms in enumerate(terms_of(state)):
        parts = [
            Integrals(state.spectra_of(index)[coordinate], unit, unit.marks, unit.exponents + state.exponent)
            for index, unit in enumerate(units)
        ]
        shapes, rows = (
            _rows_of_terms(state, kernel, terms),
            np.sum([one.marginal.rows for one in parts], axis=0),
        )
        direct = None
        if terms.marginal and terms.to_terms is not None:
            rows = (
                np.pad(rows, ((0, len(terms.marginal.rows) - len(rows)), (0, 0)))
                + terms.marginal.rows @ shapes
            )
            direct = shapes[-len(terms.to_terms) :].T @ terms.to_terms
        rows[-1, ~np.isfinite(np.sum([one.errors for one in parts], axis=0))] = np.inf
        values = np.sum([one.values for one in parts], axis=0) + terms.values @ shapes
        found.append(Predicted(values, Marginal(parts[0].marginal.mixture, rows), direct))
    return found


def as_values(table: Floats, count: int) -> Any:
    """Complex, if the last axis has two parts for each of `count` points."""
    return table if table.shape[-1] == count else table[..., :count] + 1j * table[..., count:]
