"""Signs in values that came through a kernel which no fit can see, or which none can mend."""

import math

import numpy as np

from ..._base.errors import Caveat
from ..._data.data import Data
from ..._data.kernels.data import KernelData
from ..._data.kernels.joined import Joined
from ..._data.kernels.kinds import Decay, Kernel, Orthogonal
from ..._data.kernels.noise import allowing_for_samples, excess, partner_means
from ..._data.kernels.thermal import ImaginaryTime

# Values that were made in another order, or printed, differ by up to this fraction.
_FLOOR = 1e-5
# Scatter beyond the stated noise is mended in silence, but for a line in the report, up to this factor.
_LOUD_EXCESS = 3.0


def growing_moments(data: Data) -> Caveat | None:
    """No orthogonal polynomial exceeds 1 on the support, and past it they grow geometrically."""
    if not (isinstance(data, KernelData) and isinstance(data.convention, Orthogonal)) or len(data) < 4:
        return None
    early, late = np.array_split(np.abs(data.sizes.values), 2)
    noise = np.exp2(data.settle_noise().noise.log2_sigma.max()) if data.stated else 0
    if late.max() < max(3 * early.max(), 6 * noise):
        return None
    low, high = data.convention.support
    return Caveat(
        "support",
        f"the moments grow, so the density reaches past the support ({low:g}, {high:g}): it must be wider",
    )


def unequal_partners(data: Data) -> Caveat | None:
    """Values of one kernel are fitted by their mean, so no other check sees how far apart they lie."""
    if not isinstance(data, KernelData):
        return None
    numbers, values = data.convention.groups()[0].astype(int), data.sizes.values
    own, sigma = np.exp2(data.settle_noise().noise.log2_sigma), np.zeros(numbers.max() + 1)
    np.maximum.at(sigma, numbers, own + _FLOOR * np.abs(values) + 1e-14)
    # Whatever their correlation, a value lies within about the group's largest σ of its mean.
    apart = (values - partner_means(data.convention, values)) / sigma[numbers]
    apart = apart[np.bincount(numbers)[numbers] > 1]
    if not len(apart) or (factor := math.hypot(*apart) / math.sqrt(len(apart))) < _LOUD_EXCESS:
        return None
    pairs, advice = _partners(data.convention)
    return Caveat(
        "symmetry",
        f"{pairs} differ by about {factor:.2g} times their noise, and only their mean was used: {advice}",
    )


def _partners(kernel: Kernel) -> tuple[str, str]:
    if isinstance(kernel, ImaginaryTime) and kernel.even:
        return "G(τ) and G(β − τ)", "drop even=True, or check beta and the noise"
    if isinstance(kernel, Decay) and kernel.period is not None:
        return (
            "the values at t and T − t",
            "check the period, the parity, the first time and the noise, or pass backward=True",
        )
    return f"values at the same |{kernel.label}|", "check them and their noise"


def scatter_warning(data: Data) -> Caveat | None:
    if not isinstance(data, KernelData) or isinstance(data.convention, Joined) or data.stated is None:
        return None
    factor = excess(
        data.convention, data.sizes.values, allowing_for_samples(data.convention, data.sizes, data.stated)
    )
    if factor < _LOUD_EXCESS:
        return None
    return Caveat(
        "noise",
        f"the data scatter about {factor:.2g} times more than the stated noise, about anything that this "
        "kernel can give, and the noise was raised to match: check the noise, the kernel and the support",
    )
