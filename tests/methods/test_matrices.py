"""Hermitian matrices and rectangles of correlators and of Green's functions."""

import pickle

import gvar
import numpy as np
import pyerrors
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joint_cases import (
    AMPLITUDES,
    ENERGIES,
    NU,
    TIMES,
    correlator,
    holds,
    matrix_correlator,
    matsubara,
    noisy,
    semicircle,
    two_bands,
    within,
)
from scipy.stats import unitary_group

import cauchyjump as cj
from cauchyjump._data.shrinkage import shrunk

T, OMEGA = TIMES[:14], np.linspace(-3, 3, 13)
GREEN = noisy(two_bands(1j * NU, phase=0.7), 1e-4)
WEIGHTS = np.einsum("ik,jk->kij", AMPLITUDES, AMPLITUDES)


def samples(count, seed=0):
    return matrix_correlator() + 4e-3 * np.exp(-0.3 * T)[:, None, None] * np.random.default_rng(seed).normal(
        size=(count, 14, 2, 2)
    )


@pytest.fixture(scope="module")
def orbitals():
    return cj.reconstruct(matsubara(GREEN), positive=True)


@pytest.fixture(scope="module")
def levels():
    return cj.reconstruct(cj.Series.from_correlator(samples(30), times=T), poles=2)


def test_a_green_function_of_two_orbitals(orbitals):
    within(*orbitals.green(OMEGA, 0.5, error=True), two_bands(OMEGA + 0.5j, phase=0.7), at_most=0.1)
    within(*orbitals.integrate(lambda w: 1), np.eye(2), at_most=5e-3)
    assert np.abs(orbitals.predicted - GREEN).max() < 5e-4
    np.testing.assert_allclose(orbitals.noise, np.full(GREEN.shape, 1e-4))
    np.testing.assert_allclose(orbitals.series.values, GREEN, atol=1e-15)
    assert 0.7 < orbitals.chi_squared / orbitals.dof < 1.3


def test_the_spectrum_and_its_draws_are_semidefinite(orbitals, levels):
    draws = orbitals.draws(20)
    weights = [pole.weight for row in levels.draws(50).poles for pole in row]
    for matrices in (
        orbitals(np.linspace(-6, 6, 301)),
        draws(OMEGA),
        draws.smear(OMEGA, 0.3),
        np.array(weights),
    ):
        np.testing.assert_allclose(matrices, matrices.conj().mT, atol=1e-13)
        assert np.linalg.eigvalsh(matrices).min() > -1e-12


def test_an_element_is_a_fit(orbitals, tmp_path):
    for i, j in np.ndindex(2, 2):
        np.testing.assert_allclose(orbitals[i, j](OMEGA), orbitals(OMEGA)[:, i, j], atol=1e-15)
        lower, upper = orbitals[i, j].band(OMEGA)
        assert (lower.real <= upper.real).all()
        assert (lower.imag <= upper.imag).all()
    np.testing.assert_array_equal(orbitals[1, 0].draws(3)(OMEGA), orbitals.draws(3)(OMEGA)[..., 1, 0])
    orbitals[1, 0].save(tmp_path / "fit.json")
    for copy in (cj.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(orbitals[1, 0]))):
        np.testing.assert_allclose(copy.band(OMEGA), orbitals[1, 0].band(OMEGA), rtol=1e-9)
    assert len(orbitals.plot(tmp_path / "fit.png").axes) == 5
    with pytest.raises(cj.InputError, match="the column is 2"):
        orbitals[0, 2]


def test_a_change_of_basis_turns_the_spectrum(orbitals):
    turn = unitary_group.rvs(2, random_state=1)
    found, errors = cj.reconstruct(matsubara(turn @ GREEN @ turn.conj().T), positive=True).smear(OMEGA, 0.4)
    # Two runs of the chains differ by up to 0.3 standard errors, and this is the worst of a hundred entries.
    within(found, errors, turn @ orbitals.smear(OMEGA, 0.4)[0] @ turn.conj().T, reach=1.2)


