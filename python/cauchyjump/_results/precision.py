"""How precise a fit is, over what range, and what limits it: the first lines of its report."""

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats
from .._data.conventions import Convention
from .._methods.posterior import Spectrum
from .response import noise_part, responses_of
from .state import State

_POINTS = 96
# A band wider than this fraction of the curve's peak leaves its shape open.
_OPEN = 0.5
# Past this many times the peak, its size is not worth stating.
_BOUNDLESS = 10.0
# The worst place is named if its band is this many times the typical one.
_NOTABLE = 3.0
# The typical band is taken where the curve is above this fraction of its peak.
_PRESENT = 0.02
# Below this relative error float64 is the limit, whatever the data.
_ROUNDING = 1e-12


def _where_the_weight_is(spectrum: Spectrum) -> Floats:
    """The x at some quantiles of |g|. Drawn peaks can be narrow enough to fall between even points."""
    t = spectrum.mean.breaks()
    total = np.cumsum(np.abs(spectrum.values(t)) * np.gradient(t))
    return spectrum.convention.from_unit(
        t[np.searchsorted(total, total[-1] * np.linspace(0.02, 0.98, 25))].clip(1e-300)
    )


def summary(state: State, coordinate: int) -> list[tuple[str, str]]:
    convention, spectrum = state.convention, state.spectra[coordinate]
    grid = convention.grid(_POINTS)
    if state.posterior.convergence:
        grid = np.union1d(grid, _where_the_weight_is(spectrum).clip(grid[0], grid[-1]))
    inside, t = convention.locate(grid)
    shown = ~spectrum.is_pole_at(t)
    marginal, responses = (
        spectrum.marginal(t),
        responses_of(state) if state.posterior.noise_fractions is None else None,
    )
    with np.errstate(all="ignore"):
        values, noise, band = (
            np.nan_to_num(np.abs(convention.restore(part * shown, t, 0)), posinf=1e300).clip(max=1e300)
            for part in (
                spectrum.values(t),
                noise_part(state, responses, coordinate, marginal),
                np.ptp(marginal.interval(0.95), axis=0) / 2,
            )
        )
    # The peak of what is known, so that a wild end does not flatter the rest.
    peak = float(values[values > band].max(initial=0)) or float(values.max(initial=0))
    name = f"{convention.function}({convention.variable})"
    if not peak:
        rest = "but for the poles" if spectrum.poles.size else "as far as the data tell"
        return [("result", f"{name} is zero, {rest}")]
    fractions = band.clip(max=1e30 * peak) / peak
    limit = _limit(
        state,
        float(np.median(fractions[values > _PRESENT * peak])),
        bool(np.median(noise) > np.median(band) / 1.96 / 2**0.5),
    )
    return [
        ("result", f"{name} {_precision(convention, grid[inside], fractions, values > _PRESENT * peak)}"),
        ("limit", limit),
    ]


def _precision(convention: Convention, x: Floats, fractions: Floats, present: NDArray[np.bool_]) -> str:
    """`fractions` is the 95% band at each x, over the curve's peak."""
    variable, (low, high) = convention.variable, convention.view()
    whole = f"from {variable} = {low:.4g} to {high:.4g}"
    changes = np.flatnonzero(np.diff(np.concatenate([[False], fractions < _OPEN, [False]]))).reshape(-1, 2)
    # A short lapse, as at a singular point, does not end a stretch. It is named as the worst place.
    is_lapse = changes[1:, 0] - changes[:-1, 1] < len(x) / 10
    changes = np.delete(changes.ravel(), 1 + np.flatnonzero(np.repeat(is_lapse, 2))).reshape(-1, 2)
    start, stop = max(changes.tolist(), key=lambda ends: present[ends[0] : ends[1]].sum(), default=(0, 0))
    if stop - start < len(x) / 10 or not present[start:stop].any():
        if (typical := float(np.median(fractions[present]))) > _BOUNDLESS:
            return f"is not resolved {whole}. Use integrals or smear"
        band = _as_percentage(typical)
        return (
            f"is not resolved {whole}: its 95% band is typically ±{band} of its peak. Use integrals or smear"
        )
    known, where = fractions[start:stop], whole
    # Where the curve is all but zero its band is too, which would flatter the rest.
    known = known[present[start:stop]]
    if stop - start < len(x):
        ends = low if start == 0 else x[start], high if stop == len(x) else x[stop - 1]
        where = f"from {variable} = {ends[0]:.4g} to {ends[1]:.4g}"
    text = f"is known to ±{_as_percentage(float(np.median(known)))} of its peak (typical 95% band) {where}"
    if fractions.max() > max(_NOTABLE * np.median(known), _ROUNDING):
        worst = (
            f"at worst ±{_as_percentage(fractions.max())}," if fractions.max() < _BOUNDLESS else "not at all"
        )
        text += f"; {worst} near {variable} = {x[fractions.argmax()]:.3g}"
    return text


def _as_percentage(fraction: float) -> str:
    return f"{float(f'{100 * fraction:.2g}'):g}%" if fraction > 1e-4 else f"{fraction:.1e}"


def _limit(state: State, typical: float, mostly_noise: bool) -> str:
    if state.method == "pollaczek":
        return 'the method: this expansion converges slowly, and method="auto" is usually far more accurate'
    if state.warnings:
        return "see the warning" + "s" * (len(state.warnings) > 1)
    if typical < _ROUNDING:
        return "the rounding of float64"
    if mostly_noise:
        return "the noise of the data: the band shrinks with it"
    if state.resummation:
        return "the number of terms" + ", and the power at large z, which power= would state" * (
            getattr(state.convention, "power", None) is None
        )
    if state.notes.equation:
        return "how well the data fix the equation: more values, or more digits, would help"
    basis, count = state.residuals[0].basis, len(state.series)
    measured = int((basis.standard_deviations < typical * state.residuals[0].norm).sum())
    if measured >= basis.count:
        return f"the number of values: all {count} are precise enough, so more of them would help most"
    fixed = f"about {measured} components" if measured > 1 else "about one component"
    return (
        f"resolution: at this noise the {count} values fix {fixed} of the curve, "
        "so less noise would help most. Smooth integrals are far more precise than the curve"
    )
