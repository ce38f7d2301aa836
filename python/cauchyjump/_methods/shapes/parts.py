"""The parts of a spectrum, each with a Gaussian prior. rust/nonlinear/shapes.rs has their formulas.

Priors are set by where the data put their weight, and not by the support, so a wide support costs little.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats

# A parameter that stands for zero, such as the tail of a Gaussian or the position of a pole at an end.
NONE = -40.0
# A pole may be far lighter than the rest and still show, so the prior on its log weight is this wide.
_LIGHT = 2.5
# How many parameters each kind has.
LENGTHS = {"pole": 2, "peak": 5, "resonance": 6, "log peak": 5, "band": 8, "onset": 6, "power": 4}


def starts_of(kinds: Iterable[str]) -> list[int]:
    """The index of each part's first parameter, and then that of the ripple's."""
    return [0, *accumulate(LENGTHS[kind] for kind in kinds)]


class Part(NamedTuple):
    """`kind` is the core's, and `name` the report's. `rows`: the prior's centre and size, and the start."""

    name: str
    kind: str
    rows: Floats

    def at(self, start: Floats) -> "Part":
        rows = self.rows.copy()
        rows[2] = start
        return Part(self.name, self.kind, rows)


class Lump(NamedTuple):
    """A rough idea of some weight: its size, its mean z, and its standard deviation in z."""

    weight: float
    centre: float
    spread: float


class Ripple(NamedTuple):
    """A Gaussian process on log D, as the size of each cosine. `warp` is its (centre, scale, far end)."""

    warp: tuple[float, float, float]
    sizes: Floats
    soft: bool = False


NO_RIPPLE = Ripple((0.0, 1.0, 1.0), np.zeros(0))


def ripple(
    warp: tuple[float, float, float], size: float, length: float, waves: int, smooth: bool, soft: bool = False
) -> Ripple:
    """Of standard deviation `size`, and a `length` as a share of the domain: Gaussian, or else Matérn 3/2."""
    return Ripple(warp, size * _spectrum(length, waves, smooth), soft)


@lru_cache(maxsize=64)
def _spectrum(length: float, waves: int, smooth: bool) -> Floats:
    squares = (np.pi * length * np.arange(1, waves + 1)) ** 2
    sizes = np.exp(-squares / 4) if smooth else 1 / (1 + squares / 3)
    sizes = sizes[sizes > 1e-4 * sizes[0]]
    return np.asarray(sizes * math.sqrt(2 / (sizes @ sizes)))


def _part(name: str, kind: str, *columns: tuple[float, float, float]) -> Part:
    return Part(name, kind, np.array(columns).T)


def _fixed(value: float) -> tuple[float, float, float]:
    return value, 0.0, value


def _about(centre: float, size: float) -> tuple[float, float, float]:
    return centre, size, centre


