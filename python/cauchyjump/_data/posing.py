"""Gives any data a kernel in float64, and the terms that a fit is asked for."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.errors import InputError, shown
from .._base.limits import MAX_TERMS
from .._base.options import complex_array
from .._base.types import Floats
from .compound import remade
from .conventions import Convention, Correlator, Moments, Taylor
from .data import Data
from .kernels.axes import HalfLine, Interval
from .kernels.channels import Channels
from .kernels.data import KernelData, as_decay, in_users_basis, with_onset
from .kernels.joined import Joined, Source
from .kernels.kinds import Decay, Kernel, Orthogonal
from .kernels.powers import InversePowers, Powers
from .kernels.terms import Terms
from .layout import places_of, rows_as_held
from .reduced.base import Reduced
from .stated_noise import Stated

# The most powers, and powers of two, that a kernel may span in float64.
_MOST_POWERS, _MOST_BITS = 200, 400
# A term that the others give to this fraction of its size is no new one.
_DEPENDENT = 1e-10


def as_kernel(convention: Convention, count: int, purpose: str) -> Kernel:
    if isinstance(convention, Correlator):
        convention = as_decay(convention, count)
    elif type(convention) in (Moments, Taylor) and isinstance(convention, Moments | Taylor):
        (low, high), first = convention.support, convention.first
        reach = low if isinstance(convention, Taylor) else max(-low, high)
        if first + count <= _MOST_POWERS and abs(np.log2(reach)) * (first + count) < _MOST_BITS:
            if isinstance(convention, Taylor):
                return InversePowers(HalfLine(low, low, 1), first, count)
            return Powers(Interval(low, high), first, count)
    if isinstance(convention, Reduced):
        raise InputError(
            f"{purpose} needs one cut on the right or a finite support, and these data are "
            f"{convention.describe(count)}"
        )
    if not isinstance(convention, Kernel):
        raise InputError(
            f"{purpose} needs a kernel that float64 can hold, and {convention.describe(count)} have none"
        )
    return convention


def through_a_kernel(data: Data, purpose: str) -> KernelData:
    """Power moments keep the noise that exact arithmetic finds in them."""
    own = in_users_basis(data)
    stated, kernel = data.stated, as_kernel(own.convention, data.rows, purpose)
    if stated is None and isinstance(kernel, Powers) and data.has_moments:
        sigma = np.exp2(data.settle_noise().noise.log2_sigma + data.units()[0])
        stated = Stated(tuple(map(Fraction, sigma.tolist())), "as found in the moments")
    if isinstance(kernel, Decay):
        kernel = with_onset(kernel, data)
    made = data if kernel is data.convention else remade(data, stated=stated, convention=kernel)
    assert isinstance(made, KernelData)
    return made


def alone(data: KernelData) -> Joined:
    """As the one source of a joined kernel, unless it is joined already."""
    kernel, stated = data.convention, data.stated
    if isinstance(kernel, Joined):
        return kernel
    return Joined(
        kernel.axis, (Source(kernel, False, stated is not None, stated.samples if stated else None),)
    )


def with_terms(data: Data, constant: Any, terms: Any, purpose: str) -> KernelData:
    """`constant` is None, "auto" or its value, and `terms` has a row for each, as the values were given."""
    own = through_a_kernel(data, purpose)
    kernel: Kernel = alone(own) if isinstance(own.convention, Orthogonal) else own.convention
    found = None
    if constant is not None or terms is not None:
        ones, is_unknown = kernel.constant_row(), isinstance(constant, str)
        if constant is not None and not ones.any():
            raise InputError(
                "constant would have no effect: the data are imaginary parts, and a constant is real"
            )
        rows = np.vstack([np.tile(ones, (is_unknown, 1)), _term_rows(own, terms)])
        _check_independent(rows, is_unknown, len(places_of(own).real))
        found = Terms(rows, is_unknown, _stated_constant(own, None if is_unknown else constant))
    made = remade(own, convention=kernel.with_terms(found))
    assert isinstance(made, KernelData)
    return made


def with_constant(data: Data) -> KernelData:
    """One more unknown term, unless the others give it."""
    own = through_a_kernel(data, "a constant")
    kernel, ones = own.convention, own.convention.constant_row()[None]
    terms = kernel.terms or Terms(ones[:0], False, np.zeros(len(data.elements)))
    if np.abs(terms.removed_from(ones.T)).max() < _DEPENDENT:
        return own
    found = replace(terms, rows=np.vstack([ones, terms.rows]), fits_constant=True)
    made = remade(own, convention=kernel.with_terms(found))
    assert isinstance(made, KernelData)
    return made


def without_terms(data: Data) -> Data:
    kernel = data.convention
    return (
        remade(data, convention=kernel.with_terms(None))
        if isinstance(kernel, Kernel) and kernel.terms
        else data
    )


def _stated_constant(data: Data, constant: Any) -> Floats:
    """A number stands for a multiple of the identity, or for every entry of a rectangle."""
    elements, given = data.elements, complex_array(0 if constant is None else constant, "constant")
    if given.shape not in ((), elements.shape):
        raise InputError(f"constant has shape {given.shape}, but the values have shape {elements.shape}")
    if not given.shape:
        given = given * (np.eye(elements.shape[0]) if elements.is_hermitian else np.ones(elements.shape))
    found = elements.coordinates(given)
    if not np.allclose(elements.assemble(found), given, rtol=0, atol=1e-12 * np.abs(given).max()):
        kind = f"one of the {elements.describe()}" if elements.shape else "real"
        raise InputError(f"constant must be {kind}, not {shown(constant)}")
    return found


def _term_rows(data: Data, terms: Any) -> Floats:
    if terms is None:
        return np.zeros((0, data.rows))
    rows, places = np.atleast_2d(complex_array(terms, "terms")), places_of(data)
    if rows.shape[1:] != places.real.shape or not 0 < len(rows) <= MAX_TERMS:
        raise InputError(
            f"terms has shape {np.shape(terms)}, but it needs a row of {len(places.real):,} numbers for each "
            f"term, and from 1 to the limit of {MAX_TERMS} rows"
        )
    if rows.imag[:, places.imaginary < 0].any():
        raise InputError("terms is complex where the values are real")
    return rows_as_held(data, rows)


def _check_independent(rows: Floats, starts_with_constant: bool, count: int) -> None:
    if len(rows) >= count:
        raise InputError(
            f"{len(rows)} unknown term(s) leave nothing of the {count} value(s) for the spectrum"
        )
    units = np.abs(rows).max(axis=1, initial=0) + 1e-300
    left = np.abs(np.diag(np.linalg.qr(rows.T / units, mode="r")))
    for index in np.flatnonzero(left < _DEPENDENT):
        before = "the constant and " * starts_with_constant
        raise InputError(
            f"terms[{index - starts_with_constant}] is zero, or a sum of {before}the terms before it, so its "
            "size cannot be found"
        )


def require_one_spectrum(data: Data, purpose: str) -> None:
    if data.elements.shape or isinstance(data.convention, Channels) or data.three_point:
        raise InputError(
            f"{purpose} is for data with one spectrum, and not for matrices or several channels, or "
            "three-point functions"
        )
