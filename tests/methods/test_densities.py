"""Non-negative spectra through every kernel, and the filter on later orthogonal moments."""

import kernel_cases as cases
import numpy as np
import pytest
import references as ref
from kernel_cases import gaussian
from scipy.special import eval_legendre

import cauchyjump as cj


def triangle(x):
    return np.maximum(1 - np.abs(x - 0.3) / 2, 0) / 2


@pytest.mark.parametrize("name", ["tau", "even boson", "matsubara", "periodic", "legendre", "own"])
def test_positive_is_sharp_where_the_spectrum_is_simple(name):
    fit, (x, truth) = cj.reconstruct(cases.noisy(name), method="auto", positive=True), cases.truth(name)
    assert ref.error(fit(x), truth) < 0.06
    assert ref.coverage(fit, x[truth > 0.02 * truth.max()], truth[truth > 0.02 * truth.max()]) > 0.9
    assert np.linalg.norm(np.diff(fit.band(x), axis=0)) < 2 * np.linalg.norm(truth)
    assert fit.band(x)[0].min() >= 0
    assert not fit.poles
    value, error = fit.integrate(np.cos)
    nodes, weights = cases.rule(*cases.CASES[name][4])
    assert abs(value - weights @ (np.cos(nodes) * cases.CASES[name][3](nodes))) < 4 * error


@pytest.mark.parametrize("method", ["bayes", "auto"])
def test_the_band_holds_on_a_shape_that_no_form_has(method):
    x = cases.truth("tau")[0][42:83]
    fit = cj.reconstruct(cases.noisy("tau", 1e-5, spectrum=triangle), method=method, positive=True)
    assert ref.error(fit(x), triangle(x)) < 0.08
    assert ref.coverage(fit, x, triangle(x)) > 0.8


def test_a_spectrum_of_both_signs_is_left_to_the_linear_priors():
    def signed(x):
        return gaussian(x, -1, 0.8) - 0.6 * gaussian(x, 1.2, 0.8)

    series, x = cases.noisy("matsubara", spectrum=signed), cases.truth("matsubara")[0]
    assert ref.error(cj.reconstruct(series)(x), signed(x)) < 0.1
    with pytest.warns(cj.ReliabilityWarning) as caught:
        assert cj.reconstruct(series, positive=True)(x).min() >= 0
    assert "non-negative" in str(caught[0].message)


def test_threads_and_saving_change_no_bit(tmp_path):
    series, x = cases.noisy("even matsubara", 1e-4), cases.truth("tau")[0]
    one, two = (cj.reconstruct(series, threads=threads) for threads in (1, 2))
    one.save(tmp_path / "fit.json")
    assert np.array_equal(one.band(x), two.band(x))
    assert np.array_equal(one.band(x), cj.load(tmp_path / "fit.json").band(x))


@pytest.mark.parametrize("basis", ["chebyshev", "legendre"])
def test_later_moments_show_what_the_first_cannot(basis, tmp_path):
    def comb(u):
        return (1 - u * u) ** 2 * (1 + 0.5 * np.cos(150 * u))

    u, weights = cases.rule(-1, 1, 400)
    orders = np.arange(400)[:, None]
    clean = (np.cos(orders * np.arccos(u)) if basis == "chebyshev" else eval_legendre(orders, u)) @ (
        weights * comb(u)
    )
    series = cj.Series.from_moments(cases.with_noise(clean, 1e-5), support=(-1, 1), basis=basis, sigma=1e-5)
    fit, x = cj.reconstruct(series, method="auto", positive=True), np.linspace(-0.9, 0.9, 400)
    assert ref.error(fit(x), comb(x)) < 3e-3
    assert ref.coverage(fit, x, comb(x)) > 0.9
    value, error = fit.integrate(lambda u: np.cos(150 * u))
    assert abs(value - weights @ (np.cos(150 * u) * comb(u))) < 4 * error < 1e-3
    fit.save(tmp_path / "fit.json")
    assert np.array_equal(cj.load(tmp_path / "fit.json").band(x), fit.band(x))


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize("seed", [1, 3, 4])
def test_a_pole_at_the_threshold_leaves_integrals_finite(seed):
    # Poles at 1 and 1.4, and F = 1/x above 1.5. A resonance can mimic the first by a power below −1.
    n = np.arange(10)
    clean = 0.5 + 0.25 / 1.4 ** (n + 1) + 1 / ((n + 1) * 1.5 ** (n + 1))
    series = cj.Series(np.random.default_rng(seed).normal(clean, 1e-4 * clean), sigma=1e-4 * clean)
    value, error = cj.reconstruct(series, method="auto", positive=True).integrate(lambda x: x**-3.0)
    assert error < 3e-4 * clean[2]
    assert abs(value - clean[2]) < 4 * error
