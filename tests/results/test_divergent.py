"""Divergent series, against closed forms, quadratures and eigenvalues."""

import math
import re
from fractions import Fraction
from math import factorial

import mpmath
import numpy as np
import pytest
from reduced_cases import fitted, oscillator, taylor

import cauchyjump as cj

EULER = [(-1) ** n * factorial(n) for n in range(12)]


def ground_state(g):
    step = np.diag(np.sqrt(np.arange(1, 104) / 2), 1)
    x, p = 0.6 * (step + step.T), (step - step.T) / 0.6
    return np.linalg.eigvalsh(((x @ x - p @ p) / 2 + g * np.linalg.matrix_power(x, 4))[:100, :100])[0]


@pytest.fixture(scope="module")
def anharmonic():
    return fitted(taylor(oscillator(24), left=0))


@pytest.mark.parametrize(("g", "at_most"), [(0.1, 1e-10), (0.7, 5e-6), (2, 1e-3)])
def test_the_oscillator_is_summed_with_its_first_term_kept_apart(anharmonic, g, at_most):
    value, error = anharmonic.cauchy(g, error=True)
    assert abs(value - ground_state(g)) < 3 * error < 3 * at_most
    assert not anharmonic.warnings


def test_the_decay_rate_at_weak_coupling_is_bender_and_wus(anharmonic):
    g = 0.01
    rate = math.sqrt(2 / (math.pi * g)) * math.exp(-1 / (3 * g)) * (1 - 95 / 24 * g - 13165 / 1152 * g**2)
    assert anharmonic.cauchy(-g).imag == pytest.approx(rate, rel=3e-3, abs=0)


def test_all_results_are_of_one_posterior(anharmonic):
    terms, draws = oscillator(24), anharmonic.draws(2000)
    assert anharmonic.predicted == pytest.approx([float(term) for term in terms], rel=1e-8)
    value, error = anharmonic.integrate(lambda x: np.minimum(x, -1e-3) ** -4.0)
    assert abs(value - terms[3]) < 3 * error < 1e-8
    assert draws.green(1).std() == pytest.approx(anharmonic.green(1, error=True)[1], rel=0.1)
    assert draws(-0.3).std() == pytest.approx(anharmonic.smear(-0.3, 0.003)[1], rel=0.1)
    assert re.search(r"grows as Γ\(n \+ 0\.[4-7]\) · (3|3\.000.|2\.999.)ⁿ", str(anharmonic))
    assert anharmonic.poles == ()


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("first", [0, 1])
def test_eulers_series_on_either_side(side, first):
    terms = [side**n * factorial(n) for n in range(first, 12)]
    fit = fitted(taylor(terms, *((0, None) if side > 0 else (None, 0)), first=first))
    x = side * np.array([0.02, 0.5, 20])
    lower, upper = fit.band(x)
    assert fit(x) == pytest.approx(np.exp(-side / x) / x, rel=1e-11, abs=0)
    assert (lower < upper).all()
    assert fit(-side) == 0
    for z in (-side * 2, 1 + 2j, 1 - 2j, side * 0.5):
        y = side * mpmath.mpc(z + 1e-30j)
        value, error = fit.cauchy(z, error=True)
        assert abs(value - complex(-mpmath.exp(-1 / y) * mpmath.e1(-1 / y) / y - first)) < 3 * error < 1e-12


@pytest.mark.parametrize("order", [Fraction(1, 2), Fraction(3, 2), Fraction(2)])
def test_the_growth_is_found(order):
    with mpmath.workdps(40):
        k = mpmath.mpf(float(order))
        terms = [(-5) ** n * mpmath.gamma(k * n + 1) * (1 + 1 / mpmath.sqrt(n + 2)) for n in range(18)]
    growth = taylor(terms, left=0)._data.convention.growth
    assert growth.order == order
    assert growth.rate == pytest.approx(5, rel=1e-3)


def test_a_cut_on_each_side_up_to_the_origin():
    fit = fitted(taylor([math.prod(range(1, n, 2)) * (1 - n % 2) for n in range(20)], 0, 0))
    x = np.array([-2, -0.3, 0.7])
    assert fit(x) == pytest.approx(np.exp(-0.5 / x**2) / x / math.sqrt(2 * math.pi), rel=1e-10)
    assert fit.cauchy(1j) == pytest.approx(math.sqrt(math.pi * math.e / 2) * math.erfc(0.5**0.5), rel=1e-10)


def test_errors_hold_on_noisy_terms():
    sigma, pulls = 1e-4 * np.abs(EULER), []
    for seed in range(6):
        series = taylor(np.random.default_rng(seed).normal(EULER, sigma), left=0, sigma=sigma)
        value, error = fitted(series).cauchy(1, error=True)
        pulls.append(abs(value - float(mpmath.e * mpmath.e1(1))) / error)
        assert error < 3e-3
    assert 0.2 < max(pulls) < 3


def test_a_singularity_on_the_other_side_is_warned_of():
    fit = fitted(taylor([factorial(n) * (1 + Fraction(-1, 3) ** n) for n in range(22)], 0))
    assert [warning.code for warning in fit.warnings] == ["support"]


def test_growth_past_carlemans_limit_is_warned_of():
    fit = fitted(taylor([factorial(n) ** 3 for n in range(14)], 0))
    assert [warning.code for warning in fit.warnings] == ["indeterminate"]


@pytest.mark.parametrize(
    ("terms", "cuts", "words"),
    [
        ([2 ** (n * n) for n in range(15)], (0, None), "too fast"),
        ([factorial(n) ** 5 for n in range(15)], (0, None), "too fast"),
        ([1, 1, 2, 6], (0, None), "too few"),
        ([Fraction(3**n, n + 1) for n in range(15)], (0, None), "converges"),
        (EULER, (0, None), "left_threshold=0"),
        ([factorial(n) * math.cos(n) for n in range(20)], (0, 0), "off that axis"),
        (EULER, (1, 0), "threshold=None"),
        (EULER, (None, 1), "negative or 0"),
        (EULER, ("auto", None), "pass left_threshold=0"),
        ([abs(term) for term in oscillator(14)[1:]], ("auto", None), "pass threshold=0"),
    ],
)
def test_refusals(terms, cuts, words):
    with pytest.raises(cj.InputError, match=words):
        taylor(terms, *cuts)


def test_poles_are_refused():
    with pytest.raises(cj.InputError, match="cannot take poles"):
        fitted(taylor(EULER, left=0), poles=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_default_threshold_gives_way_to_the_sum(sign):
    with pytest.warns(cj.ReliabilityWarning, match="taken as a divergent series"):
        fit = cj.reconstruct([sign**n * math.factorial(n) for n in range(15)])
    assert fit.cauchy(-sign) == pytest.approx(float(mpmath.e * mpmath.e1(1)), rel=1e-10)


def test_a_series_in_the_square_is_named():
    terms = [(-1) ** (n // 2) * math.factorial(n) * (n % 2 == 0) for n in range(20)]
    with pytest.raises(cj.InputError, match="series in z²"):
        cj.Series(terms, threshold=None, left_threshold=0)
