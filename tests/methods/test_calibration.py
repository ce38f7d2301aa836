"""Error bars that hold, fits that give back their data, and warnings that are true."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import ellipk

import cauchyjump as cj

lenient = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
# A normal 95% band is three times the median error.
WIDEST = 60
U = (np.arange(40) + 0.43) / 20 - 1

# On (−1, 1): moment 2n, and the density.
SYMMETRIC = {
    "square lattice": (
        lambda n: Fraction(math.comb(2 * n, n) ** 2, 16**n),
        lambda u: 2 * ellipk(1 - u * u) / np.pi**2,
    ),
    "chain": (lambda n: Fraction(math.comb(2 * n, n), 4**n), lambda u: 1 / (np.pi * np.sqrt(1 - u * u))),
    "semicircle": (
        lambda n: Fraction(math.comb(2 * n, n), (n + 1) * 4**n),
        lambda u: 2 * np.sqrt(1 - u * u) / np.pi,
    ),
    "box": (lambda n: Fraction(1, 2 * n + 1), lambda u: 0.5 + 0 * u),
    "tent": (lambda n: Fraction(1, (2 * n + 1) * (n + 1)), lambda u: 1 - abs(u)),
    "two boxes": (lambda n: Fraction(2 - Fraction(1, 4**n), 2 * n + 1), lambda u: 1.0 * (abs(u) > 0.5)),
}


def symmetric(name, count, reach=1):
    moments = [0 if n % 2 else SYMMETRIC[name][0](n // 2) for n in range(count)]
    return cj.Series.from_moments(moments, support=(-reach, reach))


def assert_honest(name, count, reach, method, **options):
    fit = cj.reconstruct(symmetric(name, count, reach), method=method, **options)
    (lower, upper), truth = fit.band(U), SYMMETRIC[name][1](U)
    # Even at its worst, a band is of the order of the error, and holds a good part of the curve.
    assert np.median(np.abs(fit(U) - truth) / ((upper - lower) / 2 + 1e-10)) < 3
    assert np.mean((lower - 1e-10 <= truth) & (truth <= upper + 1e-10)) >= 0.2
    # Nor is it far wider than the error, unless the curve is right by luck.
    error = np.median(np.abs(fit(U) - truth))
    assert np.median(upper - lower) / 2 < WIDEST * error or error < 1e-3


@pytest.mark.parametrize("offsets", [(0.01, 1), (-1, 1)], ids=["beside the truth", "too wide"])
def test_such_a_band_is_not_honest(monkeypatch, offsets):
    truth = SYMMETRIC["tent"][1](U)
    monkeypatch.setattr(cj.Fit, "band", lambda fit, x: (truth + offsets[0], truth + offsets[1]))
    with pytest.raises(AssertionError):
        assert_honest("tent", 12, 1, "bayes")


@lenient
@pytest.mark.parametrize("method", ["pollaczek", "bayes", "pade", "auto"])
def test_over_many_problems_a_band_is_a_few_times_the_error(method):
    ratios = []
    for name, count in product(["square lattice", "tent", "two boxes"], (7, 9, 13)):
        fit = cj.reconstruct(symmetric(name, count, Fraction(9, 8)), method=method)
        ratios.append(
            np.linalg.norm(np.diff(fit.band(U), axis=0)) / 2 / np.linalg.norm(fit(U) - SYMMETRIC[name][1](U))
        )
    # Errors that hold exactly would give 2.
    assert 1 < np.median(ratios) < 6


@lenient
@pytest.mark.parametrize("count", range(4, 41, 3))
def test_no_count_of_moments_gives_a_narrow_wrong_band(count):
    assert_honest("square lattice", count, 1, "pade")
    assert_honest(list(SYMMETRIC)[count % 6], count, Fraction(4 + count % 5, 4), "auto")


@lenient
@pytest.mark.parametrize("name", ["square lattice", "tent", "two boxes"])
@pytest.mark.parametrize("count", [5, 6, 8, 11])
def test_a_few_moments_do_not_give_a_narrow_band(name, count):
    assert_honest(name, count, Fraction(6, 5), "auto", positive=True)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize(
    ("centres", "width", "sigma"), [((6, 7.2), 0.25, 1e-7), ((4.8, 8.3), 0.15, 1e-9), ((7.4, 8.2), 0.1, 1e-9)]
)
def test_narrow_peaks_are_in_the_band_or_poles_or_in_a_warning(centres, width, sigma, positive, recwarn):
    def peaks(x):
        return sum(np.exp(-(((x - centre) / width) ** 2)) for centre in centres)

    # The trapezoid rule is exact to rounding for Gaussians.
    x = np.linspace(1, 12, 2201)
    clean = x ** -np.arange(1.0, 32)[:, None] @ peaks(x) * (x[1] - x[0])
    series = cj.Series(np.random.default_rng(0).normal(clean, sigma), sigma=sigma)
    fit, tops = cj.reconstruct(series, method="auto", positive=positive), x[peaks(x) > 0.1]
    lower, upper = fit.band(tops)
    covered = np.mean((lower <= peaks(tops)) & (peaks(tops) <= upper))
    assert covered > 0.5 or fit.poles or any("narrow" in str(one.message) for one in recwarn)


@lenient
@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(SYMMETRIC)),
    st.integers(4, 40),
    st.fractions(1, 2, max_denominator=10),
    st.sampled_from(["pade", "pade", "auto"]),
)
@example("square lattice", 6, 1, "auto")
@example("square lattice", 11, 1, "auto")
def test_a_band_is_narrow_only_where_the_curve_is_right(name, count, reach, method):
    assert_honest(name, count, reach, method)


def test_a_curve_that_is_exact_keeps_its_narrow_band():
    lower, upper = cj.reconstruct(symmetric("semicircle", 12), method="pade").band(U)
    assert (upper - lower).max() < 1e-11


def decay(times):
    """∫ E² e^(−Et) dE from 0.3."""
    return np.exp(-0.3 * times) * (0.09 / times + 0.6 / times**2 + 2 / times**3)


def samples(times, count, seed):
    root = np.linalg.cholesky(0.9 ** np.abs(times - times[:, None]))
    noise = np.random.default_rng(seed).normal(size=(count, len(times))) @ root.T
    return decay(times) * (1 + 0.01 * noise)


@lenient
@pytest.mark.parametrize(
    "options", [{"method": "pade"}, {"method": "auto"}, {"method": "auto", "positive": True}]
)
def test_an_input_comes_back_within_its_noise(options):
    # A box from x = 2 to 3 on top of 1/x, which no estimator resolves.
    n = np.arange(1, 13)
    clean = 1 / (n + 1) + 3 * (2.0**-n - 3.0**-n) / n
    sigma = 1e-7 * clean
    series = cj.Series(np.random.default_rng(0).normal(clean, sigma), sigma=sigma, first=1)
    value, error = cj.reconstruct(series, **options).integrate(lambda x: x**-4.0)
    assert error < 3 * sigma[2]
    assert abs(value - clean[2]) < 4 * error


@lenient
@pytest.mark.parametrize("name", ["square lattice", "two boxes"])
@pytest.mark.parametrize("count", [5, 12, 30])
def test_the_expansion_owns_up_to_missing_its_inputs(name, count):
    fit = cj.reconstruct(symmetric(name, count))
    for n in range(3):
        value, error = fit.integrate(lambda u, n=n: u ** (2 * n))
        assert abs(value - float(SYMMETRIC[name][0](n))) < 1.5 * error


def test_correct_noise_is_not_called_understated():
    times = np.arange(1, 7)
    cj.reconstruct(cj.Series.from_correlator(samples(times, 200, 0), times=times), method="bayes")
    clean = np.array([0 if n % 2 else float(SYMMETRIC["square lattice"][0](n // 2)) for n in range(14)])
    values = np.random.default_rng(0).normal(clean, 1e-8)
    cj.reconstruct(cj.Series.from_moments(values, support=(-1, 1), sigma=1e-8), method="bayes")


def test_the_advice_for_samples_can_be_followed():
    times = np.arange(1, 21)
    # Each sample a hundred times over, as from a chain that hardly moves.
    rows = np.repeat(samples(times, 300, 1), 100, axis=0)
    with pytest.warns(cj.ReliabilityWarning):
        fit = cj.reconstruct(
            cj.Series.from_correlator(rows, times=times, threshold=0.3, bin_size=1), method="bayes"
        )
    assert {one.code: "bin_size" in one for one in fit.warnings} == {"noise": False, "autocorrelation": True}
    for size in (100, "auto"):
        binned = cj.Series.from_correlator(rows, times=times, threshold=0.3, bin_size=size)
        cj.reconstruct(binned, method="bayes")


def test_few_samples_neither_warn_nor_understate():
    times, misses = np.arange(1, 25), []
    for seed in range(12):
        series = cj.Series.from_correlator(samples(times, 30, seed), times=times, threshold=0.27)
        fit = cj.reconstruct(series, method="bayes", positive=seed < 2)
        value, error = fit.integrate(lambda energy: np.exp(-3 * energy))
        misses.append((value - decay(3)) / error)
    # The root mean square of twelve standard normal numbers is under 1.7 in all but one case of a thousand.
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.7


@lenient
@pytest.mark.parametrize(("beta", "count", "sigma"), [(10, 21, 1e-3), (10, 21, 1e-5), (40, 81, 1e-5)])
def test_a_thermal_semicircle_is_not_called_poles(beta, count, sigma):
    angles = np.pi * np.arange(1, 400) / 400
    energies, masses = 2 * np.cos(angles), np.sin(angles) ** 2 / 200
    times = np.linspace(0, beta, count)
    clean = np.exp(-times[:, None] * energies) @ (masses / (1 + np.exp(-beta * energies)))
    values = np.random.default_rng(0).normal(clean, sigma)
    fit = cj.reconstruct(
        cj.Series.from_correlator(values, times=times, threshold=-3, sigma=sigma), method="auto"
    )
    assert not fit.poles
    assert not any("poles" in warning or "scatter" in warning for warning in fit.warnings)


@pytest.mark.parametrize(("weight", "place"), [(lambda n: 1, "1"), (lambda n: n == 0, "0")])
def test_a_pole_at_an_end_is_named(weight, place):
    moments = [Fraction(weight(n)) + Fraction(1, 2**n) for n in range(12)]
    with pytest.warns(cj.ReliabilityWarning, match="poles") as caught:
        cj.reconstruct(cj.Series.from_moments(moments, support=(0, 1)), method="bayes")
    assert sorted(str(caught[0].message).split("t = ")[1].split(":")[0].split(", ")) == sorted([place, "0.5"])


@lenient
def test_a_late_start_is_not_blamed_on_the_weight():
    times = np.arange(5, 17)
    series = cj.Series.from_correlator(decay(times), times=times, threshold=0.3, sigma=1e-8)
    assert [one.code for one in cj.reconstruct(series, method="bayes").warnings] == ["late start"]
    fit = cj.reconstruct(series, method="pade")
    with pytest.warns(cj.ReliabilityWarning, match="the data start late.*large E"):
        assert fit.integrate(lambda energy: np.exp(-energy))[1] == math.inf


def test_the_report_leads_with_the_result():
    fit = cj.reconstruct(symmetric("square lattice", 11), method="auto")
    lines = str(fit).replace("\n" + " " * 9, " ").splitlines()
    assert lines[0].startswith("peak")
    result, limit = [line for line in lines if not line.startswith(("peak", "gap"))][:2]
    stated = float(result.split("±")[1].split("%")[0]) / 100
    lower, upper = fit.band(U)
    assert stated == pytest.approx(np.median(upper - lower) / 2 / fit(U).max(), rel=0.3)
    assert result.startswith("result")
    assert "from t = -1 to 1" in result
    assert "the number of values" in limit
    noisy = cj.Series.from_moments(symmetric("tent", 30).values, support=(-1, 1), sigma=1e-3)
    assert "less noise would help" in " ".join(str(cj.reconstruct(noisy, method="bayes")).split())


def test_a_narrow_spectrum_on_a_wide_support_is_not_taken_for_noise():
    # A Gaussian's moments, which grow. Its tails past the support hold under 1e-6.
    moments = ["2.507", "0", "2.507", "0", "7.519", "0", "37.57", "0"]
    fit = cj.reconstruct(cj.Series.from_moments(moments, support=(-5, 5)), method="bayes")
    lower, upper = fit.band(0)
    assert 0.5 < lower < 1 < upper


@lenient
def test_moments_of_draws_allow_for_a_tail_that_they_hardly_visit():
    # Moment n of the density 6 (1 − t)⁵ is 1/C(n + 6, 6). That of t⁹ comes from where one draw in 200 falls.
    misses = []
    for seed in range(12):
        draws = np.random.default_rng(seed).beta(1, 6, (200, 1))
        fit = cj.reconstruct(cj.Series.from_samples(draws ** np.arange(10), support=(0, 1)), method="bayes")
        value, error = fit.integrate(lambda t: t**9)
        misses.append(abs(value - 1 / math.comb(15, 6)) / error)
    assert max(misses) < 4


@lenient
def test_a_pole_on_the_threshold_leaves_the_integrals_of_a_positive_fit_finite():
    times = np.arange(1, 17)
    clean = 0.02 * np.exp(-0.3 * times) + np.exp(-0.4 * times) * decay(times)
    values = np.random.default_rng(0).normal(clean, 1e-6 * clean)
    series = cj.Series.from_correlator(values, times=times, threshold=0.3, sigma=1e-6 * clean)
    value, error = cj.reconstruct(series, method="auto", positive=True).integrate(lambda e: np.exp(-4 * e))
    assert abs(value - clean[3]) < 4 * error < 12e-6 * clean[3]
