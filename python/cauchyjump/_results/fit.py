"""`Fit`: a reconstruction, in the user's own variable."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.calls import public
from .._base.errors import Caveat, InputError, shown, warn
from .._base.numbers import as_list
from .._base.options import (
    breakpoint_list,
    complex_array,
    finite_array,
    flag,
    probability,
    real_array,
    whole_number,
)
from .._base.types import Floats, PathLike
from .._data.series import Series, data_of
from .._data.singularity import Singularity
from .._methods.candidate import Pole
from .._methods.spread import Choices
from . import report, saved
from .cauchy import CauchyIntegral, above_the_axis
from .draws import Draws
from .integrals import Integrals, UnitWeights, checked_weights, why_divergent
from .smearing import read_width, smearing_weights
from .state import State
from .tables import tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWS = 10_000_000
# A covariance costs the square of this.
_MOST_WEIGHTS = 500


class ErrorBudget(NamedTuple):
    """An integral, and the two independent parts of its standard error."""

    value: float
    noise: float
    method: float


@public
class Fit:
    """A reconstructed function. Call it for values; print it for its report.

    Made by `reconstruct` and `load`.

    >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
    >>> print(f"{fit(2):.3f}")
    0.500
    """

    __module__ = "cauchyjump"

    def __init__(self, state: State) -> None:
        self._state = state
        self._curve = state.curve
        self._convention = data_of(state.series).convention

    def __call__(self, x: ArrayLike) -> Any:
        """The function at `x`, of any shape. It is zero outside the support."""
        return tabulate(self._state, real_array(x, "x"), self._curve.values)[()]

    def band(self, x: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """`(lower, upper)` at `x`: the interval about the curve that holds `level` of the posterior there.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> np.round(fit.band(2), 3).tolist()
        [0.5, 0.5]
        """
        level = probability(level, "level")

        def edges(t: Floats) -> Floats:
            half = self._state.half_width(t, level)
            values = self._curve.values(t)
            return np.array(
                [np.maximum(values - half, 0 if self._state.positive else -np.inf), values + half]
            )

        lower, upper = tabulate(self._state, real_array(x, "x"), edges, (2,))
        return lower[()], upper[()]

    def cauchy(self, z: ArrayLike, *, error: bool = False) -> Any:
        """f(z) off the cut: the continuation of Σ aₙ zⁿ or, for other data, ∫ W(t)/(t−z) dt.

        With `error`, `(values, standard errors)`. An error is that of both parts together, in quadrature.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> print(f"{fit.cauchy(-1).real:.3f}")
        0.693
        """
        points, error = complex_array(z, "z"), flag(error, "error")
        result = self._cauchy_integral(points.ravel())
        values = self._state.rescaled(result.view(float)).view(complex).reshape(points.shape)[()]
        if not error:
            return values
        return values, self._state.cauchy_errors(points.ravel()).reshape(points.shape)[()]

    def green(self, omega: ArrayLike, eta: ArrayLike = 0, *, error: bool = False) -> Any:
        """∫ dμ(x)/(ω + iη − x), which is −`cauchy`(ω + iη). With η = 0 it is the limit from above.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> print(f"{-fit.green(2).imag / np.pi:.3f}")
        0.500
        """
        found = self.cauchy(above_the_axis(omega, eta), error=error)
        return (-found[0], found[1]) if error else -found

    @cached_property
    def _cauchy_integral(self) -> CauchyIntegral:
        return CauchyIntegral(self._curve, self._convention)

    def integrate(
        self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()
    ) -> tuple[float, float]:
        """`(value, standard error)` of ∫ w·F over the support. `w` is called on float64 arrays.

        Name the places where `w` has a very narrow peak in `breakpoints`. An integral that does not converge
        gives a warning and an infinite error.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> print(f"{fit.integrate(lambda x: x**-2)[0]:.3f}")
        0.500
        """
        value, noise, method = self.error_budget(w, breakpoints=breakpoints)
        return value, math.hypot(noise, method)

    def error_budget(
        self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()
    ) -> ErrorBudget:
        """As `integrate`, with the error split into what the data's `noise` and the `method` cause.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.error_budget(lambda x: x**-2).noise
        0.0
        """
        found = self._integrals([w], ["w"], breakpoints)
        return ErrorBudget(*(float(part[0]) for part in (found.values, *found.errors)))

    def integrate_many(
        self, weights: Iterable[Callable[[Floats], ArrayLike]], *, breakpoints: Iterable[float] = ()
    ) -> tuple[Floats, Floats]:
        """`(values, covariance)` of the integrals of several weights, each as for `integrate`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.integrate_many([lambda x: x**-1, lambda x: x**-2])[0].round(3).tolist()
        [1.0, 0.5]
        """
        if callable(weights) or not isinstance(weights, Iterable):
            raise InputError(f"weights must be a sequence of functions, not {shown(weights)}")
        functions = as_list(weights, "weights", _MOST_WEIGHTS)
        if not functions:
            raise InputError("weights is empty: at least one function is needed")
        found = self._integrals(functions, [f"weights[{i}]" for i in range(len(functions))], breakpoints)
        return found.values, found.covariance()

    def _integrals(self, functions: list[Any], names: list[str], breakpoints: Iterable[float]) -> Integrals:
        places = breakpoint_list(breakpoints)
        unit = UnitWeights(self._convention, checked_weights(functions, names), places)
        found = self._state.integrals(unit, unit.marks, unit.exponents)
        if not found.converged:
            warn(f"the integral does not converge for this fit: {why_divergent(self._convention)}")
        return found

    def smear(self, x: ArrayLike, width: float) -> tuple[Any, Any]:
        """`(values, standard errors)` at `x` of the spectrum, poles included, smeared with a Gaussian.

        The Gaussian has unit area and the standard deviation `width`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> print(f"{fit.smear(5, 0.1)[0]:.3f}")
        0.200
        """
        points = finite_array(x, "x")
        values, errors = np.empty((2, points.size))
        for part, unit in smearing_weights(self._convention, points.ravel(), read_width(width, "width")):
            found = self._state.integrals(unit, unit.marks, unit.exponents)
            values[part], errors[part] = found.values, np.hypot(*found.errors)
        if np.isinf(errors).any():
            warn("the smeared function does not converge for this fit: the data say too little of that range")
        return values.reshape(points.shape)[()], errors.reshape(points.shape)[()]

    @property
    def poles(self) -> tuple[Pole, ...]:
        """The isolated states in order, with `position`, `weight`, `position_error` and `weight_error`."""
        return self._state.poles

    @property
    def pole_covariance(self) -> Floats:
        """The covariance of position₀, weight₀, position₁, weight₁, … of the `poles`."""
        state = self._state.with_posterior("pole_covariance")
        powers = np.tile([0, state.exponent], len(self.poles))
        with np.errstate(over="ignore"):
            return np.asarray(
                np.ldexp(state.posterior.mean.mixture.pole_spread()[1].covariance(), powers + powers[:, None])
            )

    def draws(self, count: int, *, seed: int = 0) -> Draws:
        """`count` spectra from the posterior. Their scatter is the error of any quantity.

        >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
        >>> draws = cj.reconstruct(cj.Series(a, sigma=1e-9), method="bayes").draws(200)
        >>> x = np.linspace(2, 4, 99)
        >>> peaks = x[draws(x).argmax(axis=1)]  # their scatter is the error of the peak's position
        >>> print(f"{np.median(peaks):.1f}")
        3.0
        """
        choices = Choices(whole_number(count, "count", 1, _MOST_DRAWS), whole_number(seed, "seed", 0, 2**128))
        return Draws(self._state.with_posterior("draws"), choices)

    def _as_given(self, values: Floats) -> Any:
        """A row for the real parts and, if complex, one for the imaginary parts, in the user's order."""
        order = data_of(self.series).order
        return (values.copy() if order is None else values[order]).reshape(-1, len(self.series))

    @property
    def predicted(self) -> Any:
        """What the curve and the poles give back for each value, in the user's order and units."""
        parts = self._as_given(self._state.goodness.predicted)
        return parts[0] + 1j * parts[1] if len(parts) > 1 else parts[0]

    @property
    def noise(self) -> Any:
        """The standard deviation with which each value was fitted. It is 0 for an exact one.

        For complex values it is that of each part, or, as `sigma` is, complex if the two parts differ.
        """
        parts = self._as_given(self._state.goodness.noise)
        return parts[0] if np.allclose(parts[0], parts[-1], rtol=1e-6, atol=0) else parts[0] + 1j * parts[1]

    @property
    def chi_squared(self) -> float:
        """Of `predicted` against the data, with the `noise` and its correlations."""
        return self._state.goodness.chi_squared

    @property
    def dof(self) -> float:
        """The number of real values, less the effective number of parameters that they fix."""
        return self._state.goodness.dof

    @property
    def p_value(self) -> float:
        """The chance of a larger `chi_squared`, if the model and the noise are right. NaN if `dof` is 0."""
        return self._state.goodness.p_value

    @property
    def equation(self) -> str | None:
        """The differential equation behind the curve, as text. None unless the data confirm one."""
        return self._state.notes.equation

    @property
    def singularities(self) -> tuple[Singularity, ...]:
        """The equation's singular points, with `position`, `exponent`, `position_error` and `exponent_error`.

        Those on the support come first, in order. Without an equation they are the ends that were "auto".
        """
        found = data_of(self.series).convention.found
        return self._state.notes.singularities or (found.ends if found else ())

    @property
    def series(self) -> Series:
        return self._state.series

    @property
    def method(self) -> str:
        return self._state.method

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        """The reasons not to trust this fit: strings, each with a `code`. Each was also a warning."""
        return self._state.warnings

    @property
    def misfit(self) -> float:
        """The share of the data's L² norm that the fit misses beyond their noise: a floor on its error."""
        return self._state.residuals.misfit

    @property
    def k0(self) -> int | None:
        """The last term of the Pollaczek expansion. None for other methods."""
        expansion = self._state.notes.expansion
        return None if expansion is None else expansion.k0

    @property
    def plateau(self) -> range | None:
        """The k, up to k0, over which M_k is level."""
        expansion = self._state.notes.expansion
        return None if expansion is None else range(expansion.plateau_start, expansion.k0 + 1)

    @property
    def coefficients(self) -> Floats | None:
        """r_m, from m = 0 to some way past k0."""
        expansion = self._state.notes.expansion
        return None if expansion is None else self._state.rescaled(expansion.coefficients)

    @property
    def partial_sums(self) -> Floats | None:
        """M_k, for the same k as `coefficients`."""
        expansion = self._state.notes.expansion
        with np.errstate(over="ignore"):
            return (
                None if expansion is None else self._state.rescaled(np.cumsum(expansion.coefficients**2), 2)
            )

    def plot(
        self,
        path: PathLike | None = None,
        *,
        x: ArrayLike | None = None,
        level: float = 0.95,
        title: str | None = None,
    ) -> "Figure":
        """Draw the function with its band, and M_k if there is one. Given `path`, also save the picture.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> figure = fit.plot("fit.png")
        >>> Path("fit.png").exists()
        True
        """
        from .plot import Trace, draw_fit

        points = self._convention.grid() if x is None else np.sort(finite_array(x, "x").ravel())
        trace = Trace(self.method, points, self(points), *self.band(points, level), level)
        return draw_fit(self._state, trace, title, path)

    def save(self, path: PathLike) -> None:
        """Write the fit and its data as versioned JSON, for `load`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.save("fit.json")
        >>> cj.load("fit.json").method
        'auto'
        """
        saved.save(self._state, path)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (replace(self._state),)  # The copy leaves what is cached behind.

    def __str__(self) -> str:
        return report.as_text(report.lines(self._state))

    def __repr__(self) -> str:
        k0 = "" if self.k0 is None else f", k0 = {self.k0}"
        return f"<Fit by {self.method}{k0}, {len(self.warnings)} warning(s)>"

    def _repr_html_(self) -> str:
        return report.as_html(report.lines(self._state))


def state_of(fit: Fit) -> State:
    """The package's way into a fit. It is a function so that it adds nothing to the public class."""
    return fit._state


@public
def load(path: PathLike) -> Fit:
    """Read what `Fit.save` wrote. Its values and bands are identical, and its warnings are issued again.

    >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
    >>> fit.save("fit.json")
    >>> print(f"{cj.load('fit.json')(2):.3f}")
    0.500
    """
    fit = Fit(saved.load(path))
    for message in fit.warnings:
        warn(message)
    return fit
