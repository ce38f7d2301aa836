"""Settles what the user left open, by the simplest model that gives back the data, and says what was decided.

A stated option wins, with a warning if the data ask for another. Only a support is widened even so.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from .._base.errors import InputError
from .._base.numbers import scaled_float
from .compound import coordinates_of, remade
from .conventions import Correlator
from .data import Data
from .hausdorff import Noise
from .kernels.channels import Channels
from .kernels.data import KernelData
from .kernels.joined import Joined
from .kernels.kinds import Decay, Kernel, decay
from .kernels.simplest import Model, Search
from .kernels.thermal import Thermal
from .kernels.trial import Trial
from .posing import through_a_kernel, with_constant

# The report's labels for what was decided of a series, and of one fit to it.
FOUND, MODEL = "found", "model"
_FEWEST_VALUES = 4
# Times count from the first if that is so many of their spans from zero, and a weight there would be larger
# than the data by so many e-folds: more than a density can be fitted over, or than float64 can square.
_SPANS, _DENSITY_FOLDS, _POLE_FOLDS = 3.0, 40.0, 250.0
_FAR = 8
_GROWS = (
    "the correlator has a part that grows with time, which no decay gives: pass period= if it is periodic, "
    "with backward=True if its two sides differ, or beta= if it is a thermal G(τ)"
)
_HOLDS_A_CONSTANT = "the values hold a constant, such as a Hartree term or a background: pass constant='auto'"


def _search(
    data: KernelData, signs: tuple[int, ...], kernel: Kernel | None = None, noise: Noise | None = None
) -> Search:
    kernel = kernel or data.convention
    trial = Trial(kernel, data.sizes.values, noise or data.settle_noise().noise)
    return Search(trial, kernel, signs, data.stated is not None)


def _thermal_model(data: KernelData, is_support_stated: bool, signs: tuple[int, ...]) -> Model:
    """Of a matrix: the sign of most of its diagonal, the widest support there, and any element's constant."""
    kernel, parts = data.convention, coordinates_of(data)
    assert isinstance(kernel, Thermal)
    is_diagonal = data.elements.norms == 1
    models = [
        _search(one, signs, kernel).thermal(is_support_stated)
        for one, own in zip(parts, is_diagonal, strict=True)
        if own and any(one.column.values)
    ]
    kernels = [one.kernel for one in models if isinstance(one.kernel, Thermal)] or [kernel]
    sign = Counter(one.sign for one in kernels).most_common(1)[0][0]
    widest = max(kernels, key=lambda one: np.ptp(one.support))
    has_constant = any(one.has_constant for one in models) or any(
        _search(one, (1, -1), widest).as_posed().has_constant
        for one, own in zip(parts, is_diagonal, strict=True)
        if not own and any(one.column.values)
    )
    return Model(widest if widest.sign == sign else replace(widest, sign=sign), has_constant)


def _said(data: Data, label: str, text: str) -> None:
    data.reading = (*data.reading, (label, text))


def _doubted(data: Data, code: str, text: str) -> None:
    data.doubts = (*(one for one in data.doubts if one != (code, text)), (code, text))


def _looks_negative(data: KernelData) -> bool:
    """Whether, but for a constant, the values go against those of a plain positive spectrum."""
    kernel = data.convention
    assert isinstance(kernel, Thermal)
    rows = np.unique(
        np.linspace(0, data.rows - 1, 400).astype(int).tolist() + list(range(min(data.rows, 50)))
    )
    usual = kernel.at_rows(kernel.pole_distance * np.array([-10.0, -3, -1, 1, 3, 10]), rows).sum(axis=1)
    ones = kernel.constant_row()[rows] * (kernel.kind == "G(iν)")
    usual -= ones * (ones @ usual) / max(ones.sum(), 1)
    diagonal = data.sizes.values.reshape(-1, data.rows)[data.elements.norms == 1].sum(axis=0)
    return bool(usual @ diagonal[rows] < 0)


def with_sign_and_support(data: Data, is_sign_stated: bool, is_support_stated: bool) -> Data:
    """For thermal data, which need both before they can be cut, joined or bounded."""
    assert isinstance(data, KernelData)
    kernel = data.convention
    assert isinstance(kernel, Thermal)
    may_flip = (
        not is_sign_stated
        and data.elements.shape in ((), data.elements.shape[:1] * 2)
        and _looks_negative(data)
    )
    if is_support_stated and not may_flip:
        return data
    if not is_support_stated and not any(data.column.values):
        raise InputError("the values are all zero, so they show no support: pass support=")
    found = _thermal_model(data, is_support_stated, (-1, 1) if may_flip else (1,)).kernel
    assert isinstance(found, Thermal)
    own = replace(kernel, sign=found.sign) if is_support_stated else found
    if is_support_stated and own.sign == kernel.sign:
        return data
    data = remade(data, convention=own)
    if own.sign != kernel.sign:
        _said(data, FOUND, "the sign: the values are those of −G, and the spectrum is that of G")
    if not is_support_stated:
        data.unstated |= {"support"}
        _said(data, FOUND, "the support ({:g}, {:g}), with room to spare for the data".format(*own.support))
    return data


