"""Power moments or Taylor coefficients that refute their support get one that holds them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product

from .._base.errors import InputError
from .compound import remade
from .conventions import Convention, Moments, Taylor
from .data import Data
from .extent import find_support
from .moment_faults import find_faults, has_weight_outside, support_too_short
from .reduced.base import ReducedData
from .reduced.choice import series_convention, unbounded_convention
from .reduced.cuts import TwoCuts
from .reduced.divergence import divergence_of


def _refutation(data: Data) -> str | None:
    noise = data.settle_noise().noise
    fault = find_faults(data, noise).geometric
    if fault and fault.code != "divergent":
        return str(fault).partition(", so ")[0]
    if not data.convention.found and support_too_short(data, noise):
        return "a non-negative function with these values reaches farther"
    return "no function there has these values" if has_weight_outside(data.hausdorff, noise) else None


def _wider(data: Data) -> Iterator[Callable[[], Convention | None]]:
    """The plainest first."""
    own, column, stated = data.convention, data.column, data.stated
    assert isinstance(own, Taylor | Moments)
    diverges = divergence_of(column, stated, own.first)
    if isinstance(own, Moments):
        for low in (own.low, "-inf") if diverges else ():
            yield partial(unbounded_convention, column, stated, (low, "inf"), own.first)
        for start, stop in ((own.low, None), (None, own.high), (None, None)) if not diverges else ():
            yield partial(find_support, column, stated, start, stop, own.first)
        # An end at which the density fades out smoothly does not show.
        for times, (left, right) in product((1, 3), ((0, 1), (1, 0), (1, 1))) if not diverges else ():
            more = times * (own.high - own.low)
            yield partial(Moments, own.low - left * more, own.high + right * more, own.first)
        return
    cuts = partial(series_convention, column, stated, first=own.first)
    if diverges:
        yield partial(cuts, *{1: (0, None), -1: (None, 0), 0: (0, 0)}[diverges.side])
        return
    for ends in (("auto", None), (own.threshold, "auto"), ("auto", "auto"), (None, "auto")):
        yield partial(cuts, *ends)
    yield lambda: TwoCuts(-own.threshold, own.threshold, own.first, found=own.found)


def with_a_support_that_holds(data: Data) -> Data:
    """Unchanged if its own does, or if none does."""
    if (
        type(data.convention) not in (Taylor, Moments)
        or data.hausdorff.is_zero
        or not (why := _refutation(data))
    ):
        return data
    for make in _wider(data):
        with suppress(InputError):
            if (convention := make()) is None:
                continue
            made = remade(data, convention=convention)
            is_within = (
                data.convention.support[0]
                <= convention.support[0]
                < convention.support[1]
                <= data.convention.support[1]
            )
            if not (is_within or _refutation(made.inner if isinstance(made, ReducedData) else made)):
                stated = "the support ({:g}, {:g})".format(*data.convention.support)
                taken = convention.describe(len(data))
                text = f"the data refute {stated}, since {why}. They were taken as {taken}"
                made.doubts = (*data.doubts, ("support", text))
                return made
    return data
