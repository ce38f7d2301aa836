"""Multi-state fits: above the states that are asked for lie more, or a continuum, under one broad prior.

Each further state is a gap above the last, and about as heavy as the highest one that is asked for. A state
that is both light and very near could hide in any data, and would leave no energy with a useful error. So it
is believed only where the data demand it.
"""

import math
from collections.abc import Sequence

import numpy as np

from .parts import Lump, Part
from .search import Form, Mode, Search, ranked

# The gap is equally likely to be any of these times the length that the data resolve. Nearer states are one.
_GAPS = 2.0 ** np.arange(-1, 5)
# Each stands for the gaps up to halfway to the next.
_GAP_SPREAD = 0.35
# The prior on a logarithm of weight: within a factor of e.
_WEIGHT_SPREAD = 1.0
_MOST_STATES = 5
# Another state that changes the log evidence by less than this does not show in the data.
_UNSEEN = 0.3


def _anchored(part: Part, weight: float, z: float, gap: float) -> Part:
    """The part, with the prior of something of this log `weight` at z."""
    rows = part.rows.copy()
    rows[:, :2] = [[weight, math.log(z)], [_WEIGHT_SPREAD, _GAP_SPREAD * gap / z], [weight, math.log(z)]]
    return part._replace(rows=rows)


def towers(search: Search, poles: tuple[Part, ...], top: Lump, rivals: Sequence[Mode]) -> list[Mode]:
    """`top` is the highest of the `poles`. One state is added at a time, to the mode found before."""
    priors, found = search.priors, list[Mode]()
    growing = dict.fromkeys((_GAPS * search.resolution(top.centre)).tolist(), poles)
    scores = dict.fromkeys(growing, -math.inf)
    for rank in range(1, _MOST_STATES + 1):
        for gap, below in list(growing.items()):
            z = top.centre + rank * gap
            width = gap * math.sqrt(rank)
            state = _anchored(
                priors.narrow(Lump(top.weight, z, 0.0)),
                math.log(top.weight / math.sqrt(2 * math.pi)),
                z,
                width,
            )
            # A continuum with a state's weight in each gap.
            onset = _anchored(priors.onset(z, 1.0), math.log(top.weight / gap), z, width)
            found += search.fit([Form((*below, onset))], [*rivals, *found]) if rank < 3 else []
            modes = search.fit([Form((*below, state))], patient=True)
            found += modes
            if not modes or modes[0].score < scores[gap] + _UNSEEN:
                del growing[gap]
            else:
                growing[gap], scores[gap] = modes[0].form.parts, modes[0].score
    return ranked(found)
