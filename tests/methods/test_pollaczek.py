import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import references as ref
from hypothesis import given
from hypothesis import strategies as st
from references import GRID

import cauchyjump as cj

lenient = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")


@lenient
@pytest.mark.parametrize(
    ("name", "norm", "k0", "best", "error"),
    [
        ("F1", 0.00406240820370821, 79, 76, 0.0018),
        ("F2", 8.829106588114616, 98, 93, 0.041),
        ("F3", 9, 83, 77, 0.29),
    ],
)
def test_design_table(paper_series, name, norm, k0, best, error):
    series, truth = paper_series[name], getattr(cj.examples, name)(GRID)
    by_norm = ref.by_the_paper(series, truncation="norm", norm_squared=norm)
    assert by_norm.k0 == k0
    assert by_norm.partial_sums[k0] <= norm < by_norm.partial_sums[k0 + 1]
    assert float(f"{ref.error(ref.by_the_paper(series, truncation=best)(GRID), truth):.2g}") == error
    fit = ref.by_the_paper(series)
    assert ref.error(fit(GRID), truth) < 1.1 * error
    assert fit.plateau[-1] == fit.k0
    # No partial sum shows the step of F3, so the band cannot hold around it.
    assert ref.coverage(fit, GRID, truth) > (0.6 if name == "F3" else 0.9)


def test_the_one_loop_polarisation():
    fit = ref.by_the_paper(cj.Series(ref.loop_values(30), first=1))
    assert ref.error(fit(GRID), ref.loop(GRID)) < 0.015
    assert 'method="auto"' in str(fit)


def test_the_papers_rule_ends_a_flat_stretch(paper_series):
    fit = ref.by_the_paper(paper_series["F2"], truncation="paper")
    flat = fit.coefficients**2 <= 1e-3 * fit.partial_sums
    assert len(fit.plateau) >= 5
    assert flat[fit.plateau].all()
    assert not flat[fit.plateau[0] - 1]
    assert ref.error(fit(GRID), cj.examples.F2(GRID)) < 0.1


@lenient
def test_theorem_3():
    errors = []
    for count, bound in [(8, 1e-3), (16, 1e-6), (40, 1e-14), (100, 1e-45), (250, 1e-110)]:
        noise = np.random.default_rng(count).uniform(-bound, bound, count)
        values = [a + Fraction(e) for a, e in zip(ref.smooth_values(count), noise, strict=True)]
        fit = ref.by_the_paper(cj.Series(values, bound=bound), truncation="norm", norm_squared=Fraction(1, 5))
        errors.append(ref.error(fit(GRID), ref.smooth(GRID)))
    assert (np.diff(errors) < 0).all()
    assert errors[-1] < errors[0] / 100


@lenient
@given(st.integers(0, 2**32), st.integers(3, 14), st.booleans(), st.sampled_from([-600, 600]))
def test_scale_plays_no_part(seed, digits, stated, power):
    sigma = 10.0**-digits
    values = np.random.default_rng(seed).normal(ref.smooth_floats(31), sigma)
    fit, scaled = (
        ref.by_the_paper(cj.Series(np.ldexp(values, p), sigma=math.ldexp(sigma, p) if stated else None))
        for p in (0, power)
    )
    assert scaled.k0 == fit.k0
    assert np.array_equal(np.ldexp(scaled.band(GRID), -power), fit.band(GRID))


@lenient
@mpmath.workdps(30)
def test_the_laguerre_sum_holds_at_high_order():
    # One value makes every r_m equal, and Σ_{m≤k} L_m is the associated polynomial L_k^(1).
    fit = ref.by_the_paper([1], truncation=100_000)
    for x in (1, 3.7, 1e3, 1e7):
        t = 1 / mpmath.mpf(x)
        expected = 2 * mpmath.laguerre(100_000, 1, 2 * t, maxprec=10**5, maxterms=10**6) * mpmath.exp(-t) * t
        assert fit(x) == pytest.approx(float(expected), rel=1e-10)


