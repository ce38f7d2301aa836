"""What the plot, the report and the command show of poles and residuals."""

import json

import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._cli import main

TIMES = np.arange(1, 17)
CLEAN = 0.04 * np.exp(-0.35 * TIMES) + np.exp(-1.1 * TIMES) / (2 * TIMES**2)
SIGMA = 1e-4 * CLEAN
VALUES = np.random.default_rng(0).normal(CLEAN, SIGMA)


@pytest.fixture(scope="module")
def fit():
    return cj.reconstruct(cj.Series.from_correlator(VALUES, times=TIMES, sigma=SIGMA), poles=1)


def panels(figure):
    return {axes.get_ylabel(): axes for axes in figure.axes}


def test_the_plot_has_the_level_and_the_residuals(fit, tmp_path):
    shown = panels(fit.plot(tmp_path / "fit.png"))
    np.testing.assert_allclose(shown["E"].lines[0].get_ydata(), 0.35, rtol=2e-3)
    times, residuals = shown["residual / σ"].lines[-1].get_data()
    np.testing.assert_array_equal(times, TIMES)
    # A fit takes a projection off the noise that was drawn, so what it leaves is shorter, and no other noise.
    drawn = (VALUES - CLEAN) / SIGMA
    assert residuals @ residuals < drawn @ drawn
    assert residuals @ drawn == pytest.approx(residuals @ residuals, rel=0.3)


def test_the_legend_leaves_the_pole_free(tmp_path):
    fit = cj.reconstruct(cj.Series.from_correlator(VALUES, times=TIMES, sigma=SIGMA))
    figure = fit.plot(tmp_path / "fit.png")
    figure.draw_without_rendering()
    shown, (pole,) = panels(figure), fit.poles
    np.testing.assert_allclose(shown["weight of a pole"].lines[0].get_xydata(), [[0.35, 0.04]], rtol=0.02)
    stem = shown["weight of a pole"].transData.transform(np.linspace([pole.position, 0], pole[:2]))
    assert shown["ρ(E)"].get_legend().get_window_extent().count_contains(stem) == 0


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match=r"'sigma'.*goes to Series"):
        cj.reconstruct(VALUES, sigma=SIGMA)


def test_exact_data_have_no_residuals(tmp_path):
    figure = cj.reconstruct([f"1/{n}" for n in range(2, 12)], method="bayes").plot(tmp_path / "fit.png")
    assert list(panels(figure)) == ["F(x)"]


def test_the_report_gives_the_pole(fit):
    (line,) = (line for line in str(fit).splitlines() if line.startswith("pole "))
    words = line.replace(",", "").split()
    assert words[:4] == ["pole", "at", "E", "="]
    assert abs(float(words[4]) - 0.35) < 4 * float(words[6]) < 1e-3
    assert abs(float(words[9]) - 0.04) < 4 * float(words[11]) < 1e-3
    assert not fit.warnings


def test_the_command_prints_the_pole(tmp_path, capsys):
    np.savetxt(tmp_path / "c.txt", np.transpose([TIMES, VALUES, SIGMA]))
    assert main(["reconstruct", str(tmp_path / "c.txt"), "--time-column", "0", "--poles", "1", "--json"]) == 0
    out, err = capsys.readouterr()
    (pole,) = json.loads(out)["poles"]
    assert abs(pole["position"] - 0.35) < 4 * pole["position_error"] < 1e-3
    assert abs(pole["weight"] - 0.04) < 4 * pole["weight_error"] < 1e-3
    assert "pole     at E = " in err
