import json
import math
from fractions import Fraction
from pathlib import Path

import matplotlib.pyplot as plt
import mpmath
import numpy as np
import pytest
import references as ref
from references import GRID
from scipy.integrate import quad

import cauchyjump as cj

SAMPLES = Path(__file__).parents[1] / "formats"


@pytest.fixture(scope="module", params=["pollaczek", "bayes", "pade", "auto", "positive"])
def fit(request):
    series = cj.Series(np.random.default_rng(0).normal(ref.smooth_floats(25), 1e-8), sigma=1e-8)
    options = (
        {"method": "auto", "positive": True} if request.param == "positive" else {"method": request.param}
    )
    return cj.reconstruct(series, **options)


def test_shapes_and_support(fit):
    assert isinstance(fit(2), float)
    assert fit(np.full((2, 3), 2.0)).shape == fit.band(np.full((2, 3), 2.0))[0].shape == (2, 3)
    assert fit([]).shape == fit.band([])[1].shape == (0,)
    outside = [-math.inf, -1, 0, 0.999, math.inf]
    assert not np.any([fit(outside), *fit.band(outside)])
    assert np.isfinite([fit([1, 1e300]), *fit.band([1, 1e300])]).all()
    assert (
        (fit.k0 is None) == (fit.plateau is None) == (fit.partial_sums is None) == (fit.method != "pollaczek")
    )


def test_the_band_holds_and_scales_with_its_level(fit):
    assert ref.coverage(fit, GRID, ref.smooth(GRID)) > 0.9
    one, two = (fit.band(GRID, math.erf(sigmas / math.sqrt(2)))[1] - fit(GRID) for sigmas in (1, 2))
    np.testing.assert_allclose(two, 2 * one, rtol=1e-6)


def test_an_integral_is_that_of_the_curve_and_near_the_truth(fit):
    value, error = fit.integrate(lambda x: (x < 5) / x)
    assert value == pytest.approx(quad(lambda x: fit(x) / x, 1, 5, epsabs=1e-10, limit=200)[0], abs=1e-8)
    assert abs(value - 0.8**3 / 3) < 3 * error < 0.01


def test_a_divergent_integral_says_so(fit):
    with pytest.warns(cj.ReliabilityWarning, match="does not converge"):
        assert fit.integrate(lambda x: x**3)[1] == math.inf


def test_the_cauchy_integral_has_the_jump_and_the_series(fit):
    assert fit.cauchy(3 + 1e-9j).imag / math.pi == pytest.approx(fit(3), rel=1e-6)
    assert fit.cauchy(0.2) == pytest.approx(np.polyval(ref.smooth_floats(25)[::-1], 0.2), rel=2e-3)


@pytest.mark.parametrize("z", [-5, 0, 0.5, 0.999, 3 + 1j, 3 - 1e-7j, 50j, -1e6])
def test_the_cauchy_integral_of_each_convention(z):
    logarithm = complex(-mpmath.log1p(-mpmath.mpc(z)))
    # F = 1 from x = 4, whose series starts at n = 1.
    taylor = cj.Series([Fraction(1, n * 4**n) for n in range(1, 20)], threshold=4, first=1)
    assert cj.reconstruct(taylor, method="bayes").cauchy(4 * z) == pytest.approx(
        logarithm, rel=1e-8, abs=1e-14
    )
    moments = cj.Series.from_moments([Fraction(3 ** (n + 1) - 1, n + 1) for n in range(20)], support=(1, 3))
    expected = complex(mpmath.log((3 - mpmath.mpc(z)) / (1 - mpmath.mpc(z))))
    assert cj.reconstruct(moments, method="bayes").cauchy(z) == pytest.approx(expected, rel=1e-8)


def test_a_weight_for_one_number_at_a_time():
    fit = cj.reconstruct(ref.smooth_values(12))
    assert fit.integrate(lambda x: math.exp(-x) if x < 3 else 0) == pytest.approx(
        fit.integrate(lambda x: np.exp(-x) * (x < 3))
    )


def test_a_narrow_weight_is_found_by_its_breakpoint():
    fit = cj.reconstruct(ref.smooth_values(25), method="auto")
    value, _ = fit.integrate(lambda x: abs(x - 300) < 0.001, breakpoints=[299.999, 300.001])
    assert value == pytest.approx(0.002 * ref.smooth(300), rel=1e-6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fit: fit([2, math.nan]), "NaN at index 1"),
        (lambda fit: fit(2j), "real"),
        (lambda fit: fit("2"), "real"),
        (lambda fit: fit.band(2, level=95), "level"),
        (lambda fit: fit.cauchy([0, 2]), "index 1, lies on the cut"),
        (lambda fit: fit.integrate(3), "function"),
        (lambda fit: fit.integrate(lambda x: x[:1]), "each point"),
        (lambda fit: fit.integrate(lambda x: x * math.nan), "finite"),
        (lambda fit: fit.save("no/such/folder/fit.json"), "does not exist"),
        (lambda fit: fit.plot("fit.xyz"), "must end in"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(cj.InputError, match=cause):
        call(cj.reconstruct(ref.smooth_values(12)))


def test_a_correlator_is_plotted_against_energy():
    fit = cj.reconstruct(cj.Series.from_correlator(ref.smooth_values(12), times=range(1, 13)))
    assert fit.plot().axes[0].get_xlabel() == "E"
    plt.close("all")


def test_the_plot_shows_the_fit_and_keeps_text_as_text(fit, tmp_path):
    figure = fit.plot(tmp_path / "fit.png", x=GRID, title=r"a $\nonsense{$ b")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert np.array_equal(figure.axes[0].lines[0].get_ydata(), fit(GRID))
    if fit.k0 is not None:
        np.testing.assert_allclose(figure.axes[1].lines[0].get_ydata(), fit.partial_sums)
        assert figure.axes[1].lines[1].get_xdata()[0] == fit.k0


def test_saving_loses_nothing(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    back = cj.load(tmp_path / "fit.json")
    assert np.array_equal([back(GRID), *back.band(GRID)], [fit(GRID), *fit.band(GRID)])
    assert back.integrate(lambda x: x**-2) == fit.integrate(lambda x: x**-2)
    assert (str(back), back.k0, back.plateau, back.series.values) == (
        str(fit),
        fit.k0,
        fit.plateau,
        fit.series.values,
    )


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(cj.InputError, match="No space"):
        cj.reconstruct(ref.smooth_values(12)).save(tmp_path / "fit.json", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:200], "cut short"),
        (lambda text: "[1, 2]", "not a saved fit"),
        (lambda text: text.replace('"version": 5', '"version": 99'), "version 99"),
        (lambda text: text.replace("panels", "os.system"), "damaged"),
        (lambda text: text.replace('"coefficients"', '"other"'), "damaged"),
    ],
)
def test_damaged_files(tmp_path, damage, cause):
    path = tmp_path / "fit.json"
    cj.reconstruct(ref.smooth_values(12)).save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(cj.InputError, match=cause):
        cj.load(path)


def test_text_in_a_notebook_stays_text(tmp_path):
    path = tmp_path / "fit.json"
    cj.reconstruct(ref.smooth_values(12)).save(path)
    path.write_text(path.read_text().replace("the values are exact", "<script>"))
    page = cj.load(path)._repr_html_()
    assert page.startswith("<table")
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


@pytest.mark.parametrize("name", ["taylor", "moments", "correlator"])
def test_fits_saved_in_version_1_still_open(name):
    # What each fit printed when it was saved.
    then = json.loads((SAMPLES / "fit-1" / "printed.json").read_text())[name]
    fit = cj.load(SAMPLES / "fit-1" / f"{name}.json")
    _, lower, upper = expected = np.array(then["values and band"])
    assert np.all(np.abs([fit(then["x"]), *fit.band(then["x"])] - expected) <= (upper - lower) / 400)
    assert (fit.method, fit.k0) == (then["method"], then["k0"])
    assert fit.method in str(fit)
