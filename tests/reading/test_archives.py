"""The archives of TRIQS, w2dynamics, DCore and ALF, and the command that continues them."""

from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from solvers import BETA, LEVELS, add_gf, frequencies, level_at, level_in_time, semicircle, triqs, w2dynamics

import cauchyjump as cj
from cauchyjump._cli import main

NU, BOTH, TAU = frequencies(20), frequencies(20, -20), np.linspace(0, BETA, 41)


def position(series):
    """Only the right β, statistics and mesh give the level back."""
    return cj.reconstruct(series, poles=1, density=False).poles[0].position


def noisy(values, sigma=1e-4):
    return values + sigma * (np.random.default_rng(0).normal(size=(*values.shape, 2)) @ [1, 1j])


@pytest.mark.parametrize("generation", [1, 2, 3])
@pytest.mark.parametrize(
    ("kind", "data", "mesh"),
    [
        ("ImFreq", level_at(BOTH, 0.5), {"positive_freq_only": 0}),
        ("ImFreq", level_at(NU, 0.5), {"positive_freq_only": 1}),
        ("ImTime", level_in_time(TAU, 0.5) + 0j, {}),
        ("ImTime", level_in_time((np.arange(40) + 0.5) / 4, 0.5), {"kind": 0}),
    ],
)
def test_triqs(tmp_path, generation, kind, data, mesh):
    name = "DMFT_results/last_iter/G_0"
    path = triqs(
        tmp_path / "a.h5",
        name,
        kind,
        {"up": data[:, None, None], "down": 0 * data},
        generation=generation,
        **mesh,
    )
    assert position(cj.read(path, dataset="G_0/up", sigma=1e-7)) == pytest.approx(0.5, abs=1e-6)
    with pytest.raises(cj.InputError, match=r"G_0/down'.*G_0/up'.*dataset="):
        cj.read(path)
    with pytest.raises(cj.InputError, match="beta=20 was given, but the file has beta=10"):
        cj.read(path, dataset="up", beta=20)


def test_other_meshes_of_triqs(tmp_path):
    numbers, nodes = (
        np.array([-30, -7, -3, -1, 0, 1, 4, 11]),
        np.array([0.001, 0.03, 0.1, 0.4, -0.3, -0.1, -0.01]),
    )
    u, weights = np.polynomial.legendre.leggauss(60)
    legendre = np.polynomial.legendre.legvander(u, 14).T @ (weights * level_in_time(BETA * (u + 1) / 2, 0.5))
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        add_gf(
            file, "w", "DLRImFreq", level_at((2 * numbers + 1) * np.pi / BETA, 0.5), **{"dlr_if/if": numbers}
        )
        add_gf(file, "t", "DLRImTime", level_in_time(BETA * (nodes % 1), 0.5), **{"dlr_it/it": nodes})
        to_times = level_in_time(BETA * (nodes[:, None] % 1), np.array([-1, 0.5]))
        add_gf(file, "c", "DLR", [0.0, 1.0], **{"dlr_it/it": nodes, "dlr_it/cf2it": to_times})
        add_gf(file, "l", "Legendre", legendre * np.sqrt(2 * np.arange(15) + 1) * BETA / 2)
        add_gf(file, "b", "ImFreq", 0.5 / (0.5 - 1j * frequencies(9, -8, 0)), statistic="B")
        add_gf(file, "r", "ReFreq", np.ones(5))
    for name in "wtclb":
        assert position(cj.read(path, dataset=name, sigma=1e-7, support=(-3, 3))) == pytest.approx(
            0.5, abs=1e-5
        )
    with pytest.raises(cj.InputError, match="on the mesh ReFreq"):
        cj.read(path, dataset="r")
    with pytest.raises(cj.InputError, match=r"no Green's function 'S_iw'.*'w'"):
        cj.read(path, dataset="S_iw")
    assert len(cj.read(path, dataset="l/data")) == 15


def test_matrices_and_their_elements(tmp_path):
    green = np.linalg.inv(1j * BOTH[:, None, None] * np.eye(2) - np.array([[0.5, 0.2j], [-0.2j, -1]]))
    path = triqs(tmp_path / "a.h5", "G", "ImFreq", {"ud": green})
    assert np.array(cj.read(path, sigma=1e-6).values) == pytest.approx(green[20:])
    assert np.array(cj.read(path, sigma=1e-6, element=(1, 1)).values) == pytest.approx(green[20:, 1, 1])
    with pytest.raises(cj.InputError, match=r"element=\(2, 0\) is no entry"):
        cj.read(path, element=(2, 0))
    np.save(tmp_path / "b.npy", green[20:])
    assert np.array(cj.read(tmp_path / "b.npy", frequencies=NU, element=(0, 0)).values) == pytest.approx(
        green[20:, 0, 0]
    )


def test_an_archive_may_be_larger_than_other_files(tmp_path):
    path = triqs(tmp_path / "a.h5", "G", "ImFreq", {"up": level_at(BOTH, 0.5)})
    with path.open("ab") as stream:
        stream.truncate(2**27)
    assert len(cj.read(path)) == 20


def test_a_live_object():
    class MeshImFreq(list):
        beta, statistic = BETA, "Fermion"

    gf = SimpleNamespace(
        mesh=MeshImFreq(SimpleNamespace(value=1j * nu) for nu in BOTH), data=level_at(BOTH, 0.5)
    )
    assert position(cj.Series.from_triqs(gf, sigma=1e-7)) == pytest.approx(0.5, abs=1e-6)
    with pytest.raises(cj.InputError, match="must be a TRIQS Gf"):
        cj.Series.from_triqs(gf.data)


