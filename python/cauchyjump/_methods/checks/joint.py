"""The reasons to doubt a joint fit."""

from itertools import compress

import numpy as np

from ..._base.errors import Caveat
from ..._data.compound import coordinates_of
from ..joint.inference import Spectrum
from ..joint.model import JointModel
from .kernel_faults import scatter_warning, unequal_partners, wrong_kernel
from .knowledge import contradiction, imitated_term
from .verdict import as_given, doubtful_poles

# Noise that was not stated is read off a far more flexible fit, which may put it too low by this factor.
_ESTIMATED = 2.0


def judge_jointly(model: JointModel, spectra: list[Spectrum]) -> tuple[Caveat, ...]:
    """The checks of single values read the first coordinate. Those of poles read the first channel."""
    parts, settings = coordinates_of(model.data), model.settings
    conflicts = (contradiction(one, False) for one in parts)
    found = [
        *as_given(model.data),
        next(filter(None, conflicts), None) or _wrong_kernel(model) or _misfit(model),
        unequal_partners(parts[0]) or scatter_warning(parts[0]),
    ]
    if settings.density:
        found.append(imitated_term(parts[0], model.noises[0]))
    found.append(doubtful_poles([one.posterior for one in spectra[: len(parts)]], model.data.convention))
    if not np.abs(model.components).max(initial=0) > 4:
        found.append(Caveat("no signal", "the data cannot be told from pure noise at this noise level"))
    return tuple(filter(None, found))


def _wrong_kernel(model: JointModel) -> Caveat | None:
    """Each element on the diagonal is the data of one spectrum, and of one sign unless that was denied."""
    if len(model.channels) > 1 or not model.elements.is_hermitian or model.settings.signed:
        return None
    diagonal = compress(model.coordinates, model.elements.norms == 1)
    return next(filter(None, map(wrong_kernel, diagonal)), None)


def _misfit(model: JointModel) -> Caveat | None:
    if model.excess <= (_ESTIMATED if model.data.stated is None and not model.settings.density else 1):
        return None
    settings, raised = model.settings, f"the noise was raised {model.excess:.2g} times to match"
    if not settings.density:
        signs = "" if settings.signed or not model.elements.is_hermitian else " of one sign"
        return Caveat(
            "misfit",
            f"{settings.poles} pole(s){signs} do not give these data, and {raised}: ask for more, or drop "
            "density=False",
        )
    if not model.is_semidefinite:
        return Caveat(
            "misfit",
            f"no spectrum was found that gives these data, and {raised}: check the noise, the kernel and the "
            "support",
        )
    remedy = "pass signed=True" if settings.poles else "drop positive=True"
    kind = "positive semidefinite" if model.data.elements.shape else "of one sign in each channel"
    return Caveat(
        "signs",
        f"no spectrum that is {kind} was found to give these data, and {raised}: if they have weights of "
        f"both signs, {remedy}; else check their noise, the kernel and the support",
    )
