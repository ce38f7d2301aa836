import math
from fractions import Fraction

import gvar
import mpmath
import numpy as np
import pandas
import pytest
import references as ref
from references import GRID
from scipy.special import erfc

import cauchyjump as cj

lenient = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")


def correlated(count, size):
    index = np.arange(count)
    spread = size / (1 + index)
    return np.outer(spread, spread) * 0.9 ** np.abs(index - index[:, None])


def test_permutations_that_avoid_1342():
    counts, t = ref.avoiding_1342(201), np.linspace(0.4, 7.6, 200)
    assert counts[:8] == [1, 1, 2, 6, 23, 103, 512, 2740]
    assert (
        ref.error(cj.reconstruct(cj.Series.from_moments(counts, support=(0, 8)))(t), ref.density_1342(t))
        < 1e-3
    )


@pytest.mark.parametrize(("method", "tolerance"), [("pollaczek", 1e-12), ("auto", 1e-10)])
def test_every_convention_gives_the_same_curve(method, tolerance):
    values, t = ref.smooth_values(25), 1 / GRID
    expected = cj.reconstruct(values, method=method)(GRID) * GRID

    def same(series, x, factor):
        assert ref.error(cj.reconstruct(series, method=method)(x) * factor, expected) < tolerance

    same(cj.Series([a / 4**n for n, a in enumerate(values)], threshold=4), 4 / t, 1 / t)
    same(cj.Series([a / 4**n for n, a in enumerate(values, 2)], threshold=4, first=2), 4 / t, t)
    moved = [
        5 * sum(math.comb(n, j) * 5**j * (-2) ** (n - j) * values[j] for j in range(n + 1)) for n in range(25)
    ]
    same(cj.Series.from_moments(moved, support=(-2, 3)), 5 * t - 2, 1)
    with mpmath.workdps(80):
        times = [Fraction(3, 4) + Fraction(n, 2) for n in range(25)]
        correlator = [
            ref.to_mpf(a) * mpmath.exp(-ref.to_mpf(time) / 4) for a, time in zip(values, times, strict=True)
        ]
    same(
        cj.Series.from_correlator(correlator, times=times, threshold=0.25),
        0.25 - 2 * np.log(t),
        2 * np.sqrt(t),
    )


@pytest.mark.parametrize("support", [(1, 3), (-3, -1)])
def test_moments_that_start_later(support):
    low, high = support
    moments = [Fraction(high ** (n + 1) - low ** (n + 1), n + 1) for n in range(1, 20)]
    fit = cj.reconstruct(
        cj.Series.from_moments(moments, support=support, first=1), method="auto", positive=True
    )
    assert fit(np.linspace(low + 0.1, high - 0.1)) == pytest.approx(1, abs=1e-9)
    assert not fit([low - 0.1, high + 0.1]).any()


@lenient
@pytest.mark.parametrize("kind", ["taylor", "moments", "correlator"])
def test_the_noise_part_of_an_integral_matches_its_scatter(kind):
    count = 12
    index = np.arange(count)
    make, clean, weight = {
        "taylor": (cj.Series, ref.smooth_floats(count), lambda x: np.exp(-((x - 3) ** 2))),
        "moments": (
            lambda v, **noise: cj.Series.from_moments(v, support=(-1, 1), **noise),
            (1 - index % 2) * 4 / ((index + 1) * (index + 3)),
            np.cos,
        ),
        "correlator": (
            lambda v, **noise: cj.Series.from_correlator(v, times=index + 1, threshold=0.1, **noise),
            np.exp(-0.1 * (index + 1)) / (index + 2.0) ** 2,
            lambda e: np.exp(-(e**2)),
        ),
    }[kind]
    cov = correlated(count, 1e-4)
    reported = cj.reconstruct(make(clean, cov=cov), truncation=8).error_budget(weight)
    draws = np.random.default_rng(3).multivariate_normal(clean, cov, 200)
    found = [cj.reconstruct(make(draw, cov=cov), truncation=8).integrate(weight)[0] for draw in draws]
    assert np.std(found) == pytest.approx(reported.noise, rel=4 / np.sqrt(2 * len(draws)))
    # The test would be empty if correlations made no difference.
    diagonal = cj.reconstruct(make(clean, sigma=np.sqrt(np.diag(cov))), truncation=8).error_budget(weight)
    assert abs(diagonal.noise / reported.noise - 1) > 0.3


@pytest.mark.parametrize("bin_size", [1, 4])
def test_samples_gvars_and_a_covariance_agree(bin_size):
    samples = np.random.default_rng(4).multivariate_normal(ref.smooth_floats(10), correlated(10, 1e-5), 200)
    bins = samples.reshape(-1, bin_size, 10).mean(axis=1)
    mean, cov = bins.mean(axis=0), np.cov(bins.T) / len(bins)
    expected = ref.by_the_paper(cj.Series(mean, cov=cov)).band(GRID)
    texts = [[repr(x) for x in row] for row in samples.tolist()]
    for series in (
        cj.Series(gvar.gvar(mean, cov)),
        *(cj.Series.from_samples(s, bin_size=bin_size) for s in (samples, texts)),
    ):
        np.testing.assert_allclose(ref.by_the_paper(series).band(GRID), expected, atol=1e-10)


def test_data_that_start_late_warn_about_the_far_end():
    with pytest.warns(cj.ReliabilityWarning, match="start late"):
        fit = ref.by_the_paper(cj.Series(ref.smooth_floats(37)[6:], first=6))
    assert ref.coverage(fit, GRID, ref.smooth(GRID)) > 0.9


