import math

import mpmath
import numpy as np
import pytest
import references as ref

import cauchyjump as cj
from cauchyjump import theory

LINE = [-16, -4, -1, 0, 1, 4, 16]


@pytest.mark.parametrize("m", [0, 1, 6, 75])
@mpmath.workdps(80)
def test_polynomials_at_complex_points(m):
    points = [0.3, -7.0, 2 - 3j, -4.5j, 40 + 0.1j]
    expected = [complex(ref.pollaczek(m, x)) for x in points]
    np.testing.assert_allclose(theory.pollaczek_polynomial(m, points), expected, rtol=1e-11)


@pytest.mark.parametrize(("m", "n"), [(0, 0), (3, 3), (1, 3), (2, 3)])
def test_both_bases_are_orthonormal(m, n):
    on_line = mpmath.quad(
        lambda nu: theory.psi(m, float(nu)) * np.conj(theory.psi(n, float(nu))), [-30, *LINE, 30]
    )
    on_axis = mpmath.quad(
        lambda t: theory.phi(m, float(1 / t)) * np.conj(theory.phi(n, float(1 / t))) / t**2, [0, 1, 4, 12, 40]
    )
    assert [complex(on_line), complex(on_axis)] == pytest.approx([float(m == n)] * 2, abs=1e-11)


@mpmath.workdps(400)
def test_functions_whose_factors_leave_float64():
    expected = mpmath.gamma(0.5 + 500j) * ref.pollaczek(600, 500) / mpmath.sqrt(mpmath.pi)
    assert theory.psi(600, 500) == pytest.approx(complex(expected), rel=1e-10)
    assert theory.phi(801, 2**-10) == pytest.approx(
        1j * float(ref.basis(801, mpmath.mpf(2) ** -10)), rel=1e-10
    )


@pytest.mark.parametrize("nu", [0, 0.7, -2])
def test_the_interpolation_is_the_mellin_transform(nu):
    fit = cj.reconstruct(ref.smooth_values(20), truncation=6)

    def integrand(v):
        x = mpmath.exp(v)
        return sum(r * ref.basis(m, x) for m, r in enumerate(fit.coefficients[:7])) * x ** (0.5 - 1j * nu)

    expected = mpmath.quad(integrand, [-5, -2, 0, 2, *range(5, 66, 10)], method="gauss-legendre")
    assert theory.interpolation(fit, nu) == pytest.approx(complex(expected), abs=1e-10)
    sharp = cj.reconstruct(ref.smooth_values(20), method="auto")
    assert theory.interpolation(sharp, nu) == pytest.approx(complex(mpmath.beta(0.5 + 1j * nu, 3)), rel=1e-7)


@pytest.mark.parametrize("m", [0, 3, 4])
@pytest.mark.parametrize(("y", "kind"), [(0.4 - 0.8j, 1), (-1 + 0.7j, 2)])
def test_associated_functions_match_their_integral(m, y, kind):
    def integrand(x):
        return ref.pollaczek(m, x) * mpmath.sech(mpmath.pi * x) / (x - y)

    expected = 0.5j * mpmath.quad(integrand, LINE, method="gauss-legendre")
    assert theory.associated_function(m, y, kind) == pytest.approx(complex(expected), rel=1e-11)


def test_the_large_m_laws_have_errors_of_order_one_over_m():
    m, y = 4000, 0.6 - 0.3j
    assert theory.pollaczek_law(m, -3.5j) == pytest.approx(ref.delannoy(m, 3), rel=5 / m)
    assert theory.pollaczek_law(m + 1, y) == pytest.approx(theory.pollaczek_polynomial(m + 1, y), rel=5 / m)
    for kind in (1, 2):
        assert theory.associated_law(m, y, kind) == pytest.approx(
            theory.associated_function(m, y, kind), rel=5 / m
        )
    values = ref.smooth_values(5)
    assert theory.growth_law(values, 10**6) == pytest.approx(
        float(2 * ref.exact_sum(values, 10**6) ** 2), rel=1e-4
    )


@pytest.mark.parametrize(("p", "epsilon"), [(0, 0.5), (1, 0), (2, 0.1), (0.5, 1)])
@mpmath.workdps(50)
def test_hausdorff_terms_match_their_definition(p, epsilon):
    values, n = ref.smooth_values(25), 24
    f = [mpmath.mpf(k) ** p * ref.to_mpf(a) for k, a in enumerate(values)]
    differences = (sum((-1) ** j * math.comb(i, j) * f[n - j] for j in range(i + 1)) for i in range(n + 1))
    expected = (n + 1) ** (1 + epsilon) * sum(
        (math.comb(n, i) * abs(d)) ** (2 + epsilon) for i, d in enumerate(differences)
    )
    check = theory.hausdorff_condition(values, p, epsilon)
    assert check.terms[n] == pytest.approx(float(expected), rel=1e-10)
    assert check.reach == n


def test_hausdorff_terms_tend_to_the_norm_or_grow():
    check = theory.hausdorff_condition(ref.smooth_values(200), epsilon=1)
    assert check.terms[-1] == pytest.approx(float(mpmath.quad(lambda t: (1 - t) ** 6, [0, 1])), rel=0.05)
    assert abs(check.growth) < 0.05
    # A pole at the threshold leaves one difference, of size 1.
    assert theory.hausdorff_condition([1] * 100, epsilon=1).growth == pytest.approx(2, rel=0.03)


def test_noise_limits_what_the_hausdorff_check_can_see():
    exact, reaches = theory.hausdorff_condition(ref.smooth_values(60)), []
    for sigma in (1e-4, 1e-8, 1e-14):
        check = theory.hausdorff_condition(
            cj.Series(np.random.default_rng(0).normal(ref.smooth_floats(60), sigma), sigma=sigma)
        )
        reaches.append(check.reach)
        np.testing.assert_allclose(check.terms[: check.reach + 1], exact.terms[: check.reach + 1], rtol=0.2)
        assert check.terms[-1] > 1e6
        assert f"up to n = {check.reach}" in str(check)
    # Each difference costs a factor of three.
    assert np.diff(reaches) == pytest.approx(np.log([1e4, 1e6]) / math.log(3), abs=2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: theory.pollaczek_polynomial(-1, 0), "m must"),
        (lambda: theory.pollaczek_polynomial(500, 1e5), "range"),
        (lambda: theory.phi(1, [1, 0]), "index 1"),
        (lambda: theory.associated_function(1, 1.5j), "pole"),
        (lambda: theory.hausdorff_condition([1], epsilon=-1), "epsilon"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(cj.InputError, match=cause):
        call()
