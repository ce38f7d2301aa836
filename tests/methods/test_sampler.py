"""The chains draw from the posterior of their own prior, and say when they have not."""

import kernel_cases as cases
import numpy as np
import pytest
from scipy import stats

import cauchyjump as cj
from cauchyjump._methods.sampler.chains import Design, run_chains, sampler_for
from cauchyjump._methods.sampler.convergence import convergence_of
from cauchyjump._methods.sampler.prior import PRIOR

KNOTS, TRIALS, DRAWS = 48, 160, 19
PLACES = np.linspace(0, 1, KNOTS)
KERNELS = 30 * np.cos(np.pi * np.outer(PLACES, np.arange(6))) * 0.6 ** np.arange(6)
QUANTITIES = np.transpose([PLACES < 0.3, np.cos(7 * np.pi * PLACES), KERNELS[:, 2], PLACES[20] == PLACES])
X = np.linspace(-5, 5, 41)


def uniformity(noise):
    """Simulation-based calibration (Talts and others, 2018): the least p-value of the truth's ranks among the
    draws.

    The chains are told of unit noise, and the data have this much.
    """
    blind = sampler_for(Design(0 * KERNELS[None], np.zeros(6), 8.0), PRIOR, 1)
    truths, rng = blind.run(range(TRIALS), (0, 1500, 1, 1), 1)[0][:, 0], np.random.default_rng(0)
    ranks = []
    for trial, truth in enumerate(truths):
        design = Design(KERNELS[None], rng.normal(truth @ KERNELS, noise), 8.0)
        draws = sampler_for(design, PRIOR, 1).run([TRIALS + trial], (100, 200, DRAWS, 40), 1)[0][:, 0]
        # Ties, as between weights of zero, are broken at random.
        ranks.append(
            ((draws - truth) @ QUANTITIES + 1e-12 * (rng.random((DRAWS, 1)) - rng.random()) < 0).sum(axis=0)
        )
    return min(stats.chisquare(np.bincount(one // 2, minlength=10)).pvalue for one in np.transpose(ranks))


def test_the_truth_has_a_uniform_rank_among_the_draws():
    assert uniformity(1.0) > 1e-3


def test_that_test_notices_a_wrong_noise():
    assert uniformity(2.0) < 1e-6


def test_every_draw_is_a_spectrum_and_so_every_self_energy_causal():
    draws = cj.reconstruct(cases.noisy("matsubara", 1e-4), positive=True).draws(200)
    assert draws(X).min() >= 0
    assert draws.green(X, 0.01).imag.max() < 0


def test_a_seed_fixes_the_draws_and_another_moves_the_curve_by_less_than_its_error():
    series = cases.noisy("tau", 1e-4)
    first, again, other = (cj.reconstruct(series, positive=True, seed=seed) for seed in (0, 0, 1))
    assert np.array_equal(first.band(X), again.band(X))
    assert 0 < np.linalg.norm(first(X) - other(X)) < 0.5 * np.linalg.norm(first.draws(400)(X).std(axis=0))


def test_effort_buys_effective_draws():
    series = cases.noisy("tau", 1e-2)
    usual, long = (cj.reconstruct(series, positive=True, effort=effort).convergence for effort in (1, 16))
    assert long.effective_draws > 2 * usual.effective_draws >= 40
    assert long.r_hat < 1.1
    assert cj.reconstruct(series, method="bayes").convergence is None


def test_chains_that_cannot_reach_the_data_warn(monkeypatch):
    monkeypatch.setattr("cauchyjump._methods.sampler.chains._ANNEALING", 1)
    with pytest.warns(cj.ReliabilityWarning, match="raise effort="):
        cj.reconstruct(cases.noisy("matsubara", 1e-9), positive=True, effort=0.1)


def test_slow_chains_are_joined_by_more():
    design = Design(1e4 * KERNELS[None], 1e4 * np.exp(-(((PLACES - 0.4) / 0.1) ** 2)) @ KERNELS / 8, 8.0)
    assert run_chains(design, PRIOR, (0,), 0.1, 1).chains > run_chains(design, PRIOR, (0,), 4, 1).chains == 4


@pytest.mark.parametrize("correlation", [0.0, 0.8])
def test_the_effective_draws_of_an_autoregression(correlation):
    from scipy.signal import lfilter

    chains = lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=(4, 5000, 1)), axis=1)
    found = convergence_of(chains)
    assert found.effective_draws == pytest.approx(20_000 * (1 - correlation) / (1 + correlation), rel=0.2)
    assert found.r_hat == pytest.approx(1, abs=0.01)
    assert convergence_of(chains + 10 * np.arange(4)[:, None, None]).effective_draws < 10


def test_the_band_does_not_depend_on_the_unit():
    unit = 37e-9
    values = cases.with_noise(cases.clean_values("tau"), 1e-4)
    fits = [
        cj.reconstruct(cases.build("tau", one * values, sigma=1e-4 * one), positive=True, effort=8)
        for one in (1, unit)
    ]
    plain, other = (np.diff(fit.band(X), axis=0).sum() for fit in fits)
    assert other / unit == pytest.approx(plain, rel=0.3)


@pytest.mark.parametrize("eta", [0, 1e-9])
@pytest.mark.parametrize("options", [{"positive": True}, {"method": "bayes"}], ids=str)
def test_green_with_weight_at_the_end_of_the_support(options, eta):
    # A box from −1 to 1, as an even spectrum, which ends at 0. G(0) = −iπ/2.
    values = -np.arctan(1 / cases.ODD)
    series = cj.Series.from_matsubara(
        cases.with_noise(values, 1e-5), frequencies=cases.ODD, even=True, support=(-3, 3), sigma=1e-5
    )
    value, error = cj.reconstruct(series, **options).green(0.0, eta, error=True)
    assert abs(value + 0.5j * np.pi) < 4 * error
    # A linear prior may be singular at that end.
    assert error < 0.8 or "method" in options


def test_a_decay_over_thirty_decades():
    times, logs = np.geomspace(1e-15, 1e15, 121), np.linspace(-30, 30, 6001)
    clean = np.exp(-np.outer(times, np.exp(logs))) @ np.exp(0.2 * logs) / 100 + 1e-4
    series = cj.Series.from_correlator(cases.with_noise(clean, 1e-3 * clean), times=times, sigma=1e-3 * clean)
    fit = cj.reconstruct(series, positive=True)
    assert fit.chi_squared < 1.6 * len(times)
    rates = np.array([1e-8, 1.0, 1e8])
    assert fit(rates) == pytest.approx(rates**-0.8, rel=0.3)


@pytest.mark.parametrize(("name", "value"), [("seed", -1), ("seed", 0.5), ("effort", 0), ("effort", "much")])
def test_bad_options(name, value):
    with pytest.raises(cj.InputError, match=name):
        cj.reconstruct(cases.noisy("tau"), positive=True, **{name: value})
