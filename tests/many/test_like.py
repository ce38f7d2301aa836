"""Rows that take their kernel and their noise from a series."""

import pickle
import signal
import tracemalloc
from fractions import Fraction

import kernel_cases as cases
import numpy as np
import pytest
import references as ref

import cauchyjump as cj
from cauchyjump._many.rows import RowSolver

pytestmark = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
N = np.arange(24)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)
U, DU = (NODES + 1) / 2, WEIGHTS / 2


def moments(low, high, first=0):
    x = low + (high - low) * U
    clean = x ** (first + N[:, None]) @ (DU * U * (1 - U) ** 2)
    return clean, lambda row, **noise: cj.Series.from_moments(row, support=(low, high), first=first, **noise)


def taylor(threshold):
    clean = ref.smooth_floats(len(N)) / float(Fraction(threshold)) ** N
    return clean, lambda row, **noise: cj.Series(row, threshold=threshold, **noise)


def correlator():
    times = 1 + N / 2
    clean = np.exp(-0.3 * times) / (times + 1) ** 2
    return clean, lambda row, **noise: cj.Series.from_correlator(row, times=times, threshold=0.3, **noise)


# The clean values, their constructor, and some points.
KINDS = {
    "threshold 4": (*taylor(4), [3, 4.5, 8, 30]),
    "threshold 9/1000": (*taylor("9/1000"), [0.01, 0.02, 0.1]),
    "moments on (0, 3)": (*moments(0, 3), [0.2, 1.5, 2.9, 4]),
    "moments on (-1, 1)": (*moments(-1, 1), [-0.7, 0, 0.6]),
    "moments on (-2.1, -0.1), from 1": (*moments(-2.1, -0.1, 1), [-2, -1, -0.4]),
    "correlator": (*correlator(), [0.4, 1, 2.5]),
}
CORRELATION = 0.9 ** np.abs(N - N[:, None])


def problem(kind, noise, count):
    clean, make, x = KINDS[kind]
    generator = np.random.default_rng(1)
    sigma = {"sigma": 1e-6, "cov": 1e-5, "cov near rounding": 1e-15, "rounding": 0}[noise] * np.abs(clean)
    correlation = CORRELATION if "cov" in noise else np.eye(len(N))
    rows = clean + sigma * generator.multivariate_normal(0 * N, correlation, count)
    rows *= generator.uniform(0.9, 1.1, (count, 1)) if noise == "rounding" else 1
    stated = {"cov": sigma * correlation * sigma[:, None]} if "cov" in noise else {"sigma": sigma}
    return rows, lambda row: make(row, **stated), np.array(x)


def assert_rows_agree(rows, make, x, checked=3, **options):
    """To a hundredth of each error, in values and in an integral with a step."""

    def weight(place):
        return (place > x[1]) * np.exp(-(((place - x[1]) / x[2]) ** 2))

    batch = cj.reconstruct_many(rows, like=make(rows[0]), **options)
    values, integrals = batch(x), batch.integrate(weight)
    for index in np.linspace(1, len(rows) - 2, checked).astype(int):
        fit = cj.reconstruct(make(rows[index]), **options)
        assert (None if batch.k0 is None else batch.k0[index]) == fit.k0
        assert (np.abs(values[index] - fit(x)) <= (fit.band(x, 0.6827)[1] - fit(x)) / 100).all()
        value, error = fit.integrate(weight)
        assert abs(integrals[index] - value) <= error / 100
        assert batch.poles[index] == fit.poles
    return batch


@pytest.fixture
def solved(monkeypatch):
    """The rows that took the slow route."""
    rows, solve = [], RowSolver.solve
    monkeypatch.setattr(RowSolver, "solve", lambda self, row: rows.append(row) or solve(self, row))
    return rows


