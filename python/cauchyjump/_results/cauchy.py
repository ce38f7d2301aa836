"""The Cauchy integral of a spectrum and its law, accurate right up to the cut."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError, warn
from .._base.options import finite_array
from .._base.types import Complexes, Floats
from .._data.reduced.base import Reduced
from .._methods.marginal import Marginal
from .._methods.posterior import LARGEST, Spectrum
from .cauchy_rule import CauchyRule
from .integrals import DIVERGENT, Sums, UnitWeights
from .reduced.resummed import Resummed
from .reduced.spectra import Jump

# Entries in one block of weights: 8 MB.
_BLOCK = 2**19


def above_the_axis(omega: ArrayLike, eta: ArrayLike) -> Complexes:
    """ω + iη, where η = 0 stands for the limit from above."""
    real, imaginary = finite_array(omega, "omega"), finite_array(eta, "eta")
    try:
        return np.asarray(real + 1j * np.where(imaginary == 0, 1e-300, imaginary))
    except ValueError:
        raise InputError(
            f"omega has shape {real.shape} and eta {imaginary.shape}, which do not match"
        ) from None


def _diverges(spectrum: Spectrum) -> bool:
    """Other data bound the integral. A decay does not, since it hides any growth of ρ at high energies."""
    if (convention := spectrum.convention).kind != "correlator":
        return False
    low, high = convention.view()
    weight = UnitWeights(convention, lambda x: 1 / (x - low + (high - low))[None], np.zeros(0))
    return not Sums(spectrum, weight, weight.marks, 0, DIVERGENT / 1000).converged


def _off_the_cut(spectrum: Spectrum, z: Complexes) -> Complexes:
    """A series with a cut on the left, or with no end, takes a point on a cut as the limit from above."""
    convention = spectrum.convention
    if isinstance(convention, Reduced):
        return np.where(z.imag == 0, z.real + 1e-300j, z)
    low, high = convention.support
    if len(on_cut := np.flatnonzero((z.imag == 0) & (z.real >= low) & (z.real <= high))):
        raise InputError(
            f"z = {z[on_cut[0]].real:g}, at index {on_cut[0]}, lies on the cut: give it a small imaginary "
            "part to pick a side"
        )
    return z


def cauchy_parts(
    spectrum: Spectrum, z: Complexes, of_green: bool, with_errors: bool
) -> Iterator[tuple[slice, Complexes, Marginal | None]]:
    """For one stretch of a flat array after another: f for data of size one, and the law of Re f and then Im
    f.

    `of_green`: it is −G, for a boson too.
    """
    step = max(1, _BLOCK // (spectrum.order * (len(spectrum.features()) + 64)))
    parts = [slice(start, start + step) for start in range(0, len(z), step)]
    if isinstance(spectrum, Jump | Resummed):
        yield from (
            (part, spectrum.sums(z[part]), spectrum.marginal_of_sums(z[part]) if with_errors else None)
            for part in parts
        )
        return
    above, (places, masses) = _off_the_cut(spectrum, z), spectrum.atoms()
    if diverges := _diverges(spectrum):
        warn(
            "the Cauchy integral does not converge for this fit, since ρ does not fall at large E: use "
            "fit.integrate with a subtracted kernel, or with one that is cut off there"
        )
    rule, curves = (
        CauchyRule(spectrum, spectrum.convention, above, of_green and spectrum.convention.is_bosonic),
        None,
    )
    for part in parts:
        (far, near), probe = rule.weights(above[part]), partial(rule.on_masses, above[part])
        curves = curves or (spectrum.values(far.t), spectrum.values(near.t))
        real, imaginary = np.split(curves[0] @ far.table + curves[1] @ near.table + masses @ probe(places), 2)
        marginal = None
        if with_errors:
            marginal = spectrum.marginal(*far, probe)
            marginal.rows[: len(spectrum.deviations.coefficients)] += spectrum.deviations(*near)
            marginal = marginal.with_rows(np.repeat([LARGEST, 0], len(real))) if diverges else marginal
        yield part, real + 1j * imaginary, marginal


def complex_errors(marginal: Marginal) -> Floats:
    """√(Var Re f + Var Im f)."""
    return np.asarray(np.hypot(*np.split(marginal.deviation, 2)))
