"""What it means for a measure to fit the data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._data.data import Data
from ..._data.hausdorff import Noise
from ..._data.kernels.basis import SingularBasis, kernel_basis
from ..._data.kernels.compression import ACCURACY
from ..._data.kernels.data import KernelData
from ..._data.kernels.kinds import Orthogonal
from ..._data.kernels.noise import as_stated
from ..._data.measurements import Basis, whitener
from ..._data.moment_basis import MomentBasis
from ..._data.noise import stated_noise

# More moments cost their cube in time, and add little.
MOST_MOMENTS = 128
# A component with more noise than this, against the data's size, excludes hardly any measure and widens r.
WORST_SPREAD = 3.0
# Each component is trusted to this fraction of the data's size: thousands of roundings of float64.
FLOOR = 1e-12
# The fraction of its degrees of freedom that a sample covariance may spend on values. Near 1, r explodes.
SPENT_SAMPLES = 0.5
# Data are refused if what the components leave over is less likely than this, with so many standard
# deviations of room for the signal that is still in it.
_IMPOSSIBLE, _LEFT_SIGNAL = 1e-6, 5.0
# Entries in one block of kernels: 32 MB.
_BLOCK = 2**22
# log₂ of a noise, against data of size one, that hides a value.
_HIDDEN = 100.0
SQRT_3 = math.sqrt(3)

# Takes x to a column of the components' kernels for each point, times a scale that makes it of size one,
# and to that scale. It is infinite where the kernels vanish, and NaN where they are not known.
Columns = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Region:
    """μ fits if ∫ column dμ/scale = centre + ball·u + box·v + floor·s, with ‖u‖₂, ‖v‖∞ and ‖s‖₂ at most 1.

    `ball` is the Gaussian noise, out to the radius of the level. `box` is rounding and bounded noise, with
    a column for each value. `floor` is our own rounding. μ is in units of 2^`exponent`.
    """

    columns: Columns
    centre: Floats
    ball: Floats
    box: Floats
    floor: float
    exponent: int
    is_estimated: bool

    def margin(self, multipliers: Floats) -> float:
        """‖ballᵀλ‖₂ + ‖boxᵀλ‖₁ + floor ‖λ‖₂."""
        round_part = np.linalg.norm(multipliers @ self.ball) + self.floor * np.linalg.norm(multipliers)
        return float(round_part + np.abs(multipliers @ self.box).sum())

    def largest(self, multipliers: Floats) -> float:
        """The most that ∫ λ·column dμ/scale can be, for a μ that fits."""
        return float(multipliers @ self.centre) + self.margin(multipliers)


class _Measured(NamedTuple):
    """The components that count. `response` is their change when a value moves by 2^`log2_sigma`."""

    columns: Columns
    components: Floats
    mixing: Floats
    response: Floats
    log2_sigma: Floats
    # The χ² of what the components leave over, and its degrees of freedom.
    rest: float
    freedom: int


def no_fit(level: float) -> InputError:
    return InputError(
        f"no non-negative spectrum on the support fits the data at level {level:g}. Check the support or the "
        "threshold, and state the noise if there is more than rounding. Gaussian noise alone also does this "
        f"to at most {1 - level:.2g} of data sets: then raise the level"
    )


def region_of(data: Data, level: float) -> Region:
    stated = data.stated
    noise, log2_rounding, log2_given = levels(data)
    samples = stated.samples if stated else None
    most = len(data) if samples is None else max(1, int(SPENT_SAMPLES * (samples - 1)))
    found = _of_kernel(data, noise, most) if isinstance(data, KernelData) else _of_moments(data, noise, most)
    if stated and stated.bounded:
        log2_box, is_random = np.logaddexp2(log2_rounding, log2_given), False
    else:
        log2_box, is_random = log2_rounding, bool((log2_given > (-np.inf if stated else log2_rounding)).any())
    # Both are held as the standard deviation of uniform noise, which is 1/√3 of the worst case.
    reach = SQRT_3 * np.exp2(log2_box[: len(found.log2_sigma)] - found.log2_sigma)
    count, sigmas = len(found.components), np.linalg.norm(found.mixing, axis=1)
    # Weight where the kernels are tiny keeps the last components far above their noise, and the next too.
    last = (np.abs(found.components) / np.maximum(sigmas, FLOOR))[-2:].max()
    allowed = float(np.linalg.norm(reach) + last) + _LEFT_SIGNAL
    if found.freedom and math.sqrt(found.rest) > allowed + radius_for(
        found.freedom, 1 - _IMPOSSIBLE, samples
    ):
        raise no_fit(level)
    radius = radius_for(count, level, samples, found.rest, found.freedom) if is_random else 0.0
    # The rounding of x is one of t, which polynomials of degree k amplify by k².
    low, high = data.convention.view()
    floor = FLOOR * (1 + (count / 20) ** 2) * max(1.0, abs(low) / (high - low))
    return Region(
        found.columns,
        found.components,
        radius * found.mixing,
        (found.response * reach)[:, reach > 0],
        floor * min(_size(found.components, sigmas), 1e6),
        data.exponent,
        is_random and stated is None,
    )


def levels(data: Data) -> tuple[Noise, Floats, Floats]:
    """All the noise, without any correction for samples; log₂ of the rounding; and of what was given."""
    if not isinstance(data, KernelData):
        if data.stated is None:
            noise = data.settle_noise().noise
            return noise, data.hausdorff.log2_rounding, noise.log2_sigma
        return stated_noise(data.hausdorff), data.hausdorff.log2_rounding, data.hausdorff.log2_stated
    sizes = data.sizes
    with np.errstate(divide="ignore"):
        # The kernels are computed in float64, so no value is matched to all its digits.
        log2_rounding = np.log2(sizes.rounding + ACCURACY * np.abs(sizes.values))
        if data.stated is None or sizes.stated is None:
            noise = data.settle_noise().noise
            log2_given = noise.log2_sigma
        else:
            noise, log2_given = as_stated(data.convention, sizes, data.stated), np.log2(sizes.stated)
    log2_sigma = np.maximum(np.maximum(noise.log2_sigma, log2_rounding), -1000)
    return Noise(log2_sigma, noise.shift, noise.factor), log2_rounding, log2_given


def radius_for(count: int, level: float, samples: int | None, rest: float = 0.0, freedom: int = 0) -> float:
    """r, such that the χ² of k = `count` components is at most r² with probability `level`.

    If the covariance of k + m values comes from N samples, and the m that are left over have the χ² R, then
    r² = (N − 1 + R) k F/(N − k − m), for the quantile F of Fisher's law with k and N − k − m degrees of
    freedom. That is Hotelling's T², for components that were chosen with the same covariance.
    """
    if samples is None:
        return math.sqrt(special.chdtri(count, 1 - level))
    left = samples - count - freedom
    return math.sqrt((samples - 1 + rest) * count * special.fdtri(count, left, level) / left)


def _size(components: Floats, sigmas: Floats) -> float:
    """The norm of the components that stand clear of their noise, or 1."""
    return max(1.0, float(np.linalg.norm(components[np.abs(components) > 5 * sigmas])))


def _useful(basis: Basis, components: Floats) -> int:
    if not basis.rank:
        raise InputError("the noise is so much larger than the data that they measure nothing")
    return max(
        1,
        int((basis.standard_deviations < WORST_SPREAD * _size(components, basis.standard_deviations)).sum()),
    )


def _polynomials(data: Data, basis: Basis, count: int) -> Columns:
    def columns(x: Floats) -> tuple[Floats, Floats]:
        t = np.clip(data.convention.to_unit(x), 0, 1)
        return basis.kernels(t)[:count], data.convention.measure(t)

    return columns


def _of_moments(data: Data, noise: Noise, most: int) -> _Measured:
    basis, components = data.measure(noise, min(most, MOST_MOMENTS))
    assert isinstance(basis, MomentBasis)
    count = _useful(basis, components)
    rest = np.exp2(np.minimum(basis.core.log2_rotated(data.hausdorff.raw, -data.exponent), 300))[count:]
    return _Measured(
        _polynomials(data, basis, count),
        components[:count],
        basis.mixing[:count],
        basis.response()[:count],
        basis.noise.log2_sigma,
        float(rest @ rest),
        len(rest),
    )


def _of_kernel(data: KernelData, noise: Noise, most: int) -> _Measured:
    kernel, values = data.convention, data.sizes.values
    noise, hidden = _thinned(data, noise, most)
    basis = kernel_basis(kernel, noise)
    components = (basis.analysis @ values).clip(-1e100, 1e100)
    count = min(_useful(basis, components), most)
    analysis, (rest, freedom) = basis.analysis[:count], basis.unexplained(values)

    def exact_columns(x: Floats) -> tuple[Floats, Floats]:
        """From the kernels themselves. Their table is good only where they are large."""
        table = np.empty((count, len(x)))
        for start in range(0, len(x), step := max(1, _BLOCK // len(values))):
            part = x[start : start + step]
            rows = kernel.exactly_at(part) + (kernel.exactly_at(-part) if kernel.mirrored else 0)
            table[:, start : start + step] = analysis @ np.where(np.abs(rows).max(axis=0) < 1e-280, 0, rows)
        norms = np.hypot.reduce(np.abs(table))
        return table / norms, np.where(np.isinf(norms), np.nan, 1 / norms)

    white = (whitener(basis) @ components)[count:]
    return _Measured(
        exact_columns if isinstance(basis, SingularBasis) else _polynomials(data, basis, count),
        components[:count],
        basis.mixing[:count],
        analysis * np.exp2(noise.log2_sigma),
        noise.log2_sigma,
        rest + float(white @ white),
        max(0, freedom + len(white) - hidden),
    )


def _thinned(data: KernelData, noise: Noise, most: int) -> tuple[Noise, int]:
    """A noise that hides all but `most` of the distinct values, and how many it hides.

    Those that stay are evenly spread or, for orthogonal moments, the first.
    """
    groups = data.convention.groups()[0].astype(int)
    count = groups.max() + 1
    if count <= most:
        return noise, 0
    last = most - 1 if isinstance(data.convention, Orthogonal) else count - 1
    kept = np.isin(groups, np.linspace(0, last, most).round())
    factor = None
    if noise.factor is not None:
        factor = np.eye(len(kept))
        factor[np.ix_(kept, kept)] = np.linalg.cholesky(noise.factor[kept] @ noise.factor[kept].T)
    hidden = min(count, MOST_MOMENTS) - most if isinstance(data.convention, Orthogonal) else count - most
    return Noise(np.where(kept, noise.log2_sigma, _HIDDEN), noise.shift, factor), max(0, hidden)
