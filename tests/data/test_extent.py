"""Ends of the support that are found from the data, and the warning for one that is too short."""

import pickle
import warnings
from fractions import Fraction
from math import comb

import mpmath
import numpy as np
import pytest
import references as ref

import cauchyjump as cj

SQUARE = [comb(2 * n, n) ** 2 for n in range(31)]
# The closed walks on a tree of degree 3. Their equation is also singular at ±3, where they have no weight.
TREE = [1, 0, 3, 0, 15, 0, 87, 0, 543, 0, 3543, 0, 23823, 0, 163719, 0, 1143999, 0, 8099511, 0, 57959535]


def warnings_of(series, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cj.ReliabilityWarning)
        return " ".join(cj.reconstruct(series, **options).warnings)


def without_an_equation(count, edge=3):
    """The moments of Σ k⁻ᵏ (1 − u)^√k, with u = t/edge. They have endlessly many exponents at the edge."""
    with mpmath.workdps(30):
        terms = [(mpmath.mpf(k) ** -k, mpmath.sqrt(k) + 1) for k in range(1, 25)]
        return [
            float(edge ** (n + 1) * sum(c * mpmath.beta(n + 1, p) for c, p in terms)) for n in range(count)
        ]


@pytest.mark.parametrize(
    ("values", "support", "expected"),
    [
        (SQUARE, (0, "auto"), (0, 16)),
        (SQUARE, "auto", (0, 16)),
        (ref.avoiding_1342(31), (0, "auto"), (0, 8)),
        ([(-1) ** n * value for n, value in enumerate(SQUARE)], ("auto", 0), (-16, 0)),
        (TREE, "auto", (-(8**0.5), 8**0.5)),
        ([Fraction(5 ** (n + 1) - 2 ** (n + 1), n + 1) for n in range(16)], ("auto", "auto"), (2, 5)),
        ([2**n + (-7) ** n for n in range(12)], "auto", (-7, 2)),
    ],
)
def test_an_equation_gives_the_ends(values, support, expected):
    assert cj.Series.from_moments(values, support=support).support == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("threshold", [1e-6, 4, 1e9])
@pytest.mark.parametrize("sigma", [0, 1e-8])
def test_a_threshold_is_found_with_its_error(threshold, sigma):
    clean = np.array([threshold**-n / (n + 0.5) ** 2 for n in range(1, 26)])
    values = np.random.default_rng(0).normal(clean, sigma * clean)
    series = cj.Series(values, threshold="auto", first=1, sigma=sigma * clean)
    fit = cj.reconstruct(series, method="auto")
    error = fit.singularities[0].position_error
    assert abs(series.support[0] - threshold) < 4 * error < 1e-5 * threshold
    assert "found from the data's differential equation" in " ".join(str(fit).split())
    assert fit(4 * threshold) == pytest.approx(np.log(4) / 2, rel=1e-4)


@pytest.mark.parametrize("sigma", [1e-14, 1e-9, 1e-5])
def test_approximants_serve_where_no_equation_does(sigma):
    clean = np.array(without_an_equation(25))
    values = np.random.default_rng(0).normal(clean, sigma * clean)
    series = cj.Series.from_moments(values, support=(0, "auto"), sigma=sigma * clean)
    (end,) = cj.reconstruct(series, method="bayes").singularities
    assert end.position == series.support[1]
    assert abs(end.position - 3) < 3 * end.position_error < 0.3


def test_an_essential_singularity_has_a_wide_interval():
    """These fall as a stretched exponential, like the numbers of 1324-avoiding permutations."""
    with mpmath.workdps(60):
        values = [
            mpmath.factorial(n) * mpmath.hyperu(n + 1, 0, 4) * mpmath.exp(-((mpmath.mpf(n) + 1) ** 0.5))
            for n in range(30)
        ]
        series = cj.Series.from_moments([mpmath.nstr(value, 50) for value in values], support=(0, "auto"))
    (end,) = cj.reconstruct(series, method="bayes").singularities
    assert abs(end.position - 1) < 2 * end.position_error < 0.3
    assert "95%" in repr(series)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("stated", [{}, {"sigma": 1}, {"sigma": 1e-9}])
def test_pure_noise_has_no_threshold(seed, stated):
    with pytest.raises(cj.InputError, match="threshold='auto' finds no"):
        cj.Series(np.random.default_rng(seed).normal(size=10 + 6 * seed), threshold="auto", **stated)


@pytest.mark.parametrize("values", [[1], [1, 2], [1, 2, 5], [0] * 9])
def test_too_few_values_have_no_support(values):
    with pytest.raises(cj.InputError, match="State the support"):
        cj.Series.from_moments(values, support="auto")


def test_a_cut_on_the_other_side_is_named():
    with pytest.raises(cj.InputError, match="negative axis"):
        cj.Series([Fraction((-1) ** n, n + 1) for n in range(20)], threshold="auto")


def test_a_found_end_is_kept(tmp_path):
    series = cj.Series.from_moments(without_an_equation(14), support=(0, "auto"))
    fit = cj.reconstruct(series, method="bayes")
    fit.save(tmp_path / "fit.json")
    for copy in (cj.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (repr(copy.series), repr(copy.singularities)) == (repr(series), repr(fit.singularities))


def test_a_support_that_is_too_short_is_widened():
    moments, t = [Fraction(1, comb(n + 30, n)) for n in range(41)], np.linspace(0.01, 0.9, 30)
    with pytest.warns(cj.ReliabilityWarning, match=r"refute the support \(0, 0.625\)"):
        fit = cj.reconstruct(cj.Series.from_moments(moments, support=(0, 0.625)))
    assert fit.series.support[1] >= 1
    assert fit(t) == pytest.approx(30 * (1 - t) ** 29, abs=np.ptp(fit.band(t), axis=0).max())
    assert np.ptp(fit.band(t), axis=0).max() < 0.01


def test_a_support_that_is_a_little_short_is_named():
    """So little of this density lies near its end that the moments do not outgrow the shorter support."""
    moments = [Fraction(1, comb(n + 30, n)) for n in range(41)]
    text = warnings_of(cj.Series.from_moments(moments, support=(0, 0.625)), method="pollaczek")
    assert "the support (0, 0.625) is too short" in text
    assert 0.625 < float(text.split("t = ")[1].split(". ")[0]) < 1
    mirrored = [(-1) ** n * value for n, value in enumerate(moments)]
    assert "too short" in warnings_of(
        cj.Series.from_moments(mirrored, support=(-0.625, 1)), method="pollaczek"
    )
    assert "threshold 1.6 is too high" in warnings_of(cj.Series(moments, threshold=1.6), method="pollaczek")


@pytest.mark.parametrize("count", range(4, 30, 3))
@pytest.mark.parametrize("sigma", [0, 1e-8, 1e-3])
def test_a_right_support_is_not_called_short(count, sigma):
    rng, index = np.random.default_rng(count), np.arange(count)
    # A pole at each end, and then a density that changes sign.
    for clean in (1 / (index + 1) + 1 + (index == 0), 1 / (index + 1) - 1.2 / (index + 2)):
        series = cj.Series.from_moments(rng.normal(clean, sigma), support=(0, 1), sigma=sigma)
        assert "too short" not in warnings_of(series, method="pollaczek")
