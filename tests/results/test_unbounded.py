"""Moments on a half-line or the whole line."""

import math
from fractions import Fraction
from math import comb, factorial, inf

import mpmath
import numpy as np
import pytest
from reduced_cases import fitted, moments, taylor

import cauchyjump as cj

X = np.linspace(0.1, 16, 80)
SIZES = [
    Fraction(factorial(n + 3), 12) / 2**n + Fraction(factorial(n + 9), 2 * factorial(9)) for n in range(12)
]
DENSITY = 16 * X**3 * np.exp(-2 * X) / 12 + X**9 * np.exp(-X) / (2 * factorial(9))
EXPONENTIAL = [factorial(n) for n in range(9)]
NORMAL = [math.prod(range(1, n, 2)) * (1 - n % 2) for n in range(12)]


def check(fit, x, truth, within):
    lower, upper = fit.band(x)
    assert np.linalg.norm(fit(x) - truth) < within * np.linalg.norm(truth)
    assert np.linalg.norm(upper - lower) < 20 * within * np.linalg.norm(truth)
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.9
    assert not fit.warnings


@pytest.fixture(scope="module")
def sizes():
    return fitted(moments(SIZES, (0, inf)), positive=True, effort=4)


def test_two_sizes(sizes):
    check(sizes, X, DENSITY, 0.1)
    assert sizes.series.support == (0, inf)
    assert sizes.predicted == pytest.approx([float(one) for one in SIZES], rel=1e-4)
    value, error = sizes.integrate(lambda x: np.exp(-x))
    assert abs(value - ((2 / 3) ** 4 + 2**-10) / 2) < 3 * error < 3e-3


@pytest.mark.parametrize(("unit", "end"), [(Fraction(1, 10**9), 0), (Fraction(-3000), 7), (Fraction(1), -40)])
def test_units_direction_and_origin_play_no_part(sizes, unit, end):
    values = [sum(comb(n, j) * SIZES[j] * end ** (n - j) for j in range(n + 1)) * unit**n for n in range(12)]
    fit = fitted(moments(values, (end * unit, inf) if unit > 0 else (-inf, end * unit)), positive=True)
    # Rounding sends the chains along other paths, so the two agree to within their Monte Carlo error.
    change, (value, error) = (
        fit((X + end) * float(unit)) * abs(float(unit)) - sizes(X),
        sizes.cauchy(1j, error=True),
    )
    assert np.linalg.norm(change) < np.linalg.norm(np.diff(sizes.band(X), axis=0)) / 6
    assert fit.cauchy((end + 1j) * float(unit)) * float(unit) == pytest.approx(value, abs=error)


def test_the_whole_line_with_noise():
    x = np.linspace(-30, 30, 3001)
    density = np.exp(-((x + 1) ** 2)) + 0.5 / np.cosh(2 * (x - 1.5)) ** 2
    values, sigma = (np.array([part**n @ density / 50 for n in range(13)]) for part in (x, np.abs(x)))
    series = moments(np.random.default_rng(0).normal(values, 1e-6 * sigma), (-inf, inf), sigma=1e-6 * sigma)
    check(fitted(series), x[1350:1700], density[1350:1700], 0.15)


def test_a_density_of_both_signs_has_a_band_past_its_fit():
    fit = fitted(moments([factorial(n) * (1 - Fraction(n + 1, 2)) for n in range(12)], (0, inf)))
    x = np.array([1, 3, 8, 40, 60])
    lower, upper = fit.band(x)
    assert ((lower < (1 - x / 2) * np.exp(-x)) & ((1 - x / 2) * np.exp(-x) < upper)).all()
    assert upper[0] - lower[0] < 0.2


def test_poles_and_a_density_that_ends():
    fit = fitted(moments([2**n + Fraction(5**n, 2) for n in range(10)], (0, inf)))
    assert np.array(fit.poles)[:, :2].ravel() == pytest.approx([2, 1, 5, 0.5])
    flat = fitted(moments([Fraction(1, n + 1) for n in range(14)], (0, inf)))
    assert flat([0.5, 0.95, 1.1]) == pytest.approx([1, 1, 0], abs=1e-9)


@pytest.mark.parametrize("width", [0.2, 0.5, 1.0])
def test_a_log_normal_is_not_fixed_by_its_moments(width):
    fit = fitted(moments([math.exp((n * width) ** 2 / 2) for n in range(8)], (0, inf)))
    assert fit.warnings[0].code == "indeterminate"


def test_carlemans_limit_is_not_taken_for_too_fast():
    assert not moments([factorial(2 * n + 1) for n in range(12)], (0, inf))._data.convention.is_indeterminate


def test_bounds_are_markovs_and_cantellis():
    def beyond(count):
        return cj.bounds(moments(EXPONENTIAL[:count], (0, inf)), lambda x: 1.0 * (x > 8), breakpoints=[8])

    assert beyond(2) == pytest.approx((0, 1 / 8), abs=1e-6)
    assert beyond(3) == pytest.approx((0, 1 / 50), abs=1e-6)


def test_bounds_hold_far_past_any_fit():
    series = moments(EXPONENTIAL, (0, inf))
    lower, upper = cj.bounds(series, lambda x: 1.0 * (x > 200), breakpoints=[200])
    assert lower <= math.exp(-200) < upper < 1e-9
    assert cj.bounds(series, lambda x: x**9)[1] == inf
    assert cj.bounds(series, lambda x: x**3) == pytest.approx((6, 6), rel=1e-5)


def test_bounds_on_the_whole_line_and_on_a_divergent_series():
    normal = moments([one * Fraction(1, 1000) ** n for n, one in enumerate(NORMAL)], (-inf, inf))
    lower, upper = cj.bounds(normal, lambda x: np.cos(1000 * x))
    assert lower < math.exp(-0.5) < upper < lower + 1e-4
    lower, upper = cj.bounds(taylor([factorial(n) for n in range(14)], 0), lambda x: 1 / (1 + x))
    assert lower < mpmath.e * mpmath.e1(1) < upper < lower + 1e-3


@pytest.mark.parametrize(
    ("values", "support", "first", "words"),
    [
        ([1], (0, inf), 0, "too few"),
        (NORMAL, (inf, 0), 0, "lo < hi"),
        (NORMAL, ("auto", inf), 0, "cannot be 'auto'"),
        (NORMAL, (-inf, inf), 1, "from n = 0"),
        ([factorial(n) for n in range(12)], (0, "auto"), 0, "has no end"),
    ],
)
def test_refusals(values, support, first, words):
    with pytest.raises(cj.InputError, match=words):
        moments(values, support, first)


def test_atoms_behind_moments_on_a_half_line():
    series = cj.Series.from_moments([3 * 2**n + 7 * 5**n for n in range(6)], support=(0, math.inf))
    poles = cj.reconstruct(series, poles=2, density=False).poles
    assert np.array([pole[:2] for pole in poles]) == pytest.approx(np.array([[2, 3], [5, 7]]), rel=1e-9)
