import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import references as ref
from references import GRID
from scipy.special import ellipk

import cauchyjump as cj

sharper = pytest.mark.parametrize("method", ["bayes", "pade", "auto"])


def warned(series, **options):
    with pytest.warns(cj.ReliabilityWarning):
        fit = cj.reconstruct(series, **options)
    assert np.isfinite([fit(GRID), *fit.band(GRID)]).all()
    return fit, " ".join(fit.warnings)


def test_the_one_loop_polarisation_from_27_digits():
    with mpmath.workdps(40):
        texts = [mpmath.nstr(ref.to_mpf(value), 27) for value in ref.loop_values(30)]
    fit = cj.reconstruct(cj.Series(texts, first=1), method="auto")
    assert ref.error(fit(GRID), ref.loop(GRID)) < 1e-11
    assert fit.equation


@pytest.mark.parametrize("count", [31, 201])
def test_an_algebraic_density_is_exact(count):
    t = np.linspace(0.4, 7.6, 200)
    fit = cj.reconstruct(cj.Series.from_moments(ref.avoiding_1342(count), support=(0, 8)), method="auto")
    # The fit has a triple pole, whose roots must each be found to rounding.
    assert ref.error(fit(t), ref.density_1342(t)) < 1e-14


def test_more_walks_on_the_square_lattice_are_no_worse():
    t = np.linspace(0.8, 15.2, 200)
    truth = ellipk(1 - t / 16) / (2 * np.pi**2 * np.sqrt(t))
    walks = [math.comb(2 * n, n) ** 2 for n in range(101)]
    few, many = (
        cj.reconstruct(cj.Series.from_moments(w, support=(0, 16)), method="auto") for w in (walks[:31], walks)
    )
    assert ref.error(many(t), truth) <= ref.error(few(t), truth) < 1e-7


@sharper
def test_bands_hold_over_functions_and_noise(method):
    functions = [
        lambda x: mpmath.log(x) ** 2 / x**1.5,
        lambda x: mpmath.sqrt(x - 1) * mpmath.exp(-x / 3),
        lambda x: (1 - 1 / x) / ((x - 4) ** 2 + 2),
    ]
    covered, gains = [], []
    for seed, function in enumerate(functions):
        clean = np.array([float(a) for a in cj.Series.from_function(function, 24).values])
        truth = np.array([float(function(x)) for x in GRID])
        for sigma in clean[0] * np.array([1e-5, 1e-8, 1e-12]):
            series = cj.Series(np.random.default_rng(seed).normal(clean, sigma), sigma=sigma)
            fit = cj.reconstruct(series, method=method)
            covered.append(ref.coverage(fit, GRID, truth))
            gains.append(
                ref.error(cj.reconstruct(series, method="pollaczek")(GRID), truth)
                / ref.error(fit(GRID), truth)
            )
    assert np.mean(covered) > 0.85
    assert np.median(gains) > 5


@sharper
def test_every_run_thread_count_and_scale_gives_the_same(method, python):
    script = f"""
        import hashlib, numpy as np, cauchyjump as cj, references as ref
        values = np.random.default_rng(0).normal(ref.smooth_floats(31), 1e-9)
        fit = cj.reconstruct(np.ldexp(values, POWER), method="{method}", threads=THREADS)
        print(hashlib.sha256(np.ldexp(fit.band(ref.GRID), -POWER).tobytes()).hexdigest())
    """
    runs = [
        python(script.replace("POWER", power).replace("THREADS", threads))
        for power, threads in (("0", "1"), ("600", "2"))
    ]
    first, second = (run.communicate(timeout=60)[0] for run in runs)
    assert len(first) == 65
    assert first == second


def test_noise_below_the_last_component_of_a_short_series_is_inferred():
    values = np.random.default_rng(1).normal(ref.smooth_floats(9), 1e-7)
    fit = cj.reconstruct(values, method="auto")
    told = cj.reconstruct(cj.Series(values, sigma=1e-7), method="auto")
    assert ref.error(fit(GRID), ref.smooth(GRID)) < 10 * ref.error(told(GRID), ref.smooth(GRID))


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize("method", ["pollaczek", "bayes", "pade", "auto"])
def test_positive_is_non_negative_and_closer_on_a_noisy_peak(method):
    def peak(x):
        return np.exp(-3 * (x - 2.2) ** 2)

    clean = np.array([float(a) for a in cj.Series.from_function(peak, 24).values])
    series = cj.Series(np.random.default_rng(2).normal(clean, 1e-6), sigma=1e-6)
    free, held = (cj.reconstruct(series, method=method, positive=positive) for positive in (False, True))
    assert free(GRID).min() < 0 <= held.band(GRID)[0].min() <= held(GRID).min()
    gain = ref.error(free(GRID), peak(GRID)) / ref.error(held(GRID), peak(GRID))
    assert gain > (1.2 if method in ("bayes", "auto") else 1)


