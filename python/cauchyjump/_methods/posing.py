"""Settles the noise of each coordinate, and so makes a problem of some data."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._data.compound import coordinates_of
from .._data.data import Data
from .._data.gauss_nodes import is_a_measure
from .._data.hausdorff import Noise
from .._data.kernels.data import KernelData
from .._data.moment_basis import MOST_VALUES
from .._data.noise import EXAMINED, NoiseChoice, may_hide_noise
from .._data.significance import STRONG_EVIDENCE
from .linear.evidence import log_evidence_of_noise
from .ode import estimator as ode
from .pade.estimator import is_rational
from .problem import Problem, correlation_across
from .residuals import COMPARED
from .settings import Settings


def moments_used(settings: Settings, count: int) -> int:
    """Each costs high precision. The paper's sum needs them only for its errors."""
    return MOST_VALUES if settings.fits_data else COMPARED if count > EXAMINED else EXAMINED


def _of_matrices(data: KernelData) -> tuple[NoiseChoice, ...]:
    """Noise that the coordinates share is taken as it was stated."""
    parts, stated = coordinates_of(data), data.stated
    remarks = (stated.remark,) if stated and stated.remark else ()
    if stated and correlation_across(data) is not None:
        words = f"{stated.source}, with correlations between all elements and times"
        return tuple(NoiseChoice(one.stated_noise, words, remarks) for one in parts)
    choices = [one.settle_noise() for one in parts]
    words = choices[0].description + " on the first element" * (len({one.description for one in choices}) > 1)
    noises = [one.noise for one in choices]
    measured = [noise.log2_sigma for noise, one in zip(noises, parts, strict=True) if any(one.column.values)]
    if stated is None and measured:
        # An element that symmetry makes zero tells nothing of its noise.
        least = Noise(np.min(measured, axis=0), Fraction(0))
        noises = [
            noise if any(one.column.values) else least for noise, one in zip(noises, parts, strict=True)
        ]
    return tuple(NoiseChoice(noise, words, remarks) for noise in noises)


def pose(data: Data, settings: Settings, threads: int) -> Problem:
    """Where noise may hide in a short series, the evidence of the linear priors decides."""
    choices = (
        _of_matrices(data) if isinstance(data, KernelData) and data.elements.shape else (data.settle_noise(),)
    )
    problem = Problem(data, choices, settings, threads, moments_used(settings, len(data)))
    if not (settings.fits_data and data.has_moments):
        return problem
    if problem.faults.log2_scatter and not problem.faults.geometric:
        factor = 2.0 ** min(problem.faults.log2_scatter, 1000)
        return replace(problem.with_more_noise(factor, "to match the scatter"), scatter=factor)
    choice = problem.choice
    clean, *noisy = (
        replace(problem, choices=(one,))
        for one in ([choice.clean, choice] if choice.clean else [choice, *choice.unseen])
    )
    if not noisy:
        return problem
    if is_rational(clean) or clean.once(ode.search).margin >= ode.BEYOND_DOUBT:
        return clean
    likeliest = max(noisy, key=log_evidence_of_noise)
    odds = STRONG_EVIDENCE * is_a_measure(data.hausdorff, clean.choice.noise)
    if log_evidence_of_noise(likeliest) > log_evidence_of_noise(clean) + odds:
        return likeliest
    return replace(clean, hidden=likeliest.choice) if may_hide_noise(data.hausdorff) else clean
