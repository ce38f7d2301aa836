"""The records that every format of a saved fit shares. The names here are the format, and never change.

When a class renames an attribute, its field gets `kept_as`. A new field gets `added`, with the value that
older files stand for. Lengths that share a name must agree, and N is the number of values in the series.
"""

import math
import re
from typing import Any

import numpy as np

from ..._base.errors import Caveat, InputError
from ..._base.limits import MAX_COEFFICIENTS, MAX_K, MAX_VALUES
from ..._base.numbers import Column
from ..._base.piecewise import Piecewise
from ..._base.types import Floats
from ..._data.conventions import Correlator, Moments, Taylor
from ..._data.data import Data
from ..._data.elements import SCALAR, Elements
from ..._data.hausdorff import Noise
from ..._data.kernels.axes import HalfLine, Interval
from ..._data.kernels.compression import Compressed
from ..._data.kernels.kinds import Decay, Kernel, Orthogonal, Tabulated
from ..._data.kernels.thermal import ImaginaryTime, Matsubara
from ..._data.orthogonal_moments import ConvertedMoments
from ..._data.series import Series, data_of, series_of
from ..._data.singularity import FoundEnds, Singularity
from ..._data.stated_noise import Stated
from ..._methods.notes import Expansion, Notes
from .fields import Array, Exact, Flag, Many, Part, Real, Record, Table, Text, Whole

# Past any power of two that values and scale factors within the size limits can have.
MOST_EXPONENT = 10**8
# The size of a curve's parameters, for data of size one. Its square is still a float64.
_MOST_SIZE = 1e150

FIRST = Whole(0, MAX_COEFFICIENTS)
FOUND = Part("found ends").or_none().added(2, None)
TEXTS = Many(Text())
MODERATE = Real(-_MOST_SIZE, _MOST_SIZE)
SIZE = Real(0, _MOST_SIZE)
FRACTION = Real(0, 1)
# An entry of a correlation matrix or of a unit vector, with room for the repair of a singular covariance.
COSINE = Real(-2, 2)


def _stated(source: str, samples: int | None, bounded: bool | None, **rest: Any) -> Stated:
    """Version 1 has the number of samples, and that the noise is bounded, only in the words of `source`."""
    if bounded is None:
        bounded = source.startswith("stated by bound=")
        if words := re.match(r"from (\d{1,9}) samples(?: in (\d{1,9}) bins)?", source):
            samples = int(words[2] or words[1])
    return Stated(source=source, samples=samples, bounded=bounded, **rest)


def _is_cholesky(factor: Floats | None) -> bool:
    if factor is None:
        return True
    lengths = (factor**2).sum(axis=1)
    return bool(not np.triu(factor, 1).any() and np.diag(factor).min() > 1e-12 and lengths.min() > 0.5)


def _is_order(data: Data) -> bool:
    return data.order is None or np.array_equal(np.sort(data.order), np.arange(data.rows))


def _series(
    values: Any,
    rounding: Any,
    order: Any,
    stated: Stated | None,
    convention: Any,
    elements: Elements,
    **rest: Any,
) -> Series:
    terms, count = getattr(convention, "terms", None), len(elements)
    if len(values) % count or (count > 1 and not isinstance(convention, Kernel)):
        raise InputError("its values do not make up its matrices")
    if terms and (terms.rows.shape[1] * count != len(values) or len(terms.constant) < count):
        raise InputError("its terms do not match its values")
    return series_of(
        Column(values, rounding),
        stated,
        convention,
        order=order and np.array(order),
        elements=elements,
        **rest,
    )


def _is_correlation(matrix: Floats | None) -> bool:
    return matrix is None or bool(np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > -1e-12)


_DATA = (
    Record(
        "series",
        Series,
        view=data_of,
        make=_series,
        values=Many(Exact(), "N", least=1, most=2 * MAX_VALUES).kept_as("column.values"),
        rounding=Many(Exact(signed=False), "N").kept_as("column.rounding"),
        stated=Part("stated").or_none(),
        convention=Part("convention").apart(),
        reading=Many(Many(Text(), 2)).added(2, ()),
        order=Many(Whole(0, 2 * MAX_VALUES)).or_none().added(4, None),
        elements=Part("elements").added(4, SCALAR),
        doubts=Many(Many(Text(), 2)).added(4, ()),
        shared_exponent=Whole(-MOST_EXPONENT, MOST_EXPONENT).or_none().added(4, None),
        rules={"each place once in its order": lambda series: _is_order(data_of(series))},
    ),
    Record(
        "stated",
        Stated,
        sigma=Many(Exact(signed=False), "N"),
        source=Text(),
        correlation=Array("N", "N", each=COSINE).or_none(),
        remark=Text().or_none(),
        samples=Whole(2, 2**53).or_none().added(2, None),
        bounded=Flag().added(2, None),
        tails=Array("N", each=Real(0, 100)).or_none().added(2, None),
        autocorrelation=Real(0, 1).added(4, 0.0),
        are_counts=Flag().added(4, False),
        make=_stated,
        rules={"a symmetric, positive correlation": lambda stated: _is_correlation(stated.correlation)},
    ),
    Record(
        "noise",
        Noise,
        log2_sigma=Array("N", each=Real(-math.inf, MOST_EXPONENT)),
        shift=Exact(),
        factor=Array("N", "N", each=COSINE).or_none(),
        rules={
            "the Cholesky factor of a correlation": lambda noise: _is_cholesky(noise.factor),
            "sizes within the limits": lambda noise: all(
                size == -math.inf or size > -MOST_EXPONENT for size in noise.log2_sigma
            ),
        },
    ),
    Record("taylor", Taylor, role="convention", threshold=Exact(), first=FIRST, found=FOUND),
    Record("moments", Moments, role="convention", low=Exact(), high=Exact(), first=FIRST, found=FOUND),
    Record("correlator", Correlator, role="convention", threshold=Exact(), start=Exact(), step=Exact()),
)