def test_a_data_frame_gives_its_rows_and_not_its_labels():
    frame = pandas.DataFrame([[1.0, 2.0], [3.0, 6.0]])
    assert cj.Series.from_correlator(frame, times=[1, 2]).values == (2, 4)
    assert cj.Series(frame[1], cov=frame.T @ frame).values == (2, 6)
    with pytest.raises(cj.InputError, match="from_samples"):
        cj.Series(frame)


def test_samples_that_do_not_fill_a_bin_are_kept():
    assert cj.Series.from_samples([[1], [2], [3], [4], [10]], bin_size=2).values == (4,)


def test_a_singular_covariance_is_handled_and_reported():
    samples = np.random.default_rng(5).multivariate_normal(ref.smooth_floats(16), correlated(16, 1e-6), 8)
    fit = cj.reconstruct(cj.Series.from_samples(samples), method="auto")
    assert "singular (rank 7 of 16)" in str(fit)
    assert ref.coverage(fit, GRID, ref.smooth(GRID)) > 0.8


def test_rounding_level_asymmetry_is_accepted():
    cov = correlated(8, 1e-5)
    skewed = cov * (1 + 1e-12 * np.tri(8))
    first, second = (
        ref.by_the_paper(cj.Series(ref.smooth_floats(8), cov=c)).band(GRID) for c in (cov, skewed)
    )
    np.testing.assert_allclose(first, second, atol=1e-10)


def test_a_sharp_ground_state_is_beyond_the_expansion_but_not_its_integrals():
    times = np.arange(1, 17)
    clean = 0.05 * np.exp(-0.42 * times) + 0.07 * np.exp(-1.05 * times) + 0.3 * np.exp(-2 * times)
    samples = clean * (
        1
        + np.random.default_rng(6).multivariate_normal(
            np.zeros(16), 1e-4 * 0.95 ** abs(times - times[:, None]), 200
        )
    )
    series = cj.Series.from_correlator(samples, times=times, threshold=0.3)
    with pytest.warns(cj.ReliabilityWarning, match="poor"):
        assert "poor fit" in str(ref.by_the_paper(series))
    for options, at_most in (({"poles": 1}, 2e-3), ({"method": "auto"}, 0.05)):
        pole = (fit := cj.reconstruct(series, **options)).poles[0]
        assert abs(pole.position - 0.42) < 3 * pole.position_error < at_most

    def window(energy):
        return erfc((energy - 0.7) / 0.15) / 2

    value, error = fit.integrate(window)
    assert abs(value - window(np.array([0.42, 1.05, 2])) @ [0.05, 0.07, 0.3]) < 3 * error < 0.02


@lenient
def test_errors_of_smeared_integrals_hold_for_sharp_states():
    generator, times, pulls = np.random.default_rng(7), np.arange(1, 17), []

    def window(energy):
        return erfc((energy - 0.75) / 0.2) / 2

    for _ in range(16):
        energies, weights = (
            generator.uniform([0.35, 0.9, 1.6], [0.55, 1.3, 2.6]),
            generator.uniform(0.03, 0.3, 3),
        )
        clean = np.exp(-np.outer(times, energies)) @ weights
        cov = np.outer(clean, clean) * 1e-7 * 0.9 ** abs(times - times[:, None])
        series = cj.Series.from_correlator(
            generator.multivariate_normal(clean, cov), times=times, threshold=0.3, cov=cov
        )
        value, error = cj.reconstruct(series, method="auto").integrate(window)
        pulls.append((value - window(energies) @ weights) / error)
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cj.Series([1, 2], cov=[[1, 2], [2, 1]]), "indefinite"),
        (lambda: cj.Series([1, 2], cov=[[1, 0.5], [0, 1]]), r"not symmetric: cov\[0\]\[1\]"),
        (lambda: cj.Series([1, 2], cov=[[1, 0], [0, -1]]), r"cov\[1\]\[1\] is negative"),
        (lambda: cj.Series([1, 2], cov=[[1, 0], [0, math.nan]]), r"cov\[1\]\[1\] is NaN"),
        (lambda: cj.Series([1, 2], cov=np.eye(3)), "shape"),
        (lambda: cj.Series([1, 2], cov=1), "cov"),
        (lambda: cj.Series(gvar.gvar([1, 2], [1, 1]), sigma=1), "gvar"),
        (lambda: cj.Series.from_moments([1], support=(1, 1)), "lo < hi"),
        (lambda: cj.Series.from_moments([1], support=(0, math.nan)), r"support\[1\]"),
        (lambda: cj.Series.from_moments([1], support=(-1, 1), first=1), "from n = 0"),
        (lambda: cj.coefficients(cj.Series.from_correlator([1, 2, 3], times=[1, 2, 4]), 3), "evenly spaced"),
        (lambda: cj.Series.from_correlator([1, 2], times=[2, 2]), "all the same"),
        (lambda: cj.Series.from_correlator([1, 2], times=[1]), "length 1"),
        (lambda: cj.Series.from_correlator([1, 2], times=[1, 2], bin_size=2), "needs samples"),
        (lambda: cj.Series.from_correlator([1, 2], times=[1, 2], threshold=1e200), "limit"),
        (lambda: cj.Series.from_correlator(np.eye(2), times=[1, 2], sigma=1), "samples"),
        (lambda: cj.Series.from_samples([[1, 2]]), "fewer than two"),
        (lambda: cj.Series.from_samples([[1, 2], [1]]), r"samples\[1\] has length 1"),
        (lambda: cj.Series.from_samples(np.array([[1, 2], [1, math.nan]])), r"samples\[1\]\[1\] is NaN"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(cj.InputError, match=cause):
        call()
