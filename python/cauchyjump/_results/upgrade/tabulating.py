"""What every old format needs to become tables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._base.quadrature import first_edges, panel_rule
from ..._base.tables import ORDER, Panels, resolving_edges
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._data.measurements import Basis
from ..._methods.gaussian import GRID, table_edges, typical
from ..._methods.posterior import Curve

_PANELS = 24
# A standard deviation is held to this fraction of itself.
_OF_ITSELF = 1e-3


@dataclass(frozen=True)
class Formula(Curve):
    function: Callable[[Floats], Floats]
    marks: Floats

    def values(self, t: Floats) -> Floats:
        return self.function(t)

    def features(self) -> Floats:
        return self.marks


def mean_and_edges(
    mean: Curve, deviation: Callable[[Floats], Floats], convention: Convention
) -> tuple[Panels, Floats]:
    """The table of the mean, and edges that also hold its standard deviation."""
    edges, error = table_edges(mean, convention, _PANELS, 0.0), typical(deviation(GRID))
    finer = resolving_edges(
        lambda t: deviation(t)[None],
        edges,
        lambda t: _OF_ITSELF * (deviation(t) + _OF_ITSELF * error) + 1e-300,
    )
    return Panels.of(lambda t: mean.values(t)[None], edges), finer


def rule_for(edges: Floats, basis: Basis) -> tuple[Floats, Floats]:
    both = np.union1d(edges, first_edges(1, np.asarray(basis.edges), depth=0))
    t, weights = panel_rule(both[:-1], both[1:], ORDER)
    return t.ravel(), weights.ravel()
