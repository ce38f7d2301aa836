"""What a kernel is, and the commonest. A new one is a class like these, a constructor and a saved record."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from ..._base.types import Floats, Integers
from ..conventions import Convention
from ..orthogonal_moments import upward
from .axes import HalfLine, Interval
from .compression import Compressed, compress
from .terms import Terms

# Labels that agree to this fraction of their size are the same: β − τ is not exact in float64.
_SAME_LABEL = 1e-9
# At this fraction of its norm, a kernel's table still has six digits.
_LEAST_TABULATED = 1e-7
# The most e-folds that a decay's kernel may span, so that its square is still a float64.
MOST_GROWTH = 300
# A decay whose times span more decades than this has them squeezed into so many decades of t.
_LINEAR_DECADES = 4.0
_PLACES, _RATES_A_DECADE = 120, 12
K = TypeVar("K", bound="Kernel")


class ValuePlaces(NamedTuple):
    """Where the real and the imaginary part of each of the user's values is held. −1 if it has none."""

    real: Integers
    imaginary: Integers


def plain_places(count: int, is_complex: bool) -> ValuePlaces:
    real = np.arange(count // (1 + is_complex))
    return ValuePlaces(real, real + len(real) if is_complex else np.full(count, -1))


@dataclass(frozen=True, eq=False)
class Kernel(Convention):
    """valueᵢ = ∫ `at`(x)ᵢ A(x) dx, and any `terms`."""

    axis: Interval | HalfLine
    terms: Terms | None = field(default=None, kw_only=True)
    kind = "kernel"
    variable = "x"
    function = "A"
    # What the residuals are plotted against.
    label: ClassVar[str] = "index"

    def __getstate__(self) -> dict[str, Any]:
        """Tables are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if name not in ("compressed", "_sizes")}

    @abstractmethod
    def at(self, x: Floats) -> Floats:
        """One row for each value."""

    def taken(self: K, rows: Integers) -> K | None:
        """The kernel of some of the values, on the same axis and without terms, if there is a plain one."""
        return None

    def at_rows(self, x: Floats, rows: Integers) -> Floats:
        """Some rising rows of `at`, for a weight at x and at its mirror image, if it has one."""
        own = self.taken(rows) if len(rows) < len(self.labels()) else self
        table = sum((own or self).at(image) for image in (x, -x)[: 1 + self.mirrored])
        return np.asarray(table if own else np.asarray(table)[rows])

    def places(self) -> Floats:
        """Rising x, close enough for point masses there to give nearly any data."""
        t = np.union1d(np.sin(np.linspace(1e-4, np.pi / 2, _PLACES)) ** 2, self.first_edges().clip(1e-8))
        return np.unique(self.from_unit(t))

    def exactly_at(self, x: Floats) -> Floats:
        """As `at`, and as accurate where the kernels are small. It may be NaN at an end."""
        return self.at(x)

    @abstractmethod
    def labels(self) -> Floats:
        """Each value's time, frequency or index."""

    def partners(self) -> tuple[Floats, Floats]:
        """A key and a sign for each value. Values with one key have one kernel, up to their signs."""
        labels = self.labels()
        return np.arange(len(labels), dtype=float), np.ones(len(labels))

    def groups(self) -> tuple[Floats, Floats]:
        """As `partners`, with keys that count from 0. Values that a term tells apart have no partners."""
        keys, signs = self.partners()
        order = np.argsort(keys, kind="stable")
        numbers = np.empty(len(keys))
        numbers[order] = (
            np.cumsum(np.diff(keys[order], prepend=-np.inf) > _SAME_LABEL * np.abs(keys[order])) - 1
        )
        if self.terms is not None:
            rows, firsts = signs * self.terms.rows, np.unique(numbers, return_index=True)[1]
            if not np.allclose(rows, rows[:, firsts[numbers.astype(int)]], rtol=_SAME_LABEL, atol=0):
                return self.unfolded()
        return numbers, signs

    def unfolded(self) -> tuple[Floats, Floats]:
        return Kernel.partners(self)

    def value_places(self) -> ValuePlaces:
        return plain_places(len(self.labels()), self.is_complex)

    def constant_row(self) -> Floats:
        """What a real constant of size one adds to each value."""
        return np.isin(np.arange(len(self.labels())), self.value_places().real).astype(float)

    def with_terms(self: K, terms: Terms | None) -> K:
        return self if terms is self.terms else replace(self, terms=terms)

    def first_edges(self) -> Floats:
        return self.axis.first_edges(9)

    def on_unit(self, t: Floats) -> Floats:
        """The kernels on g."""
        return sum(map(self.at, self.images(t)), np.zeros(1)) * self.measure(t)

    @cached_property
    def compressed(self) -> Compressed:
        return compress(self.on_unit, len(self.labels()), self.first_edges())

    @cached_property
    def _sizes(self) -> tuple[Floats, Floats]:
        t, table = np.sin(np.linspace(1e-4, np.pi / 2, 200)) ** 2, self.compressed

        def sizes(loadings: Floats) -> Floats:
            triangle = np.linalg.qr(loadings / np.abs(table.loadings).max(), mode="r")
            return np.asarray(np.linalg.norm(np.asarray(triangle) @ table.functions(t), axis=0))

        whole = sizes(table.loadings)
        # A place that terms could all but replace is hardly seen.
        return t, np.minimum(
            whole, 10 * sizes(self.terms.removed_from(table.loadings))
        ) if self.terms else whole

    @property
    def finest(self) -> float:
        """On a half line, the distance from the threshold over which the kernels begin to change."""
        assert isinstance(self.axis, HalfLine)
        return self.axis.scale / 10

    def visibility(self, t: Floats) -> Floats:
        return np.interp(t, *self._sizes) if isinstance(self.axis, HalfLine) else np.ones_like(t)

    @property
    def support(self) -> tuple[float, float]:
        return -self.axis.high if self.mirrored else self.axis.low, self.axis.high

    def to_unit(self, x: Floats) -> Floats:
        return self.axis.to_unit(np.abs(x) if self.mirrored else x)

    def from_unit(self, t: Floats) -> Floats:
        return self.axis.from_unit(t)

    def amplitude(self, t: Floats) -> Floats:
        return self.axis.amplitude(t)

    def measure(self, t: Floats) -> Floats:
        return self.axis.measure(t)

    def view(self) -> tuple[float, float]:
        if isinstance(self.axis, HalfLine):
            return self.axis.low, self.axis.low + 10 * self.axis.scale
        return self.support

    def _on(self) -> str:
        return "on [{:g}, {:g}]".format(*self.support) + (", even" if self.mirrored else "")


def span_of(labels: Floats) -> str:
    return f"{labels.min():g}…{labels.max():g}"


@dataclass(frozen=True, eq=False)
class Decay(Kernel):
    """K = e^(−Eτ) and, with a `period` T, also + `parity` · e^(−E(T−τ)). All is times `sign`."""

    times: Floats
    period: float | None
    parity: int
    sign: int = field(default=1, kw_only=True)
    kind = "correlator"
    variable = "E"
    function = "ρ"
    label = "time"

    def at(self, x: Floats) -> Floats:
        if self.period is not None and self.parity < 0:
            # The two terms cancel toward E = 0, and this form keeps the digits of their difference.
            gaps, nearer = self.period - 2 * self.times[:, None], self.partners()[0][:, None]
            return np.asarray(-self.sign * np.sign(gaps) * np.exp(-nearer * x) * np.expm1(-np.abs(gaps) * x))
        rows: Floats = np.exp(np.outer(-self.times, x))
        if self.period is not None:
            rows += np.exp(np.outer(self.times - self.period, x))
        return rows if self.sign > 0 else -rows

    def exponentials(self) -> tuple[Floats, Floats]:
        """The factors and the lags of K = Σ factor · e^(−lag · E), with a column for each term."""
        lags = np.transpose([self.times] if self.period is None else [self.times, self.period - self.times])
        return np.full(lags.shape, self.sign * np.array([1.0, self.parity])[: lags.shape[1]]), lags

    def taken(self, rows: Integers) -> "Decay":
        return replace(self, times=self.times[rows], terms=None)

    def places(self) -> Floats:
        times = np.unique(np.append(self.partners()[0], 0))
        slowest, fastest = 0.02 / (times[-1] or 1), 20 / np.diff(times).min(initial=times[-1] or 1)
        # Past this rate the first value underflows.
        fastest = min(fastest, 2 * MOST_GROWTH / (self.partners()[0].min() + 1e-300))
        count = math.ceil(_RATES_A_DECADE * math.log10(fastest / slowest))
        return np.asarray(
            self.axis.low + np.append(0, np.geomspace(slowest, fastest, max(count, _PLACES // 2)))
        )

    def labels(self) -> Floats:
        return self.times

    def partners(self) -> tuple[Floats, Floats]:
        back = math.inf if self.period is None else self.period - self.times
        return np.minimum(self.times, back), np.where(back < self.times, self.parity, 1.0)

    @property
    def finest(self) -> float:
        return 1 / _time_scales(self.partners()[0])[1]

    @property
    def _onset(self) -> float:
        assert isinstance(self.axis, HalfLine)
        return self.axis.low + self.axis.onset

    @property
    def bulk(self) -> float:
        return min(super().bulk, float(self.to_unit(np.array(self._onset))))

    def view(self) -> tuple[float, float]:
        """Three e-folds of the first time past the lowest state, which lies two above any onset."""
        folds = 3 + 2 * (self._onset > self.axis.low)
        return self.axis.low, self._onset + folds / _time_scales(self.partners()[0])[0]

    @property
    def is_logarithmic(self) -> bool:
        first, last = _time_scales(self.partners()[0])
        return self.axis.low >= 0 and last > 200 * first

    def grid(self, count: int = 380) -> Floats:
        if not self.is_logarithmic:
            return super().grid(count)
        first, last = _time_scales(self.partners()[0])
        return self.axis.low + np.geomspace(0.1 / last, 3 / first, count)

    def describe(self, count: int) -> str:
        around = "" if self.period is None else f", {'anti' * (self.parity < 0)}periodic in {self.period:g}"
        name = "a correlator" if self.sign > 0 else "minus a correlator"
        return f"{name} at {count} times, {span_of(self.times)}{around}, threshold {self.axis.low:g}"


def decay(times: Floats, threshold: float, period: float | None, parity: int) -> Decay:
    """The axis is centred, in the logarithm, on the rates that the times resolve."""
    near = times if period is None else np.minimum(times, period - times)
    first, last = _time_scales(near)
    decades = math.log10(last / first)
    # Past that span the weight is spread over the decades, as it is if a time is 0.
    power, root = (
        1 if near.all() and decades <= _LINEAR_DECADES else 2,
        _LINEAR_DECADES / max(decades, _LINEAR_DECADES),
    )
    return Decay(HalfLine(threshold, 1 / math.sqrt(first * last), power, root=root), times, period, parity)


def _time_scales(times: Floats) -> tuple[float, float]:
    """The first time that is not 0, and the last."""
    later = times[times > 0]
    return (float(later.min()), float(later.max())) if len(later) else (1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Orthogonal(Kernel):
    """K = Tₙ(u) or Pₙ(u) for n = 0…`count`−1, where u is the support mapped to [−1, 1]."""

    basis: str
    count: int
    kind = "set of moments"
    variable = "t"
    function = "W"
    label = "n"

    def polynomials(self, t: Floats, count: int) -> Floats:
        table = (
            np.polynomial.chebyshev.chebvander
            if self.basis == "chebyshev"
            else np.polynomial.legendre.legvander
        )
        return np.asarray(table(2 * t - 1, count - 1).T, dtype=float)

    def at(self, x: Floats) -> Floats:
        return self.polynomials(self.to_unit(x), self.count)

    def moments_of(self, t: Floats, masses: Floats) -> Floats:
        """The values that atoms of g give, by the recurrence, so that no table of all orders is held."""
        u, moments = 2 * t - 1, np.empty(self.count)
        before, current = np.zeros(len(t)), masses * self.measure(t)
        for k in range(self.count):
            moments[k], fraction = current.sum(), float(upward(self.basis, k))
            before, current = current, (u * current - (1 - fraction) * before) / fraction
        return moments

    def labels(self) -> Floats:
        return np.arange(self.count, dtype=float)

    def describe(self, count: int) -> str:
        return f"{self.basis.title()} moments n = 0…{count - 1} {self._on()}"


@dataclass(frozen=True, eq=False)
class Tabulated(Kernel):
    """A user's kernel. Only its table is kept, so a fit can be saved, and opened without the user's code."""

    table: Compressed
    both_parts: bool
    # The user's function, while there is one. It is neither saved nor pickled.
    original: list[Callable[[Floats], Floats]] = field(default_factory=list, init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Tabulated, terms=self.terms), (self.axis, self.table, self.both_parts)

    def exactly_at(self, x: Floats) -> Floats:
        """Without the user's function, the kernels count as zero where the table has few digits left."""
        if self.original:
            return self.original[0](x)
        rows = self.at(x)
        sizes = np.abs(rows * self.measure(self.to_unit(x)))
        return np.where((sizes > _LEAST_TABULATED * self.table.norms[:, None]).any(axis=0), rows, 0.0)

    @property
    def is_complex(self) -> bool:
        return self.both_parts

    @property
    def compressed(self) -> Compressed:
        return self.table

    def at(self, x: Floats) -> Floats:
        t = self.to_unit(x)
        return self.table.loadings @ self.table.functions(t) / self.measure(t)

    def labels(self) -> Floats:
        parts = 1 + self.both_parts
        return np.tile(np.arange(len(self.table.loadings) // parts, dtype=float), parts)

    def describe(self, count: int) -> str:
        return f"{count} {'complex ' * self.both_parts}values through a given kernel, {self._on()}"
