"""Everything in a file is a value, a label or a comment, and the report says which."""

import datetime
import io
import pickle
import zipfile

import numpy as np
import pytest
from files import EXACT, FLOATS, SAMPLES, account, floats, lines, noise, workbook

import cauchyjump as cj

HEAD, TAIL = lines(EXACT[:4]), lines(EXACT[4:])
INDEXED = lines(enumerate(EXACT))


def with_second_line(text):
    return lines([EXACT[0], text, *EXACT[2:]])


@pytest.mark.parametrize(
    "remark",
    [
        "leading order",
        "(exact)",
        "NLO",
        "ok",
        "<- check this",
        "-- from the paper, table 3",
        "# 2 loops",
        "% Pi is not in it",
        "! Fortran",
        "// 2 loops",
        "(* note *)",
    ],
)
def test_prose_after_a_number_is_a_remark(read, remark):
    series = read(with_second_line(f"1/12 {remark}"))
    assert series.values == EXACT
    assert account(series)["left out"] in ("remarks on 1 line", "1 comment")


@pytest.mark.parametrize(
    "text",
    [
        *("Pi", "pi", "π", "x", "I", "i", "E", "e-3", "CF", "nf", "zeta3", "Zeta[3]", "log(2)", "sqrt 2"),
        *(
            "- Pi^2/200",
            "+ 1/200",
            "* 2",
            "*",
            "/ x",
            "^ 2",
            "(1 + x)",
            "%",
            "million",
            "EulerGamma",
            "alpha",
        ),
        *("10^-3", "// 5", "!", "GeV^2 * 4"),
    ],
)
@pytest.mark.parametrize(
    "form", ["1/12 {}\n1/30\n1/60\n", "1/3\n1/12 {}\n1/30\n", "0 1/3\n1 1/12 {}\n2 1/30\n"]
)
def test_text_that_could_be_mathematics_is_no_remark(read, form, text):
    with pytest.raises(cj.InputError, match="line"):
        read(form.format(text))


@pytest.mark.parametrize(
    "first",
    [
        *(
            "Pi",
            "-Pi^2/6 + 2",
            "log(2)",
            "Sqrt[2]/3",
            "zeta(3)",
            "- 0.5",
            "~0.5",
            "0.5?",
            "2.5e-03 *",
            "True",
        ),
        *("1.#INF", "03-Jan", "2 loops", "$0.50", "a[0] = 0.5"),
    ],
)
def test_what_may_be_a_first_value_is_no_title(read, first):
    with pytest.raises(cj.InputError, match="line 1"):
        read(f"{first}\n" + lines(FLOATS))


@pytest.mark.parametrize(
    "title",
    [
        "Vacuum polarisation at 2 loops",
        "Table 1",
        "beta = 5.7",
        "Run 3\n2026-01-03\n",
        "Coefficients of f(x) = sum a_n x^n\n-----",
        "Pion",
        "2026-01-03",
        "12:30",
        '@ title "fit"\n@TYPE xy',
    ],
)
@pytest.mark.parametrize("body", [HEAD + TAIL, INDEXED])
def test_titles(read, title, body):
    series = read(f"{title}\n{body}")
    assert (series.values, series.first) == (EXACT, 0)


@pytest.mark.parametrize(
    "gap", ["\n", "\n\n", "# higher orders\n", "\n# higher orders\n", "\n\n\n% more\n\n"]
)
@pytest.mark.parametrize("title", ["", "# lower orders\n"])
def test_a_list_goes_on_past_blank_lines_and_comments(read, title, gap):
    assert read(title + HEAD + gap + TAIL).values == EXACT
    assert read(title + gap.join(f"{value}\n" for value in EXACT)).values == EXACT


@pytest.mark.parametrize("gap", ["\n", "\n\n", "# second\n", "\n\n# second\n"])
@pytest.mark.parametrize("second", [2 * FLOATS, FLOATS[:5] / 3, FLOATS / 1e4])
def test_two_blocks_are_not_one_list(read, gap, second):
    content = "# first\n" + lines(FLOATS) + gap + lines(second)
    with pytest.raises(cj.InputError, match="dataset="):
        read(content)
    assert list(floats(read(content, dataset="first"))) == list(FLOATS)
    assert list(floats(read(content, dataset=1))) == list(second)
    assert list(floats(read(content, column="all"))) == [*FLOATS, *second]


def test_octave_variables_are_blocks(read):
    content = "# name: n\n# type: scalar\n8\n\n\n# name: a\n# type: matrix\n" + HEAD + TAIL
    with pytest.raises(cj.InputError):
        read(content)
    assert read(content, dataset="a").values == EXACT


@pytest.mark.parametrize(
    "heading", ["a_err", "err_a", "da", "Δa", "sigma(a)", "a error", "StdErr", "delta_a"]
)
def test_headings_of_noise(read, heading):
    assert noise(read(f"n,a,{heading}\n0,0.5,0.25\n1,0.4,0.125\n")) == [0.25, 0.125]


