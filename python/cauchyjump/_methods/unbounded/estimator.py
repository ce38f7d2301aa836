"""Fits log-densities with many tails and processes to the moments, and weighs them by their evidence.

Each mode minimises ‖θ‖² + χ². With J the slopes of the data in θ and C their noise, Laplace's evidence is
exp(−(‖θ‖² + χ²)/2)/√det(C + J Jᵀ).
"""

import math
from itertools import cycle, product
from typing import NamedTuple

import numpy as np

from ..._base.piecewise import Piecewise, expand
from ..._base.quadrature import first_edges, panel_rule
from ..._base.types import Floats
from ..._data.gauss_nodes import recurrence
from ..._data.problem import Noise, Problem
from ..._data.reduced.polynomials import MOST_MOMENTS, products_for, response
from ..bayes.guess import FAMILY, Guess
from ..candidate import Candidate
from ..weighting import Weighed, softmax
from .density import TRENDS, Frame, LogDensity, exponential, terms

# The p of the tails. Toward 0 a half-line's is that of a log-normal.
_POWERS = {False: (0.1, 0.5, 1.0, 1.5, 2.0, 3.0, 6.0), True: (1.0, 1.5, 2.0, 4.0, 6.0)}
# The processes on log g: their standard deviations, their lengths in v, and Gaussian or else Matérn 5/2.
_SIZES, _LENGTHS, _SMOOTH = (0.03, 0.3, 1.5), (0.2, 0.4, 0.8), (True, False)
# Beside the smallest processes, the trends may also be this many times freer, as two wells need.
_FREE = 8.0
# With a guess, the trends may move by this share of what they may without.
_BESIDE_A_GUESS = 0.2
# The accuracy of the quadrature, and so the least noise on the integrals of the qₙ.
_FLOOR = 1e-9
# A step is damped by a noise of this share of the miss, and changes log g by at most so much where it counts.
_DAMPING, _LONGEST, _COUNTS = 0.05, 1.5, -9.0
# Steps toward the mode, and then steps that only close the miss.
_STEPS, _CLOSING = 40, 8
# A search is given up once ‖θ‖² is this large.
_HOPELESS = 800.0
# Laplace's evidence is rough, and no prior is right, so the weights are tempered.
_TEMPERATURE = 3.0
_MOST_KEPT = 24
# No number of moments proves a density analytic, so the Matérn processes keep a share that shows in a band.
_LEAST_ROUGH = 0.125
# A share of the weight in the first panel, or of the last qₙ in the last, that shows a fit to be cut off.
_CUT_OFF = 1e-4


class _Task(NamedTuple):
    """data = kernels @ g(t) + noise @ white, where g has about unit weight."""

    frame: Frame
    t: Floats
    kernels: Floats
    data: Floats
    noise: Floats


def _spectra(frame: Frame) -> Floats:
    """The size of each cosine, with a row for each process."""
    rows = []
    for size, length, smooth in product(_SIZES, _LENGTHS, _SMOOTH):
        squares = (length * frame.frequencies) ** 2
        sizes = np.exp(-squares / 4) if smooth else (1 + squares / 5) ** -1.5
        rows.append(sizes * size * math.sqrt(2 / (sizes @ sizes)))
    return np.array(rows)


