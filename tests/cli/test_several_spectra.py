"""Channels, terms, matrices and maps, from a file to the table."""

import json

import h5py
import numpy as np
import pytest
from joint_cases import (
    NU,
    PERIOD,
    TIMES,
    matrix_correlator,
    noisy,
    semicircle,
    staggered,
    states,
    two_bands,
    within,
)

import cauchyjump as cj
from cauchyjump._cli import main

T = TIMES[:14]
SAMPLES = noisy(np.repeat([matrix_correlator()], 40, axis=0), 1e-3 * np.exp(-0.3 * T)[:, None, None])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(line, *more):
        status = main([*line.split(), *more, "--json"])
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else printed.err

    return command


def write_elements(path):
    with h5py.File(path, "w") as file:
        for i, j in np.ndindex(2, 2):
            file[f"pion.{'sp'[i]}{'sp'[j]}"] = SAMPLES[:, :, i, j]
        file["rho.pp"] = SAMPLES[:, :, 0, 0]


def test_a_staggered_meson(run):
    sigma = 3e-4 * states({0.5: 1}, period=PERIOD)
    np.savetxt("c.txt", np.transpose([TIMES, noisy(staggered(), sigma), sigma]))
    found = run(
        "reconstruct c.txt --period 32 --time-column 0 --staggered --poles 1 --window 2 30 --x 0 1 3 --save "
        "fit.json"
    )
    within(
        found["oscillating_poles"][0]["position"],
        found["oscillating_poles"][0]["position_error"],
        0.8,
        at_most=0.03,
    )
    assert len(found["oscillating_upper"]) == 3 + 2
    assert found["x"][np.argmax(found["pole_weight"])] == found["poles"][0]["position"]
    assert len(cj.load("fit.json").series) == 29


def test_a_self_energy_with_a_sum_rule_and_a_second_file(run):
    values = noisy(semicircle(1j * NU) + 2, 1e-4)
    np.savetxt("s.txt", np.transpose([NU, values.real, values.imag]))
    np.savetxt("m.txt", [1, 0, 1, 0, 2])
    found = run(
        "reconstruct s.txt --matsubara --support -6 6 --sigma 1e-4 --constant auto --moment 6 5 1e-4 "
        "--green 1 --x 0 1 2 --join",
        "m.txt --support -6 6 --sigma 1e-6",
    )
    within(*found["constant"], 2, at_most=1e-4)
    within(
        np.add(found["G_re"], 1j * np.array(found["G_im"])),
        found["error"],
        2 + semicircle(np.array([1j, 1 + 1j])),
        at_most=1e-3,
    )


def test_counts_beside_a_term(run):
    np.savetxt(
        "c.txt", np.transpose([TIMES, np.random.default_rng(0).poisson(states({0.2: 900}) + 3 * TIMES)]), "%d"
    )
    np.savetxt("ramp.txt", 3.0 * TIMES + 0.0)
    found = run(
        "reconstruct c.txt --time-column 0 --sigma poisson --poles 1 --no-density --terms ramp.txt --x 0 1 2"
    )
    within(*found["terms"], [1], at_most=0.05)


def test_legendre_coefficients(tmp_path):
    (tmp_path / "gl.txt").write_text("l G\n0 -2.5\n1 0\n2 0\n3 0\n")
    assert "G_l of a fermion for l = 0…3" in repr(
        cj.read(tmp_path / "gl.txt", legendre=True, beta=5, support=(-4, 4))
    )
    with pytest.raises(cj.InputError, match="need beta"):
        cj.read(tmp_path / "gl.txt", legendre=True, support=(-4, 4))


def test_a_dataset_for_each_element(run):
    write_elements("c.h5")
    found = run(
        "reconstruct c.h5 --dataset pion --sources s p --times 1 14 --poles 1 --smear 0.2 --x 0 1 3 --plot "
        "c.png"
    )
    within(found["poles"][0]["weight"], found["poles"][0]["weight_error"], np.outer([0.9, 0.6], [0.9, 0.6]))
    assert found["F_0_1"] == pytest.approx(found["F_1_0"], rel=1e-14) != found["F_0_0"]
    sorted_labels, mean = cj.read("c.h5", dataset="pion", times=T), SAMPLES.mean(axis=0)
    np.testing.assert_allclose(sorted_labels.values, (mean + mean.mT)[:, ::-1, ::-1] / 2)
    assert "no element for the sources 's' and 'x'" in run(
        "reconstruct c.h5 --dataset pion --sources s x --times 1 14"
    )