def test_w2dynamics(tmp_path):
    path, name = w2dynamics(tmp_path / "run.hdf5"), "dmft-last/ineq-001/giw"
    fit = cj.reconstruct(cj.read(path, dataset=name, element=(0, 1)), poles=1, density=False)
    assert fit.poles[0].position == pytest.approx(LEVELS["down"], abs=1e-6)
    assert fit.noise == pytest.approx(2e-3)
    assert np.shape(cj.read(path, dataset=name + "-full").values) == (20, 2, 2)
    with pytest.raises(cj.InputError, match=r"only NaN. Numbers are in .*giw/0_0"):
        cj.read(path, dataset="dmft-last/ineq-001/gtau", element=(0, 0))


@pytest.mark.parametrize("has_covariance", [False, True])
def test_alf(read, has_covariance):
    sigma = np.where(TAU > 0, 1e-4, 0)
    text = f"  41  25  {BETA:.13f}  1\n" + "".join(
        f"{t:12.7f} {-level_in_time(t, 0.5):.10f} {s:.8f}\n" for t, s in zip(TAU, sigma, strict=True)
    )
    text += "".join(f"{x:.8E}\n" for x in np.diag(4 * sigma**2).ravel()) * has_covariance
    fit = cj.reconstruct(read(text), poles=1, density=False)
    assert fit.poles[0].position == pytest.approx(0.5, abs=1e-6)
    assert fit.noise[1:] == pytest.approx(1e-4 * (1 + has_covariance))
    with pytest.raises(cj.InputError, match="header states 41 times"):
        read(text[: text.rindex("\n", 0, -1) + 1])


def test_a_pasted_tail_is_no_measurement():
    nu = frequencies(300)
    values = 2 + np.where(nu < 15, noisy(semicircle(1j * nu)), 1.01 / (1j * nu) + 0.9 / (1j * nu) ** 3)
    fit = cj.reconstruct(cj.Series.from_matsubara(values, frequencies=nu))
    assert "past the first 24 frequencies" in " ".join(str(fit).split())
    assert fit.predicted[:20] == pytest.approx(2 + semicircle(1j * nu[:20]), abs=5e-4)


def continued(path, output, *words):
    return main(
        ["continue", str(path), "--omega", "-1", "1", "5", "--eta", "0.5", "--output", str(output), *words]
    )


def test_every_block_is_continued_and_one_that_fails_is_named(tmp_path, capsys):
    nu, z = frequencies(30, -30), np.linspace(-1, 1, 5) + 0.5j
    blocks = {
        name: 1.5 + noisy(semicircle(1j * nu, centre), 1e-5)[:, None, None] for name, centre in LEVELS.items()
    }
    path = triqs(tmp_path / "a.h5", "S_iw", "ImFreq", blocks | {"lost": np.full((60, 1, 1), np.nan)})
    before = path.read_bytes()
    assert continued(path, tmp_path / "real.h5", "--dataset", "S_iw") == 2
    assert "block 'S_iw/lost' failed" in capsys.readouterr().err
    with h5py.File(tmp_path / "real.h5") as file:
        assert {one.asstr()[()] for one in file["S_iw/block_names"].values()} == {*LEVELS}
        for name, centre in LEVELS.items():
            found, errors = (
                file[f"{group}/{name}/data"][:, 0, 0] @ [1, 1j] for group in ("S_iw", "S_iw_error")
            )
            assert (np.abs(found - 1.5 - semicircle(z, centre)) < 4 * errors.real).all()
            assert errors.real.max() < 0.01
    for output in (path, tmp_path / "real.csv"):
        assert continued(path, output, "--force") == 2
    assert path.read_bytes() == before


def test_dcore_there_and_back(tmp_path):
    values, z = -noisy(semicircle(1j * BOTH), 1e-5)[:, None, None], np.linspace(-1, 1, 5) + 0.5j
    np.savez(
        path := tmp_path / "x_sigma_iw.npz",
        beta=BETA,
        iwn=1j * BOTH,
        data0=values,
        hartree_fock0=np.zeros((1, 1)),
    )
    for _ in range(2):
        assert continued(path, tmp_path / "sigma_w.npz", "--method", "bayes") == 0
    stored = np.load(tmp_path / "sigma_w.npz")
    assert stored["omega"] == pytest.approx(z.real)
    assert stored["data0"][:, 0, 0] == pytest.approx(-semicircle(z), abs=0.01)


def test_every_block_of_dcore_is_continued_unasked(tmp_path):
    z = 1j * (2 * np.arange(30) + 1) * np.pi / 10
    blocks = {f"data{n}": (1 / (z - level))[:, None, None] for n, level in enumerate((-0.5, 1.0))}
    np.savez(path := tmp_path / "x_sigma_iw.npz", beta=10, iwn=z, **blocks)
    words = ["--poles", "1", "--no-density", "--sigma", "1e-6", "--omega", "0", "0", "1", "--eta", "1"]
    assert main(["continue", str(path), *words, "--output", str(tmp_path / "out.npz")]) == 0
    found = np.load(tmp_path / "out.npz")
    np.testing.assert_allclose(
        [found[name].item() for name in blocks], 1 / (1j - np.array([-0.5, 1])), atol=1e-4
    )
