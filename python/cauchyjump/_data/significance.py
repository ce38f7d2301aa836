"""Whether a χ² is too high for its noise, and whether evidence is strong."""

import math

# Standard deviations past which a model does not fit: a chance of one in a thousand.
_SIGNIFICANT = 3.1
# The log evidence by which the data must favour noise or a wider support before it is claimed. On the scale
# of Kass and Raftery, 3 is strong.
STRONG_EVIDENCE = 3.5


def highest_chi_squared(freedom: float) -> float:
    """The cube root of χ²/ν is nearly Gaussian (Wilson and Hilferty)."""
    deviation = math.sqrt(2 / (9 * (freedom := max(freedom, 1.0))))
    return freedom * (1 - deviation**2 + _SIGNIFICANT * deviation) ** 3


def noise_factor(chi_squared: float, freedom: float, sharing: float = math.inf) -> float:
    """By which the noise must be raised, if at all.

    At most `sharing` of the degrees of freedom hold the misfit.
    """
    if chi_squared < highest_chi_squared(freedom):
        return 1.0
    return math.sqrt(chi_squared / max(1.0, min(freedom, sharing)))
