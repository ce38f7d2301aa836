"""Signs in power moments that they do not belong to the problem as it was posed."""

import math
from typing import NamedTuple

import numpy as np

from .._base.errors import Caveat
from .._base.types import Floats, Integers
from .conventions import Correlator, Moments, PowerConvention
from .data import Data
from .gauss_nodes import outer_nodes, surest_noise
from .hausdorff import Hausdorff, Noise
from .moment_basis import basis_for
from .noise import EXAMINED, log2_excess

_CLEAR = 2.3  # log₂ of the standard deviations by which a value must differ from zero: five.
_GROWING = 1.001  # A slower rate cannot be told from a power of n.
# A node counts as outside if it is so by this many of its errors, and by this fraction of the support.
_CLEAR_NODE, _SLACK = 3.0, 1e-6
# No function on the support has components so many times those of a dipole of size one.
_IMPOSSIBLE = 30.0


class Faults(NamedTuple):
    """Values that grow or alternate, log₂ of their scatter over the noise, and a stray zero, where found."""

    geometric: Caveat | None
    log2_scatter: float
    zero: Caveat | None


def find_faults(data: Data, noise: Noise) -> Faults:
    if not isinstance(data.convention, PowerConvention):
        return Faults(None, 0.0, None)
    hausdorff = data.hausdorff
    fault = _geometric_fault(hausdorff, noise, data.convention)
    known = noise if hausdorff.stated else Noise(hausdorff.log2_rounding, hausdorff.shift)
    return Faults(fault, log2_excess(hausdorff, noise), None if fault else _stray_zero(hausdorff, known))


