"""Where the values stand: at an index that counts, or at the file's own times or frequencies."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.errors import InputError, shown
from .._base.limits import MAX_VALUES
from .._base.numbers import exact, read_column, scaled_float
from .._base.types import Floats
from . import patterns
from .request import IMAGINARY_TIME, MATSUBARA, Request, keyword
from .table import Indices, Table

# Times that differ by this share were computed in different ways, and are the same time.
_SAME = 1e-9
# A rounded time is found only within this fraction of the spacing.
_NEAR = 8
_JUDGED = 200


@dataclass(frozen=True)
class Axis:
    """The positions that are used, of `count`, and their times or the first index."""

    count: int
    chosen: Indices
    times: list[Any] | None = None
    first: int = 0


def locate(labels: Table | None, count: int, request: Request) -> Axis:
    """`labels` is the file's one column of indices or times, if it has any."""
    if labels is not None:
        if labels.height != count:
            raise InputError(f"the file states {labels.height} times for {count} values")
        labels.require_numbers([0])
    if request.wanted_times is None and count > MAX_VALUES:
        raise InputError(f"the file has {count:,} values, past the limit of {MAX_VALUES:,}")
    if not request.timed:
        return Axis(count, range(count), first=_first(labels, request))
    if request.wanted_times is not None:
        return _asked_for(labels, count, request)
    if labels is not None:
        return _all_of(labels, request)
    if request.kind == MATSUBARA and request.beta is not None:
        request.taken.append("frequencies computed from beta")
        return Axis(count, range(count))
    if request.period is None or count not in (period := as_float(request.period, "period"), period // 2 + 1):
        option = request.axis_noun
        cause = f"the file does not state the {option} of its {count:,} values"
        raise InputError(f"{cause}: pass {keyword(option)}")
    request.taken.append("times counted from 0")
    return Axis(count, range(count), list(range(count)))


def could_be_times(numbers: Floats, request: Request) -> bool:
    """Whether a column, in any order, has all the times that were asked for, or else falls throughout."""
    if len(known := np.unique(numbers)) < max(len(numbers), 2):
        return False
    if request.wanted_times is None or len(request.wanted_times) < 2:
        return len(known) > 7 and patterns.rises(-numbers)
    wanted = _wanted(request)
    return bool(np.allclose(known[_nearest(known, wanted)], wanted, 1e-4, 0))


def _wanted(request: Request) -> Floats:
    return np.array(
        [as_float(time, f"{request.axis_noun}[{i}]") for i, time in enumerate(request.wanted_times)]
    )


def _nearest(ordered: Floats, wanted: Floats) -> Indices:
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, wanted, side="right")


def as_float(number: Any, name: str) -> float:
    return scaled_float(exact(number, name), 0)


def _first(labels: Table | None, request: Request) -> Any:
    """Check that the index counts up by one, and give its start."""
    if labels is None:
        return 0 if request.first is None else request.first
    numbers = labels.column(0)
    if not (0 <= numbers[0] < 1e9 and exact(labels.real(0, 0), labels.place(0)).denominator == 1):
        start = shown(labels.cell(0, 0))
        raise InputError(f"{labels.place(0)}: the index must start at a whole number, 0 or more, not {start}")
    if len(faults := np.flatnonzero(np.diff(numbers) != 1)):
        before, now = numbers[faults[0] : faults[0] + 2]
        fault = "a gap" if now > before else "a repeat, or a step back,"
        cause = f"{labels.place(faults[0] + 1)}: {fault} in the index, where {now:g} follows {before:g}"
        ways = "column= for values, time_column= for times, or dataset= or samples=True for several sets"
        raise InputError(f"{cause}. No coefficient may be left out. Pass {ways}")
    if request.first is not None and request.first != numbers[0]:
        cause = f"first={shown(request.first)} was given"
        raise InputError(f"{cause}, but the file's index starts at {numbers[0]:g}")
    return int(numbers[0])


def _asked_for(labels: Table | None, count: int, request: Request) -> Axis:
    """Without labels, the file holds just the times that were asked for, or else t = 0, 1, 2, …."""
    name, times, wanted = request.axis_noun, request.wanted_times, _wanted(request)
    if labels is None and len(times) == count:
        request.taken.append(f"{name} as given")
        return Axis(count, range(count), times)
    if labels is None:
        if request.kind in (IMAGINARY_TIME, MATSUBARA):
            raise InputError(f"{name} has length {len(times)}, but the file has {count} values and no {name}")
        request.taken.append("times counted from 0")
    known = np.arange(count, dtype=float) if labels is None else labels.column(0)
    order = np.argsort(known, kind="stable")
    slack = _SAME * np.abs(known)
    if labels is not None and count > 1:
        # In 0.1, 0.2, 0.3 the rounding could reach halfway to the next time, and any time would match.
        slack += np.minimum(_rounding(labels), np.gradient(known[order])[np.argsort(order)] / _NEAR)
    found = order[_nearest(ordered := known[order], wanted)]
    missing = ~(np.abs(known[found] - wanted) <= slack[found])
    missing[1:] |= (np.diff(found) == 0) & (np.diff(wanted) != 0)
    if missing.any() and len(times) == count and _stand_in(known, wanted, slack, request):
        request.taken.append(f"{name} as given, in place of that column's")
        return Axis(count, range(count), times)
    repeated = np.isin(known[found], ordered[1:][np.diff(ordered) == 0])
    if (missing | repeated).any():
        i = int(np.argmax(missing | repeated))
        advice = f". For {name}= to stand in for them, name the values with column=" * (len(times) == count)
        cause = f"time {wanted[i]:.9g} {'is not in' if missing[i] else 'is repeated in'} the file"
        raise InputError(f"{cause}, whose {name} run from {ordered[0]:.9g} to {ordered[-1]:.9g}{advice}")
    return Axis(count, found, times)


