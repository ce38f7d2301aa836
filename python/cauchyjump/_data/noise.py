"""Settles which noise to use: the stated one, the rounding, or a level found in the data.

In the rotated data of `MomentBasis`, the signal falls by a factor of several at each step while noise stays
level. So noise shows as a turn, and its size is the level past that turn.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.numbers import format_log2
from .._base.types import Floats
from .gauss_nodes import is_a_measure, surest_noise
from .hausdorff import Hausdorff, Noise
from .moment_basis import MOST_VALUES, MomentBasis, basis_for, log2_noise_floor
from .stated_noise import sample_inflation

# The noise estimate and the checks look at this many leading values.
EXAMINED = 128
_SHORT = 24  # So few values may end before their noise shows.
_LEVEL_RANGE = 15.0  # The range, in e-folds, over which an unknown noise level is taken as equally likely.
# A level must exceed the known noise by these factors, as powers of two, before it counts.
_ABOVE_ROUNDING = 1.5
_ABOVE_STATED = 2.3
_HIGHEST_RELATIVE = -3.5  # log₂ of the most relative noise that is looked for: 9%.
_FALLS = (0.5, 0.8, 1.5)  # The e-folds by which a signal is expected to fall in one, two and three steps.
_STEADY = 0.05  # The chance that a component is back near the largest so far, as those of peaks and gaps are.
_GAUSSIAN_ENTROPY = 1.419  # ½ log(2πe).
_IMPLAUSIBLE = 5.0  # A pole of unit weight has components up to √(2k + 1). Nothing has this many times more.
_FLOAT_ROUNDING = -48.0  # log₂ of a rounding that is float64's or finer.
_WORTH_SAYING = 1.05  # A smaller correction of the noise does not show in two digits.
_LN2 = math.log(2)


@dataclass(frozen=True)
class NoiseChoice:
    noise: Noise
    description: str
    remarks: tuple[str, ...] = ()
    # For a short series that shows no turn: levels of noise that could hide below its last component.
    unseen: tuple["NoiseChoice", ...] = ()
    # The rounding alone, if noise was found in values that a non-negative measure gives to their last digit.
    clean: "NoiseChoice | None" = None


class _Turn(NamedTuple):
    log_likelihood: float
    log2_level: float
    # How many values lie past the turn. Zero if there is none.
    tail: int
    log2_last: float


def choose_noise(hausdorff: Hausdorff) -> NoiseChoice:
    if hausdorff.stated is None:
        return _estimated(hausdorff)
    noise = stated_noise(hausdorff)
    stated = hausdorff.stated
    source = stated.source + (", with correlations" if stated.correlation is not None else "")
    if (hausdorff.log2_stated <= hausdorff.log2_rounding).all():
        kind = "rounding only" if np.isfinite(noise.log2_sigma).any() else "the values are exact"
        source = f"{kind}; {source}"
    if stated.samples and not hausdorff.is_zero:
        measured = int((basis_for(noise.head(EXAMINED)).log2_diagonal > 0).sum())
        factor = sample_inflation(stated.samples, min(len(hausdorff), MOST_VALUES), measured)
        noise = replace(noise, log2_sigma=noise.log2_sigma + math.log2(factor))
        source += f"; times {factor:.2g}, as the covariance is itself estimated" * (factor > _WORTH_SAYING)
    if stated.tails is not None:
        noise, source = _with_tails(noise, stated.tails), f"{source}; raised where a few samples dominate"
    return NoiseChoice(noise, _describe(hausdorff, noise, source), (stated.remark,) if stated.remark else ())


def _with_tails(noise: Noise, tails: Floats) -> Noise:
    """The covariance C + D C D, with D = diag(`tails`). Nothing is then better known than under C."""
    growth = np.hypot(1, tails)
    factor = noise.factor
    if factor is not None:
        joined = np.hstack([factor, tails[:, None] * factor]) / growth[:, None]
        factor = np.asarray(np.linalg.cholesky(joined @ joined.T + 1e-14 * np.eye(len(tails))), float)
    return Noise(noise.log2_sigma + np.log2(growth), noise.shift, factor)


def log2_excess(hausdorff: Hausdorff, noise: Noise) -> float:
    """How many times more the data scatter than their stated noise, as a power of two. 0 if they do not.

    A turn alone is no proof, since a signal that falls slowly makes one too. There must also be a test
    statistic that no function on the support explains: a component far larger than the data, or scatter where
    no signal reaches.
    """
    if hausdorff.stated is None or hausdorff.is_zero:
        return 0.0
    basis = basis_for(noise.head(EXAMINED))
    turn = _find_turn(hausdorff, basis)
    if turn.tail < 3 or turn.log2_level <= _ABOVE_STATED:
        return 0.0
    blind = basis.core.log2_rotated(hausdorff.raw, -hausdorff.exponent)[basis.rank :]
    if len(blind) and np.logaddexp2.reduce(2 * blind) - math.log2(len(blind)) > 2 * _ABOVE_STATED:
        return turn.log2_level
    if not basis.rank:
        return 0.0
    sizes = np.abs(basis.components(hausdorff))
    largest = (
        _IMPLAUSIBLE * np.sqrt(2 * np.arange(len(sizes)) + 1) + 2**_ABOVE_STATED * basis.standard_deviations
    )
    return turn.log2_level if (sizes > largest).any() else 0.0


def may_hide_noise(hausdorff: Hausdorff) -> bool:
    """Whether the values are floats of unstated noise. Their digits then say nothing about their accuracy."""
    return hausdorff.stated is None and -math.inf < hausdorff.log2_rounding.max() < _FLOAT_ROUNDING


def stated_noise(hausdorff: Hausdorff) -> Noise:
    """The larger of the stated noise and the rounding or, with correlations, their summed covariance."""
    assert hausdorff.stated is not None
    stated, rounding, correlation = (
        hausdorff.log2_stated,
        hausdorff.log2_rounding,
        hausdorff.stated.correlation,
    )
    if correlation is None:
        return Noise(np.maximum(stated, rounding), hausdorff.shift)
    total = np.logaddexp2(2 * stated, 2 * rounding) / 2
    fraction = np.exp2(stated - np.where(np.isfinite(total), total, 0))
    mixed = fraction[:, None] * correlation * fraction + np.diag(1 - fraction**2 + 1e-14)
    return Noise(total, hausdorff.shift, np.linalg.cholesky(mixed))


def _estimated(hausdorff: Hausdorff) -> NoiseChoice:
    rounding = Noise(hausdorff.log2_rounding, hausdorff.shift)
    exact = not np.isfinite(rounding.log2_sigma).any()
    source = "the values are exact" if exact else "rounding only; not stated, and no more shows in the data"
    plain = NoiseChoice(rounding, _describe(hausdorff, rounding, source))
    if hausdorff.is_zero or len(hausdorff) < 4 or (exact and hausdorff.can_be_exact):
        return plain
    count = min(len(hausdorff), EXAMINED)
    # This factorisation is needed anyway if there is nothing to find.
    bare = rounding.head(count)
    if count > _SHORT and _find_turn(hausdorff, basis_for(bare)).log2_level < _ABOVE_ROUNDING - 1:
        return plain
    # Each shape starts where it touches the rounding, or just high enough to be worth factorising.
    least = np.maximum(rounding.log2_sigma, log2_noise_floor(count, hausdorff.shift) + 41)
    sizes = np.where(np.isfinite(hausdorff.log2_raw), hausdorff.log2_raw, _neighbours(hausdorff.log2_raw))
    shapes = {"absolute": hausdorff.log2_factors, "relative": np.maximum(sizes, least + 3)}
    # Noise of one size for all would have moved values that are exactly zero, as those of a symmetry are.
    exact_zeros = np.isinf(hausdorff.log2_raw[:count]).sum() > 1
    found = []
    for name, shape in shapes.items():
        lowest = shape + (least - shape)[:count].max()
        # Noise in proportion to the noisy values themselves would explain any data, if it could be as large.
        highest = _HIGHEST_RELATIVE - (lowest - shape)[0] if name == "relative" else math.inf
        highest = _ABOVE_ROUNDING if exact_zeros and name == "absolute" else highest
        turn = _find_turn(hausdorff, basis_for(Noise(lowest[:count], hausdorff.shift)), highest)
        found.append((turn, name, lowest))
    turn, name, lowest = max(found, key=lambda entry: entry[0].log_likelihood)
    if turn.tail and turn.log2_level >= _ABOVE_ROUNDING:
        choice = _at_level(hausdorff, lowest + turn.log2_level, name)
        is_clean = not exact and (
            is_a_measure(hausdorff, rounding) or surest_noise(hausdorff, choice.noise) is not choice.noise
        )
        return replace(choice, clean=plain) if is_clean else choice
    if exact or turn.tail or count > _SHORT:
        return plain
    absolute, name, lowest = found[0]
    levels = [absolute.log2_last + step for step in (1, -2) if absolute.log2_last + step > _ABOVE_ROUNDING]
    if not levels:
        return plain
    unseen = tuple(_at_level(hausdorff, lowest + level, name) for level in levels)
    hidden = format_log2(
        float(unseen[0].noise.log2_sigma[0] - hausdorff.log2_factors[0]) + hausdorff.exponent
    )
    note = f"so few values could hide noise up to about {hidden}: state the noise if you know it, or sigma=0"
    return replace(plain, remarks=(note,), unseen=unseen)


def _at_level(hausdorff: Hausdorff, log2_sigma: Floats, name: str) -> NoiseChoice:
    # Rounded to a quarter of a bit, so that similar data sets share their factorisations.
    level = np.round(log2_sigma + (round(4 * log2_sigma[0]) / 4 - log2_sigma[0]), 9)
    noise = Noise(np.maximum(level, hausdorff.log2_rounding), hausdorff.shift)
    return NoiseChoice(noise, _describe(hausdorff, noise, f"estimated from the data, as {name} noise"))


def _neighbours(log2_sizes: Floats) -> Floats:
    """Sizes to stand in for values that are zero."""
    known = np.flatnonzero(np.isfinite(log2_sizes))
    return np.asarray(np.interp(np.arange(len(log2_sizes)), known, log2_sizes[known]))


def _find_turn(hausdorff: Hausdorff, basis: MomentBasis, log2_highest: float = math.inf) -> _Turn:
    """The likeliest split into signal, each step predicted by those before it, and then white noise.

    Rotated value i is signal Rᵢᵢ sᵢ, where sᵢ is Student's t with three degrees of freedom, whose scale is
    the largest of the last three |s| less `_FALLS` or, with the chance `_STEADY`, the largest of them all.
    The last m values, as noise of root mean square σ, have
    the log evidence −m (log σ + ½ log 2πe) + log(√(π/m) / `_LEVEL_RANGE`), by Laplace's method in log σ.
    """
    count, rank = basis.count, basis.rank
    sizes = basis.core.log2_rotated(hausdorff.raw, -hausdorff.exponent) * _LN2
    # Nothing is known to better than the noise that `basis` was built for.
    sizes = np.logaddexp(2 * sizes, math.log(0.1)) / 2
    diagonal = basis.log2_diagonal * _LN2
    signal = np.concatenate([np.full(3, math.log(3)), sizes[:rank] - diagonal])
    expected = diagonal + np.maximum.reduce([signal[2 - k : -1 - k] - _FALLS[k] for k in range(3)])
    level = diagonal + np.maximum.accumulate(signal[3:]).clip(max=0)[np.arange(rank).clip(1) - 1] - _FALLS[-1]
    falling, steady = (
        -1.0 - scale - 2 * np.logaddexp(0, 2 * (sizes[:rank] - scale) - math.log(3))
        for scale in (expected, level)
    )
    steps = np.logaddexp(falling + math.log(1 - _STEADY), steady + math.log(_STEADY))
    before = np.concatenate([[0.0], np.cumsum(steps)]) - basis.noise.log2_sigma.sum() * _LN2
    tail = count - np.arange(min(rank + 1, count))
    level = (np.logaddexp.accumulate(2 * sizes[::-1])[::-1][: len(tail)] - np.log(tail)) / 2
    occam = np.log(np.sqrt(np.pi / tail) / _LEVEL_RANGE)
    evidence = before[: len(tail)] - tail * (level + _GAUSSIAN_ENTROPY) + occam
    evidence[level > log2_highest * _LN2] = -np.inf
    last = float(max(sizes[-1], sizes[-2:].max() - 2.3)) / _LN2
    best = int(np.argmax(evidence))
    total = float(np.logaddexp.reduce(evidence))
    if rank == count and before[-1] > total:
        return _Turn(float(before[-1]), 0.0, 0, last)
    return _Turn(total, float(level[best]) / _LN2, int(tail[best]), last)


def _describe(hausdorff: Hausdorff, noise: Noise, source: str) -> str:
    sizes = noise.log2_sigma - hausdorff.log2_factors + hausdorff.exponent
    low, high = format_log2(float(sizes.min())), format_log2(float(sizes.max()))
    return f"σ = {low if low == high else f'{low} to {high}'} ({source})"
