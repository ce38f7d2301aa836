"""The records of a fit and its posterior: plain arrays, which name no engine."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.limits import MAX_ELEMENTS
from ..._base.tables import ORDER, Panels, Polygon
from ..._data.reduced.base import Mapped, ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.series import data_of, series_around, three_point_series
from ..._methods.conformal.disc import Resummation
from ..._methods.marginal import Mixture
from ..._methods.posterior import Convergence, Posterior, Spectrum
from ..._methods.settings import METHODS
from ..reduced.spectra import Alternative
from ..state import State, Transition
from .fields import Array, Flag, Many, Packed, Part, Real, Record, Text, Whole
from .records import FRACTION, MOST_EXPONENT, SIGN, SIZE, TEXTS

_TABLE = Part("table")


def placed(state: State) -> State:
    """With each spectrum in the convention that the series gives it, once their numbers are seen to agree."""
    data, posterior = state.data, state.posterior
    inner = data.inner if isinstance(data, ReducedData) else data
    shape, count = inner.elements.shape, len(inner.elements)
    if [(len(one.log2_sigma), one.shift) for one in state.noises] != [
        (len(inner) // count, inner.convention.shift)
    ] * count:
        raise InputError("its noise is not that of its series")
    conventions = [data.convention] if isinstance(data.convention, Mapped) else state.problem.channels
    if (len(posterior.spectra), len(posterior.signs)) != (count * len(conventions), len(conventions)):
        raise InputError("it has not one spectrum for each channel and coordinate")
    if state.channel >= len(conventions) or (
        state.element and not (len(shape) == len(state.element) and all(np.less(state.element, shape)))
    ):
        raise InputError("it shows a channel or an element that it does not have")
    if (
        len(
            {(one.mixture.counts.tobytes(), one.mixture.probabilities.tobytes()) for one in posterior.spectra}
        )
        > 1
    ):
        raise InputError("its spectra are not of one mixture")
    if len({(index // count, one.poles.shape[1]) for index, one in enumerate(posterior.spectra)}) > len(
        conventions
    ):
        raise InputError("its coordinates have not the same poles")
    spectra = tuple(
        replace(one, convention=conventions[index // count]) for index, one in enumerate(posterior.spectra)
    )
    return replace(state, posterior=replace(posterior, spectra=spectra))


def _fit(exponent: int, **fields: Any) -> State:
    if (state := State(**fields)).exponent != exponent:
        raise InputError("its exponent is not that of its series")
    if state.resummation and not (
        isinstance(state.data.convention, Divergent)
        and len(state.resummation.coefficients) == len(state.posterior.spectra[0].poles) - 2
    ):
        raise InputError("its resummation is not that of its series")
    if joint := state.transition:
        ends, (rows, count, _) = (state, *joint.sinks), joint.elements.shape
        shapes = {(1 + one.mixture.size, one.poles.shape[1]) for end in ends for one in end.spectra_of(0)}
        if shapes != {(rows, count)} or len(joint.gain) != count * (
            count + sum(1 + len(end.noises) for end in ends)
        ):
            raise InputError("its matrix elements are not those of its states")
    return placed(state)


def _alternative(convention: Any, spectrum: Spectrum) -> Alternative:
    if not isinstance(convention, Divergent):
        raise InputError("only a divergent series has an alternative")
    return Alternative(convention, replace(spectrum, convention=convention.inner))


def _transition_view(joint: Transition) -> Any:
    data = data_of(joint.series)
    ends = tuple(map(series_around, data.three_point.ends))
    return SimpleNamespace(**vars(joint) | vars(data.three_point) | {"ends": ends, "reading": data.reading})


def _transition(**fields: Any) -> Transition:
    given = [fields.pop(name) for name in ("ends", "separations", "margin", "values", "stated", "reading")]
    joint = Transition(three_point_series(*given), **fields)
    whole = data_of(joint.series).three_point
    shape = (
        sum(max(T + 1 - 2 * whole.margin, 0) for T in whole.separations),
        *((*whole.ends[i].elements.shape, 1)[0] for i in (0, -1)),
    )
    if whole.values.shape != shape or (len(whole.held), whole.values.size, len(whole.ends)) != (
        len(whole.stated.sigma),
        len(joint.predicted),
        1 + len(joint.sinks),
    ):
        raise InputError("its three-point functions do not match their times, their noise or their ends")
    return joint


def _rises(table: Polygon | Panels) -> bool:
    return len(table.edges) > 1 and bool(np.diff(table.edges).min() >= 0)


POSTERIOR_RECORDS = (
    Record(
        "polygon",
        Polygon,
        role="table",
        edges=Array("edges", each=FRACTION),
        coefficients=Packed(None, "edges"),
        rules={"rising edges": _rises},
    ),
    Record(
        "panels",
        Panels,
        role="table",
        edges=Array(None, each=Real(0, np.pi)),
        coefficients=Packed(None, None),
        rules={
            "rising edges": _rises,
            "a series on each panel": lambda one: (
                one.coefficients.shape[1] == ORDER * (len(one.edges) - 1) + 2
            ),
        },
    ),
    Record(
        "mixture",
        Mixture,
        make=lambda probabilities, counts: Mixture(probabilities, np.array(counts, dtype=int)),
        probabilities=Array("components", each=FRACTION),
        counts=Many(Whole(0, 2**28), "components"),
        rules={"probabilities that add up to 1": lambda one: abs(one.probabilities.sum() - 1) < 1e-9},
    ),
    Record(
        "spectrum",
        Spectrum,
        make=lambda **fields: Spectrum(**fields, convention=None),  # type: ignore[arg-type]
        mixture=Part("mixture"),
        mean=_TABLE,
        deviations=_TABLE,
        poles=Packed(None, None, 2),
        windows=Array(None, 2, each=FRACTION),
        singular=Array(None, each=FRACTION),
        rules={
            "one mean": lambda one: len(one.mean.coefficients) == 1,
            "the rows that its mixture and its poles have": lambda one: (
                one.mixture.size <= len(one.deviations.coefficients) == len(one.poles) - 1
            ),
            "a window for each pole, or none": lambda one: len(one.windows) in (0, one.poles.shape[1]),
        },
    ),
    Record("convergence", Convergence, r_hat=Real(0, np.inf), effective_draws=Real(0, np.inf)),
    Record(
        "posterior",
        Posterior,
        spectra=Many(Part("spectrum"), least=1),
        signs=Many(SIGN),
        parameters=SIZE,
        accuracy=SIZE,
        noise_fractions=Array(None, each=FRACTION).or_none(),
        convergence=Part("convergence").or_none(),
        rules={
            "a noise fraction for each row": lambda one: (
                one.noise_fractions is None or len(one.noise_fractions) == len(one.spectra[0].poles) - 1
            )
        },
    ),
    Record(
        "alternative",
        Alternative,
        make=_alternative,
        convention=Part("convention"),
        spectrum=Part("spectrum"),
    ),
    Record(
        "fit",
        State,
        make=_fit,
        series=Part("series"),
        method=Text(*METHODS),
        positive=Flag(),
        exponent=Whole(-MOST_EXPONENT, MOST_EXPONENT),
        noises=Many(Part("noise").apart()),
        noise_description=Text(),
        remarks=TEXTS,
        warnings=Many(Part("warning")),
        notes=Part("notes"),
        posterior=Part("posterior"),
        settings=Part("settings").or_none(),
        channel=Whole(0, 3),
        element=Many(Whole(0, MAX_ELEMENTS), most=2),
        alternative=Part("alternative").or_none(),
        has_correlations=Flag(),
        transition=Part("transition").or_none().apart(),
        resummation=Part("resummation").or_none().apart(),
    ),
    Record(
        "resummation",
        Resummation,
        conventions=Many(Part("divergent"), "choices", least=1),
        powers=Array("choices", each=Real(-100, 100)),
        denominators=Packed("choices", None),
        coefficients=Packed(None, "choices", None),
        rules={
            "terms beyond those that it skips": lambda one: all(
                own.skipped < one.coefficients.shape[2] for own in one.conventions
            )
        },
    ),
    Record(
        "transition",
        Transition,
        view=_transition_view,
        make=_transition,
        ends=Many(Part("series").apart(), least=1, most=2),
        separations=Many(Whole(1, 10_000), least=1),
        margin=Whole(0, 10_000),
        values=Packed(None, None, None),
        stated=Part("stated"),
        reading=Many(Many(Text(), 2)),
        sinks=Many(Part("fit").apart(), most=1),
        elements=Packed(None, "poles", "poles"),
        gain=Packed(None, "N"),
        predicted=Packed("points"),
        errors=Packed("points"),
        chi_squared=Real(0, np.inf),
        dof=SIZE,
        excess=SIZE,
        warnings=Many(Part("warning")),
    ),
)
