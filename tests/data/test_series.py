import math
import pickle
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
import references as ref
from scipy import special

import cauchyjump as cj


def noise_line(series):
    return str(cj.reconstruct(series)).split("\nnoise")[1].split("\nmethod")[0].replace("\n        ", "")


def test_every_number_type_is_kept_exactly():
    tiny = Fraction(1, 2**100)
    with mpmath.workprec(200), gmpy2.context(precision=200):
        given = [
            0.1,
            10**30 + 1,
            "0.1",
            "-1/3",
            Fraction(2, 7),
            Decimal("1e-400"),
            -1 - mpmath.mpf(2) ** -100,
        ]
        given += [
            gmpy2.mpz(3),
            gmpy2.mpq(1, 9),
            1 + gmpy2.mpfr(2) ** -100,
            np.float32(0.5),
            np.int64(4),
            "−2",
        ]
    expected = [
        Fraction(0.1),
        10**30 + 1,
        Fraction(1, 10),
        Fraction(-1, 3),
        Fraction(2, 7),
        Fraction(1, 10**400),
    ]
    expected += [-1 - tiny, 3, Fraction(1, 9), 1 + tiny, Fraction(1, 2), 4, -2]
    assert cj.Series(given).values == tuple(expected)


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ([], {}, "empty"),
        ("123", {}, "sequence"),
        ({1, 2}, {}, "sequence"),
        ([1, math.nan], {}, r"values\[1\] is NaN"),
        ([1, 2, "-inf"], {}, r"values\[2\] is infinite"),
        ([mpmath.inf], {}, "infinite"),
        ([gmpy2.nan()], {}, "NaN"),
        ([Decimal("NaN")], {}, "NaN"),
        ([1, "abc"], {}, r"values\[1\] is not a number"),
        (["1_0"], {}, "not a number"),
        ([None], {}, "not a number"),
        ([True], {}, "not a number"),
        ([1j], {}, "complex"),
        (["1/0"], {}, "zero"),
        (np.ones((3, 2)), {}, "from_samples"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), {}, "masked at index 1"),
        (["1e999999999"], {}, "limit"),
        ([Decimal("1e-999999999")], {}, "limit"),
        ([mpmath.mpf("1e999999999")], {}, "limit"),
        (["1" * 300_000], {}, "limit"),
        (range(10**12), {}, "limit"),
        ([1, 2], {"sigma": -1}, "sigma is negative"),
        ([1, 2], {"bound": [1, -1]}, r"bound\[1\] is negative"),
        ([1, 2], {"sigma": [1]}, "length 1"),
        ([1, 2], {"sigma": 1, "bound": 1}, "together"),
        ([1, 2], {"sigma": 0, "cov": np.eye(2)}, "together"),
        ([1], {"threshold": 0}, "threshold"),
        ([1], {"first": -1}, "first"),
        ([1] * 20_000, {"threshold": "1." + "3" * 1000}, "limit"),
    ],
)
def test_bad_input(values, options, cause):
    with pytest.raises(cj.InputError, match=cause):
        cj.Series(values, **options)


def test_a_short_value_in_a_long_column_has_the_columns_digits():
    texts = [mpmath.nstr(ref.to_mpf(value), 12, strip_zeros=False) for value in ref.loop_values(20)]
    assert texts[0] == "0.800000000000"
    assert noise_line(cj.Series(["0.8", *texts[1:]], sigma=0)) == noise_line(cj.Series(texts, sigma=0))
    assert f"to {0.5e-12 / math.sqrt(3):.2g}" in noise_line(cj.Series(texts, sigma=0))


def test_a_float_printed_in_full_has_a_floats_rounding():
    floats = ref.smooth_floats(20)
    assert noise_line(cj.Series([f"{x:.18e}" for x in floats], sigma=0)) == noise_line(
        cj.Series(floats, sigma=0)
    )
    assert f"to {math.ulp(1 / 3) / 2 / math.sqrt(3):.2g}" in noise_line(cj.Series(floats, sigma=0))


