"""Each public call has an example in its docstring, and it gives what it shows."""

import doctest
import inspect
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._results.draws import Draws

FUNCTIONS = [getattr(module, name) for module in (cj, cj.theory) for name in module.__all__]
METHODS = [
    member
    for owner in (cj.Series, cj.Fit, cj.Batch, Draws)
    for name, member in inspect.getmembers(
        owner, lambda one: inspect.isfunction(one) or inspect.ismethod(one)
    )
    if not name.startswith("_")
]


@pytest.mark.parametrize(
    "call",
    [cj.Series, cj.Fit, *filter(inspect.isfunction, FUNCTIONS), *METHODS],
    ids=lambda one: one.__qualname__,
)
def test_example(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"cj": cj, "np": np, "Fraction": Fraction, "Path": Path}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(call), names, call.__qualname__, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed
