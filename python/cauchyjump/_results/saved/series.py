"""The records of divergent series, split cuts and unbounded supports."""

import math

from ..._base.limits import MAX_COEFFICIENTS
from ..._data.reduced.borel import Divergent
from ..._data.reduced.cuts import LeftCut, TwoCuts
from ..._data.reduced.growth import Growth
from ..._data.reduced.unbounded import Tail, Unbounded
from .fields import Exact, Flag, Many, Part, Real, Record, Whole
from .records import FIRST, FOUND, SIZE

_TAIL = Part("tail").or_none()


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
        rate_error=Real(0, 1).added(5, 0.0),
        other_growth=Part("growth").or_none().added(5, None),
        power=Real(-1e5, 1e5).or_none().added(5, None),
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
        is_steep=Flag().dropped(5),
        first=FIRST,
        rules={"a tail, and a range to show": lambda one: one.tails() and one.shown[0] < one.shown[1]},
    ),
    Record("tail", Tail, height=SIZE, length=Real(1e-150, 1e150)),
)
