"""A fit gives back its data, whatever their noise is like, or says why not."""

import kernel_cases as cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import cauchyjump as cj
from cauchyjump._data.atoms import non_negative_least_squares

lenient = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
TIMES = np.arange(1.0, 25)


def codes(series, **options):
    return [warning.code for warning in cj.reconstruct(series, **options).warnings]


@lenient
@settings(max_examples=16)
@given(
    name=st.sampled_from(["tau", "matsubara", "boson matsubara", "periodic", "uneven", "chebyshev"]),
    reach=st.sampled_from([0.2, 0.4, 1, 8]),
    size=st.sampled_from([1e-30, 1, 7e11]),
    digits=st.integers(2, 12),
    is_stated=st.booleans(),
    options=st.sampled_from(
        [{"method": "bayes"}, {"method": "auto"}, {"method": "auto", "positive": True}, {"poles": 1}]
    ),
)
def test_every_call_gives_back_its_data_or_says_why_not(name, reach, size, digits, is_stated, options):
    clean = size * cases.clean_values(name)
    sigma = 10.0**-digits * np.abs(clean).max()
    values = cases.with_noise(clean, sigma, digits)
    is_decay = cases.CASES[name][0] == "correlator"
    where = {"threshold": max(1 - reach, 0)} if is_decay else {"support": (-6 * reach, 6 * reach)}
    try:
        fit = cj.reconstruct(
            cases.build(name, values, sigma=sigma if is_stated else None, **where), **options
        )
    except cj.InputError:
        return
    # A non-negative fit keeps about six digits of each value.
    allowed = 3 * (sigma if is_stated else np.abs(fit.noise).max()) + 1e-6 * np.abs(clean).max()
    assert fit.warnings or np.sqrt(np.mean(np.abs(fit.predicted - values) ** 2)) < allowed


def test_noise_that_grows_along_the_data_is_found():
    nu = (2 * np.arange(150) + 1) * np.pi / 10
    x, weights = cases.rule(-6, 6)
    sigma = 1e-6 * (1 + nu) ** 1.5
    values = cases.with_noise((1 / (1j * nu[:, None] - x)) @ (weights * cases.lopsided(x)), sigma)
    fit = cj.reconstruct(cj.Series.from_matsubara(values, frequencies=nu, support=(-6, 6)), positive=True)
    assert np.abs(np.log(np.real(fit.noise) / sigma))[10:].max() < np.log(2)
    value, error = fit.integrate(lambda x: 1 + 0 * x)
    assert abs(value - 1) < 4 * error < 0.01


def test_correlated_noise_is_found():
    times, (x, weights) = np.linspace(0, 10, 201), cases.rule(-6, 6)
    clean = cases.fermion(x, times) @ (weights * cases.lopsided(x))
    noise = lfilter([1], [1, -0.85], np.random.default_rng(0).normal(0, 1e-5, 301))[100:]
    series = cj.Series.from_imaginary_time(clean + noise, times=times, beta=10, support=(-6, 6))
    fit = cj.reconstruct(series, positive=True)
    assert "correlation" in str(fit)
    value, error = fit.integrate(lambda x: 1 + 0 * x)
    assert abs(value - 1) < 4 * error


def test_whole_numbers_are_exact():
    walks = [1, 0, 3, 0, 15, 0, 93, 0, 639, 0, 4653, 0, 35169]  # closed walks on the honeycomb lattice
    assert not cj.reconstruct(cj.Series.from_moments(walks, support=(-3, 3)), method="bayes").noise.any()


@lenient
def test_hundreds_of_levels_are_given_back():
    rng = np.random.default_rng(0)
    levels, weights = rng.uniform(-4, 4, 300), rng.exponential(1 / 300, 300)
    values = (1 / (1j * cases.ODD[:, None] - levels)) @ weights
    fit = cj.reconstruct(cases.build("matsubara", values), positive=True)
    assert np.abs(fit.predicted - values).max() < 1e-7
    assert fit.poles == ()


@lenient
def test_each_cause_is_named():
    green, decay = cases.with_noise(cases.clean_values("matsubara"), 1e-6), np.exp(-0.4 * TIMES)
    assert (
        codes(cases.build("matsubara", green + 1e-3, sigma=1e-6), positive=True, constant=0)[0] == "constant"
    )
    assert (
        codes(cases.build("matsubara", green, sigma=1e-6, support=(-2.5, 2.5)), positive=True)[0] == "support"
    )
    for code, values in {
        "oscillating": decay + 0.3 * (-1) ** TIMES * np.exp(-0.6 * TIMES),
        "signs": decay - 0.9 * np.exp(-0.8 * TIMES),
    }.items():
        series = cj.Series.from_correlator(values, times=TIMES, sigma=1e-5 * decay, staggered=False)
        assert codes(series, poles=1, positive=True)[0] == code


@pytest.mark.parametrize("first", [1, 8, 20])
def test_one_state_holds_in_every_window(first):
    times = np.arange(first, 33.0)
    values = np.exp(-1.2 * times)
    (pole,) = cj.reconstruct(
        cj.Series.from_correlator(values, times=times, sigma=1e-4 * values), poles=1
    ).poles
    assert abs(pole.position - 1.2) < 3 * pole.position_error < 1e-3


def test_non_negative_least_squares():
    solution, distance = non_negative_least_squares(np.eye(3), np.array([1.0, 2, -3]))
    assert solution == pytest.approx([1, 2, 0], abs=1e-9)
    assert distance == pytest.approx(3)


@lenient
def test_correlated_samples_are_not_blamed_on_the_kernel():
    times = np.arange(1, 17)
    noise = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(3000, 16)), axis=0)
    samples = (np.exp(-0.4 * times) + np.exp(-times)) * (1 + 0.01 * noise)
    found = codes(cj.Series.from_correlator(samples, times=times, bin_size=1), poles=1)
    assert "autocorrelation" in found
    assert not {"oscillating", "constant", "period", "support"} & set(found)
    assert not codes(cj.Series.from_correlator(samples, times=times, bin_size="auto"), poles=1)
