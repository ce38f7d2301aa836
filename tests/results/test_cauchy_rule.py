import mpmath
import numpy as np
import pytest

from cauchyjump._base.cauchy_rule import CauchyRule, halvings
from cauchyjump._base.cauchy_tree import CauchyTree
from cauchyjump._base.quadrature import adapt, first_edges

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
    edges = adapt(density, first_edges(32, np.array([0.375])), 1e-12).edges
    # Among them a panel's edge, a node, and places beside and beyond both ends.
    places = [1e-30, 1e-9, 0.01, 0.3753, 0.5, CauchyRule(edges, (1, 1)).t[500], 0.97, 1 - 1e-4, 0, 1]
    poles = [
        x + 1j * y for x in places for y in (0.3, -0.01, 1e-4, -1e-8, 1e-15, -1e-200) if x < 1 or y > 1e-5
    ]
    poles = np.array([*poles, -1e-12, -1e-3, 1 + 1e-4, 7, 1e200])
    ones = np.ones_like(poles)
    rule = CauchyRule(edges, halvings(poles, ones))
    with mpmath.workdps(250):
        expected = [complex(integral(mpmath.mpc(pole))) for pole in poles]
    assert rule.weights(poles, ones) @ density(rule.t) == pytest.approx(expected, rel=1e-9, abs=0)
    # Alone, a pole takes the proxies of all that is far from it.
    tree = CauchyTree(rule)
    found = [complex(*density(rule.t) @ tree.weights(ones[:1], pole[None], ones[:1])) for pole in poles]
    assert found == pytest.approx(expected, rel=1e-9, abs=0)
