"""Peaks, gaps, Z and A(k, ω), against the closed forms of semicircular bands."""

import json

import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._cli import main

NU, SIGMA = (2 * np.arange(60) + 1) * np.pi / 20, 1e-5
# ∫ dμ/ω² of `two_bands`.
SLOPE = 2 * (2 / 3**0.5 - 1)


def two_bands(z):
    """Semicircles on 1 < |ω| < 3, of weight ½ each."""
    return sum(u - np.sqrt(u - 1) * np.sqrt(u + 1) for u in (z - 2, z + 2))


def noisy(clean, seed=0):
    return clean + SIGMA * np.random.default_rng(seed).normal(size=(*clean.shape, 2)) @ [1, 1j]


def series_of(values):
    return cj.Series.from_matsubara(values, beta=20, sigma=SIGMA)


@pytest.fixture(scope="module")
def fit():
    return cj.reconstruct(series_of(noisy(two_bands(1j * NU))))


def test_each_band_is_one_sure_peak(fit):
    sure = [peak for peak in fit.peaks() if peak.probability > 0.9]
    for peak, centre in zip(sure, (-2, 2), strict=True):
        assert abs(peak.position - centre) < 3 * peak.position_error < 1
        assert abs(peak.width - 3**0.5) < 3 * peak.width_error < 1
        assert abs(peak.weight - 0.5) < 3 * peak.weight_error + 1e-4 < 0.03


def test_the_gap(fit):
    from scipy.optimize import brentq

    edge = 2 + brentq(lambda u: (u * np.sqrt(1 - u**2) + np.arcsin(u)) / np.pi + 0.48, -1, 0)
    value, error = fit.gap()
    assert abs(value - 2 * edge) < 3 * error < 0.15


def test_the_quasiparticle_weight(fit):
    value, error = fit.quasiparticle_weight()
    assert abs(value - 1 / (1 + SLOPE)) < 3 * error < 0.02


def test_dysons_equation(fit):
    omega, bands = np.array([-0.4, 0.1, 0.5]), np.array([-0.3, 0.6])
    truth = -(1 / (omega + 0.2j - bands[:, None] - two_bands(omega + 0.2j))).imag / np.pi
    values, errors = fit.spectral_function(omega, bands, eta=0.2)
    assert (np.abs(values - truth) < 4 * errors).all()
    assert (errors < 0.01 * truth).all()


def test_a_matrix_has_a_matrix_of_weights():
    mixing = np.array([[1, 0.4], [0.4, 0.7]])
    values, errors = cj.reconstruct(
        series_of(noisy(two_bands(1j * NU)[:, None, None] * mixing))
    ).quasiparticle_weight()
    assert (np.abs(values - np.linalg.inv(np.eye(2) + SLOPE * mixing)) < 3 * errors).all()
    assert errors.max() < 0.01


def test_a_batch_has_a_row_for_each(fit):
    sizes = np.array([1, 2])
    batch = cj.reconstruct_many(noisy(np.outer(sizes, two_bands(1j * NU))), like=fit.series, threads=1)
    values, errors = batch.quasiparticle_weight()
    assert (np.abs(values - 1 / (1 + SLOPE * sizes)) < 3 * errors).all()


def test_what_makes_no_sense_is_refused(fit):
    t = np.arange(1, 13)
    decay = cj.reconstruct(cj.Series.from_correlator(np.exp(-t), times=t, sigma=1e-6), poles=1, density=False)
    with pytest.raises(cj.InputError, match="only a fermion's self-energy"):
        decay.quasiparticle_weight()
    with pytest.raises(cj.InputError, match="both sides"):
        decay.gap()
    with pytest.raises(cj.InputError, match="not Hermitian"):
        fit.spectral_function([0], [[[0, 1], [0, 0]]])


def test_the_report_and_the_paragraph(fit):
    assert "peak" in str(fit).splitlines()[0] + str(fit).splitlines()[1]
    assert "Markov" in fit.methods()


def test_the_command_follows_wannier90s_path(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    values = noisy(two_bands(1j * NU))
    np.savetxt("sigma.txt", np.transpose([NU, values.real, values.imag]))
    (tmp_path / "chain_hr.dat").write_text("a chain\n1\n2\n2 2\n-1 0 0 1 1 -0.5 0\n1 0 0 1 1 -0.5 0\n")
    words = (
        "reconstruct sigma.txt --matsubara --sigma 1e-5 --x -0.5 0.5 3 --eta 0.2 --hamiltonian "
        "chain_hr.dat --json"
    )
    assert main(words.split()) == 2
    assert "needs --k-path" in capsys.readouterr().err
    assert main(f"{words} --k-path 0 0 0 0.5 0 0 --k-points 2 --mu 0.1".split()) == 0
    z, bands = np.array([-0.5, 0, 0.5]) + 0.2j, np.array([[-0.6], [-0.1], [0.4]])
    truth = -(1 / (z - bands - two_bands(z))).imag / np.pi
    assert json.loads(capsys.readouterr().out)["A"] == pytest.approx(truth.ravel(), rel=0.01)
