import gvar
import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._data.series import data_of

# It needs newer libraries than the lowest that the package is tested with.
pyerrors = pytest.importorskip("pyerrors")

TIMES = np.arange(6)
SAMPLES = np.exp(-0.5 * TIMES) * (1 + 0.01 * np.random.default_rng(0).normal(size=(200, 6)).cumsum(axis=1))


def observables(samples=SAMPLES, **analysis):
    found = [pyerrors.Obs([column], ["ensemble"]) for column in samples.T]
    for one in found if analysis else ():
        one.gamma_method(**analysis)
    return found


def sigma(series):
    return np.array(data_of(series).stated.sigma, dtype=float)


def test_obs_bring_their_covariance():
    # With S = 0 the samples count as independent.
    series = cj.Series(observables(S=0))
    np.testing.assert_allclose(np.array(series.values, dtype=float), SAMPLES.mean(axis=0), rtol=1e-14)
    np.testing.assert_allclose(sigma(series), SAMPLES.std(axis=0, ddof=1) / np.sqrt(200), rtol=1e-10)
    np.testing.assert_allclose(data_of(series).stated.correlation, np.corrcoef(SAMPLES.T), atol=1e-10)


def test_autocorrelation_counts_even_if_the_user_has_not_analysed_it():
    given = observables(np.repeat(SAMPLES, 8, axis=0))
    ratio = sigma(cj.Series(given)) / (SAMPLES.std(axis=0, ddof=1) / np.sqrt(200))
    assert ratio == pytest.approx(1, rel=0.3)
    assert given[0].dvalue == 0


def test_values_without_an_error_may_stand_among_them():
    constant = pyerrors.Obs([np.ones(200)], ["ensemble"])
    assert list(sigma(cj.Series([2, constant, *observables(S=0)])) > 0) == [False] * 2 + [True] * 6


def test_a_corr_gives_the_slices_that_are_asked_for():
    corr = pyerrors.Corr(observables(S=0), padding=[1, 0])
    series = cj.Series.from_correlator(corr, times=range(2, 5))
    np.testing.assert_allclose(np.array(series.values, dtype=float), SAMPLES.mean(axis=0)[1:4], rtol=1e-14)
    assert len(cj.Series.from_correlator(pyerrors.Corr(observables(S=0)), times=0.1 * TIMES)) == 6
    for times in ([0, 1], [6, 7], [1.5, 2.5]):
        with pytest.raises(cj.InputError, match="no value at time"):
            cj.Series.from_correlator(corr, times=times)


def test_errors_are_stated_once():
    with pytest.raises(cj.InputError, match="pyerrors values"):
        cj.Series(observables(), sigma=1)
    with pytest.raises(cj.InputError, match="mixed"):
        cj.Series([gvar.gvar(1, 1), *observables()])


def covariance(series):
    stated, spread = data_of(series).stated, sigma(series)
    return (np.eye(len(spread)) if stated.correlation is None else stated.correlation) * np.outer(
        spread, spread
    )


def analysed(values):
    for one in values:
        one.gamma_method(S=0)
    return values


def test_the_covariances_of_ensembles_and_inputs_add_up():
    # The second ensemble is far more precise, and correlates the values in the opposite way.
    other = 1e-4 * np.random.default_rng(1).normal(size=(50, 1)) * (-1) ** TIMES
    inputs = np.array([[4e-6, 1e-6], [1e-6, 9e-6]])
    a, b = pyerrors.cov_Obs([0.0, 0.0], inputs, "inputs")
    values = [
        one + pyerrors.Obs([other[:, t]], ["other"]) + a + 0.1 * t * b for t, one in enumerate(observables())
    ]
    slopes = np.c_[np.ones(6), 0.1 * TIMES]
    expected = np.cov(SAMPLES.T) / 200 + np.cov(other.T) / 50 + slopes @ inputs @ slopes.T
    np.testing.assert_allclose(covariance(cj.Series(analysed(values))), expected, rtol=1e-9)


def test_values_from_different_configurations_and_replicas():
    x = np.random.default_rng(2).normal(size=(2, 4000))
    values = [
        pyerrors.Obs(list(x), ["e|r1", "e|r2"]),
        pyerrors.Obs([x[0]], ["e|r1"]),
        pyerrors.Obs([x[0, ::4]], ["e|r1"], idl=[range(1, 4001, 4)]),
    ]
    # The covariance of a mean with the mean of a part of its samples is its own variance.
    expected = 1 / np.array([[8000, 8000, 8000], [8000, 4000, 4000], [8000, 4000, 1000]])
    np.testing.assert_allclose(covariance(cj.Series(analysed(values))), expected, rtol=0.1)


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
def test_obs_get_the_allowance_that_their_samples_get():
    few = SAMPLES[:15]
    series = [cj.Series.from_correlator(data, times=TIMES) for data in (observables(few, S=0), few)]
    assert data_of(series[0]).stated.samples == 15
    bands = [cj.reconstruct(one, method="bayes").band([0.5, 1]) for one in series]
    np.testing.assert_allclose(*bands, rtol=1e-6)


def test_only_independent_samples_count():
    assert data_of(cj.Series(observables(np.repeat(SAMPLES, 8, axis=0)))).stated.samples == pytest.approx(
        200, rel=0.5
    )
    known = pyerrors.cov_Obs([1.0, 0.5], np.diag([1e-4, 1e-4]), "inputs")
    assert data_of(cj.Series(known)).stated.samples is None
    # Two ensembles that contribute alike count as one of their joint size.
    both = [one + pyerrors.Obs([SAMPLES[:, t]], ["twin"]) for t, one in enumerate(observables())]
    assert data_of(cj.Series(analysed(both))).stated.samples == 400


def test_complex_obs():
    parts = observables(S=0)
    values = [pyerrors.CObs(real, imaginary) for real, imaginary in zip(parts[:3], parts[3:], strict=True)]
    series = cj.Series.from_matsubara(values, frequencies=[1, 3, 5], support=(-1, 1))
    np.testing.assert_allclose(series.values, (SAMPLES[:, :3] + 1j * SAMPLES[:, 3:]).mean(axis=0), rtol=1e-14)
    np.testing.assert_allclose(covariance(series), np.cov(SAMPLES.T) / 200, rtol=1e-9)
    with pytest.raises(cj.InputError, match="complex"):
        cj.Series.from_correlator(values, times=[1, 2, 3])
