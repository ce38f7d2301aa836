"""The simplest model that gives back the data: its sign, its support, and whether it has a constant.

Each way to extend the model as it was posed has a price in χ², and the cheapest total wins. Spectra of one
sign are tried first. If none comes near the data, −2 log evidence of spectra of any sign stands in for χ².
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..significance import highest_chi_squared
from .channels import Channels
from .kinds import Decay, Kernel, decay
from .thermal import MOST_BETA_OMEGA, ImaginaryTime, LegendreTime, Thermal
from .trial import Masses, Trial

# The prices. Chance pays the first two less than once in a thousand. A far weight looks like a constant,
# which is the simpler cause. Another kernel is a grave change, and so costs more.
_CONSTANT, _WIDER, _A_STEP, _OTHER_KERNEL = 12.0, 12.0, 3.0, 30.0
# A wrong prior costs evidence too, so without a sign all prices are higher by this factor.
_UNSIGNED = 3.0
# A change must also take off this fraction of the χ² that is too much.
_MENDED = 2 / 3
# Spectra of one sign are given up if their χ² is so many times too high.
_HOPELESS = 9.0
# Supports grow by this ratio. Point masses fit on a narrower one than the density needs, so the one that is
# used is wider by a margin, and holds so many standard deviations.
_RATIO, _MARGIN, _DEVIATIONS = 1.4, 1.6, 4.5
# Data see no farther than this many times their highest frequency.
_SIGHT = 4.0
# A decay has levelled off if its slowest rate has so many e-folds behind it at three quarters of the times.
# Rates with fewer than the second number of e-folds in all are that level itself.
_LEVELLED, _UNDECAYED = 4.0, 0.3
# So many states stand for a further part of a decay, which needs so many steps of time to show.
_STATES, _FEWEST_STEPS = 8, 6


class Model(NamedTuple):
    """`kernel` has the sign and the support. A decay that `grows` has no model."""

    kernel: Kernel
    has_constant: bool = False
    grows: bool = False


class _Option(NamedTuple):
    model: Model
    price: float
    grid: Floats
    # Columns of any size and sign that stand for a part of the model, or None.
    free: Floats | None = None


class Search:
    """The spectrum may be negative if `signs` has −1. Its sign is then part of the kernel that is found."""

    def __init__(self, trial: Trial, kernel: Kernel, signs: tuple[int, ...], is_noise_stated: bool) -> None:
        self._trial, self._kernel, self._signs, self._is_stated = trial, kernel, signs, is_noise_stated
        is_fitted = kernel.terms is not None and kernel.terms.fits_constant
        # In G(τ), a constant is weight at ω = 0.
        is_a_pole = (
            isinstance(kernel, ImaginaryTime | LegendreTime) and kernel.support[0] < 0 < kernel.support[1]
        )
        self._constants = (
            (False, True) if kernel.constant_row().any() and not (is_fitted or is_a_pole) else (False,)
        )

    def _free(self, option: _Option) -> Floats | None:
        parts = [self._kernel.constant_row()[:, None]] * option.model.has_constant
        parts += [] if option.free is None else [option.free]
        return np.hstack(parts) if parts else None

    def _masses(self, option: _Option) -> Masses:
        return self._trial.of_one_sign(option.model.kernel, option.grid, self._signs, self._free(option))

    def _cost(self, option: _Option) -> float:
        return self._trial.of_any_sign(option.model.kernel, option.grid, self._free(option))

    def _cheapest(self, fits: list[tuple[_Option, Masses]]) -> tuple[_Option, Masses] | None:
        """The first is the model as it was posed. None if no spectrum of one sign comes near."""
        posed, least = fits[0][1], min((masses for _, masses in fits), key=lambda one: one.chi_squared)
        if least.chi_squared > _HOPELESS * highest_chi_squared(least.freedom):
            return None
        unit = max(1.0, least.chi_squared / max(least.freedom, 1))
        best = min(fits, key=lambda pair: pair[1].chi_squared / unit + pair[0].price)
        gain = posed.chi_squared - best[1].chi_squared
        return best if best[1].fits or gain > _MENDED * (posed.chi_squared - posed.freedom) else fits[0]

    def _likeliest(self, options: list[_Option]) -> _Option:
        return min(options, key=lambda one: self._cost(one) + _UNSIGNED * one.price)

    def as_posed(self) -> Model:
        """For a kernel whose support cannot change."""
        options = [
            _Option(Model(self._kernel, one), _CONSTANT * one, self._kernel.places())
            for one in self._constants
        ]
        found = self._cheapest([(one, self._masses(one)) for one in options])
        return (found[0] if found else self._likeliest(options)).model

    def thermal(self, is_support_stated: bool) -> Model:
        kernel = self._kernel
        assert isinstance(kernel, Thermal)
        low, high = (
            kernel.support if is_support_stated else (-kernel.pole_distance / 2, kernel.pole_distance / 2)
        )
        centre, radius = (low + high) / 2, (high - low) / 2
        limit = MOST_BETA_OMEGA * kernel.pole_distance / np.pi - abs(centre)
        farthest = min(max(_SIGHT * kernel.highest_frequency, _SIGHT**2 * radius), limit / _MARGIN)
        steps = range(1 + max(0, math.floor(math.log(max(farthest / radius, 1), _RATIO))))

        def option(step: int, has_constant: bool) -> _Option:
            own = kernel.on((centre - radius * _RATIO**step, centre + radius * _RATIO**step))
            price = _CONSTANT * has_constant + _A_STEP * step + _WIDER * (is_support_stated and step > 0)
            return _Option(Model(own, has_constant), price, own.places())

        fitted = cache(lambda step, has_constant: (one := option(step, has_constant), self._masses(one)))

        def narrowest(has_constant: bool) -> tuple[_Option, Masses]:
            widest = fitted(steps[-1], has_constant)[1]
            enough = widest.chi_squared + _WIDER * max(1, widest.chi_squared / max(widest.freedom, 1))

            def suffices(step: int) -> bool:
                return bool(fitted(step, has_constant)[1].chi_squared < enough)

            step = 0 if suffices(0) else bisect_left(steps, True, key=suffices)
            return fitted(step, has_constant)

        fits = [fitted(0, False)] * is_support_stated + [narrowest(one) for one in self._constants]
        if found := self._cheapest(fits):
            (own, has_constant, _), (_, _, sign, x, weights) = found[0].model, found[1]
            x, weights = np.append(x, centre), np.append(weights, 1e-300)
            mean = 0.0 if kernel.even else np.average(x, weights=weights)
            bulk = abs(mean - centre) + _DEVIATIONS * math.sqrt(np.average((x - mean) ** 2, weights=weights))
        else:
            own, has_constant, _ = self._likeliest(
                [option(step, one) for step in steps for one in self._constants]
            ).model
            sign, bulk = 1, 0.0
        signed = kernel if sign > 0 else replace(kernel, sign=-kernel.sign)
        if is_support_stated and np.allclose(own.support, kernel.support, rtol=0, atol=1e-9 * radius):
            return Model(signed, has_constant)
        reach = min(_rounded_up(max(_MARGIN * np.ptp(own.support) / 2, bulk)), max(limit, radius))
        return Model(signed.on((centre - reach, centre + reach)), has_constant)

    def decay(self) -> Model:
        kernel = self._kernel
        assert isinstance(kernel, Decay)
        grid, times = kernel.places(), np.sort(kernel.partners()[0])
        options = [_Option(Model(kernel, one), _CONSTANT * one, grid) for one in self._constants]
        if kernel.axis.low > 0:
            options.append(
                _Option(
                    Model(lower := _remade(kernel, 0, kernel.period, kernel.parity)), _WIDER, lower.places()
                )
            )
        fits = [(one, self._masses(one)) for one in options]
        # Noise that was not stated may have taken up the rise.
        turns = kernel.period is None and self._trial.turning_point(kernel.times) is not None
        if turns or not any(masses.fits for _, masses in fits):
            fits += [(one, self._masses(one)) for one in self._other_periods(kernel)]
        found = self._cheapest(fits)
        best = found[0] if found else self._likeliest([one for one, _ in fits])
        if staggered := self._if_staggered(kernel, options[0], best):
            return Model(staggered)
        if not (found and found[1].fits) and self._grows(kernel, options[0], best):
            return Model(kernel, grows=True)
        if not found:
            return best.model
        own, has_constant, _ = best.model
        assert isinstance(own, Decay)
        if best is options[0] and kernel.axis.low == 0 and self._constants[-1] and times[-1] > 0:
            slowest = _LEVELLED / (times[3 * len(times) // 4] or times[-1])
            level = self._masses(options[1]._replace(grid=np.append(slowest, grid[grid > slowest])))
            if level.chi_squared < found[1].chi_squared + _CONSTANT:
                falling = self._masses(best._replace(grid=grid[grid > _UNDECAYED / times[-1]]))
                has_constant = falling.chi_squared > level.chi_squared + _CONSTANT and len(level.x) > 0
                found = best, level if has_constant else found[1]
        return Model(own if found[1].sign > 0 else replace(own, sign=-own.sign), has_constant)

    def _other_periods(self, kernel: Decay) -> Iterator[_Option]:
        """The other parity and, for even times, the whole number of steps that fits best as a period."""
        from scipy.optimize import minimize_scalar

        def option(period: float, parity: int) -> _Option:
            own = _remade(kernel, kernel.axis.low, period, parity)
            return _Option(Model(own), _OTHER_KERNEL, own.places())

        if kernel.period:
            yield option(kernel.period, -kernel.parity)
        last, steps = float(kernel.times.max()), np.diff(np.unique(kernel.times))
        if not (len(steps) and np.ptp(steps) < 1e-6 * steps[0] and kernel.axis.low >= 0):
            return
        if (middle := self._trial.turning_point(kernel.times)) is not None:
            periods = 2 * middle + steps[0] * np.arange(-2, 3)
        else:
            best = minimize_scalar(
                lambda period: self._masses(option(period, kernel.parity)).chi_squared,
                bounds=(2 * last - 2 * steps[0], 4 * last),
                options={"xatol": steps[0] / 5},
                method="bounded",
            )
            periods = np.array([steps[0] * round(best.x / steps[0])])
        parities = (kernel.parity,) if kernel.period else (1, -1)
        found = (option(one, parity) for one in periods[periods >= last].tolist() for parity in parities)
        yield from (one for one in found if self._masses(one).fits)

    def _needs(self, columns: Floats, smooth: Floats, posed: _Option, best: _Option) -> bool:
        """Whether these, of any size, mend the `best` fit, where as many `smooth` ones and both signs do
        not.
        """
        option = posed._replace(free=columns)
        before, after = self._masses(best), self._masses(option)
        gain = before.chi_squared - after.chi_squared
        # Noise that was not stated has taken up what the model lacks.
        unit = max(after.chi_squared / max(after.freedom - 2, 1), 1.0 if self._is_stated else 1e-6)
        price = unit * (_OTHER_KERNEL + _A_STEP * columns.shape[1])
        if after.freedom <= 2 or gain < max(price, _MENDED * (before.chi_squared - unit * before.freedom)):
            return False
        return self._cost(posed._replace(free=smooth)) - self._cost(option) > min(price, _OTHER_KERNEL) / 2

    def _if_staggered(self, kernel: Decay, posed: _Option, best: _Option) -> Channels | None:
        """A few oscillating states of either sign stand for them all."""
        times, near = kernel.times, np.unique(kernel.partners()[0])
        if (np.append(times, kernel.period or 0) % 1).any() or (np.diff(near) == 1).sum() < _FEWEST_STEPS:
            return None
        both = Channels(
            kernel.axis,
            times,
            kernel.period,
            kernel.parity,
            True,
            False,
            sign=kernel.sign,
            terms=kernel.terms,
        )
        partners = both.channels[1].at(kernel.axis.low + np.geomspace(0.1, 3, min(_STATES, len(near) // 3)))
        return both if self._needs(partners, np.abs(partners), posed, best) else None

    def _grows(self, kernel: Decay, posed: _Option, best: _Option) -> bool:
        times = kernel.times
        if kernel.period or len(np.unique(times)) <= _FEWEST_STEPS:
            return False
        rates = np.geomspace(1, 60, min(_STATES, len(times) // 3)) / np.ptp(times)
        rising, falling = (
            np.exp(-np.outer(lags, rates)) for lags in (times.max() - times, times - times.min())
        )
        return self._needs(rising, falling, posed, best)


def _remade(kernel: Decay, threshold: float, period: float | None, parity: int) -> Decay:
    return replace(decay(kernel.times, threshold, period, parity), sign=kernel.sign, terms=kernel.terms)


def _rounded_up(size: float) -> float:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    return float(f"{math.ceil(size / step) * step:.2g}")
