"""Every field of the saved form is checked, and every part of a fit is saved."""

import dataclasses
import json
import os
import warnings
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import references as ref

import cauchyjump as cj
from cauchyjump._results.saved import VERSION, records_of
from cauchyjump._results.saved.fields import Part, Place, Real, Record

SAMPLES = sorted(
    path for path in (Path(__file__).parents[1] / "formats").glob("fit-*/*.json") if path.stem != "printed"
)
RECORDS = records_of(VERSION)
EVER = {*RECORDS, *records_of(1)}
GONE = object()
# Each field gets every so many of the damages, in turn. DAMAGE_STRIDE=1 tries them all, in some minutes.
STRIDE = int(os.environ.get("DAMAGE_STRIDE", "8"))


def places(node, path=(), kind=()):
    """The path to each value in a document, and its kind: the nearest record, and the way down from that."""
    if isinstance(node, dict):
        own = (node["type"],) if node.get("type") in EVER else kind
        children = [(key, value, (*own, key)) for key, value in node.items()]
    else:
        children = [(i, value, (*kind, "[]")) for i, value in enumerate(node)] if type(node) is list else []
    for step, value, below in children:
        yield (*path, step), below
        yield from places(value, (*path, step), below)


def damages(value):
    yield from (GONE, None, "x", -1, [], {})
    if isinstance(value, list):
        yield from (value[:-1], value + value[-1:], [value])
    elif isinstance(value, dict):
        yield from (value | {"extra": 1}, value | {"type": []}, {"type": "table", "rows": []})
    elif isinstance(value, str):
        yield from ("\ud800", "0/1", "1/0", "-1/1", f"{2**5000:x}/1", f"1/{2**5000:x}", "clipped", "array")
    else:
        yield from (0, 0.5, True, 10**6, 10**400, 1e140, -1e140, 1e308, 1e-320, "nan", "inf", "-inf")


def damaged(document, path, new):
    """A copy that shares all that is not on the path."""
    copy, (step, *rest) = document.copy(), path
    if new is GONE and not rest:
        del copy[step]
    else:
        copy[step] = damaged(document[step], rest, new) if rest else new
    return copy


def thinned(node):
    """The same fit with two priors, which makes it quick to load."""
    if isinstance(node, dict) and "posteriors" in node:
        shares = {"type": "array", "shape": [2], "entries": [0.5, 0.5]}
        ends = [node["posteriors"][0], node["posteriors"][-1]]
        return node | {"posteriors": ends, "shares": shares, "band_shares": shares}
    return {key: thinned(value) for key, value in node.items()} if isinstance(node, dict) else node


def use(fit):
    """The public calls that compute or print."""
    low, high = fit.series.support
    x = low + np.array([0.1, 0.6]) * min(high - low, 1)
    assert not np.isnan([fit(x), *fit.band(x)]).any()
    assert not np.isnan(fit.integrate(lambda x: np.exp(-(np.minimum(abs(x), 30) ** 2)))).any()
    assert not np.isnan(fit.misfit)
    assert f"{fit}{fit!r}{fit._repr_html_()}{fit.series!r}".encode()
    assert fit.k0 is None or len(fit.coefficients) == len(fit.partial_sums) > fit.plateau[-1]
    assert fit.series.first >= 0
    fit.cauchy(1j)


def each_damage(samples):
    """Each kind of field once, in the first sample that has it."""
    seen = set()
    for sample in samples:
        document = thinned(json.loads(sample.read_text()))
        for path, kind in places(document):
            value = document
            for step in path:
                value = value[step]
            if (kind, value is None) not in seen:
                seen.add((kind, value is None))
                for new in islice(damages(value), len(seen) % STRIDE, None, STRIDE):
                    yield f"{sample.name} {path} = {new!r:.40}", damaged(document, path, new)


def test_a_damaged_field_is_refused_or_harmless(tmp_path):
    refused, faults = 0, []
    for label, document in each_damage(sorted(SAMPLES, key=lambda path: path.stat().st_size)):
        (tmp_path / "fit.json").unlink(missing_ok=True)
        (tmp_path / "fit.json").write_text(json.dumps(document))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", cj.ReliabilityWarning)
                use(cj.load(tmp_path / "fit.json"))
        except cj.InputError as error:
            refused += "fit.json" in str(error)
            if "fit.json" not in str(error):
                faults.append(f"{label}: {error}")
        except Exception as error:
            faults.append(f"{label}: {error!r}")
    assert not faults, "\n".join(faults)
    assert refused > 2000 / STRIDE


