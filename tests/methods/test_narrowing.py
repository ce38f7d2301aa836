"""A support that is too wide costs `auto` little, even where the data satisfy no equation."""

from fractions import Fraction
from functools import cache
from math import comb

import mpmath
import numpy as np
import pytest

import cauchyjump as cj

INSIDE = np.linspace(0.1, 0.9, 33)


def density(t):
    return t**0.5 * (1 - t) ** 0.5 / (2 + np.tanh(np.asarray(3 * t - 1, dtype=float)))


@cache
def moments():
    """By the Gauss–Chebyshev rule of the second kind, which is exact to rounding for this density."""
    with mpmath.workdps(25):
        angles = [mpmath.pi * k / 61 for k in range(1, 61)]
        nodes = [((1 + mpmath.cos(a)) / 2, mpmath.pi / 244 * mpmath.sin(a) ** 2) for a in angles]
        return [float(sum(w * t**n / (2 + mpmath.tanh(3 * t - 1)) for t, w in nodes)) for n in range(16)]


@pytest.mark.parametrize("support", [(0, 1.1), (0, 2)])
def test_moments_on_a_wide_support(support, tmp_path):
    fit = cj.reconstruct(cj.Series.from_moments(moments(), support=support, sigma=0), method="auto")
    assert np.abs(fit(INSIDE) - density(INSIDE)).max() < 1e-4
    lower, upper = fit.band(1.05)
    assert lower <= 0 <= upper
    assert abs(fit(1.05)) < 1e-8
    value, error = fit.integrate(lambda t: t**3)
    assert abs(value - moments()[3]) < 4 * error + 1e-12
    assert error < 1e-8
    fit.save(tmp_path / "fit.json")
    assert np.array_equal(cj.load(tmp_path / "fit.json").band([0.5, 1.05]), fit.band([0.5, 1.05]))


def test_both_ends_move():
    centred = [
        sum(comb(n, k) * Fraction(moments()[k]) * Fraction(-2, 5) ** (n - k) for k in range(n + 1))
        for n in range(16)
    ]
    fit = cj.reconstruct(cj.Series.from_moments(centred, support=(-1, 1), sigma=1e-14), method="auto")
    assert np.abs(fit(INSIDE - 0.4) - density(INSIDE)).max() < 1e-4


@pytest.mark.parametrize("kind", ["taylor", "correlator"])
def test_a_low_threshold(kind):
    values = np.random.default_rng(0).normal(moments(), 1e-9)
    if kind == "taylor":
        series, x, truth = cj.Series(values, threshold=0.6, sigma=1e-9), 1 / INSIDE, INSIDE * density(INSIDE)
    else:
        series = cj.Series.from_correlator(values, times=range(16), threshold=-0.5, sigma=1e-9)
        x, truth = -np.log(INSIDE), INSIDE * density(INSIDE)
    fit = cj.reconstruct(series, method="auto")
    assert "no weight outside" in " ".join(str(fit).split()) or fit.equation
    assert np.abs(fit(x) - truth).max() < 1e-3
    lower, upper = fit.band(x)
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.7


def test_a_right_support_is_left_alone():
    fit = cj.reconstruct(cj.Series.from_moments(moments(), support=(0, 1), sigma=1e-9), method="auto")
    assert "no weight outside" not in " ".join(str(fit).split())
