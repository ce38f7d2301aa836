"""The records that only formats 1 and 2 have."""

import math
from types import SimpleNamespace
from typing import Any

from ..saved.fields import Array, Many, Part, Real, Record, Table, Text
from ..saved.records import COSINE, FRACTION, MODERATE, SIGN, SIZE, TEXTS
from .compounds import Blend, Clipped, GuardedBlend, NarrowedCurve, RefinedCurve
from .curve import Zero
from .expansions import OldEnsemble, OldSolution, OldSum
from .from_a_band import state_from_a_band
from .mixtures import LogPosterior, Mixture, Posterior, ShapePosterior, Shapes
from .records import COMMON, ENSEMBLE, FORM, FORM_RULES, NARROWING, POWER, SOLUTION, SUM, WARP

CURVE = Part("curve")

# What every Gaussian posterior has: θ's mean, and how the data have narrowed it.
_GAUSSIAN: dict[str, Any] = {
    "mean": Array("terms", each=MODERATE),
    **NARROWING,
    "gain": Array(None, "seen", each=COSINE),
}

_CURVES = (
    Record("laguerre sum", OldSum, role="curve", **SUM),
    Record("continued", OldSolution, role="curve", **SOLUTION),
    Record(
        "refined",
        RefinedCurve,
        role="curve",
        curve=CURVE,
        added=Array("points", each=MODERATE),
        unsure=Array("points", each=SIZE),
        sigma=Array("N", each=SIZE),
        left=Array("N", each=MODERATE),
        rules={"more points than moments": lambda one: len(one.added) > 3 * len(one.sigma) > 24},
    ),
    Record(
        "spectrum",
        Shapes,
        role="curve",
        convention=Part("convention"),
        posteriors=Many(Part("shapes"), "forms", least=1),
        shares=Array("forms", each=FRACTION),
        band_shares=Array("forms", each=FRACTION),
        inflation=SIZE,
        sign=SIGN,
        rules={
            "posteriors of the same data": lambda curve: (
                len({len(one.gain) for one in curve.posteriors}) == 1
            ),
            "a share that is not 0": lambda curve: curve.shares.any(),
        },
    ),
    Record(
        "shapes",
        ShapePosterior,
        **FORM,
        gain=_GAUSSIAN["gain"],
        rules=FORM_RULES,
    ),
    Record("zero", Zero, role="curve"),
    Record(
        "narrowed",
        NarrowedCurve,
        role="curve",
        inner=CURVE,
        wider=CURVE,
        low=FRACTION,
        high=FRACTION,
        scale=SIZE,
        rules={"an interval": lambda curve: curve.low < curve.high},
    ),
    Record("clipped", Clipped, role="curve", curve=CURVE, correction=Array(None, each=MODERATE)),
    Record("blend", Blend, role="curve", first=CURVE, second=CURVE, share=FRACTION, tension=FRACTION),
    Record(
        "guarded blend",
        GuardedBlend,
        role="curve",
        first=CURVE,
        second=CURVE,
        share=FRACTION,
        caution=Real(1, SIZE.high),
        least_tension=FRACTION,
        distrust=FRACTION,
    ),
    Record(
        "mixture",
        Mixture,
        role="curve",
        posteriors=Many(Part("posterior"), "priors", least=1),
        shares=Array("priors", each=FRACTION),
        band_shares=Array("priors", each=FRACTION),
        inflation=SIZE,
        rules={
            "posteriors of the same data": lambda curve: len({len(one.gain) for one in curve.posteriors}) == 1
        },
    ),
    Record(
        "posterior",
        Posterior,
        role="posterior",
        warp=WARP,
        envelope=Array(3, each=Real(-4, 100)),
        sizes=Array("terms", each=SIZE),
        **_GAUSSIAN,
        rules={
            "a term": lambda one: len(one.sizes),
            "an envelope that can be integrated": lambda one: one.envelope[1] >= 0 and one.envelope[2] > -1,
        },
    ),
    Record(
        "log posterior",
        LogPosterior,
        role="posterior",
        trend=Array(3, each=POWER),
        kind=Text("polynomial", "bumps"),
        shape=Real(1e-3, 1),
        size=Real(0, 1000),
        **_GAUSSIAN,
        rules={"30 terms": lambda one: len(one.mean) == 30},
    ),
    Record("rational ensemble", OldEnsemble, role="curve", **ENSEMBLE, coarser_rank=FRACTION.added(2, 0.5)),
)

_FIT = (
    Record(
        "result",
        None,
        role="fit",
        make=state_from_a_band,
        **COMMON,
        estimate=Part("estimate"),
        warnings=TEXTS,
        doubt=SIZE,
        noise_factor=SIZE,
        band_doubt=SIZE.added(2, 0.0),
    ),
    Record(
        "estimate",
        SimpleNamespace,
        curve=CURVE,
        details=Table(),
        warnings=TEXTS,
        expansion=Part("expansion").or_none(),
        equation=Text().or_none().added(2, None),
        singularities=Many(Part("singularity")).added(2, ()),
        doubt=SIZE,
        poles=Many(Part("pole")).added(2, ()),
    ),
    Record(
        "pole",
        None,
        make=lambda **fields: list(fields.values()),
        position=Real(),
        weight=Real(),
        position_error=Real(0, math.inf),
        weight_error=Real(0, math.inf),
    ),
)

RECORDS_1_AND_2 = (*_CURVES, *_FIT)