@pytest.mark.parametrize(
    ("path", "new", "message"),
    [
        ("series convention first", -1, r"fit\.series\.convention\.first must be an integer from 0"),
        ("series rounding", [], r"fit\.series\.rounding has length 0 where 10 is needed"),
        ("series stated sigma", GONE, r"fit\.series\.stated lacks the field 'sigma'"),
        ("series convention low hex", "5/1", r"convention cannot be used: support must be"),
        ("estimate curve type", "noise", r"fit\.estimate\.curve must be a record of type .*not 'noise'"),
        ("doubt", "nan", r"fit\.doubt must be from 0"),
    ],
)
def test_the_error_names_the_field(path, new, message, tmp_path):
    document = json.loads((SAMPLES[0].parent / "moments.json").read_text())
    (tmp_path / "fit.json").write_text(json.dumps(damaged(document, ["fit", *path.split()], new)))
    with pytest.raises(cj.InputError, match=message):
        cj.load(tmp_path / "fit.json")


@pytest.mark.parametrize("name", [name for name in RECORDS if dataclasses.is_dataclass(RECORDS[name].cls)])
def test_a_record_holds_every_field_of_its_class(name):
    saved = {attribute.partition(".")[0] for attribute in RECORDS[name].attributes.values()}
    # A fit holds the warnings of its notes, and its series the convention of each spectrum.
    # Settings have their terms in the series, and their truncation as a rule or a k0. Orthogonal moments with
    # terms are a joined series. The user's own objects are never saved.
    elsewhere = {
        "notes": {"warnings"},
        "spectrum": {"convention"},
        "settings": {"constant", "terms", "truncation", "guess"},
        "orthogonal": {"terms"},
        "stated": {"sources", "ensemble"},
        "transition": {"series"},
    }.get(name, set())
    saved -= {"settings": {"rule", "k0"}, "fit": {"exponent"}, "unbounded": {"is_steep"}}.get(name, set())
    # A transition holds its series in parts.
    saved -= (
        {"ends", "separations", "margin", "values", "stated", "reading"} if name == "transition" else set()
    )
    assert saved | elsewhere == {field.name for field in dataclasses.fields(RECORDS[name].cls) if field.init}


def test_a_class_can_change_under_its_record():
    @dataclasses.dataclass
    class Peak:
        position: float
        width: float

    fields = {"at": Real().kept_as("position"), "width": Real().added(2, 0.5)}
    records, part = {"peak": Record("peak", Peak, **fields)}, Part("peak")
    old, new = (Place(version, records, ("fit",), {}, {}, {}) for version in (1, 2))
    assert part.write(Peak(1, 2), records) == {"type": "peak", "at": 1, "width": 2}
    assert part.read({"type": "peak", "at": 1}, old) == Peak(1, 0.5)
    with pytest.raises(cj.InputError, match="lacks the field 'width'"):
        part.read({"type": "peak", "at": 1}, new)


@pytest.mark.filterwarnings("ignore::cauchyjump.ReliabilityWarning")
@pytest.mark.parametrize("options", [{}, {"method": "auto"}, {"method": "bayes", "positive": True}], ids=str)
@pytest.mark.parametrize(
    "series",
    [
        cj.Series([0, 0, 0]),
        cj.Series([1.5]),
        cj.Series([Fraction(10**400, n + 2) for n in range(6)]),
        cj.Series([(-1e9) ** n for n in range(12)]),
        cj.Series(ref.smooth_floats(6), sigma=1e200),
        cj.Series.from_samples(np.random.default_rng(0).normal(ref.smooth_floats(7), 1e-4, (4, 7))),
    ],
    ids=["zero", "one value", "huge", "growing", "all noise", "singular covariance"],
)
def test_the_checks_let_extreme_fits_through(series, options, tmp_path):
    fit = cj.reconstruct(series, **options)
    fit.save(tmp_path / "fit.json")
    np.testing.assert_array_equal(cj.load(tmp_path / "fit.json").band([1.5, 4]), fit.band([1.5, 4]))


@pytest.mark.parametrize("version", [1, 2])
def test_the_kind_of_noise_is_kept(version):
    rows = np.random.default_rng(0).normal(ref.smooth_floats(12), 1e-6, (60, 12))
    for series, kind in [
        (cj.Series.from_samples(rows, bin_size=2), (30, False)),
        (cj.Series.from_samples(rows), (60, False)),
        (cj.Series(rows[0], bound=1e-5), (None, True)),
    ]:
        fit = Part("series").write(series, RECORDS)
        for key, field in RECORDS["stated"].fields.items():
            if field.since > version:
                del fit["stated"][key]
        stated = Part("stated").read(fit["stated"], Place(version, RECORDS, (), {}, {}, {}))
        assert (stated.samples, stated.bounded) == kind