@settings(max_examples=3)
@given(st.floats(0, 3))
def test_a_change_of_sources_keeps_the_energies(levels, angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    fit = cj.reconstruct(cj.Series.from_correlator(turn @ samples(30) @ turn.T, times=T), poles=2)
    for one, other in zip(fit.poles, levels.poles, strict=True):
        within(one.position, one.position_error, other.position, reach=0.3)
        within(one.weight, one.weight_error.max(), turn @ other.weight @ turn.T, reach=0.3)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
def test_one_by_one_is_the_scalar_fit(positive):
    values = noisy(semicircle(1j * NU), 1e-3)
    matrix, scalar = (
        cj.reconstruct(matsubara(one, 1e-3), positive=positive) for one in (values[:, None, None], values)
    )
    # Rounding sends the chains along other paths.
    (values, errors), (others, other_errors) = scalar.smear(OMEGA, 0.4), np.squeeze(matrix.smear(OMEGA, 0.4))
    assert np.all(np.abs(values - others) < errors)
    assert np.linalg.norm(other_errors) == pytest.approx(np.linalg.norm(errors), rel=0.3)


def test_levels_from_fewer_samples_than_values(levels):
    for pole, energy, weight in zip(levels.poles, ENERGIES, WEIGHTS, strict=False):
        holds(pole, energy, weight, at_most=0.05)
    assert "42 values rests on 30 samples" in " ".join(str(levels).split())
    errors = [[pole.position_error, *pole.weight_error.flat] for pole in levels.poles]
    np.testing.assert_allclose(np.sqrt(np.diag(levels.pole_covariance)), np.ravel(errors))


def test_a_shrunk_covariance_states_the_true_variance():
    """Of a fit of one amplitude by generalised least squares, over many shapes."""
    rng = np.random.default_rng(0)
    root = np.kron(
        [[1, 0, 0], [0.7, 0.5, 0], [0.2, 0.3, 0.4]], np.linalg.cholesky(0.8 ** np.abs(T - T[:, None]))
    ) * rng.lognormal(0, 0.3, 42)
    deviations, shapes = rng.normal(size=(30, 42)) @ root.T, root @ rng.normal(size=(42, 200))
    gains = np.linalg.solve(
        shrunk((deviations - deviations.mean(axis=0)).reshape(30, 3, 14)).covariance, shapes
    )
    assert 0.7 < np.mean(((root.T @ gains) ** 2).sum(axis=0) / (gains * shapes).sum(axis=0)) < 1.3


def test_a_rectangle_shares_its_energies():
    fit = cj.reconstruct(cj.Series.from_correlator(samples(100)[..., 0], times=T, samples=True), poles=1)
    holds(fit.poles[0], 0.3, WEIGHTS[0][:, :1], at_most=1e-3)
    with pytest.raises(cj.InputError, match="needs square matrices"):
        cj.reconstruct(fit.series, positive=True)


def test_the_constant_is_a_matrix():
    constant = np.array([[1, 0.2 - 0.3j], [0.2 + 0.3j, -2]])
    within(
        *cj.reconstruct(matsubara(GREEN + constant), positive=True, constant="auto").constant,
        constant,
        at_most=2e-3,
    )
    fit = cj.reconstruct(matsubara(GREEN + constant).with_integral(lambda w: 1, np.eye(2)), constant=constant)
    within(*fit.integrate(lambda w: 1), np.eye(2), at_most=1e-5)
    within(
        *fit.green(0.3, 1, error=True), two_bands(np.array([0.3 + 1j]), phase=0.7)[0] + constant, at_most=0.02
    )


def test_the_sign_of_imaginary_time_comes_from_the_diagonal():
    tau, vector = np.linspace(0, 4, 21), np.array([0.6, -0.8])
    values = -(np.exp(-tau) / (1 + np.exp(-4)))[:, None, None] * np.outer(vector, vector)
    series = cj.Series.from_imaginary_time(
        noisy(values, 1e-5), times=tau, beta=4, support=(-4, 4), sigma=1e-5
    )
    holds(cj.reconstruct(series, poles=1, density=False).poles[0], 1, np.outer(vector, vector), at_most=1e-4)


def test_elements_that_are_not_hermitian_are_named():
    with pytest.warns(cj.ReliabilityWarning, match=r"not Hermitian: elements \[0, 1\]"):
        cj.reconstruct(
            correlator(matrix_correlator() * [[1, 1.02], [0.98, 1]], times=T), poles=3, density=False
        )


def test_gvars_and_a_matrix_corr():
    rows = samples(60)
    corr = pyerrors.Corr(
        [
            np.array([[pyerrors.Obs([rows[:, t, i, j]], ["A"]) for j in range(2)] for i in range(2)])
            for t in range(14)
        ]
    )
    holds(cj.reconstruct(cj.Series.from_correlator(corr, times=T), poles=1).poles[0], 0.3, WEIGHTS[0])
    values = gvar.gvar(rows.mean(axis=0), rows.std(axis=0) / 60**0.5)
    fit = cj.reconstruct(cj.Series.from_correlator(values, times=T), poles=1)
    energy, weight = fit.linked()
    np.testing.assert_allclose(gvar.sdev(weight), fit.poles[0].weight_error, rtol=1e-6)
    assert gvar.corr(energy, values[-1, 0, 0]) < -0.1


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ((4, 4, 4), "samples=True"),
        ((30, 4, 2), "samples=True"),
        ((4, 17, 17), "limit of 16 × 16"),
        ((3, 4, 2, 2), "at least 8 samples"),
        ((2, 9, 4, 2, 2), "is needed"),
    ],
)
def test_refusals(shape, words):
    with pytest.raises(cj.InputError, match=words):
        cj.Series.from_correlator(np.random.default_rng(0).normal(size=shape), times=T[:4])


