"""Constants and terms beside a spectrum, sum rules, joined series, windows and Legendre coefficients."""

import gvar
import mpmath
import numpy as np
import pyerrors
import pytest
from joint_cases import NU, TIMES, correlator, holds, matsubara, noisy, semicircle, states, two_bands, within

import cauchyjump as cj

GREEN = noisy(semicircle(1j * NU), 1e-4)


@pytest.fixture(scope="module")
def self_energy():
    return cj.reconstruct(matsubara(GREEN + 2.5), positive=True, constant="auto")


def test_a_self_energy(self_energy, tmp_path):
    within(*self_energy.constant, 2.5, at_most=3e-4)
    omega = np.linspace(-3, 3, 7)
    within(*self_energy.green(omega, 0.5, error=True), semicircle(omega + 0.5j) + 2.5, at_most=0.05)
    assert np.abs(self_energy.predicted - GREEN - 2.5).max() < 4e-4
    assert self_energy.series.values == matsubara(GREEN + 2.5).values
    assert "Σ(ω + i0)" in [axes.get_ylabel() for axes in self_energy.plot(tmp_path / "fit.png").axes]


def test_the_constant_is_in_every_error(self_energy):
    """Far out, Σ is the constant alone."""
    assert self_energy.green(1e7, error=True)[1] == pytest.approx(self_energy.constant[1], rel=0.05)
    assert self_energy.draws(2000).green(1e7).real.std() == pytest.approx(self_energy.constant[1], rel=0.1)


def test_a_stated_constant_is_taken_off():
    fit, plain = (
        cj.reconstruct(matsubara(GREEN + 0.5), method="bayes", constant=0.5),
        cj.reconstruct(matsubara(GREEN), method="bayes"),
    )
    assert (fit.constant, plain.constant) == ((0.5, 0), (0, 0))
    assert fit.green(1.0, 0.3) == pytest.approx(plain.green(1.0, 0.3) + 0.5, abs=1e-6)
    assert cj.reconstruct(fit.series, method="bayes", constant="auto").constant[0] == pytest.approx(
        0.5, abs=1e-3
    )


def test_terms_follow_the_order_of_the_values():
    times = np.random.default_rng(1).permutation(TIMES)
    rows = np.array([np.cos(times), times / 31])
    values = noisy(states({0.3: 1}, times) + [0.02, -0.01] @ rows, 1e-4)
    fit = cj.reconstruct(
        cj.Series.from_correlator(values, times=times, sigma=1e-4, threshold=0.1), poles=1, terms=rows
    )
    within(*fit.terms, [0.02, -0.01], at_most=5e-4)
    holds(fit.poles[0], 0.3, 1)


def test_a_term_that_is_not_periodic_keeps_the_halves_apart():
    series = cj.Series.from_correlator(
        noisy(states({0.3: 1}, period=32) + 1e-3 * (TIMES - 16), 1e-5), times=TIMES, period=32, sigma=1e-5
    )
    within(*cj.reconstruct(series, poles=1, terms=TIMES - 16).terms, [1e-3], at_most=1e-6)


def test_a_term_beside_taylor_coefficients():
    n = np.arange(12)
    fit = cj.reconstruct(cj.Series(1 / (n + 1) + 0.3 * (-0.5) ** n, sigma=1e-7), terms=(-0.5) ** n)
    within(*fit.terms, [0.3], at_most=0.01)
    within(*fit.cauchy(-1, error=True), np.log(2), at_most=0.02)


