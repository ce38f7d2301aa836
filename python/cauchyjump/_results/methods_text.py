"""A paragraph for a paper, on how a fit was made."""

from .. import _core
from .._data.layout import describe
from .._data.reduced.borel import Divergent
from .._data.series import data_of
from .._data.settling import FOUND, MODEL
from .state import State

# By the label of the engine's line in the report. The first that a fit has holds.
_ENGINES = {
    "states": (
        "The data were fitted by a sum of states, by least squares with broad priors on the gaps and "
        "weights of the excited ones (Lepage et al., Nucl. Phys. B Proc. Suppl. 106, 12 (2002)), and "
        "fits with different numbers of states were averaged by their tempered evidence (compare Jay "
        "and Neil, Phys. Rev. D 103, 114502 (2021))"
    ),
    "poles": "The data were fitted by least squares with a sum of poles and nothing else",
    "sampler": (
        "The spectrum was taken as a non-negative sum of peaks whose number, shapes, positions, widths "
        "and weights were sampled from their posterior by reversible-jump Markov chains (Green, "
        "Biometrika 82, 711 (1995)), and convergence was judged by the split R̂ (Vehtari et al., "
        "Bayesian Anal. 16, 667 (2021))"
    ),
    "resummed": (
        "The series was summed by Borel's method with a conformal map (Le Guillou and Zinn-Justin, "
        "Phys. Rev. Lett. 39, 95 (1977)), whose parameters were weighted by how little the sum depends "
        "on them and on the last terms (compare Kompaniets and Panzer, Phys. Rev. D 96, 036016 (2017))"
    ),
    "ode": (
        "A linear differential equation with polynomial coefficients was fitted to the data, confirmed "
        "on terms that were held out, and integrated to the cut (compare Guttmann and Joyce, J. Phys. "
        "A 5, L81 (1972))"
    ),
    "pade": (
        "The function is a robust average of Padé approximants in a conformal variable (compare Baker "
        "and Graves-Morris, Padé Approximants, 1996)"
    ),
    "bayes": (
        "The spectrum, of either sign, is the posterior mean under a family of Gaussian-process "
        "priors, which were averaged by their tempered evidence (compare MacKay, Neural Comput. 4, 415 "
        "(1992))"
    ),
}
_PAPER = (
    "The jump was expanded in Pollaczek functions (De Micheli and Viano, J. Math. Anal. Appl. 246, 520 "
    "(2000)), and the expansion was stopped at k₀ = {}"
)


def _engine(state: State) -> str:
    details = state.notes.details
    if state.notes.expansion:
        return _PAPER.format(state.notes.expansion.k0)
    for label in ["poles"] * ("no density" in details.get("states", "")) + [
        label for label in _ENGINES if label in details
    ]:
        borel = ", as was done for its Borel transform" * (
            isinstance(state.data.convention, Divergent) and label == "ode"
        )
        return f"{_ENGINES[label]}{borel}: {details.get(label) or details['states']}"
    return "The data hold no signal, so the function is zero within the noise"


def methods_text(state: State) -> str:
    joint, data = state.transition, state.data
    whole = data_of(joint.series).three_point if joint else None
    noise = (
        f"taken {whole.stated.source}, with the covariance of all values"
        if whole
        else state.noise_description
    )
    sentences = [
        f"We used cauchyjump {_core.__version__} on {whole.describe() if whole else describe(data)}",
        f"The noise was {noise}",
        *(
            f"From the data, {'we took ' * (label == FOUND)}{text}"
            for label, text in data.reading
            if label in (FOUND, MODEL)
        ),
        _engine(state),
        *[
            "The two- and three-point functions were fitted together, with a Gaussian prior on the "
            "matrix elements"
        ]
        * bool(joint),
        "Errors are standard deviations of the posterior"
        + ", and those of peaks, gaps and Z a quarter of their central 95% intervals"
        * bool(state.posterior.convergence),
        *(f"The fit warned that {warning}" for warning in (joint or state).warnings),
    ]
    return " ".join(sentence.rstrip(".") + "." for sentence in sentences)
