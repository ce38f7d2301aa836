"""One coordinate of one channel of a joint candidate, as a Gaussian like any other."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats
from ..._data.conventions import Convention
from ..candidate import LARGEST, Deviations, Gaussian, Probe, angles, lengths, summed

# The places, in its widths, at which a rule needs edges to follow a Gaussian.
_MARKS = np.arange(-7.5, 8, 1.5)
_LEAST_STEP = 1e-7


def bumps(x: Floats, centres: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Gaussians of unit area, with a row for each, and their derivatives by the centre."""
    pulls = ((x - centres[:, None]) / widths[:, None]).clip(-40, 40)
    heights = np.exp(-(pulls**2) / 2) / (math.sqrt(2 * math.pi) * widths[:, None])
    return heights, heights * pulls / widths[:, None]


@dataclass(frozen=True, eq=False)
class Levels(Gaussian):
    """States at `positions` in x: poles where `widths` is 0, and else Gaussians.

    `rows` has the deviations of the positions and then of the weights, for each ξ.
    """

    convention: Convention
    positions: Floats
    widths: Floats
    weights: Floats
    rows: Floats
    noisy: Floats

    def _bumps(self, t: Floats) -> Floats:
        """On g, with a row for each state: by its position over its weight, and then by its weight."""
        wide, table = self.widths > 0, np.zeros((2, len(self.widths), len(t)))
        with np.errstate(over="ignore", divide="ignore"):
            x, factor = self.convention.from_unit(t), (1 / self.convention.amplitude(t)).clip(max=LARGEST)
        heights, slopes = bumps(x, self.positions[wide], self.widths[wide])
        table[:, wide] = np.where(heights > 1e-300, [slopes * factor, heights * factor], 0)
        return table

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.weights @ self._bumps(t)[1])

    def _on_unit(self, x: Floats) -> tuple[Floats, Floats]:
        """The t of each x, and the mass on g of a unit weight there."""
        t = self.convention.to_unit(x).clip(1e-300, 1)
        with np.errstate(over="ignore", divide="ignore"):
            return t, (1 / self.convention.measure(t)).clip(max=LARGEST)

    def atoms(self) -> tuple[Floats, Floats]:
        t, masses = self._on_unit(self.positions[self.widths == 0])
        return t, masses * self.weights[self.widths == 0]

    def features(self) -> Floats:
        wide, (low, high) = self.widths > 0, self.convention.support
        x = (self.positions[wide, None] + self.widths[wide, None] * _MARKS).ravel()
        t, step = self.convention.to_unit(x.clip(0 if self.convention.mirrored else low, high)), 2.0**-12
        # Rounded, so that candidates with the same state share its marks.
        return np.unique(np.where(t > 64 * step, np.round(t / step) * step, t))

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        by_position, by_weight = summed(self._bumps(t), weights)
        low, high = self.convention.support
        for state in np.flatnonzero(self.widths == 0) if probe else ():
            assert probe
            # A secant across the pole's own uncertainty notices a weight that changes fast there.
            step = max(
                float(lengths(self.rows[:, state])) / 2, _LEAST_STEP * float(np.ptp(self.convention.view()))
            )
            x = np.clip(
                self.positions[state] + np.array([0, -step, step]),
                0 if self.convention.mirrored else low,
                high,
            )
            places, masses = self._on_unit(x)
            by_weight[state], below, above = masses[:, None] * probe(places)
            by_position[state] = (above - below) / (x[2] - x[1])
        slopes = np.vstack([self.weights[:, None] * by_position, by_weight])
        return Deviations(self.rows @ slopes.clip(-LARGEST, LARGEST), self.noisy)

    def pole_table(self) -> Floats:
        """As a `Candidate` has it. The poles of an even spectrum come in pairs."""
        both = np.vstack([np.append(self.positions, self.weights), self.rows]).reshape(
            len(self.rows) + 1, 2, -1
        )
        poles = both.mT[:, self.widths == 0]
        if self.convention.mirrored:
            poles = np.hstack([poles[:, ::-1] * [-1, 1], poles])
        return poles.reshape(len(poles), -1)


@dataclass(frozen=True, eq=False)
class Polygon(Gaussian):
    """g has the `heights` at the `knots`, and is linear in the angle of t between them.

    So is each of `rows`.
    """

    knots: Floats
    heights: Floats
    rows: Floats
    noisy: Floats

    def values(self, t: Floats) -> Floats:
        return np.interp(angles(t), angles(self.knots), self.heights)

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        from scipy.sparse import csr_array

        place = np.interp(angles(t), angles(self.knots), np.arange(len(self.knots)))
        below = np.minimum(place.astype(int), len(self.knots) - 2)
        entries = (
            np.append(1 - place + below, place - below),
            (np.append(below, below + 1), np.tile(np.arange(len(t)), 2)),
        )
        hats = csr_array(entries, shape=(len(self.knots), len(t)))
        return Deviations(self.rows @ (hats if weights is None else hats @ weights), self.noisy)

    def features(self) -> Floats:
        return self.knots