def test_arrays_of_matrices(tmp_path):
    values = two_bands(1j * NU, phase=1)
    np.save(tmp_path / "g.npy", values)
    np.save(tmp_path / "errors.npy", np.full(values.shape, 1e-4))
    np.savez(tmp_path / "g.npz", G=values, nu=NU)
    np.save(tmp_path / "sinks.npy", SAMPLES[..., 0])
    for series in (
        cj.read(tmp_path / "g.npy", frequencies=NU, support=(-6, 6), sigma=tmp_path / "errors.npy"),
        cj.read(tmp_path / "g.npz", matsubara=True, support=(-6, 6)),
    ):
        np.testing.assert_allclose(series.values, values, atol=1e-15)
    with pytest.raises(cj.InputError, match="samples=True"):
        cj.read(tmp_path / "sinks.npy", times=T)
    assert np.shape(cj.read(tmp_path / "sinks.npy", times=T, samples=True).values) == (14, 2, 1)


@pytest.mark.parametrize("each", ["row", "dataset"])
def test_a_map(run, each):
    centres = [-1, 0, 1]
    table = np.array([noisy(semicircle(1j * NU, centre, 1), 1e-5) for centre in centres])
    np.savez(
        "g.npz",
        nu=NU,
        **({"G": table} if each == "row" else dict(zip(("k0", "k1", "k2"), table, strict=True))),
    )
    found = run(
        f"map g.npz --each {each} --matsubara --support -6 6 --sigma 1e-5 --method bayes --smear 0.5 --x -1 "
        "1 3 --plot map.png"
    )
    assert found[each] == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert np.reshape(found["F"], (3, 3)).argmax(axis=1).tolist() == [0, 1, 2]


def test_datasets_of_a_triangle_and_of_a_rectangle(tmp_path):
    with h5py.File(path := tmp_path / "c.h5", "w") as file:
        for name, (i, j) in {
            "up.aa": (0, 0),
            "up.ab": (0, 1),
            "up.bb": (1, 1),
            "pi.as": (0, 0),
            "pi.bs": (1, 0),
        }.items():
            file[name] = SAMPLES[..., i, j]
    mean = SAMPLES.mean(axis=0)
    triangle, rectangle = (np.array(cj.read(path, dataset=name, times=T).values) for name in ("up", "pi"))
    assert triangle == pytest.approx(mean[:, [[0, 0], [0, 1]], [[0, 1], [1, 1]]])
    assert rectangle == pytest.approx(mean[..., :1])


def test_a_map_orders_its_datasets_by_number(tmp_path, capsys):
    with h5py.File(path := tmp_path / "k.h5", "w") as file:
        for k in (10, 2, 1):
            file[f"k{k}"] = np.exp(-0.1 * k * T)
    flags = [
        "--each",
        "dataset",
        "--times",
        "1",
        "14",
        "--sigma",
        "1e-6",
        "--poles",
        "1",
        "--no-density",
        "--json",
    ]
    assert main(["map", str(path), *flags, "--plot", str(tmp_path / "map.png")]) == 0
    printed = capsys.readouterr()
    assert "dataset 2 is 'k10'" in printed.err
    assert [own[0][0] for own in json.loads(printed.out)["poles"]] == pytest.approx([0.1, 0.2, 1])


def test_the_table_of_a_late_correlator_reaches_its_state(run):
    times = TIMES[7:24]
    clean = states({1.2: 1}, times, PERIOD)
    np.savetxt("late.txt", np.transpose([times, noisy(clean, 1e-3 * clean), 1e-3 * clean]))
    assert max(run(f"reconstruct late.txt --time-column 0 --period {PERIOD} --poles 1")["x"]) > 1.2
