"""`Fit`: a reconstruction, in the user's own variable."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.calls import public
from .._base.errors import Caveat, InputError, shown, warn
from .._base.files import check_replaceable
from .._base.numbers import as_list, exact, scaled_float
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
from .._data.elements import combined
from .._data.layout import as_given, noise_as_given
from .._data.posing import without_terms
from .._data.series import Series, data_of, series_around
from .._data.singularity import Singularity
from .._methods.marginal import Choices
from .._methods.posterior import Convergence
from .._methods.residuals import misfit_of
from . import report, saved, self_energy, tables
from .cauchy import above_the_axis, complex_errors
from .draws import Draws
from .findings import findings
from .gap import gap_of
from .green import cauchy_of, causal
from .integrals import Integrals, UnitWeights, integrals_of
from .linked import linked_values, of_integrals
from .methods_text import methods_text
from .peaks import Peak, peaks_of
from .poles import Pole, pole_covariance, poles_of
from .prediction import as_values, predicted, read_points
from .response import Response, noise_part, responses_of
from .smearing import read_width, smeared
from .stability import stability_of
from .state import State, in_quadrature
from .terms import FittedTerms, terms_of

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

    >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
    >>> print(f"{fit(2):.3f}")
    0.500
    """

    __module__ = "cauchyjump"

    def __init__(self, state: State) -> None:
        self._state = state

    def _with_errors(self, values: Any, errors: Any) -> tuple[Any, Any]:
        """From those of each coordinate, to those with the matrix axes last."""
        return self._state.assembled(values), in_quadrature(self._state, errors)

    def __call__(self, x: ArrayLike) -> Any:
        """The function at `x`, of any shape. It is zero outside the support."""
        return tables.density(self._state, real_array(x, "x"))

    def __getitem__(self, element: tuple[int, int]) -> "Fit":
        if not (shape := self._state.basis.shape[1:]):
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
        return Fit(found) if (found := self._state.partner(name)) else None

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
        return self._with_errors(
            [one.values[0] for one in self._terms], [one.errors[0] for one in self._terms]
        )

    @property
    def terms(self) -> tuple[Any, Any]:
        """`(values, standard errors)` of the sizes of the `terms`."""
        return self._with_errors(
            [one.values[1:] for one in self._terms], [one.errors[1:] for one in self._terms]
        )

    @cached_property
    def _terms(self) -> list[FittedTerms]:
        return terms_of(self._state)

    def band(self, x: ArrayLike, level: float = 0.95) -> tuple[Any, Any]:
        """`(lower, upper)` at `x`: the central interval that holds `level` of the posterior there.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> np.round(fit.band(2), 3).tolist()
        [0.5, 0.5]
        """
        return tables.band(self._state, real_array(x, "x"), probability(level, "level"))

    def cauchy(self, z: ArrayLike, *, error: bool = False) -> Any:
        """f(z) off the cut: the continuation of Σ aₙ zⁿ or, for other data, ∫ W(t)/(t−z) dt.

        With `error`, `(values, standard errors)`. An error is that of both parts together, in quadrature.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> print(f"{fit.cauchy(-1).real:.3f}")
        0.693
        """
        reduction = (lambda _, marginal: complex_errors(marginal)) if flag(error, "error") else None
        values, errors = cauchy_of(self._state, complex_array(z, "z"), None, reduction)
        return self._with_errors(values, errors) if reduction else self._state.assembled(values)

    def green(self, omega: ArrayLike, eta: ArrayLike = 0, *, error: bool = False) -> Any:
        """∫ dμ(x)/(ω + iη − x) plus the `constant`. With η = 0 it is the limit from above.

        A boson's fit is its spectral function over x, so its G is ∫ A(x) x/(x − ω − iη) dx.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> print(f"{-fit.green(2).imag / np.pi:.3f}")
        0.500
        """
        z = above_the_axis(omega, eta)
        reduction = (lambda _, marginal: complex_errors(marginal)) if flag(error, "error") else None
        values, errors = cauchy_of(self._state, z, self._terms, reduction)
        values = causal(self._state, values, z)
        return (values, in_quadrature(self._state, errors)) if reduction else values

    def integrate(
        self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()
    ) -> tuple[Any, Any]:
        """`(value, standard error)` of ∫ w·F over the support. `w` is called on float64 arrays.

        Name the places where `w` has a very narrow peak in `breakpoints`. An integral that does not converge
        gives a warning and an infinite error.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> print(f"{fit.integrate(lambda x: x**-2)[0]:.3f}")
        0.500
        """
        found = self._integrals(self._on_unit([w], ["w"], breakpoints))
        value, error = self._with_errors([one.values[0] for one in found], [one.errors[0] for one in found])
        return _plain(value), _plain(error)

    def error_budget(
        self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()
    ) -> ErrorBudget:
        """As `integrate`, with the error split into what the data's `noise` and the `method` cause.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> fit.error_budget(lambda x: x**-2).noise
        0.0
        """
        found = self._integrals(self._on_unit([w], ["w"], breakpoints))
        noises = np.array(
            [noise_part(self._state, self._responses, e, one.marginal)[0] for e, one in enumerate(found)]
        )
        errors = np.array([one.errors[0] for one in found])
        value, noise = self._with_errors([one.values[0] for one in found], noises)
        method = errors * np.sqrt(1 - (noises / (errors + 1e-300)).clip(max=1) ** 2)
        return ErrorBudget(_plain(value), _plain(noise), _plain(in_quadrature(self._state, method)))

    @cached_property
    def _responses(self) -> list[Response] | None:
        return responses_of(self._state) if self._state.posterior.noise_fractions is None else None

    def integrate_many(
        self, weights: Iterable[Callable[[Floats], ArrayLike]], *, breakpoints: Iterable[float] = ()
    ) -> tuple[Floats, Floats]:
        """`(values, covariance)` of the integrals of several weights, each as for `integrate`.

        For matrices, the covariance is that of each element with itself.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> fit.integrate_many([lambda x: x**-1, lambda x: x**-2])[0].round(3).tolist()
        [1.0, 0.5]
        """
        if not (functions := _functions(weights)):
            raise InputError("weights is empty: at least one function is needed")
        found = self._integrals(self._on_unit(functions, None, breakpoints))
        covariance = combined([one.covariance() for one in found], np.abs(self._state.basis))
        return self._state.assembled([one.values for one in found]), covariance

    def predict(self, at: ArrayLike) -> tuple[Any, Any]:
        """`(values, covariance)` of the data's model at any times or frequencies, with all channels and
        terms.

        For complex values the covariance is that of the real parts and then the imaginary ones. For matrices
        it is that of each element with itself. Of a series they are the real parts of its sum at z.

        >>> t = np.arange(1, 9)
        >>> series = cj.Series.from_correlator(np.exp(-0.4 * t), times=t, sigma=1e-5)
        >>> cj.reconstruct(series, poles=1, density=False).predict([0, 10])[0].round(3).tolist()
        [1.0, 0.018]
        """
        found = predicted(self._state, points := read_points(at))
        covariance = combined([one.marginal.covariance() for one in found], np.abs(self._state.basis))
        return self._state.assembled([as_values(one.values, len(points)) for one in found]), covariance

    def linked(
        self,
        weights: Iterable[Callable[[Floats], ArrayLike]] = (),
        *,
        at: ArrayLike | None = None,
        breakpoints: Iterable[float] = (),
    ) -> Any:
        """What `predict` gives `at` some points, the integrals of `weights`, and each pole's position and
        weight.

        They are correlated with the input: pyerrors' `Obs` if the data were, and else gvars. Ask for all in
        one call, since the part of their errors that the input does not cause is new each time.

        >>> import gvar
        >>> t = np.arange(1, 9)
        >>> c = gvar.gvar(np.exp(-0.4 * t), 1e-3 * np.exp(-0.4 * t))
        >>> fit = cj.reconstruct(cj.Series.from_correlator(c, times=t), poles=1, density=False)
        >>> energy, weight = fit.linked()
        >>> print(energy, f"{gvar.corr(energy, c[7]):.2f}")
        0.40000(15) -0.54
        """
        if np.iscomplexobj(basis := self._state.basis):
            raise InputError("gvar and pyerrors values are real, and these elements are complex")
        self._state.require_correlations("linked")
        unit = self._on_unit(functions, None, breakpoints) if (functions := _functions(weights)) else None
        shown = np.flatnonzero(basis.reshape(len(basis), -1).any(axis=1))
        parts = [] if at is None else [predicted(self._state, read_points(at))]
        table = linked_values(
            self._state, shown.tolist(), parts + ([of_integrals(self._integrals(unit))] if unit else [])
        )
        if not basis.shape[1:]:
            return table[0]
        is_position = np.arange(table.shape[1]) - (table.shape[1] - 2 * len(self.poles))
        entries = np.abs(basis).argmax(axis=0)
        return [
            one[0] if place >= 0 and not place % 2 else one[entries]
            for one, place in zip(table.T, is_position, strict=True)
        ]

    def _on_unit(
        self, functions: list[Any], names: list[str] | None, breakpoints: Iterable[float]
    ) -> UnitWeights:
        places, names = (
            breakpoint_list(breakpoints),
            names or [f"weights[{i}]" for i in range(len(functions))],
        )
        return UnitWeights(self._state.convention, checked_weights(functions, names), places)

    def _integrals(self, unit: UnitWeights) -> list[Integrals]:
        return integrals_of(self._state.spectra, unit, self._state.exponent)

    def smear(self, x: ArrayLike, width: float) -> tuple[Any, Any]:
        """`(values, standard errors)` at `x` of the spectrum, poles included, smeared with a Gaussian.

        The Gaussian has unit area and the standard deviation `width`.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> print(f"{fit.smear(5, 0.1)[0]:.3f}")
        0.200
        """
        state, points = self._state, finite_array(x, "x")
        values, errors = smeared(state, points, read_width(width, "width"), lambda _, found: found.errors)
        if np.isinf(errors).any():
            warn("the smeared function does not converge for this fit: the data say too little of that range")
        return state.assembled(values, tables.density_sign(state)), in_quadrature(state, errors)

    @property
    def poles(self) -> tuple[Pole, ...]:
        """The isolated states in order, with `position`, `weight`, `position_error` and `weight_error`."""
        return poles_of(self._state)

    @property
    def pole_covariance(self) -> Floats:
        """The covariance of position₀, weight₀, position₁, weight₁, … of the `poles`.

        A weight that is a matrix stands for its entries, row by row: the real parts, and then any imaginary.
        """
        self._state.require_correlations("pole_covariance")
        return pole_covariance(self._state)

    def peaks(self) -> tuple[Peak, ...]:
        """Each peak's `position`, `width`, `height` and `weight`, their errors, and the `probability` that it
        exists.

        Maxima that the data cannot part are one peak, and poles are peaks of width 0. A matrix stands for its
        trace.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 10
        >>> G = 0.5 / (1j * nu - 1) + 0.5 / (1j * nu + 1)
        >>> series = cj.Series.from_matsubara(G, frequencies=nu, sigma=1e-6)
        >>> fit = cj.reconstruct(series, poles=2, density=False)
        >>> [round(peak.position, 3) for peak in fit.peaks()]
        [-1.0, 1.0]
        """
        return peaks_of(self._state)

    def gap(self, at: float = 0, fraction: float = 0.01) -> tuple[float, float]:
        """`(value, error)` of the distance between two points: up to each, `fraction` of the weight lies
        beside `at`.

        A matrix stands for its trace.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 10
        >>> G = 0.5 / (1j * nu - 1) + 0.5 / (1j * nu + 1)
        >>> series = cj.Series.from_matsubara(G, frequencies=nu, sigma=1e-6)
        >>> fit = cj.reconstruct(series, poles=2, density=False)
        >>> print(f"{fit.gap()[0]:.3f}")
        2.000
        """
        return gap_of(self._state, scaled_float(exact(at, "at"), 0), probability(fraction, "fraction"))

    def quasiparticle_weight(self) -> tuple[Any, Any]:
        """`(Z, error)` of a self-energy: 1/(1 − ∂ Re Σ/∂ω) at ω = 0, or its matrix.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 10
        >>> G = 0.5 / (1j * nu - 1) + 0.5 / (1j * nu + 1)
        >>> series = cj.Series.from_matsubara(G, frequencies=nu, sigma=1e-6)
        >>> fit = cj.reconstruct(series, poles=2, density=False)
        >>> print(f"{fit.quasiparticle_weight()[0]:.1f}")
        0.5
        """
        return self_energy.quasiparticle_weight(self._state)

    def spectral_function(
        self, omega: ArrayLike, hamiltonian: ArrayLike, eta: float = 0
    ) -> tuple[Floats, Floats]:
        """`(A, errors)` of shape (k, ω) from a self-energy, by Dyson's equation on each draw.

        `hamiltonian` has the shape (k,) or (k, n, n), less μ. A is summed over the orbitals.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 10
        >>> G = 0.5 / (1j * nu - 1) + 0.5 / (1j * nu + 1)
        >>> series = cj.Series.from_matsubara(G, frequencies=nu, sigma=1e-6)
        >>> fit = cj.reconstruct(series, poles=2, density=False)
        >>> fit.spectral_function([0], [0, 0.2], eta=0.1)[0].round(1).tolist()
        [[1.6], [0.8]]
        """
        return self_energy.spectral_function(
            self._state,
            np.atleast_1d(finite_array(omega, "omega")),
            hamiltonian,
            scaled_float(exact(eta, "eta"), 0),
        )

    def plot_spectral_function(
        self,
        omega: ArrayLike,
        hamiltonian: ArrayLike,
        eta: float = 0,
        *,
        path: PathLike | None = None,
        title: str | None = None,
        overwrite: bool = False,
    ) -> "Figure":
        """Draw `spectral_function`, with the bands of `hamiltonian`. Given `path`, also save the picture.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 10
        >>> G = 0.5 / (1j * nu - 1) + 0.5 / (1j * nu + 1)
        >>> series = cj.Series.from_matsubara(G, frequencies=nu, sigma=1e-6)
        >>> fit = cj.reconstruct(series, poles=2, density=False)
        >>> omega, band = np.linspace(-2, 2, 41), np.cos(np.arange(9) / 3)
        >>> figure = fit.plot_spectral_function(omega, band, 0.1, path="bands.png")
        >>> Path("bands.png").exists()
        True
        """
        from .bands_plot import draw_bands

        if path is not None:
            check_replaceable(path, overwrite)
        omega = np.sort(finite_array(omega, "omega").ravel())
        return draw_bands(omega, hamiltonian, self.spectral_function(omega, hamiltonian, eta)[0], title, path)

    def methods(self) -> str:
        """A paragraph for a paper: what was done, with its sources.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)], method="pollaczek")
        >>> "Pollaczek" in fit.methods()
        True
        """
        return methods_text(self._state)

    @property
    def convergence(self) -> Convergence | None:
        """The chains' highest split `r_hat` and lowest `effective_draws`.

        None for an engine that does not sample.
        """
        return self._state.posterior.convergence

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
        self._state.require_correlations("draws")
        return Draws(self._state, choices)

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
        return slice(None), *self._state.element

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
        """The fraction of the data's L² norm that the fit misses beyond their noise: a floor on its error."""
        return misfit_of(self._state.residuals)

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
        overwrite: bool = False,
    ) -> "Figure":
        """Draw the function with its band, and the residuals. Given `path`, also save the picture.

        Beside it stand M_k, a correlator's effective mass, or a self-energy's real and imaginary parts. A
        matrix has a panel for each element. Without `overwrite` it replaces only a picture of this package's.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> figure = fit.plot("fit.png")
        >>> Path("fit.png").exists()
        True
        """
        from .plot import RealAxis, Trace, draw_fit

        if path is not None:
            check_replaceable(path, overwrite)
        convention = self._state.convention
        points = convention.grid() if x is None else np.sort(finite_array(x, "x").ravel())
        trace = Trace(self.method, points, self(points), *self.band(points, level), level)
        parts = None
        has_constant = any(one.fits_constant or one.values[0] for one in self._terms)
        if convention.variable == "ω" and has_constant and len(set(self._state.basis.shape[1:])) < 2:
            values, errors = self.green(points, error=True)
            parts = RealAxis(points, values, normal_reach(level) * errors)
        return draw_fit(self._state, trace, parts, title, path, self._findings.get("peaks", ()))

    def plot_stability(
        self,
        path: PathLike | None = None,
        *,
        state: int = 0,
        firsts: ArrayLike | None = None,
        title: str | None = None,
        overwrite: bool = False,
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
            check_replaceable(path, overwrite)
        rank = whole_number(state, "state", 0, max(len(self.poles) - 1, 0))
        found = stability_of(self._state, rank, firsts)
        return draw_against_first_time(found, self.poles[rank], rank, title, path)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the fit and its data as versioned JSON, for `load`.

        Without `overwrite` it replaces only a saved fit.

        >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
        >>> fit.save("fit.json")
        >>> cj.load("fit.json").method
        'auto'
        """
        saved.save(_portable(self._state), path, overwrite)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (_portable(self._state),)

    def _lines(self) -> report.Lines:
        return report.lines(self._state, self._findings)

    @cached_property
    def _findings(self) -> dict[str, Any]:
        return findings(self._state)

    def __str__(self) -> str:
        return report.as_text(self._lines())

    def __repr__(self) -> str:
        k0 = "" if self.k0 is None else f", k0 = {self.k0}"
        return f"<Fit by {self.method}{k0}, {len(self.warnings)} warning(s)>"

    def _repr_html_(self) -> str:
        return report.as_html(self._lines())


def _portable(state: State) -> State:
    """A copy, which leaves behind what is cached, and settings that hold a function of the user's."""
    if state.settings and state.settings.guess:
        return replace(state, settings=None)
    return replace(state)


def state_of(fit: Fit) -> State:
    """The package's way into a fit. It is a function so that it adds nothing to the public class."""
    return fit._state


def findings_of(fit: Fit) -> dict[str, Any]:
    return fit._findings
