"""Tries spectra of many forms on the data. The core finds each one's mode and evidence."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.quadrature import panel_rule
from ..._base.types import Floats
from ..atoms import Atoms, nearest_measure
from ..model import Model
from .frame import whitened
from .parts import NO_RIPPLE, Lump, Part, Priors, Ripple, starts_of

_NARROW = 0.01
_STEPS = 40
_LARGEST_LOG = 120.0
# A descent is given up once it is this far below the best log evidence.
HOPELESS = 12.0
_PROCESS_ODDS = 2.0
_PART_ODDS = 1.0
_NODES, _WEIGHTS = (
    part.ravel() for part in panel_rule(np.arange(60) * np.pi / 60, np.arange(1, 61) * np.pi / 60, 4)
)
# Where the kernels are this faint, an atom could take any weight.
_FAINTEST = 1e-3
_ATOM_POINTS = 100
# Atoms that miss no component by more than this may be limited by their grid alone.
_GRID_ERROR = 1e-6
# Standard deviations of χ² past which no non-negative spectrum fits: a chance of one in a thousand.
_CLEAR = 3.1


class Form(NamedTuple):
    parts: tuple[Part, ...]
    ripple: Ripple = NO_RIPPLE
    # The ripple's coefficients to start from, if not zero.
    waves: Floats | None = None

    def rows(self) -> Floats:
        sizes = self.ripple.sizes
        waves = np.zeros((3, len(sizes)))
        waves[1] = sizes
        if self.waves is not None:
            waves[2, : len(self.waves)] = self.waves[: len(sizes)]
        return np.concatenate([*(part.rows for part in self.parts), waves], axis=1)

    @property
    def has_narrow_peaks(self) -> bool:
        return any(part.name == "narrow peak" for part in self.parts)

    @property
    def log_odds(self) -> float:
        """Before the data are seen. There are more processes than sums, and each sum has many variants."""
        if self.parts[0].name == "density" and len(self.parts) == 1 and len(self.ripple.sizes):
            return -_PROCESS_ODDS
        return -_PART_ODDS * max(0, sum(part.kind != "pole" for part in self.parts) - 1)

    @property
    def core(self) -> tuple[list[str], tuple[float, float, float], bool]:
        return [part.kind for part in self.parts], self.ripple.warp, self.ripple.soft


class Mode(NamedTuple):
    """`form` starts at the mode, and `score` is its log evidence plus its log odds.

    `slopes` has a row for each free parameter, in units of its prior.
    """

    form: Form
    chi_squared: float
    score: float
    slopes: Floats

    @property
    def parameters(self) -> Floats:
        return np.asarray(self.form.rows()[2])


class Search:
    def __init__(self, model: Model, sign: int) -> None:
        plan, data = whitened(model.data.convention, model.measurements)
        self.plan, self.data, self._threads, self._size = plan, sign * data, model.threads, model.data.size
        self.tried = 0
        self.t, self.z = _NODES, plan.frame.z_of(_NODES)
        self._to_mass = plan.frame.density_factor(_NODES) * _WEIGHTS
        self._seen = plan.frame.convention.visibility(_NODES)
        grid = model.places(np.linspace(0, 1, _ATOM_POINTS + 3 * plan.count))[plan.frame.endless :].clip(
            1e-300
        )
        seen = plan.frame.convention.visibility(grid)
        grid = grid[seen > _FAINTEST * seen.max()]
        self.atoms: Atoms = nearest_measure(plan.on_g, self.data, grid, rounds=2)
        self.measured = int((plan.strengths * self._size > 3).sum())
        # A form that needs all the data's digits to fit them has about the evidence of their sum.
        digits = np.log(np.hypot(plan.strengths * self._size, 1)).sum()
        self._least_score = -1.5 * digits - self.atoms.chi_squared / 2 - 4 * HOPELESS
        self.priors = Priors(plan.frame.endless, self.lump(self.atoms.places, self.atoms.masses, least=0.01))

    def lump(self, t: Floats, masses: Floats, least: float = 0.0) -> Lump:
        """Of some masses on g, which weigh each place by how well the data see it."""
        frame, masses = (
            self.plan.frame,
            masses * (self._seen if t is _NODES else self.plan.frame.convention.visibility(t)),
        )
        total = float(masses.sum())
        if not total > 0:
            return Lump(1e-3, 0.5, 0.3)
        z, shares = frame.z_of(t), masses / total
        if frame.endless:
            # A far tail would dominate a plain mean.
            logs = np.log(z + 1e-2 * max(float(np.minimum(z, 1) @ shares), 1e-4))
            centre = math.exp(logs @ shares)
            spread = centre * math.sqrt(max(float((logs - logs @ shares) ** 2 @ shares), 0))
        else:
            centre = float(z @ shares)
            spread = math.sqrt(float((z - centre) ** 2 @ shares))
        middle = frame.t_of(np.array([centre]))
        weight = total / float(
            (frame.mass_factor(middle) * self.plan.frame.convention.visibility(middle))[0].clip(1e-100)
        )
        return Lump(weight, centre, max(spread, least * (centre if frame.endless else 1), 1e-6))

    def masses(self, mode: Mode) -> Floats:
        """The mode's density, as masses on g at fixed nodes."""
        density = _core.shape_density(self.plan.frame.domain, mode.form.core, mode.parameters, self.z, False)
        return np.asarray(density[0] * self._to_mass)

    def blurred_atoms(self) -> Floats:
        """The nearest measure, as masses at the fixed nodes, each spread over a few of them."""
        nodes = np.searchsorted(_NODES, self.atoms.places)
        return np.asarray(
            self.atoms.masses @ np.exp(-(((np.arange(len(_NODES)) - nodes[:, None]) / 4) ** 2)) / 7
        )

    def fit(self, forms: Sequence[Form], rivals: Iterable[Mode] = (), patient: bool = False) -> list[Mode]:
        """The modes of those forms that are not far less likely than the best of `rivals`, best first."""
        if not forms:
            return []
        hopeless = (
            max([-math.inf if patient else self._least_score, *(one.score for one in rivals)]) - HOPELESS
        )
        trials = [(form.core, form.rows(), (_STEPS, hopeless - form.log_odds)) for form in forms]
        self.tried += len(trials)
        modes = []
        for form, found in zip(
            forms, self.plan.fitter.fit(self.data, self._size, trials, self._threads), strict=True
        ):
            # A weight that the core had to cap belongs to a part that the data cannot see.
            if found is not None and found[0].max() < _LARGEST_LOG:
                parameters, chi_squared, log_evidence, slopes = found
                starts = starts_of(part.kind for part in form.parts)
                own = (parameters[start:stop] for start, stop in pairwise(starts))
                moved = Form(
                    tuple(self._named(part.at(mode)) for part, mode in zip(form.parts, own, strict=True)),
                    form.ripple,
                    parameters[starts[-1] :],
                )
                modes.append(Mode(moved, chi_squared, log_evidence + form.log_odds, slopes))
        return ranked(modes)

    @cached_property
    def _resolved(self) -> tuple[Floats, Floats]:
        frame, order = self.plan.frame, np.argsort(self.z)
        lengths = (
            self.plan.resolution(self.t, self.measured)
            * frame.density_factor(self.t)
            / frame.mass_factor(self.t)
        )
        return self.z[order], lengths[order]

    def resolution(self, z: float) -> float:
        """The length in z that the data resolve there."""
        return float(np.interp(z, *self._resolved))

    def relative_width(self, part: Part) -> float:
        """That of a peak or a band, over the length that the data resolve there."""
        if part.kind not in ("peak", "band", "log peak", "resonance") or part.name == "density":
            return math.inf
        z = self.plan.frame.place(part.rows[2, 1])[0]
        width = math.exp(part.rows[2, 2]) * (z if part.kind == "log peak" else 1)
        return width / self.resolution(z)

    def _named(self, part: Part) -> Part:
        """A peak or a band that has shrunk far below the resolution stands for a pole, whatever its shape."""
        return part._replace(name="narrow peak") if self.relative_width(part) < _NARROW else part

    @cached_property
    def excess(self) -> float:
        """The factor on the noise with which the nearest non-negative spectrum fits: 1 if it does as it is.

        Each atom takes a degree of freedom. The cube root of χ²/ν is nearly Gaussian (Wilson and Hilferty).
        """
        places, masses, _ = self.atoms
        miss = (self.data - self.plan.on_g(places) @ masses) / np.hypot(1, _GRID_ERROR * self.plan.strengths)
        chi_squared, freedom = float(miss @ miss), max(1, self.plan.count - len(masses))
        spread = math.sqrt(2 / (9 * freedom))
        if chi_squared < freedom * (1 - spread**2 + _CLEAR * spread) ** 3:
            return 1.0
        return math.sqrt(chi_squared / max(1, min(self.measured - len(masses), freedom)))

    @property
    def allows_positive(self) -> bool:
        """Whether some non-negative spectrum, however peaked, fits the data."""
        return bool(len(self.atoms.masses)) and self.excess == 1

    def fits_well(self, mode: Mode) -> bool:
        """Whether its χ² is near the least that any non-negative spectrum has."""
        return mode.chi_squared < self.atoms.chi_squared + 4 + self.measured

    def clusters(self, masses: Floats, count: int) -> list[Lump]:
        """`count` lumps that make up a density, by a few steps of expectation–maximisation."""
        y = np.log(self.z + 0.05 * self.priors.whole.centre) if self.plan.frame.endless else self.z
        order = np.argsort(y)
        # By the root of the density, so that light peaks are not overlooked.
        quantiles = np.cumsum(np.sqrt(masses * self._seen * _WEIGHTS)[order])
        shares = np.zeros((count, len(y)))
        shares[np.minimum(count * quantiles / (quantiles[-1] + 1e-300), count - 1).astype(int), order] = 1
        floor, seen = np.gradient(y) ** 2 / 12, masses * self._seen
        for _ in range(12):
            own = shares * seen + 1e-200
            sizes = own.sum(axis=1, keepdims=True)
            offsets = (y - own @ y[:, None] / sizes) ** 2
            variances = (own * (offsets + floor)).sum(axis=1, keepdims=True) / sizes
            # Past the cap the floor below takes over, and an exponential that underflows is slow.
            shares = (
                sizes / np.sqrt(variances) * np.exp(np.maximum(offsets * (-0.5 / variances), -680)) + 1e-250
            )
            shares /= shares.sum(axis=0)
        return [self.lump(_NODES, row * masses) for row in shares]

    def grow(self, forms: Iterable[Form], rivals: list[Mode]) -> list[Mode]:
        """Fits the forms of rising size, until one fits well and the next is no likelier."""
        found: list[Mode] = []
        for form in forms:
            modes = self.fit([form], [*rivals, *found])
            if found and self.fits_well(found[0]) and not (modes and modes[0].score > found[0].score):
                return ranked(found + modes)
            found = ranked(found + modes)
        return found


def ranked(modes: Iterable[Mode]) -> list[Mode]:
    return sorted(modes, key=lambda mode: -mode.score)
