"""The `Basis` of power moments, which makes them well conditioned, so that float64 serves from here on.

The Rust core does the part that needs high precision. With t = cos²(θ/2) its basis is sin((k+1)θ).
All that depends on the noise alone is cached, so that rows with the same noise share it.
"""

import math
from fractions import Fraction
from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from .. import _core
from .._base.numbers import log2_size
from .._base.quadrature import fixed_rule
from .._base.types import Floats
from .hausdorff import Hausdorff, Noise, log2_reach
from .measurements import FLOAT_FLOOR, second_kind

# Double-double serves noise down to this fraction of the data, with 20 bits to spare.
_DOUBLE_BITS = 84
# More moments than this add nothing that float64 could show, at a cost that grows as their cube.
MOST_VALUES = 256
_FLOAT_BITS = 60  # Noise this many bits below the data cannot show in float64.
_DOUBLE_RANGE = 300  # Moments may grow by this many bits before their squares near overflow.
_DROWNED_BITS = 250  # More noise than this over the data says no less, and could overflow.


def log2_amplification(shift: Fraction) -> float:
    """A bound on the bits that each further moment loses on the way to the sine coefficients.

    Their recurrence (¼, ½ + shift, ¼), solved for its last term, grows by 5 + 4|shift + ½| at most.
    """
    return log2_size(5 + 4 * abs(shift + Fraction(1, 2)))


def log2_noise_floor(count: int, shift: Fraction) -> float:
    """A noise so small that it stands in for none."""
    return -(log2_amplification(shift) * count + 100)


class MomentBasis:
    """Orthonormal polynomials, from the best measured to the worst.

    The whitened moments are A c + unit noise, where c are the sine coefficients of t·g. A QR factorisation
    A = Q R, in high precision, gives the components Qᵀ·moments. The kernels are the rows of R, made
    orthonormal in dt. `log2_diagonal` holds log₂|Rᵢᵢ|: how far a unit of component i is above its noise.
    If `sharp`, float64 could not show the noise even in the last sine coefficient, and R is diagonal.
    """

    edges = np.zeros(0)

    def __init__(self, noise: Noise) -> None:
        self.count, self._given = len(noise.log2_sigma), noise
        growth = log2_reach(noise.shift) * np.arange(self.count)
        log2_sigma = np.maximum(
            np.minimum(noise.log2_sigma, growth + _DROWNED_BITS), log2_noise_floor(self.count, noise.shift)
        )
        moderate = abs(growth[-1]) < _DOUBLE_RANGE
        if moderate and (log2_sigma - growth).max() > -_FLOAT_BITS - 2:
            log2_sigma = np.maximum(log2_sigma, growth - _DOUBLE_BITS)
        whitener = None if noise.factor is None else np.linalg.inv(noise.factor)
        bits = (growth - log2_sigma).max() + (0 if whitener is None else math.log2(np.abs(whitener).max()))
        self.in_double = bool(moderate and bits <= _DOUBLE_BITS + 4)
        self.sharp = bool(log2_sigma.max() + log2_amplification(noise.shift) * self.count < -_FLOAT_BITS)
        self.noise = Noise(log2_sigma, noise.shift, noise.factor)
        self.core = _core.Reduction(
            self.noise.sizes(),
            None if whitener is None else whitener.tolist(),
            noise.shift,
            104 if self.in_double else 64 * max(2, math.ceil((bits + 48) / 64)) - 1,
            not self.sharp,
        )
        self.log2_diagonal = self.core.log2_diagonal()
        self.rank = len(self.log2_diagonal)
        self._components: WeakKeyDictionary[Hausdorff, Floats] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[object, tuple[Noise]]:
        return basis_for, (self._given,)

    @cached_property
    def _orthonormal(self) -> tuple[Floats, Floats, Floats]:
        """The map to components that are orthonormal in dt, their kernels, and their noise."""
        rows, mixing = self.core.kernels()
        to_unit = np.linalg.inv(np.linalg.cholesky(rows @ _gram(self.count) @ rows.T))
        # Rounding above the diagonal would mix the noisiest component into the best.
        to_unit = np.tril(to_unit)
        return to_unit, to_unit @ rows, to_unit @ mixing

    def components(self, hausdorff: Hausdorff) -> Floats:
        """Data that belong to no function on the support can grow past float64, and are then capped."""
        if (known := self._components.get(hausdorff)) is None:
            found = np.nan_to_num(self.core.components(hausdorff.raw, -hausdorff.exponent))
            known = self._components[hausdorff] = self._orthonormal[0] @ np.clip(found, -1e100, 1e100)
        return known

    def response(self) -> Floats:
        """Column n holds the change of the components when raw moment n moves by its own noise."""
        columns = []
        for n, (mantissa, exponent) in enumerate(self.noise.sizes()):
            pulse = [Fraction(0)] * n + [Fraction(mantissa)] + [Fraction(0)] * (self.count - n - 1)
            columns.append(self.core.components(_core.Fractions(pulse), exponent))
        return self._orthonormal[0] @ np.transpose(columns)

    def kernels(self, t: Floats) -> Floats:
        return self._orthonormal[1] @ second_kind(t, self.count)

    @cached_property
    def mixing(self) -> Floats:
        return self._orthonormal[2]

    @cached_property
    def standard_deviations(self) -> Floats:
        return np.asarray(np.sqrt((self.mixing**2).sum(axis=1) + FLOAT_FLOOR**2))

    def rule(self, count: int, frequency: int) -> tuple[Floats, Floats]:
        # Kernel i has little weight on orders past about 2i.
        return fixed_rule(min(self.count, 2 * count + 20) + frequency)


def _gram(count: int) -> Floats:
    """∫ 16 U_k U_l dt = 16 Σ 1/(2j + 1) over j = |k − l|/2 … (k + l)/2, and 0 if k + l is odd."""
    harmonic = np.concatenate([[0.0], np.cumsum(1 / np.arange(1, 2 * count + 2, 2))])
    row, column = np.arange(count)[:, None], np.arange(count)
    sums = harmonic[(row + column) // 2 + 1] - harmonic[abs(row - column) // 2]
    return np.where((row + column) % 2 == 0, 16 * sums, 0.0)


def basis_for(noise: Noise) -> MomentBasis:
    factor = None if noise.factor is None else noise.factor.tobytes()
    return _cached(noise.log2_sigma.tobytes(), noise.shift, factor)


@lru_cache(maxsize=8)
def _cached(log2_sigma: bytes, shift: Fraction, factor: bytes | None) -> MomentBasis:
    sizes = np.frombuffer(log2_sigma)
    matrix = None if factor is None else np.frombuffer(factor).reshape(len(sizes), -1)
    return MomentBasis(Noise(sizes, shift, matrix))
