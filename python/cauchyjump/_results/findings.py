"""The numbers that suit a fit's kind of data, for its report, its JSON and a map."""

from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._data.kernels.thermal import Matsubara
from .cauchy import complex_errors
from .drawn_weights import DrawnWeights, drawn_weights
from .gap import gap_of
from .green import cauchy_of
from .peaks import Peak, peaks_of
from .self_energy import quasiparticle_weight, thermal_kernel
from .state import State, in_quadrature, is_a_series
from .terms import terms_of

# There is a gap if the fraction of the weight is reached, on both sides, at over `_OPEN` of the distance at
# which ten times as much is. In a metal it is reached at a tenth.
_FRACTION, _OPEN = 0.01, 0.3
# A Green's function has the weight 1 to within this.
_NORMALISED = 0.1


def _is_a_self_energy(state: State, peaks: tuple[Peak, ...]) -> bool:
    weight = sum(one.weight for one in peaks) / (*state.basis.shape[1:], 1)[0]
    has_constant = any(one.fits_constant or one.values[0] for one in terms_of(state))
    return isinstance(thermal_kernel(state), Matsubara) and (has_constant or abs(weight - 1) > _NORMALISED)


def findings(state: State) -> dict[str, Any]:
    """Any of "sum", which is (z, value, error), "peaks", "gap" and "quasiparticle_weight"."""
    found: dict[str, Any] = {}
    if state.method == "pollaczek" or not state.has_correlations:
        return found
    with suppress(InputError):
        if is_a_series(state):
            low, high = state.convention.support
            if sides := [z for z in (1.0, -1.0) if not low <= z <= high]:
                values, errors = cauchy_of(
                    state, np.array(sides[0] + 0j), None, lambda _, law: complex_errors(law)
                )
                found["sum"] = sides[0], state.assembled(values).real, in_quadrature(state, errors)
            return found
        once = cache(partial(drawn_weights, state))

        def drawn(_: State) -> DrawnWeights:
            return once()

        found["peaks"], kernel = peaks_of(state, drawn), thermal_kernel(state)
        if kernel and not kernel.is_bosonic and _is_a_self_energy(state, found["peaks"]):
            found["quasiparticle_weight"] = quasiparticle_weight(state)
        elif (
            kernel
            and state.sign
            and (gap := gap_of(state, 0, _FRACTION, drawn))[0]
            > _OPEN * gap_of(state, 0, 10 * _FRACTION, drawn)[0]
        ):
            found["gap"] = gap
    return found
