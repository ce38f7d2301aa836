import math

import numpy as np
import pytest
import references as ref
from hypothesis import given, settings
from hypothesis import strategies as st

import cauchyjump as cj
from cauchyjump import _core

pytestmark = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
X = np.array([0.5, 1, 1.3, 2, 5, 20])
seeds = st.integers(0, 2**32)


def noisy(seed, count, width, sigma):
    return np.random.default_rng(seed).normal(ref.smooth_floats(width), sigma, (count, width))


def assert_like_reconstruct(rows, noise, checked=12, **options):
    batch = cj.reconstruct_many(rows, **noise, **options)
    values = batch(X)
    for index in np.unique(np.linspace(0, len(rows) - 1, checked).astype(int)):
        fit = ref.by_the_paper(cj.Series(rows[index], **noise), **options)
        assert (None if batch.k0 is None else batch.k0[index]) == fit.k0
        # Each term is promised to a millionth of its noise.
        assert (
            np.abs(values[index] - fit(X)) <= 1e-4 * (fit.band(X)[1] - fit(X)) + 1e-13 * np.abs(fit(X)).max()
        ).all()
    return batch


rules = st.sampled_from(
    [
        {},
        {},
        {"plateau_length": 1},
        {"plateau_length": 11},
        {"k_max": 14},
        {"truncation": 17},
        {"positive": True},
    ]
    + [{"truncation": "norm", "norm_squared": norm} for norm in (0.2, 0.01)]
)


@given(seeds, st.integers(1, 45), st.integers(1, 12), rules)
def test_float64_tier(seed, width, digits, options):
    sigma = 10.0**-digits
    batch = assert_like_reconstruct(noisy(seed, 250, width, sigma), {"sigma": sigma}, **options)
    assert batch._kernel.tiers[0] > 200


@settings(max_examples=25)
@given(seeds, st.integers(2, 110), st.sampled_from([0, 1e-17, 1e-19]), rules)
def test_double_double_tier(seed, width, sigma, options):
    rows = ref.smooth_floats(width) * np.random.default_rng(seed).uniform(0.5, 1, (30, 1))
    assert assert_like_reconstruct(rows, {"sigma": sigma}, checked=6, **options)._kernel.tiers[1] > 20


@settings(max_examples=10)
@given(seeds, st.sampled_from([({}, {}), ({"sigma": 1e-7}, {"truncation": "paper"})]))
def test_exact_tier(seed, case):
    assert assert_like_reconstruct(noisy(seed, 4, 20, 1e-7), case[0], **case[1])._kernel.tiers == [0, 0, 4]


@given(seeds, st.sampled_from([0, 1e-200, 1e-9, 1e150]))
def test_rows_of_any_size_side_by_side(seed, sigma):
    generator = np.random.default_rng(seed)
    rows = noisy(seed, 14, 16, 0) * 2.0 ** generator.choice([-1060, -600, -30, 0, 5, 600], (14, 1))
    rows[generator.integers(14)] = 0
    rows[generator.integers(14), -3:] = 0
    assert_like_reconstruct(rows, {"sigma": sigma}, checked=14)


@pytest.mark.parametrize("convention", [{"first": 1}, {"first": 2, "threshold": "9/10"}])
def test_conventions(convention):
    assert_like_reconstruct(noisy(1, 20, 25, 1e-7), {"sigma": 1e-7, **convention})


def test_noise_for_each_value():
    sigma = 1e-6 * ref.smooth_floats(31)
    assert_like_reconstruct(noisy(1, 300, 31, sigma), {"bound": sigma * math.sqrt(3)})


@pytest.mark.parametrize("sigma", [1e-2, 1e-6, 1e-11])
def test_the_screen_never_changes_a_row(sigma):
    # Batches this small are not screened.
    rows = noisy(2, 30_000, 31, sigma)
    small = np.concatenate([cj.reconstruct_many(part, sigma=sigma).k0 for part in np.split(rows, 200)])
    assert all(np.array_equal(cj.reconstruct_many(rows, sigma=sigma, threads=n).k0, small) for n in (1, 3))


def test_rows_that_straddle_a_decision_are_decided_exactly():
    rows = noisy(3, 400, 31, 1e-6)

    def k0(row):
        return ref.by_the_paper(cj.Series(row, sigma=1e-6)).k0

    low = rows[0]
    stop = k0(low)
    high = next(row for row in rows if k0(row) != stop)
    for step in range(34):
        middle = rows[300 + step] = (low + high) / 2
        low, high = (middle, high) if k0(middle) == stop else (low, middle)
    batch = cj.reconstruct_many(rows, sigma=1e-6)
    assert batch.k0[300:334].tolist() == [k0(row) for row in rows[300:334]]
    assert batch._kernel.tiers[2] > 0


