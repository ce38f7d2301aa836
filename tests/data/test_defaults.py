"""With only what must be stated, the fit is right and the report says what was decided."""

import math
from fractions import Fraction

import kernel_cases as cases
import numpy as np
import pytest
import references as ref
from joint_cases import within
from kernel_cases import EVEN, ODD

import cauchyjump as cj

X, TRUTH = cases.truth("matsubara")
GREEN = cases.with_noise(cases.clean_values("matsubara"), 1e-5)


def green(values, **options):
    return cj.Series.from_matsubara(values, frequencies=ODD, sigma=1e-5, **options)


@pytest.mark.parametrize(("factor", "constant"), [(1, 0), (-1, 0), (1, 2.5), (1, 2e-3), (-1, 1)])
def test_a_green_function_needs_only_its_frequencies(factor, constant):
    fit = cj.reconstruct(green(factor * GREEN + constant))
    assert ref.error(fit(X), TRUTH) < 0.12
    assert fit.band(X)[0].min() >= 0
    assert 3.5 < fit.series.support[1] < 15
    assert fit.constant[0] == pytest.approx(constant, abs=1e-4)
    assert fit.green(0, ODD[2]) == pytest.approx(GREEN[2] + factor * constant, abs=1e-4)
    assert ("the sign:" in str(fit), "constant was fitted" in str(fit)) == (factor < 0, bool(constant))


def test_stated_options_win():
    with pytest.warns(cj.ReliabilityWarning) as caught:
        assert cj.reconstruct(green(GREEN + 0.5, support=(-6, 6)), constant=0, method="bayes").constant == (
            0,
            0,
        )
    assert "constant" in [one.message.code for one in caught]
    assert cj.reconstruct(green(-GREEN, sign=1)).integrate(np.ones_like)[0] == pytest.approx(-1, abs=0.01)
    assert cj.reconstruct(green(GREEN), positive=False).band(X)[0].min() < 0


def test_a_support_that_the_data_refute_is_widened():
    with pytest.warns(cj.ReliabilityWarning, match="widened"):
        fit = cj.reconstruct(green(GREEN, support=(-1, 1.5)))
    assert ref.error(fit(X), TRUTH) < 0.12


def test_a_spectrum_of_both_signs_keeps_them():
    def signed(x):
        return cases.gaussian(x, -1.5, 0.6) - cases.gaussian(x, 1, 0.6)

    fit = cj.reconstruct(green(cases.with_noise(cases.clean_values("matsubara", signed), 1e-5)))
    assert ref.error(fit(X), signed(X)) < 0.3
    assert "both signs" in str(fit)


def test_a_boson_of_the_other_sign():
    values = -cases.with_noise(cases.clean_values("boson matsubara"), 1e-5)
    series = cj.Series.from_matsubara(values, frequencies=EVEN, statistics="boson")
    within(*cj.reconstruct(series, method="bayes").integrate(np.ones_like), 1, at_most=0.01)


@pytest.mark.parametrize(
    ("times", "curve"),
    [
        (np.geomspace(0.01, 30, 30), lambda t: 150 - 280 * np.exp(-2 * t) - 20 * np.exp(-15 * t)),
        (np.geomspace(0.1, 1e9, 80), lambda t: 300 * (1 + t) ** -0.02),
    ],
    ids=["a recovery", "a slow tail"],
)
def test_noise_never_swallows_the_signal(times, curve):
    fit = cj.reconstruct(cj.Series.from_correlator(cases.with_noise(curve(times), 0.3), times=times))
    assert 0.15 < np.median(fit.noise) < 0.6
    assert np.abs(fit.predicted - curve(times)).max() < 1
    assert fit(np.geomspace(0.1, 30)).min() >= 0


def test_a_plateau_is_a_constant():
    times = np.linspace(0, 40, 80)
    series = cj.Series.from_correlator(cases.with_noise(np.exp(-0.5 * times) + 0.1, 1e-3), times=times)
    fit = cj.reconstruct(series, poles=1, density=False)
    within(*fit.constant, 0.1, at_most=1e-3)
    within(fit.poles[0].position, fit.poles[0].position_error, 0.5, at_most=2e-3)


def test_a_rise_and_a_fall_have_both_signs_and_are_not_staggered():
    times = np.arange(14.0)
    values = cases.with_noise(np.exp(-0.1 * times) - np.exp(-0.9 * times), 2e-3)
    fit = cj.reconstruct(cj.Series.from_correlator(values, times=times, sigma=2e-3), poles=2, density=False)
    assert fit.oscillating is None
    assert [pole.weight for pole in fit.poles] == pytest.approx([1, -1], abs=0.02)


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize(("offset", "log_weight"), [(400, 100), (50_000, 0)])
def test_times_far_from_zero(offset, log_weight):
    times = np.linspace(0, 15, 100)
    series = cj.Series.from_correlator(
        cases.with_noise(np.exp(-times / 4), 0.01), times=offset + times, sigma=0.01
    )
    fit = cj.reconstruct(series, poles=1, density=False)
    (pole,) = fit.poles
    assert [one.code for one in fit.warnings] == ["late start"] * (not log_weight)
    within(pole.position, pole.position_error, 0.25, at_most=0.003)
    assert math.log(pole.weight) == pytest.approx(log_weight, abs=0.03 + 0.03 * log_weight)


def test_close_atoms_from_exact_moments():
    atoms = [Fraction(500 + k, 1000) for k in range(6)]
    moments = [sum((k + 1) * atom**n for k, atom in enumerate(atoms)) for n in range(12)]
    poles = cj.reconstruct(cj.Series.from_moments(moments, support=(-1, 1)), poles=6, density=False).poles
    assert [pole.position for pole in poles] == pytest.approx(atoms, abs=1e-14)
    assert [pole.weight for pole in poles] == pytest.approx(range(1, 7), abs=1e-10)


def test_one_atom_on_the_whole_line():
    series = cj.Series.from_moments([2 * (-0.7) ** n for n in range(6)], support=(-math.inf, math.inf))
    assert cj.reconstruct(series, poles=1, density=False).poles[0][:2] == pytest.approx((-0.7, 2))


def test_a_far_cut_that_was_not_stated():
    terms = [Fraction(1, (n + 1) * (n + 2)) + Fraction(1, (n + 1) * (-5) ** n) for n in range(25)]
    with pytest.warns(cj.ReliabilityWarning, match="refute"):
        value, error = cj.reconstruct(terms).cauchy(0.9, error=True)
    truth = (0.9 + 0.1 * math.log(0.1)) / 0.81 + math.log(1.18) / 0.18
    assert abs(value - truth) < 3 * error + 1e-14 < 1e-5
