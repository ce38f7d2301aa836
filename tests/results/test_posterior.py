"""Bands, integrals and draws are one law, and it is the right one for spectra that come from its priors."""

import kernel_cases as cases
import numpy as np
import pytest
from scipy import stats

import cauchyjump as cj
from cauchyjump._data.series import data_of
from cauchyjump._methods.linear import evidence
from cauchyjump._methods.posing import pose
from cauchyjump._methods.settings import Settings

X, DRAWS = np.array([-1.2, 0.0, 0.9]), 4000
# Of a standard deviation that is estimated from so many draws: five standard errors, with room for tails.
SCATTER = 10 / np.sqrt(2 * DRAWS)
TIMES = np.arange(1.0, 21)


@pytest.fixture(scope="module", params=[("tau", {"method": "bayes"}), ("matsubara", {"positive": True})])
def fit(request):
    return cj.reconstruct(cases.noisy(request.param[0], 1e-4), **request.param[1])


def states(seed=0, unit=1.0, size=1.0, order=slice(None), **options):
    clean = np.exp(-np.outer(TIMES, [0.3, 0.7, 1.4])) @ [1.0, 1.5, 2.0]
    values = np.random.default_rng(seed).normal(clean, 1e-4 * clean)
    return cj.Series.from_correlator(
        size * values[order], times=unit * TIMES[order], sigma=1e-4 * size * clean[order], **options
    )


def test_the_band_holds_its_share_of_the_draws(fit):
    draws, (lower, upper) = fit.draws(DRAWS)(X), fit.band(X, 0.8)
    inside = (lower <= draws) & (draws <= upper)
    assert inside.mean(axis=0) == pytest.approx(0.8, abs=5 * np.sqrt(0.16 / DRAWS))


def test_a_narrow_smearing_is_the_curve(fit):
    values, errors = fit.smear(X, 1e-3)
    assert values == pytest.approx(fit(X), abs=errors.min() / 10)
    assert errors == pytest.approx(fit.draws(DRAWS)(X).std(axis=0), rel=SCATTER)


def test_each_row_of_the_draws_is_one_spectrum(fit):
    draws, (x, weights) = fit.draws(50, seed=3), cases.rule(-6, 6, 1000)
    integrals, error = draws.integrate(np.cos), fit.integrate(np.cos)[1]
    assert draws(x) @ (weights * np.cos(x)) == pytest.approx(integrals, abs=error / 10)
    assert np.array_equal(fit.draws(50, seed=3)(X), draws(X))
    assert not np.array_equal(fit.draws(50, seed=4)(X), draws(X))


def test_the_goodness_of_fit_is_that_of_the_curve():
    fit, (x, weights) = cj.reconstruct(cases.noisy("tau", 1e-4), method="bayes"), cases.rule(-6, 6)
    predicted = cases.fermion(x) @ (weights * fit(x))
    assert fit.predicted == pytest.approx(predicted, abs=1e-6)
    assert fit.noise == pytest.approx(1e-4)
    chi_squared = (((np.array(fit.series.values, float) - predicted) / 1e-4) ** 2).sum()
    assert fit.chi_squared == pytest.approx(chi_squared, rel=0.02)
    assert fit.p_value == pytest.approx(stats.chi2.sf(fit.chi_squared, fit.dof))
    assert 25 < fit.dof < 41
    assert "χ²/dof" in str(fit)


def test_the_error_of_a_gap_comes_from_the_covariance_or_the_draws():
    fit = cj.reconstruct(states(), poles=2)
    assert np.sqrt(np.diag(fit.pole_covariance)) == pytest.approx(np.array(fit.poles)[:, 2:].ravel())
    difference = np.array([-1, 0, 1, 0])
    error = np.sqrt(difference @ fit.pole_covariance @ difference)
    gaps = [second.position - first.position for first, second in fit.draws(DRAWS).poles]
    assert np.std(gaps) == pytest.approx(error, rel=SCATTER)
    assert abs(np.mean(gaps) - 0.4) < 4 * error


@pytest.mark.parametrize(
    "change", [{"unit": 1000.0, "size": 3e7}, {"order": slice(None, None, -1)}, {"period": 10_000}], ids=str
)
def test_the_same_problem_has_the_same_answer(change):
    (plain,), (other,) = (cj.reconstruct(series, poles=1).poles for series in (states(), states(**change)))
    unit = change.get("unit", 1)
    assert other.position * unit == pytest.approx(plain.position, abs=plain.position_error / 5)
    assert other.position_error * unit == pytest.approx(plain.position_error, rel=0.2)


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize("method", ["pollaczek", "bayes", "pade", "auto"])
def test_noisy_zeros_have_an_error(method):
    fit = cj.reconstruct(cj.Series([0] * 10, sigma=1e-3), method=method)
    assert fit.band(2)[1] > 1e-4


def test_there_is_an_error_above_the_poles_and_nothing_below():
    lower, upper = cj.reconstruct(states(), poles=1).band([0.15, 5.0])
    assert upper[1] > upper[0] == lower[0] == 0


@pytest.mark.parametrize(("count", "seed"), [(0, 0), (2.5, 0), (10**7 + 1, 0), (5, -1)])
def test_bad_draws(fit, count, seed):
    with pytest.raises(cj.InputError, match="seed" if seed else "count"):
        fit.draws(count, seed=seed)


def from_the_priors(rng, priors, sigma):
    """Eight moments of a spectrum from one of the `priors`, and its g(0.3)."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    t, weights = np.sin(np.pi / 4 * (nodes + 1)) ** 2, weights * np.pi / 4 * np.sin(np.pi / 2 * (nodes + 1))
    responses = [one.terms(t, (t ** np.arange(8)[:, None] * weights).T, {}) for one in priors]
    index = rng.integers(len(priors))
    theta = rng.standard_normal(len(responses[index]))
    moments = rng.normal(theta @ responses[index], sigma)
    return moments, theta @ priors[index].terms(np.array([0.3]), None, {})


def posed(moments, sigma):
    data = data_of(cj.Series.from_moments(moments, support=(0, 1), sigma=sigma))
    model = pose(data, Settings("bayes"), 1)
    design, white = evidence.whitened(model)
    return model, evidence.plan_for(design, 1), white


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
def test_the_linear_priors_hold_the_spectra_that_they_draw():
    rng, sigma = np.random.default_rng(1), 1e-3
    plan = posed(1 / np.arange(1, 9), sigma)[1]
    priors, outside = [plan.frame(index, 1.0).zero for index in range(7, 420, 43)], 0
    for _ in range(100):
        moments, truth = from_the_priors(rng, priors, sigma)
        fit = cj.reconstruct(cj.Series.from_moments(moments, support=(0, 1), sigma=sigma), method="bayes")
        outside += not 10 <= (fit.draws(200)(0.3) < truth).sum() <= 190
    assert stats.binom.ppf(1e-3, 100, 0.1) <= outside <= stats.binom.isf(1e-3, 100, 0.1)