LENGTH = Real(1e-150, 1e150)
AXIS = Part("axis")
TERMS = Part("terms").or_none().added(4, None)
SIGN = Whole(-1, 1)
THERMAL: dict[str, Any] = {
    "axis": Part("interval"),
    "terms": TERMS,
    "statistics": Text("fermion", "boson"),
    "even": Flag(),
    "sign": SIGN.added(5, 1),
}

# G(τ) has always had its sign.
_OF_TIMES: dict[str, Any] = THERMAL | {"sign": SIGN}
DECAY: dict[str, Any] = {
    "terms": TERMS,
    "axis": Part("half line"),
    "times": Array("N", each=SIZE),
    "period": LENGTH.or_none(),
    "parity": SIGN,
    "sign": SIGN.added(5, 1),
    "rules": {
        "times within its period": lambda one: one.times.max(initial=0) <= (one.period or math.inf),
        "a kernel that float64 can hold": lambda one: (
            -one.axis.low * max(one.times.max(initial=0), one.period or 0) <= 300
        ),
    },
}

_KERNELS = (
    Record(
        "interval",
        Interval,
        role="axis",
        low=MODERATE,
        high=MODERATE,
        scale=LENGTH.or_none(),
        rules={"low below high": lambda axis: axis.low < axis.high},
    ),
    Record(
        "half line",
        HalfLine,
        role="axis",
        low=MODERATE,
        scale=LENGTH,
        power=Whole(1, 8),
        onset=SIZE.added(4, 0.0),
        sharpness=SIZE.added(4, 0.0),
        root=Real(1e-3, 1).added(5, 1.0),
        rules={"an onset that float64 can hold": lambda axis: axis.onset * axis.sharpness < 200},
    ),
    Record(
        "decay",
        Decay,
        role="convention",
        **DECAY,
    ),
    Record(
        "imaginary time",
        ImaginaryTime,
        role="convention",
        **_OF_TIMES,
        times=Array("N", each=SIZE),
        beta=LENGTH,
        rules={
            "times within [0, β], and a sign": lambda one: one.times.max(initial=0) <= one.beta and one.sign
        },
    ),
    Record(
        "matsubara",
        Matsubara,
        role="convention",
        **THERMAL,
        frequencies=Array(None, each=MODERATE),
        both_parts=Flag(),
    ),
    Record(
        "orthogonal",
        Orthogonal,
        role="convention",
        axis=Part("interval"),
        basis=Text("chebyshev", "legendre"),
        count=Whole(1, MAX_VALUES),
        rules={"a linear axis": lambda one: one.axis.scale is None},
    ),
    Record(
        "converted moments",
        ConvertedMoments,
        role="convention",
        found=FOUND,
        low=Exact(),
        high=Exact(),
        first=Whole(0, 0),
        basis=Text("chebyshev", "legendre"),
    ),
    Record(
        "tabulated",
        Tabulated,
        role="convention",
        axis=AXIS,
        terms=TERMS,
        table=Part("compressed"),
        both_parts=Flag(),
    ),
    Record(
        "compressed",
        Compressed,
        loadings=Array("N", None, each=MODERATE),
        functions=Part("piecewise"),
        rules={
            "a loading for each function": lambda one: (
                0 < one.loadings.shape[1] == len(one.functions.coefficients)
            )
        },
    ),
    Record(
        "piecewise",
        Piecewise,
        edges=Array(None, each=FRACTION),
        coefficients=Array(None, None, None, each=MODERATE),
        rules={
            "a series between each two rising edges": lambda one: (
                one.coefficients.size
                and one.coefficients.shape[1] == len(one.edges) - 1
                and np.diff(one.edges).min() > 0
            )
        },
    ),
)

_PARTS = (
    Record("warning", Caveat, code=Text(), text=Text()),
    Record(
        "notes",
        Notes,
        details=Table(),
        expansion=Part("expansion").or_none(),
        equation=Text().or_none(),
        singularities=Many(Part("singularity")),
    ),
    Record(
        "expansion",
        Expansion,
        k0=Whole(0, MAX_K),
        plateau_start=Whole(0, MAX_K),
        # Past k0 they may have overflowed.
        coefficients=Array(None, each=Real(-math.inf, math.inf)),
        rules={
            "its plateau and k0 among its terms": lambda one: (
                one.plateau_start <= one.k0 < len(one.coefficients)
                and np.abs(one.coefficients[: one.k0 + 1]).max() <= _MOST_SIZE
            )
        },
    ),
    Record("found ends", FoundEnds, ends=Many(Part("singularity"), least=1, most=2), source=Text()),
    Record(
        "singularity",
        Singularity,
        make=lambda real, imag, **rest: Singularity(complex(real, imag) if imag else real, **rest),
        real=Real().kept_as("position.real"),
        imag=Real().kept_as("position.imag"),
        exponent=Real(nan=True),
        position_error=Real(0, math.inf),
        exponent_error=Real(0, math.inf, nan=True),
    ),
)

SHARED_RECORDS = (*_DATA, *_KERNELS, *_PARTS)
