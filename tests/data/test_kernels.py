"""The constructors for data that are not power moments."""

import math
import pickle
from fractions import Fraction

import kernel_cases as cases
import numpy as np
import pytest
import references as ref
from kernel_cases import BETA, CASES, ODD, TAU

import cauchyjump as cj

every_kernel = pytest.mark.parametrize("name", CASES)


def bayes(series):
    return cj.reconstruct(series, method="bayes")


@every_kernel
def test_the_fit_is_the_spectrum_and_gives_back_its_values(name):
    series, (x, truth) = cases.noisy(name), cases.truth(name)
    fit = bayes(series)
    assert ref.error(fit(x), truth) < 0.25
    assert ref.coverage(fit, x, truth) > 0.8
    kernel = CASES[name][2]
    value, error = fit.integrate(lambda x: kernel(x)[3].real)
    assert error < 1.5e-6
    assert abs(value - cases.clean_values(name)[3].real) < 4 * error


@every_kernel
def test_saving_and_pickling_lose_nothing(name, tmp_path):
    fit, x = bayes(cases.noisy(name, 1e-3)), cases.truth(name)[0]
    fit.save(tmp_path / "fit.json")
    for other in (cj.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert np.array_equal(other.band(x), fit.band(x))
        assert (str(other), other.series.values) == (str(fit), fit.series.values)


@pytest.mark.parametrize("name", ["tau", "even boson", "chebyshev"])
@pytest.mark.parametrize("z", [0.3 + 0.8j, 9.0, -1.1 + 1e-9j])
def test_the_cauchy_integral(name, z):
    fit = bayes(cases.noisy(name))
    value, error = fit.cauchy(z, error=True)
    if 0 < abs(z.imag) < 1e-3:
        assert value.imag == pytest.approx(np.pi * fit(z.real), rel=1e-6)
    else:
        x, weights = cases.rule(-6, 6)
        assert abs(value - weights @ (CASES[name][3](x) / (x - z))) < 4 * error + 1e-12 < 1e-2


def test_an_even_spectrum_is_even_and_counts_both_sides():
    fit = bayes(cases.noisy("even matsubara"))
    assert fit(-1.3) == fit(1.3)
    assert fit.series.support == (-6, 6)
    assert fit.integrate(lambda x: x)[0] == 0
    assert fit.integrate(lambda x: 1.0 * (x > 0))[0] == pytest.approx(0.5, abs=1e-4)


def test_the_sign_is_found_and_reported():
    assert "−G(τ)" in str(bayes(cases.noisy("minus tau")))
    assert bayes(cases.noisy("minus tau", sign=1))(-1.2) < 0


def test_folded_times_count_twice_unless_they_are_copies():
    values = cases.with_noise(cases.clean_values("periodic"), 1e-6)
    mean = (values + values[::-1]) / 2

    def result(series):
        return bayes(series).integrate(lambda x: np.exp(-2 * x))

    half = np.append(np.full(15, 1e-6 / math.sqrt(2)), 1e-6)
    folded = result(cases.build("periodic", mean[:16], times=range(1, 17), sigma=half))
    assert result(cases.build("periodic", values, sigma=1e-6)) == pytest.approx(folded, rel=1e-6)
    copies = result(cases.build("periodic", mean, sigma=np.append(half, half[-2::-1])))
    assert copies == pytest.approx(folded, rel=1e-6)


@pytest.mark.parametrize("noise", [{"sigma": 1e-6}, {}])
def test_folded_values_that_differ_are_not_averaged_in_silence(noise):
    # The added part is odd about T/2, so the folded values are those of the right spectrum.
    values = cases.with_noise(cases.clean_values("periodic"), 1e-6) + 1e-4 * (-1) ** np.arange(31) * np.sign(
        np.arange(31) - 15
    )
    with pytest.warns(cj.ReliabilityWarning, match="t and T − t differ by about"):
        bayes(cases.build("periodic", values, **noise))
    with pytest.warns(cj.ReliabilityWarning, match="t and T − t differ by about"):
        cj.bounds(cases.build("periodic", values, sigma=1.5e-6), lambda x: np.exp(-2 * x))


@pytest.mark.parametrize("name", ["tau", "matsubara", "uneven", "chebyshev"])
def test_noise_that_is_not_stated_is_found(name):
    # Orthogonal moments show their noise only once they have died away.
    values = 0.5 ** np.arange(50) if name == "chebyshev" else cases.clean_values(name)
    fit = bayes(cases.build(name, cases.with_noise(values, 1e-4)))
    assert 0.6e-4 < float(str(fit).split("σ = ")[1].split()[0]) < 1.8e-4


def test_understated_noise_is_raised_with_a_warning():
    values = cases.with_noise(cases.clean_values("tau"), 1e-4)
    with pytest.warns(cj.ReliabilityWarning, match="scatter about"):
        fit = bayes(cases.build("tau", values, sigma=1e-6))
    assert ref.coverage(fit, *cases.truth("tau")) > 0.8


@pytest.mark.parametrize("name", ["tau", "matsubara", "chebyshev"])
def test_replicas_give_the_errors_of_their_samples(name):
    count = 400
    samples = cases.with_noise(cases.clean_values(name), 1e-3, rows=(count,))
    jackknife = (samples.sum(axis=0) - samples) / (count - 1)
    bootstrap = samples.mean(axis=0) + (samples - samples.mean(axis=0)) / math.sqrt(count)
    plain = bayes(cases.build(name, samples)).integrate(np.cos)
    for kind, rows in (("jackknife", jackknife), ("bootstrap", bootstrap)):
        assert bayes(cases.build(name, rows, resampled=kind)).integrate(np.cos) == pytest.approx(
            plain, rel=1e-5
        )


def test_every_way_to_state_complex_noise_agrees():
    values = cases.with_noise(cases.clean_values("matsubara"), 1e-4)
    ways = [
        {"sigma": [1e-4] * 30},
        {"sigma": 1e-4 + 1e-4j},
        {"cov": 1e-8 * np.eye(30)},
        {"cov": 1e-8 * np.eye(60)},
    ]
    expected = cases.build("matsubara", values, sigma=1e-4)
    assert (len(expected), expected.values) == (30, tuple(values))
    for way in ways:
        assert bayes(cases.build("matsubara", list(values), **way))(0.5) == pytest.approx(
            bayes(expected)(0.5)
        )


def test_thousands_of_times_are_all_used():
    times, sigma = np.arange(3000) / 300, 1e-3
    clean = 1 / (1 + times / 4) ** 4  # The Laplace transform of a gamma density.
    series = cj.Series.from_correlator(cases.with_noise(clean, sigma), times=times, sigma=sigma)
    fit = bayes(series)
    for index in (0, 100, 2999):
        value, error = fit.integrate(lambda x, time=times[index]: np.exp(-x * time))
        assert abs(value - clean[index]) < 4 * error < 4 * sigma


def test_a_long_even_correlator_still_has_power_moments():
    values = [Fraction(1, (n + 1) * (n + 2)) for n in range(300)]
    long = cj.Series.from_correlator(values, times=range(300))
    assert np.array_equal(cj.coefficients(long, 5), cj.coefficients(values, 5))
    assert ref.by_the_paper(long).k0 > 100


def test_a_very_cold_system_does_not_overflow():
    beta, times = 2500.0, np.append(np.geomspace(0.01, 1250, 30), 2500 - np.geomspace(0.01, 1000, 30))
    x, weights = map(
        np.concatenate, zip(cases.rule(-4, -0.02), cases.rule(-0.02, 0.02), cases.rule(0.02, 4), strict=True)
    )
    values = cases.with_noise(cases.fermion(x, times, beta) @ (weights * cases.gaussian(x, 0.2, 0.7)), 1e-6)
    fit = bayes(cj.Series.from_imaginary_time(values, times=times, beta=beta, support=(-4, 4), sigma=1e-6))
    assert fit(0) == pytest.approx(cases.gaussian(0, 0.2, 0.7), rel=0.02)


def test_a_kernel_on_a_half_line():
    points = np.geomspace(0.1, 30, 20)
    values = cases.with_noise(1 / (1 + points) ** 2, 1e-7)
    series = cj.Series.from_kernel(values, cases.decays(points), support=(0, math.inf), sigma=1e-7)
    x = np.linspace(0.2, 4, 20)
    assert ref.error(bayes(series)(x), x * np.exp(-x)) < 0.02


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize("method", ["pollaczek", "pade", "auto"])
@pytest.mark.parametrize(
    ("basis", "moments"),
    [
        # Of W = 3(1 − u²)/4 on [−1, 1].
        ("legendre", [1, 0, Fraction(-1, 5)] + [0] * 21),
        ("chebyshev", [0 if n % 2 else Fraction(9, (n * n - 1) * (n * n - 9)) for n in range(24)]),
    ],
)
def test_orthogonal_moments_convert_exactly(basis, moments, method):
    powers = [0 if n % 2 else Fraction(3 * 2**n, (n + 1) * (n + 3)) for n in range(24)]
    x = np.linspace(-1.8, 1.8, 9)
    found = cj.reconstruct(cj.Series.from_moments(moments, support=(-2, 2), basis=basis), method=method)
    expected = cj.reconstruct(cj.Series.from_moments(powers, support=(-2, 2)), method=method)
    assert found(x) == pytest.approx(expected(x), rel=1e-7)
    assert found.series.values == tuple(moments)


def test_the_default_method_is_the_first_that_can_take_the_data():
    assert cj.reconstruct(cases.noisy("periodic", 1e-3)).method == "auto"
    with pytest.raises(cj.InputError, match="'pade' needs power moments, but a periodic correlator has none"):
        cj.reconstruct(cases.noisy("periodic"), method="pade")
    with pytest.raises(cj.InputError, match="power moments are needed"):
        cj.coefficients(cases.noisy("tau"), 3)


@pytest.mark.parametrize("name", ["tau", "chebyshev"])
def test_zeros_and_pure_noise(name):
    zeros = 0 * cases.clean_values(name)
    assert bayes(cases.build(name, zeros)).band(0.5) == (0, 0)
    with pytest.warns(cj.ReliabilityWarning, match="pure noise"):
        fit = cj.reconstruct(cases.build(name, cases.with_noise(zeros, 1.0), sigma=1), method="auto")
    assert ref.coverage(fit, cases.truth(name)[0], 0) == 1


def periodic_values(times):
    clean = cases.decays(times, 64)(np.array([0.4, 1.0])) @ [0.05, 0.08]
    return np.random.default_rng(0).normal(clean, 1e-3 * clean), 1e-3 * clean


@pytest.mark.parametrize("last", [29, 62])
def test_a_missing_period_is_found(last):
    times = np.arange(2, last + 1)
    values, sigma = periodic_values(times)
    series = cj.Series.from_correlator(values, times=times, sigma=sigma)
    fit = cj.reconstruct(series, poles=2, density=False)
    assert "period=64" in str(fit)
    assert abs(fit.poles[0].position - 0.4) < 3 * fit.poles[0].position_error < 1e-3
    with pytest.warns(cj.ReliabilityWarning) as caught:
        ref.by_the_paper(series)
    assert "pass period=64" in " ".join(str(one.message) for one in caught)


def test_a_missing_beta_is_named():
    values = cases.with_noise(cases.clean_values("tau"), 1e-4)
    with pytest.raises(cj.InputError, match="beta="):
        cj.reconstruct(cj.Series.from_correlator(values, times=TAU, sigma=1e-4))


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("tau", {"support": (-1, 1)}, "reaches past the support"),
        ("matsubara", {"support": (-1.5, 1.5)}, "reaches past the support"),
        ("periodic", {"threshold": 1.0}, "widened to (0, inf)"),
        ("antiperiodic", {"parity": 1}, "parity=-1"),
        ("periodic", {"period": 34}, "period=32"),
        ("periodic", {"times": range(31)}, "period=30"),
        ("tau", {"even": True}, "drop even=True"),
    ],
)
def test_a_problem_that_is_posed_wrongly_is_named(name, changes, cause):
    with pytest.warns(cj.ReliabilityWarning) as caught:
        bayes(cases.noisy(name, 1e-6, **changes))
    assert cause in str(caught[0].message)


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("tau", {"beta": 9}, r"times\[37\] = 9.25 is outside \[0, beta = 9\]"),
        ("tau", {"times": TAU - 1}, r"times\[0\] = -1 is outside"),
        ("tau", {"times": TAU[1:]}, "times has length 40"),
        ("tau", {"beta": 0}, "beta must be positive"),
        ("tau", {"beta": 1e6, "times": TAU}, "past the limit"),
        ("tau", {"support": (-1, 2), "even": True}, r"even=True needs a support \(−a, a\)"),
        ("tau", {"support": (0, math.inf)}, "infinite"),
        ("tau", {"statistics": "anyon"}, "statistics must be one of"),
        ("tau", {"sign": 0}, "sign must be 1 or -1"),
        ("tau", {"resampled": "jackknife"}, "needs samples"),
        ("matsubara", {"statistics": "boson"}, "belong to a fermion"),
        ("matsubara", {"frequencies": ODD + np.pi / BETA}, "belong to a boson"),
        ("boson matsubara", {"statistics": "fermion"}, "belongs to a boson"),
        ("matsubara", {"frequencies": 1j * ODD}, "pass the real ν"),
        ("even matsubara", {"even": False}, "are real"),
        ("periodic", {"period": 20}, r"outside \[0, period = 20\]"),
        ("uneven", {"parity": -1}, "no effect without period"),
        ("chebyshev", {"first": 1}, "must start at n = 0"),
        ("chebyshev", {"basis": "hermite"}, "basis must be one of"),
        ("own", {"kernel": lambda x: cases.windows(x).T}, r"shape \(25, len\(x\)\)"),
        ("own", {"kernel": lambda x: cases.windows(x) * np.sqrt(x)}, "NaN in row 0"),
        ("own", {"kernel": lambda x: 0 * cases.windows(x)}, "zero on the whole support"),
        ("own", {"kernel": 3}, "must be a function"),
    ],
)
def test_bad_input(name, changes, cause):
    with pytest.raises(cj.InputError, match=cause):
        cases.noisy(name, **changes)


def test_frequencies_in_tiny_units_are_not_taken_for_copies():
    values, unit = cases.with_noise(cases.clean_values("matsubara"), 1e-4), 1e-12
    series = cj.Series.from_matsubara(
        values / unit, frequencies=unit * cases.ODD, support=(-6 * unit, 6 * unit), sigma=1e-4 / unit
    )
    value, error = bayes(series).integrate(np.ones_like)
    assert abs(value - 1) < 4 * error < 0.05
