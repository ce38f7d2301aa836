"""A heading proposes a role and the numbers bear it out, errors are never dropped, and printouts read
right.
"""

import json
from fractions import Fraction

import flint
import h5py
import numpy as np
import pytest
import xarray

import cauchyjump as cj
from cauchyjump._cli import main

T = np.arange(1, 13) / 4
V = np.round(2500 * np.exp(-0.8 * T), 4)
SIGMA = np.round(V / 50, 3)
SAMPLES = V * np.random.default_rng(0).normal(1, 0.01, (30, 12))


def rows(*columns, form=" ".join):
    return "".join(form(list(map(str, row))) + "\n" for row in zip(*columns, strict=True))


def values(series):
    return np.array(series.values, dtype=float)


def noise(series):
    return cj.reconstruct(series, poles=1, density=False).noise


@pytest.mark.parametrize("heading", ["t N dN", "t I sigma", "t M err", "t T dT", "x n error", "time bin err"])
@pytest.mark.parametrize("column", [V, V.round()])
def test_values_under_the_heading_of_an_index(read, heading, column):
    series = read(heading + "\n" + rows(T, column, SIGMA), time_column=0)
    assert values(series) == pytest.approx(column)
    assert noise(series) == pytest.approx(SIGMA)


def test_an_index_beside_the_times_is_left_out(read):
    assert values(read("n t C\n" + rows(range(12), T, V), time_column="t")) == pytest.approx(V)
    assert values(read("M n\n" + rows(V, range(12)))) == pytest.approx(V)


def test_errors_after_a_chosen_column_are_not_dropped(read):
    text = rows(T, V, SIGMA, 2 * V, 2 * SIGMA)
    with pytest.raises(cj.InputError, match=r"column 2 may hold the errors.*sigma_column="):
        read(text, time_column=0, column=1)
    assert noise(read(text, time_column=0, column=3, sigma_column=4)) == pytest.approx(2 * SIGMA)


def test_errors_beside_a_chosen_dataset(tmp_path):
    np.savez(path := tmp_path / "a.npz", t=T, C1=V, C1_err=SIGMA, C2=2 * V, C2_err=3 * SIGMA)
    assert noise(cj.read(path, dataset="C2", times=T)) == pytest.approx(3 * SIGMA)
    assert noise(cj.read(path, dataset="C2", times=T, sigma=9)) == pytest.approx(9)
    matrices, errors = V[:, None, None] * np.ones((2, 2)), SIGMA[:, None, None] * np.array([[1, 2], [2, 3]])
    np.savez(path, t=T, value=matrices, error=errors)
    assert noise(cj.read(path, times=T)) == pytest.approx(errors)
    assert noise(cj.read(path, times=T, element=(1, 1))) == pytest.approx(3 * SIGMA)
    np.savez(path, value=SAMPLES, error=SAMPLES / 100)
    with pytest.raises(cj.InputError, match="have errors in 'error', so they are not samples"):
        cj.read(path, times=T)


def mapped(capsys, path, each, *words):
    words = ["map", str(path), "--each", each, "--poles", "1", "--no-density", "--json", *words]
    status, printed = main(words), capsys.readouterr()
    return json.loads(printed.out) if status == 0 else printed.err


def test_a_map_keeps_every_dataset_and_its_errors(tmp_path, capsys):
    names = {"Gamma": 0.3, "K": 0.5, "M": 0.7, "T": 0.9}
    np.savez(
        tmp_path / "k.npz",
        t=T,
        err=np.full(12, 1e-3),
        **{name: np.exp(-rate * T) for name, rate in names.items()},
    )
    found = mapped(capsys, tmp_path / "k.npz", "dataset", "--times", "0.25", "3", "0.25")
    assert found["names"] == list(names)
    assert [poles[0][0] for poles in found["poles"]] == pytest.approx(list(names.values()))
    assert all(1e-4 < poles[0][2] < 1e-2 for poles in found["poles"])