@pytest.mark.parametrize("method", ["bayes", "pade", "auto"])
def test_sharper_methods(method):
    assert assert_like_reconstruct(noisy(4, 3, 20, 1e-7), {"sigma": 1e-7}, method=method).k0 is None


def test_sharper_methods_factorise_once_for_all_rows(monkeypatch):
    made = []
    for name in ("Reduction", "Priors"):
        original = getattr(_core, name)
        monkeypatch.setattr(
            _core, name, lambda *a, name=name, original=original: made.append(name) or original(*a)
        )
    # At less noise these rows confirm an equation, and no prior is needed.
    cj.reconstruct_many(noisy(5, 8, 19, 3e-4), sigma=3e-4, method="auto", threads=1)(X)
    assert made == ["Reduction", "Priors"]


def test_any_order_stride_or_alignment():
    rows = noisy(6, 500, 31, 1e-6)
    expected = cj.reconstruct_many(rows, sigma=1e-6)
    unaligned = np.frombuffer(b"\0" + rows.tobytes(), offset=1).reshape(rows.shape)
    spread = np.repeat(np.repeat(rows, 2, axis=0), 3, axis=1)[::2, ::3]
    for form in (
        np.asfortranarray(rows),
        spread,
        rows[::-1, ::-1].copy()[::-1, ::-1],
        rows.astype(">f8"),
        unaligned,
        rows.tolist(),
    ):
        batch = cj.reconstruct_many(form, sigma=1e-6)
        assert np.array_equal(batch.k0, expected.k0)
        assert np.array_equal(batch(X), expected(X))
    repeated = cj.reconstruct_many(np.broadcast_to(rows[7], rows.shape), sigma=1e-6)
    assert (repeated.k0 == expected.k0[7]).all()


def test_the_batch_keeps_a_view_and_notices_a_change():
    rows = noisy(7, 50, 31, 1e-6)
    batch = cj.reconstruct_many(rows, sigma=1e-6)
    assert np.shares_memory(batch.rows, rows)
    assert (len(batch), batch[-1].k0, batch(2.0).shape) == (50, batch.k0[-1], (50,))
    rows[9] /= 1000
    with pytest.raises(cj.InputError, match="row 9 has changed"):
        batch(X)


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": 1e-6},
        {"sigma": 0},
        {},
        {"sigma": 1, "truncation": 5},
        {"method": "auto"},
        {"method": "bayes", "sigma": 1e-6},
    ],
)
@pytest.mark.parametrize(
    ("row", "column", "value"), [(0, 0, math.nan), (777, 30, math.nan), (999, 12, math.inf)]
)
def test_a_bad_row_gives_nan_and_spares_the_rest(options, row, column, value):
    rows = noisy(8, 1000 if options == {"sigma": 1e-6} else 4, 31, 1e-6)
    row, spoilt = row % len(rows), rows.copy()
    spoilt[row, column] = value
    with pytest.warns(cj.ReliabilityWarning, match=f"row {row}: it has .* in column {column}"):  # noqa: PT031
        batch = cj.reconstruct_many(spoilt, **options)
        values, integrals = batch(X), batch.integrate(lambda x: x**-2)
    assert np.isnan([*values[row], integrals[row]]).all()
    expected = cj.reconstruct_many(np.delete(rows, row, 0), **options)(X)
    np.testing.assert_allclose(np.delete(values, row, 0), expected, atol=1e-7)
    with pytest.raises(cj.InputError, match=f"row {row}"):
        batch[row]


@pytest.mark.parametrize(
    "rows", [np.ones(3), np.ones((0, 3)), [[1.0], [1.0, 2.0]], np.ones((2, 2), np.float32), [["1"]]]
)
def test_bad_shapes_and_types(rows):
    with pytest.raises(cj.InputError, match="rows must"):
        cj.reconstruct_many(rows, sigma=0)


def test_faulty_rows_and_understated_noise_warn():
    rows = noisy(9, 500, 31, 1e-6)
    with pytest.warns(cj.ReliabilityWarning, match="row 0: the data scatter"):
        cj.reconstruct_many(rows, sigma=1e-10)
    rows[321] *= (-1) ** np.arange(31)
    with pytest.warns(cj.ReliabilityWarning, match="row 321: the values alternate"):
        cj.reconstruct_many(rows, sigma=1e-6)
