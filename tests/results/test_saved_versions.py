"""Fits saved in versions 2, 4 and 5 open whole, for ever. Once released, the samples must never be made anew.

To keep them small, each average over priors or candidates was cut to one or two of them, and draws to a few.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._results.saved import VERSION, records_of

FORMATS = Path(__file__).parents[1] / "formats"


def bell(x):
    return lambda y: np.exp(-((y - x[1]).clip(-30, 30) ** 2))


def printed(fit, x):
    """What a user can get from a fit: its words, and its numbers."""
    integral = fit.integrate(bell(x))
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
    sorted(path for path in FORMATS.glob("fit-[245]/*.json") if path.stem != "printed"),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_saved_fits_still_open(path, tmp_path):
    then = json.loads(path.with_name("printed.json").read_text())[path.stem]
    fit = cj.load(path)
    now = printed(fit, then["x"])
    assert now["words"] == then["words"]
    # An old formula becomes a table: good to a hundredth of the error, and to float64 where that is less.
    (values, *band), (old_values, *old_band) = (
        np.array(now["values and band"]),
        np.array(then["values and band"]),
    )
    width, rounding = old_band[1] - old_band[0], 1e-13 * max(np.abs(old_values).max(), 1e-80)
    assert np.all(np.abs(values - old_values) <= np.abs(width) / 400 + rounding)
    assert np.all(np.abs(np.subtract(band, old_band)) <= np.abs(width) / 20 + rounding)
    error = fit.integrate(bell(then["x"]))[1]
    assert np.all(np.abs(np.subtract(now["integral"], then["integral"])) <= error / 100 + 1e-13)
    np.testing.assert_allclose(
        now["poles"], then["poles"], rtol=1e-7, atol=1e-9 * np.abs(then["poles"]).max(initial=0)
    )
    fit.save(tmp_path / "again.json")
    assert printed(cj.load(tmp_path / "again.json"), then["x"]) == now
    assert fit.method in str(fit)


def test_every_record_has_a_sample():
    text = "".join(path.read_text() for path in FORMATS.glob("fit-*/*.json"))
    assert {*records_of(1), *records_of(VERSION)} - set(re.findall(r'"type": "([^"]+)"', text)) == set()


def test_the_version_that_was_never_released_is_refused(tmp_path):
    document = json.loads((FORMATS / "fit-4" / "counts.json").read_text()) | {"version": 3}
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(cj.InputError, match="which no release wrote"):
        cj.load(tmp_path / "fit.json")


def test_a_fit_without_correlations_has_no_draws_however_often_it_is_saved(tmp_path):
    cj.load(FORMATS / "fit-2" / "matsubara.json").save(tmp_path / "fit.json")
    with pytest.raises(cj.InputError, match="format 1 or 2"):
        cj.load(tmp_path / "fit.json").draws(5)
