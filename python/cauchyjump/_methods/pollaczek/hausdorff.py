"""The Hausdorff condition of the paper's theorem 1, as a diagnostic."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy.special import gammaln, logsumexp

from ..._base.calls import public
from ..._base.errors import InputError
from ..._base.numbers import bit_size, exact, log2_size
from ..._base.precision import context
from ..._base.types import Floats, Number
from ..._data.noise import choose_noise
from ..._data.series import Series, data_of

_MAX_WORK = 2e10
# A term is resolved while the noise could move it by less than this share.
_RESOLVED = 0.1
_LN2 = math.log(2)


@dataclass(frozen=True, eq=False)
class HausdorffCheck:
    """The condition asks that `terms` stay bounded. The data can show that only up to n = `reach`.

    `noise` is, for each n, the size that noise alone would give the term. `growth` is the exponent γ of
    terms ~ n^γ over the last half of the resolved ones, or None if those are too few.
    """

    __module__ = "cauchyjump.theory"

    terms: Floats
    noise: Floats
    reach: int
    growth: float | None

    def __str__(self) -> str:
        seen = f"the noise lets the condition be seen up to n = {self.reach} of {len(self.terms) - 1}"
        if self.growth is None:
            return f"{seen}, which is too few to judge"
        largest = self.terms[: self.reach + 1].max()
        return f"{seen}; there the terms reach {largest:.3g} and go as n^{self.growth:.2f}"


@public
def hausdorff_condition(
    series: Series | Iterable[Number], p: Number = 0, epsilon: Number = 0.1
) -> HausdorffCheck:
    """(n+1)^(1+ε) Σᵢ (C(n,i) |Δⁱ f_{n−i}|)^(2+ε) for each n, where fₙ = nᵖ aₙ, p ≥ 0 and ε ≥ 0.

    For p = 0 the terms tend to ∫ |g|^(2+ε) dt, with g(t) = F(1/t)/t. The differences are exact.

    >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
    >>> bool(cj.theory.hausdorff_condition(a).reach > 10)
    True
    """
    hausdorff, power, excess = data_of(series).hausdorff, exact(p, "p"), exact(epsilon, "epsilon")
    for name, value in (("p", power), ("epsilon", excess)):
        if not 0 <= value <= 1000:
            raise InputError(f"{name} must lie between 0 and 1000")
    count, degree = len(hausdorff), 2 + float(excess)
    if count**2 * (2000 + 3 * count + max(map(bit_size, hausdorff.values))) > _MAX_WORK:
        raise InputError(
            f"{count:,} values of this length are past the work limit of the Hausdorff check: pass fewer"
        )
    weights = _powers(count, power)
    # Fixed point with three bits for each difference, which loses at most log₂ 3 of them.
    unit = hausdorff.exponent - 3 * count - 200
    row = [
        round(value * weight / Fraction(2) ** unit)
        for value, weight in zip(hausdorff.values, weights, strict=True)
    ]
    sigma = choose_noise(hausdorff).noise.on_reduced_values() + hausdorff.exponent
    spread = (sigma + [log2_size(weight) for weight in weights]) * _LN2
    signal, noise = np.full((2, count, count), -np.inf)
    for i in range(count):
        n = np.arange(i, count)
        binomials = gammaln(n + 1) - gammaln(i + 1) - gammaln(n - i + 1)
        signal[i, i:] = binomials + [math.log(abs(x)) + unit * _LN2 if x else -math.inf for x in row]
        noise[i, i:] = binomials + spread
        row = [after - before for before, after in pairwise(row)]
        # One standard deviation of every value, with the worst signs.
        spread = np.logaddexp(spread[1:], spread[:-1])
    size, floor = (
        (degree - 1) * np.log(np.arange(1, count + 1)) + logsumexp(degree * part, axis=0)
        for part in (signal, noise)
    )
    hidden = np.flatnonzero(floor > size + degree * math.log(_RESOLVED / degree))
    reach = int(hidden[0]) - 1 if len(hidden) else count - 1
    judged = reach >= 6 and np.isfinite(size[[reach // 2, reach]]).all()
    growth = float(size[reach] - size[reach // 2]) / math.log(reach / (reach // 2)) if judged else None
    with np.errstate(over="ignore"):
        return HausdorffCheck(np.exp(size), np.exp(floor), reach, growth)


def _powers(count: int, power: Fraction) -> list[Fraction]:
    if power.denominator == 1:
        return [Fraction(n) ** power.numerator for n in range(count)]
    mp = context(3 * count + 200)
    return [exact(mp.power(n, mp.mpf(power.numerator) / power.denominator), "nᵖ") for n in range(count)]