def _geometric_fault(hausdorff: Hausdorff, noise: Noise, convention: PowerConvention) -> Caveat | None:
    """Say so if the values alternate or grow, as those of a function on the support cannot."""
    sizes, log2_noise = hausdorff.log2_values, noise.on_reduced_values()
    signs = np.array([(value > 0) - (value < 0) for value in hausdorff.values])
    clear = np.flatnonzero(sizes > log2_noise + _CLEAR)
    tail = clear[-max(4, len(clear) // 3) :]
    # A pattern through all the values counts even if it was taken for noise.
    for stretch in ([np.arange(len(signs))] if hausdorff.stated is None and len(signs) > 4 else []) + [tail]:
        flips = (np.diff(stretch) == 1) & (signs[stretch[1:]] * signs[stretch[:-1]] < 0)
        if len(stretch) > 2 and flips.all():
            return Caveat(
                "oscillating", f"the values alternate in sign, so {convention.alternation_advice()}"
            )
    for stretch in (np.flatnonzero(signs), tail):
        spaced = len(stretch) > 3 and (np.diff(stretch) == 2).all()
        if spaced and (len(stretch) > 5 or not signs[stretch[-1] - 1]):
            return Caveat(
                "oscillating",
                "every second value vanishes, so there is a cut on the negative axis too: "
                "pass the other values alone, as a series in z², or give moments their whole support",
            )
    if hausdorff.stated is None and signs.all() and (np.diff(sizes) > 0).all():
        clear, log2_noise = np.arange(len(signs)), np.full(len(signs), -np.inf)
        tail = clear[-max(4, len(clear) // 3) :]
    if len(clear) < 4:
        return None
    rate, scatter = _growth(tail, sizes[tail])
    rising = sizes[tail[-1]] >= sizes[clear].max() and (np.diff(sizes[tail]) > 0).all()
    rising |= bool(sizes[tail].min() > sizes[clear[: len(clear) // 3 + 1]].max() + 5)
    precise = 30 * len(hausdorff) * max(scatter, 2.0 ** (log2_noise[tail] - sizes[tail]).max()) < rate - 1
    if rising and rate <= _GROWING:
        growth = "the values grow, though more slowly than geometrically"
        return Caveat("divergent", f"{growth}, so the function is not integrable at its edge")
    if rising or (rate > _GROWING and precise and _components_grow(hausdorff, noise)):
        growth = f"the values grow geometrically, by a factor of about {rate:.4g} a step too fast"
        return Caveat("support", f"{growth}, so {convention.growth_advice(rate)}")
    return None


def _growth(indices: Integers, log2_sizes: Floats) -> tuple[float, float]:
    """The μ of aₙ ~ nᵖ μⁿ, and the relative scatter about that law."""
    order, rise = indices + 1.0, log2_sizes - log2_sizes[0]
    laws = np.transpose([order, np.ones(len(order)), np.log(order), 1 / order])
    for count in range(max(2, min(4, len(order) - 1)), 1, -1):
        fitted = np.linalg.lstsq(laws[:, :count], rise, rcond=None)[0]
        scatter = float(np.abs(laws[:, :count] @ fitted - rise).max())
        # The finer terms of the law would only follow the noise.
        if scatter < 1e-3:
            break
    return float(2.0 ** np.clip(fitted[0], -1000, 1000)), scatter


def _components_grow(hausdorff: Hausdorff, noise: Noise) -> bool:
    """Those of a function on the support fall, and even a pole's stay level."""
    basis = basis_for(noise.head(EXAMINED))
    sizes = np.abs(basis.components(hausdorff))
    sizes = sizes[sizes > 5 * basis.standard_deviations]
    quarter = len(sizes) // 4
    return quarter > 1 and bool(sizes[-quarter:].max() > 4 * sizes[quarter : 2 * quarter].max())


def _stray_zero(hausdorff: Hausdorff, known_noise: Noise) -> Caveat | None:
    """An exact zero beside values of one sign that are far above the noise is a gap or padding."""
    sizes, log2_noise, values = hausdorff.log2_values, known_noise.on_reduced_values(), hausdorff.values
    for n in np.flatnonzero(np.isinf(sizes)).tolist():
        after = values[n + 1] if n + 1 < len(values) else 0
        if n > 1 and sizes[n - 1] > log2_noise[n] + 7 and (after >= 0 if values[n - 1] > 0 else after <= 0):
            return Caveat(
                "zero",
                f"value {n} is exactly zero, unlike those before it: leave out values that are unknown, "
                "and never pad with zeros",
            )
    return None


def has_weight_outside(hausdorff: Hausdorff, noise: Noise) -> bool:
    """A pole of unit weight has components up to √(2k + 1), and those of weight outside the support grow for
    ever.
    """
    basis = basis_for(noise.head(EXAMINED))
    if not basis.rank:
        return False
    allowed = _IMPOSSIBLE * (2 * np.arange(basis.rank) + 1) ** 1.5 + _IMPOSSIBLE * basis.standard_deviations
    return bool((np.abs(basis.components(hausdorff)) > allowed).any() and not log2_excess(hausdorff, noise))


def support_too_short(data: Data, noise: Noise) -> Caveat | None:
    """A density that changes sign can put a node outside too, but only just before its rules break down.

    So the last two rules must both do it.
    """
    if not data.has_moments or data.hausdorff.raw_values[0] <= 0:
        return None
    ends, errors, signed = outer_nodes(data.hausdorff, surest_noise(data.hausdorff, noise))
    if signed or len(ends) < 2:
        return None
    convention = data.convention
    outside = (np.abs(ends - 0.5) > 0.5 + _CLEAR_NODE * errors + _SLACK) & ((ends > 0.5) == [False, True])
    below, above = outside[-2:].all(axis=0)
    # Below t = 0 a Taylor series or a correlator has no support to be had.
    sides = [side for side, short in enumerate((below and isinstance(convention, Moments), above)) if short]
    places = convention.from_unit(ends[-1, sides])
    if not sides or (isinstance(convention, Correlator) and places[0] < 0):
        return None
    if math.isinf(convention.support[1]):
        fault, advice = f"the threshold {convention.support[0]:g} is too high", "a lower one"
    else:
        fault, advice = "the support ({:g}, {:g}) is too short".format(*convention.support), "a wider one"
    if type(convention) is not Correlator and not hasattr(convention, "basis"):
        advice += f", or {'threshold' if math.isinf(convention.support[1]) else 'support'}='auto'"
    reach = " and ".join(f"{x:.6g}" for x in places)
    return Caveat(
        "support",
        f"{fault}: a non-negative {convention.function} with these values reaches at least as far as "
        f"{convention.variable} = {reach}. Pass {advice}",
    )