def test_noise_belongs_to_the_column_that_it_names(read):
    assert noise(read("n,a,b,a_err,b_err\n0,1,2,0.1,0.2\n1,3,4,0.3,0.4\n", column="b")) == [0.2, 0.4]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("n,a,rel_err\n0,0.5,0.001\n1,0.4,0.001\n", "column="),
        ("n,a,err (%)\n0,50,1\n1,40,1\n", "column="),
        ("n,a,variance\n0,0.5,0.001\n1,0.4,0.001\n", "column="),
        ("n,a,a_stat,a_sys\n0,0.5,0.01,0.02\n1,0.4,0.01,0.02\n", "sigma_column="),
        ("n,a x 10^3\n0,500.5\n1,400.5\n", "factor"),
        (",loops,b\n" + lines(((n, n + 2, v) for n, v in enumerate(FLOATS)), ","), "column="),
        (lines((n, v, v / 3) for n, v in enumerate(FLOATS)), "column="),
        (lines((n, v, v / 300) for n, v in enumerate(EXACT)), "column="),
        (lines((n, 2 * n + 2, v) for n, v in enumerate(FLOATS)), "column="),
        (lines((n, "nan", v) for n, v in enumerate(FLOATS)), "NaN|column="),
        (lines((n, v, "Pi", 1e-9) for n, v in enumerate(FLOATS)), "column="),
        (lines((n, "unknown") for n in range(5)), "no values"),
        (",x\n" + lines(enumerate(FLOATS, 1), ","), "first="),
        ("8\n" + lines(FLOATS), "header="),
        ("0.5(1)\n0.4\n0.3(1)\n", "line 2 has none"),
        ("0.5+0.1j\n0.4+0.2j\n", "complex"),
        ("1\n---\n3\n", "line 2"),
        ("1.2 GeV\n300 MeV\n", "units"),
        ("value,unit\n1.2,ms\n300,us\n", "units"),
        ("0.5\n03. Jan\n0.1\n", "line 2"),
    ],
)
def test_a_column_without_a_role_is_refused(read, content, cause):
    with pytest.raises(cj.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        '"","x"\n' + lines(((f'"{n}"', v) for n, v in enumerate(FLOATS, 1)), ","),
        '"x"\n' + lines((f'"{n}"', v) for n, v in enumerate(FLOATS, 1)),
        "8\n" + lines(enumerate(FLOATS)),
        "date,n,a,good\n" + lines((("2026-01-03", n, v, "True") for n, v in enumerate(FLOATS)), ","),
        lines((n, v, "GeV") for n, v in enumerate(FLOATS)),
        lines(FLOATS) + "\nComputed on the cluster\n",
        workbook([["Read me"], ["Moments of the density"]], [[v] for v in FLOATS.tolist()]),
        workbook([["Measured", datetime.date(2026, 1, 3)], ["n", "a"], *enumerate(FLOATS.tolist())]),
        workbook([[datetime.date(2026, 1, 3)], ["a"], *([v] for v in FLOATS.tolist())]),
    ],
)
def test_labels_are_left_out_and_reported(read, content):
    series = read(content)
    np.testing.assert_allclose(floats(series), FLOATS, rtol=1e-15)
    assert series.first == 0
    assert account(series)["left out"]


@pytest.mark.parametrize("cell", [datetime.datetime(2026, 1, 3), datetime.time(1, 30), True, "#DIV/0!"])
@pytest.mark.parametrize("heading", [[], [["a"]], [["my numbers"]]])
def test_dates_times_and_booleans_are_no_titles(read, cell, heading):
    with pytest.raises(cj.InputError, match=f"row {len(heading) + 1}"):
        read(workbook([*heading, [cell], [0.25], [0.125]]))
    with pytest.raises(cj.InputError):
        read(workbook([*heading, *([n, cell] for n in range(4))]))


def test_formulas_that_were_never_calculated_are_no_zeros(read):
    def stored(result):
        packed = io.BytesIO()
        with (
            zipfile.ZipFile(io.BytesIO(workbook([[1], ["=A1/2"]]))) as old,
            zipfile.ZipFile(packed, "w") as new,
        ):
            for name in old.namelist():
                new.writestr(
                    name,
                    old.read(name)
                    .replace(b"<v></v>", b"<v/>")
                    .replace(b"<v />", b"<v/>")
                    .replace(b"<v/>", b"<v>%s</v>" % result),
                )
        return packed.getvalue()

    assert read(stored(b"0.5")).values == (1, 0.5)
    with pytest.raises(cj.InputError, match="row 2 has a formula"):
        read(stored(b"0"))


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
def test_the_report_says_how_the_file_was_read(read, tmp_path):
    rows = ((t, value, 1e-3, 7) for t, value in enumerate(SAMPLES[0]))
    series = read("Pion\n# run 3\nt C err flag\n" + lines(rows), times=range(2, 7), column="C")
    expected = [
        "file     data: text, line 4 to line 11",
        "taken    times from column 0 ('t'); values from column 1 ('C'); sigma from column 2 ('err'); 5 "
        "rows,",
        "         line 6 to line 10",
        "left out 1 comment; title 'Pion'; column 3 ('flag'); 3 of the 8 times",
    ]
    fit = cj.reconstruct(pickle.loads(pickle.dumps(series)), method="bayes")
    fit.save(tmp_path / "fit.json")
    for one in (fit, cj.load(tmp_path / "fit.json")):
        assert "\n".join(expected) in str(one)
