"""The family of priors about a guess."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import cauchyjump as cj

X = np.linspace(1.1, 9, 60)
TAU = np.linspace(0, 4, 9)


def truth(x):
    return (1 - 1 / x) ** 0.8 / x / (1 + (x - 3) ** 2)


def through(kernel, high=np.inf):
    return quad(lambda x: kernel(x) * truth(x), 1, high, epsabs=0, epsrel=1e-12)[0]


SERIES = {
    "taylor": lambda: cj.Series([through(lambda x, n=n: x ** (-n - 1)) for n in range(4)], sigma=0),
    "thermal": lambda: cj.Series.from_imaginary_time(
        [through(lambda x, tau=tau: math.exp(-tau * x) / (1 + math.exp(-4 * x)), 10) for tau in TAU],
        times=TAU,
        beta=4,
        support=(1, 10),
        sigma=1e-5,
    ),
}


def fitted(series, function):
    """The relative error, the share of the truth within two errors, and the report's line."""
    fit = cj.reconstruct(series, method="bayes", guess=function)
    miss, line = np.abs(fit(X) - truth(X)), " ".join(str(fit).split()).partition(" guess ")[2]
    return np.linalg.norm(miss) / np.linalg.norm(truth(X)), np.mean(miss < fit.band(X)[1] - fit(X)), line


@pytest.mark.parametrize("kind", SERIES)
def test_a_good_guess_helps_in_any_units_and_a_wrong_one_costs_little(kind):
    series = SERIES[kind]()
    plain = fitted(series, None)[0]
    small, large = (fitted(series, lambda x, c=c: c * truth(x) * (1 + 0.1 / x)) for c in (1e-30, 7e20))
    assert small[0] == pytest.approx(large[0], rel=1e-3)
    assert small[0] < plain / 5
    assert small[1] > 0.9
    assert small[2].startswith("taken up")
    wrong = fitted(series, lambda x: np.exp(-4 * (x - 7) ** 2))
    assert wrong[0] < 1.5 * plain
    assert wrong[2].startswith("not taken up")


def test_a_guess_may_be_for_one_number_and_overflow_far_out():
    assert fitted(SERIES["taylor"](), lambda x: truth(float(x)) * math.exp(x) / math.exp(x))[0] < 0.01


@pytest.mark.parametrize(
    ("function", "words"),
    [
        ([1, 2, 3], "must be a function"),
        (lambda x: 0 * x, "zero on the whole support"),
        (lambda x: np.sqrt(x - 2), "is nan"),
        (lambda x: 1j * x, "one real number"),
        (lambda x: np.ones(3), "one real number"),
    ],
)
def test_bad_guesses(function, words):
    with pytest.raises(cj.InputError, match=words):
        fitted(SERIES["taylor"](), function)
