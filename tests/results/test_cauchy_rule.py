import mpmath
import numpy as np
import pytest

import cauchyjump as cj
from cauchyjump._data.series import data_of
from cauchyjump._methods.posterior import Curve
from cauchyjump._results.cauchy_rule import CauchyRule

WIDTH = 1e-3
# Each density, with its ∫ f/(p − t) dt in closed form.
DENSITIES = {
    "flat": (np.ones_like, lambda p: mpmath.log(p / (p - 1))),
    "arcsine": (lambda t: 1 / np.sqrt(t * (1 - t)), lambda p: mpmath.pi / (p * mpmath.sqrt(1 - 1 / p))),
    "narrow peak": (
        lambda t: WIDTH / ((t - 0.375) ** 2 + WIDTH**2),
        lambda p: sum(
            side / 2j * (mpmath.log(p / (p - 1)) - mpmath.log(peak / (peak - 1))) / (p - peak)
            for side in (1, -1)
            for peak in [mpmath.mpc(0.375, side * WIDTH)]
        ),
    ),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_the_rule_holds_at_any_distance_from_the_cut(name):
    density, integral = DENSITIES[name]
    curve = Curve()
    curve.features = lambda: 0.375 + WIDTH * np.sinh(np.linspace(-6, 6, 25))
    # Among them a panel's edge, and places beside and beyond both ends.
    places = [1e-6, 0.01, 0.3753, 0.375, 0.5, 0.97, 1 - 1e-4]
    poles = [x + 1j * y for x in places for y in (0.3, -0.01, 1e-4, -1e-8, 1e-15, -1e-200)]
    poles = np.array([*poles, -1e-6, -1e-3, 1 + 1e-4, 7, 1e20])
    rule = CauchyRule(curve, data_of(cj.Series.from_moments([1], support=(0, 1))).convention, poles, False)
    with mpmath.workdps(250):
        expected = [-complex(integral(mpmath.mpc(pole))) for pole in poles]
    real, imaginary = np.split(sum(density(t) @ table for t, table in rule.weights(poles)), 2)
    assert real + 1j * imaginary == pytest.approx(expected, rel=1e-8, abs=0)
