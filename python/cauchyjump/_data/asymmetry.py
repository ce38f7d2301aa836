"""Names the elements of square matrices that are not Hermitian within their noise."""

import numpy as np

from .compound import MatrixData, coordinates_of
from .data import Data, Reading
from .given_matrices import Matrices
from .layout import noise_as_given

# The root mean square, over the times, of an element's asymmetry in units of its noise.
_CLEAR = 3.0
_ROUNDING = 1e-12
_NAMED = 6


def asymmetry(data: Data, given: Matrices) -> Reading:
    assert isinstance(data, MatrixData)
    if not (data.elements.is_hermitian and given.skew.any()):
        return ()
    parts, noise = coordinates_of(data), given.skew_noise
    if noise is None:
        sigma = np.concatenate([np.exp2(one.settle_noise().noise.log2_sigma + one.exponent) for one in parts])
        noise = np.abs(noise_as_given(data, sigma))
    sizes = np.abs(noise_as_given(data, np.abs(np.array(data.column.values, dtype=float)))).max(
        axis=(1, 2), keepdims=True
    )
    pulls = np.sqrt(np.mean((given.skew / (noise + _ROUNDING * sizes + 1e-300)).clip(max=1e100) ** 2, axis=0))
    if not len(pairs := np.argwhere(np.triu(np.maximum(pulls, pulls.T)) > _CLEAR).tolist()):
        return ()
    names = ", ".join(f"[{i}, {j}]" for i, j in pairs[:_NAMED]) + f" and {len(pairs) - _NAMED} more" * (
        len(pairs) > _NAMED
    )
    return (
        (
            "symmetry",
            f"the matrices are not Hermitian: elements {names} differ from their mirror images by up to "
            f"{pulls.max():.2g} times their noise, and only the mean was used. If the sources and the sinks "
            "differ, pass the entries as one column, with shape (…, n², 1)",
        ),
    )
