"""The forms that are tried for a density: Gaussian processes on its logarithm, and sums of shapes."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import islice, product, takewhile

from ..._base.types import Floats
from .parts import Lump, Part, Ripple, ripple
from .search import Form, Mode, Search, ranked

# Each process has a size, a length, and is smooth or not. The first is fitted first, and starts the others.
_PROCESSES = {
    False: (
        (3.5, 0.15, False),
        (2.0, 0.1, True),
        (1.5, 0.15, False),
        (0.6, 0.2, False),
        (1.0, 0.2, True),
        (0.2, 0.3, True),
        (2.5, 0.05, True),
    ),
    True: (
        (8.0, 0.15, False),
        (4.0, 0.15, False),
        (20.0, 0.25, False),
        (6.0, 0.1, True),
        (4.0, 0.05, True),
        (3.0, 0.04, False),
    ),
}
# The sizes of the ripple by which a sum of shapes may be wrong.
_DOUBTS = (0.05, 0.25)
_MOST_WAVES = 56
_MOST_PARTS = 5
_MOST_ON_TOP = 2
_SPARE = 3

Maker = Callable[[Lump], Part]


def _waves(search: Search) -> int:
    return min(_MOST_WAVES, 2 * search.measured + 8)


def warps(search: Search) -> list[tuple[float, float, float]]:
    """One that is even where the weight is, and one that follows the resolution, if that has a focus."""
    frame, whole = search.plan.frame, search.priors.whole
    far = whole.centre * 6 * (1 + whole.spread / whole.centre) ** 2
    if frame.endless:
        return [(0.0, whole.centre, far), (0.0, whole.centre**2 / far, far)]
    found = [
        (0.0, 2 * (whole.centre + whole.spread), 1.0)
        if frame.convention.mirrored
        else (whole.centre, 1.5 * whole.spread, 1.0)
    ]
    focus = getattr(getattr(frame.convention, "axis", None), "scale", None)
    if focus is not None:
        found.append((-frame.low / frame.scale, 0.3 * focus / frame.scale, 1.0))
    return found


def _height(search: Search) -> float:
    whole = search.priors.whole
    return whole.weight / (whole.centre if search.priors.endless else 1)


def _filling(search: Search) -> Part:
    return search.priors.filling(_height(search), search.plan.frame.convention.mirrored)


def processes(search: Search, rivals: list[Mode]) -> list[Mode]:
    bases, found = (search.priors.outline(), _filling(search)), list[Mode]()
    for warp, base, soft in product(warps(search), bases, _PROCESSES):
        ripples = [
            ripple(warp, size, length, _waves(search), smooth, soft)
            for size, length, smooth in _PROCESSES[soft]
        ]
        first = search.fit([Form((base,), ripples[0])], rivals + found)
        found += first
        if first:
            found += search.fit([first[0].form._replace(ripple=one) for one in ripples[1:]], rivals + found)
    return ranked(found)


def sums(search: Search, guide: Floats, rivals: list[Mode]) -> list[Mode]:
    """`guide` is a density, as `Search.masses` gives it, from which the parts start."""
    priors, found = search.priors, list[Mode]()
    lumps = cache(partial(search.clusters, guide))

    def grown(forms: Iterable[tuple[Part, ...]]) -> list[Mode]:
        # A form may have a few more free parameters than the data have components, since each has a prior.
        small = takewhile(
            lambda parts: sum((part.rows[1] > 0).sum() for part in parts) <= search.measured + _SPARE, forms
        )
        return search.grow(map(Form, small), rivals + found)

    def on_top(background: Part, make: Maker) -> Iterator[tuple[Part, ...]]:
        """The background alone, and with the densest lumps as peaks."""
        yield (background,)
        for count in range(1, _MOST_ON_TOP + 1):
            densest = sorted(lumps(count + 1), key=lambda one: one.spread / one.weight)[:count]
            yield (
                background,
                *(make(one._replace(weight=one.weight / 2, spread=0.7 * one.spread)) for one in densest),
            )

    heavy = priors.resonance if priors.endless else priors.lorentzian
    for make in (
        priors.gaussian,
        heavy,
        priors.dome,
        priors.peak,
        priors.band,
        *[priors.log_normal] * priors.endless,
    ):
        found += grown(tuple(map(make, lumps(count))) for count in range(1, _MOST_PARTS + 1))
    if priors.endless:
        first = min(lumps(2), key=lambda one: one.centre)
        onset = priors.onset(max(first.centre - first.spread, first.centre / 3), _height(search))
        backgrounds = [_filling(search), onset]
    else:
        backgrounds = [priors.band(lumps(1)[0])]
    for background in backgrounds:
        found += grown(islice(on_top(background, heavy), not priors.endless, None))
    return ranked(found)


def small_ripples(search: Search) -> list[Ripple]:
    return [ripple(warps(search)[0], size, 0.08, _waves(search), False) for size in _DOUBTS]


def background(search: Search, weight: float) -> tuple[Part, list[Ripple]]:
    """A density on the whole support, whose lumps have about this `weight`, and ripples that it may have."""
    whole = search.priors.whole
    filling = search.priors.filling(
        _height(search) * min(1, 3 * weight / whole.weight), search.plan.frame.convention.mirrored
    )
    return filling, [
        ripple(warps(search)[0], size, length, _waves(search), smooth)
        for size, length, smooth in _PROCESSES[False][3:5]
    ]


def all_densities(search: Search, rivals: list[Mode] | None = None) -> list[Mode]:
    """Best first. Those far behind the best of `rivals` are left out."""
    smooth = processes(search, rivals := rivals or [])
    shapes = sums(search, search.masses(smooth[0]) if smooth else search.blurred_atoms(), rivals + smooth)
    doubted = [mode.form._replace(ripple=one) for mode in shapes[:3] for one in small_ripples(search)]
    return ranked(smooth + shapes + search.fit(doubted, rivals + smooth + shapes))
