"""valuesₑ = Σ_c ∫ K_c dμ_ce + terms + noise, for each coordinate e of a matrix and each channel c."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from ..._data.compound import coordinates_of
from ..._data.elements import Elements
from ..._data.kernels.basis import singular_basis
from ..._data.kernels.channels import Channel, channels_of
from ..._data.kernels.data import KernelData
from ..._data.kernels.kinds import Decay
from ..._data.problem import Noise
from ..model import Settings

# No direction among the sources counts as smaller than this share of those that it is made of.
_FAINTEST = 1e-6
# No density of size one shows in a component with a smaller singular value, and each costs a cube of time.
_UNSEEN = 0.03
# The share of the values down to which towers of states, and densities, can follow them.
_FINEST = (1e-9, 1e-6)


class Whitener:
    """Takes values, indexed [coordinate, row], to components with white noise, in which terms leave no trace.

    `own` works on each coordinate. If their noise is correlated, `mixing` then works on them all.
    """

    mixing: Floats | None = None

    def __init__(self, data: KernelData, noises: tuple[Noise, ...], least: float = 0.0) -> None:
        """Components whose singular value is below `least` are left out."""
        self._bases = bases = [singular_basis(data.convention, noise) for noise in noises]
        correlation = _across_coordinates(data)
        if correlation is None:
            ranks = [max(1, int((one.strengths > least).sum())) for one in bases]
            own = (
                (one.strengths[:, None] * one.analysis)[:rank] for one, rank in zip(bases, ranks, strict=True)
            )
            self.own, self.count = (
                np.array([np.pad(one, ((0, max(ranks) - len(one)), (0, 0))) for one in own]),
                sum(ranks),
            )
            return
        self.own = np.array([one.whitening(np.eye(data.rows)) for one in bases])
        scaled = self.own * np.exp2([noise.log2_sigma for noise in noises])[:, None]
        blocks = correlation.reshape(len(noises), data.rows, len(noises), data.rows)
        matrix = np.einsum("eir,erfs,fjs->eifj", scaled, blocks, scaled, optimize=True).reshape(
            self.own[..., 0].size, -1
        )
        # What the whitening of a coordinate has added to its noise is its own.
        size = self.own.shape[1]
        for start in range(0, len(matrix), size):
            matrix[start : start + size, start : start + size] = (1 + 1e-11) * np.eye(size)
        mixing = np.linalg.inv(np.linalg.cholesky(matrix))
        terms = np.hstack(
            [part @ one.terms for part, one in zip(np.split(mixing, len(bases), axis=1), bases, strict=True)]
        )
        self.mixing = (
            np.linalg.qr(terms, mode="complete")[0].T[terms.shape[1] :] @ mixing if terms.size else mixing
        )
        self.count = len(self.mixing)

    def mixed(self, table: Floats) -> Floats:
        """From [coordinate, own component, column] to [component, column]."""
        flat = table.reshape(-1, table.shape[2])
        return flat if self.mixing is None else self.mixing @ flat

    def __call__(self, values: Floats) -> Floats:
        """From [coordinate, row, column]."""
        return self.mixed(self.own @ values)

    def unexplained(self, values: Floats) -> tuple[float, int]:
        """The χ² of the part of the values that the components leave out, and its degrees of freedom."""
        if self.mixing is not None:
            return 0.0, 0
        rests, counts = zip(
            *(one.unexplained(row) for one, row in zip(self._bases, values, strict=True)), strict=True
        )
        return float(sum(rests)), sum(counts)

    def chi_squared(self, missed: Floats) -> float:
        """With the part that no spectrum could give."""
        return float((self(missed[..., None]) ** 2).sum()) + self.unexplained(missed)[0]


def _across_coordinates(data: KernelData) -> Floats | None:
    """The correlation of all the values, if any two coordinates have one."""
    if data.stated is None or (matrix := data.stated.correlation) is None:
        return None
    numbers = np.arange(len(data)) // data.rows
    return matrix if matrix[numbers[:, None] != numbers].any() else None


def _scales(sizes: Floats, elements: Elements, has_sources: bool) -> Floats:
    """Orbitals share their units. Sources do not, so there entry ij is as large as √(Cᵢᵢ Cⱼⱼ)."""
    if not (has_sources and elements.is_hermitian):
        return np.broadcast_to(sizes.max(axis=0), sizes.shape)
    roots = np.sqrt(sizes[elements.norms == 1])
    rows, columns = np.divmod(np.abs(elements.basis).reshape(len(elements), -1).argmax(axis=1), len(roots))
    return np.asarray(np.maximum(sizes, roots[rows] * roots[columns]))


def settled_noises(data: KernelData, settings: Settings) -> tuple[tuple[Noise, ...], str]:
    """That of each coordinate, and its description. Noise that they share is taken as it was stated."""
    parts = coordinates_of(data)
    if _across_coordinates(data) is not None:
        assert data.stated
        noises, words = (
            [one.stated_noise for one in parts],
            f"{data.stated.source}, with correlations between all elements and times",
        )
    else:
        choices = [one.settle_noise() for one in parts]
        noises = [one.noise for one in choices]
        words = choices[0].description + " on the first element" * (
            len({one.description for one in choices}) > 1
        )
    if data.stated is None and (
        measured := [noise for noise, one in zip(noises, parts, strict=True) if any(one.column.values)]
    ):
        # An element that symmetry makes zero tells nothing of its noise.
        least = Noise(np.min([one.log2_sigma for one in measured], axis=0), Fraction(0))
        noises = [
            noise if any(one.column.values) else least for noise, one in zip(noises, parts, strict=True)
        ]
    sizes = np.abs([one.sizes.values for one in parts])
    floors = np.log2(
        _FINEST[not settings.poles] * _scales(sizes, data.elements, bool(settings.poles)) + 1e-300
    )
    if settings.density and (np.array([one.log2_sigma for one in noises]) < floors).any():
        pairs = zip(noises, floors, strict=True)
        noises = [replace(one, log2_sigma=np.maximum(one.log2_sigma, floor)) for one, floor in pairs]
        words += f", but at least {_FINEST[not settings.poles]:g} of the values"
    return tuple(noises), words


@dataclass(frozen=True, eq=False)
class JointModel:
    """All is for data of size one. `excess` is the factor by which `noises` were raised for a fit."""

    data: KernelData
    settings: Settings
    noises: tuple[Noise, ...]
    excess: float = 1.0

    def raised(self, factor: float) -> "JointModel":
        noises = (Noise(one.log2_sigma + np.log2(factor), Fraction(0), one.factor) for one in self.noises)
        return replace(self, noises=tuple(noises), excess=self.excess * factor)

    @cached_property
    def channels(self) -> tuple[Channel, ...]:
        return channels_of(self.data.convention)

    @cached_property
    def elements(self) -> Elements:
        """A plain number counts as a matrix of one entry."""
        return self.data.elements if self.data.elements.shape else Elements((1, 1))

    @cached_property
    def whitener(self) -> Whitener:
        return Whitener(self.data, self.noises, 0.0 if self.settings.poles else _UNSEEN)

    @property
    def coordinates(self) -> list[KernelData]:
        return coordinates_of(self.data)

    @cached_property
    def values(self) -> Floats:
        return np.array([one.sizes.values for one in self.coordinates])

    @cached_property
    def components(self) -> Floats:
        return self.whitener(self.values[..., None])[:, 0]

    @property
    def is_semidefinite(self) -> bool:
        """Whether each channel's spectrum is a semidefinite matrix, which for a number means of one sign."""
        settings = self.settings
        return (
            self.elements.is_hermitian and not settings.signed and bool(settings.positive or settings.poles)
        )

    def signs_of(self, channel: Channel) -> tuple[int, ...]:
        """Those that the spectrum of a channel may have."""
        return (1,) if self.settings.positive and not channel.oscillating else (1, -1)

    @cached_property
    def _typical(self) -> Floats:
        """Rows of values with their noise, each of size one.

        Those of a decay are the first, which see all states.
        """
        kernel, values = self.data.convention, self.values
        values = kernel.terms.removed_from(values.T).T if kernel.terms else values
        values = np.copysign(np.hypot(values, np.exp2([one.log2_sigma for one in self.noises])), values)
        if isinstance(kernel, Decay):
            values = values[:, np.argsort(kernel.partners()[0], kind="stable")[:3]]
        return np.asarray(values / (np.hypot.reduce(np.abs(values) * self.elements.norms[:, None]) + 1e-300))

    @cached_property
    def sources(self) -> NDArray[Any]:
        """L, such that a Hermitian weight is about as large as L L†, times a number."""
        sizes, vectors = np.linalg.eigh(self.elements.assemble(self._typical))
        typical = ((vectors * np.abs(sizes)[:, None]) @ vectors.conj().mT).mean(axis=0)
        floor = _FAINTEST * np.diag(typical).real + 1e-30
        return np.asarray(
            np.linalg.cholesky(typical / (np.linalg.norm(typical, 2) + 1e-300) + np.diag(floor))
        )

    @cached_property
    def weight_root(self) -> Floats:
        """Takes white numbers to the coordinates of a weight that may have either sign."""
        elements = self.elements
        if not elements.is_hermitian:
            sizes = np.sqrt((self._typical**2).mean(axis=1))
            return np.diag((sizes / (sizes.max() + 1e-300)).clip(_FAINTEST**2))
        units = elements.basis / elements.norms[:, None, None]
        return elements.coordinates(self.sources @ units @ self.sources.conj().T).T
