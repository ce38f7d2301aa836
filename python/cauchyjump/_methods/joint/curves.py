"""One coordinate of one channel of a joint candidate, as a Gaussian like any other."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats
from ..._data.conventions import Convention
from ..candidate import LARGEST, Deviations, Gaussian, Probe, angles, lengths, summed

# The places, in steps of one or two widths, at which a rule needs edges to follow a Gaussian.
_MARKS = np.arange(-8, 9)
_LEAST_STEP = 1e-7


def bumps(x: Floats, centres: Floats, widths: Floats) -> Floats:
    """Gaussians of unit area, with a row for each, and their derivatives by the centre and by log width."""
    pulls = ((x - centres[:, None]) / widths[:, None]).clip(-40, 40)
    heights = np.exp(-(pulls**2) / 2) / (math.sqrt(2 * math.pi) * widths[:, None])
    return np.array([heights, heights * pulls / widths[:, None], heights * (pulls**2 - 1)])


@dataclass(frozen=True, eq=False)
class Levels(Gaussian):
    """States at `positions` in x: poles where `widths` is 0, and else Gaussians.

    `rows` has the deviations of the positions and then of the weights, for each ξ. The data do not fix a
    width, so each is also in doubt by its own size.
    """

    convention: Convention
    positions: Floats
    widths: Floats
    weights: Floats
    rows: Floats
    noisy: Floats

    def _bumps(self, t: Floats) -> Floats:
        """`bumps` on g, and zeros for the poles."""
        wide, table = self.widths > 0, np.zeros((3, len(self.widths), len(t)))
        with np.errstate(over="ignore", divide="ignore"):
            x, factor = self.convention.from_unit(t), (1 / self.convention.amplitude(t)).clip(max=LARGEST)
        found = bumps(x, self.positions[wide], self.widths[wide])
        table[:, wide] = np.where(found[0] > 1e-300, found * factor, 0)
        return table

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.weights @ self._bumps(t)[0])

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
        # Rounded to their spacing, so that candidates with the same state share its marks.
        steps = 2.0 ** np.floor(np.log2(self.widths[wide, None]) + 1)
        x = ((np.round(self.positions[wide, None] / steps) + _MARKS) * steps).ravel()
        return np.unique(self.convention.to_unit(x.clip(0 if self.convention.mirrored else low, high)))

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        by_weight, by_position, by_width = summed(self._bumps(t), weights)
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
        rows = np.vstack([self.rows @ slopes.clip(-LARGEST, LARGEST), self.weights[:, None] * by_width])
        return Deviations(rows, np.append(self.noisy, 0 * self.widths))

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