def test_a_column_of_momenta_is_no_time(tmp_path, capsys):
    momenta = np.arange(4) / 10
    np.savetxt(path := tmp_path / "k.txt", np.c_[momenta, np.exp(-np.outer(0.4 + momenta, range(8)))])
    assert "--column" in mapped(capsys, path, "row", "--times", "0", "5", "--sigma", "1e-4")
    for words in (["--times", "0", "7"], ["--times", "0", "5", "--column", "1"]):
        found = mapped(capsys, path, "row", "--sigma", "1e-4", *words)
        assert [poles[0][0] for poles in found["poles"]] == pytest.approx(0.4 + momenta)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\n# Curve 0 of 1, 12 points\n# x y type\n" + rows(T, V, "io" * 6) + "\n", V),
        ("".join(f"{t:15.8E}{-v:15.8E}\n" for t, v in zip(T, V, strict=True)), -V),
        ("".join(f"{t:10.4f}{-v:10.4f}\n" for t, v in zip(T, V, strict=True)), -V),
        ("{" + ", ".join(f"{{{t}, Around[{v}`, 1.5*^0]}}" for t, v in zip(T, V, strict=True)) + "}", V),
        (
            "a =\n\n   1.0e+03 *\n\n"
            + "".join(f"  {t / 1e3:.5f}  {v / 1e3:.7f}\n" for t, v in zip(T, V, strict=True)),
            V,
        ),
    ],
    ids=["gnuplot", "E format", "F format", "Around", "MATLAB"],
)
def test_what_tools_print(read, text, expected):
    assert values(read(text, times=T)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("".join(f"{int(v):,}\n".replace(",", ".") for v in V), "points separate thousands"),
        ("n;a\n0;8.210\n1;4.102\n2;2.051\n", "points separate thousands"),
        ("6\n1\n2\n5\n14\n42\n132\n", "a count"),
        ("5.000e-03\n2.500e-03\n1.250e-03\n6.25", "line 4.*cut short"),
        ("5.000e-03\n2.500e-03\n1.250e-03\n6.250e-0", "line 4.*cut short"),
        ("1\n0.5 I exact\n0.25\n", "line 2"),
        ("# x y type\n0 1 i\n1 0 u\n2 0.5 i\n", "line 3.*NaN"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, cause):
    with pytest.raises(cj.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text", ["7.5e-05\n8.5e-05\n9.5e-05\n0.0002", "5.0e-03\n2.5e-03\n1.2e-03\n6.2e-04", "3\n1.875\n1.125"]
)
def test_their_sound_neighbours_are_read(read, text):
    assert read(text).values == tuple(map(Fraction, text.split()))


@pytest.mark.parametrize("array", [SAMPLES, V])
def test_rows_that_were_never_written(tmp_path, array):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("C", array.shape, "f8", chunks=array.shape)[:9] = array[:9]
    with pytest.raises(cj.InputError, match=r"not written in full.*from row 9"):
        cj.read(path, times=T)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf(tmp_path, engine):
    path = tmp_path / "a.nc"
    xarray.Dataset({"C": (("t", "cfg"), SAMPLES[:12].T)}, {"t": T, "cfg": 10 * np.arange(12)}).to_netcdf(
        path, engine=engine
    )
    assert values(cj.read(path, times=T[2:])) == pytest.approx(SAMPLES[:12, 2:].mean(axis=0))
    packed = {"C": {"dtype": "int32", "scale_factor": 1e-4, "missing_value": -999, "_FillValue": None}}
    xarray.Dataset({"C": ("delay", np.append(V[:-1], np.nan))}, {"delay": T}).to_netcdf(
        path, engine=engine, encoding=packed
    )
    assert values(cj.read(path, times=T[1:-1])) == pytest.approx(V[1:-1])
    with pytest.raises(cj.InputError, match=r"row 11.*NaN"):
        cj.read(path, times=T)


def test_the_radius_of_a_ball(read):
    balls = [flint.arb(flint.fmpq(1, n + 1), 1e-6) for n in range(12)]
    assert cj.reconstruct(cj.Series(balls, sigma=0), method="pollaczek").noise == pytest.approx(
        1e-6 / 3**0.5, rel=0.01
    )
    printed = read("".join(f"[{v} +/- {error}]\n" for v, error in zip(V, SIGMA, strict=True)), times=T)
    assert noise(printed) == pytest.approx(SIGMA)


def test_equal_errors_are_not_the_times_of_stacked_samples(tmp_path):
    (path := tmp_path / "c.csv").write_text("err,C,t\n" + "".join(f"0.01,{0.5**t},{t}\n" for t in range(12)))
    with pytest.raises(cj.InputError, match="another column than the header"):
        cj.read(path, time_column=0)
