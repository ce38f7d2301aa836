"""The other objects of De Micheli and Viano's paper.

Everything takes scalars or arrays and gives NumPy values. The special functions are mpmath's and SciPy's.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ._base.calls import public
from ._base.errors import InputError, shown
from ._base.limits import MAX_K
from ._base.numbers import log2_size
from ._base.options import complex_array, finite_array, real_array, whole_number
from ._base.precision import context
from ._base.quadrature import adapt, first_edges
from ._base.types import Complexes, Floats, Number
from ._data.series import Series, data_of
from ._methods.pollaczek.hausdorff import HausdorffCheck, hausdorff_condition
from ._methods.pollaczek.laguerre import basis_blocks
from ._methods.pollaczek.truncation import log_growth_law
from ._methods.posterior import Curve
from ._results.fit import Fit, state_of

__all__ = [
    "HausdorffCheck",
    "associated_function",
    "associated_law",
    "growth_law",
    "hausdorff_condition",
    "interpolation",
    "phi",
    "pollaczek_law",
    "pollaczek_polynomial",
    "psi",
]

_POWERS_OF_I = (1, 1j, -1, -1j)
_MAX_ORDER = 1_000_000
# 25 digits: float64's, and those that a power with a large exponent loses.
_BITS = 86


def _require_positive(points: Floats, name: str) -> None:
    if (points <= 0).any():
        raise InputError(f"{name} must be positive, but is {points.min():g} at index {points.argmin()}")


def _recurrence(m: int, x: Complexes) -> tuple[Complexes, Any]:
    """P_m(x) as a mantissa and a power of two, from (m+1) P_{m+1} = 2x P_m − m P_{m−1}."""
    before, current, exponent = np.zeros_like(x), np.ones_like(x), np.zeros(x.shape)
    for order in range(m):
        before, current = current, (2 * x * current - order * before) / (order + 1)
        shift = np.frexp(np.maximum(np.abs(before), np.abs(current)))[1]
        before, current, exponent = before * 0.5**shift, current * 0.5**shift, exponent + shift
    return current, exponent


@public
def pollaczek_polynomial(m: int, x: ArrayLike) -> Any:
    """P_m(x) at any complex x. Σ P_m(x) tᵐ = (1 − it)^(ix−½) (1 + it)^(−ix−½).

    >>> print(f"{abs(cj.theory.pollaczek_polynomial(2, -2.5j)):.3f}")
    13.000
    """
    m = whole_number(m, "m", 0, _MAX_ORDER)
    mantissa, exponent = _recurrence(m, complex_array(x, "x"))
    with np.errstate(over="ignore"):
        parts = [np.ldexp(part, exponent.astype(int)) for part in (mantissa.real, mantissa.imag)]
    if not np.isfinite(parts).all():
        raise InputError(
            f"P_{m}(x) is past float64's range at index {np.flatnonzero(~np.isfinite(parts).all(axis=0))[0]}"
        )
    return (parts[0] + 1j * parts[1])[()]


@public
def psi(m: int, nu: ArrayLike) -> Any:
    """ψ_m(ν) = Γ(½ + iν) P_m(ν)/√π, orthonormal on the real line.

    >>> print(f"{abs(cj.theory.psi(0, 0.0)):.3f}")
    1.000
    """
    points = finite_array(nu, "nu").astype(complex)
    mantissa, exponent = _recurrence(whole_number(m, "m", 0, _MAX_ORDER), points)
    return (
        mantissa * np.exp(special.loggamma(0.5 + 1j * points) + exponent * math.log(2)) / math.sqrt(math.pi)
    )[()]


@public
def phi(m: int, x: ArrayLike) -> Any:
    """φ_m(x) = iᵐ √2 L_m(2/x) e^(−1/x)/x, orthonormal on x > 0.

    >>> print(f"{abs(cj.theory.phi(0, 1.0)) * np.e / np.sqrt(2):.3f}")
    1.000
    """
    m, points = whole_number(m, "m", 0, MAX_K), real_array(x, "x")
    _require_positive(points, "x")
    t = 1 / np.maximum(points.ravel(), 1e-300)
    # Past here e^(−t) underflows although the product does not.
    far = t > 600
    values = np.zeros(len(t))
    for _, block in basis_blocks(t[~far], m + 1):
        values[~far] = block[-1] * t[~far]
    if far.any():
        mp = context(_BITS)
        values[far] = [mp.sqrt(2) * mp.laguerre(m, 0, 2 * s, maxterms=10**7) * mp.exp(-s) * s for s in t[far]]
    return (complex(_POWERS_OF_I[m % 4]) * values.reshape(points.shape))[()]


@public
def interpolation(fit: Fit, nu: ArrayLike) -> Any:
    """ã(−½ + iν) = ∫₁^∞ F(x) x^(−½−iν) dx, for the reduced function of `fit`.

    For the Pollaczek expansion this is the paper's sum √(2π) Σ c_m ψ_m(ν) up to k0, which takes in the little
    that the truncated series leaves on 0 < x < 1. For other methods it is the integral.

    >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
    >>> fit = cj.reconstruct(a)
    >>> cj.theory.interpolation(fit, [0.0, 1.0]).shape
    (2,)
    """
    if not isinstance(fit, Fit):
        raise InputError(f"fit must be a Fit, not {shown(fit)}")
    points = finite_array(nu, "nu")
    flat = points.ravel()
    terms = fit.coefficients
    if terms is None or fit.k0 is None:
        if (state := state_of(fit)).data.elements.shape or len(state.posterior.spectra) > 1:
            raise InputError(
                "interpolation is for a fit of one spectrum, and not of matrices or several channels"
            )
        total = np.array([_mellin(state.spectra[0], frequency) for frequency in flat], dtype=complex)
        return state.rescaled(total).reshape(points.shape)[()]
    # The recurrence is run on ψ_m itself, whose size is carried apart, since Γ underflows at large ν.
    logarithm = special.loggamma(0.5 + 1j * flat)
    before, current, total = np.zeros(len(flat)), np.ones(len(flat)), np.zeros(len(flat), dtype=complex)
    for m, term in enumerate(terms[: fit.k0 + 1]):
        total += term * _POWERS_OF_I[-m % 4] * current * np.exp(logarithm)
        before, current = current, (2 * flat * current - m * before) / (m + 1)
        size = np.hypot(before, current)
        before, current, logarithm = before / size, current / size, logarithm + np.log(size)
    return (math.sqrt(2) * total).reshape(points.shape)[()]


def _mellin(curve: Curve, frequency: float) -> complex:
    edges = first_edges(16, curve.features())
    rule = adapt(lambda t: curve.values(t) * t ** complex(-0.5, frequency), edges, 1e-11)
    if rule.unresolved > 1e-3:
        raise InputError(
            "the fit is not square-integrable, so its interpolation does not reach the line Re λ = −½"
        )
    return complex(rule.values @ rule.weights)


def _each(function: Callable[[Any, Any], Any], y: ArrayLike, kind: int, m: int) -> Any:
    """Q⁽²⁾_m(y) = (−1)^(m+1) Q⁽¹⁾_m(−y)."""
    sign = 1 if whole_number(kind, "kind", 1, 2) == 1 else -1
    points = complex_array(y, "y")
    mp, values = context(_BITS), []
    for index, point in enumerate(points.ravel()):
        order = 1j * sign * mp.mpc(point) + 0.5
        if mp.isnpint(order):
            raise InputError(f"y = {point}, at index {index}, is a pole of Q_m")
        values.append(complex(sign ** (m + 1) * _POWERS_OF_I[m % 4] * mp.gamma(order) * function(mp, order)))
    return np.reshape(values, points.shape)[()]


@public
def associated_function(m: int, y: ArrayLike, kind: int = 1) -> Any:
    """The appendix's Q_m(y) = (i/2) ∫ P_m(x) w(x)/(x − y) dx, with w = 1/cosh(πx).

    `kind` 1 is that integral for Im y < 0, and `kind` 2 for Im y > 0. Each is continued to the whole plane.

    >>> cj.theory.associated_function(3, [0.25, 0.75]).shape
    (2,)
    """
    m = whole_number(m, "m", 0, _MAX_ORDER)
    return _each(
        lambda mp, a: 2**-a * mp.gammaprod([m + 1], [m + a + 1]) * mp.hyp2f1(a, a, m + a + 1, 0.5),
        y,
        kind,
        m,
    )


@public
def associated_law(m: int, y: ArrayLike, kind: int = 1) -> Any:
    """Q_m(y) at large m: iᵐ Γ(iy + ½) (2m)^(−iy−½) for `kind` 1.

    >>> exact, law = cj.theory.associated_function(2000, 0.25), cj.theory.associated_law(2000, 0.25)
    >>> print(f"{abs(exact / law):.1f}")
    1.0
    """
    m = whole_number(m, "m", 1, MAX_K)
    return _each(lambda mp, a: mp.power(2 * m, -a), y, kind, m)


@public
def pollaczek_law(m: int, y: ArrayLike) -> Any:
    """P_m(y) at large m. At y = −i(n + ½) it is (−i)ᵐ (2m)ⁿ/n!, and holds once m ≫ n².

    >>> exact, law = cj.theory.pollaczek_polynomial(500, -1.5j), cj.theory.pollaczek_law(500, -1.5j)
    >>> print(f"{abs(exact / law):.1f}")
    1.0
    """
    m, points = whole_number(m, "m", 1, MAX_K), complex_array(y, "y")

    mp = context(_BITS)

    def term(a: Any) -> Any:
        return mp.power(2 * m, -a) * mp.rgamma(1 - a)

    orders = [1j * mp.mpc(point) + 0.5 for point in points.ravel()]
    return np.reshape(
        [complex(_POWERS_OF_I[m % 4] * (term(a) + (-1) ** m * term(1 - a))) for a in orders], points.shape
    )[()]


@public
def growth_law(series: Series | Iterable[Number], k: ArrayLike) -> Any:
    """r_k² at large k: 2 a_N² (2k)^(2N)/(N!)⁴, for the last a_N that is not zero. It holds once k ≫ N².

    >>> print(f"{cj.theory.growth_law([3, 1], 100):.0f}")
    80000
    """
    values, points = data_of(series).hausdorff.values, finite_array(k, "k")
    _require_positive(points, "k")
    degree = max((n for n, value in enumerate(values) if value), default=0)
    with np.errstate(over="ignore"):
        return np.exp(log_growth_law(points, degree, log2_size(values[degree]) * math.log(2)))[()]