def test_a_thousand_exact_coefficients_need_little_memory(python):
    process = python("""
        import cauchyjump as cj, references as ref
        fit = ref.by_the_paper(ref.smooth_values(1000))
        fit.band(ref.GRID)
        peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
        print(fit.k0, ref.error(fit(ref.GRID), ref.smooth(ref.GRID)), peak)
    """)
    k0, error, kilobytes = map(float, process.communicate(timeout=300)[0].split())
    assert k0 == pytest.approx(1000**2 / 15, rel=0.2)
    assert error < 1e-5
    assert kilobytes < 200_000


def test_k_max_cuts_with_a_warning():
    with pytest.warns(cj.ReliabilityWarning, match="k_max = 20"):
        assert ref.by_the_paper(ref.smooth_values(31), k_max=20).k0 == 20


@pytest.mark.parametrize("values", [[*ref.smooth_values(30), 0], [*ref.smooth_values(10), *[0] * 20]])
def test_exact_data_that_end_in_zero_stop(values):
    with pytest.warns(cj.ReliabilityWarning) as caught:
        fit = ref.by_the_paper(cj.Series(values, sigma=0))
    assert any("exactly zero" in str(warning.message) for warning in caught)
    assert fit.k0 < 100


@pytest.mark.parametrize("method", ["pollaczek", "bayes", "pade", "auto"])
class TestDataThatDoNotFit:
    def test_zeros_give_zero(self, method):
        fit = cj.reconstruct([0] * 10, method=method)
        assert not np.any([fit(GRID), *fit.band(GRID)])

    @pytest.mark.parametrize("noise", [{}, {"sigma": 0}, {"sigma": 1e-9}])
    @pytest.mark.parametrize(
        ("ratio", "advice"), [(2, "threshold=0.5"), (1.25, "threshold=0.8"), (-1, r"f\(−z\)")]
    )
    def test_growth_and_alternation(self, method, noise, ratio, advice):
        values = ref.smooth_floats(31) * float(ratio) ** np.arange(31)
        with pytest.warns(cj.ReliabilityWarning) as caught:
            fit = cj.reconstruct(cj.Series(values, **noise), method=method)
        if method == "auto":
            # F(x) = smooth(x · ratio) on the cut that the data show, with the sign of x.
            assert fit.warnings[0].code == "support"
            assert ref.error(np.sign(ratio) * fit(GRID / ratio), ref.smooth(GRID)) < 1e-3
            return
        assert advice.replace("\\", "") in str(caught[0].message)
        lower, upper = fit.band(GRID)
        assert ((lower < 0) & (upper > 0)).mean() > 0.95


@pytest.mark.parametrize("count", [5, 8, 12, 60])
@pytest.mark.parametrize("kind", [Fraction, float])
@pytest.mark.parametrize(("ratio", "cause"), [(3, "grow"), (-1, "alternate"), (-4, "alternate")])
def test_growth_and_alternation_at_any_length(count, kind, ratio, cause):
    with pytest.warns(cj.ReliabilityWarning) as caught:
        cj.reconstruct([kind(Fraction(ratio**n, n + 1)) for n in range(count)])
    assert cause in str(caught[0].message)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "method"),
        ({"truncation": "best"}, "truncation"),
        ({"truncation": -1}, "truncation"),
        ({"truncation": 2.0}, "truncation"),
        ({"truncation": "norm"}, "needs norm_squared"),
        ({"truncation": "norm", "norm_squared": -1}, "positive"),
        ({"norm_squared": 1}, "no effect"),
        ({"truncation": 9, "plateau_length": 3}, "no effect"),
        ({"truncation": 9, "k_max": 3}, "past k_max"),
        ({"plateau_length": 0}, "plateau_length"),
        ({"method": "auto", "truncation": 9}, "no effect"),
        ({"positive": "yes"}, "positive"),
    ],
)
def test_wrong_options(options, cause):
    with pytest.raises(cj.InputError, match=cause):
        cj.reconstruct([1, 0.5], **options)
