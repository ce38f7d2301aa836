"""The Gaussian posterior under each linear prior, and its evidence."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.quadrature import first_edges, panel_rule
from ..._base.types import Floats
from ..._data.kernels.channels import channel_edges, side_by_side
from ..._data.measurements import Basis, informative, whitener
from ..problem import Problem
from .mixture import Member
from .priors import DECAYS, ENVELOPES, PRIOR_COUNT, Envelope, envelopes, polynomials, shrinkage

# The evidence of a prior is only as right as the prior, so it is tempered. `make calibrate` finds by how
# much.
_TEMPERATURE = 3.5
# Against the heaviest: a lighter posterior is not worth evaluating.
_LEAST_WEIGHT = 1e-3
_EXTRA_TERMS = 32  # Orders past those that are measured, so that the band holds what the data cannot see.
SIZES = np.exp(np.arange(-5, 13, 0.7))  # The prior's overall size, against data of size one.
_SINGULAR_ODDS = 2.0  # The log odds against a function that is infinite at its threshold.
_NEVER = 1e6
_BULK = 0.498  # Envelopes are normalised within this of t = ½, since some are not square-integrable.
_MOST_KEPT = 2**21  # Entries in the factorised priors that are kept: more than the rows of a bootstrap use.
_REFINED = 1e9  # Below this signal-to-noise ratio, the SVD's rounding is under a millionth of the noise.


class Design:
    """The components that say anything, whitened, as sums over a rule: data = Σ_c kernels_c @ g_c(t) + unit
    noise.
    """

    def __init__(self, basis: Basis, channels: int, is_bounded: bool) -> None:
        self.basis, self.channels, self.is_bounded = basis, channels, is_bounded
        self.count = informative(basis)
        self.terms = self.count // channels + _EXTRA_TERMS
        self.t, self.weights = basis.rule(self.count, self.terms)
        if channels > 1:
            edges = first_edges(self.terms // 6, channel_edges(basis, channels), depth=2)
            self.t, self.weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 16))
        self.whitener = whitener(basis)[: self.count, : self.count]
        self.kernels = self.whitener @ (
            side_by_side(basis.kernels, channels, self.t)[:, : self.count] * self.weights
        )


_design = lru_cache(maxsize=4)(Design)


def whitened(problem: Problem) -> tuple[Design, Floats]:
    is_bounded = math.isfinite(problem.data.convention.support[1])
    design = _design(problem.measurements.basis, len(problem.channels), is_bounded)
    return design, design.whitener @ problem.measurements.components[: design.count]


class _Frame(NamedTuple):
    """A prior at one size: the posterior of zeros, the gain, the map to its mean, and size · A with v."""

    zero: Member
    gain: Floats
    to_mean: Floats
    refinement: tuple[Floats, Floats] | None


class Plan:
    """Every prior, factorised. It depends on the noise alone, so rows share it.

    With C = I + size² A Aᵀ, χ² = dataᵀ C⁻¹ data, and the evidence is Σ exp(−χ²/2)/√det C over the sizes.
    """

    def __init__(self, design: Design, threads: int) -> None:
        t = design.t
        shapes = envelopes(ENVELOPES, t)
        self.norms = np.sqrt(shapes**2 @ (design.weights * (np.abs(t - 0.5) < _BULK)))
        self.decays = [(warp, shrinkage(rate, design.terms)) for warp in DECAYS for rate in DECAYS[warp]]
        longest = {warp: max(len(sizes) for own, sizes in self.decays if own == warp) for warp in DECAYS}
        table = np.concatenate([polynomials(warp, t, length) for warp, length in longest.items()]).T
        self._channels = channels = design.channels
        own = [
            _core.weighted_products(one, shapes / self.norms[:, None], table, threads)
            for one in design.kernels
        ]
        joined = np.stack(own, axis=-1).reshape(len(ENVELOPES), design.count, -1)
        # For each warp and envelope, the matrix that takes the polynomial's coefficients to the data.
        blocks = np.split(joined, channels * np.cumsum(list(longest.values())), axis=2)
        self.responses = dict(zip(longest, blocks, strict=False))
        stacks = [(self.responses[warp], np.repeat(sizes, channels).tolist()) for warp, sizes in self.decays]
        log_odds = np.tile(-_SINGULAR_ODDS * (ENVELOPES[:, 2] < 0), len(self.decays))
        # Only a support without an end has a far part, where the density may be rough unseen.
        is_far = [warp == "far" and rate < 0 for warp in DECAYS for rate in DECAYS[warp]]
        log_odds -= _NEVER * design.is_bounded * np.repeat(is_far, len(ENVELOPES))
        self.priors = _core.Priors(stacks, SIZES.tolist(), log_odds.tolist(), threads)
        self._frames: dict[tuple[int, float], _Frame] = {}
        self._decompositions: dict[int, tuple[Floats, Floats, Floats]] = {}

    def posterior(self, index: int, size: float, data: Floats) -> Member:
        """For data = size · A θ + unit noise, with θ white and A = U diag(s) Vᵀ.

        With v = 1/(1 + size² s²), θ has the mean V diag(size · s · v) Uᵀ data and the variance v along V.
        """
        zero, gain, to_mean, refinement = self.frame(index, size)
        mean, directions = data.dot(to_mean), zero.directions
        if refinement:
            response, variance = refinement
            mean += ((data - response @ mean) @ gain - variance * (directions @ mean)) @ directions
        return Member(zero.warp, zero.envelope, zero.sizes, mean, directions, zero.left, zero.known)

    def frame(self, index: int, size: float) -> _Frame:
        if known := self._frames.get((index, size)):
            return known
        (warp, sizes), shape = self.decays[index // len(ENVELOPES)], index % len(ENVELOPES)
        each = np.repeat(sizes, self._channels)
        response = self.responses[warp][shape, :, : len(each)] * each
        if index not in self._decompositions:
            directions, singular_values, rotation = np.linalg.svd(response.T, full_matrices=False)
            self._decompositions[index] = np.ascontiguousarray(directions.T), singular_values, rotation
        directions, singular_values, rotation = self._decompositions[index]
        variance = 1 / (1 + (size * singular_values) ** 2)
        gain = np.ascontiguousarray(rotation.T * (size * singular_values * variance))
        scaled = size * sizes / self.norms[shape]
        zero = Member(warp, Envelope(*ENVELOPES[shape]), scaled, 0 * each, directions, np.sqrt(variance))
        if len(self._frames) * max(response.size, 4096) >= _MOST_KEPT:
            self._frames.clear()
        # The rows differ in size by up to 1e13, and one refinement wins back what that cost the SVD.
        refinement = (size * response, variance) if size * singular_values[0] > _REFINED else None
        self._frames[index, size] = frame = _Frame(zero, gain, gain @ directions, refinement)
        return frame


plan_for = lru_cache(maxsize=4)(Plan)


def mean_rule(count: int) -> tuple[int, float, float]:
    """The most priors averaged, the temperature, and the least weight. The kernel for rows follows it.

    Fewer are kept where there are many components, since each then costs more and few come near the best.
    """
    return 60 if count <= 20 else 15, _TEMPERATURE, _LEAST_WEIGHT


class Evidence(NamedTuple):
    """Some posteriors, each with the log of its evidence times its prior probability."""

    members: list[Member]
    logs: Floats


def weigh_priors(problem: Problem) -> Evidence:
    """The likeliest."""
    design, data = whitened(problem)
    plan = plan_for(design, problem.threads)
    log_evidence, sizes, _ = plan.priors.scan(data.tolist())
    order = np.argsort(-log_evidence, kind="stable")[: mean_rule(design.count)[0]]
    pairs = zip(order.tolist(), SIZES[sizes[order]].tolist(), strict=True)
    return Evidence(
        [plan.posterior(*one, data) for one in pairs],
        log_evidence[order] - math.log(PRIOR_COUNT * len(SIZES)),
    )


def log_evidence_of_noise(problem: Problem) -> float:
    """The log density of the components under the problem's noise. All of them must be informative."""
    if problem.count < problem.measurements.basis.count:
        return -np.inf
    return float(np.logaddexp.reduce(problem.once(weigh_priors).logs) - np.log(problem.component_noise).sum())
