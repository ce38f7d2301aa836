"""Finds the numbers of `_methods/calibration.json`. `make calibrate` runs it.

Each problem's candidates are found once. The numbers then move, one at a time, to lower the mean of

    2 log(error of the curve) + interval score of its 95% band + that of the integrals' 99% intervals.

The interval score is taken on a logarithmic scale, log h + (log|miss| − log h)₊/(1 − level) for a
half-width h. It is a proper scoring rule for that quantile of |miss|, and problems of any precision count
alike. Every fourth family is held out, and its figures are printed beside the others'.
"""

import argparse
import json
import math
import multiprocessing
import os
import warnings
from dataclasses import replace
from functools import cache
from multiprocessing.connection import Connection

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import training

from cauchyjump._base.quadrature import first_edges, panel_rule
from cauchyjump._data.measurements import FLOAT_FLOOR
from cauchyjump._data.series import data_of, in_form_for
from cauchyjump._methods.bayes import linear
from cauchyjump._methods.calibration import CALIBRATION, TABLE, Calibration
from cauchyjump._methods.candidate import Deviations, Gaussian
from cauchyjump._methods.discrepancy import prior_process
from cauchyjump._methods.estimators import candidates_for, pose
from cauchyjump._methods.model import Settings
from cauchyjump._methods.posterior import Posterior, Shifted
from cauchyjump._methods.weighting import weigh

SEEDS = (1, 2)
# The first step of each number. Those that must stay positive move by factors.
ADDED = {"caution": 0.2, "trust": 0.3, "pade_price": 0.4, "ode_price": 0.6, "shapes_odds": 1.5}
SCALED = {
    "temperature": 1.4,
    "temperature_growth": 1.6,
    "doubt": 1.5,
    "power": 1.6,
    "own": 1.4,
    "apart": 1.4,
    "flat": 1.8,
    "unseen": 2.0,
}
ROUNDS = 3
# Relative errors below these count as equal: the truth of a curve, and of an integral, is no better known.
CURVE_FLOOR, INTEGRAL_FLOOR = 1e-12, 1e-4
COLUMNS = ("loss", "error", "width", "cover", "silent", "over 3", "over 10")


class Remembered(Gaussian):
    """A candidate that is asked the same few questions again and again."""

    def __init__(self, inner: Gaussian) -> None:
        self._inner, self._known = inner, {}

    def _once(self, key, work):
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def values(self, t):
        return self._once(t.tobytes(), lambda: self._inner.values(t))

    def atoms(self):
        return self._once("atoms", self._inner.atoms)

    def features(self):
        return self._once("features", self._inner.features)

    def deviations(self, t, weights=None, probe=None):
        def work():
            rows = np.nan_to_num(self._inner.deviations(t, weights, probe).rows).clip(-1e100, 1e100)
            rows = np.linalg.qr(rows, mode="r")
            return Deviations(rows, np.zeros(len(rows)))

        return self._once((t.tobytes(), weights is None), work)


class Trial:
    """One problem, with its points and integrals as sums over one fixed rule."""

    def __init__(self, example: training.Example) -> None:
        self.example, data = example, data_of(in_form_for(example.series, needs_moments=False))
        self.model = pose(data, Settings(example.method, positive=example.positive), 1)
        found, convention = candidates_for(self.model), data.convention
        self._candidates = [replace(one, gaussian=Remembered(one.gaussian)) for one in found]
        self._averaged = cache(self._average)
        marks = convention.locate(np.array([mark for _, own, _ in example.integrals for mark in own]))[1]
        edges = first_edges(96, np.concatenate([marks, *(one.gaussian.features() for one in found)]), depth=4)
        nodes, rule = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 5))
        points = convention.locate(example.x)[1]
        self.t, self.rule = np.append(nodes, points), np.append(rule, 0 * points)
        at_points = np.vstack([np.zeros((len(nodes), len(points))), np.diag(convention.amplitude(points))])
        self.weights = self._probe(self.t) * self.rule[:, None]
        self.weights[:, : len(points)] = at_points
        self.truth = np.ldexp([*example.truth, *(value for *_, value in example.integrals)], -data.exponent)

    def _probe(self, t):
        convention, example = self.model.data.convention, self.example
        columns = [sum(map(w, convention.images(t))) * convention.measure(t) for w, *_ in example.integrals]
        return np.transpose([0 * t] * len(example.x) + columns)

    def _average(self, temperature):
        found = linear.averaged(self.model.once(linear.weigh_priors), temperature)
        return replace(found, gaussian=Remembered(found.gaussian))

    def figures(self, calibration: Calibration) -> list[float]:
        model, candidates, count = self.model, list(self._candidates), len(self.example.x)
        if candidates[0].family == "bayes":
            candidates[0] = self._averaged(calibration.temperature_for(model.count))
        weighed = weigh(candidates, model, calibration)
        mixture, parameters = weighed.mixture(), weighed.parameters
        model = model.hidden or model
        process = prior_process(model, weighed, calibration)
        mean = Shifted(mixture, process, 0 * process.spectrum, self.example.positive)
        posterior = Posterior(
            mean, mean.shift, model.measurements.basis, model.count, FLOAT_FLOOR, 1, parameters
        )
        spread, (places, masses) = (
            posterior.spread(self.t, self.weights, self._probe, self.rule),
            mean.atoms(),
        )
        miss = np.abs(mean.values(self.t) @ self.weights + masses @ self._probe(places) - self.truth)
        size = np.abs(self.truth[:count]).max()
        floors = np.append(
            np.full(count, CURVE_FLOOR * size),
            np.full(len(miss) - count, INTEGRAL_FLOOR * np.abs(self.truth[count:]).max(initial=0)),
        )
        half, deviation = (
            spread.half_width(0.95)[:count] + floors[:count],
            (spread.deviation + floors)[count:],
        )
        error = math.log(np.linalg.norm(miss[:count] + floors[:count]) / size)
        loss = 2 * error + interval_score(miss[:count], half, 0.95) - math.log(size)
        pulls = miss[count:] / deviation
        if len(pulls):
            loss += interval_score(miss[count:], 2.576 * deviation, 0.99) - math.log(
                floors[-1] / INTEGRAL_FLOOR
            )
        cover = np.mean(miss[:count] <= half)
        tails = [np.mean(pulls > limit) if len(pulls) else math.nan for limit in (3, 10)]
        return [loss, error, math.log(np.linalg.norm(half) / size), cover, cover < 0.5, *tails]


