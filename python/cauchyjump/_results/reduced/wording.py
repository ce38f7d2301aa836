"""What the inner fit has to say, in the user's variable, and what the reduction adds to it."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.errors import Caveat
from ..._base.numbers import format_log2, log2_size
from ..._data.data import Data
from ..._data.reduced.base import Mapped, Reduced, ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.reduced.growth import DETERMINATE
from ..._data.reduced.unbounded import Unbounded
from ..._data.singularity import Singularity
from ..._methods.conformal.disc import Resummation
from ..._methods.conformal.estimator import noise_of
from ..._methods.notes import Notes
from ..._methods.ode.estimator import listed
from ..._methods.residuals import SIGNIFICANT
from ..state import State

# Inner warnings with these codes name places or options that are not the user's.
_OF_THE_SUPPORT = ("support", "oscillating")
# A ρ that is singular at u = 0 has components that grow as a power: up to about a tenth of this.
_GROWN = 1e3
_PLACED = re.compile(r" at [xt] = (?:[-+0-9.e]|inf|, (?=[-0-9i]))+")


def _misplaced(convention: Reduced) -> str:
    if isinstance(convention, Divergent):
        return (
            "the Borel transform is no integral over a cut on the stated side: it may be singular elsewhere, "
            "the growth may not have settled, or F may grow too fast for the first terms. "
            "Do not trust the sum"
        )
    if isinstance(convention, Unbounded):
        return "these are not the moments of a function on this support: check its end, and their noise"
    return (
        "these are not the coefficients of an integral over these cuts: one may start nearer to the origin, "
        "or F may not be integrable. Check the thresholds, or pass 'auto' for them"
    )


def _components_grow(inner: State) -> bool:
    """They do so geometrically if the Borel transform is singular off its cut, however far out."""
    basis, components = inner.problem.measurements
    sizes = np.abs(components[np.abs(components) > SIGNIFICANT * basis.standard_deviations])
    return bool(sizes.max(initial=0) > _GROWN * sizes[:3].max(initial=0))


def _warnings(inner: State, convention: Reduced) -> tuple[Caveat, ...]:
    found: dict[str, Caveat] = {}
    name = convention.function
    if isinstance(convention, Divergent) and _components_grow(inner):
        found["support"] = Caveat("support", _misplaced(convention))
    for one in inner.warnings:
        if one.code in _OF_THE_SUPPORT or (one.code == "divergent" and isinstance(convention, Divergent)):
            found.setdefault("support", Caveat(one.code, _misplaced(convention)))
        elif one.code == "late start":
            text = "the data start late, so part of the curve is swamped by its error: give earlier values"
            found[one.code] = Caveat(one.code, text)
        # The jump is a smooth integral of the Borel transform's, whose peaks need not be resolved.
        elif not (isinstance(convention, Divergent) and one.code in ("unresolved", "pole")):
            text = _PLACED.sub(" at some places", one).replace(inner.convention.function + " ", name + " ")
            found.setdefault(one.code, Caveat(one.code, text))
    return (*_indeterminate(convention), *found.values())


def _indeterminate(convention: Reduced) -> tuple[Caveat, ...]:
    if isinstance(convention, Unbounded) and convention.is_indeterminate:
        text = (
            "the moments grow as fast as those of a log-normal or another heavy tail, so no number of them "
            "can fix the density: very different ones share them all. The curve is a smooth one among "
            "those, and its band may not hold yours. cj.bounds holds for all"
        )
    elif (
        isinstance(convention, Divergent)
        and convention.growth.order * (1 + convention.is_two_sided) > DETERMINATE
    ):
        text = (
            f"terms that grow as (n!)^{convention.growth.order} do not fix a function with these cuts. This "
            "is their Borel sum, and its errors hold only if your function is known to be Borel summable"
        )
    else:
        return ()
    return (Caveat("indeterminate", text),)


def _singularities(points: tuple[Singularity, ...], convention: Mapped) -> tuple[Singularity, ...]:
    found = []
    for point in points:
        y: Any = np.array([point.position])
        # Two cuts meet at infinity.
        if point.position or isinstance(convention, Unbounded):
            error = point.position_error * abs(convention.slope(y)[0])
            found.append(
                point._replace(position=convention.from_inner(y)[0].item(), position_error=float(error))
            )

    def order(one: Singularity) -> tuple[bool, float, float]:
        x = one.position
        near = x.real + np.array([-3, 3]) * one.position_error
        return bool(x.imag) or not len(convention.locate(near)[0]), x.real, x.imag

    return tuple(sorted(found, key=order))


def _notes(inner: Notes, convention: Reduced) -> Notes:
    details = {label: text for label, text in inner.details.items() if label not in ("singular", "support")}
    if isinstance(convention, Divergent):
        details.pop("equation", None)
        skipped = convention.skipped
        details = {
            "Borel": f"the terms over Γ({convention.growth.multiple} + {convention.offset}) are fitted as "
            "the moments of the Borel transform's cut, and the lines below are of that fit"
            + f". The first {skipped} term(s) break the pattern of signs, and are added as they are"
            * bool(skipped)
        } | details
        return replace(inner, details=details, equation=None, singularities=())
    assert isinstance(convention, Mapped)
    points, equation = _singularities(inner.singularities, convention), inner.equation
    if equation:
        terms = convention.inner_name
        if isinstance(convention, Unbounded):
            terms = f"μₙ ({float(convention.unit):.12g})⁻ⁿ/{abs(float(convention.unit)):.12g}"
        equation = details["equation"] = re.sub("Σ .ₙ", f"Σ {terms}", equation)
        details["singular"] = listed(points, convention.variable)
    return replace(inner, details=details, equation=equation, singularities=points)


def _noise(inner: State, data: ReducedData) -> str:
    """The sizes in the user's units, and then the inner fit's words on where they came from."""
    sizes = inner.noises[0].log2_sigma - data.inner.hausdorff.log2_factors + inner.exponent
    sizes = sizes - [log2_size(one) for one in data.multipliers]
    low, high = format_log2(float(sizes.min())), format_log2(float(sizes.max()))
    if (
        not any(data.column.rounding)
        and not (data.stated and any(data.stated.sigma))
        and math.isfinite(sizes.max())
    ):
        return "σ = 0 (the values are exact)"
    return f"σ = {low if low == high else f'{low} to {high}'} ({inner.noise_description.partition('(')[2]}"


def said_of(inner: State, data: Data, positive: bool) -> dict[str, Any]:
    """The fields of a state that hold words or places."""
    assert isinstance(data, ReducedData)
    convention = data.convention
    remarks = [re.sub(r" up to about \S+:", ":", remark) for remark in inner.remarks]
    if positive and isinstance(convention, Divergent):
        remarks.append(
            "the sign of F says nothing of the Borel transform's, so it only clips the curve and band"
        )
    return {
        "warnings": (*(Caveat(*one) for one in data.doubts), *_warnings(inner, convention)),
        "notes": _notes(inner.notes, convention),
        "noise_description": _noise(inner, data),
        "remarks": tuple(remarks),
    }


def said_of_a_resummation(
    data: ReducedData, found: Resummation, used: int, is_singular: bool
) -> dict[str, Any]:
    """The same fields, for a sum by the conformal map."""
    convention, (sigma, _) = data.convention, noise_of(data)
    assert isinstance(convention, Divergent)
    offsets, powers = (
        [one.offset for one in found.conventions],
        found.powers + [one.start for one in found.conventions],
    )
    power = (
        f"a power of {convention.power:g}, as stated"
        if convention.power is not None
        else f"powers from {powers.min():g} to {powers.max():g}"
    )
    growths = ", and over the growths that the terms allow" * (len(convention.with_other_growths()) > 1)
    text = (
        f"Borel's sum of the first {used} of {len(data)} terms through a conformal map and Padé "
        "approximants, averaged over b "
        f"from {min(offsets)} to "
        f"{max(offsets)}, with {power} at large z{growths}"
    )
    source = data.stated.source if data.stated and any(data.stated.sigma) else "rounding only"
    noise = (
        f"σ = {sigma.min():.2g} to {sigma.max():.2g} ({source})"
        if sigma.any()
        else "σ = 0 (the values are exact)"
    )
    doubts = (*data.doubts, *[("support", _misplaced(convention))] * is_singular)
    warnings = (*(Caveat(*one) for one in doubts), *_indeterminate(convention))
    return {"warnings": warnings, "notes": Notes({"resummed": text}), "noise_description": noise}
