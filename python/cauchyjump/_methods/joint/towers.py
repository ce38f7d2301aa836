"""Finds the towers: the fewest states that fit, and then as many more as could hide, under each prior."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from .states import Fitting, Mode, Prior, Space, Tower

# Gaps are equally likely to be about any of these times the length that the data resolve, and each stands for
# those up to halfway to the next. Weights lie within either factor of the typical one.
_GAPS, _GAP_SPREAD = 2.0 ** np.arange(1, 5), 0.5
_SPREADS = (1.0, 2.5)
# While states are still being looked for, their gaps are left this open.
_OPEN_GAP = 1.2
# A further state is looked for at so many places, and the best few of them are followed down.
_PLACES, _FOLLOWED = 40, 2
# Too few states cannot follow the data to their noise, so that is raised until χ² is this much a component.
_LOUDEST = 30.0
# Another state that changes the log evidence by less than this does not show in the data.
_UNSEEN = 0.3
_HOPELESS = 8.0
# Under so many of the best priors a pole is tried as two states. Modes whose scores agree to this are one.
_SPLIT, _SAME = 3, 0.05
# The log odds against that. A light state beside another could hide in any data, and would leave no energy
# with a useful error. benches/states.py finds this number, and the smallest gap.
_SPLIT_ODDS = 4.0
# The most steps of a descent, and the gain in χ² at which it stops: while searching, at last, with flat
# priors.
_ROUGH, _FINE, _EXACT = (30, 0.05), (80, 2e-3), (600, 1e-10)


def _most_states(space: Space) -> int:
    """In a channel. A matrix needs a state for each source before it can have full rank."""
    if not space.model.settings.density:
        return space.asked
    return (
        space.asked
        + (4 if space.is_endless else 12)
        + (2 if space.is_endless else 4) * max(space.model.elements.shape)
    )


def _places(space: Space) -> Floats:
    axis = space.model.data.convention.axis
    if not space.is_endless:
        return axis.from_unit((np.arange(_PLACES) + 0.5) / _PLACES) - space.low
    reach = np.ptp(space.model.data.convention.view())
    return np.geomspace(space.scale**2 / reach / 2, max(reach, 10 * space.scale), _PLACES)


def _inserted(towers: tuple[Tower, ...], channel: int, sign: int, z: float, row: Floats) -> tuple[Tower, ...]:
    place = int(np.searchsorted((old := towers[channel]).z, z))
    new = Tower(sign, np.insert(old.z, place, z), np.insert(old.table, place, row, axis=0))
    return (*towers[:channel], new, *towers[channel + 1 :])


def _promising(
    space: Space, mode: Mode, channel: int, places: Floats, blunting: float
) -> list[tuple[float, tuple[Tower, ...], Prior]]:
    """One more state at each of `places` where it would lower χ² more than beside it, with that gain.

    All that is there already may move to make room, to first order.
    """
    model, towers, prior, own = space.model, mode.towers, mode.prior, mode.towers[channel]
    missed, frame = model.components / blunting, np.zeros((len(model.components), 0))
    if any(len(tower.z) for tower in towers):
        fitting = Fitting(space, towers, prior, blunting)
        missed, frame = (
            fitting.missed(towers),
            np.linalg.qr(fitting.slopes(fitting.packed(towers)))[0][: len(missed)],
        )
    found, count, root = [], len(model.elements), model.weight_root
    for z, kernel in zip(
        places,
        space.columns(channel, places).transpose(2, 0, 1),
        strict=True,
    ):
        columns = model.whitener.mixed(kernel[..., None] * root[:, None]) / blunting
        seen = frame.T @ columns
        pull, curvature = missed @ columns - (missed @ frame) @ seen, columns.T @ columns - seen.T @ seen
        ridge = (prior.sizes[channel] * math.exp(prior.spread)) ** -2 if len(own.z) else 0.0
        curvature += (ridge + 1e-11 * (columns**2).sum() + 1e-300) * np.eye(count)
        wanted, options = root @ np.linalg.solve(curvature, pull), []
        size = (
            prior.sizes[channel]
            if len(own.z)
            else float(np.linalg.norm(np.linalg.solve(root, wanted))) / math.sqrt(count) + 1e-100
        )
        for sign in (
            [own.sign] if len(own.z) or not model.is_semidefinite else model.signs_of(model.channels[channel])
        ):
            row = space.weights.nearest(sign * wanted[None], size)
            white = np.linalg.solve(root, sign * space.weights.values(row)[0])
            options.append((float(2 * pull @ white - white @ curvature @ white), sign, row[0]))
        gain, sign, row = max(options, key=lambda option: option[0])
        sizes = (*prior.sizes[:channel], size, *prior.sizes[channel + 1 :])
        found.append((gain, _inserted(towers, channel, sign, z, row), prior._replace(sizes=sizes)))
    gains = np.pad([one[0] for one in found], 1, constant_values=-np.inf)
    peaks = np.flatnonzero((gains[1:-1] >= gains[:-2]) & (gains[1:-1] > gains[2:]))
    return sorted((found[i] for i in peaks), key=lambda one: -one[0])


def _on_top(space: Space, mode: Mode, channel: int) -> tuple[Tower, ...]:
    return _promising(space, mode, channel, mode.towers[channel].z[-1:] + mode.prior.gap, 1.0)[0][1]


def _resized(space: Space, mode: Mode) -> Prior:
    """With the typical size of each channel's weights, which one stray state does not sway."""
    root, sizes = space.model.weight_root, list(mode.prior.sizes)
    for channel, tower in enumerate(mode.towers):
        if len(tower.z):
            norms = np.linalg.norm(np.linalg.solve(root, space.weights.values(tower.table[:3]).T), axis=0)
            sizes[channel] = (
                float(np.median(norms)) / math.sqrt(1 if space.model.is_semidefinite else len(root)) + 1e-100
            )
    return mode.prior._replace(sizes=tuple(sizes))


