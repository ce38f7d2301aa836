"""`Series`: the user's numbers, their noise and their convention."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from .._base.calls import public
from .._base.errors import InputError, shown
from .._base.limits import MAX_COEFFICIENTS, MAX_VALUES
from .._base.numbers import Column, as_list, exact, read_column, scaled_float
from .._base.options import choice, whole_number
from .._base.types import Floats, Integers, Number
from . import combining, green_function
from .asymmetry import asymmetry
from .compound import column_at, make_data, remade
from .conventions import Convention, Moments, Taylor
from .correlator_sets import as_a_column
from .data import Data, Reading
from .elements import SCALAR, Elements
from .extent import find_support
from .forward import taylor_coefficients
from .given import Given, Held
from .kernels import arguments
from .kernels.data import suited
from .layout import as_given, describe, naming, places_of
from .posing import as_kernel
from .reduced.choice import series_convention, unbounded_convention
from .settling import with_sign_and_support
from .stated_noise import Stated, read_data, read_samples
from .three_point import ThreePoint, attached, with_three_point
from .uncertain import at_times

Levels = Number | Iterable[Number] | None


@public
class Series:
    """Taylor coefficients aₙ = ∫ F(x) x^(−n−1) dx, from x = `threshold`, for n = `first`, `first` + 1, ….

    A value may be a float, an int, a decimal or ``p/q`` string, a Fraction, a Decimal, or a number of
    NumPy, mpmath or gmpy2. All are kept exactly. gvar and pyerrors values bring their own errors.

    State the noise in at most one way: `sigma` (standard deviations), `bound` (uniform noise within
    ±bound), each one number or one per value, or `cov` (a covariance matrix). ``sigma=0`` means rounding
    only. With none of them the noise is estimated from the values.

    ``threshold="auto"`` finds it from the values: `support` then gives it, and the report its error.
    ``threshold=0`` is for a divergent series. A cut may also run from −∞ to `left_threshold`. There is then
    one on the right only if `threshold` is given, which is otherwise 1. Of a divergent series, `growth` = (k,
    A) or (k, A, b) states that |aₙ| ~ Γ(kn + b) Aⁿ, and `power` that f ~ z^power at large z. With either, a
    cut that is not stated lies on the side that the signs show.

    The constructors for other kinds of data also take two-dimensional data, one sample a row, and use their
    mean and its covariance. It allows for their autocorrelation, unless `bin_size` says how many to average.
    `resampled` says that the rows are "jackknife" or "bootstrap" replicas. For complex values, a real
    `sigma` or a `cov` with a row for each value holds for both parts alike. Times and frequencies may come
    in any order. ``sigma="poisson"`` says that the values are counts.

    They also take matrices, with shape (times, n, m) or (samples, times, n, m). Square ones are Hermitian.
    `samples` says whether the first axis counts samples, where three axes leave that open.

    >>> cj.Series(["1/2", 0.25, "0.125"], sigma=1e-3).values
    (Fraction(1, 2), Fraction(1, 4), Fraction(1, 8))
    """

    __module__ = "cauchyjump"

    def __init__(
        self,
        values: Iterable[Number],
        *,
        sigma: Levels = None,
        bound: Levels = None,
        cov: Any = None,
        threshold: Number | Literal["auto"] | None = None,
        left_threshold: Number | Literal["auto"] | None = None,
        first: int = 0,
        growth: tuple[Number, Number] | tuple[Number, Number, Number] | None = None,
        power: Number | None = None,
    ) -> None:
        column, stated = read_data(values, sigma, bound, cov)
        self._data = make_data(
            column, stated, series_convention(column, stated, threshold, left_threshold, first, growth, power)
        )

    @classmethod
    def from_moments(
        cls,
        values: Iterable[Number],
        *,
        support: tuple[Number, Number] | Literal["auto"],
        sigma: Levels = None,
        bound: Levels = None,
        cov: Any = None,
        first: int = 0,
        basis: str = "power",
        bin_size: int | Literal["auto"] = "auto",
        resampled: str | None = None,
        samples: bool | None = None,
    ) -> "Series":
        """Moments μₙ = ∫ tⁿ W(t) dt over `support`, whose ends may be infinite. The fit is then W(t).

        ``support="auto"`` finds both ends from the values, and ``(0, "auto")`` finds one.

        With `basis` "chebyshev" or "legendre" they are ∫ Tₙ(u) W(t) dt or ∫ Pₙ(u) W(t) dt, where u is the
        support mapped to [−1, 1].

        >>> series = cj.Series.from_moments([Fraction(2, n + 2) for n in range(14)], support=(0, 1))  # W = 2t
        >>> print(f"{cj.reconstruct(series)(0.3):.3f}")
        0.600
        """
        given = Given(values, "values", sigma, bound, cov, bin_size, resampled, samples)
        held = given.real(MAX_COEFFICIENTS if basis == "power" else MAX_VALUES)
        if basis != "power":
            return _series(held, arguments.orthogonal(held.rows, support, basis, first), cls)
        if held.matrices:
            arguments.finite_ends(support)
        return _series(held, _power_moments(held.column, held.stated, support, first), cls)

    @classmethod
    def from_correlator(
        cls,
        data: Any,
        *,
        times: Iterable[Number],
        threshold: Number = 0,
        period: Number | None = None,
        parity: int | None = None,
        sigma: Levels = None,
        bound: Levels = None,
        cov: Any = None,
        bin_size: int | Literal["auto"] = "auto",
        resampled: str | None = None,
        samples: bool | None = None,
        staggered: bool | None = None,
        backward: bool = False,
        sign: int | None = None,
        sources: Iterable[str] | None = None,
    ) -> "Series":
        """C(t) = ∫ ρ(E) e^(−Et) dE from E = `threshold`, at any `times`. The fit is then ρ(E).

        With `period` T the kernel is e^(−Et) + `parity` · e^(−E(T−t)), and the times t and T − t are folded.
        With `backward` the second term has a spectrum of its own, `Fit.backward`. If it is `staggered`, C(t)
        also has a part that goes as (−1)^t, `Fit.oscillating`. ``sign=-1`` says that the data are −C. A fit
        reads those of `period`, `parity`, `staggered` and `sign` from the data that are not stated.
        `sources` names the rows of matrices, for reports and plots.

        >>> t = np.arange(1, 17)
        >>> c = np.exp(-0.4 * t) + np.exp(-0.9 * t)
        >>> series = cj.Series.from_correlator(c, times=t, sigma=1e-4 * c)
        >>> print(f"{cj.reconstruct(series, poles=1).poles[0].position:.2f}")
        0.40
        """
        times = as_list(times, "times", MAX_VALUES)
        given = Given(
            at_times(data, times), "data", sigma, bound, cov, bin_size, resampled, _of_corr(data, samples)
        )
        held = given.real(MAX_VALUES, len(times))
        kernel = arguments.correlator(held.rows, times, threshold, period, parity, staggered, backward, sign)
        series, options = (
            _series(held, kernel, cls, times),
            {"period": period, "parity": parity, "staggered": staggered, "sign": sign},
        )
        series._data.unstated = frozenset(name for name, value in options.items() if value is None)
        series._data.reading += () if sources is None else naming(series._data, sources)
        return series

    @classmethod
    def from_three_point(
        cls, data: Mapping[int, Any], *, source: "Series", sink: "Series", margin: int
    ) -> "Series":
        """C(t, T) = Σ aᵢ e^(−Eᵢt) Vᵢⱼ bⱼ e^(−E′ⱼ(T−t)). `data` has for each T an array at the times 0…T.

        `margin` of those are left out at each end. `source` and `sink` are correlators of the same
        configurations. They may be staggered, matrices, or one and the same. All are samples, gvars or `Obs`.
        With matrices, the arrays end in an axis for each of the two. The fit is a `ThreePointFit`.

        >>> t, noise = np.arange(13), np.random.default_rng(0).normal(1, 0.01, (2, 200, 13))
        >>> pion = cj.Series.from_correlator(np.exp(-0.4 * t) * noise[0], times=t)
        >>> data = {12: 0.7 * np.exp(-0.4 * 12) * noise[1]}
        >>> series = cj.Series.from_three_point(data, source=pion, sink=pion, margin=1)
        >>> print(f"{cj.reconstruct(series, poles=1).matrix_elements[0][0, 0]:.2f}")
        0.70
        """
        for name, end in (("source", source), ("sink", sink)):
            if not isinstance(end, Series):
                raise InputError(f"{name} must be a Series, not {shown(end)}")
        ends = (source._data,) if sink is source else (source._data, sink._data)
        return series_around(with_three_point(data, ends, margin), cls)

    @classmethod
    def from_imaginary_time(
        cls,
        data: Any,
        *,
        times: Iterable[Number],
        beta: Number,
        support: tuple[Number, Number] | None = None,
        statistics: str = "fermion",
        even: bool = False,
        sign: int | None = None,
        sigma: Levels = None,
        bound: Levels = None,
        cov: Any = None,
        bin_size: int | Literal["auto"] = "auto",
        resampled: str | None = None,
        samples: bool | None = None,
    ) -> "Series":
        """G(τ) = ∫ A(ω) e^(−τω)/(1 + e^(−βω)) dω over `support`, at `times` in [0, β]. The fit is then A(ω).

        For a "boson", G(τ) = ∫ A(ω) ω e^(−τω)/(1 − e^(−βω)) dω, so the fit is the spectral function over ω.
        `even` says that A(−ω) = A(ω). ``sign=-1`` says that the data are −G. Without `sign` or `support`,
        they are read from the data, as for the other thermal kernels.

        >>> tau = np.linspace(0, 5, 21)
        >>> g = np.exp(-tau) / (1 + np.exp(-5))  # one level, at ω = 1
        >>> series = cj.Series.from_imaginary_time(g, times=tau, beta=5, support=(-4, 4), sigma=1e-5)
        >>> print(f"{cj.reconstruct(series, poles=1).poles[0].position:.2f}")
        1.00
        """
        times = as_list(times, "times", MAX_VALUES)
        given = Given(
            at_times(data, times), "data", sigma, bound, cov, bin_size, resampled, _of_corr(data, samples)
        )
        held = given.real(MAX_VALUES, len(times))
        kernel = arguments.imaginary_time(held, times, beta, support, statistics, even, sign)
        series = _series(held, kernel, cls, times)
        series._data.doubts += arguments.guessed_sign(held, kernel) if sign is None else ()
        return _thermal(series, True, support)

    @classmethod
    def from_matsubara(
        cls,
        data: Any,
        *,
        frequencies: Iterable[Number] | None = None,
        beta: Number | None = None,
        support: tuple[Number, Number] | None = None,
        statistics: str = "fermion",
        even: bool = False,
        sign: int | None = None,
        sigma: Levels = None,
        bound: Levels = None,
        cov: Any = None,
        bin_size: int | Literal["auto"] = "auto",
        resampled: str | None = None,
        samples: bool | None = None,
    ) -> "Series":
        """G(iν) = ∫ A(ω)/(iν − ω) dω over `support`, at the real `frequencies` ν. The fit is then A(ω).

        For a "boson", G(iν) = ∫ A(ω) ω/(ω − iν) dω. `even` says that A(−ω) = A(ω), and real data are then the
        part that does not vanish: the imaginary one for a fermion, and the real one for a boson. In place of
        `frequencies`, `beta` gives the Matsubara frequencies from the lowest up, or on both sides if the data
        are mirrored.

        >>> nu = (2 * np.arange(20) + 1) * np.pi / 5
        >>> series = cj.Series.from_matsubara(1 / (1j * nu - 1), frequencies=nu, support=(-4, 4), sigma=1e-5)
        >>> print(f"{cj.reconstruct(series, poles=1).poles[0].position:.2f}")
        1.00
        """
        given = Given(data, "data", sigma, bound, cov, bin_size, resampled, samples)
        if (frequencies is None) == (beta is None):
            raise InputError("pass either frequencies=, or beta= to compute them")
        if frequencies is None:
            frequencies = green_function.frequencies_for(
                data, scaled_float(exact(beta, "beta"), 0), statistics, samples
            )
        frequencies = as_list(frequencies, "frequencies", MAX_VALUES)
        held = given.real_or_complex(MAX_VALUES, len(frequencies), lambda: True)
        kernel = arguments.matsubara(held.rows, held.both_parts, frequencies, support, statistics, even, sign)
        return _thermal(_series(held, kernel, cls, frequencies), sign is not None, support)

    @classmethod
    def from_legendre(
        cls,
        data: Any,
        *,
        beta: Number,
        support: tuple[Number, Number] | None = None,
        statistics: str = "fermion",
        even: bool = False,
        sign: int | None = None,
        sigma: Levels = None,
        bound: Levels = None,
        cov: Any = None,
        bin_size: int | Literal["auto"] = "auto",
        resampled: str | None = None,
        samples: bool | None = None,
    ) -> "Series":
        """G_l = √(2l+1) ∫₀^β P_l(2τ/β − 1) G(τ) dτ for l = 0, 1, …, as in TRIQS. The fit is then A(ω).

        G(τ) is negative: it is that of `from_imaginary_time` with ``sign=-1``.

        >>> series = cj.Series.from_legendre([-2.5] + [0] * 9, beta=5, support=(-4, 4), sigma=1e-5)  # G = −½
        >>> print(f"{cj.reconstruct(series, poles=1, density=False).poles[0].weight:.3f}")
        1.000
        """
        held = Given(data, "data", sigma, bound, cov, bin_size, resampled, samples).real(MAX_VALUES)
        kernel = arguments.legendre(held.rows, beta, support, statistics, even, sign)
        return _thermal(_series(held, kernel, cls), sign is not None, support)

    @classmethod
    def from_triqs(cls, gf: Any, **options: Any) -> "Series":
        """A TRIQS `Gf` at imaginary times or frequencies, also on a DLR mesh, or of Legendre coefficients.

        β, the statistics and the mesh are its own. The `options`, such as `sigma` and `support`, are those of
        `from_imaginary_time`. On a full mesh of frequencies, the values are those with ν ≥ 0.

        It takes any object with the `mesh` and the `data` of a `Gf`, and never imports TRIQS.

        >>> cj.Series.from_triqs([0.5, 0.25])  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        cauchyjump.InputError: gf must be a TRIQS Gf on one of ...
        """
        variable, beta, statistics, mesh, values, _ = green_function.of_triqs(gf)
        options |= {"statistics": statistics, "samples": False}
        if variable == green_function.FREQUENCIES:
            return cls.from_matsubara(values, frequencies=mesh, **options)
        if variable == green_function.TIMES:
            return cls.from_imaginary_time(values, times=mesh, beta=beta, **options)
        return cls.from_legendre(values, beta=beta, **options)

    @classmethod
    def from_kernel(
        cls,
        data: Any,
        kernel: Callable[[Floats], Any],
        *,
        support: tuple[Number, Number],
        sigma: Levels = None,
        bound: Levels = None,
        cov: Any = None,
        bin_size: int | Literal["auto"] = "auto",
        resampled: str | None = None,
        samples: bool | None = None,
    ) -> "Series":
        """dataᵢ = ∫ Kᵢ(x) A(x) dx over `support`, whose upper end may be `math.inf`. The fit is then A(x).

        `kernel(x)` takes an array, and gives one row for each value, real or complex. It is tabulated here,
        and never called again.

        >>> k = np.arange(1, 13)  # below, the cosine transform of A = 1 on (0, 1)
        >>> cosines = lambda x: np.cos(np.outer(k, x))
        >>> series = cj.Series.from_kernel(np.sin(k) / k, cosines, support=(0, 1), sigma=1e-6)
        >>> print(f"{cj.reconstruct(series)(0.5):.1f}")
        1.0
        """
        given = Given(data, "data", sigma, bound, cov, bin_size, resampled, samples)
        held = given.real_or_complex(MAX_VALUES, None, lambda: arguments.is_complex_kernel(kernel, support))
        return _series(held, arguments.tabulated(held.rows, held.both_parts, kernel, support), cls)

    @classmethod
    def from_samples(
        cls,
        samples: Any,
        *,
        bin_size: int | Literal["auto"] = "auto",
        threshold: Number | Literal["auto"] | None = None,
        support: tuple[Number, Number] | Literal["auto"] | None = None,
        first: int = 0,
        basis: str = "power",
        resampled: str | None = None,
        left_threshold: Number | Literal["auto"] | None = None,
        growth: tuple[Number, Number] | tuple[Number, Number, Number] | None = None,
        power: Number | None = None,
    ) -> "Series":
        """Samples of Taylor coefficients or, given `support`, of moments: one sample a row.

        With `left_threshold`, there is a cut on the right only if `threshold` is given.

        >>> cj.Series.from_samples([[1, 2], [3, 2], [2, 5]]).values
        (Fraction(2, 1), Fraction(3, 1))
        """
        column, stated = read_samples(samples, bin_size, "samples", resampled)
        if any(one is not None for one in (left_threshold, growth, power)):
            if support is not None or basis != "power":
                raise InputError(
                    "left_threshold, growth and power are for Taylor coefficients, which have no "
                    "support and no basis"
                )
            return series_of(
                column,
                stated,
                series_convention(column, stated, threshold, left_threshold, first, growth, power),
                cls,
            )
        if basis == "power":
            return series_of(column, stated, _indexed(column, stated, threshold, support, first), cls)
        if support is None or threshold is not None:
            raise InputError(f"basis={shown(basis)} is for moments, which have a support and no threshold")
        return series_of(column, stated, arguments.orthogonal(len(column.values), support, basis, first), cls)

    @classmethod
    def from_function(
        cls,
        F: Callable[[Any], Any],
        n_max: int,
        *,
        digits: int | None = None,
        breakpoints: Iterable[Number] | None = None,
    ) -> "Series":
        """The coefficients a₀…a_{n_max} of a known F on [1, ∞): float64, or rounded to `digits` digits.

        More than 15 digits need an F that computes with mpmath. `breakpoints` are the x at which F jumps
        or kinks. An integral that does not reach the accuracy is an `InputError`.

        >>> print(f"{float(cj.Series.from_function(lambda x: 1 / x, 3).values[3]):.3f}")
        0.250
        """
        column = read_column(taylor_coefficients(F, n_max, digits, breakpoints), "the coefficients")
        computed = Stated((Fraction(0),) * len(column.values), "computed from F")
        return series_of(column, computed, taylor_convention(1, 0), cls)

    def window(self, first: Number, last: Number) -> "Series":
        """The values whose times, frequencies or indices lie from `first` to `last`, with their noise.

        >>> cj.Series([1, 2, 3, 4]).window(1, 2).values
        (Fraction(2, 1), Fraction(3, 1))
        """
        return series_around(combining.window(self._alone("window"), first, last), type(self))

    def with_integral(self, w: Callable[[Floats], Any], value: Any, sigma: Any = 0) -> "Series":
        """The series, and the knowledge that ∫ w dμ = `value` ± `sigma`, such as a norm or a sum rule.

        `w` is tabulated here. The integral does not count among the values.

        >>> series = cj.Series.from_moments([1 / 2, 1 / 3, 1 / 4, 1 / 5], support=(0, 1), first=1, sigma=1e-3)
        >>> fit = cj.reconstruct(series.with_integral(lambda t: 1, 1))
        >>> print(f"{fit.integrate(lambda t: 1)[0]:.5f}")
        1.00000
        """
        return series_around(
            combining.with_integral(self._alone("with_integral"), w, value, sigma), type(self)
        )

    def _alone(self, purpose: str) -> Data:
        if self._data.three_point:
            raise InputError(f"{purpose} is not for three-point functions: apply it to their source or sink")
        return self._data

    def join(self, *others: "Series", share: Literal["spectrum", "energies"] = "spectrum") -> "Series":
        """`Series.join(a, b, …)`: independent measurements of one spectrum, under any kernels.

        The spectrum lives where their supports overlap. The values of each follow those of the one before.
        With ``share="energies"`` they are correlators at the same times whose states have weights of their
        own, and the fit is that of a column of them.

        >>> early = cj.Series.from_correlator([0.9, 0.8], times=[1, 2], sigma=0.01)
        >>> len(cj.Series.join(early, cj.Series.from_correlator([0.3], times=[12], sigma=0.02)))
        3
        """
        for index, one in enumerate(parts := (self, *others)):
            if not isinstance(one, Series):
                raise InputError(f"Series.join takes series, but argument {index} is {shown(one)}")
        joined = (
            combining.join if choice(share, "share", ("spectrum", "energies")) == "spectrum" else as_a_column
        )
        return series_around(joined([one._alone("join") for one in parts]), type(self)) if others else self

    @property
    def values(self) -> tuple[Any, ...]:
        """The values as given, as exact Fractions, complex numbers or matrices. For samples, their means."""
        if whole := self._data.three_point:
            return tuple(whole.as_given(whole.held).tolist())
        values = self._data.column.values
        if self._data.elements.shape:
            return tuple(as_given(self._data, np.array([scaled_float(value, 0) for value in values])))
        pairs = zip(*places_of(self._data), strict=True)
        return tuple(values[i] if j < 0 else complex(values[i], values[j]) for i, j in pairs)

    @property
    def first(self) -> int:
        """The index n of the first value; 0 for a correlator."""
        return int(getattr(self._data.convention, "first", 0))

    @property
    def support(self) -> tuple[float, float]:
        """The interval outside which the function is zero."""
        return self._data.convention.support

    def __len__(self) -> int:
        return len(self.values if self._data.three_point else places_of(self._data).real)

    def __repr__(self) -> str:
        if whole := self._data.three_point:
            return f"<Series: {whole.describe()}; noise {whole.stated.source}>"
        noise = self._data.stated.source if self._data.stated else "not stated"
        return f"<Series: {describe(self._data)}; noise {noise}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if whole := (data := self._data).three_point:
            ends = tuple(map(series_around, whole.ends))
            return three_point_series, (
                ends,
                whole.separations,
                whole.margin,
                whole.values,
                whole.stated,
                data.reading,
            )
        rest = data.reading, data.order, data.elements, data.doubts, data.shared_exponent, data.unstated
        return series_of, (data.column, data.stated, data.convention, type(self), *rest)


def series_of(
    column: Column,
    stated: Stated | None,
    convention: Convention,
    kind: type[Series] = Series,
    reading: Reading = (),
    order: Integers | None = None,
    elements: Elements = SCALAR,
    doubts: Reading = (),
    shared_exponent: int | None = None,
    unstated: frozenset[str] = frozenset(),
) -> Series:
    data = make_data(column, stated, convention, elements)
    data.reading, data.order, data.doubts, data.shared_exponent = reading, order, doubts, shared_exponent
    data.unstated = unstated
    return series_around(data, kind)


def three_point_series(
    ends: tuple[Series, ...],
    separations: tuple[int, ...],
    margin: int,
    values: Floats,
    stated: Stated,
    reading: Reading,
) -> Series:
    whole = ThreePoint(tuple(end._data for end in ends), separations, margin, values, stated)
    return with_reading(series_around(attached(whole)), reading)


def series_around(data: Data, kind: type[Series] = Series) -> Series:
    series = kind.__new__(kind)
    series._data = data
    return series


def _of_corr(data: Any, samples: bool | None) -> bool | None:
    """The first axis of a pyerrors `Corr` is the time."""
    return False if samples is None and type(data).__name__ == "Corr" else samples


def _series(held: Held, convention: Convention, kind: type[Series], labels: Iterable[Number] = ()) -> Series:
    """The convention has sorted any times or frequencies, so that no result depends on their order."""
    column, stated, order, keys = held.column, held.stated, None, [exact(label, "") for label in labels]
    rows = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    if not (np.diff(rows) > 0).all():
        rows = np.r_[rows, rows + len(keys)] if convention.is_complex else rows
        places = np.add.outer(len(rows) * np.arange(len(held.elements)), rows).ravel()
        column, stated, order = column_at(column, places), stated and stated.taken(places), np.argsort(rows)
    if held.matrices:
        convention = as_kernel(convention, held.rows, "a matrix")
    series = series_of(column, stated, convention, kind, order=order, elements=held.elements)
    if held.matrices:
        series._data.doubts = asymmetry(series._data, held.matrices)
    return series


def _thermal(series: Series, is_sign_settled: bool, support: Any) -> Series:
    series._data = with_sign_and_support(series._data, is_sign_settled, support is not None)
    return series


def with_reading(series: Series, reading: Reading) -> Series:
    """For a series that has just been made."""
    series._data.reading = reading + series._data.reading
    return series


def as_series(series: Series | Iterable[Number]) -> Series:
    return series if isinstance(series, Series) else Series(series)


def data_of(series: Series | Iterable[Number]) -> Data:
    """The package's way into a series. It is a function so that it adds nothing to the public class."""
    return as_series(series)._data


