"""Runs the chains on one spectrum's whitened data, for as long as they need."""

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Floats
from ..._data.significance import highest_chi_squared
from ..posterior import Convergence
from .convergence import convergence_of
from .prior import Prior, profiles

CHAINS, DRAWS = 4, 100
# Rounds at `effort=1`: those of annealing, those that are dropped after it, and those between two draws.
_ANNEALING, _WARM_UP, _THINNING = 300, 100, 7
# The lengths of the sets of chains that run in turn, until their draws are worth so many independent ones.
_LENGTHS, _ENOUGH = (1, 1, 2, 2, 4), 20
# Fewer data than these are cheap to fit and leave long tails, so they get more draws: up to so many times.
_FEW, _MOST_MORE = 19, 2.5
# A chain is stuck if its mean χ² lies above the best chain's by so many standard deviations of χ².
_STUCK = 2.0
# If even that is so many times the highest χ² that noise explains, later chains anneal this many times as
# long.
_FAR, _PATIENCE = 3.0, 4
# R̂ is that of the weight under so many bells, at even quantiles of the mean.
_WATCHED = 8


class Design(NamedTuple):
    """data = Σ masses · kernels + white noise, with the kernels indexed [channel, knot, datum].

    The spectrum has a weight of about one, and a standard deviation of `bulk` knots. A `guess` has its
    masses.
    """

    kernels: Floats
    data: Floats
    bulk: float
    is_mirrored: bool = False
    guess: Floats | None = None


class Chains(NamedTuple):
    """`masses` is indexed [draw, channel, knot], from so many `chains`.

    `guessed` is the fraction of them that follows the guess.
    """

    masses: Floats
    chi_squared: Floats
    guessed: float
    chains: int
    convergence: Convergence


def sampler_for(design: Design, prior: Prior, threads: int) -> _core.Sampler:
    channels, knots, rank = design.kernels.shape
    heights, widths = profiles(knots)
    envelopes = np.ones((len(heights), knots))
    if design.guess is not None:
        # One more shape: the guess, under a bell that is ten times as wide as other atoms.
        bells = np.exp(-((np.arange(1.0 - knots, knots) / (10 * widths[:, None])) ** 2) / 2)
        heights, envelopes = np.concatenate([heights, bells[None]]), np.vstack([envelopes, design.guess])
    return _core.Sampler(
        (heights, envelopes, widths.tolist(), design.is_mirrored),
        design.kernels,
        design.data.tolist(),
        [prior.for_core(knots, design.bulk, rank // channels)] * channels,
        threads,
    )


def _watched(masses: Floats, chi_squared: Floats) -> Floats:
    flat = masses.reshape(len(masses), -1)
    mean = flat.mean(axis=0) + 1e-300
    quantiles = (np.cumsum(mean) - mean / 2) / mean.sum() * _WATCHED - 0.5
    bells = np.exp(-2 * np.subtract.outer(quantiles, np.arange(_WATCHED)) ** 2)
    # The band follows the roughness of the draws, which changes more slowly than any weight.
    roughness = np.log(np.einsum("dk,dk->d", flat, flat) + 1e-300)
    return np.column_stack([flat @ bells, chi_squared, roughness]).reshape(-1, DRAWS, _WATCHED + 2)


def run_chains(design: Design, prior: Prior, seed: tuple[int, ...], effort: float, threads: int) -> Chains:
    """Where chains mix slowly, fresh ones find more than the old ones would.

    All that reach the data count alike.
    """
    sampler, runs, patience = sampler_for(design, prior, threads), [], 1
    enough = _ENOUGH * min(max(_FEW / len(design.data), 1), _MOST_MORE)
    for number, length in enumerate(_LENGTHS):
        annealing, warm_up, thinning = (
            math.ceil(length * effort * one) for one in (_ANNEALING, _WARM_UP, _THINNING)
        )
        seeds = np.random.SeedSequence((*seed, number)).generate_state(CHAINS, np.uint64).tolist()
        runs.append(sampler.run(seeds, (patience * annealing, warm_up, DRAWS, thinning), threads))
        masses, traces = map(np.concatenate, zip(*runs, strict=True))
        misfits = traces[:, 0].reshape(-1, DRAWS).mean(axis=1)
        sound = np.repeat(misfits <= misfits.min() + _STUCK * math.sqrt(2 * len(design.data)), DRAWS)
        masses, traces = masses[sound], traces[sound]
        convergence, count = convergence_of(_watched(masses, traces[:, 0])), len(masses) // DRAWS
        if misfits.min() > _FAR * highest_chi_squared(len(design.data)):
            patience, convergence = _PATIENCE, convergence._replace(effective_draws=0.0)
        if count >= CHAINS and convergence.effective_draws >= enough:
            break
    guessed = 0.0 if design.guess is None else float(traces[:, -1].sum() / (traces[:, 1:].sum() + 1e-300))
    kept = np.arange(CHAINS * DRAWS) * count // CHAINS
    return Chains(masses[kept], traces[kept, 0], guessed, count, convergence)
