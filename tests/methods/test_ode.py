"""`method="ode"`, and the stage of `auto` that rests on it. Every truth is a closed form."""

import pickle
import warnings
from fractions import Fraction
from math import comb, factorial, log

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import beta, ellipkm1

import cauchyjump as cj

X = np.linspace(1.03, 19.9, 120)
STEP = np.array([log(10)] + [(1 - 10.0**-n) / n for n in range(1, 31)])


def even(moment, count):
    return [0 if n % 2 else moment(n // 2) for n in range(count)]


def honeycomb_walks(n):
    return sum(comb(n, k) ** 2 * comb(2 * k, k) for k in range(n + 1))


def rising(a, n):
    return np.prod([a + k for k in range(n)], initial=Fraction(1))


def ode(series, **options):
    return cj.reconstruct(series, method="ode", **options)


def ode_unless_refused(series):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cj.ReliabilityWarning)
        try:
            return ode(series)
        except cj.InputError as error:
            if "differential equation" not in str(error):
                raise
    return None


def noisy(values, sigma, seed=0):
    return cj.Series(np.random.default_rng(seed).normal(values, sigma), sigma=sigma)


def coverage(fit, x, truth):
    lower, upper = fit.band(x)
    return np.mean((lower <= truth) & (truth <= upper))


@pytest.mark.parametrize("method", ["ode", "auto"])
def test_a_step_comes_out_sharp(method):
    fit = cj.reconstruct(STEP, method=method)
    assert np.abs(fit(X) - (X < 10)).max() < 1e-11
    assert coverage(fit, X, X < 10) > 0.9
    assert fit.equation.startswith("(1 − 1.1 z + 0.1 z²) θf = 0.9 z,")
    for point, place in zip(fit.singularities, (1, 10), strict=True):
        assert abs(point.position - place) < 4 * point.position_error < 1e-10
        assert abs(point.exponent) < 4 * point.exponent_error < 1e-10
    assert fit.integrate(lambda x: 1) == pytest.approx((9, 0), abs=1e-10)
    assert fit.cauchy(3 + 1e-3j) == pytest.approx(np.log((7 - 1e-3j) / (-2 - 1e-3j)), abs=1e-10)
    assert "every simpler equation misses" in " ".join(str(fit).split())


def test_the_square_lattice():
    fit = cj.reconstruct(
        cj.Series.from_moments(even(lambda n: comb(2 * n, n) ** 2, 23), support=(-4, 4)), method="auto"
    )
    x = np.linspace(-3.9, 3.9, 40)
    assert fit(x) == pytest.approx(ellipkm1(x * x / 16) / (2 * np.pi**2), rel=1e-12)
    assert [one[:2] for one in fit.singularities] == pytest.approx(
        np.array([(-4, 0), (0, 0), (4, 0)]), abs=1e-12
    )
    assert fit.equation.startswith("(1 − 16 z²) θ²f − 32 z² θf − 16 z² f = 0,")


@pytest.mark.parametrize(
    ("walks", "count", "edge", "points"),
    [
        (honeycomb_walks, 39, 3, {-3: 0, -1: 0, 0: 1, 1: 0, 3: 0}),
        (lambda n: comb(2 * n, n) * honeycomb_walks(n), 61, 6, {-6: 0.5, -2: 0.5, 2: 0.5, 6: 0.5}),
    ],
)
def test_a_lattice_has_its_van_hove_points_and_its_later_moments(walks, count, edge, points):
    fit = ode(cj.Series.from_moments(even(walks, count), support=(-edge, edge)))
    assert [one[:2] for one in fit.singularities] == pytest.approx(np.array([*points.items()]), abs=1e-12)
    for n in (0, 1, 45):
        assert fit.integrate(lambda x, n=n: x ** (2 * n))[0] == pytest.approx(walks(n), rel=1e-10)


@pytest.mark.parametrize("power", [Fraction(1, 2), Fraction(1, 10)])
@pytest.mark.parametrize("support", [(0, 1), (-0.5, 2)])
def test_integrals_are_right_across_singular_points(power, support):
    moments = [rising(power, n) / rising(2 * power, n) for n in range(12)]
    fit, a = ode(cj.Series.from_moments(moments, support=support)), float(power)
    value, error = fit.integrate(np.exp)
    assert abs(value - float(mpmath.hyp1f1(a, 2 * a, 1))) < 4 * error + 1e-9
    assert error < 1e-5
    assert fit(0.3) == pytest.approx(0.21 ** (a - 1) / beta(a, a), rel=1e-12)


@pytest.mark.parametrize("sigma", [0, 1e-11])
def test_a_bound_state_is_a_pole(sigma):
    """The end of a chain with the potential 2 binds a state at 5/2, of weight 3/4."""
    chain = np.diag([2] + [0] * 11) + np.eye(12, k=1, dtype=int) + np.eye(12, k=-1, dtype=int)
    moments = [int(np.linalg.matrix_power(chain, n)[0, 0]) for n in range(20)]
    sigma = sigma * np.array(moments)
    values = np.random.default_rng(0).normal(moments, sigma) if sigma.any() else moments
    fit = cj.reconstruct(cj.Series.from_moments(values, support=(-3, 3), sigma=sigma), method="auto")
    (pole,) = fit.poles
    assert abs(pole.position - 2.5) < 4 * pole.position_error < 1e-7
    assert abs(pole.weight - 0.75) < 4 * pole.weight_error < 1e-5
    value, error = fit.integrate(lambda x: x * x)
    assert abs(value - 5) < 4 * error < 1e-7


def test_half_of_a_wishart_matrix_is_a_pole_at_zero():
    moments = [1] + [
        sum(2**r * Fraction(comb(n, r) * comb(n - 1, r), r + 1) for r in range(n)) for n in range(1, 14)
    ]
    fit = ode(cj.Series.from_moments(moments, support=(0, 6)))
    assert [pole[:2] for pole in fit.poles] == pytest.approx(np.array([(0, 0.5)]), abs=1e-8)
    assert fit.integrate(lambda x: 1)[0] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("options", [{}, {"positive": True}, {"poles": 1}], ids=str)
def test_a_pole_below_a_cut(options):
    fit = cj.reconstruct(
        [Fraction(1, (n + 1) * 3**n) + Fraction(1, 2**n) for n in range(24)], method="auto", **options
    )
    assert [pole[:2] for pole in fit.poles] == pytest.approx(np.array([(2, 2)]), abs=1e-8)
    assert [point[:2] for point in fit.singularities] == pytest.approx(np.array([(2, -1), (3, 0)]), abs=1e-8)
    assert fit.integrate(lambda x: 1 / x)[0] == pytest.approx(2, abs=1e-10)
    assert fit.cauchy(-1) == pytest.approx(2 / 3 + 3 * log(4 / 3), abs=1e-10)


def test_moments_that_start_late():
    fit = ode(cj.Series.from_moments([Fraction(1, n + 1) for n in range(2, 16)], support=(0, 1), first=2))
    assert fit.integrate(np.exp) == pytest.approx((np.e - 1, 0), abs=1e-9)


def test_what_cannot_be_integrated_is_said():
    # f = (1 − z)^(−3/2) has F = −(x − 1)^(−3/2)/π.
    values = [rising(Fraction(3, 2), n) / factorial(n) for n in range(14)]
    with pytest.warns(cj.ReliabilityWarning) as caught:
        fit = ode(values)
    assert any("F cannot be integrated at x = 1" in str(one.message) for one in caught)
    assert fit(5) == pytest.approx(-1 / (8 * np.pi), rel=1e-12)
    assert fit.integrate(lambda x: 1 / x)[1] == np.inf


def test_a_subtraction_constant_is_said():
    with pytest.warns(cj.ReliabilityWarning) as caught:
        fit = ode([0] + [Fraction(1, (n + 1) ** 2) for n in range(1, 20)])
    assert any("holds a constant" in str(one.message) for one in caught)
    assert fit(X) == pytest.approx(np.log(X) / X, rel=1e-11)


def test_a_correlator_and_a_late_start():
    times = np.arange(2, 26)
    fit = ode(cj.Series.from_correlator(np.exp(-times / 2) / times**2, times=times, threshold=0.5))
    assert fit([0.7, 1.5]) == pytest.approx([0.2, 1], rel=1e-7)
    fit = ode(cj.Series([Fraction(1, n * 4**n) for n in range(2, 14)], threshold=4, first=2))
    assert fit([5, 50]) == pytest.approx([1, 1], rel=1e-12)
    assert fit.equation.startswith("(1 − 0.25 z) θf = 0.0625 z²,")


def test_weight_off_the_support_is_refused():
    with pytest.raises(cj.InputError, match="weight off the support"):
        ode(cj.Series.from_moments([comb(2 * n, n) for n in range(12)], support=(0, 3.5)))


@pytest.mark.parametrize("correlated", [False, True])
def test_errors_hold_over_many_draws_of_noise(correlated):
    index = np.arange(31)
    covariance = 1e-18 * (0.8 if correlated else 0.0) ** np.abs(index - index[:, None])
    misses = []
    for values in np.random.default_rng(1).multivariate_normal(STEP, covariance, 12, method="cholesky"):
        fit = ode(cj.Series(values, cov=covariance))
        (value, error), edge = fit.integrate(lambda x: np.exp(-x / 4)), fit.singularities[1]
        lower, upper = fit.band(4.0)
        misses.append(
            [
                (value - 4 * (np.exp(-0.25) - np.exp(-2.5))) / error,
                (edge.position - 10) / edge.position_error,
                (fit(4.0) - 1) / (upper - lower) * 3.92,
            ]
        )
    scatter = np.sqrt(np.mean(np.square(misses), axis=0))
    assert ((scatter > 0.1) & (scatter < 1.5)).all()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("stated", [{}, {"sigma": 1}, {"sigma": 1e-9}])
def test_pure_noise_confirms_nothing(seed, stated):
    fit = ode_unless_refused(cj.Series(np.random.default_rng(seed).normal(size=8 + 5 * seed), **stated))
    assert fit is None or (fit.warnings and (fit.equation, fit.singularities, fit.poles) == (None, (), ()))


@pytest.mark.parametrize("count", range(1, 6))
def test_too_few_values_confirm_nothing(count):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cj.ReliabilityWarning)
        assert cj.reconstruct(STEP[:count], method="auto").equation is None


