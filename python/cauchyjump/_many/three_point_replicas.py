"""Replicas of a fit of three-point functions, by its linear response."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.calls import public
from .._base.errors import InputError
from .._base.options import real_array
from .._base.types import Floats
from .._data.series import data_of
from .._data.three_point import ThreePoint
from .._results.poles import Pole, moved_poles
from .._results.state import State
from .._results.three_point_fit import quantities_of


class EndReplicas(NamedTuple):
    poles: tuple[tuple[Pole, ...], ...]


def _flat(rows: Any, data: ThreePoint) -> Floats:
    if not isinstance(rows, Mapping):
        return real_array(rows, "rows")
    keys = [*("source", "sink")[: len(data.ends)], *data.separations]
    if {*rows} != {*keys}:
        raise InputError(f"rows must have the keys {keys}, not {list(rows)}")
    arrays = {key: np.atleast_2d(real_array(rows[key], f"rows[{key!r}]")) for key in keys}
    for key, array in arrays.items():
        if len(array) != len(arrays["source"]) or (isinstance(key, int) and array.shape[1] != key + 1):
            raise InputError(
                f"rows[{key!r}] has the shape {array.shape}: each needs as many replicas as the source, "
                "and T + 1 times"
            )
    cut = (
        one[:, data.margin : key + 1 - data.margin] if isinstance(key, int) else one
        for key, one in arrays.items()
    )
    return np.hstack([one.reshape(len(one), -1) for one in cut])


@public
class ThreePointBatch:
    """`matrix_elements` has a V for each replica, and `source.poles` and `sink.poles` their states.

    Their scatter is the error that the data's noise causes.
    """

    __module__ = "cauchyjump"

    def __init__(self, state: State, rows: Any) -> None:
        assert state.transition
        joint, data = state.transition, data_of(state.transition.series).three_point
        if (table := _flat(rows, data)).shape[1:] != (len(joint.series),) or not len(table):
            raise InputError(
                f"rows must each have the {len(joint.series):,} values of fit.series.values, but have "
                f"the shape {table.shape}"
            )
        changes, size = (data.as_held(table) - data.held) @ joint.gain.T, joint.elements[0].size
        self.matrix_elements: Floats = (quantities_of(state)[0] + changes)[:, :size].reshape(
            -1, *joint.elements.shape[1:]
        )
        ends = []
        for end in (state, *joint.sinks):
            own = changes[:, size : (size := size + joint.elements.shape[1] * (1 + len(end.basis)))].reshape(
                len(table), -1, 1 + len(end.basis)
            )
            pairs = np.stack(np.broadcast_arrays(own[..., :1], end.rescaled(own[..., 1:], -1)), axis=-1)
            ends.append(
                EndReplicas(
                    moved_poles(end, np.moveaxis(pairs, 2, 0).reshape(len(end.basis), len(table), -1), True)
                )
            )
        self.source, self.sink = ends[0], ends[-1]

    def __len__(self) -> int:
        return len(self.matrix_elements)
