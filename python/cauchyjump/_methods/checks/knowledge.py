"""Terms that a spectrum could imitate, and sum rules or joined series that the other data rule out."""

import math
from dataclasses import replace

import numpy as np

from ..._base.errors import Caveat
from ..._base.types import Floats
from ..._data.atoms import Atoms, nearest_measure
from ..._data.data import Data
from ..._data.hausdorff import Noise
from ..._data.kernels.basis import SingularBasis, singular_basis
from ..._data.kernels.data import KernelData
from ..._data.kernels.joined import Joined
from ..._data.kernels.noise import partner_means

_GRID = np.sin(np.linspace(0.002, np.pi / 2, 400)) ** 2
# A spectrum of either sign may be this many times as large as the data suggest.
_LARGE = 10.0
# log₂ of a noise that hides a source, and the χ² that one may add beyond six standard deviations.
_HIDDEN, _SLACK = 60.0, 10.0
# The grid's error is below this fraction of the data, which is added as noise.
_FLOOR = 1e-6


def nearest(basis: SingularBasis, values: Floats) -> Atoms:
    singular_values = basis.singular_values / np.hypot(1, _FLOOR * basis.singular_values)
    return nearest_measure(
        lambda t: singular_values[:, None] * basis.kernels(t),
        singular_values * (basis.analysis @ values),
        _GRID,
        2,
    )


def _least_chi_squared(data: KernelData, noise: Noise, of_one_sign: bool) -> float:
    basis, values = singular_basis(data.convention, noise), data.sizes.values
    if of_one_sign:
        own = min(nearest(basis, sign * values).chi_squared for sign in (1, -1))
    else:
        own = float((((basis.analysis @ values) / np.hypot(basis.standard_deviations, _LARGE)) ** 2).sum())
    return own + float(basis.unexplained(values)[0])


def contradiction(data: Data, of_one_sign: bool) -> Caveat | None:
    """A source that raises the least χ² by far more than it has values. The last is suspected first."""
    if not (isinstance(data, KernelData) and isinstance(kernel := data.convention, Joined)):
        return None
    noise = data.settle_noise().noise
    whole, count, gains = _least_chi_squared(data, noise, of_one_sign), len(kernel.sources), {}
    for index in range(1, count):
        places = kernel.stretches[index]
        if whole > (allowed := len(places) + 6 * math.sqrt(2 * len(places)) + _SLACK):
            hidden = np.where(np.isin(np.arange(len(data)), places), _HIDDEN, noise.log2_sigma)
            if (
                gain := whole - _least_chi_squared(data, replace(noise, log2_sigma=hidden), of_one_sign)
            ) > allowed:
                gains[index] = gain
    if not gains:
        return None
    index = max(gains, key=gains.__getitem__)
    is_integral = kernel.sources[index].is_integral
    rank = sum(one.is_integral == is_integral for one in kernel.sources[:index])
    name = f"{'known integral' if is_integral else 'joined series'} {rank} (counted from 0)"
    return Caveat(
        "conflict",
        f"the other data rule out {name}, which raises χ² by {gains[index]:.3g}: check its "
        f"{'value' if is_integral else 'units and its noise'}, and the support",
    )


def imitated_term(data: Data, noise: Noise) -> Caveat | None:
    """One that a spectrum of one sign gives within the noise, though it be as large as the data.

    A constant beside a decay is a state at the threshold. Only a gap parts the two, and its error says so.
    """
    if not isinstance(data, KernelData) or (terms := data.convention.terms) is None:
        return None
    basis, size = (
        singular_basis(kernel := data.convention.with_terms(None), noise),
        np.abs(data.sizes.values).max(),
    )
    lowest, is_endless = kernel.at(np.array([kernel.axis.low]))[:, 0], math.isinf(kernel.axis.high)
    for index, row in enumerate(terms.rows):
        values = row * (size / np.abs(row).max())
        if (
            np.linalg.matrix_rank([row / np.abs(row).max(), lowest / (np.abs(lowest).max() or 1)], 1e-9) == 1
            and is_endless
        ):
            continue
        missed = min(nearest(basis, sign * values).chi_squared for sign in (1, -1))
        missed += float(
            (((values - partner_means(kernel, values)) * np.exp2(-noise.log2_sigma.clip(-400))) ** 2).sum()
        )
        if missed + basis.unexplained(values)[0] < _SLACK:
            name = (
                "the constant"
                if terms.fits_constant and not index
                else f"terms[{index - terms.fits_constant}]"
            )
            return Caveat(
                "terms",
                f"a spectrum on this support could give {name} itself, so the data cannot tell the two "
                "apart, and its size is the prior's: leave it out, narrow the support, or pass density=False",
            )
    return None
