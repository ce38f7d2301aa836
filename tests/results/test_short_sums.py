"""Short divergent series that satisfy no equation, against their Laplace integrals."""

import math

import mpmath
import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._cli import main


def terms_of(count, rate=-1):
    """Of ∫ e^(−s) ds/(1 + z s u) over the weight (−log u)^(−½)/√π on 0 < u < 1."""
    return [math.factorial(n) * rate**n / math.sqrt(n + 1) for n in range(count)]


def total(z):
    def euler(y):
        return mpmath.exp(1 / y) * mpmath.e1(1 / y) / y

    return float(
        2
        / mpmath.sqrt(mpmath.pi)
        * mpmath.quad(lambda v: mpmath.exp(-v * v) * euler(z * mpmath.exp(-v * v)), [0, 1, 2, 6])
    )


@pytest.mark.parametrize("growth", [None, (1, 1), (1, 1, 0.5)])
@pytest.mark.parametrize(("count", "at_most"), [(5, 0.03), (9, 1e-3)])
def test_few_terms_give_an_honest_sum(growth, count, at_most):
    value, error = cj.reconstruct(cj.Series(terms_of(count), left_threshold=0, growth=growth)).cauchy(
        0.5, error=True
    )
    assert abs(value - total(0.5)) < 3 * error < 3 * at_most


def test_the_sum_is_a_posterior_like_any_other(tmp_path):
    terms = np.array(terms_of(7))
    fit = cj.reconstruct(cj.Series(terms, left_threshold=0, growth=(1, 1), sigma=1e-3 * np.abs(terms)))
    value, error = fit.cauchy(0.5, error=True)
    assert abs(value - total(0.5)) < 3 * error
    assert 1e-3 < error < 0.02
    assert fit.draws(4000).cauchy(0.5).real.std() == pytest.approx(error, rel=0.1)
    assert fit.linked(at=[0.5])[0].sdev == pytest.approx(error, rel=1e-6)
    fit.save(tmp_path / "sum.json")
    assert cj.load(tmp_path / "sum.json").cauchy(0.5, error=True) == (value, error)


@pytest.mark.parametrize("growth", [(1, 5), (2, 1)])
def test_a_refuted_growth_is_an_error(growth):
    with pytest.raises(cj.InputError, match="Γ"):
        cj.Series(terms_of(14), left_threshold=0, growth=growth)


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize("count", [8, 12, 20])
def test_singularities_off_the_axis_widen_the_error_or_are_refused(count):
    rate = 0.8 * np.exp(1.2j)
    terms = np.add(terms_of(count), 0.3 * np.real(terms_of(count, rate)))

    def transform(y):
        return (
            2
            / mpmath.sqrt(mpmath.pi)
            * mpmath.fp.quad(lambda v: (math.exp(-v * v) / (1 - y * math.exp(-v * v))).real, [0, 1, 2, 6])
        )

    truth = total(0.5) + 0.3 * float(
        mpmath.fp.quad(lambda s: math.exp(-s) * float(transform(0.5 * s * rate)), [0, 2, 4, 8, 30])
    )
    try:
        value, error = cj.reconstruct(cj.Series(terms, left_threshold=0, growth=(1, 1))).cauchy(
            0.5, error=True
        )
    except cj.InputError as refusal:
        words = str(refusal)
    else:
        words = "axis" if abs(value - truth) < 3 * error else f"{value} ± {error} misses {truth}"
    assert "axis" in words


@pytest.mark.parametrize(
    ("terms", "truth"), [(terms_of(9), total(0.5)), ([1 / (n + 1) for n in range(20)], 2 * math.log(2))]
)
def test_the_command(terms, truth, tmp_path, capsys):
    np.savetxt(tmp_path / "terms.txt", terms)
    assert main(["sum", str(tmp_path / "terms.txt"), "--at", "0.5"]) == 0
    heading, row = capsys.readouterr().out.splitlines()
    _, value, error = map(float, row.split(","))
    assert heading == "z,value,error"
    assert abs(value - truth) < 3 * error + 1e-14 < 3e-3


def test_complex_coefficients_have_singular_points():
    place = 0.6 + 0.3j
    point = cj.singularities([complex(mpmath.binomial(0.5, n)) * (-place) ** -n for n in range(30)])[0]
    assert abs(point.position - place) < 3 * point.position_error < 0.01
    assert abs(point.exponent - 0.5) < 3 * point.exponent_error < 0.2


def test_a_jump_with_poles_just_beyond_its_cut_is_within_its_band():
    """Stirling's series has the weight −log(1 − e^(−2π√s))/(2π√s), at s = −1/x."""
    terms = [mpmath.bernoulli(2 * n + 2) / ((2 * n + 1) * (2 * n + 2)) for n in range(14)]
    fit = cj.reconstruct(
        cj.Series(list(map(float, terms)), left_threshold=0, growth=(2, (2 * math.pi) ** -2))
    )
    x = np.array([-0.2, -1, -5])
    jump = np.log(-np.expm1(-2 * np.pi / np.sqrt(-x))) / (2 * np.pi * np.sqrt(-x))
    lower, upper = fit.band(x, level=0.997)
    assert ((lower < jump) & (jump < upper)).all()
    assert (upper - lower < 0.3 * np.abs(jump)).all()
