import math
import multiprocessing
import os
import shutil
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import references as ref
import xarray
from distributed import Client, LocalCluster

import cauchyjump as cj
from cauchyjump._cli import main
from cauchyjump._many.sweeping import dispatch
from cauchyjump.examples import F2

STUDY = {"n_max": [10, 30], "bound": [1e-3, 1e-8, 0], "draws": 700, "seed": 5}
# Many small chunks, so that there is a middle of the run to interrupt.
LONG = {"n_max": 30, "bound": [1e-4, 1e-6], "draws": 20_000, "seed": 6, "chunk_size": 100}


@pytest.fixture(scope="module")
def expected():
    return cj.sweep(F2, **STUDY, threads=1)


def numpy_draws(n_max, level, gaussian, seed, draws):
    """The recipe of docs/formats.md."""
    words = 8 * math.ceil((n_max + 1) / 8)
    counter = [0, n_max, int(np.float64(level).view(np.uint64)), int(gaussian)]
    raw = np.random.Philox(key=seed, counter=counter).random_raw(draws * words // 2)
    u = (raw.view(np.uint32).reshape(draws, words) + 0.5) / 2**31 - 1
    if gaussian:
        radius, angle = np.sqrt(-2 * np.log((1 + u[:, : words // 2]) / 2)), np.pi * u[:, words // 2 :]
        u = np.hstack([radius * np.cos(angle), radius * np.sin(angle)])
    return level * u[:, : n_max + 1]


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize(
    ("n_max", "noise", "level", "options"),
    [
        (30, "bound", 1e-6, {}),
        (2, "bound", 1e-2, {}),
        (17, "sigma", 1e-4, {}),
        (30, "sigma", 10.0, {}),
        (60, "bound", 1e-17, {}),
        (30, "bound", 1e-6, {"truncation": "norm", "norm_squared": 0.2}),
        (30, "bound", 1e-6, {"truncation": 12}),
        (30, "bound", 1e-6, {"truncation": "paper"}),
        (30, "bound", 1e-4, {"positive": True}),
        (20, "bound", 1e-6, {"method": "auto"}),
    ],
)
def test_each_draw_is_what_reconstruct_gives(n_max, noise, level, options):
    result = cj.sweep(ref.smooth, n_max=n_max, draws=5, seed=9, **{noise: level}, **options)
    clean = ref.smooth_floats(n_max + 1)
    for draw, row in enumerate(clean + numpy_draws(n_max, level, noise == "sigma", 9, 5)):
        fit = cj.reconstruct(cj.Series(row, **{noise: level}), **{"method": "pollaczek"} | options)
        assert result.k0[0, 0, draw] == (-1 if fit.k0 is None else fit.k0)
        assert float(result.mse[0, 0, draw]) == pytest.approx(
            np.mean((fit(ref.GRID) - ref.smooth(ref.GRID)) ** 2), rel=1e-6
        )
    variance = level**2 / (3 if noise == "bound" else 1)
    assert result.snr.item() == pytest.approx(10 * np.log10(np.mean(clean**2) / variance))


def test_a_small_grid_and_the_functions_own_norm():
    x = np.array([2.0, 3.0])
    result = cj.sweep(ref.smooth, n_max=30, sigma=0, draws=1, seed=0, x=x, truncation="norm")
    assert result.attrs["norm_squared"] == pytest.approx(0.2, rel=1e-14)
    fit = cj.reconstruct(cj.Series(ref.smooth_floats(31), sigma=0), truncation=int(result.k0.item()))
    assert result.mse.item() == pytest.approx(np.mean((fit(x) - ref.smooth(x)) ** 2), rel=1e-6)


@pytest.mark.parametrize(
    "options", [{"threads": 3}, {"chunk_size": 37, "threads": 1}, {"chunk_size": 50, "threads": 2}]
)
def test_threads_and_chunks_change_nothing(expected, options):
    assert cj.sweep(F2, **STUDY, **options).identical(expected)


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize("options", [{"method": "bayes"}, {"positive": True}])
def test_draws_through_the_other_kernels(options):
    # At this noise the draws have several exponents.
    study = {"n_max": 10, "bound": 0.3, "draws": 60, "seed": 5, "x": [1.5, 2, 6], **options}
    found = cj.sweep(F2, **study, threads=1)
    with ThreadPoolExecutor(3) as pool:
        assert cj.sweep(F2, **study, chunk_size=7, executor=pool).identical(found)
    clean = np.array(cj.Series.from_function(F2, 10).values, dtype=float)
    fits = [
        cj.reconstruct(cj.Series(row, bound=0.3), **{"method": "pollaczek"} | options)
        for row in clean + numpy_draws(10, 0.3, False, 5, 6)
    ]
    errors = [np.mean((fit(study["x"]) - F2(np.array(study["x"]))) ** 2) for fit in fits]
    assert found.mse.values[0, 0, :6] == pytest.approx(errors, rel=1e-4)


def test_a_draw_depends_on_nothing_but_its_seed_and_place(expected):
    part = cj.sweep(F2, n_max=30, bound=1e-8, draws=100, seed=5)
    assert np.array_equal(part.mse[0, 0], expected.mse.sel(n_max=30, bound=1e-8)[:100])
    assert not np.isin(cj.sweep(F2, n_max=30, bound=1e-8, draws=100, seed=6).mse, part.mse).any()


def test_executors(expected):
    with (
        ThreadPoolExecutor(2) as threads,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes,
    ):
        for executor in (threads, processes):
            assert cj.sweep(F2, **STUDY, chunk_size=300, executor=executor).identical(expected)


def test_netcdf(expected, tmp_path):
    expected.to_netcdf(tmp_path / "sweep.nc")
    back = xarray.load_dataset(tmp_path / "sweep.nc")
    assert back.identical(expected)
    assert back.k0.dims == ("n_max", "bound", "draw")
    assert (back.attrs["seed"], back.attrs["cauchyjump_version"]) == (5, cj.__version__)


def wait_for_chunks(store, count):
    deadline = time.monotonic() + 120
    while len(list(store.glob("*.npz"))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_dask_worker_may_die_in_mid_run(tmp_path, capsys):
    expected, store = cj.sweep(F2, **LONG), tmp_path / "store"
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    with LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        with ThreadPoolExecutor(1) as side:
            running = side.submit(cj.sweep, F2, **LONG, executor=client, store=store)
            wait_for_chunks(store, 20)
            os.kill(victim, signal.SIGKILL)
            assert len(list(store.glob("*.npz"))) < 400
            assert running.result(timeout=200).identical(expected)
        words = ["sweep", "F2", "--bound", "1e-4", "1e-6", "--draws", "20000", "--seed", "6", "--scheduler"]
        assert main([*words, cluster.scheduler_address, "--output", str(tmp_path / "out.nc")]) == 0
    assert xarray.load_dataset(tmp_path / "out.nc").identical(expected)
    assert capsys.readouterr().out.startswith("n_max,bound,snr,mean_k0,mean_mse\n30,0.0001,")


def test_a_killed_run_resumes(python, tmp_path, monkeypatch):
    study, store = LONG | {"chunk_size": 10, "draws": 10_000}, tmp_path / "store"
    process = python(f"import cauchyjump as cj; cj.sweep(cj.examples.F2, store='store', **{study})")
    wait_for_chunks(store, 30)
    process.kill()
    process.wait()
    finished = sorted(store.glob("*.npz"))
    assert len(finished) < 2000
    finished[0].write_bytes(finished[0].read_bytes()[:-30])
    expected, computed, original = cj.sweep(F2, **study | {"chunk_size": None}), [], dispatch.run_chunk
    monkeypatch.setattr(dispatch, "run_chunk", lambda *arguments: computed.append(1) or original(*arguments))
    assert cj.sweep(F2, **study, store=store).identical(expected)
    assert len(computed) == 2000 - len(finished) + 1


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"draws": 9},
        {"bound": 0.1},
        {"n_max": 9},
        {"truncation": 4},
        {"x": [2]},
        {"chunk_size": 3},
        {"F": cj.examples.F1},
    ],
)
def test_a_store_with_other_settings_is_refused_untouched(tmp_path, change):
    study = {"F": F2, "n_max": 10, "bound": 1e-3, "draws": 10, "seed": 0, "store": tmp_path}
    cj.sweep(**study)
    before = contents(tmp_path)
    with pytest.raises(cj.InputError, match="other settings"):
        cj.sweep(**study | change)
    assert contents(tmp_path) == before


def test_another_folder_is_not_taken_over(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(cj.InputError, match="not a sweep store"):
        cj.sweep(F2, **STUDY, store=tmp_path)
    assert contents(tmp_path) == {"thesis.tex": b"mine"}


def test_a_store_of_version_1_still_opens(tmp_path, monkeypatch):
    store = shutil.copytree(Path(__file__).parents[1] / "formats" / "store-1", tmp_path / "store")
    monkeypatch.delattr(dispatch, "run_chunk")
    result = cj.sweep(F2, n_max=10, bound=1e-3, draws=6, seed=1, x=[2, 3], store=store)
    assert result.mse.values.ravel().tolist() == [
        x for name in ("0-0-0", "0-0-4") for x in np.load(store / f"{name}.npz")["mse"]
    ]


def test_memory_beyond_the_result(python):
    process = python("""
        import cauchyjump as cj
        result = cj.sweep(cj.examples.F2, n_max=30, bound=1e-3, draws=20_000_000, seed=0)
        peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
        print(1024 * peak - result.k0.nbytes - result.mse.nbytes)
    """)
    assert int(process.communicate(timeout=200)[0]) < 300e6


def test_progress_shows_on_a_terminal_only(capsys, monkeypatch):
    cj.sweep(F2, **STUDY)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    cj.sweep(F2, **STUDY)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sigma": 1}, "exactly one"),
        ({"bound": None}, "exactly one"),
        ({"bound": [1, -1]}, r"bound\[1\] is negative"),
        ({"bound": [1, 1]}, "twice"),
        ({"n_max": []}, "empty"),
        ({"draws": 0}, "draws"),
        ({"draws": 10**9}, "limit"),
        ({"seed": -1}, "seed"),
        ({"x": [0.5]}, "below 1"),
        ({"executor": 4}, "executor"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(cj.InputError, match=cause):
        cj.sweep(F2, **STUDY | change)
