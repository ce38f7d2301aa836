"""The public names, signatures and flags of release 0.1.0. Later releases may add to them, and drop none.

Nothing here may be edited to let a change pass. A break that users gain by is listed in CHANGELOG.md, and
tested here with its upgrade step.
"""

import inspect
from operator import attrgetter

import pytest
import references as ref

import cauchyjump as cj
from cauchyjump._cli.arguments import parse

NOISE = "sigma=None, bound=None, cov=None"
OPTIONS = (
    "method='pollaczek', truncation='plateau', norm_squared=None, plateau_length=5, k_max=None, "
    "positive=False, threads=None"
)
SIGNATURES = {
    "Batch.__call__": "self, x",
    "Batch.__getitem__": "self, index",
    "Batch.__iter__": "self",
    "Batch.__len__": "self",
    "Fit.__call__": "self, x",
    "Fit._repr_html_": "self",
    "Fit.band": "self, x, level=0.95",
    "Fit.cauchy": "self, z",
    "Fit.error_budget": "self, w, *, breakpoints=()",
    "Fit.integrate": "self, w, *, breakpoints=()",
    "Fit.plot": "self, path=None, *, x=None, level=0.95, title=None",
    "Fit.save": "self, path",
    "Series": f"values, *, {NOISE}, threshold=1, first=0",
    "Series.__len__": "self",
    "Series.from_correlator": f"data, *, times, threshold=0, bin_size=1, {NOISE}",
    "Series.from_function": "F, n_max, *, digits=None, breakpoints=None",
    "Series.from_moments": f"values, *, support, {NOISE}, first=0",
    "Series.from_samples": "samples, *, bin_size=1, threshold=None, support=None, first=0",
    "coefficients": "series, k_max, *, digits=None, threads=None",
    "examples.F1": "x",
    "examples.F2": "x",
    "examples.F3": "x",
    "load": "path",
    "partial_sums": "series, k_max, *, digits=None, threads=None",
    "pollaczek_matrix": "k_max, n_max, *, exact=False",
    "read": (
        f"path, *, {NOISE}, threshold=None, first=None, support=None, times=None, bin_size=None, "
        "samples=None, tag=None, column=None, sigma_column=None, header=None, delimiter=None, decimal=None, "
        "sheet=None"
    ),
    "reconstruct": f"series, *, {OPTIONS}",
    "reconstruct_many": f"rows, *, sigma=None, bound=None, threshold=1, first=0, {OPTIONS}",
    "sweep": (
        f"F, *, n_max, bound=None, sigma=None, draws, seed, x=None, breakpoints=None, {OPTIONS}, "
        "executor=None, store=None, chunk_size=None, progress=None"
    ),
    "theory.HausdorffCheck": "terms, noise, reach, growth",
    "theory.associated_function": "m, y, kind=1",
    "theory.associated_law": "m, y, kind=1",
    "theory.growth_law": "series, k",
    "theory.hausdorff_condition": "series, p=0, epsilon=0.1",
    "theory.interpolation": "fit, nu",
    "theory.phi": "m, x",
    "theory.pollaczek_law": "m, y",
    "theory.pollaczek_polynomial": "m, x",
    "theory.psi": "m, nu",
}
ATTRIBUTES = {
    "Batch": "k0 rows",
    "Fit": "series method warnings misfit k0 plateau coefficients partial_sums",
    "Series": "values first support",
    "examples.F3": "name formula breakpoints",
}