def test_what_takes_one_spectrum_refuses_matrices(levels):
    for call in (
        lambda series: cj.bounds(series, np.exp),
        lambda series: cj.coefficients(series, 5),
        lambda series: cj.reconstruct(series, method="pade"),
    ):
        with pytest.raises(cj.InputError, match="matrices"):
            call(levels.series)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_element_off_the_diagonal_does_not_show_its_sign(sign):
    tau = np.linspace(0, 10, 41)
    values = sign * (np.exp(-0.5 * tau) / (1 + np.exp(-5)) - np.exp(2 * tau) / (1 + np.exp(20)))
    given = {"times": tau, "beta": 10, "support": (-4, 4), "sigma": 1e-4}
    with pytest.warns(cj.ReliabilityWarning, match="sign=-1"):
        cj.reconstruct(cj.Series.from_imaginary_time(values, **given), method="bayes")
    fit = cj.reconstruct(cj.Series.from_imaginary_time(values, sign=sign, **given), method="bayes")
    within(*fit.integrate(lambda omega: omega), 2.5, at_most=0.1)


def test_a_forgotten_oscillation_is_found():
    clean = matrix_correlator() - ((-1.0) ** T * np.exp(-0.5 * T))[:, None, None] * 0.1 * np.ones((2, 2))
    pole = cj.reconstruct(correlator(clean, times=T), poles=1).oscillating.poles[0]
    within(pole.position, pole.position_error, 0.5, at_most=0.05)
    with pytest.warns(cj.ReliabilityWarning) as caught:
        cj.reconstruct(correlator(clean, times=T, staggered=False), poles=1)
    assert "staggered=True" in str(caught[0].message)


def test_the_units_of_a_source_change_no_energy():
    other = cj.reconstruct(cj.Series.from_correlator(samples(60) * [[1, 1e4], [1e4, 1e8]], times=T), poles=2)
    first = cj.reconstruct(cj.Series.from_correlator(samples(60), times=T), poles=2)
    for one, two in zip(first.poles, other.poles, strict=True):
        within(two.position, 0.05 * one.position_error, one.position)
        assert two.position_error == pytest.approx(one.position_error, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore:the data do not show a pole")
def test_two_states_may_have_one_energy(seed):
    clean = np.einsum("ik,jk,tk->tij", AMPLITUDES, AMPLITUDES, np.exp(-np.outer(T, [0.5, 0.5, 1.1])))
    poles = cj.reconstruct(correlator(clean, times=T, seed=seed), poles=2).poles
    for pole in poles:
        within(pole.position, pole.position_error, 0.5, at_most=1e-3)


def test_real_matrices_join_those_that_noise_made_complex():
    moments = np.array([np.eye(2), (two_bands(np.array([1e4j]))[0] * -1e8).real])
    known = cj.Series.from_kernel(
        moments, lambda x: np.array([x**0, x]), support=(-6, 6), sigma=1e-4, samples=False
    )
    fit = cj.reconstruct(cj.Series.join(known, matsubara(noisy(two_bands(1j * NU), 1e-4))), positive=True)
    within(*fit.green(0.5, 1.0, error=True), two_bands(np.array([0.5 + 1j]))[0], at_most=0.01)
