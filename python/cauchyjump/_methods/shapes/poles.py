"""Finds isolated states. Each is fitted beside many forms for the rest, so that none sets its error."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..candidate import DEMAND, lengths
from .densities import all_densities, background, small_ripples
from .parts import Lump, Part
from .search import Form, Mode, Search, ranked
from .spectrum import Shape
from .towers import towers

# A pole must outweigh, by this factor, the density that lies too near it to be told apart.
_ISOLATION = 4.0
# And the data must fix its weight to this share.
_WEIGHED = 0.25
# Among fits by poles alone, one more must add this much log evidence: a needless one costs next to none.
_SPARE = 2.0
# The log odds against a rest that is no tower of states. Its priors centre on the data, which flatters it.
_UNUSUAL = 8.0
# A peak within this share of the resolution of a pole is the same state.
_SAME_STATE = 0.05
# Poles that are found one by one, beside a rest, and levels that are found all at once.
_MOST_FOUND, _MOST_LEVELS = 8, 32
# The most parts that stand for the rest, beside any that are as narrow as poles.
_MOST_REST = 3
# A pole that was asked for is doubted once a density beats it by that much, and fully at twice as much.
# Its weight must be fixed without the last components, since any 2n of them are also those of n poles.
_HELD_OUT = 2


def _merged(first: Lump, second: Lump) -> Lump:
    weight = first.weight + second.weight
    share, gap = second.weight / weight, second.centre - first.centre
    variance = (1 - share) * first.spread**2 + share * second.spread**2 + share * (1 - share) * gap**2
    return Lump(weight, first.centre + share * gap, math.sqrt(variance))


def _in_groups(lumps: Sequence[Lump], count: int) -> list[Lump]:
    """Merges the nearest neighbours until `count` are left. Each is then as wide as the gaps beside it."""
    left = list(lumps)
    while len(left) > count:
        index = int(
            np.argmin([(b.centre - a.centre) / (a.centre + b.centre + 1e-300) for a, b in pairwise(left)])
        )
        left[index : index + 2] = [_merged(*left[index : index + 2])]
    return left


def _rival(modes: list[Mode]) -> float:
    """The score to beat. A narrow peak would make any pole look needless, so those count with the poles."""
    return max((mode.score for mode in modes if not mode.form.has_narrow_peaks), default=-math.inf)


class States:
    """The best fit by poles alone, for each number of them, and then with a density for some of them."""

    def __init__(self, search: Search) -> None:
        self.search, self.frame = search, search.plan.frame
        self.ladder = self._ladder()
        self.best = max(
            self.ladder.values(), key=lambda mode: mode.score - _SPARE * len(mode.form.parts), default=None
        )

    def lumps(self, mode: Mode, kind: str = "pole") -> list[Lump]:
        found = [part.rows[2] for part in mode.form.parts if part.kind == kind]
        return sorted(
            (Lump(math.exp(p[0]), self.frame.place(p[1])[0], 0.0) for p in found), key=lambda one: one.centre
        )

    def _alone(self, lumps: Sequence[Lump]) -> Form:
        return Form(tuple(map(self.search.priors.pole, lumps)))

    def _ladder(self) -> dict[int, Mode]:
        """From the atoms of the nearest measure down, each time merging the neighbours that fit best."""
        search, (t, masses, _) = self.search, self.search.atoms
        found = zip(masses / self.frame.mass_factor(t), self.frame.z_of(t), strict=True)
        lumps = sorted((Lump(weight, z, 0.0) for weight, z in found), key=lambda one: one.centre)
        # One state often shows as two neighbours on the grid.
        while len(lumps) > 1 and (fewer := self._without_twins(lumps)):
            lumps = fewer
        ladder: dict[int, Mode] = {}
        forms = (
            [self._alone(_in_groups(lumps, max(2 * _MOST_FOUND, min(search.measured // 3, _MOST_LEVELS))))]
            if lumps
            else []
        )
        while forms and (modes := search.fit(forms, ladder.values(), patient=True)):
            lumps = self.lumps(modes[0])
            ladder[len(lumps)] = modes[0]
            forms = [
                self._alone([*lumps[:i], _merged(*lumps[i : i + 2]), *lumps[i + 2 :]])
                for i in range(len(lumps) - 1)
            ]
        return ladder

    @staticmethod
    def _without_twins(lumps: list[Lump]) -> list[Lump] | None:
        for i, (first, second) in enumerate(pairwise(lumps)):
            if second.centre - first.centre < 2e-3 * min(second.centre, 1):
                return [*lumps[:i], _merged(first, second), *lumps[i + 2 :]]
        return None

    def _pole_parts(self, lumps: Sequence[Lump]) -> list[tuple[Part, ...]]:
        """The poles where they are, and again with any that lies at an end of the support fixed there."""
        priors, near = self.search.priors, 1e-3 * self.search.priors.whole.spread
        free = tuple(map(priors.pole, lumps))
        ends = [one.centre < near or (not self.frame.endless and one.centre > 1 - near) for one in lumps]
        fixed = (
            priors.pole_at_end(one, one.centre > near) if end else part
            for one, end, part in zip(lumps, ends, free, strict=True)
        )
        return [free, tuple(fixed)] if any(ends) else [free]

    def _rests(self, rest: Sequence[Lump], top: float) -> list[tuple[Part, ...]]:
        """Densities that could stand for the atoms of `rest`. `top` is the z of the highest pole."""
        priors, found = self.search.priors, []
        if not rest:
            return []
        for count in range(1, min(len(rest), _MOST_REST) + 1):
            groups = _in_groups(rest, count)
            apart = np.abs(np.gradient([top, *(one.centre for one in groups)]))[1:]
            groups = [
                one._replace(spread=max(one.spread, gap / 5)) for one, gap in zip(groups, apart, strict=True)
            ]
            makers = (
                (priors.gaussian, priors.log_normal)
                if self.frame.endless
                else (priors.gaussian, priors.dome, priors.band)
            )
            found += [tuple(map(make, groups)) for make in makers if count < 3 or make != priors.band]
        if self.frame.endless:
            # A continuum, alone or above one more state.
            for states in range(min(2, len(rest))):
                below, first = (rest[0].centre if states else top), rest[states]
                gap = abs(first.centre - below) + 1e-3 * first.centre
                onset = priors.onset(
                    max(first.centre - 0.25 * gap, 0.1 * first.centre), 1.5 * first.weight / gap
                )
                found.append((*map(priors.narrow, rest[:states]), onset))
        return found

    def beside_a_rest(self, lumps: list[Lump], chosen: Sequence[int], rivals: list[Mode]) -> list[Mode]:
        """The `chosen` lumps as poles, and the others as each kind of rest, or as narrow peaks."""
        search, poles = self.search, [lumps[i] for i in chosen]
        rest = [one for i, one in enumerate(lumps) if i not in chosen]
        rests = [tuple(map(search.priors.narrow, rest)), *self._rests(rest, max(one.centre for one in poles))]
        modes = search.fit([Form(own + other) for own in self._pole_parts(poles) for other in rests], rivals)
        smooth = [mode for mode in modes if mode.form.parts[-1].name not in ("pole", "narrow peak")]
        forms = [mode.form._replace(ripple=one) for mode in smooth[:2] for one in small_ripples(search)]
        return ranked(modes + search.fit(forms, rivals + modes))

    def within_a_density(self, lumps: list[Lump], chosen: Sequence[int], rivals: list[Mode]) -> list[Mode]:
        """The `chosen` lumps as poles in a density that fills the support, beside up to two narrow peaks."""
        search, own = self.search, self._pole_parts([lumps[i] for i in chosen])[-1]
        rest, forms = [lumps[i] for i in self._by_weight(lumps) if i not in chosen], []
        for count in range(min(len(rest), _MOST_REST)):
            filling, ripples = background(search, rest[count].weight)
            forms += [Form((*own, *map(search.priors.narrow, rest[:count]), filling), one) for one in ripples]
        return search.fit(forms, rivals)

    def lowest(self, count: int) -> list[Mode]:
        """With the `count` lowest states as poles, and all else above them."""
        assert self.best is not None
        enough = [size for size in sorted(self.ladder) if size >= max(count, len(self.best.form.parts))]
        modes: list[Mode] = []
        # A second start with one more state lets the data show a rest that they only hint at.
        for size in enough[: 2 if enough and enough[0] == count else 1]:
            modes += self.beside_a_rest(self.lumps(self.ladder[size]), range(count), modes)
        if self.frame.endless and modes:
            lumps = self.lumps(modes[0])
            modes = [mode._replace(score=mode.score - _UNUSUAL) for mode in modes]
            modes += towers(self.search, self._pole_parts(lumps)[0], lumps[-1], modes)
        return ranked([mode for mode in modes if self._has_a_gap(mode)] or modes)

    def blur(self, mode: Mode, index: int, rival: Mode) -> Floats:
        """How far in z a `rival` spreads the `index`-th pole's weight, and what share may be elsewhere.

        The rival has the poles below that one. Its density is followed upward until it holds the same weight.
        """
        search, pole = self.search, self.lumps(mode)[index]
        order = np.argsort(search.z)
        z, masses = search.z[order], search.masses(rival)[order]
        weights = masses / self.frame.mass_factor(search.t[order]).clip(1e-150)
        held = np.diff(np.minimum(np.cumsum(weights), pole.weight), prepend=0)
        spread = math.sqrt(float(held @ (z - pole.centre) ** 2) / (held.sum() + 1e-300))
        whole = search.priors.whole.spread
        return np.array([spread, min(1, 8 * spread / whole + 1 - held.sum() / pole.weight)])

    def _has_a_gap(self, mode: Mode) -> bool:
        """Whether the density below the highest pole is negligible beside the lightest, and none is split."""
        poles = self.lumps(mode)
        near = _SAME_STATE * self.search.resolution(poles[-1].centre)
        if any(abs(one.centre - poles[-1].centre) < near for one in self.lumps(mode, "peak")):
            return False
        t = self.frame.t_of(np.array([one.centre for one in poles]))
        lightest = (np.array([one.weight for one in poles]) * self.frame.mass_factor(t)).min()
        return bool(self.search.masses(mode)[self.search.z < poles[-1].centre].sum() < 0.1 * lightest)

    def _are_isolated(self, mode: Mode) -> bool:
        search, masses = self.search, self.search.masses(mode)
        for one in self.lumps(mode):
            t = self.frame.t_of(np.array([one.centre]))
            near = np.abs(search.t - t) < search.plan.resolution(t, search.measured) / 2
            if one.weight * self.frame.mass_factor(t)[0] < _ISOLATION * masses[near].sum():
                return False
        return True

    def _are_weighed(self, mode: Mode) -> bool:
        slopes = mode.slopes * (np.arange(self.search.plan.count) < self.search.measured - _HELD_OUT)
        shape = Shape.at(mode._replace(slopes=slopes), self.search)
        return all(lengths(shape.root.rows[:, pole.start]) < _WEIGHED for pole in shape.poles)

    def demanded(self, densities: list[Mode]) -> tuple[list[Mode], list[Mode]]:
        """The modes with every pole that the data demand, and the likeliest with one more."""
        if self.best is None:
            return densities, []
        lumps, modes, chosen = self.lumps(self.best), densities, list[int]()
        everything = ranked([self.best, *self.beside_a_rest(lumps, range(len(lumps)), modes)])
        # Levels alone are beyond doubt if they foretell as many components again as they take.
        is_tested = 4 * len(lumps) <= self.search.measured and self.search.fits_well(everything[0])
        if is_tested and self._are_levels(everything[0], lumps, modes):
            return everything, []
        while len(chosen) < min(len(lumps), _MOST_FOUND):
            trials = {i: self._with_poles(lumps, chosen, i, modes) for i in self._candidates(lumps, chosen)}
            trials = {i: found for i, found in trials.items() if found}
            if not trials:
                return modes, everything
            order = sorted(trials, key=lambda i: -trials[i][0].score)
            least = max(_rival(modes) + DEMAND, modes[0].score - DEMAND if modes else -math.inf)
            sound = (
                i
                for i in order
                if trials[i][0].score >= least
                and self._are_isolated(trials[i][0])
                and self._are_weighed(trials[i][0])
            )
            if (index := next(sound, None)) is None:
                return modes, trials[order[0]]
            modes, chosen = trials[index], [*chosen, index]
        return modes, []

    def _are_levels(self, mode: Mode, lumps: list[Lump], densities: list[Mode]) -> bool:
        """Whether all are demanded at once. Beside a true pole, a few more can stand in for one band."""
        if mode.score <= _rival(densities) + DEMAND or not self._are_weighed(mode):
            return False
        count = len(lumps)
        if not 2 < count <= _MOST_FOUND:
            return True
        but_a_pair = [[j for j in range(count) if j not in (i, i + 1)] for i in range(count - 1)]
        for chosen in [[i] for i in sorted(self._candidates(lumps, []))] + but_a_pair:
            simpler = [
                one for one in self.beside_a_rest(lumps, chosen, [mode]) if len(one.form.parts) < count
            ]
            if mode.score <= _rival(simpler) + DEMAND:
                return False
        return True

    def _with_poles(self, lumps: list[Lump], chosen: list[int], added: int, before: list[Mode]) -> list[Mode]:
        found = self.beside_a_rest(lumps, both := sorted([*chosen, added]), before)
        found += self.within_a_density(lumps, both, before + found)
        if before and before[0].form.has_narrow_peaks:
            # The best fit so far is the nearest start: its narrow peaks give way to the new pole.
            parts = [part for part in before[0].form.parts if part.name != "narrow peak"]
            form = before[0].form._replace(parts=(self.search.priors.pole(lumps[added]), *parts))
            found += self.search.fit([form], before + found)
        return ranked(found)

    def _by_weight(self, lumps: list[Lump]) -> list[int]:
        """The heaviest first, as the data see them."""
        t = self.frame.t_of(np.array([one.centre for one in lumps]))
        seen = [one.weight for one in lumps] * self.frame.mass_factor(t) * self.frame.convention.visibility(t)
        order: list[int] = np.argsort(-seen, kind="stable").tolist()
        return order

    def _candidates(self, lumps: list[Lump], chosen: list[int]) -> set[int]:
        """The outermost of the lumps that are left, and the heaviest."""
        left = [i for i in self._by_weight(lumps) if i not in chosen]
        return {min(left), left[0]} if self.frame.endless else {min(left), max(left), left[0]}

    def as_narrow_peaks(self, modes: list[Mode], kept: list[Lump], rivals: list[Mode]) -> list[Mode]:
        """Undemanded poles may still be there. As narrow peaks they count in the band and in integrals."""
        forms = []
        for mode in modes:
            parts = [part for part in mode.form.parts if part.kind != "pole"]
            own = self.lumps(mode)
            poles = {int(np.argmin([abs(one.centre - pole.centre) for one in own])) for pole in kept}
            if len(poles) == len(kept):
                others = [self.search.priors.narrow(one) for i, one in enumerate(own) if i not in poles]
                forms.append(
                    mode.form._replace(
                        parts=(*self._pole_parts([own[i] for i in sorted(poles)])[-1], *others, *parts)
                    )
                )
        return self.search.fit(forms, rivals)


def with_demanded_poles(search: Search) -> list[Mode]:
    states = States(search)
    modes, more = states.demanded(all_densities(search, list(states.ladder.values())))
    kept = states.lumps(modes[0]) if modes else []
    return ranked(modes + states.as_narrow_peaks(more[:3], kept, modes))


def lowest_poles(search: Search, count: int) -> tuple[list[Mode], Floats]:
    """The modes, and for each state how far in z, and by what share of its weight, it is in doubt."""
    states = States(search)
    most = min(max(states.ladder, default=0), search.plan.count // 2)
    modes = states.lowest(count) if count <= most else []
    if not modes:
        shown = min(most, count - 1)
        advice = f"at most {shown}: ask for fewer" if shown else "none"
        if not search.allows_positive:
            advice = "no spectrum of one sign at all: check the threshold or support, and fit without poles="
        raise InputError(f"poles={count} is more than these data can resolve. They show {advice}")
    odds = _UNUSUAL * search.plan.frame.endless
    pools = [
        [one._replace(score=one.score - odds) for one in all_densities(search, modes)],
        *(states.lowest(fewer) for fewer in range(1, count)),
    ]
    # A narrow peak would make any pole look needless.
    rivals = [next((mode for mode in pool if not mode.form.has_narrow_peaks), None) for pool in pools]
    doubts = []
    for index, rival in enumerate(rivals):
        gain = max(mode.score for mode in [*rivals[index + 1 :], modes[0]] if mode) - (
            rival.score if rival else -math.inf
        )
        doubt = float(np.clip(-gain / DEMAND - 1, 0, 1))
        doubts.append(doubt * states.blur(modes[0], index, rival) if doubt and rival else np.zeros(2))
    return modes, np.array(doubts)