def _from_the_first_time(data: Data, has_density: bool) -> Data:
    """Times that lie far from zero, such as those of a clock."""
    kernel = data.convention
    if isinstance(kernel, Correlator):
        times, low = float(kernel.start) + float(kernel.step) * np.arange(data.rows), float(kernel.threshold)
    elif isinstance(kernel, Decay) and kernel.period is None and not isinstance(kernel, Channels):
        times, low = kernel.times, kernel.axis.low
    else:
        return data
    if not 0 < _SPANS * np.ptp(times) < times[0]:
        return data
    sizes = np.abs([scaled_float(one, 0) for one in data.column.values[: data.rows]])
    early, late = (float(part.mean()) + 1e-300 for part in np.array_split(sizes, 2))
    folds = 2 * times[0] / np.ptp(times) * abs(math.log(early / late))
    if folds < (_DENSITY_FOLDS if has_density else _POLE_FOLDS):
        return data
    own = decay(times - times[0], low, None, 1)
    moved = remade(
        data, convention=replace(own, sign=getattr(kernel, "sign", 1), terms=getattr(kernel, "terms", None))
    )
    _doubted(
        moved,
        "late start",
        f"weights at t = 0 would be about 1e{folds / math.log(10):.0f} times the values, so the "
        f"times are counted from the first, {times[0]:g}, and the weights are those at that time",
    )
    return moved


def _changes(posed: Kernel, found: Kernel) -> dict[str, tuple[str, str, str]]:
    """For each option that differs: its warning's code, what the data show, and the value that says so."""
    changes = {}
    if found.support != posed.support:
        shown = "the spectrum reaches past the support ({:g}, {:g})".format(*posed.support)
        changes["support"] = "support", shown, "({:g}, {:g})".format(*found.support)
    if isinstance(posed, Decay) and isinstance(found, Decay):
        if isinstance(found, Channels):
            changes["staggered"] = "oscillating", "a part oscillates from one time to the next", "True"
        if found.parity != posed.parity:
            changes["parity"] = (
                "period",
                "the values at t and T − t have the other relative sign",
                str(found.parity),
            )
        if found.period != posed.period:
            changes["period"] = (
                "period",
                "a part grows with time, as if it were periodic",
                f"{found.period:g}",
            )
    return changes


def _model_of(data: KernelData) -> Model:
    kernel = data.convention
    if isinstance(kernel, Thermal):
        found = _thermal_model(data, True, (1, -1) if data.elements.shape else (1,))
        is_flipped = isinstance(found.kernel, Thermal) and found.kernel.sign != kernel.sign
        return found._replace(kernel=_signed(found.kernel, kernel)) if is_flipped else found
    parts = [one for one in coordinates_of(data) if any(one.column.values)]
    if not isinstance(kernel, Decay):
        return Model(kernel, any(_search(one, (1, -1)).as_posed().has_constant for one in parts))
    found = _search(parts[0], (1, -1), kernel).decay()
    if parts[0].stated and not isinstance(found.kernel, Channels):
        # Noise that was raised far may have taken up an oscillation.
        stated = parts[0].stated_noise
        if np.median(parts[0].settle_noise().noise.log2_sigma - stated.log2_sigma) > math.log2(_FAR):
            again = _search(parts[0], (1, -1), kernel, stated).decay()
            found = again if isinstance(again.kernel, Channels) else found
    if not data.elements.shape:
        return found
    # The first element speaks for a matrix on its times, and not on its sign or its constant.
    return Model(
        _signed(found.kernel, kernel) if _changes(kernel, found.kernel) else kernel, grows=found.grows
    )


def _signed(kernel: Kernel, like: Kernel) -> Kernel:
    assert isinstance(kernel, Decay | Thermal)
    assert isinstance(like, Decay | Thermal)
    return replace(kernel, sign=like.sign)


def _with_kernel(data: Data, posed: Kernel, found: Kernel, may_change: bool, has_poles: bool) -> Data:
    changes = _changes(posed, found)
    for name, (code, shown, value) in changes.items():
        if not may_change or (name != "support" and name not in data.unstated):
            found = posed
            _doubted(data, code, f"{shown}, so this curve means nothing: pass {name}={value}")
        elif name in data.unstated:
            _said(data, FOUND, f"{name}={value}, since {shown}")
        else:
            _doubted(data, code, f"{shown}, so it was widened to {value}")
    if isinstance(found, Decay) and isinstance(posed, Decay) and found.sign != posed.sign:
        if may_change and "sign" in data.unstated and not has_poles:
            _said(data, FOUND, "the sign: the decay is negative, and the spectrum is that of −C")
        else:
            found = _signed(found, posed) if changes else posed
    return data if found is posed else remade(data, convention=found)


def settled(data: Data, *, may_change: bool, has_poles: bool, has_density: bool) -> Data:
    """Unless it `may_change` them, the data only gain warnings.

    Poles keep the sign that the data give them.
    """
    data = _from_the_first_time(data, has_density) if may_change else data
    first = data.convention.sources[0].kernel if isinstance(data.convention, Joined) else data.convention
    if not isinstance(first, Correlator | Decay | Thermal) or isinstance(first, Channels):
        return data
    if data.rows < _FEWEST_VALUES or not any(data.column.values):
        return data
    try:
        own = through_a_kernel(data, "a trial")
    except InputError:
        return data
    found, has_constant, grows = _model_of(own)
    if grows and may_change:
        raise InputError(_GROWS)
    data = data.copy()
    data.reading = tuple(line for line in data.reading if line[0] != MODEL)
    data = _with_kernel(data, own.convention, found, may_change, has_poles)
    if grows:
        _doubted(data, "period", _GROWS)
    elif has_constant and may_change and "constant" in data.unstated:
        _said(data := with_constant(data), MODEL, "a constant was fitted, since the data need one")
    elif has_constant:
        _doubted(data, "constant", _HOLDS_A_CONSTANT)
    return data
