"""Finds the towers: the fewest states that fit, and then as many more as could hide, under each prior."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from .model import Fitting, Mode, Prior, Space, Tower

# Gaps are equally likely to be about any of these times the length that the data resolve, and each stands for
# those up to halfway to the next. Weights lie within either factor of the typical one.
_GAPS, _GAP_DEVIATION = 2.0 ** np.arange(1, 5), 0.5
_WEIGHT_DEVIATIONS = (1.0, 2.5)
# Weights that may cancel can hide closer states too, and so many more than the fewest that fit.
_HIDDEN_GAP, _PAIR = 1.4, 2
# While states are still being looked for, their gaps are left this open.
_OPEN_GAP = 1.2
# A further state is looked for at so many places, and the best few of them are followed down.
_PLACES, _FOLLOWED = 40, 2
# Too few states cannot follow the data to their noise, so that is raised until χ² is this much a component.
_TEMPERED_CHI_SQUARED = 30.0
# Another state that changes the log evidence by less than this does not show in the data.
UNSEEN = 0.3
HOPELESS = 8.0
# The most numbers in the columns of the places that are tried together.
_AT_ONCE = 2**21
# The poles may have so many more parameters than the data measure. Their priors then speak for those.
_BEYOND = 4
# Under so many of the best priors a pole is tried as two states. Modes whose scores agree to this are one.
_SPLIT, _SAME = 3, 0.05
# The log odds against that. A light state beside another could hide in any data, and would leave no energy
# with a useful error. benches/states.py finds this number, and the smallest gap.
_SPLIT_ODDS = 4.0
# The most steps of a descent, and the gain in χ² at which it stops: while searching, at last, with flat
# priors.
_ROUGH, FINE, _EXACT = (30, 0.05), (80, 2e-3), (600, 1e-10)


def _most_states(space: Space) -> int:
    """In a channel. A matrix needs a state for each source before it can have full rank."""
    if not space.problem.settings.density:
        return space.asked
    return (
        space.asked
        + (4 if space.is_half_line else 12)
        + (2 if space.is_half_line else 4) * max(space.problem.elements.shape)
    )


def _places(space: Space) -> Floats:
    if not space.is_half_line:
        return space.problem.data.convention.from_unit((np.arange(_PLACES) + 0.5) / _PLACES) - space.low
    reach = np.ptp(space.problem.data.convention.view())
    return np.geomspace(space.scale**2 / reach / 2, max(reach, 10 * space.scale), _PLACES)


def _inserted(towers: tuple[Tower, ...], channel: int, sign: int, z: float, row: Floats) -> tuple[Tower, ...]:
    place = int(np.searchsorted((old := towers[channel]).z, z))
    new = Tower(sign, np.insert(old.z, place, z), np.insert(old.table, place, row, axis=0))
    return (*towers[:channel], new, *towers[channel + 1 :])


def _quadratic(
    space: Space, channel: int, z: Floats, missed: Floats, frame: Floats, tempering: float
) -> tuple[Floats, Floats]:
    """For each z: a state there with the whitened weight w lowers χ² by 2 pull · w − w · curvature · w."""
    table = space.columns(channel, z)[..., None] * space.weight_root[:, None, None] / tempering
    columns = (
        space.whitener.mixed(table.reshape(*table.shape[:2], -1))
        .reshape(len(missed), len(z), -1)
        .transpose(1, 0, 2)
    )
    seen, ridge = frame.T @ columns, 1e-11 * (columns**2).sum(axis=(1, 2)) + 1e-300
    curvatures = columns.mT @ columns - seen.mT @ seen + ridge[:, None, None] * np.eye(columns.shape[2])
    return missed @ columns - missed @ frame @ seen, curvatures


def _promising(
    space: Space, mode: Mode, channel: int, places: Floats, tempering: float
) -> list[tuple[float, tuple[Tower, ...], Prior]]:
    """One more state at each of `places` where it would lower χ² more than beside it, with that gain.

    All that is there already may move to make room, to first order.
    """
    towers, prior, own, root = mode.towers, mode.prior, mode.towers[channel], space.weight_root
    missed, frame = space.whitener.components / tempering, np.zeros((len(space.whitener.components), 0))
    if any(len(tower.z) for tower in towers):
        residuals, jacobian = (fitting := Fitting(space, towers, prior, tempering)).core.linearised(
            fitting.point
        )
        missed, frame = -residuals[: len(missed)], np.linalg.qr(jacobian)[0][: len(missed)]
    parts = np.array_split(places, min(len(places), 1 + len(places) * len(missed) * len(root) // _AT_ONCE))
    pulls, curvatures = map(
        np.concatenate,
        zip(*(_quadratic(space, channel, z, missed, frame, tempering) for z in parts), strict=True),
    )
    curvatures += np.eye(len(root)) * (
        (prior.sizes[channel] * math.exp(prior.deviation)) ** -2 if len(own.z) else 0.0
    )
    white = np.linalg.solve(curvatures, pulls[..., None])[..., 0]
    sizes = (
        np.full(len(places), prior.sizes[channel])
        if len(own.z)
        else np.linalg.norm(white, axis=1) / math.sqrt(len(root)) + 1e-100
    )
    signs = [own.sign] if len(own.z) or not space.is_semidefinite else space.signs_of(channel)
    rows = [space.weights.nearest(sign * white @ root.T, sizes) for sign in signs]
    allowed = np.array(
        [
            np.linalg.solve(root, sign * space.weights.values(row).T).T
            for sign, row in zip(signs, rows, strict=True)
        ]
    )
    gains = np.einsum("spe,spe->sp", allowed, 2 * pulls - np.einsum("pef,spf->spe", curvatures, allowed))
    best, gains = gains.argmax(axis=0), np.concatenate([[-np.inf], gains.max(axis=0), [-np.inf]])
    peaks = np.flatnonzero((gains[1:-1] >= gains[:-2]) & (gains[1:-1] > gains[2:])).tolist()
    return [
        (
            gains[1 + i],
            _inserted(towers, channel, signs[best[i]], places[i], rows[best[i]][i]),
            prior._replace(sizes=(*prior.sizes[:channel], float(sizes[i]), *prior.sizes[channel + 1 :])),
        )
        for i in sorted(peaks, key=lambda i: -gains[1 + i])
    ]


def on_top(space: Space, mode: Mode, channel: int) -> tuple[Tower, ...]:
    return _promising(space, mode, channel, mode.towers[channel].z[-1:] + mode.prior.gap, 1.0)[0][1]


def _resized(space: Space, mode: Mode) -> Prior:
    """With the typical size of each channel's weights, which one stray state does not sway."""
    root, sizes = space.weight_root, list(mode.prior.sizes)
    for channel, tower in enumerate(mode.towers):
        if len(tower.z):
            norms = np.linalg.norm(np.linalg.solve(root, space.weights.values(tower.table[:3]).T), axis=0)
            sizes[channel] = (
                float(np.median(norms)) / math.sqrt(1 if space.is_semidefinite else len(root)) + 1e-100
            )
    return mode.prior._replace(sizes=tuple(sizes))


