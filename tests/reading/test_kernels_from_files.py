"""Each kind of data gives the series that its constructor gives."""

import numpy as np
import pytest
from files import SAMPLES, hdf5, lines, noise, npy, npz

import cauchyjump as cj
from cauchyjump._data.series import data_of

BETA, SUPPORT = 10, (-4, 4)
NU = (2 * np.arange(8) + 1) * np.pi / BETA
G = 0.3 / (1j * NU + 1) + 0.7 / (1j * NU - 0.5)
RE, IM = G.real.tolist(), G.imag.tolist()
TAU = np.linspace(0, BETA, 8)
G_TAU = np.exp(-0.5 * TAU) / (1 + np.exp(-0.5 * BETA))
ONE, TWO = [1e-4] * 8, [2e-4] * 8


def table(*columns, between=" "):
    return lines(zip(*columns, strict=True), between)


def assert_same(series, expected):
    np.testing.assert_allclose(*(np.array(one.values, complex) for one in (series, expected)), rtol=1e-12)
    np.testing.assert_allclose(noise(series) or 0, noise(expected) or 0, rtol=1e-12)
    assert repr(series) == repr(expected)
    x = np.array([0.3, 1.1])
    if hasattr(convention := data_of(expected).convention, "at"):
        np.testing.assert_allclose(data_of(series).convention.at(x), convention.at(x), rtol=1e-9)


def spelled(form):
    return [form.format(z.real, "+-"[z.imag < 0], abs(z.imag), z.imag) for z in G.tolist()]


@pytest.mark.parametrize(
    ("content", "sigma", "options"),
    [
        (table(NU, RE, IM), None, {}),
        (table(NU, RE, IM, ONE), 1e-4, {}),
        (table(NU, RE, IM, ONE, TWO), 1e-4 + 2e-4j, {}),
        (table(NU, RE, ONE, IM, TWO), 1e-4 + 2e-4j, {}),
        ("# omega_n ReG ImG\n" + table(NU, RE, IM), None, {}),
        (
            "n,w,Im G,err Im,Re G,err Re\n" + table(range(8), NU, IM, TWO, RE, ONE, between=","),
            1e-4 + 2e-4j,
            {},
        ),
        (table(range(8), NU, RE, IM), None, {"time_column": 1}),
        (table(range(8), RE, IM), None, {"beta": BETA}),
        (table(NU.round(3), RE, IM), None, {"beta": BETA}),
        (table(NU, IM, RE, RE, IM), None, {"column": 3}),
        (table(RE, IM), None, {"frequencies": NU, "time_column": False}),
        (table(NU, spelled("({}{}{}j)"), ONE), 1e-4, {}),
        (table([f"({nu}+0j)" for nu in NU], spelled("({}{}{}j)")), None, {}),
        (table([f"({nu}+0j)" for nu in NU], spelled("({0}+{3}j)")), None, {}),
        (table(NU, spelled("{} {} {}im"), between="\t"), None, {}),
        (table(NU, spelled("{}{}{}i"), between=","), None, {}),
        (table(NU, spelled("{} {} {}*I")), None, {}),
        (table(NU, spelled("({0},{3})")), None, {}),
        (table(NU, spelled("( {0} , {3} )")), None, {}),
        (
            "{" + ", ".join(f"{{{nu}, {z}}}" for nu, z in zip(NU, spelled("{} {} {} I"), strict=True)) + "}",
            None,
            {},
        ),
        (str(G.tolist()), None, {"frequencies": NU}),
        (npy(np.c_[NU, G]), None, {}),
        (npz(iw=NU, G=G), None, {}),
        (hdf5({"G": np.c_[RE, IM]}, {"__complex__": "1"}), None, {"frequencies": NU}),
    ],
)
def test_matsubara_data(read, content, sigma, options):
    expected = cj.Series.from_matsubara(G, frequencies=NU, support=SUPPORT, sigma=sigma)
    assert_same(read(content, matsubara=True, support=SUPPORT, **options), expected)


@pytest.mark.parametrize("form", ["{:.3f}", "{:.4g}"])
def test_rounded_frequencies_need_no_beta(read, form):
    series = read(table(map(form.format, NU), RE, IM), matsubara=True, support=SUPPORT)
    np.testing.assert_allclose(np.array(series.values, complex), G, rtol=1e-15)


