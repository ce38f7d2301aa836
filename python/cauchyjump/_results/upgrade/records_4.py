"""The records that only format 4 has."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..._base.limits import MAX_ELEMENTS
from ..._base.piecewise import Piecewise
from ..._base.types import Floats
from ..._data.moment_basis import MOST_VALUES
from ..._methods.gaussian import Zero
from ..._methods.linear.guessed import GuessedEnvelope
from ..._methods.linear.mixture import Member
from ..._methods.linear.priors import Envelope
from ..._methods.ode.curve import Continued
from ..._methods.pade.rationals import RationalEnsemble
from ..._methods.pollaczek.estimator import LaguerreSum
from ..saved.fields import Array, Earlier, Flag, Many, Part, Real, Record, Whole
from ..saved.records import FRACTION, MODERATE, SIGN, SIZE
from .from_candidates import Process, state_from_candidates, state_of_reduced, state_of_several
from .gaussians import Filtered, Knotted, Levels, LogDensity, Narrowed, Pooled, Prior, Shape
from .records import COMMON, ENSEMBLE, FORM, FORM_RULES, NARROWING, SOLUTION, SUM, WARP

_GAUSSIAN, _MIXTURE = Part("gaussian"), Part("candidates")
_MEMBER: dict[str, Any] = {
    "warp": WARP,
    "sizes": Array("terms", each=SIZE),
    "mean": Array("terms", each=MODERATE),
    **NARROWING,
}
_FEWER_SEEN = {"no more directions than terms": lambda one: len(one.left) <= len(one.sizes) > 0}
_WHOLE = {"weights that add up to 1": lambda one: abs(one.weights.sum() - 1) < 1e-9}
_KNOTS = {"rising knots": lambda one: len(one.knots) > 2 and np.diff(one.knots).min() >= 0}
_SAID: dict[str, Any] = {
    name: field for name, field in COMMON.items() if name not in ("noise", "exponent")
} | {
    "warnings": Many(Part("warning")),
    "notes": Part("notes"),
    "settings": Part("settings").or_none(),
}


def _guessed(table: Piecewise, corrections: tuple[Any, ...], weights: Floats) -> Pooled:
    envelope = GuessedEnvelope(table)
    return Pooled(
        tuple(Prior(Member(envelope=envelope, **vars(one))) for one in corrections),
        weights,
        marks=tuple(envelope.marks),
    )


_CANDIDATES = (
    Record("blank", None, role="gaussian", make=lambda: Zero(0.0)),
    Record("pollaczek sum", LaguerreSum, role="gaussian", **SUM),
    Record("rational fits", RationalEnsemble, role="gaussian", **ENSEMBLE),
    Record("solution", Continued, role="gaussian", **SOLUTION),
    Record(
        "linear priors",
        None,
        role="gaussian",
        make=lambda members, weights: Pooled(tuple(map(Prior, members)), weights),
        members=Many(Part("linear prior"), "priors", least=1),
        weights=Array("priors", each=FRACTION),
        rules=_WHOLE,
    ),
    Record(
        "linear prior",
        None,
        make=lambda envelope, **rest: Member(envelope=Envelope(*envelope), **rest),
        envelope=Array(3, each=Real(-4, 100)),
        **_MEMBER,
        rules=_FEWER_SEEN
        | {
            "an envelope that can be integrated": lambda one: (
                one.envelope.tail_rate >= 0 and one.envelope.edge_power > -1
            )
        },
    ),
    Record(
        "guess",
        None,
        role="gaussian",
        make=_guessed,
        table=Part("piecewise"),
        corrections=Many(Part("correction"), "priors", least=1),
        weights=Array("priors", each=FRACTION),
        rules=_WHOLE,
    ),
    Record("correction", SimpleNamespace, **_MEMBER, rules=_FEWER_SEEN),
    Record(
        "shape",
        Shape,
        role="gaussian",
        convention=Earlier("convention"),
        sign=SIGN,
        **FORM,
        rules=_FEWER_SEEN | FORM_RULES,
    ),
    Record(
        "greatest entropy",
        None,
        role="gaussian",
        make=Knotted.of_entropy,
        knots=Array("knots", each=FRACTION),
        heights=Array("knots", each=SIZE),
        sizes=Array("terms", each=SIZE),
        **NARROWING,
        rules=_KNOTS,
    ),
    Record(
        "polygon",
        None,
        role="gaussian",
        make=lambda knots, heights, rows, noisy: Knotted(knots, heights, rows),
        knots=Array("knots", each=FRACTION),
        heights=Array("knots", each=MODERATE),
        rows=Array("deviations", "knots", each=MODERATE),
        noisy=Array("deviations", each=FRACTION),
        rules=_KNOTS,
    ),
    Record(
        "on a shorter support",
        Narrowed,
        role="gaussian",
        inner=_GAUSSIAN,
        low=FRACTION,
        high=FRACTION,
        scale=SIZE,
        rules={"an interval": lambda curve: curve.low < curve.high},
    ),
    Record(
        "with later moments",
        Filtered,
        role="gaussian",
        mixture=_MIXTURE,
        added=Array("points", each=MODERATE),
        unsure=Array("points", each=SIZE),
        kept=Array(None, each=FRACTION),
        count=Whole(8, 10**6),
        rules={"more points than moments": lambda one: len(one.added) > 3 * one.count and len(one.kept)},
    ),
    Record(
        "levels",
        None,
        role="gaussian",
        make=lambda rows, noisy, **rest: Levels(moves=rows, **rest),
        convention=Earlier("convention"),
        positions=Array("states", each=MODERATE),
        widths=Array("states", each=SIZE),
        weights=Array("states", each=MODERATE),
        rows=Array("deviations", None, each=MODERATE),
        noisy=Array("deviations", each=FRACTION),
        rules={
            "positions from the start of the support": lambda one: (
                one.positions.min(initial=math.inf) >= one.convention.support[0]
            ),
            "deviations of each position and weight": lambda one: (
                one.moves.shape[1] == 2 * len(one.positions)
            ),
        },
    ),
    Record("bulk", SimpleNamespace, mean=Real(1e-300, 1), width=Real(1e-300, 1), is_line=Flag()),
    Record(
        "log density",
        LogDensity,
        role="gaussian",
        frame=Part("bulk"),
        power=Real(0.01, 100),
        guess=Part("piecewise").or_none(),
        sizes=Array("terms", each=SIZE),
        mode=Array("terms", each=MODERATE),
        **NARROWING,
        rules=_FEWER_SEEN | {"70 terms": lambda one: len(one.mode) == 70},
    ),
)

_FITS = (
    Record(
        "candidates",
        Pooled,
        gaussians=Many(_GAUSSIAN, "candidates", least=1),
        weights=Array("candidates", each=FRACTION),
        poles=Many(Array(None, "columns"), "candidates"),
        rules=_WHOLE
        | {
            "a position and a weight for each pole": lambda one: all(
                len(table) and not table.shape[1] % 2 for table in one.poles
            )
        },
    ),
    Record(
        "discrepancy",
        Process,
        knots=Array(None, each=FRACTION),
        places=Array("places", each=FRACTION),
        envelope=Array("places", each=Real(1e-150, 1e150)),
        spectrum=Array(None, each=SIZE),
        tapers=Flag(),
        rules={
            "rising knots and places": lambda one: all(
                len(t) > 1 and np.diff(t).min() >= 0 for t in (one.knots, one.places)
            )
        },
    ),
    Record(
        "inference",
        None,
        role="fit",
        make=state_from_candidates,
        **COMMON | _SAID,
        hidden_noise=Part("noise").or_none(),
        used=Whole(1, MOST_VALUES),
        mixture=_MIXTURE,
        discrepancy=Part("discrepancy"),
        shift=Array("terms", each=MODERATE),
        missed=Array("terms", each=MODERATE),
        components=Whole(0, MOST_VALUES),
        floor=Real(0, 1e150),
        noise_factor=Real(1, 1e150),
        parameters=SIZE,
    ),
    Record(
        "several spectra",
        None,
        role="fit",
        make=state_of_several,
        **_SAID,
        spectra=Many(Part("inference").apart(), least=1),
        signs=Many(SIGN),
        noises=Many(Part("noise").apart()),
        share_deviations=Flag(),
        channel=Whole(0, 3),
        element=Many(Whole(0, MAX_ELEMENTS), most=2),
    ),
    Record(
        "reduced inference",
        None,
        role="fit",
        make=state_of_reduced,
        **_SAID,
        inner=Part("inference").apart(),
        rival=Part("reduced inference").apart().or_none(),
    ),
)

RECORDS_4 = (*_CANDIDATES, *_FITS)
