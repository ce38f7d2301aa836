"""How a posterior moves with its data.

If the whitened data move by δ, the mean of a quantity q moves by Cov(q, p) δ, where p is what a spectrum
gives for those data. That is exact for a Gaussian posterior, and the first order for any other.
"""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.numbers import Column
from .._base.quadrature import first_edges, panel_rule
from .._base.types import Floats, Integers
from .._data.compound import make_data
from .._data.kernels.basis import kernel_basis
from .._data.kernels.channels import channel_edges, side_by_side
from .._data.kernels.data import KernelData
from .._data.reduced.base import ReducedData
from .._methods.conformal.estimator import noise_of
from .._methods.marginal import Marginal, lengths
from .._methods.posterior import Probe, Spectrum
from .._methods.problem import Problem
from .._methods.whitener import KernelWhitener
from .state import State

# The data fix a direction if its variance is above this. Among a few hundred draws, chance takes a 1 down to
# it.
_FIXED = 0.5


class Response(NamedTuple):
    """The ξ of some `coordinates` move by `gain` @ δ."""

    coordinates: range
    gain: Floats

    def of(self, marginal: Marginal) -> Floats:
        """What a unit of each component of δ adds to some quantities."""
        root = marginal.root[: len(self.gain)]
        return np.asarray(self.gain[: len(root)].T @ root)


def _summed(spectrum: Spectrum, marks: Floats, probe: Probe) -> Floats:
    """The root of the covariance of some integrals, whose weights are smooth between the `marks`."""
    edges = first_edges(16, np.append(spectrum.features(), marks), depth=2)
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], spectrum.order + 2))
    return spectrum.marginal(t, probe(t) * weights[:, None], probe).root


def _gain(seen: Floats, is_sampled: bool) -> Floats:
    """With `seen` = U S Vᵀ it is U S Vᵀ itself, but for variances S² that rounding or chance has moved from
    1.
    """
    left, sizes, right = np.linalg.svd(np.nan_to_num(seen), full_matrices=False)
    variances = np.minimum(sizes**2 / (_FIXED if is_sampled else 1), 1)
    return np.asarray(left * (variances / sizes.clip(1e-150)) @ right)


def _channels(state: State, coordinate: int) -> tuple[Spectrum, ...]:
    return state.posterior.spectra[coordinate :: len(state.noises)]


def _is_joint(state: State) -> bool:
    """Whether the coordinates share their ξ, as those of a fit of levels do."""
    return len(state.noises) > 1 and bool(state.posterior.spectra[0].mixture.counts.any())


def _of_all_coordinates(state: State) -> Response:
    data, count = state.data, len(state.posterior.signs)
    assert isinstance(data, KernelData)
    table, whitener = data.convention.compressed, KernelWhitener(data, state.noises)
    size, marks = state.posterior.spectra[0].mixture.size, table.functions.edges * count % 1

    def kernels(channel: int, t: Floats) -> Floats:
        return np.asarray((table.loadings @ side_by_side(table.functions, count, t)[channel]).T)

    values = [
        sum(
            _summed(one, marks, partial(kernels, channel))[:size]
            for channel, one in enumerate(_channels(state, index))
        )
        for index in range(len(state.noises))
    ]
    return Response(
        range(len(state.noises)), _gain(whitener.mixed(whitener.own @ np.array(values).mT).T, False)
    )


def _of_coordinate(state: State, coordinate: int) -> Response:
    own, spectra = state.problem.coordinates[coordinate], _channels(state, coordinate)
    if not own.count:
        return Response(range(coordinate, coordinate + 1), np.zeros((1, 0)))
    marks = channel_edges(own.measurements.basis, len(spectra))
    seen = sum(
        _summed(one, marks, partial(lambda channel, t: (own.whitening @ own.kernels(t)[channel]).T, channel))
        for channel, one in enumerate(spectra)
    )
    return Response(
        range(coordinate, coordinate + 1), _gain(np.asarray(seen), state.posterior.convergence is not None)
    )


def responses_of(state: State) -> list[Response]:
    """One for each coordinate. Those that share their ξ have the same."""
    if state.resummation and (fractions := state.posterior.noise_fractions) is not None:
        return [Response(range(1), np.eye(len(fractions))[:, fractions > 0])]
    if _is_joint(state):
        return [_of_all_coordinates(state)] * len(state.noises)
    return [_of_coordinate(state, coordinate) for coordinate in range(len(state.noises))]


def noise_part(state: State, responses: list[Response] | None, coordinate: int, marginal: Marginal) -> Floats:
    """The standard error that the data's noise causes.

    The `responses` are needed unless the engine has said.
    """
    if (fractions := state.posterior.noise_fractions) is not None:
        return lengths(np.sqrt(fractions)[:, None] * marginal.root[: len(fractions)])
    assert responses
    return np.minimum(lengths(responses[coordinate].of(marginal)), marginal.deviation)


def _analysis(problem: Problem) -> Floats:
    """Takes values of size one to the components."""
    if isinstance(data := problem.data, KernelData):
        return kernel_basis(data.convention, problem.choice.noise).analysis
    # Each value goes through the high-precision route once.
    columns, zeros = [], (Fraction(0),) * len(data)
    for n in range(min(len(data), problem.used)):
        unit = make_data(Column((*zeros[:n], Fraction(1), *zeros[n + 1 :]), zeros), None, data.convention)
        columns.append(np.ldexp(unit.measure(problem.choice.noise, problem.used).components, unit.exponent))
    return np.pad(np.transpose(columns), ((0, 0), (0, len(data) - len(columns))))


def whitening_of(state: State, response: Response) -> tuple[Integers, Floats]:
    """The places of the user's values that a response sees, and the matrix that takes those to its δ."""
    if isinstance(data := state.data, ReducedData) and state.resummation:
        sigma, root = noise_of(data)
        return np.arange(len(sigma)), np.linalg.inv(root) / np.where(sigma > 0, sigma, np.inf)
    if isinstance(data, ReducedData):
        raise InputError(
            f"the response to the data is not known for a {data.convention.kind}: use fit.draws, "
            "or fit replicas in full"
        )
    places = np.arange(response.coordinates.start * data.rows, response.coordinates.stop * data.rows)
    if len(response.coordinates) > 1:
        assert isinstance(data, KernelData)
        matrix = KernelWhitener(data, state.noises).matrix
    else:
        own = state.problem.coordinates[response.coordinates[0]]
        matrix = own.whitening @ _analysis(own)[: own.count]
    return places, np.ldexp(matrix, -data.exponent)
