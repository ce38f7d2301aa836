"""Several correlators as one: with the same channels, or with the same energies and weights of their own."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._base.errors import InputError
from .._base.limits import MAX_MATRIX
from .._base.numbers import Column
from .compound import column_at, coordinates_of, make_data
from .data import Data
from .elements import Elements
from .ensembles import are_of_one_ensemble, joint_noise
from .kernels.channels import Channels
from .kernels.data import KernelData, with_onset
from .kernels.kinds import Decay, decay
from .kernels.noise import sample_factor, with_raised_eigenvalues
from .posing import through_a_kernel
from .stated_noise import Stated, independent


def _of_one_kind(parts: Sequence[Data], purpose: str) -> tuple[list[KernelData], Decay]:
    """With a kernel at the times of the first, which has every channel that any has."""
    own = [through_a_kernel(one, purpose) for one in parts]
    kernels = [one.convention for one in own if isinstance(one.convention, Decay)]
    for index, one in enumerate(own):
        if not isinstance(kernel := one.convention, Decay) or (one.stated and one.stated.are_counts):
            raise InputError(f"{purpose} takes correlators that are not counts, and series {index} is none")
        first = kernels[0]
        if (kernel.period, kernel.parity, kernel.axis.low, kernel.sign, one.elements) != (
            first.period,
            first.parity,
            first.axis.low,
            first.sign,
            own[0].elements,
        ):
            raise InputError(
                f"{purpose} needs one period, parity, threshold, sign and shape, but series 0 and "
                f"{index} differ in those"
            )
    flags = [any(getattr(one, name, False) for one in kernels) for name in ("staggered", "backward")]
    if flags[0] and any((one.times % 1).any() for one in kernels):
        raise InputError(f"{purpose} needs whole times, since one of the correlators is staggered")
    first = kernels[0]
    return own, Channels(first.axis, first.times, first.period, first.parity, *flags, sign=first.sign) if any(
        flags
    ) else first


def _noise(data: KernelData) -> Stated:
    """Noise that was not stated is settled in each part alone."""
    if data.stated:
        return data.stated
    sizes = np.concatenate([one.settle_noise().noise.log2_sigma for one in coordinates_of(data)])
    return Stated(tuple(map(Fraction, np.exp2(sizes + data.exponent).tolist())), "as found in each part")


def _in_turn(parts: list[KernelData]) -> Column:
    return Column(*(sum((one.column[i] for one in parts), ()) for i in range(2)))


def _with_notes(made: Data, parts: list[KernelData]) -> Data:
    made.reading, made.doubts = (
        sum((getattr(one, name) for one in parts), ()) for name in ("reading", "doubts")
    )
    made.unstated = frozenset.intersection(*(one.unstated for one in parts))
    return made


def with_shared_channels(parts: Sequence[Data], purpose: str) -> Data:
    """Independent measurements of one staggered or backward correlator are one, at all their times."""
    own, kernel = _of_one_kind(parts, f"with channels, {purpose}")
    times = np.concatenate([one.convention.labels() for one in own])
    rows, starts = np.argsort(times, kind="stable"), np.cumsum([0, *map(len, own)])
    places = np.hstack(
        [start + np.arange(len(one)).reshape(-1, one.rows) for start, one in zip(starts, own, strict=False)]
    )[:, rows].ravel()
    kernel = replace(
        kernel, times=times[rows], axis=decay(times, kernel.axis.low, kernel.period, kernel.parity).axis
    )
    column, stated = column_at(_in_turn(own), places), independent(list(map(_noise, own))).taken(places)
    made = make_data(
        column,
        stated,
        with_onset(kernel, make_data(column, stated, kernel, own[0].elements)),
        own[0].elements,
    )
    orders = (np.arange(one.rows) if one.order is None else one.order for one in own)
    made.order = np.argsort(rows)[
        np.concatenate(list(map(np.add, np.cumsum([0, *(one.rows for one in own)]), orders)))
    ]
    return _with_notes(made, own)


def as_a_column(parts: Sequence[Data]) -> Data:
    """Samples of one number, gvars and `Obs` keep their correlations."""
    own, kernel = _of_one_kind(parts, "share='energies'")
    for index, one in enumerate(own):
        if (
            one.elements.shape
            or index >= MAX_MATRIX
            or not np.array_equal(one.convention.labels(), kernel.times)
        ):
            raise InputError(
                f"share='energies' takes up to {MAX_MATRIX} single correlators at the same times, and "
                f"series {index} is none: cut them with window"
            )
    noises = [one.stated for one in own]
    stated = (
        joint_noise(dict(zip(map(str, range(len(own))), noises, strict=True)))
        if are_of_one_ensemble(noises)
        else independent(list(map(_noise, own)))
    )
    if stated.samples and stated.correlation is not None:
        raised = with_raised_eigenvalues(stated.correlation, stated.samples)
        sizes = np.sqrt(np.diag(raised))
        factor = sample_factor(stated.samples, len(own) * (int(kernel.groups()[0].max()) + 1), len(own))
        sigma = tuple(
            level * Fraction(factor * size) for level, size in zip(stated.sigma, sizes.tolist(), strict=True)
        )
        stated = replace(stated, sigma=sigma, correlation=raised / sizes / sizes[:, None], samples=None)
    made = make_data(_in_turn(own), stated, kernel, Elements((len(own), 1)))
    made.order = own[0].order
    return _with_notes(made, own)