@pytest.mark.parametrize("seed", range(3))
def test_positive_does_not_spoil_the_bulk_to_mend_the_far_tail(seed):
    truth = (GRID - 1) * np.exp(-np.sqrt(GRID))
    clean = np.array(
        [float(2 * (mpmath.expint(2 * n - 1, 1) - mpmath.expint(2 * n + 1, 1))) for n in range(31)]
    )
    series = cj.Series(np.random.default_rng(seed).normal(clean, 1e-5 * clean), sigma=1e-5 * clean)
    free, held = (cj.reconstruct(series, method="auto", positive=positive) for positive in (False, True))
    lower, upper = held.band(GRID)
    assert ref.error(held(GRID), truth) < 1.5 * ref.error(free(GRID), truth)
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.9


@sharper
@pytest.mark.parametrize("values", [-ref.smooth_floats(20), [1 / (n + 1) - 1.3 / (n + 2) for n in range(20)]])
def test_data_that_cannot_be_positive(method, values):
    fit, text = warned(cj.Series(values, sigma=1e-9), method=method, positive=True)
    assert "non-negative" in text
    assert fit(GRID).min() >= 0


@pytest.mark.parametrize("method", ["bayes", "pade"])
@pytest.mark.parametrize("kind", [Fraction, float])
def test_a_sum_of_poles_is_named(method, kind):
    _, text = warned([kind(Fraction(1, 2) ** n + Fraction(1, 5) ** n) for n in range(20)], method=method)
    assert "poles" in text
    assert "x = 2, 5" in text


@pytest.mark.parametrize(
    ("method", "values"),
    [("bayes", [1] * 12), ("pade", [1] * 12)] + [(name, [1] + [0] * 7) for name in ("bayes", "pade", "auto")],
)
def test_a_pole_at_either_end_warns(method, values):
    assert "poles" in warned(values, method=method)[1]


def test_a_weak_pole_is_counted_in_the_error_of_an_integral():
    values = [a + Fraction(3, 1000) * Fraction(2, 5) ** n for n, a in enumerate(ref.smooth_values(31))]
    value, error = cj.reconstruct(values, method="auto").integrate(lambda x: 1 / x)
    assert abs(value - float(values[0])) < 3 * error


@sharper
@pytest.mark.parametrize("count", [1, 2, 3])
def test_very_few_values(method, count):
    fit, text = warned(ref.smooth_values(count), method=method)
    assert f"only {count}" in text
    assert ref.coverage(fit, GRID, ref.smooth(GRID)) > 0.9


@sharper
@pytest.mark.parametrize("sigma", [None, 1, 1e30])
def test_pure_noise(method, sigma):
    fit, text = warned(cj.Series(np.random.default_rng(3).normal(size=25), sigma=sigma), method=method)
    assert "pure noise" in text
    assert ref.coverage(fit, GRID, 0) == 1


@sharper
def test_zeros_among_the_values(method):
    catalan = [0 if n % 2 else math.comb(n, n // 2) // (n // 2 + 1) for n in range(24)]
    t = np.linspace(-1.9, 1.9)
    fit = cj.reconstruct(cj.Series.from_moments(catalan, support=(-2, 2)), method=method)
    assert ref.error(fit(t), np.sqrt(4 - t**2) / (2 * np.pi)) < 1e-11
    holed = ref.smooth_floats(20) * (np.arange(20) != 7)
    assert "value 7 is exactly zero" in warned(holed, method=method)[1]


@pytest.mark.parametrize("method", ["pollaczek", "auto"])
def test_values_of_wildly_different_sizes(method):
    warned(["1e200", "1e-100000", "1", "1e-50000", "3"], method=method)