def in_form_for(series: Series, needs_moments: bool) -> Series:
    """The same values, as exact power moments or through their kernel: whichever suits the method."""
    data = data_of(series)
    if (convention := suited(data, needs_moments)) is data.convention:
        return series
    return series_around(remade(data, convention=convention), type(series))


def taylor_convention(threshold: Number, first: int) -> Taylor:
    return Taylor(exact(threshold, "threshold"), whole_number(first, "first", 0, MAX_COEFFICIENTS))


def _is_auto(option: object) -> bool:
    return isinstance(option, str) and option == "auto"


def _power_moments(column: Column, stated: Stated | None, support: Any, first: int) -> Convention:
    if unbounded := unbounded_convention(column, stated, support, first):
        return unbounded
    ends = [support] * 2 if _is_auto(support) else as_list(support, "support")
    if len(ends) != 2:
        raise InputError(f"support must be a pair (lo, hi) or 'auto', not {shown(support)}")
    low, high = (None if _is_auto(end) else exact(end, f"support[{index}]") for index, end in enumerate(ends))
    first = whole_number(first, "first", 0, MAX_COEFFICIENTS)
    if low is None or high is None:
        return find_support(column, stated, low, high, first)
    return Moments(low, high, first)


def _indexed(
    column: Column, stated: Stated | None, threshold: Number | None, support: Any, first: int
) -> Convention:
    if support is None:
        return series_convention(column, stated, 1 if threshold is None else threshold, None, first)
    if threshold is not None:
        raise InputError("threshold and support were given together: moments have a support and no threshold")
    return _power_moments(column, stated, support, first)