@pytest.mark.parametrize("noise", ["sigma", "cov", "cov near rounding", "rounding"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_fused_kernel_takes_any_convention_and_noise(kind, noise, solved):
    assert_rows_agree(*problem(kind, noise, 300), method="pollaczek")
    assert len(solved) < 8


@pytest.mark.parametrize("kind", ["moments on (-1, 1)", "correlator"])
def test_every_k0_is_that_of_reconstruct(kind):
    rows, make, _ = problem(kind, "cov", 250)
    # Rows with many levels of noise have several values of k0.
    rows += (rows - rows.mean(axis=0)) * np.geomspace(0.01, 1e4, len(rows))[:, None]
    k0 = cj.reconstruct_many(rows, like=make(rows[0]), method="pollaczek").k0
    assert k0[::4].tolist() == [ref.by_the_paper(make(row)).k0 for row in rows[::4]]
    assert len(set(k0[::4])) > 1


def test_the_allowance_for_few_samples_follows_the_size_of_each_row():
    clean, generator = ref.smooth_floats(12), np.random.default_rng(4)
    samples = generator.normal(clean, 1e-3, (24, 12))
    rows = samples.mean(axis=0) * np.repeat(2.0 ** np.arange(-6, 12, 3), 10)[:, None] + generator.normal(
        0, 2e-4, (60, 12)
    )
    batch = cj.reconstruct_many(rows, like=cj.Series.from_samples(samples), method="pollaczek")
    fits = [ref.by_the_paper(cj.Series.from_samples(samples - samples.mean(axis=0) + row)) for row in rows]
    assert batch.k0.tolist() == [fit.k0 for fit in fits]
    assert batch(2.0) == pytest.approx([fit(2.0) for fit in fits], abs=1e-6)


def test_each_row_has_its_poles():
    times = np.arange(1, 13)
    clean = 0.8 * np.exp(-0.5 * times) + 1.5 * np.exp(-1.3 * times)
    rows = clean * np.random.default_rng(5).normal(1, 1e-4, (3, 12))

    def make(row):
        return cj.Series.from_correlator(row, times=times, sigma=1e-4 * clean)

    batch = assert_rows_agree(rows, make, np.array([0.2, 1, 3]), checked=1, poles=1)
    assert [poles[0].position for poles in batch.poles] == pytest.approx([0.5] * 3, abs=0.005)


def test_moments_past_those_of_the_priors_count_in_every_row():
    # A narrow line, which only the later moments resolve.
    clean = np.cos(1.2 * np.arange(200)) * np.exp(-((np.arange(200) / 120) ** 2))
    rows = np.random.default_rng(6).normal(clean, 1e-3, (17, 200))
    batch = cj.reconstruct_many(
        rows, like=cases.build("chebyshev", clean, sigma=1e-3), method="bayes", threads=1
    )
    fit, x = cj.reconstruct(cases.build("chebyshev", rows[9], sigma=1e-3), method="bayes"), 6 * np.cos(1.2)
    assert batch(x)[9] == pytest.approx(fit(x), rel=1e-9)


def test_a_clipped_curve_is_integrated_after_clipping():
    rows, make, x = problem("moments on (0, 3)", "cov", 40)
    flat = 3.0**N / (N + 1)
    batch = assert_rows_agree(rows - 0.08 * flat, make, x, method="pollaczek", positive=True)
    assert (batch([2.9]) == 0).all()


@pytest.mark.parametrize("noise", ["sigma", "cov"])
@pytest.mark.parametrize("kind", ["threshold 4", "moments on (-1, 1)", "correlator"])
def test_bayes_rows_go_through_their_kernel(kind, noise, solved):
    assert_rows_agree(*problem(kind, noise, 40), method="bayes")
    assert len(solved) < 8


@pytest.mark.parametrize("sigma", [1e-2, 1e-7, 1e-13])
def test_bayes_rows_of_several_sizes_and_shapes(sigma, solved):
    # a₀ straddles a power of two, so the rows have two exponents. One row is zero, and one another function.
    rows = np.random.default_rng(2).normal(1.5 * ref.smooth_floats(len(N)), sigma, (70, len(N)))
    rows[34], rows[68] = 0, 0.9 / (N + 1.5)
    assert_rows_agree(rows, lambda row: cj.Series(row, sigma=sigma), np.array([1.2, 2, 7]), 5, method="bayes")
    assert len(solved) < 8


@pytest.mark.parametrize(
    "options", [{"method": "auto"}, {"method": "auto", "positive": True}, {"truncation": "paper"}]
)
def test_other_methods(options):
    assert_rows_agree(*problem("correlator", "cov", 3), checked=1, **options)


@pytest.mark.parametrize("name", ["minus tau", "even boson", "matsubara", "periodic", "chebyshev", "own"])
def test_bayes_rows_through_any_kernel(name, solved):
    rows = cases.with_noise(cases.clean_values(name), 1e-4, rows=(40,))
    x = cases.truth(name, 8)[0][[1, 3, 5, 6]]
    assert_rows_agree(rows, lambda row: cases.build(name, row, sigma=1e-4), x, checked=2, method="bayes")
    assert len(solved) < 8


def test_rows_whose_own_values_change_their_noise(solved):
    # Those from 20 on scatter more than stated, and those from 40 on have been folded already.
    clean = cases.clean_values("periodic")
    rows = cases.with_noise(clean, 1e-5, rows=(60,))
    rows[20:40] = rows[19] + 9 * (rows[19] - clean) + 0.01 * (rows[20:40] - clean)
    rows[40:] = (rows[40:] + rows[40:, ::-1]) / 2
    x = np.array([0.5, 0.9, 1.4])
    assert_rows_agree(rows, lambda row: cases.build("periodic", row, sigma=1e-5), x, method="bayes")
    assert len(solved) < 8


@pytest.mark.parametrize("name", ["matsubara", "legendre"])
def test_the_default_method_is_that_of_reconstruct(name):
    rows = cases.with_noise(cases.clean_values(name), 1e-4, rows=(3,))
    assert_rows_agree(rows, lambda row: cases.build(name, row, sigma=1e-4), np.array([-1, 0.5, 2]), checked=1)


def test_rows_are_complex_if_the_series_is_and_only_then():
    with pytest.raises(cj.InputError, match="rows must be complex128, as like is complex"):
        cj.reconstruct_many(np.ones((2, 30)), like=cases.noisy("matsubara"))
    with pytest.raises(cj.InputError, match="rows must be real"):
        cj.reconstruct_many(np.ones((2, 41), complex), like=cases.noisy("tau"))


def test_a_bootstrap_of_samples_has_the_noise_of_the_fit():
    clean, _, _ = KINDS["correlator"]
    generator, times = np.random.default_rng(3), 1 + N[:12] / 2
    samples = clean[:12] * (1 + 1e-3 * generator.multivariate_normal(0 * N, CORRELATION, 400)[:, :12])
    series = cj.Series.from_correlator(samples, times=times, threshold=0.3)
    rows = samples[generator.integers(400, size=(1000, 400))].mean(axis=1)
    # This weight gives back the first value, whose error is that of a mean.
    found = cj.reconstruct_many(rows, like=series, method="bayes").integrate(lambda energy: np.exp(-energy))
    assert found.std() == pytest.approx(samples[:, 0].std() / 20, rel=0.15)


@pytest.mark.parametrize("method", ["pollaczek", "bayes"])
def test_neither_threads_nor_the_number_of_points_change_a_value(method):
    rows, make, _ = problem("threshold 4", "sigma", 40)
    x = np.linspace(3, 40, 5001)
    one, two = (cj.reconstruct_many(rows, like=make(rows[0]), method=method, threads=n) for n in (1, 3))
    assert np.array_equal(one(x[::100]), two(x[::100]))
    assert one(x)[:, ::100] == pytest.approx(one(x[::100]), abs=1e-12)
    assert np.array_equal(pickle.loads(pickle.dumps(two))(x[::100]), two(x[::100]))
    assert (one([]).shape, one([1, 2]).any()) == ((40, 0), False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"like": [1, 2, 3]}, "like must be a Series"),
        ({"like": cj.Series([1, 2])}, "rows have 3 values each, but like was given 2"),
        ({"like": cj.Series([1, 2, 3]), "sigma": [1, 1, 1]}, "sigma= cannot be combined with like="),
        ({"like": cj.Series([1, 2, 3]), "threshold": 4}, "threshold= cannot be combined with like="),
        ({"progress": "yes"}, "progress must be True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(cj.InputError, match=message):
        cj.reconstruct_many(np.ones((2, 3)), **options)


def test_a_divergent_integral_of_rows_says_so():
    rows, make, _ = problem("threshold 4", "sigma", 9)
    with pytest.warns(cj.ReliabilityWarning, match="does not converge"):
        cj.reconstruct_many(rows, like=make(rows[0]), method="pollaczek").integrate(lambda x: x**3)


def test_a_faulty_row_is_noticed_in_any_convention():
    rows, make, _ = problem("threshold 4", "sigma", 200)
    rows[123] *= 1.9**N
    with pytest.warns(cj.ReliabilityWarning, match="row 123: the values grow"):
        cj.reconstruct_many(rows, like=make(rows[0]), method="pollaczek")


def test_the_bar_counts_every_row_and_is_off_unless_asked_for(capsys):
    rows, make, x = problem("threshold 4", "sigma", 120)
    cj.reconstruct_many(rows, like=make(rows[0]), method="pollaczek")(x)
    assert not capsys.readouterr().err
    cj.reconstruct_many(rows, like=make(rows[0]), method="bayes", progress=True)(x)
    assert "120/120" in capsys.readouterr().err


def test_memory_beyond_the_result_does_not_grow_with_the_rows():
    rows = np.broadcast_to(ref.smooth_floats(8), (4_000_000, 8))
    tracemalloc.start()
    try:
        batch = cj.reconstruct_many(rows, sigma=1e-3)
        result = batch.k0.nbytes + batch(2.0).nbytes
        assert tracemalloc.get_traced_memory()[1] - result < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["bayes", "auto"])
def test_ctrl_c_stops_a_long_batch(python, method):
    process = python(f"""
        import signal, threading, numpy as np, cauchyjump as cj, references as ref
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rows = np.broadcast_to(ref.smooth_floats(8), (20_000_000, 8))
        batch = cj.reconstruct_many(rows, sigma=1e-6, method="{method}", threads=2)
        threading.Timer(0.3, print, ["running"], {{"flush": True}}).start()
        try:
            batch(2.0)
        except KeyboardInterrupt:
            print("stopped", batch[:2](2.0).shape)
    """)
    assert process.stdout.readline() == "running\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=20)[0] == "stopped (2,)\n"


def test_bayes_rows_have_their_errors_without_full_fits(monkeypatch):
    n, x = np.arange(24), np.array([[1.3, 2], [4, 0.5]])
    rows = np.random.default_rng(5).normal(2 / ((n + 1) * (n + 2) * (n + 3)), 1e-5, (40, 24))
    rows[7, 3] = np.nan
    with pytest.warns(cj.ReliabilityWarning, match="refused"):
        batch = cj.reconstruct_many(rows, sigma=1e-5, method="bayes")
    (values, errors), (lower, upper) = batch.smear(x, 0.2), batch.band(x, 0.9)
    assert set(batch._fits._places) == {0, 7}
    assert np.isnan([values[7], errors[7], lower[7]]).all()
    for row in (1, 20, 39):
        fit = cj.reconstruct(cj.Series(rows[row], sigma=1e-5), method="bayes")
        value, error = fit.smear(x, 0.2)
        assert (np.abs(values[row] - value) <= error / 100).all()
        np.testing.assert_allclose(errors[row], error, rtol=0.01)
        assert (
            np.abs([lower[row], upper[row]] - np.array(fit.band(x, 0.9))) <= (upper - lower)[row] / 100
        ).all()