def _tempering(space: Space, mode: Mode) -> float:
    return max(1.0, math.sqrt(mode.chi_squared / space.whitener.count / _TEMPERED_CHI_SQUARED))


def _grown(space: Space, mode: Mode, channels: list[int]) -> tuple[Mode, float]:
    """The best with one more state in one of the channels, and by how much it raises the evidence."""
    tempering, starts = _tempering(space, mode), []
    for channel in channels:
        starts += _promising(space, mode, channel, _places(space), tempering)[:_FOLLOWED]
    starts.sort(key=lambda one: -one[0])
    trials = [(towers, prior) for _, towers, prior in starts[: _FOLLOWED + len(channels) - 1]]
    trials += [
        (on_top(space, mode, channel), mode.prior) for channel in channels if len(mode.towers[channel].z)
    ]
    best = max(
        (Fitting(space, *trial, tempering).mode(*_ROUGH) for trial in trials), key=lambda one: one.score
    )
    if not any(len(tower.z) for tower in mode.towers):
        return best, math.inf
    return best, best.score - Fitting(space, mode.towers, mode.prior, tempering).mode(0, 0).score


def _settled(space: Space, mode: Mode) -> Mode:
    """Lets the data in as far as the states can follow them."""
    before = math.inf
    while (tempering := _tempering(space, mode)) < before / 2 or tempering == 1 < before:
        mode, before = Fitting(space, mode.towers, _resized(space, mode), tempering).mode(*_ROUGH), tempering
    return mode


def _without_each(mode: Mode, least: int) -> Iterator[tuple[int, tuple[Tower, ...]]]:
    for channel, (sign, z, table) in enumerate(mode.towers):
        for state in range(len(z) * (len(z) > least)):
            fewer = Tower(sign, np.delete(z, state), np.delete(table, state, axis=0))
            yield channel, (*mode.towers[:channel], fewer, *mode.towers[channel + 1 :])


def _fewest(space: Space) -> Mode:
    problem, most = space.problem, _most_states(space)
    empty = Tower(1, np.zeros(0), np.zeros((0, space.weights.length)))
    prior = Prior(
        float(np.median(_GAPS)) * space.scale,
        _OPEN_GAP,
        _WEIGHT_DEVIATIONS[-1],
        (1.0,) * len(problem.channels),
    )
    mode = Mode(
        (empty,) * len(problem.channels),
        prior,
        float(space.whitener.components @ space.whitener.components),
        -math.inf,
    )
    while open_ones := [index for index, tower in enumerate(mode.towers) if len(tower.z) < most]:
        larger, gain = _grown(space, mode, open_ones)
        if gain < UNSEEN:
            if not (short := [index for index in open_ones if len(mode.towers[index].z) < space.asked]):
                break
            larger = _grown(space, mode, short)[0]
        mode = _settled(space, larger)
    # A state that helped on the way may be needless in the end.
    while _tempering(space, mode) == 1 and (
        fewer := [
            Fitting(space, towers, mode.prior).mode(*_ROUGH) for _, towers in _without_each(mode, space.asked)
        ]
    ):
        if (best := max(fewer, key=lambda one: one.score)).score < mode.score:
            break
        mode = _settled(space, best)
    return mode


