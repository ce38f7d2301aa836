"""Headings, titles and footers are understood, or the file is refused with its cause."""

import random

import numpy as np
import pytest
from files import EXACT, account, floats, lines, noise, workbook

import cauchyjump as cj

T = np.arange(1, 9)
C = np.exp(-0.3 * T).round(8)
SIGMA = (C / 100).round(5)
NU = (2 * T - 1) * np.pi / 10
G = 1 / (1j * NU - 0.7)
ON_AXIS, IN_TIME = {"matsubara": True, "support": (-4, 4)}, {"time_column": 0}

PARTS = [
    ("Re G", "Im G"),
    ("ReG", "ImG"),
    ("Re G(iw)", "Im G(iw)"),
    ("real part", "imaginary part"),
    ("real part of G", "imaginary part of G"),
    ("Re Sigma", "Im Sigma"),
    ("G_re", "G_im"),
    ("Gr", "Gi"),
    ("G'", "G''"),
]
POLAR = [("abs G", "phase G"), ("abs", "phase"), ("|G|", "arg(G)"), ("modulus", "angle")]
SIGMAS = ["err", "standard error", "stat. error", "error of the mean", "statistical error on the mean", "+/-"]
NO_SIGMAS = [
    *("relative error", "rel. err.", "RelErr", "error (%)", "dC/C", "err/C", "variance of C", "sigma^2"),
    *("sigma2", "1/sigma", "weight", "SNR", "signal to noise", "chi squared", "effective mass", "count"),
]
TITLES = [
    *("2026-03-04", "04.03.2026", "03/04/2026", "2026-03-04 12:30", "March 4, 2026", "* my notes"),
    *("Pion two-point function", "# Time series of the pion", "# Power moments of the spectral weight"),
    *(
        "# t is in lattice units",
        "# metallic phase",
        "# pion correlator on ensemble A",
        "# time dependence of the pion correlator",
        "# on imaginary frequencies, real and imaginary parts",
    ),
]
FOOTERS = [
    *("\nrun 4 took 17.5 s on 2 nodes", "\nElapsed time: 17.5 s", "\nchi2/dof = 1.2"),
    *("-----\nTotal of 8 rows", "\nSee ref. 3, page 12"),
]
# These read like a value with a remark.
COUNTS = [
    "3 loop coefficients",
    "12 terms in all",
    "2024 data set",
    "0.5 GeV pion",
    "1/2 filling",
    "16 32 sites",
]
UNITS = ["s", "V", "fm", "eV", "GeV^-2", "m^2", "m/s", "1/s", "a.u.", "[fm]"]
UNIT_ROWS = [
    ("[-]", "[GeV]"),
    ("(fm)", "(1/fm)"),
    ("[1]", "[m]"),
    ("s", "m"),
    ("[1/s]", "[-]"),
    ("-", "GeV^2"),
]


def table(*columns, head=(), between=" ", mark=""):
    return (mark + between.join(head) + "\n") * bool(head) + lines(zip(*columns, strict=True), between)


@pytest.mark.parametrize("parts", PARTS)
@pytest.mark.parametrize("mark", ["", "# "])
@pytest.mark.parametrize("between", [" ", "\t", ","])
def test_parts_follow_their_headings(read, parts, mark, between):
    for step in (1, -1):
        content = table(
            NU, *(G.real, G.imag)[::step], head=("wn", *parts[::step]), between=between, mark=mark
        )
        assert list(read(content, **ON_AXIS).values) == list(G)


def test_each_part_gets_the_error_that_names_it(read):
    content = table(NU, G.imag, G.real, [1e-4] * 8, [2e-4] * 8, head=("wn", "ImG", "ReG", "err_re", "err_im"))
    assert noise(read(content, **ON_AXIS)) == [1e-4] * 8 + [2e-4] * 8


def test_stacked_parts_follow_their_headings(read):
    stacked = "# wn Im G Re G\n" + "".join(
        table(NU, (G * x).imag, (G * x).real) for x in (0.9, 1.1, 0.8, 1.2)
    )
    np.testing.assert_allclose(read(stacked, **ON_AXIS).values, G, rtol=1e-14)


@pytest.mark.parametrize(
    "above",
    [
        *(f"{mark}wn {one} {other}" for one, other in POLAR for mark in ("", "# ")),
        "# wn up down",
        "# x;Gi;Gr",
        "# columns: wn Im G Re G",
        "# wn Im G Re G\n# beta = 10",
        "# column 2: imaginary part\n# column 3: real part",
    ],
)
def test_parts_that_are_not_understood_are_refused(read, above):
    content = above + "\n" + table(NU, G.real, G.imag)
    with pytest.raises(cj.InputError, match=r"going by .*column="):
        read(content, **ON_AXIS)
    assert list(read(content, column=1, **ON_AXIS).values) == list(G)


