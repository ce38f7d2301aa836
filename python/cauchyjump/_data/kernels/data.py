"""`Data` for any kernel, and the change between that form and power moments."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..._base.errors import InputError
from ..._base.limits import MAX_COEFFICIENTS, MAX_CONVERTED
from ..._base.numbers import ZERO, Column, binary_exponent, largest_size, log2_size, scaled_float
from ..._base.types import Floats
from ..conventions import Convention, Correlator, PowerConvention
from ..data import Data
from ..hausdorff import Hausdorff, Noise
from ..measurements import Measurements
from ..moment_basis import MOST_VALUES, log2_amplification
from ..noise import NoiseChoice
from ..orthogonal_moments import ConvertedMoments
from ..stated_noise import Stated
from . import noise as kernel_noise
from .axes import HalfLine, Interval
from .basis import kernel_basis
from .channels import Channels
from .kinds import MOST_GROWTH, Decay, Kernel, Orthogonal, decay

# Below this fraction of the data, noise is too small for float64, and exact power moments hold more.
_CLEAN = 1e-12
# A correlator is fitted through its kernel, whatever its times or period, down to the precision of shapes.
_CLEAN_CORRELATOR = 1e-7
# Up to this many, kernels are evaluated anew, which keeps the digits of those that have died away: 80 MB.
_MOST_ENTRIES = 10**7
# The e-folds by which the lowest state's kernel may lie below the onset's: at the first and last times.
_LEFT_FIRST, _LEFT_LAST = 2.0, 10.0


class KernelData(Data):
    convention: Kernel
    has_moments = False

    def __init__(self, column: Column, stated: Stated | None, convention: Kernel) -> None:
        self.column, self.stated, self.convention = column, stated, convention
        if len(convention.labels()) != self.rows:
            raise InputError(
                f"the kernel is for {len(convention.labels())} values, but there are {self.rows}"
            )

    @cached_property
    def hausdorff(self) -> Hausdorff:  # type: ignore[override]
        if self.elements.shape or (form := power_form(self.convention)) is None:
            raise InputError(f"power moments are needed, but {why_no_moments(self)}")
        return Data(self.column, self.stated, form).hausdorff

    @cached_property
    def exponent(self) -> int:
        return self._own_exponent() if self.shared_exponent is None else self.shared_exponent

    @cached_property
    def less_the_constant(self) -> tuple[Fraction, ...]:
        """The values, without a constant that was stated."""
        if (terms := self.convention.terms) is None or not terms.constant.any():
            return self.column.values
        constant, pairs = (
            Fraction(terms.constant[0]),
            zip(self.column.values, self.convention.constant_row(), strict=True),
        )
        return tuple(value - constant if has_it else value for value, has_it in pairs)

    def _own_exponent(self) -> int:
        noise, size = self.stated.sigma if self.stated else (ZERO,), largest_size(self.less_the_constant)
        if size and (terms := self.convention.terms) is not None:
            left = terms.removed_from(np.array([float(value / size) for value in self.less_the_constant]))
            size *= Fraction(max(np.abs(left).max(), _CLEAN))
        # Noise that dwarfs the data must not overflow.
        size = max(size, largest_size(noise) / 2**200)
        return binary_exponent(size) - math.frexp(self._reach)[1] if size else 0

    @property
    def _reach(self) -> float:
        kernel = self.convention
        return float(
            (kernel.measure(np.zeros(1)) if isinstance(kernel, Orthogonal) else kernel.compressed.norms).max()
        )

    @cached_property
    def size(self) -> float:
        values, terms = self.sizes.values, self.convention.terms
        return float(
            np.clip(np.abs(terms.removed_from(values) if terms else values).max() / self._reach, 0.5, 2)
        )

    @cached_property
    def sizes(self) -> kernel_noise.Sizes:
        def scaled(numbers: tuple[Fraction, ...]) -> Floats:
            return np.array([scaled_float(number, self.exponent) for number in numbers])

        stated = None if self.stated is None else scaled(self.stated.sigma)
        return kernel_noise.Sizes(
            scaled(self.less_the_constant), scaled(self.column.rounding) / math.sqrt(3), stated
        )

    @cached_property
    def _choice(self) -> NoiseChoice:
        return kernel_noise.settle(self.convention, self.sizes, self.stated, self.exponent)

    @property
    def stated_noise(self) -> Noise:
        assert self.stated
        return kernel_noise.as_stated(self.convention, self.sizes, self.stated)

    def settle_noise(self) -> NoiseChoice:
        return self._choice

    def measure(self, noise: Noise, most: int = MOST_VALUES) -> Measurements:
        """From all the values."""
        basis = kernel_basis(self.convention, noise)
        return Measurements(basis, (basis.analysis @ self.sizes.values).clip(-1e100, 1e100))

    @property
    def independent_values(self) -> int:
        """Values that share a kernel count once if they are copies of each other."""
        copies = kernel_noise.are_copies(self.convention, self.sizes.values, self.sizes.rounding)
        return int(self.convention.groups()[0].max()) + 1 if copies else len(self)

    def units(self) -> tuple[Floats, Floats]:
        return np.full(len(self), float(self.exponent)), np.ones(len(self))

    def missed(self, t: Floats, masses: Floats) -> tuple[Floats, Floats]:
        kernel, values = self.convention, self.sizes.values
        if isinstance(kernel, Orthogonal):
            return values - kernel.moments_of(t, masses), np.full(
                len(self), np.abs(masses) @ kernel.measure(t)
            )
        if len(self) * len(t) > _MOST_ENTRIES:
            table = kernel.compressed
            return values - table.loadings @ (table.functions(t) @ masses), table.norms * np.abs(masses).sum()
        rows = np.nan_to_num(kernel.on_unit(t))
        return values - rows @ masses, np.abs(rows) @ np.abs(masses)


def in_users_basis(data: Data) -> Data:
    """Orthogonal moments as they were given, if they have been converted to powers."""
    if not isinstance(convention := data.convention, ConvertedMoments):
        return data
    return KernelData(
        data.column, data.stated, Orthogonal(Interval(*convention.support), convention.basis, len(data))
    )


def power_form(kernel: Convention) -> PowerConvention | None:
    """The convention in which the same values are power moments, or convert to them exactly."""
    if isinstance(kernel, PowerConvention):
        return kernel
    if isinstance(kernel, Channels) or (isinstance(kernel, Kernel) and kernel.terms):
        return None
    if isinstance(kernel, Orthogonal) and kernel.count <= MAX_CONVERTED:
        return ConvertedMoments(Fraction(kernel.axis.low), Fraction(kernel.axis.high), 0, kernel.basis)
    if (
        isinstance(kernel, Decay)
        and kernel.period is None
        and kernel.sign > 0
        and len(kernel.times) <= MAX_COEFFICIENTS
    ):
        return Correlator.if_even(Fraction(kernel.axis.low), [Fraction(time) for time in kernel.times])
    return None


def why_no_moments(data: Data) -> str:
    kernel = data.convention
    if data.elements.shape:
        return "matrices are fitted through their kernel"
    if isinstance(kernel, Channels):
        return "a correlator with several channels has none"
    if isinstance(kernel, Orthogonal):
        return f"{kernel.count:,} moments are past the limit of {MAX_CONVERTED:,} for converting to them"
    if isinstance(kernel, Decay):
        if kernel.sign < 0:
            return "sign=-1 is for the kernel's form"
        if kernel.period is not None:
            return "a periodic correlator has none"
        return f"a correlator has them only at up to {MAX_COEFFICIENTS:,} evenly spaced times"
    return f"a {kernel.kind} has none"


def suited(data: Data, needs_moments: bool) -> Convention:
    """Of the forms that the data have, the one that the method needs, or else the one that holds most."""
    convention = data.convention
    if data.elements.shape:
        return convention
    if needs_moments:
        return power_form(convention) or convention
    if isinstance(convention, ConvertedMoments):
        convention = in_users_basis(data).convention
    elif isinstance(convention, Correlator):
        convention = as_decay(convention, len(data))
    form = data.convention if isinstance(data.convention, PowerConvention) else power_form(convention)
    if isinstance(convention, Decay):
        convention = with_onset(convention, data)
    if not isinstance(convention, Kernel) or form is None:
        return convention
    own = data if convention is data.convention else KernelData(data.column, data.stated, convention)
    assert isinstance(own, KernelData)
    with np.errstate(divide="ignore"):
        log2_noise = own.settle_noise().noise.log2_sigma.max() - np.log2(np.abs(own.sizes.values).max() or 1)
    if isinstance(convention, Orthogonal):
        # Half of what power moments amplify noise by is lost in converting to them.
        log2_noise += log2_amplification(form.shift) * min(len(data), MOST_VALUES) / 2 - 20
    return (
        form
        if log2_noise < math.log2(_CLEAN_CORRELATOR if isinstance(form, Correlator) else _CLEAN)
        else convention
    )


def with_onset(kernel: Decay, data: Data) -> Decay:
    """Late values allow so little weight near the threshold that g must be scaled there to show it.

    The scale is e^((E − onset)·last time). It leaves a few e-folds, so most correlators need none.
    """
    assert isinstance(kernel.axis, HalfLine)
    times = kernel.partners()[0]
    first, last = int(times.argmin()), int(times.argmax())
    sigma = data.stated.sigma if data.stated else data.column.rounding

    def size_at(place: int) -> float:
        # Two channels may cancel at one time, but not at its neighbour too.
        near = range(max(place - 1, 0), place + 1) if isinstance(kernel, Channels) else [place]
        held = (i + start for i in near for start in range(0, len(data), len(times)))
        return log2_size(max(abs(data.column.values[i]) + sigma[i] for i in held))

    sizes = [size_at(first), size_at(last)]
    if kernel.axis.onset or times[first] == times[last] or not np.isfinite(sizes).all():
        return kernel
    gap = (sizes[0] - sizes[1]) * math.log(2) / (times[last] - times[first]) - kernel.axis.low
    # In whole e-folds, so that replicas of the same data get the same kernel.
    folds = min(
        math.floor(gap * times[last] - min(_LEFT_FIRST * times[last] / (times[first] or 1e-300), _LEFT_LAST)),
        MOST_GROWTH // 3,
    )
    if folds <= 0:
        return kernel
    return replace(kernel, axis=replace(kernel.axis, onset=folds / times[last], sharpness=float(times[last])))


def as_decay(correlator: Correlator, count: int) -> Convention:
    """Unless float64 cannot hold the kernel."""
    times = float(correlator.start) + float(correlator.step) * np.arange(count)
    low = float(correlator.threshold)
    # A kernel that grows at the threshold, by more than the digits of a fit, would drown all the others.
    growth = -math.log(_CLEAN) >= -low * times[-1] >= -MOST_GROWTH
    fits = times[0] >= 0 and growth and 1e-150 < times[-1] < 1e150
    return decay(times, low, None, 1) if fits else correlator
