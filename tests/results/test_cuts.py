"""A cut on the left, and one on each side."""

import cmath
import math
from fractions import Fraction

import numpy as np
import pytest
from reduced_cases import fitted, taylor

import cauchyjump as cj

# F = 1/x from 1, and −2/x up to −2.
TWO = [(1 - Fraction(-1, 2) ** n) / (n + 1) for n in range(24)]


@pytest.mark.parametrize("left", [-2, "auto"])
def test_a_left_cut_with_a_pole(left):
    fit = fitted(
        taylor([Fraction(-1, 2) ** n / (n + 1) + Fraction(-1, 3) ** n for n in range(24)], left=left)
    )
    assert fit.series.support == (-math.inf, -2)
    assert fit([-5, -2.5, -1, 3]) == pytest.approx([-0.4, -0.8, 0, 0])
    assert fit.poles[0][:2] == pytest.approx((-3, -3))
    assert [point.position for point in fit.singularities] == pytest.approx([-3, -2])
    for z in (1, -4 + 1j, -5):
        assert fit.cauchy(z) == pytest.approx(2 * cmath.log(1 + z / 2 + 0j) / z + 3 / (3 + z))


@pytest.mark.parametrize("first", [0, 1, 2])
@pytest.mark.parametrize("cuts", [(1, -2), ("auto", "auto")])
def test_two_cuts(first, cuts):
    fit, x = fitted(taylor(TWO[first:], *cuts, first=first)), np.array([-7, -3, -1, 0, 0.5, 2, 9])
    lower, upper = fit.band(x)
    assert fit(x) == pytest.approx([2 / 7, 2 / 3, 0, 0, 0, 1 / 2, 1 / 9])
    assert (lower <= upper).all()
    assert [point.position for point in fit.singularities] == pytest.approx([-2, 1])
    assert fit.integrate(lambda x: x**-4.0)[0] == pytest.approx(float(TWO[3]))
    for z in (0.5, 1j, 3, -3):
        whole = -(cmath.log(complex(1 - z.real, -z.imag - 1e-30)) + 2 * cmath.log(1 + z / 2 + 0j)) / z
        assert fit.cauchy(z) == pytest.approx(whole - sum(TWO[n] * z**n for n in range(first)))


def test_poles_on_two_cuts_are_in_the_users_variable_and_order():
    terms = [3 * Fraction(-4) ** (-n - 1) + 5 * Fraction(2) ** (-n - 1) for n in range(1, 13)]
    fit = fitted(taylor(terms, 1, -1, first=1, sigma=1e-9), poles=2, positive=True)
    found, errors = np.array(fit.poles)[:, :2], np.array(fit.poles)[:, 2:]
    assert (np.abs(found - [[-4, 3], [2, 5]]) < 3 * errors).all()
    assert errors.max() < 0.1
    assert np.sqrt(np.diag(fit.pole_covariance)) == pytest.approx(errors.ravel())


def test_a_sign_that_two_cuts_cannot_keep_is_refused():
    with pytest.raises(cj.InputError, match="first=1"):
        fitted(taylor(TWO, 1, -2), positive=True)


def test_a_cut_that_starts_too_far_out_is_warned_of():
    assert "support" in [warning.code for warning in fitted(taylor(TWO, 2, -2)).warnings]


def test_bounds():
    lower, upper = cj.bounds(taylor(TWO[:14], 1, -2), lambda x: (x > 0) / x**2)
    assert 0.45 < lower < 0.5 < upper < 0.55
    left = taylor([-(Fraction(-1, 2) ** n) / (n + 1) for n in range(10)], left=-2)
    lower, upper = cj.bounds(left, lambda x: 1 / (1 - x))
    assert lower < 2 * math.log(1.5) < upper < lower + 1e-6