def test_one_part_of_an_even_spectrum(read):
    content = table(NU, IM, ONE)
    expected = cj.Series.from_matsubara(IM, frequencies=NU, support=SUPPORT, even=True, sigma=1e-4)
    assert_same(read(content, matsubara=True, support=SUPPORT, even=True), expected)
    with pytest.raises(cj.InputError, match="even=True"):
        read(content, matsubara=True, support=SUPPORT)


def test_samples_of_matsubara_data(read):
    rows = G + 1e-3 * (SAMPLES + 1j * SAMPLES[::-1])
    expected = cj.Series.from_matsubara(rows, frequencies=NU, support=SUPPORT)
    stacked = "\n".join(table(NU, row.real, row.imag) for row in rows)
    for content, options in ((npy(rows), {"frequencies": NU}), (stacked, {})):
        assert_same(read(content, matsubara=True, support=SUPPORT, **options), expected)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table(TAU, -G_TAU, ONE), {}),
        (table(TAU, -G_TAU, ONE), {"sign": -1}),
        (table(TAU.round(3), -G_TAU), {"sigma": 1e-4}),
        (table(TAU / BETA, -G_TAU, ONE), {"times": TAU}),
        (table(range(8), -G_TAU, -G_TAU), {"times": TAU, "column": 1, "sigma": 1e-4}),
        (lines(-G_TAU), {"times": TAU, "sigma": 1e-4}),
    ],
)
def test_imaginary_times(read, content, options):
    sign = options.get("sign")
    expected = cj.Series.from_imaginary_time(
        -G_TAU, times=TAU, beta=BETA, support=SUPPORT, sigma=1e-4, sign=sign
    )
    assert_same(read(content, beta=BETA, support=SUPPORT, **options), expected)


def test_other_kinds(read):
    make = cj.Series
    assert_same(
        read(lines(SAMPLES), period=8, parity=-1, times=range(1, 4)),
        make.from_correlator(SAMPLES[:, 1:4], times=range(1, 4), period=8, parity=-1),
    )
    assert_same(read(lines(SAMPLES), period=8), make.from_correlator(SAMPLES, times=range(8), period=8))
    assert_same(
        read(lines(SAMPLES), times=range(8), resampled="jackknife"),
        make.from_correlator(SAMPLES, times=range(8), resampled="jackknife"),
    )
    uneven = np.geomspace(0.01, 10, 8)
    for options in ({"time_column": 0}, {"times": uneven}):
        assert_same(read(table(uneven, G_TAU), **options), make.from_correlator(G_TAU, times=uneven))
    assert_same(
        read(lines(RE), support=SUPPORT, basis="chebyshev"),
        make.from_moments(RE, support=SUPPORT, basis="chebyshev"),
    )


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (table(TAU / BETA, G_TAU), {"beta": BETA}, "τ/β"),
        (table(range(8), G_TAU), {"beta": BETA}, "count slices"),
        (table(2 * TAU, G_TAU), {"beta": BETA}, "beta"),
        (lines(G_TAU), {"beta": BETA}, "times="),
        (lines(G_TAU), {"beta": BETA, "times": range(3)}, "length 3"),
        (table(range(8), RE, IM), {"matsubara": True}, "beta="),
        (table(NU, RE, IM), {"matsubara": True, "beta": 11}, "no Matsubara frequency"),
        (table(NU, RE, IM, IM, RE), {"matsubara": True}, "column="),
        (table(NU, RE, IM), {"matsubara": True, "times": NU}, "times= and matsubara="),
        (table(NU, RE, IM), {"matsubara": True, "period": 1}, "period= and matsubara="),
        (table(TAU, G_TAU), {"beta": BETA, "period": 8}, "period= and beta="),
        (table(TAU, G_TAU), {"beta": BETA, "threshold": 1}, "threshold= and beta="),
        (table(TAU, G_TAU), {"time_column": 0}, "support= and time_column="),
        (lines(G_TAU), {"even": True}, "even= and support="),
        (lines(G_TAU), {"support": None, "basis": "legendre"}, "pass support="),
        (lines(G_TAU), {"support": None, "statistics": "boson"}, "pass beta="),
        (lines(G_TAU), {"support": None, "times": TAU, "parity": -1}, "pass period="),
        (lines(G_TAU), {"resampled": "jackknife", "samples": False}, "needs samples"),
        (lines(G_TAU), {"dataset": "a"}, "no effect"),
    ],
)
def test_keywords_and_files_that_do_not_go_together(read, content, options, cause):
    with pytest.raises(cj.InputError, match=cause):
        read(content, **{"support": SUPPORT} | options)