def _stand_in(known: Floats, wanted: Floats, slack: Floats, request: Request) -> bool:
    """Times that were given replace a column in other units: τ/β, or any if the values' column was named."""
    if request.time_column is not None or not np.ptp(known):
        return False
    scale = np.ptp(wanted) / np.ptp(known)
    if request.column is None and not (request.beta and math.isclose(scale, as_float(request.beta, "beta"))):
        return False
    return bool((np.abs(known * scale - wanted) <= 2 * scale * slack.max()).all())


def _all_of(labels: Table, request: Request) -> Axis:
    known = labels.column(0)
    order = np.argsort(known, kind="stable")
    if len(repeats := order[1:][np.diff(known[order]) == 0]):
        i = repeats[0]
        cause = f"{labels.place(i)}: the time {known[i]:.9g} is repeated"
        rounded = f"if times were rounded too far, give them with {keyword('times')} and time_column=False"
        raise InputError(f"{cause}. For several sets of data, pass {keyword('dataset')}; {rounded}")
    known, rounding = known[order], _rounding(labels)[order]
    beta = None if request.beta is None else as_float(request.beta, "beta")
    if request.kind == MATSUBARA:
        times = _frequencies(known, rounding, beta, request)
    else:
        times = _times(labels.rows(order), known, rounding, beta, request)
    return Axis(len(order), range(len(order)), [times[i] for i in np.argsort(order)])


def _times(labels: Table, known: Floats, rounding: Floats, beta: float | None, request: Request) -> list[Any]:
    if beta is not None and request.time_column is None and len(known) > 2:
        reach = [known[-1] + extra for extra in (0, known[1] - known[0])]
        in_other_units = patterns.is_whole(known) or 1 in np.round(reach, 9)
        if in_other_units and not any(math.isclose(end, beta / part) for end in reach for part in (1, 2)):
            cause = f"the file's times run from {known[0]:g} to {known[-1]:g}, and may count slices or be τ/β"
            give = f"Give the true times with {keyword('times')} and the values with {keyword('column')}"
            raise InputError(f"{cause}. {give}, or confirm that they are τ with {keyword('time_column')}")
    last = labels.real(len(known) - 1, 0)
    if beta is not None and abs(known[-1] - beta) <= rounding[-1]:
        last, known[-1], rounding[-1] = request.beta, beta, 0
    return _evened(known, rounding, request) or [*(labels.real(i, 0) for i in range(len(known) - 1)), last]


def _frequencies(known: Floats, rounding: Floats, beta: float | None, request: Request) -> list[Any]:
    """νₙ = (2n + 1)π/β for fermions, and 2nπ/β for bosons."""
    counted = patterns.is_whole(known) and patterns.counts_up(known) and len(known) > 2
    odd = request.statistics != "boson"
    if beta is None:
        if counted and request.time_column is None:
            advice = f"pass {keyword('beta')} to compute them, or name them with {keyword('time_column')}"
            raise InputError(f"the first column counts, so it holds n and not the frequencies: {advice}")
        return _evened(known, rounding, request) or list(known.tolist())
    if not beta > 0:
        raise InputError(f"beta must be positive, not {beta:g}")
    n = known if counted else np.round((known * beta / math.pi - odd) / 2)
    frequencies = (2 * n + odd) * math.pi / beta
    if counted:
        request.taken.append("frequencies computed from n and beta")
    elif len(strays := np.flatnonzero(np.abs(frequencies - known) > rounding + 1e-6 * np.abs(known))):
        i = strays[0]
        cause = f"{known[i]:.9g} is no Matsubara frequency of a {'fermion' if odd else 'boson'}"
        raise InputError(f"{cause} at beta={beta:g}: the nearest is {frequencies[i]:.9g}")
    return list(frequencies.tolist())


def _rounding(labels: Table) -> Floats:
    """How far printing may have moved each time. It is judged on some of them, and grows with their size."""
    sizes = np.abs(labels.column(0))
    judged = np.argsort(sizes)[np.unique(np.linspace(0, len(sizes) - 1, _JUDGED).astype(int))]
    rounding = read_column([labels.real(i, 0) for i in judged], "the times").rounding
    levels = np.array([scaled_float(level, 0) for level in rounding])[np.searchsorted(sizes[judged], sizes)]
    # A zero is exact, and so are whole numbers, however they are written.
    return np.where((sizes == 0) | patterns.is_whole(sizes), 0, levels)


def _evened(times: Floats, rounding: Floats, request: Request) -> list[Fraction] | None:
    """The evenly spaced times that round to these, if there are any and these are not even already."""
    steps, n = np.diff(times), np.arange(len(times))
    if len(times) < 4 or np.ptp(steps) <= _SAME * steps.mean() or 4 * rounding.max() > steps.mean():
        return None

    def gap(step: float) -> float:
        """Negative if some start puts every time within its rounding. It is convex in the step."""
        return float((times - rounding - step * n).max() - (times + rounding - step * n).min())

    low, high = ((times[-1] - times[0] + sign * (rounding[0] + rounding[-1])) / n[-1] for sign in (-1, 1))
    for _ in range(60):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (left if gap(left) >= gap(right) else low), (right if gap(left) <= gap(right) else high)
    if gap(low) > _SAME * steps.mean():
        return None
    start = ((times - rounding - low * n).max() + (times + rounding - low * n).min()) / 2
    ends = [Fraction(end if rounding[i] else times[i]) for i, end in ((0, start), (-1, start + low * n[-1]))]
    request.taken.append(f"rounding undone: the spacing is even, {low:.9g}")
    step = (ends[1] - ends[0]) / (len(times) - 1)
    return [ends[0] + i * step for i in range(len(times))]
