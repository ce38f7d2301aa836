"""Turns the modes that a search finds into candidates."""

import math
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.errors import Caveat
from ..._base.types import Floats
from ..candidate import Candidate, Notes
from ..model import Model
from .densities import all_densities
from .poles import lowest_poles, with_demanded_poles
from .search import Mode, Search
from .spectrum import Shape

# A search tries about so many forms, which share the family's prior weight.
_FORMS = 100
_MOST_MODES = 24
# A lower power at an end has too much of its weight where float64 cannot tell t from the end.
_STEEPEST = -0.75
# Narrow peaks with less of the weight than this are ripples on the curve.
_MATTERS = 0.02
# The data see the square of a width, so below this share of their resolution the prior sets it.
_OPEN = 0.04
_SHARPER = Caveat(
    "unresolved",
    "the data suggest peaks that are narrower than they resolve, so the band may not hold their heights "
    "and widths: use fit.smear or fit.integrate",
)


def _search(model: Model) -> Search:
    return Search(model, 1)


def _signed_search(model: Model) -> tuple[Search, int]:
    """Unless the sign is stated, states have the one that fits better."""
    search = model.once(_search)
    if model.settings.positive or search.allows_positive:
        return search, 1
    return min((search, 1), (Search(model, -1), -1), key=lambda pair: pair[0].atoms.chi_squared)


def excess(model: Model) -> float:
    """The factor on the noise with which the nearest spectrum of one sign fits: 1 if it does as it is."""
    return model.once(_signed_search)[0].excess


def propose(model: Model, with_poles: bool) -> tuple[list[Candidate], bool]:
    """The candidates, and whether the best of them fits about as well as any non-negative spectrum can."""
    search = model.once(_search)
    if not search.allows_positive:
        return [], False
    modes = with_demanded_poles(search) if with_poles else all_densities(search)
    modes = [one for one in modes if _is_integrable(one, search.plan.frame.endless)]
    return _candidates(model, search, modes, 1), bool(modes) and search.fits_well(modes[0])


def propose_states(model: Model) -> list[Candidate]:
    """With as many of the lowest states as poles as the user has asked for."""
    assert model.settings.poles
    search, sign = model.once(_signed_search)
    modes, doubts = lowest_poles(search, model.settings.poles)
    return [_doubted(one, doubts, search) for one in _candidates(model, search, modes, sign)]


def _candidates(model: Model, search: Search, modes: list[Mode], sign: int) -> list[Candidate]:
    # Shapes may have been fitted under a floor on the noise, and so foretell fewer digits.
    offset = float(np.log(search.plan.strengths * model.component_noise).sum()) - math.log(_FORMS)
    found = []
    for mode in modes[:_MOST_MODES]:
        shape, score = Shape.at(mode, search, sign), mode.score + offset - _luck(mode.slopes)
        notes = partial(_described, model, mode, search)
        found.append(
            Candidate(
                "shapes", shape, score, float((1 - shape.left**2).sum()), shape.pole_table(), notes=notes
            )
        )
    return found


def _luck(slopes: Floats) -> float:
    """The part of the evidence that comes from foretelling a component better than the one after it.

    A symmetric form foretells every second component of symmetric data, which says nothing of the others.
    """
    triangle = np.linalg.qr(np.vstack([slopes, np.eye(slopes.shape[1])]), mode="r")
    return float(np.diff(np.log(np.abs(np.diag(triangle)))).clip(0).sum())


def _is_integrable(mode: Mode, endless: bool) -> bool:
    """On the fit's own rule, a power near −1 at an end passes for a pole there. It is no density."""
    # Where each kind keeps the powers with which it meets an end of the support.
    places = {"power": [1] if endless else [1, 2], "resonance": [5]}
    return all(
        part.rows[2, place] > _STEEPEST for part in mode.form.parts for place in places.get(part.kind, [])
    )


def _narrow_share(mode: Mode, search: Search) -> float:
    """Of the weight, that in peaks which are far narrower than the data resolve."""
    frame = search.plan.frame
    peaks = [
        one for one in mode.form.parts if one.name == "narrow peak" or search.relative_width(one) < _OPEN
    ]
    if not peaks:
        return 0.0
    t = frame.t_of(np.array([frame.place(part.rows[2, 1])[0] for part in peaks]))
    weights = math.sqrt(2 * math.pi) * np.exp([part.rows[2, 0] for part in peaks])
    return float(weights @ frame.mass_factor(t) / (search.atoms.masses.sum() + 1e-300))


def _described(model: Model, mode: Mode, search: Search) -> Notes:
    counts = Counter(part.name for part in mode.form.parts)
    form = " + ".join(f"{count} {name}{'s' * (count > 1)}" for name, count in counts.items())
    form = "a smooth density of no set shape" if set(counts) == {"density"} else form
    # Beside the poles of a decay, narrow peaks only stand for the states above them.
    is_rest = model.settings.poles or ("pole" in counts and not model.data.has_moments)
    is_unresolved = not is_rest and _narrow_share(mode, search) > _MATTERS
    return Notes(
        {"shapes": f"of {search.tried} non-negative forms, the first is {form}"}, (_SHARPER,) * is_unresolved
    )


def _doubted(candidate: Candidate, doubts: Floats, search: Search) -> Candidate:
    """A pole that was asked for, but that a density could replace, deviates as far as that density spreads.

    `doubts` has a row for each state: in z, and as a share of its weight.
    """
    frame, (positions, weights) = search.plan.frame, candidate.poles[0].reshape(-1, 2).T
    ranks = np.unique(np.abs(positions) if frame.convention.mirrored else positions, return_inverse=True)[1]
    sizes = doubts[ranks] * np.transpose([np.full(len(weights), frame.scale), weights])
    return replace(candidate, poles=np.vstack([candidate.poles, np.diag(sizes.ravel())]))
