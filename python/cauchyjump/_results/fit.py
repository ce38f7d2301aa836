"""`Fit`: a reconstruction, in the user's own variable."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial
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
    normal_reach,
    probability,
    real_array,
    whole_number,
)
from .._base.types import Floats, PathLike
from .._base.weights import checked_weights
from .._data.elements import combined, in_quadrature
from .._data.layout import as_given, noise_as_given
from .._data.posing import without_terms
from .._data.series import Series, data_of, series_around
from .._data.singularity import Singularity
from .._methods.candidate import Pole
from .._methods.spread import Choices
from . import report, saved
from .cauchy import above_the_axis
from .draws import Draws
from .integrals import Integrals, UnitWeights, why_divergent
from .joint import JointState, misfit_of, shown_by
from .linked import linked_values
from .poles import pole_law, poles_of
from .smearing import read_width, smearing_weights
from .stability import stability_of
from .state import FitState, State
from .tables import tabulate
from .terms import FittedTerms, green_errors, terms_beside, terms_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWS = 10_000_000
# A covariance costs the square of this.
_MOST_WEIGHTS = 500


class ErrorBudget(NamedTuple):
    """An integral, and the two independent parts of its standard error."""

    value: Any
    noise: Any
    method: Any


def _plain(number: Any) -> Any:
    return number if np.ndim(number) else number.item()


def _functions(weights: Any) -> list[Any]:
    if callable(weights) or not isinstance(weights, Iterable):
        raise InputError(f"weights must be a sequence of functions, not {shown(weights)}")
    return as_list(weights, "weights", _MOST_WEIGHTS)


@public
class Fit:
    """A reconstructed function. Call it for values; print it for its report.

    Made by `reconstruct` and `load`. For matrices, every result has their axes last, and `fit[i, j]` is the
    fit of one element. The error of a complex number is that of both parts together, in quadrature.

    >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
    >>> print(f"{fit(2):.3f}")
    0.500
    """

    __module__ = "cauchyjump"

    def __init__(self, state: State | JointState) -> None:
        self._state, self._convention = state, state.convention
        self._spectra, self._basis = shown_by(state)

    def _with_errors(self, pairs: Iterable[tuple[Any, Any]]) -> tuple[Any, Any]:
        """From the values and the errors of each spectrum, to those with the matrix axes last."""
        values, errors = zip(*pairs, strict=True)
        return combined(values, self._basis), in_quadrature(errors, self._basis)

    def __call__(self, x: ArrayLike) -> Any:
        """The function at `x`, of any shape. It is zero outside the support."""
        points = real_array(x, "x")
        return combined([tabulate(one, points, one.curve.values) for one in self._spectra], self._basis)

    def __getitem__(self, element: tuple[int, int]) -> "Fit":
        if not (isinstance(self._state, JointState) and (shape := self._basis.shape[1:])):
            raise InputError("only the fit of a matrix has elements")
        if not (isinstance(element, tuple) and len(element) == 2):
            raise InputError(
                f"an element is named by its row and its column, as fit[0, 1], not by {shown(element)}"
            )
        pairs = zip(element, ("the row", "the column"), shape, strict=True)
        return Fit(
            replace(self._state, element=tuple(whole_number(i, name, -n, n - 1) % n for i, name, n in pairs))
        )

    # Else Python would try fit[0], fit[1], … for `iter(fit)`.
    __iter__ = None

    def _channel(self, name: str) -> "Fit | None":
        if not isinstance(state := self._state, JointState):
            return None
        own = state.channels[state.channel]._asdict()
        wanted = [own[key] or key == name for key in ("oscillating", "backward")]
        found = (
            index for index, one in enumerate(state.channels) if list(one[:2]) == wanted and not own[name]
        )
        return next((Fit(replace(state, channel=index)) for index in found), None)

    @property
    def oscillating(self) -> "Fit | None":
        """The spectrum that multiplies (−1)^t, with the sign that the data give it.

        None unless `staggered`.
        """
        return self._channel("oscillating")

    @property
    def backward(self) -> "Fit | None":
        """The spectrum of the states that go as e^(−E(T−t)). None unless the series has `backward`."""
        return self._channel("backward")

    @property
    def constant(self) -> tuple[Any, Any]:
        """`(value, standard error)` of the constant beside the spectrum. Both are 0 if there is none."""
        return self._with_errors((one.values[0], one.errors[0]) for one in self._terms)

    @property
    def terms(self) -> tuple[Any, Any]:
        """`(values, standard errors)` of the sizes of the `terms`."""
        return self._with_errors((one.values[1:], one.errors[1:]) for one in self._terms)

    @cached_property
    def _terms(self) -> list[FittedTerms]:
        """They are counted with the first channel."""
        return terms_of(self._state)

    def band(self, x: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """`(lower, upper)` at `x`: the interval about the curve that holds `level` of the posterior there.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> np.round(fit.band(2), 3).tolist()
        [0.5, 0.5]
        """
        level, points = probability(level, "level"), real_array(x, "x")

        def edges(state: State, t: Floats) -> Floats:
            half, values = state.half_width(t, level), state.curve.values(t)
            return np.array([np.maximum(values - half, 0 if state.positive else -np.inf), values + half])

        lower, upper = np.stack(
            [tabulate(one, points, partial(edges, one), (2,)) for one in self._spectra], axis=1
        )
        # On a left cut, the function may have the other sign than g.
        lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
        # The imaginary part below the diagonal is minus that above it.
        falling = 1j * self._basis.imag.clip(max=0) if np.iscomplexobj(self._basis) else 0 * self._basis
        both = np.concatenate([self._basis - falling, falling]) if falling.any() else self._basis
        return combined([*lower, *upper][: len(both)], both), combined([*upper, *lower][: len(both)], both)

    def cauchy(self, z: ArrayLike, *, error: bool = False) -> Any:
        """f(z) off the cut: the continuation of Σ aₙ zⁿ or, for other data, ∫ W(t)/(t−z) dt.

        With `error`, `(values, standard errors)`. An error is that of both parts together, in quadrature.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> print(f"{fit.cauchy(-1).real:.3f}")
        0.693
        """
        points = complex_array(z, "z")
        values = [
            one.rescaled(one.cauchy_values(points.ravel()).view(float)).view(complex) for one in self._spectra
        ]
        found = combined(np.reshape(values, (len(values), *points.shape)), self._basis)
        if not flag(error, "error"):
            return found
        return found, in_quadrature(
            [one.cauchy_errors(points.ravel()).reshape(points.shape) for one in self._spectra], self._basis
        )

    def green(self, omega: ArrayLike, eta: ArrayLike = 0, *, error: bool = False) -> Any:
        """∫ dμ(x)/(ω + iη − x) plus the `constant`. With η = 0 it is the limit from above.

        A boson's fit is its spectral function over x, so its G is ∫ A(x) x/(x − ω − iη) dx.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> print(f"{-fit.green(2).imag / np.pi:.3f}")
        0.500
        """
        z = above_the_axis(omega, eta)
        terms = terms_beside(self._state) if getattr(self._state, "channel", 0) else self._terms
        pairs = list(zip(self._spectra, terms, strict=True))
        found = [own.values[0] + one.green_values(z.ravel()).reshape(z.shape) for one, own in pairs]
        values = combined(found, self._basis)
        if not flag(error, "error"):
            return values
        errors = [green_errors(*pair, z.ravel()).reshape(z.shape) for pair in pairs]
        return values, in_quadrature(errors, self._basis)

    def integrate(
        self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()
    ) -> tuple[Any, Any]:
        """`(value, standard error)` of ∫ w·F over the support. `w` is called on float64 arrays.

        Name the places where `w` has a very narrow peak in `breakpoints`. An integral that does not converge
        gives a warning and an infinite error.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> print(f"{fit.integrate(lambda x: x**-2)[0]:.3f}")
        0.500
        """
        value, noise, method = self.error_budget(w, breakpoints=breakpoints)
        return value, _plain(np.hypot(noise, method))

    def error_budget(
        self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()
    ) -> ErrorBudget:
        """As `integrate`, with the error split into what the data's `noise` and the `method` cause.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.error_budget(lambda x: x**-2).noise
        0.0
        """
        found = self._integrals(self._on_unit([w], ["w"], breakpoints))
        errors = (in_quadrature([one.errors[part][0] for one in found], self._basis) for part in range(2))
        return ErrorBudget(
            _plain(combined([one.values[0] for one in found], self._basis)), *map(_plain, errors)
        )

    def integrate_many(
        self, weights: Iterable[Callable[[Floats], ArrayLike]], *, breakpoints: Iterable[float] = ()
    ) -> tuple[Floats, Floats]:
        """`(values, covariance)` of the integrals of several weights, each as for `integrate`.

        For matrices, the covariance is that of each element with itself.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.integrate_many([lambda x: x**-1, lambda x: x**-2])[0].round(3).tolist()
        [1.0, 0.5]
        """
        if not (functions := _functions(weights)):
            raise InputError("weights is empty: at least one function is needed")
        found = self._integrals(self._on_unit(functions, None, breakpoints))
        covariance = combined([one.covariance() for one in found], np.abs(self._basis))
        return combined([one.values for one in found], self._basis), covariance

    def linked(
        self, weights: Iterable[Callable[[Floats], ArrayLike]] = (), *, breakpoints: Iterable[float] = ()
    ) -> Any:
        """The integrals of `weights`, and then each pole's position and weight, correlated with the input.

        They are pyerrors' `Obs` if the data were, and else gvars. Ask for all in one call, since the part of
        their errors that the input does not cause is new each time.

        >>> import gvar
        >>> t = np.arange(1, 9)
        >>> c = gvar.gvar(np.exp(-0.4 * t), 1e-3 * np.exp(-0.4 * t))
        >>> fit = cj.reconstruct(cj.Series.from_correlator(c, times=t), poles=1, density=False)
        >>> energy, weight = fit.linked()
        >>> print(energy, f"{gvar.corr(energy, c[7]):.2f}")
        0.40000(15) -0.54
        """
        if np.iscomplexobj(self._basis):
            raise InputError("gvar and pyerrors values are real, and these elements are complex")
        whole = self._state if isinstance(self._state, JointState) else self._state.with_posterior("linked")
        unit = self._on_unit(functions, None, breakpoints) if (functions := _functions(weights)) else None
        table = linked_values(whole, self._posteriors("linked"), unit, self._integrals(unit) if unit else [])
        if not self._basis.shape[1:]:
            return table[0]
        is_position = np.arange(table.shape[1]) - len(functions)
        entries = np.abs(self._basis).argmax(axis=0)
        return [
            one[0] if place >= 0 and not place % 2 else one[entries]
            for one, place in zip(table.T, is_position, strict=True)
        ]

    def _posteriors(self, wanted: str) -> list[FitState]:
        return [one.with_posterior(wanted) for one in self._spectra]

    def _on_unit(
        self, functions: list[Any], names: list[str] | None, breakpoints: Iterable[float]
    ) -> UnitWeights:
        places, names = (
            breakpoint_list(breakpoints),
            names or [f"weights[{i}]" for i in range(len(functions))],
        )
        return UnitWeights(self._convention, checked_weights(functions, names), places)

    def _integrals(self, unit: UnitWeights) -> list[Integrals]:
        found = [one.integrals(unit, unit.marks, unit.exponents) for one in self._spectra]
        if not all(one.converged for one in found):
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
        values, errors = np.empty((2, len(self._spectra), points.size))
        for part, unit in smearing_weights(self._convention, points.ravel(), read_width(width, "width")):
            for index, one in enumerate(self._spectra):
                found = one.integrals(unit, unit.marks, unit.exponents)
                values[index, part], errors[index, part] = found.values, np.hypot(*found.errors)
        if np.isinf(errors).any():
            warn("the smeared function does not converge for this fit: the data say too little of that range")
        shape = len(values), *points.shape
        return self._with_errors(zip(values.reshape(shape), errors.reshape(shape), strict=True))

    @property
    def poles(self) -> tuple[Pole, ...]:
        """The isolated states in order, with `position`, `weight`, `position_error` and `weight_error`."""
        return poles_of(self._spectra, self._basis)

    @property
    def pole_covariance(self) -> Floats:
        """The covariance of position₀, weight₀, position₁, weight₁, … of the `poles`.

        A weight that is a matrix stands for its entries, row by row: the real parts, and then any imaginary.
        """
        _, spread, units = pole_law(self._posteriors("pole_covariance"), self._basis)
        with np.errstate(over="ignore"):
            return np.asarray(spread.covariance() * units * units[:, None])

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
        return Draws(
            self._state if isinstance(self._state, JointState) else self._state.with_posterior("draws"),
            choices,
        )

    @property
    def predicted(self) -> Any:
        """What the whole fit gives back for each value, in the user's order and units."""
        return as_given(data_of(self.series), self._state.goodness.predicted)[self._element]

    @property
    def noise(self) -> Any:
        """The standard deviation with which each value was fitted. It is 0 for an exact one.

        For complex values it is that of each part, or, as `sigma` is, complex if the two parts differ.
        """
        return noise_as_given(data_of(self.series), self._state.goodness.noise)[self._element]

    @property
    def _element(self) -> tuple[Any, ...]:
        return slice(None), *getattr(self._state, "element", ())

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
        return self._given

    @cached_property
    def _given(self) -> Series:
        data = without_terms(own := data_of(series := self._state.series))
        return series if data is own else series_around(data, type(series))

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
        return misfit_of(self._state)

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
        return None if expansion is None else self._spectra[0].rescaled(expansion.coefficients)

    @property
    def partial_sums(self) -> Floats | None:
        """M_k, for the same k as `coefficients`."""
        expansion = self._state.notes.expansion
        with np.errstate(over="ignore"):
            return (
                None
                if expansion is None
                else self._spectra[0].rescaled(np.cumsum(expansion.coefficients**2), 2)
            )

    def plot(
        self,
        path: PathLike | None = None,
        *,
        x: ArrayLike | None = None,
        level: float = 0.95,
        title: str | None = None,
    ) -> "Figure":
        """Draw the function with its band, and the residuals. Given `path`, also save the picture.

        Beside it stand M_k, a correlator's effective mass, or a self-energy's real and imaginary parts. A
        matrix has a panel for each element.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> figure = fit.plot("fit.png")
        >>> Path("fit.png").exists()
        True
        """
        from .plot import RealAxis, Trace, draw_fit

        points = self._convention.grid() if x is None else np.sort(finite_array(x, "x").ravel())
        trace = Trace(self.method, points, self(points), *self.band(points, level), level)
        parts = None
        has_constant = any(one.fits_constant or one.values[0] for one in self._terms)
        if self._convention.variable == "ω" and has_constant and len(set(self._basis.shape[1:])) < 2:
            values, errors = self.green(points, error=True)
            parts = RealAxis(points, values, normal_reach(level) * errors)
        return draw_fit(self._state, trace, parts, title, path)

    def plot_stability(
        self,
        path: PathLike | None = None,
        *,
        state: int = 0,
        firsts: ArrayLike | None = None,
        title: str | None = None,
    ) -> "Figure":
        """Fit a correlator again from each of the times `firsts`, and draw the energy of pole number `state`.

        >>> t = np.arange(1, 13)
        >>> series = cj.Series.from_correlator(np.exp(-0.4 * t), times=t, sigma=1e-4)
        >>> figure = cj.reconstruct(series, poles=1, density=False).plot_stability("stability.png")
        >>> Path("stability.png").exists()
        True
        """
        from .plot import draw_against_first_time, picture_format

        if path is not None:
            picture_format(path)
        rank = whole_number(state, "state", 0, max(len(self.poles) - 1, 0))
        found = stability_of(self._state, rank, firsts)
        return draw_against_first_time(found, self.poles[rank], rank, title, path)

    def save(self, path: PathLike) -> None:
        """Write the fit and its data as versioned JSON, for `load`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="auto")  # F = 1/x
        >>> fit.save("fit.json")
        >>> cj.load("fit.json").method
        'auto'
        """
        saved.save(_portable(self._state), path)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (_portable(self._state),)

    def __str__(self) -> str:
        return report.as_text(report.lines(self._state))

    def __repr__(self) -> str:
        k0 = "" if self.k0 is None else f", k0 = {self.k0}"
        return f"<Fit by {self.method}{k0}, {len(self.warnings)} warning(s)>"

    def _repr_html_(self) -> str:
        return report.as_html(report.lines(self._state))


def _portable(state: State | JointState) -> State | JointState:
    """A copy, which leaves behind what is cached, and settings that hold a function of the user's."""
    if isinstance(state, FitState) and state.settings and state.settings.guess:
        return replace(state, settings=None)
    return replace(state)


def state_of(fit: Fit) -> State | JointState:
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