def interval_score(miss: np.ndarray, half: np.ndarray, level: float) -> float:
    return float(np.mean(np.log(half) + np.log(np.maximum(miss / half, 1)) / (1 - level)))


def serve(connection: Connection, seed: int, step: int) -> None:
    """Each process holds the problems of one seed."""
    warnings.simplefilter("ignore")
    trials = list(map(Trial, training.generate(seed)[::step]))
    connection.send([trial.example.family for trial in trials])
    while (calibration := connection.recv()) is not None:
        connection.send([trial.figures(calibration) for trial in trials])


class Suite:
    def __init__(self, step: int) -> None:
        self._pipes = []
        for seed in SEEDS:
            own, other = multiprocessing.Pipe()
            multiprocessing.Process(target=serve, args=(other, seed, step), daemon=True).start()
            other.close()
            self._pipes.append(own)
        self.families = np.concatenate([pipe.recv() for pipe in self._pipes])
        self.held_out = np.isin(self.families, np.unique(self.families)[3::4])
        self.figures = cache(self._figures)

    def _figures(self, calibration: Calibration) -> np.ndarray:
        for pipe in self._pipes:
            pipe.send(calibration)
        return np.concatenate([pipe.recv() for pipe in self._pipes])

    def loss(self, calibration: Calibration) -> float:
        return float(self.figures(calibration)[~self.held_out, 0].mean())

    def show(self, calibration: Calibration) -> None:
        print(f"{'':<16}" + "".join(f"{name:>9}" for name in COLUMNS))
        for name, chosen in (("fitted", ~self.held_out), ("held out", self.held_out)):
            means = np.nanmean(self.figures(calibration)[chosen], axis=0)
            means[1:3] = np.exp(means[1:3])
            print(f"{name:<10}{chosen.sum():>6}" + "".join(f"{value:9.3g}" for value in means), flush=True)


def moved(calibration: Calibration, name: str, steps: float) -> Calibration:
    value = getattr(calibration, name)
    value = value + steps * ADDED[name] if name in ADDED else value * SCALED[name] ** steps
    return calibration._replace(**{name: round(value, 2) if name in ADDED else float(f"{value:.2g}")})


def descend(suite: Suite, best: Calibration, rounds: int) -> Calibration:
    """A compass search, whose steps halve in the last round. A step must gain a hundredth to be taken."""
    for size in [1.0] * (rounds - 1) + [0.5]:
        for name in Calibration._fields:
            for steps in (size, -size):
                start = best
                while suite.loss(trial := moved(best, name, steps)) < suite.loss(best) - 0.01 * size:
                    best = trial
                if best != start:
                    break
        print(f"loss {suite.loss(best):.3f} with {dict(best._asdict())}", flush=True)
    return best


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="only check that it works, and write nothing")
    quick = parser.parse_args().quick
    suite = Suite(60 if quick else 1)
    best = CALIBRATION if quick else descend(suite, CALIBRATION, ROUNDS)
    suite.show(best)
    if not quick:
        TABLE.write_text(json.dumps(best._asdict(), indent=2) + "\n")


if __name__ == "__main__":
    main()