def _blunting(space: Space, mode: Mode) -> float:
    return max(1.0, math.sqrt(mode.chi_squared / space.model.whitener.count / _LOUDEST))


def _grown(space: Space, mode: Mode, channels: list[int]) -> tuple[Mode, float]:
    """The best with one more state in one of the channels, and by how much it raises the evidence."""
    blunting, starts = _blunting(space, mode), []
    for channel in channels:
        starts += _promising(space, mode, channel, _places(space), blunting)[:_FOLLOWED]
    starts.sort(key=lambda one: -one[0])
    trials = [(towers, prior) for _, towers, prior in starts[: _FOLLOWED + len(channels) - 1]]
    trials += [
        (_on_top(space, mode, channel), mode.prior) for channel in channels if len(mode.towers[channel].z)
    ]
    best = max(
        (Fitting(space, *trial, blunting).mode(*_ROUGH) for trial in trials), key=lambda one: one.score
    )
    if not any(len(tower.z) for tower in mode.towers):
        return best, math.inf
    return best, best.score - Fitting(space, mode.towers, mode.prior, blunting).mode(0, 0).score


def _settled(space: Space, mode: Mode) -> Mode:
    """Lets the data in as far as the states can follow them."""
    before = math.inf
    while (blunting := _blunting(space, mode)) < before / 2 or blunting == 1 < before:
        mode, before = Fitting(space, mode.towers, _resized(space, mode), blunting).mode(*_ROUGH), blunting
    return mode


def _without_each(mode: Mode, least: int) -> Iterator[tuple[int, tuple[Tower, ...]]]:
    for channel, (sign, z, table) in enumerate(mode.towers):
        for state in range(len(z) * (len(z) > least)):
            fewer = Tower(sign, np.delete(z, state), np.delete(table, state, axis=0))
            yield channel, (*mode.towers[:channel], fewer, *mode.towers[channel + 1 :])


def _fewest(space: Space) -> Mode:
    model, most = space.model, _most_states(space)
    empty = Tower(1, np.zeros(0), np.zeros((0, space.weights.length)))
    prior = Prior(
        float(np.median(_GAPS)) * space.scale, _OPEN_GAP, _SPREADS[-1], (1.0,) * len(model.channels)
    )
    mode = Mode((empty,) * len(model.channels), prior, float(model.components @ model.components), -math.inf)
    while open_ones := [index for index, tower in enumerate(mode.towers) if len(tower.z) < most]:
        larger, gain = _grown(space, mode, open_ones)
        if gain < _UNSEEN:
            if not (short := [index for index in open_ones if len(mode.towers[index].z) < space.asked]):
                break
            larger = _grown(space, mode, short)[0]
        mode = _settled(space, larger)
    # A state that helped on the way may be needless in the end.
    while _blunting(space, mode) == 1 and (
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

    best, count = released(mode), space.model.whitener.count
    for channel, towers in list(_without_each(mode, 1)):
        if best.chi_squared > 2 * count:
            fewer = _settled(space, Fitting(space, towers, mode.prior, _blunting(space, mode)).mode(*_ROUGH))
            best = min(best, released(_grown(space, fewer, [channel])[0]), key=lambda one: one.chi_squared)
    return best


def modes_of(space: Space) -> list[Mode]:
    """Best first."""
    model, most = space.model, _most_states(space)
    if space.asked * len(model.channels) * (2 + (model.elements.shape[0] - 1)) > model.whitener.count:
        raise InputError(
            f"poles={space.asked} is more than these data can resolve: they hold {model.whitener.count} "
            "independent numbers"
        )
    fewest = _fewest(space)
    if not model.settings.density:
        return [_least_squares(space, fewest)]
    priors = [
        _resized(space, fewest)._replace(gap=gap * space.scale, gap_spread=_GAP_SPREAD, spread=spread)
        for gap, spread in product(_GAPS, _SPREADS)
    ]
    found = sorted(
        (Fitting(space, fewest.towers, prior).mode(*_FINE) for prior in priors), key=lambda one: -one.score
    )
    for mode in list(found):
        channels = list(range(len(model.channels)))
        while channels and mode.score > max(one.score for one in found) - _HOPELESS:
            if len(mode.towers[channel := channels.pop(0)].z) < most:
                found.append(larger := Fitting(space, _on_top(space, mode, channel), mode.prior).mode(*_FINE))
                channels += [channel] * (larger.score > mode.score + _UNSEEN)
                mode = larger if larger.score > mode.score - _UNSEEN else mode
    # The highest pole may stand for two states.
    for mode in found[:_SPLIT]:
        for channel, tower in enumerate(mode.towers):
            near = tower.z[space.asked - 1] + mode.prior.gap * np.array([-0.5, 0.5])
            split = Fitting(
                space, _promising(space, mode, channel, near.clip(0), 1.0)[0][1], mode.prior
            ).mode(*_FINE)
            split = split._replace(score=split.score - _SPLIT_ODDS)
            found += [split] * all(
                abs(split.score + _SPLIT_ODDS - one.score) > _SAME for one in found if one.prior == mode.prior
            )
    return sorted(found, key=lambda one: -one.score)
