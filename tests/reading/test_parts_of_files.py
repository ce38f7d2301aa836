"""`lines=` takes a part of a file, and `sigma=` a second file."""

import gzip

import numpy as np
import pytest
from files import FLOATS, SAMPLES, account, floats, lines, noise, npy, workbook

import cauchyjump as cj
from cauchyjump._cli import arguments, shared

TIMES, ERRORS = np.arange(8) / 2, np.arange(1, 9) / 1e5
NU = (2 * np.arange(8) + 1) * np.pi / 10
G = 1 / (1j * NU - 0.7)
PREAMBLE = "Instrument 7\n1 2 3\n\n0.5 0.25\n"


def table(*columns):
    return lines(zip(*columns, strict=True))


@pytest.fixture
def errors(tmp_path):
    def written(content):
        (path := tmp_path / "errors").write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_only_the_lines_asked_for_are_read(read, end):
    content = (PREAMBLE + "C t\n" + table(FLOATS, TIMES) + "9 9").replace("\n", end)
    for packed in (content, gzip.compress(content.encode("utf-16"))):
        series = read(packed, lines=(5, 13), time_column="t")
        assert list(floats(series)) == list(FLOATS)
        assert account(series)["file"].endswith("line 6 to line 13")
        assert account(series)["left out"] == "all but lines 5 to 13"
    assert read(content, lines=(14, 14)).values == (9, 9)
    with pytest.raises(cj.InputError, match="lines="):
        read(content, time_column=1)


@pytest.mark.parametrize(
    ("content", "kept", "cause"),
    [
        ("1\n2\n", (1, 3), "has 2 lines"),
        (workbook([[1], [2]]), (1, 3), "has 2 rows"),
        ("1\n2\n", (0, 2), "lines"),
        ("1\n2\n", (2, 1), "first <= last"),
        ("1\n2\n", (1, 2, 3), r"\(first, last\)"),
        ("1\n2\n", 2, "sequence"),
        ("1\n# a remark\n", (2, 2), "empty"),
        ("a\n1\n2\nx\n3\n", (2, 5), "line 4 is not a number: 'x'$"),
        (npy(FLOATS), (1, 2), "no effect"),
    ],
)
def test_bad_lines(read, content, kept, cause):
    with pytest.raises(cj.InputError, match=cause):
        read(content, lines=kept)


@pytest.mark.parametrize(
    "second",
    [
        table(TIMES, ERRORS),
        table(0 * TIMES, ERRORS),
        "t err\n" + table(TIMES, ERRORS),
        lines(ERRORS),
        npy(ERRORS),
    ],
)
def test_errors_in_a_second_file(read, errors, second):
    series = read(table(TIMES, FLOATS), sigma=str(errors(second)), time_column=0)
    assert (list(floats(series)), noise(series)) == (list(FLOATS), list(ERRORS))
    assert "sigma from errors" in account(series)["taken"]
    assert noise(read(table(TIMES, FLOATS), sigma=errors(second), times=[1, 2.5])) == list(ERRORS[[2, 5]])


@pytest.mark.parametrize("above", ["", PREAMBLE])
def test_the_second_file_is_laid_out_alike_or_holds_the_table_alone(read, errors, above):
    second = errors(above + table(TIMES, 2 * ERRORS, ERRORS))
    content = PREAMBLE + table(TIMES, 2 * FLOATS, FLOATS)
    assert noise(read(content, sigma=second, lines=(5, 12), time_column=0, column=2)) == list(ERRORS)


def test_each_part_of_a_complex_value_has_its_error(read, errors):
    def found(content, second):
        return noise(read(content, sigma=errors(second), matsubara=True, support=(-4, 4)))

    both, content = [*ERRORS, *(2 * ERRORS)], table(NU, G.real, G.imag)
    assert found(content, table(NU, ERRORS, 2 * ERRORS)) == both
    assert found(content, "wn dIm dRe\n" + table(NU, 2 * ERRORS, ERRORS)) == both
    assert found("wn Im Re\n" + table(NU, G.imag, G.real), table(NU, 2 * ERRORS, ERRORS)) == both
    assert found(npy(np.c_[NU, G]), npy(np.c_[NU, ERRORS + 2j * ERRORS])) == both
    assert found(content, lines(ERRORS)) == [*ERRORS, *ERRORS]


@pytest.mark.parametrize(
    ("content", "second", "cause"),
    [
        (table(TIMES, FLOATS), lines(ERRORS[1:]), "shape"),
        (table(TIMES, FLOATS), table(TIMES, ERRORS, ERRORS), "shape"),
        (table(TIMES, FLOATS), table(TIMES[::-1], ERRORS), "line 1 of errors is for 3.5, not for 0"),
        (table(TIMES, FLOATS), lines([*ERRORS[1:], -1]), "errors, line 8 is negative"),
        (table(TIMES, FLOATS), lines([*ERRORS[1:], "nan"]), "errors, line 8 is NaN"),
        (table(TIMES, FLOATS), "# relative errors\n" + lines(ERRORS), "no standard deviations"),
        (table(TIMES, FLOATS), "t variance\n" + table(TIMES, ERRORS), "no standard deviations"),
        (table(TIMES, FLOATS, ERRORS), lines(ERRORS), "states the noise too"),
        (lines(SAMPLES), lines(SAMPLES), "samples"),
    ],
)
def test_bad_second_files(read, errors, content, second, cause):
    with pytest.raises(cj.InputError, match=cause):
        read(content, sigma=errors(second), times=TIMES)


def test_a_number_in_text_is_no_path(read):
    assert noise(read("1\n2\n", sigma="1/4")) == [0.25, 0.25]
    with pytest.raises(cj.InputError, match="not a number, and there is no file '1e-3x'"):
        read("1\n2\n", sigma="1e-3x")


def test_both_are_flags(tmp_path, errors):
    (path := tmp_path / "data").write_text(PREAMBLE + lines(FLOATS))
    words = ["reconstruct", str(path), "--lines", "5", "12", "--sigma", str(errors(lines(ERRORS)))]
    series = shared.read_series(arguments.parse(words))
    assert (list(floats(series)), noise(series)) == (list(FLOATS), list(ERRORS))
