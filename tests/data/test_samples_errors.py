"""The errors of a fitted energy hold for samples that are few, or that follow each other."""

import gvar
import numpy as np
import pyerrors
import pytest
from scipy.signal import lfilter

import cauchyjump as cj

pytestmark = pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
TIMES = np.arange(1, 17)
CLEAN = np.exp(-0.4 * TIMES)


def assert_pulls_hold(draw, **options):
    pulls = []
    for seed in range(30):
        series = cj.Series.from_correlator(draw(np.random.default_rng(seed)), times=TIMES, **options)
        (pole,) = cj.reconstruct(series, poles=1, density=False).poles
        pulls.append((pole.position - 0.4) / pole.position_error)
    # The root mean square of 30 normal numbers has the standard deviation 0.13.
    assert 0.55 < np.sqrt(np.mean(np.square(pulls))) < 1.4


def with_a_slow_mode(rng):
    """It hardly shows at any one time."""
    slow = lfilter([0.2], [1, -0.98], rng.normal(size=2400))[400:, None]
    return CLEAN * (1 + 0.02 * rng.normal(size=(2000, 16)) + 0.0006 * (TIMES - 8) * slow)


def few(rng, count):
    return CLEAN * (1 + 0.01 * rng.multivariate_normal(0 * TIMES, 0.8 ** abs(TIMES - TIMES[:, None]), count))


def test_a_slow_mode():
    assert_pulls_hold(with_a_slow_mode)
    with pytest.raises(AssertionError):
        assert_pulls_hold(with_a_slow_mode, bin_size=1)


def test_a_slow_mode_in_pyerrors_values():
    assert_pulls_hold(lambda rng: [pyerrors.Obs([column], ["A"]) for column in with_a_slow_mode(rng).T])


def test_few_samples():
    assert_pulls_hold(lambda rng: few(rng, 10))


@pytest.mark.parametrize("count", [12, 24])
def test_an_average_or_a_bootstrap_of_few_samples(count):
    assert_pulls_hold(lambda rng: gvar.dataset.avg_data(few(rng, count)))
    assert_pulls_hold(
        lambda rng: few(rng, count)[rng.integers(count, size=(500, count))].mean(axis=1),
        resampled="bootstrap",
    )


def test_a_value_that_was_normalised_to_one():
    samples = few(np.random.default_rng(0), 300)
    rows = samples.sum(axis=0) - samples
    series = cj.Series.from_correlator(rows / rows[:, [2]], times=TIMES, resampled="jackknife")
    (pole,) = cj.reconstruct(series, poles=1, density=False).poles
    assert abs(pole.position - 0.4) < 3 * pole.position_error < 3e-4