def test_the_part_of_an_even_spectrum_is_the_one_that_does_not_vanish(read):
    assert list(floats(read(table(NU, G.imag, head=("wn", "ImG")), even=True, **ON_AXIS))) == list(G.imag)
    with pytest.raises(cj.InputError, match="going by 'ReG'"):
        read(table(NU, G.real, head=("wn", "ReG")), even=True, **ON_AXIS)


@pytest.mark.parametrize("heading", NO_SIGMAS)
@pytest.mark.parametrize("mark", ["", "# "])
@pytest.mark.parametrize("between", [" ", ","])
def test_a_third_column_is_sigma_only_if_its_heading_allows(read, heading, mark, between):
    content = table(T, C, SIGMA, head=("t", "C", heading), between=between, mark=mark)
    with pytest.raises(cj.InputError, match="sigma_column="):
        read(content, **IN_TIME)
    assert noise(read(content, column=1, sigma_column=False, **IN_TIME)) is None
    assert noise(read(content, sigma_column=2, **IN_TIME)) == list(SIGMA)


@pytest.mark.parametrize(
    "above",
    [
        "t C err\n[s] [V] [%]",
        "# t C err\n# s V mV",
        "t C(GeV) err(MeV)",
        "# with relative errors",
        "x y chi2",
    ],
)
def test_errors_in_other_units_are_refused(read, above):
    with pytest.raises(cj.InputError, match="units"):
        read(above + "\n" + table(T, C, SIGMA), **IN_TIME)


def test_a_column_number_does_not_overrule_the_header(read):
    content = table(SIGMA, T, C, head=("err", "t", "C"))
    with pytest.raises(cj.InputError, match="time_column="):
        read(content, time_column=0)
    assert noise(read(content, time_column="t")) == list(SIGMA)


def test_a_last_column_of_words_does_not_shift_the_headings(read):
    content = "t,C,err\n" + table(T, C, SIGMA, ["counts"] * 8, between=",")
    series = read(content, **IN_TIME)
    assert (list(floats(series)), noise(series)) == (list(C), list(SIGMA))


def test_a_title_that_starts_with_a_number_is_no_header(read):
    assert noise(read("2024 data set\n" + table(["[1]"] * 8, T, C, SIGMA), **IN_TIME)) == list(SIGMA)
    with pytest.raises(cj.InputError, match="line 2"):
        read("# t C err\n" + table(["[1]"] * 8, T, C, SIGMA) + "12 terms in all\n", **IN_TIME)


def test_an_error_may_come_before_its_value(read):
    series = read(table(T, SIGMA, C, head=("t", "error of C", "C(t)"), mark="# "), **IN_TIME)
    assert (list(floats(series)), noise(series)) == (list(C), list(SIGMA))


@pytest.mark.parametrize("words", COUNTS)
@pytest.mark.parametrize("body", [lines(C), lines(3**T), lines((c, "GeV") for c in C)])
def test_words_that_start_with_a_number_are_no_value(read, words, body):
    for content, kept, place in ((f"{words}\n{body}", (2, 9), 1), (f"{body}{words}\n", (1, 8), 9)):
        with pytest.raises(cj.InputError, match=rf"line {place}\b.*lines="):
            read(content)
        assert read(content, lines=kept).values == read(body).values


@pytest.mark.parametrize("row", [[12, "terms in all"], ["mean", 0.4]])
def test_a_summary_in_a_workbook_is_no_value(read, row):
    content = workbook([*([None] * (row[0] == "mean") + [c] for c in C.tolist()), row])
    with pytest.raises(cj.InputError, match=r"row 9.*lines="):
        read(content)
    assert list(floats(read(content, lines=(1, 8)))) == list(C)


@pytest.mark.parametrize("content", ["1/3 leading order\n1/12\n1/30 new\n", "a\n1 exact\n1/12\n1/30\n"])
def test_the_first_and_the_last_value_may_still_have_remarks(read, content):
    assert read(content).values[1:] == EXACT[1:3]


@pytest.mark.parametrize("last", ["about 0.07", "0.07x", "a[8] = 0.07", "see note,0.07"])
def test_a_last_value_that_is_mistyped_is_no_footer(read, last):
    with pytest.raises(cj.InputError, match="line 10"):
        read((table(T, C, between=",") if "," in last else lines(C)) + f"\n{last}\n")


