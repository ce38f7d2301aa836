"""The non-negative least squares fit, which says where the weight lies and whether any such spectrum fits."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats, Integers
from ..._data.atoms import nearest_measure
from ..._data.conventions import Convention
from ..._data.kernels.channels import Channels, channel_edges, conventions_of
from ..._data.measurements import Measurements, informative, whitener
from ..._data.significance import noise_factor

# The fraction of the data to which point masses on a refined grid can follow them.
_FLOOR = 1e-8
# Where the kernels have fallen further than this, least squares would fit with the rounding of their table.
_FAINTEST = 1e-5
_PLACES, _REFINEMENTS = 200, 2


class Pilot(NamedTuple):
    """Point masses on g, each at a t of one of the `channels`. `signs` has that of each channel's spectrum.

    `lightest` is the mass on g that the data would notice. The noise must be raised `excess` times for this
    fit.
    """

    channels: Integers
    t: Floats
    masses: Floats
    signs: tuple[int, ...]
    lightest: float
    excess: float


def allowed_signs(convention: Convention, is_positive: bool) -> list[tuple[int, ...]]:
    """A stated sign is not that of an oscillating channel."""
    oscillates = (
        [one.oscillating for one in convention.channels] if isinstance(convention, Channels) else [False]
    )
    return list(product(*((1,) if is_positive and not one else (1, -1) for one in oscillates)))


def pilot_fit(measurements: Measurements, convention: Convention, choices: list[tuple[int, ...]]) -> Pilot:
    """With the best of these choices of signs, or the first that fits."""
    (basis, components), channels = measurements, len(conventions_of(convention))
    count = informative(basis)
    white = whitener(basis, _FLOOR)[:count, :count]
    own = np.sin(np.linspace(0, np.pi / 2, max(_PLACES, 4 * count))) ** 2
    own = np.union1d(own, channel_edges(basis, channels)).clip(1e-12, 1 - 1e-12)
    visibility = conventions_of(convention)[0].visibility(own)
    own = own[visibility >= _FAINTEST * visibility.max()]
    grid, found = np.unique(np.add.outer(np.arange(channels), own)) / channels, []
    for signs in choices:

        def columns(t: Floats, signs: Floats = np.array(signs, dtype=float)) -> Floats:  # noqa: B008
            return np.asarray(white @ basis.kernels(t)[:count] * signs[(t * channels).astype(int)])

        atoms = nearest_measure(columns, white @ components[:count], grid, _REFINEMENTS)
        found.append((atoms, signs))
    (places, masses, chi_squared), signs = min(found, key=lambda one: one[0].chi_squared)
    numbers, t = np.divmod(places * channels, 1)
    measured = int((np.abs(np.diag(white)) > 1).sum())
    excess = noise_factor(chi_squared, count - len(masses), measured - len(masses))
    return Pilot(numbers.astype(int), t.clip(1e-12), masses * channels**0.5, signs, 1 / white[0, 0], excess)
