"""Cauchy integrals and their errors, against plain integrals of the same fit and against closed forms."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.special import exp1

import cauchyjump as cj

pytestmark = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")


@cache
def fitted(name):
    rng = np.random.default_rng(5)
    if name == "correlator":
        # ρ = e^(−E) above 0.
        values = [Fraction(2, 2 + n) for n in range(16)]
        return cj.reconstruct(cj.Series.from_correlator(values, times=np.arange(16) / 2), method="bayes")
    x = np.linspace(-4, 4, 2001)
    masses = np.exp(-2 * (x - 1) ** 2) / 400
    if name == "even":
        times = np.linspace(0, 2.5, 21)
        x = x[x > 0]
        rows = x * (np.exp(-np.outer(times, x)) + np.exp(-np.outer(5 - times, x))) / -np.expm1(-5 * x)
        values = rng.normal(rows @ masses[-len(x) :], 1e-4)
        series = cj.Series.from_imaginary_time(
            values, times=times, beta=5, statistics="boson", even=True, support=(-4, 4), sigma=1e-4
        )
        return cj.reconstruct(series, method="auto", positive=True)
    nu = (2 * np.arange(30) + 1) * np.pi / 10
    values = 1 / (1j * nu[:, None] - x) @ masses + 0.3 / (1j * nu + 1.5)
    values += 1e-5 * ([1, 1j] @ rng.standard_normal((2, 30)))
    return cj.reconstruct(
        cj.Series.from_matsubara(values, frequencies=nu, support=(-4, 4), sigma=1e-5), poles=1
    )


def test_a_correlator_has_its_cauchy_integral():
    z = np.array([-1.0, 0.5 + 0.5j, 1 + 1e-12j])
    values, errors = fitted("correlator").cauchy(z, error=True)
    assert (np.abs(values - np.exp(-z) * exp1(-z)) < 3 * errors).all()
    assert errors.max() < 0.1


def test_a_correlator_that_starts_late_has_no_cauchy_integral():
    times = range(4, 20)
    series = cj.Series.from_correlator([Fraction(1, n**2) for n in times], times=times)
    fit = cj.reconstruct(series, method="bayes")
    with pytest.warns(cj.ReliabilityWarning, match="does not converge"):
        assert fit.cauchy(-1.0, error=True)[1] > 1e100


@pytest.mark.parametrize("eta", [0, 1e-3, -0.3])
@pytest.mark.parametrize("name", ["correlator", "even", "pole"])
def test_many_points_get_what_a_few_do(name, eta):
    fit, omega = fitted(name), np.random.default_rng(0).permutation(np.linspace(-4.3, 5, 1100))
    values, errors = fit.green(omega, eta, error=True)
    few_values, few_errors = fit.green(omega[::25], eta, error=True)
    np.testing.assert_allclose(values[::25], few_values, rtol=1e-8)
    np.testing.assert_allclose(errors[::25], few_errors, rtol=1e-4)


def test_errors_at_many_points_keep_what_the_data_fix():
    fit, z = fitted("pole"), 1j * (2 * np.arange(80) + 1) * np.pi / 10
    errors = fit.cauchy(z, error=True)[1]
    for index in (0, 3, 70):
        parts = [lambda x, part=part, z=z[index]: part(1 / (x - z)) for part in (np.real, np.imag)]
        assert errors[index] == pytest.approx(np.sqrt(np.trace(fit.integrate_many(parts)[1])), rel=0.01)


def test_many_steps_keep_their_order_and_their_correlations():
    fit, places = fitted("pole"), np.random.default_rng(0).uniform(-1, 3, 25)
    weights = [np.cos, *(lambda x, place=place: x < place for place in places), np.sin]
    values, covariance = fit.integrate_many(weights)
    chosen = [0, 1 + places.argmin(), 1 + places.argmax(), 7, 26]
    few_values, few_covariance = fit.integrate_many([weights[index] for index in chosen])
    np.testing.assert_allclose(values[chosen], few_values, rtol=0, atol=1e-9)
    errors = np.sqrt(np.diag(few_covariance))
    assert (
        np.abs((covariance[np.ix_(chosen, chosen)] - few_covariance) / np.outer(errors, errors)).max() < 1e-3
    )
