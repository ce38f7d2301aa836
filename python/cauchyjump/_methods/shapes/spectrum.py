"""Laplace's Gaussian about the mode of one form, poles included."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..candidate import LARGEST, Deviations, Gaussian, Probe, lengths, narrowed, narrowed_lengths, summed
from .frame import Frame, for_densities
from .parts import starts_of
from .search import Mode, Search

# Features that are closer together than this, in t, could slip between the first nodes of an integral.
_FINE = 0.008
# A pole's place is linear in z, with a prior at least this wide. Else one at an end would have no error.
_LEAST_REACH = 0.01
_STEP = 1e-7


class Atom(NamedTuple):
    """A pole: its z, its weight in z, dz/dp, and the index of its first parameter."""

    z: float
    weight: float
    rate: float
    start: int


def atoms_in(kinds: tuple[str, ...], mode: Floats, frame: Frame) -> list[Atom]:
    """By position."""
    found = []
    for start in (start for kind, start in zip(kinds, starts_of(kinds), strict=False) if kind == "pole"):
        z, rate = frame.place(mode[start + 1])
        found.append(Atom(z, math.exp(min(mode[start], 300)), rate, start))
    return sorted(found)


@dataclass(frozen=True, eq=False)
class Shape(Gaussian):
    """`sign` times a spectrum with the parameters `mode` + `sizes`·θ, to first order in θ.

    θ is white, until the data narrow it to `left` along `directions`. A pole's second size is in z itself.
    """

    convention: Convention
    sign: int
    kinds: tuple[str, ...]
    warp: Floats
    soft: bool
    mode: Floats
    sizes: Floats
    directions: Floats
    left: Floats

    @staticmethod
    def at(mode: Mode, search: Search, sign: int = 1) -> "Shape":
        """With slopes = V S Uᵀ, the deviation left along V is 1/√(1 + S²)."""
        (kinds, warp, soft), (_, sizes, parameters), plan = mode.form.core, mode.form.rows(), search.plan
        slopes = np.zeros((len(sizes), plan.count))
        slopes[sizes > 0] = mode.slopes
        for pole in atoms_in(tuple(kinds), parameters, plan.frame):
            own = sizes[pole.start + 1] * pole.rate
            sizes[pole.start + 1] = reach = math.hypot(own, _LEAST_REACH)
            if own > _STEP**2:
                slopes[pole.start + 1] *= reach / own
            else:
                step = _STEP if pole.z < 0.5 else -_STEP
                slopes[pole.start + 1] = (
                    np.diff(plan.kernels(pole.z + np.array([0, step])))[:, 0] * pole.weight * reach / step
                )
        directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
        arrays = (
            parameters.copy(),
            sizes.copy(),
            np.ascontiguousarray(directions.T),
            1 / np.hypot(1, strengths),
        )
        return Shape(plan.frame.convention, sign, tuple(kinds), np.array(warp), soft, *arrays)

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.convention)

    @property
    def _core(self) -> tuple[list[str], list[float], bool]:
        return list(self.kinds), self.warp.tolist(), self.soft

    @cached_property
    def root(self) -> Deviations:
        """Of the parameters."""
        rows, noisy = narrowed(self.directions, self.left)
        return Deviations(rows * self.sizes, noisy)

    @cached_property
    def poles(self) -> list[Atom]:
        return atoms_in(self.kinds, self.mode, self.frame)

    def _density(self, t: Floats, derivatives: bool) -> Floats:
        z, factor = for_densities(self.convention, t)
        rows = _core.shape_density(self.frame.domain, self._core, self.mode, z, derivatives)
        rows *= factor if self.sign > 0 else -factor
        return rows

    def values(self, t: Floats) -> Floats:
        return np.asarray(self._density(t, False)[0])

    def atoms(self) -> tuple[Floats, Floats]:
        if not self.poles:
            return super().atoms()
        z, weights = np.reshape([pole[:2] for pole in self.poles], (-1, 2)).T
        t = self.frame.t_of(z)
        return t, self.sign * weights * self.frame.mass_factor(t)

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        frame, rows = self.frame, self._density(t, True)[1:]
        slopes = summed(rows.clip(-LARGEST, LARGEST, out=rows), weights)
        for pole in self.poles if probe else ():
            assert probe
            # A secant across the pole's own uncertainty notices a weight that changes fast there.
            step = max(
                float(lengths(self.root.rows[:, pole.start + 1])) / 2, _STEP * max(pole.z, _LEAST_REACH)
            )
            z = np.clip([pole.z, pole.z - step, pole.z + step], 0, None if frame.endless else 1)
            places = frame.t_of(z)
            here, below, above = self.sign * pole.weight * frame.mass_factor(places)[:, None] * probe(places)
            slopes[pole.start : pole.start + 2] += here, (above - below) / (z[2] - z[1])
        return Deviations(self.root.rows @ slopes.clip(-LARGEST, LARGEST, out=slopes), self.root.noisy)

    def standard_deviation(self, t: Floats) -> Floats:
        slopes = self._density(t, True)[1:].clip(-LARGEST, LARGEST)
        return narrowed_lengths(self.directions, self.left, self.sizes[:, None] * slopes)

    def pole_table(self) -> Floats:
        """As a `Candidate` has it. The poles of an even spectrum come in pairs, or lie at 0."""
        if not self.poles:
            return np.zeros((1 + len(self.mode), 0))
        frame, rows, found = self.frame, self.root.rows, []
        for pole in self.poles:
            position = np.append(frame.low + frame.scale * pole.z, frame.scale * rows[:, pole.start + 1])
            weight = self.sign * frame.unit * pole.weight * np.append(1, rows[:, pole.start])
            if not frame.convention.mirrored:
                found.append((position, weight))
            elif pole.z < 1e-12:
                found.append((np.append(0, position[1:]), 2 * weight))
            else:
                found += [(position, weight), (-position, weight)]
        found.sort(key=lambda pair: pair[0][0])
        return np.reshape(found, (2 * len(found), 1 + len(rows))).T

    def features(self) -> Floats:
        return self._features

    @cached_property
    def _features(self) -> Floats:
        z = _core.shape_marks(self.frame.domain, self._core, self.mode)
        if not len(z):
            return z
        z = np.abs(z) if self.convention.mirrored else z
        t = np.unique(self.frame.t_of(z[(z > 0) & (self.frame.endless | (z < 1))]))
        gaps = np.gradient(t) if len(t) > 1 else np.ones(len(t))
        # Rounded to their own spacing, so that candidates with the same feature share its marks.
        steps = 2.0 ** np.ceil(np.log2(np.minimum(gaps, 4 * _FINE)))
        return np.asarray((np.round(t / steps) * steps)[gaps < 4 * _FINE])