@pytest.mark.parametrize(
    "above", ["a\n2026-01-03", "2026-01-03\n2026-01-12", "0.3333;leading order", "1/3;a note"]
)
def test_fractions_that_became_dates_and_damaged_values_are_no_titles(read, above):
    with pytest.raises(cj.InputError, match="may have been meant"):
        read(above + "\n" + lines(EXACT[2:]))


@pytest.mark.parametrize("form", [*(f"{{}} {unit}" for unit in UNITS), "[1] {}", "* {}"])
def test_what_stands_beside_every_value_is_a_label(read, form):
    assert list(floats(read(lines(map(form.format, C))))) == list(C)


def test_two_vectors_of_r_are_no_samples(read):
    with pytest.raises(cj.InputError, match="samples=True"):
        read(lines([["[1]", *C], ["[1]", *(1.1 * C)]]))


@pytest.mark.parametrize("factor", ["Pi", "x", "I", "%", "z^2"])
def test_a_factor_after_every_value_is_no_unit(read, factor):
    with pytest.raises(cj.InputError, match="line 1"):
        read(lines((c, factor) for c in C))


@pytest.mark.parametrize("order", [np.arange(8)[::-1], np.array([3, 0, 7, 1, 2, 6, 4, 5])])
@pytest.mark.parametrize("times", [T / 4, T**2])
def test_rows_may_come_in_any_order(read, order, times):
    content, plain = table(times[order], C[order], SIGMA[order]), read(table(times, C, SIGMA), **IN_TIME)
    for options, expected in ((IN_TIME, C[order]), ({"times": iter(times)}, C)):
        series = read(content, **options)
        assert (list(floats(series)), noise(series), repr(series)) == (
            list(expected),
            list(SIGMA),
            repr(plain),
        )
    assert list(floats(read(content, times=times[[5, 2, 3]]))) == list(C[[5, 2, 3]])
    assert list(read(table(NU[order], G.real[order], G.imag[order]), **ON_AXIS).values) == list(G[order])


def check_captions(read, seed):
    """Whether a file that could be read was. Any other must be refused, and with its cause."""
    draw = random.Random(seed)
    kind, cause, sigma = draw.choice(["list", "times", "errors", "errors", "parts"]), None, None
    values, columns, head, options = C, [T, C], ["t", draw.choice(["C", "C(t)", "pion correlator"])], IN_TIME
    if kind == "list":
        columns, head, options = [C], ["value"], {}
    elif kind == "errors":
        columns, head, sigma = [*columns, SIGMA], [*head, draw.choice(SIGMAS * 3 + NO_SIGMAS)], list(SIGMA)
        cause = None if head[-1] in SIGMAS else "sigma_column="
    elif kind == "parts":
        names, step = draw.choice(PARTS * 2 + POLAR), draw.choice([1, -1])
        values, options, cause = G, ON_AXIS, "column=" if names in POLAR else None
        columns, head = [NU, *(G.real, G.imag)[::step]], [draw.choice(["wn", "iw_n"]), *names[::step]]
    between, mark = draw.choice([" ", " ", "   ", "\t", ",", ";"]), draw.choice(["", "# "])
    above = [draw.choice(TITLES)] * (draw.random() < 0.5)
    if cause or kind == "parts" or draw.random() < 0.6:
        units = draw.choice(UNIT_ROWS)
        above += [mark + between.join(head)]
        above += [mark + between.join([units[0], *units[1:] * len(head[1:])])] * (draw.random() < 0.3)
    below = [draw.choice(FOOTERS)] * (draw.random() < 0.4)
    if not cause and draw.random() < 0.2:
        (below if above or draw.random() < 0.5 else above).insert(0, draw.choice(COUNTS))
        cause = "lines="
    content = "\n".join([*above, table(*columns, between=between).rstrip(), *below]) + "\n"
    try:
        series = read(content, **options)
    except cj.InputError as error:
        refusal = str(error)
    else:
        assert cause in (None, "lines="), content
        assert (list(np.array(series.values, complex)), noise(series)) == (list(values), sigma), content
        assert not below or "footer" in account(series)["left out"], content
        return True
    assert cause is None or cause in refusal, content + refusal
    return None if cause else False


def test_mixtures_of_captions(read):
    outcomes = [outcome for seed in range(600) if (outcome := check_captions(read, seed)) is not None]
    # Refusing everything would be safe too.
    assert np.mean(outcomes) > 0.97
