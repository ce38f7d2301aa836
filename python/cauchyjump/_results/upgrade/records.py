"""The records and the fields that formats 1, 2 and 4 share, and later ones lack."""

from typing import Any

from ..._base.limits import MAX_K
from ..._data.equations import Equation, Frame
from ..._methods.pade.rationals import Rationals
from ..._methods.settings import METHODS
from ..saved.fields import Array, Flag, Many, Part, Real, Record, Text, Whole
from ..saved.records import COSINE, FRACTION, MODERATE, MOST_EXPONENT, SIZE, TEXTS
from .shapes import LENGTHS

POWER = Real(-1000, 1000)
WARP = Text("plain", "root", "angle", "far")
NARROWING: dict[str, Any] = {
    "directions": Array("seen", "terms", each=COSINE),
    "left": Array("seen", each=FRACTION),
}

SUM: dict[str, Any] = {
    "coefficients": Array(None, each=MODERATE),
    "noise": Part("noise"),
    "rules": {"a term": lambda curve: len(curve.coefficients)},
}
ENSEMBLE: dict[str, Any] = {
    "members": Part("rationals"),
    "shares": Array(None, each=Real(1e-6, 1)),
    "coarser": Part("rationals"),
    "coarser_weights": Array(None, each=FRACTION),
    "redrawn": Part("rationals"),
    "redrawn_from": Many(Whole(0, MAX_K)),
    "rules": {
        "a share for each member": lambda curve: 0 < len(curve.shares) == len(curve.members.gains),
        "a weight for each coarser fit": lambda curve: len(curve.coarser_weights) == len(curve.coarser.gains),
        "a member for each redrawn fit": lambda curve: (
            len(curve.redrawn_from) == len(curve.redrawn.gains)
            and max(curve.redrawn_from, default=0) < len(curve.shares)
        ),
    },
}
SOLUTION: dict[str, Any] = {
    "frame": Part("frame"),
    "equation": Part("equation"),
    "draws": Many(Part("equation")),
    "rivals": Many(Part("equation")).kept_as("alternatives"),
    "distrust": FRACTION,
    "windows": Array(None, 3, each=MODERATE),
    "zones": Array(None, 2, each=MODERATE),
    "divergent": Array(None, each=FRACTION),
    "poles": Array(None, 2, each=MODERATE),
    "tail": Real(0, 0.995),
    "rules": {
        "windows within [0, 1]": lambda curve: all(0 <= low < high <= 1 for low, high, _ in curve.windows),
        "zones on the support": lambda curve: all(
            one[1] > 0 and curve.frame.spans(*one) for one in curve.zones
        ),
        "poles within [0, 1]": lambda curve: all(0 <= t <= 1 for t, _ in curve.poles),
    },
}

COMMON: dict[str, Any] = {
    "series": Part("series"),
    "method": Text(*METHODS),
    "positive": Flag(),
    "exponent": Whole(-MOST_EXPONENT, MOST_EXPONENT),
    "noise": Part("noise"),
    "noise_description": Text(),
    "remarks": TEXTS,
}
FORM: dict[str, Any] = {
    "kinds": Many(Text(*LENGTHS), least=1),
    "warp": Array(3, each=MODERATE),
    "soft": Flag(),
    "mode": Array("terms", each=Real(-1e6, 1e6)),
    "sizes": Array("terms", each=SIZE),
    **NARROWING,
}
FORM_RULES = {
    "parameters for each part": lambda one: sum(LENGTHS[kind] for kind in one.kinds) <= len(one.mode),
    "a warp of some size": lambda one: one.warp[1:].min() > 1e-100,
}

EARLY_RECORDS = (
    Record(
        "rationals",
        Rationals,
        gains=Array("fits"),
        powers=Array("fits", each=POWER),
        inverse_zeros=Array("fits", "order", dtype=complex),
        inverse_poles=Array("fits", "order", dtype=complex),
    ),
    Record(
        "frame", Frame, shift=Real(-1e20, 1e20), first=Whole(0, 1), step=Whole(1, 2), unit=Whole(-500, 500)
    ),
    Record(
        "equation",
        Equation,
        high=Array("orders", "degrees", each=COSINE),
        low=Array("orders", "degrees", each=COSINE),
        source=Array(None, each=MODERATE),
        series=Array(None, each=Real()),
        radius=Real(1, 1e5),
        rules={"from 1 to 500 terms": lambda equation: 0 < equation.high.size <= 500},
    ),
)
