"""The command line's grammar."""

import argparse
import re
import shlex
from fractions import Fraction
from typing import Any

from .. import _core
from .._base.errors import InputError
from .._methods.settings import METHODS, Settings

_NEGATIVE = re.compile(r"-inf|-\.?[0-9][0-9.eE+/-]*")
_MINUS = "−"
_END = re.compile(r"auto|[−+]?inf|[−+]?\.?[0-9][0-9.eE+/-]*")


def parse(words: list[str]) -> argparse.Namespace:
    return _parser().parse_args(_prepared(words))


def _prepared(words: list[str]) -> list[str]:
    # argparse takes -1e-3 and -1/2 for options. With a true minus sign they are values.
    words = [_MINUS + word[1:] if _NEGATIVE.fullmatch(word) else word for word in words]
    # --support takes two words, so that a file's name may follow it. A lone auto stands for both.
    for i in reversed(range(len(words))):
        if words[i : i + 2] == ["--support", "auto"] and not _END.fullmatch("".join(words[i + 2 : i + 3])):
            words.insert(i + 1, "auto")
    return words


def _exact(text: str) -> Fraction:
    # It loads NumPy and mpmath, which --help does without.
    from .._base.numbers import exact

    try:
        return exact(text, "the value")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _number(text: str) -> str:
    _exact(text)
    return text.replace(_MINUS, "-")


def _end(text: str) -> str:
    return text if text == "auto" else _number(text)


def _integer(text: str) -> int:
    value = _exact(text)
    if value.denominator != 1:
        raise argparse.ArgumentTypeError(f"{text} is not an integer")
    return int(value)


def _integer_or_word(text: str) -> str | int:
    return text if text.isalpha() else _integer(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cauchyjump",
        description="Recover the jump across a cut from a few noisy Taylor coefficients.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"cauchyjump {_core.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        own.add_argument(
            "--force", action="store_true", help="replace even files that cauchyjump did not write"
        )
        return own

    one = command("reconstruct", "print x,F,lower,upper as CSV, and the report on standard error")
    _add_fit(one)

    many = command("map", "fit every row or dataset of a file, print them as CSV, and draw them side by side")
    many.add_argument(
        "--each", choices=("row", "dataset"), required=True, help="what holds one set of values"
    )
    _add_input(many)
    _add_knowledge(many)
    _add_method(many)
    _add_table(output := many.add_argument_group("output"))
    output.add_argument("--plot", metavar="OUT.png", help="also draw the map")
    many.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")

    archive = command(
        "continue", "fit every block of a Green's function or self-energy, and write it on the real axis"
    )
    _add_input(archive)
    _add_knowledge(archive)
    _add_method(archive)
    add = archive.add_argument_group("output").add_argument
    add(
        "--omega",
        type=_number,
        nargs=3,
        metavar=("LO", "HI", "COUNT"),
        required=True,
        help="the real frequencies",
    )
    add("--eta", type=_number, default="0", help="the distance above the real axis (default: 0)")
    add("--output", metavar="OUT", required=True, help=".h5 in the layout of TRIQS, or .npz in that of DCore")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")

    compare = command(
        "compare", "run every method, tabulate how well each gives back the data, and plot them"
    )
    _add_fit(compare)
    compare.set_defaults(plot="compare.png")

    total = command("sum", "sum a convergent or divergent series, and print z,value,error as CSV")
    _add_input(total)
    add = total.add_argument_group("output").add_argument
    add("--at", type=_number, nargs="+", metavar="Z", required=True, help="where to sum it")
    add("--plot", metavar="OUT.png", help="also draw the sum against z, and against the number of terms")
    add("--json", action="store_true", help="give the table and the report as JSON, not CSV")
    add("--output", metavar="FILE", help="write the table here: .csv, .tsv, .json or .xlsx")
    add("--threads", type=_integer, metavar="N", help="default: OMP_NUM_THREADS, or every core")

    points = command("singularities", "print the singular points of a series and their exponents as CSV")
    _add_input(points)
    points.add_argument("--plot", metavar="OUT.png", help="also draw them in the complex plane")
    points.add_argument("--json", action="store_true", help="give the table as JSON, not CSV")
    points.add_argument("--output", metavar="FILE", help="write the table here: .csv, .tsv, .json or .xlsx")

    demo = command("demo", "reconstruct a built-in example, print its report and plot it")
    demo.add_argument("--plot", metavar="OUT.png", default="demo.png", help="default: demo.png")

    _add_sweep(command("sweep", "reconstruct many noisy copies of a known function"))
    command("paper", "draw the paper's four figures and tabulate its numbers beside ours").add_argument(
        "folder", metavar="OUTDIR"
    )
    return parser


def _add_fit(parser: argparse.ArgumentParser) -> None:
    _add_input(parser)
    _add_knowledge(parser)
    _add_method(parser)
    _add_table(output := parser.add_argument_group("output"))
    add = output.add_argument
    add(
        "--bounds",
        action="store_true",
        help="with --smear: add limits that hold for every non-negative spectrum",
    )
    add("--green", type=_number, metavar="ETA", help="tabulate G or Sigma at x + i ETA instead")
    add("--plot", metavar="OUT.png", help="also draw the fit")
    add("--stability", metavar="OUT.png", help="also draw the lowest state against the first time used")
    add("--save", metavar="FIT.json", help="save the fit for cauchyjump.load")
    add = parser.add_argument_group("A(k, omega) from a self-energy, at the frequencies of --x").add_argument
    add(
        "--hamiltonian",
        metavar="FILE",
        help="a .npy array of shape (k,) or (k, n, n), or Wannier90's _hr.dat",
    )
    add("--k-path", type=_number, nargs="+", metavar="K", help="for a _hr.dat: three numbers for each corner")
    add("--k-points", type=_integer, metavar="N", help="from one corner to the next (default: 40)")
    add("--mu", type=_number, help="is taken off the Hamiltonian, with any double counting (default: 0)")
    add("--eta", type=_number, help="the distance above the real axis (default: 0)")


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="text, JSON, .xlsx, .npy, .npz, .mat, HDF5 or a solver's archive; - reads standard input",
    )
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    kind = parser.add_argument_group("series (the default: Taylor coefficients)").add_argument
    kind(
        "--threshold",
        type=_end,
        metavar="T",
        help="start of the cut, 0 for a divergent series, or auto (default: 1; for a correlator, 0)",
    )
    kind(
        "--left-threshold",
        type=_end,
        metavar="T",
        help="a cut runs from -inf to here, and none on the right without --threshold",
    )
    kind(
        "--growth",
        type=_number,
        nargs="+",
        metavar="X",
        help="K A [B]: the terms diverge as Gamma(K n + B) A^n",
    )
    kind("--power", type=_number, metavar="P", help="the sum of a divergent series goes as z^P at large z")
    kind("--first", type=_integer, metavar="N", help="index of the first value, if the file has none")
    kind = parser.add_argument_group("moments").add_argument
    kind(
        "--support",
        type=lambda text: text.replace(_MINUS, "-") if text.lstrip("+" + _MINUS) == "inf" else _end(text),
        nargs=2,
        metavar=("LO", "HI"),
        help="range of the spectrum; alone, it reads moments. For moments, an end may be auto or inf",
    )
    kind("--basis", metavar="NAME", help="of the moments: power (default), chebyshev or legendre")
    kind = parser.add_argument_group("correlators and decays; --threshold holds too").add_argument
    kind(
        "--times",
        type=_number,
        nargs="+",
        metavar="T",
        help="a correlator, at FIRST LAST [STEP] or at four or more listed times",
    )
    kind(
        "--time-column",
        metavar="C",
        help="a correlator, at the times in this column; none if no column has them",
    )
    kind("--period", type=_number, metavar="T", help="a periodic correlator")
    kind(
        "--parity",
        type=_integer,
        metavar="P",
        help="1, or -1 if it is odd about T/2 (default: from the data)",
    )
    kind(
        "--staggered",
        action=argparse.BooleanOptionalAction,
        help="a part goes as (-1)^t (default: from the data)",
    )
    kind("--backward", **switch, help="with --period: the backward states have a spectrum of their own")
    kind("--sign", type=_integer, metavar="S", help="-1 if the file holds -G or -C (default: from the data)")
    kind = parser.add_argument_group(
        "three-point functions; the flags of correlators describe their ends"
    ).add_argument
    kind("--three-point", nargs="+", metavar="NAME", help="datasets of three-point functions, one for each T")
    kind("--source", metavar="NAME", help="the dataset of the correlator at their start")
    kind("--sink", metavar="NAME", help="the same at their end")
    kind("--margin", type=_integer, metavar="N", help="leave out so many times at each end of them")
    kind = parser.add_argument_group("Green's functions; --support, --times and --sign hold too").add_argument
    kind("--beta", type=_number, metavar="B", help="G(tau) at this inverse temperature")
    kind("--matsubara", **switch, help="G(i nu), in columns of nu, Re, Im and any errors")
    kind(
        "--frequencies",
        type=_number,
        nargs="+",
        metavar="NU",
        help="the same, at frequencies given as --times are",
    )
    kind("--legendre", **switch, help="with --beta: the Legendre coefficients G_l")
    kind("--statistics", metavar="NAME", help="fermion (default) or boson")
    kind("--even", **switch, help="the spectrum is even")
    noise = parser.add_argument_group("noise (default: estimated from the data)").add_argument
    noise(
        "--sigma",
        type=lambda text: text.replace(_MINUS, "-"),
        metavar="S",
        help="standard deviation, a file of them in the data's shape, 0 for rounding only, or poisson",
    )
    noise("--bound", type=_number, metavar="E", help="uniform noise within plus or minus E")
    noise("--cov", metavar="FILE", help="covariance, as a matrix or as rows of i j value")
    noise(
        "--samples",
        action=argparse.BooleanOptionalAction,
        help="the file holds samples: one to a row, or stacked",
    )
    noise(
        "--bin-size",
        type=_integer_or_word,
        metavar="B",
        help="average this many samples first (default: auto, which allows for autocorrelation)",
    )
    noise("--resampled", metavar="HOW", help="the samples are jackknife or bootstrap replicas")
    layout = parser.add_argument_group("where the file is ambiguous").add_argument
    layout("--column", metavar="C", help="heading of the values' column, its number from 0, or all")
    layout("--sigma-column", metavar="C", help="the same for the noise, or none")
    layout("--header", action=argparse.BooleanOptionalAction, help="the first row of numbers is a header")
    layout("--transpose", **switch, help="exchange rows and columns first")
    layout("--dataset", metavar="NAME", help="which array, list or block of several")
    layout(
        "--sources", nargs="+", metavar="NAME", help="the labels of a matrix with a dataset for each element"
    )
    layout("--element", type=_integer, nargs="+", metavar="I", help="one entry of an array of spectra")
    layout("--lines", type=_integer, nargs=2, metavar=("FIRST", "LAST"), help="read only these, from 1")
    layout("--tag", help="keep the rows with this tag")
    layout("--sheet", help="sheet of a workbook")
    layout("--decimal", metavar="MARK", help="a point or a comma")
    layout("--delimiter", metavar="MARK", help="a comma, semicolon or bar, or tab or space")


def _add_window(add: Any) -> None:
    add(
        "--window",
        type=_number,
        nargs=2,
        metavar=("FIRST", "LAST"),
        help="use only this range of times, frequencies or indices",
    )


def _add_knowledge(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what else is known").add_argument
    _add_window(add)
    add(
        "--moment",
        type=_number,
        nargs=3,
        action="append",
        metavar=("N", "VALUE", "SIGMA"),
        help="the integral of x^N times the spectrum; may be repeated",
    )
    add(
        "--join",
        action="append",
        metavar="'FILE FLAGS'",
        help="another measurement of the spectrum, with its own flags; may be repeated",
    )
    add(
        "--share", choices=("spectrum", "energies"), default="spectrum", help="what the files of --join share"
    )
    add(
        "--constant",
        type=_end,
        metavar="C",
        help="beside the spectrum: its value, or auto (default: fitted if the data need one)",
    )
    add(
        "--terms",
        nargs="+",
        metavar="FILE",
        help="for each further term, a file with one number for each value",
    )
    add("--guess", metavar="MODULE:FUNCTION", help="what the spectrum is thought to look like")
    add("--seed", type=_integer, default=Settings.seed, help="of the sampler's random numbers (default: 0)")
    add("--signed", action="store_true", help="the weights of poles may have either sign")
    add(
        "--density",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="whether anything lies beside the poles",
    )


def parse_input(text: str) -> argparse.Namespace:
    """The file and the flags that follow --join."""
    parser = argparse.ArgumentParser(prog="cauchyjump reconstruct --join", allow_abbrev=False)
    _add_input(parser)
    _add_window(parser.add_argument)
    try:
        return parser.parse_args(_prepared(shlex.split(text)))
    except ValueError as error:
        raise InputError(f"--join {text!r}: {error}") from None


def _add_shared(parser: Any) -> None:
    parser.add_argument(
        "--positive",
        action=argparse.BooleanOptionalAction,
        help="whether the function is known not to be negative (default: it is taken so if that fits)",
    )
    parser.add_argument(
        "--threads", type=_integer, metavar="N", help="default: OMP_NUM_THREADS, or every core"
    )


def _add_method(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("method")
    group.add_argument("--poles", type=_integer, metavar="N", help="the N lowest states are isolated poles")
    group.add_argument(
        "--method",
        choices=METHODS,
        help="default: auto, or pollaczek in a sweep and with one of the paper's options",
    )
    group.add_argument(
        "--truncation",
        type=_integer_or_word,
        default=Settings.truncation,
        metavar="RULE",
        help="plateau (default), paper, norm or a k",
    )
    group.add_argument(
        "--norm-squared", type=_number, metavar="C", help="the integral of F squared, for the norm rule"
    )
    group.add_argument(
        "--plateau-length", type=_integer, default=Settings.plateau_length, metavar="L", help="default: 5"
    )
    group.add_argument("--k-max", type=_integer, metavar="K", help="never sum past this term")
    group.add_argument(
        "--effort",
        type=_number,
        default=Settings.effort,
        metavar="E",
        help="the length of the sampler's chains (default: 1)",
    )
    _add_shared(group)


def _add_table(output: Any) -> None:
    _add_grid(output)
    output.add_argument("--level", type=_number, help="probability of the band (default: 0.95)")
    output.add_argument(
        "--smear", type=_number, metavar="WIDTH", help="smear with a Gaussian of this standard deviation"
    )
    output.add_argument("--json", action="store_true", help="give the table and the report as JSON, not CSV")
    output.add_argument("--output", metavar="FILE", help="write the table here: .csv, .tsv, .json or .xlsx")


def _add_grid(parser: Any) -> None:
    parser.add_argument(
        "--x", type=_number, nargs=3, metavar=("LO", "HI", "COUNT"), help="evenly spaced points"
    )


def _add_sweep(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("function", metavar="F", help="F1, F2, F3, or module:function")
    parser.add_argument("--n-max", type=_integer, nargs="+", action="extend", metavar="N", help="default: 30")
    parser.add_argument(
        "--bound", type=_number, nargs="+", action="extend", metavar="E", help="levels of uniform noise"
    )
    parser.add_argument(
        "--sigma", type=_number, nargs="+", action="extend", metavar="S", help="levels of Gaussian noise"
    )
    parser.add_argument("--draws", type=_integer, default=1000, help="for each N and level (default: 1000)")
    parser.add_argument("--seed", type=_integer, default=0, help="default: 0")
    parser.add_argument("--breakpoints", type=_number, nargs="+", metavar="X", help="where F jumps or kinks")
    _add_grid(parser)
    _add_method(parser)
    parser.add_argument("--output", metavar="OUT.nc", help="save every draw: .nc, .csv, .tsv, .json or .xlsx")
    parser.add_argument("--store", metavar="DIR", help="keep finished chunks here, and resume from them")
    parser.add_argument("--chunk-size", type=_integer, metavar="N", help="draws in a chunk")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
