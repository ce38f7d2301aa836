"""Times and frequencies may come in any order. The values keep it, and no result depends on it."""

import pickle

import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._data.series import data_of, in_form_for

pytestmark = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")

TIMES = np.arange(1.0, 9)
NU = (2 * TIMES - 1) * np.pi / 10
DECAY, GREEN = np.exp(-0.5 * TIMES) / (TIMES + 1), 0.5j * (NU - np.sqrt(NU**2 + 4)) + 0.1 / (1j * NU - 1)
KEPT, SHUFFLED = np.arange(8), np.array([3, 0, 7, 1, 2, 6, 4, 5])
# Long tails, so that the noise has every part.
SCATTER = 1 + 1e-3 * np.random.default_rng(0).standard_t(1.5, (60, 8)).cumsum(axis=1)
SUPPORT = (-4, 4)
KINDS = {
    "even": (DECAY, lambda data, at, **noise: cj.Series.from_correlator(data, times=TIMES[at], **noise)),
    "uneven": (
        DECAY,
        lambda data, at, **noise: cj.Series.from_correlator(data, times=TIMES[at] ** 1.01, **noise),
    ),
    "thermal": (
        DECAY,
        lambda data, at, **noise: cj.Series.from_imaginary_time(
            data, times=TIMES[at], beta=20, support=SUPPORT, **noise
        ),
    ),
    "matsubara": (
        GREEN,
        lambda data, at, **noise: cj.Series.from_matsubara(
            data, frequencies=iter(NU[at]), support=SUPPORT, **noise
        ),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("at", [SHUFFLED, KEPT[::-1]])
def test_the_values_keep_their_order_and_the_fit_ignores_it(kind, at):
    values, make = KINDS[kind]
    sigma = 1e-3 * TIMES * abs(values)
    plain, moved = (make(values[order], order, sigma=sigma[order]) for order in (KEPT, at))
    assert data_of(plain).order is None
    assert type(data_of(moved).convention) is type(data_of(plain).convention)
    for series in (moved, pickle.loads(pickle.dumps(moved)), in_form_for(moved, True)):
        assert list(series.values) == list(values[at])
    one, other = (cj.reconstruct(series, method="bayes") for series in (plain, moved))
    np.testing.assert_array_equal(other.band([0.7, 1.5]), one.band([0.7, 1.5]))
    assert list(other.series.values) == list(values[at])


@pytest.mark.parametrize("kind", KINDS)
def test_the_noise_of_samples_moves_with_them(kind):
    values, make = KINDS[kind]
    plain, moved = (data_of(make((values * SCATTER)[:, at], at)).stated for at in (KEPT, SHUFFLED))
    assert plain.tails.any()
    for name in ("sigma", "correlation", "tails"):
        found, expected = (np.array(getattr(stated, name), float) for stated in (moved, plain))
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "method"), [("even", "pollaczek"), ("even", "bayes"), ("matsubara", "bayes")]
)
def test_the_rows_of_a_batch_are_in_the_order_of_like(kind, method):
    values, make = KINDS[kind]
    rows = values * np.random.default_rng(1).normal(1, 1e-4, (5, 8))
    plain, moved = (
        cj.reconstruct_many(rows[:, at], like=make(values[at], at, sigma=1e-4), method=method)
        for at in (KEPT, SHUFFLED)
    )
    np.testing.assert_allclose(moved([0.7, 1.5]), plain([0.7, 1.5]), rtol=1e-12)
    np.testing.assert_array_equal(moved[1:].rows, rows[1:, SHUFFLED])
    assert list(moved[2].series.values) == list(rows[2, SHUFFLED])


def test_a_fault_is_named_by_the_users_own_index():
    with pytest.raises(cj.InputError, match=r"times\[2\] = -1 is negative"):
        cj.Series.from_correlator([1, 2, 3], times=[3, 2, -1])
    like, rows = KINDS["even"][1](DECAY[SHUFFLED], SHUFFLED, sigma=1e-4), np.ones((3, 8))
    rows[2, 0] = np.nan
    with pytest.warns(cj.ReliabilityWarning) as caught:
        cj.reconstruct_many(rows, like=like, method="pollaczek")
    assert "row 2: it has NaN in column 0" in str(caught[0].message)


@pytest.mark.parametrize("kind", ["even", "matsubara"])
def test_a_saved_fit_keeps_the_order(kind, tmp_path):
    values, make = KINDS[kind]
    cj.reconstruct(make(values[SHUFFLED], SHUFFLED, sigma=1e-4), method="bayes").save(tmp_path / "fit.json")
    assert list(cj.load(tmp_path / "fit.json").series.values) == list(values[SHUFFLED])