def test_vanishing_odd_moments_confirm_nothing():
    """Three even moments of the chain fit an equation exactly, and six values would seem to confirm it."""
    series = cj.Series.from_moments(even(lambda n: comb(2 * n, n), 8), support=(-2.5, 2.5))
    with pytest.warns(cj.ReliabilityWarning, match="no differential equation is confirmed"):
        fit = ode(series)
    assert fit.equation is None


@pytest.mark.parametrize("sigma", [1e-12, 1e-9, 1e-6])
def test_a_function_with_no_equation_gets_no_narrow_band(sigma):
    def function(x):
        return np.sqrt(1 - 1 / x) * (1 / np.cosh(np.minimum(x, 99) - 3) + 0.1 / (x * np.log(4 * x)))

    def coefficient(n):
        return quad(
            lambda u: 2 * u * function(1 / (1 - u * u)) * (1 - u * u) ** (n - 1),
            0,
            1,
            epsabs=1e-14,
            epsrel=1e-13,
            limit=200,
        )[0]

    series = noisy([coefficient(n) for n in range(25)], sigma)
    fit = ode_unless_refused(series)
    assert fit is None or coverage(fit, X, function(X)) > 0.9
    fit = cj.reconstruct(series, method="auto")
    assert fit.equation is None or coverage(fit, X, function(X)) > 0.9


def test_a_value_does_not_depend_on_the_other_points():
    fit = ode(noisy(STEP, 1e-10))
    assert fit(X)[::17].tolist() == [fit(x) for x in X[::17]]


def test_a_fit_survives_saving_and_pickling(tmp_path):
    fit = ode(noisy(STEP, 1e-10))
    fit.save(tmp_path / "fit.json")
    for copy in (cj.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert np.array_equal(copy.band(X), fit.band(X))
        assert (copy.equation, copy.singularities, str(copy)) == (fit.equation, fit.singularities, str(fit))
