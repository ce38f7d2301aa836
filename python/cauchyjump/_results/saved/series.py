"""The records of divergent series, split cuts, unbounded supports and guesses, from format 4 on."""

import math
from typing import Any

from ..._base.errors import InputError
from ..._base.limits import MAX_COEFFICIENTS
from ..._data.reduced.base import ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.reduced.cuts import LeftCut, TwoCuts
from ..._data.reduced.growth import Growth
from ..._data.reduced.unbounded import Tail, Unbounded
from ..._data.series import Series, data_of
from ..._methods.bayes.guess import Correction, Guessed
from ..._methods.unbounded.density import TRENDS, WAVES, Frame, LogDensity
from ..reduced.state import ReducedState
from ..state import FitState
from .fields import Array, Exact, Flag, Many, Part, Real, Record, Text, Whole
from .records import COMMON, COSINE, FIRST, FOUND, MODERATE, SHARE, SIZE, TEXTS

_TAIL = Part("tail").or_none()


def _fit(series: Series, inner: FitState, **rest: Any) -> ReducedState:
    data, own = data_of(series), data_of(inner.series)
    if not isinstance(data, ReducedData) or (data.convention.inner, len(data.multipliers)) != (
        own.convention,
        len(own),
    ):
        raise InputError("its inner fit is not that of its series")
    return ReducedState.of(series, inner, **rest)


SERIES_RECORDS = (
    Record("left cut", LeftCut, role="convention", left=Exact(), first=FIRST, found=FOUND),
    Record("two cuts", TwoCuts, role="convention", left=Exact(), right=Exact(), first=FIRST, found=FOUND),
    Record(
        "divergent",
        Divergent,
        role="convention",
        low=Exact(),
        high=Exact(),
        offset=Exact(),
        growth=Part("growth"),
        first=FIRST,
        skipped=Whole(0, MAX_COEFFICIENTS),
        by_equation=Flag(),
    ),
    Record(
        "growth",
        Growth,
        order=Exact(),
        offset=Real(),
        rate=Real(0, math.inf),
        rules={"a simple order": lambda growth: growth.order.denominator <= 1000},
    ),
    Record(
        "unbounded",
        Unbounded,
        role="convention",
        low=Exact(),
        high=Exact(),
        below=_TAIL,
        above=_TAIL,
        shown=Many(Real(), 2),
        is_indeterminate=Flag(),
        is_steep=Flag(),
        first=FIRST,
        rules={"a tail, and a range to show": lambda one: one.tails() and one.shown[0] < one.shown[1]},
    ),
    Record("bulk", Frame, mean=Real(1e-300, 1), width=Real(1e-300, 1), is_line=Flag()),
    Record(
        "log density",
        LogDensity,
        role="gaussian",
        frame=Part("bulk"),
        power=Real(0.01, 100),
        guess=Part("piecewise").or_none(),
        sizes=Array(TRENDS + WAVES, each=SIZE),
        mode=Array(TRENDS + WAVES, each=MODERATE),
        directions=Array("seen", TRENDS + WAVES, each=COSINE),
        left=Array("seen", each=SHARE),
        rules={"no more directions than terms": lambda one: len(one.left) <= len(one.sizes)},
    ),
    Record("tail", Tail, height=SIZE, length=Real(1e-150, 1e150)),
    Record(
        "reduced inference",
        ReducedState,
        role="fit",
        make=_fit,
        series=Part("series"),
        method=COMMON["method"],
        positive=Flag(),
        noise_description=Text(),
        remarks=TEXTS,
        warnings=Many(Part("warning")),
        notes=Part("notes"),
        inner=Part("inference").apart(),
        rival=Part("reduced inference").apart().or_none(),
        settings=Part("settings").or_none(),
    ),
    Record(
        "guess",
        Guessed,
        role="gaussian",
        table=Part("piecewise"),
        corrections=Many(Part("correction"), "priors", least=1),
        weights=Array("priors", each=SHARE),
        rules={
            "weights that add up to 1": lambda one: abs(one.weights.sum() - 1) < 1e-9,
            "one function": lambda one: len(one.table.coefficients) == 1,
        },
    ),
    Record(
        "correction",
        Correction,
        warp=Text("plain", "root", "angle", "far"),
        sizes=Array("terms", each=SIZE),
        mean=Array("terms", each=MODERATE),
        directions=Array("seen", "terms", each=COSINE),
        left=Array("seen", each=SHARE),
        rules={"no more directions than terms": lambda one: len(one.left) <= len(one.sizes) > 0},
    ),
)
