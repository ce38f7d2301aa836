"""The singular points of series whose functions are known."""

import doctest
import math
from argparse import Namespace
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._cli import arguments, critical
from cauchyjump._results.singularities import singularities


def binomial(position, power, count):
    """Of (1 − z/position)^power."""
    terms = [Fraction(1)]
    for n in range(count - 1):
        terms.append(terms[-1] * (n - power) / (n + 1) / position)
    return np.array(terms)


def holds(point, position, exponent, at_most):
    assert abs(point.position - position) <= 3 * point.position_error <= 3 * at_most
    assert abs(point.exponent - exponent) <= 3 * point.exponent_error <= 1000 * at_most


def test_an_equation_gives_complex_points_and_no_apparent_ones():
    # Legendre's generating function (1 − z + z²)^(−½), plus a root at z = −3.
    terms = [Fraction(1), Fraction(1, 2)]
    for n in range(1, 39):
        terms.append((Fraction(2 * n + 1, 2) * terms[n] - n * terms[n - 1]) / (n + 1))
    points = singularities(terms + binomial(-3, Fraction(1, 3), 40))
    expected = [(complex(0.5, 0.75**0.5), -0.5), (complex(0.5, -(0.75**0.5)), -0.5), (-3, 1 / 3)]
    assert len(points) == 3
    for point, (position, exponent) in zip(points, expected, strict=True):
        holds(point, position, exponent, 1e-11)


@pytest.mark.parametrize(("kind", "at_most"), [(Fraction, 1e-10), (float, 1e-5)])
def test_approximants_find_the_critical_point_of_trees(kind, at_most):
    trees = [kind(Fraction(n ** (n - 1), math.factorial(n))) for n in range(1, 29)]
    holds(singularities(trees)[0], 1 / math.e, 0.5, at_most)


def test_zeros_by_symmetry_confirm_nothing():
    points = singularities([float(mpmath.bernoulli(n) / math.factorial(n)) for n in range(30)])
    holds(points[0], 2j * math.pi, -1, 1e-3)
    holds(points[1], -2j * math.pi, -1, 1e-3)


def test_poles_in_floats():
    points = singularities([float(a) for a in binomial(Fraction(7, 10), -2, 20) + binomial(-2, -1, 20)])
    assert [point[:2] for point in points] == [
        pytest.approx((0.7, -2), abs=1e-5),
        pytest.approx((-2, -1), abs=1e-5),
    ]


def test_stated_noise():
    terms = binomial(Fraction(1, 5), Fraction(-7, 4), 25).astype(float)
    noisy = cj.Series(np.random.default_rng(1).normal(terms, 1e-6 * terms), sigma=1e-6 * terms)
    holds(singularities(noisy)[0], 0.2, -1.75, 1e-6)


def test_an_entire_function_has_none(tmp_path):
    assert singularities([Fraction(1, math.factorial(n)) for n in range(15)], plot=tmp_path / "a.png") == ()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([1, 2], "too few"),
        ([1, 4, 12, 36, 100], "agree on no"),
        ([math.factorial(n) for n in range(12)], "diverges"),
        (cj.Series.from_moments([1, 0.5, 0.3], support=(0, 1)), "needs Taylor"),
    ],
)
def test_refusals(values, words):
    with pytest.raises(cj.InputError, match=words):
        singularities(values)


def test_the_command(tmp_path):
    source, table, picture = (tmp_path / name for name in ("a.txt", "a.csv", "a.png"))
    source.write_text("\n".join(str(math.comb(2 * n, n)) for n in range(12)))
    options = arguments.parse(["reconstruct", str(source), "--plot", str(picture), "--output", str(table)])
    critical.run_singularities(Namespace(**vars(options) | {"command": "singularities"}))
    assert np.loadtxt(table, delimiter=",", skiprows=1)[[0, 1, 3]] == pytest.approx([0.25, 0, -0.5])
    assert picture.stat().st_size


def test_the_example():
    names = {"cj": SimpleNamespace(singularities=singularities)}
    example = doctest.DocTestParser().get_doctest(singularities.__doc__, names, "singularities", None, None)
    assert doctest.DocTestRunner(verbose=False).run(example)[:2] == (0, 3)
