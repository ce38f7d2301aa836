"""The records that only formats 1 and 2 have."""

import math
from typing import Any

from ..._methods.candidate import Pole
from ..._methods.shapes.parts import LENGTHS
from ..saved.fields import Array, Flag, Many, Part, Real, Record, Table, Text
from ..saved.records import (
    COMMON,
    COSINE,
    ENSEMBLE,
    MODERATE,
    ON_ITS_SERIES,
    POWER,
    SHARE,
    SIGN,
    SIZE,
    SOLUTION,
    SUM,
    TEXTS,
)
from .compounds import Blend, Clipped, GuardedBlend, Narrowed, Refined
from .curve import Estimate, Zero
from .expansions import OldEnsemble, OldSolution, OldSum
from .mixtures import LogPosterior, Mixture, Posterior, ShapePosterior, Spectrum
from .state import OldState

CURVE = Part("curve")

# What every Gaussian posterior has: θ's mean, and how the data have narrowed it.
_GAUSSIAN: dict[str, Any] = {
    "mean": Array("terms", each=MODERATE),
    "directions": Array("seen", "terms", each=COSINE),
    "left": Array("seen", each=SHARE),
    "gain": Array(None, "seen", each=COSINE),
}

_CURVES = (
    Record("laguerre sum", OldSum, role="curve", **SUM),
    Record("continued", OldSolution, role="curve", **SOLUTION),
    Record(
        "refined",
        Refined,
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
        Spectrum,
        role="curve",
        convention=Part("convention"),
        posteriors=Many(Part("shapes"), "forms", least=1),
        shares=Array("forms", each=SHARE),
        band_shares=Array("forms", each=SHARE),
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
        kinds=Many(Text(*LENGTHS), least=1),
        warp=Array(3, each=MODERATE),
        soft=Flag(),
        mode=Array("terms", each=Real(-1e6, 1e6)),
        sizes=Array("terms", each=Real(0, 1000)),
        **{name: field for name, field in _GAUSSIAN.items() if name != "mean"},
        rules={
            "parameters for each part": lambda one: sum(LENGTHS[kind] for kind in one.kinds) <= len(one.mode),
            "a warp of some size": lambda one: one.warp[1:].min() > 1e-100,
        },
    ),
    Record("zero", Zero, role="curve"),
    Record(
        "narrowed",
        Narrowed,
        role="curve",
        inner=CURVE,
        wider=CURVE,
        low=SHARE,
        high=SHARE,
        scale=SIZE,
        rules={"an interval": lambda curve: curve.low < curve.high},
    ),
    Record("clipped", Clipped, role="curve", curve=CURVE, correction=Array(None, each=MODERATE)),
    Record("blend", Blend, role="curve", first=CURVE, second=CURVE, share=SHARE, tension=SHARE),
    Record(
        "guarded blend",
        GuardedBlend,
        role="curve",
        first=CURVE,
        second=CURVE,
        share=SHARE,
        caution=Real(1, SIZE.high),
        least_tension=SHARE,
        distrust=SHARE,
    ),
    Record(
        "mixture",
        Mixture,
        role="curve",
        posteriors=Many(Part("posterior"), "priors", least=1),
        shares=Array("priors", each=SHARE),
        band_shares=Array("priors", each=SHARE),
        inflation=SIZE,
        rules={
            "posteriors of the same data": lambda curve: len({len(one.gain) for one in curve.posteriors}) == 1
        },
    ),
    Record(
        "posterior",
        Posterior,
        role="posterior",
        warp=Text("plain", "root", "angle", "far"),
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
    Record("rational ensemble", OldEnsemble, role="curve", **ENSEMBLE, coarser_rank=SHARE.added(2, 0.5)),
)

_FIT = (
    Record(
        "result",
        OldState,
        role="fit",
        make=OldState.read,
        **COMMON,
        estimate=Part("estimate"),
        warnings=TEXTS,
        doubt=SIZE,
        noise_factor=SIZE,
        band_doubt=SIZE.added(2, 0.0),
        rules=ON_ITS_SERIES,
    ),
    Record(
        "estimate",
        Estimate,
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
        Pole,
        position=Real(),
        weight=Real(),
        position_error=Real(0, math.inf),
        weight_error=Real(0, math.inf),
    ),
)

OLD_RECORDS = (*_CURVES, *_FIT)
