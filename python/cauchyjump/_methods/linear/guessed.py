"""More linear priors, whose envelope is what the user expects.

    g = guess(t) · size · (θ₀ + ε Σⱼ ρⱼ θⱼ Tⱼ(2u(t) − 1)),        θⱼ ~ N(0, 1)

The size is free, so the guess may be in any units. ε says how far its shape may be off. The evidence weighs
these priors as it does the others, so a wrong guess drops out.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..._base.piecewise import Piecewise
from ..._base.quadrature import first_edges, panel_rule
from ..._base.tables import angles
from ..._base.types import Floats
from .evidence import SIZES, Design, Evidence
from .mixture import Member
from .priors import DECAYS, polynomials, shrinkage

# The ε: from a guess that has only the outline, to one that is good to a per cent or so.
_TOLERANCES = (1.0, 0.2, 0.04)


@dataclass(frozen=True, eq=False)
class GuessedEnvelope:
    """`table` is against φ/π, where t = sin²(φ/2)."""

    table: Piecewise

    def __call__(self, t: Floats) -> Floats:
        return np.asarray(self.table(angles(t) / np.pi)[0])

    @property
    def marks(self) -> Floats:
        return np.asarray(np.sin(np.pi / 2 * self.table.edges) ** 2)


def weigh_guessed(envelope: GuessedEnvelope, design: Design, data: Floats) -> Evidence:
    """For data = size · A θ + unit noise, the evidence is Σ exp(−χ²/2)/√det C, with C = I + size² A Aᵀ."""
    edges = first_edges(design.terms // 2, np.append(envelope.marks, design.basis.edges), depth=0)
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 16))
    kernels = design.whitener @ (design.basis.kernels(t)[: design.count] * (weights * envelope(t)))
    responses = {warp: kernels @ polynomials(warp, t, design.terms).T for warp in DECAYS}
    found = []
    decays = [(warp, rate) for warp in DECAYS for rate in DECAYS[warp]]
    for (warp, rate), tolerance in product(decays, _TOLERANCES):
        decay = shrinkage(rate, design.terms)
        decay[1:] *= tolerance
        found.append(_conditioned(warp, envelope, decay, responses[warp][:, : len(decay)] * decay, data))
    members, logs = zip(*found, strict=True)
    return Evidence(list(members), np.array(logs) - math.log(len(logs) * len(SIZES)))


def _conditioned(
    warp: str, envelope: GuessedEnvelope, decay: Floats, response: Floats, data: Floats
) -> tuple[Member, float]:
    """At the likeliest size, and the log evidence of all sizes. `response` = U diag(s) Vᵀ."""
    directions, singular_values, rotation = np.linalg.svd(response.T, full_matrices=len(data) > len(decay))
    rotated, seen = (rotation @ data).clip(-1e100, 1e100), len(singular_values)
    variances = 1 + np.outer(SIZES, singular_values) ** 2
    logs = (
        -((np.log(variances) + rotated[:seen] ** 2 / variances).sum(axis=1) + (rotated[seen:] ** 2).sum()) / 2
    )
    best = int(np.argmax(logs))
    size, variance, directions = SIZES[best], variances[best], np.ascontiguousarray(directions.T)
    gain = size * singular_values / variance
    mean = (gain * rotated[:seen]) @ directions
    # The rows differ in size by up to 1e13, and one refinement wins back what that cost the SVD.
    missed = rotation[:seen] @ (data - size * response @ mean)
    mean += (gain * missed - directions @ mean / variance) @ directions
    member = Member(warp, envelope, size * decay, mean, directions, 1 / np.sqrt(variance))
    return member, float(np.logaddexp.reduce(logs))
