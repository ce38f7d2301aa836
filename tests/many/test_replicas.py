"""Replicas of a central fit, and batches that keep the fits of their rows."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from joint_cases import (
    NU,
    PERIOD,
    TIMES,
    correlator,
    matrix_correlator,
    matsubara,
    noisy,
    semicircle,
    staggered,
    states,
    two_bands,
)

import cauchyjump as cj
from cauchyjump._many import kept, rows

X = np.array([-1.0, 0.3, 1.5])


def around(fit, count, seed=1):
    values = np.array(fit.series.values, dtype=fit.predicted.dtype)
    return noisy(np.repeat([values], count, axis=0), fit.noise, seed)


def test_replicas_of_least_squares_are_its_refits():
    options = {"poles": 1, "density": False, "constant": "auto"}
    fit = cj.reconstruct(correlator(states({0.3: 1}) + 0.1), **options)
    batch = cj.reconstruct_many(around(fit, 4), like=fit)
    smeared, green = batch.smear(0.5, 0.3)[0], batch.green(X, 0.2)
    for index, row in enumerate(batch.rows):
        full = cj.reconstruct(cj.Series.from_correlator(row, times=TIMES, sigma=fit.noise), **options)
        assert batch.poles[index][0].position == pytest.approx(
            full.poles[0].position, abs=0.01 * full.poles[0].position_error
        )
        assert smeared[index] == pytest.approx(full.smear(0.5, 0.3)[0], abs=0.01 * full.smear(0.5, 0.3)[1])
        assert (np.abs(green[index] - full.green(X, 0.2)) < 0.02 * full.green(X, 0.2, error=True)[1]).all()


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
def test_an_energy_scatters_as_in_full_refits_where_modes_compete():
    fit = cj.reconstruct(correlator(states({0.4: 1, 0.8: 1, 1.4: 2}, TIMES[:16]), 1e-3, TIMES[:16]), poles=1)
    assert fit._state.posterior.spectra[0].mixture.probabilities.max() < 0.7
    table = around(fit, 16)
    near, full = (
        [one[0].position for one in cj.reconstruct_many(table, **how).poles]
        for how in ({"like": fit}, {"like": fit.series, "poles": 1})
    )
    # Now and then a full fit finds another mode, which no linear step can follow.
    assert np.median(np.abs(np.subtract(near, full))) < 0.3 * np.std(near)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: cj.reconstruct(matsubara(noisy(two_bands(1j * NU, phase=1), 1e-4)), positive=True),
        lambda: cj.reconstruct(correlator(matrix_correlator(), times=TIMES[:14]), poles=1),
        lambda: cj.reconstruct(correlator(staggered(), period=PERIOD, staggered=True), poles=1).oscillating,
        lambda: cj.reconstruct(
            matsubara(noisy(semicircle(1j * NU), 1e-4)).with_integral(lambda w: 1, 1), method="bayes"
        ),
    ],
    ids=["orbitals", "sources", "oscillating", "sum rule"],
)
@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
def test_replicas_of_every_model(fit):
    fit = fit()
    table = around(fit, 2)
    table[0] = fit.series.values
    batch = cj.reconstruct_many(table, like=fit)
    (values, errors), central = batch.smear(X, 0.5), fit.smear(X, 0.5)
    np.testing.assert_allclose(values[0], central[0], atol=1e-9)
    np.testing.assert_array_equal(errors[1], central[1])
    # A full fit by the sampler has a Monte Carlo error of its own.
    reach = 2 if fit.convergence else 0.7
    assert (np.abs(values[1] - batch[1].smear(X, 0.5)[0]) <= reach * central[1] + 1e-9).all()
    assert not np.allclose(values[0], values[1], rtol=1e-7)


def test_a_far_row_is_fitted_in_full():
    fit = cj.reconstruct(correlator(states({0.3: 1})), poles=1, density=False)
    batch = cj.reconstruct_many([states({0.3: 1}), states({0.5: 2})], like=fit)
    np.testing.assert_allclose([one[0][:2] for one in batch.poles], [[0.3, 1], [0.5, 2]], rtol=1e-5)
    with pytest.raises(cj.InputError, match="poles= cannot be combined with a fit"):
        cj.reconstruct_many(batch.rows, like=fit, poles=2)


@pytest.mark.parametrize("most_bytes", [kept.MOST_BYTES, 1000])
def test_each_row_is_fitted_once_and_a_refusal_loses_no_other(most_bytes):
    like, table = correlator(states({0.3: 1})), np.array([states({E: 1}) for E in (0.3, 0.4, 0.5)])
    real = rows.refitted

    def refit(series, *rest):
        if series.values[0] == table[1, 0]:
            raise cj.InputError("no")
        return real(series, *rest)

    with (
        mock.patch.object(rows, "refitted", side_effect=refit) as counted,
        mock.patch.object(kept, "MOST_BYTES", most_bytes),
    ):
        batch = cj.reconstruct_many(table, like=like, poles=1, density=False, threads=1)
        with pytest.warns(cj.ReliabilityWarning, match="1 of the 3 rows were refused.*row 1: no"):
            np.testing.assert_allclose(batch.integrate(lambda E: E), [0.3, np.nan, 0.5], rtol=1e-6)
        with pytest.warns(cj.ReliabilityWarning, match="have poles"):
            batch(X)
        assert (
            batch(X).shape == batch.band(X)[0].shape == batch.smear(X, 1)[1].shape == batch.green(X, 1).shape
        )
        assert [[one.code for one in row] for row in batch.warnings] == [[], ["refused"], []]
        assert batch.poles[2] == batch[2].poles
        with pytest.raises(cj.InputError, match="row 1: no"):
            batch[1]
        assert counted.call_count == 3


def test_results_do_not_depend_on_the_executor():
    from distributed import Client, LocalCluster

    table = np.array([noisy(semicircle(1j * NU, centre), 1e-4) for centre in (-0.5, 0, 0.5)])

    options = {
        "processes": False,
        "n_workers": 1,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }

    def smeared(executor):
        return cj.reconstruct_many(table, like=matsubara(table[0]), method="bayes", executor=executor).smear(
            X, 0.4
        )

    with (
        ThreadPoolExecutor(2) as pool,
        LocalCluster(**options) as cluster,
        Client(cluster) as client,
    ):
        for executor in (pool, client):
            np.testing.assert_allclose(smeared(executor), smeared(None), rtol=1e-9)


def test_a_smeared_value_scatters_as_in_full_refits():
    clean = (
        semicircle(1j * NU, -1.5, 1.2) + 2 * semicircle(1j * NU, 0.8, 1.7) + semicircle(1j * NU, 1.4, 0.5)
    ) / 4
    fit = cj.reconstruct(matsubara(noisy(clean, 1e-3), 1e-3), positive=True, poles=0)
    table, x = noisy(np.repeat([fit.predicted], 20, axis=0), 1e-3, 1), np.linspace(-2, 2, 5)
    near, full = (
        cj.reconstruct_many(table, **how).smear(x, 0.5)[0].std(axis=0)
        for how in ({"like": fit}, {"like": fit.series, "positive": True, "poles": 0})
    )
    assert np.median(near / full) == pytest.approx(1, abs=0.4)
