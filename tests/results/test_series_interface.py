"""Divergent series, split cuts, unbounded supports and guesses, through the public calls and a saved file."""

import json
import pickle
from fractions import Fraction
from math import factorial, gamma, inf

import numpy as np
import pytest
from reduced_cases import oscillator

import cauchyjump as cj
from cauchyjump._cli import main

LEFT = {"threshold": None, "left_threshold": 0}
PEAK = [gamma(n + 1.3) / gamma(n + 3) for n in range(4)]
CASES = {
    "divergent": lambda: cj.reconstruct(cj.Series(oscillator(14), **LEFT)),
    "by an equation": lambda: cj.reconstruct(cj.Series([factorial(n) for n in range(10)], threshold=0)),
    "left": lambda: cj.reconstruct(
        cj.Series([Fraction(-1, 2) ** n / (n + 1) for n in range(12)], threshold=None, left_threshold="auto")
    ),
    "two": lambda: cj.reconstruct(
        cj.Series([(1 - Fraction(-1, 2) ** n) / (n + 1) for n in range(20)], threshold=1, left_threshold=-2)
    ),
    "half-line": lambda: cj.reconstruct(
        cj.Series.from_moments([factorial(n + 1) for n in range(6)], support=(0, inf)),
        guess=lambda x: x * np.exp(-x),
    ),
    "signed": lambda: cj.reconstruct(
        cj.Series.from_moments([factorial(n) * (1 - n) for n in range(12)], support=(0, "inf"))
    ),
    "guess": lambda: cj.reconstruct(PEAK, guess=lambda x: (x - 1) ** 0.7 / x**2.05),
}


@pytest.mark.parametrize("name", CASES)
def test_a_fit_is_saved_pickled_reported_and_drawn(name, tmp_path):
    fit, x = CASES[name](), [-3.0, -0.4, 0.5, 2.5]
    fit.save(tmp_path / "fit.json")
    fit.plot(tmp_path / "fit.png")
    assert fit.method == "auto"
    assert ("guess    taken up" in str(fit)) == (name in ("guess", "half-line"))
    for again in (cj.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert str(again) == str(fit)
        assert np.array_equal(again.band(x), fit.band(x))
        assert again.cauchy(1 + 1j, error=True) == fit.cauchy(1 + 1j, error=True)


def test_an_inner_fit_of_another_series_is_refused(tmp_path):
    CASES["two"]().save(path := tmp_path / "fit.json")
    document = json.loads(path.read_text())
    document["fit"]["series"]["convention"]["left"]["hex"] = "-3/1"
    path.write_text(json.dumps(document))
    with pytest.raises(cj.InputError, match="not that of its series"):
        cj.load(path)


@pytest.mark.parametrize("options", [{"guess": 3}, {"guess": np.sqrt, "method": "pade"}])
def test_bad_guesses(options):
    with pytest.raises(cj.InputError, match="guess"):
        cj.reconstruct(PEAK, **options)


def test_the_command_singularities(tmp_path, capsys):
    (path := tmp_path / "a.txt").write_text("1\n1\n2\n5\n14\n42\n132\n429\n1430\n4862\n")
    assert main(["singularities", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["real"] == pytest.approx([0.25])