INPUT_FLAGS = (
    "--threshold 1|--first 1|--support 0 1|--times 1 5|--times 1 5 2|--sigma 1|--bound 1|--cov FILE|--samples"
    "|--bin-size 2|--column a|--sigma-column none|--header|--no-header|--tag a|--sheet a|--decimal ,"
    "|--delimiter tab"
)
SHARED_FLAGS = "--positive|--threads 2|--x 1 2 3"
METHOD_FLAGS = (
    "--method pollaczek|--method bayes|--method pade|--method auto|--truncation paper|--truncation 7"
    "|--norm-squared 1|--plateau-length 3|--k-max 9"
)
FLAGS = {
    "reconstruct FILE": (
        f"{INPUT_FLAGS}|{SHARED_FLAGS}|{METHOD_FLAGS}|--level 0.9|--plot a.png|--json|--output a|--save a"
    ),
    "compare FILE": f"{INPUT_FLAGS}|{SHARED_FLAGS}|--plot a.png",
    "demo": "--plot a.png",
    "sweep F1": (
        f"{SHARED_FLAGS}|{METHOD_FLAGS}|--n-max 5 9|--bound 1 2|--sigma 1 2|--draws 5|--seed 1"
        "|--breakpoints 2 3|--output a.nc|--store a|--chunk-size 2|--scheduler a"
    ),
    "paper OUTDIR": "",
}


def broken_promises(released, function):
    """The ways in which a call that suited the `released` parameters could now fail or differ."""
    then = inspect.signature(eval(f"lambda {released}: None")).parameters
    now = inspect.signature(function).parameters
    for index, (name, old) in enumerate(then.items()):
        new = now.get(name)
        if new is None:
            yield f"{name} is gone"
        elif old.kind is old.POSITIONAL_OR_KEYWORD and (new.kind, list(now).index(name)) != (old.kind, index):
            yield f"{name} has moved"
        # None stands for "not given", and the released behaviour of that is tested where it belongs.
        elif old.default is not old.empty and new.default not in (old.default, None):
            yield f"{name} has another default"
    for name, new in now.items():
        if name not in then and new.default is new.empty and new.kind is not new.VAR_KEYWORD:
            yield f"{name} is new and required"


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_calls_still_bind(name):
    listed = ["bin_size has another default"] * ("bin_size=1" in SIGNATURES[name])
    assert list(broken_promises(SIGNATURES[name], attrgetter(name)(cj))) == listed


@pytest.mark.parametrize(
    ("function", "found"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, []),
        (lambda a: 0, ["b is gone"]),
        (lambda a, *, b=1: 0, ["b has moved"]),
        (lambda a, b=2: 0, ["b has another default"]),
        (lambda a, b: 0, ["b has another default"]),
        (lambda a, b=1, *, c: 0, ["c is new and required"]),
    ],
)
def test_the_comparison_notices_a_break(function, found):
    assert list(broken_promises("a, b=1", function)) == found


def test_released_names_are_still_exported():
    for path in [*SIGNATURES, "InputError", "ReliabilityWarning"]:
        top, _, rest = path.partition(".")
        assert top in cj.__all__
        assert top not in ("examples", "theory") or rest in getattr(cj, top).__all__
    for owner, names in ATTRIBUTES.items():
        assert set(names.split()) <= set(dir(attrgetter(owner)(cj)))
    assert issubclass(cj.InputError, ValueError)
    assert issubclass(cj.ReliabilityWarning, UserWarning)
    assert isinstance(cj.__version__, str)


def test_released_defaults_still_mean_the_same():
    values = ref.smooth_floats(12)
    spelled = {"method": "pollaczek", "truncation": "plateau", "plateau_length": 5, "positive": False}
    expected = cj.reconstruct(cj.Series(values, sigma=1e-6, threshold=1, first=0), **spelled)
    for fit in (
        cj.reconstruct(cj.Series(values, sigma=1e-6), method="pollaczek"),
        cj.reconstruct_many([values], sigma=1e-6)[0],
    ):
        assert (fit.method, fit.k0, fit(2.5)) == ("pollaczek", expected.k0, expected(2.5))
    assert expected.error_budget(lambda x: x**-2)._fields[:3] == ("value", "noise", "method")


@pytest.mark.parametrize("command", FLAGS)
def test_released_flags_still_parse(command):
    plain = parse(command.split())
    assert plain.command == command.split()[0]
    for words in filter(None, FLAGS[command].split("|")):
        assert parse([*command.split(), *words.split()]) != plain or words == "--method pollaczek"


@pytest.mark.parametrize("words", ["--version", "--help", "reconstruct -h"])
def test_released_help_flags(words, capsys):
    with pytest.raises(SystemExit, match="0"):
        parse(words.split())
    assert "cauchyjump" in capsys.readouterr().out