class Priors:
    """Makes parts that start at some `Lump`, for data whose weight as a whole is `whole`."""

    def __init__(self, endless: bool, whole: Lump) -> None:
        self.endless, self.whole = endless, whole

    def _coordinate(self, z: float) -> float:
        z = max(z, 1e-9)
        return math.log(z) if self.endless else math.log(z / max(1 - z, 1e-9))

    def _place(self, z: float) -> tuple[float, float, float]:
        whole = self.whole
        centre = (
            max(whole.centre, whole.spread / 2)
            if self.endless
            else min(max(whole.centre, whole.spread / 2), 1 - whole.spread / 2)
        )
        rate = centre if self.endless else centre * (1 - centre)
        size = min(max(1.3 * whole.spread / rate, 1.0 if self.endless else 0.02), 2.0)
        return self._coordinate(centre), size, self._coordinate(z)

    def _weight(self, weight: float, area: float, size: float = 1.3) -> tuple[float, float, float]:
        """On an endless support the data see so little of the total that it sets no scale."""
        start = math.log(max(weight, 1e-100) / area)
        return (start, 2.0, start) if self.endless else (math.log(self.whole.weight / 3 / area), size, start)

    def _width(self, lump: Lump, factor: float) -> tuple[float, float, float]:
        usual = 0.35 * (max(lump.centre, self.whole.spread / 4) if self.endless else self.whole.spread)
        return math.log(factor * usual), 0.9, math.log(factor * max(lump.spread, 0.03 * usual))

    def pole(self, lump: Lump) -> Part:
        return _part("pole", "pole", self._weight(lump.weight, 1, _LIGHT), self._place(lump.centre))

    def pole_at_end(self, lump: Lump, upper: bool) -> Part:
        return _part("pole", "pole", self._weight(lump.weight, 1, _LIGHT), _fixed(-NONE if upper else NONE))

    def _peak(
        self, name: str, lump: Lump, area: float, width: float, *rest: tuple[float, float, float]
    ) -> Part:
        return _part(
            name,
            "peak",
            self._weight(lump.weight, area),
            self._place(lump.centre),
            self._width(lump, width),
            *rest,
        )

    def gaussian(self, lump: Lump) -> Part:
        return self._peak("Gaussian", lump, 2.5, 1, _fixed(NONE), _fixed(0))

    def narrow(self, lump: Lump) -> Part:
        """A Gaussian that stands for a pole which is not called one."""
        width = _about(self._width(lump, 0.05)[0], 1.0)
        return _part(
            "narrow peak",
            "peak",
            self._weight(lump.weight, 2.5),
            self._place(lump.centre),
            width,
            _fixed(NONE),
            _fixed(0),
        )

    def lorentzian(self, lump: Lump) -> Part:
        return self._peak("Lorentzian", lump, math.pi, 0.6, _fixed(0), _fixed(0))

    def resonance(self, lump: Lump) -> Part:
        """A Lorentzian times a power of the distance from the threshold."""
        rows = np.column_stack([self.lorentzian(lump).rows, _about(0.8, 0.6)])
        return Part("resonance", "resonance", rows)

    def peak(self, lump: Lump) -> Part:
        """With any tail and skew."""
        return self._peak("skewed peak", lump, 2.7, 0.9, _about(-2.0, 1.3), _about(0, 0.6))

    def outline(self) -> Part:
        """A fixed bell over the whole weight. With only its size free, log D is linear in the parameters."""
        whole = self.whole
        shape = (
            _fixed(self._coordinate(whole.centre)),
            _fixed(math.log(whole.spread)),
            _fixed(-3.0),
            _fixed(0),
        )
        return _part("density", "peak", _about(math.log(whole.weight / 2.5), 1.5), *shape)

    def log_normal(self, lump: Lump) -> Part:
        width = math.sqrt(math.log1p((lump.spread / max(lump.centre, 1e-9)) ** 2))
        shape = math.log(0.35), 0.8, math.log(max(width, 0.02))
        return _part(
            "log-normal peak",
            "log peak",
            self._weight(lump.weight, 2.5),
            self._place(lump.centre),
            shape,
            _fixed(NONE),
            _fixed(0),
        )

    def _band(self, name: str, lump: Lump, *rest: tuple[float, float, float]) -> Part:
        return _part(
            name,
            "band",
            self._weight(lump.weight, 1.6),
            self._place(lump.centre),
            self._width(lump, 2),
            *rest,
        )

    def dome(self, lump: Lump) -> Part:
        """A semicircle, whose edges are rounded over about 1/400 of its radius."""
        return self._band(
            "semicircle", lump, _about(-6.0, 1.0), _fixed(0.5), _fixed(0.5), _fixed(0), _fixed(0)
        )

    def band(self, lump: Lump) -> Part:
        """With any power at each edge."""
        return self._band(
            "band",
            lump,
            _about(-3.2, 1.0),
            _about(0.4, 0.5),
            _about(0.4, 0.5),
            _about(0, 0.7),
            _about(0, 0.7),
        )

    def onset(self, z: float, height: float) -> Part:
        """A continuum that opens at z, and goes on as a power."""
        weight = _about(math.log(max(height, 1e-100)), 2.5)
        return _part(
            "continuum",
            "onset",
            weight,
            self._place(z),
            _about(-4.5, 1.0),
            _about(0.6, 0.5),
            _about(0.3, 1.5),
            _about(0, 1.0),
        )

    def filling(self, height: float, at_once: bool = False) -> Part:
        """A density on the whole support, with a power at each end."""
        weight, edge = _about(math.log(max(height, 1e-100)), 2.0), _fixed(0) if at_once else _about(0.5, 0.8)
        far = (_about(-0.5, 1.8), _about(-4.0, 2.0)) if self.endless else (_about(0.5, 0.8), _about(0, 2.0))
        return _part("density", "power", weight, edge, *far)
