"""The records of terms, channels, joined series, matrices and the options of a fit."""

import math
from typing import Any

import numpy as np

from ..._base.limits import MAX_ELEMENTS, MAX_K, MAX_VALUES
from ..._data.elements import Elements
from ..._data.kernels.channels import Channels
from ..._data.kernels.joined import Joined, Source
from ..._data.kernels.powers import InversePowers, Powers
from ..._data.kernels.terms import Terms
from ..._data.kernels.thermal import LegendreTime
from ..._methods.options import RULES
from ..._methods.settings import METHODS, Settings
from .fields import Array, Exact, Flag, Many, Part, Real, Record, Text, Whole
from .records import AXIS, DECAY, FIRST, LENGTH, MODERATE, TERMS, THERMAL

_POWERS: dict[str, Any] = {
    "role": "convention",
    "terms": TERMS,
    "first": FIRST,
    "count": Whole(1, MAX_VALUES),
}

_STAGGERING = {
    "whole times": lambda one: not (one.staggered and (np.append(one.times, one.period or 0) % 1).any())
}


def _settings(rule: str | None, k0: int | None, **rest: Any) -> Settings:
    return Settings(truncation=rule or k0 or 0, **rest)


class _SettingsView:
    def __init__(self, settings: Settings) -> None:
        vars(self).update(vars(settings))
        is_rule = isinstance(settings.truncation, str)
        self.rule = settings.truncation if is_rule else None
        self.k0 = None if is_rule else settings.truncation


SEVERAL_RECORDS = (
    Record(
        "terms",
        Terms,
        rows=Array(None, None, each=MODERATE),
        fits_constant=Flag(),
        constant=Array(None),
        rules={
            "a row for the constant": lambda one: len(one.rows) >= one.fits_constant and len(one.constant)
        },
    ),
    Record(
        "elements",
        Elements,
        shape=Many(Whole(1, MAX_ELEMENTS), most=2),
        is_complex=Flag(),
        rules={
            "two axes or none, within the limit": lambda one: (
                len(one.shape) != 1 and math.prod(one.shape) <= MAX_ELEMENTS
            )
        },
    ),
    Record(
        "channels",
        Channels,
        role="convention",
        **DECAY | {"rules": DECAY["rules"] | _STAGGERING},
        staggered=Flag(),
        backward=Flag(),
    ),
    Record(
        "legendre",
        LegendreTime,
        role="convention",
        **THERMAL,
        orders=Array(None, each=Real(0, 1000)),
        beta=LENGTH,
    ),
    Record("powers", Powers, axis=Part("interval"), **_POWERS),
    Record("inverse powers", InversePowers, axis=Part("half line"), **_POWERS),
    Record(
        "joined", Joined, role="convention", axis=AXIS, terms=TERMS, sources=Many(Part("source"), least=1)
    ),
    Record(
        "source",
        Source,
        kernel=Part("convention").apart(),
        is_integral=Flag(),
        is_stated=Flag(),
        samples=Whole(2, 2**53).or_none(),
        rules={"a kernel": lambda one: hasattr(one.kernel, "axis")},
    ),
    Record(
        "settings",
        Settings,
        make=_settings,
        view=_SettingsView,
        method=Text(*METHODS),
        rule=Text(*RULES).or_none(),
        k0=Whole(0, MAX_K).or_none(),
        norm_squared=Exact(signed=False).or_none(),
        plateau_length=Whole(1, 10_000),
        k_max=Whole(0, MAX_K).or_none(),
        positive=Flag().or_none(),
        poles=Whole(0, 16).or_none(),
        signed=Flag(),
        density=Flag(),
        seed=Whole(0, 2**128).added(5, 0),
        effort=Real(1e-3, 1e4).added(5, 1.0),
    ),
)
