"""Isolated states: asked for, demanded by the data, and not there."""

from fractions import Fraction

import kernel_cases as cases
import numpy as np
import pytest
import references as ref
from kernel_cases import gaussian

import cauchyjump as cj

TIMES = np.arange(1, 25)
STATES = np.array([[0.35, 0.04], [0.7, 0.06]])


def correlator(seed, states=STATES, noise=1e-4, **options):
    """States below the continuum ρ = (E − 1.1)/2, whose transform is e^(−1.1 t)/2t²."""
    clean = np.exp(-np.outer(TIMES, states[:, 0])) @ states[:, 1] + np.exp(-1.1 * TIMES) / (2 * TIMES**2)
    values = np.random.default_rng(seed).normal(clean, noise * clean)
    return cj.Series.from_correlator(values, times=TIMES, sigma=noise * clean, **options)


def pulls(poles, states):
    return [
        ((one.position - position) / one.position_error, (one.weight - weight) / one.weight_error)
        for one, (position, weight) in zip(poles, states, strict=True)
    ]


def test_the_errors_of_the_lowest_states_hold():
    fits = [cj.reconstruct(correlator(seed), poles=2) for seed in range(8)]
    assert np.mean(np.abs([pulls(fit.poles, STATES) for fit in fits]) < 2) >= 0.85
    assert max(fit.poles[0].position_error for fit in fits) < 1e-4


def test_integrals_smearing_and_files_include_the_poles(tmp_path):
    fit = cj.reconstruct(correlator(0), poles=2)
    assert fit.method == "auto"
    assert abs(fit(0.35)) < 1e-6
    value, error = fit.integrate(lambda x: 1.0 * (x < 0.5), breakpoints=[0.5])
    assert abs(value - 0.04) < 3 * error < 1e-3
    value, error = fit.smear(0.35, 0.05)
    assert abs(value - 0.04 * gaussian(0, 0, 0.05)) < 3 * error
    fit.save(tmp_path / "fit.json")
    assert cj.load(tmp_path / "fit.json").poles == fit.poles


@pytest.mark.parametrize("kind", [Fraction, float])
def test_auto_finds_a_sum_of_poles(kind):
    fit = cj.reconstruct([kind(Fraction(1, 2) ** n + Fraction(1, 5) ** n) for n in range(20)], method="auto")
    assert np.array([one[:2] for one in fit.poles]) == pytest.approx(np.array([[2, 2], [5, 5]]), rel=1e-6)
    assert fit.cauchy(-1) == pytest.approx(2 / 3 + 5 / 6, rel=1e-7)
    assert np.abs(fit(ref.GRID)).max() < 1e-6


@pytest.mark.filterwarnings("ignore:the data do not show a pole")
def test_auto_names_a_pole_at_an_end():
    # Marchenko and Pastur's law of ratio 2, which has half its weight at 0.
    moments = np.array([1, 1, 3, 11, 45, 197, 903, 4279, 20793, 103049, 518859, 2646723])
    values = np.random.default_rng(0).normal(moments, 1e-6 * moments)
    series = cj.Series.from_moments(values, support=(0, 6), sigma=1e-6 * moments)
    with pytest.warns(cj.ReliabilityWarning, match="poles|narrow"):
        weight, error = cj.reconstruct(series, method="auto").integrate(lambda t: t < 0.1, breakpoints=[0.1])
    assert abs(weight - 0.5) < 4 * error < 0.2
    (pole,) = cj.reconstruct(series, poles=1).poles
    assert abs(pole.position) <= 3 * pole.position_error + 1e-12
    assert abs(pole.weight - 0.5) < 3 * pole.weight_error < 0.3


def test_an_even_spectrum_has_its_poles_in_pairs():
    values = cases.CASES["even matsubara"][2](np.array([-0.8, 0.8])) @ [0.5, 0.5]
    fit = cj.reconstruct(cases.build("even matsubara", cases.with_noise(values, 1e-6), sigma=1e-6))
    assert np.abs(pulls(fit.poles, [(-0.8, 0.5), (0.8, 0.5)])).max() < 4


def test_a_state_below_a_thermal_band():
    values = (
        cases.clean_values("tau", lambda x: gaussian(x, 1, 0.4)) + 0.3 * cases.fermion(np.array([-1.0]))[:, 0]
    )
    fit = cj.reconstruct(cases.build("tau", cases.with_noise(values, 1e-6), sigma=1e-6), poles=1)
    assert np.abs(pulls(fit.poles, [(-1, 0.3)])).max() < 4


def test_a_negative_correlator_has_negative_weights():
    series = correlator(1)
    flipped = cj.Series.from_correlator(
        [-v for v in series.values], times=TIMES, sigma=[1e-4 * v for v in series.values]
    )
    assert cj.reconstruct(flipped, poles=1).poles[0].weight == pytest.approx(-0.04, rel=0.02)


def test_poles_that_are_not_there():
    smooth = cj.Series(np.random.default_rng(0).normal(ref.smooth_floats(12), 1e-6), sigma=1e-6)
    assert cj.reconstruct(smooth, method="auto").poles == ()
    with pytest.warns(cj.ReliabilityWarning, match="do not show a pole"):
        cj.reconstruct(smooth, poles=1)
    with pytest.warns(cj.ReliabilityWarning, match="narrower than they resolve"):
        assert cj.reconstruct(correlator(0), poles=0, positive=True).poles == ()


def below_the_threshold():
    times = np.arange(1, 32)
    clean = sum(np.exp(-energy * times) + np.exp(energy * (times - 32)) for energy in (0.42, 1.1))
    return cj.Series.from_correlator(clean, times=times, period=32, threshold=0.5, sigma=1e-4 * clean)


def test_a_state_below_the_threshold_is_found():
    with pytest.warns(cj.ReliabilityWarning, match="widened"):
        fit = cj.reconstruct(below_the_threshold(), poles=1)
    assert fit.warnings[0].code == "support"
    assert abs(fit.poles[0].position - 0.42) < 3 * fit.poles[0].position_error < 1e-3


@pytest.mark.parametrize(
    ("series", "options", "cause"),
    [
        (lambda: correlator(0), {"poles": 9}, "more than these data can resolve"),
        (lambda: cj.Series([0.5, 0.25, 0.125]), {"poles": 2}, "more than these data can resolve"),
        (lambda: cj.Series([0] * 8), {"poles": 1}, "measure nothing"),
        (lambda: correlator(0), {"poles": 1, "method": "pade"}, "cannot take poles=1"),
        (lambda: correlator(0), {"poles": -1}, "at least 0"),
    ],
)
def test_bad_input(series, options, cause):
    with pytest.raises(cj.InputError, match=cause):
        cj.reconstruct(series(), **options)


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_band_beside_a_pole_is_not_taken_for_levels(seed):
    nu = (2 * np.arange(40) + 1) * np.pi / 10
    # A pole at 0.1, and a flat band from 1 to 2.
    clean = 0.3 / (1j * nu - 0.1) + 0.5 * np.log((1j * nu - 1) / (1j * nu - 2))
    values = clean + 1e-4 * ([1, 1j] @ np.random.default_rng(seed).standard_normal((2, 40)))
    series = cj.Series.from_matsubara(values, frequencies=nu, support=(-6, 6), sigma=1e-4)
    assert [round(one.position, 2) for one in cj.reconstruct(series, method="auto").poles] == [0.1]


def test_a_computed_decay_that_falls_by_forty_decades():
    times, rates = np.geomspace(1e-3, 1e3, 120), [0.1, 0.8, 5]
    fit = cj.reconstruct(cj.Series.from_correlator(np.exp(-np.outer(times, rates)).sum(axis=1), times=times))
    assert [pole.position for pole in fit.poles] == pytest.approx(rates, rel=1e-9)