@pytest.mark.parametrize("level", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize("kind", ["absolute", "relative"])
def test_unstated_noise_is_estimated(level, kind):
    clean = ref.smooth_floats(31)
    sigma = level * (clean if kind == "relative" else np.ones(31))
    line = noise_line(cj.Series(np.random.default_rng(1).normal(clean, sigma)))
    # The values past the turn fix the noise on the last ones to about 20%. It takes many to tell its kind.
    assert float(line.split()[2]) == pytest.approx(sigma[-1], rel=0.7)
    assert f"as {kind} noise" in line or level < 1e-10


def test_clean_data_show_no_noise():
    assert "exact" in noise_line(ref.smooth_values(31))
    assert "rounding only" in noise_line(ref.smooth_floats(31))


def test_understated_noise_warns():
    noisy = np.random.default_rng(2).normal(ref.smooth_floats(31), 1e-6)
    with pytest.warns(cj.ReliabilityWarning) as caught:
        fit = cj.reconstruct(cj.Series(noisy, sigma=1e-9))
    assert "more than the stated noise" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert ref.coverage(fit, ref.GRID, ref.smooth(ref.GRID)) > 0.9


def test_from_function_matches_closed_forms():
    found = cj.Series.from_function(lambda x: (x - 1) ** -0.5, 10, digits=30).values
    with mpmath.workdps(50):
        assert all(abs(ref.to_mpf(a) / mpmath.beta(n + 0.5, 0.5) - 1) < 1e-29 for n, a in enumerate(found))
    box = cj.Series.from_function(lambda x: 1.0 if x < 3 else 0.0, 5, digits=40, breakpoints=[3]).values
    assert all(abs(box[n] - (1 - Fraction(1, 3**n)) / n) < 1e-39 for n in range(1, 6))


@pytest.mark.parametrize("function", [lambda x: np.exp(-x), lambda x: math.exp(-x), lambda x: mpmath.exp(-x)])
def test_from_function_takes_any_library(function):
    found = [float(a) for a in cj.Series.from_function(function, 8).values]
    np.testing.assert_allclose(found, special.expn(np.arange(1, 10), 1), rtol=1e-14)


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (lambda x: math.exp(-x), {"digits": 30}, "mpmath"),
        (lambda x: 1 if x < 3 else 0, {}, "breakpoints"),
        (lambda x: 1, {}, "fall off"),
        (lambda x: math.nan, {}, "not a finite"),
        (3, {}, "function"),
    ],
)
def test_from_function_says_what_it_cannot_do(function, options, cause):
    with pytest.raises(cj.InputError, match=cause):
        cj.Series.from_function(function, 1, **options)


def test_examples_have_the_designs_values(paper_series):
    firsts = [float(series.values[0]) for series in paper_series.values()]
    assert firsts == pytest.approx([0.05146738762448548, 1.7728349142014277, math.log(10)], rel=1e-15)
    assert cj.examples.F1(np.array([0.5, 2, math.inf])) == pytest.approx([0, 1 / 31, 0])


def test_series_and_fits_pickle():
    fit = cj.reconstruct(cj.Series(ref.smooth_floats(20), sigma=1e-9, threshold=1), method="auto")
    str(fit)
    assert np.array_equal(pickle.loads(pickle.dumps(fit)).band(ref.GRID), fit.band(ref.GRID))


@pytest.mark.parametrize("whole", [gmpy2.mpz, np.int64])
def test_a_fraction_may_be_made_of_other_integers(whole):
    def fitted(ratio):
        values = [ratio(2, (n + 1) * (n + 2) * (n + 3) * 4**n) for n in range(16)]
        return cj.reconstruct(cj.Series(values, threshold=ratio(4, 1), sigma=ratio(1, 10**18)), method="pade")

    found = fitted(lambda top, bottom: Fraction(whole(top), whole(bottom)))
    assert found.series.values[1] == Fraction(1, 48)
    assert found(8.0) == fitted(Fraction)(8.0)
