"""`ThreePointFit`: matrix elements, with the states at their two ends."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.calls import public
from .._base.errors import Caveat, InputError
from .._base.files import check_replaceable
from .._base.options import normal_reach
from .._base.types import Floats, PathLike
from .._data.series import Series, data_of
from .._data.three_point import ThreePoint, end_names
from .._methods.marginal import Marginal
from . import report
from .fit import Fit
from .linked import as_uncertain, sources_of
from .state import State, Transition

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_fit(state: State) -> Fit:
    return ThreePointFit(state) if state.transition else Fit(state)


def quantities_of(state: State) -> tuple[Floats, Marginal]:
    """V row by row, and then for each end each pole's position and the coordinates of its weight."""
    assert state.transition
    mixture, tables = state.spectra[0].mixture, [state.transition.elements]
    for end in (state, *state.transition.sinks):
        poles = np.stack([one.poles[: 1 + mixture.size] for one in end.spectra_of(0)], axis=2)
        tables.append(np.concatenate([poles[:, :, :1, 0], end.rescaled(poles[..., 1])], axis=2))
    table = np.hstack([one.reshape(len(one), -1) for one in tables])
    return table[0], Marginal(mixture, table[1:])


@public
class ThreePointFit(Fit):
    """The fit of `Series.from_three_point`.

    What concerns one spectrum, such as `poles`, is that of the source.
    """

    __module__ = "cauchyjump"

    @property
    def _joint(self) -> Transition:
        assert self._state.transition
        return self._state.transition

    @property
    def _data(self) -> ThreePoint:
        found: ThreePoint = data_of(self._joint.series).three_point
        return found

    @property
    def _ends(self) -> tuple[State, ...]:
        return replace(self._state, transition=None), *self._joint.sinks

    @property
    def matrix_elements(self) -> tuple[Floats, Floats]:
        """`(V, errors)`, with a row for each pole of the source and a column for each of the sink."""
        values, marginal = self._joint.elements[0], quantities_of(self._state)[1]
        return values.copy(), marginal.deviation[: values.size].reshape(values.shape)

    @property
    def source(self) -> Fit:
        """The source's states, as all the data together fix them."""
        return Fit(self._ends[0])

    @property
    def sink(self) -> Fit:
        return Fit(self._ends[-1])

    @property
    def series(self) -> Series:
        return self._joint.series

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        return self._joint.warnings

    @property
    def predicted(self) -> Any:
        """In the order of `series.values`, as `noise` is."""
        return self._data.as_given(
            np.concatenate([*(one.goodness.predicted for one in self._ends), self._joint.predicted])
        )

    @property
    def noise(self) -> Any:
        return self._data.as_given(self._joint.excess * np.array(self._data.stated.sigma, dtype=float))

    @property
    def chi_squared(self) -> float:
        return self._joint.chi_squared

    @property
    def dof(self) -> float:
        return self._joint.dof

    @property
    def p_value(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.chi_squared)) if self.dof else math.nan

    def linked(
        self,
        weights: Iterable[Callable[[Floats], ArrayLike]] = (),
        *,
        at: ArrayLike | None = None,
        breakpoints: Iterable[float] = (),
    ) -> Any:
        """V row by row, and then each pole's position and weight, of the source and then of the sink.

        All are correlated with each other, and with any gvars or `Obs` that the data were.

        >>> t, noise = np.arange(13), np.random.default_rng(0).normal(1, 0.01, (2, 200, 13))
        >>> pion = cj.Series.from_correlator(np.exp(-0.4 * t) * noise[0], times=t)
        >>> data = {12: 0.7 * np.exp(-0.4 * 12) * noise[1]}
        >>> series = cj.Series.from_three_point(data, source=pion, sink=pion, margin=1)
        >>> element, energy, weight = cj.reconstruct(series, poles=1, density=False).linked()
        >>> print(f"{element.mean:.2f}")
        0.70
        """
        if at is not None or [*weights, *breakpoints]:
            raise InputError(
                "integrals and predictions are those of one end: ask fit.source.linked or fit.sink.linked"
            )
        values, marginal = quantities_of(self._state)
        found = as_uncertain(values, marginal.covariance(), self._joint.gain, sources_of(self._data.stated))
        if not any(end.data.elements.shape for end in self._ends):
            return found
        items, rest = list(found[: self._joint.elements[0].size]), found[self._joint.elements[0].size :]
        for end in self._ends:
            for _ in range(self._joint.elements.shape[1]):
                own, rest = np.split(rest, [1 + len(end.basis)])
                items += [own[0], own[1:][np.abs(end.basis).argmax(axis=0)]]
        return items

    def plot(
        self,
        path: PathLike | None = None,
        *,
        x: ArrayLike | None = None,
        level: float = 0.95,
        title: str | None = None,
        overwrite: bool = False,
    ) -> "Figure":
        """Draw C(t, T) over what the ground states give with V = 1, for each T, with the fit's band and V.

        >>> t, noise = np.arange(13), np.random.default_rng(0).normal(1, 0.01, (2, 200, 13))
        >>> pion = cj.Series.from_correlator(np.exp(-0.4 * t) * noise[0], times=t)
        >>> data = {12: 0.7 * np.exp(-0.4 * 12) * noise[1]}
        >>> series = cj.Series.from_three_point(data, source=pion, sink=pion, margin=1)
        >>> cj.reconstruct(series, poles=1, density=False).plot("ratio.png").axes[0].get_xlabel()
        't − T/2'
        """
        from .ratio_plot import draw_ratios

        if x is not None:
            raise InputError("x= would have no effect on the plot of ratios: pass it to fit.source.plot")
        if path is not None:
            check_replaceable(path, overwrite)
        poles, (values, errors) = (self.source.poles[0], self.sink.poles[0]), self.matrix_elements
        element = float(values[0, 0]), float(errors[0, 0])
        return draw_ratios(self._data, self._joint, poles, element, level, normal_reach(level), title, path)

    def _lines(self) -> report.Lines:
        (values, errors), joint = self.matrix_elements, self._joint
        ends = list(zip(end_names(self._ends), self._ends, strict=True))
        return [
            *(
                ("element", f"V[{i}, {j}] = {report.with_error(value, float(errors[i, j]))}")
                for (i, j), value in np.ndenumerate(values)
            ),
            *((label, f"{name}, {text}") for name, end in ends for label, text in report.poles(end)),
            *(("WARNING", warning) for warning in self.warnings),
            *data_of(joint.series).reading,
            *(
                (label, f"{name}: {text}")
                for name, end in ends
                for label, text in end.data.reading
                if label not in ("file", "left out")
            ),
            ("data", self._data.describe()),
            (
                "noise",
                f"{self._data.stated.source}, with the covariance of all the values"
                + f", times {joint.excess:.2g} so that the states fit" * (joint.excess > 1),
            ),
            ("misfit", report.chi_squared(self.chi_squared, self.dof, self.p_value)),
            ("method", self.method),
            *(("states", f"{name}: {end.notes.details['states']}") for name, end in ends),
        ]