def _modes(task: _Task, base: Floats, rows: Floats, sizes: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For each row of `sizes`: θ, the miss, J and g. It takes Gauss–Newton steps in the space of the data."""
    count, theta = len(task.data), np.zeros(sizes.shape)
    matters, busy = np.log(np.abs(task.kernels).max(axis=0)), np.arange(len(sizes))

    def at(chosen: Floats, own: Floats) -> tuple[Floats, Floats, Floats]:
        logs = base + (chosen * own) @ rows
        weighted = task.kernels * exponential(logs)[:, None, :]
        slopes = (weighted.reshape(-1, len(base)) @ rows.T).reshape(len(own), count, -1) * own[:, None, :]
        return logs, task.data - weighted.sum(axis=2), slopes

    for limit, pull in ((_STEPS, 1.0), (_CLOSING, 0.0)):
        busy = np.arange(len(sizes))
        for _ in range(limit):
            own, now = sizes[busy], theta[busy]
            logs, miss, slopes = at(now, own)
            # What the noise explains needs no damping.
            beyond = (np.abs(miss) - 3 * np.linalg.norm(task.noise, axis=1)).clip(0).max(axis=1)
            damping = (_FLOOR + pull * _DAMPING * beyond)[:, None, None] * np.eye(count)
            noise = np.broadcast_to(task.noise, (len(busy), *task.noise.shape))
            q, r = np.linalg.qr(np.concatenate([slopes, noise, damping], axis=2).transpose(0, 2, 1))
            target = miss + np.einsum("hnm,hm->hn", slopes, now)
            kept = np.einsum("hmn,hn->hm", q[:, : now.shape[1]], _solved(r, target))
            # Closing moves θ only where the data see it.
            seen = np.einsum("hmn,hn->hm", *_projector(slopes, now)) if not pull else now
            step = kept - seen
            change = (step * own) @ rows
            counts = np.maximum(logs, logs + change) + matters > _COUNTS
            room = np.maximum(_COUNTS - logs - matters, 0) * (change > 0) + _LONGEST
            share = 1 / np.where(counts, np.abs(change) / room, 0).max(axis=1).clip(1)
            theta[busy] += share[:, None] * step
            moving = np.abs(step).max(axis=1) > (0.01 if pull else _FLOOR)
            if not len(busy := busy[moving & ((theta[busy] ** 2).sum(axis=1) < _HOPELESS)]):
                break
    logs, miss, slopes = at(theta, sizes)
    return theta, miss, slopes, exponential(logs)


def _solved(r: Floats, target: Floats) -> Floats:
    return np.asarray(np.linalg.solve(r.transpose(0, 2, 1), target[..., None])[..., 0])


def _projector(slopes: Floats, theta: Floats) -> tuple[Floats, Floats]:
    q = np.linalg.qr(slopes.transpose(0, 2, 1))[0]
    return q, np.einsum("hmn,hm->hn", q, theta)


def _fits(task: _Task, mass: float, power: float, guess: Piecewise | None) -> list[tuple[Candidate, bool]]:
    """Each with whether its process is the smooth kind."""
    frame, spectra, count = task.frame, _spectra(task.frame), len(task.data)
    sizes = np.hstack([np.full((len(spectra), TRENDS), 1.0 if guess is None else _BESIDE_A_GUESS), spectra])
    if guess is None:
        free = sizes[: len(_LENGTHS) * len(_SMOOTH)].copy()
        free[:, :TRENDS] = _FREE
        sizes = np.vstack([sizes, free])
    with np.errstate(all="ignore"):
        theta, miss, slopes, values = _modes(task, *terms(frame, power, guess, task.t), sizes)
    factor = np.linalg.qr(np.hstack([task.noise, _FLOOR * np.eye(count)]).T).R.T
    found = []
    for own, mode, missed, slope, g, smooth in zip(sizes, theta, miss, slopes, values, cycle(_SMOOTH)):
        white = np.linalg.solve(factor, np.column_stack([missed, slope]))
        chi_squared, last = float(white[:, 0] @ white[:, 0]), np.abs(task.kernels[-1]) * g
        ends = last[-10:].sum(), last[:10].sum() if frame.is_line else task.kernels[0, :10] @ g[:10]
        # Under the prior, ‖θ‖² + χ² is itself a χ² of `count` degrees.
        if not (mode @ mode + chi_squared < count + 6 * math.sqrt(2 * count) and max(ends) < _CUT_OFF):
            continue
        directions, strengths, _ = np.linalg.svd(white[:, 1:].T, full_matrices=False)
        left = 1 / np.hypot(1, strengths)
        score = float(np.log(left).sum() - (mode @ mode + chi_squared) / 2)
        # The constant trend takes g from unit weight to its own.
        mode[0] += math.log(mass) / (3 * own[0])
        density = LogDensity(frame, power, guess, own, mode, np.ascontiguousarray(directions.T), left)
        family = "tails" if guess is None else FAMILY
        found.append((Candidate(family, density, score, float((1 - left**2).sum()), gives_back=True), smooth))
    return found


def _log_table(guess: Guess, task: _Task) -> Piecewise | None:
    """Of a guess at g, with unit weight. Where it is zero, the plainest trend stands in, far down."""
    mass = task.kernels[0] @ np.asarray(guess(task.t)).clip(0)
    if not 0 < mass < math.inf:
        return None

    def logs(t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            own = np.log(np.asarray(guess(t)).clip(0) / mass)
        return np.where(own > -np.inf, own, task.frame.trends(t, 2.0)[0] + _COUNTS)[None]

    edges = np.concatenate([[0], task.frame.marks, [1]])
    return Piecewise(edges, expand(logs, edges[:-1], edges[1:], 6))


def _thinned(found: list[Candidate], weights: Floats) -> Weighed:
    """By systematic sampling along the weights. The heaviest alone would leave out all the roughest."""
    order = np.argsort(-weights, kind="stable")
    places = np.searchsorted(np.cumsum(weights[order]), (np.arange(_MOST_KEPT) + 0.5) / _MOST_KEPT)
    kept, counts = np.unique(places, return_counts=True)
    return Weighed([found[index] for index in order[kept]], counts / _MOST_KEPT, counts / _MOST_KEPT)


def propose(problem: Problem, noise: Noise, is_line: bool, guess: Guess | None) -> Weighed | None:
    """None if no non-negative density with a tail gives the moments. `guess` is one at g(t)."""
    (diagonal, beside), count = recurrence(problem, noise), min(len(problem), MOST_MOMENTS)
    if (
        len(diagonal) < 2
        or problem.raw_values[0] <= 0
        or not 0 < (mean := diagonal[0] - float(problem.shift)) < 1
    ):
        return None
    frame, products = (
        Frame(float(mean), float(beside[0]), is_line),
        products_for(problem, noise, count, is_line, 1),
    )
    edges = first_edges(1, frame.marks, depth=0)
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 10))
    integrals, signs, logs = products.measure(problem)
    mixing = response(signs, logs, noise.log2_sigma)
    mixing = mixing if noise.factor is None else mixing @ noise.factor[:count, :count]
    mass = float(integrals[0])
    task = _Task(frame, t, products(t + float(problem.shift)) * weights, integrals / mass, mixing / mass)
    found = [one for power in _POWERS[is_line] for one in _fits(task, mass, power, None)]
    scores = [one.score - math.log(len(_POWERS[is_line])) for one, _ in found]
    if guess and (table := _log_table(guess, task)):
        guessed = _fits(task, mass, 1.0, table)
        found, scores = found + guessed, scores + [one.score for one, _ in guessed]
    if not found:
        return None
    logs, is_rough = np.array(scores) / _TEMPERATURE, ~np.array([smooth for _, smooth in found])
    shares = softmax(logs)
    if is_rough.any() and (lack := _LEAST_ROUGH - shares[is_rough].sum()) > 0:
        shares = (1 - lack) * shares + lack * softmax(np.where(is_rough, logs, -np.inf))
    return _thinned([one for one, _ in found], shares)
