"""A state of a correlator, fitted again from later and later first times."""

from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.options import finite_array
from .._base.progress import with_progress
from .._base.types import Floats
from .._data.combining import labels_of, window
from .._data.data import Data
from .._data.kernels.kinds import Decay
from .._data.series import data_of, series_around
from .._methods.settings import Settings
from .fitting import refitted
from .poles import poles_of
from .state import State

_MOST_FIRSTS, _USUAL_FIRSTS = 200, 10


class Stability(NamedTuple):
    firsts: Floats
    positions: Floats
    errors: Floats
    warned: Floats


def require_states(data: Data, settings: Settings | None) -> Settings:
    if data.convention.kind != Decay.kind:
        raise InputError(f"a stability plot is for a correlator, and this is a {data.convention.kind}")
    if not settings or not settings.poles:
        raise InputError("a stability plot needs a fit that was made with poles= (--poles)")
    return settings


def stability_of(state: State, rank: int, firsts: Any) -> Stability:
    """With a period, as many times are left out at the far end. A fit that is refused gives NaN."""
    settings = require_states(data := data_of(state.series), state.settings)
    times, period = labels_of(data.convention, data.rows), getattr(data.convention, "period", None) or np.inf
    if firsts is None:
        early = np.unique(np.minimum(times, period - times))
        firsts = early[np.unique(np.linspace(0, (len(early) - 1) // 2, _USUAL_FIRSTS).astype(int))]
    if not 0 < len(firsts := finite_array(firsts, "firsts").ravel()) <= _MOST_FIRSTS:
        raise InputError(f"firsts must have from 1 to the limit of {_MOST_FIRSTS} times, not {len(firsts):,}")
    found = np.full((len(firsts), 3), np.nan)
    for index, first in enumerate(with_progress(firsts.tolist(), "fits")):
        own = series_around(window(data, first, min(times.max(), period - first)))
        try:
            again = refitted(own, settings, 1)
        except InputError:
            continue
        pole = poles_of(again, state.channel)[rank]
        found[index] = pole.position, pole.position_error, bool(again.warnings)
    return Stability(firsts, *found.T)
