"""The records that format 4 adds: terms, channels, joined series, matrices, and fits of several spectra."""

import math
from typing import Any

import numpy as np

from ..._base.limits import MAX_ELEMENTS, MAX_K, MAX_VALUES
from ..._data.elements import Elements
from ..._data.kernels.channels import Channels
from ..._data.kernels.data import KernelData
from ..._data.kernels.joined import Joined, Source
from ..._data.kernels.powers import InversePowers, Powers
from ..._data.kernels.terms import Terms
from ..._data.kernels.thermal import LegendreTime
from ..._data.series import data_of
from ..._methods.estimators import ESTIMATORS
from ..._methods.joint.curves import Levels, Polygon
from ..._methods.model import Settings
from ..._methods.options import RULES
from ..joint import JointState
from .fields import Array, Earlier, Exact, Flag, Many, Part, Real, Record, Text, Whole
from .records import AXIS, DECAY, FIRST, LENGTH, MODERATE, SHARE, SIGN, SIZE, TERMS, TEXTS, THERMAL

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


def _is_whole(state: JointState) -> bool:
    if not isinstance(data := data_of(state.series), KernelData):
        return False
    count, shape = len(data.elements), data.elements.shape
    sizes = {tuple(table.shape[1] for table in one.posterior.mean.mixture.poles) for one in state.spectra}
    return (
        len(state.signs) == len(state.channels) > state.channel
        and (len(state.spectra), len(state.noises), len(sizes)) == (count * len(state.signs), count, 1)
        and {len(one.log2_sigma) for one in state.noises}
        | {len(data_of(one.series)) for one in state.spectra}
        == {data.rows}
        and (not state.element or (len(shape) == 2 and all(np.less(state.element, shape))))
    )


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
        method=Text(*ESTIMATORS),
        rule=Text(*RULES).or_none(),
        k0=Whole(0, MAX_K).or_none(),
        norm_squared=Exact(signed=False).or_none(),
        plateau_length=Whole(1, 10_000),
        k_max=Whole(0, MAX_K).or_none(),
        positive=Flag(),
        poles=Whole(0, 16).or_none(),
        signed=Flag(),
        density=Flag(),
    ),
    Record(
        "levels",
        Levels,
        role="gaussian",
        convention=Earlier("convention"),
        positions=Array("states", each=MODERATE),
        widths=Array("states", each=SIZE),
        weights=Array("states", each=MODERATE),
        rows=Array("deviations", None, each=MODERATE),
        noisy=Array("deviations", each=SHARE),
        rules={
            "positions from the start of the support": lambda one: (
                one.positions.min(initial=math.inf) >= one.convention.support[0]
            ),
            "deviations of each position and weight": lambda one: one.rows.shape[1] == 2 * len(one.positions),
        },
    ),
    Record(
        "polygon",
        Polygon,
        role="gaussian",
        knots=Array("knots", each=SHARE),
        heights=Array("knots", each=MODERATE),
        rows=Array("deviations", "knots", each=MODERATE),
        noisy=Array("deviations", each=SHARE),
        rules={"rising knots": lambda one: len(one.knots) > 2 and np.diff(one.knots).min() >= 0},
    ),
    Record(
        "several spectra",
        JointState,
        role="fit",
        series=Part("series"),
        method=Text(*ESTIMATORS),
        positive=Flag(),
        noise_description=Text(),
        remarks=TEXTS,
        warnings=Many(Part("warning")),
        notes=Part("notes"),
        spectra=Many(Part("inference").apart(), least=1),
        signs=Many(SIGN),
        noises=Many(Part("noise").apart()),
        share_deviations=Flag(),
        settings=Part("settings").or_none(),
        channel=Whole(0, 3),
        element=Many(Whole(0, MAX_ELEMENTS), most=2),
        rules={"a spectrum for each channel and coordinate": _is_whole},
    ),
)