def _least_squares(space: Space, mode: Mode) -> Mode:
    """With flat priors. While χ² is too high, each state in turn is taken out and looked for again."""

    def released(start: Mode) -> Mode:
        return Fitting(space, start.towers, start.prior._replace(is_flat=True)).mode(*_EXACT)

    best, count = released(mode), space.whitener.count
    for channel, towers in list(_without_each(mode, 1)):
        if best.chi_squared > 2 * count:
            fewer = _settled(space, Fitting(space, towers, mode.prior, _tempering(space, mode)).mode(*_ROUGH))
            best = min(best, released(_grown(space, fewer, [channel])[0]), key=lambda one: one.chi_squared)
    return best


def _evenly_spaced(space: Space, fewest: Mode, gap: float) -> tuple[Tower, ...]:
    """Weights of both signs can cancel in pairs, which no state that is added alone would find."""
    towers = []
    for sign, z, table in fewest.towers:
        kept, count = space.asked, min(len(z) + _PAIR, _most_states(space)) - space.asked
        above = z[kept - 1] + gap * np.arange(1, count + 1)
        towers.append(Tower(sign, np.append(z[:kept], above), np.pad(table[:kept], ((0, count), (0, 0)))))
    return tuple(towers)


def _is_new(mode: Mode, found: list[Mode]) -> bool:
    return all(abs(mode.score - one.score) > _SAME for one in found if one.prior == mode.prior)


def modes_of(space: Space) -> list[Mode]:
    """Best first."""
    problem, most = space.problem, _most_states(space)
    if space.asked * len(problem.channels) * (2 + (problem.elements.shape[0] - 1)) > space.whitener.count:
        raise InputError(
            f"poles={space.asked} is more than these data can resolve: they hold {space.whitener.count} "
            "independent numbers"
        )
    if problem.settings.density and 2 * space.asked > _BEYOND + sum(
        one.measured for one in problem.coordinates
    ):
        raise InputError(f"poles={space.asked} is more than these data can resolve: ask for fewer")
    fewest = _fewest(space)
    if not problem.settings.density:
        return [_least_squares(space, fewest)]
    priors = [
        _resized(space, fewest)._replace(
            gap=gap * space.scale, gap_deviation=_GAP_DEVIATION, deviation=deviation
        )
        for gap, deviation in product(
            [_HIDDEN_GAP] * (not space.is_semidefinite) + [*_GAPS], _WEIGHT_DEVIATIONS
        )
    ]
    found = [Fitting(space, fewest.towers, prior).mode(*FINE) for prior in priors]
    for prior in () if space.is_semidefinite else priors:
        mode = Fitting(space, _evenly_spaced(space, fewest, prior.gap), prior).mode(*FINE)
        found += [mode] * _is_new(mode, found)
    found.sort(key=lambda one: -one.score)
    for mode in list(found):
        channels = list(range(len(problem.channels)))
        while channels and mode.score > max(one.score for one in found) - HOPELESS:
            if len(mode.towers[channel := channels.pop(0)].z) < most:
                found.append(larger := Fitting(space, on_top(space, mode, channel), mode.prior).mode(*FINE))
                channels += [channel] * (larger.score > mode.score + UNSEEN)
                mode = larger if larger.score > mode.score - UNSEEN else mode
    # The faint start of a continuum is a light state just above the poles. Several sources would show it.
    for mode in found[: _SPLIT * (len(problem.elements) == 1)]:
        for channel, tower in enumerate(mode.towers):
            if len(tower.z) > space.asked:
                between = tower.z[space.asked - 1 :][:2].mean(keepdims=True)
                start = _promising(space, mode, channel, between, 1.0)[0][1]
                found.append(
                    Fitting(space, start, mode.prior._replace(deviation=_WEIGHT_DEVIATIONS[-1])).mode(*FINE)
                )
    # The highest pole may stand for two states.
    for mode in found[:_SPLIT]:
        for channel, tower in enumerate(mode.towers):
            near = tower.z[space.asked - 1] + mode.prior.gap * np.array([-0.5, 0.5])
            split = Fitting(
                space, _promising(space, mode, channel, near.clip(0), 1.0)[0][1], mode.prior
            ).mode(*FINE)
            found += [split._replace(score=split.score - _SPLIT_ODDS)] * _is_new(split, found)
    return sorted(found, key=lambda one: -one.score)
