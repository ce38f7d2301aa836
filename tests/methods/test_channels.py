"""Staggered and backward channels, poles of either sign, and plain sums of exponentials."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from joint_cases import PERIOD, TIMES, correlator, holds, noisy, staggered, states, within
from scipy.optimize import curve_fit

import cauchyjump as cj


@pytest.fixture(scope="module")
def meson():
    return cj.reconstruct(correlator(staggered(), period=PERIOD, staggered=True), poles=1)


def test_a_staggered_correlator_has_two_spectra(meson):
    holds(meson.poles[0], 0.5, 1, at_most=5e-4)
    holds(meson.oscillating.poles[0], 0.8, -0.4, at_most=0.02)
    assert meson.backward is None
    assert meson.oscillating.oscillating is None
    assert np.abs((meson.predicted - staggered()) / meson.noise).max() < 4
    assert 1e-3 < meson.p_value <= 1
    assert "oscillating, at E = 0.8" in str(meson) or "oscillating, at E = 0.79" in str(meson)


@pytest.mark.parametrize("period", [None, 31])
def test_the_data_decide_the_sign_of_the_oscillation(period):
    times = TIMES[:30]
    # With an odd period, the backward part oscillates against the forward one.
    back = 0 if period is None else staggered(1, period - times, np.inf)
    fit = cj.reconstruct(
        correlator(staggered(1, times, np.inf) + back, times=times, period=period, staggered=True), poles=1
    )
    holds(fit.oscillating.poles[0], 0.8, 0.4)


@pytest.mark.parametrize("sign", [1, -1])
def test_backward_states_have_their_own_spectrum(sign):
    clean = states({0.4: 1, 0.9: 1}) + sign * states({0.6: 0.5, 1.3: 1}, PERIOD - TIMES)
    sigma = 3e-4 * (states({0.4: 1}) + states({0.6: 0.5}, PERIOD - TIMES))
    fit = cj.reconstruct(
        cj.Series.from_correlator(
            noisy(clean, sigma), times=TIMES, period=PERIOD, backward=True, sigma=sigma
        ),
        poles=1,
    )
    holds(fit.poles[0], 0.4, 1, at_most=1e-3)
    holds(fit.backward.poles[0], 0.6, 0.5 * sign, at_most=3e-3)


@pytest.mark.parametrize("positive", [True, False])
def test_each_channel_has_a_density(positive):
    # ρ = E e^(−E) and E² e^(−E)/2 give 1/(1 + t)² and 1/(1 + t)³.
    clean = (1.0 + TIMES) ** -2 - (-1.0) ** TIMES * (1.0 + TIMES) ** -3
    fit = cj.reconstruct(correlator(clean, 1e-5, staggered=True), positive=positive)
    within(*fit.integrate(lambda E: np.exp(-2.5 * E)), 3.5**-2, at_most=2e-3)
    within(*fit.oscillating.integrate(lambda E: np.exp(-2.5 * E)), -(3.5**-3), at_most=2e-3)
    energies = np.linspace(0.1, 2, 20)
    lower, upper = fit.band(energies)
    assert np.mean((lower <= energies * np.exp(-energies)) & (energies * np.exp(-energies) <= upper)) > 0.8


def test_weights_of_both_signs():
    series = correlator(states({0.35: 0.7, 0.8: -1.1, 1.5: 0.9}, TIMES[:20]), 1e-4, TIMES[:20])
    holds(cj.reconstruct(series, poles=1, signed=True).poles[0], 0.35, 0.7, at_most=5e-4)
    with pytest.warns(cj.ReliabilityWarning, match="signed=True"):
        assert "signs" in [one.code for one in cj.reconstruct(series, poles=1, positive=True).warnings]
    holds(cj.reconstruct(series, poles=1).poles[0], 0.35, 0.7, at_most=5e-4)


def test_without_a_density_it_is_least_squares():
    def model(t, E0, w0, E1, w1, constant):
        return w0 * np.exp(-E0 * t) + w1 * np.exp(-E1 * t) + constant

    times, truth = np.linspace(0, 8, 40), (0.6, 2, 2.1, -1.2, 0.3)
    values = noisy(model(times, *truth), 2e-3)
    best, covariance = curve_fit(model, times, values, truth, np.full(40, 2e-3), True, xtol=1e-13, ftol=1e-13)
    fit = cj.reconstruct(
        cj.Series.from_correlator(values, times=times, sigma=2e-3),
        poles=2,
        density=False,
        signed=True,
        constant="auto",
    )
    errors = np.sqrt(np.diag(covariance))
    within([*fit.poles[0][:2], *fit.poles[1][:2], fit.constant[0]], errors, best, reach=1e-3)
    np.testing.assert_allclose(fit.pole_covariance, covariance[:4, :4], rtol=0.01)
    assert fit.constant[1] == pytest.approx(errors[4], rel=0.02)
    assert fit.dof == pytest.approx(35, abs=0.01)
    assert fit(1.0) == 0 == fit.band(1.0)[1]


@pytest.mark.parametrize("atoms", [(0.2, 0.5, 0.6), (-0.9, -0.4, 0.3, 0.75), (-1.0, 0.1, 0.8)])
def test_atoms_from_their_moments(atoms):
    moments = [
        sum(Fraction(k + 2) * Fraction(x) ** n for k, x in enumerate(atoms)) for n in range(2 * len(atoms))
    ]
    poles = cj.reconstruct(
        cj.Series.from_moments(moments, support=(-1, 1)), poles=len(atoms), density=False
    ).poles
    np.testing.assert_allclose(
        [pole[:2] for pole in poles], [(x, k + 2) for k, x in enumerate(atoms)], rtol=1e-8
    )


def test_too_few_poles_are_named():
    with pytest.warns(cj.ReliabilityWarning, match="ask for more"):
        fit = cj.reconstruct(correlator(states({0.3: 1, 0.9: 1})), poles=1, density=False)
    assert fit.warnings[0].code == "misfit"


def test_counts_are_fitted_without_bias():
    """Weights from the counts themselves would put the background 40% low."""
    times, found = np.arange(300) / 10, []
    for seed in range(8):
        counts = np.random.default_rng(seed).poisson(60 * np.exp(-times / 2) + 1.5)
        fit = cj.reconstruct(
            cj.Series.from_correlator(counts, times=times, sigma="poisson"),
            poles=1,
            density=False,
            constant="auto",
        )
        found.append(
            [
                (fit.poles[0].position - 0.5) / fit.poles[0].position_error,
                (fit.constant[0] - 1.5) / fit.constant[1],
            ]
        )
        np.testing.assert_allclose(fit.noise**2, fit.predicted, rtol=0.07)
    assert np.abs(np.mean(found, axis=0)).max() < 3 / 8**0.5


@pytest.mark.parametrize(
    ("how", "options", "words"),
    [
        ({"backward": True}, {}, "needs period"),
        ({"staggered": True, "times": TIMES / 2}, {}, r"whole times.*times\[0\] is 0.5"),
        ({"staggered": True, "times": 2 * TIMES}, {}, "even and odd"),
        ({"staggered": True}, {"method": "pade"}, "several channels"),
        ({}, {"signed": True, "positive": True, "poles": 1}, "contradict"),
        ({}, {"signed": True}, "needs poles="),
        ({}, {"density": False}, "needs poles="),
        ({}, {"poles": 16, "density": False}, "more than these data can resolve"),
        ({"sigma": "poisson"}, {}, r"needs counts, but data\[0\]"),
    ],
)
def test_refusals(how, options, words):
    with pytest.raises(cj.InputError, match=words):
        cj.reconstruct(
            cj.Series.from_correlator(states({0.3: 1}), **{"times": TIMES, "sigma": 1e-4} | how), **options
        )


def test_plots_show_the_effective_mass_and_the_stability(meson, tmp_path):
    panel = next(
        axes for axes in meson.plot(tmp_path / "fit.png").axes if axes.get_ylabel() == "effective mass"
    )
    assert np.abs(panel.containers[0][0].get_ydata()[-4:] - 0.5).max() < 0.01
    (panel,) = meson.plot_stability(tmp_path / "stability.png", firsts=[2, 7]).axes
    assert panel.containers[0][0].get_xdata().tolist() == [2, 7]
    assert np.abs(panel.containers[0][0].get_ydata() - 0.5).max() < 0.005


def test_least_squares_takes_an_unstated_noise_from_all_the_values():
    from scipy.optimize import curve_fit

    times = np.arange(40) / 4
    values = noisy(np.exp(-0.5 * times) + 0.012 * np.exp(-3 * times), 1e-3)
    fit = cj.reconstruct(cj.Series.from_correlator(values, times=times), poles=1, density=False)
    covariance = curve_fit(lambda t, rate, size: size * np.exp(-rate * t), times, values, [0.5, 1])[1]
    assert fit.poles[0].position_error == pytest.approx(covariance[0, 0] ** 0.5, rel=0.02)


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_excited_states_that_cancel_leave_the_ground_state(seed):
    times, weights = np.arange(1, 31), [2.8, -1.2, 2.1, -0.4, -2, 1, -2.5, 1.5, -1, -2, 1, -1]
    sigma, energies = 3e-4 * np.exp(-0.05 * times), 0.1 + 0.16 * np.arange(12) ** 0.9
    values = np.random.default_rng(seed).normal(np.exp(-np.outer(times, energies)) @ weights, sigma)
    series = cj.Series.from_correlator(values, times=times, sigma=sigma)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cj.ReliabilityWarning)
        pole = cj.reconstruct(series, poles=1, signed=True).poles[0]
    within(pole.position, pole.position_error, 0.1, at_most=0.03)
