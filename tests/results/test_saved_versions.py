"""Fits saved in versions 2 to 4 open whole, for ever. Once released, the samples must never be made anew.

To keep them small, each average over priors or candidates was cut to one or two of them.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._results.saved import RECORDS

FORMATS = Path(__file__).parents[1] / "formats"


def printed(fit, x):
    """What a user can get from a fit: its words, and its numbers."""
    integral = fit.integrate(lambda y: np.exp(-((y - x[1]).clip(-30, 30) ** 2)))
    words = [fit.method, fit.k0, fit.equation, *fit.warnings, len(fit.series), len(fit.singularities)]
    poles = [np.hstack(list(map(np.ravel, one))).tolist() for one in fit.poles]
    for other in filter(None, [fit.oscillating, fit.backward]):
        poles += printed(other, x)["poles"]
    return {
        "x": x,
        "words": words,
        "values and band": np.array([fit(x), *fit.band(x)]).tolist(),
        "integral": np.add(integral[0], fit.constant[0]).tolist(),
        "poles": poles,
    }


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize(
    "path",
    sorted(path for path in FORMATS.glob("fit-[234]/*.json") if path.stem != "printed"),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_saved_fits_still_open(path):
    then = json.loads(path.with_name("printed.json").read_text())[path.stem]
    fit = cj.load(path)
    now = printed(fit, then["x"])
    assert now["words"] == then["words"]
    for key in ("values and band", "integral", "poles"):
        np.testing.assert_allclose(
            now[key], then[key], rtol=1e-7, atol=1e-9 * np.abs(then[key]).max(initial=0)
        )
    assert fit.method in str(fit)


def test_every_record_has_a_sample():
    text = "".join(path.read_text() for path in FORMATS.glob("fit-*/*.json"))
    assert set(RECORDS) - set(re.findall(r'"type": "([^"]+)"', text)) == set()