def test_a_term_that_a_spectrum_could_give_is_named():
    with pytest.warns(cj.ReliabilityWarning, match=r"could give terms\[0\]"):
        cj.reconstruct(correlator((1.0 + TIMES) ** -2), method="bayes", terms=np.exp(-0.5 * TIMES))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"constant": "yes"}, "'auto' or a number"),
        ({"constant": 1j}, "must be real"),
        ({"constant": "auto", "method": "pade"}, "cannot take constant"),
        ({"terms": np.ones(5)}, "a row of 31 numbers"),
        ({"terms": [TIMES, 2 * TIMES]}, r"terms\[1\] is zero, or a sum"),
        ({"terms": np.ones(31), "constant": "auto"}, r"terms\[0\].*the constant"),
        ({"terms": 1j * TIMES}, "complex where"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(cj.InputError, match=words):
        cj.reconstruct(correlator(states({0.3: 1})), **options)


def test_sum_rules_are_kept_and_help():
    few = matsubara(GREEN[:3], frequencies=NU[:3])
    known = few.with_integral(lambda w: 1, 1).with_integral(lambda w: w**2, 1, 1e-5)
    fit = cj.reconstruct(known, method="bayes")
    assert (known.values, len(fit.predicted)) == (few.values, 3)
    within(*fit.integrate(lambda w: 1), 1, at_most=1e-6)
    within(*fit.integrate(lambda w: w**2), 1, at_most=2e-5)
    assert cj.reconstruct(known).smear(2.5, 0.5)[1] < cj.reconstruct(few).smear(2.5, 0.5)[1] / 2


def test_a_sum_rule_on_a_half_line():
    series = correlator((1.0 + TIMES) ** -2, 1e-5).with_integral(lambda E: E, 2, 1e-3)
    within(*cj.reconstruct(series, method="bayes").integrate(lambda E: E), 2, at_most=2e-3)


@pytest.mark.parametrize("positive", [True, False])
def test_a_sum_rule_that_the_data_rule_out_is_named(positive):
    with pytest.warns(cj.ReliabilityWarning):
        fit = cj.reconstruct(
            matsubara(GREEN).with_integral(lambda w: w, 0).with_integral(lambda w: 1, 1.2), positive=positive
        )
    assert (fit.warnings[0].code, "known integral 1" in fit.warnings[0]) == ("conflict", True)


def test_joined_series_keep_their_values_and_their_noise():
    moments = cj.Series.from_moments([1, 0, 1, 0, 2], support=(-5, 5), sigma=1e-6)
    joined = cj.Series.join(matsubara(GREEN[3::-1], frequencies=NU[3::-1]), moments)
    assert (joined.values, joined.support) == ((*GREEN[3::-1], 1, 0, 1, 0, 2), (-5, 5))
    fit = cj.reconstruct(joined, method="bayes")
    np.testing.assert_allclose(fit.noise.real, [1e-4] * 4 + [1e-6] * 5)
    assert np.abs((fit.predicted - np.array(joined.values, dtype=complex)) / fit.noise).max() < 5
    within(*fit.integrate(lambda w: w**6), 5, at_most=5)
    with pytest.raises(cj.InputError, match="do not overlap"):
        cj.Series.join(moments, cj.Series([1, 2], threshold=7))


@pytest.mark.parametrize(
    "make",
    [
        lambda v, n, **noise: cj.Series(v, first=n[0], **noise),
        lambda v, n, **noise: cj.Series.from_moments(v, support=(0, 1), first=n[0], **noise),
        lambda v, n, **noise: cj.Series.from_correlator(v, times=n, **noise),
        lambda v, n, **noise: cj.Series.from_correlator(v, times=n, period=40, **noise),
        lambda v, n, **noise: cj.Series.from_imaginary_time(v, times=n, beta=20, support=(-3, 3), **noise),
    ],
)
@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
def test_a_window_is_the_series_of_those_values(make):
    n = np.arange(1, 13)
    values, cov = 1 / (n + 1.5) ** 2, 1e-12 * 0.5 ** np.abs(n - n[:, None]) * np.outer(n, n)
    cut, direct = make(values, n, cov=cov).window(3, 9), make(values[2:9], n[2:9], cov=cov[2:9, 2:9])
    assert (cut.values, repr(cut)) == (direct.values, repr(direct))
    np.testing.assert_allclose(
        *(cj.reconstruct(one, method="bayes").band([0.5, 2]) for one in (cut, direct)), rtol=1e-6
    )


def test_a_window_keeps_the_order_of_complex_values():
    series = matsubara(GREEN[::-1], frequencies=NU[::-1])
    assert series.window(NU[2], NU[5]).values == tuple(GREEN[5:1:-1])
    with pytest.raises(cj.InputError, match="holds no value"):
        series.window(100, 200)


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_legendre_coefficients(statistics):
    def coefficient(order, level=-0.8, beta=5):
        below = (
            1 + mpmath.exp(-beta * level)
            if statistics == "fermion"
            else (1 - mpmath.exp(-beta * level)) / level
        )
        integral = mpmath.quad(
            lambda tau: mpmath.legendre(order, 2 * tau / beta - 1) * mpmath.exp(-tau * level), [0, beta]
        )
        return float(-mpmath.sqrt(2 * order + 1) * integral / below)

    series = cj.Series.from_legendre(
        [coefficient(order) for order in range(10)],
        beta=5,
        support=(-4, 4),
        statistics=statistics,
        sigma=1e-9,
    )
    np.testing.assert_allclose(
        cj.reconstruct(series, poles=1, density=False).poles[0][:2], [-0.8, 1], rtol=1e-8
    )


def test_linked_values_move_with_the_input():
    """For one exponential, least squares on the logarithms gives the response in closed form."""
    times = TIMES[:9]
    values = gvar.gvar(states({0.4: 1}, times), 1e-3 * states({0.4: 1}, times))
    fit = cj.reconstruct(cj.Series.from_correlator(values, times=times), poles=1, density=False)
    integral, energy, weight = fit.linked([lambda E: np.exp(-5 * E)])
    slope = -(times - 5) @ gvar.log(values) / 60
    assert (energy - slope).sdev < 0.01 * slope.sdev
    assert (integral - weight * gvar.exp(-5 * energy)).sdev < 0.02 * integral.sdev
    assert (energy.mean, energy.sdev) == pytest.approx(fit.poles[0][::2])


def test_linked_observables_share_their_ensemble(tmp_path):
    rows = states({0.4: 1, 1.0: 1}, TIMES[:12]) * np.random.default_rng(0).normal(1, 0.01, (400, 12))
    values = [pyerrors.Obs([column], ["A"]) for column in rows.T]
    fit = cj.reconstruct(cj.Series.from_correlator(values, times=TIMES[:12]), poles=1)
    energy, _ = fit.linked()
    assert (energy.value, energy.dvalue) == pytest.approx(fit.poles[0][::2], rel=0.15)
    assert np.corrcoef(energy.deltas["A"], values[-1].deltas["A"])[0, 1] < -0.3
    fit.save(tmp_path / "fit.json")
    with pytest.raises(cj.InputError, match="without its gvar or pyerrors values"):
        cj.load(tmp_path / "fit.json").linked()


@pytest.mark.parametrize("even", [False, True])
def test_the_green_function_of_a_boson_continues_its_data(even):
    def susceptibility(z):
        return 2 + 1 - z * semicircle(z + 1e-300j)  # 2 + ∫ A(ω) ω/(ω − z) dω

    nu, z = 2 * np.pi * np.arange(24) / 8, np.linspace(-3, 3, 70) + 0.3j
    series = matsubara(noisy(susceptibility(1j * nu), 1e-5), 1e-5, nu, statistics="boson", even=even)
    fit = cj.reconstruct(series, positive=True, constant="auto")
    values, errors = fit.green(z.real, z.imag, error=True)
    within(values, errors, susceptibility(z), at_most=0.1)
    within(*fit.green(0, nu[2], error=True), susceptibility(1j * nu[2]), at_most=2e-5)
    draws = fit.draws(2000).green(z.real[:3], 0.3)
    assert draws.std(axis=0) == pytest.approx(errors[:3], rel=0.1)
    within(draws.mean(axis=0), errors[:3] / 40, values[:3])
    assert fit.green(1.0).imag == pytest.approx(np.pi * fit(1.0), rel=1e-6)
    shifted = cj.reconstruct_many([susceptibility(1j * nu)], like=fit).green(0, nu[2])
    assert shifted == pytest.approx(susceptibility(1j * nu[2]), abs=3e-6)


@pytest.mark.parametrize("clean", [semicircle(1j * NU) + 0.3, two_bands(1j * NU) + 0.3 * np.eye(2)])
@pytest.mark.parametrize("sigma", [None, 1e-4])
def test_a_forgotten_constant_is_fitted(clean, sigma):
    value, error = cj.reconstruct(matsubara(noisy(clean, 1e-4), sigma), method="bayes").constant
    within(np.ravel(value)[0], np.ravel(error)[0], 0.3, at_most=0.01)
