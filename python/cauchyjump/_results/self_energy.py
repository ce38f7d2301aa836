"""What follows from a self-energy: the quasiparticle weight, and A(k, ω) by Dyson's equation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.limits import MAX_RESULT_VALUES
from .._base.options import complex_array
from .._base.types import Floats
from .._data.kernels.joined import Joined
from .._data.kernels.thermal import Thermal
from .._methods.marginal import Choices
from .drawn_weights import DRAWS, with_error
from .draws import Draws
from .state import State

# ∂Σ/∂ω is taken at i times these multiples of πT, and extrapolated to the axis with these factors. Near the
# axis the prior decides, which fills a pseudogap. Farther off the data decide, but the extrapolation is long.
_NEAR, _FAR = ([0.125, 0.25], [2.0, -1.0]), ([1.0, 2.0, 3.0], [3.0, -3.0, 1.0])
_DYSON_DRAWS, _AT_ONCE = 200, 2**21


def thermal_kernel(state: State) -> Thermal | None:
    kernel = state.data.convention
    kernel = kernel.sources[0].kernel if isinstance(kernel, Joined) else kernel
    return kernel if isinstance(kernel, Thermal) else None


def _require_a_self_energy(state: State, wanted: str) -> Thermal:
    state.require_correlations(wanted)
    if (kernel := thermal_kernel(state)) is None or kernel.is_bosonic:
        kind = "boson" if kernel else state.data.convention.kind
        raise InputError(f"only a fermion's self-energy has a {wanted}, and this is the fit of a {kind}")
    if len(set(state.element)) > 1 or len(set(state.basis.shape[1:])) > 1:
        raise InputError(f"a {wanted} needs a square matrix, or an element on its diagonal")
    return kernel


def _extrapolated(state: State, unit: float, heights: list[float], factors: list[float]) -> tuple[Any, Any]:
    """The median of Z over the draws, and its error. ∂ Re Σ/∂ω at iη is ∫ (η² − x²)/(η² + x²)² dμ(x)."""
    squares = (unit * np.array(heights)[:, None]) ** 2
    slopes = Draws(state, Choices(DRAWS, 0)).integrate(
        lambda x: factors @ ((squares - x**2) / (squares + x**2) ** 2), breakpoints=[0]
    )
    return with_error(
        1 / (1 - slopes) if slopes.ndim == 1 else np.linalg.inv(np.eye(slopes.shape[1]) - slopes)
    )


def quasiparticle_weight(state: State) -> tuple[Any, Any]:
    """Z = (1 − ∂ Re Σ/∂ω)⁻¹ at 0. It is the mean of two extrapolations, whose distance counts as error."""
    unit = _require_a_self_energy(state, "quasiparticle weight").pole_distance
    (near, error), (far, _) = (_extrapolated(state, unit, *one) for one in (_NEAR, _FAR))
    value, error = (near + far) / 2, np.hypot(error, np.abs(near - far))
    return (value, error) if np.ndim(value) else (float(value), float(error))


def read_hamiltonian(hamiltonian: ArrayLike, size: int | None) -> Any:
    """Indexed [k, row, column]. `size` is that of the self-energy, if it is a matrix."""
    given = complex_array(hamiltonian, "hamiltonian")
    table = given[:, None, None] * np.eye(size or 1) if given.ndim == 1 else given
    if table.ndim != 3 or not len(table) or table.shape[1:] != (size or table.shape[1],) * 2:
        raise InputError(
            f"hamiltonian has the shape {given.shape}, but (k,) or (k, {size or 'n'}, {size or 'n'}) is "
            "needed"
        )
    for k in np.flatnonzero(np.abs(table - table.conj().mT).max(axis=(1, 2)) > 1e-4 * np.abs(table).max()):
        raise InputError(f"hamiltonian[{k}] is not Hermitian")
    return table


def spectral_function(
    state: State, omega: Floats, hamiltonian: ArrayLike, eta: float
) -> tuple[Floats, Floats]:
    """A = −Im tr (ω + iη − H(k) − Σ(ω + iη))⁻¹/π for each draw. A single Σ holds for every band."""
    _require_a_self_energy(state, "spectral function by Dyson's equation")
    is_matrix = state.basis.ndim > 1
    table = read_hamiltonian(hamiltonian, state.basis.shape[1] if is_matrix else None)
    if omega.ndim != 1 or eta < 0 or len(table) * len(omega) > MAX_RESULT_VALUES // _DYSON_DRAWS:
        raise InputError(
            "omega must be a list, eta not negative, and their points with those in k within the limit "
            f"of {MAX_RESULT_VALUES // _DYSON_DRAWS:,}"
        )
    sigma, z = Draws(state, Choices(_DYSON_DRAWS, 0)).green(omega, eta), omega + 1j * eta
    free = z[:, None, None] * np.eye(table.shape[1]) - sigma if is_matrix else z - sigma
    values, errors = np.empty((2, len(table), len(omega)))
    for part in np.array_split(
        np.arange(len(table)), min(len(table), 1 + len(table) * free.size // _AT_ONCE)
    ):
        if is_matrix:
            drawn = -np.trace(np.linalg.inv(free - table[part, None, None]), 0, 3, 4).imag
        else:
            bands = np.linalg.eigvalsh(table[part]).T[:, :, None, None]
            drawn = sum(free.imag / ((free.real - band) ** 2 + free.imag**2 + 1e-300) for band in bands)
        values[part], errors[part] = drawn.mean(axis=1) / np.pi, drawn.std(axis=1) / np.pi
    return values, errors
