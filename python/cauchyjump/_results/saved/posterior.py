"""The records of a posterior, from format 3 on. They hold every number that a result needs."""

from typing import Any

import numpy as np

from ..._base.errors import Caveat, InputError
from ..._data.moment_basis import MOST_VALUES
from ..._data.series import data_of
from ..._methods.bayes.mixture import Average, Member
from ..._methods.candidate import Notes, Zero
from ..._methods.discrepancy import Process
from ..._methods.flexible import Tabulated
from ..._methods.later_moments import Refined
from ..._methods.narrowing import Narrowed
from ..._methods.ode.curve import Continued
from ..._methods.pade.rationals import RationalEnsemble
from ..._methods.pollaczek.estimator import LaguerreSum
from ..._methods.posterior import Posterior, Shifted
from ..._methods.shapes.parts import LENGTHS
from ..._methods.shapes.spectrum import Shape
from ..._methods.weighting import Mixture
from ..state import FitState
from .fields import Array, Earlier, Flag, Many, Part, Real, Record, Table, Text, Whole
from .records import COMMON, COSINE, ENSEMBLE, MODERATE, ON_ITS_SERIES, SHARE, SIGN, SIZE, SOLUTION, SUM

GAUSSIAN, MIXTURE = Part("gaussian"), Part("candidates")
POSITIVE = Real(1e-150, 1e150)
_NARROWING: dict[str, Any] = {
    "directions": Array("seen", "terms", each=COSINE),
    "left": Array("seen", each=SHARE),
}
_FEWER_SEEN = {"no more directions than terms": lambda one: len(one.left) <= len(one.sizes) > 0}
_WHOLE = {"weights that add up to 1": lambda one: abs(one.weights.sum() - 1) < 1e-9}


def _fit(mixture: Mixture, process: Process, shift: Any, used: int, count: int, **rest: Any) -> FitState:
    data = data_of(rest["series"])
    if data.elements.shape:
        raise InputError("its series has matrices, where one spectrum has numbers")
    basis = data.measure(rest["hidden_noise"] or rest["noise"], used).basis
    if not count <= min(basis.rank, len(shift)) or len(shift) != len(process.spectrum):
        raise InputError("its components do not match its data and its discrepancy")
    own = {name: rest.pop(name) for name in ("missed", "floor", "noise_factor", "parameters")}
    mean = Shifted(mixture, process, shift, rest["positive"])
    return FitState(used=used, posterior=Posterior(mean, basis=basis, count=count, **own), **rest)


POSTERIOR_RECORDS = (
    Record("blank", Zero, role="gaussian"),
    Record("pollaczek sum", LaguerreSum, role="gaussian", **SUM),
    Record("rational fits", RationalEnsemble, role="gaussian", **ENSEMBLE),
    Record("solution", Continued, role="gaussian", **SOLUTION),
    Record(
        "linear priors",
        Average,
        role="gaussian",
        members=Many(Part("linear prior"), "priors", least=1),
        weights=Array("priors", each=SHARE),
        rules=_WHOLE,
    ),
    Record(
        "linear prior",
        Member,
        warp=Text("plain", "root", "angle", "far"),
        envelope=Array(3, each=Real(-4, 100)),
        sizes=Array("terms", each=SIZE),
        mean=Array("terms", each=MODERATE),
        **_NARROWING,
        rules=_FEWER_SEEN
        | {"an envelope that can be integrated": lambda one: one.envelope[1] >= 0 and one.envelope[2] > -1},
    ),
    Record(
        "shape",
        Shape,
        role="gaussian",
        convention=Earlier("convention"),
        sign=SIGN,
        kinds=Many(Text(*LENGTHS), least=1),
        warp=Array(3, each=MODERATE),
        soft=Flag(),
        mode=Array("terms", each=Real(-1e6, 1e6)),
        sizes=Array("terms", each=SIZE),
        **_NARROWING,
        rules=_FEWER_SEEN
        | {
            "parameters for each part": lambda one: sum(LENGTHS[kind] for kind in one.kinds) <= len(one.mode),
            "a warp of some size": lambda one: one.warp[1:].min() > 1e-100,
        },
    ),
    Record(
        "greatest entropy",
        Tabulated,
        role="gaussian",
        knots=Array("knots", each=SHARE),
        heights=Array("knots", each=SIZE),
        sizes=Array("terms", each=SIZE),
        **_NARROWING,
        rules=_FEWER_SEEN
        | {"rising knots": lambda one: len(one.knots) > 2 and np.diff(one.knots).min() >= 0},
    ),
    Record(
        "on a shorter support",
        Narrowed,
        role="gaussian",
        inner=GAUSSIAN,
        low=SHARE,
        high=SHARE,
        scale=SIZE,
        rules={"an interval": lambda curve: curve.low < curve.high},
    ),
    Record(
        "with later moments",
        Refined,
        role="gaussian",
        mixture=MIXTURE,
        added=Array("points", each=MODERATE),
        unsure=Array("points", each=SIZE),
        kept=Array(None, each=SHARE),
        count=Whole(8, 10**6),
        rules={"more points than moments": lambda one: len(one.added) > 3 * one.count and len(one.kept)},
    ),
    Record(
        "candidates",
        Mixture,
        gaussians=Many(GAUSSIAN, "candidates", least=1),
        weights=Array("candidates", each=SHARE),
        poles=Many(Array(None, "columns"), "candidates"),
        rules=_WHOLE
        | {
            "a position and a weight for each pole": lambda one: all(
                len(table) and not table.shape[1] % 2 for table in one.poles
            )
        },
    ),
    Record(
        "discrepancy",
        Process,
        knots=Array(None, each=SHARE),
        places=Array("places", each=SHARE),
        envelope=Array("places", each=POSITIVE),
        spectrum=Array(None, each=SIZE),
        tapers=Flag(),
        rules={
            "rising knots and places": lambda one: all(
                len(t) > 1 and np.diff(t).min() >= 0 for t in (one.knots, one.places)
            )
        },
    ),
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
        "inference",
        FitState,
        role="fit",
        make=_fit,
        **COMMON,
        warnings=Many(Part("warning")),
        notes=Part("notes"),
        hidden_noise=Part("noise").or_none(),
        used=Whole(1, MOST_VALUES),
        mixture=MIXTURE.kept_as("posterior.mean.mixture"),
        discrepancy=Part("discrepancy").kept_as("posterior.mean.process"),
        shift=Array("terms", each=MODERATE).kept_as("posterior.mean.shift"),
        missed=Array("terms", each=MODERATE).kept_as("posterior.missed"),
        components=Whole(0, MOST_VALUES).kept_as("posterior.count"),
        floor=Real(0, 1e150).kept_as("posterior.floor"),
        noise_factor=Real(1, 1e150).kept_as("posterior.noise_factor"),
        parameters=SIZE.kept_as("posterior.parameters"),
        settings=Part("settings").or_none().added(4, None),
        rules=ON_ITS_SERIES,
    ),
)
