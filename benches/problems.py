"""Seeded test problems: random members of many families of jump functions, under seven kinds of noise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
from mpmath import exp, log, sin, sqrt

import cauchyjump as cj

GRID = 1.025 + 0.05 * np.arange(380)
SETTINGS = ("40 digits", "float64", "1e-10", "1e-6", "1e-3", "short", "relative")

Draw = Callable[[float, float], float]
Member = tuple[Callable[[Any], Any], list[float]]


@dataclass(frozen=True)
class Problem:
    family: str
    setting: str
    values: list[Any]
    noise: dict[str, Any]
    truth: np.ndarray


def half_step(draw: Draw, low: float, high: float) -> float:
    return round(2 * draw(low - 0.24, high + 0.24)) / 2


def rational(draw: Draw) -> Member:
    a, b, p, q = draw(0, 3), draw(0.3, 6), round(draw(0, 2.4)), round(draw(0.6, 2.4))
    return lambda x: (1 - 1 / x) ** p * x ** (2 - q) / (x * x + a * x + b), []


def exponential(draw: Draw) -> Member:
    p, length = half_step(draw, 0, 3), draw(0.7, 4)
    return lambda x: (x - 1) ** p * exp(-x / length), []


def phase_space(draw: Draw) -> Member:
    p, a, q = half_step(draw, 0.5, 2.5), draw(-0.7, 2), round(draw(0.6, 2.4))
    return lambda x: (1 - 1 / x) ** p * (1 + a / x) / x**q, []


def power(draw: Draw) -> Member:
    p, q, a = draw(0, 2) * (draw(0, 1) < 0.6), draw(0.6, 2.5), draw(0, 1) * (draw(0, 1) < 0.5)
    return lambda x: (1 - 1 / x) ** p / (x + a) ** q, []


def logarithm(draw: Draw) -> Member:
    p, q, a = round(draw(0.6, 2.2)), half_step(draw, 1, 2), draw(0, 2)
    if draw(0, 1) < 0.5:
        return lambda x: log(sqrt(x) + sqrt(x - 1)) ** p / (x + a) ** q, []
    return lambda x: log(x) ** p / (x + a) ** q, []


def resonance(draw: Draw) -> Member:
    p, mass = half_step(draw, 0, 1.5), draw(1.6, 7)
    width = mass * draw(0.08, 0.4)
    return lambda x: (1 - 1 / x) ** p / ((x - mass) ** 2 + width**2), [mass]


def two_resonances(draw: Draw) -> Member:
    low, high, a, b, share = draw(1.4, 2.6), draw(3.5, 8), draw(0.1, 0.25), draw(0.12, 0.3), draw(0.3, 2)

    def peak(x: Any, mass: float, width: float) -> Any:
        return 1 / (1 + ((x / mass - 1) / width) ** 2)

    return lambda x: sqrt(1 - 1 / x) * (peak(x, low, a) + share * peak(x, high, b)), [low, high]


def peak_on_continuum(draw: Draw) -> Member:
    mass, width, share = draw(1.6, 4), draw(0.25, 0.7), draw(0.5, 3)
    return lambda x: exp(-(((x - mass) / width) ** 2) / 2) + share * sqrt(1 - 1 / x) / x, [mass]


def bump(draw: Draw) -> Member:
    centre, width = draw(1.8, 6), draw(0.15, 0.45)
    if draw(0, 1) < 0.5:
        return lambda x: exp(-((log(x / centre) / width) ** 2) / 2), [centre]
    return lambda x: exp(-(((x / centre - 1) / width) ** 2) / 2), [centre]


def oscillation(draw: Draw) -> Member:
    rate, length, phase = draw(0.4, 1.6), draw(1.5, 4), draw(0, 3) * (draw(0, 1) < 0.5)
    if draw(0, 1) < 0.4:
        return lambda x: sin(3 * rate * log(x) + phase) / x, []
    return lambda x: sin(rate * (x - 1) + phase) * exp(-x / length), []


def sign_change(draw: Draw) -> Member:
    p, node, a = half_step(draw, 0, 1.5), draw(1.5, 6), draw(0, 2)
    return lambda x: (x - 1) ** p * (node - x) / (x + a) ** (p + 2), []


def band(draw: Draw) -> Member:
    top, p, q = draw(2.5, 12), half_step(draw, 0, 2), draw(0, 1) * (draw(0, 1) < 0.5)
    bottom = 1 if draw(0, 1) < 0.7 else draw(1.2, 2)
    return lambda x: ((x - bottom) * (top - x)) ** p / x**q if bottom < x < top else 0, [bottom, top]


def second_threshold(draw: Draw) -> Member:
    opening, p, share = draw(1.8, 7), half_step(draw, 0, 1.5), draw(0.4, 2)
    return lambda x: (sqrt(1 - 1 / x) + (share * (1 - opening / x) ** p if x > opening else 0)) / x, [opening]


def cusp(draw: Draw) -> Member:
    centre, length = draw(2, 6), draw(1, 3)
    return lambda x: exp(-abs(x - centre) / length), [centre]


def singular_edge(draw: Draw) -> Member:
    p, q = -0.5 if draw(0, 1) < 0.4 else -draw(0.1, 0.45), draw(0.8, 2)
    return lambda x: (1 - 1 / x) ** p / x**q, []


def stretched(draw: Draw) -> Member:
    p, rate, q = half_step(draw, 0, 2), draw(0.5, 2), draw(0.4, 0.8)
    if draw(0, 1) < 0.4:
        return lambda x: exp(-rate / (x - 1)) / x ** (1 + q), []
    return lambda x: (x - 1) ** p * exp(-rate * x**q), []


FAMILIES = (
    rational, exponential, phase_space, power, logarithm, resonance, two_resonances, peak_on_continuum,
    bump, oscillation, sign_change, band, second_threshold, cusp, singular_edge, stretched,
)  # fmt: skip


def noisy_copy(
    exact: list[Decimal], setting: str, generator: np.random.Generator
) -> tuple[list[Any], dict[str, Any]]:
    if setting == "40 digits":
        return [str(value) for value in exact], {}
    clean = np.array([float(value) for value in exact[: 11 if setting == "short" else 31]])
    if setting == "float64":
        return clean.tolist(), {}
    if setting == "relative":
        sigma = 1e-5 * np.abs(clean)
        return generator.normal(clean, sigma).tolist(), {"sigma": sigma.tolist()}
    bound = (1e-8 if setting == "short" else float(setting)) * float(np.abs(clean).max())
    return generator.uniform(clean - bound, clean + bound).tolist(), {"bound": bound}


def generate(
    per_family: int, seed: int, families: tuple[Callable[[Draw], Member], ...] = FAMILIES
) -> Iterator[Problem]:
    generator = np.random.default_rng(seed)
    for _ in range(per_family):
        for family in families:
            function, breakpoints = family(lambda low, high: float(generator.uniform(low, high)))
            series = cj.Series.from_function(function, 40, digits=40, breakpoints=breakpoints)
            with mpmath.workdps(60):
                exact = [
                    Decimal(mpmath.nstr(mpmath.mpmathify(v), 40, strip_zeros=False)) for v in series.values
                ]
                truth = np.array([float(function(mpmath.mpf(x))) for x in GRID])
            for setting in SETTINGS:
                yield Problem(family.__name__, setting, *noisy_copy(exact, setting, generator), truth)
