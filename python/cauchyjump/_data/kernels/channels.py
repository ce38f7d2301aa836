"""A correlator with more than one spectrum: an oscillating partner, or backward states of their own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats
from ..conventions import Convention
from ..measurements import Basis
from .kinds import Decay, Kernel


class Channel(NamedTuple):
    """Its spectrum adds `signs` times the values of `kernel`."""

    oscillating: bool
    backward: bool
    kernel: Kernel
    signs: Floats

    @property
    def name(self) -> str:
        return " ".join(["backward"] * self.backward + ["oscillating"] * self.oscillating)

    def at(self, x: Floats) -> Floats:
        """With both x and −x, if the spectrum is even."""
        rows = self.kernel.at(x) + self.kernel.at(-x) if self.kernel.mirrored else self.kernel.at(x)
        return self.signs[:, None] * rows


@dataclass(frozen=True, eq=False)
class Channels(Decay):
    """As a kernel it has the channels side by side in t, so that it spans all that they can give."""

    staggered: bool
    backward: bool

    @cached_property
    def channels(self) -> tuple[Channel, ...]:
        """Oscillating states go as (−1)^t e^(−Et) + parity · (−1)^(T−t) e^(−E(T−t))."""
        found = []
        for oscillating in (False, True)[: 1 + self.staggered]:
            step = -1.0 if oscillating else 1.0
            signs, parity = step**self.times, int(self.parity * step ** (self.period or 0))
            own = Decay(self.axis, self.times, None if self.backward else self.period, parity, sign=self.sign)
            found.append(Channel(oscillating, False, own, signs))
            if self.backward and self.period:
                found.append(
                    Channel(oscillating, True, replace(own, times=self.period - self.times), parity * signs)
                )
        return tuple(found)

    def on_unit(self, t: Floats) -> Floats:
        places = t * len(self.channels)
        numbers, rows = (
            np.minimum(places.astype(int), len(self.channels) - 1),
            np.empty((len(self.times), len(t))),
        )
        for number, (_, _, kernel, signs) in enumerate(self.channels):
            own = numbers == number
            rows[:, own] = signs[:, None] * kernel.on_unit((places[own] - number).clip(1e-100))
        return rows * math.sqrt(len(self.channels))

    def first_edges(self) -> Floats:
        count = len(self.channels)
        return np.unique(np.add.outer(np.arange(count), super().first_edges()) / count)

    def groups(self) -> tuple[Floats, Floats]:
        return self.unfolded() if self.backward else super().groups()

    def describe(self, count: int) -> str:
        return (
            super().describe(count)
            + ", staggered" * self.staggered
            + ", with backward states of its own" * self.backward
        )


def channels_of(kernel: Kernel) -> tuple[Channel, ...]:
    if isinstance(kernel, Channels):
        return kernel.channels
    return (Channel(False, False, kernel, np.ones(len(kernel.labels()))),)


def conventions_of(convention: Convention) -> tuple[Convention, ...]:
    """That of each channel's spectrum."""
    return (
        tuple(one.kernel for one in convention.channels)
        if isinstance(convention, Channels)
        else (convention,)
    )


def side_by_side(functions: Callable[[Floats], Floats], channels: int, t: Floats) -> Floats:
    """Some combinations of the kernels on each channel's own g, indexed [channel, function, t]."""
    if channels == 1:
        return functions(t)[None]
    # The channels meet at the ends of their stretches of t.
    own = t.clip(1e-14, 1 - 1e-14)
    return np.asarray(
        np.array([functions((channel + own) / channels) for channel in range(channels)]) / channels**0.5
    )


def channel_edges(basis: Basis, channels: int) -> Floats:
    """Where the kernels of a basis pass from one polynomial to the next."""
    return np.asarray(basis.edges * channels % 1 if channels > 1 else basis.edges)
